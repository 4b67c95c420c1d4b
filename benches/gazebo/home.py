"""A lifelike burger meets things that its map lacks, in turtlebot3_world's lane at y = -0.55."""

import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import robots
import sdf
from planar import Pose
from record import show
from rig import navigating
from settings import STEP, Settings

START = Pose(-2.0, -0.5, 0.0)
KIDNAPPED_TO = Pose(-0.55, 1.6, -1.0)
# One corner of each chair, and the distance between its legs, m.
CHAIRS = [(-1.45, -0.55), (-0.7, -0.72), (0.2, -0.55), (1.0, -0.9)]
CHAIR_SIZE = 0.38
STRAY_RANGE = 0.135
# The error of an arrival must be less than this, m.
TOLERANCE = 0.3
# The contact that is allowed in all with a thing below the laser, s.
HIDDEN_CONTACT = 15.0
# A robot whose heading stays within this has driven straight, rad.
STRAIGHT = 0.5


def run(
    settings: Settings,
    turtlebot3_gazebo: Path,
    map_file: Path,
    thing: str,
    goal: Pose,
    trips: int,
    friction: float,
    limit: float,
) -> bool:
    is_hidden = thing in ("shoe", "glass")
    world = sdf.turtlebot_world(turtlebot3_gazebo, "world")
    world.add_static(thing, _shapes(thing))
    with navigating(settings, robots.turtlebot("burger", turtlebot3_gazebo, friction), world, START, map_file) as rig:
        rig.bridge.set_pose(START)
        rig.run(1)
        if thing == "stray":
            rig.scanner.stray = STRAY_RANGE
            rig.run(6)

        began, endings, passed = rig.now, [], True
        for index in range(trips):
            target = START if index % 2 else goal
            trip = rig.bridge.send_goal(target)
            if thing == "kidnap":
                rig.run(5)
                rig.teleport(KIDNAPPED_TO)
            rig.run(limit, trip.has_ended)
            error = rig.truth.distance(target)
            ending = f"{trip.status} {error:.2f} m from the goal after {trip.recoveries} recoveries {trip.message}"
            endings.append(ending.strip())
            passed &= error < TOLERANCE if trip.status == "succeeded" else trip.status == "aborted" and is_hidden

        record = rig.record
        passed &= len(record.contacts) * STEP <= (HIDDEN_CONTACT if is_hidden else 0)
        extra = {"longest_push_s": record.longest_push()} if is_hidden else {}
        if thing == "stray":
            extra["yaw_max"] = float(abs(record.since(began)["yaw"]).max())
            passed &= extra["yaw_max"] < STRAIGHT
        print("states:", rig.bridge.states, "first contact:", record.contacts[:1], file=sys.stderr)
        print(f"{thing}: {'; '.join(endings)};", show(state=rig.bridge.state, **extra), rig.figures(began))
        return passed


def _shapes(thing: str) -> list[ET.Element]:
    match thing:
        case "shoe":
            return [sdf.box(centre=(-0.55, -0.55, 0.03), size=(0.1, 0.3, 0.06))]
        case "glass":
            return [sdf.box(centre=(0.0, -0.55, 0.075), size=(0.02, 0.9, 0.15))]
        case "legs":
            legs = [(x + dx, y + dy) for x, y in CHAIRS for dx in (0, CHAIR_SIZE) for dy in (0, CHAIR_SIZE)]
            return [sdf.post(x, y, radius=0.006, height=0.7) for x, y in legs]
        case _:
            return []
