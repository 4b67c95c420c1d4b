//! The simulator's sources of chance.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

pub(crate) type Random = rand::rngs::Xoshiro256PlusPlus;

/// Each has its own numbers, so that adding a fault or a sensor leaves the others' as they are.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stream {
    /// The noise of the wheels, the gyro and the laser's ranges.
    Noise,
    Skids,
    Sweeps,
    Returns,
    Camera,
    Rangers,
    Transport,
    Tags,
}

impl Stream {
    /// The seed is inverted, so that no stream has anything in common with the stack's particles.
    pub(crate) fn seeded(self, seed: u64) -> Random {
        Random::seed_from_u64(!seed ^ ((self as u64) << 56))
    }
}

/// A draw from the standard normal distribution.
pub(crate) fn normal(rng: &mut Random) -> f64 {
    rng.sample(StandardNormal)
}

/// A number from 0 to 1 that depends on `keys` alone.
pub(crate) fn fixed_draw(keys: [i64; 3]) -> f64 {
    let mixed = keys.into_iter().fold(0_u64, |mixed, key| {
        let spread = (mixed ^ key as u64).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (spread ^ (spread >> 32)).wrapping_mul(0xbf58_476d_1ce4_e5b9)
    });
    (mixed >> 11) as f64 / (1_u64 << 53) as f64
}
