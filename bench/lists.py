#!/usr/bin/python3
# SPDX-License-Identifier: BSD-3-Clause
"""Times the first row of filtered and sorted lists, on one pwoamd whose PWs loop back to it.

Meanwhile a second client asks for `version` again and again: its longest wait shows how long the
control thread was held. Exits with 1 if a first row took over a second or a session fell.
"""

import argparse
import contextlib
import json
import socket
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from scale import DEADLINE_S, PWOAMCTL, Daemon, Failure

FIRST_ROW_S = 1.0


def configuration(count: int, interval: str) -> str:
    return f"""
        [node]
        router_id = "192.0.2.1"
        [[port]]
        name = "core"
        device = "loopback"
        mac = "02:00:00:00:00:01"
        [[peer]]
        name = "far"
        address = "192.0.2.2"
        port = "core"
        next_hop_mac = "02:00:00:00:00:02"
        [[pw]]
        name = "pw"
        peer = "far"
        id = 1
        count = {count}
        local_label = 16
        remote_label = 16
        cc = ["ach"]
        cv = ["bfd-raw"]
        bfd = {{ interval = "{interval}", multiplier = 5 }}
        """


def longest_wait(daemon: Daemon, done: threading.Event) -> float:
    longest = 0.0
    with socket.socket(socket.AF_UNIX) as client:
        client.connect(str(daemon.socket))
        answers = client.makefile("rb")
        while not done.wait(0.005):
            started = time.monotonic()
            client.sendall(json.dumps({"jsonrpc": "2.0", "id": 1, "method": "version"}).encode()
                           + b"\n")
            answers.readline()
            longest = max(longest, time.monotonic() - started)
    return longest


def measure(daemon: Daemon, command: str, start: str) -> float:
    """Returns the seconds until the first line that starts with `start`."""
    done = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        wait = thread.submit(longest_wait, daemon, done)
        started = time.monotonic()
        with subprocess.Popen([PWOAMCTL, "--socket", str(daemon.socket), *command.split()],
                              stdout=subprocess.PIPE, text=True) as shell:
            found = any(line.startswith(start) for line in shell.stdout or [])
            seconds = time.monotonic() - started
            shell.terminate()
        done.set()
    if not found:
        raise Failure(f"'{command}' printed no line that starts with '{start}'")
    print(f"{command:36} {1000 * seconds:8.0f} ms {1000 * wait.result():10.0f} ms", flush=True)
    return seconds


def run(count: int, interval: str) -> bool:
    last = f"pw-{count - 1}"
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pwoam-")))
        daemon = Daemon(folder / "pe", configuration(count, interval))
        stack.callback(daemon.stop)
        deadline = time.monotonic() + DEADLINE_S
        while (up := daemon.pws_up()) < count:
            if time.monotonic() > deadline:
                raise Failure(f"only {up:,} of {count:,} PWs were up after {DEADLINE_S} s")
            time.sleep(0.5)
        print(f"{count:,} PWs are up, in {daemon.sample().resident_bytes / 2**20:.0f} MiB")
        subprocess.run([PWOAMCTL, "--socket", str(daemon.socket), "fault", "ac", last, "forward"],
                       check=True, capture_output=True)
        print(f"{'Command':36} {'First row':>11} {'Longest wait':>13}")
        slowest = max(measure(daemon, command, start) for command, start in [
            ("show pw", "pw-0 "),
            ("show pw state down", last),
            (f"show pw match *-{count - 1}", last),
            ("show defects", last),
            ("show pw sort name", "pw-0 "),
            ("show pw sort name reverse", last),
            ("show pw sort state", last),
            ("show pw sort since", "pw-"),
            ("show pw sort flaps reverse", last),
            ("show bfd sort name reverse", last)])
        measure(daemon, "clear counters", "Cleared")
        fallen = daemon.show("summary")["bfd"]["down_events"]
    print(f"Sessions that fell: {fallen}")
    return slowest <= FIRST_ROW_S and not fallen


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1_000_000, help="PWs (default: a million)")
    parser.add_argument("--interval", default="1s", help="of BFD (default: 1s)")
    options = parser.parse_args()
    try:
        return 0 if run(options.count, options.interval) else 1
    except Failure as failure:
        print(failure, file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
