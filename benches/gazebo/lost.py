"""A burger in turtlebot3_world gets a goal but no pose, or is carried off on its way. It must arrive all the same."""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

import robots
import sdf
from find import START, TOLERANCE, free_place
from planar import Pose
from record import show
from rig import Rig, navigating
from settings import Settings

# A goal is at least this far from the start, so that the robot is still under way when it is carried off, m.
SHORTEST_TRIP = 2.0
# It is carried off between these times after its goal is sent, s.
KIDNAP_TIMES = (2.0, 6.0)
# It is carried at least this far, m.
SHORTEST_KIDNAP = 1.0


def run(settings: Settings, turtlebot3_gazebo: Path, map_file: Path, starts: int, kidnaps: int, limit: float) -> bool:
    world = sdf.turtlebot_world(turtlebot3_gazebo, "world")
    with navigating(settings, robots.turtlebot("burger", turtlebot3_gazebo), world, START, map_file) as rig:
        began, passed = rig.now, True
        for name, count, is_kidnap in (("starts", starts, False), ("kidnaps", kidnaps, True)):
            # Each trip has its own numbers, so its places do not depend on how the others went.
            rngs = (np.random.default_rng([settings.seed, is_kidnap, index]) for index in range(count))
            endings = Counter(_trip(rig, rng, is_kidnap, limit) for rng in rngs)
            arrived = endings.pop("arrived", 0)
            print(f"lost: {name} arrived={arrived}/{count}", show(**endings), flush=True)
            passed &= arrived == count
        print("lost:", rig.figures(began))
        return passed


def _trip(rig: Rig, rng: np.random.Generator, is_kidnap: bool, limit: float) -> str:
    """Returns `arrived`, `contact`, `false_arrival`, or else how the goal has ended."""
    start = free_place(rng)
    goal = _place_away_from(start, SHORTEST_TRIP, rng)
    rig.teleport(start)
    rig.run(0.5)
    if is_kidnap:
        rig.bridge.set_pose(start)
    else:
        rig.run(2, rig.bridge.relocalise())
    rig.run(1)

    sent, contacts, trip = rig.now, len(rig.record.contacts), rig.bridge.send_goal(goal)
    places, known = [start, goal], len(rig.bridge.states)
    if is_kidnap:
        rig.run(rng.uniform(*KIDNAP_TIMES))
        places.append(_place_away_from(rig.truth, SHORTEST_KIDNAP, rng))
        rig.teleport(places[-1])
    rig.run(limit, trip.has_ended)
    ending = trip.status
    if not trip.has_ended():
        trip.cancel()
        rig.run(5, trip.has_ended)
    rig.run(0.5)

    error = rig.truth.distance(goal)
    if len(rig.record.contacts) > contacts:
        ending = "contact"
    elif ending == "succeeded":
        ending = "arrived" if error < TOLERANCE and rig.truth.angle(goal) < TOLERANCE else "false_arrival"
    states = [f"{state} at {max(0, at - sent):.1f}" for at, state in rig.bridge.states[max(0, known - 1) :]]
    figures = show(error=error, sent=sent, time=rig.now - sent)
    print(*map(tuple, places), f"{ending} {trip.message}".strip(), figures, states, file=sys.stderr)
    return ending


def _place_away_from(other: Pose, distance: float, rng: np.random.Generator) -> Pose:
    while (place := free_place(rng)).distance(other) < distance:
        pass
    return place
