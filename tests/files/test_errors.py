"""The errors against a reference, beside those of `evo`."""

import pytest
from evo.core import metrics, sync
from evo.tools.file_interface import read_tum_trajectory_file


@pytest.mark.parametrize("alignment", ["none", "origin", "fit"])
def test_the_errors_agree_with_evo(ferronav, drive, tmp_path, alignment):
    summary = ferronav(f"fuse {drive}/run.mcap --imu none --reference {drive}/truth.tum --align {alignment}", tmp_path)
    files = drive / "truth.tum", tmp_path / "trajectory.tum"
    truth, estimate = sync.associate_trajectories(*map(read_tum_trajectory_file, files))
    {"none": lambda _: None, "origin": estimate.align_origin, "fit": estimate.align}[alignment](truth)
    assert summary["error"]["poses"] == truth.num_poses > 300

    def figures(metric):
        metric.process_data((truth, estimate))
        return metric.get_all_statistics()

    for name, metric in [("absolute", metrics.APE), ("relative", metrics.RPE)]:
        position = figures(metric(metrics.PoseRelation.translation_part))
        expected = {f"{key}_m": position[key] for key in ("rmse", "mean", "max")}
        expected["yaw_rmse_rad"] = figures(metric(metrics.PoseRelation.rotation_angle_rad))["rmse"]
        assert summary["error"][name] == pytest.approx(expected, abs=2e-6)
