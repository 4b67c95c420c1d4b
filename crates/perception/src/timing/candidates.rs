//! The timings that are still in the running, each with its summed disagreement.

use std::collections::BTreeSet;

use ferronav_geometry::tuning;

use crate::{BeamOrder, ScanTiming};

tuning! {
    struct CandidateParams {
        /// Offsets are tried this far apart, s.
        step: f64 = 0.02,
        /// How far the middle of a sweep is looked for before where the stamp or the arrival puts it, which covers a
        /// sweep and its delivery, s.
        before: f64 = 0.34,
        /// How far after that, s.
        after: f64 = 0.14,
        /// By how much less a timing must disagree to take over from the first guess.
        lead: f64 = 0.08,
        /// By how much more one must disagree for its clock to be ruled out.
        ruled_out: f64 = 0.25,
        /// By how much more to be tried no more, which saves its cost.
        dropped: f64 = 2.5,
        /// An offset under this is within the estimate's error of the stamp itself, s.
        negligible: f64 = 0.008,
    }
}

#[derive(Clone, Copy, Debug)]
struct Candidate {
    timing: ScanTiming,
    /// The middle of the sweep, in seconds after the stamp.
    middle: f64,
    cost: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Candidates {
    /// The arrival that they were laid out for, and the middle of the sweep by the first guess, s.
    pub(super) arrival: f64,
    pub(super) stamp_middle: f64,
    /// By order, and then by offset.
    list: Vec<Candidate>,
    /// The first guess, with its cost.
    guess: Candidate,
    best: Candidate,
}

impl Candidates {
    pub(super) fn new(
        guess: ScanTiming,
        arrival: f64,
        duration: f64,
        order: Option<BeamOrder>,
        offset: Option<f64>,
    ) -> Self {
        let candidate = |timing: ScanTiming| Candidate { timing, middle: timing.middle(duration), cost: 0.0 };
        let orders = match order {
            Some(order) => vec![order],
            None if duration == 0.0 => vec![BeamOrder::Simultaneous],
            None => vec![BeamOrder::OldestFirst, BeamOrder::NewestFirst, BeamOrder::Simultaneous],
        };
        let (guess, mut list) = (candidate(guess), Vec::new());
        for order in orders {
            let steps = |middle: f64| {
                let first = ((middle - PARAMS.before - 0.5 * order.slope() * duration) / PARAMS.step)
                    .round()
                    .clamp(-1e15, 1e15) as i64;
                first..=first + ((PARAMS.before + PARAMS.after) / PARAMS.step) as i64
            };
            let steps: BTreeSet<i64> = steps(guess.middle).chain(steps(arrival - 0.5 * duration)).collect();
            let offsets = offset
                .map_or_else(|| steps.iter().map(|&step| step as f64 * PARAMS.step).collect(), |given| vec![given]);
            list.extend(offsets.into_iter().map(|offset| candidate(ScanTiming { order, offset })));
        }
        Self { arrival, stamp_middle: guess.middle, list, guess, best: guess }
    }

    /// Adds each one's `disagreement` on one pair of scans, and returns the best timing.
    pub(super) fn weigh(&mut self, disagreement: impl Fn(ScanTiming) -> f64) -> ScanTiming {
        for candidate in self.list.iter_mut().chain([&mut self.guess]) {
            candidate.cost += disagreement(candidate.timing);
        }
        let Some((place, &best)) = self.list.iter().enumerate().min_by(|a, b| a.1.cost.total_cmp(&b.1.cost)) else {
            return self.guess.timing;
        };
        let neighbour = |place: usize| {
            let is_next = |other: &&Candidate| {
                other.timing.order == best.timing.order && (other.middle - best.middle).abs() < 1.5 * PARAMS.step
            };
            self.list.get(place).filter(is_next).map(|other| other.cost - best.cost)
        };
        // The bottom of the parabola through the best and its neighbours.
        let shift = neighbour(place.wrapping_sub(1))
            .zip(neighbour(place + 1))
            .map_or(0.0, |(before, after)| 0.5 * PARAMS.step * (before - after) / (before + after).max(1e-9));
        let offset =
            Some(best.timing.offset + shift).filter(|offset| offset.abs() >= PARAMS.negligible || shift == 0.0);

        self.list.retain(|other| {
            other.cost < best.cost + PARAMS.dropped
                || (other.middle - best.middle).abs() < 2.5 * PARAMS.step && other.timing.order == best.timing.order
        });
        self.best = best;
        let has_taken_over = best.cost < self.guess.cost - PARAMS.lead;
        if has_taken_over { ScanTiming { offset: offset.unwrap_or(0.0), ..best.timing } } else { self.guess.timing }
    }

    /// Whether some stand for the stamp's clock and others for the arrival's.
    pub(super) fn is_split(&self) -> bool {
        (self.arrival - self.stamp_middle).abs() > PARAMS.before + PARAMS.after + 0.1
    }

    /// Whether every timing far from the best is clearly worse.
    pub(super) fn is_decided(&self) -> bool {
        let is_rival = |other: &Candidate| {
            (other.middle - self.best.middle).abs() > PARAMS.before && other.cost < self.best.cost + PARAMS.ruled_out
        };
        !self.list.iter().any(is_rival)
    }
}
