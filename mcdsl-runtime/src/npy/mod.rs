//! NumPy's `.npy` files: arrays that grow as a run goes on, and configurations in both directions.

mod configurations;
mod growing;
mod start;

pub(crate) use configurations::Encoding;
pub(crate) use growing::Growing;
pub(crate) use start::read_start;

use crate::system::System;

impl System {
    /// The shape of one configuration: the axes from the last to the first, and then the basis and the components
    /// where there are several.
    fn shape(&self) -> Vec<usize> {
        let inner = [self.geometry.basis(), self.model.components()].into_iter().filter(|&length| length > 1);
        self.geometry.size.iter().rev().copied().chain(inner).collect()
    }
}

/// As Python writes it.
fn tuple(lengths: &[usize]) -> String {
    let items = lengths.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
    format!("({items}{})", if lengths.len() == 1 { "," } else { "" })
}
