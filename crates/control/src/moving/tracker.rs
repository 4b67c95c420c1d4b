//! Following the small things in a laser's scans, each with a Kalman filter of constant velocity.
//!
//! A track's motion alone proves nothing, since the visible part of a wall slides along with a shadow. So a track is
//! confirmed only once it has also entered or left a place that the laser has seen through. The figures are heuristics.

use std::borrow::Cow;
use std::collections::VecDeque;

use ferronav_geometry::{Point, Pose, Stamp, tuning};
use ferronav_perception::Observation;

use super::MovingObstacle;
use super::clusters::{self, Cluster};
use super::history::{Entry, History, sees_through, surely_sees_through};

tuning! {
    struct TrackerParams {
        /// Of a faster laser's scans, only those this far apart are looked at, s.
        shortest_period: f64 = 0.045,
        /// The spread of a measured centre, m.
        position_noise: f64 = 0.025,
        /// The variance that a walker's velocity gains in a second, m²/s³.
        velocity_noise: f64 = 0.02,
        /// A centre further than this from where it was expected shows a turn or a stop, m.
        manoeuvre: f64 = 0.09,
        /// Someone who is slower than this share of their pace is turning or stopping.
        turning: f64 = 0.4,
        /// They are still on their line for this long, s, unless they have left it by this much, m.
        turning_back: (f64, f64) = (0.65, 0.06),
        /// Nobody indoors is taken to be faster than this, m/s.
        max_speed: f64 = 2.0,
        /// A centre may jump by this much as a thing is partly hidden, m.
        gate: f64 = 0.2,
        /// A mover that is hidden is taken to go on for this long, s.
        coasting: f64 = 0.7,
        /// Part of someone who is this near the laser may be too close to measure, m.
        near: f64 = 0.7,
        /// A slower thing stands, m/s.
        least_speed: f64 = 0.07,
        /// A faster one cannot be mistaken for something fixed, m/s.
        walking_speed: f64 = 0.25,
        /// It takes this long at the least speed to count as having stopped, and not as turning round, s.
        stopping_time: f64 = 0.6,
        /// For this long someone who has stopped is taken to be about to go on, s.
        pausing_time: f64 = 4.0,
        /// The time constant with which an earlier speed is forgotten, s.
        pace_memory: f64 = 3.0,
        /// Likewise an earlier radius, s.
        radius_memory: f64 = 1.5,
        /// A thing has moved if its centre has, by this much, m.
        least_travel: f64 = 0.14,
        /// A base that stays within this stands, m or rad.
        standstill: f64 = 0.03,
        /// Seen from there, a thing has moved if it shifts by this much, m.
        least_shift: f64 = 0.08,
        /// A track is confirmed once this many scans have shown it to change place.
        detections_to_confirm: u8 = 2,
        /// A thing that is this much wider in radius than it usually is may have run together with someone, m.
        merge_margin: f64 = 0.045,
        /// Its usual radius is this quantile of the earlier ones, which takes in the stride of a pair of legs.
        usual: f64 = 0.5,
        /// What appears or swells within this of someone who moves may be a person, m.
        company: f64 = 0.9,
        /// So may, among people, what is this fast and not yet confirmed, m/s.
        suspect_speed: f64 = 0.4,
        /// Anything thinner is not taken for one, m.
        least_radius: f64 = 0.08,
        /// Such a person is taken to walk briskly, m/s.
        suspect_pace: f64 = 1.2,
        /// They are for this long after their last hit or the last merge, as they may be hidden by something, s.
        suspect_time: f64 = 0.25,
        /// Among people, whatever is where the laser saw nothing this long ago is on the move too, s.
        arrival_times: [f64; 2] = [0.4, 1.0],
        /// That is looked for up to this far, m.
        arrival_range: f64 = 4.5,
        /// Hits within this of the laser's blind radius are marked like any others, as the next scan may lack them, m.
        stride: f64 = 0.2,
        /// The hits within this of a mover's disc are its own, m.
        skin: f64 = 0.08,
    }
}

/// What one laser has seen of things that may move. Its frame is that of the poses that it is given.
#[derive(Clone, Debug, Default)]
pub struct Tracker {
    tracks: Vec<Track>,
    history: History,
    latest: Option<Stamp>,
    sliding: f64,
}

#[derive(Clone, Debug)]
struct Track {
    position: Point,
    velocity: Point,
    /// Of position, of both, and of velocity. It is the same along each axis.
    covariance: [f64; 3],
    radius: f64,
    /// The radius that also covers the last cluster.
    extent: f64,
    /// Whether that was where it was expected.
    is_steady: bool,
    /// Where it last walked steadily and which way, as a unit vector, and when that was.
    line: Option<(Point, Point, Stamp)>,
    /// The stamp of the last scan in which it was wider than usual.
    merged: Option<Stamp>,
    is_fixed: bool,
    pace: f64,
    /// When the beams last hit it, and the stamp of their scan.
    measured: Stamp,
    scanned: Stamp,
    /// When it was last faster than what stands.
    moved: Stamp,
    /// How many scans have shown it to change place, and the stamp of the last.
    detections: u8,
    detected: Stamp,
    /// Whether it has ever been seen to move, however slowly.
    has_walked: bool,
    /// Where it was when the base came to stand at this pose.
    anchor: Option<(Point, Pose)>,
    /// As it was in each scan of the history, with that one's stamp.
    past: VecDeque<(Stamp, Cluster)>,
}

impl Tracker {
    /// Says at what speed the base may now be moving in ways that its pose misses, as one that steers by skidding
    /// does in a turn. Posts then seem to move, so the scans from before prove nothing.
    pub fn set_sliding(&mut self, speed: f64) {
        self.sliding = speed;
    }

    /// Takes an observation, made with the base at `pose`. Only a laser's has any effect.
    pub fn observe(&mut self, observation: &Observation, pose: Pose) {
        let (stamp, elapsed) = (observation.stamp, self.latest.map(|last| observation.stamp.since(last)));
        if observation.scan().is_none() || elapsed.is_some_and(|elapsed| elapsed.abs() < PARAMS.shortest_period) {
            return;
        }
        if elapsed.is_some_and(|elapsed| elapsed < 0.0) {
            *self = Self::default();
        }
        self.latest = Some(stamp);
        self.tracks.retain(|track| stamp.since(track.scanned) < PARAMS.coasting);
        self.history.expire(stamp, self.sliding * elapsed.unwrap_or(0.0).max(0.0));
        let is_kept = self.history.is_due(stamp);

        let place = |cluster: Cluster| Cluster { centre: pose * cluster.centre, face: pose * cluster.face, ..cluster };
        // Telling what is fixed takes time, and matters only where something may be taken for a walker.
        let is_fixed = self.walkers().next().map(|_| self.history.fixed(stamp, pose));
        let clusters = clusters::find(observation, move |hit| is_fixed.as_ref().is_some_and(|is_fixed| is_fixed(hit)));
        let clusters: Vec<Cluster> = clusters.into_iter().map(place).collect();
        for (cluster, owner) in clusters.iter().zip(self.associate(&clusters, stamp)) {
            let owner = owner.unwrap_or_else(|| {
                self.tracks.push(Track::new(cluster, stamp));
                self.tracks.len() - 1
            });
            let track = &mut self.tracks[owner];
            track.update(cluster, stamp);
            track.past.retain(|(then, _)| self.history.at(*then).is_some());
            // A detection may be false, and a post's jitter passes for speed, so a confirmation must be renewed.
            if track.moved == stamp && track.has_changed_place(cluster, (observation, pose), &self.history) {
                (track.detections, track.detected) = (track.detections.saturating_add(1), stamp);
            } else if cluster.is_fixed || stamp.since(track.detected) > PARAMS.pausing_time {
                track.detections = 0;
            }
            track.note_walking(pose);
            track.past.extend(is_kept.then_some((stamp, *cluster)));
        }
        // The track of two people who have parted is left in empty space, beside their own.
        self.tracks.retain(|track| {
            let expected = track.position + track.velocity * stamp.since(track.measured);
            let is_heir = |cluster: &Cluster| (cluster.centre - expected).norm() < track.extent + cluster.radius;
            track.scanned == stamp
                || (pose.inverse() * track.position - observation.origin).norm() < PARAMS.near
                || !(clusters.iter().any(is_heir) && sees_through(observation, pose.inverse() * expected))
        });
        if is_kept {
            self.history.push(observation, pose);
        }
    }

    /// What moves or has just stopped, for a command that acts at `stamp`.
    pub fn moving_obstacles(&self, stamp: Stamp) -> impl Iterator<Item = MovingObstacle> + '_ {
        let is_current = move |track: &&Track| track.is_confirmed() && stamp.since(track.scanned) < PARAMS.pausing_time;
        self.tracks.iter().filter(is_current).map(move |track| track.at(stamp))
    }

    /// Those of them that the last scan has hit.
    pub fn in_view(&self) -> impl Iterator<Item = MovingObstacle> + '_ {
        let seen = self.tracks.iter().filter(|track| track.is_confirmed() && Some(track.scanned) == self.latest);
        seen.map(|track| track.at(track.measured))
    }

    /// Where someone without a track of their own may be: people step out from behind each other, and run together in
    /// a scan. There are none unless somebody is known to move.
    pub fn suspects(&self, stamp: Stamp) -> impl Iterator<Item = MovingObstacle> + '_ {
        let is_suspect = move |track: &&Track| {
            let is_odd =
                track.is_new() || track.merged.is_some_and(|then| track.scanned.since(then) < PARAMS.suspect_time);
            let is_fast = !track.is_confirmed() && track.velocity.norm() > PARAMS.suspect_speed;
            self.latest.is_some_and(|latest| latest.since(track.scanned) < PARAMS.suspect_time)
                && stamp.since(track.scanned) < PARAMS.pausing_time
                && track.extent > PARAMS.least_radius
                && !track.is_fixed
                && self
                    .walkers()
                    .any(|walker| is_fast || is_odd && (walker.position - track.position).norm() < PARAMS.company)
        };
        self.tracks.iter().filter(is_suspect).map(move |track| MovingObstacle {
            pace: track.pace.max(PARAMS.suspect_pace),
            line: None,
            ..track.at(stamp)
        })
    }

    /// The centre and radius of each who has been seen to move, and now stands. What never has may be a bin.
    pub fn standing_people(&self) -> impl Iterator<Item = (Point, f64)> + '_ {
        let standing = self.tracks.iter().filter(|track| !track.is_confirmed() || track.has_stopped());
        standing.filter(|track| track.has_walked).map(|track| (track.position, track.radius))
    }

    /// The last observation, made with the base at `pose`, without the obstacles that are on the move, and those in
    /// the base's frame.
    pub fn split<'a>(&self, observation: &'a Observation, pose: Pose) -> (Cow<'a, Observation>, Vec<Point>) {
        let walking = self.in_view().filter(|mover| !mover.has_stopped);
        let discs: Vec<(Point, f64)> =
            walking.map(|it| (pose.inverse() * it.position, it.radius + PARAMS.skin)).collect();
        let (mut standing, mut moving) = (Cow::Borrowed(observation), Vec::new());
        if self.walkers().next().is_some() {
            let views =
                PARAMS.arrival_times.map(|age| Some(self.history.aged(observation.stamp, age)?.seen_from(pose)));
            let is_moving = |point: Point| {
                discs.iter().any(|(centre, reach)| (point - centre).norm_squared() < reach * reach)
                    || point.norm() < PARAMS.arrival_range
                        && views.iter().flatten().any(|(old, to_old)| sees_through(old, to_old(point)))
            };
            let nearest = observation.scan().map_or(0.0, |scan| scan.blind_radius) + PARAMS.stride;
            let taken = standing.to_mut().obstacles.extract_if(.., |obstacle| {
                (obstacle.position - observation.origin).norm() > nearest && is_moving(obstacle.position)
            });
            moving.extend(taken.map(|obstacle| obstacle.position));
        }
        (standing, moving)
    }

    fn walkers(&self) -> impl Iterator<Item = &Track> {
        self.tracks.iter().filter(|track| track.is_confirmed() && !track.has_stopped())
    }

    /// The track of each cluster, if it has one. The best matches are made first.
    fn associate(&self, clusters: &[Cluster], stamp: Stamp) -> Vec<Option<usize>> {
        let mut pairs = Vec::new();
        for (owner, track) in self.tracks.iter().enumerate() {
            // Someone who goes out of sight has not become the post beside them.
            let is_walking = track.is_confirmed() && track.velocity.norm() > PARAMS.walking_speed;
            for (number, cluster) in clusters.iter().enumerate().filter(|(_, it)| !(is_walking && it.is_fixed)) {
                let (step, seconds) = (cluster.centre - track.position, track.time_to(cluster, stamp));
                // A walker may have turned round, and of a new thing the speed is not known.
                let speed = if track.is_new() { PARAMS.max_speed } else { track.pace };
                if step.norm_squared() < (PARAMS.gate + speed * seconds).powi(2) {
                    pairs.push(((step - track.velocity * seconds).norm(), owner, number));
                }
            }
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut owners, mut is_taken) = (vec![None; clusters.len()], vec![false; self.tracks.len()]);
        for (_, owner, number) in pairs {
            if owners[number].is_none() && !is_taken[owner] {
                (owners[number], is_taken[owner]) = (Some(owner), true);
            }
        }
        owners
    }
}

impl Track {
    const UNKNOWN_VELOCITY: f64 = PARAMS.max_speed * PARAMS.max_speed;

    fn new(cluster: &Cluster, stamp: Stamp) -> Self {
        Self {
            position: cluster.centre,
            velocity: Point::zeros(),
            covariance: [PARAMS.position_noise.powi(2), 0.0, Self::UNKNOWN_VELOCITY],
            radius: cluster.radius,
            extent: cluster.radius,
            is_steady: false,
            line: None,
            merged: None,
            is_fixed: cluster.is_fixed,
            pace: 0.0,
            measured: stamp.after(cluster.delay),
            scanned: stamp,
            moved: stamp,
            detections: 0,
            detected: stamp,
            has_walked: false,
            anchor: None,
            past: VecDeque::new(),
        }
    }

    /// What is known of it, for a command that acts at `stamp`.
    fn at(&self, stamp: Stamp) -> MovingObstacle {
        MovingObstacle {
            position: self.position,
            velocity: if self.has_stopped() { Point::zeros() } else { self.velocity },
            pace: self.pace,
            radius: self.extent,
            line: self.line.map(|(_, way, _)| way),
            age: stamp.since(self.measured).max(0.0),
            has_stopped: self.has_stopped(),
        }
    }

    fn usual_radius(&self) -> f64 {
        let mut radii: Vec<f64> = self.past.iter().map(|(_, cluster)| cluster.radius).collect();
        radii.sort_by(f64::total_cmp);
        radii.get((radii.len() as f64 * PARAMS.usual) as usize).copied().unwrap_or(self.radius)
    }

    fn is_new(&self) -> bool {
        self.covariance[2] >= Self::UNKNOWN_VELOCITY
    }

    fn is_confirmed(&self) -> bool {
        self.detections >= PARAMS.detections_to_confirm
    }

    fn has_stopped(&self) -> bool {
        self.scanned.since(self.moved) > PARAMS.stopping_time
    }

    fn time_to(&self, cluster: &Cluster, stamp: Stamp) -> f64 {
        stamp.after(cluster.delay).since(self.measured).max(PARAMS.shortest_period)
    }

    fn update(&mut self, cluster: &Cluster, stamp: Stamp) {
        if self.scanned == stamp {
            return;
        }
        let seconds = self.time_to(cluster, stamp);
        let expected = self.position + self.velocity * seconds;
        let (innovation, step) = (cluster.centre - expected, (cluster.centre - self.position).norm());
        let [position, both, mut velocity] = self.covariance;
        velocity += PARAMS.velocity_noise * seconds;
        // The centre of a thing that is partly hidden, or has run together with another, is off by what its size is.
        let misfit = (cluster.radius - self.radius).abs();
        let surprise = (innovation.norm() - PARAMS.manoeuvre - misfit).max(0.0);
        velocity += (surprise / seconds).powi(2);
        let (position, both) = (position + seconds * (2.0 * both + seconds * velocity), both + seconds * velocity);
        let gains = [position, both].map(|part| part / (position + PARAMS.position_noise.powi(2) + misfit * misfit));
        self.position = expected + innovation * gains[0];
        self.velocity = (self.velocity + innovation * gains[1]).cap_magnitude(PARAMS.max_speed);
        self.covariance = [position * (1.0 - gains[0]), both * (1.0 - gains[0]), velocity - gains[1] * both];

        let kept = |memory: f64| (-seconds / memory).exp();
        // The filter lags behind someone who has just set off or turned round, and their last step does not.
        let stepped = ((step - 0.5 * PARAMS.position_noise - misfit) / seconds).min(PARAMS.suspect_pace);
        self.pace = self.velocity.norm().max(stepped).max(self.pace * kept(PARAMS.pace_memory));
        self.radius +=
            (cluster.radius - self.radius) * if self.is_confirmed() { 1.0 - kept(PARAMS.radius_memory) } else { 0.5 };
        let usual = self.usual_radius();
        self.extent = self.radius.min(usual).max(cluster.radius + (cluster.centre - self.position).norm());
        let is_merged = cluster.radius > usual + PARAMS.merge_margin;
        self.merged = is_merged.then_some(stamp).or(self.merged);
        self.is_fixed = cluster.is_fixed;
        self.is_steady = innovation.norm() < PARAMS.manoeuvre && !is_merged;
        let way = self
            .velocity
            .try_normalize(1e-9)
            .filter(|_| self.is_steady && self.velocity.norm() >= PARAMS.turning * self.pace);
        let is_kept_to = |&(start, way, then): &(Point, Point, Stamp)| {
            stamp.since(then) < PARAMS.turning_back.0
                && way.perp(&(cluster.centre - start)).abs() < PARAMS.turning_back.1
                && !is_merged
        };
        self.line = way.map(|way| (self.position, way, stamp)).or(self.line.filter(is_kept_to));
        (self.measured, self.scanned) = (stamp.after(cluster.delay), stamp);
        self.moved = if self.velocity.norm() > PARAMS.least_speed { stamp } else { self.moved };
    }

    /// Someone who shuffles shows only from a base that stands, since a thing's centre shifts with the point of view.
    fn note_walking(&mut self, base: Pose) {
        self.anchor.take_if(|(_, then)| then.gap_to(base) > PARAMS.standstill || !self.is_steady);
        let (anchor, _) = *self.anchor.get_or_insert((self.position, base));
        self.has_walked |= self.is_confirmed() || (self.position - anchor).norm() > PARAMS.least_shift;
    }

    /// Whether it is where an earlier scan saw nothing, or has left a place where the scan of `now` sees nothing.
    fn has_changed_place(&self, cluster: &Cluster, now: (&Observation, Pose), history: &History) -> bool {
        let is_far = |old: &Cluster| (old.centre - cluster.centre).norm() > PARAMS.least_travel;
        self.past.iter().filter(|(_, old)| is_far(old)).any(|(then, old)| {
            history.at(*then).is_some_and(|Entry { observation: before, pose, .. }| {
                let step = pose.inverse() * now.1;
                surely_sees_through(now.0, now.1.inverse() * old.face, step)
                    || surely_sees_through(before, pose.inverse() * cluster.face, step)
            })
        })
    }
}
