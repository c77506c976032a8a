# SPDX-License-Identifier: BSD-3-Clause
"""A daemon's socket, without pwoamctl."""

import json
import socket

from .wait import DEADLINE_S


class Rpc:
    def __init__(self, lab, daemon):
        """Without a daemon, the caller connects the socket."""
        self.socket = lab.enter_context(socket.socket(socket.AF_UNIX))
        self.socket.settimeout(DEADLINE_S)
        if daemon:
            self.socket.connect(str(daemon.socket))
        self.lines = lab.enter_context(self.socket.makefile("rb"))

    def close(self):
        self.lines.close()
        self.socket.close()

    def read(self):
        return json.loads(self.lines.readline())

    def exchange(self, message):
        self.socket.sendall(json.dumps(message).encode() + b"\n")
        return self.read()

    def ask(self, method, **params):
        """The whole response."""
        return self.exchange({"jsonrpc": "2.0", "id": 1, "method": method, "params": params})

    def call(self, method, **params):
        response = self.ask(method, **params)
        assert "result" in response, response
        return response["result"]

    def names(self, **params):
        """Of every page of list.pw."""
        names, cursor = [], None
        while True:
            page = self.call("list.pw", cursor=cursor, **params)
            names += [pw["name"] for pw in page["pws"]]
            if (cursor := page["next"]) is None:
                return names
