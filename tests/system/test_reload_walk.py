# SPDX-License-Identifier: BSD-3-Clause
"""Any series of reloads and commits ends in the same state as a fresh start.

One daemon walks through seeded random configurations. PWOAM_WALK="FIRST_SEED WALKS" in the
environment searches further.
"""

import copy
import os
import random
import tomllib

import pytest

from harness import config
from harness.rpc import Rpc
from harness.wait import wait_for
from harness.walk import Site, Walk, refused_variant

FIRST_SEED, WALKS = map(int, os.environ.get("PWOAM_WALK", "1 1").split())
STEPS = 40
PROBES = 100  # far more than a PW that is shut down sends to its own label

# What tells of the past, or is chosen at random.
HISTORY = {"since", "flaps", "history", "uptime_s", "counters", "down_events", "failures",
           "last_detection_us", "diagnostic", "diagnostic_name", "discriminator", "rx_packets",
           "tx_packets", "rx_missed", "tx_errors", "sent", "received", "acknowledged"}
OF_THE_SITE = ("device", "local", "remote", "address", "local_address")


def flatten(value, path):
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {path: value}
    return {leaf: content for key, item in value.items()
            if key not in HISTORY and not str(key).endswith(("_rx", "_tx"))
            for leaf, content in flatten(item, f"{path}.{key}").items()}


def state(rpc):
    names = rpc.names()
    answers = {method: rpc.call(method) for method in (
        "show.summary", "show.ports", "show.links", "list.bfd", "list.ac", "list.defects")}
    answers |= {f"pw {name}": rpc.call("show.pw", name=name) for name in names}
    answers["order"] = names
    answers["sessions"] = [worker["sessions"] for worker in rpc.call("show.workers")["workers"]]
    answers["config"] = tomllib.loads(rpc.call("config.show")["text"])
    tables = [*answers["show.ports"]["ports"], *answers["show.links"]["links"],
              *(table for kind in ("port", "link", "peer") for table in answers["config"][kind])]
    for table in tables:
        for key in OF_THE_SITE:
            table.pop(key, None)
    return flatten(answers, "")


def differences(walked, fresh):
    left, right = state(walked), state(fresh)
    return {key: {"walked": left.get(key), "fresh": right.get(key)}
            for key in sorted(left.keys() | right.keys())
            if left.get(key, ...) != right.get(key, ...)}


def dotted(table, prefix=""):
    return {leaf: content for key, value in table.items() for leaf, content in (
        dotted(value, f"{prefix}{key}.") if isinstance(value, dict)
        else {prefix + key: value}).items()}


def commit(rpc, old, new):
    """Replaces the peers, templates and PWs through the candidate."""
    for kind in "pw", "template", "peer":
        for table in old[kind]:
            rpc.call("config.delete", kind=kind, name=table["name"])
    for kind in "peer", "template", "pw":
        for table in new[kind]:
            settings = dotted(table)
            rpc.call("config.add", kind=kind, name=settings.pop("name"), settings=settings)
    rpc.call("config.commit")


def load(daemon, rpc, settings):
    daemon.config = settings
    daemon.write_config()
    return rpc.ask("reload")


def wait_in_service(rpc, walk):
    def down():
        return [(pw["name"], pw["reason"]) for pw in rpc.call("list.pw", state="down")["pws"]
                if pw["name"] in expected]

    expected = walk.in_service()
    wait_for(down, [])
    for pw in rpc.call("list.pw")["pws"]:
        if pw["name"] in expected and "icmp-ping" in pw["cv"]:
            assert rpc.call("ping", name=pw["name"], type="icmp", count=1,
                            timeout_us=10_000_000)["received"] == 1, pw


def assert_unknown(daemon, rpc, labels):
    """A PW sends pings to each label in turn; the worker must know none of them."""
    def unknown():
        return rpc.call("show.counters")["drops"]["unknown-label"]

    settings = copy.deepcopy(daemon.config)
    settings["port"].append(config.port(0, "loopback", "probe"))
    settings["peer"].append(config.peer(0, "probe", address="203.0.113.1", port="probe",
                                        next_hop_mac=config.MACS[0]))
    settings["pw"] += [{"name": f"probe-{label}", "peer": "probe", "id": label, "cv": ["icmp-ping"],
                        "local_label": 900_000 + label, "remote_label": label} for label in labels]
    assert "result" in load(daemon, rpc, settings)
    for label in labels:
        goal = unknown() + PROBES
        rpc.call("ping", name=f"probe-{label}", type="icmp", count=PROBES, interval_us=1000,
                 timeout_us=1000)
        wait_for(unknown, lambda count: count >= goal)


class Walker:
    """A daemon that follows the walk."""

    def __init__(self, lab, walk, name, side=None):
        self.walk, self.site = walk, Site(lab, side)
        self.daemon = lab.daemon(walk.settings(self.site), name).start()
        self.rpc = Rpc(lab, self.daemon)

    def follow(self):
        chance = self.walk.chance
        old, new = self.daemon.config, self.walk.settings(self.site)
        if chance.random() < 0.2:
            assert "error" in load(self.daemon, self.rpc, refused_variant(chance, new))
        if chance.random() < 0.3 and all(old[kind] == new[kind]
                                         for kind in ("node", "port", "link", "keychain")):
            commit(self.rpc, old, new)
            self.daemon.config = new
        else:
            assert load(self.daemon, self.rpc, new).get("error") is None


def wander(walk, *walkers):
    """Most steps hit PWs that are still starting; some wait until all are up."""
    for step in range(STEPS):
        walk.step()
        for walker in walkers:
            walker.follow()
        if step % 16 == 0:
            wait_in_service(walkers[0].rpc, walk)


def assert_alike(walked, fresh):
    for walker in walked, fresh:
        wait_in_service(walker.rpc, walker.walk)
    wait_for(lambda: differences(walked.rpc, fresh.rpc), lambda found: not found)
    assert_unknown(walked.daemon, walked.rpc, walked.walk.former_labels())


@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + WALKS))
def test_a_walk_ends_as_a_fresh_start_does(lab, seed):
    walk = Walk(random.Random(seed))
    walked = Walker(lab, walk, "walked")
    wander(walk, walked)
    assert_alike(walked, Walker(lab, walk, "fresh"))


@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + WALKS))
def test_after_a_walk_a_fresh_peer_meets_its_twin(lab, seed):
    """A stale setting in a worker could agree with itself on loopback, but not with this peer."""
    walk = Walk(random.Random(f"with a peer {seed}"))
    walked, far = Walker(lab, walk, "walked", 0), Walker(lab, walk, "far", 1)
    wander(walk, walked, far)
    far.daemon.stop()
    assert_alike(walked, Walker(lab, walk, "fresh", 1))
