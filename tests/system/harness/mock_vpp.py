# SPDX-License-Identifier: BSD-3-Clause
"""Stands in for `vpp -c FILE`: its API socket, with the CLI commands that pwoam-lab sends.

MOCK_VPP may be "slow" (half the packets), "flap" (a session falls and recovers at once, again
and again) or "old" (no BFD event message).
"""

import ipaddress
import os
import re
import select
import socket
import struct
import sys
import time
from pathlib import Path

MODE = os.environ.get("MOCK_VPP")
IDS = {"cli_inband_f8377302": 40, "cli_inband_reply_05879051": 41,
       "want_bfd_events_c5e2af94": 50, "want_bfd_events_reply_e8d4e804": 51,
       **({} if MODE == "old" else {"bfd_udp_session_event_8eaaf062": 52})}
DOWN, INIT, UP = 1, 2, 3
SESSION = re.compile(r"bfd udp session add interface memif1/0 local-addr (\S+) peer-addr (\S+) "
                     r"desired-min-tx (\d+) required-min-rx \3 detect-mult \d+")


class Vpp:
    def __init__(self, connection):
        self.connection = connection
        self.subscribed = False
        self.sessions = {}  # the interval in seconds, by pair of addresses
        self.started = time.monotonic()

    def send(self, *messages):
        self.connection.sendall(b"".join(struct.pack(">QII", 0, len(message), 0) + message
                                         for message in messages))

    def report(self, pair, *states):
        addresses = b"".join(struct.pack("B16s", 0, ipaddress.ip_address(one).packed)
                             for one in pair)
        if self.subscribed:
            self.send(*(struct.pack(">HIII34sI15x", 52, 0, 0, 1, addresses, state)
                        for state in states))

    def cli(self, command):
        if command == "show interface memif1/0":
            rate = sum(1 / (0.875 * interval) for interval in self.sessions.values())
            count = int(rate * (time.monotonic() - self.started) / (2 if MODE == "slow" else 1))
            return (f"memif1/0  1  up  9000/0/0/0  rx packets  {count}\n"
                    f"  rx bytes  {count * 66}\n  tx packets  {count}\n")
        setup = Path(command.removeprefix("exec ")).read_text()
        for local, peer, interval_us in SESSION.findall(setup):
            assert f"ip address memif1/0 {local}/" in setup and f"memif1/0 {peer} 02:" in setup
            self.sessions[local, peer] = int(interval_us) / 1e6
            self.report((local, peer), INIT, UP)
        return ""

    def answer(self, request):
        number, = struct.unpack_from(">H", request)
        if number == 15:
            self.send(struct.pack(">HIIiIH", 16, 0, 0, 0, 7, len(IDS)) + b"".join(
                struct.pack(">H64s", value, name.encode()) for name, value in IDS.items()))
            return
        client, context = struct.unpack_from(">II", request, 2)
        assert client == 7
        reply = struct.pack(">HIi", number + 1, context, 0)
        if number == 50:
            self.subscribed = bool(request[10])
        else:
            text = self.cli(request[14:].decode().strip()).encode()
            reply += struct.pack(">I", len(text)) + text
        self.send(reply)

    def serve(self):
        while True:
            if MODE == "flap" and self.sessions:
                self.report(next(iter(self.sessions)), DOWN, UP)
            if select.select([self.connection], [], [], 0.2)[0]:
                if not (header := self.connection.recv(16, socket.MSG_WAITALL)):
                    return
                _, size, _ = struct.unpack(">QII", header)
                self.answer(self.connection.recv(size, socket.MSG_WAITALL))


if __name__ == "__main__":
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(re.search(r"socksvr { socket-name (\S+)", Path(sys.argv[2]).read_text())[1])
        listener.listen()
        Vpp(listener.accept()[0]).serve()
