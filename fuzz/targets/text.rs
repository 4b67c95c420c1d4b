//! A trajectory, a saved pose, landmarks, or a MovingAI map followed by a NUL byte and its scenario.
#![no_main]

use ferronav_formats::{landmarks, movingai, saved_pose::SavedPose, trajectory};
use ferronav_fuzz::{file_of, halves};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let whole = file_of(bytes);
    let _ = (trajectory::read(whole.path()), SavedPose::read(whole.path()), landmarks::read(whole.path()));
    let (map, scenario) = halves(bytes);
    if let Ok(map) = movingai::read_map(file_of(map).path()) {
        let _ = movingai::read_scenario(file_of(scenario).path(), map.frame());
    }
});
