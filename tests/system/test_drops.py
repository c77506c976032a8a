# SPDX-License-Identifier: BSD-3-Clause
"""Each bad packet lands in its own counter, and leaves the session that it aimed at alone."""

from dataclasses import replace

import pytest

from harness import config
from harness.frames import (AUTHENTICATED, CHANNEL_BFD, CHANNEL_IPV4, MULTIPOINT, UP, AchChannel,
                            Bfd, ach, ethernet, in_udp, mpls)
from harness.lab import INTERFACE
from harness.peer import Peer, Wire

pytestmark = pytest.mark.root

RAW, IN_UDP = AchChannel(1), AchChannel(2, udp=True)
RAW_LABEL, UDP_LABEL = config.label(0, 1), config.label(0, 2)
DOWN = Bfd()  # takes an Up session down, if it is accepted
MESSAGE = ach(CHANNEL_BFD) + bytes(DOWN)


def on_udp_pw(packet):
    return ethernet(mpls(UDP_LABEL) + ach(CHANNEL_IPV4) + packet)


def single_hop(**ip):
    return ethernet(in_udp(DOWN, dst=config.ADDRESSES[0], **ip), ether_type=0x0800)


CASES = [
    ("truncated", ethernet(mpls(RAW_LABEL))[:18] + b"\x10"),
    ("other-host", ethernet(mpls(RAW_LABEL) + MESSAGE, destination="02:00:00:00:00:99")),
    ("not-oam", ethernet(b"", ether_type=0x88B5)),
    ("too-many-vlans", ethernet(mpls(RAW_LABEL) + MESSAGE, vlans=(1, 2, 3))),
    ("unknown-label", ethernet(mpls(999) + MESSAGE)),
    ("unknown-label", ethernet(mpls(999, RAW_LABEL) + MESSAGE)),
    ("label-stack", ethernet(mpls(RAW_LABEL, 999) + MESSAGE)),
    ("no-attachment-circuit", ethernet(mpls(RAW_LABEL) + b"\0\0\0\x07" + bytes(DOWN))),
    ("ach-version", ethernet(mpls(RAW_LABEL) + ach(CHANNEL_BFD, version=1) + bytes(DOWN))),
    ("unknown-channel-type", ethernet(mpls(RAW_LABEL) + ach(0x7FF8) + bytes(DOWN))),
    ("unadvertised-cc", ethernet(mpls(1, RAW_LABEL) + MESSAGE)),
    ("unadvertised-cv", ethernet(mpls(UDP_LABEL) + MESSAGE)),
    ("unadvertised-cv", replace(RAW, udp=True).wrap(DOWN)),
    ("bad-ip", on_udp_pw(in_udp(DOWN, version=5))),
    ("bad-checksum", on_udp_pw(in_udp(DOWN, chksum=0x1234))),
    ("bad-checksum", on_udp_pw(in_udp(DOWN, udp_checksum=0x1234))),
    ("bfd-ttl", on_udp_pw(in_udp(DOWN, ttl=254))),
    ("bfd-ttl", on_udp_pw(in_udp(DOWN, ttl=1))),
    ("bfd-ttl", single_hop(ttl=254)),
    ("bfd-no-session", single_hop(src="192.0.2.77")),
    ("bfd-version", RAW.wrap(Bfd(version=0))),
    ("bfd-length", RAW.wrap(Bfd(length=23))),
    ("bfd-length", RAW.wrap(Bfd(length=200))),
    ("bfd-multiplier", RAW.wrap(Bfd(multiplier=0))),
    ("bfd-multipoint", RAW.wrap(Bfd(flags=MULTIPOINT))),
    ("bfd-my-discriminator", RAW.wrap(Bfd(mine=0))),
    ("bfd-your-discriminator", RAW.wrap(Bfd(yours=0xFFFFFFFF))),
    ("bfd-state", RAW.wrap(Bfd(state=UP))),
    ("bfd-authentication",
     RAW.wrap(bytes(Bfd(flags=AUTHENTICATED, length=28)) + b"\x01\x04\x01x")),
]


@pytest.fixture(scope="module")
def link(module_lab):
    near, far = module_lab.veth(quiet=True)  # so that every drop is the test's
    settings = config.pe(0, f"linux:{INTERFACE}",
                         [config.pw(0, "raw", 1), config.pw(0, "udp", 2, cv=["bfd-udp"])])
    settings["peer"][0]["bfd"] = config.timers()
    daemon = module_lab.daemon(settings, namespace=near).start()
    wire = Wire(module_lab, far)
    for channel in (RAW, IN_UDP):
        Peer(wire, channel).bring_up()
    return daemon, wire


def assert_dropped(link, frame, reason):
    daemon, wire = link
    with daemon.dropping({reason: 1}):
        wire.send(frame)
    assert [(row["name"], row["state"], row["down_events"])
            for row in daemon.ask("show bfd")["sessions"]] == [
        ("far", "down", 0), ("raw", "up", 0), ("udp", "up", 0)]


@pytest.mark.parametrize("reason, frame", CASES, ids=[reason for reason, _ in CASES])
def test_bad_packet_is_counted(link, reason, frame):
    assert_dropped(link, frame, reason)


def test_discriminator_of_another_pw_is_refused(link):
    other = link[0].pw("udp")["bfd"]["discriminator"]
    assert_dropped(link, RAW.wrap(Bfd(yours=other)), "bfd-your-discriminator")
