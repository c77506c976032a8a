# SPDX-License-Identifier: BSD-3-Clause
"""Every control channel and tunnel type against a scripted peer, in both directions."""

import ipaddress
import struct
from dataclasses import replace

import pytest
from scapy.layers.inet import UDP
from scapy.layers.l2 import Ether

from harness import config
from harness.frames import CHANNEL_BFD, CHANNEL_SBFD, DEMAND, Bfd
from harness.peer import Listener, Peer, facing_scapy
from harness.pings import Echo, LspEcho, icmp_echo, icmp_listener, lsp_request
from harness.pseudowire import Pseudowire, numbered
from harness.tunnels import PSNS, checksums_hold, parse_ip, ttl_of

pytestmark = pytest.mark.root

RAW, IN_UDP = ("icmp-ping", "bfd-raw"), ("icmp-ping", "bfd-udp")
COOKIES = (bytes.fromhex("0102030405060708"), bytes.fromhex("a1a2a3a4"))
FLOW = {"source": "209.85.153.104", "destination": "209.191.122.70", "protocol": "tcp",
        "source_port": 80, "destination_port": 53950,
        "source_mac": "02:00:00:00:0a:01", "destination_mac": "02:00:00:00:0a:02"}
FLOW6 = FLOW | {"source": "2001:db8:c::1", "destination": "2001:db8:c::2", "protocol": "udp",
                "vlan": 77}


def mpls_channels():
    for cc, control_word, cv in [
            ("ach", True, RAW), ("ach", True, IN_UDP),
            ("router-alert", True, RAW), ("router-alert", False, IN_UDP),
            ("ttl", True, RAW), ("ttl", False, IN_UDP), ("gal", False, RAW), ("gal", False, IN_UDP),
            ("offset", True, IN_UDP), ("offset", False, RAW), ("offset", False, IN_UDP)]:
        name = f"{cc}-{'cw' if control_word else 'nocw'}-{cv[1]}"
        plain = Pseudowire(name, cc=cc, cv=cv, control_word=control_word)
        yield plain
        yield replace(plain, name=f"{name}-fat6", flow_label=True, inner_v6=True)


def ip_tunnels():
    for psn in PSNS[1:]:
        yield Pseudowire(f"{psn}-4", psn, cv=RAW)
        yield Pseudowire(f"{psn}-6", psn, cv=RAW, v6=True)
        yield Pseudowire(f"{psn}-6in4", psn, cv=IN_UDP, inner_v6=True)
        yield Pseudowire(f"{psn}-4in6", psn, cv=IN_UDP, v6=True, inner_v6=False)


CASES = numbered(
    *mpls_channels(), *ip_tunnels(),
    Pseudowire("raw-status", cv=("icmp-ping", "bfd-raw-status")),
    Pseudowire("udp-status", cv=("icmp-ping", "bfd-udp-status")),
    Pseudowire("alert-in-lsp", cc="router-alert", cv=RAW, tunnel_labels=(1001,)),
    Pseudowire("gal-in-gre", "mpls-gre", "gal", RAW, control_word=False, tunnel_labels=(1001,)),
    Pseudowire("ttl-in-ip", "mpls-ip", "ttl", IN_UDP, control_word=False),
    Pseudowire("offset-in-udp", "mpls-udp", "offset", RAW, v6=True, flow_label=True),
    Pseudowire("pinned", cc="offset", cv=RAW, keys={"oam_flow": FLOW}),
    Pseudowire("pinned-6", cc="offset", cv=IN_UDP, control_word=False, offset_size=96,
               keys={"oam_flow": FLOW6}),
    Pseudowire("cookies-ip", "l2tp-ip", cv=RAW, cookies=COOKIES),
    Pseudowire("cookies-udp", "l2tp-udp", cv=IN_UDP, v6=True, cookies=COOKIES[::-1]),
    Pseudowire("atm-ip", "l2tp-ip", cv=RAW, keys={"sublayer": "atm"}),
    Pseudowire("atm-udp", "l2tp-udp", cv=IN_UDP, cookies=COOKIES, keys={"sublayer": "atm"}),
    Pseudowire("draft-ip", "l2tp-ip", cv=RAW, draft=True),
    Pseudowire("draft-udp", "l2tp-udp", cv=RAW, v6=True, cookies=COOKIES, draft=True))


@pytest.fixture(scope="module")
def link(module_lab):
    return facing_scapy(module_lab, CASES.values(), local_tunnel_labels=[1001])


def assert_tunnel_headers(pw, frame):
    arrival = pw.arrival(frame)
    assert (Ether(frame).src, Ether(frame).dst) == tuple(config.MACS)
    if pw.psn != "mpls":
        assert (arrival.addresses, arrival.dscp) == (tuple(pw.addresses), 48)
    if pw.psn == "mpls-udp":
        assert arrival.source_port >= 49152  # RFC 7510 section 3
    if pw.psn == "l2tp-udp":
        assert arrival.source_port == 1701
    if not pw.is_l2tp:
        has_flow_label = pw.flow_label and pw.cc != "gal"
        classes = [6] * (len(arrival.labels) - has_flow_label) + [0] * has_flow_label
        assert [tc for _, tc, _ in arrival.labels] == classes  # RFC 6391 section 1.3
        assert all(ttl >= 1 for *_, ttl in arrival.labels)


@pytest.mark.parametrize("name", CASES)
def test_bfd_comes_up(link, name):
    daemon, wire = link
    pw = CASES[name]
    with Peer(wire, pw) as peer:
        peer.bring_up()
        daemon.wait_pw(name, state="up", verified=True, psn=pw.psn, cc=pw.cc, cv=list(pw.cv),
                       counters={"unadvertised": 0, "data_rx": 0})
    assert_tunnel_headers(pw, peer.last_frame)
    if pw.bfd_in_udp:  # RFC 5885 section 3.2
        inner = parse_ip(pw.unwrap_ip(peer.last_frame))
        destination = ipaddress.ip_address(inner.dst)
        assert (destination.ipv4_mapped if inner.version == 6 else destination).is_loopback
        assert (inner.src, ttl_of(inner), inner[UDP].dport) == (pw.inner_addresses[0], 255, 3784)
        assert inner[UDP].sport >= 49152 and checksums_hold(inner)


@pytest.mark.parametrize("name", CASES)
def test_icmp_ping_both_ways(link, name):
    daemon, wire = link
    pw = CASES[name]
    with icmp_listener(wire, pw, answering=True) as listener:
        wire.send(icmp_echo(pw, sequence=7, identifier=9, data=b"odd size!"))
        reply, = listener.take()
        assert reply == Echo(None, True, 9, 7, b"odd size!")
        assert daemon.ask(f"ping {name} icmp count 1 timeout 10s")["received"] == 1
        request, = listener.take()
    assert request.is_reply is False
    assert ttl_of(request.packet) == 1 or not pw.is_l2tp  # RFC 5085 section 6.2.1
    for echo in (request, reply):
        assert [echo.packet.src, echo.packet.dst] == pw.inner_addresses
        assert checksums_hold(echo.packet)


@pytest.mark.parametrize("name, link_header, protocol, flow", [
    ("pinned", "00000000 020000000a02 020000000a01 0800", 6, FLOW),
    ("pinned-6", "020000000a02 020000000a01 8100004d 86dd", 17, FLOW6)], ids=["ipv4", "ipv6"])
def test_pseudo_header_is_that_of_the_pinned_flow(link, name, link_header, protocol, flow):
    pw = CASES[name]
    with Listener(link[1], pw.arrival) as listener:
        payload = listener.take()[0].payload
    pseudo_header, message = payload[:pw.offset_size], payload[pw.offset_size:]
    start = bytes.fromhex(link_header)
    assert pseudo_header.startswith(start)
    packet = pseudo_header[len(start):]
    ends = b"".join(ipaddress.ip_address(flow[end]).packed for end in ("source", "destination"))
    if ":" in flow["source"]:
        assert (packet[0] >> 4, packet[6], packet[8:40]) == (6, protocol, ends)
        rest = packet[40:]
    else:  # a router hashes no ports of a fragment
        assert (packet[0], packet[6] & 0x3F, packet[7], packet[9]) == (0x45, 0, 0, protocol)
        assert packet[12:20] == ends
        rest = packet[20:]
    udp_length = struct.pack("!H", len(rest + message)) if protocol == 17 else b""
    assert rest == (struct.pack("!HH", 80, 53950) + udp_length).ljust(len(rest), b"\0")


def on_channel(cc):
    return lambda pw: icmp_echo(replace(pw, cc=cc))


UNADVERTISED = [
    ("ach-cw-bfd-raw", "cc", on_channel("router-alert")),
    ("ach-cw-bfd-raw", "cc", on_channel("gal")),
    ("ach-cw-bfd-raw", "cc", on_channel("offset")),
    ("ttl-cw-bfd-raw", "cc", on_channel("ach")),
    ("router-alert-nocw-bfd-udp", "cc", on_channel("ttl")),
    ("gal-nocw-bfd-raw", "cc", on_channel("router-alert")),
    ("offset-cw-bfd-udp", "cc", on_channel("ach")),
    ("ach-cw-bfd-raw", "cv", lambda pw: lsp_request(pw, LspEcho())),
    ("ach-cw-bfd-udp", "cv", lambda pw: pw.wrap_message(CHANNEL_BFD, bytes(Bfd()))),
    ("l2tp-ip-4", "cv", lambda pw: replace(pw, cv=IN_UDP).wrap(Bfd())),
    ("l2tp-udp-6", "cv",
     lambda pw: pw.wrap_message(CHANNEL_SBFD, bytes(Bfd(flags=DEMAND, yours=7))))]


@pytest.mark.parametrize("name, kind, make_frame", UNADVERTISED,
                         ids=[f"{kind}-on-{name}" for name, kind, _ in UNADVERTISED])
def test_unadvertised_type_is_counted_and_not_answered(link, name, kind, make_frame):
    daemon, wire = link
    pw = CASES[name]
    before = daemon.pw(name)

    def all_but_bfd(frame):
        return frame if pw.arrival(frame) and not pw.unwrap(frame) else None

    with Listener(wire, all_but_bfd) as anything, icmp_listener(wire, pw) as pings:
        with daemon.dropping({f"unadvertised-{kind}": 1}):
            wire.send(make_frame(pw))
        wire.send(icmp_echo(pw, sequence=2))  # an answer to the first would come before this one's
        assert [echo.sequence for echo in pings.take()] == [2]
        assert len(anything.take()) == 1
    daemon.wait_pw(name, counters={"unadvertised": before["counters"]["unadvertised"] + 1},
                   bfd={"rx_packets": before["bfd"]["rx_packets"]})


@pytest.mark.parametrize("reason, name, change", [
    ("bad-cookie", "cookies-ip", {"cookies": (COOKIES[0][:7] + b"\xff", b"")}),
    ("bad-cookie", "cookies-udp", {"cookies": COOKIES}),
    ("wrong-tunnel", "mpls-gre-4", {"psn": "mpls-ip"}),
    ("wrong-tunnel", "l2tp-ip-4", {"psn": "l2tp-udp"}),
    ("unknown-channel-type", "l2tp-ip-4", {"draft": True}),
    ("label-stack", "ach-cw-bfd-raw", {"flow_label": True})])
def test_frame_with_other_settings_is_dropped(link, reason, name, change):
    daemon, wire = link
    with daemon.dropping({reason: 1}):
        wire.send(replace(CASES[name], **change).wrap(Bfd()))


def test_tshark_agrees(link):
    _, wire = link
    listeners = [Listener(wire, pw.unwrap) for pw in CASES.values()]
    for listener in listeners:
        with listener:
            listener.take()

    # tshark knows neither the offset channel nor VCCV in L2TPv3.
    fields = ["mpls.label", "l2tp.sid", "bfd.detect_time_multiplier", "ip.checksum.status",
              "udp.checksum.status", "_ws.malformed"]
    rows = [dict(zip(fields, row)) for row in wire.tshark("frame", *fields)]
    good, absent = "1", "3"
    for pw in CASES.values():
        if pw.is_l2tp:
            own = [row for row in rows if int(row["l2tp.sid"] or "0", 0) == pw.demux[1]]
        else:
            own = [row for row in rows if str(pw.demux[1]) in row["mpls.label"].split(",")]
        assert own, pw.name
        for row in own:
            statuses = [row[field].split(",") for field in fields[3:5]]
            if pw.psn != "mpls" and not pw.v6:
                assert statuses[0][0] == good, pw.name
            if pw.psn.endswith("udp"):  # RFC 7510 section 3
                assert statuses[1][0] in ([good] if pw.v6 else [good, absent]), pw.name
        if not pw.is_l2tp and pw.cc != "offset":
            assert any(row["bfd.detect_time_multiplier"] == "10" for row in own), pw.name
            assert not any(row["_ws.malformed"] for row in own), pw.name
