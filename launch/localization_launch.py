"""The map server and amcl, with the arguments of nav2_bringup's file of this name."""

from ferronav_launch.description import describe
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe("localization_launch.py")
