//! A parameter file, and the nodes that are built from it.
#![no_main]

use ferronav_nodes::{NodeKind, Setup};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut setup = Setup::default();
    if setup.parameters.load(ferronav_fuzz::file_of(bytes).path()).is_err() {
        return;
    }
    // These two would open whatever files the input names.
    for kind in NodeKind::ALL.iter().filter(|kind| !matches!(kind, NodeKind::MapServer | NodeKind::Mapper)) {
        let _ = kind.build(&mut setup);
        setup.unused(kind.blocks());
    }
});
