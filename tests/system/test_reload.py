# SPDX-License-Identifier: BSD-3-Clause
"""A reload applies the difference, all of it or none, and other PWs see nothing."""

import signal

import pytest

from harness import config
from harness.lab import bring_up
from harness.wait import wait_for

BYSTANDERS = 50


def bystanders(daemon):
    return {row["name"]: (row["state"], row["discriminator"], row["down_events"])
            for row in daemon.ask("show bfd")["sessions"] if row["name"].startswith("bystander")}


@pytest.fixture
def pair(lab):
    """Two PEs with the PW "acme". The fixture fails if the other PWs notice the test."""
    daemons = bring_up(*lab.pair(
        lambda side: [config.pw(side), config.pw(side, "bystander", 1000, count=BYSTANDERS)]))
    before = [bystanders(daemon) for daemon in daemons]
    assert len(before[0]) == BYSTANDERS
    yield daemons
    daemons[0].outlast_detection_time("bystander-0")
    assert [bystanders(daemon) for daemon in daemons] == before


def difference(added=0, changed=0, removed=0, unchanged=BYSTANDERS + 1):
    return {"added": added, "changed": changed, "removed": removed, "unchanged": unchanged}


def test_interval_is_negotiated_on_the_live_session(pair):
    near, far = pair
    discriminator = near.pw()["bfd"]["discriminator"]
    assert near.reload() == difference()

    def agree_on(interval_us):
        for daemon in pair:
            daemon.wait_pw(bfd={"tx_interval_us": interval_us, "polling": False, "down_events": 0,
                                "detection_time_us": 10 * interval_us})

    near.config["pw"][0]["bfd"] = config.timers(333)
    assert near.reload() == difference(changed=1, unchanged=BYSTANDERS)
    agree_on(333_000)

    near.config["pw"][0]["bfd"] = config.timers(125)
    near.write_config()
    near.signal(signal.SIGHUP)
    agree_on(125_000)
    assert far.pw()["bfd"]["remote"]["discriminator"] == discriminator


def test_sbfd_joins_a_running_pw_without_an_alarm(pair):
    near, far = pair
    since = near.pw()["since"]
    for daemon, ours, theirs in (far, 8, 7), (near, 7, 8):
        daemon.config["pw"][0].update(
            cv=["bfd-raw", "sbfd-raw"],
            sbfd={"discriminator": ours, "target": theirs, "interval": "200ms", "multiplier": 10})
        assert daemon.reload() == difference(changed=1, unchanged=BYSTANDERS)
    for daemon in pair:
        daemon.wait_pw(state="up", sbfd={"initiator": {"state": "up"}})
        assert "is down" not in daemon.log()
    assert near.pw()["since"] == since

    # A target that never answers is a defect all the same.
    near.config["pw"][0]["sbfd"].update(target=9, multiplier=1)
    near.reload()
    near.wait_pw(state="down", defects=["pw-forward"])


def test_pws_are_added_relabelled_and_removed(pair):
    near, far = pair
    for side, daemon in enumerate(pair):
        daemon.config["pw"].insert(0, config.pw(side, "new", 10, count=5))
        assert daemon.reload() == difference(added=5)
    near.wait_all_up()

    for side, daemon in enumerate(pair):
        daemon.config["pw"][0] = config.pw(side, "new", 12, count=5)
        assert daemon.reload() == difference(changed=5)
    near.wait_all_up()
    assert near.pw("new-0")["local_label"] == config.label(0, 12)

    del near.config["pw"][1]
    assert near.reload() == difference(removed=1, unchanged=BYSTANDERS + 5)
    near.ctl("show pw acme", expect=1)
    far.wait_pw(state="down", bfd={"failures": 0, "remote": {"state": "admin-down"}})


def test_a_port_and_a_peer_are_added_and_removed(lab, pair):
    # Twice, because a removed port must give its device back.
    for _ in range(2):
        for side, daemon in enumerate(pair):
            addresses = {"local_address": f"198.51.100.{1 + side}",
                         "address": f"198.51.100.{2 - side}"}
            daemon.config["port"].insert(0, config.port(side, lab.memif(side, "spare"), "spare"))
            daemon.config["peer"].insert(
                0, config.peer(side, "other", port="spare", bfd=config.timers(), **addresses))
            daemon.config["pw"].insert(0, config.pw(side, "new", 10, peer="other"))
            assert daemon.reload() == difference(added=1)
        for daemon in pair:
            daemon.wait_all_up()
            wait_for(daemon.summary, {"ports": {"up": 2}, "peers": {"total": 2, "bfd_up": 1}})

        for daemon in pair:
            for table in ("port", "peer", "pw"):
                del daemon.config[table][0]
            assert daemon.reload() == difference(removed=1)
            wait_for(daemon.summary, {"ports": {"total": 1}, "peers": {"total": 1, "bfd_total": 0}})


def test_refused_file_changes_nothing(pair):
    near, _ = pair
    near.config["pw"][0]["bfd"] = config.timers(500)
    near.config["pw"].append(config.pw(0, "new", 10, peer="nobody"))
    near.write_config()
    assert "nobody" in near.ctl("reload", expect=2).stderr

    near.config["pw"][-1]["peer"] = "stranger"
    near.write_config()
    near.signal(signal.SIGHUP)
    wait_for(near.log, lambda log: "stranger" in log)

    # This file is valid, and fails only when it is applied.
    near.config["pw"][-1]["peer"] = "far"
    near.config["port"].append(config.port(0, "linux:pwoam-absent", "spare"))
    near.write_config()
    refusal = near.ctl("reload", expect=None)
    assert refusal.returncode != 0 and "pwoam-absent" in refusal.stderr

    wait_for(near.summary, {"pw": {"total": BYSTANDERS + 1}, "ports": {"total": 1}})
    assert near.pw()["bfd"]["desired_tx_us"] == 100_000
