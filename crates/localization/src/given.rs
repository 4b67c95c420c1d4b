//! What a pose from outside is worth.

use ferronav_geometry::tuning;
use ferronav_matching::PoseGaussian;

tuning! {
    struct GivenPoseParams {
        /// The least standard deviation of a position from outside, which often claims none, m.
        least_position_sigma: f64 = 0.15,
        /// Likewise of its heading, rad.
        least_yaw_sigma: f64 = 0.15,
    }
}

/// `pose` with a covariance that a filter can start from.
pub(crate) fn as_given(mut pose: PoseGaussian) -> PoseGaussian {
    for (axis, least) in
        [PARAMS.least_position_sigma, PARAMS.least_position_sigma, PARAMS.least_yaw_sigma].into_iter().enumerate()
    {
        pose.covariance[(axis, axis)] = pose.covariance[(axis, axis)].clamp(least * least, 1e4);
    }
    if pose.covariance.cholesky().is_none() {
        pose.covariance = nalgebra::Matrix3::from_diagonal(&pose.covariance.diagonal());
    }
    pose
}
