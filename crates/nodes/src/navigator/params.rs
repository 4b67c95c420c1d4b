//! The `navigator` node's parameters.

use ferronav_behavior::{Blackboard, Value};

use super::active_localization::ActiveLocalizationParams;
use crate::Params;

pub(super) struct NavigatorParams {
    pub(super) global_frame: String,
    /// How long the robot may be held, s.
    pub(super) hold_timeout: f64,
    pub(super) active_localization: ActiveLocalizationParams,
    /// The entries that every tree starts with, of which the built-in ones take their numbers.
    entries: [(&'static str, f64); 7],
}

impl NavigatorParams {
    pub(super) fn new(params: &mut Params) -> Self {
        let global_frame = params.frame("global_frame", "map", "The map's frame");
        let help = "How long to wait for localisation, a map, tf or the other nodes, s";
        let hold_timeout = params.number("hold_timeout", 60.0, 0.0..=1e6, help);
        let active_localization = ActiveLocalizationParams::new(params);
        let recoveries = params.count("max_recoveries", 8, 0..=1000, "Recoveries without headway before giving up");
        let mut entry = |key, default, range, help| (key, params.number(key, default, range, help));
        let entries = [
            ("max_recoveries", recoveries as f64),
            entry("replan_frequency", 1.0, 0.001..=10.0, "Plans in a second while under way"),
            entry("blocked_timeout", 120.0, 0.0..=1e6, "How long to wait while an obstacle blocks the only way, s"),
            entry("spin_angle", 1.57, -7.0..=7.0, "The spin of a recovery, rad"),
            entry("backup_distance", 0.3, 0.0..=5.0, "How far a recovery backs up, m"),
            entry("backup_speed", 0.15, 0.01..=5.0, "How fast, m/s"),
            entry("wait_duration", 5.0, 0.0..=3600.0, "The wait of a recovery, s"),
        ];
        Self { global_frame, hold_timeout, active_localization, entries }
    }

    pub(super) fn write_to(&self, blackboard: &mut Blackboard) {
        self.entries.iter().for_each(|&(key, number)| blackboard.set(key, Value::Number(number)));
    }
}
