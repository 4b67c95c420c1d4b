//! A patch of surface that gives no return may be the tip of a corner, which sticks out beyond the hits on either side.

use ferronav_geometry::{BeamReturn, Footprint, Point, Scan, tuning};

tuning! {
    struct DarkPatchParams {
        /// A narrower patch hides less than the padding, and a wider one may be an opening, m.
        widths: (f64, f64) = (0.05, 0.15),
        /// A patch matters only within this of the circle that the body's corners sweep, m.
        near: f64 = 0.05,
    }
}

/// For each patch that a corner of the body may swing into, its middle at the range of its nearer edge.
pub(super) fn possible_tips(scan: &Scan, footprint: &Footprint) -> Vec<Point> {
    if footprint.is_round() {
        return Vec::new();
    }
    let (mut tips, mut last, reach) = (Vec::new(), None, footprint.circumscribed_radius() + PARAMS.near);
    for (place, beam) in scan.beams.iter().enumerate().filter(|(_, beam)| beam.echo != BeamReturn::Missing) {
        let hit = (beam.echo == BeamReturn::Hit).then_some((place, beam.end - scan.origin));
        let Some(((first, from), (_, to))) = std::mem::replace(&mut last, hit).zip(hit) else { continue };
        if place > first + 2 && (PARAMS.widths.0..PARAMS.widths.1).contains(&(to - from).norm()) {
            let tip = (from + to).try_normalize(1e-9).map(|way| scan.origin + way * from.norm().min(to.norm()));
            tips.extend(tip.filter(|&tip| tip.norm() < reach && footprint.distance(tip) > 0.0));
        }
    }
    tips
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::{RawScan, Stamp, Transform};

    use super::*;

    #[test]
    fn a_dark_corner_beside_a_square_body_is_marked_and_a_far_one_or_an_opening_is_not() {
        let square = [(0.3, 0.3), (-0.3, 0.3), (-0.3, -0.3), (0.3, -0.3)].map(|(x, y)| Point::new(x, y));
        let tips = |ranges: [f32; 5]| {
            let (angle_min, angle_increment, time_increment) = (-0.1, 0.05, 0.0);
            let raw = RawScan {
                stamp: Stamp(0),
                angle_min,
                angle_increment,
                time_increment,
                range_min: 0.1,
                range_max: 9.0,
                ranges: &ranges,
            };
            possible_tips(&Scan::project(&raw, &Transform::identity()), &Footprint::polygon(square.into()).unwrap())
        };
        let (dark, open) = (f32::NAN, f32::INFINITY);
        assert!(
            matches!(tips([0.45, dark, dark, dark, 0.41])[..], [tip] if (tip - Point::new(0.41, 0.0)).norm() < 0.01)
        );
        assert!(tips([0.65, dark, dark, dark, 0.61]).is_empty() && tips([0.45, dark, open, dark, 0.41]).is_empty());
    }
}
