//! Robust nonlinear least squares for a few parameters, by Levenberg and Marquardt's method.

use ferronav_geometry::tuning;
use nalgebra::{DMatrix, DVector};

use crate::Estimate;

tuning! {
    struct SolverParams {
        /// A residual of this many standard deviations has half its weight, by Cauchy's kernel.
        kernel: f64 = 3.0,
        /// Slopes are taken over this share of a parameter's prior standard deviation, to either side.
        probe: f64 = 0.01,
        /// The most rounds.
        rounds: usize = 40,
    }
}

pub(crate) struct Solution {
    pub(crate) values: Vec<f64>,
    pub(crate) covariance: DMatrix<f64>,
    pub(crate) cost: f64,
}

impl Solution {
    pub(crate) fn estimate(&self, index: usize) -> Estimate {
        Estimate { value: self.values[index], sigma: self.covariance[(index, index)].sqrt() }
    }
}

/// The likeliest parameters, from `start`. `residuals` are in standard deviations. The wide `prior` only keeps a
/// parameter of which they say nothing in its place, with the prior's uncertainty.
pub(crate) fn solve(start: &[f64], prior: &[Estimate], residuals: impl Fn(&[f64]) -> Vec<f64>) -> Solution {
    // In units of the prior, all parameters are of one size.
    let values =
        |x: &DVector<f64>| -> Vec<f64> { prior.iter().zip(x).map(|(it, x)| it.value + it.sigma * x).collect() };
    let at = |x: &DVector<f64>| DVector::from_vec(residuals(&values(x)));
    let kernel = PARAMS.kernel * PARAMS.kernel;
    let cost = |x: &DVector<f64>| {
        at(x).iter().map(|miss| kernel * (miss * miss / kernel).ln_1p()).sum::<f64>() + x.norm_squared()
    };
    let mut x =
        DVector::from_iterator(prior.len(), prior.iter().zip(start).map(|(it, start)| (start - it.value) / it.sigma));
    let (identity, mut least, mut damping) = (DMatrix::identity(prior.len(), prior.len()), cost(&x), 1e-3);
    let mut hessian = identity.clone();
    for _ in 0..PARAMS.rounds {
        let misses = at(&x);
        let roots = misses.map(|miss| (1.0 + miss * miss / kernel).sqrt().recip());
        let slopes = identity
            .column_iter()
            .map(|way| (at(&(&x + way * PARAMS.probe)) - at(&(&x - way * PARAMS.probe))).component_mul(&roots));
        let jacobian = DMatrix::from_columns(&slopes.collect::<Vec<_>>()) / (2.0 * PARAMS.probe);
        hessian = jacobian.tr_mul(&jacobian) + &identity;
        let gradient = jacobian.tr_mul(&misses.component_mul(&roots)) + &x;
        let better = (0..12).find_map(|_| {
            damping *= 4.0;
            let next =
                &x - (&hessian + DMatrix::from_diagonal(&hessian.diagonal()) * damping).cholesky()?.solve(&gradient);
            Some((cost(&next), next)).filter(|(cost, _)| *cost < least)
        });
        let Some((cost, next)) = better else { break };
        let gained = least - cost;
        (least, x, damping) = (cost, next, damping / 16.0);
        if gained < 1e-4 {
            break;
        }
    }
    let scales = DMatrix::from_diagonal(&DVector::from_iterator(prior.len(), prior.iter().map(|it| it.sigma)));
    let covariance = &scales * hessian.try_inverse().unwrap_or(identity) * &scales;
    Solution { values: values(&x), covariance, cost: least }
}

/// The same for residuals of one unknown size, which is estimated with it and is at least `least`. Neighbours that err
/// together count for less.
pub(crate) fn solve_scaled(
    start: &[f64],
    prior: &[Estimate],
    least: f64,
    residuals: impl Fn(&[f64]) -> Vec<f64>,
) -> Solution {
    let solve_from = |values: &[f64]| {
        let mut sizes: Vec<f64> = residuals(values).into_iter().map(f64::abs).collect();
        sizes.sort_by(f64::total_cmp);
        // Nine tenths of a Gaussian lie within 1.645 of its standard deviations.
        let sigma = sizes.get(sizes.len() * 9 / 10).map_or(least, |size| least.max(size / 1.645));
        let scaled = |values: &[f64]| -> Vec<f64> { residuals(values).into_iter().map(|miss| miss / sigma).collect() };
        let mut solution = solve(values, prior, scaled);
        let misses: Vec<f64> =
            scaled(&solution.values).into_iter().map(|miss| miss.clamp(-PARAMS.kernel, PARAMS.kernel)).collect();
        let products = |lag: usize| misses.iter().zip(misses.iter().skip(lag)).map(|(a, b)| a * b).sum::<f64>();
        let shared = (products(1) / products(0).max(1e-12)).clamp(0.0, 0.9);
        solution.covariance *= (1.0 + shared) / (1.0 - shared);
        solution.cost += 2.0 * sizes.len() as f64 * sigma.ln();
        solution
    };
    solve_from(&solve_from(&solve_from(start).values).values)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_and_its_uncertainty_come_out_as_in_the_textbook_despite_an_outlier() {
        let points: Vec<(f64, f64)> =
            (-10..=10).map(|x| (f64::from(x), if x == 0 { 99.0 } else { 2.0 + 0.5 * f64::from(x) })).collect();
        let prior = [Estimate { value: 0.0, sigma: 100.0 }; 3];
        let line = solve(&[0.0; 3], &prior, |it| points.iter().map(|(x, y)| (y - it[0] - it[1] * x) / 0.1).collect());
        let [intercept, slope, idle] = [0, 1, 2].map(|index| line.estimate(index));
        assert!((intercept.value - 2.0).abs() < 1e-3 && (slope.value - 0.5).abs() < 1e-4);
        assert!(
            (intercept.sigma - 0.1 / 20f64.sqrt()).abs() < 1e-4 && (slope.sigma - 0.1 / 770f64.sqrt()).abs() < 1e-5
        );
        assert_eq!(idle, prior[2]);
    }
}
