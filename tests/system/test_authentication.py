# SPDX-License-Identifier: BSD-3-Clause
"""BFD authentication (RFC 5880 section 6.7) against BIRD, which has one session per link."""

import pytest

from harness import config
from harness.lab import bring_up, join
from harness.peer import Wire
from harness.routers import MULTIPLIER, BirdProcess
from harness.wait import wait_for

# Ours and BIRD's name for authentication types 1 to 5.
TYPES = {"password": "simple", "md5": "keyed md5", "meticulous-md5": "meticulous keyed md5",
         "sha1": "keyed sha1", "meticulous-sha1": "meticulous keyed sha1"}
LINKS = {f"{prefix}{number}": kind for prefix in ("good", "wrong")
         for number, kind in enumerate(TYPES, 1)}
GOOD = [name for name in LINKS if name.startswith("good")]
WRONG = [name for name in LINKS if name.startswith("wrong")]
SECRETS = {1: "first secret", 2: "sixteen bytes ok"}


def address(name, side):
    return f"198.51.100.{4 * list(LINKS).index(name) + 1 + side}"


def keychain(name, kind, ids, send_key):
    return {"name": name, "send_key": send_key,
            "keys": [{"id": key, "type": kind, "secret": SECRETS[key]} for key in ids]}


def keychains(ids, send_key):
    return [keychain(name, kind, ids, send_key) for name, kind in LINKS.items()]


def bird_settings(ids):
    """BIRD sends with the first key."""
    def link(name, kind):
        secrets = {key: SECRETS[key].upper() if name in WRONG else SECRETS[key] for key in ids}
        passwords = "".join(f'password "{secrets[key]}" {{ id {key}; }};' for key in ids)
        return (f'interface "{name}" {{ interval 100 ms; multiplier {MULTIPLIER}; '
                f"authentication {TYPES[kind]}; {passwords} }};"
                f'neighbor {address(name, 0)} dev "{name}";\n')

    return "".join(link(name, kind) for name, kind in LINKS.items())


def sessions(daemon):
    return {row["name"]: row for row in daemon.ask("show bfd")["sessions"]}


def stays_up(daemon, names):
    """For longer than either end's detection time."""
    def accepted():
        return daemon.ask("show counters")["packets"]["bfd-rx"]

    goal = accepted() + 15 * len(names)
    wait_for(accepted, lambda count: count >= goal)
    rows = sessions(daemon)
    assert {name: (rows[name]["state"], rows[name]["down_events"]) for name in names} == {
        name: ("up", 0) for name in names}


@pytest.mark.root
def test_every_type_a_key_change_and_a_wrong_key(lab):
    near, far = lab.namespace(quiet=True), lab.namespace(quiet=True)
    settings = {"node": {"router_id": config.ADDRESSES[0]}, "keychain": keychains([1], 1),
                "port": [], "peer": []}
    for name in LINKS:
        join(near, far, name, macs=config.MACS)
        for side, namespace in enumerate((near, far)):
            namespace.ip(f"address add {address(name, side)}/30 dev {name}")
        settings["port"].append(config.port(0, f"linux:{name}", name))
        settings["peer"].append(config.peer(
            0, name, port=name, local_address=address(name, 0), address=address(name, 1),
            bfd=config.timers(keychain=name)))
    wire = Wire(lab, far, "good5")
    daemon = lab.daemon(settings, namespace=near).start()
    bird = BirdProcess(lab, far, bird_settings([1]))
    for name in GOOD:
        wait_for(lambda: bird.view_of(address(name, 0)), {"up": True})
        wait_for(lambda: daemon.session(name), {"state": "up", "keychain": name, "polling": False,
                                                "detection_time_us": MULTIPLIER * 100_000})

    bird.configure(bird_settings([1, 2]))
    settings["keychain"] = keychains([1, 2], send_key=2)
    daemon.reload()
    stays_up(daemon, GOOD)
    bird.configure(bird_settings([2]))
    settings["keychain"] = keychains([2], send_key=2)
    daemon.reload()
    stays_up(daemon, GOOD)

    for name in WRONG:
        session = daemon.session(name)
        assert (session["state"], session["remote"], session["down_events"]) == ("down", None, 0)
        assert not bird.view_of(address(name, 0))["up"]
    assert daemon.drops()["bfd-authentication"] >= len(WRONG)
    assert wire.tshark("bfd && !icmp", "bfd.auth.type", "bfd.auth.len", "bfd.auth.key",
                       "_ws.malformed") == {("5", "28", "1", ""), ("5", "28", "2", "")}
    shown = daemon.log() + daemon.ctl("show bfd").stdout + str(sessions(daemon))
    assert not any(secret in shown for secret in SECRETS.values())


def test_key_change_on_pws_drops_no_session(lab):
    daemons = lab.pair(lambda side: [
        config.pw(side, name, number, cv=["bfd-udp" if number % 2 else "bfd-raw"],
                  bfd=config.timers(keychain=name)) for number, name in enumerate(GOOD, 1)])
    for daemon in daemons:
        daemon.config["keychain"] = keychains([1], 1)
    bring_up(*daemons)
    for ids, send_key in [([1, 2], 1), ([1, 2], 2), ([2], 2)]:
        for daemon in daemons:
            daemon.config["keychain"] = keychains(ids, send_key)
            daemon.reload()
    for daemon in daemons:
        stays_up(daemon, GOOD)
