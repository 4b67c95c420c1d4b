//! The nodes that there are.

pub(crate) const GLOBAL_COSTMAP: &str = "global_costmap/global_costmap";
pub(crate) const LOCAL_COSTMAP: &str = "local_costmap/local_costmap";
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
}
