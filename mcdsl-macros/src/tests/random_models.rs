//! Well-typed models, drawn at random. Every term is finite for all spins.

use proptest::prelude::*;
use proptest::sample::select;

/// Each kind of spin with its number of components.
pub const SPINS: [(&str, usize); 11] = [
    ("ising", 1),
    ("values(-1, 0, 1)", 1),
    ("values(0.3, -1.5)", 1),
    ("potts(2)", 1),
    ("potts(5)", 1),
    ("clock(2)", 2),
    ("clock(6)", 2),
    ("xy", 2),
    ("heisenberg", 3),
    ("heisenberg, precision: f64", 3),
    ("vector(5)", 5),
];

/// With whether it is bipartite.
const LATTICES: [(&str, bool); 6] = [
    ("chain", true),
    ("square", true),
    ("honeycomb", true),
    ("kagome", false),
    ("bcc", true),
    ("cell { vectors: [[1, 0], [0.5, 0.866]] }", false),
];

fn filled(template: &str, parts: &[String]) -> String {
    parts.iter().fold(template.to_owned(), |text, part| text.replacen('#', &format!("({part})"), 1))
}

/// A number in the sites `i` and `j` of a nearest-neighbour bond.
fn term(components: usize, bipartite: bool) -> impl Strategy<Value = String> {
    let mut leaves = vec!["2", "0.3", "0", "PI", "a", "b", "J[j][i]", "h[j]", "basis(j)", "offset(i, j).x"];
    leaves.extend(["dot(s[i], s[j])", "dot(s[j], s[j] - s[i])", "delta(s[i], s[j])"]);
    leaves.push(if bipartite { "stagger(i)" } else { "coord(j, 0)" });
    leaves.extend(match components {
        1 => ["s[i]", "s[j]", "s[i] * s[j]", "delta(s[j], 1)"],
        2 => ["s[i].x", "s[j].y", "cross(s[i], s[j])", "(a * s[i] + s[j] / 2)[1]"],
        3 => ["s[i].z", "s[j].x", "cross(s[i], s[j]).y", "dot(offset(i, j), s[j])"],
        _ => ["s[i][4]", "s[j].z", "s[j][0]", "dot(offset(j, i), s[i])"],
    });
    let forms = vec![
        "# + #",
        "# - #",
        "# * #",
        "# * #",
        "-#",
        "# / (1 + abs(#))",
        "powi(#, 2)",
        "#.powi(3)",
        "powi(2 + cos(#), -2)",
        "sqrt(1 + #.abs())",
        "ln(2 + sin(#))",
        "exp(-abs(#))",
    ];
    select(leaves).prop_map(str::to_owned).prop_recursive(4, 12, 2, move |inner| {
        (select(forms.clone()), [inner.clone(), inner]).prop_map(|(form, parts)| filled(form, &parts))
    })
}

/// The keys of a model of one of the [`SPINS`].
pub fn model((spin, components): (&'static str, usize)) -> impl Strategy<Value = String> {
    let distribution = || {
        select(&["bimodal(#, b)", "bernoulli(#, 0.3)", "bimodal(#, 0)", "gaussian(#, a, 1)", "uniform(#, 0, b)"][..])
    };
    let parts = select(&LATTICES[..]).prop_flat_map(move |(lattice, bipartite)| {
        (Just(lattice), [(); 3].map(|()| term(components, bipartite)), [distribution(), distribution()])
    });
    (parts, select(&["auto", "auto", "off"][..])).prop_map(move |((lattice, [x, y, z], [bonds, sites]), multispin)| {
        let (bonds, sites) = (bonds.replace('#', "nn"), sites.replace('#', "sites"));
        format!(
            "spin: {spin}, lattice: {lattice}, multispin: {multispin}, params: {{ a: 1, b: 0.5 }},
            disorder: {{ J: {bonds}, h: {sites} }},
            hamiltonian: -a * sum(nn, |i, j| {x}) + sum(nn, |i, j| {y}) / b,
            observables: {{ other: sum(nn, |i, j| J[i][j] * h[i] + {z}) }}"
        )
    })
}
