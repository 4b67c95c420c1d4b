//! The maps and scenarios of the MovingAI pathfinding benchmarks.

use std::path::Path;

use ferronav_geometry::{Cell, Grid, GridFrame, MAX_CELLS, Occupancy, OccupancyGrid, Pose};

use crate::FileError;
use ferronav_files::text::{content_lines, finite};

/// One line of a scenario.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Query {
    /// Where the path starts, with rows counted from the bottom as in every [`Grid`].
    pub start: Cell,
    /// Where it ends.
    pub goal: Cell,
    /// The published optimal length, in cells.
    pub length: f64,
}

/// Reads a `.map` file as a grid of 1 m cells. `.`, `G` and `S` are free.
pub fn read_map(path: &Path) -> Result<OccupancyGrid, FileError> {
    let mut lines = content_lines(path)?;
    let (mut width, mut height) = (0usize, 0usize);
    for line in lines.by_ref() {
        let (number, line) = line?;
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["type", _] => {}
            ["width", value] => width = value.parse().unwrap_or(0),
            ["height", value] => height = value.parse().unwrap_or(0),
            ["map"] => break,
            _ => return Err(FileError::at_line(path, number, "expected `type`, `height`, `width` or `map`")),
        }
    }
    if !(1..=MAX_CELLS).contains(&width.saturating_mul(height)) {
        return Err(FileError::new(path, format!("`width` and `height` must give 1 to {MAX_CELLS} cells")));
    }
    let mut rows = Vec::new();
    for line in lines.take(height + 1) {
        let (number, row) = line?;
        if row.len() != width {
            return Err(FileError::at_line(path, number, format!("expected {width} cells, found {}", row.len())));
        }
        rows.push(row);
    }
    let cells = rows.iter().rev().flat_map(|row| row.bytes());
    let cells = cells.map(|symbol| if b".GS".contains(&symbol) { Occupancy::FREE } else { Occupancy::OCCUPIED });
    let frame = GridFrame { width, height, resolution: 1.0, origin: Pose::default() };
    Grid::from_cells(frame, cells.collect())
        .ok_or_else(|| FileError::new(path, format!("expected {height} rows, found {}", rows.len())))
}

/// Reads the queries of a `.scen` file for the map with this frame.
pub fn read_scenario(path: &Path, frame: &GridFrame) -> Result<Vec<Query>, FileError> {
    let mut queries = Vec::new();
    for line in content_lines(path)? {
        let (number, line) = line?;
        if !line.starts_with("version") {
            queries.push(parse_query(&line, frame).map_err(|cause| FileError::at_line(path, number, cause))?);
        }
    }
    if queries.is_empty() { Err(FileError::new(path, "it holds no queries")) } else { Ok(queries) }
}

fn parse_query(line: &str, frame: &GridFrame) -> Result<Query, String> {
    let [_, _, .., x0, y0, x1, y1, length] = line.split_whitespace().collect::<Vec<_>>()[..] else {
        return Err("expected `bucket map width height x0 y0 x1 y1 length`".into());
    };
    let cell = |x: &str, y: &str| {
        let cell = x.parse().ok().zip(y.parse::<i32>().ok());
        let cell = cell.map(|(x, y)| Cell::new(x, (frame.height as i32 - 1).saturating_sub(y)));
        cell.filter(|&cell| frame.index(cell).is_some())
            .ok_or_else(|| format!("({x:.20}, {y:.20}) is no cell of the {} × {} map", frame.width, frame.height))
    };
    Ok(Query { start: cell(x0, y0)?, goal: cell(x1, y1)?, length: finite(length, "the length")? })
}
