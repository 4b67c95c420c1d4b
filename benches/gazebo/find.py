"""A burger is put down at random in turtlebot3_world and asked to localise itself."""

import math
import sys
from collections import Counter
from pathlib import Path

import numpy as np

import robots
import sdf
from planar import STILL, Pose, Velocity
from record import show
from rig import Rig, navigating
from settings import Settings

START = Pose(-2.0, -0.5, 0.0)
PILLARS = [(x, y) for x in (-1.1, 0, 1.1) for y in (-1.1, 0, 1.1)]
# Places lie within this distance of the centre, and at least the next from every pillar's centre, m.
ARENA_RADIUS = 2.0
PILLAR_DISTANCE = 0.35
# The error of a right pose is less than this, in metres and in radians.
TOLERANCE = 0.3


def run(settings: Settings, turtlebot3_gazebo: Path, map_file: Path, turn: bool, count: int) -> bool:
    world = sdf.turtlebot_world(turtlebot3_gazebo, "world")
    with navigating(settings, robots.turtlebot("burger", turtlebot3_gazebo), world, START, map_file) as rig:
        endings = Counter(_search(rig, free_place(rig.rng), turn) for _ in range(count))
        print("find:", show(**endings))
        return not endings["wrong"]


def _search(rig: Rig, place: Pose, turn: bool) -> str:
    """Returns `right` or `wrong` if the state becomes `tracking`, and otherwise the state."""
    rig.teleport(place)
    rig.run(0.5)
    began = rig.now
    rig.run(2, rig.bridge.relocalise())
    rig.run(0.3)
    rig.motors.order(rig.now, Velocity(0.0, 1.0) if turn else STILL)
    rig.run(13 if turn else 5, rig.is_tracking)
    rig.motors.order(rig.now, STILL)
    rig.run(0.3)
    error, yaw_error = rig.truth.distance(rig.estimate), rig.truth.angle(rig.estimate)
    verdict = "right" if error < TOLERANCE and yaw_error < TOLERANCE else "wrong"
    ending = verdict if rig.is_tracking() else rig.bridge.state
    print(tuple(place), ending, show(error=error, yaw_error=yaw_error, time=rig.now - began), file=sys.stderr)
    return ending


def free_place(rng: np.random.Generator) -> Pose:
    bounds = np.array([ARENA_RADIUS, ARENA_RADIUS, math.pi])
    while True:
        place = Pose(*rng.uniform(-bounds, bounds).round(2).tolist())
        nearest = min(math.dist((place.x, place.y), pillar) for pillar in PILLARS)
        if math.hypot(place.x, place.y) <= ARENA_RADIUS and nearest >= PILLAR_DISTANCE:
            return place
