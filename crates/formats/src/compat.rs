//! Released names, kept for programs that were written against them.

/// Recordings of every supported kind.
#[deprecated = "use the crate `ferronav-bags`"]
pub mod recording {
    pub use ferronav_bags::*;
}
