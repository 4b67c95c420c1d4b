//! The quantities that are estimated, and when each counts as known.

/// A value and its uncertainty.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The likeliest.
    pub value: f64,
    /// One standard deviation, as far as the model holds.
    pub sigma: f64,
}

const STRAIGHT: &str = "drive several metres straight, towards walls and corners that the laser sees";
const TURNS: &str = "turn on the spot both ways, several times round, among walls";
const CHANGES: &str = "start and stop turning often and briskly, among walls";
const GYRO: &str = "record the IMU, stand still for some seconds, and turn both ways";
const COMMANDS: &str = "record cmd_vel, and start and stop several times";
const STOPS: &str = "record cmd_vel, and command a dead stop from full speed several times";
const LONGER: &str = "drive for some minutes, with both straights and turns on the spot";
const BEAMS: &str = "drive through several rooms, which the map must show if one is given";

macro_rules! quantities {
    ($($name:ident = $key:literal, $meaning:literal, $unit:literal, $within:expr, $advice:ident;)*) => {
        /// Something that is estimated.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Quantity { $(#[doc = $meaning] $name,)* }

        impl Quantity {
            /// Every one.
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            /// Its name in a summary, what it is, and its unit.
            pub fn description(self) -> [&'static str; 3] {
                match self { $(Self::$name => [$key, $meaning, $unit],)* }
            }

            /// How to drive so that it can be determined.
            pub fn advice(self) -> &'static str {
                match self { $(Self::$name => $advice,)* }
            }

            /// Whether the estimate is sure enough to be of more use than the value that the stack would assume.
            pub fn is_determined_by(self, estimate: &Estimate) -> bool {
                let (amount, share): (f64, f64) = match self { $(Self::$name => $within,)* };
                estimate.sigma <= amount.max(share * estimate.value.abs())
            }
        }
    };
}

// Each is determined if its standard deviation is within an amount, or within a share of its value.
quantities! {
    TravelScale = "travel_scale", "True travel for each metre by the wheels", "", (0.01, 0.0), STRAIGHT;
    TurnScale = "turn_scale", "True turn for each radian by the wheels", "", (0.01, 0.0), TURNS;
    Track = "track_scale", "True track over that which the driver assumes", "", (0.014, 0.0), LONGER;
    Veer = "veer", "True turn for each metre straight by the wheels", "rad/m", (0.01, 0.0), STRAIGHT;
    MountX = "mount_x", "The laser's place ahead of the base", "m", (0.01, 0.0), TURNS;
    MountY = "mount_y", "The laser's place to the left of the base", "m", (0.01, 0.0), TURNS;
    MountYaw = "mount_yaw", "The laser's heading on the base", "rad", (0.008, 0.0), STRAIGHT;
    ScanOffset = "scan_stamp_offset", "From a scan's stamp to its first listed beam", "s", (0.01, 0.0), CHANGES;
    GyroScale = "gyro_scale", "True turn for each radian by the gyro", "", (0.01, 0.0), GYRO;
    GyroBias = "gyro_bias", "The gyro's reading at rest", "rad/s", (0.002, 0.0), GYRO;
    Lag = "lag", "From a command until the base acts on it", "s", (0.03, 0.1), COMMANDS;
    Braking = "braking", "The hardest that the base brakes", "m/s²", (0.0, 0.15), STOPS;
    Alpha1 = "alpha1", "Variance of a turn for each squared radian", "", (0.002, 0.35), LONGER;
    Alpha2 = "alpha2", "Variance of a turn for each squared metre", "", (0.002, 0.35), LONGER;
    Alpha3 = "alpha3", "Variance of travel for each squared metre", "", (0.002, 0.35), LONGER;
    Alpha4 = "alpha4", "Variance of travel for each squared radian", "", (0.002, 0.35), LONGER;
    ZHit = "z_hit", "Share of beams that hit the mapped wall", "", (0.04, 0.0), BEAMS;
    ZShort = "z_short", "Share of beams that are cut short", "", (0.04, 0.0), BEAMS;
    ZMax = "z_max", "Share of beams without a return", "", (0.04, 0.0), BEAMS;
    ZRand = "z_rand", "Share of beams that end anywhere", "", (0.04, 0.0), BEAMS;
}
