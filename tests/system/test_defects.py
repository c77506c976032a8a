# SPDX-License-Identifier: BSD-3-Clause
"""A fault anywhere reaches the customer's equipment at both ends, in its own language.

One pair of daemons carries every service over every way of notifying, and all are broken at once.
"""

import dataclasses
import itertools
import random

import pytest

from harness import atm, config
from harness.ethernet import Ce
from harness.frame_relay import FrameRelayCe
from harness.lab import INTERFACE
from harness.wait import wait_for

pytestmark = pytest.mark.root

NEAR, FAR = 0, 1
CIRCUIT = "cust"
# peer: (its tunnel, how it is told of defects)
PEERS = {"ldp": ("mpls", "ldp-status"), "bfd": ("mpls", "bfd"), "l2tp": ("l2tp-ip", "l2tp-sli")}
MPLS_ONLY = {"frame-relay-martini", "aal5-pdu"}
# The near circuit, the PW's type and the far circuit.
SHAPES = [("atm", "frame-relay", "fr"), ("atm", "frame-relay-martini", "fr"),
          ("atm", "aal5-sdu", "fr"), ("atm", "aal5-pdu", "fr"), ("atm", "atm-cell", "fr"),
          ("atm", "aal5-sdu", "atm"), ("atm", "atm-cell", "atm"),
          ("atm", "ethernet", "fr"), ("eth", "ethernet", "fr"), ("eth", "ethernet-tagged", "atm"),
          ("atm", "ip", "fr"), ("eth", "ip", "fr"), ("eth", "ip", "atm")]
# What a CE sees of its PE's state. Ethernet without a MEP has no way to be told.
SIGNALS = {None: {"atm": set(), "fr": set()},
           "ac-forward": {"atm": {"rdi"}},
           "ac-reverse": {"atm": set()},
           "pw-forward": {"atm": {"ais"}, "fr": {"inactive"}},
           "pw-reverse": {"atm": {"rdi"}, "fr": {"inactive"}}}


@dataclasses.dataclass(frozen=True)
class Service:
    number: int  # the PW ID, VCI, DLCI and VLAN
    peer: str
    type: str
    circuits: tuple

    @property
    def name(self):
        return f"{self.peer}-{self.circuits[NEAR]}-{self.type}-{self.circuits[FAR]}"

    @property
    def vc(self):
        return 1, self.number


SERVICES = [Service(number, peer, pw_type, (near, far))
            for number, (peer, (near, pw_type, far))
            in enumerate(itertools.product(PEERS, SHAPES), 100)
            if peer != "l2tp" or pw_type not in MPLS_ONLY]
# A cell PW answers AIS with RDI in band, so its ends have states that no other PW has.
COUPLED = [each for each in SERVICES if each.type != "atm-cell"]


def having(side, circuit, services=SERVICES):
    return [each for each in services if each.circuits[side] == circuit]


class Network:
    def __init__(self, lab):
        self.namespaces = lab.veth()
        self.atm = [atm.AtmCe(lab, namespace=namespace) for namespace in self.namespaces]
        self.fr = lab.enter_context(FrameRelayCe(
            "both", pvcs=[each.number for each in having(FAR, "fr")],
            namespace=self.namespaces[FAR]))
        self.ethernet = Ce(lab, self.namespaces[NEAR], CIRCUIT)
        self.near, self.far = self.daemons = [
            lab.daemon(self.settings(side), namespace=namespace).start()
            for side, namespace in enumerate(self.namespaces)]

    def settings(self, side):
        settings = config.pe(side, f"linux:{INTERFACE}", [self.pw(side, each) for each in SERVICES])
        settings["peer"] = []
        for number, (name, (psn, _)) in enumerate(PEERS.items()):
            addresses = [f"192.0.2.{10 * number + end}" for end in (1, 2)]
            self.namespaces[side].add_address(addresses[side], INTERFACE)
            settings["peer"].append(config.routed_peer(side, name, addresses, psn=psn))
        settings["link"] = [self.atm[side].link()]
        if side == NEAR:
            settings["port"].append(config.circuit_port(CIRCUIT))
        else:
            settings["link"].append(self.fr.link_table())
        return settings

    def pw(self, side, service):
        circuit = {"atm": self.atm[side].circuit(service.vc),
                   "fr": {"link": "fr0", "dlci": service.number},
                   "eth": {"port": CIRCUIT, "vlan": service.number}}[service.circuits[side]]
        keys = {"peer": service.peer, "type": service.type, "ac": circuit}
        if service.peer == "bfd":
            return config.pw(side, service.name, service.number, cv=["bfd-raw-status"], **keys)
        return config.signalled_pw(service.name, service.number, service.peer, **keys)

    def signal(self, side, service):
        if service.circuits[side] == "atm":
            return self.atm[side].alarms(service.vc)
        return {True: set(), False: {"inactive"}, None: {"deleted"}}[
            self.fr.is_active(service.number)]

    def expect_signals(self, side, services, state):
        expected = {each: SIGNALS[state][each.circuits[side]] for each in services
                    if each.circuits[side] in SIGNALS[state]}
        wait_for(lambda: {each.name: seen for each, signal in expected.items()
                          if (seen := self.signal(side, each)) != signal}, lambda wrong: not wrong)

    def expect_states(self, side, services, state, /, **fields):
        """Each PW has that state and these fields, and no other state unless it carries cells."""
        def is_right(service, row):
            exact = service in COUPLED or state != "ac-forward"
            return (row["defects"] == [state] * bool(state) if exact else state in row["defects"]
                    ) and fields.items() <= row.items()

        def wrong():
            rows = self.daemons[side].pws()
            return {each.name: (row["defects"], row["cause"], row["location"])
                    for each in services if not is_right(each, row := rows[each.name])}

        wait_for(wrong, lambda rows: not rows)

    def expect(self, side, services, state, /, **fields):
        self.expect_states(side, services, state, **fields)
        self.expect_signals(side, services, state)

    def expect_all_clear(self):
        for side in (NEAR, FAR):
            self.expect(side, SERVICES, None, state="up", cause=None, location=None)
            assert self.daemons[side].ask("show defects") == {"alarms": [], "pws": []}

    def settle(self):
        """Quicker than the above, since the ATM CEs' alarms need not time out."""
        for side in (NEAR, FAR):
            self.expect_states(side, SERVICES, None, state="up")
        for ce, each in itertools.product(self.atm, SERVICES):
            ce.forget(each.vc)

    def ask_each(self, side, command, services):
        self.daemons[side].script(command.format(each.name) for each in services)


@pytest.fixture(scope="module")
def shared_network(module_lab):
    return Network(module_lab)


@pytest.fixture
def network(shared_network):
    shared_network.settle()
    return shared_network


def others(services):
    return [each for each in SERVICES if each not in services]


def expect_one_alarm(daemon, logged, cause, subject, services):
    """Returns its one line in the log from offset `logged` on."""
    alarm = {"cause": cause, "subject": subject, "pws": len(services), "shared": True}
    wait_for(lambda: daemon.ask("show defects"), {
        "alarms": lambda rows: len(rows) == 1 and alarm.items() <= rows[0].items(), "pws": []})
    assert len(daemon.ask("show defects all")["pws"]) == len(services)
    line, = wait_for(lambda: [line for line in daemon.log()[logged:].splitlines()
                              if "alarm raised" in line and f" {subject}," in line])
    return line


def test_atm_ais_turns_the_far_dlci_inactive(network):
    hit = having(NEAR, "atm")
    for each in hit:
        network.atm[NEAR].start(each.vc, atm.AIS)
    network.expect(NEAR, hit, "ac-forward", cause="atm-ais", location="local circuit")
    network.expect(FAR, hit, "pw-forward", location="remote circuit")
    network.expect(FAR, others(hit), None)

    for each in SERVICES:
        if each.type != "frame-relay":
            continue
        near, far = [daemon.pw(each.name) for daemon in network.daemons]
        assert [name for name, state in near["states"].items() if state["active"]] == ["ac-forward"]
        cause, = near["states"]["ac-forward"]["causes"]
        assert (cause["cause"], cause["location"], cause["held"]) == (
            "atm-ais", "local circuit", False)
        assert cause["since"] == near["states"]["ac-forward"]["since"] == near["since"]
        assert (near["to_peer"]["status"], near["to_peer"]["via"], near["to_ac"]) == (
            0x02, [PEERS[each.peer][1]], ["rdi"])
        assert (far["to_peer"]["status"], far["to_ac"]) == (0, ["dlci-inactive"])
        assert near["bfd"]["state"] == far["bfd"]["state"] == "up"
    assert {row["pw"] for row in network.near.ask("show ac")["acs"] if row["state"] == "down"} == {
        each.name for each in hit}

    for each in hit:
        network.atm[NEAR].stop(each.vc)
    network.expect_all_clear()


def test_inactive_dlci_gives_ais_at_the_far_atm_end(network):
    hit = having(FAR, "fr")
    for each in hit:
        network.fr.set_pvc(each.number, False)
    network.expect(FAR, hit, "ac-forward", cause="dlci-inactive", location="local circuit")
    network.expect(NEAR, hit, "pw-forward", location="remote circuit")
    network.expect(NEAR, others(hit), None)
    for each in hit:
        network.fr.set_pvc(each.number, True)
    network.expect_all_clear()


def test_pulled_ethernet_cable_is_one_alarm_and_reaches_atm_and_frame_relay(network):
    hit, logged = having(NEAR, "eth"), len(network.near.log())
    network.ethernet.pull()
    network.expect(NEAR, hit, "ac-forward", cause="ac-carrier", location="local circuit")
    network.expect(FAR, hit, "pw-forward", location="remote circuit")
    assert f"{len(hit)} PWs" in expect_one_alarm(network.near, logged, "ac-carrier", CIRCUIT, hit)
    assert not any(each.name in network.near.log()[logged:] for each in hit)
    network.ethernet.plug()
    network.expect_all_clear()


def test_one_way_core_break_gives_ais_at_the_deaf_end_and_rdi_at_the_other(network):
    network.ask_each(NEAR, "fault pw {} drop-tx", SERVICES)
    network.expect(FAR, SERVICES, "pw-forward", cause="bfd-lost", location="core towards us")
    network.expect(NEAR, SERVICES, "pw-reverse", location="core away from us")
    network.ask_each(NEAR, "fault clear {}", SERVICES)
    network.expect_all_clear()


def test_forward_outranks_reverse_and_a_reload_changes_nothing(network):
    hit = having(NEAR, "atm", COUPLED)
    network.ask_each(NEAR, "fault ac {} reverse", hit)
    network.expect(NEAR, hit, "ac-reverse", cause="injected-reverse")
    network.expect(FAR, hit, "pw-reverse", location="remote circuit")
    network.ask_each(NEAR, "fault ac {} forward", hit)
    network.expect_states(NEAR, hit, "ac-forward", cause="injected-forward")
    network.expect_states(FAR, hit, "pw-forward")

    def picture():
        return [(daemon.ask("show defects"),
                 [{key: row[key] for key in ("since", "states", "to_peer", "to_ac")}
                  for row in (daemon.pw(each.name) for each in hit[::7])])
                for daemon in network.daemons]

    before, heard = picture(), len(network.fr.heard)
    for daemon in network.daemons:
        daemon.reload()
    wait_for(lambda: len(network.fr.heard) > heard + 6)  # so a full status has come
    assert picture() == before
    network.expect_signals(FAR, having(FAR, "fr", hit), "pw-forward")
    network.ask_each(NEAR, "fault clear {}", hit)


@pytest.mark.parametrize("direction, here, there", [("rx", "pw-forward", "pw-reverse"),
                                                    ("tx", "pw-reverse", "pw-forward")])
def test_tunnel_reported_down(network, direction, here, there):
    logged = len(network.near.log())
    network.near.ask(f"tunnel ldp down {direction}")
    expect_one_alarm(network.near, logged, f"tunnel-{direction}", "ldp",
                     [each for each in SERVICES if each.peer == "ldp"])
    for peer in ("bfd", "l2tp"):
        assert network.near.ask(f"tunnel {peer} down {direction}") == {
            "peer": peer, "rx": "up", "tx": "up", direction: "down"}
    network.expect(NEAR, SERVICES, here, cause=f"tunnel-{direction}")
    network.expect(FAR, SERVICES, there)
    for peer in PEERS:
        network.near.ask(f"tunnel {peer} up")


def test_random_faults_and_repairs_leave_only_what_remains(network):
    """Frame Relay and injected faults, because they need no timer to clear."""
    dice, services = random.Random(5), having(NEAR, "atm", having(FAR, "fr", COUPLED))
    injected, inactive, tunnels = set(), set(), set()
    for _ in range(3):
        for _ in range(25):
            each, kind = dice.choice(services), dice.choice("iiddt")
            if kind == "i":
                injected ^= {each}
                network.near.ask(f"fault ac {each.name} forward" if each in injected else
                                 f"fault clear {each.name}")
            elif kind == "d":
                inactive ^= {each}
                network.fr.set_pvc(each.number, each not in inactive)
            else:
                tunnels ^= {each.peer}
                state = "down" if each.peer in tunnels else "up"
                network.near.ask(f"tunnel {each.peer} {state} tx")
        near, far = {}, {}
        for each in services:
            cut = each.peer in tunnels
            near[each.name] = {"defects": ["ac-forward"] * (each in injected) + (
                ["pw-forward"] if each in inactive else ["pw-reverse"] * cut)}
            far[each.name] = {"defects": ["ac-forward"] * (each in inactive)
                              + ["pw-forward"] * (cut or each in injected)}
        wait_for(network.near.pws, near)
        wait_for(network.far.pws, far)
    network.ask_each(NEAR, "fault clear {}", injected)
    for each in inactive:
        network.fr.set_pvc(each.number, True)
    for peer in tunnels:
        network.near.ask(f"tunnel {peer} up")
    network.settle()


def test_lost_signalling_session(network):
    logged = len(network.near.log())
    for peer in ("ldp", "l2tp"):
        network.far.ask(f"clear {peer} {peer}")
    for peer in ("ldp", "l2tp"):
        wait_for(lambda: [line for line in network.near.log()[logged:].splitlines()
                          if f"alarm raised on peer {peer}," in line and "no signalling" in line])
    for each in having(NEAR, "atm"):
        if each.peer != "bfd":
            network.atm[NEAR].expect(each.vc, "ais")
    network.expect(NEAR, [each for each in SERVICES if each.peer == "bfd"], None)


def test_lost_core_carrier_is_one_alarm(network):
    logged = len(network.near.log())
    network.namespaces[FAR].ip(f"link set {INTERFACE} down")
    network.expect(NEAR, SERVICES, "pw-forward", cause="core-carrier")
    expect_one_alarm(network.near, logged, "core-carrier", "core", SERVICES)
    network.namespaces[FAR].ip(f"link set {INTERFACE} up")
    network.settle()
