//! The filter's settings.

/// How uncertainty is carried through the models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// By Jacobians.
    Extended,
    /// By sigma points.
    Unscented,
}

/// The filter's settings. Process noises are variances gained per second.
#[derive(Clone, Debug, PartialEq)]
pub struct FusionParams {
    /// EKF or UKF.
    pub method: Method,
    /// How late a sample may be and still be replayed into place, s.
    pub history_length: f64,
    /// Process noise of x, y and yaw, besides what the velocities bring.
    pub pose_noise: [f64; 3],
    /// Process noise of the forward, sideways and turning velocities.
    pub twist_noise: [f64; 3],
    /// The variance of x, y and yaw at the start.
    pub initial_variance: [f64; 3],
    /// The spread of the wheels' position after one metre, m.
    pub wheel_sigma_per_metre: f64,
    /// The spread of the wheels' heading after one metre, rad.
    pub wheel_turn_sigma_per_metre: f64,
    /// The spread of the wheels' heading after a turn of one radian, rad.
    pub wheel_turn_sigma_per_radian: f64,
    /// The spread of the gyro's bias at the start, rad/s; 0 takes the gyro as unbiased.
    pub gyro_bias_sigma: f64,
}

impl Default for FusionParams {
    fn default() -> Self {
        Self {
            method: Method::Extended,
            history_length: 1.0,
            pose_noise: [0.0; 3],
            twist_noise: [1.0; 3],
            initial_variance: [1e-9; 3],
            wheel_sigma_per_metre: 0.02,
            wheel_turn_sigma_per_metre: 0.03,
            wheel_turn_sigma_per_radian: 0.05,
            gyro_bias_sigma: 0.01,
        }
    }
}
