"""Each test has a DDS domain of its own, which stays on this machine."""

import fcntl
import itertools
import os
import re
import signal
import tempfile
from pathlib import Path

from client import Client, Robot, wait
from launching import SHARE, Processes
from relay import TOPICS, Relay

os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_STATIC_PEERS="")
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"

# Domains whose ports lie below the range that the kernel hands out.
DOMAINS = itertools.islice(itertools.cycle(range(20, 100)), os.getpid() % 80, None)


def claim_domain():
    """A domain that no other test is using, and the lock that says so."""
    while True:
        domain = next(DOMAINS)
        claim = (Path(tempfile.gettempdir()) / f"ferronav-test-domain-{os.getuid()}-{domain}").open("w")
        try:
            fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return domain, claim
        except BlockingIOError:
            claim.close()


class World(Processes):
    """The processes and clients of one test."""

    flat = SHARE / "maps/flat.yaml"

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        domain, self.claim = claim_domain()
        environment = os.environ | {"ROS_DOMAIN_ID": str(domain), "ROS_HOME": str(folder / "ros_home")}
        super().__init__(environment, folder / "log.txt")
        self.domain, self.folder, self.clients, self.parts = domain, folder, [], []

    def client(self, namespace="/"):
        self.clients.append(Client(self.domain, namespace))
        return self.clients[-1]

    def bring_up(self, speed=3, stack="navigation", sim=(), **arguments):
        """The simulator and the stack, on the wall clock if `speed` is 1. Returns a client and the robot."""
        shared = {"use_sim_time": speed != 1, "robot": arguments.pop("robot", "burger")}
        shared["namespace"] = arguments.pop("namespace", "/")
        self.launch("sim", real_time_factor=float(speed), **shared, **dict(sim))
        if stack != "slam":
            arguments.setdefault("map", self.flat)
        self.launch(stack, **shared, **arguments)
        client = self.client(shared["namespace"])
        robot = Robot(client)
        robot.wait_for_tracking()
        return client, robot

    def bring_up_behind_relay(self, speed=1, sim=(), **arguments):
        """The same, with the robot's sensors and clock passing through a relay, which is returned too."""
        remaps = [word for topic in TOPICS for word in ("-r", f"/{topic}:=/raw/{topic}")]
        settings = {"world": self.flat, "use_sim_time": speed != 1, "real_time_factor": float(speed)}
        self.run("sim", *remaps, **settings | dict(sim))
        self.launch("navigation", use_sim_time=speed != 1, **arguments)
        relay, client = Relay(self.client(), has_clock=speed != 1), self.client()
        robot = Robot(client)
        robot.wait_for_tracking()
        return client, robot, relay

    def kill_and_await(self, name):
        """Kills a launched executable, and waits until it has been started again."""
        (before,) = self.pids(name)
        self.signal(name, signal.SIGKILL)
        wait(lambda: self.pids(name) not in ([], [before]), f"a new {name}")

    def part(self, name):
        """Another world, which ends with this one at the latest."""
        self.parts.append(World(self.folder / name))
        return self.parts[-1]

    def close(self):
        if self.claim.closed:
            return
        killed = self.stop()
        for item in self.clients + self.parts:
            item.close()
        self.claim.close()
        assert not killed, "unsafe: these did not end on SIGINT"
        assert not re.findall(".*(?:panicked|the robot collided).*", self.log()), "unsafe: see the log"
