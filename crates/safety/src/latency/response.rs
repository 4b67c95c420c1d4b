//! How one axis of a base follows its commands: a dead time, a first-order lag and a gain. Every dead
//! time and lag on a grid is fitted by least squares, and the best holds.
use ferronav_geometry::tuning;

/// Commands are looked at in ticks of this, s.
pub(super) const TICK: f64 = 0.025;
const DELAYS: usize = 168;
/// The longest dead time, s.
pub(super) const LONGEST_DELAY: f64 = TICK * DELAYS as f64;
/// The ticks of history that a fit needs: the longest dead time, and time for the slowest lag to settle.
pub(super) const HISTORY: usize = DELAYS + 80;
/// The time constants that are tried, s.
const LAGS: [f64; 6] = [0.0, 0.06, 0.14, 0.24, 0.38, 0.6];

tuning! {
    struct ResponseParams {
        /// The least gain that a working base can have. One that stands fits none, so its dead time grows until it
        /// moves.
        least_gain: f64 = 0.55,
        /// The greatest.
        most_gain: f64 = 1.8,
        /// A gain this near to 1 is taken for 1.
        negligible_gain: f64 = 0.07,
        /// Old evidence fades over this much driving, s.
        memory: f64 = 25.0,
        /// Changing the lag by this much takes one sample's worth of evidence, s.
        stickiness: f64 = 0.1,
        /// The summed commands at which the axis has been tried, in units of the noise squared.
        tried: f64 = 10.0,
        /// The summed motion at which it is measured, likewise.
        measured: f64 = 40.0,
        /// The weight of a gain of 1, likewise, so that the first few turns do not decide it.
        gain_prior: f64 = 30.0,
        /// No sample counts as further than this from the range of the commands, in units of the noise.
        outlier: f64 = 6.0,
    }
}

/// The sums of the model's velocity times itself, and times the measured one.
#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    xx: f64,
    xy: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Response {
    noise: f64,
    /// By lag, and then by dead time.
    sums: Vec<Sums>,
    commanded: f64,
    moved: f64,
    lag: f64,
    /// The time constant's part in the lag, s.
    time_constant: f64,
    gain: f64,
}

impl Response {
    pub(super) fn new(lag: f64, noise: f64) -> Self {
        Self {
            noise,
            sums: vec![Sums::default(); LAGS.len() * DELAYS],
            commanded: 0.0,
            moved: 0.0,
            lag,
            time_constant: 0.0,
            gain: 1.0,
        }
    }

    /// Forgets the evidence, and assumes this lag.
    pub(super) fn restart(&mut self, lag: f64) {
        *self = Self { gain: self.gain, ..Self::new(lag.min(LONGEST_DELAY), self.noise) };
    }

    /// The dead time and the time constant together, s.
    pub(super) fn lag(&self) -> f64 {
        self.lag
    }

    pub(super) fn time_constant(&self) -> f64 {
        self.time_constant
    }

    pub(super) fn gain(&self) -> f64 {
        self.gain
    }

    pub(super) fn is_tried(&self) -> bool {
        self.commanded >= PARAMS.tried
    }

    pub(super) fn is_measured(&self) -> bool {
        self.is_tried() && self.moved >= PARAMS.measured
    }

    /// Takes the mean `velocity` over the last `seconds`, and the commands in the `HISTORY` ticks up to then.
    pub(super) fn learn(&mut self, commands: impl Iterator<Item = f64>, seconds: f64, velocity: f64) {
        let commands: Vec<f64> = commands.map(|command| command / self.noise).collect();
        let largest = commands.iter().fold(0.0, |largest: f64, command| largest.max(command.abs()));
        if largest < 1.0 || !velocity.is_finite() {
            return;
        }
        let bound = PARAMS.most_gain * largest + PARAMS.outlier;
        let (measured, fading) = ((velocity / self.noise).clamp(-bound, bound), (-seconds / PARAMS.memory).exp());
        let (whole, part) = ((seconds / TICK) as usize, (seconds / TICK).fract());
        for (lag, sums) in LAGS.iter().zip(self.sums.chunks_mut(DELAYS)) {
            // How far a base with this lag would have gone by the end of each tick.
            let (follows, mut speed, mut gone) = (TICK / (lag + TICK), commands[0], 0.0);
            let advance = |command: &f64| {
                speed += follows * (command - speed);
                gone += speed;
                gone
            };
            let gone: Vec<f64> = commands.iter().map(advance).collect();
            for (sums, end) in sums.iter_mut().zip((0..gone.len()).rev()) {
                let start = gone[end - whole] + part * (gone[end - whole - 1] - gone[end - whole]);
                let model = (gone[end] - start) * TICK / seconds;
                *sums = Sums { xx: fading * sums.xx + model * model, xy: fading * sums.xy + model * measured };
            }
        }
        self.commanded += commands[commands.len() - 1].powi(2);
        self.moved += (measured.abs() - 1.0).max(0.0).powi(2);
        self.choose();
    }

    fn choose(&mut self) {
        let fit = |(place, sums): (usize, &Sums)| {
            let lag = LAGS[place / DELAYS] + TICK * (place % DELAYS) as f64;
            let gain = ((sums.xy + PARAMS.gain_prior) / (sums.xx + PARAMS.gain_prior))
                .clamp(PARAMS.least_gain, PARAMS.most_gain);
            // The squared error, less the part that all share.
            let error = gain * gain * sums.xx - 2.0 * gain * sums.xy + PARAMS.gain_prior * (gain - 1.0).powi(2);
            (error + (lag - self.lag).abs() / PARAMS.stickiness, lag, LAGS[place / DELAYS], gain)
        };
        if let Some((_, lag, time_constant, gain)) =
            self.sums.iter().enumerate().map(fit).min_by(|a, b| a.0.total_cmp(&b.0))
        {
            (self.lag, self.time_constant) = (lag, time_constant);
            if self.is_measured() {
                self.gain = if (gain - 1.0).abs() < PARAMS.negligible_gain { 1.0 } else { gain };
            }
        }
    }
}
