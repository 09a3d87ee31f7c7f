//! A value with its error bar, and how it is printed.

use std::fmt::{self, Alignment, Write};

use serde::{Deserialize, Deserializer, Serialize};

/// A value with its statistical error.
///
/// It prints as `-1.6521(3)`, with the error in units of the last digit. An exact value has no brackets, and one whose
/// error is unknown ends in `(?)`. Width, fill and alignment apply as they do to numbers.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    /// The best estimate, or NaN if nothing was measured.
    #[serde(deserialize_with = "number_or_null")]
    pub mean: f64,
    /// One standard error, or `None` when there are too few measurements to tell.
    pub error: Option<f64>,
    /// The integrated autocorrelation time in sweeps: 1/2 for independent values measured at every sweep.
    ///
    /// It is `None` for values that are not plain averages, for constants, and when there are too few measurements.
    pub tau: Option<f64>,
}

/// JSON has only `null` for a mean that is not finite.
fn number_or_null<'de, D: Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    if from.is_human_readable() { Ok(Option::deserialize(from)?.unwrap_or(f64::NAN)) } else { f64::deserialize(from) }
}

impl Estimate {
    /// A value that is known exactly.
    pub fn exact(mean: f64) -> Self {
        Self { mean, error: Some(0.0), tau: None }
    }

    fn text(&self) -> String {
        match self.error {
            _ if !self.mean.is_finite() => self.mean.to_string(),
            Some(0.0) => rounded(self.mean, 10),
            Some(error) if error.is_finite() && error > 0.0 => with_error(self.mean, error),
            _ => format!("{}(?)", rounded(self.mean, 6)),
        }
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // `Formatter::pad` would align to the left, and cut the text short when a precision is given.
        let text = self.text();
        let padding = f.width().unwrap_or(0).saturating_sub(text.chars().count());
        let before = match f.align() {
            Some(Alignment::Left) => 0,
            Some(Alignment::Center) => padding / 2,
            Some(Alignment::Right) | None => padding,
        };
        let fill = f.fill();
        (0..before).try_for_each(|_| f.write_char(fill))?;
        f.write_str(&text)?;
        (before..padding).try_for_each(|_| f.write_char(fill))
    }
}

/// The powers of ten that are written without an exponent.
const PLAIN_EXPONENTS: std::ops::Range<i32> = -4..7;

/// The mantissa, rounded to `digits` significant digits, and the power of ten of a finite number.
fn scientific(value: f64, digits: usize) -> (f64, i32) {
    let text = format!("{value:.*e}", digits - 1);
    let parsed = text.split_once('e').and_then(|(mantissa, power)| mantissa.parse().ok().zip(power.parse().ok()));
    parsed.unwrap_or((value, 0))
}

/// A number to at most `digits` significant digits, without trailing zeros.
fn rounded(value: f64, digits: usize) -> String {
    let (mantissa, power) = scientific(value, digits);
    let text = format!("{mantissa}e{power}");
    match text.parse::<f64>() {
        // Adding zero turns -0 into 0.
        Ok(plain) if PLAIN_EXPONENTS.contains(&power) => (plain + 0.0).to_string(),
        _ => text,
    }
}

/// The bracket notation, with one digit of the error, or two where the first is a 1.
fn with_error(mean: f64, error: f64) -> String {
    let (leading, power) = scientific(error, 2);
    let (bracket, last_place) = if leading < 2.0 { (leading * 10.0, power - 1) } else { (leading, power) };
    let (_, first_place) = scientific(mean.abs().max(error), 2);
    if first_place - last_place > f64::DIGITS as i32 || last_place < f64::MIN_10_EXP {
        return format!("{} ± {error:.0e}", rounded(mean, f64::DIGITS as usize));
    }
    let bracket = bracket.round();
    if !PLAIN_EXPONENTS.contains(&first_place) {
        let decimals = (first_place - last_place) as usize;
        format!("{:.decimals$}({bracket})e{first_place}", mean / 10f64.powi(first_place))
    } else if last_place > 0 {
        let unit = 10f64.powi(last_place);
        format!("{}({})", (mean / unit).round() * unit, bracket * unit)
    } else {
        format!("{mean:.*}({bracket})", -last_place as usize)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::Estimate;

    #[test]
    fn prints_the_error_in_the_last_digits() {
        for (mean, error, text) in [
            (-1.65213, Some(0.0003), "-1.6521(3)"),
            (-1.41021, Some(0.0011), "-1.4102(11)"),
            (0.5, Some(0.00097), "0.5000(10)"),
            (0.0, Some(0.02), "0.00(2)"),
            (1234.5, Some(42.0), "1230(40)"),
            (1.0, Some(3e20), "0(3)e20"),
            (1.2341e-7, Some(5e-10), "1.234(5)e-7"),
            (6.02e23, Some(4e21), "6.02(4)e23"),
            (1.5, Some(2e-30), "1.5 ± 2e-30"),
            (0.1 + 0.2, Some(0.0), "0.3"),
            (-0.0, Some(0.0), "0"),
            (2.5e-40, Some(0.0), "2.5e-40"),
            (-1.23456789, None, "-1.23457(?)"),
            (2.0, Some(f64::INFINITY), "2(?)"),
            (f64::NAN, None, "NaN"),
        ] {
            assert_eq!(Estimate { mean, error, tau: None }.to_string(), text);
        }
    }

    #[test]
    fn pads_like_a_number() {
        let x = Estimate { mean: 1.5, error: Some(0.3), tau: None };
        assert_eq!(format!("{x:8}|{x:<8}|{x:*^8}|{x:2.1}"), "  1.5(3)|1.5(3)  |*1.5(3)*|1.5(3)");
    }

    proptest! {
        #[test]
        fn any_value_prints_briefly(mean in prop::num::f64::ANY, error in prop::option::of(prop::num::f64::ANY)) {
            let text = Estimate { mean, error, tau: None }.to_string();
            prop_assert!(text.len() <= 36, "{text}");
        }
    }
}
