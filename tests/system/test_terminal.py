# SPDX-License-Identifier: BSD-3-Clause
"""The interactive shell, on a real pseudo-terminal of 80 by 24."""

import os
import re
import select
import signal
import socket
import subprocess
import termios
from pathlib import Path

import pytest

from harness import config
from harness.lab import bring_up
from harness.process import PWOAMCTL
from harness.wait import DEADLINE_S, wait_for

PROMPT = "pwoam> "
COUNT = 1500  # more than a pipe holds


class Terminal:
    def __init__(self, path, home, environment):
        self.master, slave = os.openpty()
        termios.tcsetwinsize(slave, (24, 80))
        environment = {"PATH": os.environ["PATH"], "HOME": str(home), "TERM": "xterm",
                       "LANG": "C.UTF-8", **environment}
        self.child = subprocess.Popen(
            ["setsid", "--ctty", PWOAMCTL, "--socket", path], cwd=home, env=environment,
            stdin=slave, stdout=slave, stderr=slave,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
        os.close(slave)
        self.unread = b""
        self.prompt()

    def until(self, text):
        """What was printed up to and with `text`."""
        while text.encode() not in self.unread:
            assert select.select([self.master], [], [], DEADLINE_S)[0], (text, self.unread[-2000:])
            self.unread += os.read(self.master, 65536).replace(b"\r", b"")
        before, _, self.unread = self.unread.partition(text.encode())
        return before.decode() + text

    def prompt(self):
        text = self.until(PROMPT)
        wait_for(lambda: not termios.tcgetattr(self.master)[3] & termios.ICANON)
        return text

    def type(self, keys):
        os.write(self.master, keys.encode())

    def enter(self, keys):
        self.type(keys + "\n")
        return self.prompt()

    def close(self):
        self.child.kill()
        self.child.wait()
        os.close(self.master)


@pytest.fixture(scope="module")
def daemon(module_lab):
    return bring_up(*module_lab.pair(lambda side: [
        config.pw(side, cv=["bfd-raw", "lsp-ping"], bfd=config.timers(1000)),
        config.pw(side, "東京 1", 5, bfd=config.timers(1000)),
        config.pw(side, "bulk", 10, count=COUNT, bfd=config.timers(1000))]))[0]


@pytest.fixture
def start(daemon, tmp_path):
    started = []

    def start_shell(path=daemon.socket, **environment):
        started.append(Terminal(path, tmp_path, environment))
        return started[-1]

    yield start_shell
    for terminal in started:
        terminal.close()


def test_tab_completes_keywords_names_and_files(start, tmp_path):
    shell = start(PAGER="")
    assert "Pseudowire acme is" in shell.enter("SHO\tpw ac\t")
    assert "Pseudowire 東京 1 is" in shell.enter("show pw 東\t")
    assert "Pseudowire 東京 1 is" in shell.enter("show pw '東\t")
    (tmp_path / "a folder").mkdir()
    (tmp_path / "a folder/x.pcap").touch()
    assert "a folder/x.pcap" in shell.enter("decode a\t\t")
    shell.enter("set pw ac\tbf\tinterv\t0.9 S")
    assert re.search(r"bfd.interval = .0.9 S", shell.enter("diff"))
    shell.enter("discard")
    shell.type("show l\t")
    assert re.search(r"l2tp +ldp +links", shell.prompt())


def test_tab_gives_up_on_an_absent_or_frozen_daemon(start, tmp_path):
    assert "reach" not in start(tmp_path / "absent").enter("fault pw ac\t")
    with socket.socket(socket.AF_UNIX) as frozen:
        frozen.bind(str(tmp_path / "frozen"))
        frozen.listen()
        shell = start(tmp_path / "frozen")
        shell.type("show pw sta\t")
        assert "pwoamctl:" not in shell.until("te ")


def test_question_mark_needs_no_enter_and_keeps_the_line(start):
    shell = start()
    shell.type("ping acme ?")
    assert re.search(r"count +How many.*<cr>", shell.prompt(), re.DOTALL)
    assert "1 sent" in shell.enter("count 1 interval 5 ms")
    assert "'a?'" in shell.enter('show pw "a?"')


def test_caret_is_under_the_wrong_word(start):
    caret = re.search(r"^ *\^$", start().enter("fault pw 東京 sideways"), re.MULTILINE)[0]
    assert caret.index("^") == len(PROMPT + "fault pw ") + 5


def test_history_outlives_the_shell_but_secrets_do_not(start, tmp_path):
    shell = start(XDG_STATE_HOME=str(tmp_path / "state"))
    for line in ("show summary", "set peer absent ldp.password hunter2", "hunter2"):
        shell.enter(line)
    shell.type("\x04")
    assert shell.child.wait(DEADLINE_S) == 0
    history = tmp_path / "state/pwoam/history"
    assert history.read_text() == "show summary\n"
    assert history.stat().st_mode & 0o077 == 0
    assert "Router ID" in start(XDG_STATE_HOME=str(tmp_path / "state")).enter("\x1b[A")


@pytest.mark.parametrize("command, sign", [
    ("ping acme count 10000", "seq"), ("show pw", "bulk-1"), ("top", "Worker")])
def test_ctrl_c_stops_the_command_and_not_the_shell(start, command, sign):
    shell = start(PAGER="absent-pager")
    shell.type(command + "\n")
    shell.until(sign)
    shell.type("\x03")
    shell.prompt()
    shell.type("dropped")
    shell.until("dropped")
    wait_for(lambda: ") S " in Path(f"/proc/{shell.child.pid}/stat").read_text())
    shell.type("\x03")
    shell.prompt()
    assert "Router ID" in shell.enter("show summary")


def test_pager_gets_only_long_output_and_may_quit_early(start):
    shell = start(PAGER="head -n 3 | sed s/^/paged:/")
    assert "paged:" not in shell.enter("show summary")
    text = shell.enter("show pw")
    assert "paged:" in text and "pwoamctl:" not in text and f"bulk-{COUNT - 1}" not in text
    assert "Router ID" in shell.enter("show summary")


def test_paging_without_a_pager(start):
    shell = start(PAGER="absent-pager")
    shell.type("show pw\n")
    for key in " q":
        assert shell.until("--More--").count("\n") in (23, 24)
        wait_for(lambda: not termios.tcgetattr(shell.master)[3] & termios.ICANON)
        shell.type(key)
    assert "bulk" not in shell.prompt()


def test_save_asks_before_it_overwrites(start, daemon):
    shell = start()
    daemon.config_path.write_text(daemon.config_path.read_text() + "# by hand\n")
    for answer, kept in (("\n", True), ("\x03", True), ("YES\n", False)):
        shell.type("save\n")
        shell.until("[y/N]")
        shell.type(answer)
        shell.prompt()
        assert ("# by hand" in daemon.config_path.read_text()) == kept


def test_colour_changes_no_width_and_can_be_turned_off(start):
    def listing(**environment):
        return start(**environment).enter("show pw match acme").split("\n")[1:-1]

    coloured = "\n".join(listing())
    assert "\x1b[32mup\x1b[0m" in coloured
    plain = re.sub(r"\x1b\[\d+m", "", coloured).split("\n")
    assert listing(NO_COLOR="1") == listing(TERM="dumb") == plain
