//! Saving a map so that it reloads as it was, here and in Nav2.

use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use ferronav_geometry::{Occupancy, OccupancyGrid};

use super::description::{Description, Mode, Shading, UNKNOWN_GREY};
use ferronav_files::atomic::Staged;
use ferronav_files::error::{FileError, InFile};
use ferronav_files::text::read_document;

/// The file format of a map's image.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum ImageFormat {
    #[default]
    Pgm,
    Png,
    Bmp,
}

impl FromStr for ImageFormat {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_ascii_lowercase().as_str() {
            "pgm" => Ok(Self::Pgm),
            "png" => Ok(Self::Png),
            "bmp" => Ok(Self::Bmp),
            _ => Err(format!("the image format is {name}; it must be pgm, png or bmp")),
        }
    }
}

/// How to save a map.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SaveOptions {
    /// The image's format.
    pub format: ImageFormat,
    /// The mode, and the thresholds by which a trinary image sorts cells.
    pub shading: Shading,
}

/// Writes `STEM.yaml` and its image, and returns the former's path. `stem` may end in `.yaml`.
/// Existing files are replaced only if they are a map, and only once both new ones are on disk.
pub fn save(stem: &Path, map: &OccupancyGrid, options: &SaveOptions) -> Result<PathBuf, FileError> {
    let stated = match options.shading.mode {
        Mode::Scale => Shading { mode: Mode::Scale, free_thresh: 0.0, occupied_thresh: 1.0 },
        mode => Shading { mode, ..Shading::default() },
    };
    write(stem, map, options, stated)
}

/// The same, but the YAML file of a scale or raw image states the thresholds in `options`, as Nav2's map saver has it.
/// A scale image then reloads with all that lies beyond them as free or occupied.
pub fn save_with_thresholds(stem: &Path, map: &OccupancyGrid, options: &SaveOptions) -> Result<PathBuf, FileError> {
    if options.shading.mode == Mode::Trinary {
        save(stem, map, options)
    } else {
        write(stem, map, options, options.shading)
    }
}

/// The YAML file states `shading`.
/// Fails if saving a map as `stem` could replace either file of the map `kept`.
pub fn check_apart(stem: &Path, kept: &Path) -> Result<(), FileError> {
    let image = kept.with_file_name("").join(Description::parse(&read_document(kept)?).in_file(kept)?.image);
    let kept_files: Vec<PathBuf> = [kept, &image].into_iter().filter_map(|path| path.canonicalize().ok()).collect();
    let name = stem.file_name().and_then(|name| name.to_str()).unwrap_or_default();
    let written = ["yaml", "pgm", "png", "bmp"]
        .map(|end| stem.with_file_name(format!("{}.{end}", name.strip_suffix(".yaml").unwrap_or(name))));
    match written.iter().find(|path| path.canonicalize().is_ok_and(|path| kept_files.contains(&path))) {
        Some(path) => Err(FileError::new(
            path,
            "this belongs to the map that is being updated, which is kept: save the new one elsewhere",
        )),
        None => Ok(()),
    }
}

fn write(stem: &Path, map: &OccupancyGrid, options: &SaveOptions, shading: Shading) -> Result<PathBuf, FileError> {
    let name = stem.file_name().and_then(|name| name.to_str()).filter(|_| !stem.is_dir());
    let name = name.ok_or_else(|| FileError::new(stem, "give a name for the map, not a folder"))?;
    let name = name.strip_suffix(".yaml").unwrap_or(name);
    let image = format!("{name}.{}", format!("{:?}", options.format).to_lowercase());
    let (yaml_path, image_path) = (stem.with_file_name(format!("{name}.yaml")), stem.with_file_name(&image));
    if yaml_path.exists() && Description::parse(&read_document(&yaml_path)?).is_err() {
        return Err(FileError::new(&yaml_path, "this file is not a map, so it was left as it is"));
    }
    if image_path.exists() && !yaml_path.exists() {
        return Err(FileError::new(&image_path, "this file belongs to no map, so it was left as it is"));
    }
    let frame = map.frame();
    let description = Description {
        image,
        resolution: frame.resolution,
        origin: frame.origin,
        lacks_yaw: false,
        negate: false,
        shading,
    };
    let staged = [
        Staged::write(&image_path, &encode(map, options).in_file(&image_path)?)?,
        Staged::write(&yaml_path, description.to_yaml().as_bytes())?,
    ];
    staged.into_iter().try_for_each(Staged::commit)?;
    Ok(yaml_path)
}

fn encode(map: &OccupancyGrid, options: &SaveOptions) -> Result<Vec<u8>, String> {
    let (width, height) = (map.frame().width, map.frame().height);
    let cells = map.cells().chunks(width.max(1)).rev().flatten().copied();
    let transparent = options.shading.mode == Mode::Scale;
    let format = match options.format {
        ImageFormat::Pgm if transparent => return Err("scale mode needs transparency: use png".into()),
        ImageFormat::Pgm => {
            let header = format!("P5\n{width} {height}\n255\n");
            return Ok(header.bytes().chain(cells.map(|cell| grey(cell, options.shading))).collect());
        }
        ImageFormat::Png => image::ImageFormat::Png,
        ImageFormat::Bmp => image::ImageFormat::Bmp,
    };
    let (colour, channels) = if transparent { (image::ColorType::Rgba8, 4) } else { (image::ColorType::L8, 1) };
    let pixels = cells.flat_map(|cell| {
        let grey = grey(cell, options.shading);
        [grey, grey, grey, if cell.0 < 0 { 0 } else { 255 }].into_iter().take(channels)
    });
    let (mut bytes, pixels) = (Cursor::new(Vec::new()), pixels.collect::<Vec<u8>>());
    image::write_buffer_with_format(&mut bytes, &pixels, width as u32, height as u32, colour, format)
        .map_err(|error| error.to_string())?;
    Ok(bytes.into_inner())
}

fn grey(cell: Occupancy, shading: Shading) -> u8 {
    let probability = f64::from(cell.0) / 100.0;
    match shading.mode {
        Mode::Raw => cell.0 as u8,
        _ if cell.0 < 0 => UNKNOWN_GREY,
        Mode::Scale => (255.0 * (1.0 - probability)).round() as u8,
        Mode::Trinary if probability <= shading.free_thresh => 254,
        Mode::Trinary if probability >= shading.occupied_thresh => 0,
        Mode::Trinary => UNKNOWN_GREY,
    }
}
