# SPDX-License-Identifier: BSD-3-Clause
"""Child processes and network namespaces."""

import ctypes
import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .wait import DEADLINE_S

CLONE_NEWNET = 0x40000000
REPOSITORY = Path(__file__).resolve().parents[3]


def binary(name, folder):
    """The program that the environment variable NAME names, or else the build folder's."""
    build = Path(os.environ.get("PWOAM_BUILD_DIR", REPOSITORY / "build"))
    return Path(os.environ.get(name.upper(), build / "src" / folder / name)).resolve()


PWOAMD = binary("pwoamd", "daemon")
PWOAMCTL = binary("pwoamctl", "shell")


def run(*command, expect=0, **options):
    """Runs a command to its end. `expect` is its exit code, or None for any."""
    if "input" not in options:
        options["stdin"] = subprocess.DEVNULL
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                            timeout=DEADLINE_S, **options)
    assert expect in (None, result.returncode), f"{command}:\n{result.stdout}{result.stderr}"
    return result


class Process:
    """A background process whose output goes to a file."""

    def __init__(self, command, log_path, **options):
        self.log_path = log_path
        with log_path.open("a") as log:
            self.child = subprocess.Popen([str(word) for word in command], stdout=log, stderr=log,
                                          stdin=subprocess.DEVNULL, **options)

    def log(self):
        return self.log_path.read_text(errors="replace")

    def stop(self, how=signal.SIGTERM):
        """Returns the exit code; a process that does not end is killed."""
        self.child.send_signal(how)
        self.child.send_signal(signal.SIGCONT)
        try:
            return self.child.wait(DEADLINE_S)
        except subprocess.TimeoutExpired:
            self.child.kill()
            return self.child.wait()


class Namespace:
    def __init__(self, name):
        self.name = name
        self.prefix = ["ip", "netns", "exec", name]
        run("ip", "netns", "add", name)

    def delete(self):
        run("ip", "netns", "delete", self.name)

    def run(self, *command):
        return run(*self.prefix, *command).stdout

    def ip(self, words):
        return run("ip", "-n", self.name, *words.split()).stdout

    def add_address(self, address, interface):
        """In a /24 or a /64, and usable at once."""
        suffix = "/64 nodad" if ":" in address else "/24"
        self.ip(f"address add {address}{suffix} dev {interface}")

    def counter(self, name):
        """One of the kernel's protocol counters."""
        return int(self.run("nstat", "--ignore", "--noupdate", "--zeros", name).split()[-2])

    def call(self, function):
        """Calls `function` inside the namespace; a socket that it opens stays there."""
        def inside():
            with open(f"/run/netns/{self.name}") as handle:
                if ctypes.CDLL(None, use_errno=True).setns(handle.fileno(), CLONE_NEWNET) != 0:
                    raise OSError(ctypes.get_errno(), "setns")
            return function()

        with ThreadPoolExecutor(1) as thread:
            return thread.submit(inside).result()
