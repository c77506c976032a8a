# SPDX-License-Identifier: BSD-3-Clause
"""Programs built against an installed libpwoam."""

import subprocess

from . import config
from .process import run
from .wait import wait_for


def pkg_config(package, **options):
    return run("pkg-config", "--cflags", "--libs", package, **options).stdout.split()


def build(source, program, flags):
    subprocess.run(["c++", "-std=c++20", source, "-o", program, *flags], check=True, timeout=300)
    return program


def start_example(lab, source, pwoam_flags):
    """Returns a daemon and the example, once BFD is Up between them."""
    program = build(source, lab.folder / "dpdk_loop", pwoam_flags + pkg_config("libdpdk"))
    daemon = lab.daemon(config.pe(0, lab.memif(0))).start()
    example = lab.process("dpdk_loop", [
        "env", f"RUNTIME_DIRECTORY={lab.folder}", program,
        "--no-huge", "--no-shconf", "--no-pci", "--no-telemetry", "-m", 64,
        f"--vdev=net_memif0,role=client,socket={lab.folder}/link.memif,socket-abstract=no,"
        f"mac={config.MACS[1]}",
        "--", config.label(1, 1), config.label(0, 1), config.MACS[0]])
    daemon.wait_all_up()
    wait_for(example.log, lambda log: "BFD is up" in log)
    return daemon, example
