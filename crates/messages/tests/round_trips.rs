//! Whatever decodes survives another trip over the wire.

use ferronav_messages::Kind;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use proptest::{collection::vec, sample::select};

#[test]
fn random_messages_of_every_type_survive_a_round_trip() {
    for kind in Kind::ALL {
        // Small words serve as lengths, and as numbers too. A one makes an empty string.
        let words = vec(select(&[0u32, 1, 1, 1, 1, 1, 2, 3][..]), 400);
        let bytes =
            words.prop_map(|words| [0, 1, 0, 0].into_iter().chain(words.into_iter().flat_map(u32::to_le_bytes)));
        let messages = bytes.prop_filter_map("it is no message", |bytes| kind.decode(&bytes.collect::<Vec<u8>>()).ok());
        let survives = |message: ferronav_messages::Message| {
            prop_assert_eq!(kind.decode(&message.encode()).ok(), Some(message));
            Ok(())
        };
        TestRunner::new(ProptestConfig::with_cases(40)).run(&messages, survives).unwrap();
    }
}
