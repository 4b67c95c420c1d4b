//! `info`: what a recording holds, and what would trouble the stack.

mod stream;

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use ferronav_bags::Recording;
use ferronav_geometry::{Pose, Stamp};
use ferronav_messages::{Kind, Message};
use ferronav_nodes::{Event, Level, NodeKind, Setup};
use ferronav_replay::{Options, Replay};
use serde_json::{Value, json};

use crate::args::InfoArgs;
use crate::failure::Failure;
use crate::report::{Report, round};
use crate::trace::Trace;
use stream::Stream;

const LOOKED_INTO: [Kind; 5] = [Kind::LaserScan, Kind::MultiEchoLaserScan, Kind::Odometry, Kind::Imu, Kind::TfMessage];
const MAX_EDGES: usize = 1000;
const MAX_WARNINGS: usize = 50;

/// By parent and child: how many moving samples there are, and the pose if the edge is fixed.
type Edges = BTreeMap<(String, String), (u64, Option<Pose>)>;

pub(crate) fn run(args: &InfoArgs) -> Result<(), Failure> {
    let (recording, mut report) = (Recording::open(&args.log)?, Report::new("info", &args.output));
    let mut streams: Vec<Stream> = recording.topics().iter().map(|_| Stream::default()).collect();
    let (mut edges, mut span) = (Edges::new(), None::<(Stamp, Stamp)>);
    let damage = recording.read(recording.topics(), |record| {
        let message = record.topic.kind.filter(|kind| LOOKED_INTO.contains(kind)).map(|_| record.message());
        if let Some(index) = recording.topics().iter().position(|topic| topic == record.topic) {
            streams[index].add(record.received, message.as_ref());
        }
        if let (Some(Ok(Message::TfMessage(tf))), true) = (message, edges.len() < MAX_EDGES) {
            for edge in &tf.transforms {
                let (count, fixed) = edges.entry((edge.header.frame().into(), edge.child().into())).or_default();
                if record.topic.name.ends_with("tf_static") {
                    *fixed = edge.transform.planar().ok()
                } else {
                    *count += 1
                }
            }
        }
        let (first, last) = span.unwrap_or((record.received, record.received));
        span = Some((first.min(record.received), last.max(record.received)));
        ControlFlow::Continue(())
    });
    if let (None, Some(error)) = (span, damage.first()) {
        return Err(error.clone().into());
    }

    let (duration, count) =
        (span.map_or(0.0, |(first, last)| last.since(first)), streams.iter().map(|s| s.count).sum::<u64>());
    report.say(format!("{count} messages over {duration:.1} s\n"));
    report.put("messages", count);
    report.put("duration_s", round(duration));
    list_topics(&recording, &streams, &mut report);
    list_edges(&edges, &mut report);
    let mut troubles: Vec<String> = damage.iter().map(ToString::to_string).collect();
    troubles.extend(wiring_troubles(&recording, &edges));
    troubles.extend(fusion_troubles(&recording));
    for (topic, stream) in recording.topics().iter().zip(&streams) {
        troubles.extend(stream.troubles().into_iter().map(|trouble| format!("{}: {trouble}", topic.name)));
    }
    report.say(
        if troubles.is_empty() { "Nothing here would trouble navigation." } else { "To know before navigating:" }
            .into(),
    );
    troubles.iter().for_each(|trouble| report.say(format!("  {trouble}")));
    report.put("troubles", troubles);
    report.writes_files = args.output.out.is_some();
    report.finish(&Trace::default())
}

fn list_topics(recording: &Recording, streams: &[Stream], report: &mut Report) {
    let mut rows = vec![["topic", "type", "count", "Hz", "longest gap, s", "stamp − receipt, s"].map(String::from)];
    let mut topics = Vec::new();
    for (topic, stream) in recording.topics().iter().zip(streams) {
        let figures = [stream.rate(), stream.longest_gap(), stream.offset()];
        let [rate, gap, offset] = figures.map(|figure| figure.map_or(String::new(), |figure| format!("{figure:.2}")));
        rows.push([topic.name.clone(), topic.type_name.clone(), stream.count.to_string(), rate, gap, offset]);
        let [rate, gap, offset] = figures.map(|figure| figure.map(round));
        topics.push(json!({"name": topic.name, "type": topic.type_name, "count": stream.count, "rate_hz": rate, "longest_gap_s": gap, "stamp_offset_s": offset}));
    }
    let widths: [usize; 6] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(200));
    for row in rows {
        let cells = row
            .iter()
            .zip(widths)
            .enumerate()
            .map(|(n, (cell, width))| if n < 2 { format!("{cell:width$}") } else { format!("{cell:>width$}") });
        report.say(cells.collect::<Vec<_>>().join("  ").trim_end().into());
    }
    report.put("topics", topics);
}

fn list_edges(edges: &Edges, report: &mut Report) {
    report.say(String::new());
    let is_child = |frame: &String| edges.keys().any(|(_, child)| child == frame);
    // Roots first; what is left then hangs in a cycle.
    let (mut left, mut open): (Vec<_>, Vec<(usize, &String)>) = (edges.iter().collect(), Vec::new());
    while let Some(&((root, _), _)) = left.iter().find(|((parent, _), _)| !is_child(parent)).or(left.first()) {
        report.say(format!("tf: {root}"));
        open.push((1, root));
        while let Some(&(depth, frame)) = open.last() {
            let Some(index) = left.iter().position(|((parent, _), _)| parent == frame) else {
                open.pop();
                continue;
            };
            let ((_, child), (count, fixed)) = left.remove(index);
            let how = fixed.map_or(format!("{count} messages"), |pose| format!("fixed at {pose}"));
            report.say(format!("    {}{child}: {how}", "  ".repeat(depth.min(20))));
            open.push((depth + 1, child));
        }
    }
    report.say(if edges.is_empty() { "There is no tf.\n" } else { "" }.into());
    let listed = edges.iter().map(|((parent, child), (count, fixed))| json!({"parent": parent, "child": child, "static": fixed.is_some(), "count": count}));
    report.put("tf", listed.collect::<Value>());
}

fn wiring_troubles(recording: &Recording, edges: &Edges) -> Vec<String> {
    let mut troubles =
        match Replay::new(recording, &mut Setup::default(), &[NodeKind::Ekf, NodeKind::Amcl], Options::default()) {
            Ok(replay) => replay.notes().to_vec(),
            Err(error) => vec![format!("it cannot be localised or mapped as it is: {error}")],
        };
    for (parent, child) in edges.keys() {
        if child == "odom" {
            troubles.push(format!("tf has {parent} → odom already; a replay leaves it out, and --reference {parent}:base_link compares with it"));
        }
        let rival = edges.keys().find(|(other, same)| same == child && other > parent);
        troubles.extend(rival.map(|(other, _)| format!("tf gives {child} two parents, {parent} and {other}")));
    }
    troubles
}

/// What the EKF warns of when it is run on the recording, such as a faulty gyro.
fn fusion_troubles(recording: &Recording) -> Vec<String> {
    let mut troubles = Vec::new();
    // Whatever keeps it from running is among the other troubles.
    if let Ok(mut replay) = Replay::new(recording, &mut Setup::default(), &[NodeKind::Ekf], Options::default()) {
        let _ = replay.run(&mut |event| {
            if let Event::Logged { node, level: Level::Warn, text, .. } = event {
                let trouble = format!("{node}: {text}");
                troubles.extend((troubles.len() < MAX_WARNINGS && !troubles.contains(&trouble)).then_some(trouble));
            }
        });
    }
    troubles
}
