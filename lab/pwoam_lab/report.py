# SPDX-License-Identifier: BSD-3-Clause
"""A run's JSON as one HTML page, which needs no other file and no script."""

import shlex
from pathlib import Path
from typing import Any

import jinja2

from . import figures, plots

UNKNOWN = "–"


def is_unknown(value: object) -> bool:
    return value is None or isinstance(value, jinja2.Undefined)


def number(value: Any, digits: int = 0, unit: str = "", scale: float = 1) -> str:
    return UNKNOWN if is_unknown(value) else f"{value * scale:,.{digits}f}{unit}"


def brief(value: Any, unit: str = "") -> str:
    return UNKNOWN if is_unknown(value) else f"{value:g}{unit}"


def render(document: figures.Json) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True,
        undefined=jinja2.ChainableUndefined, trim_blocks=True, lstrip_blocks=True,
        finalize=lambda value: UNKNOWN if is_unknown(value) else value)
    environment.filters.update(number=number, brief=brief, percentile=figures.percentile)
    environment.tests.update(lower_bound=figures.is_lower_bound)
    all_series = figures.series_of(document)
    return environment.get_template("report.html").render(
        run=document,
        command=shlex.join(document.get("command") or []) or None,
        all_series=all_series,
        intervals=figures.intervals_of(all_series),
        comparisons=figures.comparisons_of(all_series),
        timings=figures.timings_of(all_series),
        band=figures.jitter_band(document),
        plots={painter.__name__: plots.draw(painter, document)
               for painter in (plots.sessions, plots.cost, plots.detection, plots.jitter)})
