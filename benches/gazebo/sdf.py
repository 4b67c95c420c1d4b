"""Reads and edits Gazebo's model and world files."""

import xml.etree.ElementTree as ET
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from planar import Pose


@dataclass(frozen=True)
class World:
    element: ET.Element
    # The folder that `model://` addresses refer to.
    models: Path | None = None

    def add_static(self, name: str, collisions: Iterable[ET.Element]) -> None:
        model = ET.SubElement(need(self.element, "world"), "model", name=name)
        put(model, "static", "1")
        link = ET.SubElement(model, "link", name="link")
        for index, collision in enumerate(collisions):
            collision.attrib.setdefault("name", f"c{index}")
            link.append(collision)

    def add_robot(self, model: ET.Element, start: Pose, height: float) -> None:
        put(model, "pose", f"{start.x} {start.y} {height} 0 0 {start.yaw}")
        need(self.element, "world").append(model)

    def write(self, path: Path) -> None:
        """The rig sets the pace, so Gazebo's own limit on it is lifted."""
        put(need(self.element, "world/physics"), "real_time_update_rate", "0")
        ET.ElementTree(self.element).write(path)


def turtlebot_world(turtlebot3_gazebo: Path, name: str) -> World:
    return World(read(turtlebot3_gazebo / f"worlds/turtlebot3_{name}.world"), turtlebot3_gazebo / "models")


def box(centre: tuple[float, float, float], size: tuple[float, float, float]) -> ET.Element:
    return _collision(centre, "<box><size>{} {} {}</size></box>".format(*size))


def post(x: float, y: float, radius: float, height: float) -> ET.Element:
    return _collision((x, y, height / 2), f"<cylinder><radius>{radius}</radius><length>{height}</length></cylinder>")


def _collision(centre: tuple[float, float, float], shape: str) -> ET.Element:
    x, y, z = centre
    return ET.fromstring(f"<collision><pose>{x} {y} {z} 0 0 0</pose><geometry>{shape}</geometry></collision>")


def read(path: Path) -> ET.Element:
    return ET.parse(path).getroot()


def need(parent: ET.Element, path: str) -> ET.Element:
    element = parent.find(path)
    if element is None:
        raise SystemExit(f"<{parent.tag}> has no {path}: see docs/gazebo.md for the branch of each model")
    return element


def put(parent: ET.Element, tag: str, text: str) -> None:
    element = parent.find(tag)
    (ET.SubElement(parent, tag) if element is None else element).text = text
