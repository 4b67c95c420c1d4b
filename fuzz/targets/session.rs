//! A mapping session's content. It is packed here, or the checksum would stop nearly every input.
#![no_main]

use ferronav_formats::session;
use ferronav_fuzz::file_of;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let packed = zstd::encode_all(bytes, -5).expect("packing in memory cannot fail");
    let _ = session::read(file_of(&[b"ferronav session\x01\0\0\0", &packed[..]].concat()).path());
    let _ = session::read(file_of(bytes).path());
});
