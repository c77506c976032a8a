# SPDX-License-Identifier: BSD-3-Clause
"""pwoam's own trials: BFD on PWs between two daemons, or within one on loopback."""

import contextlib
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import detection
from .daemon import PWOAMD, Connection, Daemon
from .layout import GROUPS, Layout, spread
from .model import Detection, Failure, Trial
from .verdict import Observed, rate_ratios, why_not_held

POLL_S = 0.1
SETTLE_S = 1.0  # a session that has just come Up may still be at the 1 s rate
STOP_S = 3
# A short trial of many sessions checks the interval of only a sample: a list would outlast it.
LONG_HOLD_S = 30
FEW_SESSIONS = 10_000
SAMPLED = 500


class NotHeld(Exception):
    pass


@dataclass
class Sample:
    time_s: float
    packets: dict[str, int]
    workers: list[Any]


def sample(end: Connection) -> Sample:
    """The promptest of a few answers, since a rate is only as exact as their times."""
    answers = []
    for _ in range(3):
        asked = time.monotonic()
        packets = end.call("show.counters")["packets"]
        took = time.monotonic() - asked
        answers.append((took, Sample(asked + took / 2, packets,
                                     end.call("show.workers")["workers"])))
    return min(answers, key=lambda answer: answer[0])[1]


def busy_us(before: Sample, after: Sample) -> list[int]:
    return [late["busy_us"] - early["busy_us"]
            for early, late in zip(before.workers, after.workers)]


def highest_load(first: list[Sample], last: list[Sample]) -> float:
    return min(1.0, max(max(busy_us(before, after)) / 1e6 / (after.time_s - before.time_s)
                        for before, after in zip(first, last)))


class Run:
    """The daemons of one trial."""

    def __init__(self, layout: Layout, folder: Path, sessions: int, interval_ms: float) -> None:
        self.layout = layout
        self.folder = folder
        self.sessions = sessions
        self.interval_ms = interval_ms
        self.started = time.monotonic()
        self.up_deadline = self.started + 30 + sessions / 20_000
        self.daemons: list[Daemon] = []
        self.ends: list[Connection] = []

    def configuration(self, end: int, changed: bool = False) -> str:
        return self.layout.configuration(end, self.folder, self.sessions, self.interval_ms, changed)

    def connect(self, daemon: Daemon) -> Connection:
        while time.monotonic() < self.up_deadline:
            daemon.check_running()
            with contextlib.suppress(FileNotFoundError, ConnectionRefusedError):
                end = Connection(daemon.socket)
                try:
                    end.call("version")
                    return end
                except ConnectionError:  # it made the socket, and then failed to start
                    end.close()
            time.sleep(POLL_S / 2)
        raise Failure("pwoamd did not start in time")

    def start(self, stack: contextlib.ExitStack) -> None:
        def launch(end: int) -> Daemon:
            daemon = Daemon(self.folder / f"pe{1 + end}", self.configuration(end))
            stack.callback(daemon.stop, STOP_S)
            return daemon

        self.daemons = [launch(end) for end in range(self.layout.ends)]
        for end, daemon in enumerate(self.daemons):
            try:
                connection = self.connect(daemon)
            except Failure as failure:
                # DPDK numbers a kernel interface's fanout group pid XOR index, which two daemons
                # in one namespace can share. Another pid gives another number.
                if "PACKET_FANOUT" not in str(failure):
                    raise
                self.daemons[end] = launch(end)
                connection = self.connect(self.daemons[end])
            self.ends.append(stack.enter_context(contextlib.closing(connection)))

    def tallies(self) -> list[Any]:
        return [end.call("show.summary")["bfd"] for end in self.ends]

    def watch(self) -> int:
        """The sessions that are Up at the end that has fewest. Gives up if one has left Up."""
        tallies = self.tallies()
        if any(tally["down_events"] for tally in tallies):
            raise NotHeld(f"a session fell {time.monotonic() - self.started:.1f} s after the start")
        return min(int(tally["up"]) for tally in tallies)

    def watch_until(self, deadline: float) -> None:
        while (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, 5 * POLL_S))
            self.watch()

    def wait_up(self) -> float:
        while (up := self.watch()) < self.sessions:
            if time.monotonic() > self.up_deadline:
                if up == 0:
                    raise Failure("no session came Up: do the two ports reach each other?")
                raise NotHeld(f"only {up:,} came Up in {self.up_deadline - self.started:.0f} s")
            time.sleep(POLL_S)
        return time.monotonic() - self.started

    def disturb(self) -> None:
        for number, (daemon, end) in enumerate(zip(self.daemons, self.ends)):
            listed = 0
            for page in end.pages("list.pw", "pws"):
                listed += len(page)
                self.watch()
            daemon.config.write_text(self.configuration(number, changed=True))
            changes = end.call("reload")
            if (listed, changes["changed"], changes["unchanged"] + 1) != (self.sessions, 1, listed):
                raise Failure(f"{listed:,} PWs were listed, and the reload gave {changes}")

    def other_intervals(self, number: int, hold_s: float) -> int:
        end = self.ends[number]
        if hold_s >= LONG_HOLD_S or self.sessions <= FEW_SESSIONS:
            sessions = (row for page in end.pages("list.bfd", "sessions") for row in page)
        else:
            sessions = (end.call("show.pw", name=f"{GROUPS[number]}-{index}")["bfd"]
                        for index in spread(self.layout.pairs(self.sessions), SAMPLED))
        asked_us = round(self.interval_ms * 1000)
        asked = (asked_us, asked_us * self.layout.settings.multiplier)
        return sum((row["tx_interval_us"], row["detection_time_us"]) != asked for row in sessions)

    def record_costs(self, trial: Trial, first: list[Sample], last: list[Sample]) -> None:
        """Each figure is that of the worse end, or of the busiest worker."""
        costs = []
        for before, after in zip(first, last):
            if packets := sum(after.packets[name] - before.packets[name]
                              for name in ("bfd-rx", "bfd-tx")):
                costs.append(1000 * sum(busy_us(before, after)) / (packets / 2))
        trial.load = highest_load(first, last)
        trial.ns_per_packet = max(costs, default=None)

    def hold(self, trial: Trial) -> None:
        first = None
        try:
            trial.up_s = self.wait_up()
            self.watch_until(time.monotonic() + SETTLE_S)
            first = [sample(end) for end in self.ends]
            deadline = time.monotonic() + trial.hold_s
            if self.layout.settings.disturb:
                self.disturb()
            self.watch_until(deadline)
        except NotHeld as reason:
            trial.why_not = str(reason)
        last = [sample(end) for end in self.ends]
        tallies = self.tallies()
        trial.down_events = sum(tally["down_events"] for tally in tallies)
        trial.resident_bytes = max(daemon.resident_bytes() for daemon in self.daemons)
        trial.longest_pause_ms = max(worker["longest_gap_us"] / 1000
                                     for end in last for worker in end.workers)
        if first is None:
            return
        self.record_costs(trial, first, last)
        if trial.why_not:
            return
        others = [self.other_intervals(number, trial.hold_s) for number in range(len(self.ends))]
        # A session that fell during the listing shows another interval too. The fall is the cause.
        tallies = self.tallies()
        trial.down_events = sum(tally["down_events"] for tally in tallies)
        observed = [
            Observed(tally["up"], tally["down_events"], other,
                     after.packets["bfd-tx"] - before.packets["bfd-tx"],
                     after.packets["bfd-rx"] - before.packets["bfd-rx"],
                     after.time_s - before.time_s)
            for tally, other, before, after in zip(tallies, others, first, last)]
        trial.rate_ratio = min(min(rate_ratios(end, self.sessions, self.interval_ms).values())
                               for end in observed)
        trial.why_not = why_not_held(observed, self.sessions, self.interval_ms)
        trial.held = trial.why_not is None


class Pseudowires:
    name = "pwoam"

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.link = layout.settings.link
        self.most = layout.most

    def check(self, interval_ms: float) -> None:
        """Lets pwoamd judge the channel, check, tunnel and devices."""
        with tempfile.TemporaryDirectory(prefix="pwoam-lab-") as folder:
            for end in range(self.layout.ends):
                file = Path(folder, "lab.toml")
                file.write_text(self.layout.configuration(end, Path(folder), 2, interval_ms))
                result = subprocess.run([PWOAMD, "--config", file, "--check"],
                                        capture_output=True, text=True, errors="replace")
                if result.returncode != 0:
                    causes = {line.split(": ", 1)[-1] for line in result.stderr.splitlines()}
                    raise Failure("pwoamd refuses these settings: " + "; ".join(sorted(causes)))

    @contextlib.contextmanager
    def running(self, sessions: int, interval_ms: float) -> Iterator[Run]:
        with contextlib.ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pwoam-lab-")))
            run = Run(self.layout, folder, sessions, interval_ms)
            run.start(stack)
            try:
                yield run
            except ConnectionError:
                time.sleep(5 * POLL_S)  # the socket closes before the process has an exit code
                for daemon in run.daemons:
                    daemon.check_running()
                raise

    def trial(self, sessions: int, interval_ms: float, hold_s: float) -> Trial:
        trial = Trial(sessions, hold_s, held=False)
        with self.running(sessions, interval_ms) as run:
            try:
                run.hold(trial)
            except TimeoutError:
                trial.why_not = "pwoamd stopped answering"
        return trial

    def detect(self, sessions: int, interval_ms: float) -> Detection:
        with self.running(sessions, interval_ms) as run:
            try:
                run.wait_up()
                run.watch_until(time.monotonic() + SETTLE_S)
            except NotHeld as reason:
                raise Failure(str(reason)) from None
            first = [sample(end) for end in run.ends]
            found = detection.measure(run.ends, [daemon.socket for daemon in run.daemons], sessions,
                                      self.layout.pairs(sessions), interval_ms,
                                      self.layout.settings.multiplier)
            found.load = highest_load(first, [sample(end) for end in run.ends])
            return found
