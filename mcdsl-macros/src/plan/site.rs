//! The slots of one site's kernel, handed out as its lowering asks for them.

use super::instances::Frame;
use super::{Fixed, Input, Kernel, Tally, intern};
use crate::ir::{Builder, Function, Mask, Op, Type, Value};
use crate::model::lattice::{Cell, Site};

pub type Lowered = (Kernel, Vec<Input>, Vec<Fixed>);

#[derive(Default)]
pub struct Slots {
    inputs: Vec<Input>,
    masks: Vec<Fixed>,
}

impl Slots {
    pub fn load(&mut self, ir: &mut Builder, plane: usize, site: Site, kind: Type) -> Value {
        ir.push(Op::Load(intern(&mut self.inputs, Input { plane, site }), kind))
    }

    /// The slot of the mask that says whether the entry exists. An entry of one site always does.
    pub fn presence(&mut self, frame: &Frame) -> Option<usize> {
        (frame.sites.len() > 1).then(|| intern(&mut self.masks, Fixed::Present(frame.sites.clone())))
    }

    pub fn present(&mut self, ir: &mut Builder, frame: &Frame, value: Value) -> Value {
        self.presence(frame).map_or(value, |slot| ir.masked(Mask::Present, slot, value))
    }

    /// Gives a product of the spins on `sites` its sign under antiperiodic boundaries.
    pub fn flip(&mut self, ir: &mut Builder, frame: &Frame, sites: Vec<Site>, value: Value) -> Value {
        if sites.is_empty() || (frame.sites.len() == 1 && frame.anchor == Cell::default()) {
            return value;
        }
        ir.masked(Mask::Flip, intern(&mut self.masks, Fixed::Flip(frame.anchor, sites)), value)
    }

    /// Multiplies by the staggers of `sites`.
    pub fn stagger(&mut self, ir: &mut Builder, sites: Vec<Site>, value: Value) -> Value {
        if sites.is_empty() {
            value
        } else {
            ir.masked(Mask::Stagger, intern(&mut self.masks, Fixed::Stagger(sites)), value)
        }
    }

    pub fn finish(self, function: Function, tallies: Vec<Tally>) -> Lowered {
        (Kernel { function, tallies }, self.inputs, self.masks)
    }
}
