//! What it costs to step onto each cell.

use std::ops::Range;

use ferronav_geometry::{Cell, Grid, GridFrame};

use super::Edition;

/// A straight and a diagonal step on the cheapest ground. Their ratio is so near √2 that whole
/// numbers order any two paths as their true lengths do, up to thousands of steps.
pub const STRAIGHT: u32 = 2378;
/// See [`STRAIGHT`].
pub const DIAGONAL: u32 = 3363;

/// The eight moves: first the straight ones, and then each diagonal, which lies between the straight
/// move four before it and the next.
pub const MOVES: [(i32, i32); 8] = [(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)];
/// In place of a cell's moves: all are open, and all its neighbours are of its own class. No real set
/// of moves has diagonals only.
pub const PLAIN: u8 = 0xf0;

/// A grid of step weights with an impassable rim, so that a search needs no edge cases.
#[derive(Clone, Debug)]
pub struct CostGrid {
    /// Indices into `steps`.
    pub(crate) classes: Grid<u8>,
    /// For each cell, a bit for each of the [`MOVES`] that is open and cuts no corner.
    pub(crate) moves: Vec<u8>,
    /// The cost of a straight and of a diagonal step onto each class.
    pub(crate) steps: Box<[[u32; 2]; 256]>,
    /// One for each row of `classes`.
    editions: Vec<Edition>,
}

impl CostGrid {
    /// The class of a cell that cannot be entered.
    pub const BLOCKED: u8 = u8::MAX;

    /// Ground of the given classes, where a step costs its length times `weight` of the class that
    /// it enters. Weights are held to 1 to 50.
    pub fn new(classes: &Grid<u8>, weight: impl Fn(u8) -> f64) -> Self {
        let GridFrame { width, height, .. } = *classes.frame();
        let cost = |class, length| (f64::from(length) * weight(class as u8).clamp(1.0, 50.0)).round() as u32;
        let mut cost_grid = Self {
            editions: vec![Edition::fresh(); height + 2],
            moves: vec![0; (width + 2) * (height + 2)],
            classes: classes.window(Cell::new(-1, -1), width + 2, height + 2, Self::BLOCKED),
            steps: Box::new(std::array::from_fn(|class| [cost(class, STRAIGHT), cost(class, DIAGONAL)])),
        };
        cost_grid.find_moves(0..width as i32, 0..height as i32);
        cost_grid
    }

    /// Works out the moves of these cells again, after a class in or beside them has changed.
    pub(crate) fn find_moves(&mut self, columns: Range<i32>, rows: Range<i32>) {
        let (width, count) = (self.classes.frame().width, columns.len());
        let edition = Edition::fresh();
        for y in rows.filter(|_| count > 0) {
            self.editions[(y + 1) as usize] = edition;
            let first = (y + 1) as usize * width + (columns.start + 1) as usize;
            let shifted = |(x, y): (i32, i32)| {
                &self.classes.cells()[first.wrapping_add_signed(y as isize * width as isize + x as isize)..][..count]
            };
            let (own, [e, n, w, s, ne, nw, sw, se]) = (shifted((0, 0)), MOVES.map(shifted));
            for (i, moves) in self.moves[first..][..count].iter_mut().enumerate() {
                let around = [e[i], n[i], w[i], s[i], ne[i], nw[i], sw[i], se[i]];
                let open = (0..8).fold(0, |bits, k| bits | (u8::from(around[k] != Self::BLOCKED) << k));
                let straight = open & 0x0f;
                let corners = straight & ((straight >> 1) | (straight << 3));
                let is_plain = around.iter().fold(open == 0xff, |is_plain, &class| is_plain & (class == own[i]));
                *moves = if is_plain { PLAIN } else { straight | (open & (corners << 4)) };
            }
        }
    }

    /// Whether a cell is on the grid and can be entered.
    #[inline]
    pub fn is_open(&self, cell: Cell) -> bool {
        self.index(cell).is_some_and(|index| self.classes[index] != Self::BLOCKED)
    }

    /// The weight of a step onto a cell, if it is open.
    #[inline]
    pub fn weight(&self, cell: Cell) -> Option<f64> {
        let class = self.classes[self.index(cell).filter(|_| self.is_open(cell))?];
        Some(f64::from(self.steps[usize::from(class)][0]) / f64::from(STRAIGHT))
    }
}

/// A cost grid's tables, as a search reads them.
pub trait Tables {
    /// The class of each cell, with the rim.
    fn classes(&self) -> &Grid<u8>;
    /// The open moves of each of those cells.
    fn moves(&self) -> &[u8];
    /// The cost of a straight and of a diagonal step onto each class.
    fn steps(&self) -> &[[u32; 2]; 256];
    /// The edition of each row of the classes.
    fn editions(&self) -> &[Edition];
    /// The place of a cell in the tables.
    fn index(&self, cell: Cell) -> Option<usize>;
    /// The cell at a place in the tables.
    fn cell(&self, index: usize) -> Cell;
}

impl Tables for CostGrid {
    #[inline]
    fn classes(&self) -> &Grid<u8> {
        &self.classes
    }

    #[inline]
    fn moves(&self) -> &[u8] {
        &self.moves
    }

    #[inline]
    fn steps(&self) -> &[[u32; 2]; 256] {
        &self.steps
    }

    fn editions(&self) -> &[Edition] {
        &self.editions
    }

    #[inline]
    fn index(&self, cell: Cell) -> Option<usize> {
        self.classes.frame().index(Cell::new(cell.x.saturating_add(1), cell.y.saturating_add(1)))
    }

    #[inline]
    fn cell(&self, index: usize) -> Cell {
        self.classes.frame().cell(index).offset(-1, -1)
    }
}
