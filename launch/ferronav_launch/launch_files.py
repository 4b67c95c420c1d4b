"""Each launch file's arguments, with their defaults, and what it starts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from .arguments import DESCRIPTIONS, Arguments
from .plan import Plan
from .process import Process

DEMO_MAP = "maps/flat.yaml"
NAVIGATION = ["planner", "controller", "navigator", "watchdog"]


def _map_parameters(plan: Plan) -> dict[str, object]:
    if plan.arguments.is_none("map"):
        return {"yaml_filename": ""}
    return {"yaml_filename": plan.arguments.file("map"), "default_yaml_filename": plan.share / DEMO_MAP}


def _mapper_parameters(plan: Plan) -> dict[str, object]:
    # Several robots of one launch share its log folder.
    name = f"{plan.bare.namespace}/mapper.session".strip("/").replace("/", ".")
    session = "" if plan.arguments.is_none("session") else plan.arguments.path("session") or plan.log_dir / name
    return {"session_filepath": session, "base_map": plan.arguments.file("base"), "map_grows": True}


def _bringup(plan: Plan) -> None:
    if not plan.arguments.flag("use_localization"):
        _navigation(plan)
        return
    if plan.arguments.flag("slam"):
        plan.add_nodes(["mapper", *NAVIGATION], _mapper_parameters(plan))
    else:
        plan.add_nodes(["map_server", "amcl", *NAVIGATION], _map_parameters(plan))
    plan.add_masks()


def _navigation(plan: Plan) -> None:
    plan.add_nodes(NAVIGATION, {"map_grows": plan.arguments.flag("slam") or None})
    plan.add_masks()


def _localization(plan: Plan) -> None:
    plan.add_nodes(["map_server", "amcl"], _map_parameters(plan))


def _mapping(plan: Plan) -> None:
    plan.add_nodes(["mapper"], _mapper_parameters(plan))


def _navigation_on_a_map(plan: Plan) -> None:
    """As `_bringup`, but a map that is named is served to the robot's own localiser too."""
    if plan.arguments.flag("use_localization") or not plan.arguments.text("map"):
        _bringup(plan)
    else:
        plan.add_nodes(["map_server", *NAVIGATION], _map_parameters(plan))
        plan.add_masks()


def _navigation_while_mapping(plan: Plan) -> None:
    arguments = plan.arguments
    mapper = ["mapper"] if arguments.flag("use_localization") else []
    explorer = ["explorer"] if arguments.flag("explore") else []
    if explorer and not arguments.flag("autostart"):
        raise arguments.refusal("explore", "the explorer sets off at once, so it needs autostart:=true")
    plan.add_nodes([*mapper, *NAVIGATION, *explorer], {**_mapper_parameters(plan), "map_url": arguments.path("map")})


def _simulator(plan: Plan) -> None:
    arguments = plan.arguments
    plan.add_simulator(
        {
            "world": arguments.file("world") or arguments.file("map") or plan.share / DEMO_MAP,
            "hidden": arguments.file("hidden"),
            **{f"start.{axis}": arguments.text(axis) or None for axis in ("x", "y", "yaw")},
            "real_time_factor": arguments.text("real_time_factor") or None,
            "enable_stamped_cmd_vel": arguments.optional_flag("enable_stamped_cmd_vel"),
        }
    )


@dataclass(frozen=True)
class LaunchFile:
    """What lies behind one of the files in launch/."""

    add_processes: Callable[[Plan], None]
    defaults: Mapping[str, str]
    # Where an argument means something else here than in the other files.
    descriptions: Mapping[str, str] = field(default_factory=dict)

    def description(self, argument: str) -> str:
        return self.descriptions.get(argument, DESCRIPTIONS[argument])

    def processes(
        self, configurations: Mapping[str, object], environment: Mapping[str, str], log_dir: Path
    ) -> list[Process]:
        """Raises `LaunchError` if an argument, or a file that it leads to, is of no use."""
        plan = Plan(Arguments(self.defaults, configurations), configurations, environment, log_dir)
        self.add_processes(plan)
        plan.add_rviz()
        return plan.processes


_ALL = {
    "robot": "",
    "params_file": "",
    "calibration_file": "",
    "namespace": "",
    "tf_mode": "namespaced",
    "use_sim_time": "false",
    "log_level": "info",
}
_DRIVING = {"cmd_vel_topic": ""}
_MASKS = {"keepout_mask": "", "speed_mask": ""}

# nav2_bringup starts neither an EKF nor RViz, so a launch file that includes it may start its own.
_NAV2 = {**_ALL, "use_namespace": "", "autostart": "true", "use_respawn": "false", "use_ekf": "false"}
_COMPONENTS = {"use_composition": "false", "container_name": "nav2_container"}
_XML = {**_ALL, "rviz": "false"}
_XML_NODES = {**_XML, "autostart": "true", "use_respawn": "true", "use_ekf": "true"}
_XML_STACK = {**_XML_NODES, **_DRIVING, "use_localization": "true", "single_process": "false"}

LAUNCH_FILES = {
    "bringup_launch.py": LaunchFile(
        _bringup,
        {
            "map": "",
            "slam": "false",
            "session": "",
            "base": "",
            **_NAV2,
            **_DRIVING,
            **_MASKS,
            "use_localization": "true",
            "use_composition": "true",
        },
    ),
    "navigation_launch.py": LaunchFile(_navigation, {"slam": "false", **_NAV2, **_DRIVING, **_MASKS, **_COMPONENTS}),
    "localization_launch.py": LaunchFile(_localization, {"map": "", **_NAV2, **_COMPONENTS}),
    "slam_launch.py": LaunchFile(_mapping, {"session": "", "base": "", **_NAV2, "use_sim_time": "true"}),
    "navigation.launch.xml": LaunchFile(_navigation_on_a_map, {"map": "", **_XML_STACK, **_MASKS}),
    "localization.launch.xml": LaunchFile(_localization, {"map": "", **_XML_NODES}),
    "slam.launch.xml": LaunchFile(
        _navigation_while_mapping,
        {"session": "", "base": "", "explore": "false", "map": "explored_map", **_XML_STACK},
        {"map": "Where exploration saves the map, without an extension"},
    ),
    "sim.launch.xml": LaunchFile(
        _simulator,
        {
            **dict.fromkeys(["map", "world", "hidden", "enable_stamped_cmd_vel"], ""),
            **dict.fromkeys(["x", "y", "yaw"], "0.0"),
            "real_time_factor": "1.0",
            **_XML,
            **_DRIVING,
        },
        {
            "map": "The world, as a map's YAML file. Unset, the demo flat",
            "use_sim_time": "Publish /clock, and run on it",
        },
    ),
}
