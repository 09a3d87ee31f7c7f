//! Text that does not parse. The uses in `main` must raise nothing more.

use mcdsl::mc_model;

mc_model! { struct Caret { spin: ising, lattice: square, params: { D: 1 }, hamiltonian: D * sum(sites, |i| s[i] ^ 2) } }

mc_model! { struct Stars { spin: ising, lattice: square, hamiltonian: sum(sites, |i| s[i] ** 2) } }

mc_model! { struct Compare { spin: ising, lattice: square, hamiltonian: sum(nn, |i, j| s[i] == s[j]) } }

mc_model! { struct Let { spin: ising, lattice: square, hamiltonian: sum(sites, |i| { let x = s[i]; x }) } }

mc_model! { struct Path { spin: ising, lattice: square, hamiltonian: sum(sites, |i| f64::abs(s[i])) } }

mc_model! {
    struct Text {
        spin: ising,
        lattice: square,
        params: { J: "1" },
        hamiltonian: J * sum(nn, |i, j| s[i] * s[j]),
    }
}

mc_model! {
    struct Equals {
        spin: ising,
        lattice: square,
        params: { J = 1 },
        hamiltonian: J * sum(nn, |i, j| s[i] * s[j]),
    }
}

mc_model! {
    struct Key {
        spin: ising,
        lattice: square,
        parameters: { J: 1 },
        hamiltonian: J * sum(nn, |i, j| s[i] * s[j]),
    }
}

mc_model! { struct TwoFaults { spin: ising;, lattice: square, hamiltonian: sum(sites, |i| s[i] +) } }

mc_model! { struct NoBody; }

mc_model! { struct First { params: { J: 1 } } struct Second {} }

mc_model! { enum Kind {} }

fn takes(_: impl mcdsl::Model) {}

fn main() {
    takes(Caret { D: 2.0 });
    takes(Text { J: 2.0 });
    takes(Equals { J: 2.0 });
    takes(Key { J: 2.0 });
    takes(First { J: 2.0 });
    takes(NoBody::default());
    println!("{}", Stars::cuda_source());
}
