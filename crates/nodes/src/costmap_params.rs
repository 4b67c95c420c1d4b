//! The parameters that both costmaps have.

use ferronav_formats::params::Value;
use ferronav_geometry::{Footprint, Point, Pose, Stamp};
use ferronav_messages::geometry_msgs::{Point32, PolygonStamped};
use ferronav_messages::std_msgs::Header;
use ferronav_planning::ObstacleParams;

use crate::{Params, topics};

const MAX_SOURCES: usize = 8;

pub(crate) fn footprint(params: &mut Params) -> Footprint {
    let radius = params.number("robot_radius", 0.105, 0.01..=10.0, "The robot's radius if it has no `footprint`, m");
    let rule = "a list of [x, y] corners";
    let corners =
        params.custom("footprint", rule, "The robot's outline as `[[x, y], …]` in the base's frame, m", corners);
    match corners.filter(|corners| !corners.is_empty()).map(Footprint::polygon) {
        Some(Ok(polygon)) => return polygon,
        Some(Err(error)) => params.require("footprint", false, &format!("another outline: a footprint {error}")),
        None => {}
    }
    Footprint::round(radius)
}

fn corners(value: &Value) -> Option<Vec<Point>> {
    match value {
        Value::Null => Some(Vec::new()),
        Value::Text(text) => corners(&Value::parse(text).ok().filter(|parsed| parsed.as_text().is_none())?),
        _ => {
            let corner = |pair: &Value| match pair.as_list()? {
                [x, y] => Some(Point::new(x.as_number()?, y.as_number()?)),
                _ => None,
            };
            value.as_list()?.iter().map(corner).collect()
        }
    }
}

/// The topic and ranges of each laser that feeds the costmap, each topic once.
pub(crate) fn lasers(params: &mut Params) -> Vec<(String, ObstacleParams)> {
    let mut lasers: Vec<(String, ObstacleParams)> = Vec::new();
    for (layer, default) in [("obstacle_layer", "scan"), ("voxel_layer", "")] {
        let key = format!("{layer}.observation_sources");
        let names = params.text(&key, default, "The names of this layer's sensors, separated by spaces");
        for name in names.split_whitespace() {
            let key = |key: &str| format!("{layer}.{name}.{key}");
            let topic = params.text(&key("topic"), topics::SCAN, "The sensor's topic");
            let kind =
                params.text(&key("data_type"), "LaserScan", "Sensors of another type than LaserScan are left out");
            let ranges = ObstacleParams {
                obstacle_max_range: params.number(
                    &key("obstacle_max_range"),
                    2.5,
                    0.0..=200.0,
                    "Hits up to this far mark obstacles, m",
                ),
                raytrace_max_range: params.number(
                    &key("raytrace_max_range"),
                    3.0,
                    0.0..=200.0,
                    "Beams clear marks up to this far, m",
                ),
            };
            if kind != "LaserScan" {
                params.note(format!(
                    "{layer}.{name} is a {kind}: only lasers are used, so what it alone sees is not avoided"
                ));
            } else if !lasers.iter().any(|(known, _)| known.trim_start_matches('/') == topic.trim_start_matches('/')) {
                lasers.push((topic, ranges));
            }
        }
        params.require(&key, lasers.len() <= MAX_SOURCES, &format!("at most {MAX_SOURCES} lasers"));
    }
    if lasers.is_empty() {
        lasers.push((topics::SCAN.into(), ObstacleParams::default()));
    }
    lasers
}

/// The footprint as it lies in `frame`, for display.
pub(crate) fn placed_outline(footprint: &Footprint, now: Stamp, frame: &str, frame_from_base: Pose) -> PolygonStamped {
    let corners = footprint.outline().into_iter().map(frame_from_base.mapper());
    let points = corners.map(|corner| Point32 { x: corner.x as f32, y: corner.y as f32, z: 0.0 });
    PolygonStamped { header: Header::new(now, frame), points: points.collect() }
}
