//! What a node says: its log, on the console and on `/rosout`, and `/diagnostics`.

use ferronav_geometry::Stamp;
use ferronav_nodes::{Health, Level};
use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus, KeyValue};
use r2r::rcl_interfaces::msg::Log;
use r2r::{LogSeverity, Publisher, QosProfile};

use crate::link::Link;
use crate::{clock, wire::plain};

pub(crate) const DIAGNOSTICS: &str = "/diagnostics";
/// The `hardware_id` of our diagnostics.
pub(crate) const HARDWARE: &str = "ferronav";

pub(crate) struct Logger {
    name: String,
    full_name: String,
    rosout: Publisher<Log>,
    diagnostics: Publisher<DiagnosticArray>,
}

impl Logger {
    pub(crate) fn new(link: &mut Link) -> r2r::Result<Self> {
        Ok(Self {
            name: link.ros().logger().into(),
            full_name: link.ros().fully_qualified_name()?,
            rosout: link.ros().create_publisher("/rosout", QosProfile::default().keep_last(100).transient_local())?,
            diagnostics: link.ros().create_publisher(DIAGNOSTICS, QosProfile::default())?,
        })
    }

    pub(crate) fn log(&self, level: Level, text: &str) {
        let (severity, level) = match level {
            Level::Info => (LogSeverity::Info, 20),
            Level::Warn => (LogSeverity::Warn, 30),
            Level::Error => (LogSeverity::Error, 40),
        };
        let (msg, name, stamp) = (plain(text), self.name.clone(), clock::to_ros(clock::wall()));
        r2r::log(&msg, &name, "", 0, severity);
        // There is nowhere to report that reporting failed.
        let _ = self.rosout.publish(&Log { stamp, level, name, msg, ..Log::default() });
    }

    pub(crate) fn diagnose(&self, now: Stamp, health: Health) {
        if matches!(self.diagnostics.get_inter_process_subscription_count(), Ok(0)) {
            return;
        }
        let status = DiagnosticStatus {
            level: match health.level {
                Level::Info => 0,
                Level::Warn => 1,
                Level::Error => 2,
            },
            name: self.full_name.clone(),
            message: plain(&health.message),
            hardware_id: HARDWARE.into(),
            values: health.values.into_iter().map(|(key, value)| KeyValue { key, value: plain(&value) }).collect(),
        };
        let mut array = DiagnosticArray { status: vec![status], ..DiagnosticArray::default() };
        array.header.stamp = clock::to_ros(now);
        let _ = self.diagnostics.publish(&array);
    }
}
