//! The names of Nav2's nodes whose work one of ours does besides its own. Clients look for the lifecycle and
//! parameter services under each, and the `ros2` command first looks for a node of that name.

use ferronav_nodes::NodeKind;

use crate::link::Link;
use crate::program::Program;
use crate::{lifecycle, parameters};

/// Serves the node's lifecycle and parameter services under its own name, and under its alias.
pub(crate) fn serve(link: &mut Link, program: Program) -> r2r::Result<()> {
    let alias = alias(program).filter(|alias| *alias != link.name);
    for name in ["~"].into_iter().chain(alias) {
        lifecycle::serve(link, name)?;
        parameters::serve(link, name)?;
    }
    alias.map_or(Ok(()), |alias| link.appear_as(alias))
}

fn alias(program: Program) -> Option<&'static str> {
    match program {
        Program::Navigation(NodeKind::Controller) => Some("behavior_server"),
        Program::Navigation(NodeKind::Planner) => Some("smoother_server"),
        Program::Navigation(NodeKind::Navigator) => Some("waypoint_follower"),
        Program::Navigation(NodeKind::Mapper) => Some("slam_toolbox"),
        _ => None,
    }
}
