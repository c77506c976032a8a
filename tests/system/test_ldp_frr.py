# SPDX-License-Identifier: BSD-3-Clause
"""LDP against FRR's ldpd, whose own `show` confirms what we signalled."""

import signal

import pytest

from harness import config
from harness.lab import INTERFACE
from harness.ldpd import Ldpd, is_label
from harness.peer import Wire
from harness.wait import wait_for

pytestmark = pytest.mark.root

PASSWORD = "between-us"
NOT_FORWARDING = 0x01
# name: (our keys, FRR's lines for the l2vpn, and for the pseudowire)
PWS = {"acme": ({"group_id": 7}, [], []),
       "strict": ({"require_vccv": True}, [], []),
       "jumbo": ({}, ["mtu 9000"], []),
       "they-refuse-cw": ({}, [], ["control-word exclude"]),
       "we-refuse-cw": ({"control_word": False}, [], []),
       "no-status": ({}, [], ["pw-status disable"]),
       "tagged": ({"type": "ethernet-tagged"}, ["vc type ethernet-tagged"], [])}
IDS = {name: number for number, name in enumerate(PWS, 1)}


class Link:
    """The end with the higher address is the active one (RFC 5036 section 2.5.2)."""

    def __init__(self, lab, role, ours=None, theirs=None):
        self.role, self.md5 = role, bool(ours)
        side = int(role == "active")
        self.namespaces = lab.veth()
        for namespace, address in zip(self.namespaces, config.ADDRESSES):
            namespace.add_address(address, INTERFACE)
        self.address = config.ADDRESSES[side]
        self.wire = Wire(lab, self.namespaces[1 - side], both_ways=True)
        settings = config.pe(side, f"linux:{INTERFACE}", [
            config.signalled_pw(name, IDS[name], **keys) for name, (keys, *_) in PWS.items()],
            label_range=[5000, 5999])
        settings["peer"] = [config.routed_peer(side, ldp={"password": ours} if ours else {})]
        self.daemon = lab.daemon(settings, namespace=self.namespaces[side]).start()
        self.frr = Ldpd(lab, self.namespaces[1 - side], config.ADDRESSES[1 - side], self.address,
                        {IDS[name]: lines for name, (_, *lines) in PWS.items()}, theirs)

    def agree_on(self, name, **as_frr_sees_it):
        """Waits until the PW is up and each end holds the label that the other one chose."""
        shown = self.daemon.wait_pw(name, state="up", signalled=True)
        assert 5000 <= shown["local_label"] <= 5999
        binding = self.frr.wait_binding(IDS[name], remoteLabel=shown["local_label"],
                                        **as_frr_sees_it)
        assert shown["remote_label"] == binding["localLabel"]
        wait_for(lambda: self.frr.show("l2vpn atom vc"), {f"mpw{IDS[name]}": {"status": "up"}})
        return shown

    def assert_well_formed(self):
        ours = self.wire.dissect(f"ldp && ip.src == {self.address} && !icmp")
        assert ours.complaints() == []
        return ours.numbers("ldp.msg.type")


@pytest.fixture(scope="module")
def link(module_lab):
    return Link(module_lab, "passive")


@pytest.mark.parametrize("role, password, restarted", [
    ("active", None, "pwoamd"), ("active", PASSWORD, "ldpd"),
    ("passive", None, "ldpd"), ("passive", PASSWORD, "pwoamd")])
def test_session_and_labels_and_again_after_a_restart(lab, role, password, restarted):
    link = Link(lab, role, password, password)
    daemon, frr = link.daemon, link.frr
    link.agree_on("acme", remoteControlWord=1, remoteVcType="Ethernet", remoteGroupID=7,
                  remoteIfMtu=1500)
    wait_for(lambda: daemon.signalling("ldp"), {
        "state": "operational", "role": role, "md5": link.md5, "lsr_id": frr.local,
        "pws": len(PWS), "resets": 0})
    neighbor = frr.neighbor()
    assert (neighbor["tcpLocalPort"] == 646) == (role == "active")
    assert ("MD5" in neighbor["authentication"]) == link.md5

    if restarted == "ldpd":
        frr.stop()
        assert "LDP" in daemon.wait_pw(state="down", signalled=False, remote_label=None)["reason"]
        frr.start()
    else:
        daemon.stop(signal.SIGKILL if password else signal.SIGTERM)
        frr.wait_binding(IDS["acme"], remoteLabel="unassigned")
        daemon.start()
    link.agree_on("acme")
    assert PASSWORD not in daemon.log() + daemon.ctl("--json show ldp").stdout


def test_wrong_password_never_comes_up(lab):
    link = Link(lab, "active", "not-" + PASSWORD, PASSWORD)
    wait_for(lambda: link.frr.namespace.counter("TcpExtTCPMD5Failure") >= 2)
    assert link.daemon.signalling("ldp")["state"] != "operational"
    assert link.daemon.summary()["pw"]["signalled"] == 0
    assert (link.frr.neighbor() or {}).get("state") != "OPERATIONAL"

    link.daemon.config["peer"][0]["ldp"]["password"] = PASSWORD
    link.daemon.reload()
    link.agree_on("acme")


def test_peer_without_vccv_gives_an_unverified_pw(link):
    shown = link.agree_on("acme")
    assert [shown[key] for key in ("verified", "cc", "cv", "bfd")] == [False, None, [], None]
    assert shown["vccv"]["received"] is None and "VCCV" in shown["vccv"]["note"]
    link.agree_on("tagged", remoteVcType=lambda name: "tagged" in name.lower())


def test_require_vccv_keeps_it_down(link):
    link.daemon.wait_pw("strict", state="down", remote_label=is_label,
                        reason=lambda text: "VCCV" in text)


def test_mtu_mismatch(link):
    link.daemon.wait_pw("jumbo", state="down", reason="MTU mismatch: local 1500, remote 9000")
    link.frr.wait_binding(IDS["jumbo"], remoteIfMtu=1500,
                          lastFailureReason="mtu mismatch between peers")


@pytest.mark.parametrize("name", ["they-refuse-cw", "we-refuse-cw"])
def test_control_word_mismatch_ends_without_one(link, name):
    link.frr.wait_binding(IDS[name], remoteControlWord=0)
    assert link.agree_on(name)["control_word"] is False


def test_withdrawal_by_either_side(link):
    daemon, frr, pw_id = link.daemon, link.frr, IDS["acme"]
    first = link.agree_on("acme")
    frr.configure(f"no l2vpn vpn{pw_id} type vpls")
    daemon.wait_pw(state="down", signalled=False, remote_label=None)
    frr.configure(*frr.pw_lines(pw_id))
    link.agree_on("acme")

    table = daemon.config["pw"].pop(0)
    daemon.reload()
    frr.wait_binding(pw_id, remoteLabel="unassigned")
    daemon.config["pw"].insert(0, table)
    daemon.reload()
    assert link.agree_on("acme")["local_label"] != first["local_label"]
    assert daemon.signalling("ldp")["resets"] == 0


def test_frr_learns_of_our_faults(link):
    link.agree_on("acme")
    link.agree_on("no-status")
    link.daemon.ctl("tunnel far down tx")
    link.frr.wait_binding(IDS["acme"], remoteLabel=is_label,
                          lastFailureReason="remote not forwarding")
    link.frr.wait_binding(IDS["no-status"], remoteLabel="unassigned")
    link.daemon.ctl("tunnel far up")
    link.agree_on("acme")
    link.agree_on("no-status")


def test_status_by_notification_or_by_withdrawal(link):
    """Last of those that share the link: it leaves FRR not forwarding."""
    assert link.agree_on("acme")["remote"]["status"] == 0
    assert link.agree_on("no-status")["remote"]["status"] is None
    link.frr.resume_zebra()
    link.daemon.wait_pw(state="down", signalled=True, defects=["pw-forward"],
                        remote={"status": NOT_FORWARDING},
                        reason=lambda text: "not forwarding" in text)
    link.daemon.wait_pw("no-status", state="down", remote_label=None)
    assert link.daemon.signalling("ldp")["resets"] == 0
    # Hello, Initialization, KeepAlive, Label Mapping and Label Release.
    assert link.assert_well_formed() >= {0x100, 0x200, 0x201, 0x400, 0x403}
