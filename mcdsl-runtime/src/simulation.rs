use crate::{AnyModel, Builder};
/// A running simulation.
pub struct Simulation;
impl Simulation {
    /// Starts the settings of a run of this model.
    pub fn builder(model: impl Into<AnyModel>) -> Builder {
        Builder::new(model.into())
    }
}
