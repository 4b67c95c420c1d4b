"""What the launch files start for their arguments, and that the nodes take it as meant."""

import os
import subprocess
from pathlib import Path

import pytest
from client import LATCHED, Robot, wait
from ferronav_launch.arguments import LaunchError
from ferronav_launch.launch_files import LAUNCH_FILES
from fixtures import write_map, write_params
from geometry_msgs.msg import TransformStamped, Twist
from launching import HAS_ROS2, SHARE, command_line, launch_file
from lifecycle_msgs.srv import GetState
from nav2_msgs.srv import ManageLifecycleNodes
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

OFFICE = SHARE / "maps/office.yaml"
DRIVING = "planner controller navigator"


def plan(name, **configurations):
    return launch_file(name).processes(configurations, os.environ, Path("/log"))


def summary(processes):
    """The executables, with the nodes of a single process in brackets."""
    return " ".join(
        f"({' '.join(process.parameters['nodes'])})" if process.executable == "stack" else process.executable
        for process in processes
    )


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("bringup_launch.py", {}, f"(map_server amcl {DRIVING}) watchdog"),
        ("bringup_launch.py", {"slam": "True", "map": "unused.yaml"}, f"(mapper {DRIVING}) watchdog"),
        ("bringup_launch.py", {"use_localization": "False", "map": OFFICE}, f"({DRIVING}) watchdog"),
        ("bringup_launch.py", {"use_composition": "0", "use_ekf": "1"}, f"ekf map_server amcl {DRIVING} watchdog"),
        ("navigation_launch.py", {"rviz": "the includer's own"}, f"{DRIVING} watchdog"),
        ("localization_launch.py", {"use_composition": "True"}, "(map_server amcl)"),
        ("slam_launch.py", {}, "mapper"),
        ("navigation.launch.xml", {"speed_mask": "none"}, f"ekf map_server amcl {DRIVING} watchdog"),
        ("navigation.launch.xml", {"use_localization": "false", "map": OFFICE}, f"ekf map_server {DRIVING} watchdog"),
        (
            "navigation.launch.xml",
            {"single_process": "true", "use_ekf": "false", "use_localization": "false", "keepout_mask": OFFICE},
            f"({DRIVING}) watchdog map_server",
        ),
        ("localization.launch.xml", {}, "ekf map_server amcl"),
        ("slam.launch.xml", {"single_process": "true", "explore": "true"}, f"(ekf mapper {DRIVING}) watchdog explorer"),
        ("sim.launch.xml", {}, "sim"),
    ],
)
def test_the_arguments_choose_the_nodes(name, arguments, expected):
    assert summary(plan(name, **arguments)) == expected


def test_every_launch_file_is_known_and_its_arguments_are_in_the_manual():
    assert {path.name for path in SHARE.glob("launch/*.*")} == LAUNCH_FILES.keys()
    manual = (Path(__file__).parents[2] / "docs/launch.md").read_text()
    for name in LAUNCH_FILES:
        file = launch_file(name)
        assert all(f"`{argument}`" in manual and file.description(argument) for argument in file.defaults), name


def test_all_but_the_explorer_are_started_again_unless_nav2_would_not():
    assert [p.executable for p in plan("slam.launch.xml", explore="true") if not p.respawns] == ["explorer"]
    assert not any(process.respawns for process in plan("bringup_launch.py"))
    assert all(process.respawns for process in plan("bringup_launch.py", use_respawn="True"))


def test_a_preset_is_passed_only_if_it_is_named_or_nothing_else_is(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    write_params(tmp_path / "own.yaml", amcl={"min_particles": 600})

    def files(**arguments):
        return [Path(file).stem for file in plan("slam_launch.py", **arguments)[0].options[1::2]]

    assert files() == ["burger"]
    assert files(params_file="~/own.yaml") == ["own"]
    assert files(params_file="~/own.yaml", robot="waffle") == ["waffle", "own"]


@pytest.mark.parametrize(
    ("name", "pushed", "arguments", "expected"),
    [
        ("slam_launch.py", "", {}, "/"),
        ("slam_launch.py", "/one", {}, "/one"),
        ("slam_launch.py", "/one", {"namespace": "one"}, "/one"),
        ("slam_launch.py", "/", {"namespace": "one"}, "/one"),
        ("bringup_launch.py", "/fleet", {"namespace": "one", "use_namespace": "True"}, "/fleet/one"),
        ("bringup_launch.py", "", {"namespace": "one", "use_namespace": "False"}, "/"),
        ("sim.launch.xml", "/fleet", {}, "/fleet"),
        ("sim.launch.xml", "/fleet", {"namespace": "one"}, "/fleet/one"),
        ("sim.launch.xml", "/fleet", {"namespace": "/one"}, "/one"),
    ],
)
def test_a_namespace_is_entered_once(name, pushed, arguments, expected):
    assert {process.namespace for process in plan(name, ros_namespace=pushed, **arguments)} == {expected}


def test_rviz_gets_its_file_as_one_word_or_is_missed_by_name(tmp_path, monkeypatch):
    prefixes = os.environ["AMENT_PREFIX_PATH"].split(":")
    marker = Path("share/ament_index/resource_index/packages/rviz2")
    monkeypatch.setenv(
        "AMENT_PREFIX_PATH", ":".join([str(tmp_path), *(p for p in prefixes if not (p / marker).exists())])
    )
    with pytest.raises(LaunchError, match="rviz2 is not installed"):
        plan("sim.launch.xml", rviz="true")
    (tmp_path / marker).parent.mkdir(parents=True)
    (tmp_path / marker).touch()
    command = plan("sim.launch.xml", rviz="true")[-1].command()
    assert command[:3] == [f"{tmp_path}/lib/rviz2/rviz2", "-d", f"{SHARE}/config/ferronav.rviz"]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"robot": "wafle"}, "robot:=wafle: it must be one of burger, jackal, "),
        ({"params_file": "absent.yaml"}, "params_file:=absent.yaml: there is no file /"),
        ({"map": "absent.yaml"}, "map:=absent.yaml: there is no file /"),
        ({"speed_mask": SHARE / "maps/flat.pgm"}, "flat.pgm: this is a map's image"),
        ({"params_file": "names_a_map.yaml"}, "names_a_map.yaml: map_server.yaml_filename is absent.yaml; "),
        ({"params_file": "bad_value.yaml"}, "bad_value.yaml: amcl.max_particles is -3; "),
        ({"slam": "maybe"}, "slam:=maybe: it must be true or false"),
        ({"namespace": "robot-1"}, "namespace:=robot-1: it must be a ROS name"),
        ({"log_level": "loud"}, "log_level:=loud: it must be debug, "),
    ],
)
def test_bad_input_ends_the_launch_with_one_line(tmp_path, monkeypatch, arguments, expected):
    monkeypatch.chdir(tmp_path)
    write_params(tmp_path / "names_a_map.yaml", map_server={"yaml_filename": "absent.yaml"})
    write_params(tmp_path / "bad_value.yaml", amcl={"max_particles": -3})
    with pytest.raises(LaunchError) as refusal:
        plan("bringup_launch.py", **arguments)
    assert expected in str(refusal.value) and "\n" not in str(refusal.value)


def test_the_tests_launcher_refuses_an_empty_value_as_the_real_one_does():
    with pytest.raises(LaunchError, match="malformed"):
        command_line("sim", {"namespace": ""})


@pytest.mark.skipif(not HAS_ROS2, reason="there is no `ros2` on the PATH")
def test_the_real_launcher_ends_on_a_refusal_and_starts_nothing(world):
    command = ["ros2", "launch", "ferronav", "navigation.launch.xml", "robot:=wafle"]
    done = subprocess.run(command, env=world.environment, capture_output=True, text=True, timeout=90, check=False)
    assert done.returncode == 1 and "process started" not in done.stdout
    assert "robot:=wafle: it must be one of" in done.stdout.splitlines()[-1]


def test_the_files_own_map_is_served_after_its_placeholders_are_replaced(world):
    write_map(world.folder / "one.yaml", (0, 0, 1, 2), [])
    world.environment["HOME"] = str(world.folder)
    file = world.folder / "params.yaml"
    file.write_text(
        "map_server:\n  ros__parameters:\n    yaml_filename: ~/$(var namespace).yaml\n"
        "    topic_name: &topic <robot_namespace>/floor\namcl: {ros__parameters: {map_topic: *topic}}\n"
    )
    world.launch("localization_launch.py", params_file=file, namespace="one", use_composition=True)
    maps = world.client().listen(OccupancyGrid, "/one/floor", LATCHED)
    assert wait(lambda: maps, "the map")[0].info.height == 40
    assert f"from {world.folder}/one.yaml" in world.log()


def test_two_robots_with_prefixed_frames_share_one_tf(world):
    robots = {}
    for name, x, y, uses_ekf in [("one", 0.0, 0.0, True), ("two", 1.0, -1.0, False)]:
        world.launch("sim", namespace=name, tf_mode="prefixed", x=x, y=y)
        world.launch("bringup_launch.py", namespace=name, tf_mode="prefixed", use_ekf=uses_ekf)
        client = world.client(name)
        robots[x + 0.6, y] = client, Robot(client)
    edges = client.listen(TFMessage, "/tf")
    for _, robot in robots.values():
        robot.wait_for_tracking()
    goals = {place: client.navigate(*place) for place, (client, _) in robots.items()}
    for place, (_, robot) in robots.items():
        robot.arrives(goals[place], *place)
    assert {(edge.header.frame_id, edge.child_frame_id) for message in edges for edge in message.transforms} == {
        edge
        for name in ("one", "two")
        for edge in [("map", f"{name}/odom"), (f"{name}/odom", f"{name}/base_footprint")]
    }


def test_the_robots_own_localiser_takes_the_place_of_amcl(world):
    world.launch("sim", use_sim_time=True, real_time_factor=3.0)
    own = {"use_localization": False, "use_ekf": False, "map": world.flat}
    world.launch("navigation", use_sim_time=True, single_process=True, **own)
    client = world.client()
    robot, costmaps = Robot(client), client.listen(OccupancyGrid, "global_costmap/costmap", LATCHED)
    correction = TransformStamped(header=Header(frame_id="map"), child_frame_id="odom")
    client.publisher(TFMessage, "/tf_static", LATCHED).publish(TFMessage(transforms=[correction]))
    wait(lambda: robot.truth and costmaps, "the planner")
    robot.arrives(client.navigate(1, 0.5), 1, 0.5)
    assert not client.node.count_publishers("/amcl_pose")


def test_nav2s_bringup_waits_for_its_managers_and_drives_without_an_ekf_on_the_given_topic(world):
    shared = {"use_sim_time": True, "cmd_vel_topic": "base/drive", "namespace": "one"}
    world.launch("sim", real_time_factor=3.0, **shared)
    world.launch("bringup_launch.py", autostart=False, log_level="warn", **shared)
    client = world.client("one")
    robot, commands = Robot(client), client.listen(Twist, "base/drive")
    for node in ("map_server", "amcl", "planner_server", "controller_server", "bt_navigator"):
        assert client.call(GetState, f"{node}/get_state").current_state.label == "unconfigured"
    startup = ManageLifecycleNodes.Request.STARTUP
    for manager in ("lifecycle_manager_localization", "lifecycle_manager_navigation"):
        assert client.call(ManageLifecycleNodes, f"{manager}/manage_nodes", command=startup).success
        assert client.call(Trigger, f"{manager}/is_active").success
    assert client.call(GetState, "map_server/get_state").current_state.label == "active"
    robot.wait_for_tracking()
    robot.arrives(client.navigate(1, 0.5), 1, 0.5)
    assert commands and not client.node.count_publishers("/one/cmd_vel")
    assert not client.node.count_publishers("/one/odometry/filtered")
    assert "no map is named" in world.log() and "loaded a map" not in world.log()
