//! The syntax of PTX.

mod lexer;
mod parser;

pub use parser::parse;

/// A whole PTX text.
#[derive(Debug, Default)]
pub struct Program<'a> {
    /// The major and minor number of `.version`.
    pub version: (u32, u32),
    /// The number in `.target sm_75`.
    pub target: u32,
    /// The variables outside all functions.
    pub variables: Vec<Variable<'a>>,
    /// The kernels and device functions that have a body.
    pub functions: Vec<Function<'a>>,
    /// The number and name of each `.file`.
    pub files: Vec<(u32, &'a str)>,
}

/// An `.entry` or a `.func`.
#[derive(Debug, Default)]
pub struct Function<'a> {
    pub name: &'a str,
    pub is_kernel: bool,
    pub results: Vec<Variable<'a>>,
    pub parameters: Vec<Variable<'a>>,
    /// The extents in `.maxntid`.
    pub max_block: Option<[u32; 3]>,
    /// The extents in `.reqntid`.
    pub required_block: Option<[u32; 3]>,
    pub body: Vec<Statement<'a>>,
}

/// A declaration in any state space but `.reg`.
#[derive(Debug)]
pub struct Variable<'a> {
    pub name: &'a str,
    /// The state space, with its dot.
    pub space: &'a str,
    pub element: Type,
    /// The size in bytes, which is zero for `name[]`.
    pub size: usize,
    pub initialiser: Vec<Operand<'a>>,
}

/// One item in the body of a function.
#[derive(Debug)]
pub enum Statement<'a> {
    /// Statements in braces.
    Scope(Vec<Statement<'a>>),
    /// One register, or `count` numbered ones.
    Registers {
        name: &'a str,
        element: Type,
        count: Option<u32>,
    },
    Variable(Variable<'a>),
    Label(&'a str),
    /// A named `.branchtargets` list.
    Targets(&'a str, Vec<Operand<'a>>),
    Location(Location),
    Instruction(Instruction<'a>),
}

/// A line of CUDA source, from `.loc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    pub file: u32,
    pub line: u32,
}

/// An instruction as written.
#[derive(Debug)]
pub struct Instruction<'a> {
    pub guard: Option<Operand<'a>>,
    /// The name with all its modifiers.
    pub opcode: &'a str,
    pub operands: Vec<Operand<'a>>,
    /// The line in the PTX text.
    pub line: u32,
}

/// An operand, or an element of an initialiser.
#[derive(Clone, Debug, PartialEq)]
pub enum Operand<'a> {
    Name(&'a str),
    /// `!name`
    Not(&'a str),
    /// `name+4`
    Offset(&'a str, i64),
    /// An integer, or the bits of a `0f` literal.
    Bits(u64),
    /// A `0d` or decimal literal, which takes the precision of its instruction.
    Double(f64),
    /// `[operand]`
    Address(Box<Operand<'a>>),
    /// `{a, b}`, `(a, b)` or `a|b`
    List(Vec<Operand<'a>>),
}

impl Operand<'_> {
    /// The elements of a list. Any other operand is a list of one.
    pub fn elements(&self) -> &[Self] {
        match self {
            Self::List(elements) => elements,
            single => std::slice::from_ref(single),
        }
    }
}

/// A scalar type. The untyped `.b32` and its like are unsigned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Pred,
    U8,
    U16,
    U32,
    U64,
    S8,
    S16,
    S32,
    S64,
    F32,
    F64,
}

impl Type {
    /// Reads a type's name, without the dot.
    pub fn parse(name: &str) -> Option<Self> {
        Some(match name {
            "pred" => Self::Pred,
            "b8" | "u8" => Self::U8,
            "b16" | "u16" => Self::U16,
            "b32" | "u32" => Self::U32,
            "b64" | "u64" => Self::U64,
            "s8" => Self::S8,
            "s16" => Self::S16,
            "s32" => Self::S32,
            "s64" => Self::S64,
            "f32" => Self::F32,
            "f64" => Self::F64,
            _ => return None,
        })
    }

    /// The size in bytes.
    pub fn size(self) -> usize {
        match self {
            Self::Pred | Self::U8 | Self::S8 => 1,
            Self::U16 | Self::S16 => 2,
            Self::U32 | Self::S32 | Self::F32 => 4,
            Self::U64 | Self::S64 | Self::F64 => 8,
        }
    }

    /// Whether this is a signed integer.
    pub fn is_signed(self) -> bool {
        matches!(self, Self::S8 | Self::S16 | Self::S32 | Self::S64)
    }

    /// Whether this is a floating-point type.
    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// Cuts `bits` down to this type, and extends them again by its sign.
    #[inline(always)]
    pub fn extend(self, bits: u64) -> u64 {
        self.extension()(bits)
    }

    /// [`Self::extend`] as a function without branches, for loops over lanes.
    #[inline(always)]
    pub fn extension(self) -> impl Fn(u64) -> u64 + Copy {
        let kept = u64::MAX >> (64 - 8 * self.size());
        let sign = if self.is_signed() { kept ^ kept >> 1 } else { 0 };
        move |bits| (bits & kept ^ sign).wrapping_sub(sign)
    }

    /// The bits of a floating-point literal in this type.
    pub fn literal(self, value: f64) -> u64 {
        if self == Self::F32 { (value as f32).to_bits().into() } else { value.to_bits() }
    }
}
