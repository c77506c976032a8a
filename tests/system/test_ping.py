# SPDX-License-Identifier: BSD-3-Clause
"""`ping` between two daemons: its output, a cross-wired pair, and periodic pings."""

import re

import pytest

from harness import config
from harness.pings import EGRESS, OTHER_LABEL

PINGS = ["icmp-ping", "lsp-ping"]
QUICKLY = "interval 10ms timeout 10s"


def periodic(kind):
    return {"type": kind, "interval": "100ms", "timeout": "500ms", "loss_threshold": 5}


def pws(side):
    def without_bfd(name, pw_id, **keys):
        table = config.pw(side, name, pw_id, cv=PINGS, **keys)
        del table["bfd"]
        return table

    def crossed(name, pw_id, other_id):
        """Side 1 has the labels of the other PW."""
        labels = {"local_label": config.label(1, other_id),
                  "remote_label": config.label(0, other_id)} if side else {}
        return config.pw(side, name, pw_id, cv=[*PINGS, "bfd-raw"], **labels)

    sbfd = {"discriminator": 7 + side, "target": 8 - side, "continuous": False}
    return [config.pw(side, cv=[*PINGS, "bfd-raw", "sbfd-raw"], sbfd=sbfd),
            config.pw(side, "bfd-only", 2), without_bfd("broken", 3),
            crossed("red", 4, 5), crossed("blue", 5, 4),
            without_bfd("by-icmp", 6, ping=periodic("icmp")),
            without_bfd("by-lsp", 7, ping=periodic("lsp"))]


@pytest.fixture(scope="module")
def pair(module_lab):
    near, far = [daemon.start() for daemon in module_lab.pair(pws)]
    near.wait_pw(state="up")
    far.ask("fault pw broken drop-rx")
    return near, far


@pytest.mark.parametrize("kind", ["icmp", "lsp", "sbfd"])
def test_json_adds_up(pair, kind):
    result = pair[0].ask(f"ping acme {kind} count 4 {QUICKLY}")
    assert [result[key] for key in ("name", "type", "sent", "received", "loss_percent")] == [
        "acme", kind, 4, 4, 0]
    assert [probe["result"] for probe in result["probes"]] == ["ok"] * 4
    times = [probe["rtt_us"] for probe in result["probes"]]
    assert min(times) > 0
    assert [result[f"rtt_{which}_us"] for which in ("min", "avg", "max")] == pytest.approx(
        [min(times), sum(times) / 4, max(times)], abs=1)


def test_text_has_each_reply_then_loss_and_times(pair):
    text = pair[0].ctl(f"ping acme count 3 {QUICKLY}").stdout
    assert len(re.findall(r"^.*seq.*\d ?[mu]s", text, re.MULTILINE)) == 3
    assert re.search(r"3 sent, 3 received, 0(\.0)?% loss", text)
    assert "min/avg/max" in text


def test_loss_exits_with_1(pair):
    command = "ping broken icmp count 2 interval 10ms timeout 100ms"
    assert re.search(r"2 sent, 0 received, 100(\.0)?% loss", pair[0].ctl(command, expect=1).stdout)
    result = pair[0].ask(command, expect=1)
    assert (result["received"], result["rtt_avg_us"]) == (0, None)
    assert [probe["result"] for probe in result["probes"]] == ["timeout"] * 2


@pytest.mark.parametrize("command, code, named", [
    ("ping absent", 1, "absent"),
    ("ping bfd-only lsp", 1, "lsp-ping is not in use"),
    ("ping acme flows 4", 1, "offset"),
    ("ping acme count 0", 2, "count"),
    ("ping acme tc 8", 2, "tc"),
    ("ping acme lsp reply-mode 5", 2, "1 to 4")])
def test_refusal_names_its_cause(pair, command, code, named):
    assert named in pair[0].ctl(command, expect=code).stderr


def test_only_lsp_ping_finds_a_cross_wired_pair(pair):
    for daemon in pair:
        for name in ("red", "blue"):
            daemon.wait_pw(name, bfd={"state": "up"})
            daemon.ask(f"ping {name} icmp count 1 {QUICKLY}")
            probe, = daemon.ask(f"ping {name} lsp count 1 {QUICKLY}", expect=1)["probes"]
            assert (probe["result"], probe["return_code"]) == ("error", OTHER_LABEL)
            assert probe["detail"] in daemon.ctl(f"ping {name} lsp count 1 {QUICKLY}", 1).stdout
        assert daemon.ask(f"ping acme lsp count 1 {QUICKLY}")["probes"][0]["return_code"] == EGRESS


@pytest.mark.parametrize("name", ["by-icmp", "by-lsp"])
def test_periodic_ping_raises_and_clears_a_defect(pair, name):
    near, far = pair
    near.wait_pw(name, state="up", verified=True, defects=[])
    far.ask(f"fault pw {name} drop-tx")
    shown = near.wait_pw(name, state="down", verified=False, defects=["pw-forward"])
    assert "ping" in shown["reason"]
    far.ask(f"fault clear {name}")
    near.wait_pw(name, state="up", verified=True, defects=[])
