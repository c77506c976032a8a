# SPDX-License-Identifier: BSD-3-Clause
"""BFD over VCCV against a scripted peer, with tshark reading what the daemon sends."""

import ipaddress

import pytest

from harness import config
from harness.frames import ADMIN_DOWN, DEMAND, DOWN, FINAL, INIT, POLL, UP, AchChannel, split_mpls
from harness.lab import INTERFACE
from harness.peer import Peer, Wire
from harness.wait import wait_for

pytestmark = pytest.mark.root

# name: (what the scripted peer sends, keys of the daemon's [[peer]])
ENCAPSULATIONS = {
    "raw": (AchChannel(1), {}),
    "udp": (AchChannel(2, udp=True), {}),
    "one-vlan": (AchChannel(3, vlans=(10,)), {"vlan": [10]}),
    "two-vlans": (AchChannel(4, udp=True, vlans=(20, 30)), {"vlan": [20, 30]}),
    "tunnel": (AchChannel(5, tunnel_labels=(1001,)), {"tunnel_labels": [1002, 1003]}),
    "tunnel-popped": (AchChannel(6), {"tunnel_labels": [1002]}),
    "explicit-null": (AchChannel(7, tunnel_labels=(0,)), {}),
    "explicit-null-v6": (AchChannel(8, udp=True, tunnel_labels=(2,)), {}),
    "everything": (AchChannel(9, udp=True, vlans=(40,), tunnel_labels=(0, 1001)),
                   {"vlan": [40], "tunnel_labels": [1004]}),
}


@pytest.fixture(scope="module")
def every_encapsulation(module_lab):
    near, far = module_lab.veth()
    settings = config.pe(0, f"linux:{INTERFACE}", [], local_tunnel_labels=[1001])
    wire, peers = Wire(module_lab, far), {}
    for name, (channel, keys) in ENCAPSULATIONS.items():
        address = f"198.51.100.{channel.pw_id}"
        settings["peer"].append(config.peer(0, name, address=address, **keys))
        settings["pw"].append(config.pw(0, name, channel.pw_id, peer=name,
                                        cv=["bfd-udp" if channel.udp else "bfd-raw"]))
        peers[name] = Peer(wire, channel)
    return module_lab.daemon(settings, namespace=near).start(), wire, peers


@pytest.mark.parametrize("name", ENCAPSULATIONS)
def test_comes_up_with_the_configured_headers(every_encapsulation, name):
    daemon, _, peers = every_encapsulation
    channel, keys = ENCAPSULATIONS[name]
    peer = peers[name].bring_up()

    daemon.wait_pw(name, state="up", verified=True, defects=[], cc="ach",
                   cv=["bfd-udp" if channel.udp else "bfd-raw"],
                   bfd={"discriminator": peer.packet.yours,
                        "remote": {"discriminator": peer.packet.mine}})
    vlans, entries, _ = split_mpls(peer.last_frame)
    assert vlans == keys.get("vlan", [])
    labels = keys.get("tunnel_labels", []) + [config.label(1, channel.pw_id)]
    assert [(label, tc) for label, tc, _ in entries] == [(label, 6) for label in labels]
    assert all(ttl > 1 for *_, ttl in entries)


def test_tshark_reads_every_frame_as_sound_bfd(every_encapsulation):
    _, wire, peers = every_encapsulation
    for peer in peers.values():
        peer.bring_up()

    assert wire.tshark("mpls", "eth.src", "eth.dst", "bfd.version", "bfd.message_length",
                       "bfd.detect_time_multiplier", "bfd.required_min_rx_interval",
                       "_ws.malformed") == {(*config.MACS, "1", "24", "10", "100000", "")}
    assert wire.tshark("mpls && _ws.expert.severity >= warning", "_ws.expert.message") == set()

    flows = wire.tshark("mpls && udp", "ip.dst", "udp.srcport", "mpls.label", "ip.src", "ip.ttl",
                        "udp.dstport", "ip.checksum.status", "udp.checksum.status")
    # RFC 5885 section 3.2, RFC 5881 section 4: a session keeps its source port.
    assert len(flows) == sum(channel.udp for channel, _ in ENCAPSULATIONS.values())
    good, absent = "1", "3"
    for destination, source_port, _, *fixed, udp_checksum in flows:
        assert ipaddress.ip_address(destination).is_loopback
        assert int(source_port) >= 49152
        assert fixed == [config.ADDRESSES[0], "255", "3784", good]
        assert udp_checksum in (good, absent)


@pytest.fixture
def link(lab):
    near, far = lab.veth()
    peer = Peer(Wire(lab, far), AchChannel())
    return lab.daemon(config.pe(0, f"linux:{INTERFACE}"), namespace=near).start(), peer


def test_starts_down_and_slow_and_comes_up_on_init(link):
    daemon, peer = link
    first = peer.expect()
    assert (first.state, first.yours, first.required_echo_us) == (DOWN, 0, 0)
    assert first.mine != 0 and first.desired_tx_us >= 1_000_000
    daemon.wait_pw(state="down", verified=False, bfd={"remote": None})

    peer.say(state=INIT, yours=first.mine)
    peer.expect(state=UP, flags=POLL, desired_tx_us=100_000)


def test_poll_is_answered_and_its_timers_are_used(link):
    daemon, peer = link
    peer.bring_up().say(flags=POLL, desired_tx_us=300_000, required_rx_us=200_000, multiplier=7)
    peer.expect(state=UP, flags=FINAL)
    daemon.wait_pw(bfd={"tx_interval_us": 200_000, "detection_time_us": 2_100_000})


def test_slower_interval_waits_for_the_final(link):
    daemon, peer = link
    peer.bring_up().answers_polls = False
    daemon.config["pw"][0]["bfd"] = config.timers(400)
    daemon.reload()
    peer.expect(state=UP, flags=POLL, desired_tx_us=400_000, required_rx_us=400_000)
    daemon.wait_pw(bfd={"polling": True, "tx_interval_us": 100_000})

    peer.answers_polls = True
    daemon.wait_pw(bfd={"polling": False, "tx_interval_us": 400_000, "down_events": 0})


def test_silence_is_a_forward_defect(link):
    daemon, peer = link
    peer.bring_up().fall_silent()
    assert peer.expect(state=DOWN, diagnostic=1, yours=0).desired_tx_us >= 1_000_000
    shown = daemon.wait_pw(state="down", defects=["pw-forward"], bfd={"failures": 1})
    assert shown["bfd"]["last_detection_us"] >= peer.packet.multiplier * 100_000


def test_peer_that_lost_our_packets_is_a_reverse_defect(link):
    daemon, peer = link
    peer.bring_up().say(state=DOWN, diagnostic=1, yours=0)
    peer.expect(diagnostic=3)
    daemon.wait_pw(state="down", defects=["pw-reverse"])


def test_peer_admin_down_is_no_failure(link):
    daemon, peer = link
    peer.bring_up().say(state=ADMIN_DOWN, diagnostic=7)
    peer.expect(state=DOWN, diagnostic=3)
    shown = daemon.wait_pw(state="down", bfd={"down_events": 1, "failures": 0})
    assert "administratively down" in shown["reason"]


def test_demand_stops_periodic_packets_but_not_finals(link):
    daemon, peer = link
    peer.bring_up().say(flags=DEMAND)
    sent = daemon.wait_pw(bfd={"remote": {"demand": True}})["bfd"]["tx_packets"]
    daemon.outlast_detection_time()
    assert daemon.pw()["bfd"]["tx_packets"] == sent

    peer.say()
    peer.send(flags=DEMAND | POLL)
    peer.expect(state=UP, flags=FINAL)

    peer.say(flags=0)
    wait_for(lambda: len(peer.heard) >= peer.mark + 3)
    assert daemon.pw()["bfd"]["down_events"] == 0


def test_removal_sends_admin_down(link):
    daemon, peer = link
    peer.bring_up().say()
    daemon.config["pw"] = []
    assert daemon.reload()["removed"] == 1
    peer.expect(state=ADMIN_DOWN, diagnostic=7, mine=peer.packet.yours)


def test_shutdown_sends_admin_down(link):
    daemon, peer = link
    peer.bring_up().say()
    daemon.stop()
    peer.expect(state=ADMIN_DOWN, diagnostic=7, mine=peer.packet.yours)
