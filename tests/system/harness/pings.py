# SPDX-License-Identifier: BSD-3-Clause
"""ICMP echo (RFC 792, RFC 4443) and LSP ping (RFC 8029) inside a Pseudowire's channel."""

import dataclasses
import ipaddress
import struct

from scapy.layers.inet import ICMP, UDP
from scapy.layers.inet6 import ICMPv6EchoReply, ICMPv6EchoRequest

from .peer import Listener
from .tunnels import ip_header, parse_ip

LSP_PORT, PROBER_PORT = 3503, 50123
REQUEST, REPLY = 1, 2
NO_REPLY, BY_UDP, BY_UDP_WITH_ALERT, IN_CHANNEL = 1, 2, 3, 4
FEC_STACK, PAD, ERRORED_TLVS = 1, 3, 9
MALFORMED, NOT_UNDERSTOOD, EGRESS, NO_MAPPING, OTHER_LABEL = 1, 2, 3, 4, 10
LSP_LAYOUT = struct.Struct("!HHBBBBIIQQ")


def icmp_echo(pw, sequence=1, identifier=0x1D, data=b"are you there?", reply=False):
    """RFC 5085 section 6.2.1: between the two PEs' addresses, with a TTL of 1."""
    header = ip_header(*pw.inner_addresses[::-1], ttl=1)
    if header.version == 6:
        kind = ICMPv6EchoReply if reply else ICMPv6EchoRequest
        return pw.wrap_ip(header / kind(id=identifier, seq=sequence, data=data))
    return pw.wrap_ip(header / ICMP(type=0 if reply else 8, id=identifier, seq=sequence) / data)


@dataclasses.dataclass
class Echo:
    packet: object = dataclasses.field(compare=False)
    is_reply: bool
    identifier: int
    sequence: int
    data: bytes


def icmp_listener(wire, pw, answering=False):
    """Hears the daemon's echo requests and replies."""
    def pick(frame):
        packet = pw.unwrap_ip(frame)
        if not packet or (packet[6] != 58 if packet[0] >> 4 == 6 else packet[9] != 1):
            return None
        header = parse_ip(packet)
        message = bytes(header.payload)
        types = {4: {8: False, 0: True}, 6: {128: False, 129: True}}[header.version]
        return Echo(header, types.get(message[0]), *struct.unpack_from("!HH", message, 4),
                    message[8:])

    def answer(echo):
        return not echo.is_reply and icmp_echo(pw, echo.sequence, echo.identifier, echo.data, True)

    return Listener(wire, pick, answer if answering else None)


def tlv(kind, value):
    return struct.pack("!HH", kind, len(value)) + value + bytes(-len(value) % 4)


def packed(*addresses):
    return b"".join(ipaddress.ip_address(address).packed for address in addresses)


def fec128(sender, remote, pw_id, pw_type=5):
    """Sections 3.2.9 and 3.2.11."""
    return tlv(24 if ":" in sender else 10,
               packed(sender, remote) + struct.pack("!IH", pw_id, pw_type))


def fec128_old(remote, pw_id, pw_type=5):
    """Appendix A.1.1."""
    return tlv(9, packed(remote) + struct.pack("!IH", pw_id, pw_type))


def fec129(sender, remote, agi, source_aii, target_aii, pw_type=5):
    """Sections 3.2.10 and 3.2.12; an identifier is (type, value)."""
    identifiers = b"".join(bytes([kind, len(value)]) + value
                           for kind, value in (agi, source_aii, target_aii))
    return tlv(25 if ":" in sender else 11,
               packed(sender, remote) + struct.pack("!H", pw_type) + identifiers)


def static_pw(source, destination):
    """RFC 6426 section 2.3.2, with no service identifier; an end is (global ID, node, AC ID)."""
    return tlv(23, bytes(8) + b"".join(struct.pack("!I4sI", global_id, packed(node), circuit)
                                       for global_id, node, circuit in (source, destination)))


@dataclasses.dataclass
class LspEcho:
    """Section 3."""

    version: int = 1
    flags: int = 1  # validate the FEC
    type: int = REQUEST
    reply_mode: int = IN_CHANNEL
    code: int = 0
    subcode: int = 0
    handle: int = 0xAB1E
    sequence: int = 1
    sent: int = 0xE0000000_12345678
    received: int = 0
    tlvs: bytes = b""
    packet: object = None  # the IP packet that it came in

    def __bytes__(self):
        *header, tlvs, _ = vars(self).values()
        return LSP_LAYOUT.pack(*header) + tlvs

    @classmethod
    def within(cls, packet):
        """None unless the IP packet holds LSP ping."""
        header = parse_ip(packet)
        if UDP not in header or LSP_PORT not in (header[UDP].sport, header[UDP].dport):
            return None
        message = bytes(header[UDP].payload)
        return cls(*LSP_LAYOUT.unpack_from(message), message[LSP_LAYOUT.size:], header)


def lsp_request(pw, echo, header=None):
    """Section 4.3."""
    header = header or pw.unroutable(ttl=1)
    return pw.wrap_ip(header / UDP(sport=PROBER_PORT, dport=LSP_PORT) / bytes(echo))


def lsp_reply(pw, request, code=EGRESS):
    """Section 4.5; an IP packet, for the channel or for the bare link."""
    reply = dataclasses.replace(request, type=REPLY, code=code, subcode=1, tlvs=b"",
                                received=request.sent)
    return (ip_header(pw.inner_addresses[1], request.packet.src)
            / UDP(sport=LSP_PORT, dport=request.packet[UDP].sport) / bytes(reply))


def lsp_listener(wire, pw, answer=None):
    """Hears the daemon's LSP ping messages in the channel."""
    def pick(frame):
        packet = pw.unwrap_ip(frame)
        return packet and LspEcho.within(packet)

    return Listener(wire, pick, answer)
