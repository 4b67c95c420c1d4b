//! Released names, kept for programs that were written against them.
#![allow(deprecated, missing_docs)]

// A type alias would not let `use Echo::*` compile.
pub use crate::BeamReturn as Echo;
