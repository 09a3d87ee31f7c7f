//! The kernel IR: what happens to one word of spins, with no addresses, threads or generator in sight.
//!
//! A function reads numbered inputs, masks and random words, and writes numbered rows. The runtime decides what they
//! are, and applies the function to whole vectors on the CPU or to one word per thread on a GPU.

mod builder;
pub mod listing;
pub mod math;

pub use builder::Builder;
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// As wide as `Real`; 32 independent bits in a packed kernel.
    Word,
    Real,
    Truth,
}

/// A mask that is the same for many sites, and what it does to a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mask {
    /// Zeroes it where an entry crosses an open boundary.
    Present,
    /// Negates it where spins lie beyond an antiperiodic boundary.
    Flip,
    /// Negates it on one half of a bipartite lattice.
    Stagger,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Not,
    Negate,
    Abs,
    Sqrt,
    /// A random word as a number above 0 and at most 1.
    Uniform,
    ToBits,
    FromBits,
    ShiftLeft(u32),
    ShiftRight(u32),
    Call(math::Math),
}

/// `Min` and `Max` give their second operand if either is not a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    And,
    Or,
    Xor,
    Add,
    Subtract,
    Multiply,
    Divide,
    Min,
    Max,
    Less,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Load(usize, Type),
    Random(usize),
    Coefficient(usize),
    Beta,
    /// A number that the runtime sets for each copy: the step width, or the share of moves that are tried.
    Setting,
    /// One of the numbers that name the reflection of a cluster update.
    Mirror(usize),
    /// The argument of a function of the `math` library.
    Argument,
    Word(u64),
    /// The bits of an `f64`.
    Real(u64),
    Masked(Mask, usize, Value),
    Unary(Unary, Value),
    Binary(Binary, Value, Value),
    /// `a * b + c`, rounded once or twice as the hardware likes.
    MulAdd(Value, Value, Value),
    Select(Value, Value, Value),
    /// A variable of a loop, inside it.
    Carried(usize, usize),
    /// A variable of a loop, after it.
    Final(usize, usize),
}

impl Op {
    fn operands(self) -> Vec<Value> {
        match self {
            Op::Masked(_, _, a) | Op::Unary(_, a) => vec![a],
            Op::Binary(_, a, b) => vec![a, b],
            Op::MulAdd(a, b, c) | Op::Select(a, b, c) => vec![a, b, c],
            _ => Vec::new(),
        }
    }
}

/// Runs `count` times over real variables. Loops do not nest.
#[derive(Clone, Debug, PartialEq)]
pub struct Loop {
    pub count: usize,
    pub initial: Vec<Value>,
    pub next: Vec<Value>,
}

#[derive(Clone, Debug, Default)]
pub struct Function {
    ops: Vec<(Op, Type)>,
    loops: Vec<Loop>,
    pub outputs: Vec<Value>,
    /// A name and a comment for the reader.
    notes: BTreeMap<Value, (String, String)>,
}

impl Function {
    pub fn len(&self) -> usize {
        self.ops.len()
    }

    pub fn op(&self, value: Value) -> Op {
        self.ops[value.0].0
    }

    pub fn type_of(&self, value: Value) -> Type {
        self.ops[value.0].1
    }

    /// How many random words it reads.
    pub fn randoms(&self) -> usize {
        self.ops.iter().filter(|(op, _)| matches!(op, Op::Random(_))).count()
    }

    pub fn calls(&self, math: math::Math) -> bool {
        self.ops.iter().any(|(op, _)| matches!(*op, Op::Unary(Unary::Call(called), _) if called == math))
    }
}

/// Notes do not count.
impl PartialEq for Function {
    fn eq(&self, other: &Function) -> bool {
        (&self.ops, &self.loops, &self.outputs) == (&other.ops, &other.loops, &other.outputs)
    }
}
