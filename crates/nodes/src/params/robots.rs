//! The parameter files of the known robots, built in.

use ferronav_formats::params::ParameterSet;

/// Each robot's name and parameter file. The first is the default.
pub const ROBOTS: [(&str, &str); 4] = [
    ("burger", include_str!("../../../../config/burger.yaml")),
    ("waffle", include_str!("../../../../config/waffle.yaml")),
    ("turtlebot4", include_str!("../../../../config/turtlebot4.yaml")),
    ("jackal", include_str!("../../../../config/jackal.yaml")),
];

/// The parameters of the robot with this name, if it is known.
pub fn robot_parameters(name: &str) -> Option<ParameterSet> {
    let (_, text) = ROBOTS.iter().find(|(known, _)| *known == name)?;
    let mut parameters = ParameterSet::default();
    parameters.parse(text, &format!("ferronav/config/{name}.yaml")).ok()?;
    Some(parameters)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{NodeKind, Setup};

    #[test]
    fn every_key_of_every_robot_is_read_without_a_note() {
        for (_, text) in ROBOTS {
            for kind in NodeKind::ALL {
                let mut setup = Setup::default();
                setup.parameters.parse(text, "the robot").unwrap();
                kind.build(&mut setup).unwrap();
                assert_eq!([setup.unused(kind.blocks()), setup.notes].concat(), [""; 0]);
            }
        }
    }
}
