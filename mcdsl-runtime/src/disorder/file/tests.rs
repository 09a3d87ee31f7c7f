use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::description::{Distribution, Lattice, Site};
use crate::options::{Boundary, Generator};
use crate::random::Philox;

static SQUARE: Lattice =
    Lattice { name: "square", vectors: &[&[1.0, 0.0], &[0.0, 1.0]], basis: &[&[0.0, 0.0]], stagger: None };

const fn at(cell: &'static [i32]) -> Site {
    Site { cell, basis: 0 }
}

static SETS: [&[&[Site]]; 5] = [
    &[&[at(&[0, 0])]],
    &[&[at(&[0, 0]), at(&[1, 0])], &[at(&[0, 0]), at(&[0, 1])]],
    &[&[at(&[0, 0]), at(&[1, 1])], &[at(&[0, 0]), at(&[1, -1])]],
    // Between open boundaries this touches neither the first site nor the last.
    &[&[at(&[1, 0]), at(&[0, 1])]],
    &[&[at(&[0, 0]), at(&[1, 0]), at(&[1, 1]), at(&[0, 1])]],
];

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn what_is_written_reads_back_exactly(
        entries in prop::sample::select(&SETS[..]),
        size in prop::collection::vec(2..5_usize, 2),
        boundaries in prop::collection::vec(prop::sample::select(&[Boundary::Periodic, Boundary::Open][..]), 2),
        values in prop::collection::vec(prop::num::f64::ANY.prop_filter("finite", |x| x.is_finite()), 32),
    ) {
        let (distribution, philox) = (Distribution::Gaussian, Philox::new(Generator::Philox10, 0));
        let field = Field { name: "J", entries, distribution, arguments: Vec::new(), given: None, replaced: Default::default(), index: 0, philox };
        let geometry = Geometry { lattice: &SQUARE, size, boundaries };
        let values = field.checked(&geometry, &values[..field.count(&geometry)]).unwrap();
        let mut file = tempfile::NamedTempFile::new().unwrap();
        write(&field, &geometry, &values, &mut file).unwrap();
        let bits = |values: Vec<f64>| values.into_iter().map(f64::to_bits).collect::<Vec<_>>();
        prop_assert_eq!(read(&field, &geometry, file.path(), None).map(bits), Ok(bits(values)));
    }
}
