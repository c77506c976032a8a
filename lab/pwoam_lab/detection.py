# SPDX-License-Identifier: BSD-3-Clause
"""Breaks a sample of PWs under load, and times their detection and the packets' spacing."""

import contextlib
import itertools
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .daemon import Connection
from .layout import spread
from .model import Detection, Failure

BROKEN = 300
CAPTURES = 4  # as many as a daemon runs at once
STAGGER_S = 0.003
PATIENCE_S = 5
STATE_UP = 3


def start_capture(stack: contextlib.ExitStack, socket: Path, name: str,
                  count: int) -> Iterator[Any]:
    """The frames. They end at the first loss, which would look like a long interval."""
    connection = stack.enter_context(contextlib.closing(Connection(socket)))
    connection.send("capture", name=name, count=count)
    connection.read()  # capture.started

    def frames() -> Iterator[Any]:
        while (batch := connection.read().get("params")) and not batch["lost"]:
            yield from batch["frames"]
    return frames()


def transmit_intervals(socket: Path, indexes: list[int], interval_ms: float) -> list[float]:
    each_way = min(250, max(6, int(2000 / interval_ms)))
    intervals = []
    with contextlib.ExitStack() as stack:
        for frames in [start_capture(stack, socket, f"a-{index}", 2 * each_way)
                       for index in indexes]:
            times = [frame["time_ns"] for frame in frames if frame["direction"] == "tx"]
            intervals += [(later - earlier) / 1e6 for earlier, later in itertools.pairwise(times)]
    return intervals


def says_up(frame: Any, discriminator: int) -> bool:
    """Finds the BFD packet, in any encapsulation, by the sender's discriminator."""
    data = bytes.fromhex(frame["hex"])
    return data[data.rindex(discriminator.to_bytes(4, "big")) - 3] >> 6 == STATE_UP


def break_under_capture(near: Connection, far: Connection, far_socket: Path, indexes: list[int],
                        due_ms: float) -> list[float]:
    """From the last frame received to the first one sent that no longer says Up."""
    silences = []
    with contextlib.ExitStack() as stack:
        watched = []
        for index in indexes:
            mine = far.call("show.pw", name=f"b-{index}")["bfd"]["discriminator"]
            frames = start_capture(stack, far_socket, f"b-{index}", 100_000)
            heard = next((frame for frame in frames if frame["direction"] == "rx"), None)
            near.call("fault.pw", name=f"a-{index}", fault="drop-tx")
            if heard:
                watched.append((mine, frames, heard["time_ns"]))
        for mine, frames, heard_ns in watched:
            for frame in frames:
                silence_ms = (frame["time_ns"] - heard_ns) / 1e6
                if frame["direction"] == "rx":
                    heard_ns = frame["time_ns"]
                elif not says_up(frame, mine):
                    silences.append(silence_ms)
                    break
                elif silence_ms > due_ms + 1000 * PATIENCE_S:
                    break
    return silences


def measure(connections: list[Connection], sockets: list[Path], sessions: int, pairs: int,
            interval_ms: float, multiplier: int) -> Detection:
    near, far = connections[0], connections[-1]
    due_ms = round(interval_ms * multiplier, 3)
    indexes = spread(pairs, min(BROKEN, max(1, pairs // 2)))
    captured = [indexes[at] for at in spread(len(indexes), CAPTURES)]
    if any(end.call("show.summary")["bfd"]["down_events"] for end in connections):
        raise Failure("sessions fell before any was broken")
    found = Detection(sessions, due_ms, [], transmit_intervals(sockets[0], captured, interval_ms))
    found.captured_ms = break_under_capture(near, far, sockets[-1], captured, due_ms)
    for index in indexes:
        if index not in captured:
            near.call("fault.pw", name=f"a-{index}", fault="drop-tx")
            time.sleep(STAGGER_S)

    time.sleep(due_ms / 1000)
    deadline = time.monotonic() + PATIENCE_S
    for index in indexes:
        while ((silence := far.call("show.pw", name=f"b-{index}")["bfd"]["last_detection_us"])
               is None and time.monotonic() < deadline):
            time.sleep(0.01)
        if silence is None:
            found.missed += 1
        else:
            found.samples_ms.append(silence / 1000)
    # In this order, a broken PW's near end that falls meanwhile cannot look like a false alarm.
    downs = sum(end.call("show.summary")["bfd"]["down_events"] for end in connections)
    intended = sum(min(1, end.call("show.pw", name=f"{group}-{index}")["bfd"]["down_events"])
                   for group, end in (("a", near), ("b", far)) for index in indexes)
    found.false_alarms = max(0, downs - intended)
    return found


def percentile(values: list[float], share: float) -> float:
    return sorted(values)[math.ceil(share * len(values)) - 1]
