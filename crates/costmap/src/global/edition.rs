//! Telling whether something has changed without comparing it.

use std::sync::atomic::{AtomicU64, Ordering};

/// Stands for one state of some data. A copy has the same one until either is changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edition(u64);

impl Edition {
    pub(crate) fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}
