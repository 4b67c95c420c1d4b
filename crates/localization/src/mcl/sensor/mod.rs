//! Weighing the particles by a scan.

mod beam;
mod likelihood_field;

use ferronav_geometry::{Cell, Point, Scan, tuning};
use ferronav_matching::DistanceField;

use crate::mcl::particles::Particles;
use crate::{Instructions, SensorModel, SensorParams};
use likelihood_field::LikelihoodField;

tuning! {
    struct WeighingParams {
        /// Beams share their errors, so a scan weighs as at most this many. A full product would leave one particle
        /// standing, and Nav2's sum of cubes barely tells poses apart.
        independent_beams: f32 = 60.0,
        /// Added to the log-likelihood of a particle inside a wall.
        in_wall: f32 = -5.0,
    }
}

/// A sensor model, prepared for one map.
#[derive(Clone, Debug)]
pub(crate) enum Sensor {
    LikelihoodField(LikelihoodField),
    Beam,
}

impl Sensor {
    pub(crate) fn new(field: &DistanceField, params: &SensorParams) -> Self {
        match params.model {
            SensorModel::LikelihoodField => Self::LikelihoodField(LikelihoodField::new(field, params)),
            SensorModel::Beam => Self::Beam,
        }
    }

    /// The log-likelihood of the scan for each particle, up to a constant.
    pub(crate) fn weigh(
        &self,
        particles: &Particles,
        scan: &Scan,
        field: &DistanceField,
        params: &SensorParams,
        instructions: Instructions,
    ) -> Vec<f32> {
        let (mut sums, beams) = match self {
            Self::LikelihoodField(model) => model.weigh(particles, scan, params.max_beams, instructions),
            Self::Beam => beam::weigh(particles, scan, field, params),
        };
        let temper = (PARAMS.independent_beams / beams.max(1) as f32).min(1.0);
        for (sum, (&x, &y)) in sums.iter_mut().zip(particles.x.iter().zip(&particles.y)) {
            let cell = field.map().get(Cell::containing(Point::new(x.into(), y.into())));
            *sum = *sum * temper + if cell.is_some_and(|cell| cell.is_occupied()) { PARAMS.in_wall } else { 0.0 };
        }
        sums
    }
}

/// The likelihood of one beam, given the log-likelihood of a scan.
pub(super) fn per_beam(log_likelihood: f64) -> f64 {
    (log_likelihood / f64::from(PARAMS.independent_beams)).exp()
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::{OccupancyGrid, Pose, Stamp};

    use super::*;
    use crate::FilterParams;

    fn weigh(model: SensorModel, poses: &[Pose], edit: impl Fn(&mut Scan)) -> Vec<f32> {
        let drawing = format!("{0} {1} {0}", "#".repeat(40), format!("#{}# ", ".".repeat(38)).repeat(25));
        let map = OccupancyGrid::from_ascii(&drawing, 0.1);
        let (field, params) = (DistanceField::new(&map, 1.0), SensorParams { model, ..FilterParams::default().sensor });
        let mut particles = Particles::uniform(poses.len());
        poses.iter().enumerate().for_each(|(index, &pose)| particles.set_pose(index, pose, field.frame()));
        let mut scan = Scan::ideal(Stamp(0), &map, poses[0], 120, 2.5);
        edit(&mut scan);
        Sensor::new(&field, &params).weigh(&particles, &scan, &field, &params, Instructions::Simd)
    }

    #[test]
    fn both_models_prefer_the_true_pose_although_a_third_of_the_beams_are_blocked() {
        let poses =
            [Pose::new(1.0, 1.0, 0.3), Pose::new(1.2, 1.2, 0.3), Pose::new(1.0, 1.0, 0.7), Pose::new(-9.0, 1e6, 0.0)];
        for model in [SensorModel::LikelihoodField, SensorModel::Beam] {
            let sums = weigh(model, &poses, |scan| scan.beams.iter_mut().take(40).for_each(|beam| beam.end *= 0.2));
            assert!(sums[1..].iter().all(|&other| sums[0] > other + 1.0), "{model:?}: {sums:?}");
        }
    }

    #[test]
    fn a_particle_in_a_wall_loses_weight_whatever_the_scan() {
        let sums =
            weigh(SensorModel::LikelihoodField, &[Pose::new(1.0, 1.0, 0.0), Pose::new(0.05, 1.0, 0.0)], |scan| {
                scan.beams.clear()
            });
        assert_eq!(sums, [0.0, PARAMS.in_wall]);
    }
}
