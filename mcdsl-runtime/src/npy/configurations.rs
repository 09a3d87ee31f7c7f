//! Spins as the elements of an array, in the smallest type that holds them exactly.

use std::io::{self, Write};
use std::path::Path;

use super::Growing;
use crate::error::Result;
use crate::storage::{Spins, Storage};

pub(crate) struct Encoding {
    /// `i` or `f`, and the bytes of a component.
    kind: (char, usize),
    components: usize,
    /// The bytes of each state of a discrete spin.
    states: Vec<Vec<u8>>,
    /// That of one configuration.
    shape: Vec<usize>,
}

impl Encoding {
    pub fn new(storage: Storage) -> Self {
        let (states, components) =
            (storage.system.model.states().unwrap_or_default(), storage.system.model.components());
        let fit = |most: f64| states.iter().flatten().all(|value| value.fract() == 0.0 && value.abs() <= most);
        let kind = match () {
            () if states.is_empty() => ('f', storage.schedule.layout.packing.lane_bits() / 8),
            () if fit(i8::MAX.into()) => ('i', 1),
            () if fit(i32::MAX.into()) => ('i', 4),
            () => ('f', 8),
        };
        let bits = |value: &f64| if kind.0 == 'i' { (*value as i64).cast_unsigned() } else { value.to_bits() };
        let bytes =
            |state: &Vec<f64>| state.iter().flat_map(|x| bits(x).to_le_bytes().into_iter().take(kind.1)).collect();
        Self { kind, components, states: states.iter().map(bytes).collect(), shape: storage.system.shape() }
    }

    /// An array whose first lengths are these, and whose others are those of a configuration.
    pub fn open(&self, path: &Path, leading: &[usize]) -> Result<Growing> {
        let (letter, bytes) = self.kind;
        Growing::open(path, (format!("'<{letter}{bytes}'"), bytes), [leading, &self.shape].concat())
    }

    pub fn write(&self, spins: &Spins, out: &mut impl Write) -> io::Result<()> {
        if self.states.is_empty() {
            return out.write_all(spins.bytes());
        }
        let count = spins.copies * self.shape.iter().product::<usize>() / self.components;
        (0..count).try_for_each(|number| out.write_all(&self.states[spins.label(number)]))
    }
}
