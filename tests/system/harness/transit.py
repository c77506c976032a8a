# SPDX-License-Identifier: BSD-3-Clause
"""A router between two PEs that spreads flows over two paths, and can lose one of them."""

import hashlib

from .peer import Listener, Wire
from .tunnels import leave_tunnel

WEST, EAST = "west", "east"


def five_tuple(payload):
    """Of what looks like a control word, Ethernet and IP; routers guess in this way."""
    ether_type, packet = payload[16:18], payload[18:]
    if payload[0] >> 4 == 0 and ether_type == b"\x08\x00":
        return packet[9:10] + packet[12:24]
    if payload[0] >> 4 == 0 and ether_type == b"\x86\xdd":
        return packet[6:7] + packet[8:44]
    return b""


class Transit:
    """Only eastward frames are hashed. Set `broken` to a path, or `mtu` to a size, to lose some."""

    def __init__(self, lab, namespace):
        self.broken = None
        self.mtu = None
        self.reads_payload = False
        self.west, self.east = Wire(lab, namespace, WEST), Wire(lab, namespace, EAST)
        lab.callback(self.west.stop)  # before the socket on which its thread sends is closed
        Listener(self.west, self.eastward)
        Listener(self.east, self.westward)

    def path_of(self, frame):
        arrival = leave_tunnel(frame)
        if arrival.psn != "mpls":
            key = arrival.addresses, arrival.source_port
        else:
            key = ([label for label, *_ in arrival.labels],
                   self.reads_payload and five_tuple(arrival.payload))
        return hashlib.sha256(repr(key).encode()).digest()[0] % 2

    def eastward(self, frame):
        if self.path_of(frame) != self.broken and len(frame) - 14 <= (self.mtu or len(frame)):
            self.east.send(frame)

    def westward(self, frame):
        self.west.send(frame)
