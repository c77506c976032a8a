# SPDX-License-Identifier: BSD-3-Clause
"""The hardware of a run."""

import os
import platform
import re
import time
from pathlib import Path

from .model import Machine


def longest_pause_ms(cpus: list[int], seconds: float) -> float:
    """The longest that a busy loop went without its CPU, on each of them in turn."""
    allowed = os.sched_getaffinity(0)
    longest = 0.0
    try:
        for cpu in cpus:
            os.sched_setaffinity(0, {cpu})
            last = time.perf_counter()
            end = last + seconds / len(cpus)
            while last < end:
                now = time.perf_counter()
                longest = max(longest, now - last)
                last = now
    finally:
        os.sched_setaffinity(0, allowed)
    return 1000 * longest


def describe(cpus: list[int], probe_s: float) -> Machine:
    text = Path("/proc/cpuinfo").read_text() + Path("/proc/meminfo").read_text()

    def value(name: str, otherwise: str) -> str:
        found = re.search(rf"(?m)^{name}\s*:\s*(.*?)( kB)?$", text)
        return found[1] if found else otherwise

    return Machine(
        cpu=value("model name", platform.machine()), cpus=os.cpu_count() or 1,
        memory_bytes=1024 * int(value("MemTotal", "0")), kernel=platform.release(),
        virtual="hypervisor" in value("flags", "").split(),
        huge_pages=int(value("HugePages_Total", "0")),
        longest_pause_ms=longest_pause_ms(sorted(set(cpus)), probe_s))
