"""The makers' robot models, with their ROS plugins swapped for the lockstep one, and their drivers' settings."""

import math
import subprocess
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from pathlib import Path

import sdf
import simulator
from planar import Velocity


@dataclass(frozen=True)
class Box:
    """A collision shape seen from above, in the base's frame, m."""

    x: float
    y: float
    half_length: float
    half_width: float


@dataclass(frozen=True)
class Laser:
    frame: str
    # Its place on the base's centre line, m.
    x: float
    z: float
    angle_min: float
    angle_max: float
    range_min: float
    range_max: float
    # The standard deviation of a range, m.
    noise: float
    period: float


@dataclass(frozen=True)
class Drive:
    wheel_radius: float
    # The distance between the wheels as the driver assumes it, m.
    track: float
    torque: float
    top_speed: Velocity
    # The driver's own ramp, m/s² and rad/s².
    acceleration: Velocity
    command_timeout: float
    # The diagonal of the odometry's covariance: x, y, z, roll, pitch, yaw.
    variances: tuple[float, ...]


@dataclass(frozen=True)
class Gyro:
    """The mean and the standard deviation of its error, rad/s."""

    bias: float
    noise: float


@dataclass(frozen=True)
class Robot:
    # The value of the launch argument `robot`.
    name: str
    model: ET.Element
    # How far above the floor the model starts, m.
    height: float
    base_frame: str
    outline: list[Box]
    laser: Laser
    drive: Drive
    gyro: Gyro
    # Whether the driver publishes odom → base. Otherwise ferronav's EKF does.
    publishes_tf: bool
    # The time between two of ferronav's commands with this robot's preset, s.
    control_period: float


def turtlebot(name: str, turtlebot3_gazebo: Path, friction: float | None = None) -> Robot:
    """ROBOTIS's model, whose tyres never slip. A burger with `friction` is lifelike, for scenes where it is stuck."""
    model = _prepare(sdf.read(turtlebot3_gazebo / f"models/turtlebot3_{name}/model.sdf"))
    if friction:
        _make_lifelike(model, friction)
    if name == "burger":
        body, wheel_y, laser_z, track, top_speed = Box(-0.032, 0, 0.07, 0.07), 0.08, 0.171, 0.16, Velocity(0.22, 2.84)
    else:
        body = Box(-0.064, 0, 0.1325, 0.1325)
        wheel_y, laser_z, track, top_speed = 0.144, 0.121, 0.287, Velocity(0.26, 1.82)
    return Robot(
        name=name,
        model=model,
        height=0.01,
        base_frame="base_footprint",
        outline=[body, Box(0, wheel_y, 0.033, 0.009), Box(0, -wheel_y, 0.033, 0.009)],
        laser=Laser(
            frame="base_scan",
            x=body.x,
            z=laser_z,
            angle_min=0.0,
            angle_max=6.28,
            range_min=0.12,
            range_max=3.5,
            noise=0.01,
            period=0.2,
        ),
        drive=Drive(
            wheel_radius=0.033,
            track=track,
            # The real XL430 servo gives 1.4 Nm.
            torque=1.4 if friction else 20.0,
            top_speed=top_speed,
            acceleration=Velocity(1.0, 2 / track),
            command_timeout=math.inf,
            variances=(1e-5, 1e-5, 1e12, 1e12, 1e12, 1e-3),
        ),
        gyro=Gyro(bias=0.0, noise=2e-4),
        publishes_tf=True,
        control_period=0.1,
    )


def jackal(model_file: Path, scan_period: float) -> Robot:
    """The model that `convert_jackal` wrote, with the settings of jackal_control/config/control.yaml."""
    wheels = [Box(x, y, 0.098, 0.02) for x in (0.131, -0.131) for y in (0.1878, -0.1878)]
    return Robot(
        name="jackal",
        model=_prepare(sdf.read(model_file)),
        height=0.07,
        base_frame="base_link",
        outline=[Box(0, 0, 0.21, 0.155), *wheels],
        laser=Laser(
            frame="front_laser",
            x=0.055,
            z=0.2414,
            angle_min=-2.35619,
            angle_max=2.35619,
            range_min=0.1,
            range_max=30.0,
            noise=0.001,
            period=scan_period,
        ),
        drive=Drive(
            wheel_radius=0.098,
            track=0.37559 * 1.5,
            torque=1000.0,
            top_speed=Velocity(2.0, 4.0),
            acceleration=Velocity(20.0, 25.0),
            command_timeout=0.25,
            variances=(1e-3, 1e-3, 1e6, 1e6, 1e6, 0.03),
        ),
        gyro=Gyro(bias=0.005, noise=0.005),
        publishes_tf=False,
        control_period=0.05,
    )


def convert_jackal(description: Path, model_file: Path) -> None:
    """Writes Clearpath's URDF as SDF, with the UST-10 laser where BARN mounts it."""
    laser = f"""<xacro:include filename="{description}/urdf/accessories/hokuyo_ust10.urdf.xacro"/>
        <xacro:hokuyo_ust10_mount topic="scan" prefix="front" parent_link="front_mount">
        <origin xyz="-0.065 0 0.01"/></xacro:hokuyo_ust10_mount></robot>"""
    lines = (description / "urdf/jackal.urdf.xacro").read_text().splitlines()
    xacro, urdf = model_file.with_suffix(".xacro"), model_file.with_suffix(".urdf")
    xacro.write_text("\n".join(line for line in lines if "xacro:include" not in line).replace("</robot>", laser))
    subprocess.run(["xacro", xacro, "-o", urdf], check=True)
    environment = simulator.environment(model_file.parent)
    model = subprocess.run(["gz", "sdf", "-p", urdf], check=True, env=environment, capture_output=True).stdout
    # The laser's turnGravityOff spreads to the chassis. Clearpath's jackal.gazebo undoes that too.
    model_file.write_bytes(model.replace(b"<gravity>0<", b"<gravity>1<"))


def _prepare(document: ET.Element) -> ET.Element:
    """Drops visuals and ROS plugins. The laser is read on demand and without noise, which the rig adds."""
    model = sdf.need(document, "model")
    for parent in list(model.iter()):
        for child in list(parent):
            if child.tag in ("visual", "plugin", "noise") or child.get("type") == "imu":
                parent.remove(child)
    for tag in ("always_on", "visualize"):
        sdf.put(sdf.need(model, ".//sensor[@type='ray']"), tag, "false")
    ET.SubElement(model, "plugin", name="lockstep", filename="liblockstep.so")
    return model


def _make_lifelike(burger: ET.Element, friction: float) -> None:
    """Gives it tyres that slip, a caster that slides, and the mass and inertia of a robot of 1 kg."""
    for mu in [*burger.iter("mu"), *burger.iter("mu2")]:
        mu.text = str(friction)
    for name, mass, inertia in (("base_footprint", 0.02, 2e-4), ("imu_link", 0.02, 2e-4), ("base_link", 0.8, 2.2e-3)):
        link = sdf.need(burger, f"link[@name='{name}']")
        for old in link.findall("inertial"):
            link.remove(old)
        inertial = ET.SubElement(link, "inertial")
        sdf.put(inertial, "pose", "-0.02 0 0.06 0 0 0")
        sdf.put(inertial, "mass", str(mass))
        moments = ET.SubElement(inertial, "inertia")
        for axis in ("ixx", "iyy", "izz"):
            sdf.put(moments, axis, str(inertia))
    slippery = ET.fromstring("<friction><ode><mu>0.02</mu><mu2>0.02</mu2></ode></friction>")
    sdf.need(burger, "link[@name='caster_back_link']/collision/surface").append(slippery)
