//! Whatever decodes survives another trip over the wire.

use ferronav_messages::Kind;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

#[test]
fn random_messages_of_every_type_survive_a_round_trip() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    for kind in Kind::ALL {
        let mut decoded = 0;
        for _ in 0..2000 {
            // Small words serve as lengths, and as numbers too. A one makes an empty string.
            let words = (0..400).map(|_| [0, 1, 1, 1, 1, 1, 2, 3][rng.random_range(0..8)]).flat_map(u32::to_le_bytes);
            let Ok(message) = kind.decode(&[0, 1, 0, 0].into_iter().chain(words).collect::<Vec<u8>>()) else {
                continue;
            };
            assert_eq!(kind.decode(&message.encode()).ok(), Some(message));
            decoded += 1;
        }
        assert!(decoded > 20, "{kind:?}: {decoded}");
    }
}
