//! Making each node.

use crate::params::outline;
use crate::{
    Node, NodeKind, ParamError, Registry, Setup, amcl, collision_monitor, controller, ekf, explorer, map_server,
    mapper, navigator, planner, watchdog,
};

impl NodeKind {
    /// Makes the node from its parameters, with the built-in algorithms.
    pub fn build(self, setup: &mut Setup) -> Result<Box<dyn Node>, ParamError> {
        self.build_with(setup, &Registry::default())
    }

    /// Makes the node from its parameters, with the algorithms in `registry`.
    pub fn build_with(self, setup: &mut Setup, registry: &Registry) -> Result<Box<dyn Node>, ParamError> {
        let (blocks, seed, is_live) = (self.blocks(), setup.seed, setup.is_live);
        Ok(match self {
            Self::Ekf => Box::new(setup.read(blocks, ekf::Ekf::new)?),
            Self::Amcl => Box::new(setup.read(blocks, |params| {
                let footprint = outline::body(params);
                amcl::Amcl::new(params, footprint, seed, is_live)
            })??),
            Self::MapServer => Box::new(map_server::MapServer::new(setup)?),
            Self::Mapper => Box::new(setup.read(blocks, |params| {
                let footprint = outline::body(params);
                mapper::Mapper::new(params, footprint, seed, is_live)
            })??),
            Self::Planner => {
                Box::new(setup.read(blocks, |params| planner::PlannerNode::new(params, registry, is_live))?)
            }
            Self::Controller => Box::new(controller::ControllerNode::new(setup, registry)?),
            Self::Navigator => Box::new(setup.read(blocks, navigator::Navigator::new)?),
            Self::Watchdog => Box::new(watchdog::Watchdog::new(setup)?),
            Self::Explorer => Box::new(setup.read(blocks, explorer::Explorer::new)?),
            Self::CollisionMonitor => Box::new(collision_monitor::CollisionMonitor::new(setup)?),
        })
    }
}
