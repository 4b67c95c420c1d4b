//! The limits that come from outside: keep-out and speed masks, and `speed_limit`.

use ferronav_geometry::{Occupancy, OccupancyGrid, Point, Pose};
use ferronav_messages::{Kind, Message, nav2_msgs::SpeedLimit};

use crate::{Params, Port, Qos, Role, topics};

const SPEED_LIMIT: &str = "speed_limit";
/// No limit makes the robot slower than this, m/s.
const SLOWEST: f64 = 0.01;

#[derive(Debug)]
pub(super) struct Zones {
    /// Each mask with its frame.
    keep_out: Option<(OccupancyGrid, String)>,
    speed: Option<(OccupancyGrid, String)>,
    /// A speed mask's value v allows `base + multiplier · v` per cent of the top speed.
    pub(super) scale: (f64, f64),
    limit: SpeedLimit,
}

impl Zones {
    pub(super) fn new(params: &mut Params) -> Self {
        let mut number = |key, default, help| params.number(key, default, -1000.0..=1000.0, help);
        let base = number(
            "speed_filter.base",
            100.0,
            "A speed mask's value v allows base + multiplier × v per cent of the top speed",
        );
        let multiplier = number("speed_filter.multiplier", -1.0, "See `speed_filter.base`");
        Self { keep_out: None, speed: None, scale: (base, multiplier), limit: SpeedLimit::default() }
    }

    pub(super) fn ports() -> [Port; 3] {
        [
            Port::new(topics::KEEP_OUT_MASK, Role::Subscribe(Kind::OccupancyGrid, Qos::Latched)),
            Port::new(topics::SPEED_MASK, Role::Subscribe(Kind::OccupancyGrid, Qos::Latched)),
            Port::new(SPEED_LIMIT, Role::Subscribe(Kind::SpeedLimit, Qos::Reliable)),
        ]
    }

    /// Takes a message on any topic.
    pub(super) fn take(&mut self, topic: &str, message: &Message) -> Result<(), String> {
        match message {
            Message::OccupancyGrid(mask) => {
                let frame = Some(mask.header.frame()).filter(|frame| !frame.is_empty()).unwrap_or("map");
                let mask = Some((mask.checked().map_err(|invalid| invalid.0)?, frame.into()));
                *if topic == topics::SPEED_MASK { &mut self.speed } else { &mut self.keep_out } = mask;
            }
            Message::SpeedLimit(limit) if limit.speed_limit >= 0.0 => self.limit = limit.clone(),
            Message::SpeedLimit(limit) => return Err(format!("the limit is {}", limit.speed_limit)),
            _ => {}
        }
        Ok(())
    }

    /// The speed allowed to a robot that can do `top`, over the next `ahead` metres. `locate` gives
    /// the base's pose in a frame.
    pub(super) fn speed(&self, top: f64, ahead: f64, locate: impl Fn(&str) -> Option<Pose>) -> f64 {
        // As in Nav2, zero stands for no limit, on the topic and in the mask.
        let given = self.limit.speed_limit * if self.limit.percentage { top / 100.0 } else { 1.0 };
        let masked = self.speed.iter().filter_map(|(mask, frame)| Some((mask, locate(frame)?)));
        let values =
            masked.flat_map(|(mask, pose)| [0.0, 0.5, 1.0].map(|share| mask.at(pose * Point::new(share * ahead, 0.0))));
        let masked = values.flatten().filter(|value| value.0 > 0);
        let limits = masked.map(|value| (self.scale.0 + self.scale.1 * f64::from(value.0)) * top / 100.0);
        limits.chain([given]).filter(|&limit| limit > 0.0).fold(top, |speed, limit| speed.min(limit.max(SLOWEST)))
    }

    /// The rim of the keep-out zones within `reach` metres, in the base's frame. A robot that is in
    /// a zone gets none, so that it can be led out.
    pub(super) fn fence(&self, reach: f64, locate: impl Fn(&str) -> Option<Pose>) -> Vec<Point> {
        let Some((mask, pose)) = self.keep_out.as_ref().and_then(|(mask, frame)| Some((mask, locate(frame)?))) else {
            return Vec::new();
        };
        let (frame, to_base) = (mask.frame(), pose.inverse().mapper());
        let (middle, cells) = (frame.cell_at(pose.position()), (reach / frame.resolution).min(300.0) as i32);
        let is_barred = |cell| mask.get(cell).is_some_and(Occupancy::is_occupied);
        let near = (-cells..=cells).flat_map(|dy| (-cells..=cells).map(move |dx| middle.offset(dx, dy)));
        let rim = near.filter(|&cell| {
            is_barred(cell) && [(1, 0), (-1, 0), (0, 1), (0, -1)].iter().any(|&(x, y)| !is_barred(cell.offset(x, y)))
        });
        rim.filter(|_| !is_barred(middle)).map(|cell| to_base(frame.centre(cell))).collect()
    }
}
