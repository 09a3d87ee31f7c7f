//! How the values of options are written.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use super::failure::reason;
use crate::{Boundary, Error, Start};

type Parsed<T> = Result<T, String>;

/// The most numbers that `FROM:TO:COUNT` may stand for.
const LONGEST_RANGE: usize = 100_000;

/// The parser takes a plain `Vec` for an option that is repeated, so lists within one value need another name.
pub type List<T> = Vec<T>;

/// `1000`, `1_000` or `1e3`, read without rounding.
pub fn count<T: TryFrom<u64>>(text: &str) -> Parsed<T> {
    let plain = text.trim().replace('_', "").to_lowercase();
    let (mantissa, exponent) = plain.split_once('e').unwrap_or((&plain, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let digits = format!("{whole}{fraction}");
    let zeros = exponent.parse::<usize>().ok().and_then(|exponent| exponent.checked_sub(fraction.len()));
    let Some(zeros) = zeros.filter(|_| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())) else {
        return Err(format!("`{text}` is not a whole number of at least 0, such as 500, 100_000 or 1e6"));
    };
    let value = format!("{digits}{}", "0".repeat(zeros.min(20))).parse::<u64>();
    value.ok().and_then(|value| value.try_into().ok()).ok_or_else(|| format!("`{text}` is too large"))
}

/// One of the library's named choices.
pub fn choice<T: FromStr<Err = Error>>(text: &str) -> Parsed<T> {
    text.parse().map_err(reason)
}

pub fn seconds(text: &str) -> Parsed<Duration> {
    Duration::try_from_secs_f64(number(text)?).map_err(|_| format!("`{text}` is not a number of seconds of at least 0"))
}

/// Where the first configuration comes from.
#[derive(Clone)]
pub enum Origin {
    Made(Start),
    File(PathBuf),
}

impl std::fmt::Display for Origin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Made(start) => start.fmt(f),
            Self::File(path) => path.display().fmt(f),
        }
    }
}

pub fn origin(text: &str) -> Parsed<Origin> {
    match choice(text) {
        Ok(start) => Ok(Origin::Made(start)),
        Err(_) if text.contains(['.', '/']) => Ok(Origin::File(text.into())),
        Err(why) => Err(format!("{why}, or a file such as `spins.npy`")),
    }
}

pub fn size(text: &str) -> Parsed<List<usize>> {
    text.split('x').map(count).collect::<Parsed<_>>().map_err(|why| format!("{why}; a size is written 64 or 64x32"))
}

pub fn boundaries(text: &str) -> Parsed<List<Boundary>> {
    text.split(',').map(choice).collect()
}

pub fn betas(text: &str) -> Parsed<List<f64>> {
    let betas = numbers(text)?;
    match betas.iter().find(|beta| !(beta.is_finite() && **beta >= 0.0)) {
        Some(beta) => Err(format!("{beta} is not a finite number of at least 0")),
        None => Ok(betas.into_iter().map(f64::abs).collect()),
    }
}

pub fn temperatures(text: &str) -> Parsed<List<f64>> {
    let temperatures = numbers(text)?;
    match temperatures.iter().find(|&&temperature| !(temperature > 0.0 && temperature.recip().is_finite())) {
        Some(_) => Err("a temperature must be above 0, and have a finite inverse".to_owned()),
        None => Ok(temperatures),
    }
}

pub fn parameter(text: &str) -> Parsed<(String, f64)> {
    let (name, value) = named(text, "VALUE")?;
    Ok((name, number(value)?))
}

pub fn named_file(text: &str) -> Parsed<(String, PathBuf)> {
    named(text, "FILE").map(|(name, path)| (name, path.into()))
}

fn named<'a>(text: &'a str, what: &str) -> Parsed<(String, &'a str)> {
    let parts = text.split_once('=').filter(|(name, value)| !name.is_empty() && !value.is_empty());
    parts.map(|(name, value)| (name.trim().to_owned(), value)).ok_or_else(|| format!("write it as NAME={what}"))
}

fn number(text: &str) -> Parsed<f64> {
    match text.trim().parse::<f64>() {
        Ok(number) if !number.is_nan() => Ok(number),
        _ if text.trim().is_empty() => Err("a number is missing".to_owned()),
        _ => Err(format!("`{text}` is not a number")),
    }
}

/// A list of numbers, or one range.
fn numbers(text: &str) -> Parsed<Vec<f64>> {
    match text.split(':').collect::<Vec<_>>()[..] {
        [list] => list.split(',').map(number).collect(),
        [from, to, length] => range(number(from)?, number(to)?, count(length)?),
        _ => Err("a range is written FROM:TO:COUNT".to_owned()),
    }
}

fn range(from: f64, to: f64, count: usize) -> Parsed<Vec<f64>> {
    if !(from.is_finite() && to.is_finite()) {
        return Err("the ends of a range must be finite".to_owned());
    }
    if !(if from == to { 1 } else { 2 }..=LONGEST_RANGE).contains(&count) {
        return Err(format!("a range includes both ends, so its COUNT must be from 2 to {LONGEST_RANGE}"));
    }
    let value = |index: usize| {
        let share = index as f64 / (count - 1) as f64;
        let value = from * (1.0 - share) + to * share;
        // Fifteen digits turn 0.30000000000000004 into the 0.3 that was meant.
        format!("{value:.14e}").parse().unwrap_or(value)
    };
    Ok([from].into_iter().chain((1..count - 1).map(value)).chain([to]).take(count).collect())
}
