# SPDX-License-Identifier: BSD-3-Clause
"""A file gives the running daemon the same PW however it was saved and spelt."""

import codecs

from harness import config
from harness.lab import bring_up

TEXT = """# Zürich
[node]
router_id = "192.0.2.1"
[[port]]
name = "core"
device = "loopback"
mac = "02:00:00:00:00:01"
[[peer]]
name = "far"
address = "192.0.2.2"
port = "core"
next_hop_mac = "02:00:00:00:00:02"
[[pw]]
name = "acme"
peer = "far"
id = 1
local_label = 100001
remote_label = 100001
cc = ["ach"]
cv = ["bfd-raw"]
bfd = { interval = "100ms", multiplier = 10 }
"""
SPELLINGS = [('["ach"]', '"ACH"'), ("loopback", "Loopback"), (" = ", "\t=\t"), ("\n", "\r\n"),
             ("100ms", "100 ms"), ("100ms", "0.1s"), ("100ms", "100000us"),
             ("02:00:00:00:00:02", "02-00-00-00-00-02"), ("02:00:00:00:00:02", "0200.0000.0002")]


def test_every_form_reloads_as_no_change(lab):
    daemon, = bring_up(lab.daemon(config.looped_pe()))
    forms = [TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-le")]
    forms += [codecs.BOM_UTF16_BE + TEXT.replace("\n", "\r\n").encode("utf-16-be")]
    forms += [TEXT.replace(*spelling).encode() for spelling in SPELLINGS]
    for form in forms:
        daemon.config_path.write_bytes(form)
        assert daemon.ask("reload") == {"added": 0, "changed": 0, "removed": 0, "unchanged": 1}

    daemon.config_path.write_text(TEXT.replace('"100ms"', "50"))
    assert ":21: pw.bfd.interval: needs a unit" in daemon.ctl("reload", expect=2).stderr

    daemon.config_path.write_bytes(TEXT.replace("acme", "東京-Ωμέγα").encode("utf-16"))
    daemon.ask("reload")
    daemon.wait_pw("東京-Ωμέγα", state="up")
