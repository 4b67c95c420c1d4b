"""What a robot's drivers do between the physics and ROS: motor control, odometry and scans."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planar import ORIGIN, STILL, Pose, Velocity, Wheels
from robots import Drive, Gyro, Laser, Robot
from settings import STEP

# The odometry and the gyro report at every second step, and a spinning laser is sampled as often.
STEPS_PER_SAMPLE = 2


class Motors:
    """Turns velocity commands into wheel rates, with the driver's limits, ramp and timeout."""

    def __init__(self, drive: Drive) -> None:
        self.command = STILL
        self._drive = drive
        self._pending: deque[tuple[float, Velocity]] = deque()
        self._commanded_at = 0.0
        self._speed = STILL

    def order(self, due: float, command: Velocity) -> None:
        self._pending.append((due, command))

    def step(self, now: float) -> Wheels:
        drive = self._drive
        while self._pending and self._pending[0][0] <= now + 1e-6:
            self._commanded_at = now
            _, self.command = self._pending.popleft()
        wanted = self.command if now - self._commanded_at <= drive.command_timeout else STILL
        self._speed = Velocity(*map(_ramp, self._speed, wanted, drive.top_speed, drive.acceleration))
        ahead, turn = self._speed.linear, self._speed.angular * drive.track / 2
        return Wheels((ahead - turn) / drive.wheel_radius, (ahead + turn) / drive.wheel_radius)


def _ramp(speed: float, wanted: float, top: float, acceleration: float) -> float:
    change = max(-top, min(top, wanted)) - speed
    return speed + max(-acceleration * STEP, min(acceleration * STEP, change))


@dataclass(frozen=True)
class Motion:
    """One report of the wheels and the gyro."""

    pose: Pose
    velocity: Velocity
    gyro_rate: float


class Odometer:
    """Integrates the angles of the wheel joints, so wheels that slip mislead it."""

    def __init__(self, drive: Drive, gyro: Gyro, rng: np.random.Generator) -> None:
        self.pose = ORIGIN
        self._drive = drive
        self._gyro = gyro
        self._rng = rng
        self._angles: Wheels | None = None
        self._samples: list[tuple[float, float, float]] = []

    def step(self, angles: Wheels, true_turn_rate: float) -> Motion | None:
        before, self._angles = self._angles or angles, angles
        left = (angles.left - before.left) * self._drive.wheel_radius
        right = (angles.right - before.right) * self._drive.wheel_radius
        ahead, turn = (left + right) / 2, (right - left) / self._drive.track
        self.pose = self.pose.compose(Pose(ahead * math.cos(turn / 2), ahead * math.sin(turn / 2), turn))
        self._samples.append((ahead / STEP, turn / STEP, true_turn_rate))
        if len(self._samples) < STEPS_PER_SAMPLE:
            return None
        linear, angular, rate = (sum(values) / STEPS_PER_SAMPLE for values in zip(*self._samples, strict=True))
        self._samples.clear()
        return Motion(self.pose, Velocity(linear, angular), rate + self._rng.normal(self._gyro.bias, self._gyro.noise))


@dataclass(frozen=True)
class Scan:
    stamp: float
    # The time that the sweep took, which is zero for a snapshot, s.
    duration: float
    ranges: NDArray[np.float64]


class Scanner:
    """Adds noise to Gazebo's snapshots. If `spinning`, it joins several of them into each sweep."""

    def __init__(self, laser: Laser, spinning: bool, rng: np.random.Generator) -> None:
        # A range that the first beam of the next scan reports, whatever is there, m.
        self.stray: float | None = None
        self._laser = laser
        self._spinning = spinning
        self._rng = rng
        self._sweep: NDArray[np.float64] | None = None

    def is_due(self, tick: int) -> bool:
        return tick % (STEPS_PER_SAMPLE if self._spinning else round(self._laser.period / STEP)) == 0

    def read(self, tick: int, now: float, ranges: NDArray[np.float64]) -> Scan | None:
        if not self._spinning:
            return Scan(now, 0.0, self._measure(ranges))
        period = self._laser.period
        parts = max(1, round(period / STEP / STEPS_PER_SAMPLE))
        part = (tick // STEPS_PER_SAMPLE - 1) % parts
        first = part * len(ranges) // parts
        if self._sweep is None:
            self._sweep = ranges.copy()
        self._sweep[first:] = ranges[first:]
        if part < parts - 1:
            return None
        return Scan(max(0, now - period + STEP), period, self._measure(self._sweep))

    def _measure(self, ranges: NDArray[np.float64]) -> NDArray[np.float64]:
        noise = self._rng.normal(0, self._laser.noise, len(ranges))
        measured = np.where(ranges < self._laser.range_min, -np.inf, ranges + noise)
        if self.stray is not None:
            measured[0], self.stray = self.stray, None
        return measured


def clearance(robot: Robot, ranges: NDArray[np.float64]) -> float:
    """The distance from the outline to the nearest return of a noise-free scan, m."""
    hits = np.isfinite(ranges)
    angles = np.linspace(robot.laser.angle_min, robot.laser.angle_max, len(ranges))[hits]
    x, y = robot.laser.x + ranges[hits] * np.cos(angles), ranges[hits] * np.sin(angles)
    gaps = [
        np.hypot(np.maximum(abs(x - box.x) - box.half_length, 0), np.maximum(abs(y - box.y) - box.half_width, 0))
        for box in robot.outline
    ]
    return float(np.min(gaps, initial=math.inf))
