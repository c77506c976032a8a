# SPDX-License-Identifier: BSD-3-Clause
"""The text that pwoamctl prints, and its exit codes."""

import json
import os
import re

import pytest

from harness import config
from harness.lab import bring_up
from harness.process import PWOAMCTL, REPOSITORY, run

COUNT = 2500  # several pages of a listing


@pytest.fixture(scope="module")
def daemon(module_lab):
    near, far = module_lab.pair(lambda side: [
        config.pw(side, bfd=config.timers(200, 11 + side)),
        config.pw(side, "bulk", 10, count=COUNT, bfd=config.timers(1000))])
    for each in (near, far):
        each.config["peer"][0]["bfd"] = config.timers(200)
    return bring_up(near, far)[0]


@pytest.mark.parametrize("command, patterns", [
    ("show summary", [r"192\.0\.2\.1", r"2,?501"]),
    ("show pw", [r"acme .*far .*up"]),
    ("show pw acme", [r"100001 +200001", r"\b11 +12\b", r"200 ?ms", r"bfd-raw", r"\bach\b"]),
    ("show bfd", [r"far .*single-hop .*up", r"acme .*pw .*up"]),
    ("show ports", [r"core .*memif:", config.MACS[0]]),
    ("show workers", [r"load", r"gap", r"2,?502"]),
    ("show counters", [r"bfd-rx +[1-9]"]),
    ("reload", [r"2,?501 unchanged|unchanged:? +2,?501"]),
    ("help", [r"show pw", r"fault clear", r"reload"]),
])
def test_text_output(daemon, command, patterns):
    text = daemon.ctl(command).stdout
    for pattern in patterns:
        assert re.search(pattern, text, re.IGNORECASE), (pattern, text[:2000])


@pytest.mark.parametrize("command", ["show pw", "show bfd", "--json show pw", "--json show bfd"])
def test_listing_has_every_pw_once(daemon, command):
    listed = re.findall(r"bulk-(\d+)", daemon.ctl(command).stdout)
    assert sorted(map(int, listed)) == list(range(COUNT))


def test_fault_is_shown_until_it_is_cleared(daemon):
    assert "drop-tx" in daemon.ctl("fault pw bulk-7 drop-tx").stdout
    assert "drop-tx" in daemon.ctl("show pw bulk-7").stdout
    assert "bulk-7" in daemon.ctl("fault clear bulk-7").stdout
    assert "drop-tx" not in daemon.ctl("show pw bulk-7").stdout


def test_failed_tunnel_is_one_alarm_and_all_lists_its_pws(daemon):
    daemon.ctl("tunnel far down rx")
    try:
        text = daemon.ctl("show defects").stdout
        assert re.search(r"peer far +2501 .*core towards us", text)
        assert "bulk" not in text
        assert max(map(len, text.splitlines())) <= 80
        listed = re.findall(r"bulk-(\d+)", daemon.ctl("show defects all").stdout)
        assert sorted(map(int, listed)) == list(range(COUNT))
    finally:
        assert daemon.ask("tunnel far up") == {"peer": "far", "rx": "up", "tx": "up"}


@pytest.mark.parametrize("command, code, named", [
    ("show pw absent", 1, "absent"),
    ("fault pw absent drop-tx", 1, "absent"),
    ("tunnel absent down", 1, "absent"),
    ("show ac acme", 1, "no circuit"),
    ("show nonsense", 2, "nonsense"),
    ("fault pw acme sideways", 2, "sideways"),
])
def test_error_names_its_cause(daemon, command, code, named):
    result = daemon.ctl(command, expect=code)
    assert named in result.stderr
    assert result.stdout == ""


def test_no_daemon(lab):
    socket = lab.folder / "absent.sock"
    assert str(socket) in run(PWOAMCTL, "--socket", socket, "show", "summary", expect=1).stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_script_in_any_encoding_stops_at_its_first_error(daemon, tmp_path, encoding):
    script = tmp_path / "script"
    script.write_bytes("# Zürich\r\nSH\tSU\r\n\r\nshow pw Genève\r\nshow ports".encode(encoding))
    result = run(PWOAMCTL, "--socket", daemon.socket, "--file", script, expect=1)
    assert re.search("line 4: .*Genève", result.stderr)
    assert "Router ID" in result.stdout and "memif" not in result.stdout


def test_script_that_is_no_script(tmp_path):
    assert "No such file" in run(PWOAMCTL, "--file", tmp_path / "absent", expect=2).stderr
    assert "directory" in run(PWOAMCTL, "--file", tmp_path, expect=2).stderr
    assert "zero byte" in run(PWOAMCTL, "--file", PWOAMCTL, expect=2).stderr
    assert "64 KiB" in run(PWOAMCTL, input="x" * 70000, expect=2).stderr
    assert "only one" in run(PWOAMCTL, "--file", "-", "help", expect=2).stderr


def test_pointer_leaves_out_the_words_that_follow():
    errors = run(PWOAMCTL, input="set per p ldp.password hunter2\n", expect=2).stderr
    assert errors.endswith("\n  set per\n      ^\n")
    assert "hunter2" not in errors


def test_question_mark_and_help_need_no_daemon(tmp_path):
    def text(*words):
        return run(PWOAMCTL, "--socket", tmp_path / "absent", *words).stdout

    assert re.search(r"summary +Totals", text("show", "?"))
    assert "<cr>" in text("ping", "acme", "?")
    assert re.search(r"count N +How many", text("help", "pi"))


def test_manual_page_is_clean_and_has_every_command():
    page = run(PWOAMCTL, "--generate", "man").stdout
    result = run("man", "--warnings", "-l", "-", input=page, env={**os.environ, "MANWIDTH": "400"})
    assert result.stderr == ""
    for command in json.loads(run(PWOAMCTL, "--json", "help").stdout)["commands"]:
        assert command["usage"] in result.stdout


def test_manual_has_every_command():
    manual = (REPOSITORY / "docs/commands.md").read_text().replace("\\|", "|")
    for command in json.loads(run(PWOAMCTL, "--json", "help").stdout)["commands"]:
        assert "`" + re.match(r"[a-z0-9]+( [a-z0-9]+)?", command["usage"])[0] in manual


@pytest.mark.parametrize("line, offered", [
    ("sho", ["show"]), ("--js", ["--json"]), ("--generate m", ["man"]),
    ("ping ac", ["acme"]), ("-j tunnel ", ["far"]), ("show nonsense ", [])])
def test_bash_completion(daemon, line, offered):
    script = run(PWOAMCTL, "--generate", "bash").stdout + """
        COMP_LINE=$2 COMP_POINT=${#2}; _pwoamctl "$1" "${2##* }"; echo "${COMPREPLY[@]}" """
    typed = f"pwoamctl -s {daemon.socket} {line}"
    assert run("bash", "-c", script, "bash", PWOAMCTL, typed).stdout.split() == offered


def test_cleared_counters_say_since_when(daemon):
    daemon.ctl("clear counters")
    for command in ("show counters", "show ports"):
        assert re.search(r"Counted since \d{4}-", daemon.ctl(command).stdout)
