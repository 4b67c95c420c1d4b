//! A message of every type, in CDR and in ROS 1's form. What decodes must encode again, and a
//! cloud that passes its check must give all its points.
#![no_main]

use ferronav_messages::{Kind, Message};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for kind in Kind::ALL {
        for message in [kind.decode(bytes), kind.decode_ros1(bytes)].into_iter().flatten() {
            assert!(kind.decode(&message.encode()).is_ok(), "{message:?}");
            if let Message::PointCloud2(cloud) = &message
                && let Ok(points) = cloud.points()
            {
                let mut count = 0;
                points.for_each(|_| count += 1);
                points.for_each_run(|[x, ..]| count += x.len());
                assert_eq!(count, 2 * points.len());
            }
        }
    }
});
