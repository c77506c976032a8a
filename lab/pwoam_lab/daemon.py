# SPDX-License-Identifier: BSD-3-Clause
"""A pwoamd process, and JSON-RPC on its socket."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .model import Failure

ANSWER_S = 60


def find_program(name: str, source_folder: str) -> str:
    """By the environment, in the checkout's build, beside pwoam-lab, or on the PATH."""
    if named := os.environ.get(name.upper()):
        return named
    build = Path(os.environ.get("PWOAM_BUILD_DIR", Path(__file__).resolve().parents[2] / "build"))
    for folder in (build / "src" / source_folder, Path(sys.argv[0]).resolve().parent):
        if (folder / name).is_file():
            return str(folder / name)
    return shutil.which(name) or name


PWOAMD = find_program("pwoamd", "daemon")
PWOAMCTL = find_program("pwoamctl", "shell")


class Connection:
    def __init__(self, path: Path) -> None:
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(ANSWER_S)
        self.lines = self.socket.makefile("rb")
        try:
            self.socket.connect(str(path))
        except OSError:
            self.close()
            raise

    def close(self) -> None:
        self.lines.close()
        self.socket.close()

    def send(self, method: str, **params: Any) -> None:
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        self.socket.sendall(json.dumps(request).encode() + b"\n")

    def read(self) -> Any:
        line = self.lines.readline()
        if not line.endswith(b"\n"):
            raise ConnectionError("pwoamd closed its socket")
        message = json.loads(line)
        if "error" in message:
            raise Failure(f"pwoamd refused a request: {message['error']['message']}")
        return message

    def call(self, method: str, **params: Any) -> Any:
        self.send(method, **params)
        return self.read()["result"]

    def pages(self, method: str, member: str) -> Iterator[list[Any]]:
        cursor = None
        while True:
            page = self.call(method, cursor=cursor, limit=1000)
            yield page[member]
            if (cursor := page["next"]) is None:
                return


class Daemon:
    def __init__(self, stem: Path, text: str, prefix: Sequence[str] = ()) -> None:
        self.socket = stem.with_suffix(".sock")
        self.log = stem.with_suffix(".log")
        self.config = stem.with_suffix(".toml")
        self.config.write_text(text)
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [*prefix, PWOAMD, "--config", self.config, "--socket", self.socket],
                stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def stop(self, patience_s: float = 120) -> None:
        self.process.terminate()
        try:
            self.process.wait(patience_s)
        except subprocess.TimeoutExpired:
            pass
        finally:
            self.process.kill()
            self.process.wait()

    def check_running(self) -> None:
        if self.process.poll() is not None:
            last_words = "\n".join(self.log.read_text(errors="replace").splitlines()[-10:])
            raise Failure(f"pwoamd exited with {self.process.returncode}:\n{last_words}")

    def cpu_s(self) -> float:
        stat = Path(f"/proc/{self.process.pid}/stat").read_text().rsplit(")", 1)[1].split()
        return (int(stat[11]) + int(stat[12])) / os.sysconf("SC_CLK_TCK")

    def resident_bytes(self) -> int:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return sum(1024 * int(kib)
                   for kib in re.findall(r"(?:VmRSS|HugetlbPages):\s+(\d+) kB", status))
