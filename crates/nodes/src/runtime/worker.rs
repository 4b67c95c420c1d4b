//! Slow work that must not hold a node up, such as a long search, or an SD card that takes a second to answer.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::Duration;

/// Runs one job at a time. Live, that is on a thread of its own; in replay and simulation it is done
/// on the spot, so that a run repeats.
#[derive(Debug)]
pub(crate) struct Worker<T> {
    is_threaded: bool,
    /// The channel closes as the thread ends.
    thread: Option<(JoinHandle<T>, Receiver<()>)>,
    result: Option<T>,
}

impl<T: Send + 'static> Worker<T> {
    pub(crate) fn new(is_threaded: bool) -> Self {
        Self { is_threaded, thread: None, result: None }
    }

    /// Whether jobs take real time.
    pub(crate) fn is_threaded(&self) -> bool {
        self.is_threaded
    }

    /// Whether there is no job, and no result that has yet to be taken.
    pub(crate) fn is_idle(&self) -> bool {
        self.thread.is_none() && self.result.is_none()
    }

    /// Starts a job. The worker must be idle.
    pub(crate) fn start(&mut self, job: impl FnOnce() -> T + Send + 'static) {
        if self.is_threaded {
            let (open, closed) = mpsc::channel();
            self.thread = Some((std::thread::spawn(move || (job(), open).0), closed));
        } else {
            self.result = Some(job());
        }
    }

    /// The result, once it is there, or with `waits` as soon as it is.
    pub(crate) fn take(&mut self, waits: bool) -> Option<T> {
        self.take_within(if waits { Duration::MAX } else { Duration::ZERO })
    }

    /// The result, if it is there or comes within `timeout`.
    pub(crate) fn take_within(&mut self, timeout: Duration) -> Option<T> {
        let ended = self.thread.take_if(|(_, closed)| closed.recv_timeout(timeout) != Err(RecvTimeoutError::Timeout));
        self.result
            .take()
            .or(ended.map(|(thread, _)| thread.join().unwrap_or_else(|bug| std::panic::resume_unwind(bug))))
    }
}
