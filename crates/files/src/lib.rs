//! What every reader and writer of files shares: errors that name the file, text in any encoding, YAML within limits,
//! and atomic writing. Only the sibling crates use it, and what they do not re-export may change in any release.
#![allow(missing_docs, reason = "what is re-exported has its documentation")]

pub mod atomic;
pub mod error;
pub mod text;
pub mod unpacked;
pub mod yaml;
mod yaml_depth;

pub use error::FileError;
