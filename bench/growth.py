#!/usr/bin/python3
# SPDX-License-Identifier: BSD-3-Clause
"""Measures CPU time and memory at a usual size and at ten times it, and prints the ratios.

The PWs are on a loopback port, without BFD, so that only the slow path works. Exits with 1 if
anything grows much faster than the size. PWOAMD and PWOAMCTL name the binaries; otherwise they are
taken from PWOAM_BUILD_DIR or build/.
"""

import argparse
import contextlib
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from scale import DEADLINE_S, PWOAMCTL, PWOAMD, Daemon, Failure

FACTOR = 10
WORST_RATIO = 2 * FACTOR  # leaves room for caches and sorting; quadratic growth gives 100
SHORTEST_MS = 5  # a smaller figure is too noisy to divide by
HEAD = """[node]
router_id = "192.0.2.1"
[[port]]
name = "core"
device = "loopback"
"""


def peer(index: int) -> str:
    return (f'[[peer]]\nname = "peer-{index}"\naddress = "10.0.{index // 250}.{1 + index % 250}"\n'
            'port = "core"\nnext_hop_mac = "02:00:00:00:00:02"\n')


def pw(name: str, index: int, peer_index: int = 0) -> str:
    return (f'[[pw]]\nname = "{name}"\npeer = "peer-{peer_index}"\nid = {1 + index}\n'
            f'local_label = {16 + index}\nremote_label = {16 + index}\n'
            'cc = ["ach"]\ncv = ["lsp-ping"]\n')


def tables(size: int, more: str = "") -> str:
    return peer(0) + "".join(pw(f"pw-{index}", index) + more for index in range(size))


def dotted_tables(size: int) -> str:
    return tables(size, "dampening.suppress = 4\ndampening.reuse = 2\n")


def peers(size: int) -> str:
    return "".join(peer(index) + pw(f"pw-{index}", index, index) for index in range(size))


def group(size: int) -> str:
    return peer(0) + pw("pw", 0) + f"count = {size}\n"


def run(*command: object) -> float:
    """The command's CPU time in ms."""
    with subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        raise Failure(f"{' '.join(map(str, command))} failed")
    return 1000 * float(usage.ru_utime + usage.ru_stime)


def slow_path_ms(daemon: Daemon) -> float:
    return int(Path(f"/proc/{daemon.process.pid}/schedstat").read_text().split()[0]) / 1e6


def memory_mib(daemon: Daemon, field: str) -> float:
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    return int(re.findall(rf"{field}:\s+(\d+)", status)[0]) / 1024


def measure(text: str) -> dict[str, float]:
    def one_more(label: int) -> str:
        return pw("extra", 1_040_000).replace("remote_label = 1040016", f"remote_label = {label}")

    def cost(*commands: str) -> float:
        before = slow_path_ms(daemon)
        shell = sum(run(PWOAMCTL, "--socket", daemon.socket, each) for each in commands)
        return shell + slow_path_ms(daemon) - before

    figures = {}
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pwoam-")))
        daemon = Daemon(folder / "pe", HEAD + text + one_more(1_040_016))
        stack.callback(daemon.stop)
        deadline = time.monotonic() + DEADLINE_S
        while daemon.try_show("summary") is None:
            if time.monotonic() > deadline:
                raise Failure(f"pwoamd did not start in {DEADLINE_S} s")
            time.sleep(0.1)
        figures["start, ms"] = slow_path_ms(daemon)
        figures["resident, MiB"] = memory_mib(daemon, "VmRSS")
        figures["--check, ms"] = run(PWOAMD, "--config", daemon.config, "--check")
        daemon.config.write_text(HEAD + text + one_more(1_040_017))
        figures["reload with one change, ms"] = cost("reload")
        figures["first edit, ms"] = cost("set pw extra remote_label 1040018")
        figures["commit, ms"] = cost("commit")
        figures["show config, ms"] = cost("show config")
        figures["show pw, ms"] = cost("show pw")
        figures["peak, MiB"] = memory_mib(daemon, "VmHWM")
    return figures


def compare(title: str, make: Callable[[int], str], size: int) -> bool:
    usual, large = measure(make(size)), measure(make(FACTOR * size))
    print(f"{title:<36}{size:>12,}{FACTOR * size:>12,}{'ratio':>8}")
    for name, figure in usual.items():
        print(f"  {name:<34}{figure:>12,.0f}{large[name]:>12,.0f}{large[name] / figure:>8.1f}",
              flush=True)
    return all(large[name] <= WORST_RATIO * max(usual[name], SHORTEST_MS) for name in usual)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pws", type=int, default=10_000, help="(default %(default)s)")
    parser.add_argument("--peers", type=int, default=400, help="(default %(default)s)")
    options = parser.parse_args()
    if options.pws not in range(1, 100_001) or options.peers not in range(1, 410):
        parser.error("ten times the size must be within the limits: 100,000 PWs and 409 peers")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        linear = all([compare("[[pw]] tables", tables, options.pws),
                      compare("[[pw]] tables with dotted keys", dotted_tables, options.pws),
                      compare("PWs in one `count`", group, options.pws),
                      compare("Peers with a PW each", peers, options.peers)])
    except (Failure, OSError, subprocess.TimeoutExpired) as error:
        print(f"growth: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    print("\nAll grows linearly." if linear else f"\nSomething grew over {WORST_RATIO} times.")
    return 0 if linear else 1


if __name__ == "__main__":
    sys.exit(main())
