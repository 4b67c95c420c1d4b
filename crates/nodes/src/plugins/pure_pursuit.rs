//! The keys of Nav2's Regulated Pure Pursuit.

use ferronav_control::{PurePursuit, PurePursuitParams};

use crate::Params;

pub(super) fn read(params: &mut Params, id: &str) -> PurePursuit {
    let key = |name: &str| format!("{id}.{name}");
    let mut flag = |name, default, help| params.flag(&key(name), default, help);
    let scales_lookahead = flag("use_velocity_scaled_lookahead_dist", false, "Look ahead by `lookahead_time`");
    let fixes_curvature = flag("use_fixed_curvature_lookahead", false, "Steer by `curvature_lookahead_dist` alone");
    let slows_in_bends = flag("use_regulated_linear_velocity_scaling", true, "Slow down in bends");
    let slows_near_obstacles = flag("use_cost_regulated_linear_velocity_scaling", true, "Slow down near obstacles");
    let rotates = flag("use_rotate_to_heading", true, "Turn on the spot towards a path that is far to one side");
    let looks_ahead =
        flag("use_collision_detection", true, "Check the arc ahead. The stopping distance is always checked");
    let mut settings = PurePursuitParams::default();
    settings.allows_reversing = flag("allow_reversing", false, "Back along a path that leads backwards");

    let mut number = |name, default, help| params.number(&key(name), default, 0.0..=100.0, help);
    let default = PurePursuitParams::default();
    let mut optional = |is_on: bool, name, default: f64, help| Some(number(name, default, help)).filter(|_| is_on);
    settings.lookahead_time =
        optional(scales_lookahead, "lookahead_time", 1.5, "How far ahead the carrot is at the present speed, s");
    settings.curvature_lookahead_distance = optional(
        fixes_curvature,
        "curvature_lookahead_dist",
        default.lookahead_distance,
        "A carrot's distance that no speed changes, m",
    );
    settings.min_radius = optional(
        slows_in_bends,
        "regulated_linear_scaling_min_radius",
        default.min_radius.unwrap_or_default(),
        "Tighter arcs slow the robot, m",
    );
    settings.proximity_distance = optional(
        slows_near_obstacles,
        "cost_scaling_dist",
        default.proximity_distance.unwrap_or_default(),
        "Obstacles nearer to its centre slow it, m",
    );
    settings.rotate_to_heading_angle = optional(
        rotates,
        "rotate_to_heading_min_angle",
        default.rotate_to_heading_angle.unwrap_or_default(),
        "It turns on the spot beyond this, rad",
    );
    settings.time_to_collision = optional(
        looks_ahead,
        "max_allowed_time_to_collision_up_to_carrot",
        default.time_to_collision.unwrap_or_default(),
        "How long the arc must be clear, s",
    );
    for (value, name, help) in [
        (&mut settings.lookahead_distance, "lookahead_dist", "How far ahead the carrot is, m"),
        (&mut settings.min_lookahead_distance, "min_lookahead_dist", "The least distance by `lookahead_time`, m"),
        (&mut settings.max_lookahead_distance, "max_lookahead_dist", "The greatest, m"),
        (&mut settings.proximity_gain, "cost_scaling_gain", "A further factor on the speed near obstacles"),
        (
            &mut settings.min_regulated_speed,
            "regulated_linear_scaling_min_speed",
            "Bends and obstacles slow it no further, m/s",
        ),
        (&mut settings.approach_distance, "approach_velocity_scaling_dist", "It slows over this last stretch, m"),
        (&mut settings.min_approach_speed, "min_approach_linear_velocity", "The least speed on that stretch, m/s"),
        (
            &mut settings.rotate_to_heading_rate,
            "rotate_to_heading_angular_vel",
            "The rate of a turn towards the path, rad/s",
        ),
    ] {
        *value = number(name, *value, help);
    }
    PurePursuit::new(settings)
}
