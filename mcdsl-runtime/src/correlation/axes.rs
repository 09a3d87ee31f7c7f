//! The distances and wave vectors along each axis of a finite lattice.

use std::f64::consts::{PI, TAU};

use crate::analysis::Direction;
use crate::error::{Error, Result};
use crate::geometry::Geometry;
use crate::options::Boundary;

/// Fails unless the lattice has a smallest wave vector.
pub(crate) fn check(geometry: &Geometry) -> Result<()> {
    if geometry.cells() > 1 {
        return Ok(());
    }
    Err(Error::invalid("measure", "correlations need an axis of at least two cells"))
}

pub(crate) fn directions(geometry: &Geometry) -> Vec<Direction> {
    let vectors = geometry.lattice.vectors;
    let direction = |(axis, &cells): (usize, &usize)| {
        let (normal, length) = (normal(vectors, axis), cells as f64);
        let height = dot(&normal, &normal).sqrt();
        Direction {
            spacing: dot(vectors[axis], vectors[axis]).sqrt(),
            // Adding zero turns -0 into 0.
            wave_vector: normal.iter().map(|x| TAU * x / (length * height * height) + 0.0).collect(),
            momentum: (cells > 1).then(|| 2.0 * (PI / length).sin() / height),
            distances: if geometry.boundaries[axis] == Boundary::Open { cells } else { cells / 2 + 1 },
            // The phases of a basis make S(k) differ from one zone of the cell to the next.
            waves: 1 + if geometry.basis() > 1 { 2 * cells } else { cells / 2 },
        }
    };
    geometry.size.iter().enumerate().map(direction).collect()
}

/// The part of one lattice vector that is perpendicular to all others.
fn normal(vectors: &[&[f64]], axis: usize) -> Vec<f64> {
    let mut done: Vec<Vec<f64>> = Vec::new();
    for k in 1..=vectors.len() {
        let mut vector = vectors[(axis + k) % vectors.len()].to_vec();
        for other in &done {
            let part = dot(other, &vector) / dot(other, other);
            vector.iter_mut().zip(other).for_each(|(x, y)| *x -= part * y);
        }
        done.push(vector);
    }
    done.pop().unwrap_or_default()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
