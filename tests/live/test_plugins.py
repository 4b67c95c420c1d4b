"""Other plugins and behaviour trees than the default ones."""

import os
from pathlib import Path

from builtin_interfaces.msg import Duration
from client import ABORTED, LATCHED, SUCCEEDED, Robot, distance, pose, wait
from fixtures import write_params
from geometry_msgs.msg import Point
from launching import SHARE
from nav2_msgs.action import ComputePathToPose, DriveOnHeading, FollowPath, NavigateToPose
from nav2_msgs.msg import BehaviorTreeLog
from nav2_msgs.srv import IsPathValid
from nav_msgs.msg import Path as PathMessage
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

PROJECT = Path(__file__).parents[2]
EXAMPLE = PROJECT / os.environ.get("CARGO_TARGET_DIR", "target") / "release/example_stack"

PLANNERS = ["Topological", "Wavefront", "DStarLite", "Rrt", "Prm"]
CONTROLLERS = ["Vfh", "PotentialField"]

TREE = """<root BTCPP_format="4">
  <BehaviorTree ID="Main">
    <Sequence>
      <DriveOnHeading name="Nudge" dist_to_travel="0.2" speed="0.2"/>
      <PipelineSequence>
        <Fallback>
          <IsPathValid path="{path}"/>
          <ComputePathToPose goal="{goal}" path="{path}"/>
        </Fallback>
        <FollowPath path="{path}"/>
      </PipelineSequence>
    </Sequence>
  </BehaviorTree>
</root>
"""


def test_the_examples_plugins_drive_and_ids_choose_among_them(world):
    world.launch("sim", real_time_factor=3.0, use_sim_time=True)
    files = [SHARE / "config/burger.yaml", PROJECT / "examples/params.yaml"]
    words = [word for file in files for word in ("--params-file", str(file))]
    world.start([str(EXAMPLE), "--ros-args", *words, "-p", "use_sim_time:=true", "-p", f"yaml_filename:={world.flat}"])
    client = world.client()
    robot = Robot(client)
    robot.wait_for_tracking()
    robot.arrives(client.navigate(2.4, -0.5), 2.4, -0.5)
    assert "not built in" not in world.log()

    def plan(name):
        return client.send(ComputePathToPose, "compute_path_to_pose", goal=pose(0.2, 4), planner_id=name).result()

    (flood_status, flood), (grid_status, grid), (status, unknown) = map(plan, ["Flood", "GridBased", "Other"])
    assert flood_status == grid_status == SUCCEEDED and len(flood.path.poses) != len(grid.path.poses)
    assert (status, unknown.error_code) == (ABORTED, ComputePathToPose.Result.INVALID_PLANNER)
    status, result = client.send(FollowPath, "follow_path", path=grid.path, controller_id="Other").result()
    assert (status, result.error_code) == (ABORTED, FollowPath.Result.INVALID_CONTROLLER)

    selector = client.publisher(String, "controller_selector", LATCHED)
    selector.publish(String(data="Third"))
    wait(lambda: "the ids are Carrot, FollowPath" in client.navigate(2.4, -0.5).result()[1].error_msg, "the choice")


def test_a_goals_own_tree_runs_and_logs_and_a_bad_one_is_refused(world, tmp_path):
    good, bad = tmp_path / "good.xml", tmp_path / "bad.xml"
    good.write_text(TREE)
    bad.write_text(TREE.replace("dist_to_travel", "distance"))
    client, robot = world.bring_up()
    log = client.listen(BehaviorTreeLog, "behavior_tree_log")

    def navigate(tree):
        return client.send(NavigateToPose, "navigate_to_pose", pose=pose(2.4, -0.5), behavior_tree=str(tree))

    status, result = navigate(bad).result()
    assert status == ABORTED and "bad.xml: line 4: DriveOnHeading has no port distance" in result.error_msg
    robot.arrives(navigate(good), 2.4, -0.5)

    def changes():
        return [(change.node_name, change.current_status) for entry in log for change in entry.event_log]

    wait(lambda: ("FollowPath", "SUCCESS") in changes(), "the tree's log")
    assert changes().index(("Nudge", "SUCCESS")) < changes().index(("IsPathValid", "SUCCESS"))

    through_a_wall = PathMessage(poses=[pose(2.4, -0.5 - step / 20) for step in range(200)])
    verdict = client.call(IsPathValid, "is_path_valid", path=through_a_wall)
    assert not verdict.is_valid and len(verdict.invalid_pose_indices) > 0
    goal = {"target": Point(x=0.1), "speed": -0.1, "time_allowance": Duration(sec=5)}
    status, result = client.send(DriveOnHeading, "drive_on_heading", **goal).result()
    assert (status, result.error_code) == (ABORTED, DriveOnHeading.Result.INVALID_INPUT)


def test_the_classical_methods_drive_and_the_topology_reaches_rviz(world):
    params = write_params(
        world.folder / "classical.yaml",
        ekf_filter_node={"filter_type": "information"},
        amcl={"estimator": "histogram"},
        planner_server={
            "planner_plugins": PLANNERS,
            **{name: {"plugin": f"ferronav::{name}", "smoother": "ferronav::ElasticBand"} for name in PLANNERS},
        },
        controller_server={
            "controller_plugins": CONTROLLERS,
            **{name: {"plugin": f"ferronav::{name}"} for name in CONTROLLERS},
        },
    )
    client, robot = world.bring_up(speed=2, params_file=params)

    def plan(planner, x, y):
        goal = client.send(ComputePathToPose, "compute_path_to_pose", goal=pose(x, y), planner_id=planner)
        status, result = goal.result()
        assert status == SUCCEEDED and distance(result.path.poses[-1].pose.position, x, y) < 0.1, planner
        return result.path

    for planner in PLANNERS:
        plan(planner, 0.2, 4)
    for controller, place in zip(CONTROLLERS, [(1.5, -0.3), (0, 0)], strict=True):
        path = plan("Topological", *place)
        robot.arrives(client.send(FollowPath, "follow_path", path=path, controller_id=controller), *place)
    arrays = client.listen(MarkerArray, "topology", LATCHED)
    wait(lambda: arrays, "the markers")
    doors = next(marker for marker in arrays[-1].markers if marker.ns == "doors")
    assert doors.header.frame_id == "map" and doors.type == Marker.LINE_LIST and len(doors.points) >= 4
