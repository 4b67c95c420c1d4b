//! Released names, kept for programs that were written against them.
#![allow(deprecated, missing_docs)]

#[deprecated = "use `CostGrid`"]
pub type Terrain = crate::CostGrid;
