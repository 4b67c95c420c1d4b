//! The methods side by side.

mod driving;
mod estimators;
mod planners;

use crate::Outcome;
use crate::measure::tables;

pub(crate) fn run(only: Option<&str>) -> Outcome {
    tables(
        only,
        &[
            ("planners", driving::planners),
            ("replanning", planners::replanning),
            ("large", planners::large_map),
            ("controllers", driving::controllers),
            ("localisers", estimators::localisers),
            ("mappers", estimators::mappers),
            ("filters", estimators::filters),
        ],
    )
}
