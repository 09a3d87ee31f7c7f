//! Where two curves with error bars cross. `docs/finite-size-scaling.md` describes the method.

use std::ops::RangeInclusive;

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
        let window = widened(&differences, low, high);
        let gap = Fit::new(&differences, window.clone());
        let halve = |[left, right]: [f64; 2], _| {
            let middle = (left + right) / 2.0;
            if gap.at(middle) * differences[low].y > 0.0 { [middle, right] } else { [left, middle] }
        };
        let [at, _] = (0..60).fold([differences[low].x, differences[high].x], halve);
        let steepness = gap.slope(at).abs();
        let error = gap.error(at) / steepness;

        let [a, b] = [&first, &second].map(|curve| Fit::new(curve, window.clone()));
        let value_error = (b.slope(at) * a.error(at)).hypot(a.slope(at) * b.error(at)) / steepness;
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

/// Two knots gain a third, if there is one, on the side where the curves are closer.
fn widened(differences: &[Knot], low: usize, high: usize) -> RangeInclusive<usize> {
    let is_low_closer = differences[low].y.abs() < differences[high].y.abs();
    match (low > 0, high + 1 < differences.len()) {
        _ if high > low + 1 => low..=high,
        (true, has_higher) if is_low_closer || !has_higher => low - 1..=high,
        (_, true) => low..=high + 1,
        _ => low..=high,
    }
}

/// A least-squares parabola through some knots, which all count alike, or a line if they are two.
struct Fit<'a> {
    knots: &'a [Knot],
    /// The coefficient of the first power that it lacks, with half as much again for the higher ones.
    doubt: f64,
}

impl<'a> Fit<'a> {
    fn new(curve: &'a [Knot], window: RangeInclusive<usize>) -> Self {
        let (low, high) = (*window.start(), *window.end());
        let mut nodes = vec![curve[low], curve[low.midpoint(high)], curve[high]];
        nodes.dedup_by_key(|knot| knot.x);
        // Knots far out keep noise from passing for a shape. Without any, each power counts as much as the last.
        let reach = (high - low).div_ceil(2);
        let beyond = [low.checked_sub(reach), Some(high + reach)].into_iter().flatten();
        let seen = beyond.filter_map(|index| Some(divided_difference(&[&nodes[..], &[*curve.get(index)?]].concat())));
        let guess = divided_difference(&nodes).abs() / (curve[high].x - curve[low].x);
        Self { knots: &curve[window], doubt: 1.5 * seen.map(f64::abs).fold(guess, f64::max) }
    }

    fn degree(&self) -> usize {
        self.knots.len().min(3) - 1
    }

    /// The share of each knot in the value at `x`, from polynomials that are orthogonal over the knots.
    fn weights(&self, x: f64) -> Vec<f64> {
        let (count, first) = (self.knots.len(), self.knots[0].x);
        let places: Vec<f64> = self.knots.iter().map(|knot| knot.x).chain([x]).map(|x| x - first).collect();
        let dot = |a: &[f64], b: &[f64]| a[..count].iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let mut bases: Vec<Vec<f64>> = Vec::new();
        for power in 0..=self.degree() as i32 {
            let mut values: Vec<f64> = places.iter().map(|place| place.powi(power)).collect();
            for basis in &bases {
                let share = dot(&values, basis);
                values.iter_mut().zip(basis).for_each(|(value, part)| *value -= share * part);
            }
            let length = dot(&values, &values).sqrt();
            bases.push(values.iter().map(|value| value / length).collect());
        }
        (0..count).map(|knot| bases.iter().map(|basis| basis[knot] * basis[count]).sum()).collect()
    }

    fn sum(&self, x: f64, term: impl Fn(f64, &Knot) -> f64) -> f64 {
        self.weights(x).into_iter().zip(self.knots).map(|(weight, knot)| term(weight, knot)).sum()
    }

    fn at(&self, x: f64) -> f64 {
        self.sum(x, |weight, knot| weight * knot.y)
    }

    /// A central difference is exact for a parabola.
    fn slope(&self, x: f64) -> f64 {
        let step = self.knots[1].x - self.knots[0].x;
        (self.at(x + step) - self.at(x - step)) / (2.0 * step)
    }

    /// The errors of the knots add up as if they were fully correlated, as those of reweighted points nearly are.
    fn error(&self, x: f64) -> f64 {
        let missed = self.sum(x, |weight, knot| weight * (knot.x - x).powi(self.degree() as i32 + 1));
        self.sum(x, |weight, knot| weight.abs() * knot.error).hypot(self.doubt * missed)
    }
}

/// The highest coefficient of the polynomial through these knots.
fn divided_difference(knots: &[Knot]) -> f64 {
    let distances = |x: f64| knots.iter().filter(|other| other.x != x).map(|other| x - other.x).product::<f64>();
    knots.iter().map(|knot| knot.y / distances(knot.x)).sum()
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
    fn a_few_points_on_bent_curves_give_the_crossing_within_its_error() {
        let mut rng = StdRng::seed_from_u64(3);
        for case in 0..2000 {
            let (count, first, step) = (2 + case % 4, rng.random_range(0.05..0.95), rng.random_range(0.1..0.6));
            let before = rng.random_range(0..count - 1);
            let places = (0..count).map(|index| (f64::from(index - before) - first) * step);
            let value = |mean: f64| Estimate { mean, error: Some(2e-3), tau: None };
            let [a, b] =
                [0.5, 1.0].map(|rate: f64| places.clone().map(|x| (x, value(-(-rate * x).exp()))).collect::<Vec<_>>());
            let Some(Crossing { at, value }) = Crossing::of(&a, &b) else { continue };
            assert!(at.mean.abs() < 2.0 * at.error.unwrap(), "{at} from {a:?}");
            assert!((value.mean + 1.0).abs() < 2.0 * value.error.unwrap(), "{value} from {a:?}");
        }
        // Binder cumulants of the Ising model at L = 32 and 64, which agree at the middle point.
        let curve = |means: [f64; 3]| {
            let value = |mean: f64| Estimate { mean, error: Some(2e-4), tau: None };
            [0.437, 0.440_686_8, 0.444].into_iter().zip(means.map(value)).collect::<Vec<_>>()
        };
        let at = Crossing::of(&curve([0.5866, 0.6106, 0.6269]), &curve([0.5546, 0.6109, 0.6379])).unwrap().at;
        assert!((at.mean - 0.440_686_8).abs() < 1e-4 && at.error.unwrap() < 1e-4, "{at}");
    }

    #[test]
    fn curves_that_agree_or_stay_apart_do_not_cross() {
        let mut rng = StdRng::seed_from_u64(2);
        let [a, b] = [5.0, 12.0].map(|steepness| curve(steepness, 9, 0.0, &mut rng));
        assert_eq!([Crossing::of(&a, &a), Crossing::of(&a[5..], &b), Crossing::of(&[], &b)], [None; 3]);
    }
}
