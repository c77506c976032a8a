# SPDX-License-Identifier: BSD-3-Clause
"""A full transmit queue, a lost link and an empty buffer pool are counted and survived."""

import os
import signal
import struct
import time

import pytest

from harness import config
from harness.flood import flood
from harness.frames import customer_frame, tagged
from harness.lab import bring_up
from harness.wait import wait_for

CPUS = sorted(os.sched_getaffinity(0))


def buffers_in_use(daemon):
    return sum(worker["buffers_in_use"] for worker in daemon.workers())


@pytest.mark.alone
@pytest.mark.parametrize("workers", [1, 2])
def test_oam_goes_before_customer_frames(lab, workers):
    """The counts add up only if not one BFD packet was dropped."""
    near, far = lab.pair(lambda side: [config.pw(side, count=20, bfd=config.timers(10, 255))])
    near.config["port"].append({"name": "customer", "device": lab.memif(0, "customer")})
    for table in near.config["pw"]:
        table["ac"] = {"port": "customer", "vlan": 1}
    if workers == 2:  # the far end has one queue, so the second worker sends through the first
        near.config["node"]["workers"] = [CPUS[0], CPUS[-1]]
    for daemon in (near.start(), far.start()):
        wait_for(daemon.summary, {"bfd": {"up": 20}})

    def slow_the_far_end():
        far.signal(signal.SIGSTOP)
        time.sleep(0.04)
        far.signal(signal.SIGCONT)
        far.workers()  # answered once its worker has run, so no frame waits until it is stale

    before = near.drops()
    sent = flood(lab, near, "customer", [tagged(customer_frame(), vlan) for vlan in range(1, 21)],
                 0.6, slow_the_far_end)
    wait_for(lambda: sum(near.drops_since(before).values()) + far.drops()["no-attachment-circuit"],
             sent, timeout=5)
    assert {"tx-queue-full"} <= near.drops_since(before).keys() <= {"tx-queue-full",
                                                                    "hand-off-full"}


def busy_pair(lab, count, interval_ms):
    """Count / interval must be about 40: then BFD fills a memif ring in under half a second."""
    return bring_up(*lab.pair(
        lambda side: [config.pw(side, count=count, bfd=config.timers(interval_ms, 255))]))


def test_port_that_takes_nothing_holds_up_no_other_and_keeps_no_buffer(lab):
    near, far = busy_pair(lab, 600, 15)
    near.config["port"].append(config.port(0, "loopback", "loop"))
    near.config["peer"].append(config.peer(0, "self", port="loop", address="192.0.2.9",
                                           next_hop_mac=config.MACS[0]))
    near.config["pw"].append(config.pw(0, "looped", 5000, peer="self",
                                       remote_label=config.label(0, 5000)))
    near.reload()
    near.wait_pw("looped", state="up")

    far.signal(signal.SIGSTOP)
    assert wait_for(lambda: buffers_in_use(near), lambda count: count > 1000) < 4096 + 100
    wait_for(near.drops, {"tx-queue-full": lambda count: count > 0})

    # The sessions time out and slow down, so little joins the backlog and the rest grows old.
    wait_for(near.summary, {"bfd": {"up": 1, "failures": 600}})
    wait_for(lambda: buffers_in_use(near), lambda count: count < 300)

    before = near.drops()["link-down"]
    far.stop(signal.SIGKILL)
    wait_for(near.drops, {"link-down": lambda count: count > before + 100})
    wait_for(lambda: buffers_in_use(near), lambda count: count < 10)
    far.start()
    far.wait_all_up()
    assert near.pw("looped")["bfd"]["down_events"] == 0


def test_empty_pool(lab):
    """A device that keeps a whole capture in buffers takes most, and a full queue the rest."""
    near, far = busy_pair(lab, 2000, 50)
    frame = customer_frame(60)
    capture = lab.folder / "hoard.pcap"
    capture.write_bytes(struct.pack("<IHHIIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)
                        + (struct.pack("<IIII", 0, 0, 60, 60) + frame)
                        * (near.workers()[0]["buffers"] - 2500))
    near.config["port"].append({"name": "hoard",
                                "device": f"vdev:net_pcap0,rx_pcap={capture},infinite_rx=1"})
    near.reload()
    far.signal(signal.SIGSTOP)
    wait_for(near.drops, {"no-buffer": lambda count: count > 0})
    far.signal(signal.SIGCONT)

    near.config["port"].pop()
    near.reload()
    wait_for(lambda: buffers_in_use(near), lambda count: count < 100)
    sent = near.pw("acme-0")["bfd"]["tx_packets"]
    near.wait_pw("acme-0", bfd={"tx_packets": lambda count: count > sent + 2})
    for daemon in (near, far):
        wait_for(daemon.summary, {"bfd": {"up": 2000, "down_events": 0}})
