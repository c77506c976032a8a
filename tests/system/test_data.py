# SPDX-License-Identifier: BSD-3-Clause
"""Customer frames between a circuit and a PW, byte for byte (RFC 4448, RFC 4719)."""

import dataclasses
import socket
from dataclasses import replace

import pytest
from scapy.layers.inet import TCP
from scapy.layers.l2 import Ether

from harness import config
from harness.frames import CHANNEL_BFD, Bfd, ach, customer_frame, ethernet, in_udp, tagged
from harness.lab import INTERFACE, join
from harness.peer import Listener, Peer, Wire, keeping
from harness.pings import icmp_echo, icmp_listener
from harness.pseudowire import Pseudowire, numbered
from harness.tunnels import PSNS, checksums_hold, ip_header, parse_ip

pytestmark = pytest.mark.root

CORE_MTU, CIRCUIT_MTU = 1600, 1800
CIRCUITS = ["trunk", "whole", "whole-tagged"]
TAGGED = {"type": "ethernet-tagged"}
CHECKS = ("icmp-ping", "bfd-udp")
EXACT = [
    Pseudowire("mpls", cv=CHECKS),
    *[Pseudowire(f"{psn}-{6 if v6 else 4}", psn, v6=v6) for psn in PSNS[1:] for v6 in (0, 1)],
    Pseudowire("in-lsp", tunnel_labels=(1001,), peer_keys={"data_tc": 3}),
    Pseudowire("marked", "mpls-gre", peer_keys={"data_tc": 2, "data_dscp": 10}),
    Pseudowire("fat", flow_label=True),
    Pseudowire("cookies", "l2tp-udp", cookies=(b"12345678", b"abcd")),
    Pseudowire("no-sublayer", "l2tp-ip", "none", control_word=False, cookies=(b"1234", b"abcd")),
    *[Pseudowire(f"bare-{cc}", cc=cc, cv=CHECKS, control_word=False)
      for cc in ("router-alert", "ttl", "gal", "offset")],
    Pseudowire("vlan-tagged", keys=TAGGED),
    Pseudowire("whole", cv=CHECKS),
    Pseudowire("whole-tagged", keys=TAGGED)]
CASES = numbered(
    *EXACT, Pseudowire("numbered", keys={"sequencing": True}),
    Pseudowire("numbered-l2tp", "l2tp-ip", keys={"sequencing": True}),
    Pseudowire("small", keys={"mtu": 1000}), Pseudowire("large", keys={"mtu": 1700}))


def vlan_of(pw):
    return None if pw.name in CIRCUITS else 100 + pw.id


for each in CASES.values():
    circuit = {"port": "trunk", "vlan": vlan_of(each)} if vlan_of(each) else {"port": each.name}
    each.keys = each.keys | {"ac": circuit}


@dataclasses.dataclass
class Site:
    """A PE, with the test on its core link and on each of its circuits."""

    daemon: object
    namespace: object
    core: Wire
    circuits: dict

    def circuit(self, pw):
        return self.circuits[pw.keys["ac"]["port"]]

    def from_customer(self, pw, *frames, expect=None):
        """Sends the frames on the circuit; returns the core's frames that carry data on the PW."""
        with Listener(self.core, keeping(pw.unwrap_data)) as core:
            for frame in frames:
                self.circuit(pw).send(frame)
            return core.take(expect or len(frames))

    def from_core(self, pw, *frames, expect=None):
        """Sends the frames on the core link; returns all that then leaves on the circuit's port."""
        with Listener(self.circuit(pw)) as circuit:
            for frame in frames:
                self.core.send(frame)
            return circuit.take(expect or len(frames))


@pytest.fixture(scope="module")
def site(module_lab):
    near, far = module_lab.namespace(quiet=True), module_lab.namespace(quiet=True)
    join(near, far, macs=config.MACS, mtu=CORE_MTU)
    settings = config.pe_with(0, f"linux:{INTERFACE}", CASES.values(), local_tunnel_labels=[1001])
    for name in CIRCUITS:
        join(near, far, name, mtu=CIRCUIT_MTU)
        settings["port"].append(config.circuit_port(name))
    core, *circuits = [Wire(module_lab, far, name) for name in (INTERFACE, *CIRCUITS)]
    daemon = module_lab.daemon(settings, namespace=near).start()
    for pw in CASES.values():
        if pw.cc != "none":
            Peer(core, pw).bring_up()
    return Site(daemon, near, core, dict(zip(CIRCUITS, circuits)))


def on_circuit(pw, frame):
    return tagged(frame, vlan_of(pw)) if vlan_of(pw) else frame


def on_pw(pw, frame):
    """RFC 4448 section 4.4.1: only the tagged type carries the service's tag, or else a dummy."""
    return tagged(frame, vlan_of(pw) or 0) if "type" in pw.keys else frame


def assert_crosses_both_ways(site, pw, *frames):
    outside, inside = [[form(pw, frame) for frame in frames] for form in (on_circuit, on_pw)]
    sent = site.from_customer(pw, *outside)
    assert list(map(pw.unwrap_data, sent)) == [pw.data_header() + frame for frame in inside]
    assert site.from_core(pw, *map(pw.wrap_data, inside)) == outside
    return sent


@pytest.mark.parametrize("name", [pw.name for pw in EXACT])
def test_frames_cross_unchanged(site, name):
    pw = CASES[name]
    before = site.daemon.pw(name)["counters"]
    sent = assert_crosses_both_ways(
        site, pw, customer_frame(61), customer_frame(1514, destination="ff:ff:ff:ff:ff:ff"),
        tagged(customer_frame(destination="01:80:c2:00:00:00"), 7))
    site.daemon.wait_pw(name, counters={way: before[way] + 3 for way in ("data_rx", "data_tx")})
    for frame in sent:
        arrival = pw.arrival(frame)
        assert (Ether(frame).src, Ether(frame).dst) == tuple(config.MACS)
        if pw.psn != "mpls":
            assert arrival.addresses == tuple(pw.addresses)
            assert arrival.dscp == pw.peer_keys.get("data_dscp", 0)
            assert checksums_hold(parse_ip(frame[14:]))
        assert all(tc == pw.peer_keys.get("data_tc", 0) for _, tc, _ in arrival.labels)


def test_tagged_type_rewrites_the_far_ends_vlan(site):
    pw, frame = CASES["vlan-tagged"], customer_frame()
    assert site.from_core(pw, pw.wrap_data(tagged(frame, 999))) == [on_circuit(pw, frame)]


@pytest.mark.parametrize("frame", [customer_frame(), tagged(customer_frame(), 4000)],
                         ids=["untagged", "other-vlan"])
def test_frame_of_no_circuit_is_counted(site, frame):
    with site.daemon.dropping({"no-circuit": 1}):
        site.circuits["trunk"].send(frame)


@pytest.mark.parametrize("name, first", [("numbered", 1), ("numbered-l2tp", 0)])
def test_sequencing(site, name, first):
    """RFC 4385 section 4 and RFC 3931 appendix C."""
    pw, frame = CASES[name], customer_frame()
    sent = site.from_customer(pw, *[on_circuit(pw, frame)] * 3)
    assert list(map(pw.unwrap_data, sent)) == [
        pw.data_header(first + step) + frame for step in range(3)]

    def marked(number):
        return customer_frame(fill=str(number).encode()[:1])

    with site.daemon.dropping({"out-of-order": 2}):
        passed = site.from_core(pw, *[pw.wrap_data(marked(number), sequence=number)
                                      for number in (first, 5, 3, 5, None, 6)], expect=4)
    assert passed == [on_circuit(pw, marked(number)) for number in (first, 5, None, 6)]


def test_short_frame_is_sent_with_its_length(site):
    """RFC 4385 section 3."""
    pw, frame = CASES["whole"], customer_frame(30)
    sent, = site.from_customer(pw, frame)
    assert pw.unwrap_data(sent).rstrip(b"\0") == pw.data_header(length=34) + frame


@pytest.mark.parametrize("name, length", [("whole", 20), ("l2tp-ip-4", 0), ("mpls-ip-4", 0)])
def test_padding_of_the_core_link_is_removed(site, name, length):
    pw, frame = CASES[name], customer_frame(16)
    padded = pw.wrap_data(frame, length=length).rstrip(b"\0").ljust(64, b"\xee")
    passed, = site.from_core(pw, padded)
    assert passed.rstrip(b"\0") == on_circuit(pw, frame)


@pytest.mark.parametrize("name, entropy, least", [
    ("fat", lambda arrival: arrival.labels[-1][0], 16),  # RFC 6391 section 1.3
    ("mpls-udp-4", lambda arrival: arrival.source_port, 49152)], ids=["label", "udp-port"])
def test_each_flow_keeps_its_own_entropy(site, name, entropy, least):
    pw = CASES[name]
    frames = [on_circuit(pw, bytes(Ether(src="02:00:00:00:0c:01", dst="02:00:00:00:0c:02")
                                   / ip_header(*ends) / TCP(sport=port, seq=size) / bytes(size)))
              for size in (30, 300) for port in range(1000, 1010)
              for ends in (("10.0.0.1", "10.0.0.2"), ("2001:db8:c::1", "2001:db8:c::2"))]
    values = [entropy(pw.arrival(frame)) for frame in site.from_customer(pw, *frames)]
    assert values[:20] == values[20:]
    assert len(set(values)) >= 18 and min(values) >= least


@pytest.mark.parametrize("name, largest, reason", [
    ("small", 14 + 1000, "ac-mtu"), ("large", CORE_MTU - 8, "port-mtu")])
def test_one_byte_too_long_for_the_core_is_counted(site, name, largest, reason):
    pw = CASES[name]
    frames = [on_circuit(pw, customer_frame(size)) for size in (largest + 1, largest)]
    too_long = site.daemon.pw(name)["counters"]["too_long"]
    with site.daemon.dropping({reason: 1}):
        sent, = site.from_customer(pw, *frames, expect=1)
    assert pw.unwrap_data(sent) == pw.data_header() + customer_frame(largest)
    site.daemon.wait_pw(name, counters={"too_long": too_long + 1})


def test_one_byte_too_long_for_the_circuit_is_counted(site):
    pw = CASES["small"]
    frames = [pw.wrap_data(customer_frame(size)) for size in (1015, 1014)]
    with site.daemon.dropping({"ac-mtu": 1}):
        assert site.from_core(pw, *frames, expect=1) == [on_circuit(pw, customer_frame(1014))]


@pytest.mark.parametrize("name", ["mpls", "whole", "no-sublayer", "l2tp-ip-4", "bare-router-alert",
                                  "bare-ttl", "bare-gal", "bare-offset"])
def test_frames_that_look_like_oam_stay_data(site, name):
    pw, down = CASES[name], bytes(Bfd())  # which would take the session down
    raw, udp = ach(CHANNEL_BFD) + down, in_udp(down)
    lookalikes = [raw, udp, b"\x80\x00\x00\x07" + down, bytes(64) + udp, CASES["mpls"].wrap(down),
                  ethernet(in_udp(down, dst=config.ADDRESSES[0]), ether_type=0x0800)]
    with site.daemon.dropping({}):
        assert_crosses_both_ways(site, pw, *[frame.ljust(64, b"\0") for frame in lookalikes])
    assert site.daemon.summary()["bfd"]["down_events"] == 0


@pytest.mark.parametrize("name", ["mpls", "whole", "bare-router-alert", "bare-ttl", "bare-gal",
                                  "bare-offset"])
def test_no_oam_leaves_on_a_circuit(site, name):
    pw = CASES[name]
    channels = ["router-alert", "ttl", "gal", "offset", *["ach"] * pw.control_word]
    oam = [icmp_echo(replace(pw, cc=cc)) for cc in channels]
    oam.append(pw.wrap_message(0x7FF8, customer_frame()))
    with icmp_listener(site.core, pw) as pings:
        passed = site.from_core(pw, *oam, pw.wrap_data(customer_frame()), expect=1)
        pings.take()
    assert passed == [on_circuit(pw, customer_frame())]


def test_own_kernels_frames_do_not_enter_the_pw(site):
    pw = CASES["whole"]
    with site.namespace.call(lambda: socket.socket(socket.AF_PACKET, socket.SOCK_RAW)) as kernel:
        with Listener(site.circuit(pw)) as customer:
            kernel.sendto(customer_frame(fill=b"k"), ("whole", 0))
            customer.take()
    sent, = site.from_customer(pw, customer_frame())
    assert pw.unwrap_data(sent) == pw.data_header() + customer_frame()
    assert not any(b"k" * 20 in frame for frame in site.core.frames.copy())


def test_fault_drops_data_too(site):
    pw, daemon = CASES["no-sublayer"], site.daemon  # it has no OAM to add to the counters
    daemon.ask(f"fault pw {pw.name} drop-tx")
    with daemon.dropping({"fault-tx": 1}):
        site.circuit(pw).send(on_circuit(pw, customer_frame(fill=b"f")))
    daemon.ask(f"fault pw {pw.name} drop-rx")
    with daemon.dropping({"fault-rx": 1}):
        site.core.send(pw.wrap_data(customer_frame(fill=b"f")))
    daemon.ask(f"fault clear {pw.name}")
    assert_crosses_both_ways(site, pw, customer_frame())
    assert not any(b"f" * 20 in frame for frame in site.core.frames + site.circuit(pw).frames)
