# SPDX-License-Identifier: BSD-3-Clause
"""Next hops and carrier come from the kernel; a TAP mirrors a port that DPDK owns."""

import json
from pathlib import Path

import pytest

from harness import config
from harness.frames import AchChannel
from harness.lab import INTERFACE, bring_up
from harness.peer import Peer, Wire
from harness.wait import wait_for

pytestmark = pytest.mark.root

NEW_MAC, GATEWAY_MAC = "02:00:00:00:00:22", "02:00:00:00:00:33"


def routed_pe(side, device, addresses=config.ADDRESSES, pws=None):
    return {**config.pe(side, device, pws), "peer": [config.routed_peer(side, addresses=addresses)]}


@pytest.mark.parametrize("network, remote, notify", [
    ("192.0.2.", "198.51.100.2", f"ipv4/conf/{INTERFACE}/arp_notify"),
    ("2001:db8::", "2001:db8:1::2", f"ipv6/conf/{INTERFACE}/ndisc_notify")], ids=["ipv4", "ipv6"])
def test_next_hop_follows_the_kernel_without_a_flap(lab, network, remote, notify):
    near, far = lab.veth()
    near.add_address(f"{network}1", INTERFACE)
    far.add_address(f"{network}2", INTERFACE)
    far.call(lambda: Path("/proc/sys/net", notify).write_text("1"))
    peer = Peer(Wire(lab, far), AchChannel())
    daemon = lab.daemon(routed_pe(0, f"linux:{INTERFACE}", [f"{network}1", remote]),
                        namespace=near).start()

    def wait_sent_to(mac):
        wait_for(lambda: peer.last_frame[:6].hex(":"), mac)

    daemon.wait_pw(state="down", reason=lambda text: "route" in text and remote in text)
    near.ip(f"route add {remote} via {network}2")
    peer.bring_up()
    wait_sent_to(config.MACS[1])

    far.ip(f"link set {INTERFACE} address {NEW_MAC}")
    wait_sent_to(NEW_MAC)
    near.ip(f"neighbour flush dev {INTERFACE}")
    daemon.outlast_detection_time()

    near.ip(f"neighbour add {network}3 lladdr {GATEWAY_MAC} dev {INTERFACE}")
    near.ip(f"route replace {remote} via {network}3")
    wait_sent_to(GATEWAY_MAC)
    daemon.wait_pw(state="up", bfd={"down_events": 0})


def test_linux_port_follows_its_carrier(lab):
    namespaces = lab.veth()
    for namespace, address in zip(namespaces, config.ADDRESSES):
        namespace.add_address(address, INTERFACE)
    near, _ = bring_up(*[lab.daemon(routed_pe(side, f"linux:{INTERFACE}"), namespace=namespace)
                         for side, namespace in enumerate(namespaces)])
    for state in ("down", "up"):
        namespaces[1].ip(f"link set {INTERFACE} {state}")
        wait_for(lambda: near.ask("show ports")["ports"][0], {"link": state})
        near.wait_pw(state=state)


def test_tap_mirrors_a_memif_port(lab):
    namespaces = [lab.namespace(), lab.namespace()]
    daemons = []
    for side, namespace in enumerate(namespaces):
        settings = routed_pe(side, lab.memif(side))
        settings["port"][0].update(tap="mirror", addresses=[f"10.0.0.{1 + side}/24"])
        daemons.append(lab.daemon(settings, namespace=namespace))
    near, far = bring_up(*daemons)

    def links():
        return {link["ifname"]: link for link in json.loads(namespaces[0].ip("-json link"))}

    assert near.ask("show ports")["ports"][0]["tap"] == "mirror"
    assert links()["mirror"]["address"] == config.MACS[0]
    namespaces[0].run("ping", "-c", "3", "-i", "0.01", "-w", "10", "-M", "do", "-s", "1472",
                      "10.0.0.2")
    packets = near.ask("show counters")["packets"]
    assert min(packets["to-host"], packets["from-host"]) >= 3

    far.stop()
    wait_for(links, {"mirror": {"flags": lambda flags: "NO-CARRIER" in flags}})
    far.config["port"][0]["mac"] = NEW_MAC
    far.start()
    for daemon in daemons:
        daemon.wait_all_up()
    near.stop()
    assert "mirror" not in links()
