# SPDX-License-Identifier: BSD-3-Clause
"""The Debian packages, once installed. Only tools/test-package runs this file."""

import json
import os
import re
import shutil
from pathlib import Path

from harness import config
from harness.embedding import pkg_config, start_example
from harness.lab import INTERFACE, bring_up
from harness.process import PWOAMCTL, run
from harness.wait import wait_for

UNIT = Path("/lib/systemd/system/pwoamd.service")


def setting(name):
    return re.search(rf"(?m)^{name}=(.*)$", UNIT.read_text())[1]


def as_the_service():
    """A command's prefix, for the unit's user and capabilities."""
    granted = "-all," + ",".join(setting("AmbientCapabilities").lower().split())
    granted = granted.replace("cap_", "+")
    return ["setpriv", "--reuid", setting("User"), "--regid", setting("Group"), "--clear-groups",
            "--no-new-privs", f"--bounding-set={granted}", f"--inh-caps={granted}",
            f"--ambient-caps={granted}"]


def demote(lab, daemon):
    shutil.chown(lab.folder, setting("User"))
    at = daemon.command.index("--config") - 1
    daemon.command[at:at] = as_the_service()
    return daemon


def test_two_daemons_bring_bfd_up(lab):
    for daemon in bring_up(*lab.pair()):
        assert daemon.pw()["bfd"]["state"] == "up"


def test_the_units_privileges_suffice_for_ldp(lab):
    daemons = [
        demote(lab, lab.daemon(
            config.pe(side, lab.memif(side), [config.signalled_pw("acme", 1)]),
            namespace=lab.namespace()))
        for side in (0, 1)]
    for side, daemon in enumerate(daemons):
        daemon.config["port"][0]["addresses"] = [f"{config.ADDRESSES[side]}/24"]
    for daemon in bring_up(*daemons):
        assert daemon.socket.owner() == "pwoam"


def test_the_units_privileges_suffice_for_a_kernel_interface(lab):
    daemons = [demote(lab, lab.daemon(config.pe(side, f"linux:{INTERFACE}"), namespace=namespace))
               for side, namespace in enumerate(lab.veth())]
    for daemon in bring_up(*daemons):
        assert daemon.socket.owner() == "pwoam"


def test_the_units_commands_start_reload_and_save(lab):
    name, socket = setting("Environment").split("=")
    # A private /run, where root's pwoamctl looks by default.
    daemon = lab.process("service", [
        "unshare", "--mount", "--net", "sh", "-c",
        'mount -t tmpfs none /run && install -d -o pwoam "$0" && exec "$@"', Path(socket).parent,
        "env", f"{name}={socket}", *as_the_service(), *setting("ExecStart").split()])
    wait_for(daemon.log, lambda log: "is ready" in log)
    inside = ["nsenter", "--mount", "--target", daemon.child.pid, "env", "-u", name]
    reload = [*inside, f"{name}={socket}", *as_the_service(), *setting("ExecReload").split()]

    run(*reload)
    run(*inside, PWOAMCTL, input="add template gold bfd.interval 50ms\ncommit\nsave\n")
    file = Path(setting("ExecStart").split()[-1])
    assert file.owner() == "pwoam" and "gold" in file.read_text()
    file.write_text("[node")
    refused = run(*reload, expect=None)
    assert refused.returncode != 0 and f"{file}:1" in refused.stderr
    assert daemon.stop() == 0


def test_the_unit_is_valid_confined_and_not_enabled():
    verdict = run("systemd-analyze", "verify", "--man=no", UNIT)
    assert "pwoamd" not in verdict.stderr
    run("systemd-analyze", "security", "--offline=true", "--threshold=30", UNIT)
    assert not os.path.lexists("/etc/systemd/system/multi-user.target.wants/pwoamd.service")


def test_the_manuals_and_the_completion_are_packaged():
    assert {"/usr/share/man/man1/pwoamctl.1.gz", "/usr/share/man/man8/pwoamd.8.gz",
            "/usr/share/man/man1/pwoam-lab.1.gz", "/usr/share/doc/pwoam/docs/configuration.md",
            } <= set(run("dpkg", "--listfiles", "pwoam").stdout.split())
    run("bash", "-c", ". /usr/share/bash-completion/completions/pwoamctl && complete -p pwoamctl")


def test_the_lab_holds_a_few_pws_and_reports(lab):
    run("env", "-u", "PWOAMD", "-u", "PWOAMCTL", "/usr/bin/pwoam-lab", "--sessions", 100,
        "--intervals", 200, "--multiplier", 10, "--hold", 2, cwd=lab.folder)
    assert json.loads((lab.folder / "pwoam-lab.json").read_text())["results"][0]["most_held"] == 100
    assert "<html" in (lab.folder / "pwoam-lab.html").read_text()


def test_the_example_builds_and_brings_bfd_up(lab):
    _, example = start_example(lab, "/usr/share/doc/libpwoam-dev/examples/dpdk_loop.cpp",
                               pkg_config("pwoam"))
    assert example.stop() == 0
