# SPDX-License-Identifier: BSD-3-Clause
"""Each way of telling the peer of a defect, judged by the RFCs' bytes and by tshark."""

import struct

import pytest

from harness import config
from harness.frames import UP, AchChannel, ach, ethernet, mpls, split_mpls
from harness.lab import INTERFACE, bring_up, join
from harness.peer import Listener, Peer, Wire, number
from harness.wait import wait_for

pytestmark = pytest.mark.root

CIRCUIT, GAL, CHANNEL_STATUS = "cust", 13, 0x0027
AC_RECEIVE, PSN_RECEIVE, PSN_TRANSMIT = 0x02, 0x08, 0x10
GROUP, GROUP_SIZE = 7, 20


def add_circuit_port(lab, namespace, settings):
    join(namespace, lab.namespace(quiet=True), CIRCUIT)
    settings["port"].append(config.circuit_port(CIRCUIT))


def on_vlan(vlan):
    return {"port": CIRCUIT, "vlan": vlan}


def status_message(status, refresh, flags=0):
    """RFC 6478 section 5.1."""
    return ach(CHANNEL_STATUS) + struct.pack("!HBBHHI", refresh, 8, flags, 0x096A, 4, status)


def status_listener(wire, pw_id):
    """Hears (labels with their TTLs, message)."""
    def pick(frame):
        _, entries, rest = split_mpls(frame)
        ours = entries and entries[0][0] == config.label(1, pw_id)
        return ([(label, ttl) for label, _, ttl in entries], rest[:16]) if ours else None

    return Listener(wire, pick)


@pytest.fixture(scope="module")
def static(module_lab):
    near, far = module_lab.veth(quiet=True)
    messages = {"cv": ["icmp-ping"], "status_messages": {"refresh": "2s"}}
    settings = config.pe(0, f"linux:{INTERFACE}", [
        config.pw(0, "bfd", 1, cv=["bfd-raw-status"], ac=on_vlan(1)),
        config.pw(0, "cw", 2, ac=on_vlan(2), **messages),
        config.pw(0, "bare", 3, ac=on_vlan(3), control_word=False, cc=["ttl"], **messages)])
    for table in settings["pw"][1:]:
        del table["bfd"]
    add_circuit_port(module_lab, near, settings)
    wire = Wire(module_lab, far)
    return module_lab.daemon(settings, namespace=near).start(), wire


def test_bfd_diagnostics_keep_the_session_up(static):
    daemon, wire = static
    with Peer(wire, AchChannel(1)) as peer:
        peer.bring_up()
        for command, diagnostic in (("fault ac bfd forward", 6), ("fault clear bfd", 0),
                                    ("tunnel far down rx", 8), ("tunnel far up", 0)):
            peer.say()
            daemon.ctl(command)
            peer.expect(state=UP, diagnostic=diagnostic)
        for diagnostic, defects in ((6, ["pw-forward"]), (8, ["pw-reverse"]), (0, [])):
            peer.say(diagnostic=diagnostic)
            daemon.wait_pw("bfd", defects=defects, bfd={"state": "up", "down_events": 0})
        assert {packet.diagnostic for packet in peer.heard[peer.mark:]} <= {0}


@pytest.mark.parametrize("name, pw_id, below", [("cw", 2, []), ("bare", 3, [GAL])])
def test_status_messages_are_acknowledged_and_refreshed(static, name, pw_id, below):
    daemon, wire = static
    labels = [(label, 1) for label in (config.label(1, pw_id), *below)]

    def send(message):
        wire.send(ethernet(mpls(config.label(0, pw_id), *below, ttl=1) + message))

    with status_listener(wire, pw_id) as listener:
        def expect(message):
            wait_for(lambda: (labels, message) in listener.heard)

        daemon.ctl(f"fault ac {name} forward")
        expect(status_message(AC_RECEIVE, 2))
        send(status_message(AC_RECEIVE, 1, flags=0x80))
        expect(status_message(AC_RECEIVE, 1))
        daemon.ctl(f"fault clear {name}")
        send(status_message(PSN_RECEIVE, 600))
        expect(status_message(PSN_RECEIVE, 600, flags=0x80))
        daemon.wait_pw(name, defects=["pw-reverse"])
        send(status_message(0, 600))
        expect(status_message(0, 0, flags=0x80))
        daemon.wait_pw(name, defects=[])
    assert ("0x0002", "") in wire.tshark(f"pw_oam && mpls.label == {labels[0][0]}",
                                         "pw_oam.code", "_ws.malformed")


def test_the_peers_status_outlasts_a_reload_and_then_lapses(static):
    daemon, wire = static
    header = mpls(config.label(0, 2), ttl=1)
    with daemon.dropping({"bad-status": 1}):
        wire.send(ethernet(header + ach(CHANNEL_STATUS) + bytes(4)))
    wire.send(ethernet(header + status_message(AC_RECEIVE, 600)))
    daemon.wait_pw("cw", defects=["pw-forward"])
    daemon.reload()
    assert daemon.pw("cw")["defects"] == ["pw-forward"]
    wire.send(ethernet(header + status_message(AC_RECEIVE, 1)))
    daemon.wait_pw("cw", state="up", defects=[])


@pytest.fixture(scope="module")
def signalled(module_lab):
    namespaces = module_lab.veth()
    wire = Wire(module_lab, namespaces[1], both_ways=True)
    daemons = []
    for side, namespace in enumerate(namespaces):
        settings = config.pe(side, f"linux:{INTERFACE}", [
            config.signalled_pw("tlv", 1, ac=on_vlan(1)),
            config.signalled_pw("old", 2, ac=on_vlan(2), status_tlv=side == 0),
            config.signalled_pw("sli", 3, "l2tp", ac=on_vlan(3), peer="l2tp"),
            config.signalled_pw("many", 100, count=GROUP_SIZE, group_id=GROUP)])
        settings["peer"] = [
            config.routed_peer(side, ldp={"group_status": True}),
            config.routed_peer(side, "l2tp", ["192.0.2.11", "192.0.2.12"], psn="l2tp-udp")]
        for peer in settings["peer"]:
            namespace.add_address(peer["local_address"], INTERFACE)
        add_circuit_port(module_lab, namespace, settings)
        daemons.append(module_lab.daemon(settings, namespace=namespace))
    return *bring_up(*daemons), wire


def test_ldp_status_withdrawal_and_group_notification(signalled):
    near, far, wire = signalled
    wire.frames.clear()
    for name in ("tlv", "old"):
        near.ctl(f"fault ac {name} forward")
    far.wait_pw("tlv", defects=["pw-forward"], remote={"status": AC_RECEIVE})
    far.wait_pw("old", defects=["pw-forward"], remote_label=None)
    near.ctl("tunnel far down tx")
    far.wait_pw(f"many-{GROUP_SIZE - 1}", remote={"status": PSN_TRANSMIT})
    for command in ("tunnel far up", "fault clear tlv", "fault clear old"):
        near.ctl(command)
    far.wait_all_up()

    ours = wire.dissect(f"ldp && ip.src == {config.ADDRESSES[0]}")
    assert ours.complaints() == []
    sent = [bytes.fromhex("".join(field.get("value") for field in message))
            for message in ours.holding("ldp.msg.type")]
    # RFC 8077 section 6.3.2: Status, PW Status, and the FEC without parameters.
    notification = "0300000a 00000028 00000000 0000 896a0004 {:08x} 0100 {}"
    for status, fec in ((AC_RECEIVE, "000c 80 8005 04 00000000 00000001"),
                        (PSN_TRANSMIT, f"0008 80 8005 00 {GROUP:08x}")):
        assert any(message.endswith(bytes.fromhex(notification.format(status, fec)))
                   for message in sent), sent
    withdrawn = [number(message, "ldp.msg.tlv.fec.pw.pwid")
                 for message in ours.holding("ldp.msg.type")
                 if number(message, "ldp.msg.type") == 0x402]
    assert withdrawn == [2]


def test_l2tp_sli_has_the_bits_of_rfc_5641(signalled):
    near, far, wire = signalled
    for command, status, circuit_status in (
            ("fault ac sli forward", AC_RECEIVE, 0x04), ("fault clear sli", 0, 0x01),
            ("tunnel l2tp down rx", PSN_RECEIVE, 0x10), ("tunnel l2tp up", 0, 0x01)):
        with Listener(wire) as listener:
            near.ctl(command)
            far.wait_pw("sli", remote={"status": status})
            sli = bytes.fromhex("8008 0000 0000 0010")
            avp = struct.pack("!HHH", 0, 71, circuit_status)
            wait_for(lambda: any(sli in frame and avp in frame for frame in listener.heard))
    assert wire.dissect("l2tp.avp.message_type == 16").complaints() == []
