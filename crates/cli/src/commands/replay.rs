//! `fuse`, `localize` and `map`: nodes on a recording.

use std::path::Path;

use ferronav_bags::Recording;
use ferronav_formats::params::Value;
use ferronav_formats::{FileError, map, trajectory};
use ferronav_geometry::{OccupancyGrid, Stamp};
use ferronav_messages::{Kind, nav_msgs};
use ferronav_nodes::{Event, Level, NodeKind, Setup, topics};
use ferronav_replay::{Options, Poses, Replay};

use super::{drawn_map, judge, load_map, save_session};
use crate::args::{LocalizeArgs, MapArgs, ReplayArgs};
use crate::failure::Failure;
use crate::recorder::Recorder;
use crate::report::{Backdrop, Report, round};
use crate::settings;
use crate::trace::{FIT_RANGE, FIT_TOLERANCE, Trace};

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
    job.session = args.session.as_deref().filter(|_| args.poses.is_none());
    let (trace, map) = job.play(nodes, topics::MAPPER_POSE, None)?;
    if let (Some(session), true) = (&args.session, trace.trajectory.is_empty()) {
        return Err(Failure::Job(format!("the robot was never found in the map of {}", session.display())));
    }
    job.require_poses(&trace)?;
    job.session_failure.take().into_iter().for_each(|cause| job.report.fail(cause));
    let map = map.ok_or_else(|| FileError::new(&args.replay.log, "its scans hit nothing, so there is no map"))?;
    let (report, frame) = (&mut job.report, map.frame());
    map::save(&report.path_of("map.yaml")?, &map, &map::SaveOptions::default())?;
    report.say(format!("Drew a map of {} × {} cells at {} m", frame.width, frame.height, frame.resolution));
    report.put("map_cells", vec![frame.width, frame.height]);
    report.put("resolution_m", frame.resolution);
    report.scene.backdrop = Some(Backdrop::new(&map, &map));
    report.scene.shows_all_scans = false;
    job.finish(&trace)
}

impl<'a> Job<'a> {
    fn new(command: &'static str, args: &'a ReplayArgs) -> Result<Self, Failure> {
        let mut options = Options::default();
        (options.scan, options.odom, options.imu) = (args.scan.clone(), args.odom.clone(), args.imu.clone());
        (options.laser_mount, options.imu_mount) = (args.laser_mount, args.imu_mount);
        (options.start, options.duration) = (args.start, args.duration);
        let (report, setup) = (Report::new(command, &args.run.common.output), settings::setup(&args.run.common)?);
        Ok(Self { args, report, setup, options, reference: None, session: None, session_failure: None })
    }

    /// Runs `nodes`, on `map` if there is one. Returns the poses on `estimates`, and the mapper's map.
    fn play(
        &mut self,
        nodes: &[NodeKind],
        estimates: &'static str,
        map: Option<&OccupancyGrid>,
    ) -> Result<(Trace, Option<OccupancyGrid>), Failure> {
        let recording = Recording::open(&self.args.log)?;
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
        Err(FileError::new(&self.args.log, format!("nothing in it could be used: {cause}")))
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
