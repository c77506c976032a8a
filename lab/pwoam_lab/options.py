# SPDX-License-Identifier: BSD-3-Clause
"""The command line."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path

from .layout import Layout
from .model import Settings

PEERS = ["pwoam-ip", "frr", "bird", "vpp"]
FEWEST_INTERVALS = 10  # in a hold; with fewer, a count of packets says little about a rate


def between(low: float, high: float, whole: bool = True) -> Callable[[str], float]:
    def read(text: str) -> float:
        try:
            value = int(text.replace(",", "")) if whole else float(text)
            if low <= value <= high:
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a {'whole ' if whole else ''}number from {low:,} to {high:,}")
    return read


def intervals(text: str) -> list[float]:
    read = between(1, 1000, whole=False)
    return list(dict.fromkeys(round(read(word.removesuffix("ms")), 3) for word in text.split(",")))


def cpu_list(text: str) -> list[int]:
    return [int(between(0, (os.cpu_count() or 1) - 1)(word)) for word in text.split(",")]


def peer_names(text: str) -> list[str]:
    names = [] if text == "none" else list(dict.fromkeys(text.split(",")))
    if unknown := [name for name in names if name not in PEERS]:
        raise argparse.ArgumentTypeError(f"{unknown[0]!r} is not {', '.join(PEERS)} or none")
    return names


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pwoam-lab", allow_abbrev=False,
        description="Finds the most sessions held at each BFD interval with no false alarm.",
        epilog="A full run takes an hour or so, and all of its CPUs. Start with --quick.")
    add = parser.add_argument_group("what to measure").add_argument
    add("--intervals", "--interval", type=intervals, metavar="MS,...",
        help="BFD intervals (default 3.3,10,50,100)")
    add("--multiplier", type=between(1, 255), default=3, metavar="N", help="(default 3)")
    add("--link", choices=["memif", "loopback"], help="(default memif)")
    add("--ports", nargs=2, default=[], metavar="DEVICE",
        help="instead, two ports that are cabled together, such as 3b:00.0 or linux:eth1")
    add("--psn", default="mpls", type=str.lower, help="the tunnel (default mpls)")
    add("--cc", type=str.lower, help="the control channel (default ach; in L2TPv3, v-bit)")
    add("--cv", default="bfd-raw", type=str.lower, metavar="CV",
        choices=["bfd-raw", "bfd-udp", "bfd-raw-status", "bfd-udp-status"],
        help="the check: %(choices)s (default bfd-raw)")
    add("--workers", type=between(1, 16), default=1, metavar="N", help="at each end (default 1)")
    add("--queues", type=between(1, 16), metavar="N",
        help="of each port; fewer than the workers makes them hand frames off")
    add("--cpus", type=cpu_list, metavar="CPU,...",
        help="one for each worker, the first end's first (default: the last CPUs)")
    add("--disturb", action="store_true",
        help="during each hold, list every PW and reload with one change")
    add = parser.add_argument_group("how").add_argument
    add("--quick", action="store_true",
        help="under two minutes in all: holds of 3 s, a coarse search, and no peers unless named")
    add("--hold", type=between(1, 86_400, whole=False), metavar="SECONDS", help="(default 60)")
    add("--resolution", type=between(1, 100, whole=False), metavar="PERCENT",
        help="stop when held and failed are this close (default 5)")
    add("--max", type=between(2, 2**20), default=2**20, metavar="N", help="try no more sessions")
    add("--sessions", type=between(1, 2**20), metavar="N",
        help="no search: one trial at each interval (default 50); exit with 1 unless held")
    add("--detect", action=argparse.BooleanOptionalAction,
        help="break PWs and time the detection (default: after a search)")
    add = parser.add_argument_group("other implementations").add_argument
    add("--peers", type=peer_names, metavar="NAME,...",
        help=f"of {', '.join(PEERS)}; or none (default: all, in a full search)")
    add("--vpp", type=Path, metavar="DIR", help="where VPP is unpacked")
    add("--only-peers", action="store_true", help="leave out pwoam's PWs")
    add = parser.add_argument_group("output").add_argument
    add("--json", type=Path, default=Path("pwoam-lab.json"), metavar="FILE",
        help="(default %(default)s)")
    add("--html", type=Path, metavar="FILE", help="(default: the JSON file's name, with .html)")
    add("--render", type=Path, metavar="JSON", help="only write the report of a saved run")
    return parser


def fill_defaults(options: argparse.Namespace) -> None:
    if options.peers is None:
        full = not options.quick and not options.sessions
        options.peers = [name for name in PEERS if name != "vpp" and (full or options.only_peers)]
    if options.vpp and "vpp" not in options.peers:
        options.peers.append("vpp")
    if options.intervals is None:
        one = options.sessions or (options.quick and options.peers)
        options.intervals = [50.0] if one else [3.3, 10.0, 50.0, 100.0]
    options.hold = options.hold or (3 if options.quick else 60)
    options.resolution = options.resolution or (20 if options.quick else 5)
    if options.detect is None:
        options.detect = not options.sessions
    options.html = options.html or (options.render or options.json).with_suffix(".html")
    options.cc = options.cc or ("v-bit" if options.psn.startswith("l2tp") else "ach")


def parse() -> tuple[argparse.Namespace, Layout]:
    parser = make_parser()
    options = parser.parse_args()
    for file in (options.json, options.html, options.render):
        if file and file.is_dir():
            parser.error(f"{file} is a folder")
    fill_defaults(options)
    link = "ports" if options.ports else options.link or "memif"
    layout = Layout(Settings(link, options.cc, options.cv, options.psn, options.workers,
                             options.multiplier, options.hold, options.queues, options.disturb),
                    [], options.ports)
    needed = layout.ends * options.workers
    layout.cpus = options.cpus or (sorted(os.sched_getaffinity(0)) * needed)[-needed:]
    sessions = options.sessions or 0
    for wrong, message in [
        (options.ports and options.link, "give --link or --ports, not both"),
        (len(set(options.ports)) == 1, "--ports needs two different devices"),
        (len(layout.cpus) != needed, f"--cpus needs {needed}: one for each worker of each end"),
        (sessions > layout.most, f"at most {layout.most:,} PWs fit this link and tunnel"),
        (layout.looped and sessions % 2, "on loopback PWs face each other: give an even number"),
        (options.only_peers and not options.peers, "--only-peers needs a peer"),
        (options.hold * 1000 < FEWEST_INTERVALS * max(options.intervals),
         f"--hold must last {FEWEST_INTERVALS} intervals, to measure a rate"),
        (options.quick and options.hold > 30, "--quick has no time for a --hold above 30 s"),
        (options.html.resolve() == (options.render or options.json).resolve(),
         "the report would replace the JSON file"),
    ]:
        if wrong:
            parser.error(message)
    return options, layout
