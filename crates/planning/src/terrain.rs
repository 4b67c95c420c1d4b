//! What it costs to step onto each cell.

use ferronav_geometry::{Cell, Grid, GridFrame};

/// A straight and a diagonal step on the cheapest ground. Their ratio is so near √2 that whole
/// numbers order any two paths as their true lengths do, up to thousands of steps.
pub(crate) const STRAIGHT: u32 = 2378;
pub(crate) const DIAGONAL: u32 = 3363;

/// A grid of step weights with an impassable rim, so that a search needs no edge cases.
#[derive(Clone, Debug)]
pub struct Terrain {
    /// Indices into `steps`.
    pub(crate) classes: Grid<u8>,
    /// The cost of a straight and of a diagonal step onto each class.
    pub(crate) steps: Box<[[u32; 2]; 256]>,
}

impl Terrain {
    /// The class of a cell that cannot be entered.
    pub const BLOCKED: u8 = u8::MAX;

    /// Ground of the given classes, where a step costs its length times `weight` of the class that
    /// it enters. Weights are held to 1 to 50.
    pub fn new(classes: &Grid<u8>, weight: impl Fn(u8) -> f64) -> Self {
        let GridFrame { width, height, .. } = *classes.frame();
        let cost = |class, length| (f64::from(length) * weight(class as u8).clamp(1.0, 50.0)).round() as u32;
        Self {
            classes: classes.window(Cell::new(-1, -1), width + 2, height + 2, Self::BLOCKED),
            steps: Box::new(std::array::from_fn(|class| [cost(class, STRAIGHT), cost(class, DIAGONAL)])),
        }
    }

    /// Whether a cell is on the grid and can be entered.
    pub fn is_open(&self, cell: Cell) -> bool {
        self.index(cell).is_some_and(|index| self.classes[index] != Self::BLOCKED)
    }

    /// The weight of a step onto a cell, if it is open.
    pub(crate) fn weight(&self, cell: Cell) -> Option<f64> {
        let class = self.classes[self.index(cell).filter(|_| self.is_open(cell))?];
        Some(f64::from(self.steps[usize::from(class)][0]) / f64::from(STRAIGHT))
    }

    pub(crate) fn index(&self, cell: Cell) -> Option<usize> {
        self.classes.frame().index(Cell::new(cell.x.saturating_add(1), cell.y.saturating_add(1)))
    }

    pub(crate) fn cell(&self, index: usize) -> Cell {
        self.classes.frame().cell(index).offset(-1, -1)
    }
}
