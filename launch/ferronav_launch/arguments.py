"""What each launch argument means, and reading the values that were given."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

DESCRIPTIONS = {
    "robot": "A known robot: one of the files in config/. Unset, that of params_file, or else burger",
    "params_file": "Parameters, such as your Nav2 file. They override those of `robot`",
    "calibration_file": "What `ferronav calibrate` wrote. It overrides the other parameters",
    "namespace": "The namespace of the nodes and their topics",
    "use_namespace": "Whether to enter `namespace`. Unset, only if no enclosing group has pushed one",
    "tf_mode": "Where a namespace puts tf: namespaced, prefixed (/tf, with the namespace before each frame) or global",
    "use_sim_time": "Run on the time of /clock",
    "log_level": "debug, info, warn, error or fatal",
    "autostart": "Start the nodes active, and do not wait for the lifecycle managers' manage_nodes",
    "use_respawn": "Start a node again if it dies",
    "use_composition": "Run the nodes in one process, which saves memory",
    "single_process": "Run the nodes in one process, which saves memory",
    "container_name": "Has no effect: the nodes are no components",
    "use_ekf": "Start the EKF. Without it, the nodes follow the robot's own, or tf",
    "use_localization": "Start amcl and the map server, or the mapper. Without them, your own must publish map → odom",
    "slam": "The map is made while driving",
    "map": "The map's YAML file, or none. Unset, yaml_filename of params_file, or else the demo flat",
    "keepout_mask": "The YAML file of a keep-out mask",
    "speed_mask": "The YAML file of a speed mask",
    "cmd_vel_topic": "The topic of the base's commands. Unset, cmd_vel_out_topic of params_file, or else cmd_vel",
    "session": "Where the session is saved as it grows; if the file exists, its map is extended. Unset, beside the log",
    "base": "The YAML file of a map to bring up to date, in its own frame, in place of making a new one",
    "explore": "Drive until all within reach is mapped, then save the map and return",
    "rviz": "Start RViz",
    "world": "Another name for map",
    "hidden": "Obstacles below the laser, as a map's YAML file",
    "x": "Where the robot starts, m",
    "y": "Where the robot starts, m",
    "yaw": "Its heading, rad",
    "real_time_factor": "How fast the simulator's /clock runs",
    "enable_stamped_cmd_vel": "Take TwistStamped and not Twist",
}

# A command line cannot give an empty value, so this word stands for one.
NONE = "none"
TRUE, FALSE = ("true", "1", "yes", "on"), ("false", "0", "no", "off")


class LaunchError(RuntimeError):
    """Ends the launch before anything has started. The text is one line."""


class Arguments:
    """One launch file's arguments. One that the file does not take is unset, whatever an enclosing file has set."""

    def __init__(self, defaults: Mapping[str, str], given: Mapping[str, object]) -> None:
        self.values = {name: str(given.get(name, default)) for name, default in defaults.items()}
        self.defaults = defaults

    def text(self, name: str) -> str:
        """Empty if it is unset."""
        return "" if self.is_none(name) else self.values.get(name, "")

    def is_none(self, name: str) -> bool:
        return self.values.get(name) == NONE

    def optional_flag(self, name: str) -> bool | None:
        value = (self.values.get(name) or self.defaults.get(name, "")).lower()
        if value and value not in TRUE + FALSE:
            raise self.refusal(name, "it must be true or false")
        return value in TRUE if value else None

    def flag(self, name: str) -> bool:
        return bool(self.optional_flag(name))

    def choice(self, name: str, options: Sequence[str]) -> str:
        if (value := self.text(name)) and value not in options:
            raise self.refusal(name, f"it must be one of {', '.join(options)}")
        return value

    def matching(self, name: str, pattern: str, rule: str) -> str:
        if (value := self.text(name)) and not re.fullmatch(pattern, value, re.ASCII):
            raise self.refusal(name, f"it must be {rule}")
        return value

    def path(self, name: str) -> Path | None:
        return Path(os.path.expanduser(value)).absolute() if (value := self.text(name)) else None

    def file(self, name: str) -> Path | None:
        """A file that exists."""
        if (path := self.path(name)) and not os.path.isfile(path):
            raise self.refusal(name, f"{path} is a folder" if os.path.isdir(path) else f"there is no file {path}")
        return path

    def refusal(self, name: str, cause: str) -> LaunchError:
        return LaunchError(f"{name}:={self.values[name]}: {cause}")
