//! How deep a YAML text's brackets nest, found in linear time before the parser sees it.
//!
//! This follows libyaml's scanner, so a bracket in a string, a comment or a tag neither opens nor closes. Only the
//! indentation tells where a scalar of several lines ends; that is not tracked, and both readings are followed instead.

/// The parser has this limit too, but checks it only after a pass whose time is quadratic in the depth.
pub(crate) const MAX_DEPTH: u32 = u128::BITS;

/// What the scanner is in the middle of.
#[derive(Clone, Copy, PartialEq)]
enum Token {
    None,
    Comment,
    Plain,
    /// White space after a word of a plain scalar.
    PlainGap,
    SingleQuoted,
    DoubleQuoted,
    Escape,
    BlockScalar,
    Anchor,
    Tag,
    DocumentMarker,
}

const TOKENS: [Token; 11] = {
    use Token::*;
    [None, Comment, Plain, PlainGap, SingleQuoted, DoubleQuoted, Escape, BlockScalar, Anchor, Tag, DocumentMarker]
};

enum Step {
    To(Token),
    /// The token may go on or end here.
    MayEnd(Token),
    Open,
    Close,
}

/// The depths at which the scanner may be.
#[derive(Clone, Copy, Default, PartialEq)]
struct Depths {
    is_outside: bool,
    /// Bit n stands for n + 1 open brackets.
    inside: u128,
}

impl Depths {
    const OUTSIDE: Self = Self { is_outside: true, inside: 0 };

    fn add(&mut self, other: Self) {
        *self = Self { is_outside: self.is_outside || other.is_outside, inside: self.inside | other.inside };
    }

    fn opened(self) -> Option<Self> {
        Some(Self { is_outside: false, inside: self.inside.checked_mul(2)? | u128::from(self.is_outside) })
    }

    fn closed(self) -> Self {
        Self { is_outside: self.is_outside || self.inside & 1 == 1, inside: self.inside >> 1 }
    }
}

pub(crate) fn is_too_deep(text: &str) -> bool {
    let mut states = [Depths::default(); TOKENS.len()];
    states[Token::None as usize] = Depths::OUTSIDE;
    let (mut rest, mut starts_line) = (text.trim_start_matches('\u{feff}').chars(), true);
    while let Some(current) = rest.next() {
        let place = Place { current, rest: rest.as_str(), starts_line };
        for (token, all) in TOKENS.into_iter().zip(std::mem::take(&mut states)) {
            let parts = [Depths { inside: 0, ..all }, Depths { is_outside: false, ..all }];
            for depths in parts.into_iter().filter(|&depths| depths != Depths::default()) {
                match place.step(token, !depths.is_outside) {
                    Step::To(next) => states[next as usize].add(depths),
                    Step::MayEnd(next) => [next, Token::None].iter().for_each(|&to| states[to as usize].add(depths)),
                    Step::Close => states[Token::None as usize].add(depths.closed()),
                    Step::Open => match depths.opened() {
                        Some(deeper) => states[Token::None as usize].add(deeper),
                        None => return true,
                    },
                }
            }
        }
        starts_line = is_break(current);
    }
    false
}

pub(crate) fn is_break(character: char) -> bool {
    matches!(character, '\n' | '\r' | '\u{85}' | '\u{2028}' | '\u{2029}')
}

fn is_space(character: char) -> bool {
    matches!(character, ' ' | '\t') || is_break(character)
}

fn ends_word(rest: &str) -> bool {
    rest.chars().next().is_none_or(is_space)
}

/// A character, and what surrounds it.
struct Place<'a> {
    current: char,
    rest: &'a str,
    starts_line: bool,
}

impl Place<'_> {
    fn step(&self, token: Token, is_inside: bool) -> Step {
        use Token::*;
        let current = self.current;
        Step::To(match (token, current) {
            (None, _) => return self.start(is_inside),
            (Plain | PlainGap, _) if is_break(current) && !is_inside => return Step::MayEnd(PlainGap),
            (Plain | PlainGap, _) if is_space(current) => PlainGap,
            (Plain | PlainGap, ':') if ends_word(self.rest) => None,
            (Plain | PlainGap, ',' | '[' | ']' | '{' | '}') if is_inside => return self.start(is_inside),
            (PlainGap, '#') => Comment,
            (PlainGap, _) => Plain,
            (Comment, _) if is_break(current) => None,
            (SingleQuoted, '\'') | (DoubleQuoted, '"') => None,
            (DoubleQuoted, '\\') => Escape,
            (Escape, _) => DoubleQuoted,
            (BlockScalar, _) if is_break(current) => return Step::MayEnd(BlockScalar),
            (Anchor, _) if !current.is_ascii_alphanumeric() && !"-_".contains(current) => return self.start(is_inside),
            (Tag, ',') => return Step::MayEnd(Tag),
            (Tag | DocumentMarker, _) if is_space(current) => None,
            _ => token,
        })
    }

    /// The step between tokens.
    fn start(&self, is_inside: bool) -> Step {
        let is_marker = |tail| self.starts_line && self.rest.strip_prefix(tail).is_some_and(ends_word);
        Step::To(match self.current {
            '[' | '{' => return Step::Open,
            ']' | '}' => return Step::Close,
            '-' if is_marker("--") => Token::DocumentMarker,
            '.' if is_marker("..") => Token::DocumentMarker,
            '-' | '?' | ':' if ends_word(self.rest) => Token::None,
            '?' | ':' if is_inside => Token::None,
            '\u{feff}' if self.starts_line => Token::None,
            ',' => Token::None,
            '#' | '%' => Token::Comment,
            '\'' => Token::SingleQuoted,
            '"' => Token::DoubleQuoted,
            '|' | '>' => Token::BlockScalar,
            '&' | '*' => Token::Anchor,
            '!' => Token::Tag,
            other if is_space(other) => Token::None,
            _ => Token::Plain,
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_bracket_counts_only_where_the_parser_takes_it_for_one() {
        for level in ["[", "{a: ", "[\"]\",", "[']',", "[\"\\\"]\",", "[ #]\n", "[!<]> a,", "[it's,", "[a #]\n,"] {
            for start in ["", "a: ", "a: it's\nb: ", "a: |\n  \"\nb: ", "a: b\n  'c\nd: ", "--- ", "- &a "] {
                assert!(is_too_deep(&format!("{start}{}", level.repeat(129))), "{start}{level}");
                assert!(!is_too_deep(&format!("{start}{}", level.repeat(128))), "{start}{level}");
            }
        }
        for line in ["# [\n", "a: '['\n", "a: \"[\"\n", "a: b[\n", "a: [b] # [\n", "a: ['[']\n"] {
            assert!(!is_too_deep(&line.repeat(200)), "{line}");
        }
    }

    fn pieces() -> impl Strategy<Value = String> {
        let pieces = "[~[~]~{~}~,~'~\"~\\~#~ ~ ~\n~\n ~\u{85}~\u{feff}~a~:~: ~- ~?~|~>~&a~!~!<~---~...~%";
        let piece = prop::sample::select(pieces.split('~').collect::<Vec<_>>());
        prop::collection::vec(piece, 0..7).prop_map(|pieces| pieces.concat())
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(10_000))]

        #[test]
        fn whatever_the_parser_finds_too_deep_is_found_first(start in pieces(), level in pieces()) {
            // Far more than the limit: some brackets are in strings, and the parser counts mappings without any too.
            let text = format!("{start}{}", format!("[{level}").repeat(600));
            let parsed = serde_yaml::from_str::<serde_yaml::Value>(&text);
            if parsed.is_err_and(|error| error.to_string().contains("recursion limit")) {
                prop_assert!(is_too_deep(&text), "{start:?} {level:?}");
            }
        }
    }
}
