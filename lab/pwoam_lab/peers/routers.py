# SPDX-License-Identifier: BSD-3-Clause
"""FRR's bfdd and BIRD. A show command stalls them, so only their logs are read."""

import re
import resource
import shutil
from pathlib import Path

from .end import End, States
from .rig import INTERFACE, SIDES, Program, Rig, address
from .subject import PairSubject

SOURCE_PORTS = 16384  # RFC 5881 section 4
SPARE_DESCRIPTORS = 256


def descriptor_limit() -> int:
    """Both open a socket for each session. A process may raise its own limit this far."""
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    wanted = SOURCE_PORTS + SPARE_DESCRIPTORS
    return wanted if hard == resource.RLIM_INFINITY else min(hard, wanted)


class LoggingEnd:
    """`change` matches a line of the log, with the groups `session` and `state`."""

    def __init__(self, rig: Rig, side: int, program: Program, log: Path, change: str) -> None:
        self.program = program
        self.namespace = rig.namespaces[side]
        self.log = rig.enter_context(log.open("rb"))
        self.change = re.compile(change)
        self.unfinished = b""
        self.states = States()

    def read(self) -> States:
        lines, _, self.unfinished = (self.unfinished + self.log.read()).rpartition(b"\n")
        for change in self.change.finditer(lines.decode(errors="replace")):
            self.states.note(change["session"], change["state"].lower() == "up")
        return self.states

    def up(self) -> int:
        return len(self.read().up)

    def falls(self) -> int:
        return self.read().falls

    def packets(self) -> tuple[int, int]:
        return self.namespace.packets()


class Router(PairSubject):
    link = "veth"
    most = descriptor_limit() - SPARE_DESCRIPTORS
    raise_limit = ("prlimit", f"--nofile={descriptor_limit()}:")


class Frr(Router):
    name = "frr"
    first_up_s, all_up_s = 300, 360  # bfdd is slow to read peers, which must not be its limit
    CHANGE = r"state-change: \[.*?peer:(?P<session>[\d.]+).*\] \S+ -> (?P<state>\S+)"

    def __init__(self, cpus: list[int], multiplier: int, bfdd: Path, zebra: Path) -> None:
        super().__init__(cpus, multiplier)
        self.bfdd, self.zebra = bfdd, zebra

    def refusal(self, interval_ms: float) -> str | None:
        if 10 <= interval_ms <= 60000 and interval_ms == int(interval_ms):
            return None
        return "bfdd takes only whole milliseconds, from 10 to 60,000"

    def start(self, rig: Rig, sessions: int, interval_ms: float) -> list[End]:
        rig.make_veth(sessions)
        rig.folder.chmod(0o711)
        return [self.start_side(rig, side, sessions, int(interval_ms)) for side in SIDES]

    def start_side(self, rig: Rig, side: int, sessions: int, interval_ms: int) -> End:
        home = rig.home(side)
        log = rig.write(side, "bfdd.log", [])
        settings = [f"log file {log} debugging", "debug bfd peer", "bfd", " profile lab",
                    f"  detect-multiplier {self.multiplier}", f"  receive-interval {interval_ms}",
                    f"  transmit-interval {interval_ms}", " exit"]
        for index in range(sessions):
            settings += [f" peer {address(1 - side, index)} local-address {address(side, index)}",
                         "  profile lab", " exit"]
        configs = [rig.write(side, "zebra.conf", []), rig.write(side, "bfdd.conf", settings)]
        for path in (home, log, *configs):
            shutil.chown(path, "frr", "frr")

        def launch(name: str, program: Path, *options: str | Path) -> Program:
            return rig.start(side, name, [
                *self.raise_limit, program, "-f", home / f"{name}.conf", "-P", "0",
                "-i", home / f"{name}.pid", "-z", home / "zserv", "--vty_socket", home,
                "--limit-fds", str(sessions + SPARE_DESCRIPTORS), *options])

        launch("zebra", self.zebra).wait_until((home / "zebra.vty").exists)
        bfdd = launch("bfdd", self.bfdd, "--bfdctl", home / "bfdctl")
        return LoggingEnd(rig, side, bfdd, log, self.CHANGE)


class Bird(Router):
    name = "bird"
    CHANGE = r"Session to (?P<session>\S+) changed state from \S+ to (?P<state>\S+)"

    def __init__(self, cpus: list[int], multiplier: int, bird: Path) -> None:
        super().__init__(cpus, multiplier)
        self.bird = bird

    def start(self, rig: Rig, sessions: int, interval_ms: float) -> list[End]:
        rig.make_veth(sessions)
        return [self.start_side(rig, side, sessions, interval_ms) for side in SIDES]

    def start_side(self, rig: Rig, side: int, sessions: int, interval_ms: float) -> End:
        log = rig.write(side, "bird.log", [])
        config = rig.write(side, "bird.conf", [
            f"router id {address(side, 0)};", f'log "{log}" all;', "protocol device {}",
            "protocol bfd {", "debug { events };", f'interface "{INTERFACE}" {{',
            f"interval {round(interval_ms * 1000)} us; multiplier {self.multiplier}; }};",
            *(f'neighbor {address(1 - side, index)} dev "{INTERFACE}" '
              f"local {address(side, index)};" for index in range(sessions)), "}"])
        bird = rig.start(side, "bird", [*self.raise_limit, self.bird, "-f", "-c", config,
                                        "-s", rig.home(side) / "bird.sock"])
        return LoggingEnd(rig, side, bird, log, self.CHANGE)
