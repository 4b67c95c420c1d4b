//! The robot's limits, from the controllers' blocks, the velocity smoother's, and the robot's own caps.

use std::cmp::Reverse;

use ferronav_control::{ControllerParams, VelocityLimits};
use ferronav_geometry::{Footprint, Kinematics, Twist};
use ferronav_planning::Mobility;

use super::fact::{Fact, Origin};
use super::kinematics::kinematics;
use super::plugin_ids::{DEFAULT_CONTROLLER, controller_ids};
use super::robot_keys::{
    ACCELERATION, BRAKING, LimitKeys, MOST, SIDEWAYS_ACCELERATION, SIDEWAYS_BRAKING, SIDEWAYS_SPEED, SPEED,
    TURN_ACCELERATION, TURN_BRAKING, TURN_RATE, X, Y, is_described,
};
use super::robots::is_from_a_preset;
use super::velocity_smoother::smoothed;
use crate::{NodeKind, Params};

const ALIAS_HELP: &str = "Another controller's key for a limit; the strictest holds";
/// The keys that allow reversing along a path by a speed below zero, and by a switch.
const REVERSE_SPEEDS: [&str; 3] = ["min_vel_x", "vx_min", "min_linear_vel"];
const REVERSE_SWITCHES: [&str; 2] = ["allow_reversing", "allow_backward"];

/// The limits under which one controller drives. All are positive sizes.
#[derive(Clone, Debug)]
pub(crate) struct StatedLimits {
    speed: Fact<f64>,
    reverse: Fact<f64>,
    turn_rate: Fact<f64>,
    acceleration: Fact<f64>,
    braking: Fact<f64>,
    turn_acceleration: Fact<f64>,
    turn_braking: Fact<f64>,
    kinematics: Kinematics,
    /// The speed, the acceleration and the braking of an omnidirectional base.
    sideways: Option<[Fact<f64>; 3]>,
}

impl StatedLimits {
    /// Those of the controller with this id.
    pub(crate) fn read(params: &mut Params, id: &str) -> Self {
        let usual = ControllerParams::new(Footprint::round(1.0)).limits;
        let mut read = |keys: &LimitKeys, usual: f64| {
            limit(params, id, keys, |params, cap| cap.unwrap_or_else(|| unstated(params, keys, usual)))
        };
        let (speed, turn_rate) = (read(&SPEED, usual.speed.linear), read(&TURN_RATE, usual.speed.angular));
        let acceleration = read(&ACCELERATION, usual.acceleration.linear);
        let turn_acceleration = read(&TURN_ACCELERATION, usual.acceleration.angular);
        // A known robot brakes as hard as it may speed up. Of another, that is not taken on trust.
        let braking = limit(params, id, &BRAKING, |params, cap| {
            let bound = cap.unwrap_or_else(|| unstated(params, &BRAKING, MOST));
            Some(acceleration.clone()).filter(|gain| gain.value <= bound.value).unwrap_or(bound)
        });
        let turn_braking = limit(params, id, &TURN_BRAKING, |_, _| turn_acceleration.clone());
        let reverse = reverse(params, id, &speed);
        let kinematics = kinematics(params).value;
        let sideways = (kinematics == Kinematics::Omnidirectional).then(|| {
            let least = |own: Fact<f64>, bound: &Fact<f64>| if own.value <= bound.value { own } else { bound.clone() };
            let top = limit(params, id, &SIDEWAYS_SPEED, |_, cap| cap.unwrap_or(speed.clone()));
            let gain = limit(params, id, &SIDEWAYS_ACCELERATION, |_, cap| cap.unwrap_or(acceleration.clone()));
            let loss = limit(params, id, &SIDEWAYS_BRAKING, |_, _| least(gain.clone(), &braking));
            [least(top, &speed), gain, loss]
        });
        Self { speed, reverse, turn_rate, acceleration, braking, turn_acceleration, turn_braking, kinematics, sideways }
    }

    pub(crate) fn limits(&self) -> VelocityLimits {
        let [top, gain, loss] =
            self.sideways.as_ref().map_or([0.0; 3], |facts| facts.each_ref().map(|fact| fact.value));
        let mut limits = VelocityLimits::new(
            Twist::new(self.speed.value, self.turn_rate.value).with_lateral(top),
            Twist::new(self.acceleration.value, self.turn_acceleration.value).with_lateral(gain),
            Twist::new(self.braking.value, self.turn_braking.value).with_lateral(loss),
        );
        (limits.kinematics, limits.reverse) = (self.kinematics, self.reverse.value);
        limits
    }

    /// Each with its name and unit.
    pub(crate) fn each(&self) -> impl Iterator<Item = (&'static str, &'static str, &Fact<f64>)> {
        let named = |keys: &LimitKeys, fact| (keys.name, keys.unit, fact);
        let sideways = [&SIDEWAYS_SPEED, &SIDEWAYS_ACCELERATION, &SIDEWAYS_BRAKING]
            .into_iter()
            .zip(self.sideways.iter().flatten());
        let common = [
            named(&SPEED, &self.speed),
            ("reversing", SPEED.unit, &self.reverse),
            named(&TURN_RATE, &self.turn_rate),
            named(&ACCELERATION, &self.acceleration),
            named(&BRAKING, &self.braking),
            named(&TURN_ACCELERATION, &self.turn_acceleration),
            named(&TURN_BRAKING, &self.turn_braking),
        ];
        common.into_iter().chain(sideways.map(move |(keys, fact)| named(keys, fact)))
    }

    /// Tells the user which limits are guesses.
    pub(crate) fn review(&self, params: &mut Params) {
        let keys = [&SPEED, &TURN_RATE, &ACCELERATION, &BRAKING, &TURN_ACCELERATION];
        let facts = [&self.speed, &self.turn_rate, &self.acceleration, &self.braking, &self.turn_acceleration];
        let guesses: Vec<String> = std::iter::zip(keys, facts)
            .filter(|(_, fact)| fact.origin == Origin::Assumed)
            .map(|(keys, fact)| format!("{} {} {} ({})", keys.name, fact.value, keys.unit, keys.key))
            .collect();
        if !guesses.is_empty() {
            params.safety_note(format!(
                "cautious values stand in for limits that are not stated: {}",
                guesses.join(", ")
            ));
        }
    }
}

/// How a planner may have the robot move, by the limits of the controller node's first controller.
pub(crate) fn mobility(params: &Params) -> Mobility {
    let limits = params.of_node(NodeKind::Controller.blocks(), |params| {
        let id = controller_ids(params).swap_remove(0);
        StatedLimits::read(params, &id).limits()
    });
    limits.map(|limits| Mobility::new(limits.kinematics, limits.reverse > 0.0)).unwrap_or_default()
}

/// The velocity smoother's cap on backing, m/s, which holds for the behaviours too.
pub(crate) fn smoothed_reverse(params: &mut Params) -> Option<Fact<f64>> {
    smoothed(params, "min_velocity", X).map(|fact| fact.map(|least| (-least).max(0.0)))
}

fn unstated(params: &Params, keys: &LimitKeys, usual: f64) -> Fact<f64> {
    if is_described(params) { Fact { value: keys.cautious, origin: Origin::Assumed } } else { Fact::default(usual) }
}

/// The strictest of what the controller and the velocity smoother state, within the robot's cap. Only if nothing
/// states the limit is `otherwise` asked, which gets the cap.
fn limit(
    params: &mut Params,
    id: &str,
    keys: &LimitKeys,
    otherwise: impl FnOnce(&Params, Option<Fact<f64>>) -> Fact<f64>,
) -> Fact<f64> {
    let own = latest(by_controller(params, id, keys, true));
    let mut stated = Vec::from_iter(own.or_else(|| {
        // A file's robot is the same whichever controller drives it, and the presets are written for the usual id.
        let listed = if is_described(params) { controller_ids(params) } else { Vec::new() };
        let others = listed.into_iter().chain([DEFAULT_CONTROLLER.into()]);
        latest(others.flat_map(|other| by_controller(params, &other, keys, false)).collect())
    }));
    let (lists, place) = keys.smoother;
    let smoother = lists.iter().filter_map(|list| smoothed(params, list, place)).map(|fact| fact.map(f64::abs));
    stated.extend(smoother.filter(|fact| fact.value >= keys.least));
    if !stated.iter().all(|fact| is_from_a_preset(&fact.origin)) {
        stated.retain(|fact| !is_from_a_preset(&fact.origin));
    }

    let cap =
        params.optional_number(keys.cap, keys.least..=MOST, "What the robot itself can do, which caps that limit");
    let cap = cap.map(|cap| params.fact(keys.cap, cap));
    let holding = match (strictest(stated), cap) {
        (Some(wanted), Some(cap)) if cap.value < wanted.value => {
            let (from, unit) = (&wanted.origin, keys.unit);
            let (wanted, most, by) = (wanted.value, cap.value, &cap.origin);
            params.note(format!(
                "{from} is {wanted}, more than the robot can do, so it is capped at {most} {unit} ({by})"
            ));
            cap
        }
        (Some(wanted), _) => wanted,
        (None, cap) => otherwise(params, cap),
    };
    let (key, sign) = (format!("{id}.{}", keys.key), if keys.is_negative { -1.0 } else { 1.0 });
    params.number(&key, sign * holding.value, -MOST..=MOST, keys.help);
    holding
}

/// What is stated under a controller's id. Another's keys count as the node's only where they are given.
fn by_controller(params: &mut Params, id: &str, keys: &LimitKeys, is_own: bool) -> Vec<Fact<f64>> {
    let (main, mut stated) = (format!("{id}.{}", keys.key), Vec::new());
    // Files of bases that never went sideways have zero for all three keys, which states nothing.
    let is_off = keys.smoother.1 == Y && params.given(&main).and_then(|given| given.as_number()) == Some(0.0);
    if params.has(&main) && !is_off {
        let least = if keys.is_negative { -MOST } else { keys.least };
        let size = params.number(&main, MOST, least..=MOST, keys.help).abs();
        params.require(&main, size >= keys.least, &format!("at least {} in size", keys.least));
        stated.push(params.fact(&main, size.max(keys.least)));
    }
    for key in keys.aliases.iter().map(|alias| format!("{id}.{alias}")) {
        let given = (is_own || params.has(&key)).then(|| params.optional_number(&key, -1e6..=1e6, ALIAS_HELP));
        // Zero, and in DWB anything below it, turns such a key off.
        let size = given.flatten().map(|given| if keys.is_negative { given.abs() } else { given });
        stated.extend(size.filter(|&size| size >= keys.least).map(|size| params.fact(&key, size.min(MOST))));
    }
    stated
}

fn reverse(params: &mut Params, id: &str, speed: &Fact<f64>) -> Fact<f64> {
    let mut stated = Vec::new();
    for (name, key) in REVERSE_SPEEDS.map(|name| (name, format!("{id}.{name}"))) {
        let least = if name == REVERSE_SPEEDS[0] {
            let help = "Below zero, the robot may reverse this fast along a path, m/s";
            Some(params.number(&key, 0.0, -MOST..=MOST, help)).filter(|_| params.has(&key))
        } else {
            params.optional_number(&key, -MOST..=MOST, ALIAS_HELP)
        };
        stated.extend(least.map(|least| params.fact(&key, (-least).max(0.0))));
    }
    let by_speed = latest(stated);
    let by_switch = REVERSE_SWITCHES.map(|name| format!("{id}.{name}")).into_iter().find_map(|key| {
        let is_on = params.has(&key) && params.flag(&key, false, "Back along a path that leads backwards");
        is_on.then(|| params.fact(&key, speed.value))
    });
    let wanted = by_speed.clone().filter(|fact| fact.value > 0.0).or(by_switch).or(by_speed);
    let bounds = [wanted.unwrap_or(Fact::default(0.0)), speed.clone()].into_iter().chain(smoothed_reverse(params));
    strictest(bounds.collect()).unwrap_or(Fact::default(0.0))
}

/// The strictest of those from the latest source.
fn latest(stated: Vec<Fact<f64>>) -> Option<Fact<f64>> {
    stated.into_iter().min_by(|a, b| Reverse(a.rank()).cmp(&Reverse(b.rank())).then(a.value.total_cmp(&b.value)))
}

fn strictest(stated: Vec<Fact<f64>>) -> Option<Fact<f64>> {
    stated.into_iter().min_by(|one, other| one.value.total_cmp(&other.value))
}
