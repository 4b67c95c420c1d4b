//! Polygons, as parameters and for display.

use ferronav_formats::params::Value;
use ferronav_geometry::{Footprint, Point, Pose, Stamp};
use ferronav_messages::geometry_msgs::{Point32, PolygonStamped};
use ferronav_messages::std_msgs::Header;

/// The corners of a polygon: as pairs, as those in a string, or as Humble's flat list.
pub(crate) fn corners(value: &Value) -> Option<Vec<Point>> {
    match value {
        Value::Null => Some(Vec::new()),
        Value::Text(text) => corners(&Value::parse(text).ok().filter(|parsed| parsed.as_text().is_none())?),
        Value::List(items) if items.first().is_some_and(|first| first.as_number().is_some()) => {
            let (pairs, []) = items.as_chunks::<2>() else { return None };
            pairs.iter().map(|[x, y]| Some(Point::new(x.as_number()?, y.as_number()?))).collect()
        }
        _ => {
            let corner = |pair: &Value| match pair.as_list()? {
                [x, y] => Some(Point::new(x.as_number()?, y.as_number()?)),
                _ => None,
            };
            value.as_list()?.iter().map(corner).collect()
        }
    }
}

/// The footprint as it lies in `frame`, for display.
pub(crate) fn placed_outline(footprint: &Footprint, now: Stamp, frame: &str, frame_from_base: Pose) -> PolygonStamped {
    polygon(footprint.outline().into_iter().map(frame_from_base.mapper()), now, frame)
}

/// The polygon with these corners in `frame`, for display.
pub(crate) fn polygon(corners: impl IntoIterator<Item = Point>, now: Stamp, frame: &str) -> PolygonStamped {
    let points = corners.into_iter().map(|corner| Point32 { x: corner.x as f32, y: corner.y as f32, z: 0.0 });
    PolygonStamped { header: Header::new(now, frame), points: points.collect() }
}
