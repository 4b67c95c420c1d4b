"""Starts launch files: by `ros2 launch` where it is on the PATH, or else by starting the processes that they plan."""

import ast
import os
import re
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from xml.etree import ElementTree

from ament_index_python.packages import get_package_prefix
from ferronav_launch.arguments import LaunchError
from ferronav_launch.launch_files import LAUNCH_FILES
from ferronav_launch.process import RESPAWN_DELAY, RESPAWN_LIMIT

PREFIX = Path(get_package_prefix("ferronav"))
SHARE = PREFIX / "share/ferronav"
HAS_ROS2 = shutil.which("ros2") is not None

# A shell's background job ignores SIGINT, and the processes started here would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def executable(name):
    return str(PREFIX / "lib/ferronav" / name)


def program_of(pid):
    """The name that a process was started under. A process that has ended has none."""
    return Path(Path(f"/proc/{pid}/cmdline").read_text().split("\0")[0]).name


def launch_file(name):
    """What lies behind an installed file. It may hold nothing else, since nothing else would be run here."""
    path = SHARE / "launch" / name
    if path.suffix == ".xml":
        root = ElementTree.parse(path).getroot()
        assert [(element.tag, *element.attrib) for element in root.iter()] == [("launch",), ("include", "file")]
        path = SHARE / re.fullmatch(r"\$\(find-pkg-share ferronav\)/([\w/]+\.py)", root[0].get("file"))[1]
    *_, function = ast.parse(path.read_text()).body
    assert function.name == "generate_launch_description"
    assert [ast.unparse(statement) for statement in function.body] == [f"return describe({name!r})"]
    return LAUNCH_FILES[name]


def command_line(name, arguments):
    """The file's name and its arguments as `ros2 launch` takes them. A name without an ending is an XML file's."""
    name, texts = name if "." in name else f"{name}.launch.xml", {key: str(value) for key, value in arguments.items()}
    if empty := [key for key, text in texts.items() if not text]:
        raise LaunchError(f"malformed launch argument '{empty[0]}:='")
    assert texts.keys() <= launch_file(name).defaults.keys(), f"{name} would ignore an argument"
    return name, texts


class Processes:
    """Processes with one log, which are ended together."""

    def __init__(self, environment, log_path, wrapper=()):
        self.environment, self.log_path, self.wrapper = environment, log_path, list(wrapper)
        self.children, self.lock, self.is_stopping = [], threading.Lock(), False

    def start(self, command, respawns=0):
        with self.lock, self.log_path.open("a") as log:
            if self.is_stopping:
                return None
            child = subprocess.Popen(
                self.wrapper + command, env=self.environment, stdout=log, stderr=log, start_new_session=True
            )
            self.children.append(child)

        def respawn():
            child.wait()
            time.sleep(RESPAWN_DELAY)
            self.start(command, respawns - 1)

        if respawns:
            threading.Thread(target=respawn, daemon=True).start()
        return child

    def run(self, name, *remaps, **parameters):
        words = [word for key, value in parameters.items() for word in ("-p", f"{key}:={value}")]
        return self.start([executable(name), "--ros-args", *remaps, *words])

    def launch(self, name, **arguments):
        name, arguments = command_line(name, arguments)
        if HAS_ROS2:
            words = [f"{key}:={value}" for key, value in arguments.items()]
            self.start(["ros2", "launch", "--noninteractive", "ferronav", name, *words])
            return
        log_dir = Path(tempfile.mkdtemp(dir=self.log_path.parent))
        for process in launch_file(name).processes(arguments, self.environment, log_dir):
            variables = [f"{key}={value}" for key, value in process.environment.items()]
            self.start(["env", *variables, *process.command()], RESPAWN_LIMIT if process.respawns else 0)

    def pids(self, name):
        """The running processes of one executable, among those started here and their children."""
        sessions, found = {child.pid for child in self.children}, []
        for pid in (int(entry) for entry in os.listdir("/proc") if entry.isdigit()):
            try:
                if os.getsid(pid) in sessions and program_of(pid) == name:
                    found.append(pid)
            except OSError:
                continue
        return found

    def signal(self, name, number):
        (pid,) = self.pids(name)
        os.kill(pid, number)

    def log(self):
        return self.log_path.read_text() if self.log_path.exists() else ""

    def stop(self):
        """Interrupts the processes, and returns the commands of those that had to be killed."""
        with self.lock:
            self.is_stopping = True
        running = [child for child in self.children if child.poll() is None]
        for child in running:
            os.killpg(child.pid, signal.SIGCONT)
            child.send_signal(signal.SIGINT)
        killed = []
        for child in running:
            try:
                child.wait(20)
            except subprocess.TimeoutExpired:
                os.killpg(child.pid, signal.SIGKILL)
                killed.append(child.args)
        return killed
