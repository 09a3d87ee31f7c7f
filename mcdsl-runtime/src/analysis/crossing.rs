//! Where two curves with error bars cross. `docs/finite-size-scaling.md` describes the method.

use serde::{Deserialize, Serialize};

use super::Estimate;

/// Curves are apart where they differ by more than this many errors.
const APART: f64 = 2.0;
/// No point counts for more than this many errors in the choice among several crossings.
const LOUDEST: f64 = 4.0;
/// Exact values still have rounding errors.
const LEAST_ERROR: f64 = 1e-12;

/// The point where two curves cross, such as the Binder cumulants of two sizes against β.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Crossing {
    /// The abscissa. Its error allows for the statistical errors and for the spacing of the points.
    pub at: Estimate,
    /// The value of both curves there.
    pub value: Estimate,
}

/// A value and its error at an abscissa.
#[derive(Clone, Copy)]
struct Knot {
    x: f64,
    y: f64,
    error: f64,
}

impl Crossing {
    /// From two independent curves, at the abscissae where both have a value with an error.
    ///
    /// It is `None` unless each curve is clearly above the other somewhere. Of several crossings it gives the one that
    /// most points agree with.
    pub fn of(first: &[(f64, Estimate)], second: &[(f64, Estimate)]) -> Option<Self> {
        let [first, second] = [(first, second), (second, first)].map(|(curve, other)| knots(curve, other));
        let difference = |(a, b): (&Knot, &Knot)| Knot { x: a.x, y: a.y - b.y, error: a.error.hypot(b.error) };
        let differences: Vec<Knot> = first.iter().zip(&second).map(difference).collect();
        let (low, high) = brackets(&differences)?;
        let line = Line::through(&differences, low, high);
        let nearer = |x: f64, _| (x - line.at(x) / line.slope).clamp(differences[low].x, differences[high].x);
        let at = (0..4).fold(line.x, nearer);
        let error = line.error(at) / line.slope.abs();

        let [a, b] = [&first, &second].map(|curve| Line::through(curve, low, high));
        let value_error = (b.slope * a.error(at)).hypot(a.slope * b.error(at)) / line.slope.abs();
        let estimate = |mean: f64, error: f64| Estimate { mean, error: Some(error), tau: None };
        let value = estimate((a.at(at) + b.at(at)) / 2.0, value_error);
        (at + error + value_error).is_finite().then_some(Self { at: estimate(at, error), value })
    }
}

/// Those that the other curve has too, in rising order.
fn knots(curve: &[(f64, Estimate)], other: &[(f64, Estimate)]) -> Vec<Knot> {
    let usable = |curve: &[(f64, Estimate)]| {
        let knot =
            |&(x, value): &(f64, Estimate)| Some(Knot { x, y: value.mean, error: value.error?.max(LEAST_ERROR) });
        let mut knots: Vec<Knot> = curve.iter().filter_map(knot).collect();
        knots.retain(|knot| (knot.x + knot.y + knot.error).is_finite());
        knots.sort_by(|a, b| a.x.total_cmp(&b.x));
        knots.dedup_by_key(|knot| knot.x);
        knots
    };
    let (mut knots, others) = (usable(curve), usable(other));
    knots.retain(|knot| others.binary_search_by(|other| other.x.total_cmp(&knot.x)).is_ok());
    knots
}

/// The nearest points on either side of the crossing at which the curves are apart.
fn brackets(differences: &[Knot]) -> Option<(usize, usize)> {
    let votes: Vec<f64> = differences.iter().map(|knot| (knot.y / knot.error).clamp(-LOUDEST, LOUDEST)).collect();
    let apart: Vec<usize> = (0..votes.len()).filter(|&index| votes[index].abs() > APART).collect();
    let support = |&(low, high): &(usize, usize)| {
        votes[low].signum() * (votes[..=low].iter().sum::<f64>() - votes[high..].iter().sum::<f64>())
    };
    let pairs = apart.windows(2).map(|pair| (pair[0], pair[1]));
    pairs.filter(|&(low, high)| votes[low] * votes[high] < 0.0).max_by(|a, b| support(a).total_cmp(&support(b)))
}

/// A least-squares line through some knots, which all count alike.
struct Line<'a> {
    knots: &'a [Knot],
    /// The centre of the knots.
    x: f64,
    y: f64,
    /// The sum of the squared distances from `x`.
    spread: f64,
    slope: f64,
    /// Half the second derivative, from knots beyond those of the line if there are any, and the doubt about it.
    bend: f64,
    doubt: f64,
}

impl<'a> Line<'a> {
    fn through(curve: &'a [Knot], low: usize, high: usize) -> Self {
        let knots = &curve[low..=high];
        let sum = |term: &dyn Fn(&Knot) -> f64| knots.iter().map(term).sum::<f64>();
        let (x, y) = (sum(&|knot| knot.x) / knots.len() as f64, sum(&|knot| knot.y) / knots.len() as f64);
        let spread = sum(&|knot| (knot.x - x).powi(2));
        let (a, b, slope) = (curve[low], curve[high], |a: Knot, b: Knot| (b.y - a.y) / (b.x - a.x));
        // A knot as far out as the line is long, so that noise does not pass for a bend.
        let beyond = [low.checked_sub(high - low), Some(2 * high - low)].into_iter().flatten();
        let bends = beyond.filter_map(|index| curve.get(index)).map(|&c| (slope(b, c) - slope(a, b)) / (c.x - a.x));
        let bends: Vec<f64> = bends.collect();
        let bend = bends.iter().sum::<f64>() / bends.len().max(1) as f64;
        let doubt = if let [left, right] = bends[..] { left.abs().max(right.abs()) / 2.0 } else { bend.abs() };
        Self { knots, x, y, spread, slope: sum(&|knot| (knot.x - x) * (knot.y - y)) / spread, bend, doubt }
    }

    /// With the correction for the bend.
    fn at(&self, x: f64) -> f64 {
        self.y + self.slope * (x - self.x) - self.bend * self.missed(x)
    }

    fn weight(&self, knot: &Knot, x: f64) -> f64 {
        1.0 / self.knots.len() as f64 + (x - self.x) * (knot.x - self.x) / self.spread
    }

    /// How far the line lies above a parabola with a bend of 1.
    fn missed(&self, x: f64) -> f64 {
        self.knots.iter().map(|knot| self.weight(knot, x) * (knot.x - x).powi(2)).sum()
    }

    /// The errors of the knots add up as if they were fully correlated, as those of reweighted points nearly are.
    fn error(&self, x: f64) -> f64 {
        let noise: f64 = self.knots.iter().map(|knot| self.weight(knot, x).abs() * knot.error).sum();
        noise.hypot(self.doubt * self.missed(x))
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    /// Curves of any steepness cross at (0.43, 0.6).
    fn curve(steepness: f64, points: u32, error: f64, rng: &mut StdRng) -> Vec<(f64, Estimate)> {
        let mut point = |x: f64| {
            let noise: f64 = (0..12).map(|_| rng.random::<f64>() - 0.5).sum();
            (
                x,
                Estimate {
                    mean: 0.6 + 0.1 * (steepness * (x - 0.43)).tanh() + error * noise,
                    error: Some(error),
                    tau: None,
                },
            )
        };
        (0..points).map(|index| point(0.3 + 0.3 * f64::from(index) / f64::from(points - 1))).collect()
    }

    #[test]
    fn the_errors_cover_the_true_crossing_without_being_idle() {
        let mut rng = StdRng::seed_from_u64(1);
        for (points, error) in [(5, 0.0), (7, 1e-3), (41, 1e-3), (41, 4e-3)] {
            let mut squares = [0.0; 2];
            for _ in 0..200 {
                let [a, b] = [5.0, 12.0].map(|steepness| curve(steepness, points, error, &mut rng));
                let Crossing { at, value } = Crossing::of(&a, &b).unwrap();
                squares[0] += ((at.mean - 0.43) / at.error.unwrap()).powi(2) / 200.0;
                squares[1] += ((value.mean - 0.6) / value.error.unwrap()).powi(2) / 200.0;
            }
            assert!(squares.iter().all(|square| (0.03..1.3).contains(square)), "{points} {error}: {squares:?}");
        }
    }

    #[test]
    fn curves_that_agree_or_stay_apart_do_not_cross() {
        let mut rng = StdRng::seed_from_u64(2);
        let [a, b] = [5.0, 12.0].map(|steepness| curve(steepness, 9, 0.0, &mut rng));
        assert_eq!([Crossing::of(&a, &a), Crossing::of(&a[5..], &b), Crossing::of(&[], &b)], [None; 3]);
    }
}
