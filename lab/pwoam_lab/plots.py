# SPDX-License-Identifier: BSD-3-Clause
"""Draws a run's plots as SVG. As a program, it writes the plot of sessions against interval."""

import argparse
import io
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib  # type: ignore[import]
from matplotlib import ticker
from matplotlib.figure import Figure  # type: ignore[import]

from .figures import (OURS, Json, intervals_of, is_lower_bound, jitter_band, series_of,
                      timings_of)

Axes = Any  # Debian's matplotlib has no type annotations
Painter = Callable[[Axes, Json], None]

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]
MARKERS = "osDvPX"
MOST_STEPS = 500
STYLE = {"svg.fonttype": "none", "text.parse_math": False, "font.size": 10,
         "font.family": "sans-serif", "font.sans-serif": ["DejaVu Sans"],
         "axes.spines.top": False, "axes.spines.right": False, "axes.grid": True,
         "axes.axisbelow": True, "grid.color": "#e3e6ea", "legend.frameon": False,
         "axes.prop_cycle": matplotlib.cycler(color=COLOURS)}


def plain_numbers(axis: Any) -> None:
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    axis.set_minor_locator(ticker.NullLocator())


def fit_log_axis(axis: Any, low: float, high: float) -> tuple[float, float]:
    """Limits for a logarithmic axis, which gets more ticks if its range is narrow."""
    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 10 * low else (1,)))
    return low / 2, high * 2


def sessions(axes: Axes, document: Json) -> None:
    all_series = series_of(document)
    bounds = []
    for index, series in enumerate(all_series):
        held = [(interval, result) for interval, result in sorted(series.results.items())
                if result.get("most_held")]
        if held:
            axes.plot([interval for interval, _ in held], [each["most_held"] for _, each in held],
                      "-" if series.subject in OURS else "--", label=series.label,
                      marker=MARKERS[index % len(MARKERS)], color=COLOURS[index % len(COLOURS)])
        bounds += [(interval, each["most_held"]) for interval, each in held if is_lower_bound(each)]
    if not axes.lines:
        return
    if bounds:
        axes.plot(*zip(*bounds), "o", markersize=13, fillstyle="none", color="#444444",
                  label="at least: no size failed")
    axes.set(xscale="log", yscale="log", xlabel="Interval (ms)", ylabel="Most sessions held")
    axes.set_xticks(intervals_of(all_series))
    axes.set_ylim(fit_log_axis(axes.yaxis, *axes.dataLim.intervaly))
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis)


def cost(axes: Axes, document: Json) -> None:
    for series in series_of(document):
        for interval, result in sorted(series.results.items()):
            points = sorted((trial["sessions"], trial["ns_per_packet"])
                            for trial in result.get("trials") or []
                            if trial.get("held") and trial.get("ns_per_packet"))
            if points:
                axes.plot(*zip(*points), label=f"{series.label}, {interval:g} ms",
                          marker=MARKERS[len(axes.lines) % len(MARKERS)])
    if not axes.lines:
        return
    axes.set(xscale="log", xlabel="Sessions in the table", ylabel="ns per packet in plus out")
    (fewest, cheapest), (most, dearest) = axes.dataLim.get_points()
    axes.set_xlim(fit_log_axis(axes.xaxis, fewest, most))
    if dearest > 20 * cheapest:
        axes.set_yscale("log")
    else:
        axes.set_ylim(0, dearest * 1.1)
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis)


def cumulative(axes: Axes, ordered: list[float], label: str) -> None:
    """The share of samples up to each value. Thinning keeps the least and the greatest."""
    if ordered:
        count = len(ordered)
        ranks = [*range(0, count, count // MOST_STEPS + 1), count - 1]
        axes.step([ordered[0], *(ordered[rank] for rank in ranks)],
                  [0, *(100 * (rank + 1) / count for rank in ranks)], where="post", label=label)


def detection(axes: Axes, document: Json) -> None:
    for timing in timings_of(series_of(document)):
        cumulative(axes, timing.past_due_ms, timing.label)
    if not axes.lines:
        return
    earliest, latest = axes.dataLim.intervalx
    axes.axvline(0, color="#444444", linestyle=":", label="due")
    axes.set(xlabel="Time past due (ms)", ylabel="Detected (%)")
    if max(latest, -earliest) > 10:  # or one pause of the machine would flatten all the rest
        axes.set_xscale("symlog", linthresh=1)
        axes.set(xlabel="Time past due (ms; logarithmic beyond 1)",
                 xlim=(min(earliest * 1.3, -0.1), max(latest * 1.3, 0.1)))
        plain_numbers(axes.xaxis)


def jitter(axes: Axes, document: Json) -> None:
    for timing in timings_of(series_of(document)):
        cumulative(axes, timing.gaps_percent, timing.label)
    if not axes.lines:
        return
    low, high = jitter_band(document)
    axes.axvspan(low, high, color="#dff0e6", zorder=0, label=f"RFC 5880: {low}% to {high}%")
    axes.set(xlabel="Gap between packets (% of the interval)", ylabel="Gaps (%)", xlim=(60, 120))


def draw(painter: Painter, document: Json) -> str | None:
    """An svg element that can stand alone or lie in a page; None if there is nothing to draw."""
    # The salt makes identifiers repeatable, and different in each plot of a page.
    with matplotlib.rc_context({**STYLE, "svg.hashsalt": painter.__name__}):
        figure = Figure(figsize=(9, 3.8))
        figure.subplots_adjust(left=0.11, right=0.68, bottom=0.14, top=0.96)
        axes = figure.add_subplot()
        painter(axes, document)
        if not axes.lines:
            return None
        axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), fontsize=9)
        output = io.StringIO()
        figure.savefig(output, format="svg", bbox_inches="tight",
                       metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    svg = output.getvalue()
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg"):])  # the same in every plot
    return re.sub(r"\s*\n\s*", " ", svg).replace("> <", ">\n<").strip() + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m pwoam_lab.plots",
                                     description="Plots sessions against interval.")
    parser.add_argument("result", type=Path, metavar="RESULT.json")
    parser.add_argument("output", type=Path, metavar="OUT.svg")
    arguments = parser.parse_args()
    try:
        svg = draw(sessions, json.loads(arguments.result.read_bytes()))
        if svg is None:
            parser.exit(1, f"{arguments.result}: no session was held, so there is no plot\n")
        arguments.output.write_text(svg, encoding="utf-8")
    except OSError as error:
        parser.exit(1, f"{error.filename or arguments.output}: {error.strerror}\n")
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        parser.exit(1, f"{arguments.result}: not a result of pwoam-lab: {error}\n")


if __name__ == "__main__":
    main()
