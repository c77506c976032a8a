# SPDX-License-Identifier: BSD-3-Clause
"""A bridge between two PEs that loses, repeats and reorders L2TPv3 control messages."""

import collections
import itertools

from .peer import Script, Wire
from .transit import EAST, WEST

FATES = ["lost", "passed", "repeated", "reordered", "passed", "passed", "repeated"]


def control_message(frame):
    """Its transport and bytes, if this is one in IPv4 (RFC 3931 sections 4.1.1.2 and 4.1.2.1)."""
    if frame[12:15] != b"\x08\x00\x45":
        return None
    protocol, payload = frame[23], frame[34:]
    if protocol == 115 and payload[:4] == bytes(4):
        return "ip", payload[4:]
    if protocol == 17 and b"\x06\xa5" in (payload[:2], payload[2:4]) and payload[8] & 0x80:
        return "udp", payload[8:]
    return None


class Direction(Script):
    """No Ns is lost twice, so that the sender's back-off stays short."""

    def __init__(self, source, sink, fates):
        self.sink, self.fates = sink, fates
        self.cycles = collections.defaultdict(lambda: itertools.cycle(FATES))
        self.lost = set()
        self.held = {}
        super().__init__(source)

    def hear(self, frame):
        if not (found := control_message(frame)):
            self.sink.send(frame)
            return
        transport, message = found
        fate, identity = next(self.cycles[transport]), (transport, message[4:10])
        if fate == "lost" and identity not in self.lost:
            self.lost.add(identity)
            self.fates[transport, fate] += 1
        elif fate == "reordered":
            self.held[transport] = frame
        else:
            self.sink.send(frame)
            if fate == "repeated":
                self.sink.send(frame)
                self.fates[transport, fate] += 1
            if overtaken := self.held.pop(transport, None):
                self.sink.send(overtaken)
                self.fates[transport, "reordered"] += 1


def unreliable_relay(lab, namespace):
    """Starts it, and returns its running count by transport and fate."""
    fates = collections.Counter()
    west, east = Wire(lab, namespace, WEST), Wire(lab, namespace, EAST)
    lab.callback(west.stop)  # before the socket on which its thread sends is closed
    Direction(west, east, fates)
    Direction(east, west, fates)
    return fates
