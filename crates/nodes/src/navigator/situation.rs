//! What the navigator knows of the robot and of its user's choices, and the view of that which a tree gets.

use std::sync::Arc;

use ferronav_behavior::{Failure, Motion, Navigation, Path, Request, Selector, Ticket};
use ferronav_geometry::{Pose, Stamp};
use ferronav_localization::State;

use super::calls::Calls;
use crate::inputs::Frames;

pub(super) struct Situation {
    pub(super) frames: Frames,
    /// What the localiser last said, unless that was `tracking`.
    pub(super) untrusted: Option<State>,
    /// In the order of [`Selector::ALL`].
    pub(super) selected: [Option<String>; 4],
    pub(super) goal_update: Option<Pose>,
}

impl Situation {
    pub(super) fn new(frames: Frames) -> Self {
        Self { frames, untrusted: None, selected: Default::default(), goal_update: None }
    }
}

pub(super) struct View<'a> {
    pub(super) now: Stamp,
    pub(super) global_frame: &'a str,
    pub(super) situation: &'a Situation,
    pub(super) calls: &'a mut Calls,
}

impl Navigation for View<'_> {
    fn start(&mut self, request: Request) -> Ticket {
        self.calls.start(self.now, request)
    }

    fn replace(&mut self, ticket: Ticket, request: Request) {
        self.calls.replace(ticket, request);
    }

    fn poll(&mut self, ticket: Ticket) -> Option<Result<Option<Path>, Failure>> {
        self.calls.poll(ticket)
    }

    fn cancel(&mut self, ticket: Ticket) {
        self.calls.cancel(ticket);
    }

    fn stop(&mut self, motion: Motion) {
        self.calls.stop(motion);
    }

    fn is_path_valid(&mut self, path: &Arc<Path>) -> bool {
        self.calls.path_checks.is_valid(self.now, path)
    }

    fn pose(&self) -> Option<Pose> {
        self.situation.frames.locate(self.global_frame).ok().filter(|_| self.situation.untrusted.is_none())
    }

    fn speed(&self) -> f64 {
        self.calls.speed
    }

    fn remaining(&self) -> f64 {
        self.calls.remaining
    }

    fn is_following(&self) -> bool {
        self.calls.is_following()
    }

    fn resumptions(&self) -> u64 {
        self.calls.resumptions
    }

    fn selected(&self, selector: Selector) -> Option<String> {
        self.situation.selected[selector as usize].clone()
    }

    fn goal_update(&self) -> Option<Pose> {
        self.situation.goal_update
    }

    fn has_transform(&self, parent: &str, child: &str) -> bool {
        self.situation.frames.tree.latest(parent, child).is_ok()
    }
}
