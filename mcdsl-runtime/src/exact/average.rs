//! The mean of exact results over disorder samples.

use super::ensemble::{Ensemble, Thermal};
use crate::analysis::{Estimate, Moments, Point, exact_point};
use crate::system::System;

/// The results at the β with this index, from the ensemble of each sample.
pub(super) fn point(system: &System, ensembles: &[Ensemble], index: usize) -> Point {
    let (sites, names) = (system.geometry.sites() as f64, system.model.description.observable_names());
    let samples: Vec<Thermal> = ensembles.iter().map(|ensemble| ensemble.thermal(index, sites)).collect();
    let points: Vec<Point> = samples.iter().map(|sample| of_sample(sample, sites, &names)).collect();
    let mut point = points[0].clone();
    if points.len() > 1 {
        let over = |value: &dyn Fn(&Point) -> Estimate| average(points.iter().map(|point| value(point).mean));
        point.energy = over(&|point| point.energy);
        point.specific_heat = over(&|point| point.specific_heat);
        point.magnetization = over(&|point| point.magnetization);
        point.susceptibility = over(&|point| point.susceptibility);
        point.binder = binder(samples.iter().map(|sample| &sample.moments));
        for (place, (_, value)) in point.observables.iter_mut().enumerate() {
            *value = over(&|point| point.observables[place].1);
        }
    }
    point
}

fn of_sample(&Thermal { beta, ref moments, log_z }: &Thermal, sites: f64, names: &[&str]) -> Point {
    let mut point = exact_point(beta, sites, names, moments);
    point.observables.push(("log_z".to_owned(), Estimate::exact(log_z)));
    point
}

/// `1 - [<m⁴>] / (3 [<m²>]²)`, with the error propagated to first order.
fn binder<'a>(samples: impl Iterator<Item = &'a Moments> + Clone) -> Estimate {
    let (m2, m4) = (average(samples.clone().map(Moments::m2)).mean, average(samples.clone().map(|x| x.m4)).mean);
    let linear = average(samples.map(|x| (x.m4 - 2.0 * m4 * x.m2() / m2) / (3.0 * m2 * m2)));
    Estimate { mean: 1.0 - m4 / (3.0 * m2 * m2), ..linear }
}

/// The mean and standard error of several independent values.
fn average(values: impl Iterator<Item = f64> + Clone) -> Estimate {
    let count = values.clone().count() as f64;
    let mean = values.clone().map(|value| value / count).sum::<f64>();
    let error = (values.map(|value| (value - mean).powi(2)).sum::<f64>() / (count * (count - 1.0))).sqrt();
    Estimate { mean, error: error.is_finite().then_some(error), tau: None }
}
