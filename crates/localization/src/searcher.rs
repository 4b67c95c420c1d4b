//! Searching the whole map: one search at a time, with pauses between them, and on a thread of its own if asked.

use std::sync::{Arc, OnceLock};

use ferronav_geometry::{Pose, Stamp, tuning};
use ferronav_matching::internal::{Assessment, Reference, View};
use ferronav_matching::{PoseGaussian, Search};

use crate::map::LongTermMap;

tuning! {
    struct SearcherParams {
        /// The time between searches while there is no pose, in which the view can change, s.
        pause: f64 = 1.0,
        /// While a pose is tracked the pause doubles up to this, so that a changed building costs little CPU, s.
        longest_pause: f64 = 16.0,
        /// A place whose log-likelihood is this far behind the best one's is not worth following.
        beaten: f64 = 8.0,
        /// Nor is one whose log-likelihood is under this, as any open floor fits an empty scan.
        least_fit: f64 = 0.5,
        /// The spread of a place that was found, m and rad.
        sigmas: [f64; 2] = [0.05, 0.03],
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Searcher {
    pub(crate) is_threaded: bool,
    /// Where the places will be, and the motion since their scan.
    running: Option<(Arc<OnceLock<Vec<Pose>>>, PoseGaussian)>,
    /// The same for one that was dropped, which no other may run beside.
    dropped: Option<Arc<OnceLock<Vec<Pose>>>>,
    last: Option<Stamp>,
    pause: f64,
}

impl Searcher {
    /// Drops the search under way. The next one starts without a pause.
    pub(crate) fn reset(&mut self) {
        (self.dropped, self.pause) = (self.running.take().map(|(places, _)| places).or(self.dropped.take()), 0.0);
    }

    /// Whether a search is at work on the other thread.
    pub(crate) fn is_busy(&self) -> bool {
        self.running.iter().map(|(places, _)| places).chain(&self.dropped).any(|places| places.get().is_none())
    }

    /// Starts a search for `view`, unless one is under way or it is too soon after the last.
    pub(crate) fn start(&mut self, map: &LongTermMap, view: &View, is_urgent: bool) {
        let pause = if is_urgent { self.pause.min(PARAMS.pause) } else { self.pause };
        if self.running.is_some()
            || self.is_busy()
            || self.last.is_some_and(|last| (0.0..pause).contains(&view.scan.stamp.since(last)))
        {
            return;
        }
        (self.last, self.pause) = (Some(view.scan.stamp), (2.0 * pause).clamp(PARAMS.pause, PARAMS.longest_pause));
        let places = Arc::new(OnceLock::new());
        let job = || {
            let (map, view, places) = (map.clone(), view.clone(), places.clone());
            move || _ = places.set(search(&map, &view))
        };
        if !self.is_threaded || std::thread::Builder::new().name("search".into()).spawn(job()).is_err() {
            job()();
        }
        self.running = Some((places, PoseGaussian::with_sigmas(Pose::default(), 0.0, 0.0)));
    }

    /// Takes each of the base's steps.
    pub(crate) fn follow(&mut self, step: &PoseGaussian) {
        self.running.iter_mut().for_each(|(_, since)| *since = since.then(step));
    }

    /// Once a search has ended, its places at the last scan, best first.
    pub(crate) fn take(&mut self) -> Option<Vec<PoseGaussian>> {
        let (places, since) = self.running.take_if(|(places, _)| places.get().is_some())?;
        let follow = |&place: &Pose| PoseGaussian::with_sigmas(place, PARAMS.sigmas[0], PARAMS.sigmas[1]).then(&since);
        Some(places.get()?.iter().map(follow).collect())
    }
}

fn search(map: &LongTermMap, view: &View) -> Vec<Pose> {
    let found = Search::new(&view.scan).advance(map.walls(), map.search_grid(), usize::MAX).unwrap_or_default();
    let mut places: Vec<(f64, Pose)> =
        found.iter().map(|found| (Assessment::of(map, view, found.pose.mean).likelihood, found.pose.mean)).collect();
    places.sort_by(|a, b| b.0.total_cmp(&a.0));
    places
        .iter()
        .take_while(|place| place.0 > (places[0].0 - PARAMS.beaten).max(PARAMS.least_fit))
        .map(|place| place.1)
        .collect()
}
