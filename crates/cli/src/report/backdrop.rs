//! The map as an image to draw on.

use ferronav_geometry::{Cell, GridFrame, Occupancy, OccupancyGrid};
use tiny_skia::{ColorU8, Pixmap};

/// A longer side is scaled down to this, pixels.
const LONGEST_SIDE: usize = 2400;
/// The rim that is kept round what is known, cells.
const RIM: i32 = 10;
pub(super) const UNKNOWN: [u8; 3] = [226, 229, 233];
/// In rising order of what must stay visible when cells share a pixel: free, unknown, only on the
/// map, on both, only in the world.
const COLOURS: [[u8; 3]; 5] = [[255, 255, 255], UNKNOWN, [160, 174, 192], [45, 55, 72], [221, 107, 32]];

#[derive(Debug)]
pub(crate) struct Backdrop {
    /// A cell for each pixel.
    pub(super) frame: GridFrame,
    /// The top row first.
    pub(super) image: Option<Pixmap>,
}

impl Backdrop {
    /// What is known of `world`, with the obstacles marked in which `map` differs from it.
    pub(crate) fn new(map: &OccupancyGrid, world: &OccupancyGrid) -> Self {
        let fine = world.frame();
        let whole = (Cell::new(0, 0), Cell::new(fine.width as i32 - 1, fine.height as i32 - 1));
        let (low, high) = world.bounds(|cell| cell != Occupancy::UNKNOWN).unwrap_or(whole);
        let (low, high) = (low.offset(-RIM, -RIM), high.offset(RIM + 1, RIM + 1));
        let (width, height) = ((high.x - low.x) as usize, (high.y - low.y) as usize);
        let step = width.max(height).div_ceil(LONGEST_SIDE);
        let window = fine.window(low, width.div_ceil(step), height.div_ceil(step));
        let frame = GridFrame { resolution: fine.resolution * step as f64, ..window };

        let mut classes = vec![0; frame.cell_count()];
        let class_of = |cell: Cell| {
            let real = world.get(cell).unwrap_or(Occupancy::UNKNOWN);
            let mapped = if std::ptr::eq(map, world) { Some(real) } else { map.at(fine.centre(cell)) };
            match (real.is_occupied(), mapped.is_some_and(Occupancy::is_occupied)) {
                (true, false) => 4,
                (true, true) => 3,
                (false, true) => 2,
                (false, false) => u8::from(!real.is_free()),
            }
        };
        let columns: Vec<usize> = (0..width).map(|x| x / step).collect();
        for y in 0..height {
            let row = &mut classes[(frame.height - 1 - y / step) * frame.width..];
            for (x, &column) in columns.iter().enumerate() {
                row[column] = row[column].max(class_of(low.offset(x as i32, y as i32)));
            }
        }
        let mut image = Pixmap::new(frame.width as u32, frame.height as u32);
        for (pixel, class) in image.iter_mut().flat_map(Pixmap::pixels_mut).zip(classes) {
            let [red, green, blue] = COLOURS[usize::from(class)];
            *pixel = ColorU8::from_rgba(red, green, blue, 255).premultiply();
        }
        Self { frame, image }
    }
}
