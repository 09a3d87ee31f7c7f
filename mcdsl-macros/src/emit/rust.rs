//! The IR as Rust that is generic over the vector type.

use crate::ir::listing::{Listing, Syntax, Text, common, list};
use crate::ir::{Binary, Op, Type, Unary};
use crate::plan::{Plan, Program};
use proc_macro2::TokenStream;
use std::fmt::Write;

fn parse(source: &str) -> TokenStream {
    source.parse().expect("the printer writes balanced brackets")
}

pub fn path(plan: usize, program: &Program, kernel: usize) -> TokenStream {
    parse(&format!("plan{plan}::{}{kernel}", super::type_name(program)))
}

pub fn module(index: usize, plan: &Plan) -> TokenStream {
    let mut source = format!("mod plan{index} {{ use super::*;\n");
    for math in plan.math() {
        let Listing { lines, outputs } = list(&math.define(plan.arithmetic), &Rust);
        let (name, body, result) = (math.name(), lines.join("\n"), &outputs[0]);
        let _ = writeln!(source, "#[inline(always)] fn {name}<V: Lanes>(x: V) -> V {{\n{body}\n{result} }}");
    }
    for program in &plan.programs {
        for (k, kernel) in program.kernels.iter().enumerate() {
            let Listing { mut lines, outputs } = list(&kernel.function, &Rust);
            lines.extend(outputs.iter().enumerate().map(|(row, value)| format!("io.store({row}, {value});")));
            let binding = program.sites.iter().find(|binding| binding.kernel == k).expect("every kernel has a site");
            let (inputs, masks, randoms, rows) =
                (binding.inputs.len(), binding.masks.len(), kernel.function.randoms(), outputs.len());
            let (name, body) = (super::type_name(program), lines.join("\n"));
            let _ = writeln!(
                source,
                "pub(super) struct {name}{k};
                impl Elementwise for {name}{k} {{
                    const SLOTS: Slots = Slots {{ inputs: {inputs}, masks: {masks}, randoms: {randoms}, rows: {rows} }};
                    #[inline(always)] fn run<V: Lanes>(io: &impl Io<V>) {{\n{body}\n}}
                }}"
            );
        }
    }
    parse(&(source + "}"))
}

struct Rust;

impl Syntax for Rust {
    fn expression(&self, op: Op, operands: &[String], bare: &[String]) -> Text {
        let tight = |text: String| Text(text, false);
        let method = |name: &str| tight(format!("{}.{name}({})", operands[0], bare[1..].join(", ")));
        match op {
            Op::Word(bits) => tight(format!("V::word({bits:#x})")),
            Op::Real(bits) if f64::from_bits(bits).is_finite() => {
                tight(format!("V::splat({:?})", f64::from_bits(bits)))
            }
            Op::Real(_) => tight("V::splat(f64::NAN)".to_owned()),
            Op::Unary(Unary::Not, _) => Text(format!("!{}", operands[0]), true),
            Op::Unary(Unary::Negate, _) => Text(format!("-{}", operands[0]), true),
            Op::Unary(Unary::Abs, _) => method("abs"),
            Op::Unary(Unary::Sqrt, _) => method("sqrt"),
            Op::Unary(Unary::Uniform, _) => method("uniform"),
            Op::Unary(Unary::ToBits | Unary::FromBits, _) => tight(operands[0].clone()),
            Op::Unary(Unary::ShiftLeft(bits), _) => tight(format!("{}.shift_left({bits})", operands[0])),
            Op::Unary(Unary::ShiftRight(bits), _) => tight(format!("{}.shift_right({bits})", operands[0])),
            Op::Binary(Binary::Min, ..) => method("min"),
            Op::Binary(Binary::Max, ..) => method("max"),
            Op::Binary(Binary::Less, ..) => method("less"),
            Op::MulAdd(..) => method("mul_add"),
            Op::Select(..) => method("select"),
            _ => common(op, operands, bare),
        }
    }

    fn define(&self, name: &str, _: Type, value: &str) -> String {
        format!("let {name} = {value};")
    }

    fn variable(&self, name: &str, value: &str) -> String {
        format!("let mut {name} = {value};")
    }

    fn open_loop(&self, count: usize) -> String {
        format!("for _ in 0..{count} {{")
    }
}
