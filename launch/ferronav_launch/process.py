"""A process that a launch file starts."""

import json
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ament_index_python.packages import get_package_prefix

from .arguments import LaunchError

PACKAGE = "ferronav"
RESPAWN_DELAY = 0.3
RESPAWN_LIMIT = 10


@dataclass(frozen=True)
class Process:
    """A node's executable, with what `launch_ros.actions.Node` needs to start it."""

    executable: str
    namespace: str
    package: str = PACKAGE
    name: str | None = None
    # The words before `--ros-args`.
    options: Sequence[str] = ()
    parameters: Mapping[str, object] = field(default_factory=dict)
    log_level: str = "info"
    remappings: Sequence[tuple[str, str]] = ()
    environment: Mapping[str, str] = field(default_factory=dict)
    respawns: bool = False

    def arguments(self) -> list[str]:
        """All but the name, the namespace and the remappings, which an enclosing group has a say in."""
        words = [*self.options, "--ros-args", "--log-level", self.log_level]
        for key, value in self.parameters.items():
            words += ["-p", f"{key}:={json.dumps(value, ensure_ascii=False)}"]
        return words

    def command(self) -> list[str]:
        """The whole command line, outside any group."""
        path = Path(get_package_prefix(self.package), "lib", self.package, self.executable)
        rules = [*([("__node", self.name)] if self.name else []), ("__ns", self.namespace), *self.remappings]
        return [str(path), *self.arguments(), *(word for rule in rules for word in ("-r", ":=".join(rule)))]

    def check(self, environment: Mapping[str, str]) -> None:
        """Has the executable read its parameters and files, so that it does not die of them again and again."""
        path, *arguments = self.command()
        done = subprocess.run(
            [path, "--check", *arguments], env=environment, capture_output=True, errors="replace", check=False
        )
        if done.returncode:
            cause = " ".join(done.stderr.split(": error: ", 1)[-1].split())
            raise LaunchError(cause or f"{path} ended with code {done.returncode}")
