//! Random trees, checked against where each frame is known to be.

use ferronav_geometry::{Stamp, Transform, TransformError, TransformTree};
use nalgebra::Vector3;
use proptest::prelude::*;
use proptest::{array::uniform3, collection::vec, sample::Index};

const FRAMES: usize = 12;

fn vector() -> impl Strategy<Value = Vector3<f64>> {
    uniform3(-1.5..1.5).prop_map(Vector3::from)
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(50))]

    #[test]
    fn any_two_frames_of_a_random_tree_relate_as_their_places_do(
        edges in vec((any::<Index>(), uniform3(vector()), any::<bool>()), FRAMES - 1),
        order in Just(Vec::from_iter(0..3 * FRAMES)).prop_shuffle(),
        share in 0.0..1.0,
    ) {
        let (mut world_from, mut samples, mut parents) = (vec![Transform::identity()], Vec::new(), vec![0]);
        for (child, (parent, [place, travel, turn], is_moving)) in (1..).zip(edges) {
            // Each moving frame slides and turns at a steady rate, so interpolation is exact.
            let (parent, at) = (parent.index(child), |time: f64| Transform::new(place + travel * time, turn * time));
            if is_moving {
                samples.extend([0.0, 0.5, 1.0].map(|time| (parent, child, Some(Stamp::from_secs(time)), at(time))));
            } else {
                samples.push((parent, child, None, at(share)));
            }
            world_from.push(world_from[parent] * at(share));
            parents.push(parent);
        }
        let mut tree = TransformTree::default();
        for &(parent, child, stamp, transform) in order.iter().filter_map(|&place| samples.get(place)) {
            tree.insert(&parent.to_string(), &child.to_string(), stamp, transform).unwrap();
        }
        for (target, source) in (0..FRAMES).flat_map(|target| (0..FRAMES).map(move |source| (target, source))) {
            let [target_name, source_name] = [target, source].map(|frame| frame.to_string());
            let reversed = || tree.clone().insert(&source_name, &target_name, None, Transform::identity());
            let is_refused = || matches!(reversed(), Err(TransformError::Cycle { .. }));
            prop_assert!(parents[source] != target || is_refused());
            let found = tree.lookup(&target_name, &source_name, Stamp::from_secs(share), 0.0).unwrap();
            let expected = world_from[target].inverse() * world_from[source];
            prop_assert!((found.to_homogeneous() - expected.to_homogeneous()).norm() < 1e-6);
        }
    }
}
