# SPDX-License-Identifier: BSD-3-Clause
"""Floods into a daemon's memif port, from bench/flood.cpp."""

import contextlib
import os
import re
import struct
from pathlib import Path

from .process import REPOSITORY, Process
from .wait import DEADLINE_S, wait_for

PROGRAM = Path(os.environ.get("PWOAM_BUILD_DIR", REPOSITORY / "build")) / "bench" / "pwoam-flood"


def port_row(daemon, name):
    return next(row for row in daemon.ask("show ports")["ports"] if row["name"] == name)


def flood(lab, daemon, port, frames, seconds, meanwhile):
    """Repeats `frames` into a port that is lab.memif(0, port), and calls `meanwhile` in a loop.

    Returns how many frames the ring took, once the daemon has read them all.
    """
    file, log = lab.folder / "frames", lab.folder / "flood.log"
    file.write_bytes(b"".join(struct.pack("!H", len(frame)) + frame for frame in frames))
    log.unlink(missing_ok=True)
    before = wait_for(lambda: port_row(daemon, port), {"link": "down"})["rx_packets"]
    source = Process([PROGRAM, lab.folder / f"{port}.memif", file, seconds], log,
                     env={**os.environ, "RUNTIME_DIRECTORY": str(lab.folder)})

    def said(pattern):
        assert source.child.poll() is None, source.log()
        return re.search(pattern, source.log())

    def finished():
        meanwhile()
        return said(r"sent (\d+)\n")

    with contextlib.ExitStack() as stack:
        stack.callback(source.stop)
        wait_for(lambda: said("flooding"))
        sent = int(wait_for(finished, timeout=seconds + DEADLINE_S)[1])
        wait_for(lambda: port_row(daemon, port), {"rx_packets": before + sent})
    return sent
