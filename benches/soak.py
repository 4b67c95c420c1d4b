"""Random goals among people on live nodes, with inputs spoilt and nodes killed."""

import math
import random
import time
from collections.abc import Callable
from typing import Any

from client import SUCCEEDED
from launching import SHARE
from measure import NODES, heading, megabytes, row
from world import World

PLACES = [(0, 0), (6.3, -1), (2.4, 4), (0.2, 4), (6, 2.5), (-1, 2.5), (2.2, -1.2), (4, 1)]
WALKS = [2.2, -1.5, 2.2, 0.6, 0.5, -1.6, 2.75, 6.8, 2.75, 0.7, 3.7, -1.1, 6.6, -0.7, 0.4]
# Only these are killed, and only in the first half, so that growth in memory has time to show.
MORTAL = ["ekf", "amcl", "planner", "controller"]


def not_a_number(topic: str, message: Any) -> list[Any]:
    if topic == "odom":
        message.pose.pose.position.x = math.nan
    return [message]


FAULTS: list[Callable[[str, Any], list[Any]]] = [
    lambda topic, message: [] if topic == "scan" else [message],
    lambda topic, message: [] if topic in ("odom", "tf") else [message],
    lambda topic, message: [] if topic == "imu" else [message],
    lambda _, message: [message, message],
    not_a_number,
]


def run(world: World, minutes: float) -> bool:
    """Returns whether the robot touched nothing."""
    client, robot, relay = world.bring_up_behind_relay(
        sim={"world": SHARE / "maps/flat_lived_in.yaml", "movers": WALKS}
    )
    heading("Minutes", "Goals", "Reached", "Faults", "Kills", "Collisions", "Resident memory of all nodes, MB")
    rng, started = random.Random(0), time.monotonic()
    goals = reached = faults = kills = quarters = 0
    while quarters < 4 and not robot.collisions:
        place = rng.choice(PLACES)
        goal = client.navigate(*place)
        if quarters < 2 and rng.random() < 0.5:
            time.sleep(rng.uniform(1, 5))
            world.kill_and_await(MORTAL[kills % len(MORTAL)])
            kills += 1
        while not goal.ending.done():
            time.sleep(rng.uniform(2, 10))
            relay.spoil = rng.choice(FAULTS)
            time.sleep(2)
            relay.mend()
            faults += 1
        goals += 1
        reached += goal.result()[0] == SUCCEEDED and robot.distance_to(*place) < 0.6
        del robot.truth[:-1]
        elapsed = (time.monotonic() - started) / 60
        if elapsed >= minutes * (quarters + 1) / 4 or robot.collisions:
            quarters += 1
            memory = sum(megabytes(pid, "Rss") for name in NODES for pid in world.pids(name))
            row(elapsed, goals, reached, faults, kills, len(robot.collisions), memory)
    return not robot.collisions
