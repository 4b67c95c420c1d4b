//! The nodes that there are.

pub(crate) const GLOBAL_COSTMAP: &str = "global_costmap/global_costmap";
pub(crate) const LOCAL_COSTMAP: &str = "local_costmap/local_costmap";
pub(crate) const BEHAVIOR_SERVER: &str = "behavior_server";
pub(crate) const VELOCITY_SMOOTHER: &str = "velocity_smoother";
pub(crate) const WAYPOINT_FOLLOWER: &str = "waypoint_follower";
pub(crate) const SMOOTHER_SERVER: &str = "smoother_server";
/// The blocks of Nav2's nodes whose work one of ours takes over. Each keeps its own keys, which are read by
/// [`Params::in_block`](crate::Params::in_block).
pub(crate) const ADOPTED: [&str; 6] =
    [GLOBAL_COSTMAP, LOCAL_COSTMAP, BEHAVIOR_SERVER, VELOCITY_SMOOTHER, WAYPOINT_FOLLOWER, SMOOTHER_SERVER];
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
            Self::Planner => &["planner_server", "planner", GLOBAL_COSTMAP, SMOOTHER_SERVER, PERCEPTION],
            Self::Controller => {
                &["controller_server", "controller", LOCAL_COSTMAP, BEHAVIOR_SERVER, VELOCITY_SMOOTHER, PERCEPTION]
            }
            Self::Navigator => &["bt_navigator", "navigator", WAYPOINT_FOLLOWER],
            Self::Watchdog => &["watchdog"],
            Self::Explorer => &["explorer"],
            Self::CollisionMonitor => &["collision_monitor", PERCEPTION],
        }
    }
}
