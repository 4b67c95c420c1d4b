//! The sparse linear system of one Gauss-Newton step, in blocks of one pose.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, MatMut, Par, Side};
use nalgebra::{Matrix3, Vector3};

/// Every step must add to the same blocks, because their pattern is analysed only once.
pub(super) struct NormalEquations {
    /// The upper triangle.
    hessian: Vec<Triplet<usize, usize, f64>>,
    gradient: Vec<f64>,
    pattern: Option<SymbolicCholesky<usize>>,
}

impl NormalEquations {
    pub(super) fn new(poses: usize) -> Self {
        Self { hessian: Vec::new(), gradient: vec![0.0; 3 * poses], pattern: None }
    }

    pub(super) fn add_to_hessian(&mut self, row: usize, column: usize, block: Matrix3<f64>) {
        let entry = |(index, &value)| Triplet::new(3 * row + index % 3, 3 * column + index / 3, value);
        self.hessian.extend(block.iter().enumerate().map(entry).filter(|entry| entry.row <= entry.col));
    }

    pub(super) fn add_to_gradient(&mut self, row: usize, block: Vector3<f64>) {
        self.gradient[3 * row..].iter_mut().zip(&block).for_each(|(sum, value)| *sum += value);
    }

    /// Each pose's step, if all are finite. The system is left empty for the next step.
    pub(super) fn solve(&mut self) -> Option<Vec<Vector3<f64>>> {
        let size = self.gradient.len();
        let mut solution = std::mem::replace(&mut self.gradient, vec![0.0; size]);
        let hessian = SparseColMat::try_new_from_triplets(size, size, &std::mem::take(&mut self.hessian)).ok()?;
        if self.pattern.is_none() {
            // The supernodal method picks its SIMD by the processor, so a replay would differ between machines.
            let params = CholeskySymbolicParams {
                supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SIMPLICIAL,
                ..Default::default()
            };
            self.pattern =
                factorize_symbolic_cholesky(hessian.symbolic(), Side::Upper, SymmetricOrdering::Amd, params).ok();
        }
        let pattern = self.pattern.as_ref()?;
        let needs = pattern.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let mut memory = MemBuffer::new(needs.or(pattern.solve_in_place_scratch::<f64>(1, Par::Seq)));
        let (mut values, stack) = (vec![0.0; pattern.len_val()], MemStack::new(&mut memory));
        let (exact, usual) = Default::default();
        let factors =
            pattern.factorize_numeric_llt(&mut values, hessian.as_ref(), Side::Upper, exact, Par::Seq, stack, usual);
        let column = MatMut::from_column_major_slice_mut(&mut solution, size, 1);
        factors.ok()?.solve_in_place_with_conj(Conj::No, column, Par::Seq, stack);
        let steps = solution.chunks_exact(3).map(Vector3::from_column_slice);
        solution.iter().all(|value| value.is_finite()).then(|| steps.collect())
    }
}
