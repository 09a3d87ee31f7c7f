//! Disorder files as people have them, and as they get damaged.

use mcdsl::{AnyModel, Boundary, Builder, Simulation, mc_model};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

mc_model! {
    struct Glass {
        spin: ising,
        lattice: square,
        disorder: { J: gaussian(nn, 0.0, 1.0) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * s[i] * s[j]),
    }
}

mc_model! {
    struct Signs {
        spin: ising,
        lattice: chain,
        disorder: { J: bimodal(nn, 0.5) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * s[i] * s[j]),
    }
}

mc_model! {
    struct RandomField {
        spin: ising,
        lattice: square,
        disorder: { h: gaussian(sites, 0.0, 1.0) },
        hamiltonian: -sum(nn, |i, j| s[i] * s[j]) - sum(sites, |i| h[i] * s[i]),
    }
}

mc_model! {
    struct Triples {
        spin: ising,
        lattice: chain,
        stencil: { three: [[(0), (1), (2)]] },
        disorder: { K: gaussian(three, 0.0, 1.0) },
        hamiltonian: -sum(three, |i, j, k| K[i][j][k] * s[i] * s[j] * s[k]),
    }
}

const BONDS: &str = include_str!("instances/gaussian_4x4.txt");
const FIELDS: &str = include_str!("instances/fields_4x4.txt");

fn on(model: impl Into<AnyModel>, size: usize) -> Builder {
    Simulation::builder(model).size([size]).beta(0.8)
}

fn glass() -> Builder {
    on(Glass::default(), 4)
}

/// The energies of some fixed configurations, which tell samples apart.
fn energies(builder: Builder) -> mcdsl::Result<Vec<f64>> {
    let (mut reference, mut rng) = (builder.reference(0)?, StdRng::seed_from_u64(1));
    let energy = |_| {
        reference.randomize(&mut rng);
        reference.observe().energy
    };
    Ok((0..16).map(energy).collect())
}

/// The energies with this file, or the error with `FILE` for its path.
fn read(builder: Builder, name: &str, content: impl AsRef<[u8]>) -> Result<Vec<f64>, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    let found = energies(builder.disorder_file(name, file.path()));
    found.map_err(|error| error.to_string().replace(file.path().to_str().unwrap(), "FILE"))
}

fn given(builder: Builder, name: &str, values: impl IntoIterator<Item = f64>) -> Result<Vec<f64>, String> {
    Ok(energies(builder.disorder(name, values)).unwrap())
}

/// The bonds without their header, each in another form.
fn bonds(form: impl Fn(usize, usize, f64) -> String) -> String {
    let line = |line: &str| {
        let numbers: Vec<f64> = line.split(' ').map(|field| field.parse().unwrap()).collect();
        form(numbers[0] as usize, numbers[1] as usize, numbers[2])
    };
    BONDS.lines().skip(1).map(line).collect()
}

fn bare() -> String {
    bonds(|i, j, x| format!("{i} {j} {x}\n"))
}

#[track_caller]
fn assert_refused(found: Result<Vec<f64>, String>, start: &str) {
    let found = found.unwrap_err();
    assert!(found.starts_with(start), "{found}");
}

#[test]
fn clean_files_give_the_known_energies() {
    let energy = |builder: Builder, name, file| {
        let path = format!("{}/tests/instances/{file}", env!("CARGO_MANIFEST_DIR"));
        builder.disorder_file(name, path).exact().unwrap().points[0].energy.mean
    };
    assert!((energy(glass(), "J", "gaussian_4x4.txt") + 0.8284129).abs() < 1e-7);
    assert!((energy(on(RandomField::default(), 4).beta(0.35), "h", "fields_4x4.txt") + 1.2232239).abs() < 1e-7);
}

#[test]
fn every_dialect_reads_as_the_clean_file() {
    let clean = Ok(read(glass(), "J", BONDS).unwrap());
    for text in [
        bare(),
        format!("16\n{}", bare()),
        format!("32\n{}", bare()),
        format!("Instance 4 4\n\n{BONDS}\n\n% done\n"),
        format!("4 x 4 glass, seed 7\n16 32\ni j J\n{}", bare()),
        format!("\u{feff}{}", BONDS.replace('\n', "\r\n")),
        BONDS.replace('\n', "\r"),
        BONDS.replace(' ', "\t").replace('.', ","),
        BONDS.replace(' ', ";").replace('.', ","),
        BONDS.replace(' ', ", "),
        format!("\"i\",\"j\",\"J\"\n16,32,\n{}", bare().replace(' ', ",")),
        bonds(|i, j, x| format!("{} {} {x} # a bond\n\n// more\n", i - 1, j - 1)),
        bonds(|i, j, x| format!("  {j}   {i}  {x:+E}\n").replace('E', "D")),
        bonds(|i, j, x| format!("{:.18e} {:.18e} {x:.18e}\n", i as f64, j as f64)),
    ] {
        assert_eq!(read(glass(), "J", &text), clean, "{text}");
    }
    for text in [BONDS.to_owned(), format!("\u{feff}{BONDS}")] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(read(glass(), "J", text.encode_utf16().flat_map(order).collect::<Vec<_>>()), clean);
        }
    }
    assert_eq!(read(glass(), "J", [b"# Gau\xdf\n", BONDS.as_bytes()].concat()), clean);
}

#[test]
fn faults_name_the_file_and_the_line() {
    let edited = |to: &str| BONDS.replace("2 6 0.8216", to);
    for (text, start) in [
        (
            edited("2 7 1"),
            "FILE:3: `2 7` is not a bond of `J` on 4x4 cells (periodic,periodic) with sites counted from 1",
        ),
        (edited("2 2 1"), "FILE:3: `2 2` is not a bond"),
        (edited("5 1 1"), "FILE:3: the bond `5 1` is a duplicate of line 2"),
        (edited("2 6 NaN"), "FILE:3: NaN is not a finite number"),
        (edited("2 6 1D999"), "FILE:3: inf is not a finite number"),
        (edited("2 6 O.8"), "FILE:3: `O.8` is not a number"),
        (edited("2 6.5 1"), "FILE:3: `6.5` is not a site number"),
        (edited("2 -6 1"), "FILE:3: `-6` is not a site number"),
        (edited("2 6"), "FILE:3: expected `i j value`, but found `2 6`"),
        (edited("second part"), "FILE:3: expected `i j value`, but found `second part`"),
        (edited("2 17 1"), "FILE:3: there is no site 17; 4x4 cells have sites 1 to 16"),
        (edited("0 1 1"), "FILE:13: line 3 has site 0 and line 13 has site 16, but 4x4 cells have only 16 sites"),
        (edited(""), "FILE:1: the header says 32 lines, but 31 follow"),
        (format!("20\n{}", bare()), "FILE:1: the header says 20, but 4x4 cells have 16 sites, and 32 lines follow"),
        (bare().replace("0.3456", "O.3456"), "FILE:1: `O.3456` is not a number; if this line is a title, begin it"),
        (BONDS.replace("1 5 0.3456", "l 5 0.3456"), "FILE:2: `l` is not a site number"),
        (bare().replace("0.3456", "0.3456 is the first of them"), "FILE:1: expected `i j value`"),
        (FIELDS.to_owned(), "FILE:1: expected `i j value`, but found `1 -0.3776`"),
        ("# nothing\n".to_owned(), "FILE: there are no values of `J` in it"),
        ("PK\u{3}\u{4}\0\0".to_owned(), "FILE: it is not a text file"),
    ] {
        assert_refused(read(glass(), "J", text), start);
    }
    let absent = glass().disorder_file("J", "absent.txt").exact().unwrap_err();
    assert!(absent.is_bad_input() && absent.to_string().starts_with("absent.txt: it cannot be read: "), "{absent}");
}

#[test]
fn a_file_for_another_lattice_is_refused() {
    assert_refused(read(glass().size([6]), "J", BONDS), "FILE:1: the header says 16 sites, but 6x6 cells have 36");
    assert_refused(read(glass().size([6]), "J", bare()), "FILE:1: `1 5` is not a bond");
    assert_refused(read(glass().boundary(Boundary::Open), "J", BONDS), "FILE:14: `13 1` is not a bond");
    assert_refused(read(glass().size([10_000_000]), "J", BONDS), "invalid size: 10000000x10000000 cells need");
    let larger = on(RandomField::default(), 6).index_base(1);
    assert_refused(read(larger, "h", FIELDS), "FILE:16: the file ends after the first 16 of 36 sites");
}

#[test]
fn what_is_left_out_is_zero_if_it_can_be() {
    let only = |count: usize, at: usize| (0..count).map(move |index| if index == at { 0.5 } else { 0.0 });
    assert_eq!(read(glass(), "J", "Sample 7\n0 4 0.5"), given(glass(), "J", only(32, 1)));
    let field = || on(RandomField::default(), 4);
    assert_eq!(read(field(), "h", "16 0.5"), given(field(), "h", only(16, 15)));
    assert_eq!(read(field(), "h", "16\n0 0\n1 0\n2 0\n3 0,5"), given(field(), "h", only(16, 3)));

    let signs = |text| read(on(Signs::default(), 3), "J", text);
    assert_refused(signs("1 2 1\n2 3 -1"), "FILE:2: the file ends without the bond `3 1`, and `J` cannot be zero");
    assert_refused(signs("1 2 1\n2 3 2\n3 1 1"), "FILE:2: `J` can only be 1 or -1, not 2");
    let open = || on(Signs::default(), 3).boundary(Boundary::Open);
    assert_eq!(read(open(), "J", "1 2 1\n2 3 -1"), given(open(), "J", [1.0, -1.0, 1.0]));
}

#[test]
fn the_base_is_inferred_only_where_the_file_shows_it() {
    assert_refused(read(glass(), "J", "# one\n1 2 0.5"), "FILE:2: the index base is ambiguous");
    assert_eq!(read(glass().index_base(1), "J", "1 2 0.5"), Ok(read(glass(), "J", "0 1 0.5").unwrap()));
    // Counted from 0 these are no bond.
    assert_eq!(read(glass(), "J", "4 1 0.5"), Ok(read(glass(), "J", "3 0 0.5").unwrap()));
    assert_refused(
        read(glass().index_base(0), "J", BONDS),
        "FILE:13: there is no site 16; 4x4 cells have sites 0 to 15",
    );
}

#[test]
fn two_cells_have_two_bonds_between_the_same_sites() {
    let ring = || on(Signs::default(), 2).boundary(Boundary::Antiperiodic);
    for text in ["1 2 1\n2 1 -1", "2 1 -1\n1 2 1", "1 2 1\n1 2 -1"] {
        assert_eq!(read(ring(), "J", text), given(ring(), "J", [1.0, -1.0]));
    }
    assert_refused(read(ring(), "J", "1 2 1\n2 1 1\n1 2 1"), "FILE:3: the bond `1 2` is a duplicate of line 2");
    assert_refused(read(ring(), "J", "1 2 1"), "FILE:1: the file ends without the bond `2 1`");
}

#[test]
fn larger_entries_list_all_their_sites() {
    let chain = || on(Triples::default(), 5);
    assert_eq!(read(chain(), "K", "5 2\n3 2 1 0.5\n5 1 2 -2"), given(chain(), "K", [0.5, 0.0, 0.0, 0.0, -2.0]));
    assert_refused(read(chain(), "K", "1 3 5 1"), "FILE:1: `1 3 5` is not a group of `K`");
}

#[test]
fn a_stray_character_is_never_passed_over() {
    let (clean, mut rng) = (read(glass(), "J", BONDS), StdRng::seed_from_u64(2));
    for text in [BONDS.to_owned(), bare()].iter().cycle().take(1000) {
        let mut bytes = text.clone().into_bytes();
        bytes[rng.random_range(0..text.len())] = b"x?\0\xff*"[rng.random_range(0..5)];
        let found = read(glass(), "J", &bytes);
        let named = found.as_ref().is_err_and(|error| error.starts_with("FILE:"));
        assert!(named || found == clean, "{}", String::from_utf8_lossy(&bytes));
    }
}
