//! The definitions of the stand-in packages, for a ROS 2 that lacks the real ones.

use std::collections::BTreeMap;

use crate::geometry_msgs::PoseWithCovarianceStamped;
use crate::irobot_create_msgs::HazardDetection;
use crate::layout::Layout;
use crate::nav2_msgs::codes::{self, compute_path};
use crate::nav2_msgs::{Costmap, CostmapMetaData};
use crate::slam_toolbox::codes::{match_type, save_map, serialize};
use crate::std_msgs::Empty;
use crate::{Action, Kind, Service};

const PACKAGES: [&str; 4] = ["geographic_msgs", "irobot_create_msgs", "nav2_msgs", "tf2_msgs"];

/// The lines of one part of a definition.
type Part = Vec<String>;

/// The text of each definition by its path, such as `nav2_msgs/action/Spin.action`.
pub fn stand_in_files() -> BTreeMap<String, String> {
    let mut files = BTreeMap::new();
    for (name, fields) in Kind::ALL.iter().flat_map(|kind| kind.definitions()) {
        let Some((package, own)) = name.split_once('/').filter(|(package, _)| PACKAGES.contains(package)) else {
            continue;
        };
        let values = match own {
            "HazardDetection" => HazardDetection::ALL,
            "CollisionMonitorState" => codes::collision_monitor::ALL,
            _ => &[],
        };
        files.insert(format!("{package}/msg/{own}.msg"), vec![[constants("uint8 ", values), fields].concat()]);
    }
    files.extend(services().map(|(name, parts)| (format!("nav2_msgs/srv/{name}.srv"), parts.into())));
    files.extend(slam_services().map(|(name, parts)| (format!("slam_toolbox/srv/{name}.srv"), parts.into())));
    files.extend(actions().map(|(action, parts)| (format!("nav2_msgs/action/{action:?}.action"), parts.into())));
    let text = |part: &Part| part.iter().map(|line| format!("{line}\n")).collect::<String>();
    files.into_iter().map(|(path, parts)| (path, parts.iter().map(text).collect::<Vec<_>>().join("---\n"))).collect()
}

fn parts(service: Service) -> [Part; 2] {
    <[Kind; 2]>::from(service.kinds()).map(Kind::fields)
}

fn services() -> [(&'static str, [Part; 2]); 11] {
    let clearing = |service: Service| [service.kinds().0.fields(), Empty::as_field("response")];
    let [request, response] = parts(Service::LoadMap);
    // Only the live driver serves this one, through r2r's own type.
    let manage = [constants("uint8 ", codes::manage_lifecycle_nodes::ALL), u8::as_field("command")].concat();
    [
        ("ClearCostmapAroundPose", clearing(Service::ClearCostmapAroundPose)),
        ("ClearCostmapAroundRobot", clearing(Service::ClearCostmapAroundRobot)),
        ("ClearCostmapExceptRegion", clearing(Service::ClearCostmapExceptRegion)),
        ("ClearEntireCostmap", ["request", "response"].map(Empty::as_field)),
        ("GetCost", parts(Service::GetCost)),
        ("GetCostmap", [CostmapMetaData::as_field("specs"), Costmap::as_field("map")]),
        ("IsPathValid", parts(Service::IsPathValid)),
        ("LoadMap", [request, [constants("uint8 RESULT_", codes::load_map::ALL), response].concat()]),
        ("ManageLifecycleNodes", [manage, bool::as_field("success")]),
        ("SaveMap", parts(Service::SaveMap)),
        ("SetInitialPose", [PoseWithCovarianceStamped::as_field("pose"), Vec::new()]),
    ]
}

fn slam_services() -> [(&'static str, [Part; 2]); 4] {
    let with_results = |service, codes| {
        let [request, response] = parts(service);
        [request, [constants("uint8 RESULT_", codes), response].concat()]
    };
    let [request, response] = parts(Service::DeserializePoseGraph);
    [
        ("DeserializePoseGraph", [[constants("int8 ", match_type::ALL), request].concat(), response]),
        ("Pause", parts(Service::Pause)),
        ("SaveMap", with_results(Service::SlamSaveMap, save_map::ALL)),
        ("SerializePoseGraph", with_results(Service::SerializePoseGraph, serialize::ALL)),
    ]
}

fn actions() -> [(Action, [Part; 3]); 15] {
    let through = compute_path::ALL.iter().copied().chain([("NO_VIAPOINTS_GIVEN", compute_path::NO_VIAPOINTS_GIVEN)]);
    let through: Vec<_> = through.map(|(name, code)| (name, code + compute_path::THROUGH_POSES)).collect();
    let error_codes: [(Action, &[(&str, u16)]); 15] = [
        (Action::AssistedTeleop, codes::assisted_teleop::ALL),
        (Action::BackUp, codes::back_up::ALL),
        (Action::ComputePathThroughPoses, &through),
        (Action::ComputePathToPose, compute_path::ALL),
        (Action::DockRobot, codes::dock::ALL),
        (Action::DriveOnHeading, codes::drive_on_heading::ALL),
        (Action::FollowGPSWaypoints, codes::follow_waypoints::ALL),
        (Action::FollowPath, codes::follow_path::ALL),
        (Action::FollowWaypoints, codes::follow_waypoints::ALL),
        (Action::NavigateThroughPoses, &[]),
        (Action::NavigateToPose, &[]),
        (Action::SmoothPath, codes::smooth_path::ALL),
        (Action::Spin, codes::spin::ALL),
        (Action::UndockRobot, codes::dock::ALL),
        (Action::Wait, &[]),
    ];
    error_codes.map(|(action, codes)| {
        let [goal, mut result, mut feedback] = <[Kind; 3]>::from(action.kinds()).map(Kind::fields);
        // These share a struct with a part whose field has another name or sign.
        match action {
            Action::Spin => feedback[0] = feedback[0].replace(" distance", " angular_distance"),
            Action::FollowGPSWaypoints => result[1] = i16::as_field("error_code").concat(),
            Action::Wait => feedback[0] += "_left",
            _ => {}
        }
        let none: &[_] = if action == Action::Wait { &[] } else { &[("NONE", 0)] };
        (action, [goal, [constants("uint16 ", &[none, codes].concat()), result].concat(), feedback])
    })
}

fn constants(prefix: &str, values: &[(&str, u16)]) -> Part {
    values.iter().map(|(name, value)| format!("{prefix}{name}={value}")).collect()
}
