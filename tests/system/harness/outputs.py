# SPDX-License-Identifier: BSD-3-Clause
"""Everything that a daemon and its shell will tell, for tests of what must not be in it."""

import http.client

from .process import PWOAMCTL, run
from .wait import DEADLINE_S

METRICS_PORT = 9000  # in a namespace of the test's own
TOPICS = ["summary", "pw", "bfd", "ac", "defects", "ldp", "l2tp", "ports", "links", "workers",
          "counters", "events", "config", "config candidate"]


def metrics_on_loopback():
    return {"listen": f"127.0.0.1:{METRICS_PORT}", "per_pw": True}


def scrape():
    connection = http.client.HTTPConnection("127.0.0.1", METRICS_PORT, timeout=DEADLINE_S)
    connection.request("GET", "/metrics")
    text = connection.getresponse().read().decode()
    connection.close()
    return text


def all_output(daemon, namespace):
    """As text and as JSON. Bytes that are not UTF-8 fail here."""
    commands = [f"show {topic}" for topic in TOPICS] + ["diff", "top", "show pw ?", "set peer ?"]
    commands += [f"show {topic} {name}" for topic in ("pw", "history") for name in daemon.pws()]
    script = "".join(f"{command}\n" for command in commands)
    shown = [run(PWOAMCTL, "--socket", daemon.socket, *form, input=script).stdout
             for form in ([], ["--json"])]
    return "".join([*shown, namespace.call(scrape), daemon.log_path.read_bytes().decode()])
