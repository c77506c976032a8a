# SPDX-License-Identifier: BSD-3-Clause
"""tools/run and the benchmarks, as a user starts them."""

import contextlib
import os
import re
import signal
from pathlib import Path

import pytest

from harness import config
from harness.process import REPOSITORY
from harness.wait import wait_for

pytestmark = pytest.mark.alone

BUILD_S = 1800  # tools/run builds first, unless that has been done


def daemons_under(parent):
    """The control socket of each pwoamd that `parent` started, by process id."""
    sockets = {}
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            name, rest = (process / "stat").read_text().rsplit(")", 1)
            if name.endswith("(pwoamd") and int(rest.split()[1]) == parent.pid:
                words = (process / "cmdline").read_text().split("\0")
                if "--socket" in words:
                    sockets[int(process.name)] = Path(words[words.index("--socket") + 1])
    return sockets


@pytest.mark.parametrize("interrupt", [False, True], ids=["to-the-end", "ctrl-c"])
def test_run_leaves_nothing(lab, interrupt):
    demo = lab.process("run", [REPOSITORY / "tools/run"], cwd=lab.folder, start_new_session=True)

    def both_started():
        assert demo.child.poll() is None
        sockets = daemons_under(demo.child)
        return len(sockets) == 2 and all(path.exists() for path in sockets.values()) and sockets

    daemons = wait_for(both_started, timeout=BUILD_S)
    if interrupt:
        os.killpg(demo.child.pid, signal.SIGINT)
        assert demo.child.wait(120) == 128 + signal.SIGINT
    else:
        assert demo.child.wait(120) == 0
        for text in ("1,000", "pw-forward", "pw-reverse", "detection time"):
            assert text in demo.log()

    assert "Traceback" not in demo.log()
    for pid, socket in daemons.items():
        assert not Path(f"/proc/{pid}").exists()
        assert not socket.parent.exists()
    assert list(lab.folder.iterdir()) == [demo.log_path]


def test_run_with_a_file_runs_one_daemon(lab):
    daemon = lab.daemon(config.looped_pe())
    daemon.command = [REPOSITORY / "tools/run", daemon.config_path.name]
    daemon.options["env"] = {**os.environ, "PWOAM_SOCKET": str(daemon.socket)}
    daemon.start(timeout=BUILD_S).wait_all_up()


def test_scale_benchmark_reports(lab):
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("needs two CPUs")
    scale = lab.process("scale", [REPOSITORY / "bench/scale.py", "--count", 200, "--duration", 1,
                                  "--multiplier", 20, "--idle-duration", 1])
    assert scale.child.wait(120) == 0
    assert "200 PWs at 50ms x 20" in scale.log() and "No session fell" in scale.log()


@pytest.mark.root
def test_signalling_benchmark_reports(lab):
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("needs two CPUs")
    bench = lab.process("signalling", [REPOSITORY / "bench/signalling.py", "--ldp", 500,
                                       "--l2tp", 200, "--static-interval", "500ms"])
    assert bench.child.wait(120) == 0
    assert re.search(r"ldp +500 .*\n +l2tp +200 .*\n\nNo session fell", bench.log())
