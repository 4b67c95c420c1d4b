//! Random maps, saved and loaded again.

use ferronav_formats::map::{ImageFormat, Mode, SaveOptions, Shading, load, save};
use ferronav_geometry::{Grid, GridFrame, Occupancy, Pose};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

#[test]
fn a_random_map_reloads_identically() {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), Xoshiro256PlusPlus::seed_from_u64(0));
    for round in 0..60 {
        let frame = GridFrame {
            width: rng.random_range(1..40),
            height: rng.random_range(1..40),
            resolution: rng.random_range(0.005..2.0),
            origin: Pose::new(rng.random_range(-1e6..1e6), rng.random_range(-1.0..1.0), rng.random_range(-3.0..3.0)),
        };
        let format = [ImageFormat::Pgm, ImageFormat::Png, ImageFormat::Bmp][round % 3];
        let mode = [Mode::Trinary, Mode::Raw][round % 2];
        let mut cell =
            || if mode == Mode::Raw { rng.random_range(-1..=100) } else { [-1, 0, 100][rng.random_range(0..3)] };
        let map = Grid::from_cells(frame, (0..frame.cell_count()).map(|_| Occupancy(cell())).collect()).unwrap();
        let options = SaveOptions { format, shading: Shading { mode, ..Shading::default() } };
        assert_eq!(load(&save(&folder.path().join("map"), &map, &options).unwrap()).unwrap().map, map, "round {round}");
    }
}
