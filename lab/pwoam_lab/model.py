# SPDX-License-Identifier: BSD-3-Clause
"""What a run records. dataclasses.asdict of a Document is the JSON file; None means unknown."""

from dataclasses import dataclass, field
from typing import Protocol

FORMAT = 1


class Failure(Exception):
    """A trial could not be run, which says nothing about how many sessions are held."""


@dataclass
class Trial:
    sessions: int
    hold_s: float
    held: bool
    why_not: str | None = None
    down_events: int | None = None
    up_s: float | None = None
    rate_ratio: float | None = None  # the worst of sent and received, to 1 / interval
    load: float | None = None  # the busiest worker or thread, from 0 to 1
    ns_per_packet: float | None = None  # per packet received plus packet sent
    resident_bytes: int | None = None
    longest_pause_ms: float | None = None


@dataclass
class Detection:
    sessions: int
    due_ms: float
    samples_ms: list[float]
    tx_intervals_ms: list[float]
    captured_ms: list[float] = field(default_factory=list)  # a few, timed from captures instead
    missed: int = 0  # broken, but never detected
    false_alarms: int = 0  # not broken, but left Up
    load: float | None = None  # of the busiest worker meanwhile


@dataclass
class Result:
    subject: str
    link: str
    interval_ms: float
    most_held: int = 0
    least_failed: int | None = None
    trials: list[Trial] = field(default_factory=list)
    detection: Detection | None = None


@dataclass
class Machine:
    cpu: str
    cpus: int
    memory_bytes: int
    kernel: str
    virtual: bool
    huge_pages: int
    longest_pause_ms: float


@dataclass
class Settings:
    link: str
    cc: str
    cv: str
    psn: str
    workers: int
    multiplier: int
    hold_s: float
    queues: int | None = None
    disturb: bool = False


@dataclass
class Document:
    version: str
    started: str
    command: list[str]
    machine: Machine
    settings: Settings
    format: int = FORMAT
    complete: bool = False
    results: list[Result] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)


class Subject(Protocol):
    """An implementation on a link. It cleans up after each trial, also when interrupted."""

    name: str
    link: str
    most: int

    def trial(self, sessions: int, interval_ms: float, hold_s: float) -> Trial: ...
