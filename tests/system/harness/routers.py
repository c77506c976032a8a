# SPDX-License-Identifier: BSD-3-Clause
"""Private copies of FRR's bfdd and of BIRD, each with one BFD session.

view() gives {"up", "tx_ms", "detection_ms"} as the router sees them, or None while it starts.
"""

import json
import shutil

from .lab import INTERFACE
from .process import run
from .wait import wait_for

MULTIPLIER = 8


class FrrSuite:
    """A zebra, and the folder that it shares with the one protocol daemon named `program`."""

    def __init__(self, lab, namespace, program):
        self.lab, self.namespace, self.program = lab, namespace, program
        self.home = lab.folder / f"frr-{namespace.name}"
        self.home.mkdir()
        lab.folder.chmod(0o711)
        shutil.chown(self.home, "frr", "frr")
        self.zebra = self.launch("zebra", [])

    def launch(self, name, settings, *options):
        path, vty = self.home / f"{name}.conf", self.home / f"{name}.vty"
        path.write_text("\n".join(settings) + "\n")
        vty.unlink(missing_ok=True)
        process = self.lab.process(f"{name}-{self.namespace.name}", [
            *self.namespace.prefix, f"/usr/lib/frr/{name}", "-f", path, "-P", "0",
            "-i", self.home / f"{name}.pid", "-z", self.home / "zserv",
            "--vty_socket", self.home, "--log", "stdout", *options])
        wait_for(vty.exists)
        return process

    def vtysh(self, *commands, expect=0):
        words = [word for command in commands for word in ("-c", command)]
        return run("vtysh", "--vty_socket", self.home, "-d", self.program, *words,
                   expect=expect).stdout


class Frr(FrrSuite):
    def __init__(self, lab, namespace, local, remote, multihop, interval_ms):
        super().__init__(lab, namespace, "bfdd")
        self.peer = (f"peer {remote} multihop local-address {local}" if multihop else
                     f"peer {remote} local-address {local} interface {INTERFACE}")
        self.launch("bfdd", self.commands(interval_ms), "--bfdctl", self.home / "bfdctl")

    def commands(self, interval_ms):
        return ["bfd", self.peer, f"detect-multiplier {MULTIPLIER}",
                f"receive-interval {interval_ms}", f"transmit-interval {interval_ms}"]

    def set_interval(self, interval_ms):
        self.vtysh("configure terminal", *self.commands(interval_ms))

    def view(self):
        for row in json.loads(self.vtysh("show bfd peers json", expect=None) or "[]"):
            slowest_rx = max(row["receive-interval"], row["remote-transmit-interval"])
            return {"up": row["status"] == "up",
                    "tx_ms": max(row["transmit-interval"], row["remote-receive-interval"]),
                    "detection_ms": slowest_rx * row["remote-detect-multiplier"]}
        return None


class BirdProcess:
    """BIRD with any number of sessions; `settings` is the body of its BFD protocol."""

    def __init__(self, lab, namespace, settings):
        self.path = lab.folder / "bird.conf"
        self.socket = lab.folder / "bird.sock"
        self.write_config(settings)
        lab.process("bird", [*namespace.prefix, "/usr/sbin/bird", "-f", "-c", self.path,
                             "-s", self.socket])

    def write_config(self, settings):
        self.path.write_text(f"""
            router id 192.0.2.2;
            log stderr all;
            protocol device {{}}
            protocol bfd {{
                debug {{ events }};
                {settings}
            }}""")

    def birdc(self, command, expect=0):
        return run("/usr/sbin/birdc", "-s", self.socket, command, expect=expect).stdout

    def configure(self, settings):
        self.write_config(settings)
        assert "Reconfigured" in self.birdc("configure")

    def view_of(self, remote):
        for line in self.birdc("show bfd sessions", expect=None).splitlines():
            if line.startswith(f"{remote} "):
                _, _, state, *_, interval_s, timeout_s = line.split()
                return {"up": state == "Up", "tx_ms": round(float(interval_s) * 1000),
                        "detection_ms": round(float(timeout_s) * 1000)}
        return None


class Bird(BirdProcess):
    def __init__(self, lab, namespace, local, remote, multihop, interval_ms):
        self.remote = remote
        self.scope = "multihop" if multihop else f'interface "{INTERFACE}"'
        self.neighbor = (f"{remote} local {local} multihop" if multihop else
                         f'{remote} dev "{INTERFACE}" local {local}')
        super().__init__(lab, namespace, self.settings(interval_ms))

    def settings(self, interval_ms):
        return (f"{self.scope} {{ interval {interval_ms} ms; multiplier {MULTIPLIER}; }};"
                f"neighbor {self.neighbor};")

    def set_interval(self, interval_ms):
        self.configure(self.settings(interval_ms))

    def view(self):
        return self.view_of(self.remote)
