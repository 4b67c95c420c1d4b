//! One cycle of the dynamic window approach: sample, score, and take the best that is admissible.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ferronav_geometry::Twist;

use crate::dwa::critics::Critics;
use crate::dwa::navigation_function::NavigationFunction;
use crate::dwa::trajectories::Window;
use crate::{CollisionChecker, ControllerParams};

/// The cheapest command from which the robot can still stop, if there is one.
pub(crate) fn choose(
    window: &Window,
    navigation_function: &NavigationFunction,
    checker: &CollisionChecker<'_>,
    params: &ControllerParams,
) -> Option<Twist> {
    let critics = Critics::new(navigation_function, window, params);
    let (mut commands, mut costs) = (Vec::new(), Vec::new());
    window.trajectories(navigation_function.frame(), params, |command, places| {
        costs.push(Reverse((ordered(critics.cost(command, places)), commands.len() as u32)));
        commands.push(command);
    });
    // The exact check is the dear one, so it is made only until a command passes.
    let mut best_first = BinaryHeap::from(costs);
    std::iter::from_fn(|| best_first.pop())
        .map(|Reverse((_, index))| commands[index as usize])
        .find(|&command| checker.admits(command))
}

/// An integer that sorts as the number does.
fn ordered(number: f32) -> i32 {
    let bits = number.to_bits() as i32;
    bits ^ ((bits >> 31) & i32::MAX)
}
