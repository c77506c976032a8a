# SPDX-License-Identifier: BSD-3-Clause
"""The subjects of comparison: two copies back to back, one CPU each, on single-hop IPv4 BFD."""

import os
import pwd
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..model import Failure, Subject
from .pwoam_ip import PwoamIp
from .rig import TOOLS, run
from .routers import Bird, Frr
from .vpp import Vpp

NAMES = ("pwoam-ip", "frr", "bird", "vpp")
FRR_FOLDERS = "/usr/lib/frr:/usr/libexec/frr"


def find(name: str | Path, folders: str | None = None) -> Path:
    if found := shutil.which(name, path=folders):
        return Path(found).absolute()
    raise Failure(f"{name} was not found" + (f" in {folders}" if folders else ""))


def make(name: str, cpus: list[int], multiplier: int, pwoamd: str | Path,
         vpp_folder: str | Path | None) -> Subject:
    if name == "pwoam-ip":
        return PwoamIp(cpus, multiplier, find(pwoamd))
    if name == "frr":
        frr = Frr(cpus, multiplier, find("bfdd", FRR_FOLDERS), find("zebra", FRR_FOLDERS))
        try:
            pwd.getpwnam("frr")
        except KeyError:
            raise Failure("there is no user frr, which bfdd runs as") from None
        return frr
    if name == "bird":
        return Bird(cpus, multiplier, find("bird", f"{os.environ.get('PATH', '')}:/usr/sbin"))
    if name == "vpp":
        if vpp_folder is None:
            raise Failure("the folder of VPP's binaries was not given")
        folders = ":".join(str(Path(vpp_folder, below)) for below in ("", "bin", "usr/bin"))
        return Vpp(cpus, multiplier, find("vpp", folders))
    raise Failure(f"unknown; the subjects of comparison are {', '.join(NAMES)}")


def check_machine(link: str) -> None:
    if os.geteuid() != 0:
        raise Failure("needs root")
    for tool in TOOLS:
        find(tool)
    if link == "veth":
        run(["unshare", "--net", "ip", "link", "add", "type", "veth"])


def subjects(names: Iterable[str], cpus: Sequence[int], pwoamd: str | Path, pwoamctl: str | Path,
             vpp_folder: str | Path | None,
             multiplier: int = 3) -> tuple[list[Subject], dict[str, str]]:
    """Those that can run here, and why each other cannot. A single CPU serves both ends."""
    pair = [*cpus, *cpus][:2]
    ready, skipped = [], {}
    for name in names:
        try:
            subject = make(name, pair, multiplier, pwoamd, vpp_folder)
            check_machine(subject.link)
            ready.append(subject)
        except Failure as failure:
            skipped[name] = str(failure)
    return ready, skipped
