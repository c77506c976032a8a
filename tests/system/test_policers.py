# SPDX-License-Identifier: BSD-3-Clause
"""Too many pings are dropped, and cost neither another PW its pings nor any PW its BFD."""

import time

import pytest

from harness.peer import Peer, facing_scapy
from harness.pings import icmp_echo, icmp_listener
from harness.pseudowire import Pseudowire, numbered
from harness.wait import wait_for

pytestmark = pytest.mark.root

PER_PW, TOTAL = 50, 200  # pings a second
PER_PW_AT_ONCE, TOTAL_AT_ONCE = 100, 2000
ROUNDS, BURST = 40, 96
CASES = numbered(*[Pseudowire(f"pw{number}", cv=("icmp-ping", "bfd-raw")) for number in range(48)])
NOISY, QUIET = CASES["pw0"], CASES["pw1"]


@pytest.fixture(scope="module")
def link(module_lab):
    daemon, wire = facing_scapy(module_lab, CASES.values(), ping_rate_per_pw=PER_PW,
                                ping_rate=TOTAL)
    for pw in (NOISY, QUIET):
        Peer(wire, pw).bring_up()
    return daemon, wire


def flood(link, pws, between_bursts=lambda: None):
    """Returns how many pings were admitted, the drops, and the seconds that it all took.

    Each burst is accounted for before the next, so no receive queue overflows.
    """
    daemon, wire = link
    burst = [icmp_echo(pw) for pw in pws] * (BURST // len(pws))
    start, drops_before, admitted = time.monotonic(), daemon.drops(), 0

    def tally():
        counters = daemon.ask("show counters")
        return counters["packets"]["to-slow-path"], sum(counters["drops"].values())

    for _ in range(ROUNDS):
        before = tally()
        for frame in burst:
            wire.send(frame)
        admitted += wait_for(tally, lambda now: sum(now) == sum(before) + BURST)[0] - before[0]
        between_bursts()
    return admitted, daemon.drops_since(drops_before), time.monotonic() - start


def assert_bfd_undisturbed(daemon):
    daemon.outlast_detection_time(NOISY.name)
    for pw in (NOISY, QUIET):
        daemon.wait_pw(pw.name, state="up", bfd={"down_events": 0})


def test_flood_on_one_pw_leaves_the_others_alone(link):
    daemon, wire = link

    def ping_the_quiet_pw():
        wire.send(icmp_echo(QUIET))
        quiet.take()
        daemon.ask(f"ping {QUIET.name} icmp count 1 timeout 10s")
        quiet.take()

    with icmp_listener(wire, QUIET, True) as quiet, icmp_listener(wire, NOISY) as noisy:
        admitted, drops, seconds = flood(link, [NOISY], ping_the_quiet_pw)
        assert len(noisy.take(admitted)) == admitted
    assert 0 < admitted <= PER_PW_AT_ONCE + PER_PW * seconds + 1
    assert drops == {"policed-pw": ROUNDS * BURST - admitted}
    assert_bfd_undisturbed(daemon)


def test_flood_on_many_pws_is_bounded_in_total(link):
    admitted, drops, seconds = flood(link, CASES.values())
    assert 0 < admitted <= TOTAL_AT_ONCE + TOTAL * seconds + 1
    assert "policed-total" in drops and drops.keys() <= {"policed-pw", "policed-total"}
    assert_bfd_undisturbed(link[0])
