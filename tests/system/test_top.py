# SPDX-License-Identifier: BSD-3-Clause
"""`top`, in a tmux of its own."""

import os

from harness import config
from harness.lab import bring_up
from harness.process import PWOAMCTL, run
from harness.wait import wait_for


class Window:
    def __init__(self, lab, command):
        self.socket = lab.folder / "tmux"
        self.tmux("-u", "-f", os.devnull, "new-session", "-d", "-x", 80, "-y", 24, command)
        lab.callback(self.tmux, "kill-server")

    def tmux(self, *words):
        return run("tmux", "-S", self.socket, *words).stdout

    def shows(self, *parts):
        return wait_for(lambda: self.tmux("capture-pane", "-p"),
                        lambda screen: all(part in screen for part in parts))


def test_snapshot_without_a_terminal(lab):
    daemon, = bring_up(lab.daemon(config.looped_pe()))
    assert "1 up       0 down" in daemon.ctl("top").stdout
    daemon.ask("fault pw acme drop-rx")
    daemon.wait_pw(defects=["pw-forward"])
    snapshot = wait_for(lambda: daemon.ask("top"), lambda now: now["drops_per_s"])
    assert list(snapshot["drops_per_s"]) == ["fault-rx"]
    assert snapshot["summary"]["pw"]["up"] == 0 and len(snapshot["workers"]) == 1
    assert snapshot["alarms"] and any(event["name"] == "acme" for event in snapshot["events"])


def test_screen_follows_faults_resizes_and_a_restart(lab):
    daemon, = bring_up(lab.daemon(config.looped_pe()))
    top = f"{PWOAMCTL} --socket {daemon.socket} top"
    window = Window(lab, f"""trap : INT; before=$(stty -g); for turn in 1 2; do NO_COLOR=1 {top}
        [ $? = 0 -a $before = $(stty -g) ] && echo restored $turn; read line; done""")
    window.shows("192.0.2.1", "1 up       0 down", "Alarms   none")
    daemon.ask("fault pw acme drop-rx")
    window.shows("0 up       1 down", "pw-forward 1", "fault-rx", "Latest events", "acme")
    assert "[31m" not in window.tmux("capture-pane", "-p", "-e")

    window.tmux("resize-window", "-x", 6, "-y", 2)
    window.shows("pwoamd")
    window.tmux("resize-window", "-x", 80, "-y", 24)
    window.shows("All stalls")
    daemon.stop()
    window.shows("No answer")
    daemon.start()
    window.shows("Alarms   none")

    window.tmux("send-keys", "q")
    assert "All stalls" not in window.shows("restored 1")
    window.tmux("send-keys", "Enter")
    window.shows("All stalls")
    window.tmux("send-keys", "C-c")
    window.shows("restored 2")
