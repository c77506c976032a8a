# SPDX-License-Identifier: BSD-3-Clause
"""The daemon's own time goes wrong: it is stopped for long, or its wall clock steps."""

import contextlib
import os
import re
import signal
import time
from pathlib import Path

import pytest

from harness import config
from harness.lab import bring_up
from harness.wait import wait_for

STALLED = r"BFD timed out because this daemon stalled for [\d.]+ ?m?s"
YEAR_S = 365 * 86400


@contextlib.contextmanager
def stopped(daemon):
    daemon.signal(signal.SIGSTOP)
    try:
        yield
    finally:
        daemon.signal(signal.SIGCONT)


def falls(daemon):
    return [event for event in daemon.ask("show events kind pw count 1000")["events"]
            if event["state"] == "down"]


def test_a_long_stop_is_given_as_the_cause_and_only_where_it_is(lab):
    near, far = bring_up(*lab.pair(lambda side: [
        config.pw(side, count=20),
        config.pw(side, "patient", 100, bfd=config.timers(200, 255))]))
    with stopped(near):
        wait_for(far.summary, {"pw": {"up": 1}})
    for daemon in (near, far):
        wait_for(daemon.summary, {"pw": {"up": 21}, "bfd": {"down_events": 20}})

    first = {event["name"]: event for event in reversed(falls(near))}
    assert set(first) == {f"acme-{number}" for number in range(20)}
    for event in first.values():
        assert event["cause"] == "local-stall" and re.fullmatch(STALLED, event["reason"])
    assert "local-stall" in [each["cause"] for each in near.ask("show history acme-0")["history"]]
    assert near.pw("acme-0")["flaps"] == 1
    wait_for(near.log, lambda log: re.search(STALLED, log) and "worker 0 stalled for" in log)
    assert "local-stall" not in {event["cause"] for event in falls(far)}


def test_a_stall_stops_explaining_a_pw_that_stays_down(lab):
    near, far = bring_up(*lab.pair())
    with stopped(near):
        far.wait_pw(state="down")
        far.ctl("fault pw acme drop-rx")
    near.wait_pw(state="down", cause="local-stall", defects=["pw-reverse"],
                 reason=lambda reason: re.fullmatch(STALLED, reason))
    near.wait_pw(state="down", cause="peer-bfd-lost", defects=["pw-reverse"])


@pytest.mark.root
@pytest.mark.alone
def test_signalling_reads_what_waits_before_it_judges_silence(lab):
    """The stop outlasts what is left of our hold time, but not of the peer's."""
    def settings(side):
        pe = config.pe(side, lab.memif(side), [
            config.signalled_pw(name, 1, name, peer=name, bfd=config.timers(100, 100))
            for name in ("ldp", "l2tp")])
        pe["peer"] = [
            config.routed_peer(side, "ldp", ldp={"hello_hold": "3s"}),
            config.routed_peer(side, "l2tp", ["192.0.2.11", "192.0.2.12"], psn="l2tp-ip",
                               l2tp={"hello": "100ms"})]
        return pe

    near, far = bring_up(*[lab.daemon(settings(side), namespace=lab.namespace())
                           for side in (0, 1)])
    # Hellos go once a second. Whatever the far end sends from here on has to wait in our queue.
    with stopped(far):
        time.sleep(1.2)
        near.signal(signal.SIGSTOP)
    time.sleep(1.9)
    near.signal(signal.SIGCONT)

    goal = near.pw("ldp")["bfd"]["rx_packets"] + 5
    near.wait_pw("ldp", bfd={"rx_packets": lambda count: count >= goal})
    for daemon in (near, far):
        assert [daemon.signalling(name, name)["resets"] for name in ("ldp", "l2tp")] == [0, 0]
        assert falls(daemon) == []


def test_a_step_of_the_wall_clock_changes_nothing(lab):
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
    if not library:
        pytest.skip("needs libfaketime")
    offset = lab.folder / "offset"
    offset.write_text("+0\n")
    near, far = lab.pair(lambda side: [config.pw(side, cv=["bfd-raw", "icmp-ping"])])
    near.options["env"] = {
        **os.environ, "LD_PRELOAD": str(library), "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_CACHE_DURATION": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "FAKETIME_FORCE_MONOTONIC_FIX": "0", "FAKETIME_DISABLE_SHM": "1"}
    bring_up(near, far)
    near.script(["set pw acme mtu 1400", "commit confirmed 10min"])

    def daemons_offset():
        near.ctl("clear counters")
        return near.ask("show counters")["cleared"] - time.time()

    # Forwards and then backwards. With a negative offset libfaketime would also put off the
    # deadlines of monotonic timerfds, which a real step does not.
    for step in (2 * YEAR_S, YEAR_S):
        (lab.folder / "next").write_text(f"{step:+}\n")
        (lab.folder / "next").replace(offset)
        wait_for(daemons_offset, lambda seen, step=step: abs(seen - step) < 60)
        assert near.ask("ping acme icmp count 1 timeout 10s")["received"] == 1
        near.outlast_detection_time()
        assert 0 <= near.summary()["uptime_s"] < 600
    for daemon in (near, far):
        assert daemon.summary()["bfd"]["down_events"] == 0
    near.ctl("confirm")
    assert near.pw()["mtu"] == 1400
