//! What the fuzz targets share. A target passes unless it panics, hangs or runs out of memory.

use tempfile::NamedTempFile;

/// A file with this content, which goes when the value does.
pub fn file_of(bytes: &[u8]) -> NamedTempFile {
    let file = NamedTempFile::new().expect("the temporary folder is writable");
    std::fs::write(&file, bytes).expect("the temporary folder has room");
    file
}

/// What comes before the first NUL byte, and what comes after it.
pub fn halves(bytes: &[u8]) -> (&[u8], &[u8]) {
    bytes.iter().position(|&byte| byte == 0).map_or((bytes, &[]), |at| (&bytes[..at], &bytes[at + 1..]))
}
