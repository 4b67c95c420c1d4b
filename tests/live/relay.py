"""Stands between the simulated robot and the stack, so that a test can spoil what the robot sends."""

from functools import partial

from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, LaserScan
from tf2_msgs.msg import TFMessage

TOPICS = {"scan": LaserScan, "odom": Odometry, "imu": Imu, "tf": TFMessage, "clock": Clock}


def stamps_of(message):
    if isinstance(message, Clock):
        return [message.clock]
    return [part.header.stamp for part in getattr(message, "transforms", [message])]


def unspoilt(topic, message):
    return [message]


class Relay:
    """`spoil` takes a topic and a message, and returns the messages to send in its place."""

    def __init__(self, client, has_clock):
        self.spoil = unspoilt
        for topic, kind in TOPICS.items():
            if has_clock or kind is not Clock:
                forward = partial(self.forward, topic, client.node.create_publisher(kind, topic, 100))
                client.node.create_subscription(kind, f"raw/{topic}", forward, 1 if kind is Clock else 100)

    def forward(self, topic, publisher, message):
        for spoilt in self.spoil(topic, message):
            publisher.publish(spoilt)

    def mend(self):
        self.spoil = unspoilt
