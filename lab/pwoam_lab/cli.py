# SPDX-License-Identifier: BSD-3-Clause
"""A whole run: every subject at every interval, saved as it goes."""

import argparse
import dataclasses
import datetime
import json
import math
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from . import machine, tables
from .daemon import PWOAMCTL, PWOAMD
from .layout import Layout
from .model import FORMAT, Document, Failure, Result, Subject, Trial
from .options import FEWEST_INTERVALS, parse
from .pseudowires import Pseudowires
from .search import Plan, rounded, search

QUICK_S = 105  # leaves time to clean up and draw the report
PROBE_S = 5
DETECTION_SHARE = 0.8
DETECTION_S = 7  # about what a measurement takes
# Packets a second in the first probe.
FIRST_RATE = {"pwoam": 500_000, "vpp": 50_000}
FIRST_KERNEL_RATE = 5_000
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGALRM)


class OutOfTime(KeyboardInterrupt):
    pass


def say(text: str, end: str = "\n") -> None:
    print(text, end=end, file=sys.stderr, flush=True)


def ignore_stop_signals() -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def stop(number: int, _frame: object) -> None:
    ignore_stop_signals()  # a second Ctrl-C must not cut the cleaning short
    raise OutOfTime if number == signal.SIGALRM else KeyboardInterrupt


def write(path: Path, text: str) -> None:
    """Replaces a file whole, so that a reader never sees half of it."""
    try:
        if path.exists() and not path.is_file():
            path.write_text(text, encoding="utf-8")
            return
        partial = path.resolve().with_name(path.name + ".partial")
        partial.write_text(text, encoding="utf-8")
        partial.replace(path.resolve())
    except OSError as error:
        raise Failure(f"cannot write {path}: {error.strerror}") from None


def write_report(document: dict[str, Any], path: Path) -> None:
    from . import report  # matplotlib is slow to load, and a run can do without it
    write(path, report.render(document))


def render(saved: Path, html: Path) -> None:
    try:
        document = json.loads(saved.read_bytes())
        if document["format"] != FORMAT:
            raise Failure(f"{saved} has format {document['format']!r}; this version reads {FORMAT}")
        write_report(document, html)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise Failure(f"{saved} is not a run of pwoam-lab: {error!r}") from None


class Campaign:
    def __init__(self, options: argparse.Namespace, document: Document) -> None:
        self.options = options
        self.document = document
        self.failed = False

    def save(self) -> None:
        write(self.options.json, json.dumps(dataclasses.asdict(self.document), indent=1) + "\n")

    def measure(self, subject: Subject, interval_ms: float, deadline: float) -> None:
        options = self.options
        result = Result(subject.name, subject.link, interval_ms)
        self.document.results.append(result)
        title = f"{subject.name} at {interval_ms:g} ms"

        def run(sessions: int, hold_s: float) -> Trial:
            self.save()  # with what the search has made of the last trial
            say(f"{title}: {sessions:,} for {hold_s:g} s ... ", end="")
            result.trials.append(subject.trial(sessions, interval_ms, hold_s))
            say(tables.outcome(result.trials[-1]))
            return result.trials[-1]

        detects = options.detect and isinstance(subject, Pseudowires)
        if not options.sessions:
            first = int(FIRST_RATE.get(subject.name, FIRST_KERNEL_RATE) * interval_ms / 1000)
            search(run, result, Plan(
                first, min(subject.most, options.max // 2 * 2),
                max(PROBE_S, FEWEST_INTERVALS * interval_ms / 1000), options.hold,
                options.resolution / 100, deadline - (DETECTION_S if detects else 0)))
        elif options.sessions > subject.most:
            raise Failure(f"it takes at most {subject.most:,} sessions")
        elif run(options.sessions, options.hold).held:
            result.most_held = options.sessions
        else:
            result.least_failed = options.sessions
            self.failed = True
        self.save()
        if detects and isinstance(subject, Pseudowires) and result.most_held:
            sessions = options.sessions or rounded(DETECTION_SHARE * result.most_held)
            say(f"{title}: breaking PWs among {sessions:,} ... ", end="")
            try:
                result.detection = subject.detect(sessions, interval_ms)
                say(f"{len(result.detection.samples_ms)} detected")
            except Failure as error:
                say(str(error))
                self.document.skipped[f"detection at {interval_ms:g} ms"] = str(error)
                self.failed |= bool(options.sessions)

    def run(self, subjects: list[Subject], deadline: float) -> None:
        jobs = [(subject, interval) for subject in subjects for interval in self.options.intervals]
        for done, (subject, interval_ms) in enumerate(jobs):
            if subject.name in self.document.skipped:
                continue
            now = time.monotonic()
            try:
                self.measure(subject, interval_ms, now + (deadline - now) / (len(jobs) - done))
            except (Failure, OSError, subprocess.SubprocessError) as error:
                say(f"failed: {error}")
                self.document.skipped[subject.name] = str(error)
                self.failed = True
        self.document.complete = True


def version() -> str:
    try:
        return subprocess.run([PWOAMD, "--version"], capture_output=True, text=True,
                              check=True).stdout.split()[-1]
    except (OSError, subprocess.CalledProcessError, IndexError) as error:
        raise Failure(f"cannot run pwoamd; name it in PWOAMD: {error}") from None


def run_lab(options: argparse.Namespace, layout: Layout) -> int:
    deadline = time.monotonic() + QUICK_S if options.quick else math.inf
    if options.quick:
        signal.alarm(QUICK_S)
    product = version()
    subjects: list[Subject] = []
    if not options.only_peers:
        subjects.append(own := Pseudowires(layout))
        try:
            own.check(options.intervals[0])
        except Failure as error:
            say(f"pwoam-lab: {error}")
            return 2
    if not options.html.exists() and not os.access(options.html.parent, os.W_OK):
        raise Failure(f"cannot write {options.html}: its folder is missing or read-only")
    if len(set(layout.cpus)) < len(layout.cpus):
        say("Workers share a CPU, so expect far fewer sessions than with one each.")
    started = datetime.datetime.now().astimezone().isoformat(timespec="seconds")
    document = Document(product, started, ["pwoam-lab", *sys.argv[1:]],
                        machine.describe(layout.cpus, min(5, options.hold / 5)), layout.settings)
    if options.peers:
        from . import peers
        first = layout.cpus[0]
        second = (layout.cpus[options.workers] if not layout.looped
                  else max(os.sched_getaffinity(0) - {first}, default=first))
        others, document.skipped = peers.subjects(options.peers, [first, second], PWOAMD, PWOAMCTL,
                                                  options.vpp, options.multiplier)
        subjects += others
        for name, reason in document.skipped.items():
            say(f"Skipping {name}: {reason}")
    if not subjects:
        raise Failure("there is nothing to measure")

    if options.json.is_file():  # it may have taken an hour
        write(Path(f"{options.json}.previous"), options.json.read_text("utf-8", "replace"))
    campaign = Campaign(options, document)
    campaign.save()
    code = 0
    try:
        campaign.run(subjects, deadline)
        ignore_stop_signals()
    except OutOfTime:
        say("out of time")
        code = 1 if options.sessions else 0
    except KeyboardInterrupt:
        say("interrupted")
        code = 130
    document.results = [result for result in document.results if result.trials]
    campaign.save()
    if not document.results:
        return code or 1
    print(tables.summary(document), flush=True)
    try:
        write_report(dataclasses.asdict(document), options.html)
        say(f"Wrote {options.json} and {options.html}")
    except ImportError as error:
        say(f"Wrote {options.json}. The report needs python3-{error.name}; then use --render.")
    return code or int(campaign.failed)


def main() -> int:
    options, layout = parse()
    for number in STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, stop)
    try:
        if options.render:
            render(options.render, options.html)
            return 0
        return run_lab(options, layout)
    except (Failure, OSError, ImportError) as error:
        say(f"pwoam-lab: {error}")
        return 1
    except KeyboardInterrupt:
        return 130
