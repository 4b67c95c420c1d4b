//! The nodes that a process can run.

use ferronav_formats::params::Value;
use ferronav_nodes::{Node, NodeKind, ParamError, Registry, Setup};
use ferronav_sim::SimNode;

/// Each node by the name of its executable.
pub(crate) const EXECUTABLES: [(&str, NodeKind); 10] = [
    ("ekf", NodeKind::Ekf),
    ("map_server", NodeKind::MapServer),
    ("amcl", NodeKind::Amcl),
    ("mapper", NodeKind::Mapper),
    ("planner", NodeKind::Planner),
    ("controller", NodeKind::Controller),
    ("navigator", NodeKind::Navigator),
    ("watchdog", NodeKind::Watchdog),
    ("explorer", NodeKind::Explorer),
    ("collision_monitor", NodeKind::CollisionMonitor),
];

/// What a thread runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Program {
    Navigation(NodeKind),
    Sim,
}

impl Program {
    /// What the `stack` executable runs.
    pub(crate) fn of_stack(setup: &mut Setup) -> Result<Vec<Self>, ParamError> {
        use NodeKind::{Amcl, Controller, Ekf, MapServer, Mapper, Navigator, Planner};
        let rule = format!("a list of some of {}, each once", EXECUTABLES.map(|(name, _)| name).join(", "));
        let parse = |value: &Value| {
            let names = value.as_list().filter(|names| !names.is_empty())?;
            let listed = EXECUTABLES.iter().filter(|(known, _)| names.iter().any(|name| name.as_text() == Some(known)));
            Some(listed.map(|&(_, kind)| kind).collect::<Vec<_>>()).filter(|kinds| kinds.len() == names.len())
        };
        let kinds = setup.read(&["stack"], |params| {
            let maps = params.flag("slam", false, "Make a map, and load none");
            let localization: &[NodeKind] = if maps { &[Mapper] } else { &[MapServer, Amcl] };
            let listed = params.custom("nodes", &rule, "The nodes to run; unset, a whole stack", parse);
            listed.unwrap_or_else(|| [&[Ekf, Planner, Controller, Navigator], localization].concat())
        })?;
        Ok(kinds.into_iter().map(Self::Navigation).collect())
    }

    /// The blocks that it reads. The first is its default name.
    pub(crate) fn blocks(self) -> &'static [&'static str] {
        match self {
            Self::Navigation(kind) => kind.blocks(),
            Self::Sim => &[SimNode::NAME],
        }
    }

    pub(crate) fn build(self, setup: &mut Setup, registry: &Registry) -> Result<Box<dyn Node>, ParamError> {
        match self {
            Self::Navigation(kind) => kind.build_with(setup, registry),
            Self::Sim => Ok(Box::new(SimNode::from_parameters(setup)?)),
        }
    }
}
