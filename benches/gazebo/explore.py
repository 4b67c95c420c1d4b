"""A TurtleBot 3 maps a world by itself."""

import sys
from pathlib import Path

import numpy as np

import robots
import sdf
from bridge import Grid
from planar import Pose
from rig import launched
from settings import Settings


def run(
    settings: Settings, turtlebot3_gazebo: Path, place: str, robot: str, start: Pose, close_door: bool, limit: float
) -> bool:
    def keep(grid: Grid) -> None:
        path = settings.out / "last_map.npz"
        np.savez(path, cells=grid.cells, origin=grid.origin, resolution=grid.resolution, start=start)

    world = sdf.turtlebot_world(turtlebot3_gazebo, place)
    if close_door:
        world.add_static("door", [sdf.box(centre=(1.1, -0.17, 1.0), size=(1.2, 0.05, 2.0))])
    launch = "slam.launch.xml", "explore:=true", f"map:={settings.out}/map"
    model = robots.turtlebot(robot, turtlebot3_gazebo)
    # SLAM puts the map's origin where the robot starts.
    with launched(settings, model, world, start, *launch, world_from_map=start) as rig:
        rig.bridge.watch_map(keep)
        began = rig.now
        rig.run(limit, lambda: rig.bridge.exploration in ("done", "failed"))
        print("states:", rig.bridge.states, file=sys.stderr)
        print(f"explore {place}: {rig.bridge.exploration}", rig.figures(began))
        return rig.bridge.exploration == "done" and not rig.record.contacts
