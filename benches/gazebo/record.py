"""What truly happened in a run, and the figures that follow from it."""

import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planar import STILL, Velocity
from settings import STEP

# A robot that pushes also bounces, so contacts up to this far apart belong to one push, s.
PUSH_GAP = 0.25
# A command that turns slower than this has no direction, rad/s.
STRAIGHT = 0.05


class Sample(NamedTuple):
    """One step: the true state, the command in force, ferronav's estimate and the wheels' odometry."""

    t: float
    x: float
    y: float
    yaw: float
    pitch: float
    v: float
    w: float
    cmd_v: float
    cmd_w: float
    est_x: float
    est_y: float
    est_yaw: float
    clearance: float
    touching: bool
    odom_x: float
    odom_y: float
    odom_yaw: float


class Command(NamedTuple):
    t: float
    linear: float
    angular: float

    @property
    def moves(self) -> bool:
        return Velocity(self.linear, self.angular) != STILL


class Contact(NamedTuple):
    t: float
    links: list[str]


@dataclass(frozen=True)
class Figures:
    """How the robot drove. docs/gazebo.md defines each field."""

    time: float
    length: float
    clearance: float
    contact_s: float
    flips_per_m: float
    jerk_v: float
    jerk_w: float
    loc_rms: float
    loc_max: float
    pitch_deg: float
    cmd_gap: float
    rtf: float

    def __str__(self) -> str:
        return show(**asdict(self))


@dataclass
class Record:
    samples: list[Sample] = field(default_factory=list)
    commands: list[Command] = field(default_factory=list)
    contacts: list[Contact] = field(default_factory=list)

    def since(self, start: float) -> dict[str, NDArray[np.float64]]:
        """A column for each field of `Sample`."""
        rows = np.array([sample for sample in self.samples if sample.t >= start])
        return dict(zip(Sample._fields, rows.T, strict=True))

    def figures(self, start: float, control_period: float, rtf: float) -> Figures:
        run = self.since(start)
        commands = [command for command in self.commands if command.t >= start]
        times, linear, angular = np.array(commands).reshape(-1, 3).T
        moves = np.array([command.moves for command in commands[:-1]], bool)
        # Every fifth pose is enough for the path, and leaves out the physics' jitter.
        length = float(np.hypot(np.diff(run["x"][::5]), np.diff(run["y"][::5])).sum())
        flips = np.count_nonzero(np.diff(np.sign(angular[abs(angular) > STRAIGHT])))
        errors = np.hypot(run["x"] - run["est_x"], run["y"] - run["est_y"])
        errors = errors[np.isfinite(errors)]
        return Figures(
            time=self.samples[-1].t - start,
            length=length,
            clearance=run["clearance"].min(),
            contact_s=run["touching"].sum() * STEP,
            flips_per_m=int(flips) / max(length, 0.01),
            jerk_v=_rms(np.diff(linear, 2)) / control_period**2,
            jerk_w=_rms(np.diff(angular, 2)) / control_period**2,
            loc_rms=_rms(errors),
            loc_max=errors.max(initial=0),
            pitch_deg=math.degrees(abs(run["pitch"]).max()),
            cmd_gap=np.diff(times)[moves].max(initial=0),
            rtf=rtf,
        )

    def longest_push(self) -> float:
        """The duration of the longest continuous contact, s."""
        longest, began, latest = 0.0, 0.0, -math.inf
        for contact in self.contacts:
            if contact.t - latest > PUSH_GAP:
                began = contact.t
            latest = contact.t
            longest = max(longest, latest - began + STEP)
        return longest

    def save(self, folder: Path) -> None:
        rows, commands = np.array(self.samples), np.array(self.commands)
        np.savez_compressed(folder / "record.npz", columns=Sample._fields, rows=rows, commands=commands)
        lines = (f"{contact.t:.2f} {' '.join(contact.links)}\n" for contact in self.contacts)
        (folder / "contacts.txt").write_text("".join(lines))


def _rms(values: NDArray[np.float64]) -> float:
    return math.sqrt(np.mean(values**2)) if len(values) else math.nan


def show(**values: object) -> str:
    return " ".join(f"{k}={v:.3f}" if isinstance(v, float) else f"{k}={v}" for k, v in values.items())
