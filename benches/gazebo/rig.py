"""Joins Gazebo, the drivers and ferronav, and keeps the simulated clock."""

import contextlib
import math
import os
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import processes
from bridge import Bridge
from drivers import Motors, Odometer, Scanner, clearance
from planar import ORIGIN, STILL, UNKNOWN, Pose, Velocity, wrap
from record import Command, Contact, Figures, Record, Sample
from robots import Robot
from sdf import World
from settings import STEP, Settings
from simulator import Report, Simulator, simulating

# How long the stack may take to start, and how long the clock waits for an overdue output, in real seconds.
START_TIMEOUT = 120.0
OVERDUE_TIMEOUT = 0.2
# How long the sensors publish before a scene begins, in simulated seconds.
WARM_UP = 2.0
STEPS_PER_SPIN = 5


class Rig:
    """A robot in a world, with ferronav driving it. Simulated time moves only in `run`."""

    def __init__(
        self, settings: Settings, robot: Robot, simulator: Simulator, start: Pose, world_from_map: Pose
    ) -> None:
        self.now = 0.0
        self.truth = start
        self.rng = np.random.default_rng(settings.seed)
        self.record = Record()
        self.motors = Motors(robot.drive)
        self.scanner = Scanner(robot.laser, settings.spinning, self.rng)
        self.bridge = Bridge(robot, self._on_command)
        self._settings = settings
        self._robot = robot
        self._simulator = simulator
        self._world_from_map = world_from_map
        self._odometer = Odometer(robot.drive, robot.gyro, self.rng)
        self._tick = 0
        self._clearance = math.inf
        self._awaited: Command | None = None
        self._teleport: Pose | None = None
        self._has_jumped = False
        self._real_start = time.monotonic()

    def run(self, seconds: float, until: Callable[[], bool] = lambda: False) -> None:
        end = self.now + seconds
        while self.now < end and not until():
            self._step()

    def teleport(self, pose: Pose) -> None:
        """Moves the robot after the next step, unnoticed by its wheels and its gyro."""
        self._teleport = pose

    def is_tracking(self) -> bool:
        return self.bridge.state == "tracking"

    @property
    def estimate(self) -> Pose:
        """Where ferronav takes the robot to be, in the world's frame."""
        if self.bridge.map_from_odom is None:
            return UNKNOWN
        odom_from_base = self.bridge.odom_from_base or self._odometer.pose
        return self._world_from_map.compose(self.bridge.map_from_odom).compose(odom_from_base)

    def figures(self, since: float) -> Figures:
        rtf = self._tick * STEP / (time.monotonic() - self._real_start)
        return self.record.figures(since, self._robot.control_period, rtf)

    def await_stack(self, has_ended: Callable[[], bool]) -> None:
        self._step()
        deadline = time.monotonic() + START_TIMEOUT
        while not self.bridge.is_stack_up():
            if has_ended() or time.monotonic() > deadline:
                raise SystemExit(f"ferronav did not come up: see {self._settings.out}/ferronav.log")
            time.sleep(0.02)
        self._real_start = time.monotonic()
        self.run(WARM_UP)

    def _step(self) -> None:
        earliest_end = time.monotonic() + STEP / self._settings.rtf
        report = self._simulator.receive()
        velocity = STILL if self._has_jumped else _velocity(self.truth, report.pose)
        self.now = self.bridge.now = report.time
        self.truth = report.pose
        self._tick += 1

        self._publish(report, velocity)
        self._note(report, velocity)
        if self._tick % STEPS_PER_SPIN == 0:
            self.bridge.spin()
        self.bridge.poll()
        self._await_command()
        self._await_localisation()

        self._simulator.send(self.motors.step(self.now), self.scanner.is_due(self._tick + 1), self._teleport)
        self._has_jumped, self._teleport = self._teleport is not None, None
        time.sleep(max(0, earliest_end - time.monotonic()))

    def _publish(self, report: Report, velocity: Velocity) -> None:
        if self._tick % round(self._settings.clock_period / STEP) == 0:
            self.bridge.publish_clock()
        if motion := self._odometer.step(report.wheel_angles, velocity.angular):
            self.bridge.publish_motion(motion)
        if report.ranges is not None and (scan := self.scanner.read(self._tick, self.now, report.ranges)):
            self.bridge.publish_scan(scan)

    def _note(self, report: Report, velocity: Velocity) -> None:
        if report.ranges is not None:
            self._clearance = clearance(self._robot, report.ranges)
        if report.touched:
            self.record.contacts.append(Contact(self.now, report.touched))
        self.record.samples.append(
            Sample(
                self.now,
                *self.truth,
                report.pitch,
                *velocity,
                *self.motors.command,
                *self.estimate,
                self._clearance,
                bool(report.touched),
                *self._odometer.pose,
            )
        )

    def _on_command(self, command: Velocity) -> None:
        self.record.commands.append(Command(self.now, *command))
        self.motors.order(self.now + self._settings.delay, command)

    def _await_command(self) -> None:
        """A busy machine must not make commands late: if one is overdue, the clock waits for it, once."""
        commands = self.record.commands
        if not commands or (last := commands[-1]) is self._awaited or not last.moves:
            return
        if self.now - last.t > max(self._robot.control_period, self._settings.clock_period) + STEP / 2:
            self._awaited = last
            self._hold_clock(lambda: commands[-1] is last)

    def _await_localisation(self) -> None:
        """Likewise for map → odom, which follows each scan: each step waits while it is 4 to 8 steps overdue."""
        bridge, period = self.bridge, self._robot.laser.period
        if bridge.map_from_odom is not None:
            self._hold_clock(lambda: 4 <= round((self.now - bridge.localised_at - period) / STEP) <= 8)

    def _hold_clock(self, is_overdue: Callable[[], bool]) -> None:
        deadline = time.monotonic() + OVERDUE_TIMEOUT
        while is_overdue() and time.monotonic() < deadline:
            time.sleep(0.001)
            self.bridge.poll()


def navigating(
    settings: Settings, robot: Robot, world: World, start: Pose, map_file: Path
) -> contextlib.AbstractContextManager[Rig]:
    return launched(settings, robot, world, start, "navigation.launch.xml", f"map:={map_file}")


@contextlib.contextmanager
def launched(
    settings: Settings, robot: Robot, world: World, start: Pose, *launch: str, world_from_map: Pose = ORIGIN
) -> Iterator[Rig]:
    """Starts Gazebo and `ros2 launch ferronav` side by side. At the end it saves the record and stops both."""
    out = settings.out
    # An empty ROS_HOME holds no saved pose. It also takes the temporary files that `ros2 launch` leaves behind.
    home = out / "ros-home"
    shutil.rmtree(home, ignore_errors=True)
    home.mkdir(parents=True)
    environment = os.environ | {"ROS_HOME": str(home), "TMPDIR": str(home)}
    command = ["ros2", "launch", "ferronav", *launch, f"robot:={robot.name}", "use_sim_time:=true"]
    if settings.params:
        command.append(f"params_file:={settings.params}")
    world.add_robot(robot.model, start, robot.height)
    world.write(out / "world.sdf")
    with (
        simulating(out / "world.sdf", world.models, robot.drive.torque, settings) as simulator,
        processes.running(command, environment, out / "ferronav.log") as stack,
    ):
        rig = Rig(settings, robot, simulator, start, world_from_map)
        try:
            rig.await_stack(lambda: stack.poll() is not None)
            yield rig
        finally:
            rig.record.save(out)


def _velocity(before: Pose, after: Pose) -> Velocity:
    ahead = (after.x - before.x) * math.cos(before.yaw) + (after.y - before.y) * math.sin(before.yaw)
    return Velocity(ahead / STEP, wrap(after.yaw - before.yaw) / STEP)
