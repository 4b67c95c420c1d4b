//! Places where the robot may be, each followed by odometry and refined against the map.

use ferronav_geometry::{Point, Pose, Scan};
use ferronav_matching::{Candidate, DistanceField, Fit, PoseGaussian, Refined, refine};

/// A difference of scores under this is noise, and is not held against a hypothesis.
const TIE: f64 = 0.04;
/// A hypothesis is dropped once it has fallen this far behind the best, summed over views.
const BEATEN: f64 = 0.12;
/// What is left of an earlier view's verdict after each new view.
const MEMORY: f64 = 0.9;
const MAX_HYPOTHESES: usize = 64;
/// Another start for refinement wins only if this much more of the scan agrees with it.
const CLEARLY_BETTER: f64 = 0.04;

#[derive(Clone, Debug)]
pub(crate) struct Hypothesis {
    pub(crate) pose: PoseGaussian,
    pub(crate) fit: Fit,
    /// How far it fell behind the best in earlier views.
    deficit: f64,
}

/// What is needed to refine a pose against one scan.
pub(crate) struct View<'a> {
    pub(crate) field: &'a DistanceField,
    pub(crate) scan: &'a Scan,
    pub(crate) hits: Vec<Point>,
    pub(crate) depth: f64,
}

impl View<'_> {
    pub(crate) fn refine(&self, guess: &PoseGaussian) -> Refined {
        refine(self.field, &self.hits, guess, self.depth)
    }
}

/// A step of odometry, with the errors of a well-kept base. The particles carry the wider, heavier
/// tails that the alphas describe.
pub(crate) fn odometry_step(step: Pose) -> PoseGaussian {
    let (travel, turn) = (step.position().norm(), step.yaw.abs());
    let position = 1e-6 + 0.0025 * travel * (1.0 + travel) + 0.001 * turn;
    let yaw = 1e-6 + 0.0025 * (travel + turn);
    PoseGaussian::with_sigmas(step, position.sqrt(), yaw.sqrt())
}

impl Hypothesis {
    pub(crate) fn new(pose: PoseGaussian) -> Self {
        Self { pose, fit: Fit::default(), deficit: 0.0 }
    }

    /// Refines the pose from where odometry has put it, or from one of `other_starts` if that ends
    /// clearly better.
    pub(crate) fn correct(&mut self, view: &View<'_>, other_starts: &[PoseGaussian]) -> Refined {
        let own = view.refine(&self.pose);
        let others = other_starts.iter().map(|start| view.refine(start));
        let other = others.max_by(|a, b| a.agreement.total_cmp(&b.agreement));
        let (mut best, mut fit) = (own, Fit::of(view.field, view.scan, own.pose.mean));
        if let Some(other) = other.filter(|other| other.agreement > own.agreement + CLEARLY_BETTER) {
            // Sliding an unmapped obstacle onto a wall also raises the agreement, so the whole fit
            // must improve, and the more so the further odometry would have to be wrong.
            let other_fit = Fit::of(view.field, view.scan, other.pose.mean);
            let offset = self.pose.offset(other.pose.mean);
            let surprise =
                self.pose.covariance.try_inverse().map_or(0.0, |inverse| offset.dot(&(inverse * offset)).sqrt());
            if (other_fit.score() - fit.score()) * other_fit.coverage > (0.01 * surprise).min(0.2) {
                (best, fit) = (other, other_fit);
            }
        }
        (self.pose, self.fit) = (best.pose, fit);
        best
    }
}

/// Ranks the hypotheses, best first, and drops those that are beaten or have met a better one.
/// Only a `new_view` adds to the evidence: standing still proves nothing twice.
pub(crate) fn compete(hypotheses: &mut Vec<Hypothesis>, new_view: bool) {
    let best = hypotheses.iter().map(|hypothesis| hypothesis.fit.score()).fold(f64::MIN, f64::max);
    let behind = |hypothesis: &Hypothesis| hypothesis.deficit + (best - hypothesis.fit.score() - TIE).max(0.0);
    hypotheses.sort_by(|a, b| behind(a).total_cmp(&behind(b)));
    let least = hypotheses.first().map_or(0.0, behind);
    let mut survivors: Vec<Hypothesis> = Vec::new();
    for mut hypothesis in hypotheses.drain(..) {
        let deficit = behind(&hypothesis) - least;
        let is_repeat = survivors.iter().any(|better| Candidate::is_same_place(better.pose.mean, hypothesis.pose.mean));
        if deficit < BEATEN && !is_repeat && survivors.len() < MAX_HYPOTHESES {
            if new_view {
                hypothesis.deficit = deficit * MEMORY;
            }
            survivors.push(hypothesis);
        }
    }
    *hypotheses = survivors;
}
