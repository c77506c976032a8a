# SPDX-License-Identifier: BSD-3-Clause
"""`doctor`, on made-up hosts."""

import json

import pytest

from harness import config
from harness.process import PWOAMCTL, run

CPU = "sys/devices/system/cpu"
PAGES = "sys/kernel/mm/hugepages/hugepages-2048kB"
NIC = "sys/bus/pci/devices/0000:03:00.0"
GROUP = "sys/kernel/iommu_groups/7"
# A value that starts with / is a link, and None is no file.
APPLIANCE = {
    f"{CPU}/online": "0-3", f"{CPU}/isolated": "2-3", f"{CPU}/nohz_full": "2-3",
    f"{CPU}/cpu2/topology/thread_siblings_list": "2",
    f"{CPU}/cpu2/cpufreq/scaling_governor": "performance",
    f"{PAGES}/nr_hugepages": "512", f"{PAGES}/free_hugepages": "512",
    "sys/kernel/mm/transparent_hugepage/enabled": "always [madvise] never",
    "sys/class/iommu/dmar0": "", "proc/cpuinfo": "vendor_id\t: GenuineIntel",
    f"{NIC}/class": "0x020000", f"{NIC}/driver": "/sys/bus/pci/drivers/vfio-pci",
    f"{NIC}/iommu_group": f"/{GROUP}", f"{GROUP}/devices/0000:03:00.0": "",
    f"{GROUP}/devices/0000:03:00.1": "", "dev/vfio/7": "", "dev/net/tun": "",
    "proc/self/status": "Name:\tpwoamctl\nCapEff:\t000001ffffffffff",
    "proc/self/limits": "Max locked memory         8388608              8388608     bytes",
}


def doctor(root, changes, expect):
    for name, content in (APPLIANCE | changes).items():
        path = root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if content and content.startswith("/"):
            path.symlink_to(root / content[1:])
        elif content is not None:
            path.write_text(content + "\n")
    result = run(PWOAMCTL, "--json", "doctor", "root", root, "cpus", "2-3", expect=expect)
    return [check for check in json.loads(result.stdout)["checks"] if check["level"] != "ok"]


def test_appliance_needs_nothing(tmp_path):
    assert doctor(tmp_path, {}, expect=0) == []


@pytest.mark.parametrize("changes, name, level, change", [
    ({f"{PAGES}/free_hugepages": "0"}, "huge-pages", "problem", "vm.nr_hugepages=768"),
    ({f"{PAGES}/free_hugepages": "100"}, "huge-pages", "advice", "vm.nr_hugepages=768"),
    ({"sys/kernel/mm/transparent_hugepage/enabled": "always madvise [never]"},
     "thp", "advice", "echo madvise"),
    ({"sys/class/iommu/dmar0": None}, "iommu", "problem", "intel_iommu=on"),
    ({f"{NIC}/driver": "/ixgbe"}, "vfio", "advice", "set-override 0000:03:00.0 vfio-pci"),
    ({f"{NIC[:-1]}1/driver": "/ixgbe"}, "vfio", "problem", "set-override 0000:03:00.1 vfio-pci"),
    ({f"{CPU}/isolated": "1,3"}, "isolation", "advice", "isolcpus=managed_irq,domain,1-3"),
    ({f"{CPU}/online": "0-2"}, "isolation", "problem", "some of 0-2"),
    ({f"{CPU}/nohz_full": "(null)"}, "tick", "advice", "nohz_full=2-3"),
    ({f"{CPU}/cpu2/topology/thread_siblings_list": "0,2"}, "smt", "advice", "Isolate CPU 0"),
    ({f"{CPU}/cpu2/topology/thread_siblings_list": "2-3"}, "smt", "advice", "replace 3"),
    ({f"{CPU}/cpu2/cpufreq/scaling_governor": "powersave"}, "governor", "advice", "cpupower -c 2"),
    ({"proc/self/status": "CapEff:\t000001ffffffdfff"}, "capabilities", "advice", "=CAP_NET_RAW"),
    ({"proc/self/status": "CapEff:\t000001ffffffbfff"}, "memlock", "problem", "ulimit -l"),
    ({"dev/net/tun": None}, "tun", "advice", "modprobe tun"),
])
def test_one_flaw_gives_one_finding_and_its_cure(tmp_path, changes, name, level, change):
    found, = doctor(tmp_path, changes, expect=1 if level == "problem" else 0)
    assert (found["check"], found["level"]) == (name, level)
    assert change in "\n".join(found["changes"])


def test_this_host_with_and_without_a_daemon(lab):
    daemon = lab.daemon(config.looped_pe())
    assert "no pwoamd runs" in daemon.ctl("doctor", expect=None).stdout
    assert "pwoamd answers" in daemon.start().ctl("doctor", expect=None).stdout
    assert "not a list" in daemon.ctl("doctor cpus 3-1", expect=2).stderr
