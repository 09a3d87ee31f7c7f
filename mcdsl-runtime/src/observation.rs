//! One measurement of one configuration.

use crate::description::Description;
use crate::error::Result;
use crate::schedule::Schedule;

/// The values of one configuration, all per site.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Observation {
    /// The Hamiltonian.
    pub energy: f64,
    /// The components of the order parameter.
    pub order: Vec<f64>,
    /// The model's own observables, in the order in which it lists them.
    pub observables: Vec<f64>,
}

impl Observation {
    /// From the total of each of the model's quantities.
    pub(crate) fn new(description: &Description, totals: &[f64], sites: usize) -> Self {
        let per_site = |totals: &[f64]| totals.iter().map(|total| total / sites as f64).collect();
        let (order, observables) = totals[1..].split_at(description.order_components);
        Self { energy: totals[0] / sites as f64, order: per_site(order), observables: per_site(observables) }
    }

    /// The length of the order parameter, |m|.
    pub fn magnetization(&self) -> f64 {
        length(&self.order)
    }
}

/// The sums of one round, which become the totals of quantities.
#[derive(Clone, Copy)]
pub(crate) struct Round<'a> {
    pub schedule: &'a Schedule,
    pub coefficients: &'a [f64],
    pub sums: &'a [f64],
    /// The sums of each group, which are those of the first observer and perhaps of the second.
    pub per_group: usize,
}

impl Round<'_> {
    /// Fills `totals` with as many of an observer's quantities as it has room for.
    #[inline]
    pub fn totals(self, observer: usize, slot: usize, totals: &mut [f64]) {
        let (observers, per_line) = (&self.schedule.observers, self.schedule.layout.per_line);
        let (group, slot) = (slot >> per_line.trailing_zeros(), slot & (per_line - 1));
        let first = group * self.per_group + observer * observers[0].accumulators.len() * per_line + slot;
        totals.fill(0.0);
        observers[observer].add_totals(self.coefficients, |index| self.sums[first + index * per_line], totals);
    }
}

fn length(vector: &[f64]) -> f64 {
    vector.iter().map(|component| component * component).sum::<f64>().sqrt()
}

/// Appends the row that a recorder takes for these totals: the energy, |m| and the observables, all per site.
pub(crate) fn push_row(description: &Description, totals: &[f64], sites: usize, rows: &mut Vec<f64>) -> Result<()> {
    if let Some(quantity) = totals.iter().position(|total| !total.is_finite()) {
        return Err(description.undefined(quantity));
    }
    let (order, observables) = totals[1..].split_at(description.order_components);
    rows.extend([totals[0], length(order)].iter().chain(observables).map(|total| total / sites as f64));
    Ok(())
}
