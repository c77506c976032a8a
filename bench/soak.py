#!/usr/bin/python3
# SPDX-License-Identifier: BSD-3-Clause
"""Churns three pwoamd for a long time, and checks that nothing leaks and no steady PW falls.

A hub with two workers has a steady neighbour over memif and a flaky one over a veth, each with
static, LDP and L2TPv3 PWs. Every round adds and removes PWs by reload and by commit, cuts the
flaky link or kills and restarts the flaky neighbour, and runs pings, a capture and a subscriber.
Each daemon has a network namespace of its own, so this needs root. Exits with 1 on a failure.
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
from dataclasses import dataclass
from pathlib import Path

from scale import DEADLINE_S, PWOAMCTL, Daemon, Failure
from signalling import namespace

KINDS = {"static": "mpls", "ldp": "mpls", "l2tp": "l2tp-ip"}
NETWORKS = {"steady": "192.0.2", "flaky": "198.51.100"}
FIRST_LABEL = {"steady": 100_000, "flaky": 200_000, "extra": 300_000}
# The event rings fill up to their limit, and the tables grow by a huge page at a time.
MEMORY_ALLOWANCE = 4 << 20


def address(link: str, kind: str, side: int) -> str:
    return f"{NETWORKS[link]}.{10 * list(KINDS).index(kind) + 1 + side}"


def pw_tables(link: str, name: str, first_id: int, count: int) -> str:
    text = ""
    for kind in KINDS:
        label = FIRST_LABEL[name]
        text += f"""
            [[pw]]
            name = "{name}-{kind}"
            peer = "{link}-{kind}"
            id = {first_id}
            count = {count}
            bfd = {{ interval = "100ms", multiplier = 10 }}
            """ + (f'signalling = "{kind}"' if kind != "static" else f"""
            local_label = {label}
            remote_label = {label}
            cv = ["bfd-raw", "icmp-ping", "lsp-ping"]
            """)
    return text


def link_tables(link: str, side: int, folder: Path, count: int) -> str:
    """Side 0 is the hub's."""
    memif = f"memif:{folder}/memif,{('server', 'client')[side]}"
    text = f"""
        [[port]]
        name = "{link}"
        device = "{memif if link == "steady" else "linux:flaky"}"
        """
    for kind, psn in KINDS.items():
        text += f"""
            [[peer]]
            name = "{link}-{kind}"
            address = "{address(link, kind, 1 - side)}"
            local_address = "{address(link, kind, side)}"
            port = "{link}"
            psn = "{psn}"
            """
    return text + pw_tables(link, link, 1, count)


def wait_until(what: str, holds: Callable[[], object]) -> None:
    deadline = time.monotonic() + DEADLINE_S
    while not holds():
        if time.monotonic() > deadline:
            raise Failure(f"waited {DEADLINE_S} s for {what}")
        time.sleep(0.1)


def command(daemon: Daemon, *lines: str) -> None:
    result = subprocess.run([PWOAMCTL, "--socket", daemon.socket], input="\n".join(lines) + "\n",
                            capture_output=True, text=True, timeout=DEADLINE_S)
    if result.returncode != 0:
        raise Failure(f"{lines}: {result.stdout}{result.stderr}")


@dataclass
class Usage:
    resident_bytes: int
    descriptors: int

    @classmethod
    def of(cls, daemon: Daemon) -> "Usage":
        process = Path(f"/proc/{daemon.process.pid}")
        kib = re.findall(r"VmRSS:\s+(\d+) kB", (process / "status").read_text())[0]
        # The fewest of several looks: a client that has just left may not be closed yet.
        counts = []
        for _ in range(5):
            counts.append(len(os.listdir(process / "fd")))
            time.sleep(0.02)
        return cls(1024 * int(kib), min(counts))

    def __str__(self) -> str:
        return f"{self.resident_bytes / 2**20:.1f} MiB, {self.descriptors} descriptors"


class Soak:
    def __init__(self, stack: contextlib.ExitStack, count: int) -> None:
        self.count = count
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pwoam-")))
        names = {name: f"pwoam-soak-{os.getpid()}-{name}" for name in ("hub", *NETWORKS)}
        self.prefixes = {name: stack.enter_context(namespace(names[name])) for name in names}
        self.ip("hub", f"link add flaky type veth peer name flaky netns {names['flaky']}")
        for side, name in enumerate(("hub", "flaky")):
            self.ip(name, "link set flaky up")
            for kind in KINDS:
                self.ip(name, f"address add {address('flaky', kind, side)}/24 dev flaky")
        cpus = sorted(os.sched_getaffinity(0))
        self.texts = {"hub": f'[node]\nrouter_id = "203.0.113.1"\nworkers = {[cpus[0], cpus[-1]]}\n'
                             "label_range = [16, 99999]\n"}
        for number, link in enumerate(NETWORKS, 2):
            self.texts["hub"] += link_tables(link, 0, self.folder, count)
            self.texts[link] = (f'[node]\nrouter_id = "203.0.113.{number}"\n'
                                "label_range = [16, 99999]\n" +
                                link_tables(link, 1, self.folder, count))
        self.daemons: dict[str, Daemon] = {}
        stack.callback(self.stop)
        for name in names:
            self.start(name)
        self.lasting = {name: self.daemons[name] for name in ("hub", "steady")}
        self.hub, self.steady = self.lasting.values()
        self.wait_up()
        self.first_state = self.steady_state()

    def ip(self, name: str, words: str) -> None:
        subprocess.run([*self.prefixes[name], "ip", *words.split()], check=True)

    def start(self, name: str) -> None:
        self.daemons[name] = Daemon(self.folder / name, self.texts[name], self.prefixes[name])

    def stop(self) -> None:
        for daemon in self.daemons.values():
            daemon.stop()

    def wait_up(self, extra: int = 0) -> None:
        each = len(KINDS) * self.count
        for name, goal in (("hub", 2 * each + extra), ("steady", each + extra), ("flaky", each)):
            wait_until(f"{goal} PWs up at {name}", lambda: self.daemons[name].pws_up() == goal)

    def steady_state(self) -> list[object]:
        """What changes if a steady PW falls or is signalled anew."""
        return [(row["name"], row["state"], row["bfd"]["discriminator"], row["bfd"]["down_events"],
                 row["flaps"])
                for daemon in self.lasting.values()
                for row in daemon.show("pw", "match", "steady-*")["pws"]]

    def reload(self, extra: str) -> None:
        for name, daemon in self.lasting.items():
            daemon.config.write_text(self.texts[name] + extra)
            command(daemon, "reload")

    def change_pws(self, number: int) -> None:
        """The IDs, names and labels of those that are committed never come again."""
        extra = 1 + (7 * number) % self.count
        self.reload(pw_tables("steady", "extra", 100_000, extra))
        label = 400_000 + number % 500_000
        for daemon in self.lasting.values():
            command(daemon,
                    f"add pw a{number} peer steady-ldp id {label} signalling ldp",
                    f"add pw b{number} peer steady-static id {label} local_label {label} "
                    f"remote_label {label}", "commit")
        self.wait_up(len(KINDS) * extra + 2)
        for daemon in self.lasting.values():
            command(daemon, f"delete pw a{number}", f"delete pw b{number}", "commit")
        self.reload("")

    def break_flaky(self, by_kill: bool) -> None:
        if by_kill:
            self.daemons["flaky"].process.kill()
            self.daemons["flaky"].process.wait()
        else:
            self.ip("flaky", "link set flaky down")
        wait_until("the flaky PWs to fall", lambda: self.hub.pws_up() <= len(KINDS) * self.count)
        if by_kill:
            self.start("flaky")
        else:
            self.ip("flaky", "link set flaky up")
        self.wait_up()

    def run_round(self, number: int) -> None:
        capture = self.folder / "soak.pcap"
        with contextlib.ExitStack() as clients:
            # Both are killed, so the daemon has to notice that they are gone.
            for words in (["monitor"], ["capture", "flaky-static-0", f"{capture}.endless"]):
                client = clients.enter_context(subprocess.Popen(
                    [PWOAMCTL, "--socket", str(self.hub.socket), *words],
                    stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
                clients.callback(client.kill)
            self.change_pws(number)
            self.break_flaky(by_kill=number % 2 == 1)
            command(self.hub, f"capture steady-ldp-0 {capture} count 2",
                    *(f"ping steady-{kind}-0 count 1 timeout 10s" for kind in KINDS))
        for path in self.folder.glob("soak.pcap*"):
            path.unlink()
        if self.steady_state() != self.first_state:
            log = self.hub.log.read_text()[-4000:]
            raise Failure(f"a steady PW fell in round {number}:\n{log}")

    def usage(self) -> dict[str, Usage]:
        return {name: Usage.of(daemon) for name, daemon in self.lasting.items()}

    def check_buffers(self) -> None:
        for name, daemon in self.lasting.items():
            wait_until(f"every buffer of {name} to be back in its pool", lambda: not any(
                worker["buffers_in_use"] for worker in daemon.show("workers")["workers"]))
            total = sum(worker["buffers"] for worker in daemon.show("workers")["workers"])
            print(f"{name}: all {total:,} buffers are in their pools")


def run(soak: Soak, seconds: float) -> None:
    """The first quarter, and at least one round of each kind, is the warm-up."""
    started = time.monotonic()
    warm: dict[str, Usage] = {}
    rounds = warm_rounds = 0
    reported = 0.0
    while not warm or rounds == warm_rounds or time.monotonic() - started < seconds:
        soak.run_round(rounds)
        rounds += 1
        elapsed = time.monotonic() - started
        if not warm and rounds >= 2 and elapsed >= seconds / 4:
            warm, warm_rounds = soak.usage(), rounds
        if elapsed - reported >= seconds / 10:
            reported = elapsed
            print(f"{elapsed:5.0f} s, {rounds:4} rounds;",
                  "; ".join(f"{name} {usage}" for name, usage in soak.usage().items()), flush=True)
    print(f"\n{rounds} rounds, and none of {len(soak.first_state) // 2} steady PWs fell")
    soak.check_buffers()
    for name, last in soak.usage().items():
        print(f"{name}: {warm[name]} after the warm-up; {last} at the end")
        if last.resident_bytes > warm[name].resident_bytes + MEMORY_ALLOWANCE:
            raise Failure(f"the memory of {name} grew")
        wait_until(f"{name} to close descriptors",
                   lambda: Usage.of(soak.lasting[name]).descriptors <= warm[name].descriptors)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="(default %(default)s)")
    parser.add_argument("--count", type=int, default=100,
                        help="PWs of each kind to each neighbour (default %(default)s)")
    options = parser.parse_args()
    if not 2 <= options.count <= 10_000:
        parser.error("the count is from 2 to 10000")
    if os.geteuid() != 0:
        parser.error("network namespaces need root")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with contextlib.ExitStack() as stack:
            run(Soak(stack, options.count), options.seconds)
    except (Failure, OSError, subprocess.SubprocessError) as error:
        print(f"soak: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    print("Nothing leaked.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
