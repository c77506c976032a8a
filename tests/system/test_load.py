# SPDX-License-Identifier: BSD-3-Clause
"""10,000 PWs at 50 ms x 3 stay up under floods, and each frame of a flood is in one counter.

PWOAM_LOAD_SECONDS is the length of each case. With `-s`, pytest shows the rates.
"""

import json
import os
import random
import signal
import struct
import time

import pytest
from scapy.layers.inet import IP, TCP, UDP

from harness import config
from harness.flood import flood, port_row
from harness.frames import (AUTHENTICATED, CHANNEL_BFD, CHANNEL_SBFD, DEMAND, UP, AchChannel, Bfd,
                            ach, customer_frame, ethernet, mpls)
from harness.pings import icmp_echo
from harness.pseudowire import Pseudowire
from harness.wait import wait_for

pytestmark = [pytest.mark.root, pytest.mark.alone]

SECONDS = float(os.environ.get("PWOAM_LOAD_SECONDS", "1.2"))
COUNT, FIRST_ID = 10_000, 100
SIGNED, NOISY, QUIET, CARRIER, SIGNALLED = range(1, 6)
REFLECTOR = 0xD15C
FAST = config.timers(50, 3)
SAMPLE = range(FIRST_ID, FIRST_ID + COUNT, 20)
# What the daemon's own frames count as when the far end is kept from its CPU.
OWN_FRAMES = {"tx-queue-full"}


def settings(lab, side):
    checks = ["icmp-ping", "bfd-raw", "sbfd-raw"]
    pe = config.pe(side, lab.memif(side), [
        config.pw(side, "bulk", FIRST_ID, count=COUNT, bfd=FAST),
        config.pw(side, "signed", SIGNED, bfd={**FAST, "keychain": "keys"}),
        config.pw(side, "noisy", NOISY, cv=checks, bfd=FAST, sbfd={"discriminator": REFLECTOR}),
        config.pw(side, "quiet", QUIET, cv=checks[:2], bfd=FAST),
        config.pw(side, "carrier", CARRIER, bfd=FAST),
        config.signalled_pw("signalled", SIGNALLED, bfd=FAST)])
    pe["keychain"] = [{"name": "keys", "keys": [{"id": 1, "type": "sha1", "secret": "right"}]}]
    if side == 0:
        pe["port"] += [config.port(0, lab.memif(0, "flood"), "flood", tap="pw-flood"),
                       {"name": "customer", "device": lab.memif(0, "customer")}]
        pe["pw"][4]["ac"] = {"port": "customer"}
    return pe


class Pair:
    """Floods enter `near` by ports of their own, and are taken for frames from the core."""

    def __init__(self, lab):
        self.lab = lab
        self.namespaces = [lab.namespace(quiet=True) for _ in range(2)]
        self.near, self.far = self.daemons = [
            lab.daemon(settings(lab, side), namespace=namespace).start()
            for side, namespace in enumerate(self.namespaces)]
        for daemon in self.daemons:
            wait_for(daemon.summary, {"bfd": {"up": COUNT + 5}})
        self.near.outlast_detection_time("signalled")

    def health(self):
        return [(daemon.summary()["bfd"]["down_events"], daemon.pw("signalled")["signalled"],
                 daemon.signalling("ldp")["state"], daemon.log().count("LDP session"))
                for daemon in self.daemons]

    def packets(self, name):
        return self.near.ask("show counters")["packets"][name]

    def serve_operator(self):
        assert self.near.summary()["bfd"]["up"] == COUNT + 5
        self.far.ctl("ping quiet icmp count 1 timeout 10s")
        self.pings += 1

    def flood(self, frames, port="flood", meanwhile=None):
        """Returns how many frames were sent, and the rise in the drop counters of `near`."""
        self.pings, before = 0, self.near.drops()
        sent = flood(self.lab, self.near, port, frames, SECONDS, meanwhile or self.serve_operator)
        drops = self.near.drops_since(before)
        print(f"\n{sent / SECONDS / 1e6:.2f} million frames a second; {drops}")
        assert sent > 0 and port_row(self.near, port)["rx_missed"] == 0
        return sent, drops


@pytest.fixture(scope="module")
def shared_pair(module_lab):
    return Pair(module_lab)


@pytest.fixture
def pair(shared_pair):
    for daemon in shared_pair.daemons:
        wait_for(daemon.summary, {"bfd": {"up": COUNT + 5}})
    before = shared_pair.health()
    yield shared_pair
    shared_pair.near.outlast_detection_time("quiet")
    assert shared_pair.health() == before


def on_pw(pw_id, payload, *above):
    return ethernet(mpls(*above, config.label(0, pw_id)) + payload)


def random_and_truncated(_):
    draw = random.Random(7)
    whole = AchChannel(FIRST_ID).wrap(Bfd())
    return [*[whole[:size] for size in range(1, 46)],
            *[draw.randbytes(draw.randrange(1, 200)) for _ in range(300)],
            *[ethernet(draw.randbytes(60), ether_type=kind)
              for kind in (0x8847, 0x0800, 0x86DD) for _ in range(100)]]


def unknown_labels(_):
    return [ethernet(mpls(label) + ach(CHANNEL_BFD) + bytes(Bfd()))
            for label in range(300_000, 1_000_000, 1401)]


def unadvertised_channels(_):
    return [frame for pw_id in SAMPLE[::3] for frame in (
        on_pw(pw_id, ach(0x7FF8) + bytes(Bfd())), on_pw(pw_id, ach(CHANNEL_SBFD) + bytes(Bfd())),
        on_pw(pw_id, ach(CHANNEL_BFD) + bytes(Bfd()), 1))]


def wrong_discriminators(_):
    return [AchChannel(pw_id).wrap(Bfd(yours=0xFFFFFFFF)) for pw_id in SAMPLE]


def bad_authentication(daemon):
    """With and without the right discriminator; only the digest or the sequence number is wrong."""
    return [AchChannel(SIGNED).wrap(
        bytes(Bfd(flags=AUTHENTICATED, length=52, multiplier=255, yours=yours))
        + struct.pack("!BBBBI", 4, 28, 1, 0, sequence) + bytes(20))
        for yours in (0, daemon.pw("signed")["bfd"]["discriminator"])
        for sequence in range(0, 1 << 32, 1 << 25)]


@pytest.mark.parametrize("frames, reasons", [
    (unknown_labels, {"unknown-label"}),
    (unadvertised_channels, {"unknown-channel-type", "unadvertised-cv", "unadvertised-cc"}),
    (wrong_discriminators, {"bfd-your-discriminator"}),
    (bad_authentication, {"bfd-authentication"})], ids=lambda case: getattr(case, "__name__", ""))
def test_refused_frames(pair, frames, reasons):
    sent, drops = pair.flood(frames(pair.near))
    assert drops.keys() - OWN_FRAMES == reasons and refused(drops) == sent


def refused(drops):
    return sum(count for reason, count in drops.items() if reason not in OWN_FRAMES)


def flood_with_host(pair, frames):
    """Each frame is dropped or reaches the kernel."""
    def at_kernel():
        link, = json.loads(pair.namespaces[0].ip("-json -statistics link show pw-flood"))
        return link["stats64"]["rx"]["packets"]

    before, drops_before = at_kernel(), pair.near.drops()
    sent, drops = pair.flood(frames)
    wait_for(lambda: at_kernel() - before + refused(pair.near.drops_since(drops_before)), sent)
    return drops


def test_random_and_truncated_frames(pair):
    drops = flood_with_host(pair, random_and_truncated(pair.near))
    assert {"truncated", "label-stack", "bad-ip"} <= drops.keys()


def test_flood_towards_the_host(pair):
    header = IP(src="198.51.100.9", dst="198.51.100.10")
    drops = flood_with_host(pair, [ethernet(header / each, ether_type=0x0800)
                                   for each in (TCP(dport=646), UDP(dport=646), UDP(dport=1701))])
    assert "policed-host" in drops


def test_ping_flood_on_one_pw(pair):
    before = pair.packets("to-slow-path")
    sent, drops = pair.flood([icmp_echo(Pseudowire("noisy", id=NOISY))])
    admitted = pair.packets("to-slow-path") - before - pair.pings
    assert admitted > 0 and refused(drops) == drops["policed-pw"] == sent - admitted


def test_sbfd_flood_on_one_pw(pair):
    before = pair.packets("sbfd-reflected")
    sent, drops = pair.flood([
        on_pw(NOISY, ach(CHANNEL_SBFD) + bytes(Bfd(flags=DEMAND, yours=REFLECTOR, **state)))
        for state in ({}, {"state": UP})])
    reflected = pair.packets("sbfd-reflected") - before
    assert reflected > 0 and refused(drops) == drops["policed-pw"] == sent - reflected


def test_customer_traffic_beyond_the_port(pair):
    def slow_the_far_end():
        pair.far.signal(signal.SIGSTOP)
        time.sleep(0.008)
        pair.far.signal(signal.SIGCONT)
        pair.near.summary()

    before = pair.far.drops()
    sent, drops = pair.flood([customer_frame(60)], "customer", slow_the_far_end)
    assert drops.keys() == {"tx-queue-full"}
    pair.far.outlast_detection_time("quiet")
    carried = pair.far.drops_since(before)["no-attachment-circuit"]
    # A long pause of the far end fills the backlog too; test_congestion.py has the exact count.
    own_lost = carried + drops["tx-queue-full"] - sent
    print(f"{carried} carried; {own_lost} of the daemon's own frames lost")
    assert own_lost >= 0 and carried < sent


def test_reloads_commits_and_listings(pair):
    near, rounds, end = pair.near, 0, time.monotonic() + SECONDS
    while rounds == 0 or time.monotonic() < end:
        rounds += 1
        spare = 100 + rounds % 2 * 900  # the far end lacks them, so they never come up
        near.config["pw"][6:] = [config.pw(0, "spare", 50_000, count=spare)]
        near.reload()
        near.script(["set pw spare bfd.multiplier 7", "commit", "save"])
        assert len(near.pws()) == len(near.ask("show bfd")["sessions"]) == COUNT + 5 + spare
    print(f"\n{rounds} rounds")
