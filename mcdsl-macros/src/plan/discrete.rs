//! Update rules for discrete spins that are kept as real numbers.

use super::unpacked::Move;
use crate::ir::math::Math;
use crate::ir::{Builder, Op, Unary, Value};
use crate::model::spin::Spin;

/// Whether the number of the state needs a plane of its own, after the components.
pub fn keeps_label(spin: &Spin) -> bool {
    matches!(spin, Spin::Values(_) | Spin::Clock(_))
}

/// The planes of the spin in the state numbered `label`.
pub fn planes(ir: &mut Builder, spin: &Spin, label: Value) -> Vec<Value> {
    if let Some(state) = ir.constant(label) {
        let components = (0..spin.components()).map(|k| ir.real(spin.value(state as usize, k)));
        return components.chain(keeps_label(spin).then_some(label)).collect();
    }
    match spin {
        Spin::Ising => vec![ir.affine(-2.0, label, 1.0)],
        Spin::Values(values) => {
            let step = values[1] - values[0];
            let evenly =
                (0..values.len()).all(|k| values[k] == values[0] + k as f64 * step) && (2.0 * step).fract() == 0.0;
            let listed = |ir: &mut Builder| {
                (1..values.len()).fold(ir.real(values[0]), |below, k| {
                    let (edge, value) = (ir.real(k as f64 - 0.5), ir.real(values[k]));
                    let reached = ir.less(edge, label);
                    ir.select(reached, value, below)
                })
            };
            vec![if evenly { ir.affine(step, label, values[0]) } else { listed(ir) }, label]
        }
        Spin::Clock(q) => {
            let turns = ir.affine(1.0 / *q as f64, label, 0.0);
            ir.circle(turns).into_iter().chain([label]).collect()
        }
        Spin::Potts(_) | Spin::Vector(_) => vec![label],
    }
}

/// Each of the other states with equal chance.
pub fn propose(ir: &mut Builder, this: &Move, states: usize) -> Vec<Value> {
    let (spin, label) = (&this.evaluator.model.spin, this.old[this.old.len() - 1]);
    if *spin == Spin::Ising {
        return vec![ir.unary(Unary::Negate, label)];
    }
    let other = if states == 2 {
        ir.affine(-1.0, label, 1.0)
    } else {
        // Sixteen bits are cut into equal shares. The few values left over make a whole turn, back to the old state.
        let (drawn, share) = (ir.random_halves()[0], f64::from(65_536 / (states as u32 - 1)));
        let step = ir.affine(1.0 / share, drawn, 0.5 / share + 0.5);
        let step = ir.round(step);
        let sum = ir.add(label, step);
        let (limit, wrapped) = (ir.real(states as f64), ir.affine(1.0, sum, -(states as f64)));
        let in_range = ir.less(sum, limit);
        ir.select(in_range, sum, wrapped)
    };
    ir.note(other, "proposed", "");
    planes(ir, spin, other)
}

/// The runtime's setting is the share of moves that are tried at all.
pub fn metropolis(ir: &mut Builder, this: &mut Move, states: usize) -> Vec<Value> {
    let new = propose(ir, this, states);
    let (weight, one, tried) = (this.weight(ir, &new), ir.real(1.0), ir.push(Op::Setting));
    let chance = ir.min(one, weight);
    let chance = ir.mul(tried, chance);
    this.accept(ir, chance, &new)
}

pub fn heat_bath(ir: &mut Builder, this: &mut Move, states: usize) -> Vec<Value> {
    if states == 2 {
        let new = propose(ir, this, states);
        let weight = this.weight(ir, &new);
        let both = ir.affine(1.0, weight, 1.0);
        let chance = ir.div(weight, both);
        return this.accept(ir, chance, &new);
    }
    let spin = &this.evaluator.model.spin;
    let mut gain = |ir: &mut Builder, label: Value| {
        let new = planes(ir, spin, label);
        this.gain(ir, &new)
    };
    let zero = ir.real(0.0);
    let [most] = ir.repeat(states, [zero], |ir, label, [most]| {
        let gain = gain(ir, label);
        [ir.max(gain, most)]
    });
    let mut add_weight = |ir: &mut Builder, label: Value, sum: Value| {
        let gain = gain(ir, label);
        let relative = ir.sub(gain, most);
        let weight = ir.call(Math::Exp2, relative);
        ir.add(sum, weight)
    };
    let [total] = ir.repeat(states, [zero], |ir, label, [sum]| [add_weight(ir, label, sum)]);
    let uniform = ir.uniform();
    let target = ir.mul(uniform, total);
    ir.note(target, "target", "the new state is the first whose running sum of weights reaches this");
    let [_, chosen] = ir.repeat(states - 1, [zero, zero], |ir, label, [sum, chosen]| {
        let (sum, next) = (add_weight(ir, label, sum), ir.affine(1.0, label, 1.0));
        let short = ir.less(sum, target);
        [sum, ir.select(short, next, chosen)]
    });
    planes(ir, spin, chosen)
}
