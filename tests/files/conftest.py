import json
import os
import subprocess
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]
COMMAND = PROJECT / os.environ.get("CARGO_TARGET_DIR", "target") / "release/ferronav"
FLAT = PROJECT / "maps/flat.yaml"


@pytest.fixture(scope="session")
def binary():
    return COMMAND


@pytest.fixture(scope="session")
def ferronav():
    """Runs a job that must succeed, and returns its summary. The word FLAT stands for the bundled map."""

    def run(line, out):
        words = [FLAT if word == "FLAT" else word for word in line.split()]
        return json.loads(subprocess.check_output([COMMAND, *words, "--out", out, "--json"]))

    return run


@pytest.fixture(scope="session")
def drive(ferronav, tmp_path_factory):
    """The folder of a simulated drive, which is recorded there as run.mcap."""
    folder = tmp_path_factory.mktemp("drive")
    ferronav(f"sim --map FLAT --start 0,0,0 --goal 2.4,-0.5,1 --goal 1,0.5,2 --record {folder}/run.mcap", folder)
    return folder
