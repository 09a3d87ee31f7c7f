//! Packed terms of spins other than Ising's, which are counted through tables of their values.

use super::{Lowering, two_values};
use crate::algebra::{Monomial, Poly, Source, Variable};
use crate::ir::Value;
use crate::plan::boolean::Arguments;
use crate::plan::counter::digits;
use crate::plan::instances::Frame;
use crate::plan::show;
use std::collections::BTreeMap;

/// Binary digits that a term may depend on if it has to be tabulated.
const MOST_TABLE_DIGITS: usize = 10;
/// Rows of all the tables of one kernel.
const MOST_TABLE_ROWS: usize = 1 << 16;
/// Values in a table are counted in a common unit if they span at most this many.
const MOST_UNITS: u32 = 64;

impl Lowering<'_> {
    /// Adds any polynomial, through its table of values, once for each given state of the own spin and its sign.
    pub(super) fn add_tabulated(
        &mut self,
        frame: &Frame,
        poly: &Poly,
        states: &[(&[Value], f64)],
    ) -> Result<(), String> {
        // The components of one spin are one argument of the table.
        let argument = |variable: &Variable| match variable.source {
            Source::Spin(_) => Variable { source: Source::Spin(0), ..*variable },
            _ => *variable,
        };
        let mut variables: Vec<Variable> = poly.variables().iter().map(argument).collect();
        variables.sort_by_key(|variable| (variable.site != self.own, *variable));
        variables.dedup();
        let mut values = None;
        for &(own, sign) in states {
            let arguments = self.arguments(&variables, own)?;
            let value = |numbers: &[usize], variable: &Variable| {
                let number = variables.iter().position(|known| *known == argument(variable)).map_or(0, |k| numbers[k]);
                Poly::number(match variable.source {
                    Source::Spin(component) => self.model.spin.value(number, component),
                    _ => two_values(self.model, variable)[number],
                })
            };
            let row = |row: &Option<Vec<usize>>| {
                row.as_ref().map(|numbers| poly.substitute(&|variable| value(numbers, variable)))
            };
            let values: &Vec<Option<Poly>> = values.get_or_insert_with(|| arguments.rows.iter().map(row).collect());
            if !values.iter().flatten().all(Poly::is_finite) {
                return Err("a term is infinite or undefined for some spins".to_owned());
            }
            let tables = by_parameters(values, sign);
            self.table_rows += values.len() * tables.len().saturating_sub(1);
            if self.table_rows > MOST_TABLE_ROWS {
                return Err("a term takes too many values that depend on the parameters".to_owned());
            }
            for (parameters, table) in tables {
                self.add_table(frame, poly, &arguments, &Poly::term(parameters, 1.0), &table);
            }
        }
        Ok(())
    }

    fn arguments(&mut self, variables: &[Variable], own: &[Value]) -> Result<Arguments, String> {
        let number = |variable: &Variable| match variable.source {
            Source::Spin(_) if variable.site == self.own => (own.to_vec(), self.states),
            Source::Spin(_) => (self.label(variable.site), self.states),
            Source::Quenched(plane) => (vec![self.disorder(plane, variable)], 2),
            Source::Stagger => {
                let zero = self.ir.bit(false);
                (vec![self.slots.stagger(&mut self.ir, vec![variable.site], zero)], 2)
            }
        };
        let numbers: Vec<(Vec<Value>, usize)> = variables.iter().map(number).collect();
        let places: usize = numbers.iter().map(|(digits, _)| digits.len()).sum();
        self.table_rows += 1 << places.min(MOST_TABLE_DIGITS);
        if places > MOST_TABLE_DIGITS || self.table_rows > MOST_TABLE_ROWS {
            return Err("the spins of a term have too many states together".to_owned());
        }
        Ok(Arguments::new(&numbers))
    }

    /// Counts a table in its own unit if it has one, and else each of its values apart.
    fn add_table(
        &mut self,
        frame: &Frame,
        term: &Poly,
        arguments: &Arguments,
        parameters: &Poly,
        table: &[Option<f64>],
    ) {
        let mut levels: Vec<f64> = table.iter().flatten().copied().collect();
        levels.sort_by(f64::total_cmp);
        let (least, span) = (levels[0], levels[levels.len() - 1] - levels[0]);
        let close = |a: f64, b: f64| (a - b).abs() <= 1e-12 * (span + least.abs());
        levels.dedup_by(|a, b| close(*a, *b));
        let steps = |value: f64, unit: f64| ((value - least) / unit).round();
        let fits = |&unit: &f64| levels.iter().all(|&level| close(least + steps(level, unit) * unit, level));
        let counted = |count: &dyn Fn(f64) -> u32| table.iter().map(|value| value.map(count)).collect::<Vec<_>>();
        let parts: Vec<(f64, Vec<Option<u32>>)> = match (1..=MOST_UNITS).map(|units| span / f64::from(units)).find(fits)
        {
            Some(unit) if levels.len() > 1 => vec![(unit, counted(&|value| steps(value, unit) as u32))],
            // Going up the levels one by one makes the old and the new state's tables meet in the same counters.
            _ => levels
                .windows(2)
                .map(|step| (step[1] - step[0], counted(&|value| u32::from(2.0 * value > step[0] + step[1]))))
                .collect(),
        };
        let presence = self.slots.presence(frame);
        let first_unit = parts.first().map_or(1.0, |(unit, _)| *unit);
        self.counter(parameters.scaled(first_unit).without_sign().1).shift(presence, least / first_unit);
        for (unit, counts) in parts {
            let most = counts.iter().flatten().copied().max().unwrap_or(0);
            let mut words = arguments.digits(&mut self.ir, &counts, digits(most));
            for word in &mut words {
                *word = self.slots.present(&mut self.ir, frame, *word);
                self.ir.note(*word, "term", show::poly(self.model, term));
            }
            self.counter(parameters.scaled(unit).without_sign().1).add(&words, most);
        }
    }
}

/// A table of polynomials in the parameters, as one table of numbers for each product of them.
fn by_parameters(values: &[Option<Poly>], sign: f64) -> BTreeMap<Monomial, Vec<Option<f64>>> {
    let mut tables = BTreeMap::new();
    for (row, value) in values.iter().enumerate() {
        for (monomial, factor) in value.iter().flat_map(Poly::terms) {
            let zeros = || values.iter().map(|value| value.as_ref().map(|_| 0.0)).collect::<Vec<_>>();
            tables.entry(monomial.clone()).or_insert_with(zeros)[row] = Some(sign * factor);
        }
    }
    tables
}
