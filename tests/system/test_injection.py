# SPDX-License-Identifier: BSD-3-Clause
"""Text of ours or of a peer stays text: in views, logs, JSON and metrics."""

import socket
import struct

import pytest

from harness import config
from harness.lab import INTERFACE
from harness.outputs import all_output, metrics_on_loopback
from harness.process import PWOAMCTL, run
from harness.rpc import Rpc
from harness.wait import DEADLINE_S, wait_for

CONTROLS = ["\x1b[2J", "\x9b2J", "\rFORGED", "\nFORGED", "\x7f", "\u202e", "\u2066", "\u2028"]
HOSTILE = "".join(CONTROLS).encode() + b'\xff\0"}'
NEAR, FAR = config.ADDRESSES


def assert_harmless(text):
    for line in text.split("\n"):
        assert line.isprintable() and not line.startswith("FORGED"), repr(line)


def test_our_own_text(lab):
    daemon = lab.daemon(config.looped_pe()).start()
    client = Rpc(lab, daemon)
    for control in CONTROLS:
        text = f"a{control}"
        daemon.config = config.pe(0, f"linux:{text}", [
            config.signalled_pw(text, 1, description=text, **{f'"\\u{ord(control[0]):04x}"': 1})],
            hostname=text, read_group=text)
        errors = daemon.run_to_exit("--check", expect=2).stderr
        assert errors.count("holds a control character") == 5
        assert_harmless(errors + daemon.ctl("reload", expect=2).stderr)
        for words in (["show", "pw", text], ["add", "pw", text], [text],
                      ["set", "pw", "acme", "description", text]):
            result = run(PWOAMCTL, "--socket", daemon.socket, *words, expect=None)
            assert result.returncode != 0
            assert_harmless(result.stdout + result.stderr)

        # A file's name may hold anything.
        path = lab.folder / text
        path.write_text("a secret")
        client.call("config.set", kind="peer", name="far",
                    settings={"ldp.password_file": str(path)})
        assert_harmless(daemon.ctl("show config candidate").stdout + daemon.ctl("diff").stdout)
        client.call("config.discard")
    assert_harmless(daemon.ctl("show events").stdout + daemon.log())


def tlv(kind, *parts):
    value = b"".join(parts)
    return struct.pack("!HH", kind, len(value)) + value


def ldp_pdu(kind, *tlvs):
    return tlv(1, socket.inet_aton(FAR), b"\0\0", tlv(kind, b"\0\0\0\1", *tlvs))


def avp(kind, value):
    return struct.pack("!HHH", 0x8000 | 6 + len(value), 0, kind) + value


def l2tp_control(kind, connection, ns, *avps):
    body = avp(0, struct.pack("!H", kind)) + b"".join(avps)
    return struct.pack("!HHIHH", 0xc803, 12 + len(body), connection, ns, min(ns, 1)) + body


def bound(lab, namespace, kind, port):
    made = lab.enter_context(namespace.call(lambda: socket.socket(type=kind)))
    made.settimeout(DEADLINE_S)
    made.bind((FAR, port))
    return made


def describe_by_ldp(lab, far):
    hellos = bound(lab, far, socket.SOCK_DGRAM, 646)
    hellos.recv(2000)
    hellos.sendto(ldp_pdu(0x100, tlv(0x400, struct.pack("!HH", 45, 0xc000))), (NEAR, 646))
    session = bound(lab, far, socket.SOCK_STREAM, 0)
    session.connect((NEAR, 646))
    parameters = struct.pack("!BBHBB", 1, 4, 1500, 3, 2 + len(HOSTILE)) + HOSTILE
    fec = struct.pack("!BHBII", 0x80, 0x8005, 4 + len(parameters), 0, 1) + parameters
    session.sendall(
        ldp_pdu(0x200, tlv(0x500, struct.pack("!HHI4sH", 1, 180, 0, socket.inet_aton(NEAR), 0)))
        + ldp_pdu(0x201) + ldp_pdu(0x400, tlv(0x100, fec), tlv(0x200, struct.pack("!I", 999))))


@pytest.mark.root
def test_a_peers_text(lab):
    near, far = lab.veth()
    near.add_address(NEAR, INTERFACE)
    far.add_address(FAR, INTERFACE)
    settings = config.pe(0, f"linux:{INTERFACE}", [
        config.signalled_pw("acme", 1), config.signalled_pw("tunnelled", 2, "l2tp", peer="lcce")],
        log_level="debug")
    settings["peer"] = [config.routed_peer(0), config.routed_peer(0, "lcce", psn="l2tp-udp")]
    settings["metrics"] = metrics_on_loopback()
    l2tp = bound(lab, far, socket.SOCK_DGRAM, 1701)
    daemon = lab.daemon(settings, namespace=near).start()
    monitor = lab.process("monitor", [PWOAMCTL, "--socket", daemon.socket, "monitor"])
    wait_for(monitor.log)

    describe_by_ldp(lab, far)
    daemon.wait_pw(remote={"description": lambda text: text and "FORGED" in text})

    request = l2tp.recv(2000)
    at = request.index(b"\0\0\0\x3d", 12) + 4  # the Assigned Control Connection ID
    connection = int.from_bytes(request[at:at + 4], "big")

    def send(kind, ns, *avps):
        l2tp.sendto(l2tp_control(kind, connection, ns, *avps), (NEAR, 1701))

    send(2, 0, avp(7, HOSTILE), avp(8, HOSTILE), avp(60, socket.inet_aton(FAR)),
         avp(61, b"\0\0\0\7"), avp(62, b"\0\5"))
    wait_for(lambda: daemon.signalling("l2tp", "lcce")["remote_host"],
             lambda host: "FORGED" in host)
    send(10, 1, avp(63, b"\0\0\0\7"), avp(64, bytes(4)), avp(15, bytes(4)), avp(68, b"\0\5"),
         avp(66, HOSTILE), avp(71, b"\0\3"))
    shown = all_output(daemon, near)
    assert "\\x1b[2J" in shown
    assert_harmless(shown)

    send(4, 2, avp(1, b"\0\2\0\6" + HOSTILE), avp(61, b"\0\0\0\7"))
    for log in monitor.log, daemon.log:
        wait_for(log, lambda text: "FORGED" in text.partition("StopCCN")[2])
    assert_harmless(all_output(daemon, near) + monitor.log_path.read_bytes().decode())
