# SPDX-License-Identifier: BSD-3-Clause
"""Faults in the core that ordinary VCCV misses: one broken path of two, and a small MTU."""

import dataclasses

import pytest
from scapy.layers.inet import UDP
from scapy.layers.l2 import Ether

from harness import config
from harness.frames import tagged
from harness.lab import INTERFACE, bring_up, join
from harness.peer import Listener, Wire, keeping
from harness.pseudowire import Pseudowire, numbered
from harness.transit import EAST, WEST, Transit
from harness.tunnels import ip_header

pytestmark = pytest.mark.root

CIRCUIT, FIRST_PORT, FLOWS = "cust", 5000, 32
PORTS = range(FIRST_PORT, FIRST_PORT + FLOWS)
HOSTS, HOSTS6 = ("10.0.0.1", "10.0.0.2"), ("2001:db8:c::1", "2001:db8:c::2")
CHECKS = ("icmp-ping", "lsp-ping", "bfd-raw")
CASES = numbered(Pseudowire("offset", cc="offset", cv=CHECKS),
                 Pseudowire("fat", cv=CHECKS, flow_label=True),
                 Pseudowire("in-udp", "mpls-udp", cv=CHECKS),
                 Pseudowire("l2tp", "l2tp-ip", cv=("icmp-ping", "bfd-raw")))
for each in CASES.values():
    each.keys = {"ac": {"port": CIRCUIT, "vlan": each.id}}


@dataclasses.dataclass
class Network:
    daemons: list
    customers: list
    router: Transit

    def break_the_path_that_bfd_avoids(self, pw):
        self.router.reads_payload = pw.cc == "offset"
        for daemon in self.daemons:
            daemon.wait_pw(pw.name, state="up", bfd={"polling": False})
        with Listener(self.router.west, keeping(pw.unwrap)) as bfd:
            self.router.broken = 1 - self.router.path_of(bfd.take()[0])

    def down_events(self, pw):
        return [daemon.pw(pw.name)["bfd"]["down_events"] for daemon in self.daemons]

    def lost_customer_flows(self, pw, hosts):
        """The source ports whose real frames do not reach the far customer."""
        frames = {port: tagged(bytes(Ether(src="02:00:00:00:0c:01", dst="02:00:00:00:0c:02")
                                     / ip_header(*hosts) / UDP(sport=port, dport=443) / bytes(40)),
                               pw.id) for port in PORTS}
        with Listener(self.customers[1]) as far, Listener(
                self.router.west, keeping(pw.unwrap_data)) as core:
            for frame in frames.values():
                self.customers[0].send(frame)
            paths = [self.router.path_of(frame) for frame in core.take(FLOWS)]
            arrived = far.take(FLOWS - paths.count(self.router.broken))
        return {port for port, frame in frames.items() if frame not in arrived}


@pytest.fixture(scope="module")
def shared_network(module_lab):
    middle, daemons, customers = module_lab.namespace(quiet=True), [], []
    for side, towards in enumerate((WEST, EAST)):
        pe = module_lab.namespace(quiet=True)
        join(pe, middle, INTERFACE, towards, mtu=1600)
        join(pe, middle, CIRCUIT, f"{towards}-cust")
        settings = config.pe_with(side, f"linux:{INTERFACE}", CASES.values())
        settings["port"].append(config.circuit_port(CIRCUIT))
        daemons.append(module_lab.daemon(settings, namespace=pe))
        customers.append(Wire(module_lab, middle, f"{towards}-cust"))
    router = Transit(module_lab, middle)
    return Network(bring_up(*daemons), customers, router)


@pytest.fixture
def network(shared_network):
    yield shared_network
    shared_network.router.broken = shared_network.router.mtu = None


@pytest.mark.parametrize("name, kind, hosts", [
    ("offset", "lsp", HOSTS), ("offset", "icmp", HOSTS6), ("fat", "lsp", HOSTS6),
    ("in-udp", "icmp", HOSTS)], ids=["offset", "offset-ipv6", "flow-label", "mpls-udp"])
def test_flows_names_exactly_the_broken_flows(network, name, kind, hosts):
    pw, near = CASES[name], network.daemons[0]
    network.break_the_path_that_bfd_avoids(pw)
    down_events = network.down_events(pw)
    lost = network.lost_customer_flows(pw, hosts)
    assert 0 < len(lost) < FLOWS

    def ping_flow(port):
        return f"ping {name} {kind} flow {hosts[0]} {hosts[1]} udp {port} 443 interval 2ms"

    near.ask(f"ping {name} {kind} count 3 interval 2ms timeout 10s")
    near.ask(f"{ping_flow(min(set(PORTS) - lost))} count 1 timeout 10s")
    result = near.ask(f"{ping_flow(FIRST_PORT)} flows {FLOWS} timeout 1s", expect=1)
    assert [failed["flow"] for failed in result["failed_flows"]] == [
        {"source": hosts[0], "destination": hosts[1], "protocol": 17, "source_port": port,
         "destination_port": 443} for port in sorted(lost)]
    assert network.down_events(pw) == down_events  # the ping outlasted the detection time


def test_flows_names_exactly_the_broken_flow_labels(network):
    pw, near = CASES["fat"], network.daemons[0]
    network.break_the_path_that_bfd_avoids(pw)
    with Listener(network.router.west, keeping(pw.unwrap_ip)) as core:
        result = near.ask(f"ping fat flow-label 700 flows {FLOWS} interval 2ms timeout 1s", 1)
        paths = {pw.arrival(frame).labels[-1][0]: network.router.path_of(frame)
                 for frame in core.take(FLOWS)}
    assert list(paths) == list(range(700, 700 + FLOWS))
    assert [failed["flow_label"] for failed in result["failed_flows"]] == [
        label for label, path in paths.items() if path == network.router.broken]


def test_bfd_pinned_to_a_broken_flow_goes_down(network):
    pw, (near, far) = CASES["offset"], network.daemons
    network.break_the_path_that_bfd_avoids(pw)
    table = near.config["pw"][0]
    table["oam_flow"] = {"source": HOSTS[0], "destination": HOSTS[1], "protocol": "udp",
                         "source_port": min(network.lost_customer_flows(pw, HOSTS)),
                         "destination_port": 443}
    near.reload()
    far.wait_pw(pw.name, defects=["pw-forward"], bfd={"diagnostic": 1})
    del table["oam_flow"]
    near.reload()
    far.wait_pw(pw.name, state="up")


# What the link carries besides the customer's packet: tunnel, labels, control word, Ethernet.
@pytest.mark.parametrize("name, kind, overhead", [
    ("fat", "icmp", 8 + 4 + 14), ("offset", "icmp", 4 + 4 + 14), ("l2tp", "icmp", 24 + 4 + 14)])
def test_sweep_finds_the_mtu_of_a_link_in_the_core(network, name, kind, overhead):
    network.router.mtu = 1401
    result = network.daemons[0].ask(f"ping {name} {kind} sweep interval 2ms timeout 300ms")
    assert result["mtu"] == 1401 - overhead
    assert result["largest_size"] == max(
        probe["size"] for probe in result["probes"] if probe["result"] == "ok")


def test_sweep_in_which_no_size_passes_exits_with_1(network):
    network.router.mtu = 500
    result = network.daemons[0].ask("ping fat sweep 1000 1004 interval 2ms timeout 100ms", expect=1)
    assert (result["received"], result["mtu"]) == (0, None)
