# SPDX-License-Identifier: BSD-3-Clause
"""The checks other than a PW's own BFD as causes of defects; hold-down and dampening."""

import signal
import time

import pytest

from harness import config
from harness.frame_relay import FrameRelayCe
from harness.lab import bring_up
from harness.wait import wait_for

HOLD_DOWN_S = 2
DLCIS = {"sbfd": 100, "ping": 101, "unchecked": 102, "held": 103, "damped": 104}


def pws(side):
    sbfd = config.timers(discriminator=1 + side, target=2 - side)
    ping = {"type": "icmp", "interval": "100ms", "timeout": "500ms", "loss_threshold": 5}
    checks = {"sbfd": {"cv": ["sbfd-udp"], "sbfd": sbfd},
              "ping": {"cv": ["icmp-ping"], "ping": ping},
              "held": {"hold_down": f"{HOLD_DOWN_S}s"},
              "damped": {"dampening": {"half_life": "2s", "suppress": 2, "max_suppress": "4s"}}}
    tables = [config.pw(side, name, dlci, type="frame-relay", ac={"link": "fr0", "dlci": dlci},
                        **{"cv": ["icmp-ping"], **checks.get(name, {})})
              for name, dlci in DLCIS.items()]
    for table in tables:
        del table["bfd"]
    return tables


@pytest.fixture(scope="module")
def shared_pair(module_lab):
    daemons = module_lab.pair(pws)
    ce = module_lab.enter_context(FrameRelayCe())
    daemons[0].config["link"] = [ce.link_table()]
    for table in daemons[1].config["pw"]:
        del table["ac"]
    for daemon in daemons:
        daemon.config["peer"][0]["bfd"] = config.timers()
    return *bring_up(*daemons), ce


@pytest.fixture
def pair(shared_pair):
    near, _, ce = shared_pair
    near.wait_all_up()
    for dlci in DLCIS.values():
        ce.wait_active(dlci)
    return shared_pair


def test_lost_sbfd_and_ping_turn_the_dlci_inactive(pair):
    near, far, ce = pair
    for name in ("sbfd", "ping"):
        near.wait_pw(name, verified=True)
        far.ask(f"fault pw {name} drop-tx")
    for name in ("sbfd", "ping"):
        near.wait_pw(name, defects=["pw-forward"], cause=f"{name}-lost")
        ce.wait_active(DLCIS[name], False)
        assert ce.is_active(DLCIS["unchecked"])
        far.ask(f"fault clear {name}")
        ce.wait_active(DLCIS[name])


def test_hold_down_prolongs_a_cause(pair):
    near, _, _ = pair
    near.ask("fault ac held forward")
    near.wait_pw("held", defects=["ac-forward"], held_until=None)
    repaired = time.monotonic()
    near.ask("fault clear held")
    near.wait_pw("held", defects=["ac-forward"], held_until=bool, to_peer={"status": 0x02},
                 states={"ac-forward": {"causes": lambda causes: causes[0]["held"]}})
    near.wait_pw("held", state="up", held_until=None, to_peer={"status": 0})
    assert time.monotonic() - repaired >= HOLD_DOWN_S


def test_dampening_holds_only_a_pw_that_flaps(pair):
    near, _, _ = pair

    def flap():
        near.ask("fault ac damped forward")
        near.ask("fault clear damped")
        return near.pw("damped")

    assert flap()["state"] == "up"
    wait_for(flap, {"dampened": True, "defects": ["ac-forward"]})
    near.wait_pw("damped", state="up", dampened=False)


def test_peers_ip_bfd_speaks_for_pws_without_a_check(pair):
    near, far, ce = pair
    far.signal(signal.SIGSTOP)
    near.wait_pw("unchecked", defects=["pw-forward"], cause="ip-bfd-lost",
                 location="core towards us")
    ce.wait_active(DLCIS["unchecked"], False)
    alarm, = near.ask("show defects")["alarms"]
    assert (alarm["subject"], alarm["pws"]) == ("far", len(DLCIS))

    far.signal(signal.SIGCONT)
    ce.wait_active(DLCIS["unchecked"])
    far.wait_pw("unchecked", state="up")
