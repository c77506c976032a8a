# SPDX-License-Identifier: BSD-3-Clause
"""Customer equipment on a veth: its cable, and CFM by the bytes of IEEE 802.1Q clause 21."""

import dataclasses
import errno
import struct

from .peer import Wire
from .wait import wait_for

CFM, CCM, LBR, LBM, AIS = b"\x89\x02", 1, 2, 3, 33
INTERFACE_UP, INTERFACE_DOWN = 1, 2
CE_MAC = bytes.fromhex("02000000ce01")
# The PE's `cfm` table that a Ce's CCMs match. They are sent every 50 ms, so none is ever missed.
MEP = {"level": 3, "mep": 1, "remote_mep": 2, "domain": "md1", "association": "ma1",
       "interval": "1s"}


def cfm_frame(opcode, body=b"\0", level=3, flags=0, offset=0, vlan=None):
    tag = struct.pack("!HH", 0x8100, vlan) if vlan else b""
    header = bytes([1, 0x80, 0xc2, 0, 0, 0x30 | level]) + CE_MAC + tag + CFM
    return (header + bytes([level << 5, opcode, flags, offset]) + body).ljust(60, b"\0")


def ccm(rdi=False, interface=INTERFACE_UP, mep=2, association=b"ma1", period=4, **where):
    maid = b"\x04\x03md1\x02" + bytes([len(association)]) + association
    body = struct.pack("!IH48s16xBHBx", 0, mep, maid, 4, 1, interface)
    return cfm_frame(CCM, body, flags=rdi << 7 | period, offset=70, **where)


def ais(period=4, **where):
    return cfm_frame(AIS, flags=period, **where)


@dataclasses.dataclass
class Cfm:
    vlan: int | None
    level: int
    opcode: int
    rdi: bool
    period: int
    interface: int | None
    frame: bytes

    @classmethod
    def parse(cls, frame):
        tagged = frame[12:14] == b"\x81\x00"
        rest = frame[16 if tagged else 12:]
        if rest[:2] != CFM:
            return None
        level, opcode, flags, offset = rest[2:6]
        tlvs, rest = {}, rest[6 + offset:]
        while rest and rest[0]:
            end = 3 + int.from_bytes(rest[1:3], "big")
            tlvs[rest[0]], rest = rest[3:end], rest[end:]
        return cls(int.from_bytes(frame[14:16], "big") & 0xfff if tagged else None, level >> 5,
                   opcode, flags >= 0x80, flags & 7, tlvs[4][0] if 4 in tlvs else None, frame)


class Cable(Wire):
    """A Wire that lives through its interface going down."""

    def send(self, frame):
        self.unless_down(super().send, frame)

    def receive(self):
        self.unless_down(super().receive)

    @staticmethod
    def unless_down(call, *arguments):
        try:
            call(*arguments)
        except OSError as error:
            if error.errno not in (errno.ENETDOWN, errno.ENOBUFS, errno.EAGAIN):
                raise


class Ce:
    """A customer's box, cabled to the new `interface` in the PE's namespace.

    It repeats the frames in `repeating`, such as ccm() or ais(), every 50 ms.
    """

    def __init__(self, lab, pe_namespace, interface="cust"):
        self.namespace = lab.namespace(quiet=True)
        # The kernel reports carrier at once only if the two ends' indices differ.
        self.namespace.ip(f"link add ce0 index 1000 type veth peer name {interface} "
                          f"netns {pe_namespace.name}")
        pe_namespace.ip(f"link set dev {interface} up")
        self.plug()
        self.repeating = []
        self.heard = []
        self.wire = Cable(lab, self.namespace, "ce0")
        self.wire.socket.setblocking(False)
        self.wire.peers.append(self)

    def pull(self):
        self.namespace.ip("link set ce0 down")

    def plug(self):
        self.namespace.ip("link set ce0 up")

    def has_carrier(self):
        return "LOWER_UP" in self.namespace.run("ip", "link", "show", "ce0")

    def wait_carrier(self, expected):
        wait_for(self.has_carrier, expected)

    def send(self, frame):
        self.wire.send(frame)

    def expect(self, opcode, since=None, **fields):
        """The first CFM with these fields of Cfm, from now or from an index into `heard`."""
        __tracebackhide__ = True
        start = len(self.heard) if since is None else since
        wanted = {"opcode": opcode, **fields}.items()
        return wait_for(lambda: [each for each in self.heard[start:]
                                 if wanted <= vars(each).items()])[0]

    def repeat(self):
        for frame in self.repeating:
            self.send(frame)

    def hear(self, frame):
        if message := Cfm.parse(frame):
            self.heard.append(message)
