# SPDX-License-Identifier: BSD-3-Clause
"""A private copy of FRR's ldpd, with one targeted neighbour and FEC 128 PWs to it."""

import json
import signal

from .routers import FrrSuite
from .wait import wait_for


def is_label(value):
    return isinstance(value, int)


class Ldpd(FrrSuite):
    """`pws` maps each PW ID to more lines for it: ([for the l2vpn], [for the pseudowire])."""

    def __init__(self, lab, namespace, local, remote, pws, password=None):
        for pw_id in pws:
            namespace.ip(f"tuntap add mode tap mpw{pw_id}")
            namespace.ip(f"link set mpw{pw_id} up")
        super().__init__(lab, namespace, "ldpd")
        self.local, self.remote, self.pws, self.password = local, remote, pws, password
        self.start()
        lab.callback(self.resume_zebra)

    def start(self):
        """Leaves zebra paused. Running, it finds no MPLS route and calls each PW not forwarding."""
        self.resume_zebra()
        lines = ["mpls ldp", f"router-id {self.local}",
                 *([f"neighbor {self.remote} password {self.password}"] if self.password else []),
                 "discovery targeted-hello interval 1", "exit",
                 *[line for pw_id in self.pws for line in self.pw_lines(pw_id)]]
        self.process = self.launch("ldpd", lines, "--ctl_socket", self.home)
        self.wait_binding(max(self.pws), localLabel=is_label)  # labels come from zebra
        wait_for(lambda: self.show("mpls ldp binding").get("bindings"))
        self.zebra.child.send_signal(signal.SIGSTOP)
        self.configure("mpls ldp", "address-family ipv4",
                       f"discovery transport-address {self.local}")

    def stop(self):
        self.process.stop()

    def resume_zebra(self):
        self.zebra.child.send_signal(signal.SIGCONT)

    def pw_lines(self, pw_id):
        of_l2vpn, of_pw = self.pws[pw_id]
        return [f"l2vpn vpn{pw_id} type vpls", *of_l2vpn, f"member pseudowire mpw{pw_id}",
                f"neighbor lsr-id {self.remote}", *of_pw, f"pw-id {pw_id}", "exit", "exit"]

    def configure(self, *lines):
        self.vtysh("configure terminal", *lines)

    def show(self, topic):
        return json.loads(self.vtysh(f"show {topic} json", expect=None) or "{}")

    def neighbor(self):
        return self.show("mpls ldp neighbor detail").get(self.remote)

    def wait_binding(self, pw_id, **expected):
        return wait_for(lambda: self.show("l2vpn atom binding").get(f"{self.remote}: {pw_id}"),
                        expected)
