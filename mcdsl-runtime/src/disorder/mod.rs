//! Quenched disorder: drawn from the seed, or given.
//!
//! The values of a field are numbered `entry + entries per cell * cell`, whether or not an open boundary drops them.

mod file;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use crate::description::{Distribution, Site};
use crate::error::{Error, Result};
use crate::geometry::Geometry;
use crate::model::AnyModel;
use crate::options::Generator;
use crate::random::{Draw, Philox, Purpose, gaussians, uniform};

pub(crate) use file::write;

/// Disorder that the user supplies.
#[derive(Clone, Debug)]
pub(crate) enum Given {
    Values(Vec<f64>),
    File(PathBuf),
}

/// One named disorder of a model.
#[derive(Clone)]
pub(crate) struct Field {
    pub name: &'static str,
    pub entries: &'static [&'static [Site]],
    pub distribution: Distribution,
    pub arguments: Vec<f64>,
    /// The values of every sample, if they are not drawn.
    pub given: Option<Arc<[f64]>>,
    /// The values of single samples that were set during a run.
    pub replaced: BTreeMap<usize, Vec<f64>>,
    index: u32,
    philox: Philox,
}

impl Distribution {
    /// The values that a clear and a set bit stand for, if there are only two.
    pub(crate) fn two_values(self) -> Option<[f64; 2]> {
        match self {
            Self::Bimodal => Some([1.0, -1.0]),
            Self::Bernoulli => Some([0.0, 1.0]),
            Self::Gaussian | Self::Uniform => None,
        }
    }
}

impl Field {
    /// Every field of a model, drawn from its distribution. The generator is fixed, so that `--rng` keeps the samples.
    pub fn all(model: &AnyModel, seed: u64) -> Result<Vec<Self>> {
        let (description, coefficients) = (model.description, model.coefficients()?);
        let fields = (0..).zip(description.disorder).map(|(index, this)| Self {
            name: this.name,
            entries: description.sets[this.set].entries,
            distribution: this.distribution,
            arguments: this.arguments.iter().map(|&argument| coefficients[argument]).collect(),
            given: None,
            replaced: BTreeMap::new(),
            index,
            philox: Philox::new(Generator::Philox10, seed),
        });
        fields.map(Self::with_valid_arguments).collect()
    }

    fn with_valid_arguments(self) -> Result<Self> {
        let fault = match (self.distribution, &self.arguments[..]) {
            (Distribution::Bimodal | Distribution::Bernoulli, &[p]) if !(0.0..=1.0).contains(&p) => {
                format!("the probability {p}, which is not between 0 and 1")
            }
            (Distribution::Gaussian, &[_, deviation]) if deviation < 0.0 => {
                format!("the negative deviation {deviation}")
            }
            (Distribution::Uniform, &[low, high]) if low > high => format!("the empty range from {low} to {high}"),
            _ => return Ok(self),
        };
        Err(Error::invalid("parameter", format!("the disorder `{}` has {fault}", self.name)))
    }

    /// How many values a sample has.
    pub fn count(&self, geometry: &Geometry) -> usize {
        self.entries.len().saturating_mul(geometry.cells())
    }

    /// The site numbers of the entry with this value, unless an open boundary drops it.
    pub fn sites(&self, geometry: &Geometry, index: usize) -> Option<Vec<usize>> {
        let (sites, cell) = (self.entries[index % self.entries.len()], geometry.cell(index / self.entries.len()));
        geometry.exists(&cell, sites).then(|| sites.iter().map(|site| geometry.site_number(&cell, site)).collect())
    }

    pub fn value(&self, sample: usize, index: usize) -> f64 {
        if let Some(values) = self.replaced.get(&sample).map(Vec::as_slice).or(self.given.as_deref()) {
            return values[index];
        }
        let draw = Draw::new(Purpose::Disorder, index as u64);
        let words = self.philox.block(draw.counter(sample as u32, self.index, 0));
        let (first, chance) = (self.arguments[0], uniform(words[0], words[1]));
        match (self.distribution, self.distribution.two_values()) {
            (_, Some(values)) => values[usize::from(chance < first)],
            (Distribution::Gaussian, _) => first + self.arguments[1] * gaussians(words)[0],
            _ => first + (self.arguments[1] - first) * chance,
        }
    }

    /// Takes these values in place of drawn ones. `index_base` is for a file.
    pub fn supply(&mut self, geometry: &Geometry, given: &Given, index_base: Option<usize>) -> Result<()> {
        let values = match given {
            Given::Values(values) => self.checked(geometry, values)?,
            Given::File(path) => file::read(self, geometry, path, index_base)?,
        };
        self.given = Some(values.into());
        Ok(())
    }

    /// Why the kernels cannot take this value, if they cannot. They rely on a two-valued field having no other value.
    pub fn fault(&self, value: f64) -> Option<String> {
        match self.distribution.two_values() {
            _ if !value.is_finite() => Some(format!("{value} is not a finite number")),
            Some([a, b]) if value != a && value != b => Some(format!(
                "`{}` can only be {a} or {b}, not {value}; declare it `gaussian` or `uniform` to give it any value",
                self.name
            )),
            _ => None,
        }
    }

    /// A value that stands in where an open boundary drops the entry.
    pub fn filler(&self) -> f64 {
        self.distribution.two_values().map_or(0.0, |values| values[0])
    }

    /// The values, with the filler on dropped entries, if all others are valid.
    pub fn checked(&self, geometry: &Geometry, values: &[f64]) -> Result<Vec<f64>> {
        let (name, wanted, found) = (self.name, self.count(geometry), values.len());
        if found != wanted {
            return Err(Error::invalid("disorder", format!("`{name}` takes {wanted} values, not {found}")));
        }
        let check = |(index, &value): (usize, &f64)| match (self.sites(geometry, index), self.fault(value)) {
            (None, _) => Ok(self.filler()),
            (_, Some(fault)) => Err(Error::invalid("disorder", format!("value {index} of `{name}`: {fault}"))),
            _ => Ok(value),
        };
        values.iter().enumerate().map(check).collect()
    }
}
