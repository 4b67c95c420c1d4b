"""Poses and velocities in the plane, in metres, radians and seconds."""

import math
from typing import NamedTuple


class Pose(NamedTuple):
    x: float
    y: float
    yaw: float

    def compose(self, local: "Pose") -> "Pose":
        """Expresses `local`, which is relative to this pose, in this pose's parent frame."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(
            self.x + cos * local.x - sin * local.y, self.y + sin * local.x + cos * local.y, wrap(self.yaw + local.yaw)
        )

    def distance(self, other: "Pose") -> float:
        return math.hypot(self.x - other.x, self.y - other.y)

    def angle(self, other: "Pose") -> float:
        return abs(wrap(self.yaw - other.yaw))


class Velocity(NamedTuple):
    linear: float
    angular: float


class Wheels(NamedTuple):
    """An angle or a rate for each side of the base."""

    left: float
    right: float


ORIGIN = Pose(0.0, 0.0, 0.0)
UNKNOWN = Pose(math.nan, math.nan, math.nan)
STILL = Velocity(0.0, 0.0)


def wrap(angle: float) -> float:
    return (angle + math.pi) % math.tau - math.pi
