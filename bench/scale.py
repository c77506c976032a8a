#!/usr/bin/python3
# SPDX-License-Identifier: BSD-3-Clause
"""Holds many PWs between two pwoamd over memif, one worker each, and reports what it costs.

Exits with 1 if a session fell or did not come Up. PWOAMD and PWOAMCTL name the binaries;
otherwise they are taken from PWOAM_BUILD_DIR or build/.
"""

import argparse
import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "lab"))

import pwoam_lab.daemon  # noqa: E402
from pwoam_lab.model import Failure as Failure  # noqa: E402

PWOAMD = pwoam_lab.daemon.PWOAMD
PWOAMCTL = pwoam_lab.daemon.PWOAMCTL
IDLE_COUNT = 10
DEADLINE_S = 120
MEAN_JITTER = 0.875  # RFC 5880 section 6.8.7: each interval is cut by 0 to 25%


def configuration(options: argparse.Namespace, side: int, folder: Path, count: int,
                  interval: str) -> str:
    network = "2001:db8::" if options.ipv6 else "192.0.2."
    demultiplexer = "session" if options.psn.startswith("l2tp") else "label"
    return "\n".join([
        "[node]",
        f'router_id = "192.0.2.{1 + side}"',
        f"workers = [{options.cpus[side]}]",
        *options.node_line,
        "[[port]]",
        'name = "core"',
        f'device = "memif:{folder}/memif,{("server", "client")[side]}"',
        f'mac = "02:00:00:00:00:0{1 + side}"',
        "[[peer]]",
        'name = "far"',
        f'address = "{network}{2 - side}"',
        f'local_address = "{network}{1 + side}"',
        f'psn = "{options.psn}"',
        'port = "core"',
        f'next_hop_mac = "02:00:00:00:00:0{2 - side}"',
        *options.peer_line,
        "[[pw]]",
        'name = "pw"',
        'peer = "far"',
        "id = 1",
        f"count = {count}",
        f"local_{demultiplexer} = 16",
        f"remote_{demultiplexer} = 16",
        f"cc = {json.dumps(options.cc.split(','))}",
        f"cv = {json.dumps(options.cv.split(','))}",
        f'bfd = {{ interval = "{interval}", multiplier = {options.multiplier} }}',
        *options.pw_line,
        ""])


@dataclass
class Sample:
    time_s: float
    cpu_s: float
    resident_bytes: int
    worker: dict[str, Any]


class Daemon(pwoam_lab.daemon.Daemon):
    """Asked through pwoamctl, as an operator would."""

    def try_show(self, *topic: str) -> Any:
        """The answer, or None while the daemon is starting."""
        result = subprocess.run([PWOAMCTL, "--socket", self.socket, "--json", "show", *topic],
                                capture_output=True, timeout=DEADLINE_S)
        self.check_running()
        return json.loads(result.stdout) if result.returncode == 0 else None

    def show(self, *topic: str) -> Any:
        answer = self.try_show(*topic)
        if answer is None:
            raise Failure(f"no answer to 'show {' '.join(topic)}':\n{self.log.read_text()}")
        return answer

    def pws_up(self) -> int:
        summary = self.try_show("summary")
        return int(summary["pw"]["up"]) if summary else 0

    def sample(self) -> Sample:
        worker = self.show("workers")["workers"][0]
        return Sample(time.monotonic(), self.cpu_s(), self.resident_bytes(), worker)


@contextlib.contextmanager
def pair_up(options: argparse.Namespace, count: int,
            interval: str) -> Iterator[tuple[list[Daemon], float]]:
    """Two daemons with every PW up, and the seconds that took."""
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pwoam-")))
        started = time.monotonic()
        daemons = []
        for side in (0, 1):
            daemons.append(Daemon(folder / f"pe{1 + side}",
                                  configuration(options, side, folder, count, interval)))
            stack.callback(daemons[-1].stop)
        while (up := min(daemon.pws_up() for daemon in daemons)) < count:
            if time.monotonic() - started > DEADLINE_S:
                raise Failure(f"only {up:,} of {count:,} PWs were up after {DEADLINE_S} s")
            time.sleep(0.1)
        yield daemons, time.monotonic() - started


@dataclass
class End:
    """One daemon over the measured time."""

    first: Sample
    last: Sample
    bfd: dict[str, int]
    drops: dict[str, int]
    negotiated_pps: float

    def rate(self, counter: str) -> float:
        growth: int = self.last.worker[counter] - self.first.worker[counter]
        return growth / (self.last.time_s - self.first.time_s)

    def cpu_share(self) -> float:
        return (self.last.cpu_s - self.first.cpu_s) / (self.last.time_s - self.first.time_s)

    def packet_rate(self, counter: str) -> str:
        return f"{self.rate(counter):,.0f} ({self.rate(counter) / self.negotiated_pps:.1%})"

    def ns_per_exchange(self) -> float:
        exchanges = (self.rate("rx_packets") + self.rate("tx_packets")) / 2
        return 1000 * self.rate("busy_us") / exchanges if exchanges else float("nan")


def hold(daemons: list[Daemon], seconds: int, show_each_second: bool) -> list[End]:
    first = [daemon.sample() for daemon in daemons]
    for second in range(1, seconds + 1):
        time.sleep(max(0, first[0].time_s + second - time.monotonic()))
        if show_each_second:
            for daemon in daemons:
                daemon.show("summary")
    ends = []
    for daemon, before, after in zip(daemons, first, [daemon.sample() for daemon in daemons]):
        bfd = daemon.show("summary")["bfd"]
        interval_s = daemon.show("pw", "pw-0")["bfd"]["tx_interval_us"] / 1e6
        ends.append(End(before, after, bfd, daemon.show("counters")["drops"],
                        bfd["total"] / (interval_s * MEAN_JITTER)))
    return ends


def report(options: argparse.Namespace, up_s: float, ends: list[End], idle: list[End]) -> None:
    def row(title: str, cells: list[str]) -> None:
        print(f"{title:<44}" + "".join(f"{cell:>22}" for cell in cells))

    print(f"{options.count:,} PWs at {options.interval} x {options.multiplier}, cc {options.cc}, "
          f"cv {options.cv}, held for {options.duration} s")
    print(f"From start to all Up: {up_s:.1f} s\n")
    row("", [f"server, CPU {options.cpus[0]}", f"client, CPU {options.cpus[1]}"])
    row("Sessions up at the end", [f"{end.bfd['up']:,}" for end in ends])
    row("Down events since start", [f"{end.bfd['down_events']:,}" for end in ends])
    row("Negotiated packets/s, with mean jitter", [f"{end.negotiated_pps:,.0f}" for end in ends])
    row("Sent packets/s", [end.packet_rate("tx_packets") for end in ends])
    row("Received packets/s", [end.packet_rate("rx_packets") for end in ends])
    row("Worker load", [f"{end.rate('busy_us') / 1e6:.1%}" for end in ends])
    row("Process CPU", [f"{end.cpu_share():.1%}" for end in ends])
    row("ns per packet received plus packet sent", [f"{end.ns_per_exchange():.0f}" for end in ends])
    row("Longest polling gap since start, ms",
        [f"{end.last.worker['longest_gap_us'] / 1000:.1f}" for end in ends])
    row("Resident memory, MiB", [f"{end.last.resident_bytes / 2**20:.0f}" for end in ends])
    added = options.count - IDLE_COUNT
    row("Resident bytes per added PW",
        [f"{(end.last.resident_bytes - small.last.resident_bytes) / added:,.0f}"
         for end, small in zip(ends, idle)])
    row(f"Process CPU with {IDLE_COUNT} PWs at 1 s", [f"{end.cpu_share():.1%}" for end in idle])
    for reason in ends[0].drops:
        if any(end.drops[reason] for end in ends):
            row(f"Drops since start: {reason}", [f"{end.drops[reason]:,}" for end in ends])


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--count", type=int, default=100_000, help="PWs (default %(default)s)")
    add("--interval", default="50ms", help="BFD interval (default %(default)s)")
    add("--multiplier", type=int, default=3, help="BFD multiplier (default %(default)s)")
    add("--duration", type=int, default=30, help="seconds to hold (default %(default)s)")
    add("--idle-duration", type=int, default=5, help="seconds to idle (default %(default)s)")
    add("--psn", default="mpls", help="the tunnel (default %(default)s)")
    add("--ipv6", action="store_true", help="IPv6 addresses")
    add("--cc", default="ach", help="CC types, with commas (default %(default)s)")
    add("--cv", default="bfd-raw", help="CV types, with commas (default %(default)s)")
    add("--cpus", type=int, nargs=2, default=sorted(os.sched_getaffinity(0))[-2:], metavar="CPU",
        help="the two workers' CPUs (default: the last two)")
    for table in ("pw", "peer", "node"):
        add(f"--{table}-line", action="append", default=[], metavar="TOML",
            help=f"one more line in both ends' {table} table; may be repeated")
    options = parser.parse_args()
    if len(set(options.cpus)) < 2:
        parser.error("each worker needs a CPU of its own")
    if options.count <= IDLE_COUNT:
        parser.error(f"--count must be above {IDLE_COUNT}, the size of the run it is compared with")
    if min(options.duration, options.idle_duration) < 1:
        parser.error("a duration is at least 1 s")
    return options


def main() -> int:
    options = parse_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with pair_up(options, IDLE_COUNT, "1s") as (daemons, _):
            idle = hold(daemons, options.idle_duration, show_each_second=False)
        with pair_up(options, options.count, options.interval) as (daemons, up_s):
            time.sleep(1)  # lets every session leave its start-up rate
            ends = hold(daemons, options.duration, show_each_second=True)
    except (Failure, OSError, subprocess.TimeoutExpired) as error:
        print(f"scale: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    report(options, up_s, ends, idle)
    held = all(end.bfd["down_events"] == 0 and end.bfd["up"] == end.bfd["total"]
               for end in ends + idle)
    print("\nNo session fell." if held else "\nSessions fell.")
    return 0 if held else 1


if __name__ == "__main__":
    sys.exit(main())
