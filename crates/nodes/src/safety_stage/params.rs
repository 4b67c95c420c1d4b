//! The collision monitor's parameters, under the keys of Nav2's `collision_monitor` block.

use std::f64::consts::PI;

use ferronav_geometry::{Point, Twist};
use ferronav_messages::Kind;
use ferronav_perception::SensorParams;
use ferronav_safety::{Shape, VelocityPolygon, Zone, ZoneAction};

use crate::inputs::{Source, sources};
use crate::params::costmap as costmap_params;
use crate::params::fact::Fact;
use crate::params::kind::{BEHAVIOR_SERVER, VELOCITY_SMOOTHER};
use crate::{NodeKind, Params, topics};

const STAMPED: &str = "enable_stamped_cmd_vel";
const MAX_NAMES: usize = 64;
const MAX_CORNERS: usize = 200;
/// How far the monitor takes obstacles from a cloud, m.
const CLOUD_RANGE: f64 = 4.0;

/// The monitor's settings.
#[derive(Clone, Debug)]
pub(crate) struct MonitorParams {
    pub(super) zones: Vec<Zone>,
    /// For each zone, the places of the sources that it listens to; all of them if there are none.
    pub(super) listens_to: Vec<Vec<usize>>,
    /// The topic on which each zone's outline is shown, if it is.
    pub(super) shown_on: Vec<Option<String>>,
    pub(super) command_topic: String,
    pub(super) state_topic: String,
    pub(crate) stamped: Option<bool>,
}

/// Where commands for the base go, and whether they are stamped. In Nav2 each of the blocks that a command passes
/// states its type, and they must agree.
pub(crate) fn output(params: &mut Params) -> (Fact<String>, Option<bool>) {
    let monitor = NodeKind::CollisionMonitor.name();
    let topic = params.in_block(monitor, |params| {
        let topic = params.topic("cmd_vel_out_topic", topics::CMD_VEL, "The topic of the base's commands");
        let help = "Overrides `cmd_vel_out_topic`. The launch argument of this name sets it";
        match params.read_only(|params| params.optional_text("cmd_vel_topic", help)) {
            Some(topic) => params.fact("cmd_vel_topic", topic),
            None => params.fact("cmd_vel_out_topic", topic),
        }
    });
    let help =
        "Send TwistStamped if true and Twist if false; unset, as another block says, or whichever the base takes";
    let stamped = [NodeKind::Controller.name(), monitor, VELOCITY_SMOOTHER, BEHAVIOR_SERVER].map(|block| {
        params.in_block(block, |params| params.optional_flag(STAMPED, help).map(|flag| params.fact(STAMPED, flag)))
    });
    (topic, stamped.into_iter().flatten().rev().max_by_key(Fact::rank).map(|fact| fact.value))
}

impl MonitorParams {
    /// Reads the monitor's block, and adds its sensors to `sources`.
    pub(crate) fn new(params: &mut Params, common: &SensorParams, sources: &mut Vec<Source>) -> Self {
        let (Fact { value: command_topic, .. }, stamped) = output(params);
        params.in_block(NodeKind::CollisionMonitor.name(), |params| {
            Self::read(params, common, sources, command_topic, stamped)
        })
    }

    fn read(
        params: &mut Params,
        common: &SensorParams,
        sources: &mut Vec<Source>,
        command_topic: String,
        stamped: Option<bool>,
    ) -> Self {
        let state_topic = params.read_only(|params| {
            params.optional_text(
                "state_topic",
                "Where the monitor's state is published; unset, `collision_monitor_state`",
            )
        });
        let state_topic = state_topic.unwrap_or("collision_monitor_state".into());
        let named: Vec<(String, usize)> =
            enabled(params, "observation_sources", "The names of the sensors that the zones listen to; unset, all")
                .into_iter()
                .filter_map(|name| Some((name.clone(), source(params, &name, common)?.join(sources))))
                .collect();
        let mut monitor = Self {
            zones: Vec::new(),
            listens_to: Vec::new(),
            shown_on: Vec::new(),
            command_topic,
            state_topic,
            stamped,
        };
        for name in enabled(params, "polygons", "The names of the zones") {
            let key = |key: &str| format!("{name}.{key}");
            let own =
                params.names(&key("sources_names"), "The sensors that this zone listens to; unset, all of the block's");
            let has_subscribers = |(source, _): &&(String, usize)| own.as_ref().is_none_or(|own| own.contains(source));
            let is_shown = params.flag(&key("visualize"), false, "Publish the zone's outline");
            let topic = params.topic(&key("polygon_pub_topic"), &name, "The topic of that outline");
            let action = action(params, &name);
            let fewest =
                params.optional_number(&key("max_points"), 0.0..=1e6, "An older key: one less than `min_points`");
            let fewest = params.count(
                &key("min_points"),
                fewest.map_or(4, |most| most as usize + 1),
                0..=1_000_001,
                "How many returns in the zone make it act",
            );
            if let Some((shape, action)) = shape(params, &name, common, action).zip(action) {
                monitor.zones.push(Zone::new(&name, shape, action, fewest));
                monitor.listens_to.push(named.iter().filter(has_subscribers).map(|&(_, place)| place).collect());
                monitor.shown_on.push(is_shown.then_some(topic));
            }
        }
        monitor
    }
}

/// The names in a list whose `enabled` is not false.
fn enabled(params: &mut Params, key: &str, help: &'static str) -> Vec<String> {
    let mut names = params.names(key, help).unwrap_or_default();
    params.require(key, names.len() <= MAX_NAMES, &format!("at most {MAX_NAMES} names"));
    names.truncate(MAX_NAMES);
    names.retain(|name| params.flag(&format!("{name}.enabled"), true, "Whether it is used"));
    names
}

fn source(params: &mut Params, name: &str, common: &SensorParams) -> Option<Source> {
    let key = |key: &str| format!("{name}.{key}");
    let kinds = [
        ("scan", Some(Kind::LaserScan)),
        ("pointcloud", Some(Kind::PointCloud2)),
        ("range", Some(Kind::Range)),
        ("polygon", None),
    ];
    let Some(kind) = params.choice(&key("type"), &kinds, "`scan`, `pointcloud` or `range`") else {
        params.safety_note(format!(
            "the collision monitor does not read polygons from a topic, so what {name} alone shows is not avoided"
        ));
        return None;
    };
    let mut source =
        Source::new(&params.topic(&key("topic"), topics::SCAN, "The sensor's topic"), kind, common.clone());
    source.origin = params.fact(&key("topic"), ()).origin;
    let help = "The longest time between a sensor's messages, s. Above 0, the robot does not drive without it";
    let timeout = params.number("source_timeout", 0.0, 0.0..=1e6, help);
    let timeout = params.number(&key("source_timeout"), timeout, 0.0..=1e6, help);
    source.expected_period = Some(timeout).filter(|&timeout| timeout > 0.0);
    if kind == Kind::PointCloud2 {
        (source.sensor.min_height, source.sensor.max_height, source.sensor.max_range) = (0.05, 0.5, CLOUD_RANGE);
        sources::read_heights(params, [&key("min_height"), &key("max_height")], &mut source.sensor);
        source.sensor.min_range =
            params.number(&key("min_range"), 0.0, 0.0..=200.0, "Nearer points are the robot itself, m");
    }
    Some(source)
}

fn action(params: &mut Params, name: &str) -> Option<ZoneAction> {
    let key = |key: &str| format!("{name}.{key}");
    let kinds = ["stop", "slowdown", "limit", "approach", "none"].map(|kind| (kind, kind));
    let kind = params.choice(&key("action_type"), &kinds, "`stop`, `slowdown`, `limit`, `approach` or `none`");
    let mut number = |name, default, range, help| params.number(&key(name), default, range, help);
    Some(match kind {
        "stop" => ZoneAction::Stop,
        "slowdown" => {
            ZoneAction::Slowdown(number("slowdown_ratio", 0.5, 0.0..=1.0, "The share of the command that is left"))
        }
        "limit" => ZoneAction::Limit(Twist::new(
            number("linear_limit", 0.5, 0.0..=100.0, "The top speed in the zone, m/s"),
            number("angular_limit", 0.5, 0.0..=100.0, "The top turn rate in the zone, rad/s"),
        )),
        "approach" => ZoneAction::Approach {
            time: number("time_before_collision", 2.0, 0.01..=60.0, "How far away obstacles are kept, s"),
            step: number("simulation_time_step", 0.1, 0.001..=10.0, "The step of that look ahead, s"),
        },
        _ => return None,
    })
}

fn shape(params: &mut Params, name: &str, common: &SensorParams, action: Option<ZoneAction>) -> Option<Shape> {
    let key = |key: &str| format!("{name}.{key}");
    let kinds = ["polygon", "circle", "velocity_polygon"].map(|kind| (kind, kind));
    let kind = params.choice(&key("type"), &kinds, "`polygon`, `circle` or `velocity_polygon`");
    let given = match kind {
        "circle" => params.optional_number(&key("radius"), 0.0..=100.0, "The zone's radius, m").map(Shape::Circle),
        "polygon" => corners(params, &key("points")).map(Shape::Polygon),
        _ => {
            let names = params.names(
                &key("velocity_polygons"),
                "The names of its polygons, of which the first that holds the command counts",
            );
            let is_holonomic = params.has(&key("holonomic"))
                && params.flag(&key("holonomic"), false, "Whether its polygons also go by the direction of travel");
            let polygons =
                names?.into_iter().take(MAX_NAMES).map(|part| velocity_polygon(params, &key(&part), is_holonomic));
            polygons.collect::<Option<Vec<_>>>().filter(|polygons| !polygons.is_empty()).map(Shape::ByVelocity)
        }
    };
    if given.is_none() && !matches!(action, Some(ZoneAction::Approach { .. })) {
        let is_on_a_topic = params.has(&key("polygon_sub_topic"));
        params.require(
            &key(if kind == "circle" { "radius" } else { "points" }),
            is_on_a_topic,
            "given, or the zone has no outline",
        );
        params.safety_note(format!(
            "the collision monitor does not read outlines from a topic, so the zone {name} has the robot's"
        ));
    }
    let footprint = &common.footprint;
    given.or_else(|| {
        Some(if footprint.is_round() {
            Shape::Circle(footprint.inscribed_radius())
        } else {
            Shape::Polygon(footprint.outline())
        })
    })
}

fn velocity_polygon(params: &mut Params, name: &str, is_holonomic: bool) -> Option<VelocityPolygon> {
    let mut bound = |key: &str, default| {
        params.number(&format!("{name}.{key}"), default, -1e6..=1e6, "A bound of the commands that it holds for")
    };
    let (linear, angular) =
        (bound("linear_min", -1e6)..=bound("linear_max", 1e6), bound("theta_min", -1e6)..=bound("theta_max", 1e6));
    let directions = is_holonomic.then(|| (bound("direction_start_angle", -PI), bound("direction_end_angle", PI)));
    Some(VelocityPolygon { corners: corners(params, &format!("{name}.points"))?, linear, angular, directions })
}

fn corners(params: &mut Params, key: &str) -> Option<Vec<Point>> {
    let is_usable = |corners: &Vec<Point>| {
        (3..=MAX_CORNERS).contains(&corners.len()) && corners.iter().all(|corner| corner.norm() <= 100.0)
    };
    let rule = format!("a list of 3 to {MAX_CORNERS} [x, y] corners within 100 m");
    params.custom(key, &rule, "The zone's corners in the base's frame, m", |value| {
        costmap_params::corners(value).filter(is_usable)
    })
}
