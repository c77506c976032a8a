# SPDX-License-Identifier: BSD-3-Clause
"""Results as text, 80 columns wide."""

import textwrap

from .detection import percentile
from .model import Document, Result, Trial


def cell(value: float | None, form: str, unit: float = 1) -> str:
    return "-" if value is None else format(value / unit, form)


def outcome(trial: Trial) -> str:
    verdict = "held" if trial.held else f"not held: {trial.why_not}"
    return verdict if trial.load is None else f"{verdict}; load {trial.load:.0%}"


def scale_row(result: Result) -> str:
    best = next((trial for trial in reversed(result.trials)
                 if trial.held and trial.sessions == result.most_held), Trial(0, 0, False))
    return (f"{result.subject:<9}{result.link[:8]:<9}{result.interval_ms:>6g}"
            f"{result.most_held:>11,}{cell(result.least_failed, ',.0f'):>11}"
            f"{cell(best.load, '.0%'):>6}{cell(best.ns_per_packet, ',.0f'):>8}"
            f"{cell(best.up_s, '.1f'):>6}{cell(best.resident_bytes, '.0f', 2**20):>6}"
            f"{cell(best.longest_pause_ms, '.1f'):>8}")


def detection_lines(result: Result) -> list[str]:
    found = result.detection
    if found is None:
        return []
    lines = ["", f"Detection among {found.sessions:,} PWs at {result.interval_ms:g} ms, "
                 f"due after {found.due_ms:g} ms of silence",
             f"  Detected     {len(found.samples_ms)}; missed {found.missed}; "
             f"false alarms {found.false_alarms:,}; load {cell(found.load, '.0%')}"]
    if late := [sample - found.due_ms for sample in found.samples_ms]:
        within = sum(0 <= each <= 1 for each in late) / (len(late) + found.missed)
        lines.append(f"  Past due     earliest {min(late):+.3f} ms, 99th percentile "
                     f"{percentile(late, 0.99):+.3f} ms; {within:.1%} within 1 ms")
    if found.captured_ms:
        lines.append("  In captures  " + ", ".join(
            f"{each - found.due_ms:+.3f}" for each in found.captured_ms) + " ms past due")
    if gaps := found.tx_intervals_ms:
        lines.append(f"  Sent every   {min(gaps):.2f} to {max(gaps):.2f} ms, "
                     f"{sum(gaps) / len(gaps):.2f} on average, of {len(gaps)} intervals")
    return lines


def summary(document: Document) -> str:
    machine, settings = document.machine, document.settings
    lines = textwrap.wrap(
        f"{machine.cpu}, {machine.cpus} CPUs{', virtual' if machine.virtual else ''}; longest "
        f"pause before the run {machine.longest_pause_ms:.1f} ms. Held for {settings.hold_s:g} s "
        f"with multiplier {settings.multiplier}; {settings.cv} on {settings.cc} over "
        f"{settings.psn}; workers at each end: {settings.workers}.", 80)
    lines += ["", f"{'Subject':<9}{'Link':<9}{'ms':>6}{'Most held':>11}{'Failed at':>11}"
                  f"{'Load':>6}{'ns/pkt':>8}{'Up, s':>6}{'MiB':>6}{'Gap, ms':>8}"]
    lines += [scale_row(result) for result in document.results]
    for result in document.results:
        lines += detection_lines(result)
    notes = [f"Skipped {name}: {reason}" for name, reason in document.skipped.items()]
    if not document.complete:
        notes.append("The run was cut short, so more may be held.")
    if notes:
        lines += ["", *(textwrap.fill(note, 80, subsequent_indent="  ") for note in notes)]
    return "\n".join(lines)
