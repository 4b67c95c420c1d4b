//! The nodes that there are.

use crate::{
    Node, ParamError, Setup, amcl, controller, ekf, explorer, map_server, mapper, navigator, planner, watchdog,
};

/// One of the navigation nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
#[non_exhaustive]
pub enum NodeKind {
    Ekf,
    Amcl,
    MapServer,
    Mapper,
    Planner,
    Controller,
    Navigator,
    Watchdog,
    Explorer,
}

impl NodeKind {
    /// Every node.
    pub const ALL: &[Self] = &[
        Self::Ekf,
        Self::Amcl,
        Self::MapServer,
        Self::Mapper,
        Self::Planner,
        Self::Controller,
        Self::Navigator,
        Self::Watchdog,
        Self::Explorer,
    ];

    /// The node's default name.
    pub fn name(self) -> &'static str {
        self.blocks()[0]
    }

    /// The blocks of a parameter file that the node reads: its name, its executable's, and those of
    /// the nodes whose work it takes over.
    pub fn blocks(self) -> &'static [&'static str] {
        match self {
            Self::Ekf => &["ekf_filter_node", "ekf"],
            Self::Amcl => &["amcl"],
            Self::MapServer => &["map_server"],
            Self::Mapper => &["mapper", "slam_toolbox"],
            Self::Planner => &["planner_server", "planner", "global_costmap/global_costmap"],
            Self::Controller => &[
                "controller_server",
                "controller",
                "local_costmap/local_costmap",
                "behavior_server",
                "velocity_smoother",
            ],
            Self::Navigator => &["bt_navigator", "navigator", "waypoint_follower"],
            Self::Watchdog => &["watchdog"],
            Self::Explorer => &["explorer"],
        }
    }

    /// Makes the node from its parameters.
    pub fn build(self, setup: &mut Setup) -> Result<Box<dyn Node>, ParamError> {
        let (blocks, seed, is_live) = (self.blocks(), setup.seed, setup.is_live);
        Ok(match self {
            Self::Ekf => Box::new(setup.read(blocks, ekf::Ekf::new)?),
            Self::Amcl => Box::new(setup.read(blocks, |params| amcl::Amcl::new(params, seed))?),
            Self::MapServer => Box::new(setup.read(blocks, map_server::MapServer::new)??),
            Self::Mapper => Box::new(setup.read(blocks, |params| mapper::Mapper::new(params, seed, is_live))??),
            Self::Planner => Box::new(setup.read(blocks, planner::PlannerNode::new)?),
            Self::Controller => Box::new(setup.read(blocks, controller::Controller::new)?),
            Self::Navigator => Box::new(setup.read(blocks, navigator::Navigator::new)?),
            Self::Watchdog => Box::new(setup.read(blocks, watchdog::Watchdog::new)?),
            // The robot's outline is in the costmap's block.
            Self::Explorer => {
                Box::new(setup.read(&[blocks[0], "global_costmap/global_costmap"], explorer::Explorer::new)?)
            }
        })
    }
}
