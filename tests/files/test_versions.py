"""The build refuses a ROS or a Rust that it cannot use, before it compiles anything."""

import os
import shutil
import subprocess

import pytest
from conftest import PROJECT

pytestmark = pytest.mark.skipif(not shutil.which("cmake"), reason="there is no cmake")


def check(folder, distribution, rust):
    cargo = folder / "cargo"
    cargo.write_text(f"#!/bin/sh\necho 'cargo {rust} (1d8b05cdd 2023-11-20)'\n")
    cargo.chmod(0o755)
    command = ["cmake", f"-DCARGO={cargo}", "-P", PROJECT / "cmake/versions.cmake"]
    environment = os.environ | {"ROS_DISTRO": distribution}
    ended = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    return ended.returncode, " ".join(ended.stderr.split())


@pytest.mark.parametrize("distribution", ["humble", "jazzy", "lyrical"])
def test_the_three_distributions_pass_with_a_new_rust(tmp_path, distribution):
    assert check(tmp_path, distribution, "1.100.0") == (0, "")


def test_another_distribution_is_refused_by_name(tmp_path):
    code, said = check(tmp_path, "kilted", "1.95.0")
    assert code != 0 and "ROS_DISTRO is 'kilted'" in said


def test_ubuntus_own_cargo_is_refused_with_the_remedy(tmp_path):
    code, said = check(tmp_path, "jazzy", "1.75.0")
    assert code != 0 and "cargo is 1.75.0" in said and "rustup default stable" in said
