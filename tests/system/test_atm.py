# SPDX-License-Identifier: BSD-3-Clause
"""ATM circuits and cell PWs. The test is both the CE and the far PE; each case has its own VC."""

import dataclasses
import signal
import time

import pytest

from harness import config
from harness.atm import AIS, CC, RDI, SEGMENT, AtmCe, Cell, loopback, oam
from harness.lab import INTERFACE, join
from harness.peer import Listener, Wire
from harness.pseudowire import Pseudowire, numbered
from harness.wait import wait_for

pytestmark = pytest.mark.root

FAR_VC = (300, 999)


def case(name, kind="atm-cell", **options):
    return Pseudowire(name, cc="none", keys={"type": kind}, **options)


RELAYS = [case("mpls"), case("bare", control_word=False), case("l2tp", psn="l2tp-udp")]
CASES = numbered(*RELAYS, case("in-band"), case("coupled", "aal5-sdu"), case("checked", "ip"),
                 case("pinged", "ip"), case("wired"))
OAM_KEYS = {"checked": {"cc": "both"}, "pinged": {"loopback": "100ms"}}


def vc_of(name):
    return (1, 100 + CASES[name].id)


@dataclasses.dataclass
class Site:
    daemon: object
    namespace: object
    core: Wire
    ce: AtmCe

    def listen(self, name):
        """For the cells that the daemon sends into a PW."""
        pw = CASES[name]

        def pick(frame):
            data = pw.unwrap_data(frame)
            return data and Cell.parse(data[len(pw.data_header()):])

        return Listener(self.core, pick)

    def from_peer(self, name, *cells):
        self.core.send(CASES[name].wrap_data(b"".join(cell.in_pw() for cell in cells)))


@pytest.fixture(scope="module")
def site(module_lab):
    near, far = module_lab.veth(quiet=True)
    join(near, far, "line0")
    ce, wired = AtmCe(module_lab, namespace=near), AtmCe(module_lab, "atm1", near)
    settings = config.pe_with(0, f"linux:{INTERFACE}", CASES.values())
    settings["link"] = [ce.link(), wired.link(interface="line0")]
    for table in settings["pw"]:
        name = table["name"]
        line = wired if name == "wired" else ce
        table["ac"] = line.circuit(vc_of(name), **OAM_KEYS.get(name, {}))
    core = Wire(module_lab, far)
    ce.start(vc_of("checked"), CC)
    ce.looped.add(vc_of("pinged"))
    daemon = module_lab.daemon(settings, namespace=near).start()
    daemon.wait_all_up()
    return Site(daemon, far, core, ce)


@pytest.mark.parametrize("name", [pw.name for pw in RELAYS])
def test_cells_cross_unchanged_but_for_their_vc(site, name):
    def cells(vc):
        return [Cell(vc), Cell(vc, bytes(48), pti=1, clp=1), oam(vc, CC), loopback(vc, 7)]

    vc = vc_of(name)
    with site.listen(name) as peer:
        site.ce.send(*cells(vc))
        assert peer.take(4) == cells(vc)
    site.ce.forget(vc)
    site.from_peer(name, *cells(FAR_VC))
    assert site.ce.expect(vc, None, 4) == cells(vc)


def test_oam_crosses_in_band(site):
    name, vc = "in-band", vc_of("in-band")
    site.ce.forget(vc)
    with site.listen(name) as peer:
        site.ce.send(oam(vc, AIS), Cell(vc))
        assert peer.take(2) == [oam(vc, AIS), Cell(vc)]
        assert site.ce.expect(vc, "rdi")[0] == oam(vc, RDI)

        site.from_peer(name, oam(FAR_VC, AIS))
        assert site.ce.expect(vc, "ais") == [oam(vc, AIS)]
        assert peer.take()[0] == oam(vc, RDI)
        site.from_peer(name, Cell(FAR_VC))
        site.ce.expect(vc, "user")
    site.daemon.wait_pw(name, state="up", oam={"cells": {"ais_rx": 1, "ais_tx": 1}})


def test_oam_ends_at_the_circuit_of_any_other_pw(site):
    name, vc = "coupled", vc_of("coupled")
    site.ce.forget(vc)
    site.ce.send(loopback(vc, 1), loopback(vc, 2, pti=SEGMENT))
    assert site.ce.expect(vc, "loopback", 2) == [loopback(vc, 1, False),
                                                 loopback(vc, 2, False, SEGMENT)]
    site.ce.start(vc, AIS)
    site.daemon.wait_pw(name, cause="atm-ais", defects=["ac-forward"])
    site.ce.expect(vc, "rdi")
    site.ce.stop(vc)
    site.ce.start(vc, CC)
    site.ce.start(vc, RDI)
    site.daemon.wait_pw(name, cause="atm-rdi", defects=["ac-reverse"])
    site.ce.stop(vc)


def test_our_own_pause_is_not_the_ces_silence(site):
    before = site.daemon.wait_pw("checked", state="up")
    site.daemon.signal(signal.SIGSTOP)
    site.ce.stop(vc_of("checked"))
    time.sleep(3.6)  # the pause itself: longer than the continuity check allows
    site.daemon.signal(signal.SIGCONT)
    site.daemon.summary()
    site.ce.start(vc_of("checked"), CC)
    heard = site.daemon.pw("checked")["oam"]["atm"]["cc_rx"]
    after = site.daemon.wait_pw("checked", oam={"atm": {"cc_rx": lambda count: count > heard}})
    assert (after["state"], after["since"]) == ("up", before["since"])


def test_checks_find_a_silent_ce_and_outlast_a_reload(site):
    site.ce.expect(vc_of("checked"), "cc")
    site.ce.stop(vc_of("checked"))
    site.ce.looped.clear()
    site.daemon.wait_pw("pinged", cause="atm-loopback-lost")
    lost = site.daemon.wait_pw("checked", cause="atm-cc-lost")
    site.daemon.reload()
    assert [site.daemon.pw("checked")[key] for key in ("cause", "since")] == [
        "atm-cc-lost", lost["since"]]
    site.ce.start(vc_of("checked"), CC)
    site.ce.looped.add(vc_of("pinged"))
    for name in ("checked", "pinged"):
        site.daemon.wait_pw(name, state="up")


def test_a_line_without_carrier_sends_ais_into_the_pw(site):
    with site.listen("wired") as peer:
        site.namespace.ip("link set line0 down")
        site.daemon.wait_pw("wired", cause="ac-carrier")
        assert peer.take()[0] == oam(vc_of("wired"), AIS)
    assert {link["name"]: link["carrier"] for link in site.daemon.ask("show links")["links"]} == {
        "atm0": True, "atm1": False}
    site.namespace.ip("link set line0 up")
    site.daemon.wait_pw("wired", state="up")


def test_bad_cells_are_counted(site):
    good = oam(vc_of("mpls"), AIS).on_line()
    expected = {"atm-length": 3, "atm-hec": 1, "atm-crc": 1, "atm-unknown-vc": 1,
                "atm-unhandled": 1, "unlike-circuits": 1, "no-attachment-circuit": 1}
    before = site.daemon.drops()
    site.ce.send(good[:-1], good + b"\0", b"\x01" + good[1:], good[:-1] + b"\0", Cell((9, 99)),
                 oam(vc_of("coupled"), 0x20), Cell(vc_of("coupled")))
    site.core.send(CASES["mpls"].wrap_data(bytes(70)))
    site.from_peer("coupled", Cell(FAR_VC))
    wait_for(lambda: site.daemon.drops_since(before), expected)
    assert site.daemon.pw("mpls")["state"] == "up"


def test_tshark_reads_our_cells_in_the_pw(site):
    vc, label = vc_of("mpls"), CASES["mpls"].demux[1]
    with site.listen("mpls") as peer:
        site.daemon.ctl("fault ac mpls forward")
        peer.take()
    site.daemon.ctl("fault clear mpls")
    assert site.core.tshark(
        f"mpls.label == {label} && atm.aal_oamcell.type.fm == 0", "atm.vpi", "atm.vci", "atm.pti",
        "atm.aal_oamcell.crc", "_ws.expert", decode_as=[f"mpls.label=={label},mplspwatmn1cw"]
    ) == {(str(vc[0]), str(vc[1]), "5", "0x03b9", "")}
