//! Looks at the `nav2_msgs` at hand: which of the types that not every release has are in it, and how it lays all out.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

const OPTIONAL: [(&str, &str); 5] = [
    ("srv", "ClearCostmapAroundPose"),
    ("srv", "GetCost"),
    ("action", "DockRobot"),
    ("action", "UndockRobot"),
    ("action", "FollowGPSWaypoints"),
];

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-env-changed=AMENT_PREFIX_PATH");
    for (kind, name) in OPTIONAL {
        println!("cargo::rustc-check-cfg=cfg(nav2_has, values(\"{name}\"))");
        if share("nav2_msgs").is_some_and(|package| package.join(format!("{kind}/{name}.idl")).exists()) {
            println!("cargo::rustc-cfg=nav2_has=\"{name}\"");
        }
    }
    let mut files = Vec::new();
    // Later releases of nav2_msgs use types of nav_msgs that we have no layout for.
    for (package, kind) in [("nav2_msgs", "msg"), ("nav2_msgs", "srv"), ("nav2_msgs", "action"), ("nav_msgs", "msg")] {
        let Some(folder) = share(package).map(|share| share.join(kind)) else { continue };
        for entry in fs::read_dir(folder)? {
            let path = entry?.path();
            if let Some(name) = path.file_name().filter(|_| path.extension().is_some_and(|ending| ending == kind)) {
                println!("cargo::rerun-if-changed={}", path.display());
                files.push((format!("{package}/{kind}/{}", name.display()), fs::read_to_string(&path)?));
            }
        }
    }
    files.sort();
    fs::write(Path::new(&env::var_os("OUT_DIR").unwrap_or_default()).join("definitions.rs"), format!("{files:?}"))
}

fn share(package: &str) -> Option<PathBuf> {
    let prefixes = env::var_os("AMENT_PREFIX_PATH")?;
    env::split_paths(&prefixes).map(|prefix| prefix.join("share").join(package)).find(|path| path.is_dir())
}
