//! The information form of the update, in which a reading is simply added.
//!
//! This is the extended information filter of Thrun, Burgard and Fox, *Probabilistic Robotics*, 2005, section 3.5. Like
//! theirs, it goes back to the mean and the covariance for each prediction. Some of our states are known exactly, and
//! would have infinite information. So ours works in coordinates in which the prediction has unit covariance, and
//! keeps the information matrix as its Cholesky factor.

use nalgebra::{Matrix3, SMatrix, Vector3};

use crate::models::{SIZE, Square, State};

/// A reading without any noise gets this variance, as its information must be finite too.
const EXACT: f64 = 1e-14;

/// The shift of the mean and the new covariance after a reading, which is given by its Jacobian, its innovation and
/// its noise. The `held` states keep their mean, and their covariance among themselves.
pub(crate) fn update(
    covariance: &Square,
    (jacobian, innovation, noise): (SMatrix<f64, 3, SIZE>, Vector3<f64>, Matrix3<f64>),
    held: [bool; SIZE],
) -> Option<(State, Square)> {
    let root = square_root(covariance);
    let whitening = noise.cholesky().or_else(|| (noise + Matrix3::identity() * EXACT).cholesky())?.unpack();
    let (rows, misses) =
        (whitening.solve_lower_triangular(&(jacobian * root))?, whitening.solve_lower_triangular(&innovation)?);
    // Ω = I + HᵀQ⁻¹H, and ξ = HᵀQ⁻¹(z − h(μ)).
    let mut matrix = Square::identity().cholesky()?;
    rows.row_iter().for_each(|row| matrix.rank_one_update(&row.transpose(), 1.0));
    let vector = rows.transpose() * misses;

    let spread = matrix.l_dirty().solve_lower_triangular(&root.transpose())?;
    let (shift, after) = (root * matrix.solve(&vector), spread.transpose() * spread);
    Some((
        State::from_fn(|row, _| if held[row] { 0.0 } else { shift[row] }),
        Square::from_fn(
            |row, column| if held[row] && held[column] { covariance[(row, column)] } else { after[(row, column)] },
        ),
    ))
}

/// A Cholesky factor that allows the zero variances that the state has after reanchoring.
pub(crate) fn square_root(covariance: &Square) -> Square {
    let (mut rest, mut root) = (*covariance, Square::zeros());
    for index in 0..SIZE {
        let pivot = rest[(index, index)];
        if pivot > 1e-12 * covariance[(index, index)].abs() + 1e-30 {
            let column = rest.column(index) / pivot.sqrt();
            rest -= column * column.transpose();
            root.set_column(index, &column);
        }
    }
    root
}
