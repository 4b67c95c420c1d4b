//! The nodes that there are.

use crate::{
    Node, ParamError, Setup, amcl, collision_monitor, controller, costmap_params, ekf, explorer, map_server, mapper,
    navigator, planner, watchdog,
};

const GLOBAL_COSTMAP: &str = "global_costmap/global_costmap";
const LOCAL_COSTMAP: &str = "local_costmap/local_costmap";
/// The block of what holds for every node that reads a laser.
const PERCEPTION: &str = "perception";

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
    CollisionMonitor,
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
        Self::CollisionMonitor,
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
            Self::Amcl => &["amcl", PERCEPTION],
            Self::MapServer => &["map_server"],
            Self::Mapper => &["mapper", "slam_toolbox", PERCEPTION],
            Self::Planner => &["planner_server", "planner", GLOBAL_COSTMAP, PERCEPTION],
            Self::Controller => {
                &["controller_server", "controller", LOCAL_COSTMAP, "behavior_server", "velocity_smoother", PERCEPTION]
            }
            Self::Navigator => &["bt_navigator", "navigator", "waypoint_follower"],
            Self::Watchdog => &["watchdog"],
            Self::Explorer => &["explorer"],
            Self::CollisionMonitor => &["collision_monitor", PERCEPTION],
        }
    }

    /// Makes the node from its parameters.
    pub fn build(self, setup: &mut Setup) -> Result<Box<dyn Node>, ParamError> {
        let (blocks, seed, is_live) = (self.blocks(), setup.seed, setup.is_live);
        // The robot's outline is in the costmaps' blocks.
        let outline =
            |setup: &mut Setup| setup.read(&[blocks[0], GLOBAL_COSTMAP, LOCAL_COSTMAP], costmap_params::footprint);
        Ok(match self {
            Self::Ekf => Box::new(setup.read(blocks, ekf::Ekf::new)?),
            Self::Amcl => {
                let footprint = outline(setup)?;
                Box::new(setup.read(blocks, |params| amcl::Amcl::new(params, footprint, seed))?)
            }
            Self::MapServer => Box::new(setup.read(blocks, map_server::MapServer::new)??),
            Self::Mapper => {
                let footprint = outline(setup)?;
                Box::new(setup.read(blocks, |params| mapper::Mapper::new(params, footprint, seed, is_live))??)
            }
            Self::Planner => Box::new(setup.read(blocks, planner::PlannerNode::new)?),
            Self::Controller => Box::new(controller::Controller::new(setup)?),
            Self::Navigator => Box::new(setup.read(blocks, navigator::Navigator::new)?),
            Self::Watchdog => Box::new(watchdog::Watchdog::new(setup)?),
            Self::Explorer => Box::new(setup.read(&[blocks[0], GLOBAL_COSTMAP], explorer::Explorer::new)?),
            Self::CollisionMonitor => Box::new(collision_monitor::CollisionMonitor::new(setup)?),
        })
    }
}
