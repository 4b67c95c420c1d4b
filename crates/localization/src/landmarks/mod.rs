//! Localisation by landmarks alone, and the rule by which landmarks overrule a pose.
//!
//! It is EKF localisation: Thrun, Burgard and Fox, *Probabilistic Robotics*, 2005, section 7.4. Theirs needs a pose to
//! start from. Ours takes it from the first tag, and again when two tags agree with each other and not with the pose.

use ferronav_geometry::{Pose, tuning};
use ferronav_matching::{PoseGaussian, Sighting, State};

use crate::given::as_given;

tuning! {
    struct LandmarkParams {
        /// A pose whose position is less sure than this is not tracked, m.
        largest_sigma: f64 = 0.45,
    }
}

/// What became of a sighting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// It was used.
    Used,
    /// It does not fit the pose, so the landmark is taken to be misplaced.
    Refused,
    /// It does not fit the pose, and nor does another that agrees with it, so the pose is taken to be wrong.
    Overruled,
}

/// The last landmark that was refused, while none has been used since, and where it puts the base by now.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dissent(Option<(Pose, PoseGaussian)>);

impl Dissent {
    pub(crate) fn follow(&mut self, step: &PoseGaussian) {
        self.0.iter_mut().for_each(|(_, pose)| *pose = pose.then(step));
    }

    /// Judges a `sighting` against the `pose` that is trusted.
    pub(crate) fn judge(&mut self, sighting: &Sighting, pose: &PoseGaussian) -> Verdict {
        let earlier = self.0.take();
        if sighting.correct(pose).is_some() {
            Verdict::Used
        } else if earlier.is_some_and(|(other, pose)| other != sighting.landmark && sighting.correct(&pose).is_some()) {
            Verdict::Overruled
        } else {
            self.0 = Some((sighting.landmark, sighting.fix()));
            Verdict::Refused
        }
    }
}

/// Tracks the robot by odometry and landmarks, without a laser or a map.
#[derive(Clone, Debug, Default)]
pub struct LandmarkLocalizer {
    pose: Option<PoseGaussian>,
    dissent: Dissent,
}

impl LandmarkLocalizer {
    /// Takes the base to be here, or forgets where it is.
    pub fn set_pose(&mut self, pose: Option<PoseGaussian>) {
        *self = Self { pose: pose.map(as_given), dissent: Dissent::default() };
    }

    /// Takes a step of the odometry.
    pub fn predict(&mut self, step: Pose) {
        let step = PoseGaussian::of_odometry(step);
        self.pose = self.pose.map(|pose| pose.then(&step));
        self.dissent.follow(&step);
    }

    /// Takes a landmark that is seen from where the base now is.
    pub fn observe(&mut self, sighting: &Sighting) -> Verdict {
        let trusted = self.pose.filter(|_| self.state() == State::Tracking);
        let verdict = trusted.map_or(Verdict::Used, |pose| self.dissent.judge(sighting, &pose));
        if verdict != Verdict::Refused {
            self.pose = self.pose.and_then(|pose| sighting.correct(&pose)).or(Some(sighting.fix()));
        }
        verdict
    }

    /// The base in the map.
    pub fn estimate(&self) -> Option<PoseGaussian> {
        self.pose
    }

    /// How far that can be trusted.
    pub fn state(&self) -> State {
        match self.pose {
            None => State::Searching,
            Some(pose) if pose.position_sigma() > PARAMS.largest_sigma => State::Ambiguous,
            Some(_) => State::Tracking,
        }
    }
}
