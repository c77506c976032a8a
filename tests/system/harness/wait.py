# SPDX-License-Identifier: BSD-3-Clause
"""Waiting for events. The deadline matters only to a test that fails."""

import time

DEADLINE_S = 30


def wait_for(probe, expected=bool, timeout=DEADLINE_S):
    """Calls `probe` until its result is as expected, and returns that result.

    `expected` is a predicate or a value; a dict need only be contained in the result.
    """
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    pause = 0.002
    while not matches(seen := probe(), expected):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout} s for {expected}; last saw {seen}")
        time.sleep(pause)
        pause = min(2 * pause, 0.05)
    return seen


def matches(seen, expected):
    if callable(expected):
        return expected(seen)
    if isinstance(expected, dict):
        return isinstance(seen, dict) and all(
            key in seen and matches(seen[key], value) for key, value in expected.items())
    return seen == expected
