# SPDX-License-Identifier: BSD-3-Clause
"""What each end reports when a PW breaks."""

import signal

import pytest

from harness import config
from harness.lab import bring_up
from harness.wait import wait_for


@pytest.mark.parametrize("fault, cv", [("drop-tx", "bfd-raw"), ("drop-rx", "bfd-udp")])
def test_one_way_fault_is_forward_at_the_deaf_end_and_reverse_at_the_other(lab, fault, cv):
    near, far = bring_up(*lab.pair(lambda side: [config.pw(side, count=2, cv=[cv])]))
    deaf, unheard = (far, near) if fault == "drop-tx" else (near, far)

    assert near.ask(f"fault pw acme-0 {fault}") == {"name": "acme-0", "faults": [fault]}
    forward = deaf.wait_pw("acme-0", state="down", verified=False, defects=["pw-forward"],
                           bfd={"state": "down", "diagnostic": 1})
    reverse = unheard.wait_pw("acme-0", state="down", verified=False, defects=["pw-reverse"])
    assert forward["reason"] and reverse["reason"] and forward["reason"] != reverse["reason"]
    assert forward["bfd"]["last_detection_us"] >= 1_000_000
    assert near.drops()[fault.replace("drop", "fault")] > 0

    # The unheard end goes on to Init, and must keep its diagnosis there.
    unheard.wait_pw("acme-0", defects=["pw-reverse"], bfd={"state": "init"})
    wait_for(deaf.summary, {"pw": {"up": 1}, "defects": {"pw-forward": 1, "pw-reverse": 0}})
    wait_for(unheard.summary, {"pw": {"up": 1}, "defects": {"pw-forward": 0, "pw-reverse": 1}})

    assert near.ask("fault clear acme-0")["faults"] == []
    for daemon in (near, far):
        daemon.wait_pw("acme-0", state="up", verified=True, defects=[], bfd={"down_events": 1})
        assert daemon.pw("acme-1")["bfd"]["down_events"] == 0


def test_mass_failure_is_summarised_in_the_log(lab):
    count = 5000
    near, far = bring_up(*lab.pair(
        lambda side: [config.pw(side, count=count, bfd=config.timers(200))]))
    logged = len(near.log())
    far.signal(signal.SIGSTOP)  # the link stays up, so each PW fails for itself
    wait_for(near.summary, {"pw": {"up": 0}, "bfd": {"down_events": count, "failures": count},
                            "defects": {"pw-forward": count}})
    far.stop(signal.SIGKILL)
    near.stop()
    assert "acme-" in near.log()[logged:]
    assert len(near.log().splitlines()) < 200
