# SPDX-License-Identifier: BSD-3-Clause
"""Owns everything that a test makes, and takes it down in reverse order."""

import contextlib
import itertools
import os
import subprocess
import tempfile
from pathlib import Path

from . import config
from .daemon import Daemon
from .process import Namespace, Process

INTERFACE = "core0"


class Lab(contextlib.ExitStack):
    open = []  # the labs whose evidence a failure report shows
    serial = itertools.count()

    def __enter__(self):
        # Short, because a Unix socket's path is; not pytest's tmp_path.
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="pwoam-")))
        self.daemons = []
        self.processes = []
        Lab.open.append(self)
        self.callback(Lab.open.remove, self)
        return self

    def daemon(self, settings, name=None, **options):
        """A daemon that is not started yet. If it exits uncleanly, the test fails."""
        daemon = Daemon(self.folder, name or f"pe{len(self.daemons)}", settings, **options)
        self.daemons.append(daemon)
        self.callback(daemon.stop)
        return daemon

    def memif(self, side, name="link"):
        return f"memif:{self.folder}/{name}.memif,{('server', 'client')[side]}"

    def pair(self, pws=lambda side: None):
        """Two daemons over memif, not started yet; `pws` gives each side's [[pw]] tables."""
        return [self.daemon(config.pe(side, self.memif(side), pws(side))) for side in (0, 1)]

    def process(self, name, command, **options):
        process = Process(command, self.folder / f"{name}.log", **options)
        self.processes.append(process)
        self.callback(process.stop)
        return process

    def namespace(self, quiet=False):
        """In a quiet one, the kernel sends nothing of its own accord."""
        namespace = Namespace(f"pwoam-{os.getpid()}-{next(Lab.serial)}")
        self.callback(namespace.delete)
        namespace.ip("link set lo up")
        if quiet:
            namespace.call(lambda: Path("/proc/sys/net/ipv6/conf/all/disable_ipv6").write_text("1"))
        return namespace

    def veth(self, quiet=False):
        """Two namespaces, joined by an interface that each calls INTERFACE."""
        near, far = self.namespace(quiet), self.namespace(quiet)
        join(near, far, macs=config.MACS)
        return near, far

    def evidence(self):
        sections = [(process.log_path.name, process.log()[-4000:]) for process in self.processes]
        for daemon in self.daemons:
            try:
                sections += daemon.evidence()
            except subprocess.TimeoutExpired:
                sections.append((f"{daemon.name} does not answer; log", daemon.log()[-6000:]))
        return sections


def join(near, far, name=INTERFACE, far_name=None, macs=None, mtu=1500):
    """Joins two namespaces by a veth pair that carries frames as a real wire does."""
    far_name = far_name or name
    addresses = [f"address {mac}" for mac in macs] if macs else ["", ""]
    near.ip(f"link add {name} {addresses[0]} mtu {mtu} type veth "
            f"peer name {far_name} {addresses[1]} mtu {mtu} netns {far.name}")
    for namespace, interface in ((near, name), (far, far_name)):
        # With offload, the kernel leaves checksums unfinished and TCP segments uncut on a veth.
        namespace.run("ethtool", "-K", interface, "tx", "off")
        namespace.ip(f"link set {interface} up")


def bring_up(*daemons):
    for daemon in daemons:
        daemon.start()
    for daemon in daemons:
        daemon.wait_all_up()
    return daemons
