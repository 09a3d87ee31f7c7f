//! Update rules for unit vectors of any length. Each ends by restoring the length, so rounding cannot build up.

use super::unpacked::Move;
use crate::ir::math::Math;
use crate::ir::{Builder, Op, Unary, Value};

/// Draws of the heat bath. Each succeeds in two cases of three or more, and if all fail the spin stays.
const HEAT_BATH_DRAWS: usize = 4;

fn scaled(ir: &mut Builder, factor: Value, vector: &[Value]) -> Vec<Value> {
    vector.iter().map(|&component| ir.mul(factor, component)).collect()
}

/// `base + factor * vector`.
pub fn moved(ir: &mut Builder, base: &[Value], factor: Value, vector: &[Value]) -> Vec<Value> {
    scaled(ir, factor, vector).into_iter().zip(base).map(|(step, &base)| ir.add(base, step)).collect()
}

fn normalised(ir: &mut Builder, vector: &[Value]) -> Vec<Value> {
    let (square, one) = (ir.dot(vector, vector), ir.real(1.0));
    let length = ir.unary(Unary::Sqrt, square);
    let inverse = ir.div(one, length);
    scaled(ir, inverse, vector)
}

/// One Newton step towards unit length, for a vector that is off by rounding only.
pub fn polished(ir: &mut Builder, vector: &[Value]) -> Vec<Value> {
    let square = ir.dot(vector, vector);
    let factor = ir.affine(-0.5, square, 1.5);
    scaled(ir, factor, vector)
}

fn on_circle(ir: &mut Builder) -> [Value; 2] {
    let uniform = ir.uniform();
    let turns = ir.affine(1.0, uniform, -0.5);
    ir.near_circle(turns)
}

/// A unit vector with no preferred direction.
fn direction(ir: &mut Builder, n: usize) -> Vec<Value> {
    match n {
        2 => on_circle(ir).to_vec(),
        3 => {
            let [height, turns] = ir.centred_pair();
            let (z, minus_z) = (ir.affine(2.0, height, 0.0), ir.affine(-2.0, height, 0.0));
            let square = ir.mul(z, minus_z);
            let rest = ir.affine(1.0, square, 1.0);
            let (radius, around) = (ir.unary(Unary::Sqrt, rest), ir.near_circle(turns));
            scaled(ir, radius, &around).into_iter().chain([z]).collect()
        }
        _ => {
            // Box and Muller's Gaussian pairs, at any common scale.
            let mut gaussians = Vec::new();
            while gaussians.len() < n {
                let uniform = ir.uniform();
                let logarithm = ir.call(Math::Ln, uniform);
                let size = ir.unary(Unary::Abs, logarithm);
                let (radius, around) = (ir.unary(Unary::Sqrt, size), on_circle(ir));
                gaussians.extend(scaled(ir, radius, &around));
            }
            normalised(ir, &gaussians[..n])
        }
    }
}

/// `base + a × b`.
fn plus_cross(ir: &mut Builder, base: &[Value], a: &[Value], b: &[Value]) -> Vec<Value> {
    let component = |k: usize| {
        let (next, last) = ((k + 1) % 3, (k + 2) % 3);
        let opposite = ir.unary(Unary::Negate, a[last]);
        let products = [ir.mul(a[next], b[last]), ir.mul(opposite, b[next])];
        ir.sum([base[k], products[0], products[1]])
    };
    (0..3).map(component).collect()
}

/// A symmetric proposal whose size is the runtime's setting. Its length may be off by rounding.
///
/// Two or three components are turned by the angle 2 atan |t|, for a t that is as likely as -t. That needs no sine.
pub fn propose(ir: &mut Builder, old: &[Value]) -> Vec<Value> {
    let width = ir.push(Op::Setting);
    let turn = |ir: &mut Builder, signed: &[Value]| {
        let (t, one, two) = (scaled(ir, width, signed), ir.real(1.0), ir.real(2.0));
        let squares: Vec<Value> = t.iter().map(|&t| ir.mul(t, t)).collect();
        let denominator = ir.sum([one].into_iter().chain(squares));
        (t, ir.div(two, denominator))
    };
    let new = match *old {
        [x, y] => {
            let signed = ir.signed::<1>();
            let (t, ratio) = turn(ir, &signed);
            let (cos, sin, minus_y) = (ir.affine(1.0, ratio, -1.0), ir.mul(ratio, t[0]), ir.unary(Unary::Negate, y));
            let along = scaled(ir, cos, old);
            moved(ir, &along, sin, &[minus_y, x])
        }
        [_, _, _] => {
            let (signed, zero) = (ir.signed::<3>(), ir.real(0.0));
            let (t, ratio) = turn(ir, &signed);
            let across = plus_cross(ir, &[zero; 3], &t, old);
            let step = plus_cross(ir, &across, &t, &across);
            moved(ir, old, ratio, &step)
        }
        _ => {
            let step = direction(ir, old.len());
            let sum = moved(ir, old, width, &step);
            normalised(ir, &sum)
        }
    };
    new.into_iter().map(|component| ir.note(component, "proposed", "")).collect()
}

pub fn metropolis(ir: &mut Builder, this: &mut Move) -> Vec<Value> {
    let new = propose(ir, &this.old);
    let (weight, new) = (this.weight(ir, &new), polished(ir, &new));
    this.accept(ir, weight, &new)
}

pub fn acceptance(ir: &mut Builder, this: &mut Move) -> Value {
    let new = propose(ir, &this.old);
    let (weight, one) = (this.weight(ir, &new), ir.real(1.0));
    ir.min(weight, one)
}

/// Reflects the spin about its field, which keeps the energy. In a field of zero it stays.
pub fn overrelax(ir: &mut Builder, field: &[Value], old: &[Value]) -> Vec<Value> {
    let (along, square, tiny) = (ir.dot(field, old), ir.dot(field, field), ir.real(1e-30));
    let ratio = ir.div(along, square);
    let twice = ir.affine(2.0, ratio, 0.0);
    let opposite: Vec<Value> = old.iter().map(|&component| ir.unary(Unary::Negate, component)).collect();
    let reflected = moved(ir, &opposite, twice, field);
    let (new, has_field) = (polished(ir, &reflected), ir.less(tiny, square));
    new.iter().zip(old).map(|(&new, &old)| ir.select(has_field, new, old)).collect()
}

/// Draws from exp(-β field · s) by rejection, with the envelope of Ulrich (1984) and Wood (1994).
///
/// A Möbius map with centre c carries a uniform direction g to c + (1 - c²) (g + c) / |g + c|². Where
/// t = (1 + c²) / |g + c|², that point is kept with chance (t e^(1 - t))^(n - 1). No axis is singled out, so no
/// direction of the field is special, and neither is a field of zero.
pub fn heat_bath(ir: &mut Builder, field: &[Value], old: &[Value]) -> Vec<Value> {
    let (n, beta, one, two) = (old.len(), ir.push(Op::Beta), ir.real(1.0), ir.real(2.0));
    let scale = ir.affine(-1.0 / (n - 1) as f64, beta, 0.0);
    let pull = scaled(ir, scale, field);
    let square = ir.dot(&pull, &pull);
    let radicand = ir.affine(4.0, square, 1.0);
    let root = ir.unary(Unary::Sqrt, radicand);
    let denominator = ir.add(root, one);
    let a = ir.div(two, denominator);
    let root_a = ir.unary(Unary::Sqrt, a);
    let denominator = ir.add(root_a, one);
    let (shrink, one_plus_square) = (ir.div(a, denominator), ir.div(two, denominator));
    let centre: Vec<Value> =
        scaled(ir, shrink, &pull).into_iter().map(|component| ir.note(component, "centre", "")).collect();

    let mut new = old.to_vec();
    for _ in 0..HEAT_BATH_DRAWS {
        let uniform_direction = direction(ir, n);
        let shifted = moved(ir, &centre, one, &uniform_direction);
        let distance = ir.dot(&shifted, &shifted);
        let t = ir.div(one_plus_square, distance);
        let exponent = ir.sub(one, t);
        let decay = ir.exp(exponent);
        let base = ir.mul(t, decay);
        let (chance, uniform) = (ir.power(base, n as u32 - 1), ir.uniform());
        let (kept, stretch) = (ir.less(uniform, chance), ir.mul(root_a, t));
        ir.note(kept, "kept", "");
        let drawn = moved(ir, &centre, stretch, &shifted);
        new = drawn.iter().zip(&new).map(|(&drawn, &earlier)| ir.select(kept, drawn, earlier)).collect();
    }
    polished(ir, &new)
}
