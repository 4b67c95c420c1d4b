//! Covariance matrices as messages carry them.

use std::fmt;

use nalgebra::Matrix3;
use serde::de::{Error, SeqAccess, Visitor};
use serde::ser::SerializeTuple;

use crate::check::{Invalid, require};
use crate::layout::Layout;

/// Where x, y and yaw stand among a pose's or twist's six axes.
const PLANAR: [usize; 3] = [0, 1, 5];

/// A square matrix of `N` values in row order: 9 for three axes, 36 for x, y, z, roll, pitch, yaw.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Covariance<const N: usize>(pub [f64; N]);

impl<const N: usize> Layout for Covariance<N> {
    fn ros_type() -> Option<String> {
        Some(format!("float64[{N}]"))
    }
}

impl Covariance<36> {
    /// The matrix with this x, y, yaw block and zero elsewhere.
    pub fn from_planar(planar: &Matrix3<f64>) -> Self {
        let mut values = [0.0; 36];
        for (row, column) in (0..9).map(|index| (index / 3, index % 3)) {
            values[PLANAR[row] * 6 + PLANAR[column]] = planar[(row, column)];
        }
        Self(values)
    }

    /// The x, y, yaw block.
    pub fn planar(&self) -> Result<Matrix3<f64>, Invalid> {
        checked(Matrix3::from_fn(|row, column| self.0[PLANAR[row] * 6 + PLANAR[column]]))
    }
}

impl Covariance<9> {
    /// The matrix; `None` if it starts with −1, by which an IMU says that it lacks the measurement.
    pub fn matrix(&self) -> Result<Option<Matrix3<f64>>, Invalid> {
        (self.0[0] != -1.0).then(|| checked(Matrix3::from_row_slice(&self.0))).transpose()
    }
}

fn checked(matrix: Matrix3<f64>) -> Result<Matrix3<f64>, Invalid> {
    require(matrix.iter().all(|value| value.is_finite()), || "the covariance is not finite".into())?;
    require(matrix.diagonal().min() >= 0.0, || "a variance is negative".into())?;
    Ok(matrix)
}

impl<const N: usize> Default for Covariance<N> {
    fn default() -> Self {
        Self([0.0; N])
    }
}

impl<const N: usize> serde::Serialize for Covariance<N> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut tuple = serializer.serialize_tuple(N)?;
        self.0.iter().try_for_each(|value| tuple.serialize_element(value))?;
        tuple.end()
    }
}

impl<'de, const N: usize> serde::Deserialize<'de> for Covariance<N> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_tuple(N, Self::default())
    }
}

impl<'de, const N: usize> Visitor<'de> for Covariance<N> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{N} numbers")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut values: A) -> Result<Self, A::Error> {
        for value in &mut self.0 {
            *value = values.next_element()?.ok_or_else(|| A::Error::custom("too few numbers"))?;
        }
        Ok(self)
    }
}
