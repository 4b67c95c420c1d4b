//! Finding the cells whose cost has changed since the last search.

use ferronav_costmap::{Edition, internal::Tables};
use ferronav_geometry::Grid;

use crate::CostGrid;

/// A copy of a costmap's classes, with the edition of each row.
#[derive(Clone, Debug, Default)]
pub(crate) struct Snapshot(Option<(Grid<u8>, Vec<Edition>)>);

impl Snapshot {
    /// Catches up with `grid`. Returns the places in its tables that have changed, or `None` if it is another grid.
    pub(crate) fn update(&mut self, grid: &CostGrid) -> Option<Vec<usize>> {
        let (fresh, width) = (grid.classes(), grid.classes().frame().width);
        let Some((classes, editions)) = self.0.as_mut().filter(|(classes, _)| classes.frame() == fresh.frame()) else {
            self.0 = Some((fresh.clone(), grid.editions().into()));
            return None;
        };
        let mut changed = Vec::new();
        for (row, (known, &edition)) in editions.iter_mut().zip(grid.editions()).enumerate() {
            let span = row * width..(row + 1) * width;
            if std::mem::replace(known, edition) != edition
                && classes.cells()[span.clone()] != fresh.cells()[span.clone()]
            {
                changed.extend(span.clone().filter(|&index| classes[index] != fresh[index]));
                classes.cells_mut()[span.clone()].copy_from_slice(&fresh.cells()[span]);
            }
        }
        Some(changed)
    }
}
