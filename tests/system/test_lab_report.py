# SPDX-License-Identifier: BSD-3-Clause
"""pwoam-lab's HTML report and standalone plot, from made-up results."""

import json
import re
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from harness.process import REPOSITORY

sys.path.insert(0, str(REPOSITORY / "lab"))

from pwoam_lab.report import render  # noqa: E402

MARKUP = '<script>"&$\\x$</script>'


class Page(HTMLParser):
    def __init__(self, document):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.html = render(document)
        self.feed(self.html)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        self.text += " | " if tag in ("td", "th", "dd") else ""

    def handle_data(self, data):
        self.text += data


def result(subject, link, held, failed, interval_ms=50, **more):
    trials = [{"sessions": held, "hold_s": 60, "held": True, "ns_per_packet": 55}] if held else []
    if failed:
        trials.append({"sessions": failed, "hold_s": 60, "held": False, "why_not": "7 went Down"})
    return {"subject": subject, "link": link, "interval_ms": interval_ms, "most_held": held,
            "least_failed": failed, "trials": trials, "detection": None, **more}


@pytest.fixture(scope="module")
def page():
    detection = {"sessions": 160000, "due_ms": 150, "samples_ms": [150.25, 149.5, 190],
                 "tx_intervals_ms": [30, 37.5, 45, 50, 55, 60], "missed": 2, "false_alarms": 0,
                 "captured_ms": [151, 150.5], "load": 0.8}
    return Page({
        "complete": True, "command": ["pwoam-lab", "two words"], "skipped": {"other": MARKUP},
        "machine": {"cpu": MARKUP, "longest_pause_ms": 12.34, "memory_bytes": 2 ** 33},
        "results": [result("pwoam", "memif", 200000, None, detection=detection),
                    result("pwoam", "memif", 0, 100, interval_ms=3.3),
                    result("pwoam-ip", "veth", 9000, 10000), result("frr", "veth", 300, 400),
                    result("bird", "veth", 1000, None), result("vpp", "memif", 20000, 25000),
                    result("pwoam", MARKUP, 10, 20)]})


def test_headline_marks_bounds_and_gaps(page):
    assert "PWs | memif | none failed at 100 | at least 200,000 no size failed" in page.text
    assert "FRR | IP BFD | veth | not measured | 300 failed at 400" in page.text
    assert "did not finish" not in page.text


def test_ratios_stay_on_one_link_and_say_what_they_compare(page):
    assert "FRR | Like for like: IP BFD over veth | – | 30.0×" in page.text
    assert "BIRD | Like for like: IP BFD over veth | – | at most 9.0×" in page.text
    assert "Not like for like: PWs against IP BFD, over memif | – | at least 10.0×" in page.text
    assert page.text.count("×") == 3


def test_timing_tables_count_what_is_out_of_bounds(page):
    assert ("| 160,000 | 150 | 3 | 1 | 2 | 0 | 0.250 | 40.000 | 40.000 | 0.500 to 1.000 | 80%"
            in page.text)
    assert "| 6 | 1 | 2 | 60.0% | 90.0% | 120.0%" in page.text


def test_trials_and_machine_are_recorded(page):
    for text in ("| 400 | 60 | not held: 7 went Down", "Longest pause | 12.3 ms", "8.0 GiB",
                 "pwoam-lab 'two words'"):
        assert text in page.text


def test_text_stays_text_in_tables_and_plots(page):
    assert "script" not in page.tags
    assert f"other | {MARKUP}" in page.text
    assert MARKUP in "".join(ElementTree.fromstring(
        re.search("<svg.*?</svg>", page.html, re.DOTALL)[0]).itertext())


def test_page_is_self_contained(page):
    assert page.tags.count("svg") == 4
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(ids) == len(set(ids))
    targets = {value for name, value in page.attributes if name.endswith(("href", "src"))}
    targets.update(re.findall(r"url\((.*?)\)", page.html))
    assert targets <= {"data:,", *(f"#{each}" for each in ids)}


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("results, plots, text", [
    (None, 0, "No result was recorded"),
    ([result("pwoam", "memif", 0, None)], 0, "memif | not measured"),
    ([result("pwoam-ip", "veth", 0, 10), result("frr", "veth", 0, 10)],
     0, "none failed at 10"),
    ([result("frr", "veth", 0, 20, trials=[{"sessions": 10, "hold_s": 2, "held": True}])],
     0, "veth | not confirmed"),
    ([result("pwoam", "memif", 1, None, detection={
        "sessions": 1, "due_ms": 150, "samples_ms": [150], "tx_intervals_ms": []})],
     3, "at least 1 "),
], ids=["no results", "no trials", "none held", "probes only", "one point"])
def test_partial_document(results, plots, text):
    page = Page({"machine": None, "settings": {"hold_s": None}, "results": results})
    assert page.tags.count("svg") == plots
    assert text in page.text and "did not finish" in page.text
    assert "None" not in page.text


def test_standalone_plot(tmp_path):
    source, svg = tmp_path / "result.json", tmp_path / "plot.svg"

    def plot(text):
        source.write_text(text)
        return subprocess.run([sys.executable, "-m", "pwoam_lab.plots", source, svg], text=True,
                              cwd=REPOSITORY / "lab", capture_output=True, timeout=120)

    refused = plot("[")
    assert refused.returncode == 1 and "not a result of pwoam-lab" in refused.stderr
    assert not svg.exists()
    assert plot(json.dumps({"results": [result("frr", "veth", 300, 400)]})).returncode == 0
    assert "FRR, IP BFD, veth" in "".join(ElementTree.parse(svg).getroot().itertext())
