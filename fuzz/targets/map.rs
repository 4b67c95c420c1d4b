//! A map's YAML, a NUL byte, and its image.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (description, image) = ferronav_fuzz::halves(bytes);
    let _ = ferronav_formats::map::load_from_memory(&String::from_utf8_lossy(description), image);
});
