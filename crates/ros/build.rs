//! Finds out which of the types that not every release of `nav2_msgs` has are in the one at hand.

use std::env;

const OPTIONAL: [(&str, &str); 5] = [
    ("srv", "ClearCostmapAroundPose"),
    ("srv", "GetCost"),
    ("action", "DockRobot"),
    ("action", "UndockRobot"),
    ("action", "FollowGPSWaypoints"),
];

fn main() {
    println!("cargo::rerun-if-env-changed=AMENT_PREFIX_PATH");
    let prefixes = env::var_os("AMENT_PREFIX_PATH").unwrap_or_default();
    let package = env::split_paths(&prefixes).map(|prefix| prefix.join("share/nav2_msgs")).find(|path| path.is_dir());
    for (kind, name) in OPTIONAL {
        println!("cargo::rustc-check-cfg=cfg(nav2_has, values(\"{name}\"))");
        if package.as_ref().is_some_and(|package| package.join(format!("{kind}/{name}.idl")).exists()) {
            println!("cargo::rustc-cfg=nav2_has=\"{name}\"");
        }
    }
}
