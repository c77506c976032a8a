# SPDX-License-Identifier: BSD-3-Clause
"""A marker, used as every kind of secret, comes out nowhere but in the saved file."""

import json
import os
import stat
from pathlib import Path

import pytest

from harness import config
from harness.lab import INTERFACE
from harness.outputs import all_output, metrics_on_loopback
from harness.process import PWOAMCTL, run
from harness.rpc import Rpc
from harness.wait import wait_for

MARKER = "Zq7Xv9Kw"
CHAIN = '[[keychain]]\nname = "k"\n'
PEER = '[[peer]]\nname = "p"\naddress = "192.0.2.9"\nport = "core"\n'
PLACES = [CHAIN + 'keys = [{ id = 1, type = "md5", secret = VALUE }]',
          CHAIN + '[[keychain.keys]]\nid = 1\ntype = "md5"\nhex_secret = VALUE',
          CHAIN.replace("[[k", "[[ k") + 'keys = [{ id = 1, type = "md5", key = VALUE }]',
          PEER + "ldp.password = VALUE", PEER + "  ldp = { pasword = VALUE }",
          PEER + '[peer . "l2tp"]\nsecert = VALUE', PEER + "l2tp = VALUE"]
MALFORMED = ["@", '"@', "'@", '"@" "@"', '"@\\q"', "\u201c@\u201d", '["@"]', "{ a = @ }", "1@",
             f'"{"@" * 40}"', '"""\n[x\n@\\q"""', '"@\x01"']


def assert_no_marker(text):
    assert MARKER.lower() not in text.lower() and MARKER.encode().hex() not in text.lower()


def test_no_error_in_a_file_quotes_a_secret(lab):
    daemon = lab.daemon(config.pe(0, "loopback", [], log_level="debug")).start()
    good = daemon.config_path.read_text()
    client = Rpc(lab, daemon)
    for place in PLACES:
        for value in MALFORMED:
            faulty = place.replace("VALUE", value.replace("@", MARKER))
            daemon.config_path.write_text(f"{good}{faulty}\n")
            assert_no_marker(json.dumps(client.ask("reload")["error"]))
        assert_no_marker(run(*daemon.command, "--check", expect=2).stderr)

    for content in MARKER * 40, MARKER * 1000:
        (lab.folder / "key").write_text(content)
        daemon.config_path.write_text(f'{good}{PEER}ldp.password_file = "key"\n{CHAIN}'
                                      'keys = { id = 1, type = "md5", hex_secret_file = "key" }')
        assert_no_marker(json.dumps(client.ask("reload")["error"]))

    client.socket.sendall(f'{{"params": {{"ldp.password": "{MARKER}\\q"}}}}\n'.encode())
    assert_no_marker(client.read()["error"]["message"])
    assert_no_marker(daemon.ctl("show events count 1000").stdout)
    daemon.stop()
    assert_no_marker(daemon.log())


def test_no_error_in_a_command_quotes_a_secret(lab):
    daemon = lab.daemon(config.looped_pe()).start()
    for line in (f"set peer far ldp.password {MARKER * 40}", f"set peer far ldp.password={MARKER}",
                 f"set peer far ldp.pasword {MARKER}", f"set peer far ldp.password a {MARKER}",
                 f"set peer far ldp.password a {MARKER} b", f'set peer far l2tp.secret "{MARKER}',
                 f"set peer far ldp {MARKER}", f"set peer nobody l2tp.secret {MARKER}",
                 f"delete peer far ldp.password {MARKER}", f"set pere far ldp.password {MARKER}",
                 f"set peer ldp.password {MARKER}", f"set pw acme ldp.password {MARKER}"):
        result = run(PWOAMCTL, "--socket", daemon.socket, input=line + "\n", expect=None)
        assert result.returncode != 0, line
        assert_no_marker(result.stdout + result.stderr)


def test_a_capture_is_private_even_in_an_old_file(lab):
    daemon = lab.daemon(config.looped_pe()).start()
    path = lab.folder / "old.pcap"
    path.touch()
    path.chmod(0o666)
    daemon.ctl(f"capture acme {path} count 1")
    assert path.stat().st_size > 0 and stat.S_IMODE(path.stat().st_mode) == 0o600


@pytest.mark.root
def test_secrets_in_use_are_shown_nowhere_and_saved_privately(lab):
    (lab.folder / "key").write_text(MARKER + "\n")
    daemons, namespaces = [], lab.veth()
    for side, namespace in enumerate(namespaces):
        def secret(key):
            return {f"{key}_file": "key"} if side else {key: MARKER}

        namespace.add_address(config.ADDRESSES[side], INTERFACE)
        settings = config.pe(side, f"linux:{INTERFACE}", [
            config.signalled_pw("acme", 1, bfd=config.timers(keychain="password")),
            config.signalled_pw("tunnelled", 2, "l2tp", peer="lcce",
                                bfd=config.timers(keychain="sha1"))], log_level="debug")
        settings["keychain"] = [
            {"name": kind, "keys": [{"id": 1, "type": kind, **secret("secret")}]}
            for kind in ("password", "sha1")]
        settings["peer"] = [config.routed_peer(side, ldp=secret("password")),
                            config.routed_peer(side, "lcce", psn="l2tp-udp", l2tp=secret("secret"))]
        settings["metrics"] = metrics_on_loopback()
        daemons.append(lab.daemon(settings, namespace=namespace).start())
    for daemon in daemons:
        daemon.wait_all_up()

    near = daemons[0]
    near.script([f"set peer lcce l2tp.secret {MARKER}2", "commit"])
    wait_for(lambda: near.signalling("l2tp", "lcce")["last_error"], lambda why: "secret" in why)
    near.ask("reload")
    near.script([f"set peer far ldp.password {MARKER}3"])
    for daemon, namespace in zip(daemons, namespaces):
        assert_no_marker(all_output(daemon, namespace))
    for command in "show config replaced", "show config candidate", "diff":
        assert "<concealed>" in near.ctl(command).stdout
        assert_no_marker(near.ctl(command).stdout)

    os.chmod(near.config_path, 0o666)
    near.script(["commit", "save"])
    assert f"{MARKER}3" in near.config_path.read_text()
    for path in near.config_path, Path(f"{near.config_path}.previous"):
        assert MARKER in path.read_text() and stat.S_IMODE(path.stat().st_mode) == 0o600
    near.stop()
    assert_no_marker(near.log())
