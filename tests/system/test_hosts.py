# SPDX-License-Identifier: BSD-3-Clause
"""Two hosts talk through two PEs, while BFD on the same PW runs at 10 ms x 3."""

import json
import os

import pytest

from harness import config
from harness.lab import INTERFACE, bring_up, join
from harness.pseudowire import Pseudowire
from harness.wait import wait_for

pytestmark = [pytest.mark.root, pytest.mark.alone]

HOSTS = ["10.0.0.1", "10.0.0.2"]
CIRCUIT, CORE_MTU = "cust", 1600


@pytest.mark.parametrize("pw", [
    Pseudowire("acme", flow_label=True),
    Pseudowire("acme", "l2tp-udp", v6=True, cookies=(b"12345678", b"abcdefgh"))],
    ids=["mpls", "l2tp-udp"])
def test_ping_and_iperf3_leave_fast_bfd_up(lab, pw):
    pw.keys = {"ac": {"port": CIRCUIT}, "bfd": config.timers(10, 3), "sequencing": True}
    pes, hosts = [[lab.namespace(quiet=True) for _ in HOSTS] for _ in range(2)]
    join(*pes, macs=config.MACS, mtu=CORE_MTU)
    # On one CPU, a pause of the machine stops both ends alike, and each knows it for its own stall.
    cpu = max(os.sched_getaffinity(0))
    daemons = []
    for side, (pe, host) in enumerate(zip(pes, hosts)):
        join(pe, host, CIRCUIT)
        host.ip(f"address add {HOSTS[side]}/24 dev {CIRCUIT}")
        settings = config.pe_with(side, f"linux:{INTERFACE}", [pw], workers=[cpu])
        settings["port"].append(config.circuit_port(CIRCUIT))
        daemons.append(lab.daemon(settings, namespace=pe, nice=-20))
    bring_up(*daemons)

    assert " 0% packet loss" in hosts[0].run(
        "ping", "-c", "20", "-i", "0.01", "-W", "10", "-M", "do", "-s", "1472", HOSTS[1])
    server = lab.process("iperf3", [*hosts[1].prefix, "nice", "iperf3", "--server", "--one-off",
                                    "--bind", HOSTS[1], "--forceflush"])
    wait_for(lambda: "listening" in server.log())
    report = json.loads(hosts[0].run("nice", "iperf3", "--client", HOSTS[1], "--time", "3",
                                     "--bidir", "--json"))["end"]

    received = [report[way]["bytes"] for way in ("sum_received_bidir_reverse", "sum_received")]
    for daemon, size in zip(daemons, received):
        shown = daemon.pw()
        assert shown["counters"]["data_rx"] >= size / 1500 > 100
        assert [shown["bfd"][key] for key in ("state", "down_events", "detection_time_us")] == [
            "up", 0, 30_000]
