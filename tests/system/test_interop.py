# SPDX-License-Identifier: BSD-3-Clause
"""Plain IP BFD against FRR and BIRD."""

import pytest

from harness import config
from harness.lab import INTERFACE
from harness.peer import Wire
from harness.routers import MULTIPLIER, Bird, Frr
from harness.wait import wait_for

pytestmark = pytest.mark.root

LOOPBACKS = ["198.51.100.1", "198.51.100.2"]
OUR_MULTIPLIER = 7
WRONG_MAC = "02:00:00:00:00:99"


def address_both_ends(namespaces):
    for side, namespace in enumerate(namespaces):
        namespace.ip(f"address add {config.ADDRESSES[side]}/24 dev {INTERFACE}")
        namespace.ip(f"address add {config.ADDRESSES6[side]}/64 dev {INTERFACE} nodad")
        namespace.ip(f"address add {LOOPBACKS[side]}/32 dev lo")
        namespace.ip(f"route add {LOOPBACKS[1 - side]} via {config.ADDRESSES[1 - side]}")


def unreachables_sent(namespace):
    counters = namespace.run("nstat", "--ignore", "--noupdate", "--zeros",
                             "IcmpOutDestUnreachs", "Icmp6OutDestUnreachs")
    return sum(int(line.split()[1]) for line in counters.splitlines() if line.startswith("Icmp"))


@pytest.mark.parametrize("router_type, addresses, multihop", [
    pytest.param(Frr, config.ADDRESSES, False, id="frr-single-hop"),
    pytest.param(Frr, LOOPBACKS, True, id="frr-multihop"),
    pytest.param(Bird, config.ADDRESSES, False, id="bird-single-hop"),
    pytest.param(Bird, LOOPBACKS, True, id="bird-multihop"),
    pytest.param(Bird, config.ADDRESSES6, False, id="bird-ipv6"),
])
def test_up_timer_changes_and_failures(lab, router_type, addresses, multihop):
    near, far = lab.veth()
    address_both_ends([near, far])
    wire = Wire(lab, far)
    settings = config.pe(0, f"linux:{INTERFACE}", [])
    peer = settings["peer"][0]
    peer.update(local_address=addresses[0], address=addresses[1],
                bfd=config.timers(150, OUR_MULTIPLIER, multihop=multihop))
    daemon = lab.daemon(settings, namespace=near).start()
    router = router_type(lab, far, addresses[1], addresses[0], multihop, 100)

    def wait_session(**expected):
        wait_for(lambda: daemon.session("far"), expected)

    def agree_on(interval_ms, down_events=0):
        wait_for(router.view, {"up": True, "tx_ms": interval_ms,
                               "detection_ms": interval_ms * OUR_MULTIPLIER})
        wait_session(state="up", polling=False, down_events=down_events,
                     kind="multihop" if multihop else "single-hop",
                     tx_interval_us=interval_ms * 1000,
                     detection_time_us=interval_ms * 1000 * MULTIPLIER)

    agree_on(150)
    router.set_interval(250)
    agree_on(250)
    peer["bfd"]["interval"] = "300ms"
    daemon.reload()
    agree_on(300)
    router.set_interval(100)
    peer["bfd"]["interval"] = "120ms"
    daemon.reload()
    agree_on(120)

    # The router's packets go astray: we time out, and it learns of that from us.
    next_hop = f"{config.ADDRESSES[0] if multihop else addresses[0]} dev {INTERFACE}"
    far.ip(f"neighbour replace {next_hop} lladdr {WRONG_MAC}")
    wait_session(state="down", diagnostic=1, failures=1)
    wait_for(router.view, {"up": False})
    far.ip(f"neighbour replace {next_hop} lladdr {config.MACS[0]}")
    agree_on(120, down_events=1)

    # Ours go astray: the router times out, and tells us so.
    far.ip(f"link set {INTERFACE} address {WRONG_MAC}")
    wait_session(down_events=2, remote={"state": "down", "diagnostic": 1})
    wait_for(router.view, {"up": False})

    sent = wire.tshark("bfd && !icmp && !icmpv6", "udp.dstport", "udp.checksum.status",
                       "_ws.malformed")
    assert sent == {("4784" if multihop else "3784", "1", "")}

    # The kernel also sees each packet on a linux: port, and refuses them once the daemon is gone.
    assert unreachables_sent(near) == 0
    daemon.stop()
    wait_for(lambda: unreachables_sent(near))
