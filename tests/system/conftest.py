# SPDX-License-Identifier: BSD-3-Clause
"""Fixtures, and the rules for skips and failure reports."""

import os

import pytest

pytest.register_assert_rewrite("harness")

from harness.lab import Lab  # noqa: E402


@pytest.fixture
def lab():
    with Lab() as new:
        yield new


@pytest.fixture(scope="module")
def module_lab():
    """A lab that the cases of one file share, to save start-up time."""
    with Lab() as new:
        yield new


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("root") and os.geteuid() != 0:
            item.add_marker(pytest.mark.skip(reason="needs root, for network namespaces"))


def forbid_skip_in_ci(report):
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure in CI: {report.longrepr}"


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    forbid_skip_in_ci((yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    if report.failed:
        for open_lab in Lab.open:
            report.sections.extend(open_lab.evidence())
    forbid_skip_in_ci(report)
