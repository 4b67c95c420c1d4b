"""Runs ferronav in Gazebo 11, and judges it by Gazebo's own poses and contacts. See docs/gazebo.md."""

import argparse
import importlib
import math
import os
import signal
import sys
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path

import processes
from planar import Pose
from settings import STEP, Settings

START = (-2.0, -0.5, 0.0)


def main() -> int:
    """Calls `run` in the scene's module, with the shared options as `Settings` and the others by name."""
    arguments = vars(parser().parse_args())
    module = arguments.pop("module")
    if module == "plot":
        import plot

        for folder in arguments["folders"]:
            plot.draw(folder)
        return 0

    processes.isolate()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("terminated"))
    # NumPy's thread pool would only compete with the stack for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    settings = Settings(**{field.name: arguments.pop(field.name) for field in fields(Settings)})
    for name in arguments.keys() & {"start", "goal"}:
        arguments[name] = Pose(*arguments[name])
    return 0 if importlib.import_module(module).run(settings, **arguments) else 1


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="benches/gazebo", description=__doc__)
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def scene(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=summary, parents=[shared_options()])
        command.set_defaults(module=module)
        return command

    def turtlebot_scene(name: str, summary: str, has_map: bool = True) -> argparse.ArgumentParser:
        command = scene(name, name, summary)
        command.add_argument("turtlebot3_gazebo", type=existing, help="the folder of that package")
        if has_map:
            command.add_argument("map_file", type=existing, help="the YAML file of turtlebot3_world's map")
        return command

    tour = turtlebot_scene("tour", "A TurtleBot 3 drives to eight goals.")
    tour.add_argument("--no-pose", action="store_true", help="give no initial pose")
    tour.add_argument("--goals", type=int, choices=range(1, 9), default=8, help="how many goals to visit")

    home = turtlebot_scene("home", "A burger meets things that its map lacks.")
    home.add_argument("thing", choices=("shoe", "glass", "legs", "kidnap", "stray"))
    home.add_argument("--goal", type=float, nargs=3, default=(1.8, -0.55, 0.0), metavar=("X", "Y", "YAW"))
    home.add_argument("--trips", type=count, default=1, help="how many trips, to the goal and back in turn")
    home.add_argument("--friction", type=at_least(0), default=0.8, help="the tyres' coefficient of friction")
    home.add_argument("--limit", type=at_least(0), default=120.0, help="the time allowed for each trip, s")

    find = turtlebot_scene("find", "A burger localises itself at random places.")
    find.add_argument("--turn", action="store_true", help="turn it meanwhile, at 1 rad/s for up to 13 s")
    find.add_argument("--count", type=count, default=30, help="how many places")

    lost = turtlebot_scene("lost", "A burger without a pose finds itself, and drives to a random goal.")
    lost.add_argument("--starts", type=whole, default=20, help="how many trips begin without a pose")
    lost.add_argument("--kidnaps", type=whole, default=10, help="in how many more it is carried off under way")
    lost.add_argument("--limit", type=at_least(0), default=400.0, help="the time allowed for each trip, s")

    explore = turtlebot_scene("explore", "A TurtleBot 3 maps a world by itself.", has_map=False)
    explore.add_argument("place", choices=("world", "house"))
    explore.add_argument("--close-door", action="store_true", help="close the house's front door")
    explore.add_argument("--limit", type=at_least(0), default=600.0, help="the time allowed, s")

    for command in (tour, explore):
        command.add_argument("--robot", choices=("burger", "waffle"), default="burger")
        command.add_argument("--start", type=float, nargs=3, default=START, metavar=("X", "Y", "YAW"))

    barn = scene("barn", "barn_batch", "A Jackal drives BARN worlds.")
    barn.add_argument("worlds", type=existing, help="the folder jackal_helper/worlds/BARN")
    barn.add_argument("jackal_description", type=existing, help="the folder of that package")
    barn.add_argument("numbers", type=int, nargs="*", help="the worlds to drive, from 0 to 299")
    barn.add_argument("--test-set", action="store_true", help="drive the 50 test worlds: 0, 6, ..., 294")
    barn.add_argument("--jobs", type=count, default=1, help="how many worlds run at a time")
    barn.add_argument("--scan-period", type=at_least(STEP), default=0.02, help="the time between scans, s")
    barn.add_argument("--worker", type=int, help=argparse.SUPPRESS)

    plot = commands.add_parser("plot", help="Draws each run into picture.png in its folder.")
    plot.add_argument("folders", type=existing, nargs="+")
    plot.set_defaults(module="plot")
    return top


def shared_options() -> argparse.ArgumentParser:
    """The fields of `Settings`."""
    shared = argparse.ArgumentParser(add_help=False)
    option = shared.add_argument_group("options of every scene").add_argument
    option("--out", type=lambda text: Path(text).resolve(), required=True, help="the folder for logs and the record")
    option("--params", type=existing, help="a parameter file for ferronav")
    option("--rtf", type=at_least(0.01), default=1.0, help="the most that simulated time may outrun real time")
    option("--delay", type=at_least(0), default=0.0, help="added to the time until the base acts on a command, s")
    option("--clock-period", type=at_least(STEP), default=STEP, help="the time between messages on /clock, s")
    option("--spinning", action="store_true", help="take each scan over its whole period, as a real LDS does")
    option("--seed", type=int, default=1, help="seeds Gazebo and the sensors' noise")
    return shared


def existing(text: str) -> Path:
    if not text or not Path(text).exists():
        raise argparse.ArgumentTypeError(f"'{text}' does not exist")
    return Path(text).resolve()


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text}: must be at least 1")
    return int(text)


def whole(text: str) -> int:
    if int(text) < 0:
        raise argparse.ArgumentTypeError(f"{text}: must be at least 0")
    return int(text)


def at_least(least: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not least <= float(text) < math.inf:
            raise argparse.ArgumentTypeError(f"{text}: must be finite and at least {least}")
        return float(text)

    return number


if __name__ == "__main__":
    sys.exit(main())
