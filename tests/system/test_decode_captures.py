# SPDX-License-Identifier: BSD-3-Clause
"""`pwoamctl decode` against tshark, on captures of other vendors' equipment."""

import functools
import json
from xml.etree import ElementTree

import pytest

from harness.process import PWOAMCTL, REPOSITORY, run

CAPTURES = REPOSITORY.parent / "shared" / "captures"
FILES = sorted(path.name for path in CAPTURES.glob("*.pcap*"))
if not FILES:
    pytest.skip(f"no captures in {CAPTURES}", allow_module_level=True)


@functools.cache
def decode(name):
    lines = run(PWOAMCTL, "--json", "decode", CAPTURES / name).stdout.splitlines()
    return [json.loads(line) for line in lines]


def at(*path):
    """Reads a nested field of a record as a list, which is empty if the field is null."""
    def read(record):
        for key in path:
            record = record and record[key]
        return [] if record is None else record if isinstance(record, list) else [record]
    return read


def bit(mask, *path):
    return lambda record: [bool(bits & mask) for bits in at(*path)(record)]


BFD = {
    "bfd.sta": lambda r: [["admin-down", "down", "init", "up"].index(r["state"])],
    "bfd.diag": at("diagnostic"),
    "bfd.flags.p": at("poll"),
    "bfd.flags.f": at("final"),
    "bfd.flags.c": at("independent"),
    "bfd.flags.d": at("demand"),
    "bfd.detect_time_multiplier": at("multiplier"),
    "bfd.my_discriminator": at("my_discriminator"),
    "bfd.your_discriminator": at("your_discriminator"),
    "bfd.desired_min_tx_interval": at("tx_us"),
    "bfd.required_min_rx_interval": at("rx_us"),
    "bfd.required_min_echo_interval": at("echo_us"),
    "bfd.auth.type": at("authentication", "type"),
    "bfd.auth.key": at("authentication", "key_id"),
    "bfd.auth.seq_num": at("authentication", "sequence"),
}
LSP_PING = {
    "mpls_echo.msg_type": lambda r: [{"request": 1, "reply": 2}[r["message"]]],
    "mpls_echo.reply_mode": at("reply_mode"),
    "mpls_echo.return_code": at("return_code"),
    "mpls_echo.return_subcode": at("return_subcode"),
    "mpls_echo.sender_handle": at("handle"),
    "mpls_echo.sequence": at("sequence"),
    "mpls_echo.tlv.type": at("tlvs"),
    "mpls_echo.tlv.fec.type": lambda r: [fec["type"] for fec in r["fecs"]],
    "mpls_echo.tlv.fec.ldp_ipv4": lambda r: [fec["prefix"].split("/")[0] for fec in r["fecs"]],
}
VCCV = "ldp.msg.tlv.fec.vc.intparam.vccv."
LDP = {
    "ldp.msg.type": at("type"),
    "ldp.msg.id": at("id"),
    "ldp.msg.tlv.hello.hold": at("hello", "hold_s"),
    "ldp.msg.tlv.hello.targeted": at("hello", "targeted"),
    "ldp.msg.tlv.ipv4.taddr": at("transport_v4"),
    "ldp.msg.tlv.sess.ka": at("parameters", "keepalive_s"),
    "ldp.msg.tlv.sess.mxpdu": at("parameters", "max_pdu"),
    "ldp.msg.tlv.addrl.addr": at("addresses"),
    "ldp.msg.tlv.fec.pfval": lambda r: [prefix.split("/")[0] for prefix in r["prefixes"]],
    "ldp.msg.tlv.generic.label": at("label"),
    "ldp.msg.tlv.status.data": at("status", "code"),
    "ldp.msg.tlv.status.ebit": at("status", "fatal"),
    "ldp.msg.tlv.fec.pw.pwid": at("fec", "pw_id"),
    "ldp.msg.tlv.fec.pw.pwtype": at("fec", "pw_type"),
    "ldp.msg.tlv.fec.pw.controlword": at("fec", "control_word"),
    "ldp.msg.tlv.fec.vc.intparam.mtu": at("fec", "mtu"),
    VCCV + "cctype_cw": bit(0x01, "fec", "vccv", "cc"),
    VCCV + "cctype_mplsra": bit(0x02, "fec", "vccv", "cc"),
    VCCV + "cvtype_icmpping": bit(0x01, "fec", "vccv", "cv"),
    VCCV + "cvtype_lspping": bit(0x02, "fec", "vccv", "cv"),
}
L2TP = {
    "l2tp.ccid": at("connection"),
    "l2tp.Ns": at("ns"),
    "l2tp.Nr": at("nr"),
    "l2tp.avp.message_type": lambda r: [r["type"]] if r["type"] else [],
    "l2tp.result_code": at("result"),
    "l2tp.avp.host_name": at("host_name"),
    "l2tp.avp.receive_window_size": at("window"),
    "l2tp.cisco.assigned_control_connection_id": at("assigned_connection"),
    "l2tp.cisco.local_session_id": at("local_session"),
    "l2tp.cisco.remote_session_id": at("remote_session"),
    "l2tp.cisco.pseudowire_type": at("pw_type"),
    "l2tp.cisco.interface_mtu": at("mtu"),
}
CFM = {
    "cfm.opcode": at("opcode"),
    "cfm.md.level": at("level"),
    "cfm.flags.rdi": at("rdi"),
    "cfm.flags.interval": lambda r: [{100_000: 3, 1_000_000: 4, 10_000_000: 5}[r["period_us"]]],
    "cfm.ccm.seq.num": at("sequence"),
    "cfm.ccm.ma.ep.id": at("mep"),
    "cfm.maid.md.name.string": lambda r: r["association"].split("/")[:1],
    "cfm.maid.ma.name.string": lambda r: r["association"].split("/")[1:],
    "cfm.tlv.port.status.value": at("port_status"),
    "cfm.tlv.port.interface.value": at("interface_status"),
}


def lmi_fields(is_cisco, message, report, send, receive):
    """tshark has one dissector for Cisco's LMI, and one for the two standards."""
    readers = {message: lambda r: [{"status enquiry": 0x75, "status": 0x7D}[r["message"]]],
               report: lambda r: [["full", "link-integrity"].index(r["report"])],
               send: at("send"), receive: at("receive")}
    return {field: lambda r, read=read: read(r) if (r["type"] == "cisco") == is_cisco else []
            for field, read in readers.items()}


LMI = {
    **lmi_fields(True, "lmi.msg_type", "lmi.ele_rcd_type", "lmi.send_seq", "lmi.recv_seq"),
    **lmi_fields(False, "q933.message_type", "q933.report_type", "q933.link_verification.txseq",
                 "q933.link_verification.rxseq"),
    "q933.locking_shift_to_codeset": lambda r: [5] * (r["type"] == "ansi"),
    "q933.dlci": lambda r: [pvc["dlci"] for pvc in r["pvcs"]],
    "q933.status": lambda r: [4 * pvc["new"] + (pvc["state"] == "active") for pvc in r["pvcs"]],
}
FIELDS = {"bfd": BFD, "sbfd": BFD, "lsp-ping": LSP_PING, "ldp": LDP, "l2tp": L2TP, "cfm": CFM,
          "lmi": LMI}
COMPARED = {field for fields in FIELDS.values() for field in fields}


def number_or_text(text):
    try:
        return int(text, 0)
    except ValueError:
        return text


def tsharks_view(name, *options):
    """The values of each compared field, by frame and field."""
    pdml = run("tshark", "-n", "-r", CAPTURES / name, "-T", "pdml", *options).stdout
    view = {}
    for frame, packet in enumerate(ElementTree.fromstring(pdml).iter("packet"), 1):
        for field in packet.iter("field"):
            if field.get("name") in COMPARED:
                view.setdefault((frame, field.get("name")), []).append(
                    number_or_text(field.get("show")))
    return view


def our_view(name):
    view = {}
    for record in decode(name):
        for field, read in FIELDS.get(record["kind"], {}).items():
            if values := read(record):
                view.setdefault((record["frame"], field), []).extend(values)
    return view


@pytest.mark.parametrize("name", FILES)
def test_agrees_with_tshark(name):
    assert our_view(name) == tsharks_view(name)
    assert [record for record in decode(name) if record["kind"] == "error"] == []


def summaries(name, kind):
    return [record for record in decode(name) if record["kind"] == kind]


def test_ciscos_ldp_pseudowire():
    [pw] = summaries("pl-eompls.pcap", "pw-summary")
    assert (pw["id"], [end["offer"]["label"] for end in pw["ends"]]) == (10, [16, 16])
    assert (pw["selected"]["cc"], pw["selected"]["cv"], pw["mismatches"]) == (0x01, 0x02, [])
    [traffic] = summaries("pl-eompls.pcap", "traffic-summary")
    assert (traffic["label"], traffic["control_word"], traffic["data_frames"]) == (16, True, 30)


def test_ciscos_l2tp_pseudowire():
    [pw] = summaries("nl-l2tpv3-tunnel-establishment.pcapng", "pw-summary")
    assert (pw["pw"], pw["selected"], pw["mismatches"]) == ('PW "12"', None, [])
    assert [end["offer"]["session"] for end in pw["ends"]] == [0xF99B262C, 0xFD4241EB]


@pytest.mark.parametrize("name, demux, framing, expected", [
    ("ac-pw-no-cw.pcapng", "label", "control_word", [100, 200]),
    ("pl-l2tpv3-ip-data.pcap", "session", "sublayer", [0x9652, 0xF00D]),
    ("pl-l2tpv3-udp-arp.pcap", "session", "sublayer", [3000]),
])
def test_data_without_signalling_is_not_guessed_at(name, demux, framing, expected):
    assert [(traffic[demux], traffic[framing]) for traffic in summaries(name, "traffic-summary")
            ] == [(number, None) for number in expected]
