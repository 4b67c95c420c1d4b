//! How an algorithm states the numbers that no user sets.

/// Declares an algorithm's parameter struct and its one value, `PARAMS`. Each number must have a comment, which gives
/// its unit and its reason.
#[doc(hidden)]
#[macro_export]
macro_rules! tuning {
    (struct $name:ident { $($(#[doc = $doc:literal])+ $field:ident: $type:ty = $value:expr,)+ }) => {
        struct $name { $($(#[doc = $doc])+ $field: $type,)+ }

        const PARAMS: $name = $name { $($field: $value,)+ };
    };
}
