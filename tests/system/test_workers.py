# SPDX-License-Identifier: BSD-3-Clause
"""Sessions spread over workers, whichever worker their frames reach; stalls."""

import os
import signal
import time

import pytest

from harness import config
from harness.lab import INTERFACE, bring_up
from harness.wait import wait_for

COUNT = 200
CPUS = sorted(os.sched_getaffinity(0))
TWO_WORKERS = [CPUS[0], CPUS[-1]]


def many(side):
    return [config.pw(side, count=COUNT)]


def assert_steady_on_two_workers(daemons, split):
    """Returns the workers of the daemon `split`."""
    bring_up(*daemons)
    split.outlast_detection_time("acme-0")
    for daemon in daemons:
        wait_for(daemon.summary, {"bfd": {"up": COUNT, "down_events": 0}})
    workers = split.workers()
    assert [worker["cpu"] for worker in workers] == TWO_WORKERS
    assert sum(worker["sessions"] for worker in workers) == COUNT
    assert all(worker["sessions"] >= COUNT // 4 for worker in workers)
    assert split.drops()["hand-off-full"] == 0
    return workers


@pytest.mark.root
def test_frames_on_one_queue_reach_both_workers(lab):
    daemons = [lab.daemon(config.pe(side, f"linux:{INTERFACE}", many(side)), namespace=namespace)
               for side, namespace in enumerate(lab.veth())]
    daemons[0].config["node"]["workers"] = TWO_WORKERS
    daemons[0].config["port"][0]["queues"] = 1
    workers = assert_steady_on_two_workers(daemons, daemons[0])
    assert daemons[0].ask("show ports")["ports"][0]["queues"] == 1
    assert any(worker["handed_off"] for worker in workers)


@pytest.mark.parametrize("side", [0, 1], ids=["server", "client"])
def test_two_workers_against_one_over_memif(lab, side):
    daemons = lab.pair(many)
    daemons[side].config["node"]["workers"] = TWO_WORKERS
    workers = assert_steady_on_two_workers(daemons, daemons[side])
    assert any(worker["handed_off"] for worker in workers)


def test_two_workers_at_both_ends_of_memif(lab):
    daemons = lab.pair(many)
    for daemon in daemons:
        daemon.config["node"]["workers"] = TWO_WORKERS
    assert_steady_on_two_workers(daemons, daemons[0])


# The far end allows 5 s of silence. The paused end allows 2 s, or 0.8 s: less than its pause,
# but the far end's packets are waiting in its queue.
@pytest.mark.parametrize("far_multiplier", [20, 8], ids=["short", "past-own-detection-time"])
def test_pause_raises_no_alarm(lab, far_multiplier):
    pause_s = 1
    multipliers = [50, far_multiplier]
    paused, far = bring_up(*lab.pair(
        lambda side: [config.pw(side, count=20, bfd=config.timers(100, multipliers[side]))]))
    paused.signal(signal.SIGSTOP)
    time.sleep(pause_s)
    paused.signal(signal.SIGCONT)

    paused.outlast_detection_time("acme-0")
    for daemon in (paused, far):
        assert daemon.summary()["bfd"]["down_events"] == 0
    worker, = paused.workers()
    assert worker["stalls"] >= 1
    assert worker["longest_gap_us"] >= pause_s * 500_000
