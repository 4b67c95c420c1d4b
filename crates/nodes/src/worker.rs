//! Slow work that must not hold a node up: an SD card can take a second to answer.

use std::thread::JoinHandle;

/// Runs one job at a time. Live, that is on a thread of its own; in replay and simulation it is done
/// on the spot, so that a run repeats.
#[derive(Debug)]
pub(crate) struct Worker<T> {
    is_threaded: bool,
    thread: Option<JoinHandle<T>>,
    result: Option<T>,
}

impl<T: Send + 'static> Worker<T> {
    pub(crate) fn new(is_threaded: bool) -> Self {
        Self { is_threaded, thread: None, result: None }
    }

    /// Whether there is no job, and no result that has yet to be taken.
    pub(crate) fn is_idle(&self) -> bool {
        self.thread.is_none() && self.result.is_none()
    }

    /// Starts a job. The worker must be idle.
    pub(crate) fn start(&mut self, job: impl FnOnce() -> T + Send + 'static) {
        if self.is_threaded {
            self.thread = Some(std::thread::spawn(job));
        } else {
            self.result = Some(job());
        }
    }

    /// The result, once it is there, or with `waits` as soon as it is.
    pub(crate) fn take(&mut self, waits: bool) -> Option<T> {
        let ended = self.thread.take_if(|thread| waits || thread.is_finished());
        self.result.take().or(ended.map(|thread| thread.join().unwrap_or_else(|bug| std::panic::resume_unwind(bug))))
    }
}
