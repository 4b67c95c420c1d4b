//! The nodes that a process can run.

use ferronav_nodes::{Node, NodeKind, ParamError, Registry, Setup};
use ferronav_sim::SimNode;

/// What a thread runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Program {
    Navigation(NodeKind),
    Sim,
}

impl Program {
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
