//! Points in time.

use std::fmt;

/// A point in time on the caller's clock, in nanoseconds. Arithmetic saturates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Stamp(pub i64);

impl Stamp {
    /// The stamp nearest to `seconds`.
    pub fn from_secs(seconds: f64) -> Self {
        Self((seconds * 1e9).round() as i64)
    }

    /// The stamp in seconds. Epoch stamps lose their last digits: subtract with [`Self::since`].
    pub fn secs(self) -> f64 {
        self.0 as f64 * 1e-9
    }

    /// Seconds from `earlier` to this stamp; negative if it is not earlier.
    pub fn since(self, earlier: Self) -> f64 {
        self.0.saturating_sub(earlier.0) as f64 * 1e-9
    }

    /// The stamp `seconds` later.
    #[must_use]
    pub fn after(self, seconds: f64) -> Self {
        Self(self.0.saturating_add(Self::from_secs(seconds).0))
    }

    /// Reads decimal seconds, keeping every digit down to the nanosecond.
    pub fn parse(text: &str) -> Option<Self> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        if !whole.is_empty() && whole.bytes().chain(fraction.bytes()).all(|b| b.is_ascii_digit()) {
            let nanos: i64 = format!("{fraction:0<9.9}").parse().ok()?;
            let whole = whole.parse::<i64>().ok()?.checked_mul(1_000_000_000)?;
            return whole.checked_add(nanos).map(Self);
        }
        text.parse().ok().filter(|seconds: &f64| seconds.abs() < 9e9).map(Self::from_secs)
    }
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sign, nanos) = (if self.0 < 0 { "-" } else { "" }, self.0.unsigned_abs());
        write!(f, "{sign}{}.{:09}", nanos / 1_000_000_000, nanos % 1_000_000_000)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn epoch_stamps_keep_every_digit_through_text() {
        let stamp = Stamp::parse("1762446632.123456789").unwrap();
        assert_eq!(stamp, Stamp(1_762_446_632_123_456_789));
        assert_eq!(stamp.to_string(), "1762446632.123456789");
    }

    #[test]
    fn other_spellings_parse_or_are_refused() {
        assert_eq!(Stamp::parse("1.5e3"), Some(Stamp::from_secs(1500.0)));
        assert_eq!(Stamp::parse("7"), Some(Stamp::from_secs(7.0)));
        assert_eq!(Stamp::parse("-0.25").unwrap().to_string(), "-0.250000000");
        for bad in ["nan", "inf", "", "1e30", "99999999999999999999.0", "1.2.3"] {
            assert_eq!(Stamp::parse(bad), None, "{bad}");
        }
    }
}
