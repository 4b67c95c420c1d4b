"""Inputs that stop, jump, or come in disorder, in the middle of a goal."""

import copy
from collections import defaultdict

from client import wait
from diagnostic_msgs.msg import DiagnosticArray
from relay import stamps_of


def figure(diagnostics, node, key):
    statuses = [status for array in list(diagnostics) for status in array.status if status.name == node]
    return max((int(pair.value) for status in statuses for pair in status.values if pair.key == key), default=0)


def test_each_silent_input_stops_the_robot_with_the_reason_until_it_returns(world):
    client, robot, relay = world.bring_up_behind_relay()
    diagnostics = client.listen(DiagnosticArray, "/diagnostics")
    goal = client.navigate(2.5, -1)
    for silent, reason in [("scan", "scan is stale"), ("odom", "the odometry on odom is stale"), ("tf", "tf odom →")]:
        robot.wait_for_motion()
        relay.spoil = lambda topic, message, silent=silent: [] if topic == silent else [message]
        robot.wait_for_rest()
        assert f"holding the robot: {reason}" in world.log()
        relay.mend()
    robot.arrives(goal, 2.5, -1)
    assert figure(diagnostics, "/amcl", "messages missed") >= 2


def test_messages_that_come_late_twice_out_of_order_or_tenfold_are_counted_and_do_no_harm(world):
    client, robot, relay = world.bring_up_behind_relay()
    diagnostics, held = client.listen(DiagnosticArray, "/diagnostics"), defaultdict(list)

    def swapped(topic, message):
        held[topic].insert(0, message)
        return held.pop(topic) if len(held[topic]) == 2 else []

    def late_scans(topic, message):
        held[topic].append(message)
        return [held[topic].pop(0)] if topic != "scan" or len(held[topic]) > 1 else []

    def tenfold(topic, message):
        copies = [copy.deepcopy(message) for _ in range(10)] if topic != "tf" else [message]
        for number, each in enumerate(copies):
            for stamp in stamps_of(each):
                stamp.nanosec = min(stamp.nanosec + number * 1000, 999_999_999)
        return copies

    goal = client.navigate(4, 1)
    for spoil in (lambda _, message: [message] * 2, swapped, late_scans, tenfold):
        held.clear()
        relay.spoil, until = spoil, len(robot.truth) + 80
        wait(lambda until=until: len(robot.truth) > until, "four seconds of it")
    relay.mend()
    robot.arrives(goal, 4, 1)
    assert figure(diagnostics, "/ekf_filter_node", "messages late or repeated") > 100
    assert "lost" not in [state.data for state in robot.states]


def test_the_robot_carries_on_safely_when_time_jumps_ahead(world):
    client, robot, relay = world.bring_up_behind_relay(speed=2)

    def ahead(_, message):
        for stamp in stamps_of(message):
            stamp.sec += 3600
        return [message]

    goal = client.navigate(2.5, -1)
    robot.wait_for_motion()
    relay.spoil = ahead
    wait(lambda: "the clock jumped ahead" in world.log(), "the reason")
    goal.result()
    robot.wait_for_rest()
    robot.arrives(client.navigate(1, 0), 1, 0)
    assert "lost" not in [state.data for state in robot.states]
