#!/usr/bin/python3
# SPDX-License-Identifier: BSD-3-Clause
"""Times how long pwoamd takes to tell its peer of a defect.

The clock starts just before `tunnel far down` is written to the control socket, so it includes
reading that command. It stops at the kernel's timestamp of the last notification as it reaches the
peer's end of a veth pair. Another peer's PWs run BFD at 10 ms x 3 over memif meanwhile. Needs root.
Exits with 1 if one of those sessions fell or a notification did not come.
"""

import argparse
import contextlib
import ctypes
import json
import os
import signal
import socket
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from scale import Daemon, Failure
from signalling import namespace, wait_for

ETH_P_ALL, SO_RCVBUFFORCE, SO_TIMESTAMPNS, CLONE_NEWNET = 3, 33, 35, 0x40000000
TIMESPEC = struct.Struct("ll")
PATIENCE_S = 10
LABELS = "local_label = 100000\nremote_label = 100000\n"
PINGS_ONLY = 'cv = ["icmp-ping"]\n'


class Ldp:
    """Counts PW Status TLVs of "PSN transmit fault" in the TCP stream."""

    TLV = bytes.fromhex("896a0004 00000010")

    def __init__(self) -> None:
        self.tail = b""
        self.next_sequence: int | None = None

    def __call__(self, frame: bytes) -> int:
        if frame[12:14] != b"\x08\x00" or frame[23] != socket.IPPROTO_TCP:
            return 0
        sequence = int.from_bytes(frame[38:42], "big")
        payload = frame[34 + 4 * (frame[46] >> 4):14 + int.from_bytes(frame[16:18], "big")]
        if self.next_sequence not in (None, sequence):  # a retransmission
            return 0
        self.next_sequence = (sequence + len(payload)) % 2**32
        stream = self.tail + payload
        self.tail = stream[1 - len(self.TLV):]
        return stream.count(self.TLV)


def holding(pattern: str) -> Callable[[], Callable[[bytes], int]]:
    wanted = bytes.fromhex(pattern)
    return lambda: lambda frame: int(wanted in frame)


@dataclass
class Method:
    peer_keys: str
    pw_keys: str
    counter: Callable[[], Callable[[bytes], int]]  # of the notifications in a frame
    one_for_all: bool = False


METHODS = {
    "ldp": Method("", 'signalling = "ldp"\n' + PINGS_ONLY, Ldp),
    "ldp-group": Method("ldp = { group_status = true }", 'signalling = "ldp"\n' + PINGS_ONLY, Ldp,
                        one_for_all=True),
    "l2tp": Method('psn = "l2tp-ip"', 'signalling = "l2tp"\n' + PINGS_ONLY,
                   holding("08 0000 0047 0020")),
    "bfd": Method("", LABELS + 'cv = ["bfd-raw-status"]\nbfd = { interval = "1s" }',
                  holding("10000007 26c0")),
    "rfc6478": Method("", LABELS + PINGS_ONLY + "status_messages = true",
                      holding("0800 096a0004 00000010")),
}


def configuration(options: argparse.Namespace, side: int, folder: Path, method: Method,
                  count: int) -> str:
    return f"""
        [node]
        router_id = "192.0.2.{1 + side}"
        workers = [{options.cpus[side]}]
        [[port]]
        name = "other"
        device = "memif:{folder}/memif,{("server", "client")[side]}"
        mac = "02:00:00:00:01:0{1 + side}"
        [[port]]
        name = "core"
        device = "linux:core"
        [[peer]]
        name = "other"
        address = "198.51.100.{2 - side}"
        port = "other"
        next_hop_mac = "02:00:00:00:01:0{2 - side}"
        [[peer]]
        name = "far"
        address = "192.0.2.{2 - side}"
        port = "core"
        {method.peer_keys}
        [[pw]]
        name = "other"
        peer = "other"
        id = 1
        count = {options.others}
        local_label = 16
        remote_label = 16
        cv = ["bfd-raw"]
        bfd = {{ interval = "10ms", multiplier = 3 }}
        [[pw]]
        name = "pw"
        peer = "far"
        id = 1
        count = {count}
        {method.pw_keys}
        """


@contextlib.contextmanager
def capture(name: str) -> Iterator[socket.socket]:
    """What arrives on "core" in that namespace."""
    def enter(descriptor: int) -> None:
        if ctypes.CDLL(None, use_errno=True).setns(descriptor, CLONE_NEWNET) != 0:
            raise OSError(ctypes.get_errno(), "cannot enter a network namespace")

    with open("/proc/self/ns/net") as home, open(f"/run/netns/{name}") as there:
        enter(there.fileno())
        try:
            tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        finally:
            enter(home.fileno())
    with tap:
        tap.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 28)
        tap.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        tap.settimeout(PATIENCE_S)
        yield tap


def request(daemon: Daemon, state: str) -> int:
    """Returns the time in nanoseconds at which it was written."""
    line = json.dumps({"jsonrpc": "2.0", "id": 1, "method": "tunnel",
                       "params": {"peer": "far", "state": state, "direction": "tx"}})
    with socket.socket(socket.AF_UNIX) as control:
        control.settimeout(PATIENCE_S)
        control.connect(str(daemon.socket))
        time.sleep(0.01)  # lets the daemon accept the connection
        written = time.time_ns()
        control.sendall(line.encode() + b"\n")
        if "error" in (answer := json.loads(control.makefile().readline())):
            raise Failure(f"tunnel far {state}: {answer}")
    return written


def last_arrival(tap: socket.socket, count_in: Callable[[bytes], int], expected: int) -> int:
    deadline = time.monotonic() + PATIENCE_S
    with contextlib.suppress(TimeoutError):
        while time.monotonic() < deadline:
            frame, control, _, address = tap.recvmsg(65536, socket.CMSG_SPACE(TIMESPEC.size))
            expected -= count_in(frame) if address[2] != socket.PACKET_OUTGOING else 0
            if expected <= 0:
                seconds, nanoseconds = TIMESPEC.unpack(control[0][2])
                return int(seconds * 10**9 + nanoseconds)
    raise Failure(f"{expected:,} notifications did not come")


def measure(options: argparse.Namespace, method: Method, count: int,
            rounds: int) -> tuple[list[float], int]:
    """The milliseconds of each round, and how many BFD sessions fell."""
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pwoam-")))
        names = [f"pwoam-bench-{os.getpid()}-{side}" for side in (0, 1)]
        prefixes = [stack.enter_context(namespace(name)) for name in names]
        subprocess.run(["ip", "link", "add", "core", "netns", names[0], "type", "veth",
                        "peer", "name", "core", "netns", names[1]], check=True)
        # The kernel takes a while to start stamping frames, and stops when no socket asks it to.
        stack.enter_context(capture(names[1]))
        daemons = []
        for side, prefix in enumerate(prefixes):
            for command in (f"ip address add 192.0.2.{1 + side}/24 dev core",
                            "ethtool -K core tx off", "ip link set core up"):
                subprocess.run(prefix + command.split(), check=True, stdout=subprocess.DEVNULL)
        for side, prefix in enumerate(prefixes):
            daemons.append(Daemon(folder / f"pe{1 + side}",
                                  configuration(options, side, folder, method, count), prefix))
            stack.callback(daemons[-1].stop)

        def down_events() -> int:
            return sum(daemon.show("summary")["bfd"]["down_events"] for daemon in daemons)

        wait_for(daemons, "pw", "up", options.others + count)
        time.sleep(1)  # lets every session leave its start-up rate
        before, times = down_events(), []
        for _ in range(rounds):
            with capture(names[1]) as tap:
                tap.bind(("core", ETH_P_ALL))
                started = request(daemons[0], "down")
                wait_until_told(daemons[1], options.others, 2 if count > 1 else 0.1)
                ended = last_arrival(tap, method.counter(), 1 if method.one_for_all else count)
            times.append((ended - started) / 1e6)
            request(daemons[0], "up")
            wait_for(daemons, "pw", "up", options.others + count)
        fallen = down_events() - before
    return times, fallen


def wait_until_told(daemon: Daemon, others: int, first_wait_s: float) -> None:
    """Keeps this script off the CPUs until the peer has all the PWs down."""
    deadline = time.monotonic() + PATIENCE_S
    time.sleep(first_wait_s)
    while (up := daemon.pws_up()) > others:
        if time.monotonic() > deadline:
            raise Failure(f"the peer still has {up - others:,} PWs up")
        time.sleep(0.1)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--one", nargs="*", choices=METHODS, default=["ldp", "l2tp", "bfd", "rfc6478"],
        help="the methods to time with one PW (default %(default)s)")
    add("--many", nargs="*", choices=METHODS, default=["ldp", "ldp-group"],
        help="and with --count PWs (default %(default)s)")
    add("--count", type=int, default=100_000, help="(default %(default)s)")
    add("--rounds", type=int, default=20,
        help="failures of one PW; of many, a quarter as many (default %(default)s)")
    add("--others", type=int, default=100, help="the other peer's PWs (default %(default)s)")
    add("--cpus", type=int, nargs=2, default=sorted(os.sched_getaffinity(0))[-2:], metavar="CPU",
        help="the two workers' CPUs (default: the last two)")
    options = parser.parse_args()
    if len(set(options.cpus)) < 2:
        parser.error("each worker needs a CPU of its own")
    if min(options.count, options.rounds, options.others) < 1:
        parser.error("a count is at least 1")
    if os.geteuid() != 0:
        parser.error("network namespaces need root")
    return options


def main() -> int:
    options = parse_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    def row(*cells: object) -> None:
        print("".join(f"{cell:>14}" for cell in cells), flush=True)

    runs = [(name, 1, options.rounds) for name in options.one]
    runs += [(name, options.count, max(options.rounds // 4, 1)) for name in options.many]
    row("Method", "PWs", "Rounds", "Median, ms", "Worst, ms", "Down events")
    fallen = 0
    try:
        for name, count, rounds in runs:
            times, down_events = measure(options, METHODS[name], count, rounds)
            row(name, f"{count:,}", rounds, f"{statistics.median(times):.2f}", f"{max(times):.2f}",
                down_events)
            fallen += down_events
    except (Failure, OSError, subprocess.SubprocessError) as error:
        print(f"defects: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    print("\nSessions fell." if fallen else "\nNo session fell.")
    return 1 if fallen else 0


if __name__ == "__main__":
    sys.exit(main())
