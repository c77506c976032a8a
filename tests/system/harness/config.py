# SPDX-License-Identifier: BSD-3-Clause
"""Configurations as dicts that mirror the TOML. Side 0 and side 1 are the two ends of a link."""

import json

MACS = ["02:00:00:00:00:01", "02:00:00:00:00:02"]
ADDRESSES = ["192.0.2.1", "192.0.2.2"]
ADDRESSES6 = ["2001:db8::1", "2001:db8::2"]


def timers(interval_ms=100, multiplier=10, **more):
    """By default a second of silence: more than a busy test machine causes."""
    return {"interval": f"{interval_ms}ms", "multiplier": multiplier, **more}


def label(side, pw_id):
    """The label on which `side` receives a PW."""
    return 100_000 * (side + 1) + pw_id


def pw(side, name="acme", pw_id=1, **keys):
    return {"name": name, "peer": "far", "id": pw_id, "local_label": label(side, pw_id),
            "remote_label": label(1 - side, pw_id), "cc": ["ach"], "cv": ["bfd-raw"],
            "bfd": timers(), **keys}


def signalled_pw(name, pw_id, signalling="ldp", **keys):
    return {"name": name, "peer": "far", "id": pw_id, "signalling": signalling, "bfd": timers(),
            **keys}


def port(side, device, name="core", **keys):
    return {"name": name, "device": device, "mac": MACS[side], **keys}


def peer(side, name="far", **keys):
    return {"name": name, "address": ADDRESSES[1 - side], "port": "core",
            "next_hop_mac": MACS[1 - side], **keys}


def routed_peer(side, name="far", addresses=ADDRESSES, **keys):
    """A peer whose next hop the kernel finds."""
    return {"name": name, "address": addresses[1 - side], "local_address": addresses[side],
            "port": "core", **keys}


def pe(side, device, pws=None, **node):
    """One port, one peer and, unless `pws` says otherwise, the PW "acme"."""
    return {"node": {"router_id": ADDRESSES[side], **node}, "port": [port(side, device)],
            "peer": [peer(side)], "pw": [pw(side)] if pws is None else pws}


def pe_with(side, device, pseudowires, **node):
    """The same, with the tables that each Pseudowire asks for."""
    settings = pe(side, device, [each.pw_table(side) for each in pseudowires], **node)
    settings["peer"] += [each.peer_table(side) for each in pseudowires if each.has_own_peer]
    return settings


def circuit_port(interface):
    return {"name": interface, "device": f"linux:{interface}"}


def link(name, kind, local_port, remote_port, **keys):
    """A [[link]] of kind "atm" or "frame-relay" between two UDP ports on 127.0.0.1."""
    return {"name": name, "type": kind, "local": f"127.0.0.1:{local_port}",
            "remote": f"127.0.0.1:{remote_port}", **keys}


def looped_pe():
    """A PE whose PW comes Up against itself."""
    return pe(0, "loopback", [pw(0, remote_label=label(0, 1))])


def to_toml(config):
    def value(item):
        if isinstance(item, dict):
            return "{ " + ", ".join(pairs(item)) + " }"
        if isinstance(item, (list, tuple)):
            return "[" + ", ".join(map(value, item)) + "]"
        return json.dumps(item)

    def pairs(table):
        return [f"{key} = {value(item)}" for key, item in table.items()]

    lines = []
    for name, content in config.items():
        if isinstance(content, dict):
            lines += [f"[{name}]", *pairs(content)]
        else:
            for table in content:
                lines += [f"[[{name}]]", *pairs(table)]
    return "\n".join(lines) + "\n"
