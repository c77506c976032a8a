# SPDX-License-Identifier: BSD-3-Clause
"""`capture`, judged by tshark."""

import json
import os
import signal
import time

import pytest
from scapy.utils import RawPcapReader

from harness import config
from harness.frames import ach, customer_frame
from harness.lab import INTERFACE, bring_up
from harness.peer import Wire
from harness.process import PWOAMCTL, run
from harness.pseudowire import Pseudowire, numbered
from harness.wait import DEADLINE_S, wait_for

PCAP_HEADER_SIZE = 24


def start_capture(lab, daemon, name, file="oam", count=100_000):
    path = lab.folder / f"{file}.pcap"
    process = lab.process(file, [PWOAMCTL, "--socket", daemon.socket, "--json",
                                 "capture", name, path, "count", count])
    wait_for(lambda: path.exists() and path.stat().st_size >= PCAP_HEADER_SIZE)
    return process, path


def await_more(path, size=1000):
    goal = path.stat().st_size + size
    wait_for(lambda: path.stat().st_size >= goal)


def fields(path, *names):
    options = [word for name in names for word in ("-e", name)]
    output = run("tshark", "-r", path, "-T", "fields", *options).stdout
    return [tuple(line.split("\t")) for line in output.splitlines()]


def fast_pws(side, **keys):
    return [config.pw(side, count=4, bfd=config.timers(20, 100), **keys)]


def test_capture_holds_one_pw_both_ways_with_true_times(lab):
    near, _ = bring_up(*lab.pair(lambda side: fast_pws(side, cv=["bfd-raw", "lsp-ping"])))
    before = time.time()
    process, path = start_capture(lab, near, "acme-1")
    near.ctl("ping acme-1 lsp count 1")
    await_more(path)
    assert process.stop(signal.SIGINT) == 0

    rows = fields(path, "frame.time_epoch", "eth.src", "mpls.label", "bfd.sta",
                  "mpls_echo.msg_type", "_ws.malformed")
    ours = (config.MACS[0], str(config.label(1, 2)))
    theirs = (config.MACS[1], str(config.label(0, 2)))
    assert {row[1:] for row in rows} == {(*ours, "0x03", "", ""), (*theirs, "0x03", "", ""),
                                         (*ours, "", "1", ""), (*theirs, "", "2", "")}
    times = [float(row[0]) for row in rows]
    assert times == sorted(set(times)) and before < times[0] and times[-1] < time.time()
    sent = sum(row[1:3] == ours for row in rows)
    assert json.loads(process.log()) == {
        "name": "acme-1", "file": str(path), "frames": len(rows), "received": len(rows) - sent,
        "sent": sent, "lost": 0, "stopped": "interrupted"}

    near.ask("fault pw acme-1 drop-rx")
    near.ask("fault pw acme-1 drop-tx")
    assert near.ask(f"capture acme-1 {path} count 3")["stopped"] is None
    assert fields(path, "eth.src", "mpls.label") == 3 * [theirs]


def test_capture_has_sbfd_and_status_messages_from_any_worker(lab):
    def pws(side):
        sbfd = config.timers(discriminator=10 + side, target=11 - side, continuous=True)
        return [config.pw(side, cv=["sbfd-raw"], sbfd=sbfd, status_messages={"refresh": "1s"})]

    near, far = lab.pair(pws)
    del near.config["pw"][0]["bfd"], far.config["pw"][0]["bfd"]
    cpus = sorted(os.sched_getaffinity(0))[:2]
    near.config["node"]["workers"] = cpus
    bring_up(near, far)
    assert near.pw()["worker"] == len(cpus) - 1
    process, path = start_capture(lab, near, "acme")
    near.ask("fault ac acme forward")
    far.wait_pw(state="down")
    await_more(path, 600)
    process.stop(signal.SIGINT)

    # The channel type, and the D bit that tells an S-BFD request from its reflection.
    frames = {(frame[6:12].hex(":"), frame[21], frame[21] == 8 and bool(frame[23] & 2))
              for frame, _ in RawPcapReader(str(path))}
    assert frames == {(mac, *kind) for mac in config.MACS
                      for kind in ((0x08, True), (0x08, False), (0x27, False))}


@pytest.mark.root
def test_capture_is_the_wire_without_customer_data(lab):
    pw = numbered(Pseudowire("acme"))["acme"]
    near, far = lab.veth(quiet=True)
    wire = Wire(lab, far)
    daemon = lab.daemon(config.pe_with(0, f"linux:{INTERFACE}", [pw]), namespace=near).start()
    process, path = start_capture(lab, daemon, "acme")
    unknown_oam = bytes(pw.frame(ach(0x7FF0) + bytes(1400), pw.cc))
    wire.send(bytes(pw.wrap_data(customer_frame(200))))
    wire.send(unknown_oam)
    wait_for(lambda: path.stat().st_size > len(unknown_oam))
    await_more(path, 1)
    process.stop(signal.SIGINT)

    frames = [frame for frame, _ in RawPcapReader(str(path))]
    frames.remove(unknown_oam)
    assert frames
    wait_for(lambda: set(frames) - set(wire.frames), set())


def test_capture_follows_a_new_session_and_ends_with_the_pw(lab):
    daemon, = bring_up(lab.daemon(config.looped_pe()))
    process, path = start_capture(lab, daemon, "acme")
    await_more(path, 100)
    daemon.config["pw"][0].update(local_label=777, remote_label=777)
    daemon.reload()
    daemon.wait_all_up()
    daemon.config["pw"] = []
    daemon.reload()

    assert process.child.wait(DEADLINE_S) == 1
    assert json.loads(process.log())["stopped"] == "the pseudowire was removed"
    rows = fields(path, "mpls.label", "bfd.sta")
    assert rows[0] == (str(config.label(0, 1)), "0x03")
    assert [state for label, state in rows if label == "777"][0] == "0x01"
    assert ("777", "0x03") in rows


def test_captures_are_limited_and_a_dead_client_frees_its_place(lab):
    daemon, = bring_up(lab.daemon(config.looped_pe()))
    running = [start_capture(lab, daemon, "acme", f"c{number}") for number in range(4)]
    fifth = f"capture acme {lab.folder}/fifth.pcap count 1"
    assert "4 captures are running" in daemon.ctl(fifth, expect=1).stderr
    running[0][0].stop(signal.SIGKILL)
    wait_for(lambda: daemon.ctl(fifth, expect=None).returncode == 0)
    await_more(running[1][1], 100)


@pytest.fixture(scope="module")
def looped(module_lab):
    return module_lab.daemon(config.looped_pe()).start()


@pytest.mark.parametrize("words, code, message", [
    ("nobody {}", 1, "no pseudowire named 'nobody'"),
    ("acme {} count 0", 2, "from 1 to 100000"),
    ("acme {} count 100001", 2, "from 1 to 100000"),
    ("acme {} count 5x", 2, "from 1 to 100000"),
    ("acme {}/below", 1, "Not a directory"),
    ("acme /dev/full", 1, "No space left"),
])
def test_refused_capture_says_why_and_keeps_the_old_file(looped, tmp_path, words, code, message):
    path = tmp_path / "old.pcap"
    path.write_text("precious")
    assert message in looped.ctl("capture " + words.format(path), expect=code).stderr
    assert path.read_text() == "precious"


def test_capture_into_a_pipe(looped):
    command = f"{PWOAMCTL} --socket {looped.socket} capture acme - count 2 | tshark -r -"
    assert run("sh", "-c", command).stdout.count("BFD Control") == 2
