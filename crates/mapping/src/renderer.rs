//! Drawing the map from keyframes whose poses may still change.

use std::sync::Arc;

use ferronav_geometry::OccupancyGrid;

use crate::{Keyframe, LogOddsGrid, MappingParams};

/// Remembers what it has drawn, and starts again only if some of that has moved or gone.
#[derive(Clone, Debug)]
pub struct MapRenderer {
    params: MappingParams,
    grid: LogOddsGrid,
    drawn: Vec<Keyframe>,
}

impl MapRenderer {
    /// A renderer that has drawn nothing.
    pub fn new(params: MappingParams) -> Self {
        Self { grid: LogOddsGrid::new(params.clone()), params, drawn: Vec::new() }
    }

    /// The map of `keyframes`, oldest first; `None` if they have seen nothing. One that would make the
    /// map too large is left out.
    pub fn render(&mut self, keyframes: &[Keyframe]) -> Option<OccupancyGrid> {
        let is_as_drawn = |(drawn, now): (&Keyframe, &Keyframe)| {
            let shift = drawn.pose.inverse() * now.pose;
            Arc::ptr_eq(&drawn.scan, &now.scan)
                && shift.position().norm() + 5.0 * shift.yaw.abs() < 0.4 * self.params.resolution
        };
        if self.drawn.len() > keyframes.len() || !self.drawn.iter().zip(keyframes).all(is_as_drawn) {
            *self = Self::new(self.params.clone());
        }
        for keyframe in &keyframes[self.drawn.len()..] {
            let _ = self.grid.insert(&keyframe.scan, keyframe.pose);
            self.drawn.push(keyframe.clone());
        }
        self.grid.to_map()
    }
}
