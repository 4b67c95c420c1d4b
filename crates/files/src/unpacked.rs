//! The one limit on what a compressed file may unpack to.

use std::io::{self, Read};

/// Logs and bags reach about 10.
const LARGEST_RATIO: u64 = 200;
/// Any file may unpack to this many bytes.
const ALWAYS_ALLOWED: u64 = 128 << 20;

/// The output of a decoder, for which passing the limit is an error and not the end.
pub struct Unpacked<R> {
    decoder: R,
    left: u64,
}

impl<R> Unpacked<R> {
    pub fn new(decoder: R, packed_size: u64) -> Self {
        Self { decoder, left: packed_size.saturating_mul(LARGEST_RATIO).max(ALWAYS_ALLOWED) }
    }
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer)?;
        let too_large = || io::Error::other(format!("it unpacks to over {LARGEST_RATIO} times its size"));
        self.left = self.left.checked_sub(count as u64).ok_or_else(too_large)?;
        Ok(count)
    }
}
