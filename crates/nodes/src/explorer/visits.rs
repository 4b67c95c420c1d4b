//! The frontiers that have been tried, what came of each, and what is left in the end.

use ferronav_geometry::{Point, Pose};
use ferronav_planning::Frontiers;

/// A place that was reached is not tried again within this distance, nor one that was not within this, m.
const SEEN: f64 = 0.5;
const FAILED: f64 = 0.8;
/// The report names this many places for each cause.
const NAMED: usize = 3;

/// What came of a frontier.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Visit {
    Reached,
    /// The planner has no path there for this body.
    Refused,
    /// It had one, and the robot did not get there, for this reason.
    Missed(String),
}

#[derive(Debug, Default)]
pub(super) struct Visits {
    tried: Vec<(Point, Visit)>,
    has_retried: bool,
}

/// What is left when there is nothing more to try.
pub(super) struct Remainder {
    /// Whether that is nothing which the robot could have got to.
    pub(super) is_complete: bool,
    /// Empty if nothing is left.
    pub(super) account: String,
}

impl Visits {
    pub(super) fn note(&mut self, place: Point, visit: Visit) {
        self.tried.push((place, visit));
    }

    /// What came of the last try at or near `place`.
    pub(super) fn near(&self, place: Point) -> Option<&Visit> {
        let covers = |(tried, visit): &&(Point, Visit)| {
            (tried - place).norm() <= if *visit == Visit::Reached { SEEN } else { FAILED }
        };
        self.tried.iter().rfind(covers).map(|(_, visit)| visit)
    }

    /// Has every place that was not reached tried once more, since the map and the obstacles have changed meanwhile.
    /// Returns whether there is any.
    pub(super) fn retry(&mut self) -> bool {
        let count = self.tried.len();
        if !std::mem::replace(&mut self.has_retried, true) {
            self.tried.retain(|(_, visit)| *visit == Visit::Reached);
        }
        self.tried.len() < count
    }

    pub(super) fn remainder(&self, frontiers: &Frontiers, robot: Pose) -> Remainder {
        let (mut causes, mut is_complete) = (Vec::<(String, Vec<Point>)>::new(), true);
        for (place, is_within_reach) in frontiers.remaining(robot) {
            let visit = self.near(place).filter(|_| is_within_reach);
            is_complete &= !matches!(visit, Some(Visit::Missed(_)));
            let cause = match visit {
                Some(Visit::Missed(reason)) => format!("the robot did not get there: {reason}"),
                Some(Visit::Reached) => "the robot went as near as it fits, and saw no more".into(),
                Some(Visit::Refused) => "the planner has no path there for this body".into(),
                None => "no known way there is wide enough for the robot".into(),
            };
            match causes.iter_mut().find(|(known, _)| *known == cause) {
                Some((_, places)) => places.push(place),
                None => causes.push((cause, vec![place])),
            }
        }
        let tell = |(cause, places): &(String, Vec<Point>)| {
            let named: Vec<String> =
                places.iter().take(NAMED).map(|at| format!("({:.1}, {:.1})", at.x, at.y)).collect();
            let more = if places.len() > NAMED { format!(" and {} more", places.len() - NAMED) } else { String::new() };
            format!("at {}{more}, as {cause}", named.join(", "))
        };
        Remainder { is_complete, account: causes.iter().map(tell).collect::<Vec<_>>().join("; ") }
    }
}
