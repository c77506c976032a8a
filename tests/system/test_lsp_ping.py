# SPDX-License-Identifier: BSD-3-Clause
"""LSP ping against a scripted peer, as responder and as prober (RFC 8029)."""

import ipaddress
import struct
import time
from dataclasses import replace

import pytest
from scapy.layers.inet import UDP, IPOption_Router_Alert
from scapy.layers.inet6 import IPv6ExtHdrHopByHop, RouterAlert

from harness import pings
from harness.peer import Listener, facing_scapy
from harness.pings import (EGRESS, FEC_STACK, MALFORMED, NO_MAPPING, NOT_UNDERSTOOD, OTHER_LABEL,
                           PAD, LspEcho, fec128, fec128_old, fec129, lsp_listener, lsp_reply,
                           lsp_request, static_pw, tlv)
from harness.pseudowire import Pseudowire, numbered
from harness.tunnels import checksums_hold, ip_frame, ttl_of

pytestmark = pytest.mark.root

GLOBAL_ID, NTP_EPOCH_S = 64500, 2_208_988_800
AGI = (1, bytes.fromhex("0000fde800000001"))  # 65000:1
AIIS = [(1, struct.pack("!I", 7)), (1, struct.pack("!I", 8))]
AIIS2 = [(2, bytes.fromhex("00000001 c0000201 00000007")),
         (2, bytes.fromhex("00000001 c0000202 00000008"))]


def lsp_pw(name, keys=None, **more):
    return Pseudowire(name, cv=("lsp-ping",), keys=keys or {}, **more)


CASES = numbered(
    lsp_pw("fec128"),
    lsp_pw("fec128-old", {"lsp_ping_fec": "fec128-old"}, cc="router-alert", control_word=False),
    lsp_pw("fec128-v6", {"type": "ethernet-tagged"}, v6=True, cc="gal", control_word=False),
    lsp_pw("fec129", {"fec129": {"agi": "65000:1", "local_aii": 7, "remote_aii": 8}}, cc="ttl"),
    lsp_pw("fec129-v6", {"fec129": {"agi": "65000:1", "local_aii": "1:192.0.2.1:7",
                                    "remote_aii": "1:192.0.2.2:8"}}, psn="mpls-udp", v6=True),
    lsp_pw("static", {"lsp_ping_fec": "static"}, flow_label=True),
    lsp_pw("alert", {"lsp_ping_router_alert": True}),
    lsp_pw("alert-v6", {"lsp_ping_router_alert": True}, v6=True),
    lsp_pw("offset", cc="offset"))
PLAIN = CASES["fec128"]


def fec_of(name, sender):
    """The sub-TLV by which side `sender` names a PW."""
    pw = CASES[name]
    order = slice(None, None, -1 if sender else 1)
    ends = pw.addresses[order]
    if name == "fec128-old":
        return fec128_old(ends[1], pw.id)
    if name.startswith("fec129"):
        return fec129(*ends, AGI, *(AIIS2 if pw.v6 else AIIS)[order])
    if name == "static":  # the daemon does not know its peer's Global_ID
        return static_pw((GLOBAL_ID, ends[0], pw.id), (GLOBAL_ID if sender else 0, ends[1], pw.id))
    return fec128(*ends, pw.id, 4 if name == "fec128-v6" else 5)


def stack(name):
    return tlv(FEC_STACK, fec_of(name, sender=1))


@pytest.fixture(scope="module")
def link(module_lab):
    return facing_scapy(module_lab, CASES.values(), global_id=GLOBAL_ID)


def reply_to(wire, pw, request, header=None):
    with lsp_listener(wire, pw) as listener:
        wire.send(lsp_request(pw, request, header))
        reply, = listener.take()
    return reply


def assert_is_now(timestamp):
    assert abs((timestamp >> 32) - NTP_EPOCH_S - time.time()) < 60


def assert_answers(reply, request, pw):
    """Section 4.5."""
    assert (reply.version, reply.type, reply.reply_mode) == (1, pings.REPLY, request.reply_mode)
    assert (reply.handle, reply.sequence, reply.sent) == (
        request.handle, request.sequence, request.sent)
    assert_is_now(reply.received)
    packet = reply.packet
    assert [packet.src, packet.dst] == pw.inner_addresses
    assert (packet[UDP].sport, packet[UDP].dport) == (pings.LSP_PORT, pings.PROBER_PORT)
    assert ttl_of(packet) == 255 and checksums_hold(packet)


@pytest.mark.parametrize("name", CASES)
def test_responder_is_the_egress_for_its_fec(link, name):
    request = LspEcho(tlvs=stack(name), sequence=77)
    reply = reply_to(link[1], CASES[name], request)
    assert (reply.code, reply.subcode) == (EGRESS, 1)
    assert_answers(reply, request, CASES[name])


def stack_of(sub_tlv):
    return tlv(FEC_STACK, sub_tlv)


THEM, US = PLAIN.addresses[::-1]
UNKNOWN = tlv(0x7000, b"what?")
REQUESTS = {  # all on the PW "fec128": (TLVs, return code, the reply's TLVs or None for any)
    **{f"crossed-{name}": (stack(name), OTHER_LABEL, None)
       for name in ("fec128-old", "fec128-v6", "fec129", "fec129-v6", "static")},
    "old-form": (stack_of(fec128_old(US, PLAIN.id)), EGRESS, b""),
    "unknown-id": (stack_of(fec128(THEM, US, 999)), NO_MAPPING, None),
    "other-type": (stack_of(fec128(THEM, US, PLAIN.id, 4)), NO_MAPPING, None),
    "other-sender": (stack_of(fec128("192.0.2.99", US, PLAIN.id)), NO_MAPPING, None),
    "other-remote": (stack_of(fec128(THEM, "192.0.2.99", PLAIN.id)), NO_MAPPING, None),
    "aiis-swapped": (stack_of(fec129(THEM, US, AGI, *AIIS)), NO_MAPPING, None),
    "no-fec": (b"", MALFORMED, None),
    "short-fec": (stack_of(tlv(10, bytes(8))), MALFORMED, None),
    "tlv-overrun": (stack("fec128") + struct.pack("!HH", PAD, 400), MALFORMED, None),
    "pad-dropped": (stack("fec128") + tlv(PAD, b"\x01" + b"p" * 199), EGRESS, b""),
    "pad-copied": (stack("fec128") + tlv(PAD, b"\x02" + b"p" * 199), EGRESS,
                   tlv(PAD, b"\x02" + b"p" * 199)),
    "unknown-mandatory": (stack("fec128") + UNKNOWN, NOT_UNDERSTOOD,
                          tlv(pings.ERRORED_TLVS, UNKNOWN)),
    "vendor-tlv-first": (tlv(0xFC00, bytes.fromhex("0000000900010004")) + stack("fec128"),
                         EGRESS, b"")}


@pytest.mark.parametrize("case", REQUESTS)
def test_return_code(link, case):
    tlvs, code, returned = REQUESTS[case]
    reply = reply_to(link[1], PLAIN, LspEcho(tlvs=tlvs))
    assert (reply.code, reply.subcode) == (code, 0 if code in (MALFORMED, NOT_UNDERSTOOD) else 1)
    assert returned in (None, reply.tlvs.removeprefix(stack("fec128")))  # section 4.5 allows it


@pytest.mark.parametrize("name", ["fec128", "fec128-v6"])
def test_responder_accepts_the_router_alert_option(link, name):
    pw = CASES[name]
    header = pw.unroutable(ttl=1)
    if pw.v6:
        header /= IPv6ExtHdrHopByHop(options=[RouterAlert(value=69)])
    else:
        header.options = [IPOption_Router_Alert()]
    assert reply_to(link[1], pw, LspEcho(tlvs=stack(name)), header).code == EGRESS


def outside_the_pw(frame):
    return LspEcho.within(frame[14:]) if frame[12:14] in (b"\x08\x00", b"\x86\xdd") else None


@pytest.mark.parametrize("name, mode", [("fec128", pings.BY_UDP), ("fec128-v6", pings.BY_UDP),
                                        ("fec128", pings.BY_UDP_WITH_ALERT)])
def test_reply_by_udp_leaves_outside_the_pw(link, name, mode):
    _, wire = link
    pw, request = CASES[name], LspEcho(tlvs=stack(name), reply_mode=mode)
    with Listener(wire, outside_the_pw) as listener:
        wire.send(lsp_request(pw, request))
        reply, = listener.take()
    assert reply.code == EGRESS and (pw.v6 or not reply.packet.options)
    assert reply.reply_mode in (mode, pings.BY_UDP)
    assert_answers(replace(reply, reply_mode=mode), request, pw)


def test_reply_mode_1_and_stray_replies_get_no_answer(link):
    _, wire = link
    request = LspEcho(tlvs=stack("fec128"))
    with Listener(wire) as anything:
        wire.send(lsp_request(PLAIN, replace(request, reply_mode=pings.NO_REPLY)))
        wire.send(lsp_request(PLAIN, replace(request, type=pings.REPLY)))
        assert reply_to(wire, PLAIN, replace(request, sequence=2)).sequence == 2
        assert len(anything.take()) == 1


def responder(wire, pw, code=EGRESS):
    def answer(request):
        reply = lsp_reply(pw, request, code)
        return pw.wrap_ip(reply) if request.reply_mode == pings.IN_CHANNEL else ip_frame(reply)

    return lsp_listener(wire, pw, answer)


@pytest.mark.parametrize("name", CASES)
def test_prober_names_the_pw(link, name):
    daemon, wire = link
    pw = CASES[name]
    with responder(wire, pw) as listener:
        result = daemon.ask(f"ping {name} lsp count 2 interval 10ms timeout 10s")
        first, second = listener.take(2)
    assert [probe["return_code"] for probe in result["probes"]] == [EGRESS, EGRESS]
    assert (second.handle, second.sequence) == (first.handle, first.sequence + 1)

    # Section 4.3, and RFC 9570 section 4 on the Router Alert option.
    assert (first.version, first.type, first.code, first.subcode) == (1, pings.REQUEST, 0, 0)
    assert first.tlvs == tlv(FEC_STACK, fec_of(name, sender=0))
    assert_is_now(first.sent)
    packet = first.packet
    destination = ipaddress.ip_address(packet.dst)
    assert (getattr(destination, "ipv4_mapped", None) or destination).is_loopback
    assert (packet.src, ttl_of(packet), packet[UDP].dport) == (pw.addresses[0], 1, pings.LSP_PORT)
    assert checksums_hold(packet)
    options = bytes(packet)[40 if pw.v6 else 20:-len(packet[UDP])]
    alert = bytes.fromhex("05020045" if pw.v6 else "94040000")
    assert alert in options if name.startswith("alert") else options == b""


@pytest.mark.parametrize("name, mode", [("fec128", 2), ("fec128-v6", 2), ("fec128", 3),
                                        ("fec128", 4)])
def test_prober_takes_the_reply_in_each_mode(link, name, mode):
    daemon, wire = link
    with responder(wire, CASES[name]) as listener:
        result = daemon.ask(f"ping {name} lsp count 1 timeout 10s reply-mode {mode}")
        assert [request.reply_mode for request in listener.take()] == [mode]
    assert result["received"] == 1


@pytest.mark.parametrize("code", [MALFORMED, NO_MAPPING, OTHER_LABEL, 200])
def test_prober_reports_an_error_code(link, code):
    daemon, wire = link
    with responder(wire, PLAIN, code):
        probe, = daemon.ask("ping fec128 lsp count 1 timeout 10s", expect=1)["probes"]
    assert (probe["result"], probe["return_code"]) == ("error", code) and probe["detail"]


def test_prober_ignores_a_reply_with_another_handle(link):
    daemon, wire = link

    def answer(request):
        return PLAIN.wrap_ip(lsp_reply(PLAIN, replace(request, handle=request.handle ^ 0x5555)))

    with lsp_listener(wire, PLAIN, answer):
        probe, = daemon.ask("ping fec128 lsp count 1 timeout 300ms", expect=1)["probes"]
    assert probe["result"] == "timeout"


def test_size_and_tc_are_as_asked(link):
    daemon, wire = link
    with responder(wire, PLAIN) as listener, Listener(wire, PLAIN.arrival) as arrivals:
        daemon.ask("ping fec128 lsp count 1 timeout 10s size 1000 tc 3")
        request, = listener.take()
        assert [tc for _, tc, _ in arrivals.take()[0].labels] == [3]
    assert len(request.packet) == 1000
    assert request.tlvs[len(stack("fec128")):].startswith(struct.pack("!H", PAD))


def test_tshark_agrees(link):
    daemon, wire = link
    for name in ("fec128", "fec128-old", "fec128-v6", "fec129"):
        with responder(wire, CASES[name]):
            daemon.ask(f"ping {name} lsp count 1 timeout 10s")
    reply_to(wire, PLAIN, LspEcho(tlvs=stack("fec128")))

    rows = wire.tshark("mpls-echo", "mpls_echo.msg_type", "mpls_echo.tlv.fec.type",
                       "mpls_echo.return_code", "_ws.malformed")
    assert rows >= {("2", "", "3", ""), *[("1", fec, "0", "") for fec in ("9", "10", "11", "24")]}
    assert not any(malformed for *_, malformed in rows)
