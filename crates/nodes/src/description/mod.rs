//! The robot as the parameters describe it: what the nodes read, gathered for the simulator and for the user.

mod summary;
#[cfg(test)]
mod tests;

use ferronav_control::{ControllerParams, VelocityLimits};
use ferronav_geometry::{Footprint, Kinematics};
use ferronav_messages::Kind;
use ferronav_perception::SensorParams;

use crate::inputs::{Source, sources};
use crate::params::fact::Fact;
use crate::params::kind::{GLOBAL_COSTMAP, LOCAL_COSTMAP};
use crate::params::limits::StatedLimits;
use crate::params::names::{self, Purpose};
use crate::params::outline::{self, Outline};
use crate::params::{kinematics::kinematics, layers, plugin_ids::controller_ids, robot_keys};
use crate::safety_stage::{self, MonitorParams};
use crate::{NodeKind, ParamError, Params, Setup};
pub use summary::{Review, Section, introduction, notes_in_brief, review};

const PURPOSES: [Purpose; 7] = [
    Purpose::Laser,
    Purpose::Odometry,
    Purpose::Imu,
    Purpose::Map,
    Purpose::MapFrame,
    Purpose::OdometryFrame,
    Purpose::BaseFrame,
];

/// One robot: its outline, kinematics, limits, sensors, topics and frames.
#[derive(Clone, Debug)]
pub struct RobotDescription {
    /// Whether a file states its outline or a limit. If not, it is the default robot.
    pub is_from_a_file: bool,
    /// Whether a file states its outline. One that a flag gives is a margin round the same robot.
    pub has_stated_body: bool,
    /// How it moves.
    pub kinematics: Fact<Kinematics>,
    /// The topic of its commands.
    pub command_topic: Fact<String>,
    /// Whether they are stamped, if that is stated.
    pub stamped_commands: Option<bool>,
    /// The frame below the odometry's, if the EKF is told to publish that edge.
    pub fused_base: Option<String>,
    outline: Outline,
    padding: Fact<f64>,
    planning_padding: Option<Fact<f64>>,
    /// By the controllers' ids. There is at least one.
    limits: Vec<(String, StatedLimits)>,
    /// Those of the controller, and those of the planner.
    sources: [Vec<Source>; 2],
    names: Vec<(Purpose, Fact<String>)>,
}

impl RobotDescription {
    /// The robot that the nodes would read from `setup`.
    pub fn new(setup: &Setup) -> Result<Self, ParamError> {
        Setup { renamed: None, ..setup.clone() }.read(NodeKind::Controller.blocks(), Self::read)
    }

    /// The outline that must touch nothing.
    pub fn body(&self) -> &Fact<Footprint> {
        &self.outline.body
    }

    /// The limits of each controller, the default one first.
    pub fn limits(&self) -> impl Iterator<Item = VelocityLimits> {
        self.limits.iter().map(|(_, limits)| limits.limits())
    }

    /// The frames or topics with this purpose, the most telling first. There is at least one.
    pub fn names(&self, purpose: Purpose) -> impl Iterator<Item = &str> {
        self.names.iter().filter(move |(known, _)| *known == purpose).map(|(_, name)| &*name.value)
    }

    /// The most telling name with this purpose.
    pub fn name(&self, purpose: Purpose) -> &str {
        self.names(purpose).next().unwrap_or(purpose.usual())
    }

    /// The topics of the sensors of this kind that obstacles are taken from. One may come more than once.
    pub fn sensors(&self, kind: Kind) -> impl Iterator<Item = &str> {
        self.sources.iter().flatten().filter(move |source| source.kind == kind).map(|source| &*source.topic)
    }

    fn read(params: &mut Params) -> Self {
        let outline = Outline::read(params);
        let common = SensorParams::new(outline.body.value.clone());
        let global = params.in_block(GLOBAL_COSTMAP, |params| sources::of_layers(params, &common));
        let mut sources = [sources::of_controller(params, &common), global];
        MonitorParams::new(params, &common, &mut sources[0]);
        let (command_topic, stamped_commands) = safety_stage::output(params);
        let limits =
            controller_ids(params).into_iter().map(|id| (id.clone(), StatedLimits::read(params, &id))).collect();
        let ekf = |key| params.stated_in(NodeKind::Ekf.blocks(), key).map(|fact| fact.value);
        let fused_base =
            ekf("publish_tf").and_then(|flag| flag.as_bool()).filter(|&is_published| is_published).map(|_| {
                let base = ekf("base_link_frame");
                base.as_ref()
                    .and_then(|base| base.as_text())
                    .unwrap_or(Purpose::BaseFrame.usual())
                    .trim_start_matches('/')
                    .into()
            });
        Self {
            is_from_a_file: robot_keys::is_described(params),
            has_stated_body: params.is_from_a_file(&outline.body.origin),
            kinematics: kinematics(params),
            command_topic,
            stamped_commands,
            fused_base,
            padding: outline::padding(params, ControllerParams::new(outline.body.value.clone()).padding),
            planning_padding: outline::planning_padding(params),
            outline,
            limits,
            sources,
            names: PURPOSES.into_iter().flat_map(|purpose| names_for(params, purpose)).collect(),
        }
    }
}

fn names_for(params: &mut Params, purpose: Purpose) -> Vec<(Purpose, Fact<String>)> {
    let mut names = names::stated(params, purpose);
    if names.is_empty() {
        names.push(Fact::default(purpose.usual().into()));
    }
    if purpose == Purpose::Map {
        for topic in [GLOBAL_COSTMAP, LOCAL_COSTMAP].map(|block| params.in_block(block, layers::map_topic)) {
            names.extend(names.iter().all(|known| known.value != topic.value).then_some(topic));
        }
    }
    names.into_iter().map(|name| (purpose, name)).collect()
}
