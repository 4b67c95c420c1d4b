//! The tree of coordinate frames, as ROS's tf describes it.

use std::collections::BTreeMap;

use crate::{History, Stamp, Transform};

/// Seconds of each moving edge that are kept, as in tf2.
const SPAN: f64 = 10.0;
const MAX_FRAMES: usize = 10_000;

/// Why a transform could not be stored or found.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TransformError {
    /// No chain of edges joins the frames.
    #[error("tf does not connect `{from}` to `{to}`; frames seen: {}", list(.known))]
    NotConnected {
        /// The target frame.
        from: String,
        /// The source frame.
        to: String,
        /// The frames that the tree has.
        known: Vec<String>,
    },
    /// An edge on the way has no samples round the stamp.
    #[error("tf {parent} → {child} is {:.2} s {} than the time asked for", .lead.abs(), if *.lead < 0.0 { "older" } else { "newer" })]
    OutOfRange {
        /// The edge's parent frame.
        parent: String,
        /// The edge's child frame.
        child: String,
        /// Seconds from the stamp to the edge's nearest sample; negative if the edge lags.
        lead: f64,
    },
    /// The edge would make a frame its own ancestor.
    #[error("tf {parent} → {child} would close a cycle")]
    Cycle {
        /// The edge's parent frame.
        parent: String,
        /// The edge's child frame.
        child: String,
    },
    /// The tree is full.
    #[error("tf has more than {MAX_FRAMES} frames")]
    TooManyFrames,
}

fn list(frames: &[String]) -> String {
    const SHOWN: usize = 12;
    match frames.len() {
        0 => "none".to_owned(),
        1..=SHOWN => frames.join(", "),
        count => format!("{} and {} more", frames[..SHOWN].join(", "), count - SHOWN),
    }
}

#[derive(Clone, Debug)]
struct Edge {
    parent: String,
    parent_from_child: Samples,
}

#[derive(Clone, Debug)]
enum Samples {
    Fixed(Transform),
    Moving(History<Transform>),
}

/// Frames joined by fixed and moving transforms. Each frame has one parent.
#[derive(Clone, Debug, Default)]
pub struct TransformTree {
    /// By child frame.
    edges: BTreeMap<String, Edge>,
}

impl TransformTree {
    /// Records an edge as it was at `stamp`, or for all time if there is none.
    pub fn insert(
        &mut self,
        parent: &str,
        child: &str,
        stamp: Option<Stamp>,
        parent_from_child: Transform,
    ) -> Result<(), TransformError> {
        if let (Some(stamp), Some(edge)) = (stamp, self.edges.get_mut(child))
            && let Samples::Moving(history) = &mut edge.parent_from_child
            && edge.parent == parent
        {
            history.insert(stamp, parent_from_child);
            return Ok(());
        }
        if self.lineage(parent).any(|frame| frame == child) {
            return Err(TransformError::Cycle { parent: parent.into(), child: child.into() });
        }
        if self.edges.len() >= MAX_FRAMES && !self.edges.contains_key(child) {
            return Err(TransformError::TooManyFrames);
        }
        let samples = stamp.map_or(Samples::Fixed(parent_from_child), |stamp| {
            let mut history = History::new(SPAN);
            history.insert(stamp, parent_from_child);
            Samples::Moving(history)
        });
        self.edges.insert(child.into(), Edge { parent: parent.into(), parent_from_child: samples });
        Ok(())
    }

    /// `target_from_source` at `stamp`. An edge whose samples end within `tolerance` seconds of the
    /// stamp gives its nearest one.
    pub fn lookup(
        &self,
        target: &str,
        source: &str,
        stamp: Stamp,
        tolerance: f64,
    ) -> Result<Transform, TransformError> {
        let root = self.common_ancestor(target, source)?;
        let root_from = |frame| {
            self.edges_up(frame, root)
                .try_fold(Transform::identity(), |below, (child, edge)| Ok(edge.at(child, stamp, tolerance)? * below))
        };
        Ok(root_from(target)?.inverse() * root_from(source)?)
    }

    /// The latest time that every moving edge between two frames has reached; `None` if all are fixed.
    pub fn latest_stamp(&self, target: &str, source: &str) -> Result<Option<Stamp>, TransformError> {
        let root = self.common_ancestor(target, source)?;
        let edges = self.edges_up(target, root).chain(self.edges_up(source, root));
        let stamps = edges.filter_map(|(_, edge)| match &edge.parent_from_child {
            Samples::Fixed(_) => None,
            Samples::Moving(history) => history.newest().map(|(stamp, _)| stamp),
        });
        Ok(stamps.min())
    }

    /// `target_from_source` at [`Self::latest_stamp`].
    pub fn latest(&self, target: &str, source: &str) -> Result<Transform, TransformError> {
        let stamp = self.latest_stamp(target, source)?.unwrap_or_default();
        self.lookup(target, source, stamp, f64::INFINITY)
    }

    /// Whether a frame is at either end of an edge.
    pub fn contains(&self, frame: &str) -> bool {
        self.edges.contains_key(frame) || self.edges.values().any(|edge| edge.parent == frame)
    }

    /// Drops the moving edges, as is due when the clock has jumped.
    pub fn forget_motion(&mut self) {
        self.edges.retain(|_, edge| matches!(edge.parent_from_child, Samples::Fixed(_)));
    }

    /// The frame and then its ancestors. This ends because `insert` refuses cycles.
    fn lineage<'a>(&'a self, frame: &'a str) -> impl Iterator<Item = &'a str> {
        std::iter::successors(Some(frame), |&frame| Some(self.edges.get(frame)?.parent.as_str()))
    }

    fn edges_up<'a>(&'a self, frame: &'a str, root: &'a str) -> impl Iterator<Item = (&'a str, &'a Edge)> {
        let below_root = self.lineage(frame).take_while(move |&frame| frame != root);
        below_root.filter_map(|child| Some((child, self.edges.get(child)?)))
    }

    fn common_ancestor<'a>(&'a self, target: &'a str, source: &'a str) -> Result<&'a str, TransformError> {
        let above_target: Vec<&str> = self.lineage(target).collect();
        self.lineage(source).find(|frame| above_target.contains(frame)).ok_or_else(|| {
            let mut known: Vec<String> =
                self.edges.iter().flat_map(|(child, edge)| [child.clone(), edge.parent.clone()]).collect();
            known.sort();
            known.dedup();
            TransformError::NotConnected { from: target.into(), to: source.into(), known }
        })
    }
}

impl Edge {
    fn at(&self, child: &str, stamp: Stamp, tolerance: f64) -> Result<Transform, TransformError> {
        match &self.parent_from_child {
            Samples::Fixed(transform) => Ok(*transform),
            Samples::Moving(history) => history.near(stamp, tolerance).ok_or_else(|| {
                let ends = history.oldest().zip(history.newest());
                let lead = ends.map_or(0.0, |(old, new)| stamp.clamp(old.0, new.0).since(stamp));
                TransformError::OutOfRange { parent: self.parent.clone(), child: child.into(), lead }
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::Vector3;

    use super::*;
    use crate::Pose;

    /// A base that drives 2 m in a second while it turns by 1 rad, with a laser upside down.
    fn tree() -> TransformTree {
        let mut tree = TransformTree::default();
        for time in [0.0, 1.0] {
            let pose = Pose::new(2.0 * time, 0.0, time).to_transform();
            tree.insert("odom", "base", Some(Stamp::from_secs(time)), pose).unwrap();
            tree.insert("odom", "footprint", Some(Stamp::from_secs(time)), pose).unwrap();
        }
        let mount = Transform::new(Vector3::new(0.1, 0.0, 0.2), Vector3::x() * std::f64::consts::PI);
        tree.insert("base", "laser", None, mount).unwrap();
        tree
    }

    #[test]
    fn chains_fixed_and_interpolated_edges() {
        let odom_from_laser = tree().lookup("odom", "laser", Stamp::from_secs(0.5), 0.0).unwrap();
        let found = odom_from_laser * nalgebra::Point3::new(0.0, 1.0, 0.0);
        let expected = Pose::new(1.0, 0.0, 0.5) * crate::Point::new(0.1, -1.0);
        assert!((found.coords - expected.push(0.2)).norm() < 1e-9);
    }

    #[test]
    fn sibling_frames_connect_through_their_parent() {
        let footprint_from_laser = tree().latest("footprint", "laser").unwrap();
        assert!((footprint_from_laser.translation.vector - Vector3::new(0.1, 0.0, 0.2)).norm() < 1e-9);
    }

    #[test]
    fn failures_name_the_frames() {
        let mut tree = tree();
        let late = tree.lookup("odom", "laser", Stamp::from_secs(3.0), 0.1).unwrap_err();
        assert_eq!(late.to_string(), "tf odom → base is 2.00 s older than the time asked for");
        assert_eq!(
            tree.latest("map", "base").unwrap_err().to_string(),
            "tf does not connect `map` to `base`; frames seen: base, footprint, laser, odom"
        );
        let cycle = tree.insert("laser", "odom", None, Transform::identity());
        assert!(matches!(cycle, Err(TransformError::Cycle { .. })));
        assert!(tree.latest("odom", "laser").is_ok());
    }
}
