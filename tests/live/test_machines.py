"""Computers that are apart, out of disk or short of CPU."""

import os
import signal
import time

from client import Robot, wait
from diagnostic_msgs.msg import DiagnosticArray
from isolation import is_isolated, run
from launching import Processes
from nav2_msgs.srv import SaveMap


def test_a_robot_on_another_host_reaches_a_goal_and_stops_when_the_link_is_cut(request, world, monkeypatch):
    if not is_isolated(request):
        return
    # The two hosts have no network but the cable between them.
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    world.environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SUBNET"
    holder = world.start(["unshare", "--net", "sleep", "3600"])
    network = f"/proc/{holder.pid}/ns/net"
    wait(lambda: os.readlink(network) != os.readlink("/proc/self/ns/net"), "the second host")
    laptop = Processes(world.environment, world.log_path, ["nsenter", f"--net={network}"])
    request.addfinalizer(laptop.stop)
    plug = "ip addr add 192.0.2.{1}/24 dev {0}; ip link set {0} up; ip link set lo up"
    run(f"ip link add robot type veth peer name laptop netns {holder.pid}; {plug.format('robot', 1)}")
    run(plug.format("laptop", 2), laptop.wrapper)
    # The kernel reports a carrier up to a second late, and Fast DDS never uses a link that was down at its start.
    wait(lambda: "state UP" in run("ip link show robot"), "the robot's link")
    wait(lambda: "state UP" in run("ip link show laptop", laptop.wrapper), "the laptop's link")

    world.launch("sim")
    watchdog = world.run("watchdog", "-r", "__node:=robot_watchdog")
    laptop.launch("navigation")
    client = world.client()
    robot = Robot(client)
    robot.wait_for_tracking()
    robot.arrives(client.navigate(1, 0), 1, 0)

    goal = client.navigate(2.5, -1)
    robot.wait_for_motion(0.2)
    # A queue without room drops every packet, as a lost radio link does.
    cut = "tc qdisc add dev {} root pfifo limit 0"
    run(cut.format("laptop"), laptop.wrapper)
    run(cut.format("robot"))
    robot.wait_for_rest()
    assert robot.distance_to(2.5, -1) > 0.8 and watchdog.poll() is None
    assert "[robot_watchdog]: stopping the robot" in world.log() and "is stale" in world.log()
    run("tc qdisc del dev robot root")
    run("tc qdisc del dev laptop root", laptop.wrapper)
    robot.arrives(goal, 2.5, -1)


def test_a_full_or_read_only_disk_is_reported_and_loses_nothing(request, world):
    if not is_isolated(request):
        return
    disk = world.folder / "disk"
    run(f"mkdir {disk}; mount -t tmpfs -o size=1m none {disk}")
    client, robot = world.bring_up(stack="slam", session=disk / "flat.session")

    def save():
        return client.call(SaveMap, "map_saver/save_map", map_url=str(disk / "floor")).result

    def files():
        return {path.name: path.read_bytes() for path in disk.iterdir()}

    wait(save, "a first map")
    wait((disk / "flat.session").exists, "a first session")
    run(f"cat /dev/zero >{disk}/filler 2>/dev/null || true")
    before = files()
    robot.arrives(client.navigate(2.5, -0.5), 2.5, -0.5)
    assert not save()
    wait(lambda: "the session was not saved" in world.log(), "the session's failure")
    assert "floor.pgm: No space left on device" in world.log()
    wait(lambda: files() == before, "the files to be as they were")

    (disk / "filler").unlink()
    run(f"until mount -o remount,ro {disk}; do sleep 0.1; done")
    assert not save() and "Read-only file system" in world.log()
    run(f"mount -o remount,rw {disk}")
    assert save() and (disk / "floor.pgm").read_bytes() != before["floor.pgm"]


def test_a_starved_controller_slows_down_and_arrives(world):
    client, robot = world.bring_up(speed=1)
    diagnostics = client.listen(DiagnosticArray, "/diagnostics")
    goal = client.navigate(1.5, 0)
    robot.wait_for_motion(0.2)
    (pid,) = world.pids("controller")
    since = len(robot.truth)
    while not goal.ending.done() and len(robot.truth) < since + 2000:
        os.kill(pid, signal.SIGSTOP)
        time.sleep(0.2)
        os.kill(pid, signal.SIGCONT)
        time.sleep(0.02)
    robot.arrives(goal, 1.5, 0)
    speeds = sorted(sample.twist.twist.linear.x for sample in robot.truth[since:])
    assert speeds[len(speeds) * 3 // 4] < 0.18
    assert any("for want of CPU" in status.message for array in diagnostics for status in array.status)
