//! The inflation layer: cost by distance from the nearest obstacle, on Nav2's scale.
//!
//! The curve is that of Nav2's `InflationLayer` (`nav2_costmap_2d`). Ours looks it up by an exact distance transform,
//! and marks the cells in which the robot would only scrape by.

use crate::CostmapParams;
use crate::costs::{INSCRIBED, LETHAL};

/// A gap that leaves less than this beside the robot is taken only for want of another, m.
const SQUEEZE_MARGIN: f64 = 0.03;

#[derive(Clone, Debug)]
pub(crate) struct Inflation {
    /// How many cells an obstacle's influence reaches.
    pub(crate) reach: u8,
    /// By squared distance in cells: the cost, and whether the robot would scrape by.
    table: Vec<(u8, bool)>,
}

impl Inflation {
    pub(crate) fn new(params: &CostmapParams, resolution: f64) -> Self {
        let radius = params.footprint.half_width();
        // Nav2 measures between the centres of cells, which flatters a gap by half a cell or more.
        let squeeze = radius + 0.5 * resolution + SQUEEZE_MARGIN;
        let reach = (params.inflation_radius.max(squeeze) / resolution + 2.0).min(255.0) as u8;
        let entry = |squared: u32| {
            let distance = f64::from(squared).sqrt() * resolution;
            let cost = match distance {
                0.0 => LETHAL,
                _ if squared == u32::from(reach).pow(2) => 0,
                _ if distance <= radius => INSCRIBED,
                _ if distance > params.inflation_radius + 1e-9 => 0,
                _ => (252.0 * (-params.cost_scaling_factor * (distance - radius)).exp()) as u8,
            };
            (cost, distance < squeeze)
        };
        Self { reach, table: (0..=u32::from(reach).pow(2)).map(entry).collect() }
    }

    pub(crate) fn at(&self, squared_distance: u16) -> (u8, bool) {
        self.table[usize::from(squared_distance)]
    }
}
