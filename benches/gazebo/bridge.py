"""The robot's and the operator's side of ROS 2. Only this module imports ROS."""

import array
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import rclpy
from action_msgs.msg import GoalStatus
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped, Twist
from nav2_msgs.action import NavigateToPose
from nav_msgs.msg import OccupancyGrid, Odometry
from numpy.typing import NDArray
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, LaserScan
from std_msgs.msg import String
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage

from drivers import Motion, Scan
from planar import ORIGIN, Pose, Velocity
from robots import Robot

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
ENDINGS = {
    GoalStatus.STATUS_SUCCEEDED: "succeeded",
    GoalStatus.STATUS_CANCELED: "canceled",
    GoalStatus.STATUS_ABORTED: "aborted",
}
# The stack counts as started once this many of its nodes listen to the laser.
SCAN_SUBSCRIBERS = 3


@dataclass
class Trip:
    """A `navigate_to_pose` goal, which the bridge updates as the answers come."""

    status: str = "unfinished"
    message: str = ""
    recoveries: int = 0
    # Asks the navigator to stop, once it has accepted the goal.
    cancel: Callable[[], object] = lambda: None

    def has_ended(self) -> bool:
        return self.status != "unfinished"


@dataclass(frozen=True)
class Grid:
    cells: NDArray[np.int8]
    origin: tuple[float, float]
    resolution: float


class Bridge:
    def __init__(self, robot: Robot, on_command: Callable[[Velocity], None]) -> None:
        self.now = 0.0
        # Each localisation state with the time of its arrival.
        self.states: list[tuple[float, str]] = []
        self.exploration = ""
        self.map_from_odom: Pose | None = None
        self.localised_at = 0.0
        # The EKF's transform, on a robot whose driver publishes none.
        self.odom_from_base: Pose | None = None
        self._robot = robot

        rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
        self._node = node = rclpy.create_node("gazebo_bridge", start_parameter_services=False, enable_rosout=False)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._clock = node.create_publisher(Clock, "/clock", 10)
        self._scan = node.create_publisher(LaserScan, "scan", qos_profile_sensor_data)
        self._odom = node.create_publisher(Odometry, "odom", 10)
        self._imu = node.create_publisher(Imu, "imu", qos_profile_sensor_data)
        self._tf = node.create_publisher(TFMessage, "/tf", 100)
        self._initial_pose = node.create_publisher(PoseWithCovarianceStamped, "initialpose", 10)
        node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(_mounts(robot))
        self._polled = [
            node.create_subscription(Twist, "cmd_vel", lambda m: on_command(Velocity(m.linear.x, m.angular.z)), 10),
            node.create_subscription(TFMessage, "/tf", self._on_tf, 100),
        ]
        node.create_subscription(String, "localization/state", self._on_state, LATCHED)
        node.create_subscription(String, "exploration/state", self._on_exploration, LATCHED)
        self._navigate = ActionClient(node, NavigateToPose, "navigate_to_pose")
        self._relocalise = node.create_client(Empty, "reinitialize_global_localization")

    @property
    def state(self) -> str:
        return self.states[-1][1] if self.states else ""

    def is_stack_up(self) -> bool:
        return bool(
            self._navigate.server_is_ready()
            and self._initial_pose.get_subscription_count()
            and self._scan.get_subscription_count() >= SCAN_SUBSCRIBERS
        )

    def poll(self) -> None:
        """Takes commands and transforms directly, which costs far less than rclpy's executor."""
        for subscription in self._polled:
            while taken := subscription.handle.take_message(subscription.msg_type, False):
                subscription.callback(taken[0])

    def spin(self) -> None:
        """Runs a few of the callbacks that are in no hurry."""
        for _ in range(3):
            self._executor.spin_once(0)

    def publish_clock(self) -> None:
        self._clock.publish(Clock(clock=_stamp(self.now)))

    def publish_motion(self, motion: Motion) -> None:
        robot, stamp = self._robot, _stamp(self.now)
        odom = Odometry(child_frame_id=robot.base_frame)
        odom.header.frame_id, odom.header.stamp = "odom", stamp
        _place(odom.pose.pose.position, odom.pose.pose.orientation, motion.pose)
        odom.twist.twist.linear.x, odom.twist.twist.angular.z = motion.velocity
        odom.pose.covariance[::7] = odom.twist.covariance[::7] = robot.drive.variances
        self._odom.publish(odom)

        imu = Imu()
        imu.header.frame_id, imu.header.stamp = "imu_link", stamp
        imu.angular_velocity.z, imu.linear_acceleration.z = motion.gyro_rate, 9.8
        imu.angular_velocity_covariance[::4] = robot.gyro.noise**2
        imu.orientation_covariance[0] = -1
        self._imu.publish(imu)

        if robot.publishes_tf:
            self._tf.publish(TFMessage(transforms=[_transform("odom", robot.base_frame, motion.pose, stamp)]))

    def publish_scan(self, scan: Scan) -> None:
        laser, beams = self._robot.laser, len(scan.ranges)
        message = LaserScan(
            angle_min=laser.angle_min,
            angle_max=laser.angle_max,
            angle_increment=(laser.angle_max - laser.angle_min) / (beams - 1),
            time_increment=scan.duration / beams,
            scan_time=scan.duration,
            range_min=laser.range_min,
            range_max=laser.range_max,
        )
        message.header.frame_id, message.header.stamp = laser.frame, _stamp(scan.stamp)
        message.ranges = array.array("f", scan.ranges.astype(np.float32).tobytes())
        self._scan.publish(message)

    def set_pose(self, pose: Pose) -> None:
        """Gives an initial pose with the covariance that RViz sends."""
        message = PoseWithCovarianceStamped()
        message.header.frame_id, message.header.stamp = "map", _stamp(self.now)
        _place(message.pose.pose.position, message.pose.pose.orientation, pose)
        message.pose.covariance[[0, 7, 35]] = 0.25, 0.25, 0.0685
        self._initial_pose.publish(message)

    def relocalise(self) -> Callable[[], bool]:
        """Asks for global localisation. The returned function says whether the service has answered."""
        future = self._relocalise.call_async(Empty.Request())
        return lambda: bool(future.done())

    def send_goal(self, pose: Pose) -> Trip:
        trip, goal = Trip(), NavigateToPose.Goal()
        goal.pose.header.frame_id = "map"
        _place(goal.pose.pose.position, goal.pose.pose.orientation, pose)

        def on_feedback(message: Any) -> None:
            trip.recoveries = message.feedback.number_of_recoveries

        def on_result(future: Any) -> None:
            trip.status, trip.message = ENDINGS[future.result().status], future.result().result.error_msg

        def on_response(future: Any) -> None:
            if future.result().accepted:
                trip.cancel = future.result().cancel_goal_async
                future.result().get_result_async().add_done_callback(on_result)
            else:
                trip.status = "rejected"

        self._navigate.send_goal_async(goal, on_feedback).add_done_callback(on_response)
        return trip

    def watch_map(self, on_map: Callable[[Grid], None]) -> None:
        def convert(message: Any) -> None:
            info = message.info
            cells = np.array(message.data, np.int8).reshape(info.height, info.width)
            on_map(Grid(cells, (info.origin.position.x, info.origin.position.y), info.resolution))

        self._node.create_subscription(OccupancyGrid, "map", convert, LATCHED)

    def _on_state(self, message: Any) -> None:
        self.states.append((self.now, message.data))

    def _on_exploration(self, message: Any) -> None:
        self.exploration = message.data

    def _on_tf(self, message: Any) -> None:
        for edge in message.transforms:
            shift, turn = edge.transform.translation, edge.transform.rotation
            pose = Pose(shift.x, shift.y, 2 * math.atan2(turn.z, turn.w))
            if edge.header.frame_id == "map":
                self.map_from_odom, self.localised_at = pose, self.now
            elif not self._robot.publishes_tf:
                self.odom_from_base = pose


def _mounts(robot: Robot) -> Any:
    transforms = [
        _transform("base_link", robot.laser.frame, Pose(robot.laser.x, 0, 0), Time(), robot.laser.z),
        _transform("base_link", "imu_link", ORIGIN, Time()),
    ]
    if robot.base_frame != "base_link":
        transforms.append(_transform(robot.base_frame, "base_link", ORIGIN, Time(), 0.01))
    return TFMessage(transforms=transforms)


def _transform(parent: str, child: str, pose: Pose, stamp: Any, z: float = 0.0) -> Any:
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp, message.transform.translation.z = parent, stamp, z
    _place(message.transform.translation, message.transform.rotation, pose)
    return message


def _place(position: Any, orientation: Any, pose: Pose) -> None:
    position.x, position.y = float(pose.x), float(pose.y)
    orientation.z, orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)


def _stamp(seconds: float) -> Any:
    whole, milliseconds = divmod(round(seconds * 1000), 1000)
    return Time(sec=whole, nanosec=milliseconds * 1_000_000)
