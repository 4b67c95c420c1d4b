//! The `mapper` node: draws a map from scans at the poses that it is given.

use std::path::{Path, PathBuf};

use ferronav_formats::map::{self, SaveOptions};
use ferronav_geometry::Stamp;
use ferronav_mapping::{LogOddsGrid, MappingParams};
use ferronav_messages::geometry_msgs::{PoseWithCovarianceStamped, TfMessage, TransformStamped};
use ferronav_messages::nav2_msgs::{SaveMapRequest, SaveMapResponse};
use ferronav_messages::{Kind, Message, Service, nav_msgs::OccupancyGrid, std_msgs::Header};

use crate::senses::{Frames, PlacedScan, Senses};
use crate::{Input, Level, Node, Outbox, Outcome, Params, Port, Qos, Role, topics};

const METADATA: &str = "map_metadata";

pub(crate) struct Mapper {
    grid: LogOddsGrid,
    senses: Senses,
    map_frame: String,
    /// How far ahead map → odom is dated, s; `None` if that edge is someone else's.
    tf_lead: Option<f64>,
    update_interval: f64,
    published: Option<Stamp>,
}

impl Mapper {
    pub(crate) fn new(params: &mut Params) -> Self {
        let map_frame = params.frame("map_frame", "map", "The map's frame");
        let mut frames = Frames::new(params, "odom_frame", "base_frame");
        let help = "`odometry`: the poses on `fused_odom_topic`, with map → odom published. `tf`: map → base, as someone else publishes it";
        let follows_odometry = params.choice("pose_source", &[("odometry", true), ("tf", false)], help);
        let odometry = params.text(
            "fused_odom_topic",
            topics::FILTERED,
            "The fused motion; while it is silent, tf's odometry stands in",
        );
        if !follows_odometry {
            frames.odom.clone_from(&map_frame);
        }
        let scans = vec![params.text("scan_topic", topics::SCAN, "The laser's topic")];
        let tf_lead =
            params.number("transform_timeout", 0.5, 0.0..=60.0, "How far ahead of its scan map → odom is dated, s");
        Self {
            grid: LogOddsGrid::new(mapping_params(params)),
            senses: Senses::new(frames, follows_odometry.then_some(odometry), scans),
            map_frame,
            tf_lead: (params.flag("tf_broadcast", true, "Publish map → odom") && follows_odometry).then_some(tf_lead),
            update_interval: params.number(
                "map_update_interval",
                1.0,
                0.0..=1e9,
                "The least time between maps on the topic, s",
            ),
            published: None,
        }
    }

    fn take_scan(&mut self, now: Stamp, placed: &PlacedScan, out: &mut Outbox) {
        let (stamp, Senses { motion, frames, complaints, .. }) = (placed.scan.stamp, &mut self.senses);
        if let Err(error) = self.grid.insert(&placed.straightened(), placed.pose) {
            return complaints.warn(now, out, error.to_string());
        }
        let mut pose = PoseWithCovarianceStamped { header: Header::new(stamp, &self.map_frame), ..Default::default() };
        pose.pose.pose = placed.pose.into();
        out.publish(topics::MAPPER_POSE, pose);
        if let Some((lead, Ok(odom_from_map))) = self.tf_lead.map(|lead| (lead, motion.odom_from_track(stamp, frames)))
        {
            out.publish(
                topics::TF,
                TfMessage::from(TransformStamped::new(
                    stamp.after(lead),
                    &self.map_frame,
                    &frames.odom,
                    odom_from_map.inverse(),
                )),
            );
        }
        if self.published.is_none_or(|last| now.since(last).abs() >= self.update_interval) {
            self.published = Some(now);
            let map = self.map(now);
            out.publish(METADATA, map.info.clone());
            out.publish(topics::MAP, map);
        }
    }

    fn map(&self, now: Stamp) -> OccupancyGrid {
        self.grid.to_map().map(|map| OccupancyGrid::new(now, &self.map_frame, &map)).unwrap_or_default()
    }

    fn save(&self, request: &SaveMapRequest) -> Result<PathBuf, String> {
        let mut options = SaveOptions::default();
        if !request.image_format.is_empty() {
            options.format = request.image_format.parse()?;
        }
        if !request.map_mode.is_empty() {
            options.shading.mode = request.map_mode.parse()?;
        }
        let map = self.grid.to_map().ok_or("no scan has been mapped yet")?;
        let stem = Path::new(request.map_url.strip_prefix("file://").unwrap_or(&request.map_url));
        let saved = map::save(stem, &map, &options).map_err(|error| error.to_string())?;
        Ok(std::path::absolute(&saved).unwrap_or(saved))
    }
}

impl Node for Mapper {
    fn ports(&self) -> Vec<Port> {
        let own = [
            Port::new(topics::MAP, Role::Publish(Kind::OccupancyGrid, Qos::Latched)),
            Port::new(METADATA, Role::Publish(Kind::MapMetaData, Qos::Latched)),
            Port::new(topics::MAPPER_POSE, Role::Publish(Kind::PoseWithCovarianceStamped, Qos::Reliable)),
            Port::new(topics::TF, Role::Publish(Kind::TfMessage, Qos::Reliable)),
            Port::new(topics::DYNAMIC_MAP, Role::Serve(Service::GetMap)),
            Port::new("~/save_map", Role::Serve(Service::SaveMap)),
            Port::new("map_saver/save_map", Role::Serve(Service::SaveMap)),
        ];
        [self.senses.ports(), own.into()].concat()
    }

    fn handle(&mut self, now: Stamp, input: Input<'_>, out: &mut Outbox) {
        for placed in self.senses.handle(now, input, out) {
            self.take_scan(now, &placed, out);
        }
        match input {
            Input::Call(_, id, Message::SaveMapRequest(request)) => {
                let saved = self.save(request);
                match &saved {
                    Ok(path) => out.log(Level::Info, format!("saved the map as {}", path.display())),
                    Err(cause) => out.log(Level::Error, format!("the map was not saved: {cause}")),
                }
                out.reply(id, Outcome::Succeeded, SaveMapResponse { result: saved.is_ok() });
            }
            Input::Call(_, id, _) => out.reply(id, Outcome::Succeeded, self.map(now)),
            _ => {}
        }
    }
}

fn mapping_params(params: &mut Params) -> MappingParams {
    let default = MappingParams::default();
    MappingParams {
        resolution: params.number("resolution", default.resolution, 0.005..=10.0, "The side of a cell, m"),
        max_range: params.number(
            "max_laser_range",
            default.max_range,
            0.1..=200.0,
            "Beams are cut off at this length, m",
        ),
        hit_probability: params.number(
            "hit_probability",
            default.hit_probability,
            0.501..=0.999,
            "That a cell in which a beam ends is occupied",
        ),
        miss_probability: params.number(
            "miss_probability",
            default.miss_probability,
            0.001..=0.499,
            "That a cell which a beam crosses is occupied",
        ),
        min_probability: params.number("min_probability", default.min_probability, 1e-6..=0.499, "The lower clamp"),
        max_probability: params.number(
            "max_probability",
            default.max_probability,
            0.501..=0.999_999,
            "The upper clamp",
        ),
    }
}
