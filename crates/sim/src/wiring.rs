//! The topics and frames of the simulated robot: its own, and those that the parameters name.

use std::collections::BTreeMap;

use ferronav_messages::Kind;
use ferronav_nodes::internal::{Purpose, RobotDescription};
use ferronav_nodes::{Params, topics};

use crate::RobotModel;

/// The frame that the sensors are mounted on.
pub(crate) const BASE_LINK: &str = "base_link";

#[derive(Clone, Debug)]
pub(crate) struct Wiring {
    /// The odometry's frame, and its child on tf.
    pub(crate) odom: String,
    pub(crate) base: String,
    /// Further frames that lie where these two do, each with its parent.
    pub(crate) aliases: Vec<(String, String)>,
    /// The topics that the parameters name for each kind of sensor.
    wanted: Vec<(Kind, String)>,
    /// The topics on which nothing is published.
    silent: Vec<String>,
    namespace: String,
}

/// Each of the drivers' own topics, with all on which its messages go out.
pub(crate) type Routes = BTreeMap<&'static str, Vec<String>>;

impl Wiring {
    pub(crate) fn new(params: &mut Params, robot: &RobotDescription, model: &RobotModel, namespace: &str) -> Self {
        let help = "The sensors' topics on which nothing is published, as if their drivers were not running";
        let silent = params.custom("silent_topics", "a list of topics", help, |value| {
            value.as_list()?.iter().map(|topic| Some(topic.as_text()?.to_owned())).collect()
        });
        let named = [(Kind::LaserScan, Purpose::Laser), (Kind::Odometry, Purpose::Odometry), (Kind::Imu, Purpose::Imu)];
        let named = named.into_iter().flat_map(|(kind, purpose)| robot.names(purpose).map(move |topic| (kind, topic)));
        let sensors = [Kind::LaserScan, Kind::PointCloud2, Kind::Range].into_iter();
        let sensors = sensors.flat_map(|kind| robot.sensors(kind).map(move |topic| (kind, topic)));
        let mut wiring = Self {
            odom: robot.name(Purpose::OdometryFrame).into(),
            base: robot.fused_base.as_deref().filter(|_| model.is_described).unwrap_or(model.base).into(),
            aliases: Vec::new(),
            wanted: Vec::new(),
            silent: silent.unwrap_or_default(),
            namespace: namespace.into(),
        };
        for (kind, topic) in named.chain(sensors) {
            let is_taken = wiring.wanted.iter().any(|(_, known)| wiring.is_same(known, topic));
            if !is_taken && !wiring.is_same(topic, topics::FILTERED) {
                wiring.wanted.push((kind, topic.into()));
            }
        }
        let own = [&*wiring.base, &*wiring.odom, BASE_LINK].into_iter();
        let own: Vec<&str> = own.chain(model.has_sibling_base.then_some("base_footprint")).collect();
        let others = |purpose, parent: &str| -> Vec<(String, String)> {
            let others = robot.names(purpose).filter(|frame| !own.contains(frame));
            others.map(|frame| (parent.into(), frame.into())).collect()
        };
        wiring.aliases = [others(Purpose::BaseFrame, BASE_LINK), others(Purpose::OdometryFrame, &wiring.odom)].concat();
        wiring
    }

    /// The topics that the parameters name for sensors of this kind.
    pub(crate) fn wanted(&self, kind: Kind) -> impl Iterator<Item = &str> {
        self.wanted.iter().filter(move |(known, _)| *known == kind).map(|(_, topic)| &**topic)
    }

    /// Where a driver's messages go: on its `own` topic, unless another kind of sensor has that, and on the `further`.
    pub(crate) fn route<'a>(
        &self,
        kind: Kind,
        own: &'a str,
        further: impl IntoIterator<Item = &'a str>,
    ) -> Vec<String> {
        let is_free = self.wanted.iter().all(|(other, topic)| *other == kind || !self.is_same(topic, own));
        let further = further.into_iter().filter(|topic| !self.is_same(topic, own));
        let all = is_free.then_some(own).into_iter().chain(further);
        all.filter(|topic| self.silent.iter().all(|silent| !self.is_same(silent, topic))).map(String::from).collect()
    }

    pub(crate) fn is_same(&self, one: &str, other: &str) -> bool {
        let full =
            |topic: &str| if topic.starts_with('/') { topic.into() } else { format!("{}/{topic}", self.namespace) };
        full(one) == full(other)
    }
}
