"""Gazebo 11 in lockstep: this side of the protocol in lockstep.cc. It knows nothing of ROS."""

import contextlib
import math
import os
import socket
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

import processes
from planar import ORIGIN, Pose, Wheels
from settings import Settings

# How long Gazebo may take to load a world or to make a step, s.
TIMEOUT = 60.0


@dataclass(frozen=True)
class Report:
    """The truth at the end of a step."""

    time: float
    pose: Pose
    pitch: float
    wheel_angles: Wheels
    # Each pair of links that touched during the step, as `own/other`.
    touched: list[str]
    # Noise-free ranges, if a scan was asked for.
    ranges: NDArray[np.float64] | None


class Simulator:
    """Calls alternate, `receive` first. Gazebo makes one step after each `send`."""

    def __init__(self, link: TextIO, log: Path) -> None:
        self._link = link
        self._log = log

    def receive(self) -> Report:
        try:
            line = self._link.readline()
        except OSError as error:
            raise SystemExit(f"Gazebo does not answer ({error}): see {self._log}") from error
        if not line:
            raise SystemExit(f"Gazebo ended: see {self._log}")
        numbers, touched, ranges = line.split("|")
        time, x, y, _, qw, qx, qy, qz, left, right = map(float, numbers.split())
        return Report(
            time=time,
            pose=Pose(x, y, math.atan2(2 * (qw * qz + qx * qy), 1 - 2 * (qy * qy + qz * qz))),
            pitch=math.asin(max(-1, min(1, 2 * (qw * qy - qz * qx)))),
            wheel_angles=Wheels(left, right),
            touched=touched.split(),
            ranges=np.array(ranges.split(), float) if ranges.strip() else None,
        )

    def send(self, rates: Wheels, wants_scan: bool, teleport: Pose | None) -> None:
        x, y, yaw = teleport or ORIGIN
        self._link.write(f"{rates.left} {rates.right} {wants_scan:d} {teleport is not None:d} {x} {y} {yaw}\n")
        self._link.flush()


@contextlib.contextmanager
def simulating(world: Path, models: Path | None, torque: float, settings: Settings) -> Iterator[Simulator]:
    """Starts `gzserver`, and returns while it is still loading the world."""
    log = settings.out / "gazebo.log"
    command = ["gzserver", "--verbose", "--seed", str(settings.seed), str(world)]
    ours, theirs = socket.socketpair()
    variables = environment(settings.out, models) | {"RIG_FD": str(theirs.fileno()), "RIG_TORQUE": str(torque)}
    with ours, processes.running(command, variables, log, [theirs.fileno()]) as process:
        theirs.close()
        ours.settimeout(TIMEOUT)
        try:
            yield Simulator(ours.makefile("rw"), log)
        finally:
            # Gazebo has nothing to save, and its orderly shutdown waits for the step that never ends.
            process.kill()


def environment(home: Path, models: Path | None = None) -> dict[str, str]:
    """Gazebo's whole environment. It has none of ROS's libraries, and the online model database is off."""
    prefix, plugins = os.environ.get("GAZEBO_PREFIX", ""), os.environ.get("GAZEBO_PLUGIN_PATH", "")
    if not prefix or not Path(prefix, "bin/gzserver").exists():
        raise SystemExit("Set GAZEBO_PREFIX to the prefix where Gazebo 11 is installed")
    if not any(Path(folder, "liblockstep.so").exists() for folder in plugins.split(":")):
        raise SystemExit("Run `benches/gazebo/build FOLDER`, and set GAZEBO_PLUGIN_PATH to that folder")
    return {
        "HOME": str(home),
        "PATH": f"{prefix}/bin:/usr/bin:/bin",
        "LD_LIBRARY_PATH": f"{prefix}/lib:{plugins}",
        "GAZEBO_IP": "127.0.0.1",
        "GZ_IP": "127.0.0.1",
        "IGN_IP": "127.0.0.1",
        "GAZEBO_MASTER_URI": "http://127.0.0.1:11345",
        "GAZEBO_MODEL_DATABASE_URI": "",
        "GAZEBO_MODEL_PATH": f"{prefix}/share/gazebo-11/models" + (f":{models}" if models else ""),
        "GAZEBO_PLUGIN_PATH": plugins,
        "GAZEBO_RESOURCE_PATH": f"{prefix}/share/gazebo-11",
        "OGRE_RESOURCE_PATH": f"{prefix}/lib/OGRE",
    }
