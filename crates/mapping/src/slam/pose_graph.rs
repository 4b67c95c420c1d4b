//! The pose graph: measured steps between nodes, and the poses that satisfy them best.
//!
//! The method is that of Grisetti, Kümmerle, Stachniss and Burgard, "A Tutorial on Graph-Based SLAM", 2010. Ours gives
//! loop closures Huber's weights, and removes those that the other edges contradict.

use ferronav_geometry::{Pose, tuning, wrap_angle};
use ferronav_matching::PoseGaussian;
use nalgebra::{Matrix3, Rotation2, Vector3};

use super::normal_equations::NormalEquations;

tuning! {
    struct PoseGraphParams {
        /// The most rounds of Gauss-Newton, which bounds the time for a graph that does not converge.
        max_iterations: usize = 20,
        /// Beyond this many standard deviations a closure pulls no harder, so that a false one cannot bend the map.
        huber_threshold: f64 = 2.0,
        /// A closure that still misses by this many is false.
        outlier_threshold: f64 = 9.0,
    }
}

/// A measurement of where one node is as seen from another.
#[derive(Clone, Debug, PartialEq)]
pub struct Edge {
    /// The index of the node that it is seen from.
    pub from: usize,
    /// The index of the other.
    pub to: usize,
    /// `from_from_to`.
    pub step: Pose,
    /// Of the step's x, y and yaw. It is singular where the match says nothing.
    pub information: Matrix3<f64>,
    /// Whether it comes from recognising a place, and so may be false.
    pub is_closure: bool,
}

impl Edge {
    pub(crate) fn of_travel(from: usize, to: usize, step: &PoseGaussian) -> Self {
        let information = step.covariance.try_inverse().unwrap_or_else(Matrix3::identity);
        Self { from, to, step: step.mean, information, is_closure: false }
    }

    /// Along a direction that the edge says nothing about, the spread is a metre.
    pub(super) fn as_gaussian(&self) -> PoseGaussian {
        let covariance = (self.information + Matrix3::identity()).try_inverse().unwrap_or_else(Matrix3::identity);
        PoseGaussian { mean: self.step, covariance }
    }

    fn residual(&self, poses: &[Pose]) -> Vector3<f64> {
        let step = poses[self.from].inverse() * poses[self.to];
        Vector3::new(step.x - self.step.x, step.y - self.step.y, wrap_angle(step.yaw - self.step.yaw))
    }

    /// By how many standard deviations the poses miss it.
    pub(super) fn mahalanobis_error(&self, poses: &[Pose]) -> f64 {
        let residual = self.residual(poses);
        residual.dot(&(self.information * residual)).max(0.0).sqrt()
    }
}

/// Moves all poses but the first to where the edges put them. A closure that the other edges
/// contradict is removed, and leaves no trace.
pub(super) fn optimise(poses: &mut [Pose], edges: &mut Vec<Edge>) {
    loop {
        let mut moved = poses.to_vec();
        gauss_newton(&mut moved, edges);
        let closures = edges.iter().enumerate().filter(|(_, edge)| edge.is_closure);
        let worst =
            closures.map(|(index, edge)| (edge.mahalanobis_error(&moved), index)).max_by(|a, b| a.0.total_cmp(&b.0));
        match worst.filter(|&(mahalanobis_error, _)| mahalanobis_error > PARAMS.outlier_threshold) {
            Some((_, index)) => _ = edges.remove(index),
            None => return poses.copy_from_slice(&moved),
        }
    }
}

/// Moves the last pose alone to where the edges that end at it put it.
pub(super) fn settle_last(poses: &mut [Pose], edges: &[Edge]) {
    let (mut hessian, mut gradient) = (Matrix3::identity() * 1e-6, Vector3::zeros());
    for edge in edges.iter().filter(|edge| edge.to + 1 == poses.len()) {
        let by_to = Rotation2::new(-poses[edge.from].yaw).to_homogeneous();
        hessian += by_to.transpose() * edge.information * by_to;
        gradient += by_to.transpose() * edge.information * edge.residual(poses);
    }
    let is_mild = |step: &Vector3<f64>| step.amax() < 0.1;
    if let Some((last, step)) =
        poses.last_mut().zip(hessian.try_inverse().map(|inverse| inverse * gradient).filter(is_mild))
    {
        *last = Pose::new(last.x - step.x, last.y - step.y, wrap_angle(last.yaw - step.z));
    }
}

/// Gauss-Newton, with Huber's weights on the closures.
fn gauss_newton(poses: &mut [Pose], edges: &[Edge]) {
    let mut equations = NormalEquations::new(poses.len());
    for _ in 0..PARAMS.max_iterations {
        for node in 0..poses.len() {
            // The first is held, and every other is damped just enough for a node without edges.
            equations.add_to_hessian(node, node, Matrix3::identity() * if node == 0 { 1e14 } else { 1e-6 });
        }
        for edge in edges {
            let (from, step) = (poses[edge.from], poses[edge.from].inverse() * poses[edge.to]);
            let by_to = Rotation2::new(-from.yaw).to_homogeneous();
            let mut by_from = -by_to;
            by_from.set_column(2, &Vector3::new(step.y, -step.x, -1.0));
            let weight =
                if edge.is_closure { (PARAMS.huber_threshold / edge.mahalanobis_error(poses)).min(1.0) } else { 1.0 };
            let ends = [(edge.from, by_from), (edge.to, by_to)];
            for (row, left) in ends.map(|(row, jacobian)| (row, jacobian.transpose() * edge.information * weight)) {
                equations.add_to_gradient(row, left * edge.residual(poses));
                ends.iter().for_each(|&(column, right)| equations.add_to_hessian(row, column, left * right));
            }
        }
        let Some(steps) = equations.solve() else { return };
        for (pose, step) in poses.iter_mut().zip(&steps).skip(1) {
            *pose = Pose::new(pose.x - step.x, pose.y - step.y, wrap_angle(pose.yaw - step.z));
        }
        if steps.iter().all(|step| step.amax() < 1e-3) {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two laps of a ring with steps that all turn too little, and true closures between the laps.
    fn ring() -> (Vec<Pose>, Vec<Pose>, Vec<Edge>) {
        let walk = |turn| {
            Vec::from_iter(
                std::iter::successors(Some(Pose::default()), |&at| Some(at * Pose::new(2.0, 0.0, turn))).take(40),
            )
        };
        let (turn, information) = (std::f64::consts::TAU / 20.0, Matrix3::from_diagonal(&Vector3::new(2e3, 2e3, 1e4)));
        let edge = |from, to, step, is_closure| Edge { from, to, step, information, is_closure };
        let steps = (1..40).map(|to| edge(to - 1, to, Pose::new(2.0, 0.0, turn - 0.01), false));
        let closures = (0..20).step_by(2).map(|from| edge(from, from + 20, Pose::default(), true));
        (walk(turn), walk(turn - 0.01), steps.chain(closures).collect())
    }

    fn largest_error(poses: &[Pose], truth: &[Pose]) -> f64 {
        poses.iter().zip(truth).map(|(pose, truth)| pose.distance_to(*truth)).fold(0.0, f64::max)
    }

    #[test]
    fn closures_take_out_the_drift() {
        let (truth, mut poses, mut edges) = ring();
        assert!(largest_error(&poses, &truth) > 2.0);
        optimise(&mut poses, &mut edges);
        assert!(largest_error(&poses, &truth) < 0.2, "{}", largest_error(&poses, &truth));
        assert_eq!(edges.len(), 49);
    }

    #[test]
    fn false_closures_are_removed_and_change_nothing() {
        let (_, mut clean, mut edges) = ring();
        let (mut poses, mut tainted) = (clean.clone(), edges.clone());
        tainted.extend([(3, 13), (5, 34), (8, 31)].map(|(from, to)| Edge { from, to, ..edges[45].clone() }));
        optimise(&mut clean, &mut edges);
        optimise(&mut poses, &mut tainted);
        assert_eq!(tainted, edges);
        assert!(largest_error(&poses, &clean) < 1e-3);
    }
}
