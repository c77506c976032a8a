# SPDX-License-Identifier: BSD-3-Clause
"""A random walk through valid configurations. Each PW has the same label in both directions, so it
comes up against itself on loopback ports, and against its twin over memif."""

import copy
import os

from . import config
from .frame_relay import bound_socket

BLOCKS = range(1, 9)  # a [[pw]] table takes its labels, IDs and VLANs from one block of ten
PSNS = ["mpls", "mpls", "mpls-ip", "mpls-gre", "mpls-udp", "l2tp-ip", "l2tp-udp"]
CHANNELS = [("ach", True), ("gal", False), ("router-alert", True), ("router-alert", False),
            ("ttl", True), ("ttl", False), ("offset", True), ("offset", False)]


class Site:
    """What differs between daemons. With no `side` the core ports are looped back."""

    def __init__(self, lab, side=None):
        self.devices = {name: "loopback" if side is None else lab.memif(side, name)
                        for name in ("core", "spare")}
        self.ends = (1, 1) if side is None else (1 + side, 2 - side)
        self.lines = {}
        for kind in "atm", "frame-relay":
            customer = lab.enter_context(bound_socket())
            with bound_socket() as free:
                self.lines[kind] = free.getsockname()[1], customer.getsockname()[1]


class Walk:
    """Holds choices that are free of each other; settings() makes a valid configuration of them."""

    def __init__(self, chance):
        self.chance = chance
        self.labels = set()
        self.node = self.draw(self.node_choices())
        self.peers = [self.draw(self.peer_choices()) for _ in range(3)]
        self.pws = [self.draw(self.pw_choices()) | {"name": f"pw{block}", "block": block,
                                                    "vlans": block} for block in BLOCKS]

    @staticmethod
    def node_choices():
        return {"spare": [False, True], "spare_first": [False, True], "tunnel_label": [500, 501],
                "mac": ["02:00:00:00:00:01", "02:00:00:00:00:09"], "gold_ms": [350, 450],
                "lines": [["atm"], ["frame-relay"], ["atm", "frame-relay"], ["frame-relay", "atm"]],
                "secret": ["one", "two"], "key_type": ["password", "md5", "meticulous-sha1"]}

    @staticmethod
    def peer_choices():
        return {"psn": PSNS, "port": ["core", "spare"], "v6": [False, True], "vlan": [0, 7],
                "bfd": [None, 400, 500], "tunnel": [False, True], "shutdown": [False] * 5 + [True],
                "name": ["a", "b"]}

    @staticmethod
    def pw_choices():
        return {"present": [True] * 3 + [False], "count": [None, None, 1, 3, 5], "peer": range(3),
                "channel": CHANNELS, "bfd": ["bfd-raw", "bfd-udp", "bfd-raw-status", None],
                "sbfd": [False, False, True], "interval": [None, 400, 500], "mtu": [1400, 1500],
                "keychain": [False, False, True], "flow_label": [False, True],
                "cookie": [None, "01020304", "0102030405060708"], "ping": [False, False, True],
                "status_messages": [False, True], "shutdown": [False] * 5 + [True],
                "ac": [None, "up", "up", "up", "shutdown"],
                "line": [None, None, "atm", "frame-relay"]}

    def draw(self, choices):
        return {key: self.chance.choice(values) for key, values in choices.items()}

    def step(self):
        chance = self.chance
        for _ in range(chance.choice([1, 1, 3, 10])):
            kind = chance.random()
            if kind < 0.2:
                left, right = chance.sample(self.pws, 2)
                key = chance.choice(["name", "block", "vlans"])
                left[key], right[key] = right[key], left[key]
            elif kind < 0.25:
                chance.shuffle(self.pws)
            else:
                table, choices = chance.choice(
                    [(self.node, self.node_choices()),
                     (chance.choice(self.peers), self.peer_choices()),
                     *2 * [(chance.choice(self.pws), self.pw_choices())]])
                key = chance.choice(list(choices))
                table[key] = chance.choice(choices[key])

    def settings(self, site):
        node = self.node
        ports = [config.port(0, site.devices["core"]), config.port(0, "loopback", "cust")]
        if node["spare"]:
            ports.insert(0 if node["spare_first"] else 2,
                         config.port(0, site.devices["spare"], "spare", mac=node["mac"]))
        pws = [self.pw_table(pw) for pw in self.pws if pw["present"]]
        self.labels |= {pw["local_label"] for pw in pws if "local_label" in pw}
        return {"node": {"router_id": config.ADDRESSES[0],
                         "workers": [min(os.sched_getaffinity(0)), max(os.sched_getaffinity(0))],
                         "local_tunnel_labels": [node["tunnel_label"]]},
                "port": ports,
                "link": [config.link(kind, kind, *site.lines[kind],
                                     **({} if kind == "atm" else {"lmi": {"type": "none"}}))
                         for kind in node["lines"]],
                "keychain": [{"name": "keys", "keys": [
                    {"id": 1, "type": node["key_type"], "secret": node["secret"]}]}],
                "peer": [self.peer_table(index, site.ends) for index in range(len(self.peers))],
                "template": [{"name": "gold", "bfd": config.timers(node["gold_ms"], 3)}],
                "pw": pws}

    def peer_table(self, index, ends=(1, 1)):
        peer, node = self.peers[index], self.node
        ours, theirs = (f"{'2001:db8::' if peer['v6'] else '198.51.100.'}{10 * index + end}"
                        for end in ends)
        spare = node["spare"] and peer["port"] == "spare"
        table = {"name": f"{peer['name']}{index}", "address": theirs, "local_address": ours,
                 "port": "spare" if spare else "core", "psn": peer["psn"],
                 "next_hop_mac": node["mac"] if spare else config.MACS[0],
                 "shutdown": peer["shutdown"]}
        if peer["bfd"]:
            table["bfd"] = config.timers(peer["bfd"], 3)
        if peer["vlan"]:
            table["vlan"] = [peer["vlan"]]
        if peer["tunnel"] and peer["psn"].startswith("mpls"):
            table["tunnel_labels"] = [node["tunnel_label"]]
        return table

    def pw_table(self, pw):
        first, peer = 100 + 10 * pw["block"], self.peer_table(pw["peer"])
        table = {"name": pw["name"], "peer": peer["name"], "id": first, "mtu": pw["mtu"],
                 "shutdown": pw["shutdown"], "cv": ["icmp-ping"]}
        if pw["count"]:
            table["count"] = pw["count"]
        cc, control_word = pw["channel"]
        carries_raw = control_word or cc in ("gal", "offset")
        if peer["psn"].startswith("l2tp"):
            table |= {"local_session": first, "remote_session": first}
            if pw["cookie"]:
                table |= {"local_cookie": pw["cookie"], "remote_cookie": pw["cookie"]}
        else:
            table |= {"local_label": first, "remote_label": first, "cc": [cc],
                      "control_word": control_word, "flow_label": pw["flow_label"]}
            if pw["status_messages"] and pw["bfd"] != "bfd-raw-status":
                # A peer that restarts at once, with its old fault, waits for the refresh.
                table["status_messages"] = {"refresh": "2s"}
        if pw["bfd"]:
            table["cv"].append(pw["bfd"] if carries_raw else pw["bfd"].replace("raw", "udp"))
            table |= ({"bfd": config.timers(pw["interval"], 3)} if pw["interval"]
                      else {"template": "gold"})
            if pw["keychain"]:
                table.setdefault("bfd", {})["keychain"] = "keys"
        if pw["sbfd"]:
            table["cv"].append("sbfd-raw" if carries_raw else "sbfd-udp")
            table["sbfd"] = {"discriminator": first, "target": first, **config.timers(400, 3)}
        if pw["ping"]:
            table["ping"] = {"type": "icmp", "interval": "200ms", "loss_threshold": 10}
        if pw["ac"]:
            line = pw["line"] if pw["line"] in self.node["lines"] else None
            place = {"link": line} if line else {"port": "cust"}
            number = {None: "vlan", "atm": "vci", "frame-relay": "dlci"}[line]
            table["ac"] = {**place, number: 100 + 10 * pw["vlans"],
                           "shutdown": pw["ac"] == "shutdown"}
        return table

    def in_service(self):
        """The names of the PWs that must come up."""
        return {name for pw in self.pws
                if pw["present"] and not pw["shutdown"] and pw["ac"] != "shutdown"
                and not self.peers[pw["peer"]]["shutdown"]
                for name in ([f"{pw['name']}-{number}" for number in range(pw["count"])]
                             if pw["count"] else [pw["name"]])}

    def former_labels(self):
        """Labels that a PW once had, and none has now."""
        return sorted(self.labels - {self.pw_table(pw).get("local_label")
                                     for pw in self.pws if pw["present"]})


def refused_variant(chance, settings):
    """One that the loader refuses, or that fails only when a part of it has been prepared."""
    wrong = copy.deepcopy(settings)
    fault = chance.choice(["peer", "device", "restart"])
    if fault == "peer":
        wrong["pw"].append(config.pw(0, "orphan", peer="nobody"))
    elif fault == "device":
        wrong["port"] += [config.port(0, "loopback", "opens"),
                          config.port(0, "linux:pwoam-absent", "absent")]
    else:
        wrong["node"]["poll"] = "busy"
    return wrong
