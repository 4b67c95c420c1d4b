//! A histogram of the particles, for KLD sampling and for finding the best cluster.

use std::f32::consts::{PI, TAU};

use ferronav_geometry::{GridFrame, Pose, tuning, wrap_angle};
use ferronav_matching::PoseGaussian;
use nalgebra::{Matrix3, Vector3};
use rustc_hash::FxHashMap;

use crate::particles::{Particles, wrap};

tuning! {
    struct ClusterParams {
        /// The side of a bin is Nav2's, so that its `pf_err` gives the same numbers of particles, m.
        bin_side: f64 = 0.5,
        /// Likewise the number of bins in a full turn.
        bin_headings: i32 = 36,
        /// A particle with less than this share of the mean weight is in no bin. Otherwise a trail of dead particles
        /// would join all clusters into one.
        negligible: f32 = 0.01,
    }
}

type Key = [i32; 3];

pub(crate) struct Histogram {
    by_key: FxHashMap<Key, u32>,
    /// Each bin's key and weight, in the order of first use.
    bins: Vec<(Key, f32)>,
    /// Each particle's bin, or `u32::MAX`.
    bin_of: Vec<u32>,
}

impl Histogram {
    pub(crate) fn new(particles: &Particles, resolution: f64) -> Self {
        let (scale, least) = ((resolution / PARAMS.bin_side) as f32, PARAMS.negligible / particles.len() as f32);
        let (mut by_key, mut bins) = (FxHashMap::<Key, u32>::default(), Vec::new());
        let bin_of = (0..particles.len()).map(|index| {
            if particles.weight[index] < least {
                return u32::MAX;
            }
            let heading =
                ((particles.yaw[index] + PI) * (PARAMS.bin_headings as f32 / TAU)) as i32 % PARAMS.bin_headings;
            let key = [(particles.x[index] * scale) as i32, (particles.y[index] * scale) as i32, heading];
            let bin = *by_key.entry(key).or_insert_with(|| {
                bins.push((key, 0.0));
                bins.len() as u32 - 1
            });
            bins[bin as usize].1 += particles.weight[index];
            bin
        });
        Self { bin_of: bin_of.collect(), by_key, bins }
    }

    /// How many bins a low-variance draw of `count` particles is expected to occupy.
    pub(crate) fn expected_bins(&self, count: usize) -> f64 {
        self.bins.iter().map(|&(_, weight)| (f64::from(weight) * count as f64).min(1.0)).sum()
    }

    /// The mean and covariance of the heaviest group of touching bins.
    pub(crate) fn best_cluster(&self, particles: &Particles, frame: &GridFrame) -> Option<PoseGaussian> {
        let (cluster_of, best) = self.heaviest_cluster()?;
        let mut members =
            (0..particles.len()).filter(|&i| cluster_of.get(self.bin_of[i] as usize) == Some(&best)).peekable();
        // Moments are taken about one member, which keeps their precision and unwraps the heading.
        let first = *members.peek()?;
        let (mut total, mut sum, mut squares) = (0.0, Vector3::zeros(), Matrix3::zeros());
        for index in members {
            let [x, y, yaw] = [&particles.x, &particles.y, &particles.yaw].map(|values| values[index] - values[first]);
            let (offset, weight) = (Vector3::new(x, y, wrap(yaw)).cast::<f64>(), f64::from(particles.weight[index]));
            total += weight;
            sum += offset * weight;
            squares += offset * offset.transpose() * weight;
        }
        let mut to_world = nalgebra::Rotation2::new(frame.origin.yaw).to_homogeneous() * frame.resolution;
        to_world[(2, 2)] = 1.0;
        let (offset, about) = (to_world * sum / total, particles.pose(first, frame));
        Some(PoseGaussian {
            mean: Pose::new(about.x + offset.x, about.y + offset.y, wrap_angle(about.yaw + offset.z)),
            covariance: to_world * squares * to_world.transpose() / total - offset * offset.transpose(),
        })
    }

    /// Each bin's cluster, named by its first bin, and the heaviest of them.
    fn heaviest_cluster(&self) -> Option<(Vec<usize>, usize)> {
        let (mut cluster_of, mut heaviest) = (vec![usize::MAX; self.bins.len()], None::<(usize, f32)>);
        for seed in 0..self.bins.len() {
            if cluster_of[seed] != usize::MAX {
                continue;
            }
            cluster_of[seed] = seed;
            let (mut open, mut total) = (vec![seed], 0.0);
            while let Some(([x, y, heading], weight)) = open.pop().map(|bin| self.bins[bin]) {
                total += weight;
                for step in 0..27 {
                    let turned = (heading + step / 9 - 1).rem_euclid(PARAMS.bin_headings);
                    let key = [x.saturating_add(step % 3 - 1), y.saturating_add(step / 3 % 3 - 1), turned];
                    if let Some(bin) = self.by_key.get(&key).map(|&bin| bin as usize)
                        && cluster_of[bin] == usize::MAX
                    {
                        cluster_of[bin] = seed;
                        open.push(bin);
                    }
                }
            }
            if heaviest.is_none_or(|(_, weight)| total > weight) {
                heaviest = Some((seed, total));
            }
        }
        heaviest.map(|(cluster, _)| (cluster_of, cluster))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_estimate_is_the_heavier_cluster_even_across_the_half_turn() {
        let frame = GridFrame { width: 500, height: 500, resolution: 0.05, origin: Pose::new(-3.0, -9.0, 0.3) };
        let poses = [Pose::new(1.0, 1.0, 3.1), Pose::new(1.2, 1.0, -3.1), Pose::new(8.0, 8.0, 0.0)];
        let mut particles = Particles { weight: vec![0.3, 0.3, 0.4], ..Particles::uniform(3) };
        poses.iter().enumerate().for_each(|(index, &pose)| particles.set_pose(index, pose, &frame));
        let best = Histogram::new(&particles, 0.05).best_cluster(&particles, &frame).unwrap();
        assert!(best.offset(Pose::new(1.1, 1.0, std::f64::consts::PI)).norm() < 1e-4, "{}", best.mean);
        assert!((best.covariance[(0, 0)] - 0.01).abs() < 1e-4 && best.covariance[(1, 1)].abs() < 1e-6);
    }
}
