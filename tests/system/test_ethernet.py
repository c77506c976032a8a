# SPDX-License-Identifier: BSD-3-Clause
"""Ethernet circuits: carrier, link-loss forwarding and CFM (RFC 7023), between two real PEs."""

import contextlib
import signal
import types
from pathlib import Path

import pytest
from scapy.utils import RawPcapReader

from harness import config
from harness.ethernet import (AIS, CCM, INTERFACE_DOWN, INTERFACE_UP, LBM, LBR, MEP, Ce, ais, ccm,
                              cfm_frame)
from harness.wait import wait_for

pytestmark = pytest.mark.root

CAPTURE = Path(__file__).resolve().parents[2] / "../shared/captures/inet-cfm.pcap"
CIRCUITS = {
    "loss": {"port": "loss", "link_loss_forwarding": True},
    "plain": {"port": "trunk", "vlan": 9},
    "ccm": {"port": "trunk", "vlan": 10, "cfm": MEP},
    "ais": {"port": "trunk", "vlan": 11, "cfm": MEP | {"ccm": False}},
    "real": {"port": "whole", "cfm": MEP}}
PORTS = ("loss", "trunk", "whole")


@pytest.fixture(scope="module")
def sites(module_lab):
    def site(side):
        namespace = module_lab.namespace(quiet=True)
        ces = {port: Ce(module_lab, namespace, port) for port in PORTS}
        ces["trunk"].repeating = [ccm(vlan=10)]
        ces["whole"].repeating = [ccm()]
        settings = config.pe(side, module_lab.memif(side), [
            config.pw(side, name, number, ac=dict(circuit), cv=["bfd-raw-status"])
            for number, (name, circuit) in enumerate(CIRCUITS.items(), 1)])
        settings["port"] += map(config.circuit_port, PORTS)
        return types.SimpleNamespace(
            pe=module_lab.daemon(settings, namespace=namespace).start(), **ces)

    return site(0), site(1)


def wait_all_clear(sites):
    for site in sites:
        wait_for(site.pe.pws, {name: {"cause": None} for name in CIRCUITS})
        site.loss.wait_carrier(True)


@pytest.fixture(autouse=True)
def all_clear(sites):
    wait_all_clear(sites)
    yield
    wait_all_clear(sites)


def test_lost_carrier_hits_every_pw_of_the_port_and_reaches_the_far_customer(sites):
    near, far = sites
    near.trunk.pull()
    wait_for(near.pe.pws, {name: {"cause": "ac-carrier"} for name in ("plain", "ccm", "ais")})
    far.trunk.expect(CCM, vlan=10, interface=INTERFACE_DOWN)
    far.trunk.expect(AIS, vlan=11, level=4)
    near.trunk.plug()
    far.trunk.expect(CCM, vlan=10, interface=INTERFACE_UP, rdi=False)
    fields = ("vlan.id", "cfm.opcode", "cfm.md.level", "cfm.ccm.ma.ep.id",
              "cfm.maid.ma.name.string", "cfm.tlv.port.interface.value", "_ws.expert")
    lines = far.trunk.wire.run_tshark("cfm", "-Tfields", *[f"-e{field}" for field in fields])
    assert {" ".join(line.split()) for line in lines.splitlines()} == {
        "10 1 3 1 ma1 1", "10 1 3 1 ma1 2", "11 33 4"}


def test_link_loss_is_forwarded_and_two_pulled_cables_do_not_deadlock(sites):
    near, far = sites
    near.loss.pull()
    far.loss.wait_carrier(False)
    far.pe.wait_pw("loss", to_ac=["link-down"], states={"ac-forward": {"active": False}})
    far.loss.pull()
    near.loss.plug()
    far.pe.wait_pw("loss", oam={"ethernet": {"link_loss_forwarding": "waiting for carrier"}})
    far.pe.wait_pw("loss", cause="ac-carrier")
    near.loss.wait_carrier(False)
    far.loss.plug()


def test_the_customers_defects_cross_the_pw(sites):
    near, far = sites
    for frame, cause, far_hears in (
            (ccm(vlan=10, rdi=True), "cfm-rdi", {"rdi": True}),
            (ccm(vlan=10, interface=INTERFACE_DOWN), "cfm-interface-down",
             {"interface": INTERFACE_DOWN})):
        since = len(far.trunk.heard)
        near.trunk.repeating = [frame]
        near.pe.wait_pw("ccm", cause=cause)
        far.trunk.expect(CCM, since, vlan=10, **far_hears)
    near.trunk.repeating = [ccm(vlan=10), ccm(vlan=10, association=b"\x1b", period=3),
                            ais(vlan=11, period=3)]
    near.pe.wait_pw("ccm", cause="cfm-mismatch",
                    oam={"cfm": {"mismatch": lambda words: "not md1/ma1" in words}})
    near.pe.wait_pw("ais", cause="cfm-ais")
    near.trunk.expect(CCM, 0, vlan=10, rdi=True)
    near.trunk.repeating = [ccm(vlan=10)]


def test_a_captured_ccm_is_accepted_and_a_loopback_answered(sites):
    if not CAPTURE.exists():
        pytest.skip(f"there is no {CAPTURE}")
    near, _ = sites
    with contextlib.closing(RawPcapReader(str(CAPTURE))) as capture:
        near.whole.repeating = [frame for frame, _ in capture]
    near.pe.wait_pw("real", cause=None, oam={"cfm": {"remote_mac": "00:01:22:33:44:bb"}})
    near.whole.expect(CCM, 0, level=3, period=4, rdi=False, interface=INTERFACE_UP)
    request = cfm_frame(LBM, b"1234\x03\x00\x02hi\0", offset=4)
    near.whole.send(request)
    reply = near.whole.expect(LBR, 0).frame
    assert (reply[:6], reply[16:]) == (request[6:12], request[16:])


def test_only_higher_levels_cross_the_pw_and_a_flood_is_policed(sites):
    near, far = sites
    near.trunk.send(ccm(vlan=10, level=5))
    far.trunk.expect(CCM, 0, vlan=10, level=5)
    with near.pe.dropping({"cfm-level": 1, "bad-cfm": 1}):
        near.trunk.send(ais(vlan=11, level=2))
        near.trunk.send(ccm(vlan=11, period=0))

    circuit = near.pe.config["pw"][3]["ac"]
    circuit["cfm"] = circuit["cfm"] | {"level": 1}
    near.pe.reload()
    with far.pe.dropping({"cfm-level": 1}):
        near.trunk.send(ais(vlan=11, level=3))

    for _ in range(500):
        far.trunk.send(cfm_frame(LBM, bytes(5), offset=4, vlan=11))
    wait_for(far.pe.drops, {"policed-cfm": lambda count: count > 0})
    assert far.pe.pw("ccm")["cause"] is None


def test_a_held_link_is_released_by_reload_exit_and_the_start_after_a_kill(sites):
    near, far = sites
    circuit = far.pe.config["pw"][0]["ac"]
    near.loss.pull()
    for forwards in (True, False, True):
        circuit["link_loss_forwarding"] = forwards
        far.pe.reload()
        far.loss.wait_carrier(not forwards)
    far.pe.stop()
    far.loss.wait_carrier(True)
    far.pe.start()
    far.loss.wait_carrier(False)
    far.pe.stop(signal.SIGKILL)
    near.loss.plug()
    far.pe.start()
