//! A function as lines of source. Dead values are dropped, and those used once are written where they are used.

use super::{Binary, Function, Mask, Op, Type, Unary, Value};
use std::collections::HashMap;

/// An expression longer than this gets a line of its own.
const WIDTH: usize = 56;

/// What differs between the languages.
pub trait Syntax {
    /// `operands` are in brackets where they need them, and `bare` are the same without.
    fn expression(&self, op: Op, operands: &[String], bare: &[String]) -> Text;
    fn define(&self, name: &str, kind: Type, value: &str) -> String;
    fn variable(&self, name: &str, value: &str) -> String;
    fn open_loop(&self, count: usize) -> String;
}

/// Source text, and whether it needs brackets as an operand.
#[derive(Clone, Default)]
pub struct Text(pub String, pub bool);

/// The operations that Rust and C++ write alike.
pub fn common(op: Op, operands: &[String], bare: &[String]) -> Text {
    let infix = |symbol: &str| Text(format!("{} {symbol} {}", operands[0], operands[1]), true);
    let tight = match op {
        Op::Load(slot, _) => format!("io.load({slot})"),
        Op::Random(slot) => format!("io.random({slot})"),
        Op::Coefficient(slot) => format!("io.coefficient({slot})"),
        Op::Beta => "io.beta()".to_owned(),
        Op::Setting => "io.setting()".to_owned(),
        Op::Mirror(index) => format!("io.mirror({index})"),
        Op::Argument => "x".to_owned(),
        Op::Masked(Mask::Present, slot, _) => format!("io.present({slot}, {})", bare[0]),
        Op::Masked(Mask::Flip, slot, _) => format!("io.flip({slot}, {})", bare[0]),
        Op::Masked(Mask::Stagger, slot, _) => format!("io.stagger({slot}, {})", bare[0]),
        Op::Unary(Unary::Call(math), _) => format!("{}({})", math.name(), bare[0]),
        Op::Binary(Binary::And, ..) => return infix("&"),
        Op::Binary(Binary::Or, ..) => return infix("|"),
        Op::Binary(Binary::Xor, ..) => return infix("^"),
        Op::Binary(Binary::Add, ..) => return infix("+"),
        Op::Binary(Binary::Subtract, ..) => return infix("-"),
        Op::Binary(Binary::Multiply, ..) => return infix("*"),
        Op::Binary(Binary::Divide, ..) => return infix("/"),
        _ => unreachable!("each language writes {op:?} in its own way"),
    };
    Text(tight, false)
}

pub struct Listing {
    pub lines: Vec<String>,
    pub outputs: Vec<String>,
}

pub fn list(function: &Function, syntax: &impl Syntax) -> Listing {
    let count = function.len();
    let mut lister =
        Lister { function, syntax, uses: uses(function), texts: vec![Text::default(); count], names: HashMap::new() };
    // The lines inside each loop wait until its first result is needed.
    let mut bodies: Vec<Option<Vec<String>>> = vec![Some(Vec::new()); function.loops.len()];
    let mut inside: Vec<Option<usize>> = vec![None; count];
    let mut lines = Vec::new();
    for value in (0..count).map(Value) {
        let op = function.op(value);
        inside[value.0] = match op {
            Op::Carried(id, _) => Some(id),
            _ => op.operands().iter().find_map(|operand| inside[operand.0]),
        };
        if lister.uses[value.0] == 0 {
            continue;
        }
        if let Op::Final(id, _) = op
            && let Some(body) = bodies[id].take()
        {
            lines.extend(lister.whole_loop(id, body));
        }
        let target = inside[value.0].and_then(|id| bodies[id].as_mut()).unwrap_or(&mut lines);
        target.extend(lister.value(value));
    }
    Listing { lines, outputs: function.outputs.iter().map(|output| lister.texts[output.0].0.clone()).collect() }
}

fn uses(function: &Function) -> Vec<usize> {
    let mut uses = vec![0; function.len()];
    let mut open = function.outputs.clone();
    let mut live_loops = vec![false; function.loops.len()];
    while let Some(value) = open.pop() {
        uses[value.0] += 1;
        match function.op(value) {
            Op::Final(id, _) if !std::mem::replace(&mut live_loops[id], true) => {
                // Counted twice, so that all are worked out before any variable changes.
                let (initial, next) = (&function.loops[id].initial, &function.loops[id].next);
                open.extend(initial.iter().chain(next).chain(next));
            }
            op if uses[value.0] == 1 => open.extend(op.operands()),
            _ => {}
        }
    }
    uses
}

struct Lister<'a, S> {
    function: &'a Function,
    syntax: &'a S,
    uses: Vec<usize>,
    texts: Vec<Text>,
    /// How often each name has been given out.
    names: HashMap<&'a str, usize>,
}

fn variable_name(id: usize, k: usize) -> String {
    format!("loop{id}_{k}")
}

impl<'a, S: Syntax> Lister<'a, S> {
    /// Settles how the value is written, and gives its line if it has one.
    fn value(&mut self, value: Value) -> Option<String> {
        let (op, kind) = (self.function.op(value), self.function.type_of(value));
        let operands: Vec<&Text> = op.operands().iter().map(|operand| &self.texts[operand.0]).collect();
        let bracketed = |Text(text, loose): &&Text| if *loose { format!("({text})") } else { text.clone() };
        let bare: Vec<String> = operands.iter().map(|text| text.0.clone()).collect();
        let text = match op {
            Op::Carried(id, k) | Op::Final(id, k) => Text(variable_name(id, k), false),
            _ => self.syntax.expression(op, &operands.iter().map(bracketed).collect::<Vec<_>>(), &bare),
        };
        let note = self.function.notes.get(&value);
        let is_plain = matches!(op, Op::Word(_) | Op::Real(_) | Op::Argument | Op::Carried(..) | Op::Final(..));
        if note.is_none() && (is_plain || (self.uses[value.0] == 1 && text.0.len() <= WIDTH)) {
            self.texts[value.0] = text;
            return None;
        }
        let (stem, comment) = note.map_or(("t", ""), |(name, comment)| (name, comment));
        let earlier = self.names.entry(stem).and_modify(|count| *count += 1).or_default();
        let name = if *earlier == 0 && stem != "t" { stem.to_owned() } else { format!("{stem}{earlier}") };
        let line = self.syntax.define(&name, kind, &text.0);
        self.texts[value.0] = Text(name, false);
        Some(if comment.is_empty() { line } else { format!("{line}  // {comment}") })
    }

    fn whole_loop(&self, id: usize, body: Vec<String>) -> Vec<String> {
        let this = &self.function.loops[id];
        let text = |value: &Value| &self.texts[value.0].0;
        let mut lines: Vec<String> = this
            .initial
            .iter()
            .enumerate()
            .map(|(k, value)| self.syntax.variable(&variable_name(id, k), text(value)))
            .collect();
        lines.push(self.syntax.open_loop(this.count));
        let assignments =
            this.next.iter().enumerate().map(|(k, value)| format!("{} = {};", variable_name(id, k), text(value)));
        lines.extend(body.into_iter().chain(assignments).map(|line| format!("    {line}")));
        lines.push("}".to_owned());
        lines
    }
}
