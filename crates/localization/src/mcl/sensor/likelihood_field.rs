//! The likelihood field: a beam is as likely as its end is close to an obstacle.
//!
//! The model is that of Thrun, Burgard and Fox, *Probabilistic Robotics*, 2005, section 6.4 and table 6.3. Ours looks
//! the logarithms up in a table of bytes. It multiplies the beams' likelihoods as the book does, where Nav2 adds their
//! cubes.

use ferronav_geometry::{Grid, Point, Scan};
use ferronav_matching::{DistanceField, subsample};

use crate::mcl::particles::{Particles, ROUNDING, sin_cos};
use crate::{Instructions, SensorParams};

/// Random readings are spread over this range, m. A fixed one lets the table serve every laser.
const RANDOM_RANGE: f64 = 10.0;
/// Particles that go through the beams together. Neighbours read the same cache lines.
const LANES: usize = 32;

/// Each cell's negative log-likelihood in one byte, which keeps a building in the cache.
#[derive(Clone, Debug)]
pub(crate) struct LikelihoodField {
    costs: Grid<u8>,
    log_likelihood_per_cost: f32,
}

/// A particle's position less half a cell, so that rounding finds the cell, and its heading.
#[derive(Clone, Copy)]
struct Placed {
    x: f32,
    y: f32,
    sin: f32,
    cos: f32,
}

impl LikelihoodField {
    pub(crate) fn new(field: &DistanceField, params: &SensorParams) -> Self {
        let log_likelihood = |distance: f64| {
            let hit = (-0.5 * (distance.min(params.max_distance) / params.sigma_hit).powi(2)).exp();
            (params.z_hit * hit + params.z_rand / RANDOM_RANGE + 1e-6).ln()
        };
        let (best, worst) = (log_likelihood(0.0), log_likelihood(f64::INFINITY));
        let step = (worst - best).min(-1e-9) / 255.0;
        let mut costs = field.tabulate(|distance| ((log_likelihood(distance) - best) / step).round() as u8);
        // Ends beyond the grid are clamped to its edge, which must therefore fit nothing.
        let (width, height) = (costs.frame().width, costs.frame().height);
        for (y, row) in costs.cells_mut().chunks_mut(width).enumerate() {
            (row[0], row[width - 1]) = (u8::MAX, u8::MAX);
            if y == 0 || y == height - 1 {
                row.fill(u8::MAX);
            }
        }
        Self { costs, log_likelihood_per_cost: step as f32 }
    }

    /// Each particle's log-likelihood, and the number of beams used.
    pub(crate) fn weigh(
        &self,
        particles: &Particles,
        scan: &Scan,
        max_beams: usize,
        instructions: Instructions,
    ) -> (Vec<f32>, usize) {
        let hits: Vec<Point> = scan.hits().collect();
        let in_cells = subsample(&hits, max_beams).map(|hit| hit / self.costs.frame().resolution);
        let ends: Vec<[f32; 2]> = in_cells.map(|end| [end.x as f32, end.y as f32]).collect();
        let costs = match instructions {
            Instructions::Plain => self.costs_one_by_one(particles, &ends),
            Instructions::Simd => instructions.run(
                #[inline(always)]
                || self.costs_in_lanes(particles, &ends),
            ),
        };
        (costs.into_iter().map(|cost| cost as f32 * self.log_likelihood_per_cost).collect(), ends.len())
    }

    fn costs_one_by_one(&self, particles: &Particles, ends: &[[f32; 2]]) -> Vec<u32> {
        let cost = |placed| ends.iter().map(|&end| u32::from(self.costs[self.index(placed, end) as usize])).sum();
        (0..particles.len()).map(|i| cost(Placed::new(particles.x[i], particles.y[i], particles.yaw[i]))).collect()
    }

    #[inline(always)]
    fn costs_in_lanes(&self, particles: &Particles, ends: &[[f32; 2]]) -> Vec<u32> {
        let (table, mut costs) = (self.costs.cells(), Vec::with_capacity(particles.len()));
        let mut indices = vec![[0; LANES]; ends.len()];
        for start in (0..particles.len()).step_by(LANES) {
            let count = LANES.min(particles.len() - start);
            let [mut x, mut y, mut sin, mut cos] = [[0.0; LANES]; 4];
            x[..count].copy_from_slice(&particles.x[start..][..count]);
            y[..count].copy_from_slice(&particles.y[start..][..count]);
            sin[..count].copy_from_slice(&particles.yaw[start..][..count]);
            for i in 0..LANES {
                Placed { x: x[i], y: y[i], sin: sin[i], cos: cos[i] } = Placed::new(x[i], y[i], sin[i]);
            }
            for (indices, &end) in indices.iter_mut().zip(ends) {
                for i in 0..LANES {
                    indices[i] = self.index(Placed { x: x[i], y: y[i], sin: sin[i], cos: cos[i] }, end);
                }
            }
            // NEON has no gather, and AVX2's is no faster than these loads.
            for first in (0..LANES).step_by(8) {
                let mut sums = [0; 8];
                for indices in &indices {
                    for (sum, &index) in sums.iter_mut().zip(&indices[first..first + 8]) {
                        *sum += u32::from(table[index as usize]);
                    }
                }
                costs.extend(sums);
            }
        }
        costs.truncate(particles.len());
        costs
    }

    /// The cell in which a beam ends, clamped to the grid.
    #[inline(always)]
    fn index(&self, Placed { x, y, sin, cos }: Placed, [end_x, end_y]: [f32; 2]) -> u32 {
        let (width, height) = (self.costs.frame().width as u32, self.costs.frame().height as u32);
        let cell = |value: f32, count: u32| {
            // Written as comparisons, these are single instructions and turn NaN into zero.
            let (value, last) = (if value > 0.0 { value } else { 0.0 }, (count - 1).min(1 << 21) as f32);
            (if value < last { value } else { last } + ROUNDING).to_bits().wrapping_sub(ROUNDING.to_bits())
        };
        cell(y + sin * end_x + cos * end_y, height)
            .wrapping_mul(width)
            .wrapping_add(cell(x + cos * end_x - sin * end_y, width))
    }
}

impl Placed {
    #[inline(always)]
    fn new(x: f32, y: f32, yaw: f32) -> Self {
        let (sin, cos) = sin_cos(yaw);
        Self { x: x - 0.5, y: y - 0.5, sin, cos }
    }
}
