# SPDX-License-Identifier: BSD-3-Clause
"""Frame Relay equipment on a plain UDP socket, written from the byte formats alone."""

import socket
import threading
import time

from .wait import wait_for

ENQUIRY, STATUS = 0x75, 0x7D
FULL, LINK_INTEGRITY, ASYNCHRONOUS = range(3)
NEW, DELETED, ACTIVE = 0x08, 0x04, 0x02
# What precedes the message type, what follows it, and what is added to each element's number.
DIALECTS = {"ansi": (b"\x00\x01\x03\x08\x00", b"\x95", 0),
            "q933a": (b"\x00\x01\x03\x08\x00", b"", 0x50),
            "cisco": (b"\xfc\xf1\x03\x09\x00", b"", 0)}
POLL_S = 0.1


def frame(dlci, information, cr=0, fecn=0, becn=0, de=0):
    return bytes([dlci >> 4 << 2 | cr << 1,
                  (dlci & 15) << 4 | fecn << 3 | becn << 2 | de << 1 | 1]) + information


def lmi(dialect, message, report, sequence=None, pvcs=None):
    """`sequence` is (send, receive); `pvcs` maps DLCIs to their status bits."""
    head, shift, base = DIALECTS[dialect]
    octets = [*head, message, *shift, base + 1, 1, report]
    if sequence:
        octets += [base + 3, 2, *sequence]
    for dlci, bits in sorted((pvcs or {}).items()):
        octets += ([7, 6, dlci >> 8, dlci & 255, bits, 0, 0, 0] if dialect == "cisco" else
                   [base + 7, 3, dlci >> 4, 0x80 | (dlci & 15) << 3, 0x80 | bits])
    return bytes(octets)


def parse_lmi(octets):
    """The arguments of lmi(), or None for any other frame."""
    for dialect, (head, shift, base) in DIALECTS.items():
        if octets.startswith(head) and octets[6:].startswith(shift):
            break
    else:
        return None
    rest, report, sequence, pvcs = octets[6 + len(shift):], None, None, {}
    while rest:
        element, body, rest = rest[0] - base, rest[2:2 + rest[1]], rest[2 + rest[1]:]
        if element == 1:
            report = body[0]
        elif element == 3:
            sequence = tuple(body)
        elif element == 7:
            high, low = body[:2]
            dlci = high << 8 | low if dialect == "cisco" else high << 4 | low >> 3 & 15
            pvcs[dlci] = body[2] & 0x7F
    return dialect, octets[5], report, sequence, pvcs


class FrameRelayCe:
    """The far end of one link; a context manager. Put link_table() in the PE's [[link]].

    As "user" it polls, and `status` holds what the PE said of each DLCI. As "network" it answers
    with `pvcs`, which set_pvc() changes. It can be "both", or None for no LMI. While `silent` it
    does neither. `heard` has every frame from the PE, and `data` those that are not LMI.
    """

    def __init__(self, role="user", dialect="q933a", pvcs=(), namespace=None):
        self.role, self.dialect = role, dialect
        self.pvcs = dict.fromkeys(pvcs, ACTIVE)
        self.status, self.heard, self.data = {}, [], []
        self.silent = False
        self.socket, placeholder = (namespace.call(bound_socket) if namespace else bound_socket()
                                    for _ in range(2))
        with placeholder:
            self.pe = placeholder.getsockname()
        self.polls = self._answers = self._last_answer = 0
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self.socket.close()

    def link_table(self, name="fr0", **lmi_keys):
        """The PE takes the opposite role, and bears three seconds of silence or more."""
        role = {"user": "network", "network": "user"}.get(self.role, "both")
        keys = {"role": role, "t391": "1s", "t392": "1s"} if self.role else {"type": "none"}
        return {"name": name, "type": "frame-relay", "local": "%s:%d" % self.pe,
                "remote": "%s:%d" % self.socket.getsockname(), "lmi": {**keys, **lmi_keys}}

    def send(self, octets):
        self.socket.sendto(octets, self.pe)

    def set_pvc(self, dlci, active, asynchronous=True):
        """An `active` of None deletes it."""
        with self._lock:
            bits = self.pvcs[dlci] = {True: ACTIVE, False: 0, None: DELETED}[active]
            if active is None:
                del self.pvcs[dlci]
            if asynchronous:
                self.send(lmi(self.dialect, STATUS, ASYNCHRONOUS, pvcs={dlci: bits}))

    def is_active(self, dlci):
        """None if the PE does not list it."""
        bits = self.status.get(dlci, DELETED)
        return None if bits & DELETED else bool(bits & ACTIVE)

    def wait_active(self, dlci, expected=True):
        wait_for(lambda: self.is_active(dlci), lambda seen: seen is expected)

    def _run(self):
        next_poll = 0
        self.socket.settimeout(POLL_S / 2)
        while not self._stop.is_set():
            try:
                octets = self.socket.recv(65536)
            except TimeoutError:
                octets = None
            if octets is not None:
                self._take(octets)
            if self.role in ("user", "both") and not self.silent and time.monotonic() > next_poll:
                next_poll = time.monotonic() + POLL_S
                report = LINK_INTEGRITY if self.polls % 6 else FULL
                self.polls = self.polls % 255 + 1
                self.send(lmi(self.dialect, ENQUIRY, report, (self.polls, self._last_answer)))

    def _take(self, octets):
        self.heard.append(octets)
        if not (parsed := parse_lmi(octets)):
            self.data.append(octets)
            return
        dialect, message, report, sequence, pvcs = parsed
        if dialect != self.dialect:
            return
        if message == STATUS:
            self.status = pvcs if report == FULL else {**self.status, **pvcs}
            self._last_answer = sequence[0] if sequence else self._last_answer
        elif self.role in ("network", "both") and not self.silent:
            with self._lock:
                self._answers = self._answers % 255 + 1
                self.send(lmi(dialect, STATUS, report, (self._answers, sequence[0]),
                              self.pvcs if report == FULL else None))


def bound_socket():
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    udp.bind(("127.0.0.1", 0))
    return udp
