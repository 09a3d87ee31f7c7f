//! The measuring kernels against direct sums.

use super::{assert_close, cases, sample_of, some_copies};
use crate::description::Spin;
use crate::{Backend, Observation};

pub fn totals_are_those_of_the_model_as_written(backend: Backend) {
    for builder in cases(backend, 1) {
        let mut simulation = builder.build().unwrap();
        simulation.sweep(1).unwrap();
        let observations = simulation.observe().unwrap();
        for copy in some_copies(&simulation) {
            let mut reference = builder.reference(sample_of(&builder, copy)).unwrap();
            reference.set_configuration(&simulation.configuration(copy).unwrap()).unwrap();
            let values = |this: &Observation| [&[this.energy][..], &this.order, &this.observables].concat();
            for (found, wanted) in values(&observations[copy]).into_iter().zip(values(&reference.observe())) {
                assert_close(found, wanted, &builder);
            }
        }
    }
}

pub fn overlaps_are_those_of_the_configurations(backend: Backend) {
    for builder in cases(backend, 2).into_iter().filter(|builder| builder.model.disorder_names().count() > 0) {
        let builder = builder.replicas(3);
        let mut simulation = builder.build().unwrap();
        simulation.measure_all(1).unwrap();
        let (spin, copy) = (builder.model.description.spin, simulation.copies() - 3);
        let [a, b] = [copy, copy + 1].map(|copy| simulation.configuration(copy).unwrap());
        let product = |a: &[f64], i: usize, b: &[f64], j: usize| match (spin, spin.components()) {
            (Spin::Potts(q), _) => (q as f64 * f64::from(a[i] == b[j]) - 1.0) / (q - 1) as f64,
            (_, n) => (0..n).map(|k| a[n * i + k] * b[n * j + k]).sum(),
        };
        let overlap = (0..simulation.sites()).map(|i| product(&a, i, &b, i)).sum::<f64>() / simulation.sites() as f64;
        // Each of these models has a `J` on the nearest-neighbour bonds.
        let bonds: Vec<Vec<usize>> = simulation.disorder_sites("J").unwrap().flatten().collect();
        let links = bonds.iter().map(|bond| product(&a, bond[0], &a, bond[1]) * product(&b, bond[0], &b, bond[1]));
        let link_overlap = links.sum::<f64>() / bonds.len().max(1) as f64;

        let point = simulation.sample_points().pop().unwrap().pop().unwrap();
        assert_close(point.get("overlap_squared").unwrap().mean, overlap * overlap, &builder);
        assert_close(point.get("link_overlap").unwrap().mean, link_overlap, &builder);
    }
}
