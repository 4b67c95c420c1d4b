//! The robot's outline, from the two costmaps' blocks.

use ferronav_formats::params::Value;
use ferronav_geometry::Footprint;

use super::costmap::corners;
use super::fact::{Fact, Origin};
use super::kind::{GLOBAL_COSTMAP, LOCAL_COSTMAP};
use super::robot_keys::{FOOTPRINT, RADIUS, is_described};
use super::robots;
use crate::Params;

const PADDING: &str = "footprint_padding";
const DEFAULT_RADIUS: f64 = 0.105;
/// For a robot whose file has no outline: more than most indoor robots need, and less than a door allows, m.
const CAUTIOUS_RADIUS: f64 = 0.35;
/// Outlines that differ by less than the usual gap to obstacles are as good as the same, m.
const SAME: f64 = 0.015;

/// What the costmaps say of the robot's size.
#[derive(Clone, Debug)]
pub(crate) struct Outline {
    /// The outline that must touch nothing.
    pub(crate) body: Fact<Footprint>,
    /// The outline that routes are planned for, before its padding.
    pub(crate) planned: Fact<Footprint>,
    /// The global costmap's, which loses to the body if it is narrower.
    global: Option<Fact<Footprint>>,
}

impl Outline {
    pub(crate) fn read(params: &mut Params) -> Self {
        let [local, global] = [LOCAL_COSTMAP, GLOBAL_COSTMAP].map(|block| params.in_block(block, stated));
        let body = match (local, global.clone()) {
            // A later source can enlarge the robot from either block, but only the local one can shrink it.
            (Some(local), Some(global))
                if global.rank() > local.rank() && local.value.overhang(&global.value) > 0.0 =>
            {
                global
            }
            (Some(local), _) | (None, Some(local)) => local,
            (None, None) => unstated(params).map(Footprint::round),
        };
        // A route through a gap that the body does not fit would only end in a recovery.
        let planned = global.clone().filter(|global| {
            global.rank() > body.rank()
                || (global.rank() == body.rank() && global.value.half_width() >= body.value.half_width())
        });
        Self { planned: planned.unwrap_or(body.clone()), body, global }
    }

    /// Tells the user what is doubtful about the outline.
    pub(crate) fn review(&self, params: &mut Params) {
        let Fact { value: body, origin } = &self.body;
        if self.body.rank().is_none() && params.has_a_file() {
            params.safety_note(format!(
                "neither costmap has a {FOOTPRINT} or a {RADIUS}, so the robot is taken to be {body}"
            ));
        }
        let in_presets = params.statements(&[LOCAL_COSTMAP], |key| [FOOTPRINT, RADIUS].contains(&key));
        let in_presets = in_presets.into_iter().filter(|fact| robots::is_from_a_preset(&fact.origin));
        let others = in_presets.filter_map(|fact| Some(Fact { value: shape(&fact.value)?, origin: fact.origin }));
        for other in others.chain(self.global.clone().filter(|global| global.rank() >= self.body.rank())) {
            let overhang = body.overhang(&other.value);
            if overhang > SAME {
                params.safety_note(format!(
                    "the robot is taken to be {body} ({origin}), but {} sticks out of that by {overhang:.2} m",
                    other.origin
                ));
            }
        }
    }
}

/// The outline that must touch nothing.
pub(crate) fn body(params: &mut Params) -> Footprint {
    Outline::read(params).body.value
}

/// The outline that routes are planned for, with its padding.
pub(crate) fn planned(params: &mut Params) -> Footprint {
    // First, so that a live change of the planner's outline goes to the global costmap.
    params.in_block(GLOBAL_COSTMAP, stated);
    let outline = Outline::read(params).planned.value;
    planning_padding(params).map_or(outline.clone(), |padding| outline.padded(padding.value))
}

/// The gap that the controller keeps at walking pace, m.
pub(crate) fn padding(params: &mut Params, default: f64) -> Fact<f64> {
    params.in_block(LOCAL_COSTMAP, |params| {
        let padding = params.number(PADDING, default, 0.0..=1.0, "The gap kept to obstacles at walking pace, m");
        params.fact(PADDING, padding)
    })
}

/// The larger of the paddings that the costmaps state.
pub(crate) fn planning_padding(params: &mut Params) -> Option<Fact<f64>> {
    let global = params.in_block(GLOBAL_COSTMAP, |params| {
        let help = "Routes leave this gap, or the local costmap's if that is stated and larger, m";
        params.optional_number(PADDING, 0.0..=1.0, help).map(|padding| params.fact(PADDING, padding))
    });
    let local = params.stated_in(&[LOCAL_COSTMAP], PADDING).map(|fact| fact.map(|value| value.as_number()));
    let local = local.and_then(|fact| Some(Fact { value: fact.value?.clamp(0.0, 1.0), origin: fact.origin }));
    local.into_iter().chain(global).max_by(|one, other| one.value.total_cmp(&other.value))
}

fn unstated(params: &Params) -> Fact<f64> {
    match is_described(params) {
        true => Fact { value: CAUTIOUS_RADIUS, origin: Origin::Assumed },
        false => Fact::default(DEFAULT_RADIUS),
    }
}

/// The outline in one costmap's block. The later source wins, and within one source the polygon.
fn stated(params: &mut Params) -> Option<Fact<Footprint>> {
    let help = "The robot's radius, m, unless the same or a later source gives a `footprint`";
    let radius = params.number(RADIUS, unstated(params).value, 0.01..=10.0, help);
    let disc = params.has(RADIUS).then(|| params.fact(RADIUS, Footprint::round(radius)));
    let help = "The robot's outline as `[[x, y], …]` in the base's frame, m";
    let corners = params.custom(FOOTPRINT, "a list of [x, y] corners", help, corners);
    let polygon = match corners.filter(|corners| !corners.is_empty()).map(Footprint::polygon) {
        Some(Ok(polygon)) => Some(params.fact(FOOTPRINT, polygon)),
        Some(Err(error)) => {
            params.require(FOOTPRINT, false, &format!("another outline: a footprint {error}"));
            None
        }
        None => None,
    };
    disc.into_iter().chain(polygon).max_by_key(Fact::rank)
}

fn shape(value: &Value) -> Option<Footprint> {
    value.as_number().map(Footprint::round).or_else(|| Footprint::polygon(corners(value)?).ok())
}
