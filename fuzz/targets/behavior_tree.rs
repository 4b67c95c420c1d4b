//! A behaviour tree's file, loaded and then run by the navigator, with the planner and the controller to call.
#![no_main]

use ferronav_geometry::Stamp;
use ferronav_messages::{geometry_msgs::PoseStamped, nav2_msgs::NavigateGoal};
use ferronav_nodes::{Bus, NodeKind, Setup, topics};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (file, mut bus) = (ferronav_fuzz::file_of(bytes), Bus::new(Stamp(0)));
    for kind in [NodeKind::Planner, NodeKind::Controller, NodeKind::Navigator] {
        bus.add(kind.name(), kind.build(&mut Setup::default()).expect("the defaults are valid"));
    }
    let pose = PoseStamped::new(Stamp(0), "map", Default::default());
    bus.call(topics::NAVIGATE, NavigateGoal { pose, behavior_tree: file.path().display().to_string() }.into());
    bus.advance_to(Stamp::from_secs(2.0));
});
