//! Walls as small oriented patches. Unlike a grid's cells, they lie exactly where the beams ended.

use ferronav_geometry::{Cell, Grid, GridFrame, Point, Pose, Scan, tuning};
use rustc_hash::FxHashMap;

use crate::outline::Outline;
use crate::{Hit, Surface};

tuning! {
    struct SurfelParams {
        /// Hits within a square of this side make one surfel, m.
        spacing: f64 = 0.1,
        /// A hit is matched to surfels up to this far, and a wall is smoothed over the same, m.
        reach: f64 = 0.3,
        /// Hits further than this from the base are left out, m.
        longest: f64 = 60.0,
    }
}

/// A patch of wall, or a corner or post.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Surfel {
    /// Where it is.
    pub position: Point,
    /// The unit vector out of it, to the side from which it was seen.
    pub normal: Point,
    /// Whether it is part of a straight wall, along which it says nothing.
    pub is_flat: bool,
}

/// Surfels that can be looked up by place.
#[derive(Clone, Debug)]
pub struct Surfels {
    /// In the order in which they were first seen.
    all: Vec<Surfel>,
    /// Their indices by bucket, and where each bucket's begin.
    sorted: Vec<u32>,
    starts: Grid<u32>,
}

impl Surfel {
    /// One for each usable hit of a scan, in the base's frame.
    pub fn of_scan(scan: &Scan) -> Vec<Self> {
        let outline = Outline::of(scan, PARAMS.longest);
        (0..outline.hits.len()).filter_map(|index| outline.surfel(index)).collect()
    }

    /// The same surfels in another frame.
    pub fn moved(surfels: &[Self], target_from_source: Pose) -> impl Iterator<Item = Self> {
        let (place, turn) = (target_from_source.mapper(), Pose::new(0.0, 0.0, target_from_source.yaw).mapper());
        surfels.iter().map(move |own| Self { position: place(own.position), normal: turn(own.normal), ..*own })
    }
}

impl Hit for Surfel {
    fn position(&self) -> Point {
        self.position
    }

    fn facing(&self) -> Point {
        self.normal
    }
}

impl Surfels {
    /// Merges surfels that lie together and face the same way, and smooths the walls.
    pub fn merged(surfels: impl Iterator<Item = Surfel>) -> Self {
        let mut slots: FxHashMap<Cell, [u32; 2]> = FxHashMap::default();
        // The sums of positions and normals, and how many are in them and how many of those are flat.
        let mut sums: Vec<(Point, Point, f64, f64)> = Vec::new();
        for Surfel { position, normal, is_flat } in surfels {
            let slots = slots.entry(Cell::containing(position / PARAMS.spacing)).or_insert([u32::MAX; 2]);
            let is_other_side = sums.get(slots[0] as usize).is_some_and(|sum| sum.1.dot(&normal) < 0.2 * sum.1.norm());
            let slot = &mut slots[usize::from(is_other_side)];
            if *slot == u32::MAX {
                *slot = sums.len() as u32;
                sums.push(Default::default());
            }
            let (sum, trust) = (&mut sums[*slot as usize], if is_flat { 1.0 } else { 0.05 });
            *sum = (sum.0 + position, sum.1 + normal * trust, sum.2 + 1.0, sum.3 + f64::from(is_flat));
        }
        let means = sums.iter().map(|&(positions, normals, count, flat)| Surfel {
            position: positions / count,
            normal: normals.try_normalize(1e-9).unwrap_or(Point::x()),
            is_flat: flat >= 0.4 * count,
        });
        let rough = Self::indexed(means.collect());
        Self::indexed(rough.all.iter().map(|surfel| rough.smoothed(surfel, |index| sums[index].2.min(20.0))).collect())
    }

    /// Every surfel.
    pub fn all(&self) -> &[Surfel] {
        &self.all
    }

    fn indexed(all: Vec<Surfel>) -> Self {
        let positions = || all.iter().map(|surfel| surfel.position);
        let low = positions().reduce(|a, b| a.inf(&b)).unwrap_or_default().add_scalar(-2.0 * PARAMS.reach);
        let size = (positions().reduce(|a, b| a.sup(&b)).unwrap_or_default() - low)
            .map(|side| (side / PARAMS.reach + 3.0).clamp(4.0, 2000.0));
        let frame = GridFrame {
            width: size.x as usize,
            height: size.y as usize,
            resolution: PARAMS.reach,
            origin: Pose::at(low, 0.0),
        };
        let mut starts = Grid::filled(frame, 0);
        let buckets: Vec<usize> =
            positions().map(|position| frame.index(frame.cell_at(position)).unwrap_or(0)).collect();
        buckets.iter().for_each(|&bucket| starts[bucket] += 1);
        starts.cells_mut().iter_mut().fold(0, |total, count| {
            *count += total;
            *count
        });
        let mut sorted = vec![0; all.len()];
        for (index, &bucket) in buckets.iter().enumerate() {
            starts[bucket] -= 1;
            sorted[starts[bucket] as usize] = index as u32;
        }
        Self { all, sorted, starts }
    }

    /// Visits the surfels in the nine buckets round a point, with their indices.
    #[inline]
    fn around(&self, point: Point, mut visit: impl FnMut(usize, &Surfel)) {
        let cell = self.starts.frame().cell_at(point);
        for row in -1..=1 {
            if let (Some(from), Some(to)) =
                (self.starts.get(cell.offset(-1, row)), self.starts.get(cell.offset(2, row)))
            {
                self.sorted[from as usize..to as usize]
                    .iter()
                    .for_each(|&index| visit(index as usize, &self.all[index as usize]));
            }
        }
    }

    /// The nearest surfel within reach that can be seen from the side `facing`.
    #[inline]
    fn nearest(&self, point: Point, facing: Point) -> Option<Surfel> {
        let (mut least, mut nearest) = (PARAMS.reach * PARAMS.reach, None);
        self.around(point, |_, surfel| {
            let squared = (point - surfel.position).norm_squared();
            if squared < least && surfel.normal.dot(&facing) > 0.0 {
                (least, nearest) = (squared, Some(*surfel));
            }
        });
        nearest
    }

    /// The surfel moved onto the line through its neighbours on the same wall.
    fn smoothed(&self, surfel: &Surfel, weight_of: impl Fn(usize) -> f64) -> Surfel {
        let (mut total, mut sum, mut squares) = (0.0, Point::zeros(), nalgebra::Matrix2::zeros());
        self.around(surfel.position, |index, other| {
            let offset = other.position - surfel.position;
            let is_same_wall =
                other.is_flat && other.normal.dot(&surfel.normal) > 0.85 && offset.dot(&surfel.normal).abs() < 0.07;
            if surfel.is_flat && is_same_wall && offset.norm_squared() < PARAMS.reach * PARAMS.reach {
                let weight = weight_of(index);
                (total, sum, squares) =
                    (total + weight, sum + offset * weight, squares + offset * offset.transpose() * weight);
            }
        });
        let mean = sum / f64::max(total, 1e-9);
        let spread = squares / f64::max(total, 1e-9) - mean * mean.transpose();
        let (sin, cos) = (0.5 * (2.0 * spread.m12).atan2(spread.m11 - spread.m22)).sin_cos();
        let normal = Point::new(-sin, cos);
        if spread.trace() < 0.07 * 0.07 || normal.dot(&surfel.normal).abs() < 0.85 {
            return *surfel;
        }
        Surfel {
            position: surfel.position + normal * normal.dot(&mean),
            normal: normal * normal.dot(&surfel.normal).signum(),
            is_flat: true,
        }
    }
}

impl Surface for Surfels {
    const NOISE_IN_SLOPES: f64 = 0.004;

    fn grain(&self) -> f64 {
        0.04
    }

    #[inline]
    fn probe(&self, point: Point, facing: Point) -> (f64, Point) {
        match self.nearest(point, facing) {
            Some(surfel) if surfel.is_flat => (surfel.normal.dot(&(point - surfel.position)), surfel.normal),
            // The hits of one surfel lie anywhere in its square, so only what is beyond that is an error.
            Some(surfel) => {
                let (offset, distance) = (point - surfel.position, (point - surfel.position).norm());
                let along = surfel.normal.dot(&offset);
                if distance < 0.6 * PARAMS.spacing {
                    (along, surfel.normal * 0.5)
                } else {
                    (distance - 0.3 * PARAMS.spacing, offset / distance * 0.5)
                }
            }
            None => (10.0 * PARAMS.reach, Point::zeros()),
        }
    }

    /// A wall's hits all lie on one side of its end, and would be drawn along the wall to it.
    #[inline]
    fn probe_flat(&self, point: Point, normal: Point) -> (f64, Point) {
        self.nearest(point, normal).map_or((10.0 * PARAMS.reach, Point::zeros()), |surfel| {
            let normal = if surfel.is_flat { surfel.normal } else { normal };
            (normal.dot(&(point - surfel.position)), normal)
        })
    }
}
