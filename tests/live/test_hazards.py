"""What is awkward about real robots: their sensors, their clocks, and what lies below the laser."""

import math
import re
import struct

import pytest
from client import BEST_EFFORT, LATCHED, wait
from fixtures import write_map, write_params
from geometry_msgs.msg import Twist
from irobot_create_msgs.msg import HazardDetection, HazardDetectionVector
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Float32, Header

GOAL = (1.6, 0)
# Across the straight way to the goal: west, south, east, north.
BOX = (0.8, -0.1, 0.95, 0.1)


def bring_up(world, sim, has_box=False, speed=2, **blocks):
    """The stack and a robot with the settings `sim`. Only the simulator is told of the box."""
    arguments = {"params_file": write_params(world.folder / "sim.yaml", sim=sim)} if sim else {}
    if has_box:
        arguments["hidden"] = write_map(world.folder / "hidden.yaml", (-1.0, -1.0, 2.0, 1.0), [BOX])
    stack = {"params_file": write_params(world.folder / "stack.yaml", **blocks)} if blocks else {}
    return world.bring_up(speed=speed, sim=arguments, **stack)


def said(world, pattern):
    return wait(lambda: re.search(pattern, world.log()), f"the log to say: {pattern}")


def marks_in(clouds):
    """The x and y of every point."""
    return [
        struct.unpack_from("<2f", cloud.data, start)
        for cloud in list(clouds)
        for start in range(0, len(cloud.data), cloud.point_step)
    ]


def gap_to_box(x, y):
    west, south, east, north = BOX
    return math.hypot(max(west - x, 0, x - east), max(south - y, 0, y - north))


def test_a_blind_laser_stops_the_robot_with_the_reason_until_it_sees_again(world):
    client, robot, relay = world.bring_up_behind_relay(speed=2)

    def blind(topic, message):
        if topic == "scan":
            message.ranges = [math.nan] * len(message.ranges)
        return [message]

    goal = client.navigate(2.5, -1)
    robot.wait_for_motion()
    relay.spoil = blind
    robot.wait_for_rest(samples=40)
    said(world, "holding the robot: the laser on scan is blind")
    assert robot.distance_to(2.5, -1) > 2 and not goal.ending.done()
    relay.mend()
    robot.arrives(goal, 2.5, -1)
    assert "the inputs are back" in world.log()


def test_a_clock_that_is_ahead_is_named_with_both_stamps_and_compensated(world):
    client, robot = bring_up(world, {"clock_offset": 1.5})
    robot.arrives(client.navigate(*GOAL), *GOAL)
    note = said(world, r"odometry are (\S+) s ahead of this node's clock \((\S+) against (\S+)\)\. This is compensated")
    offset, robots, own = map(float, note.groups())
    assert offset == pytest.approx(1.5, abs=0.3)
    assert robots - own == pytest.approx(offset, abs=0.06)


def test_delayed_sensors_get_a_note_and_the_robot_arrives(world):
    client, robot = bring_up(world, {"transport_delay": 0.6})
    robot.arrives(client.navigate(*GOAL), *GOAL)
    note = said(world, r"odometry are (\S+) s behind this node's clock .* counts as a delay")
    assert 0.5 <= float(note[1]) < 1.3


def test_the_robots_own_posts_are_ignored_and_named_once(world):
    # Well outside the outline, so that only their moving with the robot gives them away.
    posts = [number for x in (0.13, -0.13) for y in (0.13, -0.13) for number in (x, y, 0.008)]
    client, robot = bring_up(world, {"posts": posts})
    robot.arrives(client.navigate(*GOAL), *GOAL)
    assert world.log().count("show the robot's own body") == 1


def test_a_stall_against_a_hidden_obstacle_is_marked_and_driven_round(world):
    client, robot = bring_up(world, {}, has_box=True)
    pushes = client.listen(Float32, "longest_push", LATCHED)
    contacts = client.listen(PointCloud2, "navigation/contacts", LATCHED)
    robot.arrives(client.navigate(*GOAL), *GOAL)
    wait(lambda: pushes and marks_in(contacts), "the push and its marks")
    assert 0 < pushes[-1].data < 2, "unsafe: the robot pushed on"
    assert "stopping the robot: it has stalled" in world.log()
    gaps = [gap_to_box(*mark) for mark in marks_in(contacts)]
    assert min(gaps) < 0.1 and max(gaps) < 0.4


def test_a_low_box_that_only_a_point_cloud_shows_is_never_touched(world):
    camera = {"topic": "points", "data_type": "PointCloud2", "min_obstacle_height": 0.03, "expected_update_rate": 1.0}
    costmap = {
        "plugins": ["obstacle_layer", "voxel_layer", "inflation_layer"],
        "voxel_layer": {"observation_sources": "camera", "camera": camera},
    }
    sim = {"depth_camera": True, "hidden_height": 0.1}
    client, robot = bring_up(world, sim, has_box=True, local_costmap=costmap, global_costmap=costmap)
    pushes = client.listen(Float32, "longest_push", LATCHED)
    robot.arrives(client.navigate(*GOAL), *GOAL)
    assert not any(push.data for push in pushes), "unsafe: the robot pushed the box"
    places = [sample.pose.pose.position for sample in robot.truth]
    assert min(gap_to_box(place.x, place.y) for place in places) > 0.1


def test_a_bump_of_a_create_3_stops_the_robot_and_it_backs_off(world):
    client, robot = world.bring_up(speed=2)
    bumper = client.publisher(HazardDetectionVector, "hazard_detection", BEST_EFFORT)
    commands, contacts = client.listen(Twist, "cmd_vel"), client.listen(PointCloud2, "navigation/contacts", LATCHED)
    goal = client.navigate(*GOAL)
    robot.wait_for_motion()
    wait(lambda: commands and commands[-1].linear.x > 0.1, "a command")
    since, place = len(commands), robot.truth[-1].pose.pose.position
    header = Header(stamp=robot.truth[-1].header.stamp, frame_id="bump_front_center")
    report = HazardDetectionVector(detections=[HazardDetection(header=header, type=HazardDetection.BUMP)])
    pressing = client.node.create_timer(0.02, lambda: bumper.publish(report))
    said(world, "stopping the robot: its bumper is pressed")
    pressing.cancel()
    robot.arrives(goal, *GOAL)

    speeds = [command.linear.x for command in commands[since:]]
    after_the_stop = [speed for speed in speeds[speeds.index(0) :] if speed]
    assert after_the_stop[0] < 0
    assert min(math.dist(mark, (place.x, place.y)) for mark in wait(lambda: marks_in(contacts), "marks")) < 0.4
