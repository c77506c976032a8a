# SPDX-License-Identifier: BSD-3-Clause
"""A kill, a second daemon, a full disk and a blocked log; and a short soak."""

import fcntl
import os
import signal
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from harness import config
from harness.lab import bring_up, join
from harness.process import PWOAMCTL, PWOAMD, REPOSITORY
from harness.rpc import Rpc
from harness.wait import DEADLINE_S, wait_for

METRICS = ("127.0.0.1", 9617)


def scrape(lab, namespace):
    """The connection stays open, so that the port is still in use after a kill."""
    client = namespace.call(lambda: socket.create_connection(METRICS, DEADLINE_S))
    lab.enter_context(client)
    client.sendall(b"GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n")
    return client.recv(4096)


@pytest.mark.root
def test_nothing_that_a_killed_daemon_held_is_in_the_way(lab):
    namespaces = [lab.namespace(), lab.namespace()]
    join(*namespaces, "cust")
    daemons = []
    for side, namespace in enumerate(namespaces):
        pe = config.pe(side, lab.memif(side), [
            config.pw(side, ac={"port": "cust", "vlan": 10 + side}),
            config.signalled_pw("ldp", 2),
            config.signalled_pw("l2tp", 3, "l2tp", peer="l2tp")])
        pe["node"]["label_range"] = [16, 999]
        pe["port"].append(config.circuit_port("cust"))
        pe["peer"] = [config.routed_peer(side), config.routed_peer(
            side, "l2tp", ["192.0.2.11", "192.0.2.12"], psn="l2tp-udp")]
        pe["link"] = [config.link("atm0", "atm", 5001, 5002)]
        pe["metrics"] = {"listen": METRICS[1]}
        daemons.append(lab.daemon(pe, namespace=namespace))
    bring_up(*daemons)
    files = set(lab.folder.iterdir())

    for daemon, namespace in zip(daemons, namespaces):
        assert scrape(lab, namespace).startswith(b"HTTP/1.1 200")
        daemon.stop(signal.SIGKILL)
        daemon.start()  # at once: the far end may not have noticed yet
        for each in daemons[::-1] + daemons:
            each.wait_all_up()
        assert scrape(lab, namespace).startswith(b"HTTP/1.1 200")
        assert "PROMISC" in namespace.ip("link show cust")
    assert set(lab.folder.iterdir()) == files
    # In another format, a line would have come from a second logger, which can block.
    assert " info    metrics are at" in daemons[0].log()

    before = [daemon.summary()["bfd"] for daemon in daemons]
    for daemon in daemons:
        assert "in use by a running process" in daemon.run_to_exit(expect=1).stderr
    daemons[0].outlast_detection_time()
    assert [daemon.summary()["bfd"] for daemon in daemons] == before
    assert set(lab.folder.iterdir()) == files


@pytest.mark.root
def test_save_on_a_full_disk_leaves_the_old_file(lab):
    daemon = lab.daemon(config.looped_pe())
    disk = lab.folder / "disk"
    disk.mkdir()
    daemon.command = [
        "unshare", "--mount", "sh", "-ec",
        'mount -t tmpfs -o size=64k tmpfs "$0"; cp "$1" "$0/pe.toml"; shift; exec "$@"',
        disk, daemon.config_path, PWOAMD, "--config", disk / "pe.toml", "--socket", daemon.socket]
    bring_up(daemon)
    inside = Path(f"/proc/{daemon.process.child.pid}/root{disk}")
    file, filler = inside / "pe.toml", inside / "filler"
    old = file.read_text()
    daemon.script(["set pw acme mtu 1400", "commit"])

    space = os.statvfs(inside)
    # With one block free, the new file fits and the copy of the old one does not.
    for free_blocks in (0, 1):
        filler.write_bytes(bytes((space.f_bavail - free_blocks) * space.f_bsize))
        assert "No space left on device" in daemon.ctl("save", expect=1).stderr
        assert file.read_text() == old
        assert set(inside.iterdir()) == {file, filler}
    filler.unlink()
    daemon.ctl("save")
    assert tomllib.loads(file.read_text())["pw"][0]["mtu"] == 1400


@pytest.mark.parametrize("moment", [".saving", ".previous.saving", ".previous"])
def test_a_kill_during_save_leaves_a_whole_file(lab, moment):
    """The kill comes when the file with that ending is seen, or else after the save."""
    daemon = lab.daemon(config.looped_pe())
    daemon.write_config()
    daemon.write_config = lambda: None
    old = daemon.config_path.read_text() + "# so that writing takes a while\n" * 10_000
    daemon.config_path.write_text(old)
    daemon.start().script(["set pw acme mtu 1400", "commit"])
    sign = Path(f"{daemon.config_path}{moment}")
    save = lab.process("save", [PWOAMCTL, "--socket", daemon.socket, "save"])
    while not sign.exists() and save.child.poll() is None:
        pass
    daemon.stop(signal.SIGKILL)

    left = daemon.config_path.read_text()
    assert left.replace("mtu = 1400\n", "") == old
    daemon.start().script(["set pw acme mtu 1300", "commit", "save"])
    assert not list(lab.folder.glob("*.saving"))


@pytest.mark.parametrize("unblocked", [True, False], ids=["unblocked", "blocked-to-the-end"])
def test_a_blocked_log_holds_nothing_up(lab, unblocked):
    near, far = lab.pair()
    near.log_path = lab.folder / "pipe"
    os.mkfifo(near.log_path)
    pipe = os.open(near.log_path, os.O_RDONLY | os.O_NONBLOCK)
    lab.callback(os.close, pipe)
    fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 4096)
    near.log = lambda: ""
    bring_up(near, far)

    # Each refused reload logs its first twenty errors.
    near.config_path.write_text("[node]\n" + "".join(f"wrong{key} = 1\n" for key in range(20)))
    rpc = Rpc(lab, near)
    for _ in range(120):
        assert "error" in rpc.ask("reload")
    assert near.summary()["log_lines_lost"] > 0
    near.outlast_detection_time()
    assert [each.summary()["bfd"]["down_events"] for each in (near, far)] == [0, 0]

    if unblocked:
        os.set_blocking(pipe, True)
        lost = near.summary()["log_lines_lost"]
        near.signal(signal.SIGTERM)
        with open(pipe, closefd=False) as lines:
            notices = [line.split()[3] for line in lines if "log lines were lost" in line]
        assert sum(map(int, notices)) >= lost
    near.stop()
    wait_for(far.pw, {"cause": "peer-admin-down"})


@pytest.mark.root
def test_short_soak():
    result = subprocess.run(
        [sys.executable, "-B", REPOSITORY / "bench/soak.py", "--seconds", "10", "--count", "20"],
        env={**os.environ, "PWOAMD": str(PWOAMD), "PWOAMCTL": str(PWOAMCTL)},
        capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Nothing leaked." in result.stdout
