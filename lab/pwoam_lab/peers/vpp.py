# SPDX-License-Identifier: BSD-3-Clause
"""VPP over memif, on its main thread alone."""

import math
import re
import socket
from pathlib import Path

from .end import End
from .rig import MACS, PREFIX_LENGTH, SIDES, Program, Rig, address
from .subject import PairSubject
from .vpp_api import Api

MEMIF = "memif1/0"
ANSWER_S = 120


class VppEnd:
    def __init__(self, rig: Rig, program: Program, path: Path) -> None:
        self.program = program
        connection = rig.enter_context(socket.socket(socket.AF_UNIX))
        program.wait_until(lambda: connection.connect_ex(str(path)) == 0)
        connection.settimeout(ANSWER_S)
        self.api = Api(connection)

    def up(self) -> int:
        return len(self.api.catch_up().up)

    def falls(self) -> int:
        return self.api.catch_up().falls

    def packets(self) -> tuple[int, int]:
        # Unlike `show bfd sessions`, this costs the same at any size. It omits a zero.
        counts = dict(re.findall(r"\b(rx|tx) packets\s+(\d+)",
                                 self.api.cli(f"show interface {MEMIF}")))
        return int(counts.get("rx", 0)), int(counts.get("tx", 0))


class Vpp(PairSubject):
    name = "vpp"
    link = "memif"
    most = 200_000

    def __init__(self, cpus: list[int], multiplier: int, vpp: Path) -> None:
        super().__init__(cpus, multiplier)
        self.vpp = vpp

    def start(self, rig: Rig, sessions: int, interval_ms: float) -> list[End]:
        ends = [self.start_side(rig, side) for side in SIDES]
        for side, end in enumerate(ends):
            setup = rig.write(side, "setup", self.commands(rig, side, sessions, interval_ms))
            end.api.cli(f"exec {setup}")
        return [*ends]

    def start_side(self, rig: Rig, side: int) -> VppEnd:
        home, prefix = rig.home(side), f"{rig.folder.name}-{side}"
        for segment in ("global_vm", "vpe-api"):  # which a killed VPP leaves behind
            rig.callback(Path(f"/dev/shm/{prefix}-{segment}").unlink, missing_ok=True)
        memif = next((path for folder in ("lib*", "lib*/*") for path in
                      self.vpp.parent.parent.glob(f"{folder}/vpp_plugins/memif_plugin.so")), None)
        # With small pages and no DPDK plugin, it reserves no huge pages and takes no NIC.
        config = rig.write(side, "vpp.conf", [
            f"unix {{ nodaemon runtime-dir {home} }}",
            f"socksvr {{ socket-name {home}/api.sock }}",
            f"api-segment {{ prefix {prefix} }}",
            f"statseg {{ socket-name {home}/stats.sock size 512M }}",
            f"cpu {{ main-core {self.cpus[side]} }}",
            "memory { main-heap-size 3G main-heap-page-size 4k }",
            "buffers { buffers-per-numa 65536 page-size 4k }",
            "plugins {", *([f"path {memif.parent}"] if memif else []),
            "plugin default { disable }", "plugin memif_plugin.so { enable }", "}"])
        libraries = ["env", f"LD_LIBRARY_PATH={memif.parent.parent}"] if memif else []
        program = rig.start(side, "vpp", [*libraries, self.vpp, "-c", config])
        return VppEnd(rig, program, home / "api.sock")

    def commands(self, rig: Rig, side: int, sessions: int, interval_ms: float) -> list[str]:
        # Adding addresses takes VPP quadratic time, so sessions are pairs from two small sets.
        addresses = math.isqrt(sessions - 1) + 1
        lines = [f"create memif socket id 1 filename {rig.folder}/memif.sock",
                 f"create interface memif id 0 socket-id 1 {('master', 'slave')[side]} "
                 f"ring-size 16384 hw-addr {MACS[side]}", f"set interface state {MEMIF} up"]
        lines += [f"set interface ip address {MEMIF} {address(side, index)}/{PREFIX_LENGTH}"
                  for index in range(addresses)]
        lines += [f"set ip neighbor {MEMIF} {address(1 - side, index)} {MACS[1 - side]} static"
                  for index in range(addresses)]
        interval_us = round(interval_ms * 1000)
        for session in range(sessions):
            pair = address(0, session // addresses), address(1, session % addresses)
            lines.append(f"bfd udp session add interface {MEMIF} local-addr {pair[side]} "
                         f"peer-addr {pair[1 - side]} desired-min-tx {interval_us} "
                         f"required-min-rx {interval_us} detect-mult {self.multiplier}")
        return lines
