# SPDX-License-Identifier: BSD-3-Clause
"""What one trial makes: a folder, processes and a veth pair, all removed in reverse order."""

import contextlib
import ipaddress
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from ..model import Failure

SIDES = (0, 1)
INTERFACE = "bfd0"
MACS = ("02:00:00:00:00:01", "02:00:00:00:00:02")
PREFIX_LENGTH = 15  # 198.18.0.0/15 is reserved for benchmarks (RFC 2544)
TOOLS = ("ip", "nsenter", "prlimit", "setpriv", "taskset", "unshare")
START_S = 30
STOP_S = 2

Command = Sequence[str | Path]


def address(side: int, index: int) -> str:
    return str(ipaddress.IPv4Address("198.18.0.1") + (side << 16) + index)


def run(command: Command, text: str = "") -> str:
    try:
        done = subprocess.run(command, input=text, capture_output=True, text=True,
                              errors="replace", timeout=120)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise Failure(str(error)) from error
    if done.returncode != 0:
        raise Failure(f"{' '.join(map(str, command))}: {done.stderr.strip()[-300:]}")
    return done.stdout


class Program:
    """A child in a session of its own, so that Ctrl-C reaches only the tool, which stops it."""

    def __init__(self, name: str, command: Command, output: Path) -> None:
        self.name, self.output = name, output
        with output.open("ab") as out:
            # If the tool is killed, so is a child that has not changed its user.
            self.child = subprocess.Popen(["setpriv", "--pdeathsig", "KILL", *command],
                                          stdin=subprocess.DEVNULL, stdout=out, stderr=out,
                                          cwd=output.parent, start_new_session=True)
        self.proc = Path(f"/proc/{self.child.pid}")

    def stop(self) -> None:
        try:
            self.child.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.child.wait(STOP_S)
        finally:
            self.child.kill()
            self.child.wait()

    def check(self) -> None:
        if (code := self.child.poll()) is not None:
            last = self.output.read_text(errors="replace").strip().splitlines()[-2:]
            raise Failure(f"{self.name} exited with {code}: {' '.join(last)}")

    def wait_until(self, ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + START_S
        while True:
            self.check()
            if ready():
                return
            if time.monotonic() > deadline:
                raise Failure(f"{self.name} did not start in {START_S} s")
            time.sleep(0.02)

    def cpu_s(self) -> float:
        user, system = (self.proc / "stat").read_text().rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    def resident_bytes(self) -> int:
        return int((self.proc / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


class Namespace:
    """It has no name and is no mount, so it goes with its last process and cannot be left over."""

    def __init__(self, holder: Program) -> None:
        self.holder = holder
        ours = os.readlink("/proc/self/ns/net")
        holder.wait_until(lambda: os.path.exists(holder.proc / "ns/net")
                          and os.readlink(holder.proc / "ns/net") != ours)
        self.enter = ["nsenter", f"--net={holder.proc}/ns/net"]

    def ip(self, *lines: str) -> None:
        run([*self.enter, "ip", "-batch", "-"], "\n".join(lines) + "\n")

    def packets(self) -> tuple[int, int]:
        """Received and sent on the veth."""
        for line in (self.holder.proc / "net/dev").read_text().splitlines():
            name, _, counts = line.partition(":")
            if name.strip() == INTERFACE:
                return int(counts.split()[1]), int(counts.split()[9])
        raise Failure("the veth pair has gone")


class Rig(contextlib.ExitStack):
    def __init__(self, cpus: Sequence[int]) -> None:
        super().__init__()
        self.cpus = cpus
        self.ready_s = time.monotonic()  # when the subject could start
        self.programs: list[Program] = []
        self.namespaces: list[Namespace] = []
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="pwoam-lab-")))

    def home(self, side: int) -> Path:
        path = self.folder / str(side)
        path.mkdir(exist_ok=True)
        return path

    def write(self, side: int, name: str, lines: Sequence[str]) -> Path:
        path = self.home(side) / name
        path.write_text("\n".join(lines) + "\n")
        return path

    def start(self, side: int, name: str, command: Command) -> Program:
        """On the side's CPU, and in its namespace if it has one yet."""
        enter = self.namespaces[side].enter if side < len(self.namespaces) else []
        program = Program(name, [*enter, "taskset", "-c", str(self.cpus[side]), *command],
                          self.home(side) / f"{name}.out")
        self.callback(program.stop)
        self.programs.append(program)
        return program

    def check(self) -> None:
        for program in self.programs:
            program.check()

    def make_veth(self, sessions: int) -> None:
        for side in SIDES:
            holder = self.start(side, "unshare", ["unshare", "--net", "sleep", "infinity"])
            self.namespaces.append(Namespace(holder))
        near, far = self.namespaces
        near.ip(f"link add {INTERFACE} address {MACS[0]} type veth "
                f"peer name {INTERFACE} address {MACS[1]} netns {far.holder.child.pid}")
        for side, namespace in enumerate(self.namespaces):
            # With no ARP and no IPv6 address, the counters see only BFD. Permanent neighbours
            # also escape the limit on the neighbour table, which is the whole host's.
            namespace.ip(
                "link set lo up", f"link set {INTERFACE} addrgenmode none",
                f"link set {INTERFACE} up",
                *(f"address add {address(side, index)}/{PREFIX_LENGTH} dev {INTERFACE}"
                  for index in range(sessions)),
                *(f"neighbour add {address(1 - side, index)} dev {INTERFACE} "
                  f"lladdr {MACS[1 - side]} nud permanent" for index in range(sessions)))
        self.ready_s = time.monotonic()
