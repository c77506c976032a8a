# SPDX-License-Identifier: BSD-3-Clause
"""The six tunnel types: RFC 3032, RFC 4023, RFC 7510 and RFC 3931 section 4.1."""

import dataclasses
import functools
import ipaddress
import struct

from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6

from .frames import ethernet, split_labels

PSNS = ["mpls", "mpls-ip", "mpls-gre", "mpls-udp", "l2tp-ip", "l2tp-udp"]
# psn: (IP protocol, UDP destination port, what lies in front of the labels or the session ID)
OVER_IP = {
    "mpls-ip": (137, None, b""),
    "mpls-gre": (47, None, b"\x00\x00\x88\x47"),
    "mpls-udp": (17, 6635, b""),
    "l2tp-ip": (115, None, b""),
    "l2tp-udp": (17, 1701, b"\x00\x03\x00\x00"),
}


def ip_header(source, destination, ttl=255, protocol=None):
    if ":" in source:
        return IPv6(src=source, dst=destination, hlim=ttl, **({"nh": protocol} if protocol else {}))
    return IP(src=source, dst=destination, ttl=ttl, **({"proto": protocol} if protocol else {}))


def parse_ip(packet):
    """With Scapy, and without what follows the packet's own length."""
    v6 = packet[0] >> 4 == 6
    length = 40 + int.from_bytes(packet[4:6], "big") if v6 else int.from_bytes(packet[2:4], "big")
    return (IPv6 if v6 else IP)(packet[:length])


def ttl_of(header):
    return header.hlim if header.version == 6 else header.ttl


def checksums_hold(header):
    """Whether Scapy computes the checksums that the packet has; IPv4 may leave out UDP's."""
    again = header.copy()
    for layer in again.iterpayloads():
        for field in {"chksum", "cksum"} & layer.fields.keys():
            if not (isinstance(layer, UDP) and header.version == 4 and layer.chksum == 0):
                delattr(layer, field)
    return bytes(again) == bytes(header)


def ip_frame(packet):
    packet = bytes(packet)
    return ethernet(packet, ether_type=0x86DD if packet[0] >> 4 == 6 else 0x0800)


@functools.lru_cache(maxsize=1024)  # Scapy is slow, and BFD repeats itself
def enter_tunnel(psn, source, destination, payload):
    """A frame from side 1. `payload` starts with the labels or the session ID."""
    if psn == "mpls":
        return ethernet(payload)
    protocol, port, header = OVER_IP[psn]
    packet = ip_header(source, destination, 64, protocol)
    if port:
        packet /= UDP(sport=port if psn == "l2tp-udp" else 50000, dport=port)
    return ip_frame(packet / (header + payload))


@dataclasses.dataclass
class Arrival:
    """What came out of a tunnel."""

    psn: str
    payload: bytes  # after the labels or the session ID
    labels: list = ()  # of (label, TC, TTL)
    session: int = None
    addresses: tuple = None  # source and destination
    dscp: int = None
    source_port: int = None


@functools.lru_cache(maxsize=16)  # every scripted peer on a wire looks at each frame
def leave_tunnel(frame):
    """None unless the frame is in one of the tunnels."""
    ether_type, packet = frame[12:14], frame[14:]
    if ether_type == b"\x88\x47":
        labels, payload = split_labels(packet)
        return Arrival("mpls", payload, labels)
    if ether_type == b"\x08\x00":
        first, tos, length, protocol, *ends = struct.unpack_from("!BBH5xB2x4s4s", packet)
        dscp, body = tos >> 2, packet[(first & 15) * 4:length]
    elif ether_type == b"\x86\xdd":
        first, length, protocol, *ends = struct.unpack_from("!IHBx16s16s", packet)
        dscp, body = first >> 22 & 63, packet[40:40 + length]
    else:
        return None
    outer = {"addresses": tuple(str(ipaddress.ip_address(end)) for end in ends), "dscp": dscp}
    port = None
    if protocol == 17:
        outer["source_port"], port, length = struct.unpack_from("!HHH", body)
        body = body[8:length]
    for psn, (*numbers, header) in OVER_IP.items():
        if numbers == [protocol, port] and body.startswith(header):
            body = body[len(header):]
            if psn.startswith("l2tp"):
                return Arrival(psn, body[4:], session=int.from_bytes(body[:4], "big"), **outer)
            labels, payload = split_labels(body)
            return Arrival(psn, payload, labels, **outer)
    return None
