//! Shells, colourings and disorder against known geometry.

use super::{assert_one_error, checked};
use crate::model::expr::Form;
use crate::model::lattice::{Lattice, Site};

fn lattice(text: &str) -> Lattice {
    checked(&format!("spin: ising, lattice: {text}, hamiltonian: sum(sites, |i| s[i])")).lattice
}

/// Each shell is the number of neighbours of every site, and the square of their distance.
#[track_caller]
fn assert_shells(text: &str, tolerance: f64, shells: &[(usize, f64)]) {
    let lattice = lattice(text);
    for (n, &(neighbours, squared)) in (1..).zip(shells) {
        let bonds = lattice.shell(n).unwrap();
        for basis in 0..lattice.basis.len() {
            let ends = bonds.iter().flatten().filter(|site| site.basis == basis).count();
            assert_eq!(ends, neighbours, "shell {n} of {text}, basis site {basis}");
        }
        for bond in &bonds {
            let found: f64 = lattice.offset(bond[0], bond[1]).iter().map(|x| x * x).sum();
            assert!((found / squared - 1.0).abs() < tolerance, "shell {n} of {text} lies at {found}");
            assert!(!bonds.contains(&vec![bond[1].from(bond[1].cell), bond[0].from(bond[1].cell)]), "{bond:?} twice");
        }
    }
}

const TRIANGULAR: [(usize, f64); 5] = [(6, 1.0), (6, 3.0), (6, 4.0), (12, 7.0), (6, 9.0)];
const HONEYCOMB: [(usize, f64); 5] = [(3, 1.0 / 3.0), (6, 1.0), (3, 4.0 / 3.0), (6, 7.0 / 3.0), (6, 3.0)];
const FCC: [(usize, f64); 5] = [(12, 0.5), (6, 1.0), (24, 1.5), (12, 2.0), (24, 2.5)];

#[test]
fn built_in_lattices_have_the_known_shells() {
    let exact = |text, shells: &[_]| assert_shells(text, 1e-12, shells);
    exact("chain", &[(2, 1.0), (2, 4.0), (2, 9.0)]);
    exact("square", &[(4, 1.0), (4, 2.0), (4, 4.0), (8, 5.0), (4, 8.0)]);
    exact("triangular", &TRIANGULAR);
    exact("honeycomb", &HONEYCOMB);
    exact("kagome", &[(4, 0.25), (4, 0.75), (6, 1.0), (8, 1.75)]);
    exact("cubic", &[(6, 1.0), (12, 2.0), (8, 3.0), (6, 4.0), (24, 5.0), (24, 6.0), (12, 8.0), (30, 9.0)]);
    exact("bcc", &[(8, 0.75), (6, 1.0), (12, 2.0), (24, 2.75), (8, 3.0)]);
    exact("fcc", &FCC);
    exact("diamond", &[(4, 3.0 / 16.0), (12, 0.5), (12, 11.0 / 16.0), (6, 1.0)]);
    exact("pyrochlore", &[(6, 0.125), (12, 0.375), (12, 0.5), (12, 0.625)]);
    exact("hypercubic(4)", &[(8, 1.0), (24, 2.0), (32, 3.0), (24, 4.0)]);
    exact("hypercubic(8)", &[(16, 1.0), (112, 2.0)]);
}

#[test]
fn cells_typed_to_three_digits_keep_their_shells() {
    let typed = |text: &str, shells: &[_]| assert_shells(&format!("cell {{ {text} }}"), 0.01, shells);
    let scaled = |shells: [(usize, f64); 5], by: f64| shells.map(|(count, squared)| (count, by * squared));
    typed("vectors: [[1, 0], [0.5, 0.866]]", &TRIANGULAR);
    typed("vectors: [[1, 0], [7.5, 0.866]]", &TRIANGULAR);
    typed("vectors: [[1, 0], [0.5, 0.866]], basis: [[0, 0], [0.333, 0.333]]", &HONEYCOMB);
    typed("vectors: [[1, 0], [-0.5, 0.866]], basis: [[0.333, 0.667], [0.667, 0.333]]", &HONEYCOMB);
    typed("vectors: [[1.73, 0], [0.866, 1.5]], basis: [[0, 0], [-0.333, 1.667]]", &scaled(HONEYCOMB, 3.0));
    typed(
        "vectors: [[3, 0], [0, 1.732]], basis: [[0, 0], [0.333, 0], [0.5, 0.5], [0.833, 0.5]]",
        &scaled(HONEYCOMB, 3.0),
    );
    typed("vectors: [[1, 0, 0], [0.5, 0.866, 0], [0.5, 0.289, 0.816]]", &scaled(FCC, 2.0));
    typed(
        "vectors: [[1, 0, 0], [0.5, 0.866, 0], [0, 0, 1.633]], basis: [[0, 0, 0], [0.333, 0.333, 0.5]]",
        &[(12, 1.0), (6, 2.0), (2, 8.0 / 3.0), (18, 3.0)],
    );
}

#[test]
fn a_distortion_of_one_percent_splits_a_shell() {
    assert_shells("cell { vectors: [[1, 0], [0, 1.01]] }", 1e-12, &[(2, 1.0), (2, 1.0201), (4, 2.0201)]);
}

#[test]
fn offsets_along_an_axis_have_no_other_component() {
    for text in ["honeycomb", "kagome", "triangular"] {
        let lattice = lattice(text);
        for bond in (1..8).flat_map(|n| lattice.shell(n).unwrap()) {
            assert!(lattice.offset(bond[0], bond[1]).iter().all(|x| *x == 0.0 || x.abs() > 0.01), "{text} {bond:?}");
        }
    }
}

#[test]
fn stagger_parts_nearest_neighbours_where_it_can() {
    for text in ["chain", "square", "honeycomb", "cubic", "bcc", "diamond", "hypercubic(5)"] {
        let lattice = lattice(text);
        let stagger = lattice.stagger().unwrap();
        let odd = |site: Site| {
            let steps: i32 = site.cell.iter().zip(&stagger.axes).map(|(step, &marked)| step * i32::from(marked)).sum();
            stagger.basis[site.basis] != (steps % 2 != 0)
        };
        assert!(!odd(Site::origin(0)), "{text}");
        assert!(lattice.shell(1).unwrap().iter().all(|bond| odd(bond[0]) != odd(bond[1])), "{text}");
    }
    for text in ["triangular", "kagome", "fcc", "pyrochlore"] {
        let keys = format!("spin: ising, lattice: {text}, hamiltonian: sum(nn, |i, j| stagger(i) * stagger(j) * s[i])");
        assert_one_error(&keys, "needs a bipartite lattice");
    }
}

#[test]
fn entries_keep_their_offsets_and_basis_indices() {
    let entry = |lattice: &str, entry: &str| {
        let model = checked(&format!(
            "spin: ising, lattice: {lattice}, stencil: {{ pair: [{entry}] }}, hamiltonian: sum(pair, |i, _| s[i])"
        ));
        model.sets[0].entries[0].iter().map(|&site| model.lattice.show(site)).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(entry("kagome", "[(-1, 2.0)[2], (0, -3,),]"), "(-1, 2)[2] (0, -3)[0]");
    assert_eq!(entry("chain", "[(-1), (2,)]"), "(-1) (2)");
    assert_eq!(entry("chain", "[0, 3]"), "(0) (3)");
}

#[test]
fn disorder_is_found_from_any_set_and_in_either_order() {
    let read = |held: &str, indices: &str| {
        let model = checked(&format!(
            "spin: ising, lattice: square, disorder: {{ J: bimodal({held}, 0.5) }},
            stencil: {{
                face: [[(0, 0), (1, 0), (1, 1), (0, 1)]],
                arrows: [[(0, 0), (1, 0)], [(0, 0), (-1, 0)]],
                cell: [[(2, 2), (3, 2), (2, 3), (3, 3)]],
            }},
            hamiltonian: sum(face, |a, b, c, d| J{indices})"
        ));
        let Form::Disorder(read) = &*model.quantities[0].terms[0].body.form else { panic!("not disorder") };
        let (entry, shift) = read.entries[0];
        (entry, [shift[0], shift[1]])
    };
    assert_eq!(read("nn", "[a][b]"), (0, [0, 0]));
    assert_eq!(read("nn", "[c][d]"), (0, [0, 1]));
    assert_eq!(read("nn", "[c][b]"), (1, [1, 0]));
    assert_eq!(read("sites", "[c]"), (0, [1, 1]));
    assert_eq!(read("arrows", "[a][b]"), (0, [0, 0]));
    assert_eq!(read("arrows", "[b][a]"), (1, [1, 0]));
    assert_eq!(read("cell", "[d][c][b][a]"), (0, [-2, -2]));
}

#[test]
fn each_value_of_disorder_has_a_place_of_its_own() {
    let model = checked(
        "spin: ising, lattice: kagome, disorder: { J: bimodal(nn, 0.5), h: gaussian(sites, 0, 1) },
        hamiltonian: sum(nn, |i, j| J[i][j] * h[i] * coord(j, 1) * s[j])",
    );
    let mut places = std::collections::HashSet::new();
    for (field, disorder) in model.disorder.iter().enumerate() {
        for (index, entry) in model.sets[disorder.set].entries.iter().enumerate() {
            let plane = model.disorder_plane(field, index);
            assert!(places.insert((plane, entry[0].basis)));
            assert_eq!(model.disorder_in(plane).unwrap().name, disorder.name);
        }
    }
    assert!(model.disorder_in(model.coordinate_plane(0)).is_none());
    assert_eq!(model.quenched_planes(), model.coordinate_plane(0) + 2);
}
