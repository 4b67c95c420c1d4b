//! Loading a map by Nav2 Jazzy's rules.

use std::io::{BufRead, BufReader, Cursor, Seek};
use std::path::Path;

use ferronav_geometry::{Grid, GridFrame, MAX_CELLS, Occupancy, OccupancyGrid};
use image::{DynamicImage, ImageDecoder, ImageReader};

use super::description::{Description, Mode, UNKNOWN_GREY};
use ferronav_files::error::{FileError, InFile, open};
use ferronav_files::text::read_document;

/// A map, and what its user should know about it.
#[derive(Clone, Debug)]
pub struct LoadedMap {
    /// The map.
    pub map: OccupancyGrid,
    /// Set if the file's `free_thresh` makes free space of unknown grey, or its origin has no yaw.
    pub warning: Option<String>,
}

/// What becomes of the grey that map savers use for unknown cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Grey {
    /// Whatever the file's thresholds make of it, as in Nav2.
    #[default]
    ByThreshold,
    /// It stays unknown, even under a `free_thresh` that would free it.
    Unknown,
}

/// Loads the map that the YAML file at `path` describes, as Nav2 would.
pub fn load(path: &Path) -> Result<LoadedMap, FileError> {
    load_with(path, Grey::ByThreshold)
}

/// The same, with a say in what unknown grey means.
pub fn load_with(path: &Path, grey: Grey) -> Result<LoadedMap, FileError> {
    if image::ImageFormat::from_path(path).is_ok() {
        return Err(FileError::new(path, "this is a map's image; give the .yaml file that describes it"));
    }
    let description = Description::parse(&read_document(path)?).in_file(path)?;
    let image_path = path.parent().unwrap_or(Path::new("")).join(&description.image);
    let image = decode(BufReader::new(open(&image_path)?)).in_file(&image_path)?;
    let mut loaded = interpret(&description, &image, grey);
    loaded.warning = loaded.warning.map(|warning| format!("{}: {warning}", path.display()));
    Ok(loaded)
}

/// Loads a map from the contents of its two files.
pub fn load_from_memory(description: &str, image: &[u8]) -> Result<LoadedMap, String> {
    Ok(interpret(&Description::parse(description)?, &decode(Cursor::new(image))?, Grey::ByThreshold))
}

fn decode(bytes: impl BufRead + Seek) -> Result<DynamicImage, String> {
    let unreadable = |error: image::ImageError| format!("not a readable PGM, PNG, BMP, JPEG or TIFF image: {error}");
    let reader = ImageReader::new(bytes).with_guessed_format().map_err(|error| error.to_string())?;
    let decoder = reader.into_decoder().map_err(unreadable)?;
    let (width, height) = decoder.dimensions();
    if !(1..=MAX_CELLS as u64).contains(&(u64::from(width) * u64::from(height))) {
        return Err(format!("the image is {width} × {height} pixels; a map has 1 to {MAX_CELLS}"));
    }
    DynamicImage::from_decoder(decoder).map_err(unreadable)
}

fn interpret(description: &Description, image: &DynamicImage, grey: Grey) -> LoadedMap {
    let (width, height) = (image.width() as usize, image.height() as usize);
    let frame = GridFrame { width, height, resolution: description.resolution, origin: description.origin };
    let mut table: Vec<Occupancy> = (0..=255).map(|grey| description.occupancy(grey)).collect();
    let frees_grey = description.shading.mode == Mode::Trinary && table[usize::from(UNKNOWN_GREY)].is_free();
    if frees_grey && grey == Grey::Unknown {
        table[usize::from(UNKNOWN_GREY)] = Occupancy::UNKNOWN;
    }
    let raw = description.shading.mode == Mode::Raw;

    let mut map = Grid::filled(frame, Occupancy::UNKNOWN);
    let mut unknown_grey = 0;
    let mut shade = |cell: &mut Occupancy, grey: u8| {
        *cell = table[usize::from(grey)];
        unknown_grey += usize::from(grey == UNKNOWN_GREY);
    };
    let rows = map.cells_mut().chunks_mut(width).rev();
    if let Some(greys) = image.as_luma8() {
        for (cells, row) in rows.zip(greys.chunks(width)) {
            cells.iter_mut().zip(row).for_each(|(cell, &grey)| shade(cell, grey));
        }
    } else {
        for (cells, row) in rows.zip(image.to_rgba8().rows()) {
            for (cell, &image::Rgba([red, green, blue, alpha])) in cells.iter_mut().zip(row) {
                if alpha == 255 || raw {
                    // Rec. 601 luma, which leaves a grey as it is.
                    shade(cell, ((306 * u32::from(red) + 601 * u32::from(green) + 117 * u32::from(blue)) >> 10) as u8);
                }
            }
        }
    }
    let freed = (frees_grey && grey == Grey::ByThreshold && unknown_grey > 0).then(|| {
        format!(
            "free_thresh {} reads {unknown_grey} cells of unknown grey as free space, as Nav2 does; \
             to keep them unknown, write `free_thresh: 0.196`, or use --keep-unknown or map_server's keep_unknown",
            description.shading.free_thresh
        )
    });
    let no_yaw = description.lacks_yaw.then(|| "the yaw in `origin` is NaN, and is taken as 0".to_owned());
    LoadedMap { map, warning: no_yaw.into_iter().chain(freed).reduce(|first, second| format!("{first}; {second}")) }
}
