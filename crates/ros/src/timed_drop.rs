//! Leaving the ROS graph in bounded time.
//!
//! Some builds of Fast DDS 2.14 spin for ever if a participant is destroyed while one of its discovery
//! callbacks runs, which is likely when a launch ends all its nodes at once.

use std::ops::{Deref, DerefMut};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

const TIMEOUT: Duration = Duration::from_secs(2);

static IS_STUCK: AtomicBool = AtomicBool::new(false);

/// A value that is dropped on another thread, which is left behind if it hangs.
pub(crate) struct TimedDrop<T: Send + 'static>(Option<T>);

impl<T: Send> TimedDrop<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(Some(value))
    }
}

impl<T: Send> Deref for TimedDrop<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().expect("only `drop` takes the value")
    }
}

impl<T: Send> DerefMut for TimedDrop<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.as_mut().expect("only `drop` takes the value")
    }
}

impl<T: Send> Drop for TimedDrop<T> {
    fn drop(&mut self) {
        let (value, (sender, receiver)) = (self.0.take(), mpsc::channel::<()>());
        let _ = std::thread::Builder::new().spawn(move || drop((value, sender)));
        if receiver.recv_timeout(TIMEOUT) == Err(RecvTimeoutError::Timeout) {
            IS_STUCK.store(true, Ordering::Relaxed);
        }
    }
}

/// The process's exit code. If a thread was left behind, this ends the process at once, because the
/// static destructors of DDS would wait for that thread.
#[expect(unsafe_code, reason = "FFI: std has no exit that skips static destructors")]
pub(crate) fn exit(code: u8) -> ExitCode {
    if IS_STUCK.load(Ordering::Relaxed) {
        // SAFETY: `_exit` takes no pointers and has no preconditions.
        unsafe { libc::_exit(code.into()) }
    }
    ExitCode::from(code)
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Blocks(mpsc::Receiver<()>);

    impl Drop for Blocks {
        fn drop(&mut self) {
            let _ = self.0.recv();
        }
    }

    #[test]
    fn a_drop_that_hangs_is_left_behind_and_noted() {
        let (release, blocked) = mpsc::channel();
        drop(TimedDrop::new(Blocks(blocked)));
        assert!(IS_STUCK.load(Ordering::Relaxed));
        assert_eq!(release.send(()), Ok(()));
    }
}
