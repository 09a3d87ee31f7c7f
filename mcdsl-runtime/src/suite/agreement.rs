//! The hardware must not show in the results.

use super::{assert_close, cases, models};
use crate::verify::is_reproducible;
use crate::{Backend, Builder, Point, Simd, Simulation, Update};

fn outcome(builder: &Builder) -> (u64, Vec<Point>) {
    let mut simulation = builder.build().unwrap();
    simulation.sweep(1).unwrap();
    let points = simulation.measure_all(2).unwrap();
    (simulation.state_hash().unwrap(), points)
}

/// Continuous models are left to a vector instruction set, if there is one, which fuses multiply-adds as a GPU does.
pub fn runs_equal_those_of_one_portable_thread(backend: Backend) {
    let large =
        [models::Ising::default().into(), models::PreciseXy::default().into(), models::Kagome::default().into()];
    let large = large.into_iter().zip([[1030, 517], [150, 67], [90, 70]]);
    let large =
        large.map(|(model, size): (crate::AnyModel, _)| Simulation::builder(model).size(size).beta(0.4).seed(5));
    for (index, builder) in cases(backend, 5).into_iter().chain(large).enumerate() {
        let heat_bath = builder.clone().update(Update::HeatBath);
        let builder = if index % 2 == 1 && heat_bath.explain().is_ok() { heat_bath } else { builder };
        let simd = if is_reproducible(&builder) { Simd::Portable } else { Simd::Auto };
        let (hash, points) = outcome(&builder.clone().backend(Backend::Cpu).simd(simd).threads(1));
        let vectors = [Simd::Avx2, Simd::Avx512].into_iter().filter(|simd| simd.is_available());
        for simd in vectors.filter(|_| backend == Backend::Cpu).chain([simd]) {
            let (found_hash, found) = outcome(&builder.clone().backend(backend).simd(simd).threads(3));
            assert_eq!(found_hash, hash, "{simd} for {builder:?}");
            for (found, wanted) in found.iter().zip(&points) {
                assert_close(found.energy.mean, wanted.energy.mean, &builder);
                assert_close(found.magnetization.mean, wanted.magnetization.mean, &builder);
            }
        }
    }
}
