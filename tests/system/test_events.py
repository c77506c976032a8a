# SPDX-License-Identifier: BSD-3-Clause
"""Events, histories, subscriptions and cleared counters."""

import json
import signal
import sys

import pytest

from harness import config
from harness.lab import bring_up
from harness.process import PWOAMCTL, REPOSITORY
from harness.rpc import Rpc
from harness.wait import wait_for


def looped(lab, **keys):
    settings = config.looped_pe()
    settings["pw"][0].update(keys)
    daemon = lab.daemon(settings).start()
    wait_for(daemon.summary, {"pw": {"up": keys.get("count", 1)}})
    return daemon


def happenings(daemon, options=""):
    return [(each["kind"], each["name"], each["state"])
            for each in daemon.ask(f"show events {options}")["events"]]


def test_events_and_history_give_causes_in_order(lab):
    daemon = looped(lab)
    assert [each["state"] for each in daemon.pw()["history"]] == ["up"]
    assert happenings(daemon, "kind pw") == [("pw", "acme", "up")]
    daemon.script(["fault ac acme forward", "fault clear acme", "reload"])
    assert happenings(daemon)[-5:] == [
        ("fault", "acme", "set"), ("pw", "acme", "down"), ("fault", "acme", "cleared"),
        ("pw", "acme", "up"), ("config", "", "reloaded")]
    history = daemon.ask("show history acme")["history"]
    assert [(each["state"], each["defects"]) for each in history] == [
        ("up", []), ("down", ["ac-forward"]), ("up", [])]
    assert history[0]["time"] < history[1]["time"] < history[2]["time"]
    for command in ("show history acme", "show pw acme", "show events"):
        text = daemon.ctl(command).stdout
        assert history[1]["reason"][:20] in text and max(map(len, text.splitlines())) <= 80

    daemon.script(["fault ac acme reverse", "fault clear acme"] * 10)
    assert daemon.pw()["flaps"] == 11 and len(daemon.pw()["history"]) == 8
    assert "positive integer" in daemon.ctl("show events count 0", expect=2).stderr
    assert "no pseudowire" in daemon.ctl("show history nobody", expect=1).stderr


def test_carrier_and_peer_bfd_are_events(lab):
    near, far = lab.pair()
    for daemon in (near, far):
        daemon.config["peer"][0]["bfd"] = config.timers()
    bring_up(near, far)
    far.stop(signal.SIGKILL)
    wait_for(lambda: set(happenings(near)), lambda seen: seen >= {
        ("port", "core", "up"), ("bfd", "far", "up"), ("port", "core", "down"),
        ("bfd", "far", "down"), ("alarm", "core", "raised"), ("pw", "acme", "down")})


@pytest.mark.root
@pytest.mark.parametrize("protocol, psn", [("ldp", "mpls"), ("l2tp", "l2tp-udp")])
def test_signalling_sessions_are_events(lab, protocol, psn):
    daemons = []
    for side in (0, 1):
        settings = config.pe(side, lab.memif(side), [config.signalled_pw("acme", 1, protocol)])
        settings["peer"] = [config.routed_peer(side, psn=psn)]
        daemons.append(lab.daemon(settings, namespace=lab.namespace()))
    near, _ = bring_up(*daemons)
    assert happenings(near, f"kind {protocol}")[-1] == (protocol, "far", "up")
    assert (near.pw()["flaps"], len(near.pw()["history"])) == (0, 1)
    near.ask(f"clear {protocol} far")
    wait_for(lambda: happenings(near, f"kind {protocol}"),
             lambda seen: (protocol, "far", "down") in seen[seen.index((protocol, "far", "up")):])
    near.wait_pw(flaps=1)


def test_monitor_and_the_example_stream(lab):
    daemon = looped(lab)
    shell = [PWOAMCTL, "--socket", daemon.socket]
    text = lab.process("text", [*shell, "monitor"])
    one = lab.process("one", [*shell, *"--json monitor match ac* kind pw count 1".split()])
    for monitor in (text, one):
        wait_for(monitor.log, lambda log: "Waiting" in log)
    daemon.ask("fault ac acme forward")
    example = lab.process("watch", [sys.executable, REPOSITORY / "examples/watch.py",
                                    daemon.socket])
    wait_for(example.log, lambda log: "pw 'acme' is down" in log)
    daemon.ask("fault clear acme")
    wait_for(example.log, lambda log: "pw 'acme' up: 'verified by BFD'" in log)
    wait_for(text.log, lambda log: "verified by BFD" in log)
    assert text.stop(signal.SIGINT) == 0
    assert wait_for(one.child.poll, lambda code: code is not None) == 0
    assert json.loads(one.log().splitlines()[-1])["defects"] == ["ac-forward"]


def test_a_storm_hides_no_cause_and_a_stuck_subscriber_learns_what_it_lost(lab):
    daemon = looped(lab, count=4000, bfd=config.timers(1000))
    stuck, dead = Rpc(lab, daemon), Rpc(lab, daemon)
    seen = stuck.call("subscribe")["sequence"]
    dead.call("subscribe")
    for state, up in [("down", 0), ("up", 4000)] * 2:
        daemon.ask(f"tunnel far {state}")
        wait_for(daemon.summary, {"pw": {"up": up}})
        dead.close()
    assert [each[2] for each in happenings(daemon) if each[0] == "tunnel"] == ["down", "up"] * 2
    assert "more, not shown" in daemon.ctl("show events").stdout

    last = daemon.ask("show events count 1")["events"][0]["sequence"]
    lost = reports = 0
    while seen < last:
        message = stuck.read()
        news = message["params"]
        if message["method"] == "events.lost":
            lost += news["count"]
            seen += news["count"]
        else:
            seen += 1
            assert news["sequence"] == seen
            reports += news["kind"] == "tunnel"
    assert lost > 0 and reports == 4


def test_subscribers_that_leave_free_their_places(lab):
    daemon = looped(lab)
    for _ in range(200):  # more than the limit of clients
        rpc = Rpc(lab, daemon)
        rpc.call("subscribe")
        rpc.close()
    batch = Rpc(lab, daemon).exchange([{"jsonrpc": "2.0", "id": 1, "method": "subscribe"}])
    assert "batch" in batch[0]["error"]["message"]


def test_clear_counters(lab):
    daemon = looped(lab)
    daemon.ask("fault pw acme drop-tx")
    daemon.wait_pw(state="down", bfd={"rx_packets": lambda count: count > 0})
    assert daemon.ask("show counters")["cleared"] is None
    assert daemon.ask("show ports")["ports"][0]["rx_packets"] > 0
    cleared = daemon.ask("clear counters")["cleared"]
    counters = daemon.ask("show counters")
    assert (counters["cleared"], counters["packets"]["bfd-rx"]) == (cleared, 0)
    assert daemon.ask("show ports")["ports"][0]["rx_packets"] == 0
    assert daemon.pw()["bfd"]["rx_packets"] == 0
    assert daemon.summary()["bfd"]["down_events"] == 1
    daemon.ask("fault clear acme")
    daemon.wait_pw(state="up", bfd={"rx_packets": lambda count: count > 0})
    assert daemon.ask("show counters")["packets"]["bfd-rx"] > 0
