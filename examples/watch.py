#!/usr/bin/python3
# SPDX-License-Identifier: BSD-3-Clause
"""Prints the pseudowires that are down, and then each event as it happens.

Usage: watch.py [SOCKET]
"""

import json
import os
import socket
import sys
from collections.abc import Iterator
from typing import Any


class Connection:
    def __init__(self, path: str) -> None:
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.connect(path)
        self.lines = self.socket.makefile("rb")

    def call(self, method: str, **params: Any) -> Any:
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        self.socket.sendall(json.dumps(request).encode() + b"\n")
        line = self.lines.readline()
        if not line:
            raise ConnectionError("pwoamd closed the connection")
        response = json.loads(line)
        if "error" in response:
            raise RuntimeError(response["error"]["message"])
        return response["result"]

    def pws(self, **filters: Any) -> Iterator[Any]:
        page = self.call("list.pw", **filters)
        yield from page["pws"]
        while page["next"] is not None:
            page = self.call("list.pw", cursor=page["next"], **filters)
            yield from page["pws"]


def watch(path: str) -> None:
    # Subscribing comes first, so that no change falls between the list and the events.
    stream = Connection(path)
    stream.call("subscribe")
    calls = Connection(path)
    print("pwoamd {version}, API {api}".format(**calls.call("version")), flush=True)
    for pw in calls.pws(state="down"):
        print("pw {name!r} is down: {reason!r}".format(**pw), flush=True)
    for message in map(json.loads, stream.lines):
        if message["method"] == "event":
            print("{kind} {name!r} {state}: {reason!r}".format(**message["params"]), flush=True)
        elif message["method"] == "events.lost":
            print("lost {count} events".format(**message["params"]), flush=True)
    raise ConnectionError("pwoamd closed the connection")


if __name__ == "__main__":
    try:
        watch(sys.argv[1] if len(sys.argv) > 1
              else os.environ.get("PWOAM_SOCKET", "/run/pwoam/pwoamd.sock"))
    except KeyboardInterrupt:
        pass
    except (OSError, RuntimeError) as error:
        sys.exit(f"watch.py: {error}")
