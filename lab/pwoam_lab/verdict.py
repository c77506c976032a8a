# SPDX-License-Identifier: BSD-3-Clause
"""Whether a trial counts as held."""

from collections.abc import Sequence
from dataclasses import dataclass

# RFC 5880 section 6.8.7 cuts each interval by 0 to 25%.
SLOWEST = 1.0
FASTEST = 4 / 3


@dataclass
class Observed:
    """One end. The packets are those of `seconds`; down events count from its start."""

    up: int
    down_events: int
    other_interval: int  # sessions that did not negotiate the interval asked for
    sent: int
    received: int
    seconds: float


def rate_ratios(end: Observed, sessions: int, interval_ms: float) -> dict[str, float]:
    negotiated = sessions * end.seconds * 1000 / interval_ms
    return {"sent": end.sent / negotiated, "received": end.received / negotiated}


def why_not_held(ends: Sequence[Observed], sessions: int, interval_ms: float) -> str | None:
    if downs := sum(end.down_events for end in ends):
        return f"{downs:,} down events"
    for end in ends:
        if end.up != sessions:
            return f"only {end.up:,} were Up"
        if end.other_interval:
            return f"{end.other_interval:,} did not negotiate {interval_ms:g} ms"
        for direction, ratio in rate_ratios(end, sessions, interval_ms).items():
            if not SLOWEST <= ratio <= FASTEST:
                return f"{direction} {ratio:.1%} of the negotiated rate"
    return None
