//! The description in words: in full for `ferronav check`, and in a few lines for the log.

use ferronav_formats::params::Value;
use ferronav_messages::Kind;

use super::RobotDescription;
use crate::inputs::Source;
use crate::params::fact::Fact;
use crate::params::names::Purpose;
use crate::{Level, NodeKind, ParamError, Setup};

/// What was understood of one subject, such as the limits.
#[derive(Clone, Debug)]
pub struct Section {
    /// The subject.
    pub title: String,
    /// Each fact's name, and the fact in words.
    pub rows: Vec<(&'static str, Fact<String>)>,
}

/// What all nodes make of the parameters.
#[derive(Clone, Debug)]
pub struct Review {
    /// What was understood.
    pub sections: Vec<Section>,
    /// Why nodes would not start.
    pub errors: Vec<ParamError>,
    /// What is not honoured as it stands, with what matters for safety first.
    pub notes: Vec<String>,
    /// The keys, plugins and blocks that have no effect.
    pub unused: Vec<String>,
}

/// Builds every node from `setup`, without opening a map or a session, and tells what they make of it.
pub fn review(setup: &Setup) -> Result<Review, ParamError> {
    let (sections, mut setup) = (RobotDescription::new(setup)?.sections(), setup.clone());
    for (kind, key) in [(NodeKind::MapServer, "yaml_filename"), (NodeKind::Mapper, "session_filepath")] {
        setup.parameters.set(kind.name(), key, Value::Text(String::new()), "the check");
    }
    let (mut errors, mut blocks) = (Vec::new(), Vec::new());
    for kind in NodeKind::ALL {
        match kind.build(&mut setup) {
            Ok(_) => blocks.extend(kind.blocks()),
            Err(error) => errors.extend((!errors.contains(&error)).then_some(error)),
        }
    }
    Ok(Review { sections, errors, unused: setup.unused(&blocks), notes: setup.notes })
}

/// What the nodes with these blocks log once they are built. The controller tells of the robot.
pub fn introduction(setup: &Setup, blocks: &[&str]) -> Vec<(Level, String)> {
    let robot = blocks.contains(&NodeKind::Controller.name()).then(|| RobotDescription::new(setup).ok()).flatten();
    robot.map(|robot| (Level::Info, robot.in_brief())).into_iter().chain(notes_in_brief(setup, blocks)).collect()
}

/// Every note, and a few lines on the keys that the nodes with these blocks have not read.
pub fn notes_in_brief(setup: &Setup, blocks: &[&str]) -> Vec<(Level, String)> {
    setup.notes.iter().map(|note| (Level::Warn, note.clone())).chain(setup.unused_in_brief(blocks)).collect()
}

impl RobotDescription {
    /// The main facts in one line.
    pub fn in_brief(&self) -> String {
        let limits = self.limits[0].1.limits();
        let sensors: Vec<&str> = self.sources[0].iter().map(|source| &*source.topic).collect();
        format!(
            "the robot is {}; it drives at up to {} m/s and {} rad/s, brakes at {} m/s², watches {} and is commanded on {}",
            self.body().value,
            limits.speed.linear,
            limits.speed.angular,
            limits.deceleration.linear,
            sensors.join(", "),
            self.command_topic.value
        )
    }

    fn sections(&self) -> Vec<Section> {
        let section = |title: &str, rows| Section { title: title.into(), rows };
        let mut sections = vec![section("Outline", self.outline_rows())];
        sections.push(section("Kinematics", vec![("base", self.kinematics.clone().map(|kind| kind.to_string()))]));
        for (id, limits) in &self.limits {
            let rows =
                limits.each().map(|(name, unit, fact)| (name, fact.clone().map(|size| format!("{size} {unit}"))));
            sections.push(section(&format!("Limits of {id}"), rows.collect()));
        }
        let sensors = ["controller", "planner"].into_iter().zip(&self.sources);
        let mut sensors: Vec<_> =
            sensors.flat_map(|(node, all)| all.iter().map(move |one| (node, sensor(one)))).collect();
        sensors.extend(self.name_rows(&[(Purpose::Laser, "localisation")]));
        sections.push(section("Sensors", sensors));

        let kind = match self.stamped_commands {
            Some(true) => "TwistStamped",
            Some(false) => "Twist",
            None => "the type that the base takes",
        };
        let mut topics = vec![("commands", self.command_topic.clone().map(|topic| format!("{topic}, as {kind}")))];
        topics.extend(self.name_rows(&[(Purpose::Odometry, "odometry"), (Purpose::Imu, "IMU"), (Purpose::Map, "map")]));
        sections.push(section("Topics", topics));
        let frames = [(Purpose::MapFrame, "map"), (Purpose::OdometryFrame, "odometry"), (Purpose::BaseFrame, "base")];
        sections.push(section("Frames", self.name_rows(&frames)));
        sections
    }

    fn outline_rows(&self) -> Vec<(&'static str, Fact<String>)> {
        let metres = |fact: &Fact<f64>| fact.clone().map(|padding| format!("{padding} m"));
        let (body, planned) = (&self.outline.body, &self.outline.planned);
        let mut rows = vec![("body", body.clone().map(|body| body.to_string())), ("padding", metres(&self.padding))];
        if planned.value != body.value {
            rows.push(("planned as", planned.clone().map(|outline| outline.to_string())));
        }
        rows.extend(self.planning_padding.iter().map(|padding| ("padding of routes", metres(padding))));
        rows
    }

    fn name_rows(&self, purposes: &[(Purpose, &'static str)]) -> Vec<(&'static str, Fact<String>)> {
        let named = |&(purpose, name): &(Purpose, &'static str)| {
            self.names.iter().filter(move |(known, _)| *known == purpose).map(move |(_, fact)| (name, fact.clone()))
        };
        purposes.iter().flat_map(named).collect()
    }
}

fn sensor(source: &Source) -> Fact<String> {
    let kind = match source.kind {
        Kind::LaserScan => "laser",
        Kind::PointCloud2 => "point cloud",
        _ => "range sensor",
    };
    let reach = match source.rules.marking_range {
        0.0 => "marks nothing".into(),
        range => format!("marks to {range} m"),
    };
    Fact { value: format!("{kind} on {}, {reach}", source.topic), origin: source.origin.clone() }
}
