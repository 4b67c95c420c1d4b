//! Maps as map_server keeps them: a YAML file that describes an image.

mod description;
mod load;
mod save;

pub use description::{Mode, Shading};
pub use load::{Grey, LoadedMap, load, load_from_memory, load_with};
pub use save::{ImageFormat, SaveOptions, check_apart, save, save_with_thresholds};

#[cfg(test)]
mod tests {
    use std::fs;

    use ferronav_geometry::{Grid, GridFrame, Occupancy, OccupancyGrid, Pose};

    use super::*;

    #[test]
    fn a_saved_map_reloads_identically_in_every_format_and_mode() {
        let folder = tempfile::tempdir().unwrap();
        let frame = GridFrame { width: 3, height: 2, resolution: 0.05, origin: Pose::new(-1.35, 2.0, 0.5) };
        let cells = OccupancyGrid::from_ascii("#.? ..#", 1.0).cells().to_vec();
        let map = Grid::from_cells(frame, cells).unwrap();
        for format in [ImageFormat::Pgm, ImageFormat::Png, ImageFormat::Bmp] {
            for mode in [Mode::Trinary, Mode::Scale, Mode::Raw] {
                let options = SaveOptions { format, shading: Shading { mode, ..Shading::default() } };
                let saved = save(&folder.path().join("café: floor.1"), &map, &options);
                if mode == Mode::Scale && format == ImageFormat::Pgm {
                    assert!(saved.unwrap_err().to_string().contains("transparency"));
                } else {
                    assert_eq!(load(&saved.unwrap()).unwrap().map, map, "{format:?} {mode:?}");
                }
            }
        }
    }

    fn load_text(description: &str, image: &str) -> Result<LoadedMap, String> {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("m.pgm"), image).unwrap();
        let start = "image: m.pgm\nresolution: 1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\n";
        fs::write(folder.path().join("m.yaml"), format!("{start}{description}")).unwrap();
        load(&folder.path().join("m.yaml")).map_err(|error| error.to_string())
    }

    #[test]
    fn a_threshold_that_frees_unknown_grey_is_obeyed_with_a_warning() {
        let loaded = load_text("free_thresh: 0.25", "P2 3 1 255 0 205 254").unwrap();
        assert_eq!(loaded.map.cells(), [Occupancy::OCCUPIED, Occupancy::FREE, Occupancy::FREE]);
        assert!(loaded.warning.unwrap().contains("free_thresh: 0.196"));
        let loaded = load_text("free_thresh: 0.196\nnegate: True", "P2 3 1 255 0 128 254").unwrap();
        assert_eq!(loaded.map.cells(), [Occupancy::FREE, Occupancy::UNKNOWN, Occupancy::OCCUPIED]);
    }

    #[test]
    fn jpeg_and_tiff_images_load() {
        let description =
            "{image: m, resolution: 1, origin: [0, 0, 0], negate: 0, occupied_thresh: 0.65, free_thresh: 0.1}";
        let image = image::GrayImage::from_fn(24, 8, |x, _| image::Luma([[0, 205, 254][x as usize / 8]]));
        let row = [Occupancy::OCCUPIED, Occupancy::UNKNOWN, Occupancy::FREE].map(|cell| [cell; 8]).concat();
        for format in [image::ImageFormat::Jpeg, image::ImageFormat::Tiff] {
            let mut bytes = std::io::Cursor::new(Vec::new());
            image.write_to(&mut bytes, format).unwrap();
            assert_eq!(load_from_memory(description, bytes.get_ref()).unwrap().map.cells(), row.repeat(8));
        }
    }

    #[test]
    fn a_nan_yaw_is_zero_with_a_warning_and_a_nan_position_is_refused() {
        let load = |origin| load_text(&format!("free_thresh: 0.1\norigin: [{origin}]"), "P2 1 1 255 0");
        for origin in ["1, 2, -nan", "1, 2, .nan"] {
            let loaded = load(origin).unwrap();
            assert_eq!(loaded.map.frame().origin, Pose::new(1.0, 2.0, 0.0));
            assert!(loaded.warning.unwrap().contains("NaN"));
        }
        assert!(load("nan, 2, 0").is_err() && load("1, 2, .inf").is_err());
    }

    #[test]
    fn bad_files_are_named_with_the_cause() {
        let error = |description, image| load_text(description, image).unwrap_err();
        assert!(error("", "").ends_with("m.yaml: `free_thresh` is missing"));
        assert!(error("free_thresh: 0.2\nresolution: -1", "").contains("`resolution` is -1"));
        assert!(error("free_thresh: 0.2", "P5 900000 900000 255 ").contains("m.pgm: the image is 900000 × 900000"));
        assert!(error("free_thresh: 0.2", "P5 9 9 255 abc").contains("m.pgm: "));
    }

    #[test]
    fn saving_never_replaces_a_file_that_is_no_map() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("params.yaml");
        fs::write(&path, "amcl: 1").unwrap();
        assert!(save(&path, &OccupancyGrid::from_ascii("#", 1.0), &SaveOptions::default()).is_err());
        assert_eq!(fs::read_to_string(path).unwrap(), "amcl: 1");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
