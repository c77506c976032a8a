# SPDX-License-Identifier: BSD-3-Clause
"""The configuration of each end. PW a-N always faces PW b-N."""

import json
from dataclasses import dataclass
from pathlib import Path

from .model import Settings

FIRST_LABEL = 16
LABELS = 2**20 - FIRST_LABEL
L2TP_SESSIONS = 262_144
GROUPS = "ab"


@dataclass
class Layout:
    settings: Settings
    cpus: list[int]  # of the first end's workers, then of the second's
    devices: list[str]  # of two real ports, or none

    @property
    def looped(self) -> bool:
        return self.settings.link == "loopback"

    @property
    def ends(self) -> int:
        return 1 if self.looped else 2

    @property
    def l2tp(self) -> bool:
        return self.settings.psn.startswith("l2tp")

    @property
    def most(self) -> int:
        if self.l2tp:
            return L2TP_SESSIONS
        return LABELS - FIRST_LABEL if self.looped else LABELS

    def pairs(self, sessions: int) -> int:
        return sessions // 2 if self.looped else sessions

    def configuration(self, end: int, folder: Path, sessions: int, interval_ms: float,
                      changed: bool = False) -> str:
        """`changed` gives one PW another MTU, if the settings ask for a disturbance."""
        settings = self.settings
        far = end if self.looped else 1 - end
        device = (self.devices[end] if self.devices else "loopback" if self.looped
                  else f"memif:{folder}/memif,{('server', 'client')[end]}")
        lines = [
            "[node]",
            f'router_id = "192.0.2.{1 + end}"',
            f"workers = {self.cpus[end * settings.workers:][:settings.workers]}",
            "[[port]]",
            'name = "core"',
            f"device = {json.dumps(device, ensure_ascii=False)}",
            f'mac = "02:00:00:00:00:0{1 + end}"',
            f"queues = {settings.queues}" if settings.queues else "",
            "[[peer]]",
            'name = "far"',
            f'address = "192.0.2.{1 + far}"',
            f"psn = {json.dumps(settings.psn)}",
            'port = "core"',
            f'next_hop_mac = "02:00:00:00:00:0{1 + far}"']
        pairs = self.pairs(sessions)
        # The low byte of a label chooses the worker, so facing PWs share one.
        offset = -(-pairs // 256) * 256 if self.looped else 0
        key = "session" if self.l2tp else "label"

        def table(group: int, name: str, first: int, own_line: str) -> list[str]:
            return [
                "[[pw]]",
                f'name = "{name}"',
                own_line,
                'peer = "far"',
                f"id = {1 + first + group * offset}",
                f"local_{key} = {FIRST_LABEL + first + group * offset}",
                f"remote_{key} = {FIRST_LABEL + first + (1 - group) * offset}",
                "control_word = false" if settings.cc == "gal" else "",
                f"cc = {json.dumps(settings.cc)}",
                f"cv = {json.dumps(settings.cv)}",
                f'bfd = {{ interval = "{round(interval_ms * 1000)}us", '
                f"multiplier = {settings.multiplier} }}"]

        for group in (0, 1) if self.looped else (end,):
            apart = int(settings.disturb and group == end)
            if pairs > apart:
                lines += table(group, GROUPS[group], 0, f"count = {pairs - apart}")
            if apart:
                lines += table(group, f"{GROUPS[group]}-{pairs - 1}", pairs - 1,
                               f"mtu = {1400 if changed else 1500}")
        return "\n".join(lines) + "\n"


def spread(count: int, wanted: int) -> list[int]:
    """At most `wanted` numbers below `count`, evenly apart."""
    taken = min(count, wanted)
    return [index * count // taken for index in range(taken)]
