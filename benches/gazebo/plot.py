"""Draws recorded runs. It needs Matplotlib, and neither ROS nor Gazebo."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import sdf


def draw(folder: Path) -> None:
    record = np.load(folder / "record.npz")
    run = dict(zip(record["columns"], record["rows"].T, strict=True))
    figure = Figure(figsize=(16, 9), layout="constrained")
    axes = figure.subplot_mosaic("Fv;Fw;Fe")
    floor, errors = axes["F"], axes["e"]

    _draw_world(floor, folder)
    touching = run["touching"] > 0
    floor.plot(run["x"], run["y"], label="truth", lw=1)
    floor.plot(run["est_x"], run["est_y"], label="ferronav's pose", lw=0.6)
    floor.plot(run["x"][touching], run["y"][touching], "rx", label="contact")
    floor.set_aspect("equal")
    for speed in "vw":
        axes[speed].plot(run["t"], np.convolve(run[speed], np.ones(4) / 4, "same"), label=speed, lw=0.7)
        axes[speed].plot(run["t"], run[f"cmd_{speed}"], label="command", lw=0.7)
    errors.plot(run["t"], np.hypot(run["x"] - run["est_x"], run["y"] - run["est_y"]), label="pose error")
    errors.plot(run["t"], run["clearance"].clip(0, 0.5), label="clearance")
    for axis in axes.values():
        axis.legend()
        axis.grid()
    figure.savefig(folder / "picture.png", dpi=90)


def _draw_world(floor: Axes, folder: Path) -> None:
    """Draws the map that SLAM made, if there is one, and the cylinders that the scene added."""
    if (folder / "last_map.npz").exists():
        grid = np.load(folder / "last_map.npz")
        x, y = grid["origin"] + grid["start"][:2]
        height, width = np.array(grid["cells"].shape) * grid["resolution"]
        shades = np.where(grid["cells"] < 0, 30, grid["cells"])
        floor.imshow(shades, cmap="gray_r", origin="lower", extent=(x, x + width, y, y + height))
    for collision in sdf.read(folder / "world.sdf").findall("world/model[static]/link/collision[pose]"):
        if radius := collision.findtext("geometry/cylinder/radius"):
            x, y, *_ = map(float, collision.findtext("pose", "").split())
            floor.add_patch(Circle((x, y), max(float(radius), 0.015), color="k"))
