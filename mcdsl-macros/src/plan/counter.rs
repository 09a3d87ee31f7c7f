//! Bit-sliced counting: many one-bit words in, the binary digits of their sum out.

use crate::ir::{Builder, Value};

#[derive(Default)]
pub struct Counter {
    /// Words that count 1, 2, 4 and so on.
    columns: Vec<Vec<Value>>,
    /// The largest sum.
    pub most: u32,
    pub offsets: Vec<(Option<usize>, f64)>,
}

pub fn digits(most: u32) -> usize {
    (u32::BITS - most.leading_zeros()) as usize
}

impl Counter {
    /// Adds a number from 0 to `most`, given by its digits, lowest first.
    pub fn add(&mut self, digits: &[Value], most: u32) {
        self.columns.resize(self.columns.len().max(digits.len()), Vec::new());
        self.columns.iter_mut().zip(digits).for_each(|(column, &digit)| column.push(digit));
        self.most += most;
    }

    /// Adds `offset` wherever the mask in the slot `presence` is set.
    pub fn shift(&mut self, presence: Option<usize>, offset: f64) {
        match self.offsets.iter_mut().find(|(slot, _)| *slot == presence) {
            Some((_, sum)) => *sum += offset,
            None => self.offsets.push((presence, offset)),
        }
        self.offsets.retain(|&(_, offset)| offset != 0.0);
    }

    /// Full adders turn three words of a column into one there and one in the next, until one is left in each.
    pub fn sum(&self, ir: &mut Builder) -> Vec<Value> {
        let mut carries = Vec::new();
        let digit = |place: usize| {
            let mut column = self.columns.get(place).cloned().unwrap_or_default();
            column.append(&mut carries);
            while column.len() > 1 {
                let taken: Vec<Value> = column.drain(..column.len().min(3)).collect();
                let (either, both) = (ir.xor(taken[0], taken[1]), ir.and(taken[0], taken[1]));
                let third = taken.get(2).copied().unwrap_or_else(|| ir.bit(false));
                let passed = ir.and(either, third);
                carries.push(ir.or(both, passed));
                column.push(ir.xor(either, third));
            }
            column.pop().unwrap_or_else(|| ir.bit(false))
        };
        (0..digits(self.most)).map(digit).collect()
    }
}
