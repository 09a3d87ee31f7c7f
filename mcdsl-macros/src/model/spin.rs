//! The kinds of spin.

use crate::errors::{all, unknown};
use crate::limits;
use crate::syntax::Node;

#[derive(Clone, Debug, PartialEq)]
pub enum Spin {
    Ising,
    Values(Vec<f64>),
    Potts(usize),
    Clock(usize),
    Vector(usize),
}

const NAMES: [&str; 7] = ["ising", "values", "potts", "clock", "xy", "heisenberg", "vector"];

impl Spin {
    pub fn parse(node: &Node) -> syn::Result<Spin> {
        let (name, arguments) = node.variant().ok_or_else(|| node.place.error("expected a spin such as `ising`"))?;
        let states =
            |q: &Node| Ok::<_, syn::Error>(q.integer("the number of states", 2..=limits::STATES as i64)? as usize);
        match (name.to_string().as_str(), arguments) {
            ("ising", []) => Ok(Spin::Ising),
            ("xy", []) => Ok(Spin::Vector(2)),
            ("heisenberg", []) => Ok(Spin::Vector(3)),
            ("potts", [q]) => states(q).map(Spin::Potts),
            ("clock", [q]) => states(q).map(Spin::Clock),
            ("vector", [n]) => {
                Ok(Spin::Vector(n.integer("the number of components", 2..=limits::COMPONENTS as i64)? as usize))
            }
            ("values", nodes) if (2..=limits::STATES).contains(&nodes.len()) => {
                let values = all(nodes.iter().map(Node::number))?;
                if let Some(k) = values.iter().position(|&value| (value as f32).is_infinite()) {
                    return Err(nodes[k].place.error("this value is too large for an `f32`"));
                }
                match (0..values.len()).find(|&k| values[..k].iter().any(|&other| other as f32 == values[k] as f32)) {
                    Some(k) => Err(nodes[k].place.error("this value is given twice")),
                    None => Ok(Spin::Values(values)),
                }
            }
            ("values", _) => Err(node
                .place
                .error(format!("`values` takes 2 to {} numbers, as in `values(-1, 0, 1)`", limits::STATES))),
            ("potts" | "clock" | "vector", _) => {
                Err(node.place.error(format!("`{name}` takes one number, as in `{name}(4)`")))
            }
            (known, _) if NAMES.contains(&known) => Err(node.place.error(format!("`{known}` takes no arguments"))),
            _ => Err(unknown("spin", name, NAMES)),
        }
    }

    /// The length of `s[i]`; 1 if it is a number.
    pub fn components(&self) -> usize {
        match self {
            Spin::Ising | Spin::Values(_) | Spin::Potts(_) => 1,
            Spin::Clock(_) => 2,
            Spin::Vector(n) => *n,
        }
    }

    /// The number of states of a discrete spin.
    pub fn states(&self) -> Option<usize> {
        match self {
            Spin::Ising => Some(2),
            Spin::Values(values) => Some(values.len()),
            Spin::Potts(q) | Spin::Clock(q) => Some(*q),
            Spin::Vector(_) => None,
        }
    }

    /// One component of a discrete spin in the state numbered `label`.
    pub fn value(&self, label: usize, component: usize) -> f64 {
        match self {
            Spin::Ising => [1.0, -1.0][label],
            Spin::Values(values) => values[label],
            Spin::Potts(_) => label as f64,
            Spin::Clock(q) => {
                let (sin, cos) = (std::f64::consts::TAU * label as f64 / *q as f64).sin_cos();
                Some([cos, sin][component]).filter(|value| value.abs() > 1e-12).unwrap_or(0.0)
            }
            Spin::Vector(_) => unreachable!("continuous spins have no labels"),
        }
    }
}
