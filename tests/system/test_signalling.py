# SPDX-License-Identifier: BSD-3-Clause
"""Two daemons signal PWs by LDP and L2TPv3, on Linux interfaces and on memif through the TAP."""

import re
import signal

import pytest

from harness import config
from harness.frames import customer_frame, tagged
from harness.lab import INTERFACE, bring_up, join
from harness.peer import Listener, Wire, number
from harness.relay import unreliable_relay
from harness.transit import EAST, WEST
from harness.wait import wait_for

pytestmark = pytest.mark.root

CIRCUIT, SECRET = "cust", "between-us"
ONCE = "count 1 timeout 10s"
PEERS = {"ldp": ("ldp", "mpls"), "ip": ("l2tp", "l2tp-ip"), "udp": ("l2tp", "l2tp-udp")}
MPLS_CV = ["icmp-ping", "lsp-ping", "bfd-raw", "sbfd-udp"]
L2TP_CV = ["icmp-ping", "bfd-raw", "sbfd-udp"]
# name: (peer, the CC and CV types that RFC 5085, 5885, 7708 and 7885 select)
WORKING = {"fec128": ("ldp", "ach", MPLS_CV),
           "fec129": ("ldp", "ach", MPLS_CV),
           "no-cw": ("ldp", "gal", MPLS_CV),
           "narrow": ("ldp", "ttl", ["lsp-ping", "bfd-udp", "sbfd-udp"]),
           "over-ip": ("ip", "v-bit", L2TP_CV),
           "over-udp": ("udp", "v-bit", L2TP_CV)}
IDS = {name: pw_id for pw_id, name in enumerate([*WORKING, "jumbo", "disjoint"], 1)}


def addresses(peer, v6):
    first = 10 * list(PEERS).index(peer) + 1
    return [f"{'2001:db8::' if v6 else '192.0.2.'}{first + side}" for side in (0, 1)]


def peer_table(side, name, v6=False, **keys):
    return config.routed_peer(side, name, addresses(name, v6), psn=PEERS[name][1], **keys)


def pw_tables(side):
    special = {"fec129": {"fec129": {"agi": "65000:1", "local_aii": 7 + side,
                                     "remote_aii": 8 - side}},
               "no-cw": {"control_word": side == 0},
               "narrow": {"cc": ["ttl"], "cv": WORKING["narrow"][2]} if side else {}}
    tables = []
    for name, (peer, *_) in WORKING.items():
        pw_id, protocol = IDS[name], PEERS[peer][0]
        sbfd = config.timers(discriminator=config.label(side, pw_id))
        if protocol == "ldp":  # L2TPv3 learns it
            sbfd["target"] = config.label(1 - side, pw_id)
        tables.append(config.signalled_pw(name, pw_id, protocol, peer=peer, sbfd=sbfd,
                                          ac={"port": CIRCUIT, "vlan": pw_id},
                                          **special.get(name, {})))
    return tables + [
        config.signalled_pw("jumbo", IDS["jumbo"], peer="ldp", mtu=(1500, 9000)[side]),
        config.signalled_pw("disjoint", IDS["disjoint"], peer="ldp", cc=[("ach", "ttl")[side]])]


class Pair:
    """On memif the test gives the kernel no address and no route: the daemons do."""

    def __init__(self, lab, memif, v6, authenticated):
        self.namespaces = [lab.namespace(), lab.namespace()] if memif else lab.veth()
        self.wire = None if memif else Wire(lab, self.namespaces[1], both_ways=True)
        secrets = {"ldp": {"ldp": {"password": SECRET}},
                   "ip": {"l2tp": {"secret": SECRET, "digest": "md5"}},
                   "udp": {"l2tp": {"secret": SECRET, "digest": "sha1"}}} if authenticated else {}
        self.daemons, self.customers = [], []
        for side, namespace in enumerate(self.namespaces):
            customer = lab.namespace(quiet=True)
            join(namespace, customer, CIRCUIT)
            self.customers.append(Wire(lab, customer, CIRCUIT))
            device = lab.memif(side) if memif else f"linux:{INTERFACE}"
            settings = config.pe(side, device, pw_tables(side))
            settings["port"].append(config.circuit_port(CIRCUIT))
            settings["peer"] = [peer_table(side, name, v6, **secrets.get(name, {}))
                                for name in PEERS]
            if not memif:
                settings["node"]["label_range"] = [config.label(side, 0), config.label(side, 999)]
                for peer in settings["peer"]:
                    namespace.add_address(peer["local_address"], INTERFACE)
            self.daemons.append(lab.daemon(settings, namespace=namespace).start())

    def wait_working(self):
        expected = {name: {"state": "up", "signalled": True, "verified": True, "cc": cc,
                           "cv": lambda seen, cv=cv: sorted(seen) == sorted(cv),
                           "bfd": {"state": "up"}, "sbfd": {"initiator": {"state": "up"}}}
                    for name, (_, cc, cv) in WORKING.items()}
        for daemon in self.daemons:
            for name, keys in expected.items():
                daemon.wait_pw(name, **keys)

    def assert_all_is_well(self):
        self.wait_working()
        self.assert_ends_agree()
        self.assert_pings_answer()
        self.assert_data_flows()

    def assert_ends_agree(self):
        near, far = [daemon.pws() for daemon in self.daemons]
        for name, (peer, *_) in WORKING.items():
            demultiplexer = "label" if peer == "ldp" else "session"
            for one, other in ((near[name], far[name]), (far[name], near[name])):
                assert one[f"remote_{demultiplexer}"] == other[f"local_{demultiplexer}"] > 0
                assert one["vccv"]["received"] == other["vccv"]["advertised"]
                assert one["control_word"] == (name != "no-cw")

    def assert_pings_answer(self):
        for daemon in self.daemons:
            for name, (_, _, cv) in WORKING.items():
                kinds = [each.split("-")[0] for each in cv if not each.startswith("bfd")]
                for kind in kinds + ["lsp reply-mode 2"] * ("lsp" in kinds):
                    assert daemon.ask(f"ping {name} {kind} {ONCE}")["received"] == 1

    def assert_data_flows(self):
        frames = {tagged(customer_frame(fill=bytes([IDS[name]])), IDS[name]) for name in WORKING}
        for source, sink in (self.customers, self.customers[::-1]):
            with Listener(sink) as listener:
                for frame in frames:
                    source.send(frame)
                wait_for(lambda: frames - set(listener.heard), set())

    def identities(self, names):
        """What changes if a PW is signalled anew or falls."""
        return [[(row["since"], row["bfd"]["discriminator"], row["bfd"]["down_events"])
                 for name, row in daemon.pws().items() if name in names] for daemon in self.daemons]


@pytest.fixture(scope="module")
def pair(module_lab):
    return Pair(module_lab, memif=False, v6=False, authenticated=True)


@pytest.mark.parametrize("memif, v6, authenticated, killed", [
    pytest.param(False, True, False, 0, id="linux-ipv6"),
    pytest.param(True, False, False, 0, id="memif-ipv4"),
    pytest.param(True, True, True, 1, id="memif-ipv6-authenticated")])
def test_pws_work_and_again_after_a_kill(lab, memif, v6, authenticated, killed):
    pair = Pair(lab, memif, v6, authenticated)
    pair.assert_all_is_well()
    pair.daemons[killed].stop(signal.SIGKILL)
    wait_for(pair.daemons[1 - killed].pws, {name: {"state": "down"} for name in WORKING})
    pair.daemons[killed].start()
    pair.assert_all_is_well()


def test_pws_work(pair):
    pair.assert_all_is_well()


def test_mismatches_are_explained(pair):
    near, far = pair.daemons
    near.wait_pw("jumbo", state="down", reason="MTU mismatch: local 1500, remote 9000")
    far.wait_pw("jumbo", state="down", reason="MTU mismatch: local 9000, remote 1500")
    near.wait_pw("disjoint", state="up", verified=False, cc=None,
                 vccv={"note": lambda note: "local ach, remote ttl" in note})


def test_show(pair):
    pair.wait_working()
    daemon = pair.daemons[0]
    wait_for(lambda: daemon.signalling("ldp", "ldp"), {
        "state": "operational", "role": "passive", "lsr_id": config.ADDRESSES[1],
        "md5": True, "pws": 6, "pws_bound": 5})
    for transport, digest in (("ip", "md5"), ("udp", "sha1")):
        wait_for(lambda: daemon.signalling("l2tp", transport), {
            "state": "established", "transport": transport, "pws": 1, "pws_bound": 1,
            "digest": digest, "remote_host": config.ADDRESSES[1],
            "remote_id": pair.daemons[1].signalling("l2tp", transport)["local_id"]})

    texts = {topic: daemon.ctl(f"show {topic}").stdout
             for topic in ("ldp", "l2tp", "pw narrow", "pw jumbo", "pw disjoint")}
    assert "operational" in texts["ldp"] and daemon.config["peer"][0]["address"] in texts["ldp"]
    assert texts["l2tp"].count("established") == 2
    for line in ("Advertised +Received +Selected", "0x07 ach.* 0x04 ttl +0x04 ttl",
                 "0xd7 icmp-ping.* 0x46 lsp-ping.* 0x46 lsp-ping"):
        assert re.search(line, texts["pw narrow"])
    assert "MTU mismatch: local 1500, remote 9000" in texts["pw jumbo"]
    assert re.search(r"Signalled +yes", texts["pw disjoint"])
    assert re.search(r"Verified by OAM +no", texts["pw disjoint"])
    assert SECRET not in "".join(texts.values()) + daemon.log()


def test_reload_signals_only_the_changed_pws_anew(pair):
    pair.wait_working()
    near, far = pair.daemons
    others = ["fec129", "no-cw", "narrow", "over-ip"]
    before = pair.identities(others)
    tables = {table["name"]: table for table in near.config["pw"]}
    tables["fec128"]["control_word"] = False
    tables["over-udp"]["cv"] = ["bfd-udp"]
    assert near.reload()["changed"] == 2
    for daemon in pair.daemons:
        daemon.wait_pw("fec128", state="up", control_word=False, cc="gal")
        daemon.wait_pw("over-udp", state="up", cv=["bfd-udp"])

    near.config["pw"] = pw_tables(0)
    near.reload()
    pair.wait_working()
    assert pair.identities(others) == before


def test_clear_restarts_one_peer(pair):
    pair.wait_working()
    near, far = pair.daemons
    before = pair.identities(["over-ip"])
    for protocol, peer in (("ldp", "ldp"), ("l2tp", "udp")):
        resets = far.signalling(protocol, peer)["resets"]
        assert near.ask(f"clear {protocol} {peer}") == {"peer": peer}
        wait_for(lambda: far.signalling(protocol, peer)["resets"] > resets)
        assert "nobody" in near.ctl(f"clear {protocol} nobody", expect=1).stderr
    pair.wait_working()
    assert pair.identities(["over-ip"]) == before


def forget_unanswered_calls(wire):
    """tshark takes its nonce from the first SCCRQ, even from one that lost the tie."""
    wire.stop()
    rows = wire.tshark("l2tp.avp.message_type <= 2", "frame.number", "l2tp.ccid",
                       "l2tp.avp.assigned_control_conn_id")
    answered = {int(header_id, 0) for _, header_id, _ in rows}
    lost = {int(frame) for frame, header_id, own_id in rows
            if int(header_id, 0) == 0 and int(own_id) not in answered}
    wire.frames = [frame for place, frame in enumerate(wire.frames, 1) if place not in lost]


@pytest.mark.parametrize("v6, authenticated", [(False, True), (True, False)], ids=["ipv4", "ipv6"])
def test_tshark_reads_every_message(lab, v6, authenticated):
    pair = Pair(lab, False, v6, authenticated)
    pair.wait_working()
    near, far = pair.daemons
    near.config["pw"] = [table for table in near.config["pw"]
                         if table["name"] not in ("fec129", "over-ip")]
    # The table also keeps the connection, now that it has no PW.
    near.config["peer"][1].setdefault("l2tp", {})["hello"] = "100ms"
    near.reload()
    wait_for(far.pws, {name: {"signalled": False} for name in ("fec129", "over-ip")})
    next(table for table in far.config["pw"] if table["name"] == "no-cw")["control_word"] = True
    far.reload()
    near.wait_pw("no-cw", state="up", control_word=True)
    heard = far.signalling("l2tp", "ip")["messages_rx"]
    wait_for(lambda: far.signalling("l2tp", "ip")["messages_rx"] > heard + 1)
    near.stop()
    wait_for(far.summary, {"pw": {"signalled": 0}})

    forget_unanswered_calls(pair.wire)
    secret = ["-o", f"l2tp.shared_secret:{SECRET}"] if authenticated else []
    seen = pair.wire.dissect("(ldp || l2tp.type == 1) && !icmp && !icmpv6", *secret)
    assert seen.complaints() == []
    # Notification, Hello, Initialization, KeepAlive, Address; Mapping, Request, Withdraw, Release.
    assert seen.numbers("ldp.msg.type") == {1, 0x100, 0x200, 0x201, 0x300, *range(0x400, 0x404)}
    # SCCRQ, SCCRP, SCCCN, StopCCN, Hello, ICRQ, ICRP, ICCN, CDN and ACK.
    assert seen.numbers("l2tp.avp.message_type") >= {1, 2, 3, 4, 6, 10, 11, 12, 14, 20}
    assert bool(seen.holding("l2tp.avp.message_digest")) == authenticated

    def vccv_bytes(tree, prefix):
        return tuple(number(tree, f"{prefix}.vccv.{bit}", "unmaskedvalue")
                     for bit in ("cctype_cw", "cvtype_lspping"))

    offers = {(number(fec, "ldp.msg.tlv.fec.pw.pwid"),
               *vccv_bytes(fec, "ldp.msg.tlv.fec.vc.intparam"))
              for fec in seen.holding("ldp.msg.tlv.fec.pw.pwid")
              if any("vccv" in field.get("name") for field in fec.iter())}
    # The C bit rules out either CC type 1 or type 4 (RFC 7708 section 6).
    assert {offer[1:] for offer in offers if offer[0] == IDS["fec128"]} == {(0x07, 0xd7)}
    assert offers >= {(IDS["no-cw"], 0x0e, 0xd7), (IDS["narrow"], 0x04, 0x46)}
    assert {vccv_bytes(parameter, "ldp.msg.tlv.intparam")  # FEC 129 has them in a TLV
            for parameter in seen.holding("ldp.msg.tlv.intparam.id")
            if number(parameter, "ldp.msg.tlv.intparam.id") == 0x0c} == {(0x07, 0xd7)}
    avps = {(number(avp, "l2tp.avp.type"), avp.get("value")[12:])
            for avp in seen.holding("l2tp.avp.type")}
    assert {value for kind, value in avps if kind == 96} == {"01d5"}
    assert {int(value, 16) for kind, value in avps if kind == 102} == {
        config.label(side, IDS[name]) for side in (0, 1) for name in ("over-ip", "over-udp")}


def l2tp_daemons(lab, namespaces, count, settings_of):
    """Not started; each has `count` PWs over IP, and as many over UDP."""
    daemons = []
    for side, namespace in enumerate(namespaces):
        settings = config.pe(side, f"linux:{INTERFACE}", [
            config.signalled_pw(peer, 1, "l2tp", peer=peer, count=count, bfd=config.timers(500))
            for peer in ("ip", "udp")])
        settings["peer"] = [peer_table(side, name, l2tp=settings_of(side))
                            for name in ("ip", "udp")]
        for peer in settings["peer"]:
            namespace.add_address(peer["local_address"], INTERFACE)
        daemons.append(lab.daemon(settings, namespace=namespace))
    return daemons


def test_l2tp_survives_lost_repeated_and_reordered_messages(lab):
    *pes, middle = [lab.namespace(quiet=True) for _ in range(3)]
    for pe, name, mac in zip(pes, (WEST, EAST), config.MACS):
        join(pe, middle, far_name=name)
        pe.ip(f"link set {INTERFACE} address {mac}")
    fates = unreliable_relay(lab, middle)
    daemons = bring_up(*l2tp_daemons(
        lab, pes, 10, lambda side: {"secret": SECRET, "retransmit": "100ms", "window": 8}))
    for transport in ("ip", "udp"):
        assert all(fates[transport, fate] > 2 for fate in ("lost", "repeated", "reordered"))
        rows = [daemon.signalling("l2tp", transport) for daemon in daemons]
        assert [(row["pws_bound"], row["resets"]) for row in rows] == [(10, 0)] * 2
        assert sum(row["retransmissions"] for row in rows) > 0


def test_l2tp_with_a_wrong_secret_says_so(lab):
    daemons = [daemon.start() for daemon in l2tp_daemons(
        lab, lab.veth(), 2, lambda side: {"secret": f"{SECRET}-{side}"})]
    for daemon in daemons:
        for transport in ("ip", "udp"):
            wait_for(lambda: daemon.signalling("l2tp", transport), {
                "pws_bound": 0, "last_error": lambda text: "digest" in (text or "").lower()})
    daemons[0].config["peer"] = [{**peer, "l2tp": {"secret": f"{SECRET}-1"}}
                                 for peer in daemons[0].config["peer"]]
    daemons[0].reload()
    for daemon in daemons:
        daemon.wait_all_up()
