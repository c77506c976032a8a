# SPDX-License-Identifier: BSD-3-Clause
"""The one trial that every subject of comparison gets."""

import abc
import time
from collections.abc import Sequence
from dataclasses import dataclass

from ..model import Failure, Trial
from ..verdict import Observed, rate_ratios, why_not_held
from .end import End
from .rig import Rig

POLL_S = 0.2
SETTLE_S = 1.2  # a session that has just come Up may still be at the 1 s rate


@dataclass
class Sample:
    received: int
    sent: int
    time_s: float
    cpu_s: float


def sample(end: End) -> Sample:
    """The promptest of a few readings, since a rate is only as exact as their times."""
    readings = []
    for _ in range(3):
        asked = time.monotonic()
        packets = end.packets()
        took = time.monotonic() - asked
        readings.append((took, Sample(*packets, asked + took / 2, end.program.cpu_s())))
    return min(readings, key=lambda reading: reading[0])[1]


class PairSubject(abc.ABC):
    name: str
    link: str
    most: int
    first_up_s: float = 60  # for the first session; reading a large configuration is slow
    progress_s: float = 10  # for more to be Up than ever before
    all_up_s: float = 120

    def __init__(self, cpus: list[int], multiplier: int) -> None:
        self.cpus = cpus
        self.multiplier = multiplier

    @abc.abstractmethod
    def start(self, rig: Rig, sessions: int, interval_ms: float) -> Sequence[End]:
        """Starts both ends."""

    def refusal(self, interval_ms: float) -> str | None:
        """Why this interval cannot be configured."""
        return None

    def trial(self, sessions: int, interval_ms: float, hold_s: float) -> Trial:
        trial = Trial(sessions, hold_s, held=False, why_not=self.refusal(interval_ms))
        if trial.why_not:
            return trial
        with Rig(self.cpus) as rig:
            ends = self.start(rig, sessions, interval_ms)
            try:
                if self.bring_up(rig, ends, trial):
                    self.hold(rig, ends, trial, interval_ms)
            except TimeoutError:
                trial.why_not = "it stopped answering"
            except (Failure, ConnectionError) as error:
                if trial.up_s is None:
                    raise
                trial.why_not = str(error)
        return trial

    def bring_up(self, rig: Rig, ends: Sequence[End], trial: Trial) -> bool:
        """Waits until all have been Up for SETTLE_S. A fall before then is forgiven."""
        started = time.monotonic()
        deadline = started + self.first_up_s
        best = 0
        all_up_since = None
        while True:
            rig.check()
            up, now = min(end.up() for end in ends), time.monotonic()
            if up > best:
                best, deadline = up, min(now + self.progress_s, started + self.all_up_s)
            if up == trial.sessions:
                all_up_since = all_up_since or now
                if now - all_up_since >= SETTLE_S:
                    trial.up_s = all_up_since - rig.ready_s
                    return True
            elif now > deadline:
                trial.why_not = (f"only {best:,} came Up in {now - started:.0f} s"
                                 if best < trial.sessions else "all came Up, but did not stay Up")
                return False
            else:
                all_up_since = None
            time.sleep(POLL_S)

    def hold(self, rig: Rig, ends: Sequence[End], trial: Trial, interval_ms: float) -> None:
        earlier_falls = [end.falls() for end in ends]
        first = [sample(end) for end in ends]
        deadline = time.monotonic() + trial.hold_s
        while (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, POLL_S))
            rig.check()
            if any(end.up() < trial.sessions for end in ends):
                break
        last = [sample(end) for end in ends]
        # Nobody is asked what it negotiated: a wrong interval shows in the rate.
        observed = [Observed(end.up(), end.falls() - earlier, 0, after.sent - before.sent,
                             after.received - before.received, after.time_s - before.time_s)
                    for end, earlier, before, after in zip(ends, earlier_falls, first, last)]
        trial.why_not = why_not_held(observed, trial.sessions, interval_ms)
        if left > 0 and trial.why_not is None:
            trial.why_not = "a session was not Up throughout"
        trial.held = trial.why_not is None
        trial.down_events = sum(end.down_events for end in observed)
        trial.rate_ratio = min(min(rate_ratios(end, trial.sessions, interval_ms).values())
                               for end in observed)
        trial.resident_bytes = max(end.program.resident_bytes() for end in ends)
        cpu_s = [after.cpu_s - before.cpu_s for before, after in zip(first, last)]
        trial.load = min(1.0, max(used / end.seconds for used, end in zip(cpu_s, observed)))
        trial.ns_per_packet = max((2e9 * used / (end.sent + end.received)
                                   for used, end in zip(cpu_s, observed) if used and end.sent),
                                  default=None)
