"""What the live nodes cost, and how quickly they start and react, beside a simulated burger."""

import os
import random
import statistics
import subprocess
import time
from array import array
from pathlib import Path

from client import Robot, wait
from geometry_msgs.msg import Twist
from launching import SHARE
from measure import NODES, cpu_seconds, heading, megabytes, row
from sensor_msgs.msg import LaserScan
from world import World

# How long the CPU is measured for, s.
SPAN = 25.0
TRIALS = 30


def loads(pids: list[int]) -> list[float]:
    before = [cpu_seconds(pid) for pid in pids]
    time.sleep(SPAN)
    return [100 * (cpu_seconds(pid) - start) / SPAN for pid, start in zip(pids, before, strict=True)]


def build_floor() -> Path:
    """The node that only subscribes. The whole workspace is named so that nothing else is compiled again."""
    cargo, project = Path(os.environ["FERRONAV_WORKSPACE"]) / "build/ferronav/cargo", Path(__file__).parents[1]
    others = ["--exclude", "ferronav-bench", "--exclude", "ferronav-fuzz"]
    subprocess.run([str(cargo), "build", "--release", "--workspace", *others, "--example", "floor"], check=True)
    return project / os.environ.get("CARGO_TARGET_DIR", "target") / "release/examples/floor"


def resources(whole: World) -> None:
    floor = build_floor()
    heading("Process", "Resident, MB", "Proportional, MB", "Idle, % of a core", "Driving, % of a core")
    starts = []
    for in_one in (False, True):
        names = ["stack", floor.name] if in_one else NODES
        world = whole.part(names[0])
        world.launch("sim")
        client = world.client()
        robot = Robot(client)
        wait(robot.truth.copy, "the robot")
        launched = time.monotonic()
        world.launch("navigation", single_process=in_one)
        robot.wait_for_tracking()
        starts.append(time.monotonic() - launched)
        if in_one:
            world.start(["env", f"FASTRTPS_DEFAULT_PROFILES_FILE={SHARE / 'config/fastdds.xml'}", str(floor)])
        time.sleep(5)
        pids = [world.pids(name)[0] for name in names]
        idle, goal = loads(pids), client.navigate(6, -1)
        driving = loads(pids)
        robot.arrives(goal, 6, -1)
        for name, pid, *shares in zip(names, pids, idle, driving, strict=True):
            row(name, megabytes(pid, "Rss"), megabytes(pid, "Pss"), *shares)
        world.close()
    print(f"\nFrom the launch until the robot is found: {starts[0]:.1f} s, and {starts[1]:.1f} s in one process.")


def latency(world: World) -> None:
    """The time from a scan in which a wall has appeared just ahead to the first command that brakes."""
    client, robot, relay = world.bring_up_behind_relay()
    commands: list[tuple[float, float]] = []
    sent: list[float] = []
    client.node.create_subscription(Twist, "cmd_vel", lambda one: commands.append((time.monotonic(), one.linear.x)), 10)

    def wall(topic: str, message: LaserScan) -> list[LaserScan]:
        if topic == "scan":
            message.ranges[:20] = message.ranges[-20:] = array("f", [0.17] * 20)
            sent.append(time.monotonic())
        return [message]

    def braking() -> list[float]:
        return [at - sent[0] for at, speed in commands if sent and at > sent[0] and speed < 0.15]

    delays, ends = [], [(2.5, -0.5), (-0.5, 0.0)]
    for trial in range(TRIALS):
        # A new goal at a random moment, so that the control cycle has every phase against the scans.
        time.sleep(random.Random(trial).uniform(0.5, 0.7))
        if robot.distance_to(*ends[0]) < 1:
            ends.reverse()
        goal = client.navigate(*ends[0])
        robot.wait_for_motion(0.2)
        sent.clear()
        relay.spoil = wall
        delays.append(1000 * wait(braking, "the brake")[0])
        relay.mend()
        goal.cancel()
        goal.result()
    heading("Trials", "Least, ms", "Median, ms", "Most, ms")
    row(TRIALS, min(delays), statistics.median(delays), max(delays))
