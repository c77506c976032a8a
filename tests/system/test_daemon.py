# SPDX-License-Identifier: BSD-3-Clause
"""Starting and stopping pwoamd, and its exit codes."""

import os
import pwd
import shutil
import signal

import pytest

from harness import config
from harness.lab import bring_up
from harness.process import PWOAMD, run


def test_check_needs_no_device(lab):
    daemon = lab.daemon(config.pe(0, "linux:pwoam-absent"))
    daemon.run_to_exit("--check", expect=0)
    assert not daemon.socket.exists()


@pytest.mark.parametrize("arguments", [["--check"], []], ids=["check", "start"])
def test_every_error_is_reported_with_file_line_and_key(lab, arguments):
    daemon = lab.daemon(config.pe(0, "loopback", [
        config.pw(0, "a", 1, control_wrod=True),
        config.pw(0, "b", 2, remote_label=2_000_000),
        config.pw(0, "c", 3, peer="nobody"),
        config.pw(0, "d", 4, local_label=777),
        config.pw(0, "e", 5, local_label=777)]))
    errors = daemon.run_to_exit(*arguments, expect=2).stderr.splitlines()

    lines = daemon.config_path.read_text().splitlines()
    for text, cause in [("control_wrod = true", "control_word"),
                        ("remote_label = 2000000", "1048575"),
                        ('peer = "nobody"', "nobody"),
                        ("local_label = 777", "777")]:
        last_use = len(lines) - lines[::-1].index(text)
        wanted = [f"{daemon.config_path}:{last_use}:", text.split()[0], cause]
        assert any(all(part in error for part in wanted) for error in errors), (wanted, errors)


@pytest.mark.parametrize("arguments, named", [
    ([], "--config"),
    (["--config", "absent.toml"], "absent.toml"),
    (["--config", "empty.toml", "--frobnicate"], "--frobnicate")])
def test_bad_usage_exits_with_2(lab, arguments, named):
    (lab.folder / "empty.toml").touch()
    assert named in run(PWOAMD, *arguments, expect=2, cwd=lab.folder).stderr


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT], ids=["SIGTERM", "SIGINT"])
def test_clean_stop_removes_the_sockets(lab, how):
    daemon = lab.daemon(config.pe(0, lab.memif(0))).start()
    daemon.stop(how)
    assert set(lab.folder.iterdir()) == {daemon.config_path, daemon.log_path}


def test_second_daemon_on_the_socket_is_refused(lab):
    first, = bring_up(lab.daemon(config.looped_pe()))
    assert str(first.socket) in first.run_to_exit(expect=1).stderr
    assert first.pw()["state"] == "up"


def test_runs_without_privileges(lab):
    options = {}
    if os.geteuid() == 0:
        nobody = pwd.getpwnam("nobody")
        os.chown(lab.folder, nobody.pw_uid, nobody.pw_gid)
        options = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": [], "env": {},
                   "program": shutil.copy(PWOAMD, lab.folder)}
    daemons = bring_up(*[lab.daemon(config.pe(side, lab.memif(side)), **options)
                         for side in (0, 1)])
    for daemon in daemons:
        assert daemon.socket.stat().st_uid != 0
        assert daemon.summary()["hugepages"] or "huge" in daemon.log().lower()
