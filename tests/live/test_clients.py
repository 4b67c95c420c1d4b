"""No client of Nav2's or of slam_toolbox's waits for ever: each name is served, with its type."""

from builtin_interfaces.msg import Duration
from client import ABORTED, SUCCEEDED, pose, wait
from geometry_msgs.msg import Twist, Vector3
from lifecycle_msgs.srv import GetState
from nav2_msgs import action, srv
from nav_msgs.msg import OccupancyGrid, Path
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from slam_toolbox.srv import DeserializePoseGraph, Pause, SaveMap, SerializePoseGraph
from std_msgs.msg import Empty, String

ALIASES = {"behavior_server", "smoother_server", "waypoint_follower", "slam_toolbox"}
CLEARS = {
    "local_costmap/clear_costmap_except_region": srv.ClearCostmapExceptRegion,
    "global_costmap/clear_around_global_costmap": srv.ClearCostmapAroundRobot,
    "global_costmap/clear_around_pose_global_costmap": srv.ClearCostmapAroundPose,
}
UNSUPPORTED = {
    "dock_robot": action.DockRobot,
    "undock_robot": action.UndockRobot,
    "follow_gps_waypoints": action.FollowGPSWaypoints,
}


def check_aliases(client):
    wait(lambda: set(client.node.get_node_names()) >= ALIASES, "the nodes' other names")
    assert {client.call(GetState, f"{node}/get_state").current_state.label for node in ALIASES} == {"active"}
    for node, key, first in [
        ("smoother_server", "smoother", "simple_smoother"),
        ("behavior_server", "behavior", "spin"),
    ]:
        (value,) = client.call(GetParameters, f"{node}/get_parameters", names=[f"{key}_plugins"]).values
        assert value.string_array_value[0] == first
    change = [Parameter("stop_on_failure", value=True).to_parameter_msg()]
    assert client.call(SetParameters, "waypoint_follower/set_parameters", parameters=change).results[0].successful
    assert client.call(GetParameters, "bt_navigator/get_parameters", names=["stop_on_failure"]).values[0].bool_value


def check_costmaps(client):
    for name, frame in [("global_costmap", "map"), ("local_costmap", "odom")]:
        costmap = client.call(srv.GetCostmap, f"{name}/get_costmap").map
        assert (costmap.header.frame_id, len(costmap.data)) == (
            frame,
            costmap.metadata.size_x * costmap.metadata.size_y,
        )
        assert 254 in costmap.data
    assert client.call(srv.GetCost, "local_costmap/get_cost_local_costmap", x=900.0).cost == -1
    for name, kind in CLEARS.items():
        client.call(kind, name, reset_distance=1.0)


def check_actions(client, robot):
    path = Path(header=pose(0, 0).header, poses=[pose(0, 0), pose(0.5, 0.1), pose(1, 0)])
    status, result = client.send(action.SmoothPath, "smooth_path", path=path).result()
    assert status == SUCCEEDED and result.was_completed and len(result.path.poses) > 3
    for name, kind in UNSUPPORTED.items():
        status, result = client.send(kind, name).result()
        assert status == ABORTED and result.error_code and "not supported" in result.error_msg
    goal = client.send(action.AssistedTeleop, "assisted_teleop", time_allowance=Duration(sec=600))
    joystick = client.repeat(Twist, "cmd_vel_teleop", lambda: Twist(linear=Vector3(x=0.15)))
    robot.wait_for_motion()
    client.publisher(Empty, "preempt_teleop").publish(Empty())
    assert goal.result()[0] == SUCCEEDED and goal.feedback
    robot.wait_for_rest()
    joystick.cancel()


def check_slam_toolbox(client, world):
    name = str(world.folder / "floor")
    assert client.call(SaveMap, "slam_toolbox/save_map", name=String(data=name)).result == 0
    assert client.call(SerializePoseGraph, "slam_toolbox/serialize_map", filename=name).result == 0
    assert {path.suffix for path in world.folder.glob("floor.*")} == {".yaml", ".pgm", ".session"}
    assert client.call(Pause, "slam_toolbox/pause_new_measurements").status
    first = DeserializePoseGraph.Request.START_AT_FIRST_NODE
    client.call(DeserializePoseGraph, "slam_toolbox/deserialize_map", filename=name, match_type=first)
    wait(lambda: world.log().count("mapping, from") == 2, "the mapper to go on with the session")


def test_the_remaining_clients_are_answered_under_slam(world):
    client, robot = world.bring_up(speed=2, stack="slam")
    maps = client.listen(OccupancyGrid, "map")
    wait(lambda: len(maps) >= 2, "maps for a subscriber that is not durable, while the robot stands")
    check_aliases(client)
    check_costmaps(client)
    check_actions(client, robot)
    check_slam_toolbox(client, world)
