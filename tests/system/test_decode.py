# SPDX-License-Identifier: BSD-3-Clause
"""`pwoamctl decode` on captures made here, with every byte laid out from the RFCs."""

import json
import random
import struct

import pytest
from scapy.layers.inet import GRE, ICMP, IP, TCP, UDP, fragment
from scapy.layers.inet6 import ICMPv6EchoReply, IPv6
from scapy.layers.l2 import Dot1AD, Dot1Q, Ether
from scapy.utils import PcapNgWriter, RawPcapWriter

from harness import atm, ethernet, frame_relay
from harness.process import PWOAMCTL, run

A, B = "10.0.0.1", "10.0.0.2"
MACS = {"src": "02:00:00:00:00:01", "dst": "02:00:00:00:00:02"}
BFD = struct.pack("!BBBB5I", 0x20, 0xC0, 3, 24, 0x11, 0x22, 10000, 20000, 0)
BFD_IN_UDP = IP(src=A, dst="127.0.0.1") / UDP(sport=49152, dport=3784) / BFD
ACH_BFD = bytes.fromhex("10000007") + BFD
V_BIT_BFD = bytes.fromhex("80000007") + BFD


def ether(packet):
    return bytes(Ether(**MACS) / packet)


def labels(*stack, ttl=255):
    return b"".join(struct.pack("!I", label << 12 | (i == len(stack) - 1) << 8 | ttl)
                    for i, label in enumerate(stack))


def mpls(payload, *stack, ttl=255):
    return bytes(Ether(type=0x8847, **MACS)) + labels(*stack, ttl=ttl) + bytes(payload)


def tlv(kind, value):
    return struct.pack("!HH", kind, len(value)) + value


def pdu(kind, *tlvs, number=1):
    message = tlv(kind, struct.pack("!I", number) + b"".join(tlvs))
    return tlv(1, bytes([10, 0, 0, 1, 0, 0]) + message)


def mapping(pw_id, label, c_bit=1, pw_type=5, mtu=1500, vccv=(0x03, 0x12), more=b""):
    info = struct.pack("!IBBH", pw_id, 1, 4, mtu) + (bytes([12, 4, *vccv]) if vccv else b"") + more
    fec = struct.pack("!BHBI", 0x80, c_bit << 15 | pw_type, len(info), 7) + info
    return pdu(0x0400, tlv(0x0100, fec), tlv(0x0200, struct.pack("!I", label)), number=pw_id)


def segment(data, sequence, source=A, flags="PA", ack=0):
    ends = {"src": source, "dst": B if source == A else A}
    ports = {"sport": 646, "dport": 40000} if source == A else {"sport": 40000, "dport": 646}
    return IP(**ends) / TCP(seq=sequence % 2**32, ack=ack, flags=flags, **ports) / data


def exchange(from_a, from_b):
    return [ether(segment(from_a, 1, A)), ether(segment(from_b, 1, B))]


def avp(kind, value, flags=0):
    return struct.pack("!HHH", flags | len(value) + 6, 0, kind) + value


def control(kind, local, remote, *avps):
    body = (avp(0, struct.pack("!H", kind)) + avp(63, struct.pack("!I", local))
            + avp(64, struct.pack("!I", remote)) + b"".join(avps))
    return struct.pack("!HHIHH", 0xC803, 12 + len(body), 9, 0, 0) + body


def l2tp(source, session, payload):
    return ether(IP(src=source, dst=B if source == A else A, proto=115)
                 / (struct.pack("!I", session) + payload))


def l2tp_session(*reply_avps):
    terms = avp(69, b"\0\1") + avp(96, b"\x01\x11")
    request = control(10, 100, 0, avp(66, struct.pack("!I", 7)), avp(68, b"\0\5"), terms,
                      avp(65, b"AAAAAAAA"))
    return [l2tp(A, 0, request), l2tp(B, 0, control(11, 200, 100, *reply_avps or [terms]))]


class Decoder:
    def __init__(self, folder):
        self.path = folder / "capture"

    def write(self, frames, link_type=1):
        with RawPcapWriter(str(self.path), linktype=link_type) as writer:
            writer.write_header(None)
            for frame in frames:
                writer.write_packet(frame)

    def text(self):
        return run(PWOAMCTL, "decode", self.path).stdout

    def __call__(self, frames=None, link_type=1):
        if frames is not None:
            self.write(frames, link_type)
        lines = run(PWOAMCTL, "--json", "decode", self.path).stdout.splitlines()
        return [json.loads(line) for line in lines]


@pytest.fixture
def decode(tmp_path):
    return Decoder(tmp_path)


def of(records, kind, key=None):
    return [record[key] if key else record for record in records if record["kind"] == kind]


@pytest.mark.parametrize("link_type, frame", [
    (1, ether(Dot1AD(vlan=5) / Dot1Q(vlan=6) / BFD_IN_UDP)),
    (9, bytes.fromhex("ff030281") + labels(100) + ACH_BFD),
    (9, b"\x21" + bytes(BFD_IN_UDP)),
    (101, bytes(IPv6(src="fd00::1", dst="fd00::2") / UDP(sport=49152, dport=4784) / BFD)),
    (104, bytes.fromhex("0f000800") + bytes(BFD_IN_UDP)),
    (107, bytes.fromhex("186103cc") + bytes(BFD_IN_UDP)),
    (107, bytes.fromhex("18618847") + labels(100) + ACH_BFD),
    (107, bytes.fromhex("18610300800000008847") + labels(100) + ACH_BFD),
    (113, bytes(14) + b"\x08\x00" + bytes(BFD_IN_UDP)),
    (219, labels(100) + ACH_BFD),
    (276, b"\x08\x00" + bytes(18) + bytes(BFD_IN_UDP)),
], ids=lambda value: value if isinstance(value, int) else "")
def test_link_types(decode, link_type, frame):
    [bfd] = of(decode([frame], link_type), "bfd")
    assert (bfd["state"], bfd["my_discriminator"], bfd["rx_us"]) == ("up", 0x11, 20000)


@pytest.mark.parametrize("frame, cc", [
    (mpls(ACH_BFD, 50, 100), "ach"),
    (mpls(BFD_IN_UDP, 1, 100), "router-alert"),
    (mpls(BFD_IN_UDP, 100, ttl=1), "ttl"),
    (mpls(bytes(64) + ACH_BFD, 100, ttl=1), "offset"),
    (ether(IP(src=A, dst=B, proto=137) / (labels(100) + ACH_BFD)), "ach"),
    (ether(IP(src=A, dst=B) / GRE(proto=0x8847, key_present=1) / (labels(100) + ACH_BFD)), "ach"),
    (ether(IPv6(src="fd00::1", dst="fd00::2") / UDP(sport=50000, dport=6635)
           / (labels(100) + ACH_BFD)), "ach"),
    (l2tp(A, 5, b"four" + V_BIT_BFD), "v-bit"),
    (ether(IP(src=A, dst=B) / UDP(sport=1701, dport=1701)
           / (bytes.fromhex("0003000000000005") + V_BIT_BFD)), "v-bit"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_channel_without_signalling_is_marked_as_a_guess(decode, frame, cc):
    [bfd] = of(decode([frame]), "bfd")
    assert bfd["cc"] == cc
    assert "assumed" in bfd["notes"][0]


def test_pings_in_the_channel_are_shown_and_other_icmp_is_not(decode):
    request = IP(src=A, dst=B) / ICMP(id=7, seq=9) / b"data"
    reply = IPv6(src="fd00::1", dst="fd00::2") / ICMPv6EchoReply(id=7, seq=10)
    records = decode([ether(request), mpls(request, 50),
                      mpls(bytes.fromhex("10000021") + bytes(request), 100, 13),
                      mpls(bytes.fromhex("10000057") + bytes(reply), 100, 13)])
    assert [(r["frame"], r["message"], r["sequence"], r["cc"], r["notes"])
            for r in of(records, "icmp")] == [(3, "request", 9, "gal", []),
                                              (4, "reply", 10, "gal", [])]


def test_signalling_decides_what_is_a_control_word(decode):
    records = decode(exchange(mapping(1, 101) + mapping(2, 102, c_bit=0),
                              mapping(1, 201) + mapping(2, 202, c_bit=0))
                     + [mpls(ACH_BFD, 101), mpls(ACH_BFD, 102), mpls(bytes(60), 999)])
    assert [(r["frame"], r["pw"], r["notes"]) for r in of(records, "bfd")] == [(3, "PW 1", [])]
    assert [(r["label"], r["control_word"], r["data_frames"], r["oam_frames"])
            for r in of(records, "traffic-summary")] == [
        (101, True, 0, 1), (102, False, 1, 0), (999, None, 1, 0)]


def test_a_label_that_two_routers_use_differently_is_unknown(decode):
    records = decode(exchange(mapping(1, 100), mapping(2, 100, c_bit=0)) + [mpls(bytes(60), 100)])
    assert of(records, "traffic-summary", "control_word") == [None]


def test_a_flow_label_is_not_taken_for_the_pw_label(decode):
    flow = bytes.fromhex("1704c000")
    records = decode(exchange(mapping(1, 101, more=flow), mapping(1, 201, more=flow))
                     + [mpls(ACH_BFD, 50, 101, 54321)])
    assert of(records, "bfd", "pw") == ["PW 1"]


def test_l2tp_signalling_gives_cookie_and_sublayer(decode):
    records = decode(l2tp_session() + [
        l2tp(B, 100, b"AAAAAAAA" + V_BIT_BFD), l2tp(A, 200, V_BIT_BFD),
        l2tp(B, 100, b"BBBBBBBB" + V_BIT_BFD), l2tp(A, 200, bytes(4) + V_BIT_BFD)])
    assert [(r["frame"], r["pw"], r["notes"]) for r in of(records, "bfd")] == [
        (3, "PW 7", []), (4, "PW 7", [])]
    assert [(r["frame"], "cookie" in r["message"]) for r in of(records, "error")] == [(5, True)]
    [pw] = of(records, "pw-summary")
    assert pw["selected"] == {"cc": 1, "cc_names": ["v-bit"],
                              "cv": 0x11, "cv_names": ["icmp-ping", "bfd-raw"]}
    assert pw["mismatches"] == []


def test_l2tp_sublayer_mismatch_and_disconnection(decode):
    [pw] = of(decode(l2tp_session(avp(69, b"\0\0"))
                     + [l2tp(A, 0, control(14, 100, 200, avp(1, b"\0\3")))]), "pw-summary")
    assert pw["mismatches"] == [f"sublayer mismatch: {A} has default, {B} has none"]
    assert all("CDN in frame 3" in end["offer"]["ended"] for end in pw["ends"])


def test_hidden_avps_leave_the_framing_unknown(decode):
    records = decode(l2tp_session(avp(65, bytes(16), flags=0x4000)) + [l2tp(A, 200, bytes(60))])
    assert of(records, "traffic-summary", "cookie_size") == [None]
    assert "hidden" in of(records, "pw-summary", "note")[0]


@pytest.mark.parametrize("theirs, expected", [
    ({"mtu": 9000}, f"MTU mismatch: {A} has 1500, {B} has 9000"),
    ({"c_bit": 0}, f"control word mismatch: {A} has yes, {B} has no"),
    ({"pw_type": 4}, f"PW type mismatch: {A} has 5 (Ethernet), {B} has 4 (Ethernet tagged)"),
    ({"vccv": (0x04, 0x02)}, f"VCCV mismatch: {A} has (cc 0x03"),
])
def test_mismatches(decode, theirs, expected):
    [pw] = of(decode(exchange(mapping(1, 101), mapping(1, 201, **theirs))), "pw-summary")
    [mismatch] = pw["mismatches"]
    assert mismatch.startswith(expected)
    assert expected in decode.text()


def test_the_summary_follows_renegotiation_and_group_withdrawal(decode):
    withdraw_group = pdu(0x0402, tlv(0x0100, struct.pack("!BHBI", 0x80, 5, 0, 7)))
    [pw] = of(decode(exchange(mapping(1, 101) + mapping(1, 102, c_bit=0, vccv=(0x06, 0x06)),
                              mapping(1, 201, c_bit=0, vccv=(0x06, 0x07)) + withdraw_group)),
              "pw-summary")
    assert [(end["offer"]["label"], end["offer"]["ended"]) for end in pw["ends"]] == [
        (102, None), (201, "withdrawn in frame 2")]
    assert (pw["selected"]["cc"], pw["selected"]["cv"], pw["mismatches"]) == (0x02, 0x06, [])


def test_fec_129_pairs_swapped_identifiers(decode):
    def generalized(source, target):
        info = b"\1\0" + struct.pack("!BBIBBI", 1, 4, source, 1, 4, target)
        fec = struct.pack("!BHB", 0x81, 0x8005, len(info)) + info
        return pdu(0x0400, tlv(0x0100, fec), tlv(0x0200, struct.pack("!I", 100 + source)))
    pws = of(decode(exchange(generalized(1, 2), generalized(2, 1) + generalized(3, 4))),
             "pw-summary")
    assert [pw["mismatches"] for pw in pws] == [[], [f"the capture has no offer from {A}"]]


STREAM = b"".join(mapping(number, 100 + number) for number in range(1, 11))
PDU_SIZE = len(STREAM) // 10


@pytest.mark.parametrize("size", [1, 7, PDU_SIZE + 1])
def test_split_repeated_and_reordered_segments_across_the_wrap(decode, size):
    first = 2**32 - 100
    pieces = [(at, STREAM[at:at + size]) for at in range(0, len(STREAM), size)]
    pieces += [(at + 3, STREAM[at + 3:at + 30]) for at in range(0, len(STREAM), 40)]
    random.Random(size).shuffle(pieces)
    records = decode([mpls(segment(b"", first - 1, flags="S"), 18)]
                     + [mpls(segment(data, first + at), 18) for at, data in pieces])
    assert of(records, "ldp", "label") == list(range(101, 111))
    assert of(records, "error") == []


def test_a_capture_that_starts_inside_a_pdu(decode):
    records = decode([ether(segment(STREAM[20:], 5000))])
    assert of(records, "ldp", "label") == list(range(102, 111))
    assert f"skipped {PDU_SIZE - 20} bytes" in of(records, "error", "message")[0]


@pytest.mark.parametrize("acknowledged", [False, True])
def test_a_hole_costs_only_the_pdu_that_it_hits(decode, acknowledged):
    hole = 2 * PDU_SIZE + 5
    frames = [segment(STREAM[:hole], 0), segment(STREAM[hole + 10:], hole + 10),
              segment(b"", 0, B, "A", ack=len(STREAM) if acknowledged else hole), BFD_IN_UDP]
    records = decode(map(ether, frames))
    assert of(records, "ldp", "label") == [101, 102, *range(104, 111)]
    assert "lacks 10 bytes" in of(records, "error", "message")[0]
    last_message = [r for r in records if r["frame"]][-1]
    assert last_message["kind"] == ("bfd" if acknowledged else "ldp")


def test_a_hole_is_given_up_before_memory_runs_out(decode):
    header = ether(segment(bytes(60000), 0))[:54]
    filler = pdu(0x0201, tlv(0xBE00, bytes(60000 - 22)))
    frames = [header[:38] + struct.pack("!I", number * 60000) + header[42:] + filler
              for number in range(600) if number != 1]
    records = [r for r in decode(frames + [ether(BFD_IN_UDP)]) if r["frame"]]
    assert len(of(records, "ldp")) == 599
    assert records[-1]["kind"] == "bfd"


def test_a_new_connection_on_the_same_ports(decode):
    frames = [segment(b"", 9000, flags="S"), segment(mapping(1, 101), 9001),
              segment(b"", 50, flags="S"), segment(mapping(1, 102), 51)]
    assert of(decode(map(ether, frames)), "ldp", "label") == [101, 102]


@pytest.mark.parametrize("frame, cause", [
    (bytes(10), "link header"),
    (mpls(b"", 100)[:-2], "label stack"),
    (ether(BFD_IN_UDP)[:30], "IP header"),
    (ether(BFD_IN_UDP)[:-5], "lacks the last 5 bytes"),
    (ether(fragment(BFD_IN_UDP, 16)[0]), "fragments"),
    (mpls(ACH_BFD[:-4], 100), "BFD"),
    (ether(IP(src=A, dst=B) / UDP(sport=3503, dport=3503) / b"short"), "LSP ping"),
    (ether(IP(src=A, dst=B) / UDP(sport=646, dport=646) / mapping(1, 16)[:-3]), "LDP"),
    (l2tp(A, 0, control(10, 1, 0)[:-3]), "L2TPv3"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_damaged_frame_gets_a_message_and_the_next_is_read(decode, frame, cause):
    damaged, sound, totals = [r for r in decode([frame, ether(BFD_IN_UDP)])
                              if r["kind"] != "traffic-summary"]
    assert (damaged["kind"], damaged["frame"], sound["kind"]) == ("error", 1, "bfd")
    assert cause in damaged["message"]
    assert (totals["frames"], totals["messages"], totals["errors"]) == (2, 1, 1)


def test_wrong_checksums_are_noted(decode):
    packet = IP(src=A, dst=B, chksum=1) / UDP(sport=49152, dport=3784, chksum=1) / BFD
    assert of(decode([ether(packet)]), "bfd", "notes") == [["bad IP checksum", "bad UDP checksum"]]


def test_every_cut_and_changed_byte_is_survived(decode):
    sound = (exchange(mapping(1, 101), mapping(1, 201)) + l2tp_session()
             + [mpls(ACH_BFD, 101), mpls(BFD_IN_UDP, 1, 102, ttl=1), l2tp(A, 200, V_BIT_BFD),
                ether(IP(src=A, dst=B) / UDP(sport=646, dport=646) / mapping(1, 16))])
    frames = sound + [frame[:at] + tail for frame in sound for at in range(1, len(frame))
                      for tail in (b"", b"\0" + frame[at + 1:], b"\xff" + frame[at + 1:])]
    assert of(decode(frames), "totals", "frames") == [len(frames)]


@pytest.mark.parametrize("pcapng", [False, True])
def test_a_cut_file_is_read_up_to_the_cut(decode, pcapng):
    frames = exchange(mapping(1, 101), mapping(1, 201)) + [ether(BFD_IN_UDP)]
    if pcapng:
        with PcapNgWriter(str(decode.path)) as writer:
            for frame in frames:
                writer.write(Ether(frame))
    else:
        decode.write(frames)
    decode.path.write_bytes(decode.path.read_bytes()[:-9])
    records = decode()
    assert [r["kind"] for r in records] == ["ldp", "ldp", "error", "pw-summary", "totals"]
    assert "truncated" in records[2]["message"]


def test_files_that_cannot_be_decoded(decode):
    def cause():
        return run(PWOAMCTL, "decode", decode.path, expect=1).stderr
    assert "No such file" in cause()
    decode.path.write_text("[node]\nrouter_id = '10.0.0.1'\n")
    assert "not a pcap or pcapng" in cause()
    decode.write([], link_type=105)
    assert "802.11" in cause()


def test_text_from_the_capture_stays_text(decode):
    text = b'\x1b[2J\n"\\\xc2\x9b\x7f\xff'
    records = decode([ether(segment(mapping(1, 101, more=bytes([3, 2 + len(text)]) + text), 1)),
                      l2tp(A, 0, control(1, 0, 0, avp(7, text)))])
    expected = text.decode(errors="replace")
    assert of(records, "ldp", "fec")[0]["description"] == expected
    assert of(records, "l2tp", "host_name") == [expected]
    for output in decode.text(), run(PWOAMCTL, "--json", "decode", decode.path).stdout:
        assert all(line.isprintable() for line in output.split("\n"))
        assert not any(line.startswith('"') for line in output.split("\n"))


VC = (1, 100)
AIS_CELL = atm.oam(VC, atm.AIS)
BAD_CRC_CELL = atm.Cell(VC, AIS_CELL.payload[:-1] + b"\0", atm.END_TO_END)


def datagram(payload):
    return ether(IP(src=A, dst=B) / UDP(sport=5000, dport=5001) / payload)


def explained(records):
    return [(r["kind"], r["message"]) for r in records if r["kind"] in ("atm", "cfm", "error")]


@pytest.mark.parametrize("dialect", frame_relay.DIALECTS)
@pytest.mark.parametrize("link_type, wrap", [(107, bytes), (1, datagram)], ids=["line", "udp"])
def test_lmi(decode, dialect, link_type, wrap):
    full = frame_relay.lmi(dialect, 0x7D, 0, (9, 8), {16: 0x0A, 1007: 0})
    frames = [full, frame_relay.lmi(dialect, 0x7D, 2, pvcs={100: 0x04}), full[:-1],
              frame_relay.frame(100, full[2:])]
    records = decode(map(wrap, frames), link_type)
    assert [r["kind"] for r in records] == ["lmi", "lmi", "error", "totals"]
    lines = decode.text().splitlines()
    assert (f"lmi: status, type {dialect}, report full, send 9, receive 8, "
            "pvcs (dlci 16, active, new) (dlci 1007, inactive)") in lines[0]
    assert "report asynchronous, pvcs (dlci 100, deleted)" in lines[1]


def test_cfm(decode):
    loopback = ethernet.cfm_frame(ethernet.LBM, b"\0\0\0\7\0", offset=4)
    decode.write([ethernet.ccm(rdi=True, interface=2, vlan=10), ethernet.ais(6, level=5), loopback,
                  ethernet.cfm_frame(5), ethernet.ccm()[:40]])
    assert [line.split(maxsplit=2)[2] for line in decode.text().splitlines()[:-1]] == [
        "cfm: CCM, vlans 10, level 3, rdi, mep 2, association md1/ma1, sequence 0, period 1 s, "
        "interface-status 2 (down)",
        "cfm: AIS, level 5, period 60 s", "cfm: loopback, level 3, transaction 7",
        "cfm: opcode 5, level 3", "error: damaged CFM message"]


@pytest.mark.parametrize("link_type, wrap", [
    (1, lambda cell: datagram(cell.on_line())),
    (197, lambda cell: struct.pack("!8xBBHHH", 3, 0, 68, 0, 52) + cell.in_pw()),
    (197, lambda cell: struct.pack("!8xBBHHH8x", 0x83, 0, 76, 0, 52) + cell.in_pw())],
    ids=["udp", "erf", "erf-extended"])
def test_cells(decode, link_type, wrap):
    cells = [AIS_CELL, atm.oam(VC, atm.RDI, atm.SEGMENT), atm.oam(VC, atm.CC), atm.Cell(VC),
             atm.loopback(VC, 7), atm.loopback(VC, 7, request=False), BAD_CRC_CELL]
    records = decode(map(wrap, cells), link_type)
    assert [(r["message"], r["flow"], r["tag"]) for r in of(records, "atm")] == [
        ("AIS", "end-to-end", None), ("RDI", "segment", None),
        ("continuity check", "end-to-end", None), ("loopback", "end-to-end", 7),
        ("loopback reply", "end-to-end", 7)]
    assert {(r["vpi"], r["vci"]) for r in of(records, "atm")} == {VC}
    assert of(records, "error", "message") == ["the OAM cell on VC 1/100 has a wrong CRC-10"]


def test_other_data_is_not_taken_for_oam(decode):
    noise = random.Random(1)
    frames = [datagram(AIS_CELL.header() + b"\0" + AIS_CELL.payload),
              mpls(bytes(4) + BAD_CRC_CELL.in_pw(), 100)]
    for _ in range(500):
        header = noise.randbytes(4)
        frames += [datagram(header + bytes([atm.hec(header)]) + b"\x77" + noise.randbytes(47)),
                   mpls(bytes(4) + noise.randbytes(52), 100)]
    assert explained(decode(frames)) == []


@pytest.mark.parametrize("pw_type, payload, expected", [
    (5, bytes(4) + ethernet.ccm(), [("cfm", "CCM")]),
    (4, bytes(4) + ethernet.ais(vlan=10), [("cfm", "AIS")]),
    (9, bytes(4) + atm.Cell(VC).in_pw() + AIS_CELL.in_pw(), [("atm", "AIS")]),
    (2, b"\x08\0\0\0" + AIS_CELL.in_pw(), [("atm", "AIS")]),
    (2, bytes(4) + AIS_CELL.in_pw(), []),
    (11, bytes(4) + ethernet.ccm(), [])], ids=["eth", "tagged", "cells", "aal5-t", "aal5", "ip"])
def test_oam_inside_a_signalled_pw(decode, pw_type, payload, expected):
    offers = exchange(mapping(1, 101, pw_type=pw_type), mapping(1, 201, pw_type=pw_type))
    records = decode([*offers, mpls(payload, 101)])
    assert explained(records) == expected
    assert not any(record.get("notes") for record in records)
    assert of(records, "traffic-summary", "data_frames") == [1]


def test_oam_inside_a_signalled_l2tp_session(decode):
    assert explained(decode([*l2tp_session(), l2tp(B, 100, b"AAAAAAAA" + bytes(4) + ethernet.ccm()),
                             l2tp(A, 200, bytes(4) + ethernet.ais())])) == [
        ("cfm", "CCM"), ("cfm", "AIS")]


@pytest.mark.parametrize("payload, kind", [(AIS_CELL.in_pw(), "atm"), (ethernet.ais(), "cfm")])
def test_oam_inside_a_static_pw_is_marked_as_a_guess(decode, payload, kind):
    records = of(decode([mpls(payload, 100), mpls(bytes(4) + payload, 100),
                         l2tp(A, 7, b"AAAAAAAA" + bytes(4) + payload)]), kind)
    assert [(r["message"], "assumed" in r["notes"][0]) for r in records] == [("AIS", True)] * 3


def test_pw_status_messages(decode):
    status = bytes.fromhex("10000027 0258 08 00 096a0004 00000002")
    acknowledgement = status[:7] + b"\x80" + status[8:]
    records = decode([mpls(status, 100, ttl=1), mpls(acknowledgement, 100, 13, ttl=1),
                      mpls(status[:-1], 100, ttl=1)])
    assert [(r["status"], r["refresh_s"], r["acknowledgement"])
            for r in of(records, "pw-status")] == [(2, 600, False), (2, 600, True)]
    assert of(records, "error", "message") == ["damaged PW status message"]
