//! The exact Euclidean distance transform.

use crate::Grid;

/// For each cell, the squared distance in cells to the nearest one that passes `is_source`, or
/// `reach`² if that is less. Time grows with the cells times `reach`, in loops that vectorise.
pub fn squared_distances<T: Copy>(grid: &Grid<T>, reach: u8, is_source: impl Fn(T) -> bool) -> Grid<u16> {
    let (width, reach) = (grid.frame().width.max(1), u16::from(reach));
    let mut distances = grid.map(|value| if is_source(value) { 0 } else { reach });

    // The distance within each column: one sweep up and one down.
    let sweep = |rows: &mut dyn Iterator<Item = &mut [u16]>| {
        rows.reduce(|before, row| {
            row.iter_mut().zip(&*before).for_each(|(d, before)| *d = (*d).min(before + 1));
            row
        });
    };
    sweep(&mut distances.cells_mut().chunks_mut(width));
    sweep(&mut distances.cells_mut().chunks_mut(width).rev());

    // The nearest source is the best over the columns within reach. A block of cells stops
    // looking once the sideways step alone is longer than all that it has found.
    const BLOCK: usize = 32;
    let margin = usize::from(reach);
    let mut padded = vec![reach * reach; width + 2 * margin + BLOCK];
    for row in distances.cells_mut().chunks_mut(width) {
        padded[margin..].iter_mut().zip(&*row).for_each(|(squared, d)| *squared = d * d);
        for (block, start) in row.chunks_mut(BLOCK).zip((margin..).step_by(BLOCK)) {
            let mut best = [0; BLOCK];
            best.copy_from_slice(&padded[start..start + BLOCK]);
            for step in 1..margin {
                let squared = (step * step) as u16;
                if step % 4 == 1 && best.iter().fold(true, |done, &d| done & (d <= squared)) {
                    break;
                }
                let (left, right) = (&padded[start - step..][..BLOCK], &padded[start + step..][..BLOCK]);
                for i in 0..BLOCK {
                    best[i] = best[i].min(left[i].min(right[i]).saturating_add(squared));
                }
            }
            block.copy_from_slice(&best[..block.len()]);
        }
    }
    distances
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, sample::Index};

    use super::*;
    use crate::{GridFrame, Pose};

    proptest! {
        #[test]
        fn agrees_with_brute_force(
            (width, height) in (1..90usize, 1..30usize),
            sources in vec(any::<Index>(), 0..40),
            reach: u8,
        ) {
            let frame = GridFrame { width, height, resolution: 1.0, origin: Pose::default() };
            let mut grid = Grid::filled(frame, false);
            let sources: Vec<usize> = sources.iter().map(|source| source.index(width * height)).collect();
            sources.iter().for_each(|&index| grid[index] = true);
            for (index, &found) in squared_distances(&grid, reach, |s| s).cells().iter().enumerate() {
                let (cell, sources) = (frame.cell(index), sources.iter().map(|&source| frame.cell(source)));
                let distances = sources.map(|s| (s.x - cell.x).pow(2) + (s.y - cell.y).pow(2));
                prop_assert_eq!(i32::from(found), distances.fold(i32::from(reach).pow(2), i32::min));
            }
        }
    }
}
