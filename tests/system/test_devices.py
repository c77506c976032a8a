# SPDX-License-Identifier: BSD-3-Clause
"""Every device form but PCI moves packets; a device that is absent is a clear error."""

import signal
from pathlib import Path

import pytest

from harness import config
from harness.frames import AchChannel
from harness.lab import INTERFACE, bring_up
from harness.peer import Peer, Wire
from harness.wait import wait_for


def wait_link(daemon, **expected):
    return wait_for(lambda: daemon.ask("show ports")["ports"][0], expected)


def assert_moves_packets(daemon):
    daemon.wait_all_up()
    wait_link(daemon, link="up", mac=daemon.config["port"][0]["mac"], tx_errors=0,
              rx_packets=lambda count: count > 0, tx_packets=lambda count: count > 0)


def test_loopback(lab):
    assert_moves_packets(lab.daemon(config.looped_pe()).start())


@pytest.mark.root
def test_linux_interface(lab):
    daemons = [lab.daemon(config.pe(side, f"linux:{INTERFACE}"), namespace=namespace).start()
               for side, namespace in enumerate(lab.veth())]
    for daemon in daemons:
        assert_moves_packets(daemon)


@pytest.mark.root
def test_linux_interface_recovers_after_it_was_down(lab):
    namespaces = lab.veth()
    daemons = bring_up(*[lab.daemon(config.pe(side, f"linux:{INTERFACE}"), namespace=namespace)
                         for side, namespace in enumerate(namespaces)])
    namespaces[0].ip(f"link set {INTERFACE} down")
    for daemon in daemons:
        daemon.wait_pw(state="down")
    namespaces[0].ip(f"link set {INTERFACE} up")
    for daemon in daemons:
        daemon.wait_all_up()


@pytest.mark.root
def test_vdev(lab):
    namespace = lab.namespace()
    daemon = lab.daemon(config.pe(0, "vdev:net_tap0,iface=tap0"), namespace=namespace).start()
    wire = Wire(lab, namespace, "tap0")
    Peer(wire, AchChannel()).bring_up()
    assert_moves_packets(daemon)


@pytest.mark.parametrize("first", [0, 1], ids=["server-first", "client-first"])
def test_memif_connects_in_either_order(lab, first):
    daemons = lab.pair()
    wait_link(daemons[first].start(), link="down")
    assert daemons[first].pw()["state"] == "down"
    daemons[1 - first].start()
    for daemon in daemons:
        assert_moves_packets(daemon)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL], ids=["SIGTERM", "SIGKILL"])
def test_memif_reconnects_after_either_side_restarts(lab, how):
    server, client = bring_up(*lab.pair())
    for leaving, staying in ((server, client), (client, server)):
        leaving.stop(how)
        # Only a daemon that is killed leaves without an AdminDown.
        staying.wait_pw(state="down",
                        bfd={"down_events": 1, "failures": int(how == signal.SIGKILL)})
        wait_link(staying, link="down")
        leaving.start()
        for daemon in (leaving, staying):
            assert_moves_packets(daemon)


@pytest.mark.parametrize("device, sysfs", [
    ("0000:fe:1f.7", "bus/pci/devices"), ("linux:pwoam-absent", "class/net")])
def test_absent_device_is_named(lab, device, sysfs):
    name = device.removeprefix("linux:")
    assert not (Path("/sys") / sysfs / name).exists()
    daemon = lab.daemon(config.pe(0, device))
    errors = daemon.run_to_exit(expect=1).stderr
    assert any(name in line and "core" in line for line in errors.splitlines()), errors
    assert not daemon.socket.exists()
