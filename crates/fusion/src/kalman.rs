//! The Kalman equations, for either way of linearising a model.
//!
//! These are the extended and the unscented Kalman filter of Thrun, Burgard and Fox, *Probabilistic Robotics*, 2005,
//! chapter 3. Ours uses the Joseph form, and sets the rows of the gain to zero that would make odometry jump.

use ferronav_geometry::{tuning, wrap_angle};
use nalgebra::{Matrix3, SMatrix, SVector, Vector3};

use crate::information::{self, square_root};
use crate::models::{ANCHOR, BIAS, Model, SIZE, Sensor, Square, State};
use crate::{Method, Reading, Rejection};

tuning! {
    struct KalmanParams {
        /// A gyro's bias counts as known to within this, rad/s.
        known_bias: f64 = 0.003,
        /// How far the sigma points lie from the mean, in standard deviations. Close, because the heading of odometry
        /// grows ever more uncertain, and wide points would wrap round the circle.
        sigma_spread: f64 = 0.5,
    }
}

/// A Gaussian over the state.
#[derive(Clone, Debug)]
pub(crate) struct Belief {
    pub(crate) mean: State,
    pub(crate) covariance: Square,
    pub(crate) method: Method,
    /// Whether readings are added in the information form.
    pub(crate) is_in_information_form: bool,
    /// Whether the wheels moved in one of their last two steps.
    pub(crate) is_rolling: bool,
}

/// What a model's output is believed to be.
pub(crate) struct Projection<const M: usize> {
    pub(crate) mean: SVector<f64, M>,
    pub(crate) covariance: SMatrix<f64, M, M>,
    /// The covariance of the state with the output.
    cross: SMatrix<f64, SIZE, M>,
}

impl Belief {
    /// Moves the belief through `model`.
    pub(crate) fn transform(&mut self, model: &impl Model<SIZE>) {
        let Projection { mean, covariance, .. } = self.project(model);
        (self.mean, self.covariance) = (mean, covariance);
    }

    /// Corrects the belief by a reading, or leaves it as it was.
    pub(crate) fn update(&mut self, sensor: Sensor, reading: &Reading) -> Result<(), Rejection> {
        let expected = self.project(&sensor);
        let used = Vector3::from(reading.mask.map(f64::from));
        let mut innovation = reading.value - expected.mean;
        if matches!(sensor, Sensor::Pose | Sensor::Wheels) {
            innovation.z = wrap_angle(innovation.z);
        }
        // An unused value gets no innovation, no tie to the state and unit variance.
        let (innovation, keep) = (innovation.component_mul(&used), Matrix3::from_diagonal(&used));
        let noise = (reading.covariance + reading.covariance.transpose()) / 2.0;
        let spread = keep * (expected.covariance + noise) * keep + Matrix3::identity() - keep;
        let precision = spread.cholesky().ok_or(Rejection::BadCovariance)?.inverse();
        let distance = innovation.dot(&(precision * innovation)).sqrt();
        if reading.gate.is_some_and(|gate| distance > gate) {
            return Err(Rejection::Outlier(distance));
        }
        let held = self.held_states(sensor);
        if self.is_in_information_form {
            let (jacobian, noise) =
                (keep * sensor.jacobian(&self.mean), keep * noise * keep + Matrix3::identity() - keep);
            let (shift, covariance) = information::update(&self.covariance, (jacobian, innovation, noise), held)
                .ok_or(Rejection::BadCovariance)?;
            (self.mean, self.covariance) = (self.mean + shift, covariance);
            return Ok(());
        }
        let cross = expected.cross * keep;
        let mut gain = cross * precision;
        (0..SIZE).filter(|&index| held[index]).for_each(|index| gain.row_mut(index).fill(0.0));
        // The Joseph form multiplied out, so that it holds for sigma points too. Unlike P − KSKᵀ,
        // it holds for any K.
        let shared = gain * cross.transpose();
        let covariance = self.covariance - shared - shared.transpose() + gain * spread * gain.transpose();
        self.mean += gain * innovation;
        self.covariance = (covariance + covariance.transpose()) / 2.0;
        Ok(())
    }

    /// The states that a reading of this sensor leaves as they are.
    fn held_states(&self, sensor: Sensor) -> [bool; SIZE] {
        let mut held = [false; SIZE];
        // Learning the gyro's bias says that the whole way so far was bent, but odometry must not jump.
        // Only a measured pose may move the anchor.
        if !matches!(sensor, Sensor::Pose) {
            held[ANCHOR..ANCHOR + 3].fill(true);
            // Once rest has told the bias, moving wheels only add their own errors and those of timing.
            held[BIAS] = self.is_rolling && self.covariance[(BIAS, BIAS)] < PARAMS.known_bias * PARAMS.known_bias;
        }
        held
    }

    pub(crate) fn project<const M: usize>(&self, model: &impl Model<M>) -> Projection<M> {
        let mean = model.value(&self.mean);
        if self.method == Method::Extended {
            let jacobian = model.jacobian(&self.mean);
            let cross = self.covariance * jacobian.transpose();
            return Projection { mean, covariance: jacobian * cross, cross };
        }
        // The central sigma point stands as the mean. The weighted mean would shorten every step by
        // the uncertainty of the heading, which is right on average but useless as odometry.
        let mut projection = Projection { mean, covariance: SMatrix::zeros(), cross: SMatrix::zeros() };
        let weight = 0.5 / (PARAMS.sigma_spread * PARAMS.sigma_spread);
        for column in square_root(&self.covariance).column_iter() {
            for offset in [column * PARAMS.sigma_spread, column * -PARAMS.sigma_spread] {
                let deviation = model.value(&(self.mean + offset)) - mean;
                projection.covariance += deviation * deviation.transpose() * weight;
                projection.cross += offset * deviation.transpose() * weight;
            }
        }
        projection
    }

    /// Sets one value with its variance, and cuts its ties to the rest.
    pub(crate) fn set(&mut self, index: usize, value: f64, variance: f64) {
        self.mean[index] = value;
        self.covariance.row_mut(index).fill(0.0);
        self.covariance.column_mut(index).fill(0.0);
        self.covariance[(index, index)] = variance;
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.mean.iter().chain(&self.covariance).all(|value| value.is_finite())
    }
}
