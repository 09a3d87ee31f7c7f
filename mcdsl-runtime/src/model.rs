//! Models as values.

use std::fmt;

use crate::description::{Description, Refusal};
use crate::error::{Error, Result, quoted};
use crate::options::Update;

/// A type that `mc_model!` has defined.
pub trait Model: Copy + Default {
    #[doc(hidden)]
    fn description() -> &'static Description;
    #[doc(hidden)]
    fn to_values(&self) -> Vec<f64>;
}

/// A model of any type, with the values of its parameters. Every [`Model`] converts into one.
#[derive(Clone)]
pub struct AnyModel {
    pub(crate) description: &'static Description,
    pub(crate) values: Vec<f64>,
}

impl<M: Model> From<M> for AnyModel {
    fn from(model: M) -> Self {
        Self { description: M::description(), values: model.to_values() }
    }
}

impl AnyModel {
    /// The name of the struct.
    pub fn name(&self) -> &'static str {
        self.description.name
    }

    /// The model as it was written.
    pub fn text(&self) -> &'static str {
        self.description.text
    }

    /// The number of axes of the lattice.
    pub fn dimensions(&self) -> usize {
        self.description.lattice.vectors.len()
    }

    /// How many numbers make up one spin in a configuration.
    pub fn components(&self) -> usize {
        self.description.spin.components()
    }

    /// The components of each state of a discrete spin, or `None` for a continuous one.
    pub fn states(&self) -> Option<Vec<Vec<f64>>> {
        let (spin, components) = (self.description.spin, self.components());
        Some((0..spin.states()?).map(|label| (0..components).map(|k| spin.value(label, k)).collect()).collect())
    }

    /// The Cartesian vectors that span a cell of the lattice.
    pub fn lattice_vectors(&self) -> &[&[f64]] {
        self.description.lattice.vectors
    }

    /// The sites of a cell, in fractions of the [`lattice_vectors`](Self::lattice_vectors).
    pub fn basis(&self) -> &[&[f64]] {
        self.description.lattice.basis
    }

    /// The parameters with their values.
    pub fn parameters(&self) -> impl Iterator<Item = (&'static str, f64)> {
        self.description.parameters.iter().copied().zip(self.values.iter().copied())
    }

    /// The names of the quenched disorder.
    pub fn disorder_names(&self) -> impl Iterator<Item = &'static str> {
        self.description.disorder.iter().map(|field| field.name)
    }

    /// Sets a parameter by name.
    pub fn set(&mut self, name: &str, value: f64) -> Result<()> {
        let known = self.description.parameters;
        let index = known.iter().position(|&known| known == name).ok_or_else(|| {
            let (model, known) = (self.name(), quoted(known.iter().copied()));
            Error::invalid("parameter", format!("{model} has no parameter `{name}`; it has {known}"))
        })?;
        self.values[index] = value;
        Ok(())
    }

    /// The numbers that kernels and distributions refer to, all finite.
    pub(crate) fn coefficients(&self) -> Result<Vec<f64>> {
        if let Some((name, value)) = self.parameters().find(|(_, value)| !value.is_finite()) {
            return Err(Error::invalid("parameter", format!("`{name}` is {value}, which is not a finite number")));
        }
        let coefficients = (self.description.coefficients)(&self.values);
        if coefficients.iter().any(|coefficient| !coefficient.is_finite()) {
            return Err(Error::invalid("parameter", format!("a term is infinite or undefined for {self:?}")));
        }
        Ok(coefficients)
    }

    /// Why the update is not valid for these parameters, if it is not.
    pub(crate) fn refusal(&self, update: Update) -> Option<&'static str> {
        if update == Update::NFold && self.description.spin.states().is_none() {
            return Some("it lists the moves of each spin, and a continuous spin has infinitely many");
        }
        let coefficients = (self.description.coefficients)(&self.values);
        let holds = |refusal: &&Refusal| refusal.unless_zero.is_none_or(|index| coefficients[index] != 0.0);
        self.description
            .refusals
            .iter()
            .filter(holds)
            .find(|refusal| refusal.role == update.role())
            .map(|refusal| refusal.why)
    }

    pub(crate) fn check_update(&self, update: Update) -> Result<()> {
        let refuse =
            |why: &str| Err(Error::invalid("update", format!("`{update}` is not valid for {}: {why}", self.name())));
        self.refusal(update).map_or(Ok(()), refuse)
    }

    /// The index of the disorder of this name.
    pub(crate) fn field(&self, name: &str) -> Result<usize> {
        self.disorder_names().position(|known| known == name).ok_or_else(|| {
            let (model, known) = (self.name(), quoted(self.disorder_names()));
            Error::invalid("disorder", format!("{model} has no disorder `{name}`; it has {known}"))
        })
    }
}

impl fmt::Debug for AnyModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct(self.name());
        for (name, value) in self.parameters() {
            fields.field(name, &value);
        }
        fields.finish()
    }
}
