"""A launch file as a description for ROS's `launch`, from Humble's on."""

import inspect
import os
from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteLocal, GroupAction, OpaqueFunction
from launch.logging import launch_config
from launch_ros.actions import Node

from .launch_files import LAUNCH_FILES
from .process import PACKAGE, RESPAWN_DELAY, RESPAWN_LIMIT, Process


def describe(name: str) -> LaunchDescription:
    """The description of the launch file with this name."""
    file = LAUNCH_FILES[name]

    def nodes(context: LaunchContext) -> list[Node]:
        processes = file.processes(context.launch_configurations, os.environ, Path(launch_config.log_dir))
        return [_node(process) for process in processes]

    declarations = [
        DeclareLaunchArgument(argument, default_value=default, description=file.description(argument))
        for argument, default in file.defaults.items()
    ]
    # The group keeps the defaults from the file that includes this one.
    return LaunchDescription([GroupAction([*declarations, OpaqueFunction(function=nodes)])])


def _node(process: Process) -> Node:
    # Humble's launch has no such limit.
    has_limit = "respawn_max_retries" in inspect.signature(ExecuteLocal).parameters
    return Node(
        package=process.package,
        executable=process.executable,
        name=process.name,
        namespace=process.namespace,
        arguments=process.arguments(),
        remappings=list(process.remappings),
        additional_env=dict(process.environment),
        output="screen" if process.package == PACKAGE else "log",
        respawn=process.respawns,
        respawn_delay=RESPAWN_DELAY,
        **({"respawn_max_retries": RESPAWN_LIMIT} if has_limit else {}),
    )
