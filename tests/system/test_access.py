# SPDX-License-Identifier: BSD-3-Clause
"""Who may use the socket, which files a client can have written, and how the programs are built."""

import json
import os
import re
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from harness import config
from harness.lab import bring_up
from harness.process import PWOAMCTL, PWOAMD, run
from harness.rpc import Rpc
from harness.wait import wait_for

OWNER, GUEST, READERS, OTHERS = 61001, 61002, 61003, 61004  # numbers that need no account
NOT_PERMITTED, TOO_MANY_CLIENTS = 6, 4
READ_ONLY = {"version", "complete", "subscribe", "config.status", "config.keys"}

# Credentials are those of the process that connects, so it does so on a socket that we keep.
CONNECT = "import socket, sys; [socket.socket(fileno=int(n)).connect(sys.argv[1]) " \
          "for n in sys.argv[2:]]"


def identity(user=GUEST, group=GUEST, groups=()):
    return {"user": user, "group": group, "extra_groups": list(groups)}


READER = identity(groups=[OTHERS, READERS])


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def open_lab(lab):
    """Other users may not be able to reach the build folder."""
    lab.folder.chmod(0o755)
    for program in PWOAMD, PWOAMCTL:
        shutil.copy(program, lab.folder)


def ctl(daemon, command, who, expect=0):
    return run(daemon.socket.parent / PWOAMCTL.name, "--socket", daemon.socket, *command.split(),
               expect=expect, **who)


def is_shut_out(daemon, who):
    return "Permission denied" in ctl(daemon, "show summary", who, expect=None).stderr


def clients(lab, daemon, who, count=1):
    made = [Rpc(lab, None) for _ in range(count)]
    numbers = [each.socket.fileno() for each in made]
    run(sys.executable, "-IS", "-c", CONNECT, daemon.socket, *numbers, pass_fds=numbers, **who)
    return made


@pytest.fixture(scope="module")
def shared(module_lab):
    open_lab(module_lab)
    settings = config.looped_pe()
    settings["node"]["read_group"] = READERS
    settings["pw"][0]["count"] = 3
    return bring_up(module_lab.daemon(settings))[0]


@pytest.mark.root
@pytest.mark.parametrize("user", [0, OWNER], ids=["root", "unprivileged"])
def test_the_socket_is_closed_until_a_group_is_named(lab, user):
    open_lab(lab)
    os.chown(lab.folder, user, user)
    daemon = lab.daemon(config.looped_pe(), program=lab.folder / PWOAMD.name, umask=0,
                        env={**os.environ, "XDG_RUNTIME_DIR": str(lab.folder)},
                        **identity(user, user)).start()
    assert mode(daemon.socket) == 0o600
    assert is_shut_out(daemon, READER) and is_shut_out(daemon, identity(group=user))
    ctl(daemon, "clear counters", identity(user, user))

    daemon.config["node"]["read_group"] = READERS
    daemon.reload()
    for who in READER, identity(group=READERS):
        assert "acme" in ctl(daemon, "show pw", who).stdout
    assert is_shut_out(daemon, identity(groups=[OTHERS, user]))
    subscriber, = clients(lab, daemon, READER)
    subscriber.call("subscribe", kind="fault")

    daemon.config["node"]["read_group"] = str(OTHERS)
    daemon.reload()
    assert subscriber.lines.read() == b""
    assert is_shut_out(daemon, identity(group=READERS))
    ctl(daemon, "show pw", identity(group=OTHERS))

    del daemon.config["node"]["read_group"]
    daemon.reload()
    assert is_shut_out(daemon, READER) and mode(daemon.socket) == 0o600
    daemon.socket.chmod(0o666)
    assert "permission denied: the socket is for" in ctl(daemon, "show pw", READER, 1).stderr


@pytest.mark.root
def test_a_reader_looks_and_changes_nothing(lab, shared):
    for command in ("show summary", "show pw acme-1", "show pw sort name", "show bfd", "top",
                    "show defects", "show events", "show counters", "show version"):
        assert ctl(shared, command, READER).stdout
    for command in "ping acme-1", "fault pw acme-1 drop-tx", "reload", "show config", "save":
        assert "your access is read-only" in ctl(shared, command, READER, expect=1).stderr

    reader, = clients(lab, shared, READER)
    methods = set(reader.call("version")["methods"])
    allowed = READ_ONLY | {name for name in methods if name.startswith(("show.", "list."))}
    refused = {name for name in methods
               if reader.ask(name, unknown=1)["error"]["code"] == NOT_PERMITTED}
    assert refused == methods - allowed and {"capture", "tunnel", "config.diff"} < refused

    fault = {"jsonrpc": "2.0", "method": "fault.pw",
             "params": {"name": "acme-1", "fault": "drop-tx"}}
    answer, = reader.exchange([fault, {**fault, "id": 1}])
    assert answer["error"]["code"] == NOT_PERMITTED and shared.pw("acme-1")["faults"] == []


@pytest.mark.root
def test_readers_use_up_nothing_of_an_operator(lab, shared):
    operator = Rpc(lab, shared)
    query = {"sort": "name", "limit": 1}
    cursor = operator.call("list.pw", **query)["next"]
    *readers, extra = clients(lab, shared, READER, 33)
    for reader in readers:
        reader.call("list.pw", **query)
        reader.call("subscribe")
    assert extra.read()["error"] == {"code": TOO_MANY_CLIENTS,
                                     "message": "the daemon already has 32 read-only clients"}
    assert operator.call("list.pw", cursor=cursor, **query)["pws"][0]["name"] == "acme-1"
    for _ in range(127):
        Rpc(lab, shared).call("subscribe")


def test_a_group_is_named_as_the_host_knows_it(lab):
    daemon = lab.daemon(config.looped_pe())
    for group, error in (("no-such-group", 'no group named "no-such-group"'), (-1, "read_group"),
                         ("4294967295", "read_group"), (True, "expected a group's name")):
        daemon.config["node"]["read_group"] = group
        assert error in daemon.run_to_exit("--check", expect=2).stderr
    daemon.config["node"]["read_group"] = "nogroup"
    daemon.start()
    wait_for(daemon.log, lambda log: f"the mode of {lab.folder} does not let group" in log)


def test_a_client_cannot_choose_a_file_to_write(lab):
    daemon = lab.daemon(config.looped_pe()).start()
    victim, new = lab.folder / "victim", lab.folder / "new"
    victim.write_text("untouched")
    for suffix, target in (".saving", victim), (".previous", victim), (".previous.saving", new):
        Path(f"{daemon.config_path}{suffix}").symlink_to(target)
    client = Rpc(lab, daemon)
    port = f'[[port]]\nname = "p"\ndevice = "vdev:net_pcap0,tx_pcap={new}"\n'
    for method, params in (
            ("config.save", {"path": str(new)}), ("capture", {"name": "acme", "file": str(new)}),
            ("reload", {"path": str(new)}), ("config.add", {"kind": "port", "name": "p"}),
            ("config.add", {"kind": "pw", "name": f'x"\n{port}'}),
            ("config.set", {"kind": "pw", "name": "acme", "settings": {"peer": f'far"\n{port}'}}),
            ("config.set", {"kind": "pw", "name": "acme", "settings": {"id": f"1\n{port}"}}),
            ("config.set", {"kind": "pw", "name": "acme", "settings": {f"{port}mtu": 1500}})):
        assert "error" in client.ask(method, **params), params
    daemon.script(["set pw acme bfd.multiplier 11", "commit", "save"])
    assert "multiplier = 11" in daemon.config_path.read_text()
    assert victim.read_text() == "untouched" and not new.exists()
    assert not Path(f"{daemon.config_path}.previous").is_symlink()


def is_optimised():
    """A program with no build folder is a released one."""
    folder = Path(os.environ.get("PWOAM_BUILD_DIR", PWOAMD.parent.parent.parent))
    path = folder / "meson-info" / "intro-buildoptions.json"
    options = {row["name"]: row["value"] for row in json.loads(path.read_text())} \
        if path.exists() else {}
    return options.get("optimization") != "0" and options.get("b_sanitize", "none") == "none"


@pytest.mark.parametrize("program", [PWOAMD, PWOAMCTL], ids=lambda path: path.name)
def test_the_programs_are_hardened(program):
    elf = subprocess.check_output(["readelf", "-W", "-l", "-d", "--dyn-syms", program], text=True)
    assert re.search(r"FLAGS_1.*\bPIE\b", elf) and "TEXTREL" not in elf
    assert "GNU_RELRO" in elf and "BIND_NOW" in elf
    assert re.search(r"GNU_STACK.* RW  ", elf) and " RWE " not in elf
    assert "__stack_chk_fail" in elf
    assert re.search(r" __\w+_chk@", elf) or not is_optimised()
