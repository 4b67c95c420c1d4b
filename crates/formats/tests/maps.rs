//! Random maps, saved and loaded again.

use ferronav_formats::map::{ImageFormat, Mode, SaveOptions, Shading, load, save};
use ferronav_geometry::{Grid, GridFrame, Occupancy, Pose};
use proptest::prelude::*;
use proptest::{collection::vec, sample::select};

/// A map whose cells this mode can store.
fn map(mode: Mode) -> impl Strategy<Value = Grid<Occupancy>> {
    let values: Vec<i8> = if mode == Mode::Raw { (-1..=100).collect() } else { vec![-1, 0, 100] };
    (1..40usize, 1..40usize, 0.005..2.0, (-1e6..1e6, -1.0..1.0, -3.0..3.0)).prop_flat_map(
        move |(width, height, resolution, (x, y, yaw))| {
            let frame = GridFrame { width, height, resolution, origin: Pose::new(x, y, yaw) };
            vec(select(values.clone()).prop_map(Occupancy), width * height)
                .prop_map(move |cells| Grid::from_cells(frame, cells).unwrap())
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(60))]

    #[test]
    fn a_random_map_reloads_identically(
        (mode, map) in select(&[Mode::Trinary, Mode::Raw][..]).prop_flat_map(|mode| (Just(mode), map(mode))),
        format in select(&[ImageFormat::Pgm, ImageFormat::Png, ImageFormat::Bmp][..]),
    ) {
        let folder = tempfile::tempdir().unwrap();
        let options = SaveOptions { format, shading: Shading { mode, ..Shading::default() } };
        prop_assert_eq!(load(&save(&folder.path().join("map"), &map, &options).unwrap()).unwrap().map, map);
    }
}
