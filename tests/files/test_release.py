"""The release archive, used away from the checkout."""

import os
import subprocess
from pathlib import Path


def test_the_archive_holds_a_command_that_runs_the_demo_and_maps_its_recording(binary, tmp_path):
    script = Path(__file__).parents[2] / "scripts/release-archive"
    # Built alone, the command has other features than the workspace, so every crate would be compiled again.
    environment = {**os.environ, "FERRONAV_BINARY": str(binary)}
    archive = Path(subprocess.check_output([script, tmp_path], env=environment, text=True).strip())
    subprocess.run(["sha256sum", "--check", f"{archive}.sha256"], cwd=tmp_path, check=True)
    subprocess.run(["tar", "-xf", archive, "--strip-components=1"], cwd=tmp_path, check=True)
    for line in ["demo --record run.mcap", "localize run.mcap --map maps/flat.yaml", "map run.mcap"]:
        subprocess.run(["./ferronav", *line.split()], cwd=tmp_path, env={}, check=True)
    assert (tmp_path / "out/map/map.pgm").exists() and "localize" in (tmp_path / "completions/ferronav.zsh").read_text()
