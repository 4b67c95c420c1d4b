//! Random trees, checked against where each frame is known to be.

use ferronav_geometry::{Stamp, Transform, TransformError, TransformTree};
use nalgebra::Vector3;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::SliceRandom};

const FRAMES: usize = 12;

#[test]
fn any_two_frames_of_a_random_tree_relate_as_their_places_do() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    for _ in 0..50 {
        let (mut world_from, mut samples, mut parents) = (vec![Transform::identity()], Vec::new(), vec![0]);
        let share = rng.random_range(0.0..1.0);
        for child in 1..FRAMES {
            let [place, travel, turn] = [(); 3].map(|()| Vector3::from_fn(|_, _| rng.random_range(-1.5..1.5)));
            // Each moving frame slides and turns at a steady rate, so interpolation is exact.
            let (parent, at) =
                (rng.random_range(0..child), |time: f64| Transform::new(place + travel * time, turn * time));
            if rng.random() {
                samples.extend([0.0, 0.5, 1.0].map(|time| (parent, child, Some(Stamp::from_secs(time)), at(time))));
            } else {
                samples.push((parent, child, None, at(share)));
            }
            world_from.push(world_from[parent] * at(share));
            parents.push(parent);
        }
        samples.shuffle(&mut rng);
        let mut tree = TransformTree::default();
        for (parent, child, stamp, transform) in samples {
            tree.insert(&parent.to_string(), &child.to_string(), stamp, transform).unwrap();
        }
        for (target, source) in (0..FRAMES).flat_map(|target| (0..FRAMES).map(move |source| (target, source))) {
            let reversed =
                || tree.clone().insert(&source.to_string(), &target.to_string(), None, Transform::identity());
            assert!(parents[source] != target || matches!(reversed(), Err(TransformError::Cycle { .. })));
            let found = tree.lookup(&target.to_string(), &source.to_string(), Stamp::from_secs(share), 0.0).unwrap();
            let expected = world_from[target].inverse() * world_from[source];
            assert!((found.to_homogeneous() - expected.to_homogeneous()).norm() < 1e-6);
        }
    }
}
