import pytest
from launching import HAS_ROS2
from world import World


def pytest_report_header():
    return "launch files: " + (
        "by `ros2 launch`" if HAS_ROS2 else "no `ros2` on the PATH, so what they name is started"
    )


@pytest.fixture
def world(tmp_path):
    world = World(tmp_path)
    yield world
    try:
        world.close()
    finally:
        print(*(path.read_text() for path in sorted(tmp_path.rglob("log.txt"))))
