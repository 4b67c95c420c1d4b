//! A bag or a CARMEN log, read whole and then replayed to the EKF, and to amcl without its odometry.
#![no_main]

use std::io::Read;
use std::ops::ControlFlow;

use ferronav_bags::Recording;
use ferronav_nodes::{NodeKind, Setup};
use ferronav_replay::{Options, Replay};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    play(bytes);
    // Few changes to a packed file pass its checksums, so a log is also packed here.
    if bytes.starts_with(b"FLASER") {
        let mut packed = Vec::new();
        bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast()).read_to_end(&mut packed).expect("it packs");
        play(&packed);
    }
});

fn play(bytes: &[u8]) {
    let file = ferronav_fuzz::file_of(bytes);
    let Ok(recording) = Recording::open(file.path()) else { return };
    recording.span();
    recording.read(recording.topics(), |record| ControlFlow::Continue(_ = record.message()));
    if let Ok(mut replay) = Replay::new(&recording, &mut Setup::default(), &[NodeKind::Ekf], Options::default()) {
        let _ = replay.run(&mut |_| {});
    }
    let mut options = Options::default();
    options.odom = Some("none".into());
    if let Ok(mut replay) = Replay::new(&recording, &mut Setup::default(), &[NodeKind::Amcl], options) {
        let _ = replay.run(&mut |_| {});
    }
}
