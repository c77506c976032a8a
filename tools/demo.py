# SPDX-License-Identifier: BSD-3-Clause
"""The work of tools/run: demo.py BUILD_FOLDER [CONFIGURATION]."""

import contextlib
import ctypes
import json
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
DAEMON = "src/daemon/pwoamd"
SHELL = "src/shell/pwoamctl"

PW_COUNT = 1000
INTERVAL_MS = 50
MULTIPLIER = 3
VICTIM = "acme-7"
PATIENCE_S = 60

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
PR_SET_PDEATHSIG = 1

Process = subprocess.Popen[bytes]


class Failure(Exception):
    """The demonstration did not see what it should have."""


def stop_on_signal(number: int, _frame: object) -> None:
    """Unwinds the stack, which cleans up. A second signal must not cut that short."""
    for each in STOP_SIGNALS:
        signal.signal(each, signal.SIG_IGN)
    sys.exit(128 + number)


def end_with_parent() -> None:
    """Covers the one case that no handler can: this script being killed outright."""
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)


@contextlib.contextmanager
def running(command: list[str], **options: Any) -> Iterator[Process]:
    """A child that does not outlive the block."""
    process = subprocess.Popen(command, preexec_fn=end_with_parent, **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(timeout=10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def build(folder: Path) -> None:
    steps = [["ninja", "-C", str(folder), "-j", str(len(os.sched_getaffinity(0))), DAEMON, SHELL]]
    if not (folder / "build.ninja").exists():
        steps.insert(0, ["meson", "setup", str(folder), str(ROOT)])
    for step in steps:
        with running(step) as process:
            if process.wait() != 0:
                raise Failure(f"{shlex.join(step)} failed")


def configuration(number: int, link: Path) -> str:
    """Of PE 1 or PE 2."""
    other = 3 - number
    return f"""\
[node]
router_id = "192.0.2.{number}"

[[port]]
name = "core"
device = "memif:{link},{"server" if number == 1 else "client"}"
mac = "02:00:00:00:00:0{number}"

[[peer]]
name = "pe{other}"
address = "192.0.2.{other}"
port = "core"
next_hop_mac = "02:00:00:00:00:0{other}"

[[pw]]
name = "acme"
count = {PW_COUNT}
peer = "pe{other}"
id = 100
local_label = {number * 10000}
remote_label = {other * 10000}
cc = ["ach"]
cv = ["bfd-raw"]
bfd = {{ interval = "{INTERVAL_MS}ms", multiplier = {MULTIPLIER} }}
"""


@dataclass
class Pe:
    name: str
    shell: list[str]  # the command that reaches it
    config: Path
    log: Path
    process: Process

    def check_alive(self) -> None:
        if self.process.poll() is not None:
            raise Failure(f"{self.name} exited with status {self.process.returncode}")

    def run(self, *words: str) -> subprocess.CompletedProcess[str]:
        self.check_alive()
        return subprocess.run([*self.shell, *words], capture_output=True, text=True)

    def output(self, *words: str) -> str:
        result = self.run(*words)
        if result.returncode != 0:
            raise Failure(f"{self.name}: {result.stderr.strip()}")
        return result.stdout

    def query(self, command: str) -> Any:
        return json.loads(self.output("--json", command))

    def show(self, command: str) -> None:
        print(f"\n{self.name}> {command}\n{self.output(command)}", end="")

    def answers(self) -> bool:
        return self.run("show summary").returncode == 0

    def all_up(self) -> bool:
        return bool(self.query("show summary")["pw"]["up"] == PW_COUNT)

    def victim(self) -> Any:
        return self.query(f"show pw {VICTIM}")


@contextlib.contextmanager
def start_pe(number: int, programs: Path, folder: Path) -> Iterator[Pe]:
    name = f"pe{number}"
    config, log, socket = (folder / f"{name}.{suffix}" for suffix in ("toml", "log", "sock"))
    config.write_text(configuration(number, folder / "link.sock"))
    command = [str(programs / DAEMON), "--config", str(config), "--socket", str(socket)]
    # A session of its own hides the daemon from Ctrl-C.
    with log.open("wb") as output, running(
        command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True
    ) as process:
        yield Pe(name, [str(programs / SHELL), "--socket", str(socket)], config, log, process)


def wait_for(what: str, happened: Callable[[], object]) -> float:
    """Returns the seconds that it took."""
    start = time.monotonic()
    while not happened():
        if time.monotonic() - start > PATIENCE_S:
            raise Failure(f"waited {PATIENCE_S} s in vain for {what}")
        time.sleep(0.05)
    return time.monotonic() - start


def heading(text: str) -> None:
    print(f"\n== {text}")


def bring_up(pe1: Pe, pe2: Pe) -> None:
    heading(f"Two PEs joined by memif: {PW_COUNT:,} pseudowires, BFD at {INTERVAL_MS} ms"
            f" x {MULTIPLIER}")
    took = wait_for("the daemons to start", lambda: pe1.answers() and pe2.answers())
    took += wait_for("every pseudowire to come up", lambda: pe1.all_up() and pe2.all_up())
    print(f"All are up at both ends, {took:.1f} s after the start.")
    # A session starts at one packet a second, and negotiates its real rate once it is Up.
    detection_us = INTERVAL_MS * MULTIPLIER * 1000
    wait_for("the fast rate", lambda: all(
        bfd["detection_time_us"] == detection_us and not bfd["polling"]
        for bfd in (pe1.victim()["bfd"], pe2.victim()["bfd"])))
    pe1.show("show summary")


def break_one_direction(pe1: Pe, pe2: Pe) -> None:
    heading(f"Breaking {VICTIM} in one direction, from pe1 to pe2")
    pe1.show(f"fault pw {VICTIM} drop-tx")
    wait_for("pw-forward on pe2", lambda: pe2.victim()["defects"] == ["pw-forward"])
    wait_for("pw-reverse on pe1", lambda: pe1.victim()["defects"] == ["pw-reverse"])
    pe2.show(f"show pw {VICTIM}")

    heading("Each end's diagnosis")
    for pe in (pe2, pe1):
        wait_for(f"{VICTIM} alone to be down on {pe.name}",
                 lambda: pe.query("show summary")["pw"]["up"] == PW_COUNT - 1)
        pw = pe.victim()
        print(f"{pe.name}: {pw['state']}, {', '.join(pw['defects'])}: {pw['reason']}")
    silence_us = pe2.victim()["bfd"]["last_detection_us"]
    if silence_us is None:
        raise Failure("pe2 measured no detection time")
    print(f"Measured detection time: {silence_us / 1000:.1f} ms after the last packet"
          f" (configured: {INTERVAL_MS * MULTIPLIER} ms).")
    late = silence_us > 1.05 * INTERVAL_MS * MULTIPLIER * 1000
    if late and pe2.query("show workers")["workers"][0]["stalls"] > 0:
        print("This host is busy and paused pe2's worker; such time is not held against the peer.")
    print(f"The other {PW_COUNT - 1} pseudowires are up.")


def repair(pe1: Pe, pe2: Pe) -> None:
    heading(f"Repairing {VICTIM}")
    pe1.show(f"fault clear {VICTIM}")
    took = wait_for("the repair", lambda: pe1.all_up() and pe2.all_up())
    print(f"\nAll {PW_COUNT:,} pseudowires are up at both ends again, after {took:.1f} s.")


def interact(pe1: Pe, pe2: Pe) -> None:
    heading("This is pe1's shell. Leaving it stops both PEs.")
    print(f"Try:            show pw {VICTIM}, show workers, fault pw acme-1 drop-rx")
    print(f"Edit, 'reload': {pe1.config}")
    print(f"pe1's log:      {pe1.log}")
    print(f"pe2's shell:    {shlex.join(pe2.shell)}\n")
    # The terminal sends Ctrl-C to this script too, but it is meant for the shell.
    signal.signal(signal.SIGINT, lambda *_: None)
    with running(pe1.shell) as shell:
        shell.wait()


def run_lab(programs: Path) -> int:
    # Not under TMPDIR, which may be too long for a socket's path.
    with tempfile.TemporaryDirectory(prefix="pwoam-lab-", dir="/tmp") as folder, \
            start_pe(1, programs, Path(folder)) as pe1, start_pe(2, programs, Path(folder)) as pe2:
        try:
            for step in (bring_up, break_one_direction, repair):
                step(pe1, pe2)
        except Failure:
            for pe in (pe1, pe2):
                tail = pe.log.read_text(errors="replace").splitlines()[-20:]
                print(f"\nThe end of {pe.name}'s log:", *tail, sep="\n", file=sys.stderr)
            raise
        if sys.stdin.isatty() and sys.stdout.isatty():
            interact(pe1, pe2)
    return 0


def become_daemon(programs: Path, config: str) -> None:
    """Signals and the exit status are then the daemon's own."""
    shell = shlex.quote(str(programs / SHELL))
    if socket := os.environ.get("PWOAM_SOCKET"):
        shell += f" --socket {shlex.quote(socket)}"
    print(f"\nStarting pwoamd; Ctrl-C stops it. Its shell, in another terminal:\n  {shell}\n")
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(programs / DAEMON, ["pwoamd", "--config", config])


def main() -> int:
    sys.stdout = open(sys.stdout.fileno(), "w", buffering=1, closefd=False)
    for number in STOP_SIGNALS:
        signal.signal(number, stop_on_signal)
    programs = Path(sys.argv[1])
    try:
        build(programs)
        if len(sys.argv) > 2:
            become_daemon(programs, sys.argv[2])
        return run_lab(programs)
    except BrokenPipeError:
        os._exit(128 + signal.SIGPIPE)  # a normal exit would try to flush again, and complain
    except (Failure, OSError) as failure:
        print(f"tools/run: {failure}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
