# SPDX-License-Identifier: BSD-3-Clause
"""The manual against the product: its examples load, its links lead somewhere, its lab runs."""

import json
import re
import shlex
import textwrap
import tomllib

import pytest

from harness.config import to_toml
from harness.process import PWOAMCTL, PWOAMD, REPOSITORY, run
from harness.wait import wait_for

DOCS = REPOSITORY / "docs"
PAGES = [REPOSITORY / "README.md", *sorted(DOCS.glob("*.md"))]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


def blocks(page, language):
    """Each fenced block in that language, with the line of its fence."""
    text = page.read_text()
    return [(text.count("\n", 0, match.start()) + 1, textwrap.dedent(match[2]))
            for match in FENCE.finditer(text) if match[1].lower() == language]


def prose(page):
    return FENCE.sub("", page.read_text())


def examples():
    """A block with no [table] holds keys of a PW; if a key repeats, each line is an example."""
    for page in PAGES:
        for line, text in blocks(page, "toml"):
            keys = re.findall(r"^([\w.]+) *=", text, re.MULTILINE)
            has_tables = re.search(r"^\[", text, re.MULTILINE)
            parts = [text] if has_tables or len(keys) == len(set(keys)) else text.splitlines()
            for offset, part in enumerate(parts):
                yield pytest.param(part if has_tables else f"[[pw]]\n{part}",
                                   id=f"{page.name}:{line + offset}")


def complete(config):
    """Adds the required keys that a fragment lacks, and the tables that it names. No more."""
    def need(kind, name, **keys):
        if all(table.get("name") != name for table in config.setdefault(kind, [])):
            config[kind].append({"name": name, **keys})

    config.setdefault("node", {}).setdefault("router_id", "192.0.2.1")
    for number, own in enumerate(config.get("pw", []), 900_000):
        if "template" in own:
            need("template", own["template"])
        inherited = next((table for table in config.get("template", [])
                          if table["name"] == own.get("template")), {})
        required = {"peer": "pe2", "id": number}
        if {**inherited, **own}.get("signalling", "static") == "static":
            required |= {"local_label": number, "remote_label": number}
        own.setdefault("name", f"pw{number}")
        own.update({key: value for key, value in required.items()
                    if key not in own and key not in inherited})
    for table in [*config.get("pw", []), *config.get("template", [])]:
        circuit = table.get("ac", {})
        if "peer" in table:
            need("peer", table["peer"])
        if "port" in circuit:
            need("port", circuit["port"], device="loopback")
        if "link" in circuit:
            need("link", circuit["link"], type="frame-relay" if "dlci" in circuit else "atm",
                 local="127.0.0.1:5000", remote="127.0.0.1:5001")
    for number, peer in enumerate(config.get("peer", []), 2):
        peer.setdefault("address", f"192.0.2.{number}")
        need("port", peer.setdefault("port", "core"), device="linux:eth1")
    return config


@pytest.mark.parametrize("text", examples())
def test_every_configuration_example_loads(text, tmp_path):
    """One with a router_id and a port is loaded as it is written; a fragment is completed."""
    (tmp_path / "secret").write_text("0123abcd\n")
    (tmp_path / "secret").chmod(0o600)
    text = re.sub(r'(_file *= *)"[^"]*"', r'\1"secret"', text)
    config = tomllib.loads(text)
    is_whole = "router_id" in config.get("node", {}) and "port" in config
    path = tmp_path / "example.toml"
    path.write_text(text if is_whole else to_toml(complete(config)))
    run(PWOAMD, "--config", path, "--check")


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ +(.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    return re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose(page))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_relative_link_resolves(page):
    def resolves(path, anchor):
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in anchors(target))

    assert [link for link in links(page) if not resolves(*link)] == []


def test_the_readme_lists_every_page():
    listed = {path for path, _ in links(PAGES[0])}
    assert {f"docs/{page.name}" for page in PAGES[1:]} - listed == set()


def test_every_cause_and_reason_is_explained():
    source = (REPOSITORY / "lib/defect/findings.cpp").read_text()
    meanings = re.findall(r'\{Finding::\w+,\s*"([^"]+)",[^"]*"([^"]+)"\}', source)
    assert len(meanings) == source.count("{Finding::") > 0
    page = (DOCS / "troubleshooting.md").read_text()
    assert [words for meaning in meanings for words in meaning if f"`{words}`" not in page] == []


def leading_keywords(usage):
    """`fault pw|ac NAME` gives `fault pw` and `fault ac`."""
    commands = [()]
    for term in usage.replace("\\|", "|").split():
        if not re.fullmatch(r"[a-z0-9|?-]+", term):
            break
        commands = [(*words, word) for words in commands for word in term.split("|")]
    return set(commands)


def test_every_command_is_in_the_reference():
    spans = re.findall(r"`([^`\n]+)`", prose(DOCS / "commands.md"))
    documented = {words[:length] for span in spans for words in leading_keywords(span)
                  for length in range(len(words) + 1)}
    rows = json.loads(run(PWOAMCTL, "--json", "help").stdout)["commands"]
    commands = {words for row in rows for words in leading_keywords(row["usage"])}
    assert ("show", "pw") in commands
    # The reference gives the negations in one, as `no shutdown ...`.
    missing = {words for words in commands - documented
               if not (words[0] == "no" and {words[:2], words[1:]} <= documented)}
    assert missing == set()


def test_the_first_lab_runs(lab):
    """Types each `pe1` and `pe2` command of the page. A state that it shows must be reached."""
    page = DOCS / "lab.md"
    pes = {}
    for _, text in blocks(page, "toml"):
        name = re.match(r"# (\w+)\.toml", text)[1]
        pes[name] = lab.daemon(tomllib.loads(text), name).start()
    for pe in pes.values():
        pe.wait_all_up()

    session = "".join(text for _, text in blocks(page, "console"))
    steps = re.findall(r"^\$ (pe\d) (.*)\n((?:(?!\$ ).*\n)*)", session, re.MULTILINE)
    assert len(steps) > 10
    for name, command, shown in steps:
        def typed():
            return run(PWOAMCTL, "--socket", pes[name].socket, *shlex.split(command),
                       expect=int("100% loss" in shown)).stdout

        if command.startswith("show"):
            stable = re.findall(r"\w+ direction down|bfd-lost|  up     up", shown)
            wait_for(typed, lambda output: all(words in output for words in stable))
        else:
            typed()
    pes["pe1"].wait_pw(state="up", bfd={"tx_interval_us": 100_000})
