//! The settings of the grid.

use ferronav_mapping::MappingParams;

use crate::Params;

pub(super) fn mapping_params(params: &mut Params) -> MappingParams {
    let default = MappingParams::default();
    MappingParams {
        resolution: params.number("resolution", default.resolution, 0.005..=10.0, "The side of a cell, m"),
        max_range: params.number(
            "max_laser_range",
            default.max_range,
            0.1..=200.0,
            "Beams are cut off at this length, m",
        ),
        hit_probability: params.number(
            "hit_probability",
            default.hit_probability,
            0.501..=0.999,
            "That a cell in which a beam ends is occupied",
        ),
        miss_probability: params.number(
            "miss_probability",
            default.miss_probability,
            0.001..=0.499,
            "That a cell which a beam crosses is occupied",
        ),
        min_probability: params.number("min_probability", default.min_probability, 1e-6..=0.499, "The lower clamp"),
        max_probability: params.number(
            "max_probability",
            default.max_probability,
            0.501..=0.999_999,
            "The upper clamp",
        ),
    }
}
