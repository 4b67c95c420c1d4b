//! How a base slides when it turns. One that steers by skidding its wheels turns about a point near one axle,
//! so that its middle goes sideways, and may slide ahead instead of turning. Its odometry shows neither. Its
//! scans do. The bounds are heuristics.

use ferronav_geometry::{Pose, Twist, tuning};
use ferronav_perception::ScanStep;

tuning! {
    struct ScrubParams {
        /// A step must turn the wheels this much to tell anything, rad.
        telling_turn: f64 = 0.025,
        /// The error of a step that is put down to the scans, m.
        noise: f64 = 0.003,
        /// What each radian turned adds to that, m.
        noise_per_radian: f64 = 0.03,
        /// No base slides further than this, m/rad.
        most: f64 = 0.35,
        /// One step moves the estimate up by this share, so one skid does not count for much.
        rise: f64 = 0.4,
        /// It falls again over this much turning, rad.
        memory: f64 = 12.0,
        /// Less than this is none, m/rad.
        negligible: f64 = 0.04,
        /// A base that slides this far on average steers by skidding, m/rad. The scans' noise alone can raise the most.
        skid_steered: f64 = 0.05,
        /// The base is taken to turn about its origin with the weight of this much turning, rad.
        pivot_prior: f64 = 0.15,
        /// The pivot of one turn may be this share of the usual one further out.
        pivot_spread: f64 = 0.4,
        /// A base that turns about one axle can as well grip with one side only, without having done so yet. That
        /// carries it ahead by this many times the pivot for each radian: such bases are wider than their axles are
        /// apart.
        slide_per_pivot: f64 = 2.0,
    }
}

/// How the base has slid of late.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Scrub {
    /// The most in any direction, m/rad.
    most: f64,
    /// The turning that the scans showed, rad, and the travel away from each turn, m.
    turned: f64,
    outwards: f64,
    /// The turning by the wheels, rad, and the slides in it, m.
    steered: f64,
    slid: f64,
}

/// One way in which a base may answer its commands.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Departure {
    /// The travel that each commanded radian adds, m, and the share of the turn that is made.
    slide: f64,
    turn_share: f64,
    /// How far ahead of its origin it turns, m.
    pub(crate) pivot: f64,
}

impl Departure {
    pub(crate) fn motion(self, command: Twist) -> Twist {
        Twist::new(command.linear + self.slide * command.angular.abs(), self.turn_share * command.angular)
            .with_lateral(command.lateral)
    }

    /// What becomes of a path of short steps.
    pub(crate) fn path(self, commanded: &[Pose]) -> Vec<Pose> {
        let mut path: Vec<Pose> = commanded.first().copied().into_iter().collect();
        for (place, pair) in commanded.windows(2).enumerate() {
            let step = pair[0].inverse() * pair[1];
            path.push(path[place] * self.motion(Twist::between(Pose::default(), step)).arc_about(self.pivot, 1.0));
        }
        path
    }
}

impl Scrub {
    /// Takes a step between two scans, in which the wheels alone turned the base by `wheel_turn`.
    pub fn update(&mut self, step: &ScanStep, wheel_turn: f64) {
        let (seen, counted, turn) = (step.observed_by_walls, step.odometry, wheel_turn.abs());
        // Falling short of the wheels is no danger.
        let ahead = if seen.x * counted.x < 0.0 { seen.x.abs() } else { (seen.x.abs() - counted.x.abs()).max(0.0) };
        if turn >= PARAMS.telling_turn {
            let (aside, fading) = (seen.y - counted.y, (-turn / PARAMS.memory).exp());
            let slid = ((ahead.hypot(aside) - PARAMS.noise) / turn - PARAMS.noise_per_radian).min(PARAMS.most);
            self.most *= fading;
            self.most += PARAMS.rise * (slid - self.most).max(0.0);
            (self.steered, self.slid) = (fading * self.steered + turn, fading * self.slid + slid * turn);
            let bound = PARAMS.most * seen.yaw.abs();
            self.turned = fading * self.turned + seen.yaw.abs();
            self.outwards = fading * self.outwards + (-aside * seen.yaw.signum()).max(-bound).min(bound);
        }
    }

    /// How far the base may slide for each radian that it is told to turn, m.
    pub fn metres_per_radian(self) -> f64 {
        if self.most < PARAMS.negligible {
            0.0
        } else {
            self.most.max(PARAMS.slide_per_pivot * self.pivot().abs()).min(PARAMS.most)
        }
    }

    /// Whether the base slides so much that it must be steering by skidding.
    pub fn is_skid_steered(self) -> bool {
        self.slid >= PARAMS.skid_steered * (self.steered + PARAMS.pivot_prior) || self.pivot() != 0.0
    }

    /// How far ahead of its origin the base turns, m.
    pub fn pivot(self) -> f64 {
        let pivot = self.outwards / (self.turned + PARAMS.pivot_prior);
        if self.most < PARAMS.negligible || pivot.abs() < PARAMS.negligible { 0.0 } else { pivot }
    }

    /// What becomes of a path of short steps on a base that turns about its usual pivot.
    pub fn usual_path(self, commanded: Vec<Pose>) -> Vec<Pose> {
        let usual = Departure { slide: 0.0, turn_share: 1.0, pivot: self.pivot() };
        if usual.pivot == 0.0 { commanded } else { usual.path(&commanded) }
    }

    /// What the base may do instead: slide forwards or backwards without turning, or turn about another point.
    pub(crate) fn departures(self) -> impl Iterator<Item = Departure> {
        let (slide, pivot) = (self.metres_per_radian(), self.pivot());
        let slides = [slide, -slide].map(|slide| Departure { slide, turn_share: 0.0, pivot });
        let pivots =
            [0.0, (1.0 + PARAMS.pivot_spread) * pivot].map(|pivot| Departure { slide: 0.0, turn_share: 1.0, pivot });
        slides.into_iter().filter(move |_| slide > 0.0).chain(pivots.into_iter().filter(move |_| pivot != 0.0))
    }
}

#[cfg(test)]
mod tests {
    use ferronav_control::ControllerParams;
    use ferronav_geometry::{Footprint, Point, Pose};

    use super::*;
    use crate::{Prediction, stopping_envelope};

    /// Whether a round robot may spin fast with an obstacle at `point`, after turns that each moved it by `slid`.
    fn may_spin(slid: Point, point: Point) -> bool {
        let (mut prediction, mut step) = (Prediction::standing(Pose::default()), ScanStep::default());
        (step.odometry, step.observed_by_walls) = (Pose::new(0.0, 0.0, 0.15), Pose::at(slid, 0.15));
        (0..10).for_each(|_| prediction.scrub.update(&step, 0.15));
        let params = ControllerParams::new(Footprint::round(0.2));
        stopping_envelope(&prediction, &[point], [Twist::new(0.0, 2.0)], 0.01, &params).is_some()
    }

    #[test]
    fn a_few_noisy_scans_do_not_make_a_base_skid_steered() {
        let after = |asides: [f64; 10]| {
            let (mut scrub, mut step) = (Scrub::default(), ScanStep::default());
            for aside in asides {
                (step.odometry, step.observed_by_walls) = (Pose::new(0.0, 0.0, 0.06), Pose::new(0.0, aside, 0.06));
                scrub.update(&step, 0.06);
            }
            scrub.is_skid_steered()
        };
        assert!(!after([0.002, -0.001, 0.003, 0.0, -0.002, 0.001, -0.003, 0.012, -0.012, 0.011]));
        assert!(after([0.012, -0.012, 0.012, -0.012, 0.012, -0.012, 0.012, -0.012, 0.012, -0.012]));
    }

    #[test]
    fn a_base_gets_room_in_the_directions_in_which_it_has_slid() {
        let (ahead, beside) = (Point::new(0.26, 0.0), Point::new(0.0, 0.26));
        assert!(may_spin(Point::zeros(), ahead) && may_spin(Point::zeros(), beside));
        assert!(!may_spin(Point::new(0.03, 0.0), ahead) && may_spin(Point::new(0.03, 0.0), beside));
        assert!(!may_spin(Point::new(0.0, 0.03), beside) && may_spin(Point::new(0.0, 0.03), -beside));
        assert!(may_spin(Point::new(0.0, -0.03), beside) && !may_spin(Point::new(0.0, -0.03), -beside));
    }
}
