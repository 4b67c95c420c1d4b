//! A histogram of the particles, for KLD sampling and for finding their clusters.

use std::f32::consts::{PI, TAU};

use ferronav_geometry::{GridFrame, Pose, tuning, wrap_angle};
use ferronav_matching::PoseGaussian;
use nalgebra::{Matrix3, Vector3};
use rustc_hash::FxHashMap;

use crate::mcl::particles::{Particles, wrap};
use crate::weighted::Cluster;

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

pub(crate) struct Clusters {
    /// Heaviest first.
    pub(crate) all: Vec<Cluster>,
    /// Each bin's weight and cluster.
    bins: Vec<(f32, usize)>,
    /// Each particle's bin, or `u32::MAX`.
    bin_of: Vec<u32>,
}

/// Sums about one member of a cluster, which keeps their precision and unwraps the heading.
#[derive(Clone, Default)]
struct Moments {
    about: Option<usize>,
    total: f64,
    sum: Vector3<f64>,
    squares: Matrix3<f64>,
}

impl Clusters {
    pub(crate) fn new(particles: &Particles, frame: &GridFrame) -> Self {
        let (scale, least) = ((frame.resolution / PARAMS.bin_side) as f32, PARAMS.negligible / particles.len() as f32);
        let (mut by_key, mut keys, mut weights) = (FxHashMap::<Key, u32>::default(), Vec::new(), Vec::new());
        let bin_of = (0..particles.len()).map(|index| {
            if particles.weight[index] < least {
                return u32::MAX;
            }
            let heading =
                ((particles.yaw[index] + PI) * (PARAMS.bin_headings as f32 / TAU)) as i32 % PARAMS.bin_headings;
            let key = [(particles.x[index] * scale) as i32, (particles.y[index] * scale) as i32, heading];
            let bin = *by_key.entry(key).or_insert_with(|| {
                keys.push(key);
                weights.push(0.0);
                keys.len() as u32 - 1
            });
            weights[bin as usize] += particles.weight[index];
            bin
        });
        let bin_of: Vec<u32> = bin_of.collect();
        let (groups, count) = touching(&keys, &by_key);
        let mut moments = vec![Moments::default(); count];
        for (index, &bin) in bin_of.iter().enumerate().filter(|(_, bin)| **bin != u32::MAX) {
            moments[groups[bin as usize]].add(particles, index);
        }
        let mut order = Vec::from_iter(0..count);
        order.sort_by(|&a, &b| moments[b].total.total_cmp(&moments[a].total));
        let mut ranks = vec![0; count];
        order.iter().enumerate().for_each(|(rank, &group)| ranks[group] = rank);
        Self {
            all: order.iter().map(|&group| moments[group].cluster(particles, frame)).collect(),
            bins: weights.into_iter().zip(groups.iter().map(|&group| ranks[group])).collect(),
            bin_of,
        }
    }

    /// The place among [`Self::all`] of a particle's cluster, unless its weight is negligible.
    pub(super) fn of(&self, particle: usize) -> Option<usize> {
        self.bins.get(self.bin_of[particle] as usize).map(|&(_, cluster)| cluster)
    }

    /// How many bins a low-variance draw of `count` particles is expected to occupy.
    pub(super) fn expected_bins(&self, count: usize) -> f64 {
        self.bins.iter().map(|&(weight, _)| (f64::from(weight) * count as f64).min(1.0)).sum()
    }
}

impl Moments {
    fn add(&mut self, particles: &Particles, index: usize) {
        let first = *self.about.get_or_insert(index);
        let [x, y, yaw] = [&particles.x, &particles.y, &particles.yaw].map(|values| values[index] - values[first]);
        let (offset, weight) = (Vector3::new(x, y, wrap(yaw)).cast::<f64>(), f64::from(particles.weight[index]));
        self.total += weight;
        self.sum += offset * weight;
        self.squares += offset * offset.transpose() * weight;
    }

    fn cluster(&self, particles: &Particles, frame: &GridFrame) -> Cluster {
        let mut to_world = nalgebra::Rotation2::new(frame.origin.yaw).to_homogeneous() * frame.resolution;
        to_world[(2, 2)] = 1.0;
        let (offset, about) = (to_world * self.sum / self.total, particles.pose(self.about.unwrap_or(0), frame));
        let pose = PoseGaussian {
            mean: Pose::new(about.x + offset.x, about.y + offset.y, wrap_angle(about.yaw + offset.z)),
            covariance: to_world * self.squares * to_world.transpose() / self.total - offset * offset.transpose(),
        };
        Cluster { pose, weight: self.total }
    }
}

/// Each bin's group of touching bins, and how many groups there are.
fn touching(keys: &[Key], by_key: &FxHashMap<Key, u32>) -> (Vec<usize>, usize) {
    let (mut groups, mut count) = (vec![usize::MAX; keys.len()], 0);
    for seed in 0..keys.len() {
        if groups[seed] != usize::MAX {
            continue;
        }
        groups[seed] = count;
        let mut open = vec![seed];
        while let Some([x, y, heading]) = open.pop().map(|bin| keys[bin]) {
            for step in 0..27 {
                let turned = (heading + step / 9 - 1).rem_euclid(PARAMS.bin_headings);
                let key = [x.saturating_add(step % 3 - 1), y.saturating_add(step / 3 % 3 - 1), turned];
                if let Some(bin) = by_key.get(&key).map(|&bin| bin as usize)
                    && groups[bin] == usize::MAX
                {
                    groups[bin] = count;
                    open.push(bin);
                }
            }
        }
        count += 1;
    }
    (groups, count)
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
        let best = Clusters::new(&particles, &frame).all[0].pose;
        assert!(best.offset(Pose::new(1.1, 1.0, std::f64::consts::PI)).norm() < 1e-4, "{}", best.mean);
        assert!((best.covariance[(0, 0)] - 0.01).abs() < 1e-4 && best.covariance[(1, 1)].abs() < 1e-6);
    }
}
