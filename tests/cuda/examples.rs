//! The models of the examples, but for those that only put one of these on another lattice.

#![allow(dead_code)]

use mcdsl::AnyModel;

#[path = "../../examples/blume_capel.rs"]
mod blume_capel;
#[path = "../../examples/edwards_anderson.rs"]
mod edwards_anderson;
#[path = "../../examples/heisenberg.rs"]
mod heisenberg;
#[path = "../../examples/ising.rs"]
mod ising;
#[path = "../../examples/j1_j2.rs"]
mod j1_j2;
#[path = "../../examples/potts.rs"]
mod potts;
#[path = "../../examples/random_field.rs"]
mod random_field;
#[path = "../../examples/skyrmions.rs"]
mod skyrmions;
#[path = "../../examples/spin_ice.rs"]
mod spin_ice;
#[path = "../../examples/xy.rs"]
mod xy;

pub use blume_capel::BlumeCapel;
pub use edwards_anderson::EdwardsAnderson;
pub use heisenberg::Heisenberg;
pub use ising::Ising;
pub use j1_j2::J1J2;
pub use potts::Potts;
pub use random_field::RandomField;
pub use skyrmions::ChiralMagnet;
pub use spin_ice::SpinIce;
pub use xy::Xy;

pub struct Example {
    pub model: AnyModel,
    /// Where the model is of interest.
    pub beta: f64,
    /// Sides that one block takes, that need a launch for each colour, and that fill a GPU.
    pub small: usize,
    pub medium: usize,
    pub large: usize,
}

pub fn all() -> [Example; 10] {
    let example = |model, beta, [small, medium, large]: [usize; 3]| Example { model, beta, small, medium, large };
    [
        example(Ising::default().into(), 0.44, [64, 1024, 16384]),
        example(Potts::default().into(), 1.0, [64, 640, 16384]),
        example(BlumeCapel::default().into(), 0.59, [64, 640, 16384]),
        example(J1J2::default().into(), 0.48, [64, 1024, 16384]),
        example(SpinIce::default().into(), 1.0, [4, 48, 256]),
        example(EdwardsAnderson::default().into(), 0.9, [8, 80, 512]),
        example(RandomField::default().into(), 0.24, [8, 24, 160]),
        example(Xy::default().into(), 1.1, [16, 128, 2048]),
        example(Heisenberg::default().into(), 0.69, [8, 24, 160]),
        example(ChiralMagnet::default().into(), 5.0, [16, 128, 2048]),
    ]
}
