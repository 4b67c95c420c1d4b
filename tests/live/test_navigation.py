"""The stack as separate processes, used as Nav2's clients use it."""

import signal

from action_msgs.msg import GoalStatusArray
from action_msgs.srv import CancelGoal
from builtin_interfaces.msg import Duration
from client import ABORTED, BEST_EFFORT, CANCELED, LATCHED, SUCCEEDED, Robot, distance, pose, wait
from fixtures import write_map, write_params
from geometry_msgs.msg import Point, PolygonStamped, PoseStamped, PoseWithCovarianceStamped, Twist
from launching import SHARE
from nav2_msgs.action import (
    BackUp,
    ComputePathToPose,
    FollowPath,
    FollowWaypoints,
    NavigateThroughPoses,
    Spin,
    Wait,
)
from nav2_msgs.msg import ParticleCloud
from nav2_msgs.srv import ClearEntireCostmap, LoadMap, SetInitialPose
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from nav_msgs.srv import GetMap, GetPlan
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage


def test_a_client_gives_a_pose_and_a_goal_and_the_robot_arrives(world):
    client, robot = world.bring_up(speed=1, sim={"world": SHARE / "maps/flat_lived_in.yaml"})
    poses = client.listen(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
    grids = [
        client.listen(OccupancyGrid, topic, LATCHED)
        for topic in ("map", "global_costmap/costmap", "local_costmap/costmap")
    ]
    others = [
        client.listen(Path, "plan"),
        client.listen(Path, "local_plan"),
        client.listen(Odometry, "odometry/filtered"),
        client.listen(ParticleCloud, "particle_cloud", BEST_EFFORT),
        client.listen(PolygonStamped, "local_costmap/published_footprint"),
    ]
    tf = client.listen(TFMessage, "/tf")
    client.give_pose(0.1, -0.1, 0.1)
    wait(lambda: "taking the robot to be near" in world.log(), "amcl to take the pose")

    plan = client.call(GetPlan, "planner_server/get_plan", start=pose(0, 0), goal=pose(2.4, 4), tolerance=0.1).plan
    assert distance(plan.poses[-1].pose.position, 2.4, 4) < 0.01
    client.publisher(PoseStamped, "goal_pose").publish(pose(2.4, -0.5))
    wait(lambda: "reached (2.40, -0.50" in world.log(), "the arrival")

    robot.wait_for_rest()
    assert robot.distance_to(2.4, -0.5) < 0.25
    assert robot.distance_to(poses[-1].pose.pose.position.x, poses[-1].pose.pose.position.y) < 0.05
    assert all(grids) and all(others)
    assert grids[0][-1] == client.call(GetMap, "map_server/map").map
    edges = {(edge.header.frame_id, edge.child_frame_id) for message in tf for edge in message.transforms}
    assert edges == {("map", "odom"), ("odom", "base_footprint")}
    assert "ERROR" not in world.log()


def test_goals_are_preempted_cancelled_and_refused_with_a_code(world):
    client, robot = world.bring_up()
    first = client.navigate(6, -1)
    robot.wait_for_motion()
    wait(lambda: first.feedback and first.feedback[-1].distance_remaining > 4, "feedback")
    second = client.navigate(0.2, 4)
    assert first.result()[0] == ABORTED
    wait(lambda: second.feedback, "feedback")
    second.cancel()
    assert second.result()[0] == CANCELED
    robot.wait_for_rest()

    codes = ComputePathToPose.Result
    for place, code in [
        ((-1.6, 4.8), codes.GOAL_OCCUPIED),
        ((6.9, 4.3), codes.NO_VALID_PATH),
        ((99, 0), codes.GOAL_OUTSIDE_MAP),
    ]:
        status, result = client.navigate(*place).result()
        assert (status, result.error_code) == (ABORTED, code)
    assert "nowhere" in client.navigate(1, 0, frame="nowhere").result()[1].error_msg
    robot.arrives(client.navigate(0.5, 0.5, frame="odom"), 0.5, 0.5)


def test_a_goal_from_the_topic_is_cancelled_with_all_goals_of_the_action(world):
    client, robot = world.bring_up(speed=2)
    statuses = client.listen(GoalStatusArray, "navigate_to_pose/_action/status", LATCHED)
    client.publisher(PoseStamped, "goal_pose").publish(pose(6, -1))
    robot.wait_for_motion()
    # A request without an ID or a stamp means every goal.
    assert len(client.call(CancelGoal, "navigate_to_pose/_action/cancel_goal").goals_canceling) == 1
    wait(lambda: statuses and [goal.status for goal in statuses[-1].status_list] == [CANCELED], "the goal's end")
    robot.wait_for_rest(samples=40)
    assert robot.distance_to(6, -1) > 3


def test_waypoints_and_poses_on_the_way_are_visited_in_order(world):
    client, robot = world.bring_up(single_process=True)
    goal = client.send(FollowWaypoints, "follow_waypoints", poses=[pose(1, 0), pose(6.9, 4.3), pose(1, -1)])
    robot.arrives(goal, 1, -1)
    assert [missed.index for missed in goal.result()[1].missed_waypoints] == [1]
    assert (goal.feedback[0].current_waypoint, goal.feedback[-1].current_waypoint) == (0, 2)

    since = len(robot.truth)
    goal = client.send(NavigateThroughPoses, "navigate_through_poses", poses=[pose(2.2, -1), pose(1, 0.6), pose(1, -1)])
    robot.arrives(goal, 1, -1)
    for place in [(2.2, -1), (1, 0.6)]:
        assert min(distance(sample.pose.pose.position, *place) for sample in robot.truth[since:]) < 0.3
    assert (goal.feedback[0].number_of_poses_remaining, goal.feedback[-1].number_of_poses_remaining) == (3, 1)


def test_the_planner_the_controller_and_the_behaviours_serve_their_own_clients(world):
    client, robot = world.bring_up(robot="turtlebot4")
    path = client.send(ComputePathToPose, "compute_path_to_pose", goal=pose(1, 0)).result()[1].path
    goal = client.send(FollowPath, "follow_path", path=path)
    robot.arrives(goal, 1, 0)
    assert goal.feedback[0].distance_to_goal > goal.feedback[-1].distance_to_goal
    assert client.send(FollowPath, "follow_path").result()[1].error_code == FollowPath.Result.INVALID_PATH

    robot.arrives(client.send(BackUp, "backup", target=Point(x=0.5), speed=0.2), 0.5, 0)
    spin = client.send(Spin, "spin", target_yaw=1.57)
    assert spin.result()[0] == SUCCEEDED
    assert abs(robot.truth[-1].pose.pose.orientation.z - 0.707) < 0.06
    status, result = client.send(BackUp, "backup", target=Point(x=3.0), speed=0.3).result()
    assert (status, result.error_code) == (ABORTED, BackUp.Result.COLLISION_AHEAD)
    assert client.send(Wait, "wait", time=Duration(sec=1)).result()[1].total_elapsed_time.sec >= 1
    endless = client.send(Wait, "wait", time=Duration(sec=1000))
    endless.cancel()
    assert endless.result()[0] == CANCELED
    assert not robot.collisions


def test_the_services_of_the_map_and_the_localiser(world):
    client, robot = world.bring_up(stack="localization")
    maps = client.listen(OccupancyGrid, "map", LATCHED)
    for name in ("reinitialize_global_localization", "request_nomotion_update"):
        client.call(Empty, name)
    wait(lambda: "searching" in [state.data for state in robot.states[1:]], "the search")
    robot.wait_for_tracking()
    given = PoseWithCovarianceStamped()
    given.pose.pose = pose(0.1, 0.1).pose
    client.call(SetInitialPose, "set_initial_pose", pose=given)
    wait(lambda: "near (0.10, 0.10" in world.log(), "amcl to take the pose")

    codes = LoadMap.Response
    assert client.call(LoadMap, "map_server/load_map", map_url="/no/map.yaml").result == codes.RESULT_MAP_DOES_NOT_EXIST
    loaded = client.call(LoadMap, "map_server/load_map", map_url=str(SHARE / "maps/office.yaml"))
    assert loaded.result == codes.RESULT_SUCCESS
    wait(lambda: maps and maps[-1] == loaded.map, "the new map")


def test_a_signal_stops_the_robot_before_the_controller_ends(world):
    world.launch("sim")
    world.launch("localization")
    world.run("planner")
    client = world.client()
    commands = client.listen(Twist, "cmd_vel")
    poses = client.listen(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
    wait(lambda: len(poses) > 5, "localisation")
    client.call(ClearEntireCostmap, "global_costmap/clear_entirely_global_costmap")
    path = client.call(GetPlan, "planner_server/get_plan", start=pose(0, 0), goal=pose(6, -1)).plan
    for number in (signal.SIGINT, signal.SIGTERM):
        controller, user = world.run("controller"), world.client()
        goal = user.send(FollowPath, "follow_path", path=path)
        wait(lambda: commands and commands[-1].linear.x > 0.1, "a command")
        controller.send_signal(number)
        assert controller.wait(30) == 0
        wait(lambda: commands[-1] == Twist(), "the last command to be zero")
        assert goal.result()[0] == ABORTED


def test_two_robots_in_two_namespaces_do_not_cross_talk(world):
    one, first = world.bring_up(speed=1, namespace="one", single_process=True)
    two, second = world.bring_up(
        speed=1, namespace="two", single_process=True, robot="waffle", sim={"x": 1.0, "y": -1.0}
    )
    goals = one.navigate(1, 0.5), two.navigate(2, -1)
    first.arrives(goals[0], 1, 0.5)
    second.arrives(goals[1], 2, -1)
    shared = {name for name, _ in one.node.get_topic_names_and_types() if not name.startswith(("/one/", "/two/"))}
    assert shared == {"/diagnostics", "/parameter_events", "/rosout"}


def test_a_robot_that_starts_without_a_pose_moves_to_find_itself_and_arrives(world):
    # A corridor that looks the same both ways from its middle. The room at its east end is out of the laser's range.
    north = [(-5.6, 0.7, 0.4, 2.6), (0.4, 1.5, 1.2, 2.6), (1.2, 0.7, 4.0, 2.6), (4.0, 2.5, 5.6, 2.6)]
    south = [(-5.6, -1.6, -1.2, -0.7), (-1.2, -1.6, -0.4, -1.5), (-0.4, -1.6, 5.6, -0.7)]
    ends = [(-5.6, -1.6, -5.5, 2.6), (5.5, -1.6, 5.6, 2.6)]
    building = write_map(world.folder / "building.yaml", (-5.6, -1.6, 5.6, 2.6), north + south + ends)
    world.launch("sim", world=building, use_sim_time=True, real_time_factor=3.0)
    world.launch("navigation", map=building, use_sim_time=True)
    client = world.client()
    robot = Robot(client)
    wait(lambda: robot.truth and robot.states and robot.states[-1].data == "ambiguous", "the search")
    goal = client.navigate(2.5, 0)
    wait(lambda: "to find itself" in world.log(), "the first move")
    robot.wait_for_tracking()
    robot.arrives(goal, 2.5, 0)


def test_a_tag_on_tf_finds_the_robot_in_a_room_whose_ends_look_alike(world):
    walls = [(-3, -2, -2.9, 2), (2.9, -2, 3, 2), (-3, -2, 3, -1.9), (-3, 1.9, 3, 2)]
    room, tags = write_map(world.folder / "room.yaml", (-3, -2, 3, 2), walls), world.folder / "tags.yaml"
    tags.write_text("{ferronav_landmarks: 1, landmarks: {'tag36h11:0': [2.9, 0, 3.1416]}}")
    keys = {"landmarks_filepath": str(tags)}
    params = write_params(world.folder / "tags_params.yaml", amcl=keys, sim=keys)
    client, robot = world.bring_up(sim={"world": room, "params_file": params}, map=room, params_file=params)
    robot.arrives(client.navigate(2, 1), 2, 1)
