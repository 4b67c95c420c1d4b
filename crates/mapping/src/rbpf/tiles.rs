//! One particle's map, in tiles that it shares with its relatives until it draws on them.

use std::sync::Arc;

use ferronav_geometry::{Cell, Point, Pose, tuning};
use ferronav_matching::{Surfel, Surfels};
use rustc_hash::FxHashMap;

tuning! {
    struct TileParams {
        /// The side of a tile, m.
        side: f64 = 1.2,
        /// Hits within this of a surfel that face its way become part of it, m.
        merging: f64 = 0.08,
        /// A hit may be matched to a wall this far from where it is expected, m.
        reach: f64 = 0.35,
    }
}

/// Each surfel, with how many hits it is the mean of.
type Tile = Vec<(Surfel, f64)>;

#[derive(Clone, Debug, Default)]
pub(super) struct Tiles(FxHashMap<Cell, Arc<Tile>>);

impl Tiles {
    /// The walls near `hits`, which are seen from `pose`.
    pub(super) fn near(&self, hits: &[Surfel], pose: Pose) -> Surfels {
        let corners =
            [(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)].map(|(x, y)| Point::new(x, y) * PARAMS.reach);
        let mut keys: Vec<Cell> =
            Surfel::moved(hits, pose).flat_map(|hit| corners.map(|it| key(hit.position + it))).collect();
        keys.sort_unstable();
        keys.dedup();
        Surfels::merged(
            keys.iter().filter_map(|key| self.0.get(key)).flat_map(|tile| tile.iter().map(|&(surfel, _)| surfel)),
        )
    }

    /// Draws `hits`, which are seen from `pose`.
    pub(super) fn insert(&mut self, hits: &[Surfel], pose: Pose) {
        for hit in Surfel::moved(hits, pose) {
            let tile = Arc::make_mut(self.0.entry(key(hit.position)).or_default());
            let is_same = |known: &Surfel| {
                (known.position - hit.position).norm_squared() < PARAMS.merging * PARAMS.merging
                    && known.normal.dot(&hit.normal) > 0.3
            };
            match tile.iter_mut().find(|(known, _)| is_same(known)) {
                Some((known, count)) => {
                    *count += 1.0;
                    known.position = known.position.lerp(&hit.position, count.recip());
                    if hit.is_flat {
                        let share = if known.is_flat { count.recip() } else { 1.0 };
                        (known.normal, known.is_flat) = (known.normal.lerp(&hit.normal, share).normalize(), true);
                    }
                }
                None => tile.push((hit, 1.0)),
            }
        }
    }

    /// The address of each tile.
    #[cfg(test)]
    pub(super) fn addresses(&self) -> impl Iterator<Item = usize> {
        self.0.values().map(|tile| Arc::as_ptr(tile) as usize)
    }
}

fn key(point: Point) -> Cell {
    Cell::containing(point / PARAMS.side)
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::{OccupancyGrid, Scan, Stamp};

    use super::*;

    #[test]
    fn a_copy_shares_every_tile_until_it_draws_in_it() {
        let room = OccupancyGrid::from_ascii("##### #...# #...# #####", 1.0);
        let hits = Surfel::of_scan(&Scan::ideal(Stamp(0), &room, Pose::new(2.5, 2.0, 0.0), 360, 5.0));
        let (mut original, [here, far]) = (Tiles::default(), [0.0, 50.0].map(|x| Pose::new(x, 0.0, 0.0)));
        [here, far].into_iter().for_each(|pose| original.insert(&hits, pose));
        let mut copy = original.clone();
        let shared = |copy: &Tiles| copy.addresses().filter(|own| original.addresses().any(|it| it == *own)).count();
        let all = shared(&copy);
        copy.insert(&hits, here);
        assert!(all == original.0.len() && (1..all).contains(&shared(&copy)));
    }
}
