"""An rclpy node that plays the user's own programs."""

import contextlib
import math
import threading
import time

import rclpy
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist
from nav2_msgs.action import NavigateToPose
from nav_msgs.msg import Odometry
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
BEST_EFFORT = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
SUCCEEDED, CANCELED, ABORTED = GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_CANCELED, GoalStatus.STATUS_ABORTED


def pose(x, y, yaw=0.0, frame="map"):
    stamped = PoseStamped()
    stamped.header.frame_id = frame
    stamped.pose.position.x, stamped.pose.position.y = float(x), float(y)
    stamped.pose.orientation.z, stamped.pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return stamped


def distance(position, x, y):
    return math.hypot(position.x - x, position.y - y)


def wait(condition, what, patience=90):
    """Returns the first true value of `condition`. The patience only keeps a failure from hanging."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


def wait_for_server(is_ready, name):
    """Fast DDS calls a server ready a moment before its answers can arrive, and loses one sent in between."""
    wait(is_ready, f"the server of {name}")
    time.sleep(0.4)


class Goal:
    def __init__(self, client, goal, lock):
        self.feedback, self.lock = [], lock
        with lock:
            sent = client.send_goal_async(goal, lambda message: self.feedback.append(message.feedback))
        wait(sent.done, "the goal's acceptance")
        self.handle = sent.result()
        with lock:
            self.ending = self.handle.get_result_async() if self.handle.accepted else None

    def cancel(self):
        with self.lock:
            self.handle.cancel_goal_async()

    def result(self):
        """The status and the result."""
        wait(self.ending.done, "the action's result", 180)
        return self.ending.result().status, self.ending.result().result


class Client:
    def __init__(self, domain, namespace="/"):
        self.context = rclpy.Context()
        self.context.init(domain_id=domain, initialize_logging=False)
        self.node = rclpy.create_node("user", namespace=namespace, context=self.context, enable_rosout=False)
        self.executor, self.is_open, self.clients = SingleThreadedExecutor(context=self.context), True, {}
        self.executor.add_node(self.node)
        # rclpy notes a request only after sending it, and drops an answer that is handled in between.
        self.lock = threading.RLock()
        self.thread = threading.Thread(target=self.spin)
        self.thread.start()

    def spin(self):
        while self.is_open:
            with contextlib.suppress(TimeoutException):
                handler, _, _ = self.executor.wait_for_ready_callbacks(timeout_sec=0.05)
                with self.lock:
                    handler()
                handler.result()

    def close(self):
        self.is_open = False
        self.thread.join()
        # Fast DDS can hang if a participant is destroyed while news of another is still coming in.
        time.sleep(0.2)
        self.node.destroy_node()
        self.context.shutdown()

    def listen(self, kind, topic, qos=50):
        """A list that grows with the topic's messages."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def publisher(self, kind, topic, qos=10, listeners=1):
        publisher = self.node.create_publisher(kind, topic, qos)
        wait(lambda: publisher.get_subscription_count() >= listeners, f"a subscriber on {topic}")
        return publisher

    def repeat(self, kind, topic, make, qos=10, period=0.05):
        publisher = self.node.create_publisher(kind, topic, qos)
        return self.node.create_timer(period, lambda: publisher.publish(make()))

    def stamp(self, offset=0.0):
        return (self.node.get_clock().now() + rclpy.duration.Duration(seconds=offset)).to_msg()

    def call(self, kind, name, /, **fields):
        if name not in self.clients:
            self.clients[name] = self.node.create_client(kind, name)
            wait_for_server(self.clients[name].service_is_ready, name)
        with self.lock:
            response = self.clients[name].call_async(kind.Request(**fields))
        wait(response.done, f"the answer of {name}")
        return response.result()

    def send(self, kind, name, **fields):
        if name not in self.clients:
            self.clients[name] = ActionClient(self.node, kind, name)
            wait_for_server(self.clients[name].server_is_ready, name)
        return Goal(self.clients[name], kind.Goal(**fields), self.lock)

    def navigate(self, *place, **frame):
        return self.send(NavigateToPose, "navigate_to_pose", pose=pose(*place, **frame))

    def give_pose(self, x, y, yaw=0.0):
        message = PoseWithCovarianceStamped(header=pose(0, 0).header)
        message.pose.pose = pose(x, y, yaw).pose
        self.publisher(PoseWithCovarianceStamped, "initialpose").publish(message)


class Robot:
    """What the simulator knows of the robot, and the stack's opinion of itself."""

    def __init__(self, client):
        self.truth = client.listen(Odometry, "ground_truth")
        self.collisions = client.listen(String, "collision", LATCHED)
        self.states = client.listen(String, "localization/state", LATCHED)

    def wait_for_tracking(self):
        wait(lambda: self.truth and self.states and self.states[-1].data == "tracking", "localisation")

    def wait_for_motion(self, speed=0.1):
        wait(lambda: self.truth and self.truth[-1].twist.twist.linear.x > speed, "the robot to move")

    def wait_for_rest(self, samples=10):
        since = len(self.truth)

        def is_at_rest():
            latest = self.truth[since:][-samples:]
            return len(latest) == samples and all(sample.twist.twist == Twist() for sample in latest)

        wait(is_at_rest, "the robot to stop")
        assert not self.collisions

    def distance_to(self, x, y):
        return distance(self.truth[-1].pose.pose.position, x, y)

    def arrives(self, goal, x, y):
        status, result = goal.result()
        assert (status, result.error_msg) == (SUCCEEDED, ""), result
        assert self.distance_to(x, y) < 0.25
        assert not self.collisions
