"""Each test has a DDS domain of its own, which stays on this machine."""

import fcntl
import itertools
import os
import tempfile
from pathlib import Path

import pytest
from client import Client, Robot
from launching import HAS_ROS2, SHARE, Processes

os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_STATIC_PEERS="")
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"

# Domains whose ports lie below the range that the kernel hands out.
DOMAINS = itertools.islice(itertools.cycle(range(20, 100)), os.getpid() % 80, None)


def pytest_report_header():
    return "launch files: " + (
        "by `ros2 launch`" if HAS_ROS2 else "no `ros2` on the PATH, so what they name is started"
    )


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

    def part(self, name):
        """Another world, which ends with this one at the latest."""
        self.parts.append(World(self.folder / name))
        return self.parts[-1]

    def close(self):
        if self.claim.closed:
            return
        for item in self.parts + self.clients:
            item.close()
        self.stop()
        self.claim.close()
        print(self.log())
        assert "panicked" not in self.log()


@pytest.fixture
def world(tmp_path):
    world = World(tmp_path)
    yield world
    world.close()


@pytest.fixture
def data():
    folder = Path(__file__).parents[2] / os.environ.get("FERRONAV_DATA", "../shared/data")
    if not folder.is_dir():
        pytest.skip(f"no recordings in {folder}; set FERRONAV_DATA")
    return folder.resolve()
