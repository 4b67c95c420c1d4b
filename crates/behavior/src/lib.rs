//! Behaviour trees in BehaviorTree.CPP's XML, versions 3 and 4, with Nav2's node names and ports.
//!
//! A [`Tree`] is ticked by its owner, and acts only through the [`Navigation`] that it is given. This crate knows
//! nothing of ROS's middleware, files or clocks.
//!
//! The nodes do what their namesakes in Jazzy's `nav2_behavior_tree/plugins` do. Ours never block, a tick does a
//! bounded amount of work, and the nodes that pace replanning fire at once for a new goal or after a hold.
//!
//! ```
//! use ferronav_behavior::{Blackboard, Tree};
//!
//! let xml = "<root>\n<BehaviorTree>\n<Spin spin_dst='1.0'/>\n</BehaviorTree>\n</root>";
//! let error = Tree::load(xml, Blackboard::default()).err().unwrap();
//! assert!(error.to_string().starts_with("line 3: Spin has no port spin_dst"));
//! ```

mod blackboard;
mod context;
mod loader;
mod navigation;
mod node;
mod nodes;
mod ports;
mod scope;
mod tree;
mod xml;

pub use blackboard::{Blackboard, Path, Value};
pub use context::{Status, Transition};
pub use navigation::{Costmap, Failure, Motion, Navigation, Request, Selector, Ticket};
pub use tree::Tree;
pub use xml::LoadError;

/// The tree for a goal pose that runs unless another is named.
pub const NAVIGATE_TO_POSE: &str = include_str!("../../../behavior_trees/navigate_to_pose.xml");
/// The same for a goal by way of other poses.
pub const NAVIGATE_THROUGH_POSES: &str = include_str!("../../../behavior_trees/navigate_through_poses.xml");
