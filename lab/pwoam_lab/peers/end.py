# SPDX-License-Identifier: BSD-3-Clause
"""One copy of a subject, watched in a way that does not stall it."""

from collections.abc import Hashable
from typing import Protocol

from .rig import Program


class End(Protocol):
    program: Program

    def up(self) -> int:
        """The sessions that are Up now. Cheap enough to call during the hold."""

    def falls(self) -> int:
        """How often a session has left Up since the start."""

    def packets(self) -> tuple[int, int]:
        """Received and sent on the link since the start."""


class States:
    """Follows a stream of state changes."""

    def __init__(self) -> None:
        self.up: set[Hashable] = set()
        self.falls = 0

    def note(self, session: Hashable, up: bool) -> None:
        if up:
            self.up.add(session)
        elif session in self.up:
            self.up.remove(session)
            self.falls += 1
