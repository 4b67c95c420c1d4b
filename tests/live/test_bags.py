"""Live nodes on a played bag, as under `ros2 bag play --clock --loop`."""

import json
import sqlite3
import subprocess
import time

from client import LATCHED, distance, wait
from geometry_msgs.msg import PoseWithCovarianceStamped
from launching import PREFIX
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

RATE = 5
START = (6.44, -8.90, 1.70)


class Player:
    def __init__(self, client, bag):
        statics = QoSProfile(depth=10, durability=LATCHED.durability)
        topics = [(LaserScan, "/scan", 10), (Odometry, "/odom", 50), (TFMessage, "/tf", 100)]
        self.publishers = {row[1]: client.publisher(*row) for row in [*topics, (TFMessage, "/tf_static", statics)]}
        self.clock = client.publisher(Clock, "/clock", listeners=3)
        (file,) = bag.glob("*.db3")
        query = "SELECT timestamp, name, data FROM messages JOIN topics ON topic_id = topics.id ORDER BY timestamp"
        self.rows = sqlite3.connect(f"{file.as_uri()}?immutable=1", uri=True).execute(query).fetchall()

    def play(self):
        started, first = time.monotonic(), self.rows[0][0]
        for received, topic, content in self.rows:
            time.sleep(max(0, started + (received - first) / 1e9 / RATE - time.monotonic()))
            self.clock.publish(Clock(clock=Time(nanoseconds=received).to_msg()))
            if topic in self.publishers:
                self.publishers[topic].publish(content)


def test_live_nodes_on_a_looping_bag_end_where_the_replay_does(world, data):
    bag, floor = data / "bags/tb4_floor/macfirst_floor_take_2", data / "bags/tb4_floor/mac_1st_floor_9_23.yaml"
    replay = [PREFIX / "bin/ferronav", "localize", bag, "--map", floor, "--json", "--out", world.folder / "out"]
    summary = subprocess.check_output([*replay, "--initial-pose", ",".join(map(str, START))])
    x, y, _ = json.loads(summary)["final_pose"]

    world.launch("localization", map=floor, robot="turtlebot4", use_sim_time=True)
    client = world.client()
    poses, player = client.listen(PoseWithCovarianceStamped, "amcl_pose", LATCHED), Player(client, bag)
    client.give_pose(*START)
    for _ in range(2):
        poses.clear()
        player.play()
        wait(lambda: len(poses) > 100 and distance(poses[-1].pose.pose.position, x, y) < 0.05, "the last pose", 20)
    assert "the clock jumped back" in world.log()
