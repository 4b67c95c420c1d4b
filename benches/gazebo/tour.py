"""A TurtleBot 3 drives to up to eight goals in turtlebot3_world."""

import sys
from pathlib import Path

import robots
import sdf
from planar import Pose
from record import show
from rig import Rig, navigating
from settings import Settings

GOALS = [
    Pose(0.55, 1.6, 1.57),
    Pose(1.8, -0.55, 0.0),
    Pose(-0.55, -1.7, 3.14),
    Pose(-1.7, 0.55, -1.57),
    Pose(0.55, -0.55, 0.8),
    Pose(1.7, 1.0, 3.14),
    Pose(-0.55, 0.55, -2.4),
    Pose(-2.0, -0.5, 0.0),
]
# The error of an arrival must be less than this, in metres and in radians.
TOLERANCE = 0.3
# The time allowed for each goal, s.
LIMIT = 120.0


def run(
    settings: Settings, turtlebot3_gazebo: Path, map_file: Path, robot: str, start: Pose, no_pose: bool, goals: int
) -> bool:
    world = sdf.turtlebot_world(turtlebot3_gazebo, "world")
    with navigating(settings, robots.turtlebot(robot, turtlebot3_gazebo), world, start, map_file) as rig:
        if no_pose:
            rig.run(10, lambda: rig.is_tracking() and rig.bridge.map_from_odom is not None)
        else:
            # A click in RViz is a little off too.
            rig.bridge.set_pose(Pose(start.x + 0.08, start.y - 0.05, start.yaw + 0.08))
            rig.run(1)
        began = rig.now
        found = show(state=rig.bridge.state, at=began, off_by=rig.truth.distance(rig.estimate))
        arrivals = sum(_visit(rig, goal) for goal in GOALS[:goals])
        print("states:", rig.bridge.states, file=sys.stderr)
        print(f"tour: arrived={arrivals}/{goals}", found, rig.figures(began))
        return arrivals == goals and not rig.record.contacts


def _visit(rig: Rig, goal: Pose) -> bool:
    sent, trip = rig.now, rig.bridge.send_goal(goal)
    rig.run(LIMIT, trip.has_ended)
    figures = rig.figures(sent)
    rig.run(0.3)
    error, yaw_error = rig.truth.distance(goal), rig.truth.angle(goal)
    errors = show(error=error, yaw_error=yaw_error, recoveries=trip.recoveries)
    print(tuple(goal), f"{trip.status} {trip.message}".strip(), errors, figures, file=sys.stderr)
    return trip.status == "succeeded" and error < TOLERANCE and yaw_error < TOLERANCE
