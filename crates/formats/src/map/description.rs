//! The YAML half of a map, and the rules that link grey levels to occupancy.

use std::str::FromStr;

use ferronav_geometry::{MAX_COORDINATE, Occupancy, Pose};

use ferronav_files::yaml::Value;

/// The grey that map savers use for unknown cells.
pub(super) const UNKNOWN_GREY: u8 = 205;

/// How grey levels stand for occupancy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Free, occupied, or unknown between the thresholds.
    Trinary,
    /// From 0 to 100 between the thresholds.
    Scale,
    /// The grey level is the occupancy.
    Raw,
}

impl FromStr for Mode {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_ascii_lowercase().as_str() {
            "trinary" => Ok(Self::Trinary),
            "scale" => Ok(Self::Scale),
            "raw" => Ok(Self::Raw),
            _ => Err(format!("`mode` is {name}; it must be trinary, scale or raw")),
        }
    }
}

/// A mode with its thresholds, which are probabilities of being occupied.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shading {
    /// The mode.
    pub mode: Mode,
    /// At or under this, a cell is free.
    pub free_thresh: f64,
    /// At or over this, a cell is occupied.
    pub occupied_thresh: f64,
}

impl Default for Shading {
    /// The thresholds under which unknown grey stays unknown.
    fn default() -> Self {
        Self { mode: Mode::Trinary, free_thresh: 0.196, occupied_thresh: 0.65 }
    }
}

#[derive(Debug)]
pub(super) struct Description {
    pub(super) image: String,
    pub(super) resolution: f64,
    pub(super) origin: Pose,
    /// Whether the origin's yaw is given as NaN, which some savers write, and taken as 0.
    pub(super) lacks_yaw: bool,
    pub(super) negate: bool,
    pub(super) shading: Shading,
}

impl Description {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let document = Value::parse(text)?;
        let field =
            |key: &str| document.get(key).filter(|value| **value != Value::Null).ok_or(format!("`{key}` is missing"));
        let wrong = |key: &str, value: &Value, rule: &str| format!("`{key}` is {value}; it must be {rule}");
        let number = |key: &str, low: f64, high: f64| {
            let value = field(key)?;
            let number = value.as_number().filter(|number| (low..=high).contains(number));
            number.ok_or_else(|| wrong(key, value, &format!("a number from {low} to {high}")))
        };
        let image = field("image")?.to_string();
        let origin = field("origin")?;
        let numbers: Option<Vec<f64>> = origin.as_list().and_then(|items| items.iter().map(Value::as_number).collect());
        let mut numbers = numbers.unwrap_or_default();
        let lacks_yaw = numbers.get_mut(2).filter(|yaw| yaw.is_nan()).map(std::mem::take).is_some();
        let origin = match numbers[..] {
            [x, y, yaw] if Pose::new(x, y, yaw).is_plausible() => Pose::new(x, y, yaw),
            _ => return Err(wrong("origin", origin, &format!("[x, y, yaw] within ±{MAX_COORDINATE:e}"))),
        };
        let negate = field("negate")?;
        Ok(Self {
            image,
            resolution: number("resolution", 0.001, 100.0)?,
            origin,
            lacks_yaw,
            negate: negate.as_bool().ok_or_else(|| wrong("negate", negate, "0, 1, true or false"))?,
            shading: Shading {
                mode: field("mode").map_or(Ok(Mode::Trinary), |mode| mode.to_string().parse())?,
                free_thresh: number("free_thresh", 0.0, 1.0)?,
                occupied_thresh: number("occupied_thresh", 0.0, 1.0)?,
            },
        })
    }

    pub(super) fn to_yaml(&self) -> String {
        let Self { resolution, origin: Pose { x, y, yaw }, negate, .. } = *self;
        let Shading { mode, free_thresh, occupied_thresh } = self.shading;
        let image = serde_yaml::to_string(&self.image).unwrap_or_default();
        let mode = format!("{mode:?}").to_lowercase();
        format!(
            "image: {image}mode: {mode}\nresolution: {resolution}\norigin: [{x}, {y}, {yaw}]\nnegate: {}\n\
             occupied_thresh: {occupied_thresh}\nfree_thresh: {free_thresh}\n",
            u8::from(negate)
        )
    }

    /// The occupancy of an opaque pixel. As in Nav2 Jazzy, this is in single precision, the
    /// thresholds are inclusive, and free wins where they overlap.
    pub(super) fn occupancy(&self, grey: u8) -> Occupancy {
        let (free, occupied) = (self.shading.free_thresh as f32, self.shading.occupied_thresh as f32);
        let brightness = f32::from(grey) / 255.0;
        let probability = if self.negate { brightness } else { 1.0 - brightness };
        match self.shading.mode {
            Mode::Raw if grey <= 100 => Occupancy(grey as i8),
            Mode::Raw => Occupancy::UNKNOWN,
            _ if probability <= free => Occupancy::FREE,
            _ if probability >= occupied => Occupancy::OCCUPIED,
            Mode::Scale => Occupancy(((probability - free) / (occupied - free) * 100.0).round() as i8),
            Mode::Trinary => Occupancy::UNKNOWN,
        }
    }
}
