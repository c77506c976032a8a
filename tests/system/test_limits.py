# SPDX-License-Identifier: BSD-3-Clause
"""Past each limit comes a clear refusal, with little memory and CPU time, and what runs goes on."""

import json
import os
import re
import resource
import signal
import socket
from pathlib import Path

import pytest

from harness import config
from harness.process import PWOAMCTL, PWOAMD, run
from harness.rpc import Rpc
from harness.wait import DEADLINE_S, wait_for

MIB = 1 << 20
MEMORY_CAP = 1024 * MIB
CAPPED = ["prlimit", f"--as={MEMORY_CAP}", "--cpu=20"]
BASE = config.to_toml(config.looped_pe())


def tables(kind, count, keys):
    return "".join(config.to_toml({kind: [{"name": f"n{index}", **keys(index)}]})
                   for index in range(count))


def peers(count):
    return tables("peer", count, lambda index: {
        "address": f"10.0.{index // 250}.{1 + index % 250}", "port": "core"})


def dotted_pws(count):
    return "".join(
        f'[[pw]]\nname = "n{index}"\npeer = "far"\nid = {index + 2}\nlocal_label = {index + 16}\n'
        f'remote_label = {index + 16}\nbfd.interval = "1s"\nbfd.multiplier = 3\n'
        for index in range(count))


def peer_with(**keys):
    return tables("peer", 1, lambda _: {"address": "10.0.0.1", "port": "core", **keys})


def group(count, **keys):
    return tables("pw", 1, lambda _: {"peer": "far", "id": 2, "count": count, **keys})


# What is added to a sound file, and the words of the refusal.
EXCESSES = {
    "pws": (lambda: group(1 << 20, signalling="ldp"), "1048576"),
    "l2tp pws": (lambda: peer_with(psn="l2tp-udp") + group(
        (1 << 18) + 1, peer="n0", local_session=1, remote_session=1), "262144"),
    "peers": (lambda: peers(4096), "at most 4096 [[peer]] tables"),
    "ports": (lambda: tables("port", 16, lambda _: {"device": "loopback"}),
              "at most 16 [[port]] tables"),
    "links": (lambda: tables("link", 257, lambda index: config.link(
        f"n{index}", "atm", 20_000 + index, 21_000 + index)), "at most 256 [[link]] tables"),
    "label depth": (lambda: peer_with(tunnel_labels=list(range(16, 25))), "at most 8 values"),
    "vlan tags": (lambda: peer_with(vlan=[1, 2, 3]), "at most 2 values"),
    "nested lists": (lambda: "a = " + "[" * 1_000_000, "nested deeper than 16"),
    "nested dotted keys": (lambda: "a = " + ("{b = 1, " + "a." * 999 + "a = ") * 250 + "1"
                           + "}" * 250, "nested deeper than 16"),
    "dots": (lambda: "a." * 1_000_000 + "a = 1", "more than 1000 dots"),
    "keys": (lambda: "".join(f"a{index}.x = 1\n" for index in range(100_000)),
             "more than 10000 keys in one entry"),
    "values": (lambda: "a = [" + "1," * 24_000_000 + "]", "more than 24000000 values"),
    "errors": (lambda: "[[pw]]\n" * 100_000, "more than 10000 errors"),
}


def address_space(daemon):
    status = Path(f"/proc/{daemon.process.child.pid}/status").read_text()
    return 1024 * int(re.search(r"VmSize:\s+(\d+)", status)[1])


def limit(daemon, which, soft):
    pid = daemon.process.child.pid
    resource.prlimit(pid, which, (soft, resource.prlimit(pid, which)[1]))


def assert_untouched(daemon):
    daemon.outlast_detection_time()
    assert daemon.pw()["bfd"]["down_events"] == 0
    assert daemon.summary()["pw"]["up"] == daemon.summary()["pw"]["total"] == 1


@pytest.fixture(scope="module")
def shared_pe(module_lab):
    """The daemon reserves address space for its limits, so its cap comes on top of that."""
    daemon = module_lab.daemon(config.looped_pe()).start()
    daemon.wait_all_up()
    limit(daemon, resource.RLIMIT_AS, address_space(daemon) + MEMORY_CAP)
    limit(daemon, resource.RLIMIT_CPU, 120)
    yield daemon
    assert_untouched(daemon)


@pytest.fixture
def pe(shared_pe):
    yield shared_pe
    shared_pe.config_path.unlink()
    assert shared_pe.reload()["unchanged"] == 1
    assert shared_pe.pw()["bfd"]["down_events"] == 0


def check(path, expect=2):
    return run(*CAPPED, PWOAMD, "--config", path, "--check", expect=expect).stderr


def refused_reload(daemon):
    return daemon.ctl("reload", expect=2).stderr


@pytest.mark.parametrize("name", EXCESSES)
def test_file_past_a_limit(pe, name):
    excess, words = EXCESSES[name]
    pe.config_path.write_text(BASE + excess())
    assert words in check(pe.config_path)
    assert words in refused_reload(pe)


def test_file_at_the_limits(lab):
    path = lab.folder / "full.toml"
    path.write_text(BASE + peers(4094)
                    + group((1 << 20) - 100_002, local_label=100_002, remote_label=100_002)
                    + config.to_toml({"peer": [config.peer(0, "deep", address="10.1.0.1",
                                                           tunnel_labels=list(range(16, 24)))]}))
    assert check(path, expect=0) == ""


def test_file_too_large(pe):
    os.truncate(pe.config_path, 256 * MIB + 1)
    assert "larger than 256 MiB" in check(pe.config_path)
    assert "larger than 256 MiB" in refused_reload(pe)
    assert "larger than 256 MiB" in check("/dev/zero")


@pytest.mark.parametrize("make", [os.mkfifo, lambda path: path.symlink_to("/dev/zero")],
                         ids=["fifo", "device"])
def test_reload_does_not_read_a_stream(pe, make):
    pe.config_path.unlink()
    make(pe.config_path)
    assert "not a regular file" in refused_reload(pe)


def test_check_reads_a_pipe():
    assert "ok" in run(PWOAMD, "--config", "/dev/stdin", "--check", input=BASE).stdout


def test_file_that_does_not_fit_in_memory(lab):
    daemon = lab.daemon(config.looped_pe()).start()
    daemon.wait_all_up()
    limit(daemon, resource.RLIMIT_AS, address_space(daemon) + 64 * MIB)
    daemon.config_path.write_text(BASE + "a = [" + "{}," * 3_000_000 + "]")
    daemon.signal(signal.SIGHUP)
    wait_for(daemon.log, lambda log: "not enough memory" in log)
    assert_untouched(daemon)


LONG = BASE + dotted_pws(1500)


@pytest.mark.parametrize("before, after, words", [
    ("", "mtu = 1\n", "pw.mtu"),
    ("", "mtu = = 1\n", "`mtu = = 1`"),
    ("", "[node]\n", "cannot redefine"),
    ("link = []\n", "[[link]]\n", "cannot redefine"),
])
def test_error_far_into_a_long_file_names_its_line(lab, before, after, words):
    path = lab.folder / "long.toml"
    path.write_text(text := before + LONG + after)
    line = text.count("\n")
    assert re.search(f"long.toml:{line}: .*{words}", check(path))


@pytest.mark.parametrize("after", [
    "[peer.bfd]\n", "[peer.bfd]\n" + peers(1), peers(1) + "[metrics]\n",
    "# " + "[{." * 2000 + "\n[[template]]\nname = '''\n" + "[" * 40 + "'''\n"], ids=range(4))
def test_long_file_in_any_order(lab, after):
    path = lab.folder / "long.toml"
    path.write_text(LONG + after)
    assert check(path, expect=0) == ""


@pytest.mark.parametrize("line, words", [
    (b" " * 65_536, "longer than 65536 bytes"),
    (b"[" * 30_000 + b"]" * 30_000 + b"\n", "nests deeper than 16")], ids=["size", "depth"])
def test_request_past_a_limit(lab, pe, line, words):
    client = Rpc(lab, pe)
    client.socket.sendall(line)
    assert words in client.read()["error"]["message"]


def test_largest_batch_from_a_client_that_does_not_read(lab, pe):
    request = {"jsonrpc": "2.0", "id": 1, "method": "show.counters"}
    client = Rpc(lab, pe)
    client.socket.sendall(json.dumps([request] * 1100).encode() + b"\n")
    assert pe.summary()["pw"]["up"] == 1
    assert len(client.read()) == 1100


def test_too_many_clients(lab):
    daemon = lab.daemon(config.looped_pe()).start()
    daemon.wait_all_up()
    clients = [Rpc(lab, daemon) for _ in range(128)]
    for client in clients[1:]:
        client.call("subscribe")
    assert "already has 128 clients" in Rpc(lab, daemon).read()["error"]["message"]
    assert clients[0].call("show.summary")["pw"]["up"] == 1
    clients[-1].close()
    wait_for(lambda: daemon.ctl("show summary", expect=None).returncode, 0)


def test_script_line_too_long(pe):
    result = run(*CAPPED, PWOAMCTL, "--socket", pe.socket, input="x" * MIB, expect=2)
    assert "long" in result.stderr


def test_out_of_descriptors(lab):
    """Callers wait without making the daemon spin, and are served when there is room again."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        metrics = probe.getsockname()
    settings = {**config.looped_pe(), "metrics": {"listen": metrics[1]}}
    settings["port"].append({"name": "spare", "device": lab.memif(0)})
    daemon = lab.daemon(settings)
    daemon.command[:0] = ["prlimit", "--nofile=256:"]
    daemon.start().wait_all_up()
    pid = daemon.process.child.pid
    soft, hard = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    assert soft == hard
    early = Rpc(lab, daemon)
    early.call("show.summary")

    limit(daemon, resource.RLIMIT_NOFILE, 3)
    late = Rpc(lab, daemon)
    scraper = lab.enter_context(socket.create_connection(metrics, DEADLINE_S))
    scraper.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
    memif = lab.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET))
    memif.connect(str(lab.folder / "link.memif"))
    assert "Too many open files" in str(early.ask("reload")["error"])
    wait_for(lambda: Path(f"/proc/{pid}/stat").read_text().split()[2], "S")

    limit(daemon, resource.RLIMIT_NOFILE, soft)
    assert late.call("show.summary")["pw"]["up"] == 1
    assert b" 200 " in scraper.recv(100)
    assert_untouched(daemon)
