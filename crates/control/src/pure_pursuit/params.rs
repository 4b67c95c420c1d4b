//! The settings of pure pursuit. Their defaults are those of Nav2's Regulated Pure Pursuit.

/// The settings of [`PurePursuit`](crate::PurePursuit). The top speed is that of the robot's limits.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PurePursuitParams {
    /// How far ahead the carrot is, m. Further is smoother, and cuts corners more.
    pub lookahead_distance: f64,
    /// If set, the carrot is this long ahead at the present speed instead, s.
    pub lookahead_time: Option<f64>,
    /// It is then at least this far, so that a slow robot does not weave, m.
    pub min_lookahead_distance: f64,
    /// And at most this far, m.
    pub max_lookahead_distance: f64,
    /// If set, the arc leads to a second carrot at this distance, whatever the speed, m.
    pub curvature_lookahead_distance: Option<f64>,
    /// If set, the robot slows in proportion on arcs with a smaller radius than this, so as not to overshoot, m.
    pub min_radius: Option<f64>,
    /// If set, it slows in proportion where an obstacle is nearer to its centre than this, m.
    pub proximity_distance: Option<f64>,
    /// It is slowed by this factor too where an obstacle is that near.
    pub proximity_gain: f64,
    /// Neither arcs nor obstacles slow it below this, so that it gets on, m/s.
    pub min_regulated_speed: f64,
    /// It slows in proportion over this last stretch of path, m.
    pub approach_distance: f64,
    /// It approaches at no less than this, which any base can hold, m/s.
    pub min_approach_speed: f64,
    /// If set, it first turns on the spot when the carrot is further than this to one side, rad.
    pub rotate_to_heading_angle: Option<f64>,
    /// The rate of that turn, rad/s.
    pub rotate_to_heading_rate: f64,
    /// Whether it backs towards a carrot that is behind it.
    pub allows_reversing: bool,
    /// If set, an arc must be clear for this long, or up to the carrot if that is sooner, s.
    pub time_to_collision: Option<f64>,
}

impl Default for PurePursuitParams {
    fn default() -> Self {
        Self {
            lookahead_distance: 0.6,
            lookahead_time: None,
            min_lookahead_distance: 0.3,
            max_lookahead_distance: 0.9,
            curvature_lookahead_distance: None,
            min_radius: Some(0.9),
            proximity_distance: Some(0.6),
            proximity_gain: 1.0,
            min_regulated_speed: 0.25,
            approach_distance: 0.6,
            min_approach_speed: 0.05,
            rotate_to_heading_angle: Some(0.785),
            rotate_to_heading_rate: 1.8,
            allows_reversing: false,
            time_to_collision: Some(1.0),
        }
    }
}
