import pytest
from launching import HAS_ROS2
from world import World


def pytest_report_header():
    return "launch files: " + (
        "by `ros2 launch`" if HAS_ROS2 else "no `ros2` on the PATH, so what they name is started"
    )


def pytest_collection_modifyitems(config, items):
    """DDS and a stalled machine can spoil a run, so a test gets a second one unless the robot was unsafe."""
    if config.pluginmanager.hasplugin("rerunfailures") and config.option.reruns is None:
        config.option.rerun_show_tracebacks = True
        for item in items:
            item.add_marker(pytest.mark.flaky(reruns=1, rerun_except=["unsafe: ", "waiting for the robot to stop"]))


@pytest.fixture
def world(tmp_path):
    world = World(tmp_path)
    yield world
    try:
        world.close()
    finally:
        print(*(path.read_text() for path in sorted(tmp_path.rglob("log.txt"))))
