"""Nodes that die and messages that are bad, in the middle of a goal."""

import math
import signal

import pytest
from client import ABORTED, LATCHED, pose, wait
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage


@pytest.mark.parametrize("name", ["ekf", "map_server", "amcl", "planner", "controller"])
def test_the_robot_arrives_although_a_node_is_killed(world, name):
    client, robot = world.bring_up(speed=2)
    goal = client.navigate(2.5, -1)
    robot.wait_for_motion()
    world.kill_and_await(name)
    robot.arrives(goal, 2.5, -1)
    assert ("checking the last known pose" in world.log()) == (name == "amcl")


def test_the_controller_stops_the_robot_when_the_navigator_is_killed(world):
    client, robot = world.bring_up(speed=2)
    client.navigate(6, -1)
    robot.wait_for_motion()
    world.kill_and_await("navigator")
    robot.wait_for_rest()
    assert robot.distance_to(6, -1) > 4 and "the navigator has fallen silent" in world.log()


@pytest.mark.parametrize(
    ("name", "reason"), [("controller", "controller has fallen silent"), ("planner", "planner does not answer")]
)
def test_a_node_that_hangs_stops_the_robot_until_it_is_back(world, name, reason):
    client, robot = world.bring_up(speed=2)
    goal = client.navigate(2.5, -1)
    robot.wait_for_motion()
    world.signal(name, signal.SIGSTOP)
    wait(lambda: reason in world.log(), "the reason")
    robot.wait_for_rest()
    world.signal(name, signal.SIGCONT)
    robot.arrives(goal, 2.5, -1)


def test_a_clock_that_stands_still_or_starts_again_stops_the_robot(world):
    world.launch("navigation", use_sim_time=True)
    sim = world.run("sim", world=world.flat, use_sim_time=True)
    client = world.client()
    commands, poses = client.listen(Twist, "cmd_vel"), client.listen(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
    wait(lambda: len(poses) > 20, "localisation")
    goal = client.navigate(6, -1)
    wait(lambda: commands and commands[-1].linear.x > 0.1, "a command")
    sim.kill()
    wait(lambda: commands[-1] == Twist() and "the clock stands still" in world.log(), "the robot to stop")
    world.run("sim", world=world.flat, use_sim_time=True)
    status, result = goal.result()
    assert status == ABORTED and "clock jumped" in result.error_msg


def test_bad_messages_are_refused_by_name_and_the_robot_still_arrives(world):
    client, robot = world.bring_up(speed=2)
    diagnostics = client.listen(DiagnosticArray, "/diagnostics")
    odometry, far, cycle, grid = (
        Odometry(),
        PoseWithCovarianceStamped(),
        TransformStamped(child_frame_id="odom"),
        OccupancyGrid(),
    )
    odometry.pose.pose.position.x, far.pose.pose.position.x = math.nan, -7.5e8
    odometry.header.stamp = robot.truth[-1].header.stamp
    cycle.header.frame_id, grid.info.resolution = "base_footprint", -1.0
    headless = pose(1, 1)
    headless.pose.orientation.w = 0.0
    cases = [
        (LaserScan, "scan", LaserScan(), "on scan: the scan has 0 beams"),
        (LaserScan, "scan", LaserScan(ranges=[1.0]), "on scan: angle_increment is 0"),
        (Odometry, "odom", odometry, "on odom: the position (NaN"),
        (PoseWithCovarianceStamped, "initialpose", far, "on initialpose: the position (-750000000"),
        (TFMessage, "/tf", TFMessage(transforms=[cycle]), "refused a message on /tf"),
        (OccupancyGrid, "map", grid, "on map: the resolution is -1"),
        (PoseStamped, "goal_pose", headless, "on goal_pose: the quaternion is zero"),
    ]
    for kind, topic, message, expected in cases:
        timer = client.repeat(kind, topic, lambda message=message: message, period=0.2)
        wait(lambda expected=expected: expected in world.log(), expected)
        timer.cancel()
    robot.arrives(client.navigate(1, 0), 1, 0)
    pairs = [pair for array in diagnostics for status in array.status for pair in status.values]
    assert any(pair.key == "messages refused" and int(pair.value) > 0 for pair in pairs)
