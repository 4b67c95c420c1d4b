//! `fuse`, `localize` and `map`: nodes on a recording.

use std::path::Path;

use ferronav_bags::Recording;
use ferronav_formats::params::Value;
use ferronav_formats::{FileError, map, trajectory};
use ferronav_geometry::{OccupancyGrid, Point, Stamp};
use ferronav_mapping::Changes;
use ferronav_messages::{Kind, nav_msgs};
use ferronav_nodes::{Event, Level, NodeKind, Setup, topics};
use ferronav_replay::{Options, Poses, Replay};
use serde_json::json;

use super::{drawn_map, judge, load_map, save_session};
use crate::args::{LocalizeArgs, MapArgs, ReplayArgs};
use crate::failure::Failure;
use crate::recorder::Recorder;
use crate::report::{Backdrop, Report, round};
use crate::settings;
use crate::trace::{FIT_RANGE, FIT_TOLERANCE, Trace};

/// The summary in words names this many of the places where a map has changed.
const PLACES_SAID: usize = 3;

struct Job<'a> {
    args: &'a ReplayArgs,
    report: Report,
    setup: Setup,
    options: Options,
    reference: Option<Poses>,
    /// Where the mapper keeps its session, and why that could not be saved in the end.
    session: Option<&'a Path>,
    session_failure: Option<String>,
}

pub(crate) fn fuse(args: &ReplayArgs) -> Result<(), Failure> {
    let mut job = Job::new("fuse", args)?;
    let (trace, _) = job.play(&[NodeKind::Ekf], topics::FILTERED, None)?;
    job.require_poses(&trace)?;
    job.finish(&trace)
}

pub(crate) fn localize(args: &LocalizeArgs) -> Result<(), Failure> {
    let mut job = Job::new("localize", &args.replay)?;
    let map = load_map(&args.map, &args.replay.run.common, &mut job.report)?;
    if let Some(pose) = args.initial_pose {
        if map.at(pose.position()).is_none() {
            return Err(FileError::new(&args.map, format!("--initial-pose {pose} is outside this map")).into());
        }
        let mut set = |key, value| job.setup.parameters.set("amcl", key, value, "--initial-pose");
        set("set_initial_pose", Value::Bool(true));
        for (key, value) in [("initial_pose.x", pose.x), ("initial_pose.y", pose.y), ("initial_pose.yaw", pose.yaw)] {
            set(key, Value::Real(value));
        }
        job.options.ignores_initial_poses = true;
    }
    let (trace, _) = job.play(&[NodeKind::Ekf, NodeKind::Amcl], topics::AMCL_POSE, Some(&map))?;
    if !trace.has_usable_scan && trace.remarks.iter().any(|remark| remark.level > Level::Info) {
        job.require_poses(&trace)?;
    }
    let report = &mut job.report;
    report.say(format!("Tracking at {} of {} scans", trace.trusted, trace.trajectory.len()));
    report.put("poses_tracking", trace.trusted);
    if let Some(fit) = trace.beam_fit() {
        report.say(format!(
            "{:.1}% of the beam ends under {FIT_RANGE} m lie within {FIT_TOLERANCE} m of a wall",
            100.0 * fit
        ));
        report.put("beam_fit", round(fit));
    }
    if trace.trusted == 0 {
        report.fail(format!("the robot was never found in {}: no single place fits its scans", args.map.display()));
    }
    report.scene.backdrop = Some(Backdrop::new(&map, &map));
    report.write_states(&trace)?;
    job.finish(&trace)
}

pub(crate) fn map(args: &MapArgs) -> Result<(), Failure> {
    let mut job = Job::new("map", &args.replay)?;
    let mut nodes = &[NodeKind::Ekf, NodeKind::Mapper][..];
    if let Some(path) = &args.poses {
        job.options.poses = Some(Poses::new(trajectory::read(path)?));
        job.setup.parameters.set("mapper", "pose_source", Value::Text("odometry".into()), "--poses");
        nodes = &[NodeKind::Mapper];
    }
    let mut set = |key, value| job.setup.parameters.set("mapper", key, value, "ferronav map");
    set("keep_trajectory", Value::Bool(true));
    set("session_save_interval", Value::Real(1e9));
    set("session_filepath", args.session.as_ref().map_or(Value::Null, |path| Value::Text(path.display().to_string())));
    let mut base = None;
    if let Some(path) = &args.base {
        set("base_map", Value::Text(path.display().to_string()));
        args.initial_pose
            .into_iter()
            .for_each(|it| set("map_start_pose", Value::List([it.x, it.y, it.yaw].map(Value::Real).into())));
        base = Some(map::load_with(path, map::Grey::Unknown)?.map);
        map::check_apart(&job.report.path_of("map.yaml")?, path)?;
    }
    job.session = args.session.as_deref().filter(|_| args.poses.is_none());
    let (trace, map) = job.play(nodes, topics::MAPPER_POSE, None)?;
    if let (Some(path), true) = (args.session.as_ref().or(args.base.as_ref()), trace.trajectory.is_empty()) {
        return Err(Failure::Job(format!("the robot was never found in the map of {}", path.display())));
    }
    job.require_poses(&trace)?;
    job.session_failure.take().into_iter().for_each(|cause| job.report.fail(cause));
    let map = map.ok_or_else(|| FileError::new(&args.replay.input.log, "its scans hit nothing, so there is no map"))?;
    let (report, frame) = (&mut job.report, map.frame());
    map::save(&report.path_of("map.yaml")?, &map, &map::SaveOptions::default())?;
    report.say(format!("Drew a map of {} × {} cells at {} m", frame.width, frame.height, frame.resolution));
    report.put("map_cells", vec![frame.width, frame.height]);
    report.put("resolution_m", frame.resolution);
    base.iter().for_each(|base| report_changes(&Changes::between(base, &map), frame.resolution, report));
    report.scene.backdrop = Some(Backdrop::new(base.as_ref().unwrap_or(&map), &map));
    report.scene.shows_all_scans = false;
    job.finish(&trace)
}

fn report_changes(changes: &Changes, resolution: f64, report: &mut Report) {
    for (key, said, groups) in
        [("added", "Added, in orange", &changes.added), ("removed", "Removed, in grey", &changes.removed)]
    {
        let mut groups: Vec<(Point, usize)> =
            groups.iter().map(|it| (it.iter().sum::<Point>() / it.len() as f64, it.len())).collect();
        groups.sort_by_key(|&(_, cells)| std::cmp::Reverse(cells));
        let places: Vec<String> =
            groups.iter().take(PLACES_SAID).map(|(at, _)| format!("({:.1}, {:.1})", at.x, at.y)).collect();
        report.say(match groups.len() {
            0 => format!("Nothing was {key}"),
            1 => format!("{said}: an obstacle at {}", places[0]),
            count => format!("{said}: {count} obstacles, the largest at {}", places.join(", ")),
        });
        let entry = |&(at, cells): &(Point, usize)| json!({"x": round(at.x), "y": round(at.y), "area_m2": round(cells as f64 * resolution * resolution)});
        report.put(key, groups.iter().map(entry).collect::<serde_json::Value>());
    }
}

impl<'a> Job<'a> {
    fn new(command: &'static str, args: &'a ReplayArgs) -> Result<Self, Failure> {
        let (report, setup) = (Report::new(command, &args.run.common.output), settings::setup(&args.run.common)?);
        Ok(Self {
            args,
            report,
            setup,
            options: args.input.options(),
            reference: None,
            session: None,
            session_failure: None,
        })
    }

    /// Runs `nodes`, on `map` if there is one. Returns the poses on `estimates`, and the mapper's map.
    fn play(
        &mut self,
        nodes: &[NodeKind],
        estimates: &'static str,
        map: Option<&OccupancyGrid>,
    ) -> Result<(Trace, Option<OccupancyGrid>), Failure> {
        let recording = Recording::open(&self.args.input.log)?;
        let record = self.args.run.record.as_deref();
        if let Some(path) = record.filter(|path| recording.has_file(path)) {
            return Err(FileError::new(path, "--record would replace the recording that is being read").into());
        }
        self.reference = judge::read_reference(&self.args.judge, &recording)?;
        let mut replay = Replay::new(&recording, &mut self.setup, nodes, std::mem::take(&mut self.options))?;
        self.report.notes.extend(settings::notes(&self.setup, nodes));
        let mut trace = Trace::new(replay.bus(), estimates);
        if nodes == [NodeKind::Ekf] {
            let (scans, base) = (replay.inputs(Kind::LaserScan), replay.base().to_owned());
            trace.use_raw_scans(replay.bus(), &scans, &base);
        }
        if let Some(map) = map {
            trace.judge_on(map);
            replay.provide(topics::MAP, nav_msgs::OccupancyGrid::new(Stamp(0), "map", map).into());
        }
        let mut recorder = Recorder::new(record, replay.bus())?;
        let span = recording.span();
        let progress = self.report.progress(span.map_or(0, |(first, last)| (10.0 * last.since(first)) as u64));
        let played = replay.run(&mut |event| {
            trace.observe(event);
            recorder.observe(event);
            if let Event::Published { at, .. } = event {
                progress.set_position(
                    span.map_or(trace.trajectory.len() as u64, |(first, _)| (10.0 * at.since(first)) as u64),
                );
            }
        });
        progress.finish_and_clear();
        let played = played?;
        recorder.finish()?;
        let drawn = drawn_map(replay.bus());
        self.session_failure = self
            .session
            .filter(|_| !trace.trajectory.is_empty())
            .and_then(|path| save_session(replay.bus(), path).err());
        trace.trajectory.iter_mut().for_each(|(stamp, _)| *stamp = played.recorded_stamp(*stamp));

        let counts: Vec<String> = played.counts.iter().map(|(topic, count)| format!("{topic} {count}")).collect();
        self.report.say(format!("Replayed {:.1} s: {}", played.duration, counts.join(", ")));
        self.report.put("seed", self.setup.seed);
        self.report.put("duration_s", round(played.duration));
        self.report.put("messages", played.counts.into_iter().collect::<serde_json::Value>());
        self.report.notes.extend(played.notes);
        Ok((trace, drawn))
    }

    /// Fails with the likeliest cause if the nodes could use nothing of the recording.
    fn require_poses(&self, trace: &Trace) -> Result<(), FileError> {
        if !trace.trajectory.is_empty() {
            return Ok(());
        }
        let complaint = trace.remarks.iter().find(|remark| remark.level > Level::Info).map(|remark| &remark.text);
        let cause = complaint.or(self.report.notes.last()).map_or("it is too short", String::as_str);
        Err(FileError::new(&self.args.input.log, format!("nothing in it could be used: {cause}")))
    }

    fn finish(mut self, trace: &Trace) -> Result<(), Failure> {
        let distance = self.report.distance(&trace.trajectory);
        self.report.put("poses", trace.trajectory.len());
        if let Some((_, end)) = trace.trajectory.last() {
            self.report.say(format!("{} poses over {distance:.1} m, ending at {end}", trace.trajectory.len()));
            self.report.put("final_pose", [end.x, end.y, end.yaw].map(round).to_vec());
        }
        self.report.write_trajectory("trajectory.tum", &trace.trajectory)?;
        if let Some(reference) = &self.reference {
            judge::judge(&self.args.judge, &trace.trajectory, reference, &mut self.report)?;
        }
        self.report.finish(trace)
    }
}
