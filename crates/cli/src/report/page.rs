//! `report.html`: one file that needs no network. The script draws it from the data put in here.

use base64::prelude::{BASE64_STANDARD, Engine};
use ferronav_geometry::{Point, Pose, Stamp};
use ferronav_nodes::Level;
use serde::Serialize;
use serde_json::{Value, json};

use super::Report;
use super::picture::png;
use crate::trace::{Frame, Trace, thinned};

const POINTS_OF_A_LINE: usize = 10_000;

/// What `page.js` reads. The frames are nearly all of it, and as JSON values they would take far more memory.
#[derive(Serialize)]
struct Data {
    frames: Vec<Shown>,
    #[serde(flatten)]
    rest: Value,
}

#[derive(Serialize)]
struct Shown {
    time: f64,
    pose: [f64; 3],
    hits: Vec<i64>,
    particles: Vec<i64>,
    plan: Vec<i64>,
    fit: Option<f64>,
    sigma: Option<f64>,
    error: Option<f64>,
    speed: Option<f64>,
}

pub(super) fn render(report: &Report, trace: &Trace) -> String {
    let scene = &report.scene;
    let start = trace.frames.first().map_or(Stamp(0), |frame| frame.stamp);
    let line = |rows: &[(Stamp, Pose)]| points(thinned(rows, POINTS_OF_A_LINE).map(|(_, pose)| pose.position()));
    let map = scene.backdrop.as_ref().and_then(|backdrop| {
        let image = BASE64_STANDARD.encode(png(backdrop.image.as_ref()?).ok()?);
        let frame = backdrop.frame;
        let size = [frame.width, frame.height].map(|cells| cells as f64 * frame.resolution);
        Some(json!({"png": image, "origin": pose(frame.origin), "size": size}))
    });
    let events = trace.remarks.iter().map(|remark| {
        let time = remark.stamp.map_or(0.0, |stamp| short(stamp.since(start)));
        json!({"time": time, "warning": remark.level > Level::Info, "node": remark.node, "text": remark.text})
    });
    let frame = |frame: &Frame| Shown {
        time: short(frame.stamp.since(start)),
        pose: pose(frame.pose),
        hits: points(frame.hits.iter().copied()),
        particles: points(frame.particles.iter().copied()),
        plan: points(frame.plan.iter().copied()),
        fit: frame.fit.map(short),
        sigma: frame.sigma.map(short),
        error: scene.reference.at(frame.stamp).map(|truth| short(truth.distance_to(frame.pose))),
        speed: frame.speed.map(short),
    };
    let tree = trace.timeline.nodes.iter().map(|((_, name), changes)| {
        let changes = changes.iter().map(|(stamp, status)| json!([short(stamp.since(start)), status]));
        json!({"name": name, "changes": changes.collect::<Value>()})
    });
    let rest = json!({
        "tree": tree.collect::<Value>(),
        "command": report.command,
        "failure": report.failure,
        "lines": report.lines,
        "notes": report.notes,
        "map": map,
        "outline": points(scene.outline.iter().copied()),
        "goals": scene.goals.iter().copied().map(pose).collect::<Value>(),
        "plans": trace.plans.iter().map(|plan| points(plan.iter().copied())).collect::<Value>(),
        "topology": trace.topology.iter().map(|part| points(part.iter().copied())).collect::<Value>(),
        "estimate": line(&trace.trajectory),
        "reference": line(scene.reference.rows()),
        "events": events.collect::<Value>(),
    });
    let data = Data { frames: trace.frames.iter().map(frame).collect(), rest };
    // Without a `<`, no name from a bag can close the element that holds the data.
    let data = serde_json::to_string(&data).unwrap_or_default().replace('<', "\\u003c");
    include_str!("page.html")
        .replacen("/* style */", include_str!("page.css"), 1)
        .replacen("/* script */", include_str!("page.js"), 1)
        .replacen("/* data */", &data, 1)
}

fn short(value: f64) -> f64 {
    (value * 1e4).round() / 1e4
}

fn pose(pose: Pose) -> [f64; 3] {
    [pose.x, pose.y, pose.yaw].map(short)
}

/// x, y, x, y, … in whole millimetres.
fn points(points: impl Iterator<Item = Point>) -> Vec<i64> {
    points.flat_map(|point| [point.x, point.y]).map(|value| (value * 1e3).round() as i64).collect()
}
