//! The sensors that a node listens to, under the keys of Nav2's costmap layers.

use ferronav_costmap::SourceRules;
use ferronav_geometry::Footprint;
use ferronav_messages::Kind;
use ferronav_perception::{BeamOrder, SensorParams};

use crate::params::kind::{GLOBAL_COSTMAP, LOCAL_COSTMAP};
use crate::params::{fact::Origin, layers};
use crate::{Params, topics};

const EXPECTED_RATE: &str = "expected_update_rate";
const READINGS_TIMEOUT: &str = "no_readings_timeout";
const MAX_SOURCES: usize = 64;
/// A cloud's points lower than this are the floor whatever the file says, because no floor is seen flat, m.
const FLOOR: f64 = 0.02;

/// One sensor.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Source {
    pub(crate) topic: String,
    /// `LaserScan`, `PointCloud2` or `Range`.
    pub(crate) kind: Kind,
    pub(crate) sensor: SensorParams,
    pub(crate) rules: SourceRules,
    /// The longest time between its messages, if the user has stated one, s.
    pub(crate) expected_period: Option<f64>,
    /// What names its topic.
    pub(crate) origin: Origin,
}

impl Source {
    /// A sensor with Nav2's usual ranges.
    pub(crate) fn new(topic: &str, kind: Kind, sensor: SensorParams) -> Self {
        let rules = SourceRules::new(2.5, 3.0);
        Self { topic: topic.into(), kind, sensor, rules, expected_period: None, origin: Origin::Default }
    }

    fn is_on(&self, topic: &str) -> bool {
        self.topic.trim_start_matches('/') == topic.trim_start_matches('/')
    }

    /// Adds this to `sources`, or merges it into one that reads the same. Returns its place.
    pub(crate) fn join(self, sources: &mut Vec<Self>) -> usize {
        let is_same = |known: &Self| {
            let heights = |source: &Self| (source.sensor.min_height, source.sensor.max_height);
            known.is_on(&self.topic)
                && known.kind == self.kind
                && (self.kind != Kind::PointCloud2
                    || heights(known) == heights(&self)
                    || self.rules.marking_range == 0.0)
        };
        let Some(place) = sources.iter().position(is_same) else {
            sources.push(self);
            return sources.len() - 1;
        };
        let known = &mut sources[place];
        known.sensor.min_range = known.sensor.min_range.max(self.sensor.min_range);
        known.sensor.max_range = known.sensor.max_range.max(self.sensor.max_range);
        known.sensor.inf_is_valid |= self.sensor.inf_is_valid;
        known.rules.marking_range = known.rules.marking_range.max(self.rules.marking_range);
        known.rules.clearing_range = known.rules.clearing_range.max(self.rules.clearing_range);
        known.expected_period = known.expected_period.or(self.expected_period);
        place
    }
}

/// What holds for every sensor of a robot with this outline.
pub(crate) fn sensor_params(params: &mut Params, footprint: Footprint) -> SensorParams {
    let orders = [
        ("auto", None),
        ("oldest_first", Some(BeamOrder::OldestFirst)),
        ("newest_first", Some(BeamOrder::NewestFirst)),
        ("simultaneous", Some(BeamOrder::Simultaneous)),
    ];
    let mut sensor = SensorParams::new(footprint);
    let help =
        "The order in time of a scan's beams: `oldest_first`, `newest_first`, `simultaneous`, or `auto` to learn it";
    sensor.beam_order = params.choice("scan_beam_order", &orders, help);
    let help = "The time from a scan's stamp to its first listed beam, s; unset, it is learned";
    sensor.stamp_offset = params.optional_number("scan_stamp_offset", -5.0..=5.0, help);
    let help =
        "Where the laser really is on the base, as x, y and yaw, if that is within 0.25 m and 0.5 rad of what tf says";
    sensor.mount = params.pose("scan_mount", help);
    sensor
}

/// The sources of every enabled layer in a costmap's `plugins`. The robot steers by the first.
pub(crate) fn of_layers(params: &mut Params, common: &SensorParams) -> Vec<Source> {
    let listed = params.names_or("plugins", &["obstacle_layer", "voxel_layer"], "The costmap's layers");
    let mut sources = Vec::new();
    for layer in listed {
        let key = |key: &str| format!("{layer}.{key}");
        if !(layers::has_sensors(params, &layer) || layer == "obstacle_layer")
            || !params.flag(&key("enabled"), true, "Whether the layer is used")
        {
            continue;
        }
        let found = if params.has(&key("topics")) {
            rangers(params, &layer, common)
        } else {
            observers(params, &layer, common)
        };
        found.into_iter().for_each(|source| _ = source.join(&mut sources));
        params.require(
            &key("observation_sources"),
            sources.len() <= MAX_SOURCES,
            &format!("at most {MAX_SOURCES} sensors"),
        );
        sources.truncate(MAX_SOURCES);
    }
    match sources.iter().position(|source| source.kind == Kind::LaserScan) {
        Some(laser) => sources[..=laser].rotate_right(1),
        None => sources.push(Source::new(topics::SCAN, Kind::LaserScan, common.clone())),
    }
    sources
}

/// The sources of the local costmap, and those of the global one that the robot must not drive without.
pub(crate) fn of_controller(params: &mut Params, common: &SensorParams) -> Vec<Source> {
    let mut sources = params.in_block(LOCAL_COSTMAP, |params| of_layers(params, common));
    let is_a_period = |key: &str| [EXPECTED_RATE, READINGS_TIMEOUT].iter().any(|name| key.ends_with(name));
    if params.statements(&[GLOBAL_COSTMAP], is_a_period).iter().any(|period| period.value.as_number() > Some(0.0)) {
        let global = params.in_block(GLOBAL_COSTMAP, |params| of_layers(params, common));
        for source in global.into_iter().filter(|source| source.expected_period.is_some()) {
            let is_known = |known: &&mut Source| known.is_on(&source.topic);
            match sources.iter_mut().find(is_known) {
                Some(known) => known.expected_period = known.expected_period.or(source.expected_period),
                None => sources.push(Source { rules: SourceRules::new(0.0, 0.0), ..source }),
            }
        }
    }
    sources
}

/// The sources of an obstacle or voxel layer.
fn observers(params: &mut Params, layer: &str, common: &SensorParams) -> Vec<Source> {
    let default = if layer == "obstacle_layer" { "scan" } else { "" };
    let names = params.text(
        &format!("{layer}.observation_sources"),
        default,
        "The names of this layer's sensors, separated by spaces",
    );
    let read = |name: &str| {
        let key = |key: &str| format!("{layer}.{name}.{key}");
        let kinds = [("LaserScan", Kind::LaserScan), ("PointCloud2", Kind::PointCloud2)];
        let kind = params.choice(&key("data_type"), &kinds, "`LaserScan` or `PointCloud2`");
        let topic = params.topic(
            &key("topic"),
            if kind == Kind::LaserScan { topics::SCAN } else { name },
            "The sensor's topic",
        );
        let mut source = Source::new(&topic, kind, common.clone());
        source.origin = params.fact(&key("topic"), ()).origin;
        // The spatio-temporal voxel layer has the older key.
        if params.has(&key("obstacle_range")) {
            source.rules.marking_range =
                params.number(&key("obstacle_range"), 0.0, 0.0..=200.0, "As `obstacle_max_range`");
        }
        let mut range = |name, default, help| params.number(&key(name), default, 0.0..=200.0, help);
        source.sensor.min_range = range("obstacle_min_range", 0.0, "Nearer returns are the robot itself, m");
        let marking = range("obstacle_max_range", source.rules.marking_range, "Hits up to this far mark obstacles, m");
        let clearing = range("raytrace_max_range", source.rules.clearing_range, "Beams clear marks up to this far, m");
        source.rules = SourceRules::new(
            if params.flag(&key("marking"), true, "Whether the sensor marks obstacles") { marking } else { 0.0 },
            if params.flag(&key("clearing"), true, "Whether it clears what it sees through") { clearing } else { 0.0 },
        );
        let help = "The longest time between its messages, s. Above 0, the robot does not drive without it";
        source.expected_period =
            Some(params.number(&key(EXPECTED_RATE), 0.0, 0.0..=1e6, help)).filter(|&period| period > 0.0);
        if kind == Kind::LaserScan {
            source.sensor.inf_is_valid =
                params.flag(&key("inf_is_valid"), false, "Whether +inf means free space, and not a missing reading");
        } else {
            source.sensor.max_range = marking;
            read_heights(params, [&key("min_obstacle_height"), &key("max_obstacle_height")], &mut source.sensor);
        }
        source
    };
    names.split_whitespace().take(MAX_SOURCES + 1).map(read).collect()
}

/// The heights between which a cloud's points are obstacles.
pub(crate) fn read_heights(params: &mut Params, [least, most]: [&str; 2], sensor: &mut SensorParams) {
    sensor.min_height =
        params.number(least, sensor.min_height, -100.0..=100.0, "A cloud's lower points are the floor, m").max(FLOOR);
    sensor.max_height =
        params.number(most, sensor.max_height, -100.0..=1e6, "The robot passes under its higher points, m");
    if sensor.max_height <= sensor.min_height {
        params.safety_note(format!("{most} is not above {least}, so that cloud marks nothing"));
    }
}

/// The sources of a range sensor layer.
fn rangers(params: &mut Params, layer: &str, common: &SensorParams) -> Vec<Source> {
    let key = |key: &str| format!("{layer}.{key}");
    let topics = params
        .read_only(|params| params.names(&key("topics"), "The topics of this layer's range sensors"))
        .unwrap_or_default();
    let mut sensor = common.clone();
    sensor.inf_is_valid =
        params.flag(&key("clear_on_max_reading"), false, "Whether the longest reading means free space");
    let help = "The longest time between readings, s. Above 0, the robot does not drive without them";
    let expected_period =
        Some(params.number(&key(READINGS_TIMEOUT), 0.0, 0.0..=1e6, help)).filter(|&period| period > 0.0);
    let origin = params.fact(&key("topics"), ()).origin;
    let source = |topic: &String| Source {
        expected_period,
        origin: origin.clone(),
        ..Source::new(topic, Kind::Range, sensor.clone())
    };
    topics.iter().take(MAX_SOURCES + 1).map(source).collect()
}
