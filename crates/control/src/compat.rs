//! Released names, kept for programs that were written against them.
#![allow(deprecated, missing_docs)]

#[deprecated = "use `CollisionChecker`"]
pub type Envelope<'a> = crate::CollisionChecker<'a>;

#[deprecated = "use `DynamicObstacles`"]
pub type Movers = crate::DynamicObstacles;
