# SPDX-License-Identifier: BSD-3-Clause
"""One pwoamd, seen through pwoamctl."""

import contextlib
import json
import signal

from .config import to_toml
from .process import PWOAMCTL, PWOAMD, Process, run
from .wait import DEADLINE_S, wait_for


class Daemon:
    """Edit `config`, then call reload() or start(). `options` go to subprocess.Popen."""

    def __init__(self, folder, name, config, namespace=None, program=PWOAMD, nice=0, **options):
        self.name = name
        self.config = config
        self.config_path = folder / f"{name}.toml"
        self.socket = folder / f"{name}.sock"
        self.log_path = folder / f"{name}.log"
        self.command = [*(["nice", "-n", nice] if nice else []),
                        *(namespace.prefix if namespace else []), program,
                        "--config", self.config_path, "--socket", self.socket]
        self.options = {"cwd": folder, **options}
        self.process = None

    def write_config(self):
        self.config_path.write_text(to_toml(self.config))

    def start(self, timeout=DEADLINE_S):
        self.write_config()
        self.process = Process(self.command, self.log_path, **self.options)

        def answers():
            assert self.process.child.poll() is None, f"{self.name} did not start"
            return self.ctl("show summary", expect=None).returncode == 0

        wait_for(answers, timeout=timeout)
        return self

    def run_to_exit(self, *arguments, expect):
        """For a daemon that should not stay: --check, or a start that fails."""
        self.write_config()
        return run(*self.command, *arguments, expect=expect, **self.options)

    def stop(self, how=signal.SIGTERM):
        if self.process:
            code, self.process = self.process.stop(how), None
            expected = -how if how == signal.SIGKILL else 0
            assert code == expected, f"{self.name} exited with {code}:\n{self.log()[-4000:]}"

    def signal(self, number):
        self.process.child.send_signal(number)

    def log(self):
        return self.log_path.read_text(errors="replace") if self.log_path.exists() else ""

    def ctl(self, command, expect=0):
        return run(PWOAMCTL, "--socket", self.socket, *command.split(), expect=expect)

    def ask(self, command, expect=0):
        return json.loads(self.ctl(f"--json {command}", expect).stdout)

    def script(self, commands):
        """Runs many commands in one pwoamctl."""
        run(PWOAMCTL, "--socket", self.socket, input="".join(f"{line}\n" for line in commands))

    def reload(self):
        self.write_config()
        return self.ask("reload")

    def summary(self):
        return self.ask("show summary")

    def pw(self, name="acme"):
        return self.ask(f"show pw {name}")

    def session(self, name):
        return next(row for row in self.ask("show bfd")["sessions"] if row["name"] == name)

    def pws(self):
        return {row["name"]: row for row in self.ask("show pw")["pws"]}

    def signalling(self, protocol, peer="far"):
        """The peer's row in `show ldp` or `show l2tp`."""
        return next(row for row in self.ask(f"show {protocol}")["peers"] if row["peer"] == peer)

    def workers(self):
        return self.ask("show workers")["workers"]

    def drops(self):
        return self.ask("show counters")["drops"]

    def drops_since(self, before):
        return {name: count - before[name]
                for name, count in self.drops().items() if count != before[name]}

    @contextlib.contextmanager
    def dropping(self, expected):
        """What the block sends must raise these drop counters by so much, and no other."""
        before = self.drops()
        yield
        total = sum(expected.values())
        assert wait_for(lambda: self.drops_since(before),
                        lambda risen: sum(risen.values()) >= total) == expected

    def wait_pw(self, name="acme", **expected):
        return wait_for(lambda: self.pw(name), expected)

    def wait_all_up(self):
        """Waits until every PW is up and BFD has left its start-up rate."""
        total = sum(table.get("count", 1) for table in self.config["pw"])
        wait_for(self.summary, {"pw": {"total": total, "up": total}})
        wait_for(lambda: [row for row in self.ask("show bfd")["sessions"]
                          if row["state"] != "up" or row["polling"]][:3], [])

    def outlast_detection_time(self, name="acme"):
        """Waits for enough packets that any false alarm would have been raised by now."""
        bfd = self.pw(name)["bfd"]
        goal = bfd["rx_packets"] + bfd["remote"]["multiplier"] * 4 // 3 + 2
        self.wait_pw(name, bfd={"rx_packets": lambda count: count >= goal})

    def evidence(self):
        sections = [(f"{self.name}: configuration", to_toml(self.config)),
                    (f"{self.name}: log", self.log()[-6000:])]
        if self.process and self.process.child.poll() is None:
            self.signal(signal.SIGCONT)
            for topic in ("summary", "ports", "workers", "counters", "bfd", "pw", "ldp", "l2tp"):
                result = self.ctl(f"show {topic}", expect=None)
                sections.append((f"{self.name}: {topic}", (result.stdout + result.stderr)[:3000]))
        return sections
