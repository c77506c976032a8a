# SPDX-License-Identifier: BSD-3-Clause
"""ATM cells, and a CE at the far end of an emulator's line: one cell to a UDP datagram."""

import dataclasses
import select
import socket
import struct
import threading
import time

from .wait import wait_for

AIS, RDI, CC, LOOPBACK = 0x10, 0x11, 0x14, 0x18
SEGMENT, END_TO_END = 4, 5
KINDS = {AIS: "ais", RDI: "rdi", CC: "cc", LOOPBACK: "loopback"}
REPEAT_S = 0.25  # four times the standard's rate, so that a slow test raises no alarm


def remainder(number, polynomial):
    """Long division over GF(2)."""
    while (shift := number.bit_length() - polynomial.bit_length()) >= 0:
        number ^= polynomial << shift
    return number


def hec(header):
    return remainder(int.from_bytes(header, "big") << 8, 0x107) ^ 0x55


def oam_payload(function, fields=b""):
    body = bytes([function]) + fields.ljust(45, b"\x6a")
    return body + struct.pack("!H", remainder(int.from_bytes(body, "big") << 16, 0x633))


@dataclasses.dataclass(frozen=True)
class Cell:
    vc: tuple  # VPI and VCI
    payload: bytes = bytes(range(48))
    pti: int = 0
    clp: int = 0

    @classmethod
    def parse(cls, data):
        """A line's 53 bytes or a PW's 52."""
        header, = struct.unpack_from("!I", data)
        return cls((header >> 20, header >> 4 & 0xFFFF), data[-48:], header >> 1 & 7, header & 1)

    @property
    def kind(self):
        """One of KINDS, "user" or "other"."""
        if self.pti < SEGMENT:
            return "user"
        return KINDS.get(self.payload[0], "other") if self.pti <= END_TO_END else "other"

    def header(self):
        return struct.pack("!I", self.vc[0] << 20 | self.vc[1] << 4 | self.pti << 1 | self.clp)

    def on_line(self):
        return self.header() + bytes([hec(self.header())]) + self.payload

    def in_pw(self):
        return self.header() + self.payload


def oam(vc, function, pti=END_TO_END):
    return Cell(vc, oam_payload(function), pti)


def loopback(vc, tag, request=True, pti=END_TO_END):
    return Cell(vc, oam_payload(LOOPBACK, struct.pack("!BI", request, tag) + b"\xff" * 32), pti)


def is_sound(data):
    if len(data) != 53 or hec(data[:4]) != data[4]:
        return False
    cell = Cell.parse(data)
    return (cell.pti not in (SEGMENT, END_TO_END)
            or remainder(int.from_bytes(cell.payload, "big"), 0x633) == 0)


def loopback_socket():
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.bind(("127.0.0.1", 0))
    return udp


class AtmCe:
    """Any number of VCs, each named by its (VPI, VCI). A cell that is not sound fails the test.

    Put link() in the daemon's [[link]] tables, and circuit() in a PW's `ac`.
    """

    def __init__(self, lab, name="atm0", namespace=None):
        def open_socket():
            return namespace.call(loopback_socket) if namespace else loopback_socket()

        self.name = name
        self.socket = lab.enter_context(open_socket())
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        with open_socket() as reserved:
            self.pe_address = reserved.getsockname()
        self.heard = {}  # by VC, the arrival times and the cells
        self.unsound = []
        self.repeated = frozenset()
        self.looped = set()  # the VCs on which it answers loopback cells
        self.closing = threading.Event()
        self.thread = threading.Thread(target=self.serve)
        self.thread.start()
        lab.callback(self.close)

    def link(self, **keys):
        return {"name": self.name, "type": "atm", "local": "%s:%d" % self.pe_address,
                "remote": "%s:%d" % self.socket.getsockname(), **keys}

    def circuit(self, vc, **keys):
        return {"link": self.name, "vpi": vc[0], "vci": vc[1], **keys}

    def close(self):
        self.closing.set()
        self.thread.join()
        assert self.unsound == []

    def serve(self):
        due = 0
        while not self.closing.is_set():
            if select.select([self.socket], [], [], 0.05)[0]:
                self.hear(self.socket.recv(2048))
            if time.monotonic() >= due:
                due = time.monotonic() + REPEAT_S
                self.send(*self.repeated)

    def hear(self, data):
        if not is_sound(data):
            self.unsound.append(data)
            return
        cell = Cell.parse(data)
        self.heard.setdefault(cell.vc, []).append((time.monotonic(), cell))
        if cell.kind == "loopback" and cell.payload[1] & 1 and cell.vc in self.looped:
            self.send(Cell(cell.vc, oam_payload(LOOPBACK, b"\0" + cell.payload[2:46]), cell.pti))

    def send(self, *cells):
        """Cells, or a datagram's bytes."""
        for cell in cells:
            self.socket.sendto(cell.on_line() if isinstance(cell, Cell) else cell, self.pe_address)

    def start(self, vc, function, pti=END_TO_END):
        """Sends AIS, RDI or CC from now until stop()."""
        self.repeated |= {oam(vc, function, pti)}
        self.send(oam(vc, function, pti))

    def stop(self, vc, function=None):
        self.repeated = frozenset(cell for cell in self.repeated
                                  if cell.vc != vc or function not in (None, cell.payload[0]))

    def forget(self, vc):
        self.heard[vc] = []

    def cells(self, vc, kind=None):
        return [cell for _, cell in self.heard.get(vc, []) if kind in (None, cell.kind)]

    def expect(self, vc, kind, count=1):
        """Waits for so many cells of a kind since forget(), and returns all of them."""
        return wait_for(lambda: self.cells(vc, kind), lambda cells: len(cells) >= count)

    def alarms(self, vc):
        """Which of "ais" and "rdi" hold, by the rules of I.610."""
        holding = set()
        for when, cell in list(self.heard.get(vc, [])):
            if cell.kind in ("user", "cc"):
                holding.discard("ais")
            elif cell.kind in ("ais", "rdi") and when > time.monotonic() - 2.5:
                holding.add(cell.kind)
        return holding
