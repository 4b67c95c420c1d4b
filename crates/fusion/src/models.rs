//! The state, how it moves, and what each sensor sees of it.
//!
//! The pose is kept in two parts: the anchor, where the robot was at the last wheel sample, and the
//! step that it has made since, in the anchor's frame. Wheels measure the step directly, so their
//! model is linear for a step of any size, and a gyro is compared with them over the same interval.

use ferronav_geometry::Pose;
use nalgebra::{Matrix2, Rotation2, SMatrix, SVector, Vector2, Vector3};

pub(crate) const SIZE: usize = 14;
pub(crate) type State = SVector<f64, SIZE>;
pub(crate) type Square = SMatrix<f64, SIZE, SIZE>;

/// x, y, yaw. The yaw is never wrapped.
pub(crate) const ANCHOR: usize = 0;
/// x, y, yaw.
pub(crate) const STEP: usize = 3;
/// Forward, sideways, turning.
pub(crate) const TWIST: usize = 6;
/// The rates of change of the forward and sideways velocities.
pub(crate) const ACCELERATION: usize = 9;
/// What the gyro reads at rest, rad/s.
pub(crate) const BIAS: usize = 11;
/// The share by which the wheels overstate a turn.
pub(crate) const TURN_SCALE: usize = 12;
/// The turn that unequal wheels report on a straight line, rad/m.
pub(crate) const VEER: usize = 13;

/// An acceleration that is no longer measured fades with this time constant, s.
const ACCELERATION_MEMORY: f64 = 0.2;

/// A function of the state with `M` outputs.
pub(crate) trait Model<const M: usize> {
    fn value(&self, state: &State) -> SVector<f64, M>;
    fn jacobian(&self, state: &State) -> SMatrix<f64, M, SIZE>;
}

fn pair(state: &State, index: usize) -> Vector2<f64> {
    Vector2::new(state[index], state[index + 1])
}

fn rotation(yaw: f64) -> Matrix2<f64> {
    Rotation2::new(yaw).into_inner()
}

/// The derivative of a rotated vector by the angle.
fn turned(vector: Vector2<f64>) -> Vector2<f64> {
    Vector2::new(-vector.y, vector.x)
}

pub(crate) fn to_pose(values: Vector3<f64>) -> Pose {
    Pose::new(values.x, values.y, values.z)
}

/// The passing of this many seconds.
pub(crate) struct Advance(pub(crate) f64);

impl Advance {
    /// The step's heading halfway, and the travel in the step's frame.
    fn travel(&self, state: &State) -> (Matrix2<f64>, Vector2<f64>) {
        let heading = rotation(state[STEP + 2] + state[TWIST + 2] * self.0 / 2.0);
        (heading, heading * pair(state, TWIST) * self.0)
    }

    /// How much of the acceleration is left, and the time for which it acted in full.
    fn fading(&self) -> (f64, f64) {
        let left = (-self.0 / ACCELERATION_MEMORY).exp();
        (left, ACCELERATION_MEMORY * (1.0 - left))
    }
}

impl Model<SIZE> for Advance {
    fn value(&self, state: &State) -> State {
        let ((_, travel), (left, acting)) = (self.travel(state), self.fading());
        let mut next = *state;
        for axis in 0..2 {
            next[STEP + axis] += travel[axis];
            next[TWIST + axis] += state[ACCELERATION + axis] * acting;
            next[ACCELERATION + axis] *= left;
        }
        next[STEP + 2] += state[TWIST + 2] * self.0;
        next
    }

    fn jacobian(&self, state: &State) -> Square {
        let ((heading, travel), (left, acting)) = (self.travel(state), self.fading());
        let mut jacobian = Square::identity();
        jacobian.fixed_view_mut::<2, 1>(STEP, STEP + 2).copy_from(&turned(travel));
        jacobian.fixed_view_mut::<2, 2>(STEP, TWIST).copy_from(&(heading * self.0));
        jacobian.fixed_view_mut::<2, 1>(STEP, TWIST + 2).copy_from(&(turned(travel) * self.0 / 2.0));
        jacobian[(STEP + 2, TWIST + 2)] = self.0;
        for axis in 0..2 {
            jacobian[(TWIST + axis, ACCELERATION + axis)] = acting;
            jacobian[(ACCELERATION + axis, ACCELERATION + axis)] = left;
        }
        jacobian
    }
}

/// Moving the anchor to the end of the step.
pub(crate) struct Reanchor;

impl Model<SIZE> for Reanchor {
    fn value(&self, state: &State) -> State {
        let mut next = *state;
        next.fixed_rows_mut::<3>(ANCHOR).copy_from(&Sensor::Pose.value(state));
        next.fixed_rows_mut::<3>(STEP).fill(0.0);
        next
    }

    fn jacobian(&self, state: &State) -> Square {
        let mut jacobian = Square::identity();
        jacobian.fixed_rows_mut::<3>(ANCHOR).copy_from(&Sensor::Pose.jacobian(state));
        jacobian.fixed_rows_mut::<3>(STEP).fill(0.0);
        jacobian
    }
}

/// What a sensor reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sensor {
    Pose,
    Wheels,
    Twist,
    /// Nothing twice, and the gyro's reading.
    Gyro,
    Accelerometer,
}

impl Model<3> for Sensor {
    fn value(&self, state: &State) -> Vector3<f64> {
        let (step, turn, rate) = (pair(state, STEP), state[STEP + 2], state[TWIST + 2]);
        match self {
            Self::Pose => (pair(state, ANCHOR) + rotation(state[ANCHOR + 2]) * step).push(state[ANCHOR + 2] + turn),
            Self::Wheels => step.push(turn * (1.0 + state[TURN_SCALE]) + state[VEER] * step.x),
            Self::Twist => pair(state, TWIST).push(rate),
            Self::Gyro => Vector3::new(0.0, 0.0, rate + state[BIAS]),
            Self::Accelerometer => (pair(state, ACCELERATION) + turned(pair(state, TWIST)) * rate).push(0.0),
        }
    }

    fn jacobian(&self, state: &State) -> SMatrix<f64, 3, SIZE> {
        let mut jacobian = SMatrix::<f64, 3, SIZE>::zeros();
        match self {
            Self::Pose => {
                let heading = rotation(state[ANCHOR + 2]);
                jacobian.fixed_columns_mut::<3>(ANCHOR).fill_with_identity();
                jacobian.fixed_view_mut::<2, 1>(0, ANCHOR + 2).copy_from(&turned(heading * pair(state, STEP)));
                jacobian.fixed_view_mut::<2, 2>(0, STEP).copy_from(&heading);
                jacobian[(2, STEP + 2)] = 1.0;
            }
            Self::Wheels => {
                jacobian.fixed_columns_mut::<3>(STEP).fill_with_identity();
                jacobian[(2, STEP)] = state[VEER];
                jacobian[(2, STEP + 2)] += state[TURN_SCALE];
                jacobian[(2, TURN_SCALE)] = state[STEP + 2];
                jacobian[(2, VEER)] = state[STEP];
            }
            Self::Twist => jacobian.fixed_columns_mut::<3>(TWIST).fill_with_identity(),
            Self::Gyro => {
                for place in [(2, TWIST + 2), (2, BIAS)] {
                    jacobian[place] = 1.0;
                }
            }
            Self::Accelerometer => {
                jacobian.fixed_view_mut::<2, 2>(0, ACCELERATION).fill_with_identity();
                jacobian[(0, TWIST + 1)] = -state[TWIST + 2];
                jacobian[(1, TWIST)] = state[TWIST + 2];
                jacobian.fixed_view_mut::<2, 1>(0, TWIST + 2).copy_from(&turned(pair(state, TWIST)));
            }
        }
        jacobian
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*};

    use super::*;

    fn check_jacobian<const M: usize>(model: &impl Model<M>, state: State) {
        for column in 0..SIZE {
            let nudge = State::ith(column, 1e-6);
            let slope = (model.value(&(state + nudge)) - model.value(&(state - nudge))) / 2e-6;
            assert!((slope - model.jacobian(&state).column(column)).norm() < 1e-6, "column {column}");
        }
    }

    proptest! {
        #[test]
        fn jacobians_agree_with_finite_differences(
            state in vec(-2.0..2.0, SIZE).prop_map(|values| State::from_row_slice(&values)),
        ) {
            check_jacobian(&Advance(0.3), state);
            check_jacobian(&Reanchor, state);
            for sensor in [Sensor::Pose, Sensor::Wheels, Sensor::Twist, Sensor::Gyro, Sensor::Accelerometer] {
                check_jacobian(&sensor, state);
            }
        }
    }
}
