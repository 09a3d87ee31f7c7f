//! What the tests of annealing and of reweighting share.

use mcdsl::{AnyModel, Backend, Builder, Point, Simulation};

mcdsl::mc_model! {
    pub struct Glass {
        spin: ising,
        lattice: square,
        multispin: 32,
        params: { p: 0.0 },
        disorder: { J: bimodal(nn, p) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * s[i] * s[j]),
        observables: { diagonal: sum(nnn, |i, j| s[i] * s[j]) },
    }
}

mcdsl::mc_model! {
    pub struct Rotors {
        spin: xy,
        lattice: chain,
        hamiltonian: -sum(nn, |i, j| dot(s[i], s[j])),
    }
}

pub fn builder(model: impl Into<AnyModel>, size: usize) -> Builder {
    Simulation::builder(model).size([size]).backend(Backend::Cpu).threads(1).seed(1)
}

/// The ferromagnet.
pub fn ising(size: usize) -> Builder {
    builder(Glass::default(), size)
}

/// An open chain of 16 rotors, whose 15 bonds are independent.
pub fn rotors() -> Builder {
    builder(Rotors::default(), 16).boundary(mcdsl::Boundary::Open)
}

/// The exact `log_z`, `energy` and `specific_heat` of [`rotors`].
pub fn exact_rotors(beta: f64) -> Vec<(String, f64)> {
    let cosines = (0..200).map(|k| (f64::from(k) * std::f64::consts::TAU / 200.0).cos());
    let [z, first, second] =
        [0, 1, 2].map(|n| cosines.clone().map(|c| c.powi(n) * (beta * c).exp() / 200.0).sum::<f64>());
    let heat = beta * beta * (second / z - (first / z).powi(2));
    let per_bond = [("log_z", z.ln()), ("energy", -first / z), ("specific_heat", heat)];
    per_bond.map(|(name, value)| (name.to_owned(), value * 15.0 / 16.0)).to_vec()
}

/// Every value of a small discrete system.
pub fn exact(builder: &Builder, beta: f64) -> Vec<(String, f64)> {
    let exact = builder.clone().beta(beta).exact().unwrap();
    exact.points[0].iter().map(|(name, value)| (name.to_owned(), value.mean)).collect()
}

/// Within 4.5 error bars, which must be small.
#[track_caller]
pub fn assert_agrees(point: &Point, exact: &[(String, f64)]) {
    for (name, exact) in exact {
        let found = point.get(name).unwrap_or_else(|| panic!("there is no {name}"));
        let error = found.error.unwrap();
        let is_close = (found.mean - exact).abs() <= 4.5 * error + 1e-12 && error <= 0.05 * exact.abs() + 0.02;
        assert!(is_close, "{name} at β = {} is {found}, not {exact}", point.beta);
    }
}

/// Each error bar must be the scatter of these independent points, within 4 standard errors of that.
#[track_caller]
pub fn assert_errors_match_scatter(points: &[Point]) {
    let count = points.len() as f64;
    for (name, _) in points[0].iter() {
        let values = points.iter().map(|point| point.get(name).unwrap());
        let mean = values.clone().map(|value| value.mean).sum::<f64>() / count;
        let scatter = values.clone().map(|value| (value.mean - mean).powi(2)).sum::<f64>() / (count - 1.0);
        let ratio = (scatter * count / values.map(|value| value.error.unwrap().powi(2)).sum::<f64>()).sqrt();
        assert!((ratio - 1.0).abs() < 4.0 / (2.0 * count).sqrt(), "{name} scatters by {ratio} error bars");
    }
}

/// The exit code, standard output and standard error of a command for the ferromagnet.
#[cfg(feature = "cli")]
pub fn command(line: &str) -> (u8, String, String) {
    crate::support::execute(Glass::default(), &format!("{line} --seed 1 --backend cpu"))
}
