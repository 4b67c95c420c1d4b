"""From a launch file's arguments to its processes."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_prefix, get_package_share_directory

from .arguments import Arguments
from .process import PACKAGE, Process

DDS_PROFILE = "FASTRTPS_DEFAULT_PROFILES_FILE"
NAME = r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*"
LOG_LEVEL = r"([\w.]+:=)?(?i:debug|info|warn|error|fatal)"
# The nodes refuse a larger parameter file.
MAX_PARAMS_BYTES = 2 << 20


class Plan:
    """The processes of one launch file. Each has been checked when it is added."""

    def __init__(
        self, arguments: Arguments, configurations: Mapping[str, object], environment: Mapping[str, str], log_dir: Path
    ) -> None:
        """`configurations` are all of the launch's, those of enclosing files and groups too."""
        self.arguments, self.environment, self.log_dir = arguments, environment, log_dir
        self.share = Path(get_package_share_directory(PACKAGE))
        self.processes: list[Process] = []

        namespace = self._namespace(str(configurations.get("ros_namespace", "")))
        tf_mode = arguments.choice("tf_mode", ("namespaced", "prefixed", "global")) or "namespaced"
        self.bare = Process(
            executable="",
            namespace=namespace,
            parameters={"use_sim_time": arguments.flag("use_sim_time")},
            log_level=arguments.matching("log_level", LOG_LEVEL, "debug, info, warn, error or fatal") or "info",
            remappings=[("/tf", "tf"), ("/tf_static", "tf_static")] if tf_mode == "namespaced" else [],
            environment={} if DDS_PROFILE in environment else {DDS_PROFILE: str(self.share / "config/fastdds.xml")},
        )

        files = self._parameter_files()
        parameters = {
            "cmd_vel_topic": arguments.matching("cmd_vel_topic", NAME, "a topic's name") or None,
            "frame_prefix": f"{namespace[1:]}/" if tf_mode == "prefixed" and namespace != "/" else None,
            "autostart": arguments.optional_flag("autostart"),
            **{f"launch_argument.{name}": configurations.get(name) for name in _variables_in(files[-1])},
        }
        files += filter(None, [arguments.file("calibration_file")])
        options = [word for file in files for word in ("--params", str(file))]
        self.configured = _with(replace(self.bare, options=options), parameters)

    def add_nodes(self, nodes: Sequence[str], parameters: Mapping[str, object]) -> None:
        """Adds navigation nodes, by the names of their executables."""
        arguments, common = self.arguments, _with(self.configured, parameters)
        nodes = [*(["ekf"] if arguments.flag("use_ekf") else []), *nodes]
        if not nodes:
            return

        def stack(nodes: Sequence[str]) -> Process:
            return _with(replace(common, executable="stack"), {"nodes": nodes})

        stack(nodes).check(self.environment)
        is_composed = arguments.flag("use_composition") or arguments.flag("single_process")
        # The watchdog has to outlive the controller.
        apart = [node for node in nodes if node in ("watchdog", "explorer") or not is_composed]
        together = [node for node in nodes if node not in apart]
        for process in [*([stack(together)] if together else []), *(replace(common, executable=n) for n in apart)]:
            # A robot must not set off by itself twice.
            respawns = arguments.flag("use_respawn") and process.executable != "explorer"
            self.processes.append(replace(process, respawns=respawns))

    def add_masks(self) -> None:
        for kind in ("keepout", "speed"):
            if mask := self.arguments.file(f"{kind}_mask"):
                server = replace(self.bare, executable="map_server", name=f"{kind}_filter_mask_server")
                self._add(_with(server, {"yaml_filename": mask, "topic_name": f"{kind}_filter_mask"}))

    def add_simulator(self, parameters: Mapping[str, object]) -> None:
        self._add(_with(replace(self.configured, executable="sim"), parameters))

    def add_rviz(self) -> None:
        if not self.arguments.flag("rviz"):
            return
        try:
            get_package_prefix("rviz2")
        except PackageNotFoundError:
            raise self.arguments.refusal("rviz", "the package rviz2 is not installed") from None
        options = ["-d", str(self.share / "config/ferronav.rviz")]
        self.processes.append(replace(self.bare, package="rviz2", executable="rviz2", options=options, environment={}))

    def _add(self, process: Process) -> None:
        process.check(self.environment)
        self.processes.append(process)

    def _namespace(self, pushed: str) -> str:
        """Nav2's users push a namespace and pass it too, so the files with `use_namespace` do not enter it twice."""
        given = self.arguments.matching("namespace", f"/|{NAME}/?", "a ROS name, such as robot1")
        enters = self.arguments.optional_flag("use_namespace") if "use_namespace" in self.arguments.defaults else True
        if not (enters or (enters is None and not pushed.strip("/"))):
            given = ""
        return "/" + os.path.join(pushed, given).strip("/")

    def _parameter_files(self) -> list[Path]:
        """A file that is given without `robot` describes a robot of its own, so no preset comes before it."""
        presets = {path.stem: path for path in sorted(self.share.glob("config/*.yaml"))}
        robot, own = self.arguments.choice("robot", list(presets)), self.arguments.file("params_file")
        if own is None:
            return [presets[robot or "burger"]]
        return [presets[robot], own] if robot else [own]


def _with(process: Process, parameters: Mapping[str, object]) -> Process:
    """The process with those of the parameters that have a value."""
    given = {key: str(v) if isinstance(v, Path) else v for key, v in parameters.items() if v is not None}
    return replace(process, parameters={**process.parameters, **given})


def _variables_in(file: Path) -> list[str]:
    """The names in the file's `$(var NAME)`. The nodes replace those, and report a file that cannot be read."""
    try:
        with file.open(errors="replace") as text:
            return sorted(set(re.findall(r"\$\(var +([A-Za-z_]\w*)", text.read(MAX_PARAMS_BYTES), re.ASCII)))
    except OSError:
        return []
