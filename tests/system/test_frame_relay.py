# SPDX-License-Identifier: BSD-3-Clause
"""Frame Relay circuits of two daemons, with the customers' equipment on UDP sockets."""

import contextlib
import signal
import types

import pytest
from scapy.utils import RawPcapReader, RawPcapWriter

from harness import config
from harness.frame_relay import (ASYNCHRONOUS, DIALECTS, ENQUIRY, FULL, STATUS, FrameRelayCe,
                                 bound_socket, frame, parse_lmi)
from harness.lab import INTERFACE, bring_up, join
from harness.peer import Wire
from harness.process import REPOSITORY, run
from harness.wait import wait_for

pytestmark = pytest.mark.root

CAPTURES = REPOSITORY.parent / "shared" / "captures"
FRAME_RELAY_LINK_TYPE = 107
# The link that is named for each LMI type has one PW: (its id, its type, its peer).
PWS = {"q933a": (1, "frame-relay", "far"), "ansi": (2, "frame-relay-martini", "far"),
       "cisco": (3, "frame-relay", "l2tp")}
DLCIS = [100, 1007]
IP_PW, IP_DLCI = "ip", 16
MTU = 1000
CARRIER = "line0"


def pw_table(side, name):
    pw_id, pw_type, peer = PWS[name]
    table = config.pw(side, name, pw_id, type=pw_type, peer=peer, mtu=MTU, cv=["bfd-raw-status"],
                      ac={"link": name, "dlci": DLCIS[side]})
    if peer == "l2tp":
        del table["cc"]
        table.update(local_session=table.pop("local_label"),
                     remote_session=table.pop("remote_label"))
    return table


@pytest.fixture(scope="module")
def net(module_lab):
    """Routers poll PE 0, and PE 1 polls switches. Both PEs have to detect the LMI types."""
    lab = module_lab
    namespaces = lab.veth(quiet=True)
    join(*namespaces, name=CARRIER)
    pes, ces = [], []
    for side, role in enumerate(("user", "network")):
        ces.append({name: lab.enter_context(FrameRelayCe(role, name, [DLCIS[side]],
                                                         namespaces[side])) for name in DIALECTS})
        settings = config.pe(side, f"linux:{INTERFACE}", [pw_table(side, name) for name in PWS])
        settings["pw"].append(config.pw(side, IP_PW, 4, type="ip"))
        settings["peer"].append(config.peer(side, "l2tp", psn="l2tp-udp"))
        settings["link"] = [ce.link_table(name, t391="300ms", t392="400ms", n391=2)
                            for name, ce in ces[side].items()]
        pes.append(lab.daemon(settings, namespace=namespaces[side]))
    pes[0].config["link"][list(DIALECTS).index("q933a")]["interface"] = CARRIER
    pes[0].config["pw"][-1]["ac"] = {"link": "ansi", "dlci": IP_DLCI}
    wire = Wire(lab, namespaces[1])
    bring_up(*pes)
    return types.SimpleNamespace(pes=pes, routers=ces[0], switches=ces[1], wire=wire,
                                 namespaces=namespaces, folder=lab.folder)


def links(pe):
    return {row["name"]: row for row in pe.ask("show links")["links"]}


def wait_all_clear(net):
    for pe in net.pes:
        pe.wait_all_up()
    for router in net.routers.values():
        router.wait_active(DLCIS[0])


@pytest.mark.parametrize("name", DIALECTS)
def test_a_pvcs_status_crosses_the_pw(net, name):
    router, switch = net.routers[name], net.switches[name]
    for active, cause, asynchronous in ((False, "dlci-inactive", True),
                                        (None, "dlci-deleted", False)):
        router.wait_active(DLCIS[0])
        router.heard.clear()
        switch.set_pvc(DLCIS[1], active, asynchronous)
        net.pes[1].wait_pw(name, cause=cause, location="local circuit")
        router.wait_active(DLCIS[0], False)
        assert (name, STATUS, ASYNCHRONOUS, None, {DLCIS[0]: 0}) in map(parse_lmi, router.heard)
        switch.set_pvc(DLCIS[1], True)
    wait_all_clear(net)
    for pe, role in zip(net.pes, ("network", "user")):
        wait_for(lambda: pe.pw(name)["oam"]["lmi"],
                 {"lmi_type": name, "lmi_role": role, "lmi_state": "up"})


def test_frames_cross_with_their_flags_and_the_far_dlci(net):
    cases = [({flag: 1}, bytes([3, 0xCC]) + bytes(size))
             for flag, size in (("fecn", 0), ("becn", 57), ("de", 58), ("cr", MTU - 2))]
    for name in PWS:
        ends = net.routers[name], net.switches[name]
        for side in (0, 1):
            for flags, information in cases:
                ends[side].send(frame(DLCIS[side], information, **flags))
            wait_for(lambda: ends[1 - side].data,
                     [frame(DLCIS[1 - side], information, **flags) for flags, information in cases])
    # The frame with FECN, on the core: RFC 4619 sections 7.3 and 7.4, and RFC 4591 section 4.1.
    for pw_id, flags, length in ((1, 0x08, 2), (2, 0x04, 6)):
        entry = (config.label(1, pw_id) << 4 | 1).to_bytes(3, "big")
        wait_for(lambda: [each[18:24] for each in net.wire.frames if each[14:17] == entry],
                 lambda words: bytes([flags, length, 0, 0, 3, 0xCC]) in words)
    wait_for(lambda: any(frame(DLCIS[0], b"\x03\xcc", fecn=1) in each for each in net.wire.frames))


def test_each_dropped_frame_is_counted(net):
    router = net.routers["ansi"]
    expected = {"fr-address": b"\x18\x40\x01data", "fr-unknown-dlci": frame(555, b"data"),
                "lmi-malformed": frame(0, b"data"), "truncated": frame(DLCIS[0], b""),
                "ac-mtu": frame(DLCIS[0], bytes(MTU + 1)),
                "unlike-circuits": frame(IP_DLCI, b"data")}
    before = net.pes[0].drops()
    for octets in expected.values():
        router.send(octets)
    with net.namespaces[0].call(bound_socket) as other:
        other.sendto(frame(DLCIS[0], b"data"), router.pe)
    wait_for(lambda: net.pes[0].drops_since(before), dict.fromkeys([*expected, "line-stranger"], 1))


def test_a_silent_link_and_a_physical_alarm(net):
    net.routers["ansi"].silent = net.switches["cisco"].silent = True
    net.namespaces[1].ip(f"link set {CARRIER} down")
    net.pes[0].wait_pw("q933a", cause="ac-carrier")
    assert not links(net.pes[0])["q933a"]["carrier"]
    net.pes[1].wait_pw("q933a", location="remote circuit")
    net.pes[0].wait_pw("ansi", cause="lmi-down")
    net.pes[1].wait_pw("cisco", cause="lmi-down")
    net.routers["cisco"].wait_active(DLCIS[0], False)
    alarms = {row["cause"]: (row["subject"], row["pws"])
              for row in net.pes[0].ask("show defects")["alarms"]}
    assert alarms["lmi-down"] == ("ansi", 2)

    net.routers["ansi"].silent = net.switches["cisco"].silent = False
    net.namespaces[1].ip(f"link set {CARRIER} up")
    wait_all_clear(net)


def test_a_reload_keeps_the_link_and_fills_it(net):
    pe, router = net.pes[0], net.routers["cisco"]
    before, polls = pe.pw("cisco")["since"], links(pe)["cisco"]["enquiries_rx"]
    pe.config["link"].reverse()
    pe.config["pw"].append(config.pw(0, "many", 10, type="frame-relay", count=900, cv=[], cc=[],
                                     ac={"link": "cisco", "dlci": 101}))
    del pe.config["pw"][-1]["bfd"]
    pe.reload()
    wait_for(lambda: len(router.status), 901)
    pe.config["pw"].pop()
    pe.reload()
    wait_for(lambda: list(router.status), [DLCIS[0]])
    assert links(pe)["cisco"]["enquiries_rx"] > polls
    assert pe.pw("cisco")["since"] == before


def test_tshark_reads_what_we_send(net):
    frames = {octets for ce in (*net.routers.values(), *net.switches.values())
              for octets in ce.heard if parse_lmi(octets)}
    path = net.folder / "lmi.pcap"
    with RawPcapWriter(str(path), linktype=FRAME_RELAY_LINK_TYPE) as capture:
        capture.write(list(frames))
    fields = ["fr.dlci", "q933.message_type", "lmi.msg_type", "q933.report_type", "q933.dlci",
              "_ws.malformed"]
    output = run("tshark", "-n", "-r", path, "-T", "fields", *(f"-e{name}" for name in fields))
    rows = {tuple(line.split()) for line in output.stdout.splitlines()}
    assert "alformed" not in output.stdout
    assert rows >= {("0", "0x75", "0"), ("0", "0x75", "1"), ("0", "0x7d", "0", "100"),
                    ("0", "0x7d", "0", "16,100"), ("0", "0x7d", "1"), ("0", "0x7d", "2", "100"),
                    ("1023", "0x75"), ("1023", "0x7d")}


def lone_pe(lab, ce, **lmi_keys):
    settings = config.pe(0, "loopback", [config.pw(0, type="frame-relay", count=3,
                                                   ac={"link": "fr0", "dlci": 102})])
    return lab.daemon({**settings, "link": [ce.link_table(**lmi_keys)]})


def test_a_real_routers_enquiries_are_answered(lab):
    path = CAPTURES / "pl-fr-lmi-ospf-multipoint.pcap"
    if not path.exists():
        pytest.skip(f"there is no {path}")
    ce = lab.enter_context(FrameRelayCe(role=None))
    lone_pe(lab, ce, type="auto", **{"async": False}).start()
    with contextlib.closing(RawPcapReader(str(path))) as capture:
        messages = [(octets, parse_lmi(octets)) for octets, _ in capture if parse_lmi(octets)]
    enquiries = [octets for octets, parsed in messages if parsed[1] == ENQUIRY]
    for octets in enquiries:
        ce.send(octets)
    wait_for(lambda: len(ce.heard), len(enquiries))
    ours = list(map(parse_lmi, ce.heard))
    assert [(answer[0], answer[2]) for answer in ours[:3]] == [(each, FULL) for each in DIALECTS]
    # The switch spoke only ANSI, and its PVCs were active.
    assert ([(*answer[:4], list(answer[4])) for answer in ours if answer[0] == "ansi"]
            == [(*real[:4], list(real[4])) for _, real in messages if real[1] == STATUS])


def test_our_own_pause_is_no_error_and_a_failed_reload_changes_nothing(lab):
    ce = lab.enter_context(FrameRelayCe())
    pe = lone_pe(lab, ce, t391="300ms", t392="400ms").start()
    ce.wait_active(102, False)
    pe.signal(signal.SIGSTOP)
    goal = ce.polls + 15
    wait_for(lambda: ce.polls >= goal)
    pe.signal(signal.SIGCONT)
    assert wait_for(lambda: links(pe)["fr0"], {"enquiries_rx": lambda count: count >= 15})[
        "lmi_state"] == "up"

    link = pe.config["link"][0]
    for wrong, words in (({"interface": "absent0"}, "interface absent0: No such device"),
                         ({"local": link["remote"], "remote": link["local"]}, "already in use")):
        pe.config["link"] = [{**link, **wrong}]
        pe.write_config()
        refusal = pe.ctl("reload", expect=None)
        assert refusal.returncode and words in refusal.stderr
    answers = len(ce.heard)
    wait_for(lambda: len(ce.heard) > answers)
