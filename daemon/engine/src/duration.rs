//! Lengths of time as people write and read them.

use std::fmt;
use std::time::Duration;

use tickrig_hysysj::Ratio;

const SECOND: i64 = 1_000_000_000;
/// Keeps all sums of times far from overflow.
pub const LONGEST: Duration = Duration::from_secs(86_400);

/// Reads `10ms`, `1.5 s` or `250 µs`, exactly.
pub fn parse(text: &str) -> Result<Duration, String> {
    let text = text.trim();
    let (number, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let number = Ratio::parse_decimal(number.trim()).filter(|number| *number >= Ratio::ZERO);
    let scale = match unit {
        "ns" => 1,
        // The micro sign and the Greek letter look the same.
        "us" | "\u{b5}s" | "\u{3bc}s" => 1_000,
        "ms" => 1_000_000,
        "s" => SECOND,
        "min" => 60 * SECOND,
        "" if number == Some(Ratio::ZERO) => 0,
        "" if number.is_some() => return Err(format!("`{text}` has no unit; write `{text}ms` or `{text}s`")),
        _ => -1,
    };
    let Some(number) = number.filter(|_| scale >= 0) else {
        return Err(format!(
            "`{text}` is not a length of time; write a number and ns, us, ms, s or min, such as `2.5ms`"
        ));
    };
    match number.checked_mul(Ratio::whole(scale)) {
        Ok(nanos) if !nanos.is_whole() => Err(format!("`{text}` is not a whole number of nanoseconds")),
        Ok(nanos) if nanos.numerator() as u128 <= LONGEST.as_nanos() => {
            Ok(Duration::from_nanos(nanos.numerator() as u64))
        }
        _ => Err(format!("`{text}` is longer than a day")),
    }
}

pub fn parse_positive(text: &str) -> Result<Duration, String> {
    parse(text).and_then(|time| if time.is_zero() { Err("this time must be above zero".into()) } else { Ok(time) })
}

pub fn nanos(time: Duration) -> u64 {
    time.as_nanos().try_into().unwrap_or(u64::MAX)
}

/// Shows a time in the unit that suits it, to four digits, or in full with `{:#}`.
#[derive(Clone, Copy, Debug)]
pub struct Shown(pub Duration);

impl fmt::Display for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nanos = nanos(self.0);
        let (places, unit): (u32, &str) = match nanos {
            0 => return f.pad("0"),
            1..1_000 => (0, "ns"),
            1_000..1_000_000 => (3, "µs"),
            1_000_000..1_000_000_000 => (6, "ms"),
            _ => (9, "s"),
        };
        let decimals = if f.alternate() { places } else { (places + 3).saturating_sub(nanos.ilog10()).min(places) };
        let number = format!("{:.*}", decimals as usize, nanos as f64 / 10_f64.powi(places as i32));
        let number = if decimals > 0 { number.trim_end_matches('0').trim_end_matches('.') } else { &number };
        f.pad(&format!("{number} {unit}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_exactly() {
        for (text, nanos) in [
            ("10ms", 10_000_000),
            (" 10 ms ", 10_000_000),
            ("0.1s", 100_000_000),
            ("2.5us", 2500),
            ("7 µs", 7000),
            ("7μs", 7000),
            ("0", 0),
        ] {
            assert_eq!(parse(text), Ok(Duration::from_nanos(nanos)), "{text}");
        }
        for (text, why) in [
            ("10", "no unit"),
            ("-1s", "not a length"),
            ("1,5ms", "not a length"),
            ("3 Ms", "not a length"),
            ("0.5ns", "whole number"),
            ("1e12s", "a day"),
        ] {
            assert!(parse(text).unwrap_err().contains(why), "{text}");
        }
    }

    #[test]
    fn times_are_shown_to_four_digits_or_in_full() {
        let shown = [0, 999, 1000, 12_345_678, 100_000_000, 10_000_040, 1500 * SECOND as u64]
            .map(|nanos| Shown(Duration::from_nanos(nanos)));
        assert_eq!(
            shown.map(|time| time.to_string()),
            ["0", "999 ns", "1 µs", "12.35 ms", "100 ms", "10 ms", "1500 s"]
        );
        assert_eq!(format!("{:#}", shown[5]), "10.00004 ms");
    }
}
