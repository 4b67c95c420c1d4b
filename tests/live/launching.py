"""Starts launch files: by `ros2 launch` where it is on the PATH, or else by reading the XML."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from xml.etree import ElementTree

from ament_index_python.packages import get_package_prefix

PREFIX = Path(get_package_prefix("ferronav"))
SHARE = PREFIX / "share/ferronav"
HAS_ROS2 = shutil.which("ros2") is not None

# A shell's background job ignores SIGINT, and the processes started here would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def executable(name):
    return str(PREFIX / "lib/ferronav" / name)


def substitute(text, scope):
    def one(match):
        function, *words = shlex.split(match[1])
        if function == "log_dir":
            return scope[function]
        if function == "env":
            return scope[function].get(*words)
        if function == "equals":
            return str(words[0] == words[1]).lower()
        return {"var": scope, "find-pkg-share": {"ferronav": str(SHARE)}}[function][words[0]]

    while "$(" in text:
        text = re.sub(r"\$\(([^()]*)\)", one, text)
    return text


def nodes_of(parent, scope):
    """Yields each node's command line, and the delay after which it is started again, if it is."""
    for element in parent:

        def get(name, default="", source=element):
            return substitute(source.get(name, default), scope)

        if get("if", "true").lower() != "true" or get("unless", "false").lower() != "false":
            continue
        if element.tag == "arg" and get("name") not in scope:
            scope[get("name")] = get("default")
        elif element.tag == "let":
            scope[get("name")] = get("value")
        elif element.tag == "group":
            yield from nodes_of(element, dict(scope))
        elif element.tag == "include":
            given = {get("name", source=arg): get("value", source=arg) for arg in element}
            yield from nodes_of(ElementTree.parse(get("file")).getroot(), scope | given)
        elif element.tag == "node":
            command = [executable(get("exec")), "--ros-args", "-r", "__ns:=/" + get("namespace").strip("/")]
            command += ["-r", "__node:=" + get("name")] if get("name") else []
            for child in element:
                field = {name: get(name, source=child) for name in child.attrib}
                if child.tag == "remap":
                    command += ["-r", f"{field['from']}:={field['to']}"]
                elif child.tag == "env":
                    command = ["env", f"{field['name']}={field['value']}", *command]
                elif "from" in field:
                    command += ["--params-file", field["from"]]
                else:
                    command += ["-p", f"{field['name']}:={field['value']}"]
            yield command, float(get("respawn_delay")) if get("respawn") == "true" else None


class Processes:
    """Processes with one log, which are ended together."""

    def __init__(self, environment, log_path, wrapper=()):
        self.environment, self.log_path, self.wrapper = environment, log_path, list(wrapper)
        self.children, self.lock, self.is_stopping = [], threading.Lock(), False

    def start(self, command, respawn_delay=None):
        with self.lock, self.log_path.open("a") as log:
            if self.is_stopping:
                return None
            child = subprocess.Popen(
                self.wrapper + command, env=self.environment, stdout=log, stderr=log, start_new_session=True
            )
            self.children.append(child)

        def respawn():
            child.wait()
            time.sleep(respawn_delay)
            self.start(command, respawn_delay)

        if respawn_delay is not None:
            threading.Thread(target=respawn, daemon=True).start()
        return child

    def run(self, name, *remaps, **parameters):
        words = [word for key, value in parameters.items() for word in ("-p", f"{key}:={value}")]
        return self.start([executable(name), "--ros-args", *remaps, *words])

    def launch(self, name, **arguments):
        arguments = {key: str(value) for key, value in arguments.items()}
        if HAS_ROS2:
            words = [f"{key}:={value}" for key, value in arguments.items()]
            self.start(["ros2", "launch", "--noninteractive", "ferronav", f"{name}.launch.xml", *words])
            return
        arguments |= {"log_dir": tempfile.mkdtemp(dir=self.log_path.parent), "env": self.environment}
        for command, delay in nodes_of(ElementTree.parse(SHARE / f"launch/{name}.launch.xml").getroot(), arguments):
            self.start(command, delay)

    def pids(self, name):
        """The running processes of one executable, among those started here and their children."""
        sessions, found = {child.pid for child in self.children}, []
        for pid in (int(entry) for entry in os.listdir("/proc") if entry.isdigit()):
            try:
                if os.getsid(pid) in sessions and Path(os.readlink(f"/proc/{pid}/exe")).name == name:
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
