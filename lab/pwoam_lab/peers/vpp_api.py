# SPDX-License-Identifier: BSD-3-Clause
"""As much of VPP's binary API as runs a CLI command and follows BFD's state changes.

VPP neither logs nor counts those changes, but it sends each one to a subscriber.
"""

import os
import select
import socket
import struct

from ..model import Failure
from .end import States

FRAME = struct.Struct(">8xI4x")  # the length of the message that follows
CONNECT = struct.Struct(">HI64s")  # sockclnt_create: ID, context, name
CONNECT_ID = 15
CONNECTED = struct.Struct(">10xiIH")  # result, our index, entries in the table of messages
TABLE_ENTRY = struct.Struct(">H64s")  # ID, NAME_CHECKSUM
REQUEST = struct.Struct(">HII")  # ID, our index, context
REPLY = struct.Struct(">6xi")  # result
# The checksum in the name covers the layout, so another layout is refused and not misread.
EVENT_NAME = "bfd_udp_session_event_8eaaf062"
EVENT = struct.Struct(">14xx4s12xx4s12xI")  # local and peer IPv4 address, state
STATE_UP = 3


class Api:
    def __init__(self, connection: socket.socket) -> None:
        self.connection = connection
        self.states = States()
        self.send(CONNECT.pack(CONNECT_ID, 0, b"pwoam-lab"))
        reply = self.receive()
        result, self.index, count = CONNECTED.unpack_from(reply)
        if result != 0:
            raise Failure(f"VPP refused the API connection with {result}")
        table = reply[CONNECTED.size:][:count * TABLE_ENTRY.size]
        ids = {name.partition(b"\0")[0].decode(): number
               for number, name in TABLE_ENTRY.iter_unpack(table)}
        if EVENT_NAME not in ids:
            raise Failure(f"this version of VPP has no API message {EVENT_NAME}")
        self.event_id = ids[EVENT_NAME]
        self.ids = {name.rpartition("_")[0]: number for name, number in ids.items()}
        if self.call("want_bfd_events", struct.pack(">?I", True, os.getpid()))[0] != 0:
            raise Failure("VPP refused to send BFD events")

    def send(self, message: bytes) -> None:
        self.connection.sendall(FRAME.pack(len(message)) + message)

    def read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (more := self.connection.recv(size - len(data))):
                raise Failure("VPP closed its API socket")
            data += more
        return data

    def receive(self) -> bytes:
        return self.read(FRAME.unpack(self.read(FRAME.size))[0])

    def dispatch(self) -> tuple[int, bytes]:
        message = self.receive()
        number = int.from_bytes(message[:2], "big")
        if number == self.event_id:
            local, peer, state = EVENT.unpack_from(message)
            self.states.note((local, peer), state == STATE_UP)
        return number, message

    def call(self, name: str, body: bytes) -> tuple[int, bytes]:
        self.send(REQUEST.pack(self.ids[name], self.index, 1) + body)
        while True:
            number, message = self.dispatch()
            if number == self.ids[f"{name}_reply"]:
                return REPLY.unpack_from(message)[0], message[REPLY.size:]

    def cli(self, command: str) -> str:
        line = command.encode() + b"\n"
        result, counted_text = self.call("cli_inband", struct.pack(">I", len(line)) + line)
        text = counted_text[4:].decode(errors="replace")
        if result != 0:
            raise Failure(f"VPP: {command}: {text.strip()[-300:]}")
        return text

    def catch_up(self, most: int = 100_000) -> States:
        """Bounded, because an overloaded VPP may never stop sending."""
        for _ in range(most):
            if not select.select([self.connection], [], [], 0)[0]:
                break
            self.dispatch()
        return self.states
