# SPDX-License-Identifier: BSD-3-Clause
"""What the report and its plots derive from a run's JSON, in which any value may be missing."""

import math
from dataclasses import dataclass
from typing import Any

Json = dict[str, Any]

NAMES = {"pwoam": "pwoam", "pwoam-ip": "pwoam", "frr": "FRR", "bird": "BIRD", "vpp": "VPP"}
OURS = ("pwoam", "pwoam-ip")


@dataclass(frozen=True)
class Series:
    """One subject on one link, with its result at each interval."""

    subject: str
    link: str
    results: dict[float, Json]

    @property
    def name(self) -> str:
        return NAMES.get(self.subject, self.subject)

    @property
    def work(self) -> str:
        return "PWs" if self.subject == "pwoam" else "IP BFD"

    @property
    def label(self) -> str:
        return f"{self.name}, {self.work}, {self.link}"


@dataclass(frozen=True)
class Comparison:
    ours: Series
    peer: Series
    ratios: dict[float, str]

    @property
    def is_like(self) -> bool:
        return self.ours.work == self.peer.work


@dataclass(frozen=True)
class Timing:
    """The detection and transmit times of one result, each sorted."""

    label: str
    detection: Json
    past_due_ms: list[float]
    gaps_percent: list[float]  # of the interval


def series_of(document: Json) -> list[Series]:
    found: dict[tuple[str, str], Series] = {}
    for result in document.get("results") or []:
        key = (result["subject"], result["link"])
        found.setdefault(key, Series(*key, {})).results[result["interval_ms"]] = result
    return list(found.values())


def intervals_of(all_series: list[Series]) -> list[float]:
    return sorted({interval for series in all_series for interval in series.results})


def is_lower_bound(result: Json) -> bool:
    return result.get("least_failed") is None


def ratio(ours: Json, peer: Json) -> str | None:
    if not ours.get("most_held") or not peer.get("most_held"):
        return None
    if is_lower_bound(ours) and is_lower_bound(peer):
        return None
    bound = "at least " if is_lower_bound(ours) else "at most " if is_lower_bound(peer) else ""
    times = ours["most_held"] / peer["most_held"]
    return bound + (f"{times:,.1f}×" if times >= 1 else f"{times:.2g}×")


def comparisons_of(all_series: list[Series]) -> list[Comparison]:
    """pwoam against each peer on the same link, the like pairs first."""
    found = []
    for ours in all_series:
        for peer in all_series:
            if ours.subject in OURS and peer.subject not in OURS and ours.link == peer.link:
                ratios = {interval: text for interval, result in ours.results.items()
                          if (text := ratio(result, peer.results.get(interval, {})))}
                if ratios:
                    found.append(Comparison(ours, peer, ratios))
    return sorted(found, key=lambda comparison: not comparison.is_like)


def timings_of(all_series: list[Series]) -> list[Timing]:
    return [Timing(f"{series.label}, {interval:g} ms", detection,
                   sorted(ms - detection["due_ms"] for ms in detection.get("samples_ms") or []),
                   sorted(100 * ms / interval for ms in detection.get("tx_intervals_ms") or []))
            for series in all_series for interval, result in sorted(series.results.items())
            if (detection := result.get("detection"))]


def jitter_band(document: Json) -> tuple[int, int]:
    """The permitted gap between packets, in percent of the interval (RFC 5880, 6.8.7)."""
    return 75, 90 if (document.get("settings") or {}).get("multiplier") == 1 else 100


def percentile(ordered: list[float], percent: float) -> float | None:
    """By nearest rank, so that the figure is one that was measured."""
    return ordered[max(math.ceil(len(ordered) * percent / 100), 1) - 1] if ordered else None
