//! What the localiser said of each of its estimates, for `state.csv`.

use ferronav_geometry::{Pose, Stamp};
use ferronav_nodes::internal::LocalizationState;

/// The state and the fit at each estimate.
#[derive(Debug, Default)]
pub(crate) struct States {
    rows: Vec<(String, Option<f64>)>,
    state: String,
    /// When the last estimate was published, and whether as a pose and not as a guess.
    last: Option<(Stamp, bool)>,
}

impl States {
    pub(crate) fn add_estimate(&mut self, at: Stamp, is_trusted: bool, fit: Option<f64>) {
        self.rows.push((self.state.clone(), fit));
        self.last = Some((at, is_trusted));
    }

    /// A scan's change of state may be published just after its estimate, and then belongs to that.
    pub(crate) fn change(&mut self, at: Stamp, state: &str) {
        state.clone_into(&mut self.state);
        let is_tracking = state.parse().ok() == Some(LocalizationState::Tracking);
        if let Some((last, _)) = self.rows.last_mut().filter(|_| self.last == Some((at, is_tracking))) {
            state.clone_into(last);
        }
    }

    /// The text of `state.csv`, with the stamps of `trajectory`. A fit that is not known is left empty.
    pub(crate) fn to_csv(&self, trajectory: &[(Stamp, Pose)]) -> String {
        let rows = trajectory.iter().zip(&self.rows).map(|((stamp, _), (state, fit))| {
            format!("{stamp},{state},{}\n", fit.map_or(String::new(), |fit| format!("{fit:.3}")))
        });
        std::iter::once("stamp,state,fit\n".into()).chain(rows).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_of_state_belongs_to_the_scan_that_caused_it() {
        let (mut states, at) = (States::default(), Stamp::from_secs);
        states.change(at(0.0), "searching");
        states.add_estimate(at(1.0), false, None);
        states.add_estimate(at(2.0), true, Some(0.9));
        states.change(at(2.0), "tracking");
        states.add_estimate(at(3.0), false, Some(0.25));
        states.change(at(3.0), "lost");
        states.change(at(3.5), "searching");
        let text = states.to_csv(&[1.0, 2.0, 3.0].map(|seconds| (at(seconds), Pose::default())));
        let rows: Vec<&str> = text.lines().map(|row| row.split_once(',').unwrap().1).collect();
        assert_eq!(rows, ["state,fit", "searching,", "tracking,0.900", "lost,0.250"]);
    }
}
