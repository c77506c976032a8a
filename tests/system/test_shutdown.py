# SPDX-License-Identifier: BSD-3-Clause
"""`shutdown` on a PW, a circuit and a peer, there and back, while other PWs see nothing."""

import pytest

from harness import config
from harness.frames import customer_frame, tagged
from harness.lab import bring_up
from harness.peer import Listener
from harness.wait import wait_for
from test_signalling import IDS, WORKING, Pair

DOWN = "administratively down"


def table(daemon, section, name):
    return next(each for each in daemon.config[section] if each["name"] == name)


def test_static_pws_tell_the_peer(lab):
    def pws(side):
        messages = config.pw(side, "messages", 2, cv=["icmp-ping"], status_messages=True)
        del messages["bfd"]
        return [config.pw(side), messages, config.pw(side, "bystander", 3)]

    near, far = bring_up(*lab.pair(pws))
    before = near.session("bystander")["discriminator"]
    near.config["template"] = [{"name": "parked", "shutdown": True}]
    for name in "acme", "messages":
        table(near, "pw", name)["template"] = "parked"
    assert near.reload() == {"added": 0, "changed": 2, "removed": 0, "unchanged": 1}
    for name in "acme", "messages":
        near.wait_pw(name, state="down", reason=DOWN, defects=[])
        assert DOWN in near.ctl(f"show pw {name}").stdout
    far.wait_pw(state="down", reason=f"peer {DOWN}", defects=[])
    far.wait_pw("messages", state="down", reason=lambda reason: "forwarding" in reason)
    assert near.reload()["unchanged"] == 3

    near.config["template"][0]["shutdown"] = False
    assert near.reload()["changed"] == 2
    for daemon in near, far:
        daemon.wait_all_up()
        assert daemon.session("bystander")["down_events"] == 0
    assert near.session("bystander")["discriminator"] == before


def test_a_peer_stops_its_ip_bfd_and_stays_down_through_a_restart(lab):
    near, far = lab.pair()
    for daemon in near, far:
        daemon.config["peer"][0]["bfd"] = config.timers()
    bring_up(near, far)
    near.config["peer"][0]["shutdown"] = True
    near.reload()
    far.wait_pw(state="down", reason=f"peer {DOWN}", defects=[])
    wait_for(far.log, lambda log: f"IP BFD session far is down: peer {DOWN}" in log)
    near.stop()
    near.start().wait_pw(state="down", reason=f"{DOWN}: its peer is shut down")

    del near.config["peer"][0]["shutdown"]
    near.reload()
    for daemon in near, far:
        daemon.wait_all_up()


@pytest.fixture(scope="module")
def pair(module_lab):
    return Pair(module_lab, memif=False, v6=False, authenticated=False)


def assert_no_data_on(pair, names):
    """A frame on a working PW, sent last, shows that the others have had their chance."""
    frames = [tagged(customer_frame(fill=bytes([IDS[name]])), IDS[name])
              for name in [*names, "over-ip"]]
    for source, sink in (pair.customers, pair.customers[::-1]):
        with Listener(sink) as listener:
            for frame in frames:
                source.send(frame)
            wait_for(lambda: frames[-1] in listener.heard, True)
            assert set(listener.heard) & set(frames) == {frames[-1]}


@pytest.mark.root
@pytest.mark.parametrize("what", ["pw", "ac", "peer"])
def test_signalled_pws(pair, what):
    pair.wait_working()
    near, far = pair.daemons
    names = ["fec128", "over-udp"]
    tables = {"pw": [table(near, "pw", name) for name in names],
              "ac": [table(near, "pw", name)["ac"] for name in names],
              "peer": [table(near, "peer", name) for name in ("ldp", "udp")]}[what]
    others = ["over-ip"] if what == "peer" else set(WORKING) - set(names)
    before = pair.identities(others)
    for each in tables:
        each["shutdown"] = True
    near.reload()
    for name in names:
        near.wait_pw(name, state="down", reason=lambda reason: DOWN in reason)
        far.wait_pw(name, state="down", signalled=what == "ac")
    if what == "peer":
        wait_for(lambda: far.signalling("ldp", "ldp")["state"], lambda now: now != "operational")
        wait_for(lambda: far.signalling("l2tp", "udp")["state"], lambda now: now != "established")
    assert_no_data_on(pair, names)

    for each in tables:
        del each["shutdown"]
    near.reload()
    pair.wait_working()
    pair.assert_data_flows()
    assert pair.identities(others) == before
