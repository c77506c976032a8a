# SPDX-License-Identifier: BSD-3-Clause
"""Frames built from the RFCs, sharing nothing with the product's own encoders."""

import dataclasses
import struct

from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Dot1Q, Ether

from .config import ADDRESSES, MACS, label

ADMIN_DOWN, DOWN, INIT, UP = range(4)
POLL, FINAL, AUTHENTICATED, DEMAND, MULTIPOINT = 0x20, 0x10, 0x04, 0x02, 0x01
CHANNEL_BFD, CHANNEL_SBFD, CHANNEL_IPV4, CHANNEL_IPV6 = 0x0007, 0x0008, 0x0021, 0x0057
BFD_LAYOUT = struct.Struct("!BBBBIIIII")


@dataclasses.dataclass(frozen=True)
class Bfd:
    """RFC 5880 section 4.1."""

    version: int = 1
    diagnostic: int = 0
    state: int = DOWN
    flags: int = 0
    multiplier: int = 20
    length: int = 24
    mine: int = 0x5CA9
    yours: int = 0
    desired_tx_us: int = 1_000_000
    required_rx_us: int = 100_000
    required_echo_us: int = 0

    def __bytes__(self):
        version, diagnostic, state, flags, *rest = dataclasses.astuple(self)
        return BFD_LAYOUT.pack(version << 5 | diagnostic, state << 6 | flags, *rest)

    @classmethod
    def parse(cls, data):
        first, second, *rest = BFD_LAYOUT.unpack_from(data)
        return cls(first >> 5, first & 0x1F, second >> 6, second & 0x3F, *rest)


def ethernet(payload, vlans=(), ether_type=0x8847, destination=MACS[0]):
    """A frame from side 1, padded as on a real wire."""
    header = Ether(dst=destination, src=MACS[1])
    for vlan in vlans:
        header /= Dot1Q(vlan=vlan)
    header.lastlayer().type = ether_type
    return (bytes(header) + bytes(payload)).ljust(60, b"\0")


def mpls(*labels, ttl=255):
    """RFC 3032 section 2.1; the last label is the bottom of the stack."""
    return b"".join(struct.pack("!I", value << 12 | (place == len(labels)) << 8 | ttl)
                    for place, value in enumerate(labels, 1))


def ach(channel, version=0):
    """RFC 4385 section 5."""
    return struct.pack("!BBH", 0x10 | version, 0, channel)


def in_udp(bfd, port=3784, udp_checksum=None, **ip):
    """RFC 5885 section 3.2, unless the arguments say otherwise."""
    header = IP(**{"src": ADDRESSES[1], "dst": "127.0.0.9", "ttl": 255, **ip})
    return bytes(header / UDP(sport=49152, dport=port, chksum=udp_checksum) / bytes(bfd))


def split_labels(packet):
    """Label stack entries as (label, TC, TTL), and what follows the stack."""
    entries, bottom = [], False
    while not bottom:
        entry, = struct.unpack_from("!I", packet, 4 * len(entries))
        entries.append((entry >> 12, entry >> 9 & 7, entry & 0xFF))
        bottom = entry & 0x100
    return entries, packet[4 * len(entries):]


def split_mpls(frame):
    """A frame's VLANs, then as split_labels()."""
    vlans, at = [], 12
    while frame[at:at + 2] in (b"\x81\x00", b"\x88\xa8"):
        vlans.append(int.from_bytes(frame[at + 2:at + 4], "big") & 0xFFF)
        at += 4
    rest = frame[at + 2:]
    return vlans, *(split_labels(rest) if frame[at:at + 2] == b"\x88\x47" else ([], rest))


def customer_frame(size=100, fill=b"x", destination="02:00:00:00:0c:02"):
    """Of `size` bytes, with an experimental EtherType that no kernel answers."""
    return bytes(Ether(dst=destination, src="02:00:00:00:0c:01", type=0x88B5)).ljust(size, fill)


def tagged(frame, vlan):
    return frame[:12] + struct.pack("!HH", 0x8100, vlan) + frame[12:]


@dataclasses.dataclass
class AchChannel:
    """BFD on one PW's associated channel, from side 1. A channel has wrap() and unwrap()."""

    pw_id: int = 1
    udp: bool = False
    vlans: tuple = ()
    tunnel_labels: tuple = ()

    def wrap(self, bfd):
        message = ach(CHANNEL_IPV4) + in_udp(bfd) if self.udp else ach(CHANNEL_BFD) + bytes(bfd)
        return ethernet(mpls(*self.tunnel_labels, label(0, self.pw_id)) + message, self.vlans)

    def unwrap(self, frame):
        """The BFD packet in one of the daemon's frames, or None if it is not on this channel."""
        _, entries, rest = split_mpls(frame)
        if not entries or entries[-1][0] != label(1, self.pw_id):
            return None
        if rest[:4] != ach(CHANNEL_IPV4 if self.udp else CHANNEL_BFD):
            return None
        return Bfd.parse(bytes(IP(rest[4:])[UDP].payload) if self.udp else rest[4:])
