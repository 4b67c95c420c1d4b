//! What comes from outside about places and speeds: the map, the keep-out and speed masks, and `speed_limit`.

use ferronav_control::ControllerParams;
use ferronav_costmap::{SpeedMask, SpeedScale};
use ferronav_geometry::{Occupancy, OccupancyGrid, Point, Pose, Stamp, Twist};
use ferronav_messages::nav2_msgs::codes::costmap_filter;
use ferronav_messages::{Kind, Message};
use ferronav_perception::Observation;

use super::speed_limit::SpeedLimitTopic;
use crate::params::layers::{self, LayerKind};
use crate::{Outbox, ParamError, Params, Port, Qos, Role, Setup, topics};

/// No limit makes the robot slower than this.
const SLOWEST: Twist = Twist::new(0.01, 0.35);
/// The robot brakes for a slow zone at this share of what it can, and aims to be slow this far before it, m.
const GENTLY: f64 = 0.6;
const EARLY: f64 = 0.05;
/// A laser should see the mapped walls within this, m. It is blind if they fill this share of its view, and
/// this many times the share that returns.
const SURE_RANGE: f64 = 2.5;
const WALLED: f64 = 0.08;
const SHORTFALL: f64 = 4.0;
const RAYS: usize = 72;

/// A grid with its frame.
pub(super) type Framed = (OccupancyGrid, String);

#[derive(Debug)]
pub(super) struct Masks {
    pub(super) map: Option<Framed>,
    pub(super) keep_out: Option<Framed>,
    pub(super) speed: Option<Framed>,
    /// Each value that the speed mask has.
    speed_values: Vec<Occupancy>,
    map_topic: String,
    info_topic: String,
    pub(super) scale: SpeedScale,
    /// The scale that a filter's info server has published, which overrides the parameters.
    published_scale: Option<SpeedScale>,
    limit: SpeedLimitTopic,
}

/// The scale in the block of a speed filter's info server, if the parameters have one.
pub(super) fn served_scale(setup: &mut Setup) -> Result<Option<SpeedScale>, ParamError> {
    let speed_types = [costmap_filter::SPEED_PERCENT, costmap_filter::SPEED_ABSOLUTE].map(f64::from);
    let server = setup.parameters.settings().iter().rfind(|setting| {
        setting.node.contains("info_server")
            && setting.key == "type"
            && setting.value.as_number().is_some_and(|kind| speed_types.contains(&kind))
    });
    let Some(name) = server.and_then(|setting| setting.node.rsplit('/').next()).map(str::to_owned) else {
        return Ok(None);
    };
    setup.read(&[&name], |params| {
        Some(SpeedScale {
            is_percentage: params.count("type", 1, 1..=2, "1 for a limit in per cent, and 2 for one in m/s") == 1,
            base: params.number("base", 0.0, -1000.0..=1000.0, "A speed mask's value v allows base + multiplier × v"),
            multiplier: params.number("multiplier", 1.0, -1000.0..=1000.0, "See `base`"),
        })
    })
}

impl Masks {
    pub(super) fn new(params: &mut Params) -> Self {
        let filter = layers::name_of(params, LayerKind::Speed, "speed_filter");
        let key = |key: &str| format!("{filter}.{key}");
        let mut number = |name, default, help| params.number(&key(name), default, -1000.0..=1000.0, help);
        let help = "Without a filter's info server, a speed mask's value v allows base + multiplier × v per cent of the top speed";
        let (base, multiplier) = (number("base", 100.0, help), number("multiplier", -1.0, "See `speed_filter.base`"));
        Self {
            map: None,
            keep_out: None,
            speed: None,
            speed_values: Vec::new(),
            map_topic: layers::map_topic(params).value,
            info_topic: params.topic(
                &key("filter_info_topic"),
                "costmap_filter_info",
                "Where a speed filter's info server publishes",
            ),
            scale: SpeedScale { base, multiplier, is_percentage: true },
            published_scale: None,
            limit: SpeedLimitTopic::default(),
        }
    }

    pub(super) fn ports(&self) -> Vec<Port> {
        let grids = [&self.map_topic, topics::KEEP_OUT_MASK, topics::SPEED_MASK];
        let mut ports =
            Vec::from(grids.map(|topic| Port::new(topic, Role::Subscribe(Kind::OccupancyGrid, Qos::Latched))));
        ports.push(Port::new(&self.info_topic, Role::Subscribe(Kind::CostmapFilterInfo, Qos::Latched)));
        ports.extend(SpeedLimitTopic::ports());
        ports
    }

    /// Takes a message on any topic.
    pub(super) fn take(&mut self, topic: &str, message: &Message) -> Result<(), String> {
        match message {
            Message::OccupancyGrid(grid) => {
                let frame = Some(grid.header.frame()).filter(|frame| !frame.is_empty()).unwrap_or("map");
                let grid = grid.checked().map_err(|invalid| invalid.0)?;
                if topic == topics::SPEED_MASK {
                    self.speed_values = values_of(&grid);
                }
                *match topic {
                    topics::SPEED_MASK => &mut self.speed,
                    topics::KEEP_OUT_MASK => &mut self.keep_out,
                    _ => &mut self.map,
                } = Some((grid, frame.into()));
            }
            Message::CostmapFilterInfo(info) if info.kind != costmap_filter::KEEPOUT => {
                let (base, multiplier) = (f64::from(info.base), f64::from(info.multiplier));
                if !(base + multiplier).is_finite() || info.kind > costmap_filter::SPEED_ABSOLUTE {
                    return Err(format!("its type is {}, its base {base} and its multiplier {multiplier}", info.kind));
                }
                self.published_scale =
                    Some(SpeedScale { base, multiplier, is_percentage: info.kind == costmap_filter::SPEED_PERCENT });
            }
            Message::SpeedLimit(limit) => self.limit.take(limit)?,
            _ => {}
        }
        Ok(())
    }

    /// Announces the limit that the speed mask sets at `pose`, which is in the mask's frame.
    pub(super) fn announce_limit(&mut self, now: Stamp, pose: Pose, out: &mut Outbox) {
        let (Some((grid, frame)), scale) = (&self.speed, self.published_scale.unwrap_or(self.scale)) else { return };
        // For a robot whose top speed is 100, the limit is in the scale's own unit.
        let limit = grid.at(pose.position()).and_then(|value| scale.limit(value, 100.0));
        let limit = limit.filter(|&limit| !scale.is_percentage || limit <= 100.0);
        self.limit.announce(now, frame, scale.is_percentage, limit.unwrap_or(0.0), out);
    }

    /// The speed that the speed mask allows wherever the robot is, m/s.
    pub(super) fn top_speed_anywhere(&self, params: &ControllerParams) -> f64 {
        let (scale, top) = (self.published_scale.unwrap_or(self.scale), params.limits.speed.linear);
        self.speed_values.iter().filter_map(|&value| scale.limit(value, top)).fold(top, f64::min).max(SLOWEST.linear)
    }

    /// The speeds allowed to a robot that is at `pose` in the speed mask, moves at `velocity`, and takes
    /// `reaction` seconds to begin braking.
    pub(super) fn top_speed(
        &self,
        pose: Option<Pose>,
        velocity: Twist,
        reaction: f64,
        params: &ControllerParams,
    ) -> Twist {
        let (top, braking) = (params.limits.speed, GENTLY * params.limits.braking());
        let mut speed = self.limit.allowed(top.linear);
        if let Some(((grid, _), pose)) = self.speed.as_ref().zip(pose) {
            let mask = SpeedMask { grid, scale: self.published_scale.unwrap_or(self.scale) };
            let length = top.linear * (reaction + 0.5 * top.linear / braking) + EARLY;
            let approach = |limit: f64, distance: f64| {
                let room = distance - EARLY - velocity.speed().max(limit) * reaction;
                (limit * limit + 2.0 * braking * room.max(0.0)).sqrt()
            };
            let way = velocity.translation().try_normalize(0.0).unwrap_or(Point::x());
            for curvature in [0.0, velocity.angular / velocity.speed().max(0.1)] {
                speed = speed.min(mask.limit(
                    top.linear,
                    length,
                    |distance| pose * Twist::new(way.x, curvature).with_lateral(way.y).arc(distance),
                    approach,
                ));
            }
        }
        Twist::new(
            speed.max(SLOWEST.linear).min(top.linear),
            (top.angular * speed / top.linear).max(SLOWEST.angular).min(top.angular),
        )
    }
}

fn values_of(grid: &OccupancyGrid) -> Vec<Occupancy> {
    let mut occurs = [false; 256];
    grid.cells().iter().for_each(|value| occurs[usize::from(value.0 as u8)] = true);
    (i8::MIN..=i8::MAX).filter(|&value| occurs[usize::from(value as u8)]).map(Occupancy).collect()
}

/// Whether the map explains that a laser at `map_from_base` sees next to nothing.
pub(super) fn is_open_space(map: &OccupancyGrid, map_from_base: Pose, observation: &Observation) -> bool {
    let Some(scan) = observation.scan().filter(|scan| !scan.beams.is_empty()) else { return false };
    let (to_map, beams) = (map_from_base.mapper(), scan.beams.iter().step_by(scan.beams.len().div_ceil(RAYS)));
    let end =
        |end: Point| scan.origin + (end - scan.origin).normalize() * SURE_RANGE.min(0.8 * (end - scan.origin).norm());
    let walled = beams
        .clone()
        .filter(|beam| map.cast(to_map(scan.origin), to_map(end(beam.end)), Occupancy::is_occupied).is_some());
    let returned = scan.hits().count() as f64 / scan.beams.len() as f64;
    (walled.count() as f64) < beams.count() as f64 * WALLED.max(SHORTFALL * returned)
}
