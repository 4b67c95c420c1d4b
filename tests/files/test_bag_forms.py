"""Our bags as the `rosbags` library reads them, and its bags as we do."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy
import pytest
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

INPUTS = ["/scan", "/odom", "/imu", "/tf", "/tf_static"]
FORMS = [
    "sqlite3",
    "mcap",
    "sqlite3 --compress zstd --compress-mode file",
    "sqlite3 --compress zstd --compress-mode message",
    "mcap --compress zstd --compress-mode file",
    "mcap --compress zstd --compress-mode message",
    "mcap --compress zstd --compress-mode storage",
]


def convert(drive, bag, options):
    command = [sys.executable, "-m", "rosbags.convert", "--src", drive / "run.mcap", "--dst", bag, *options.split()]
    subprocess.run([*command, "--include-topic", *INPUTS], check=True)


@pytest.fixture
def assert_same(ferronav, drive):
    def localize(log):
        before = sorted(log.parent.rglob("*"))
        ferronav(f"localize {log} --map FLAT --initial-pose 0,0,0", drive / "again")
        assert log.is_relative_to(drive) or sorted(log.parent.rglob("*")) == before
        return (drive / "again/trajectory.tum").read_text()

    expected = localize(drive / "run.mcap")
    assert expected.count("\n") > 50

    def check(log):
        assert localize(log) == expected

    return check


def test_a_recording_is_a_bag_whose_every_message_decodes_by_its_own_schemas(drive):
    with AnyReader([drive / "run.mcap"]) as bag:
        last = {link.topic: bag.deserialize(content, link.msgtype) for link, _, content in bag.messages()}
    assert {*INPUTS, "/amcl_pose", "/cmd_vel", "/map", "/plan", "/particle_cloud"} <= set(last)
    _, x, y, *_ = map(float, (drive / "trajectory.tum").read_text().splitlines()[-1].split())
    position = last["/amcl_pose"].pose.pose.position
    assert (position.x, position.y) == pytest.approx((x, y), abs=1e-5)


@pytest.mark.parametrize("form", FORMS)
def test_a_ros_2_bag_gives_the_same_trajectory_however_it_is_named(drive, tmp_path, assert_same, form):
    bag = tmp_path / "bag"
    convert(drive, bag, f"--dst-storage {form}")
    (file,) = bag.glob("bag*")
    for log in (bag, bag / "metadata.yaml", file):
        assert_same(log)
    (bag / "metadata.yaml").unlink()
    assert_same(bag)


@pytest.mark.parametrize("compression", ["none", "bz2", "lz4"])
def test_a_ros_1_bag_gives_the_same_trajectory(drive, tmp_path, assert_same, compression):
    convert(drive, tmp_path / "old.bag", f"--compress {compression}")
    assert_same(tmp_path / "old.bag")


def test_a_split_bag_with_a_camera_gives_the_same_trajectory(drive, tmp_path, assert_same):
    convert(drive, tmp_path / "whole", "--dst-storage sqlite3")
    (tmp_path / "split").mkdir()
    for number in range(12):
        part = tmp_path / f"split/split_{number}.db3"
        part.write_bytes((tmp_path / "whole/whole.db3").read_bytes())
        with closing(sqlite3.connect(part)) as bag, bag:
            (count,) = bag.execute("SELECT max(id) + 1 FROM messages").fetchone()
            bag.execute("DELETE FROM messages WHERE id * 12 / ? != ?", (count, number))
            bag.execute("INSERT INTO topics VALUES (99, '/image', 'sensor_msgs/msg/Image', 'cdr', '', '')")
            bag.execute("INSERT INTO messages SELECT NULL, 99, timestamp, x'ff' FROM messages")
    assert_same(tmp_path / "split")


def as_multi_echo(types, scan):
    echo = types["sensor_msgs/msg/LaserEcho"]
    fields = {name: value for name, value in vars(scan).items() if not name.startswith("_")}
    ranges = [echo(numpy.array([reading, reading + 0.5], "f4")) for reading in scan.ranges]
    return types["sensor_msgs/msg/MultiEchoLaserScan"](**{**fields, "ranges": ranges, "intensities": ranges})


def as_cloud(types, scan):
    angles = scan.angle_min + scan.angle_increment * numpy.arange(len(scan.ranges))
    ranges = numpy.where(numpy.isfinite(scan.ranges), scan.ranges, numpy.nan)
    columns = [ranges, ranges * numpy.cos(angles), ranges * numpy.sin(angles), numpy.zeros_like(angles)]
    data = numpy.stack(columns, axis=1).astype("f4").view("u1").ravel()
    names = ["intensity", "x", "y", "z"]
    fields = [types["sensor_msgs/msg/PointField"](name, 4 * place, 7, 1) for place, name in enumerate(names)]
    return types["sensor_msgs/msg/PointCloud2"](scan.header, 1, len(angles), fields, False, 16, len(data), data, False)


@pytest.mark.parametrize("form", [as_multi_echo, as_cloud])
def test_a_laser_of_another_type_is_localised_from_ros_2_and_ros_1(ferronav, drive, tmp_path, form):
    store, links = get_typestore(Stores.ROS2_JAZZY), {}
    with AnyReader([drive / "run.mcap"]) as source, Writer(tmp_path / "new", version=9) as bag:
        for link, time, content in source.messages([link for link in source.connections if link.topic in INPUTS]):
            kind = link.msgtype
            if link.topic == "/scan":
                message = form(store.types, store.deserialize_cdr(content, kind))
                kind, content = message.__msgtype__, store.serialize_cdr(message, message.__msgtype__)
            if link.topic not in links:
                links[link.topic] = bag.add_connection(link.topic, kind, typestore=store)
            bag.write(links[link.topic], time, content)
    command = [sys.executable, "-m", "rosbags.convert", "--src", tmp_path / "new", "--dst", tmp_path / "old.bag"]
    subprocess.run(command, check=True)
    for log in ("new", "old.bag"):
        job = f"localize {tmp_path / log} --map FLAT --initial-pose 0,0,0 --reference {drive}/truth.tum"
        summary = ferronav(job, tmp_path / "out")
        assert summary["poses_tracking"] > 50 and summary["error"]["absolute"]["rmse_m"] < 0.04
