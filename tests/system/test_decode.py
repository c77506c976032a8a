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
