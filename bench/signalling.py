#!/usr/bin/python3
# SPDX-License-Identifier: BSD-3-Clause
"""Times how long two pwoamd take to signal many PWs and bring their BFD sessions Up.

Each daemon has a network namespace of its own, so this needs root. The link is memif, and the
control traffic crosses the TAPs. Static PWs come Up first; the clock then runs from the `reload`
that adds the signalled PWs at both ends. Exits with 1 if a session fell or did not come Up.
"""

import argparse
import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from scale import DEADLINE_S, PWOAMCTL, Daemon, Failure

PSNS = {"ldp": "mpls", "l2tp": "l2tp-ip"}


@dataclass
class Result:
    reloaded_s: float
    signalled_s: float
    up_s: float
    down_events: int
    resets: int


def configuration(options: argparse.Namespace, side: int, folder: Path, protocol: str,
                  count: int) -> str:
    text = f"""
        [node]
        router_id = "192.0.2.{1 + side}"
        workers = [{options.cpus[side]}]
        [[port]]
        name = "core"
        device = "memif:{folder}/memif,{("server", "client")[side]}"
        mac = "02:00:00:00:00:0{1 + side}"
        tap = "core"
        [[peer]]
        name = "static"
        address = "198.51.100.{2 - side}"
        port = "core"
        next_hop_mac = "02:00:00:00:00:0{2 - side}"
        [[peer]]
        name = "far"
        address = "192.0.2.{2 - side}"
        port = "core"
        psn = "{PSNS[protocol]}"
        [[pw]]
        name = "static"
        peer = "static"
        id = 1
        count = {options.static}
        local_label = 16
        remote_label = 16
        cv = ["bfd-raw"]
        bfd = {{ interval = "{options.static_interval}", multiplier = 3 }}
        """
    return text + (f"""
        [[pw]]
        name = "signalled"
        peer = "far"
        id = 1
        count = {count}
        signalling = "{protocol}"
        bfd = {{ interval = "{options.interval}", multiplier = 3 }}
        """ if count else "")


@contextlib.contextmanager
def namespace(name: str) -> Iterator[list[str]]:
    """The words that run a command in a new network namespace."""
    subprocess.run(["ip", "netns", "add", name], check=True)
    try:
        subprocess.run(["ip", "-n", name, "link", "set", "lo", "up"], check=True)
        yield ["ip", "netns", "exec", name]
    finally:
        subprocess.run(["ip", "netns", "delete", name], check=True)


def wait_for(daemons: list[Daemon], group: str, key: str, goal: int) -> None:
    """Until `show summary` has that count at both ends."""
    deadline = time.monotonic() + DEADLINE_S
    for daemon in daemons:
        while (seen := (daemon.try_show("summary") or {}).get(group, {}).get(key, 0)) < goal:
            if time.monotonic() > deadline:
                raise Failure(f"{group} {key}: only {seen:,} of {goal:,} after {DEADLINE_S} s")
            time.sleep(0.1)


def reload_together(daemons: list[Daemon]) -> None:
    shells = [subprocess.Popen([PWOAMCTL, "--socket", daemon.socket, "reload"],
                               stdout=subprocess.DEVNULL) for daemon in daemons]
    if any([shell.wait() for shell in shells]):
        raise Failure("a reload failed")


def measure(options: argparse.Namespace, protocol: str, count: int) -> Result:
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pwoam-")))
        daemons = []
        for side in (0, 1):
            prefix = stack.enter_context(namespace(f"pwoam-bench-{os.getpid()}-{side}"))
            daemons.append(Daemon(folder / f"pe{1 + side}",
                                  configuration(options, side, folder, protocol, 0), prefix))
            stack.callback(daemons[-1].stop)
        wait_for(daemons, "bfd", "up", options.static)
        time.sleep(1)  # lets every session leave its start-up rate

        for side, daemon in enumerate(daemons):
            daemon.config.write_text(configuration(options, side, folder, protocol, count))
        started = time.monotonic()
        reload_together(daemons)
        reloaded_s = time.monotonic() - started
        wait_for(daemons, "pw", "signalled", options.static + count)
        signalled_s = time.monotonic() - started
        wait_for(daemons, "bfd", "up", options.static + count)
        wait_for(daemons, "pw", "up", options.static + count)
        up_s = time.monotonic() - started
        down_events = sum(daemon.show("summary")["bfd"]["down_events"] for daemon in daemons)
        resets = sum(daemon.show(protocol)["peers"][0]["resets"] for daemon in daemons)
    return Result(reloaded_s, signalled_s, up_s, down_events, resets)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--ldp", type=int, nargs="*", default=[25_000, 50_000, 100_000], metavar="COUNT",
        help="PWs over one LDP session, a run for each count (default %(default)s)")
    add("--l2tp", type=int, nargs="*", default=[2_500, 5_000, 10_000], metavar="COUNT",
        help="the same over one L2TPv3 control connection (default %(default)s)")
    add("--interval", default="1s", help="the signalled PWs' BFD interval (default %(default)s)")
    add("--static", type=int, default=100, help="static PWs (default %(default)s)")
    add("--static-interval", default="10ms", help="their BFD interval (default %(default)s)")
    add("--cpus", type=int, nargs=2, default=sorted(os.sched_getaffinity(0))[-2:], metavar="CPU",
        help="the two workers' CPUs (default: the last two)")
    options = parser.parse_args()
    if len(set(options.cpus)) < 2:
        parser.error("each worker needs a CPU of its own")
    if min([options.static, *options.ldp, *options.l2tp]) < 1:
        parser.error("a count is at least 1")
    if os.geteuid() != 0:
        parser.error("network namespaces need root")
    return options


def main() -> int:
    options = parse_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    def row(*cells: object) -> None:
        print("".join(f"{cell:>14}" for cell in cells), flush=True)

    print(f"Signalled PWs at {options.interval} x 3, beside {options.static:,} static PWs at "
          f"{options.static_interval} x 3\n")
    row("Protocol", "PWs", "Reloaded, s", "Signalled, s", "All Up, s", "us per PW", "Down events",
        "Resets")
    held = True
    try:
        for protocol in PSNS:
            for count in getattr(options, protocol):
                result = measure(options, protocol, count)
                row(protocol, f"{count:,}", f"{result.reloaded_s:.2f}", f"{result.signalled_s:.2f}",
                    f"{result.up_s:.2f}", f"{1e6 * result.up_s / count:.0f}", result.down_events,
                    result.resets)
                held = held and result.down_events == result.resets == 0
    except (Failure, OSError, subprocess.SubprocessError) as error:
        print(f"signalling: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    print("\nNo session fell." if held else "\nSessions fell.")
    return 0 if held else 1


if __name__ == "__main__":
    sys.exit(main())
