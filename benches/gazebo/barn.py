"""A Jackal drives one BARN world on an empty map, by the rules of the challenge's run.py."""

from pathlib import Path

import numpy as np

import robots
import sdf
from barn_batch import Outcome
from planar import Pose
from record import show
from rig import navigating
from settings import Settings

START = Pose(-2.25, 3.0, 1.57)
GOAL = Pose(-2.25, 13.0, 1.57)
# The clock starts when the robot is this far from the start, and stops when it is this near the goal, m.
START_RADIUS = 0.1
GOAL_RADIUS = 1.0
# The time allowed, s.
LIMIT = 100.0
# The optimal time is that of the reference path at this speed, m/s.
TOP_SPEED = 2.0
# The reference paths are in cells of this size, counted from this corner, m.
PATH_CELL = 0.15
PATH_ORIGIN = (-4.575, 5.075)


def drive(settings: Settings, worlds: Path, jackal_model: Path, number: int, scan_period: float) -> Outcome:
    optimal = _optimal_time(worlds, number)
    robot = robots.jackal(jackal_model, scan_period)
    with navigating(settings, robot, _world(worlds, number), START, _empty_map(settings.out)) as rig:
        contacts = rig.record.contacts

        def is_there() -> bool:
            return rig.truth.distance(GOAL) < GOAL_RADIUS

        rig.bridge.set_pose(START)
        rig.run(5, rig.is_tracking)
        rig.run(0.5)
        trip = rig.bridge.send_goal(GOAL)
        rig.run(20, lambda: rig.truth.distance(START) > START_RADIUS)
        began = rig.now
        rig.run(LIMIT, lambda: is_there() or bool(contacts) or trip.has_ended())

        score = 0.0
        if contacts:
            ending, reason = "collided", contacts[0].links[0]
        elif is_there():
            ending, reason = "reached", ""
            score = optimal / min(max(rig.now - began, 2 * optimal), 8 * optimal)
        else:
            ending, reason = trip.status if trip.has_ended() else "timeout", trip.message
        figures = f"{show(optimal=optimal, recoveries=trip.recoveries)} {rig.figures(began)}"
        return Outcome(ending, reason, score, figures)


def _optimal_time(worlds: Path, number: int) -> float:
    path = np.load(worlds / f"path_files/path_{number}.npy") * PATH_CELL + PATH_ORIGIN
    route = np.vstack([(START.x, START.y), path, (GOAL.x, GOAL.y)])
    return float(np.linalg.norm(np.diff(route, axis=0), axis=1).sum()) / TOP_SPEED


def _world(worlds: Path, number: int) -> sdf.World:
    """The cylinders become one static link, which loads and steps several times as fast as 200 models."""
    document = sdf.read(worlds / f"world_{number}.world")
    root, cylinders = sdf.need(document, "world"), []
    for element in list(root):
        name = element.get("name", "")
        if name.startswith("unit_cylinder"):
            collision = sdf.need(element, "link/collision")
            collision.set("name", name)
            collision.append(sdf.need(element, "pose"))
            cylinders.append(collision)
            root.remove(element)
        elif element.tag in ("state", "gui"):
            root.remove(element)
    world = sdf.World(document)
    world.add_static("cylinders", cylinders)
    return world


def _empty_map(folder: Path) -> Path:
    width, height = 170, 340
    (folder / "empty.pgm").write_bytes(f"P5 {width} {height} 255\n".encode() + b"\xfe" * width * height)
    (folder / "empty.yaml").write_text(
        "{image: empty.pgm, resolution: 0.05, origin: [-6.5, -1, 0], "
        "negate: 0, occupied_thresh: 0.65, free_thresh: 0.196}"
    )
    return folder / "empty.yaml"
