//! Places where the robot may be, each followed by odometry and refined against the map.

use ferronav_geometry::{Point, Scan, tuning};
use ferronav_matching::{Candidate, DistanceField, Fit, PoseGaussian, ScanMatch, match_scan, match_scan_cautiously};

tuning! {
    struct HypothesisParams {
        /// A difference of scores under this is noise, and is not held against a hypothesis.
        tie: f64 = 0.04,
        /// A hypothesis is dropped once it has fallen this far behind the best, summed over views.
        beaten: f64 = 0.12,
        /// What is left of an earlier view's verdict after each new view.
        memory: f64 = 0.9,
        /// Another start for refinement wins only if this much more of the scan agrees with it.
        clearly_better: f64 = 0.04,
        /// The merit that another start must gain for each standard deviation that it is from odometry's pose.
        handicap_per_sigma: f64 = 0.01,
        /// The limit of that, as odometry's errors have heavy tails.
        most_handicap_by_sigma: f64 = 0.1,
        /// Likewise for each metre, 1/m.
        handicap_per_metre: f64 = 0.05,
        /// The merit of a beam that ends on a wall, beside one that misses its wall.
        matched_merit: f64 = 0.5,
        /// Likewise what one costs that passes through a wall.
        through_merit: f64 = 2.0,
    }
}

const MAX_HYPOTHESES: usize = 64;

#[derive(Clone, Debug)]
pub(crate) struct Hypothesis {
    pub(crate) pose: PoseGaussian,
    pub(crate) fit: Fit,
    /// How far it fell behind the best in earlier views.
    deficit: f64,
    /// In this view: where odometry put it, how much of the scan agrees with it, and what its distance
    /// from there has cost it.
    predicted: PoseGaussian,
    agreement: f64,
    handicap: f64,
}

/// What is needed to refine a pose against one scan.
pub(crate) struct View<'a> {
    pub(crate) field: &'a DistanceField,
    pub(crate) scan: &'a Scan,
    pub(crate) hits: Vec<Point>,
    pub(crate) depth: f64,
}

impl View<'_> {
    pub(crate) fn match_scan(&self, guess: &PoseGaussian) -> ScanMatch {
        match_scan(self.field, &self.hits, guess, self.depth)
    }
}

impl Hypothesis {
    pub(crate) fn new(pose: PoseGaussian) -> Self {
        Self { pose, fit: Fit::default(), deficit: 0.0, predicted: pose, agreement: 0.0, handicap: 0.0 }
    }

    /// Refines the pose from where odometry has put it.
    pub(crate) fn correct(&mut self, view: &View<'_>) -> ScanMatch {
        let refined = match_scan_cautiously(view.field, &view.hits, &self.pose, view.depth);
        (self.predicted, self.pose, self.agreement) = (self.pose, refined.pose, refined.agreement);
        (self.fit, self.handicap) = (Fit::of(view.field, view.scan, refined.pose.mean), 0.0);
        refined
    }

    /// Refines from other `starts` too, and returns whether one of them ended clearly better.
    pub(crate) fn consider(&mut self, view: &View<'_>, starts: impl IntoIterator<Item = PoseGaussian>) -> bool {
        let (before, inverse) = (self.pose, self.predicted.covariance.try_inverse().unwrap_or_default());
        for other in starts.into_iter().map(|start| view.match_scan(&start)) {
            if other.agreement < self.agreement + PARAMS.clearly_better {
                continue;
            }
            // Sliding an unmapped obstacle onto a wall also raises the agreement, so the whole fit
            // must improve, and the more so the further odometry would have to be wrong.
            let (fit, offset) =
                (Fit::of(view.field, view.scan, other.pose.mean), self.predicted.offset(other.pose.mean));
            let surprise = offset.dot(&(inverse * offset)).sqrt();
            let handicap = (PARAMS.handicap_per_sigma * surprise).min(PARAMS.most_handicap_by_sigma)
                + PARAMS.handicap_per_metre * self.predicted.mean.gap_to(other.pose.mean);
            if (merit(&fit) - merit(&self.fit)) * fit.coverage > handicap - self.handicap {
                (self.pose, self.fit, self.agreement, self.handicap) = (other.pose, fit, other.agreement, handicap);
            }
        }
        self.pose != before
    }
}

/// For moving a tracked pose, a heuristic. More hits on walls are weak evidence, as people and boxes
/// can be slid onto them. Fewer beams through walls are strong evidence, as nothing unmapped causes those.
fn merit(fit: &Fit) -> f64 {
    PARAMS.matched_merit * fit.matched - PARAMS.through_merit * fit.through - fit.missed
}

/// Ranks the hypotheses, best first, and drops those that are beaten or have met a better one.
/// Only a `new_view` adds to the evidence: standing still proves nothing twice.
pub(crate) fn compete(hypotheses: &mut Vec<Hypothesis>, new_view: bool) {
    let best = hypotheses.iter().map(|hypothesis| hypothesis.fit.score()).fold(f64::MIN, f64::max);
    let behind = |hypothesis: &Hypothesis| hypothesis.deficit + (best - hypothesis.fit.score() - PARAMS.tie).max(0.0);
    hypotheses.sort_by(|a, b| behind(a).total_cmp(&behind(b)));
    let least = hypotheses.first().map_or(0.0, behind);
    let mut survivors: Vec<Hypothesis> = Vec::new();
    for mut hypothesis in hypotheses.drain(..) {
        let deficit = behind(&hypothesis) - least;
        let is_repeat = survivors.iter().any(|better| Candidate::is_same_place(better.pose.mean, hypothesis.pose.mean));
        if deficit < PARAMS.beaten && !is_repeat && survivors.len() < MAX_HYPOTHESES {
            if new_view {
                hypothesis.deficit = deficit * PARAMS.memory;
            }
            survivors.push(hypothesis);
        }
    }
    *hypotheses = survivors;
}
