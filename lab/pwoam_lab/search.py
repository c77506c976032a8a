# SPDX-License-Identifier: BSD-3-Clause
"""Finds the most sessions held, in few trials."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from .model import Result, Trial

AIMED_LOAD = 0.9
# A probe that fails below this load more likely met a pause of the machine than its limit.
LIGHT_LOAD = 0.5
LEAST_GROWTH, BLIND_GROWTH, MOST_GROWTH = 1.3, 2.0, 8.0
FEWEST = 2


@dataclass
class Plan:
    first: int
    most: int
    probe_s: float
    hold_s: float
    resolution: float  # the gap between held and failed at which probing ends, as a share
    deadline: float = math.inf  # by time.monotonic()


def rounded(sessions: float) -> int:
    """Down to three digits, and to an even number, which loopback needs."""
    step = max(2, 10 ** (len(str(int(sessions))) - 3))
    return max(FEWEST, int(sessions) // int(step) * int(step))


def next_probe(best: Trial | None, failed: int | None, plan: Plan) -> int | None:
    if best is None:
        if failed is None:
            return min(rounded(plan.first), plan.most)
        return rounded(failed / 4) if failed > FEWEST else None
    if failed is None:
        growth = AIMED_LOAD / best.load if best.load else BLIND_GROWTH
        grown = rounded(best.sessions * min(max(growth, LEAST_GROWTH), MOST_GROWTH))
        return min(max(grown, best.sessions + 2), plan.most) if best.sessions < plan.most else None
    middle = max(rounded(math.sqrt(best.sessions * failed)), best.sessions + 2)
    close = failed <= best.sessions * (1 + plan.resolution)
    return None if close or middle >= failed else middle


def search(run: Callable[[int, float], Trial], result: Result, plan: Plan) -> None:
    """Keeps `result` true after every trial. Only a full hold counts towards `most_held`."""
    overhead_s = 0.0

    def attempt(sessions: int, hold_s: float) -> Trial:
        nonlocal overhead_s
        started = time.monotonic()
        trial = run(sessions, hold_s)
        overhead_s = max(overhead_s, time.monotonic() - started - hold_s)
        if trial.held and hold_s >= plan.hold_s:
            result.most_held = sessions
        return trial

    def has_time(hold_s: float) -> bool:
        return time.monotonic() + overhead_s + hold_s < plan.deadline

    best = None
    while size := next_probe(best, result.least_failed, plan):
        hold_s = min(plan.probe_s, plan.hold_s)
        if result.trials and not has_time(hold_s):
            break
        trial = attempt(size, hold_s)
        if not trial.held and (trial.load or 1) < LIGHT_LOAD and has_time(hold_s):
            trial = attempt(size, hold_s)
        if trial.held:
            best = trial
        else:
            result.least_failed = size

    size = best.sessions if best else 0
    step = plan.resolution
    while size > result.most_held and has_time(plan.hold_s):
        if not attempt(size, plan.hold_s).held:
            result.least_failed = size
            size = rounded(size / (1 + step)) if size > FEWEST else 0
            step *= 2
