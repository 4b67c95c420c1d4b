"""What localization.launch.xml includes."""

from ferronav_launch.description import describe
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe("localization.launch.xml")
