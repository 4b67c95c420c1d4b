"""Lifecycle, parameters, logs and diagnostics."""

import pytest
from client import ABORTED, LATCHED, wait
from diagnostic_msgs.msg import DiagnosticArray
from launching import SHARE
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav2_msgs.srv import ManageLifecycleNodes
from rcl_interfaces.msg import Log
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from std_srvs.srv import Trigger

NODES = ["ekf_filter_node", "map_server", "amcl", "planner_server", "controller_server", "bt_navigator"]


def set_parameter(client, node, key, value):
    parameters = [Parameter(key, value=value).to_parameter_msg()]
    return client.call(SetParameters, f"{node}/set_parameters", parameters=parameters).results[0]


def test_every_node_is_active_and_reports_and_deactivating_stops_the_robot(world):
    client, robot = world.bring_up()
    history = QoSProfile(depth=100, durability=LATCHED.durability)
    diagnostics, log = client.listen(DiagnosticArray, "/diagnostics"), client.listen(Log, "/rosout", history)
    assert {client.call(GetState, f"{node}/get_state").current_state.label for node in NODES} == {"active"}
    assert client.call(Trigger, "lifecycle_manager_localization/is_active").success
    assert client.call(Trigger, "lifecycle_manager_navigation/is_active").success
    names = {f"/{node}" for node in NODES}
    wait(lambda: names <= {s.name for array in diagnostics for s in array.status if s.level == s.OK}, "diagnostics")
    wait(lambda: any(line.name == "map_server" and "loaded a map" in line.msg for line in log), "the log")

    for node in ("controller_server", "bt_navigator"):
        goal = client.navigate(6, -1)
        robot.wait_for_motion()
        assert client.call(ChangeState, f"{node}/change_state", transition=Transition(label="deactivate")).success
        status, result = goal.result()
        assert status == ABORTED and "deactivated" in result.error_msg
        robot.wait_for_rest()
        assert client.call(Trigger, "lifecycle_manager_navigation/is_active").message == f"{node} is not active"
        assert not client.call(ChangeState, f"{node}/change_state", transition=Transition(label="configure")).success
        resume = ManageLifecycleNodes.Request.RESUME
        assert client.call(ManageLifecycleNodes, "lifecycle_manager_navigation/manage_nodes", command=resume).success
    robot.arrives(client.navigate(1, 0), 1, 0)


def test_a_parameter_changes_under_way_or_is_refused_with_the_reason(world):
    client, robot = world.bring_up(speed=2)
    for node in NODES:
        names = client.call(ListParameters, f"{node}/list_parameters").result.names
        assert "use_sim_time" in names
        values = client.call(GetParameters, f"{node}/get_parameters", names=names).values
        assert [name for name, value in zip(names, values, strict=True) if not value.type] == []
        descriptors = client.call(DescribeParameters, f"{node}/describe_parameters", names=names).descriptors
        assert [descriptor.name for descriptor in descriptors if descriptor.description] == names
        # A dump that is loaded again repeats the values that cannot change.
        same = values[names.index("use_sim_time")].bool_value
        assert set_parameter(client, node, "use_sim_time", same).successful
        assert "restart" in set_parameter(client, node, "use_sim_time", not same).reason

    goal = client.navigate(2.5, -1)
    robot.wait_for_motion(0.14)
    changes = [
        ("controller_server", "FollowPath.max_vel_x", 0.12),
        ("amcl", "max_particles", 900),
        ("planner_server", "GridBased.use_astar", False),
        ("ekf_filter_node", "frequency", 10.0),
        ("bt_navigator", "replan_frequency", 2.0),
    ]
    for change in changes:
        assert set_parameter(client, *change).reason == ""
    assert "at least min_particles" in set_parameter(client, "amcl", "max_particles", 5).reason
    assert "did you mean max_beams?" in set_parameter(client, "amcl", "max_beam", 5).reason
    assert "restart" in set_parameter(client, "amcl", "scan_topic", "other").reason
    assert client.call(GetParameters, "amcl/get_parameters", names=["max_particles"]).values[0].integer_value == 900
    wait(lambda: robot.truth[-1].twist.twist.linear.x < 0.13, "the robot to slow down")
    since = len(robot.truth)
    robot.arrives(goal, 2.5, -1)
    assert max(sample.twist.twist.linear.x for sample in robot.truth[since:]) < 0.135


@pytest.mark.parametrize(
    ("name", "parameters", "expected"),
    [
        ("map_server", {"yaml_filename": "/no/map.yaml"}, "/no/map.yaml: no such file"),
        ("amcl", {"max_particles": -3}, "max_particles is -3"),
        ("amcl", {"scan_topic": "no topic"}, 'cannot open "no topic"'),
    ],
)
def test_a_bad_parameter_ends_the_node_with_one_line(world, name, parameters, expected):
    assert world.run(name, **parameters).wait(30) == 2
    assert expected in world.log().splitlines()[-1]


def test_the_parameter_files_of_nav2_users_load_and_drive(world, data):
    files = [path for path in sorted((data / "params").glob("*/*.yaml"))]
    assert len(files) > 5
    for number, path in enumerate(files):
        is_example = path.parent.name == "robot_localization"
        stack = "slam" if "slam" in str(path.relative_to(data)) else "navigation"
        stamped = "enable_stamped_cmd_vel: true" in path.read_text().lower()
        robot = "turtlebot4" if "turtlebot4" in str(path) else "waffle" if "waffle" in path.name else "burger"
        part = world.part(f"file{number}")
        if is_example:
            part.launch("localization", params_file=path, map=SHARE / "maps/flat.yaml")
            assert part.client().call(GetState, "ekf_filter_node/get_state").current_state.label == "active"
        else:
            sim = {"enable_stamped_cmd_vel": stamped}
            client, simulated = part.bring_up(stack=stack, robot=robot, params_file=path, single_process=True, sim=sim)
            simulated.arrives(client.navigate(0.7, 0), 0.7, 0)
        part.close()
        notes = [line.split("]: ")[-1] for line in part.log().splitlines() if "have no effect" in line]
        assert len(notes) == len(set(notes))
        assert notes or not is_for_nav2(path), f"{path} has keys without effect, and nobody said so"


def is_for_nav2(path):
    return "controller_server" in path.read_text()
