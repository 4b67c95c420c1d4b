//! A message of every type, in CDR and in ROS 1's form. What decodes must encode again.
#![no_main]

use ferronav_messages::Kind;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for kind in Kind::ALL {
        for message in [kind.decode(bytes), kind.decode_ros1(bytes)].into_iter().flatten() {
            assert!(kind.decode(&message.encode()).is_ok(), "{message:?}");
        }
    }
});
