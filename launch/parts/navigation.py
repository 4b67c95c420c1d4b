"""What navigation.launch.xml includes."""

from ferronav_launch.description import describe
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe("navigation.launch.xml")
