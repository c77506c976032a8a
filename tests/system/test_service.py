# SPDX-License-Identifier: BSD-3-Clause
"""What the daemon tells a service manager, and the sample configuration."""

import ctypes
import os
import re
import signal
import socket
from pathlib import Path

import pytest
from harness import config
from harness.process import PWOAMD, REPOSITORY, run
from harness.wait import DEADLINE_S, wait_for

PTRACE_SEIZE, PTRACE_INTERRUPT = 0x4206, 0x4207
WAIT_FOR_THREADS = 0x40000000


class Manager:
    """The far end of NOTIFY_SOCKET, with a daemon under it."""

    def __init__(self, lab):
        self.daemon = lab.daemon(config.looped_pe(), env={
            **os.environ, "NOTIFY_SOCKET": str(lab.folder / "notify"), "WATCHDOG_USEC": "1000000"})
        self.socket = lab.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self.socket.bind(str(lab.folder / "notify"))
        self.socket.settimeout(DEADLINE_S)
        self.daemon.start()

    def until(self, line):
        """The lines of the next message that has this one."""
        return wait_for(lambda: self.socket.recv(4096).decode().splitlines(),
                        lambda lines: line in lines)

    def waiting(self):
        self.socket.setblocking(False)
        try:
            return [self.socket.recv(4096).decode()] + self.waiting()
        except BlockingIOError:
            return []


def test_the_manager_hears_of_each_stage(lab):
    manager = Manager(lab)
    manager.until("READY=1")
    manager.until("STATUS=1 of 1 PWs up, 1 of 1 ports up")
    manager.until("WATCHDOG=1")

    manager.daemon.config_path.write_text("[node")
    manager.daemon.signal(signal.SIGHUP)
    manager.until("RELOADING=1")
    assert "STATUS=reload refused, nothing changed" in manager.until("READY=1")

    manager.daemon.signal(signal.SIGTERM)
    manager.until("STOPPING=1")
    assert manager.daemon.process.child.wait(DEADLINE_S) == 0


@pytest.mark.root
def test_a_hung_worker_starves_the_watchdog_and_is_logged(lab):
    manager = Manager(lab)
    manager.until("WATCHDOG=1")
    child = manager.daemon.process.child
    worker = next(int(task.name) for task in Path(f"/proc/{child.pid}/task").iterdir()
                  if (task / "comm").read_text() == "worker-0\n")
    for request in (PTRACE_SEIZE, PTRACE_INTERRUPT):
        assert ctypes.CDLL(None).ptrace(request, worker, None, None) == 0
    os.waitpid(worker, WAIT_FOR_THREADS)
    try:
        manager.waiting()
        wait_for(manager.daemon.log, lambda log: "worker 0 has stopped" in log, timeout=120)
        # The worker may have answered once just before it was stopped.
        assert manager.waiting().count("WATCHDOG=1") <= 1
    finally:
        manager.daemon.process = None
        child.kill()
        os.waitpid(worker, WAIT_FOR_THREADS)
        child.wait()


def test_the_sample_is_valid_with_and_without_its_suggestions(lab):
    sample = (REPOSITORY / "packaging" / "pwoamd.toml").read_text()
    for text in (sample, re.sub(r"(?m)^#(?=\S)", "", sample)):
        (lab.folder / "sample.toml").write_text(text)
        result = run(PWOAMD, "--config", lab.folder / "sample.toml", "--check")
        assert result.stdout.endswith(": ok\n")
