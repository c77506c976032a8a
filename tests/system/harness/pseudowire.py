# SPDX-License-Identifier: BSD-3-Clause
"""One PW on any tunnel and channel: its configuration, and its frames as side 1 sees them."""

import dataclasses
import struct

from scapy.layers.inet import UDP
from scapy.layers.l2 import Ether

from . import config
from .frames import CHANNEL_BFD, CHANNEL_IPV4, CHANNEL_IPV6, Bfd, ach, mpls
from .tunnels import enter_tunnel, ip_header, leave_tunnel

ROUTER_ALERT, GAL, FLOW_LABEL = 1, 13, 0xF10F1
V_BIT = b"\x80\x00"
DRAFT_AVP = {"vendor": 9, "bfd_type": 201, "icmp_type": 202}
AVP_TYPES = {CHANNEL_BFD: 201, CHANNEL_IPV4: 202, CHANNEL_IPV6: 202}
IP_CHANNELS = {4: CHANNEL_IPV4, 6: CHANNEL_IPV6}
PSEUDO_FLOW = bytes(Ether(dst="02:00:00:00:0c:02", src="02:00:00:00:0c:01")
                    / ip_header("10.0.0.1", "10.0.0.2") / UDP(sport=1000, dport=2000))


@dataclasses.dataclass
class Pseudowire:
    """With wrap() and unwrap(), it is also a channel for a Peer."""

    name: str
    psn: str = "mpls"
    cc: str = None  # by default the ACH or the V bit; "none" for no VCCV
    cv: tuple = ("bfd-raw",)
    control_word: bool = True  # in L2TPv3, a sublayer
    flow_label: bool = False
    v6: bool = False
    inner_v6: bool = None  # by default as the tunnel
    tunnel_labels: tuple = ()  # the same in both directions
    cookies: tuple = (b"", b"")  # what each side expects
    draft: bool = False
    offset_size: int = 64
    keys: dict = dataclasses.field(default_factory=dict)  # more for the [[pw]] table
    peer_keys: dict = dataclasses.field(default_factory=dict)
    id: int = 1

    def __post_init__(self):
        self.is_l2tp = self.psn.startswith("l2tp")
        self.cc = self.cc or ("v-bit" if self.is_l2tp else "ach")
        self.has_own_peer = bool(self.psn != "mpls" or self.v6 or self.inner_v6
                                 or self.tunnel_labels or self.peer_keys)
        self.addresses = self.address_pair(self.v6) if self.has_own_peer else config.ADDRESSES
        self.inner_addresses = (self.addresses if self.inner_v6 is None else
                                self.address_pair(self.inner_v6))
        self.demux = [config.label(side, self.id) for side in (0, 1)]

    def address_pair(self, v6):
        prefixes = ["2001:db8:a::", "2001:db8:b::"] if v6 else ["203.0.113.", "198.51.100."]
        return [f"{prefix}{self.id}" for prefix in prefixes]

    def peer_table(self, side):
        table = config.peer(side, f"to-{self.name}", psn=self.psn, **self.peer_keys,
                            local_address=self.addresses[side], address=self.addresses[1 - side])
        if self.inner_v6 is not None:
            table.update(inner_local_address=self.inner_addresses[side],
                         inner_address=self.inner_addresses[1 - side])
        if self.tunnel_labels:
            table["tunnel_labels"] = self.tunnel_labels
        return table

    def pw_table(self, side):
        table = config.pw(side, self.name, self.id, cc=[self.cc], cv=self.cv,
                          control_word=self.control_word)
        if self.has_own_peer:
            table["peer"] = f"to-{self.name}"
        if self.cc == "none":
            table.update(cc=[], cv=[])
        if not any(check.startswith("bfd") for check in table["cv"]):
            del table["bfd"]
        if self.is_l2tp:
            table["local_session"] = table.pop("local_label")
            table["remote_session"] = table.pop("remote_label")
        optional = {"flow_label": self.flow_label, "draft_avp": self.draft and DRAFT_AVP,
                    "local_cookie": self.cookies[side].hex(),
                    "remote_cookie": self.cookies[1 - side].hex(),
                    "offset_size": self.offset_size != 64 and self.offset_size}
        return table | {key: value for key, value in optional.items() if value} | self.keys

    def frame(self, payload, cc=None):
        """`payload` behind the cookie, or behind the labels that data or the channel `cc` has."""
        if self.is_l2tp:
            header = struct.pack("!I", self.demux[0]) + self.cookies[0]
        else:
            above, below = self.labels_around(cc, FLOW_LABEL)
            header = bytearray(mpls(*above, self.demux[0], *below))
            if cc in ("ttl", "offset"):
                header[4 * len(above) + 3] = 1
        return enter_tunnel(self.psn, *self.addresses[::-1], bytes(header) + payload)

    def labels_around(self, cc, flow_label):
        """RFC 5085 section 5.1.2, RFC 6391 section 7 and RFC 7708 section 4."""
        return ([*self.tunnel_labels, *[ROUTER_ALERT] * (cc == "router-alert")],
                [GAL] if cc == "gal" else [flow_label] * self.flow_label)

    def arrival(self, frame):
        """One of the daemon's frames out of its tunnel, or None if it is not on this PW."""
        arrival = leave_tunnel(frame)
        if arrival and arrival.psn == self.psn and (
                arrival.session == self.demux[1]
                or any(label == self.demux[1] for label, *_ in
                       arrival.labels[:len(self.tunnel_labels) + 1 + (self.cc == "router-alert")])):
            return arrival
        return None

    def payload(self, frame, cc=None):
        """The reverse of frame(), for the daemon's frames; None for any other header."""
        if not (arrival := self.arrival(frame)):
            return None
        if self.is_l2tp:
            cookie = self.cookies[1]
            return arrival.payload[len(cookie):] if arrival.payload.startswith(cookie) else None
        above, below = self.labels_around(cc, max(arrival.labels[-1][0], 16))
        if [label for label, *_ in arrival.labels] != [*above, self.demux[1], *below]:
            return None
        expired = arrival.labels[len(above)][2] == 1
        if (cc in ("ttl", "offset") and not expired) or (cc is None and expired):
            return None
        return arrival.payload

    def channel_header(self, channel_type, size):
        """What lies between the labels, the pseudo flow header or the cookie, and a message."""
        if self.draft:  # draft-ietf-pwe3-vccv-07 section 7.1; RFC 3931 section 5.1
            return V_BIT + struct.pack("!HHHH", 0, 6 + size, DRAFT_AVP["vendor"],
                                       AVP_TYPES[channel_type])
        if self.is_l2tp:  # RFC 5085 section 6.1
            return V_BIT + struct.pack("!H", channel_type)
        bare = not self.control_word and self.cc != "gal" and channel_type in IP_CHANNELS.values()
        return b"" if bare else ach(channel_type)

    def wrap_message(self, channel_type, message):
        payload = self.channel_header(channel_type, len(message)) + message
        if self.cc == "offset":
            pseudo_header = bytes(4 * self.control_word) + PSEUDO_FLOW
            payload = pseudo_header.ljust(self.offset_size, b"\0") + payload
        return self.frame(payload, self.cc)

    def unwrap_message(self, frame, channel_type):
        """The message in one of the daemon's frames, if it has that type and is on the channel."""
        if (payload := self.payload(frame, self.cc)) is None:
            return None
        payload = payload[self.offset_size * (self.cc == "offset"):]
        if self.draft:  # the draft leaves the sequence number and the M bit open
            word, *identity = struct.unpack_from("!HHH", payload, 4)
            fits = payload[0] & 0x80 and identity == [DRAFT_AVP["vendor"], AVP_TYPES[channel_type]]
            return payload[10:4 + (word & 0x3FF)] if fits else None
        header = self.channel_header(channel_type, 0)
        return payload[len(header):] if payload.startswith(header) else None

    def wrap_ip(self, packet):
        return self.wrap_message(IP_CHANNELS[packet.version], bytes(packet))

    def unwrap_ip(self, frame):
        version = 6 if ":" in self.inner_addresses[0] else 4
        packet = self.unwrap_message(frame, IP_CHANNELS[version])
        return packet if packet and packet[0] >> 4 == version else None

    def unwrap_udp(self, frame, port):
        """The IP packet and its UDP payload, if either port is `port` and there is no option."""
        if packet := self.unwrap_ip(frame):
            protocol, start = (packet[6], 40) if packet[0] >> 4 == 6 else (packet[9], 20)
            if protocol == 17 and port in struct.unpack_from("!HH", packet, start):
                return packet, packet[start + 8:]
        return None

    def unroutable(self, ttl=255):
        """RFC 5885 section 3.2."""
        source = self.inner_addresses[1]
        return ip_header(source, "::ffff:127.0.0.9" if ":" in source else "127.0.0.9", ttl)

    @property
    def bfd_in_udp(self):
        return any(check.startswith("bfd-udp") for check in self.cv)

    def wrap(self, bfd):
        if self.bfd_in_udp:
            return self.wrap_ip(self.unroutable() / UDP(sport=49152, dport=3784) / bytes(bfd))
        return self.wrap_message(CHANNEL_BFD, bytes(bfd))

    def unwrap(self, frame):
        if self.bfd_in_udp:
            _, message = self.unwrap_udp(frame, 3784) or (None, None)
        else:
            message = self.unwrap_message(frame, CHANNEL_BFD)
        return message and Bfd.parse(message)

    def data_header(self, sequence=None, length=0):
        """RFC 4385 section 3 and RFC 3931 section 4.6."""
        if not self.control_word:
            return b""
        if self.is_l2tp:
            return struct.pack("!I", 0 if sequence is None else 0x40 << 24 | sequence)
        return struct.pack("!HH", length, sequence or 0)

    def wrap_data(self, frame, **header):
        return self.frame(self.data_header(**header) + frame)

    def unwrap_data(self, frame):
        """A data frame from its control word or sublayer on."""
        payload = self.payload(frame)
        is_oam = payload and self.control_word and payload[0] & (0x80 if self.is_l2tp else 0xF0)
        return None if is_oam else payload


def numbered(*pseudowires):
    """By name, each with an id of its own."""
    return {each.name: dataclasses.replace(each, id=number)
            for number, each in enumerate(pseudowires, 1)}
