//! Writing files without holding the node up: an SD card can take a second to answer.

use std::thread::JoinHandle;

use ferronav_formats::FileError;

/// Runs one write at a time on a thread of its own.
#[derive(Debug, Default)]
pub(crate) struct Saver(Option<JoinHandle<Result<(), FileError>>>);

impl Saver {
    pub(crate) fn is_busy(&self) -> bool {
        self.0.as_ref().is_some_and(|thread| !thread.is_finished())
    }

    /// Starts `write` once the last write has ended, and returns how that one went.
    pub(crate) fn start(
        &mut self,
        write: impl FnOnce() -> Result<(), FileError> + Send + 'static,
    ) -> Result<(), String> {
        let earlier = self.wait();
        self.0 = Some(std::thread::Builder::new().spawn(write).map_err(|error| error.to_string())?);
        earlier
    }

    /// Waits for the last write, and returns how it went, once.
    pub(crate) fn wait(&mut self) -> Result<(), String> {
        let Some(thread) = self.0.take() else { return Ok(()) };
        thread.join().map_err(|_| "the writer failed")?.map_err(|error| error.to_string())
    }
}
