# SPDX-License-Identifier: BSD-3-Clause
"""A scripted far end on a raw socket, and tshark as the judge of what it heard."""

import dataclasses
import re
import select
import socket
import struct
import threading
import time
from xml.etree import ElementTree

from scapy.utils import RawPcapWriter

from . import config
from .frames import DOWN, FINAL, INIT, POLL, UP, Bfd
from .lab import INTERFACE
from .process import run
from .wait import wait_for

ETH_P_ALL, SOL_PACKET, PACKET_AUXDATA, TP_STATUS_VLAN_VALID = 3, 263, 8, 0x10
SO_RCVBUFFORCE = 33
AUXDATA = struct.Struct("IIIHHHH")
REPEAT_S = 0.05
HARMLESS_WARNINGS = ["GTSM is not supported",  # said of every targeted Hello
                     "Vendor-Specific AVP data",  # said of AVPs 91, 96 and 102, unknown to tshark
                     "stray characters"]  # tshark takes the binary Remote End ID for text


class Wire:
    """One end of a link. Its thread records what arrives, and runs the peers.

    With `both_ways`, it also records what this end's kernel sends.
    """

    def __init__(self, lab, namespace, interface=INTERFACE, both_ways=False):
        def open_socket():
            raw = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
            raw.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
            raw.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 23)
            raw.bind((interface, ETH_P_ALL))
            return raw

        self.capture_path = lab.folder / f"{namespace.name}-{interface}.pcap"
        self.socket = lab.enter_context(namespace.call(open_socket))
        self.both_ways = both_ways
        self.frames = []
        self.peers = []
        self.closing = threading.Event()
        self.thread = threading.Thread(target=self.serve)
        self.thread.start()
        lab.callback(self.stop)

    def stop(self):
        self.closing.set()
        self.thread.join()

    def send(self, frame):
        self.socket.send(frame)

    def serve(self):
        due = 0
        while not self.closing.is_set():
            if select.select([self.socket], [], [], REPEAT_S / 2)[0]:
                self.receive()
            if time.monotonic() >= due:
                due = time.monotonic() + REPEAT_S
                for peer in self.peers:
                    peer.repeat()

    def receive(self):
        frame, control, _, address = self.socket.recvmsg(65536, socket.CMSG_SPACE(AUXDATA.size))
        if address[2] == socket.PACKET_OUTGOING and not self.both_ways:
            return
        status, *_, tag, tag_type = AUXDATA.unpack(control[0][2])
        if status & TP_STATUS_VLAN_VALID:  # the kernel took the outer tag off
            frame = frame[:12] + struct.pack("!HH", tag_type, tag) + frame[12:]
        self.frames.append(frame)
        for peer in self.peers:
            peer.hear(frame)

    def run_tshark(self, display_filter, *options):
        with RawPcapWriter(str(self.capture_path), linktype=1) as capture:
            capture.write(list(self.frames))
        return run("tshark", "-n", "-r", self.capture_path, "-o", "ip.check_checksum:TRUE",
                   "-o", "udp.check_checksum:TRUE", "-Y", display_filter, *options).stdout

    def tshark(self, display_filter, *fields, decode_as=()):
        """The distinct values of `fields` in the matching frames, with checksums verified."""
        options = [word for field in fields for word in ("-e", field)]
        options += [word for rule in decode_as for word in ("-d", rule)]
        output = self.run_tshark(display_filter, "-T", "fields", *options)
        return {tuple(line.split("\t")) for line in output.splitlines()}

    def dissect(self, display_filter, *options):
        """tshark's whole tree, which tells apart the messages that share a frame."""
        return Dissection(self.run_tshark(display_filter, "-T", "pdml", *options))


class Dissection:
    def __init__(self, pdml):
        self.root = ElementTree.fromstring(pdml)

    def holding(self, name):
        """The subtrees that have the field `name` as a child."""
        return self.root.findall(f".//field[@name='{name}']/..")

    def numbers(self, name):
        return {number(tree, name) for tree in self.holding(name)}

    def complaints(self):
        """Malformed marks, and the LDP and L2TP dissectors' warnings."""
        marks = [mark.get("showname") for mark in self.root.findall(".//*[@name='_ws.malformed']")]
        notes = [note.get("showname") for layer in self.root.iter("proto")
                 if layer.get("name") in ("ldp", "l2tp")
                 for note in layer.findall(".//field[@name='_ws.expert']")]
        return marks + [note for note in notes if re.search(r"\((Warn|Error)", note)
                        and not any(text in note for text in HARMLESS_WARNINGS)]


def number(tree, name, attribute="value"):
    return int(tree.find(f".//field[@name='{name}']").get(attribute), 16)


class Script:
    """What a Wire's thread runs, from now on or, in a `with` statement, until its end."""

    def __init__(self, wire):
        self.wire = wire
        wire.peers = [*wire.peers, self]

    def repeat(self):
        """Called every REPEAT_S."""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.wire.peers = [peer for peer in self.wire.peers if peer is not self]


class Listener(Script):
    """Collects what `pick` makes of each frame, unless that is None.

    While `answer` is set, the frame that it makes of each such item, if any, is sent back.
    """

    def __init__(self, wire, pick=bytes, answer=None):
        self.pick = pick
        self.answer = answer
        self.heard = []
        super().__init__(wire)

    def hear(self, frame):
        if (item := self.pick(frame)) is not None:
            self.heard.append(item)
            if (answer := self.answer) and (reply := answer(item)):
                self.wire.send(reply)

    def take(self, count=1):
        """Waits for at least so many items, then returns and forgets all that have come."""
        taken = wait_for(self.heard.copy, lambda items: len(items) >= count)
        del self.heard[:len(taken)]
        return taken


def keeping(predicate):
    """For a Listener that collects whole frames."""
    return lambda frame: frame if predicate(frame) else None


class Peer(Script):
    """One BFD session that repeats what the test told it to say, and answers Polls."""

    def __init__(self, wire, channel):
        self.channel = channel
        self.packet = Bfd()
        self.talking = False
        self.answers_polls = True
        self.heard = []
        self.last_frame = None
        self.mark = 0
        super().__init__(wire)

    def hear(self, frame):
        if packet := self.channel.unwrap(frame):
            self.last_frame = frame
            self.heard.append(packet)
            if packet.flags & POLL and self.talking and self.answers_polls:
                self.send(flags=self.packet.flags & ~POLL | FINAL)

    def repeat(self):
        if self.talking:
            self.send()

    def send(self, **fields):
        """Sends one packet, which differs from the repeated one by `fields`."""
        self.wire.send(self.channel.wrap(dataclasses.replace(self.packet, **fields)))

    def say(self, **fields):
        """Changes the repeated packet. expect() then looks only at what arrives afterwards."""
        self.mark = len(self.heard)
        self.packet = dataclasses.replace(self.packet, **fields)
        self.talking = True

    def fall_silent(self):
        self.mark = len(self.heard)
        self.talking = False

    def expect(self, **fields):
        def fitting(packets):
            return [packet for packet in packets if fields.items() <= vars(packet).items()]

        return fitting(wait_for(lambda: self.heard[self.mark:], fitting))[0]

    def bring_up(self):
        """The three-way handshake of RFC 5880 section 6.2, then the daemon's Poll to speed up."""
        self.say(state=DOWN, yours=0)
        theirs = self.expect(state=INIT, yours=self.packet.mine).mine
        self.say(state=UP, yours=theirs, desired_tx_us=100_000)
        self.expect(state=UP, flags=0, desired_tx_us=100_000)
        return self


def facing_scapy(lab, pseudowires, **node):
    """A started daemon with these Pseudowires, and the wire on which the test plays side 1."""
    near, far = lab.veth(quiet=True)
    wire = Wire(lab, far)
    settings = config.pe_with(0, f"linux:{INTERFACE}", pseudowires, **node)
    return lab.daemon(settings, namespace=near).start(), wire
