# SPDX-License-Identifier: BSD-3-Clause
"""pwoam-lab: its verdict, its search, and short runs on each link."""

import dataclasses
import json
import os
import signal
import sys
import time
from pathlib import Path

import pytest

from harness.lab import join
from harness.process import PWOAMD, REPOSITORY, run
from harness.wait import wait_for

sys.path.insert(0, str(REPOSITORY / "lab"))

from pwoam_lab.layout import Layout  # noqa: E402
from pwoam_lab.model import Result, Settings, Trial  # noqa: E402
from pwoam_lab.search import Plan, search  # noqa: E402
from pwoam_lab.verdict import Observed, why_not_held  # noqa: E402

LAB = REPOSITORY / "lab/pwoam-lab"
# Slow enough for a loaded machine to keep the rate.
GENTLE = ["--intervals", 200, "--multiplier", 6, "--hold", 2]
GOOD = Observed(up=100, down_events=0, other_interval=0, sent=11_500, received=11_500, seconds=10)


@pytest.mark.parametrize("change, reason", [
    ({}, None),
    ({"sent": 10_000, "received": 13_333}, None),
    ({"sent": 9_900}, "sent 99.0% of the negotiated rate"),
    ({"received": 5_000}, "received 50.0% of the negotiated rate"),
    ({"sent": 13_400}, "sent 134.0% of the negotiated rate"),
    ({"down_events": 1}, "1 down events"),
    ({"up": 99}, "only 99 were Up"),
    ({"other_interval": 1}, "1 did not negotiate 100 ms"),
])
def test_the_verdict_judges_both_ends(change, reason):
    other = dataclasses.replace(GOOD, **change)
    assert why_not_held([GOOD, other], 100, 100) == reason
    assert why_not_held([other, GOOD], 100, 100) == reason


def searched(limit, long_limit=None, **plan):
    result = Result("model", "none", 50)

    def trial(sessions, hold_s):
        held = sessions <= (long_limit if hold_s == 60 and long_limit is not None else limit)
        result.trials.append(Trial(sessions, hold_s, held, load=min(1, sessions / max(limit, 1))))
        return result.trials[-1]

    search(trial, result, Plan(25_000, 1_048_560, 5, 60, 0.05, **plan))
    return result


@pytest.mark.parametrize("limit", [2, 300, 26_000, 412_345, 1_000_000])
def test_the_search_closes_in_with_few_trials(limit):
    result = searched(limit)
    assert result.most_held <= limit < result.least_failed
    assert result.least_failed <= max(1.05 * result.most_held, result.most_held + 2)
    assert len(result.trials) <= 12 and result.trials[-1].hold_s == 60


def test_the_search_keeps_to_its_bounds():
    assert searched(10**7).most_held == 1_048_560
    assert searched(0).most_held == 0
    assert len(searched(10**7, deadline=time.monotonic()).trials) == 1


def test_only_a_full_hold_counts():
    assert 200_000 < searched(400_000, long_limit=300_000).most_held <= 300_000
    assert searched(400_000, long_limit=0).most_held == 0


@pytest.mark.parametrize("link, psn, cc", [
    ("loopback", "mpls", "gal"), ("memif", "mpls-udp", "ach"), ("loopback", "l2tp-ip", "v-bit")])
def test_the_largest_size_fits(tmp_path, link, psn, cc):
    layout = Layout(Settings(link, cc, "bfd-raw", psn, 1, 3, 60, disturb=True), [0, 0], [])
    (tmp_path / "lab.toml").write_text(layout.configuration(0, tmp_path, layout.most, 3.3))
    run(PWOAMD, "--config", tmp_path / "lab.toml", "--check")


def start(lab, *words, prefix=()):
    command = [*prefix, LAB, "--json", lab.folder / "run.json", *words]
    return lab.process("lab", command, env={**os.environ, "TMPDIR": str(lab.folder)})


def saved(lab):
    return json.loads((lab.folder / "run.json").read_text())


@pytest.fixture(scope="module", autouse=True)
def memif_search(module_lab):
    """Mostly waits, so it runs beside the other tests, and the last one judges it."""
    return start(module_lab, *GENTLE, "--max", 100, "--disturb", "--peers", "none")


@pytest.mark.root
def test_one_size_on_two_ports(lab):
    namespace = lab.namespace(quiet=True)
    join(namespace, namespace, "left", "right")
    process = start(lab, *GENTLE, "--sessions", 50, "--ports", "linux:left", "linux:right",
                    prefix=namespace.prefix)
    assert process.child.wait(120) == 0, process.log()
    assert saved(lab)["results"][0]["most_held"] == 50


def test_an_interrupt_stops_the_daemon_and_keeps_the_results(lab):
    process = start(lab, *GENTLE, "--link", "loopback", "--sessions", 50, "--intervals", "200,199")
    wait_for(process.log, lambda log: "at 199 ms" in log)
    children = Path(f"/proc/{process.child.pid}/task/{process.child.pid}/children")
    daemon = wait_for(lambda: children.read_text().split(), bool)[0]
    wait_for(lambda: list(lab.folder.glob("pwoam-lab-*/*.sock")), bool)
    assert process.stop(signal.SIGINT) == 130
    document = saved(lab)
    assert not document["complete"] and document["results"][0]["most_held"] == 50
    assert not Path(f"/proc/{daemon}").exists() and not list(lab.folder.glob("pwoam-lab-*"))


@pytest.mark.parametrize("words, code, message", [
    ("--intervals fast", 2, "'fast' is not a number"),
    ("--link loopback --sessions 3", 2, "even number"),
    ("--sessions 2 --cc v-bit", 2, "pwoamd refuses these settings"),
    ("--sessions 2 --html none/run.html", 1, "cannot write none/run.html"),
    ("--render other.json", 1, "is not a run of pwoam-lab"),
])
def test_wrong_input_is_explained(tmp_path, words, code, message):
    (tmp_path / "other.json").write_text("[]")
    assert message in run(LAB, *words.split(), expect=code, cwd=tmp_path).stderr


def test_a_search_on_memif_times_detection(module_lab, memif_search):
    lab, process = module_lab, memif_search
    assert process.child.wait(120) == 0, process.log()
    result, = saved(lab)["results"]
    assert result["most_held"] == 100, process.log()
    found = result["detection"]
    assert (found["sessions"], found["missed"], found["false_alarms"]) == (80, 0, 0)
    assert (len(found["samples_ms"]), len(found["captured_ms"])) == (40, 4)
    assert min(found["samples_ms"]) >= found["due_ms"] == 1200
    assert min(found["captured_ms"]) >= 1199
    assert len(found["tx_intervals_ms"]) >= 20
    assert 0 < found["load"] < 1
    assert "<html" in (lab.folder / "run.html").read_text()
