//! The parameter files of the known robots, built in.

use ferronav_formats::params::ParameterSet;

use super::fact::Origin;

/// Each robot's name and parameter file. The first is the default.
pub const PRESETS: &[(&str, &str)] = &[
    ("burger", include_str!("../../../../config/burger.yaml")),
    ("waffle", include_str!("../../../../config/waffle.yaml")),
    ("turtlebot4", include_str!("../../../../config/turtlebot4.yaml")),
    ("jackal", include_str!("../../../../config/jackal.yaml")),
    ("waffle_pi", include_str!("../../../../config/waffle_pi.yaml")),
];

/// The parameters of the robot with this name, if it is known.
pub fn robot_parameters(name: &str) -> Option<ParameterSet> {
    let (_, text) = PRESETS.iter().find(|(known, _)| *known == name)?;
    let mut parameters = ParameterSet::default();
    parameters.parse(text, &format!("ferronav/config/{name}.yaml")).ok()?;
    Some(parameters)
}

/// Whether a source is a robot's own file, built in or installed.
pub(super) fn is_preset(source: &str) -> bool {
    PRESETS.iter().any(|(name, _)| source.ends_with(&format!("ferronav/config/{name}.yaml")))
}

pub(super) fn is_from_a_preset(origin: &Origin) -> bool {
    matches!(origin, Origin::Stated { setting, .. } if is_preset(&setting.source))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{NodeKind, Setup};

    #[test]
    fn every_key_of_every_robot_is_read_without_a_note() {
        for (_, text) in PRESETS {
            for kind in NodeKind::ALL {
                let mut setup = Setup::default();
                setup.parameters.parse(text, "the robot").unwrap();
                kind.build(&mut setup).unwrap();
                assert_eq!([setup.unused(kind.blocks()), setup.notes].concat(), [""; 0]);
            }
        }
    }
}
