//! A distribution over cells of position and heading, of which only those with any probability are kept.

use std::f64::consts::TAU;

use ferronav_geometry::{Pose, tuning, wrap_angle};
use ferronav_matching::PoseGaussian;
use rustc_hash::FxHashMap;

tuning! {
    struct CellParams {
        /// The side of a cell, m.
        side: f64 = 0.07,
        /// A Gaussian is followed out to this many standard deviations.
        tails: f64 = 3.0,
    }
}

/// How many cells there are to a full turn.
const HEADINGS: usize = 180;
/// A Gaussian is sampled at no more than this many places to either side, which bounds the work for a wide one.
const MAX_TAPS: f64 = 45.0;
/// Only the likeliest cells are kept beyond this many.
const MAX_CELLS: usize = 60_000;

type Key = [i32; 3];

/// A hash map would give its cells in an order that depends on the machine, and sums with it.
#[derive(Clone, Debug, Default)]
pub(super) struct Cells(Vec<(Key, f64)>);

/// Cells that are being summed up.
#[derive(Default)]
struct Sums {
    cells: Vec<(Key, f64)>,
    places: FxHashMap<Key, u32>,
}

impl Cells {
    /// The cells of a Gaussian.
    pub(super) fn of(gaussian: &PoseGaussian) -> Self {
        let root = gaussian.covariance.cholesky().map_or_else(
            || nalgebra::Matrix3::from_diagonal(&gaussian.covariance.diagonal().map(f64::sqrt)),
            |it| it.unpack(),
        );
        let mut sums = Sums::default();
        sums.add(gaussian.mean, 1.0);
        root.column_iter().fold(Self(sums.cells), |cells, axis| {
            let width = (axis.xy().norm() / PARAMS.side).max(axis.z.abs() / Self::TURN);
            cells
                .spread(width, |pose, by| Pose::new(pose.x + by * axis.x, pose.y + by * axis.y, pose.yaw + by * axis.z))
        })
    }

    /// The angle of a cell, rad.
    const TURN: f64 = TAU / HEADINGS as f64;

    /// After a turn by `angle`, with a Gaussian error.
    pub(super) fn turned(&self, angle: f64, sigma: f64) -> Self {
        // This is the widest of the convolutions, so each place sums all of its headings in one row.
        let mut from_zero = Sums::default();
        from_zero.add(Pose::default(), 1.0);
        let kernel =
            Self(from_zero.cells).spread(sigma / Self::TURN, |_, by| Pose::new(0.0, 0.0, angle + by * sigma)).0;
        let (mut rows, mut places) = (Vec::new(), FxHashMap::default());
        for &([x, y, yaw], mass) in &self.0 {
            let place = *places.entry([x, y]).or_insert_with(|| {
                rows.push(([x, y], [0.0; 2 * HEADINGS]));
                rows.len() - 1
            });
            kernel.iter().for_each(|&([.., turn], share)| rows[place].1[(yaw + turn) as usize] += mass * share);
        }
        let cells = rows.iter().flat_map(|&([x, y], ref row)| {
            (0..HEADINGS).map(move |yaw| ([x, y, yaw as i32], row[yaw] + row[yaw + HEADINGS]))
        });
        Self(cells.filter(|cell| cell.1 > 0.0).collect())
    }

    /// After a move by `length` at this `bearing` from the heading, with a Gaussian error.
    pub(super) fn moved(&self, bearing: f64, length: f64, sigma: f64) -> Self {
        self.spread(sigma / PARAMS.side, |pose, by| {
            let ((sin, cos), length) = ((pose.yaw + bearing).sin_cos(), length + by * sigma);
            Pose::new(pose.x + length * cos, pose.y + length * sin, pose.yaw)
        })
    }

    /// Adds `other`, which is this many times as likely.
    pub(super) fn add(&mut self, other: &Self, odds: f64) {
        let mut sums = Sums::default();
        self.0.iter().for_each(|&(key, mass)| sums.add_to(key, mass));
        other.0.iter().for_each(|&(key, mass)| sums.add_to(key, odds * mass));
        self.0 = sums.cells;
    }

    /// Multiplies each cell by the exponential of its entry.
    pub(super) fn weigh(&mut self, log_likelihoods: &[f32]) {
        let best = log_likelihoods.iter().copied().fold(f32::MIN, f32::max);
        self.0
            .iter_mut()
            .zip(log_likelihoods)
            .for_each(|((_, mass), own)| *mass *= f64::from(own - best).max(-200.0).exp());
    }

    /// Drops the cells with less than this `share` of the likeliest one's probability, and makes the sum one.
    pub(super) fn prune(&mut self, share: f64) {
        let least = share * self.0.iter().map(|cell| cell.1).fold(0.0, f64::max);
        self.0.retain(|&(_, mass)| mass > least);
        if self.0.len() > MAX_CELLS {
            self.0.select_nth_unstable_by(MAX_CELLS, |a, b| b.1.total_cmp(&a.1));
            self.0.truncate(MAX_CELLS);
        }
        let total: f64 = self.0.iter().map(|cell| cell.1).sum();
        self.0.iter_mut().for_each(|(_, mass)| *mass /= total);
    }

    /// The middle of each cell, and its probability.
    pub(super) fn poses(&self) -> impl ExactSizeIterator<Item = (Pose, f64)> {
        let middle = |[x, y, yaw]: [f64; 3]| Pose::new(x * PARAMS.side, y * PARAMS.side, wrap_angle(yaw * Self::TURN));
        self.0.iter().map(move |&(key, mass)| (middle(key.map(f64::from)), mass))
    }

    /// The convolution with a Gaussian that is `width` cells wide. `motion` moves a pose by so many standard deviations.
    fn spread(&self, width: f64, motion: impl Fn(Pose, f64) -> Pose) -> Self {
        let reach = (PARAMS.tails * width).ceil().min(MAX_TAPS);
        // Fewer than two to either side would not have the Gaussian's variance.
        let reach = if width > 0.1 { reach.max(2.0) } else { 0.0 };
        let offsets = (-reach as i32..=reach as i32).map(|tap| PARAMS.tails * f64::from(tap) / reach.max(1.0));
        let taps: Vec<(f64, f64)> = offsets.map(|by| (by, (-0.5 * by * by).exp())).collect();
        let (total, mut sums) = (taps.iter().map(|tap| tap.1).sum::<f64>(), Sums::default());
        for (pose, mass) in self.poses() {
            taps.iter().for_each(|&(by, weight)| sums.add(motion(pose, by), mass * weight / total));
        }
        Self(sums.cells)
    }
}

impl Sums {
    /// Shares `mass` among the cells round `pose`, so that their mean is there.
    fn add(&mut self, pose: Pose, mass: f64) {
        let [xs, ys, yaws] = [pose.x / PARAMS.side, pose.y / PARAMS.side, pose.yaw / Cells::TURN].map(|place| {
            let low = (place + 1e-6).floor().clamp(-1e9, 1e9);
            [(low as i32, 1.0 - (place - low)), (low as i32 + 1, place - low)].into_iter().filter(|side| side.1 > 1e-5)
        });
        for (x, by_x) in xs {
            for (y, by_y) in ys.clone() {
                yaws.clone().for_each(|(yaw, by_yaw)| {
                    self.add_to([x, y, yaw.rem_euclid(HEADINGS as i32)], mass * by_x * by_y * by_yaw)
                });
            }
        }
    }

    fn add_to(&mut self, key: Key, mass: f64) {
        let place = *self.places.entry(key).or_insert_with(|| {
            self.cells.push((key, 0.0));
            self.cells.len() as u32 - 1
        });
        self.cells[place as usize].1 += mass;
    }
}
