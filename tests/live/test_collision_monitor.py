"""The collision monitor on its own, between a teleoperator and the robot."""

from client import LATCHED, Robot, wait
from fixtures import write_map, write_params
from geometry_msgs.msg import PolygonStamped, Twist, Vector3
from nav2_msgs.msg import CollisionMonitorState as State

# The robot starts at the origin and faces a wall this far away, m.
WALL = 1.0
RADIUS = 0.105


def twist(speed, turn=0.0):
    return Twist(linear=Vector3(x=speed), angular=Vector3(z=turn))


class Teleoperator:
    """Starts the robot in a room and the monitor with this block, and keeps sending `wanted`."""

    def __init__(self, world, **block):
        walls = [(-1.6, -1.6, -1.5, 1.6), (WALL, -1.6, 1.6, 1.6), (-1.6, -1.6, 1.6, -1.5), (-1.6, 1.5, 1.6, 1.6)]
        world.launch("sim", world=write_map(world.folder / "room.yaml", (-1.6, -1.6, 1.6, 1.6), walls))
        file = write_params(world.folder / "monitor.yaml", collision_monitor={"robot_radius": RADIUS} | block)
        world.run("collision_monitor", "--params-file", str(file))
        self.client, self.wanted = world.client(), Twist()
        self.robot = Robot(self.client)
        self.commands = self.client.listen(Twist, "cmd_vel")
        self.states = self.client.listen(State, "collision_monitor_state", LATCHED)
        self.client.repeat(Twist, block.get("cmd_vel_in_topic", "cmd_vel_smoothed"), lambda: self.wanted)
        wait(lambda: self.robot.truth and self.commands and self.states, "the robot and the monitor")

    def wait_for(self, command, action, zone=""):
        """Waits until the monitor sends `command` steadily, in this state."""
        state = State(action_type=action, polygon_name=zone)
        wait(lambda: self.commands[-5:] == [command] * 5 and self.states[-1:] == [state], f"{command} in {state}")

    def gap(self):
        """From the robot's centre to the wall, m."""
        return WALL - self.robot.truth[-1].pose.pose.position.x


def test_free_commands_pass_unchanged_and_the_robot_stops_short_of_a_wall(world):
    user = Teleoperator(world)
    for command in (twist(-0.1, 0.2), twist(0.1, -0.2), twist(0.2)):
        user.wanted = command
        user.wait_for(command, State.DO_NOTHING)
    user.wait_for(Twist(), State.STOP, "StoppingEnvelope")
    # The stick stays forward, and the laser's noise must not let the robot creep on.
    until = len(user.robot.truth) + 200
    wait(lambda: user.robot.collisions or len(user.robot.truth) > until, "ten seconds of it")
    assert not user.robot.collisions, "unsafe: the robot crept into the wall"
    user.robot.wait_for_rest()
    assert RADIUS < user.gap() < RADIUS + 0.2

    user.wanted = twist(-0.1)
    user.wait_for(user.wanted, State.DO_NOTHING)
    wait(lambda: user.gap() > RADIUS + 0.2, "the robot to back away")


def test_the_zones_of_a_nav2_block_slow_the_robot_and_then_stop_it(world):
    def ahead(reach):
        return {"type": "polygon", "points": str([[reach, 0.2], [reach, -0.2], [0.0, -0.2], [0.0, 0.2]])}

    user = Teleoperator(
        world,
        base_frame_id="base_footprint",
        odom_frame_id="odom",
        cmd_vel_in_topic="cmd_vel_teleop",
        cmd_vel_out_topic="cmd_vel",
        state_topic="collision_monitor_state",
        polygons=["Halt", "Slow"],
        Halt=ahead(0.4) | {"action_type": "stop", "min_points": 4, "visualize": True, "polygon_pub_topic": "halt"},
        Slow=ahead(0.7) | {"action_type": "slowdown", "min_points": 4, "slowdown_ratio": 0.5},
        observation_sources=["laser"],
        laser={"type": "scan", "topic": "scan"},
    )
    outlines = user.client.listen(PolygonStamped, "halt")
    user.wanted = twist(0.2)
    user.wait_for(twist(0.2), State.DO_NOTHING)
    user.wait_for(twist(0.1), State.SLOWDOWN, "Slow")
    user.wait_for(Twist(), State.STOP, "Halt")
    user.robot.wait_for_rest()
    assert 0.3 < user.gap() < 0.45
    assert "an obstacle is in the zone Halt" in world.log()
    assert len(wait(lambda: outlines, "the zone's outline")[-1].polygon.points) == 4
