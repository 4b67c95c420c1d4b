//! The command line.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, Subcommand, ValueEnum};
use ferronav_geometry::{MAX_COORDINATE, Pose, Transform};
use ferronav_nodes::PRESETS;
use ferronav_replay::Options;
use nalgebra::{Translation3, UnitQuaternion};

/// Navigation for a wheeled robot with a 2D lidar, on a recording or in simulation
#[derive(Debug, Parser)]
#[command(name = "ferronav", version)]
#[command(after_help = "Poses are X,Y,YAW in metres and radians. LOG is a bag or a CARMEN log.\n\
                        Exit status: 0 done; 1 the job failed; 2 bad input or usage.")]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Drive a simulated TurtleBot round a bundled flat
    Demo(RunArgs),
    /// Show the robot as the stack understands it from your parameter files, and what it does not honour
    Check(Parameters),
    /// Drive a simulated robot to goals on a map of yours, or round a course that fits it
    Sim(SimArgs),
    /// Have a simulated robot map a world by itself
    Explore(ExploreArgs),
    /// Plan one path, or answer a MovingAI scenario
    Plan(PlanArgs),
    /// Fuse a recording's odometry and IMU
    Fuse(ReplayArgs),
    /// Find and track a recorded robot in a map
    Localize(LocalizeArgs),
    /// Make a map from a recording
    Map(MapArgs),
    /// Estimate what is wrong with a recorded robot's wheels, laser, gyro and base, and write a parameter file
    Calibrate(CalibrateArgs),
    /// Show what a recording holds, and what would trouble the stack
    Info(InfoArgs),
    /// Print the completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Debug, Args)]
pub(crate) struct Parameters {
    /// A known robot, whose limits cap the files' [default: the robot that the files describe, or else burger]
    #[arg(long, value_name = "NAME", value_parser = PossibleValuesParser::new(PRESETS.iter().map(|&(name, _)| name)))]
    pub(crate) robot: Option<String>,
    /// A ROS 2 parameter file, such as Nav2's; later ones override earlier ones
    #[arg(long, value_name = "FILE")]
    pub(crate) params: Vec<PathBuf>,
    /// One parameter, such as amcl.max_particles=5000; overrides the files
    #[arg(short = 'p', long = "param", value_name = "NODE.KEY=VALUE")]
    pub(crate) settings: Vec<String>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Parameters and output")]
pub(crate) struct Common {
    #[command(flatten)]
    pub(crate) parameters: Parameters,
    /// Seeds all randomness: the same input and seed give the same bytes
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(crate) seed: u64,
    /// Keep a map's grey cells unknown, even if its free_thresh makes free space of them
    #[arg(long)]
    pub(crate) keep_unknown: bool,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Debug, Args)]
pub(crate) struct RunArgs {
    /// Write every input and output to a ROS 2 bag
    #[arg(long, value_name = "OUT.mcap")]
    pub(crate) record: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) common: Common,
}

#[derive(Debug, Args)]
pub(crate) struct InfoArgs {
    /// A bag's folder or one of its files, or a CARMEN log
    pub(crate) log: PathBuf,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Testing against a reference")]
pub(crate) struct JudgeArgs {
    /// The true poses: a TUM file, a topic of the recording, or its tf as PARENT:CHILD
    #[arg(long, value_name = "FILE|TOPIC|EDGE")]
    pub(crate) reference: Option<String>,
    /// Move the reference onto the estimate first, where their frames differ
    #[arg(long, value_name = "HOW", requires = "reference", num_args = 0..=1, default_missing_value = "fit")]
    pub(crate) align: Option<Alignment>,
    /// Fail if the RMS position error is larger
    #[arg(long, value_name = "METRES", value_parser = amount, requires = "reference")]
    pub(crate) max_error: Option<f64>,
    /// Fail if any one position error is larger
    #[arg(long, value_name = "METRES", value_parser = amount, requires = "reference")]
    pub(crate) max_peak_error: Option<f64>,
    /// Fail if the RMS heading error is larger
    #[arg(long, value_name = "RADIANS", value_parser = amount, requires = "reference")]
    pub(crate) max_yaw_error: Option<f64>,
    /// Fail if the RMS error of the steps from pose to pose is larger
    #[arg(long, value_name = "METRES", value_parser = amount, requires = "reference")]
    pub(crate) max_relative_error: Option<f64>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Alignment {
    /// Leave it where it is
    None,
    /// Make the first poses coincide
    Origin,
    /// Make the squared distances least
    Fit,
}

#[derive(Debug, Args)]
pub(crate) struct Output {
    /// The folder for the results [default: out/COMMAND]
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// Print summary.json in place of the summary in words
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Debug, Args)]
pub(crate) struct SimArgs {
    /// The map that the stack is given, as map_server's YAML file [default: a course that fits the robot]
    #[arg(long, requires_all = ["start", "goal"])]
    pub(crate) map: Option<PathBuf>,
    /// The real world as a map file, where it differs from the map
    #[arg(long, requires = "map")]
    pub(crate) world: Option<PathBuf>,
    /// Obstacles below the laser, as a map file: they block the robot while its wheels spin
    #[arg(long, value_name = "FILE")]
    pub(crate) hidden: Option<PathBuf>,
    /// Where the robot starts
    #[arg(long, value_name = "POSE", value_parser = pose, allow_hyphen_values = true, requires = "map")]
    pub(crate) start: Option<Pose>,
    /// Where it is sent; repeat for a tour
    #[arg(long, value_name = "POSE", value_parser = pose, allow_hyphen_values = true, requires = "map")]
    pub(crate) goal: Vec<Pose>,
    /// A mask in map_server's format whose occupied cells the robot must keep out of
    #[arg(long, value_name = "FILE")]
    pub(crate) keepout_mask: Option<PathBuf>,
    /// A mask whose values lower the top speed by that many per cent
    #[arg(long, value_name = "FILE")]
    pub(crate) speed_mask: Option<PathBuf>,
    /// Keep the start from the stack, which must then find the robot
    #[arg(long)]
    pub(crate) lost: bool,
    /// The simulated time allowed for each goal
    #[arg(long, value_name = "SECONDS", value_parser = amount, default_value_t = 1800.0)]
    pub(crate) time_limit: f64,
    #[command(flatten)]
    pub(crate) run: RunArgs,
}

#[derive(Debug, Args)]
pub(crate) struct ExploreArgs {
    /// The world, as map_server's YAML file
    #[arg(long)]
    pub(crate) world: PathBuf,
    /// Obstacles below the laser, as a map file: they block the robot while its wheels spin
    #[arg(long, value_name = "FILE")]
    pub(crate) hidden: Option<PathBuf>,
    /// Where the robot starts [default: the origin if that is open floor, else the middle]
    #[arg(long, value_name = "POSE", value_parser = pose, allow_hyphen_values = true)]
    pub(crate) start: Option<Pose>,
    /// The simulated time allowed
    #[arg(long, value_name = "SECONDS", value_parser = amount, default_value_t = 14400.0)]
    pub(crate) time_limit: f64,
    #[command(flatten)]
    pub(crate) run: RunArgs,
}

#[derive(Debug, Args)]
pub(crate) struct PlanArgs {
    /// map_server's YAML file, or MovingAI's .map with --scenario
    #[arg(long)]
    pub(crate) map: PathBuf,
    /// Where the path starts
    #[arg(long, value_name = "POSE", value_parser = pose, allow_hyphen_values = true)]
    #[arg(required_unless_present = "scenario")]
    pub(crate) start: Option<Pose>,
    /// Where it ends
    #[arg(long, value_name = "POSE", value_parser = pose, allow_hyphen_values = true)]
    #[arg(required_unless_present = "scenario")]
    pub(crate) goal: Option<Pose>,
    /// A mask in map_server's format whose occupied cells the robot must keep out of
    #[arg(long, value_name = "FILE")]
    pub(crate) keepout_mask: Option<PathBuf>,
    /// A MovingAI .scen file, whose queries get plain octile lengths
    #[arg(long, value_name = "FILE", conflicts_with_all = ["start", "goal", "keepout_mask"])]
    pub(crate) scenario: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) common: Common,
}

#[derive(Debug, Args)]
pub(crate) struct LocalizeArgs {
    /// map_server's YAML file
    #[arg(long)]
    pub(crate) map: PathBuf,
    /// Roughly where the robot starts; without it, the whole map is searched
    #[arg(long, value_name = "POSE", value_parser = pose, allow_hyphen_values = true)]
    pub(crate) initial_pose: Option<Pose>,
    #[command(flatten)]
    pub(crate) replay: ReplayArgs,
}

#[derive(Debug, Args)]
pub(crate) struct MapArgs {
    /// The base's poses as a TUM trajectory; without it, SLAM finds them
    #[arg(long, value_name = "FILE")]
    pub(crate) poses: Option<PathBuf>,
    /// Save the mapping session here; if the file exists, its map is extended
    #[arg(long, value_name = "FILE", conflicts_with = "poses")]
    pub(crate) session: Option<PathBuf>,
    /// Bring this map or floor plan up to date, in its own frame; its files are left as they are
    #[arg(long, value_name = "MAP", conflicts_with_all = ["poses", "session"])]
    pub(crate) base: Option<PathBuf>,
    /// Roughly where the robot starts in it; without it, the whole map is searched
    #[arg(long, value_name = "POSE", value_parser = pose, allow_hyphen_values = true, requires = "base")]
    pub(crate) initial_pose: Option<Pose>,
    #[command(flatten)]
    pub(crate) replay: ReplayArgs,
}

#[derive(Debug, Args)]
pub(crate) struct CalibrateArgs {
    /// The building's map, on which the beam model is fitted [default: one made from the recording]
    #[arg(long)]
    pub(crate) map: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) input: LogArgs,
    #[command(flatten)]
    pub(crate) common: Common,
}

#[derive(Debug, Args)]
pub(crate) struct LogArgs {
    /// A bag's folder or one of its files, or a CARMEN log
    pub(crate) log: PathBuf,
    /// The laser's topic, if there are several
    #[arg(long, value_name = "TOPIC", visible_alias = "scan-topic")]
    pub(crate) scan: Option<String>,
    /// The wheel odometry's topic, if there are several; `none` to take the motion from the scans
    #[arg(long, value_name = "TOPIC", visible_alias = "odom-topic")]
    pub(crate) odom: Option<String>,
    /// The IMU's topic, if there are several; `none` to do without
    #[arg(long, value_name = "TOPIC", visible_alias = "imu-topic")]
    pub(crate) imu: Option<String>,
    /// Where the laser is on the base: X,Y,YAW or X,Y,Z,ROLL,PITCH,YAW
    #[arg(long, value_name = "POSE", value_parser = mount, allow_hyphen_values = true)]
    pub(crate) laser_mount: Option<Transform>,
    /// Where the IMU is on the base, likewise
    #[arg(long, value_name = "POSE", value_parser = mount, allow_hyphen_values = true)]
    pub(crate) imu_mount: Option<Transform>,
    /// Skip this much of the beginning
    #[arg(long, value_name = "SECONDS", value_parser = amount, default_value_t = 0.0)]
    pub(crate) start: f64,
    /// Play only this much
    #[arg(long, value_name = "SECONDS", value_parser = amount)]
    pub(crate) duration: Option<f64>,
}

impl LogArgs {
    pub(crate) fn options(&self) -> Options {
        let mut options = Options::default();
        (options.scan, options.odom, options.imu) = (self.scan.clone(), self.odom.clone(), self.imu.clone());
        (options.laser_mount, options.imu_mount) = (self.laser_mount, self.imu_mount);
        (options.start, options.duration) = (self.start, self.duration);
        options
    }
}

#[derive(Debug, Args)]
pub(crate) struct ReplayArgs {
    #[command(flatten)]
    pub(crate) input: LogArgs,
    #[command(flatten)]
    pub(crate) run: RunArgs,
    #[command(flatten)]
    pub(crate) judge: JudgeArgs,
}

fn numbers(text: &str) -> Result<Vec<f64>, String> {
    let number = |part: &str| {
        let number = part.trim().parse().ok().filter(|number: &f64| number.abs() <= MAX_COORDINATE);
        number.ok_or_else(|| format!("`{part}` is not a number within ±{MAX_COORDINATE:e}"))
    };
    text.split(',').map(number).collect()
}

fn pose(text: &str) -> Result<Pose, String> {
    match numbers(text)?[..] {
        [x, y, yaw] => Ok(Pose::new(x, y, ferronav_geometry::wrap_angle(yaw))),
        _ => Err("a pose is X,Y,YAW, in metres and radians".into()),
    }
}

fn mount(text: &str) -> Result<Transform, String> {
    match numbers(text)?[..] {
        [x, y, yaw] => Ok(Pose::new(x, y, yaw).to_transform()),
        [x, y, z, roll, pitch, yaw] => {
            Ok(Transform::from_parts(Translation3::new(x, y, z), UnitQuaternion::from_euler_angles(roll, pitch, yaw)))
        }
        _ => Err("a mount is X,Y,YAW or X,Y,Z,ROLL,PITCH,YAW, in metres and radians".into()),
    }
}

fn amount(text: &str) -> Result<f64, String> {
    match numbers(text)?[..] {
        [amount] if amount >= 0.0 => Ok(amount),
        _ => Err("it must be one number, zero or more".into()),
    }
}
