# SPDX-License-Identifier: BSD-3-Clause
"""The candidate, commit, rollback and save, on a PE whose PWs come up against itself."""

import resource
import tomllib

import pytest

from harness import config
from harness.lab import bring_up
from harness.wait import wait_for

ADD = "add pw new peer far id 9 local_label 900 remote_label 900 bfd.multiplier 10"


@pytest.fixture
def pe(lab):
    settings = config.looped_pe()
    settings["pw"].append(config.pw(0, "lab", 100, count=3, remote_label=config.label(0, 100)))
    return bring_up(lab.daemon(settings))[0]


def sessions(pe):
    return {row["name"]: (row["state"], row["discriminator"], row["down_events"])
            for row in pe.ask("show bfd")["sessions"]}


def running(pe, source=""):
    return tomllib.loads(pe.ctl(f"show config {source}").stdout)


def litter(pe):
    return [path.name for path in pe.config_path.parent.glob("*.saving")]


def test_a_commit_applies_whole_and_others_notice_nothing(pe):
    before = sessions(pe)
    pe.script(["add template gold bfd.interval 100 ms cv BFD-RAW,lsp-ping", ADD,
               "set pw new template gold local_label 100001", "set pw acme mtu 1400"])
    assert "  pw acme\n+     mtu = 1400\n+ pw new\n" in pe.ctl("diff").stdout
    assert pe.ask("commit", expect=2)["errors"] == [
        'pw "new": local_label: 100001 is already used by pw "acme"']
    assert running(pe) == pe.config
    assert running(pe, "candidate")["pw"][0]["mtu"] == 1400

    pe.ctl("set pw new local_label 900")
    assert pe.ask("commit")["pws"] == {"added": 1, "changed": 1, "removed": 0, "unchanged": 3}
    pe.wait_pw("new", state="up", bfd={"tx_interval_us": 100_000})
    pe.script(["delete pw new", "commit", "delete pw acme", "discard"])
    assert pe.ask("diff")["changes"] == []
    assert sessions(pe) == before
    assert "committed" in [event["state"] for event in pe.ask("show events")["events"]]


def test_wrong_edits_say_why(pe):
    for command, code, cause in [("set pw acme bfd.interval 50", 2, "unit"),
                                 ("set pw acme mtu", 2, "one value"),
                                 ("set pw nobody mtu 1400", 1, 'no pw "nobody"'),
                                 ("add pw lab-1", 1, "exists already"),
                                 ("shutdown ac acme", 1, "no circuit"),
                                 ("commit confirmed 5", 2, "unit"),
                                 ("confirm", 1, "no commit awaits")]:
        assert cause in pe.ctl(command, expect=code).stderr
    assert pe.ask("diff")["uncommitted"] == 0


def test_one_member_of_a_group_is_shut_down_alone(pe):
    before = sessions(pe)
    pe.script(["shutdown pw lab-1", "commit"])
    pe.wait_pw("lab-1", state=lambda state: state != "up")
    pe.script(["no shutdown pw lab-1", "commit"])
    pe.wait_pw("lab-1", state="up")
    after = sessions(pe)
    del before["lab-1"], after["lab-1"]
    assert after == before


def test_an_unconfirmed_commit_rolls_back(pe):
    pe.script([ADD, "commit confirmed"])
    assert 0 < pe.ask("diff")["rollback_in_s"] <= 600
    assert "confirm" in pe.ctl("save force", expect=1).stderr
    pe.script(["delete pw acme", "commit confirmed 1s"])
    wait_for(lambda: running(pe), lambda now: now == pe.config)
    assert set(pe.pws()) == {"acme", "lab-0", "lab-1", "lab-2"}
    assert [pw["name"] for pw in running(pe, "replaced")["pw"]] == ["lab", "new"]
    wait_for(lambda: "rolled back" in pe.log())

    for word in "confirm", "commit":
        pe.script([f"set pw acme mtu {1400 + len(word)}", "commit confirmed"])
        assert pe.ask(word)["rollback_in_s"] is None
        assert running(pe)["pw"][0]["mtu"] == 1400 + len(word)


def test_reload_loses_nothing_silently(pe):
    pe.script(["set pw acme mtu 1400"])
    assert "warnings" not in pe.reload()
    pe.script(["commit confirmed", ADD])
    assert len(pe.reload()["warnings"]) == 3
    assert running(pe, "replaced")["pw"][0]["mtu"] == 1400
    assert "discard" in pe.ctl("commit", expect=1).stderr
    assert pe.ask("diff")["changes"][0]["name"] == "new"
    pe.script(["discard", ADD, "commit"])
    assert "mtu" not in running(pe)["pw"][0]


def test_save_keeps_comments_the_link_and_the_previous_file(pe):
    real = pe.config_path.with_name("real.toml")
    original = "# Räck 4\r\n" + pe.config_path.read_text().replace("\n", " # note\r\n")
    real.write_bytes(original.encode("utf-16"))
    real.chmod(0o640)
    pe.config_path.unlink()
    pe.config_path.symlink_to(real)
    pe.script(["reload", ADD, "commit", "save", "save"])

    assert pe.config_path.is_symlink() and real.stat().st_mode & 0o777 == 0o640
    assert real.read_bytes().startswith(original.encode())
    assert real.with_name("real.toml.previous").read_bytes() == original.encode("utf-16")
    assert tomllib.loads(real.read_text()) == running(pe)
    assert pe.ask("reload") == {"added": 0, "changed": 0, "removed": 0, "unchanged": 5}
    assert litter(pe) == []


def test_save_does_not_overwrite_an_edit_by_hand(pe):
    by_hand = pe.config_path.read_text() + "# half done\n"
    pe.config_path.write_text(by_hand)
    pe.script([ADD, "commit"])
    assert "save force" in pe.ctl("save", expect=1).stderr
    assert pe.config_path.read_text() == by_hand
    with open(pe.ask("save force")["previous"]) as previous:
        assert previous.read() == by_hand


def test_a_failed_write_leaves_the_file_whole(pe):
    original = pe.config_path.read_text()
    pe.script([ADD, "commit"])
    pid, unlimited = pe.process.child.pid, resource.RLIM_INFINITY
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (100, unlimited))
    assert "File too large" in pe.ctl("save", expect=1).stderr
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    assert pe.config_path.read_text() == original and litter(pe) == []
    assert pe.ask("save")["written"]


def test_secrets_are_saved_but_never_shown(lab):
    settings = config.looped_pe()
    settings["keychain"] = [{"name": "k", "keys": [{"id": 1, "type": "md5", "secret": "hush1"}]}]
    pe = lab.daemon(settings).start()
    pe.config_path.chmod(0o644)
    shown = [pe.ctl(command, expect=code) for command, code in [
        ("set peer far ldp.password hush2", 0), ("set peer far l2tp.secret " + "hush3" * 99, 2),
        ("set peer far ldp.password a hush4 b", 2), ("set peer far ldp.password=hush5 x", 2),
        ("delete peer far ldp.password hush6", 2),
        ("diff", 0), ("--json diff", 0), ("show config candidate", 0), ("commit", 2),
        ("discard", 0), ("set pw acme bfd.keychain k", 0), ("commit", 0), ("save", 0),
        ("show events", 0), ("show config", 0)]]
    assert "hush" not in "".join(each.stdout + each.stderr for each in shown) + pe.log()
    assert 'secret = "<concealed>"' in shown[-1].stdout
    for path in pe.config_path, pe.config_path.with_name(pe.config_path.name + ".previous"):
        assert "hush1" in path.read_text() and path.stat().st_mode & 0o777 == 0o600


def test_long_output_comes_in_pages(lab):
    settings = config.pe(0, "loopback", [config.pw(0, "lab", 100, count=2000, cv=[], cc=[])])
    del settings["pw"][0]["bfd"]
    settings["pw"][0]["name"] = name = "n" * 100
    pe = lab.daemon(settings).start()
    pe.ctl(f"delete pw {name}-7")
    assert len(pe.ask("diff")["changes"]) == 2000
    assert pe.ask("commit")["pws"] == {"added": 0, "changed": 0, "removed": 1, "unchanged": 1999}
    assert len(running(pe)["pw"]) == 1999
    assert pe.ask("show config")["text"] == pe.ctl("show config").stdout
