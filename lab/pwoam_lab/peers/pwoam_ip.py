# SPDX-License-Identifier: BSD-3-Clause
"""pwoam on the routers' terms: plain IP BFD on the same veth pair, all threads on one CPU."""

import contextlib
from pathlib import Path

from ..daemon import Connection
from .end import End
from .rig import INTERFACE, MACS, SIDES, Program, Rig, address
from .subject import PairSubject


class PwoamEnd:
    connection: Connection

    def __init__(self, rig: Rig, side: int, program: Program, socket: Path) -> None:
        self.program = program
        self.namespace = rig.namespaces[side]

        def answers() -> bool:
            with contextlib.suppress(FileNotFoundError, ConnectionError):
                self.connection = rig.enter_context(contextlib.closing(Connection(socket)))
                self.up()
                return True
            return False

        program.wait_until(answers)

    def up(self) -> int:
        return int(self.connection.call("show.summary")["peers"]["bfd_up"])

    def falls(self) -> int:
        return sum(session["down_events"] for page in self.connection.pages("list.bfd", "sessions")
                   for session in page)

    def packets(self) -> tuple[int, int]:
        return self.namespace.packets()


class PwoamIp(PairSubject):
    name = "pwoam-ip"
    link = "veth"
    most = 4096  # pwoamd's limit of peers

    def __init__(self, cpus: list[int], multiplier: int, pwoamd: Path) -> None:
        super().__init__(cpus, multiplier)
        self.pwoamd = pwoamd

    def start(self, rig: Rig, sessions: int, interval_ms: float) -> list[End]:
        rig.make_veth(sessions)
        return [self.start_side(rig, side, sessions, interval_ms) for side in SIDES]

    def start_side(self, rig: Rig, side: int, sessions: int, interval_ms: float) -> End:
        cpu = self.cpus[side]
        lines = ["[node]", f'router_id = "{address(side, 0)}"', f"workers = [{cpu}]",
                 f"control_cpu = {cpu}", "[[port]]", 'name = "core"',
                 f'device = "linux:{INTERFACE}"']
        for index in range(sessions):
            lines += ["[[peer]]", f'name = "peer-{index}"', 'port = "core"',
                      f'local_address = "{address(side, index)}"',
                      f'address = "{address(1 - side, index)}"',
                      f'next_hop_mac = "{MACS[1 - side]}"',
                      f'bfd = {{ interval = "{round(interval_ms * 1000)}us", '
                      f"multiplier = {self.multiplier} }}"]
        socket = rig.home(side) / "pwoamd.sock"
        program = rig.start(side, "pwoamd", [self.pwoamd, "--socket", socket,
                                             "--config", rig.write(side, "pwoamd.toml", lines)])
        return PwoamEnd(rig, side, program, socket)
