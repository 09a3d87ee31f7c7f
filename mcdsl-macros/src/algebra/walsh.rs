//! Any function of signs is a polynomial in them. The Walsh transform of its table of values gives the coefficients.

use super::poly::{Atom, Monomial, Poly, Variable};

/// The table has two to this many rows at most.
const MOST_SIGNS: usize = 10;

/// Rewrites function calls on variables that are +1 or -1 as sums of plain products, where the table is small enough.
pub fn linearise_signs(poly: &Poly) -> Poly {
    let mut sum = Poly::default();
    for (monomial, factor) in poly.terms() {
        let (calls, rest) = monomial.partition(|atom| {
            let variables = atom.variables();
            matches!(atom, Atom::Call(..)) && !variables.is_empty() && variables.iter().all(|variable| variable.is_sign)
        });
        let signs: Vec<Variable> = calls.variables().into_iter().collect();
        let calls = Poly::term(calls, 1.0);
        let linear = if signs.len() <= MOST_SIGNS { transform(&calls, &signs) } else { calls };
        sum.add(&linear.times(&Poly::term(rest, 1.0)), factor);
    }
    sum
}

fn transform(function: &Poly, signs: &[Variable]) -> Poly {
    let is_set = |row: usize, variable: &Variable| signs.binary_search(variable).is_ok_and(|bit| row >> bit & 1 == 1);
    let value = |row| function.substitute(&|variable| Poly::number(if is_set(row, variable) { -1.0 } else { 1.0 }));
    let mut table: Vec<Poly> = (0..1 << signs.len()).map(value).collect();
    for step in (0..signs.len()).map(|bit| 1 << bit) {
        for low in (0..table.len()).filter(|row| row & step == 0) {
            let half = table[low].scaled(0.5);
            (table[low], table[low + step]) = (half.plus(&table[low + step], 0.5), half.plus(&table[low + step], -0.5));
        }
    }
    let mut sum = Poly::default();
    for (row, coefficient) in table.iter().enumerate() {
        let product = signs.iter().filter(|sign| is_set(row, sign)).map(|&sign| (Atom::Variable(sign), 1));
        sum.add(&coefficient.times(&Poly::term(Monomial(product.collect()), 1.0)), 1.0);
    }
    sum
}
