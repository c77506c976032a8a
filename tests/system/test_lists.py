# SPDX-License-Identifier: BSD-3-Clause
"""Filters, sorting and pages of the lists; completion; the version."""

import os
from pathlib import Path

import pytest

from harness import config
from harness.process import REPOSITORY
from harness.rpc import Rpc
from harness.wait import wait_for

NAMES = ["pw-10", "pw-9", "state", "reverse", "zürich", "pw-100"]


def looped(name, pw_id, **keys):
    return config.pw(0, name, pw_id, remote_label=config.label(0, pw_id), **keys)


@pytest.fixture(scope="module")
def node(module_lab):
    settings = config.pe(0, "loopback", [looped(name, 10 - i) for i, name in enumerate(NAMES)])
    settings["peer"].append(config.peer(0, "another", address="192.0.2.3"))
    settings["pw"][-1]["peer"] = "another"
    daemon = module_lab.daemon(settings).start()
    daemon.wait_all_up()
    daemon.ask("fault ac pw-9 forward")
    daemon.ask("fault pw zürich drop-rx")
    daemon.wait_pw("zürich", state="down")
    return daemon


@pytest.mark.parametrize("command, expected", [
    ("pw state down", ["pw-9", "zürich"]),
    ("pw state UP match pw-*", ["pw-10", "pw-100"]),
    ("pw match z?rich", ["zürich"]),
    ("pw peer another", ["pw-100"]),
    ("pw defect ac-forward", ["pw-9"]),
    ("pw defect bfd-lost", ["zürich"]),
    ("pw sort name", ["pw-9", "pw-10", "pw-100", "reverse", "state", "zürich"]),
    ("pw sort id", NAMES[::-1]),
    ("pw match * reverse", NAMES[::-1]),
    ("pw sort peer", NAMES[-1:] + NAMES[:-1]),
    ("pw sort state", ["pw-9", "zürich", "pw-10", "state", "reverse", "pw-100"]),
    ("pw sort flaps reverse", ["zürich", "pw-9", "pw-100", "reverse", "state", "pw-10"]),
    ("pw state down sort since reverse", ["zürich", "pw-9"]),
    ("defects defect pw-forward", ["zürich"]),
    ("bfd state down", ["zürich"]),
    ("bfd match pw-* sort name", ["pw-9", "pw-10", "pw-100"]),
    ("ac state down", []),
])
def test_filters_and_orders(node, command, expected):
    key = {"bfd": "sessions", "ac": "acs"}.get(command.split()[0], "pws")
    assert [row["name"] for row in node.ask(f"show {command}")[key]] == expected


@pytest.mark.parametrize("name", ["state", "reverse"])
def test_a_pw_may_be_named_like_an_option(node, name):
    assert node.pw(name)["name"] == name


@pytest.mark.parametrize("command, code, words", [
    ("state sideways", 2, "up or down"),
    ("sort colour", 2, "name, peer, state, since, id or flaps"),
    ("defect pw-foward", 2, "did you mean 'pw-forward'"),
    ("peer nobody", 1, "no peer named 'nobody'"),
])
def test_a_wrong_filter_is_explained(node, command, code, words):
    assert words in node.ctl(f"show pw {command}", expect=code).stderr


def test_an_empty_result_does_not_claim_that_nothing_is_configured(node):
    assert node.ctl("show pw match none*").stdout == "Nothing matches.\n"


def test_completion(module_lab, node):
    rpc = Rpc(module_lab, node)
    assert rpc.call("complete", kind="pw", prefix="pw-1") == {
        "names": ["pw-10", "pw-100"], "more": False}
    assert rpc.call("complete", kind="pw", limit=1) == {"names": ["pw-10"], "more": True}
    assert rpc.call("complete", kind="peer", prefix="a")["names"] == ["another"]
    assert rpc.call("complete", kind="port")["names"] == ["core"]


def test_every_method_is_documented(node):
    version = node.ask("show version")
    manual = "".join(page.read_text() for page in (REPOSITORY / "docs").glob("*.md"))
    assert version["api"] == 1 and {"version", "subscribe"} <= set(version["methods"])
    assert [name for name in version["methods"] if f"`{name}`" not in manual] == []


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two CPUs")
def test_spare_threads_sort_away_from_the_worker(lab):
    *spare, busy = sorted(os.sched_getaffinity(0))
    groups, size = "dbeac", 2000  # so that no sorted run is in order already
    pws = [looped(name, 1 + i * size, count=size, bfd=config.timers(1000))
           for i, name in enumerate(groups)]
    daemon = lab.daemon(config.pe(0, "loopback", pws, workers=[busy], control_cpu=busy)).start()
    rpc = Rpc(lab, daemon)
    names = [f"{name}-{i}" for name in sorted(groups) for i in range(7, size, 10)]
    assert rpc.names(sort="name", match="*7") == names
    assert rpc.names(sort="name", match="*7", reverse=True) == names[::-1]
    assert rpc.names(sort="peer", match="*7", reverse=True) == rpc.names(match="*7")[::-1]

    tasks = Path(f"/proc/{daemon.process.child.pid}/task")

    def placed():
        threads = [int(task.name) for task in tasks.iterdir()
                   if (task / "comm").read_text() == "spare\n"]
        return {(os.getpriority(os.PRIO_PROCESS, each), *sorted(os.sched_getaffinity(each)))
                for each in threads}

    wait_for(placed, {(19, *spare)})


def test_long_sorted_lists_merge_and_end_safely(lab):
    count = 4200  # more than one sorted run
    daemon = lab.daemon(config.pe(0, "loopback", [
        looped("b", 1, count=count, bfd=config.timers(1000)),
        looped("a", 5001, count=20, bfd=config.timers(1000))])).start()
    wait_for(daemon.summary, {"pw": {"up": count + 20}})
    rpc = Rpc(lab, daemon)
    assert rpc.names(sort="name", match="*7", limit=100) == [
        "a-7", "a-17", *(f"b-{i}" for i in range(7, count, 10))]
    assert rpc.names(match="a-19") == ["a-19"]

    cursors = [rpc.call("list.pw", sort="id", limit=1)["next"] for _ in range(9)]
    assert "ended early" in rpc.ask("list.pw", sort="id", cursor=cursors[0])["error"]["message"]
    cursor = rpc.call("list.pw", sort="id", limit=1, cursor=cursors[1])["next"]
    in_order = rpc.call("list.pw")["next"]
    del daemon.config["pw"][0]
    daemon.reload()
    assert "changed" in rpc.ask("list.pw", sort="id", cursor=cursor)["error"]["message"]
    assert rpc.call("list.pw", cursor=in_order) == {"pws": [], "next": None}
