//! Any function of signs is a polynomial in them. The Walsh transform of its table of values gives the coefficients.

use super::poly::{Atom, Monomial, Poly, Variable};
use std::collections::BTreeSet;

/// The table has two to this many rows at most.
const MOST_SIGNS: usize = 8;
/// Its rows times the factors of the whole polynomial, which bounds the work of filling it.
const MOST_WORK: usize = 1 << 15;
/// Its rows times the different functions of the parameters in it, which bounds the monomials of the result.
const MOST_CELLS: usize = 512;

/// Rewrites function calls on variables that are +1 or -1 as sums of plain products, where the table is small enough.
pub fn linearise_signs(poly: &Poly) -> Poly {
    let (mut sum, size) = (Poly::default(), poly.size());
    for (monomial, factor) in poly.terms() {
        let (calls, rest) = monomial.partition(|atom| {
            let variables = atom.variables();
            matches!(atom, Atom::Call(..)) && !variables.is_empty() && variables.iter().all(|variable| variable.is_sign)
        });
        let signs: Vec<Variable> = calls.variables().into_iter().collect();
        let calls = Poly::term(calls, 1.0);
        let is_small = (1..=MOST_SIGNS).contains(&signs.len()) && size << signs.len() <= MOST_WORK;
        let linear = is_small.then(|| transform(&calls, &signs)).flatten().unwrap_or(calls);
        sum.add(&linear.times(&Poly::term(rest, 1.0)), factor);
    }
    sum
}

fn transform(function: &Poly, signs: &[Variable]) -> Option<Poly> {
    let is_set = |row: usize, variable: &Variable| signs.binary_search(variable).is_ok_and(|bit| row >> bit & 1 == 1);
    let value = |row| function.substitute(&|variable| Poly::number(if is_set(row, variable) { -1.0 } else { 1.0 }));
    let mut table: Vec<Poly> = (0..1 << signs.len()).map(value).collect();
    let columns: BTreeSet<&Monomial> = table.iter().flat_map(Poly::terms).map(|(monomial, _)| monomial).collect();
    if table.len() * columns.len() > MOST_CELLS {
        return None;
    }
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
    Some(sum)
}
