//! The IR as CUDA C++. The runtime puts the types before it and the `__global__` functions after it.

use crate::ir::listing::{Listing, Syntax, Text, common, list};
use crate::ir::{Binary, Op, Type, Unary};
use crate::plan::{Plan, Program};

pub fn source(plan: &Plan) -> String {
    let syntax = Cuda { double: plan.arithmetic.double };
    let mut blocks = Vec::new();
    for math in plan.math() {
        let Listing { mut lines, outputs } = list(&math.define(plan.arithmetic), &syntax);
        lines.push(format!("return {};", outputs[0]));
        let (name, body) = (math.name(), indented(&lines, 1));
        blocks.push(format!("#if !MCDSL_FAST_MATH\n__device__ inline real {name}(real x) {{\n{body}}}\n#endif\n"));
    }
    blocks.extend(plan.programs.iter().flat_map(|this| program(this, &syntax)));
    blocks.join("\n")
}

fn program(program: &Program, syntax: &Cuda) -> Vec<String> {
    let name = super::type_name(program);
    let mut blocks = Vec::new();
    for (k, kernel) in program.kernels.iter().enumerate() {
        let Listing { mut lines, outputs } = list(&kernel.function, syntax);
        lines.extend(outputs.iter().enumerate().map(|(row, value)| format!("io.store({row}, {value});")));
        let sites: Vec<String> =
            (0..program.sites.len()).filter(|&b| program.sites[b].kernel == k).map(|b| b.to_string()).collect();
        let comment = match program.sites.len() {
            1 => String::new(),
            _ if !program.links.is_empty() => {
                format!("// For links {}. The comments speak of the first.\n", sites.join(", "))
            }
            _ => format!("// For basis sites {}. The comments speak of the first.\n", sites.join(", ")),
        };
        let (rows, randoms, body) = (outputs.len(), kernel.function.randoms(), indented(&lines, 2));
        blocks.push(format!(
            "{comment}struct {name}{k} {{\n    static constexpr int ROWS = {rows}, RANDOMS = {randoms};\n\n    \
             template <class Io> static __device__ void run(Io& io) {{\n{body}    }}\n}};\n"
        ));
    }
    let kernels: Vec<String> = (0..program.kernels.len()).map(|k| format!("{name}{k}")).collect();
    blocks.push(format!("using {name} = Program<{}>;\n", kernels.join(", ")));
    blocks
}

fn indented(lines: &[String], levels: usize) -> String {
    lines.iter().map(|line| "    ".repeat(levels) + line + "\n").collect()
}

struct Cuda {
    double: bool,
}

impl Syntax for Cuda {
    fn expression(&self, op: Op, operands: &[String], bare: &[String]) -> Text {
        let call = |name: &str| Text(format!("{name}({})", bare.join(", ")), false);
        match op {
            Op::Word(0xffff_ffff) if !self.double => Text("~word(0)".to_owned(), false),
            Op::Word(bits) => Text(format!("{bits:#x}{}", if self.double { "ull" } else { "u" }), false),
            Op::Real(bits) => match f64::from_bits(bits) {
                value if self.double && value.is_finite() => Text(format!("{value:?}"), value < 0.0),
                value if (value as f32).is_finite() => Text(format!("{:?}f", value as f32), value < 0.0),
                _ => Text("from_bits(~word(0))".to_owned(), false),
            },
            Op::Unary(Unary::Not, _) => Text(format!("~{}", operands[0]), false),
            Op::Unary(Unary::Negate, _) => Text(format!("-{}", operands[0]), true),
            Op::Unary(Unary::Abs, _) => call("fabs"),
            Op::Unary(Unary::Sqrt, _) => call("sqrt"),
            Op::Unary(Unary::Uniform, _) => call("uniform"),
            Op::Unary(Unary::ToBits, _) => call("to_bits"),
            Op::Unary(Unary::FromBits, _) => call("from_bits"),
            Op::Unary(Unary::ShiftLeft(bits), _) => Text(format!("{} << {bits}", operands[0]), true),
            Op::Unary(Unary::ShiftRight(bits), _) => Text(format!("{} >> {bits}", operands[0]), true),
            Op::Binary(Binary::Min, ..) => call("lesser"),
            Op::Binary(Binary::Max, ..) => call("greater"),
            Op::Binary(Binary::Less, ..) => Text(format!("{} < {}", operands[0], operands[1]), true),
            Op::MulAdd(..) => call("fma"),
            Op::Select(..) => Text(format!("{} ? {} : {}", operands[0], operands[1], operands[2]), true),
            _ => common(op, operands, bare),
        }
    }

    fn define(&self, name: &str, kind: Type, value: &str) -> String {
        let kind = match kind {
            Type::Word => "word",
            Type::Real => "real",
            Type::Truth => "bool",
        };
        format!("const {kind} {name} = {value};")
    }

    fn variable(&self, name: &str, value: &str) -> String {
        format!("real {name} = {value};")
    }

    fn open_loop(&self, count: usize) -> String {
        format!("for (int round = 0; round < {count}; round++) {{")
    }
}
