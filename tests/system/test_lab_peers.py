# SPDX-License-Identifier: BSD-3-Clause
"""pwoam-lab's subjects of comparison. VPP is a mock."""

import os
import sys
from pathlib import Path

import pytest

from harness.process import PWOAMCTL, PWOAMD, REPOSITORY

sys.path.insert(0, str(REPOSITORY / "lab"))

from pwoam_lab import peers  # noqa: E402
from pwoam_lab.model import Failure, Trial  # noqa: E402
from pwoam_lab.peers.rig import INTERFACE, Rig  # noqa: E402

CPUS = sorted(os.sched_getaffinity(0))
SESSIONS = 10
INTERVAL_MS = 100
MULTIPLIER = 10  # outlasts the pauses of a loaded machine


def find(name, vpp=None, pwoamd=PWOAMD):
    return peers.subjects([name], CPUS, pwoamd, PWOAMCTL, vpp, MULTIPLIER)


def subject(name, **options):
    ready, skipped = find(name, **options)
    assert skipped == {}
    return ready[0]


def assert_nothing_is_left(rig):
    assert not rig.folder.exists()
    assert rig.programs and all(program.child.poll() is not None for program in rig.programs)


@pytest.fixture
def vpp(tmp_path):
    program = tmp_path / "vpp"
    program.write_text(f"#!{sys.executable}\n"
                       + (Path(__file__).parent / "harness/mock_vpp.py").read_text())
    program.chmod(0o755)
    return subject("vpp", vpp=tmp_path)


@pytest.mark.root
@pytest.mark.parametrize("name", ["pwoam-ip", "frr", "bird"])
def test_held_until_the_link_is_cut(name):
    pair = subject(name)
    with Rig(pair.cpus) as rig:
        ends = pair.start(rig, SESSIONS, INTERVAL_MS)
        whole = Trial(SESSIONS, 2, held=False)
        assert pair.bring_up(rig, ends, whole), whole
        for _ in range(3):  # a pause of the machine may spoil the rate of so short a hold
            pair.hold(rig, ends, whole, INTERVAL_MS)
            if whole.held:
                break
        assert whole.held and whole.down_events == 0, whole
        assert 1 <= whole.rate_ratio <= 4 / 3 and whole.resident_bytes > 0
        for end, cpu in zip(ends, pair.cpus):
            for thread in (end.program.proc / "task").iterdir():
                assert os.sched_getaffinity(int(thread.name)) == {cpu}

        rig.namespaces[1].ip(f"link set {INTERFACE} down")
        cut = Trial(SESSIONS, 3600, held=False)  # it must give up early
        pair.hold(rig, ends, cut, INTERVAL_MS)
        assert not cut.held and cut.down_events > 0 and cut.rate_ratio < 1, cut
    assert_nothing_is_left(rig)


@pytest.mark.root
def test_bring_up_is_bounded_and_an_interrupt_leaves_nothing():
    bird = subject("bird")
    bird.progress_s = bird.first_up_s = 0.5
    with pytest.raises(KeyboardInterrupt), Rig(bird.cpus) as rig:
        trial = Trial(SESSIONS + 1, 1, held=False)
        assert not bird.bring_up(rig, bird.start(rig, SESSIONS, INTERVAL_MS), trial)
        assert "came Up in" in trial.why_not
        raise KeyboardInterrupt
    assert_nothing_is_left(rig)


@pytest.mark.root
def test_a_program_that_does_not_start_is_no_verdict():
    with pytest.raises(Failure, match="pwoamd exited with 1"):
        subject("pwoam-ip", pwoamd="/bin/false").trial(SESSIONS, INTERVAL_MS, 1)


@pytest.mark.root
def test_frr_is_not_run_at_an_interval_that_it_lacks():
    trial = subject("frr").trial(SESSIONS, 3.3, 1)
    assert not trial.held and "whole milliseconds" in trial.why_not


@pytest.mark.root
@pytest.mark.parametrize("mode, why_not", [
    ("", None), ("slow", "of the negotiated rate"), ("flap", "down events")])
def test_mock_vpp(vpp, monkeypatch, mode, why_not):
    monkeypatch.setenv("MOCK_VPP", mode)
    trial = vpp.trial(SESSIONS, INTERVAL_MS, 1.5)
    assert trial.held == (why_not is None), trial
    assert (why_not or "") in (trial.why_not or "")


@pytest.mark.root
def test_a_vpp_without_events_is_refused(vpp, monkeypatch):
    monkeypatch.setenv("MOCK_VPP", "old")
    with pytest.raises(Failure, match="no API message bfd_udp_session_event"):
        vpp.trial(SESSIONS, INTERVAL_MS, 1)


def test_skips_say_why(tmp_path, monkeypatch):
    assert "not given" in find("vpp")[1]["vpp"]
    assert f"vpp was not found in {tmp_path}" in find("vpp", vpp=tmp_path)[1]["vpp"]
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    assert find("pwoam-ip") == ([], {"pwoam-ip": "needs root"})
