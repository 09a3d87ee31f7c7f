//! One instruction being decoded: its modifiers, its operands, and ways to apply a function to every lane.

use super::symbols::Symbols;
use crate::error::{Result, invalid_ptx};
use crate::kernel::Action;
use crate::ptx::{Instruction, Operand, Type};
use crate::registers::{Register, Value, lanes};
use crate::rounding::Rounding;

/// Evaluates `$body` with `$alias` standing for the Rust type of `$type`, which must be among those listed.
macro_rules! with_type {
    ($type:expr, $alias:ident in [$($variant:ident: $rust:ty),*] => $body:expr) => {
        match $type {
            $($crate::ptx::Type::$variant => {
                type $alias = $rust;
                $body
            })*
            _ => $crate::decode::operation::unknown(),
        }
    };
    ($type:expr, $alias:ident in unsigned => $body:expr) => {
        with_type!($type, $alias in [U16: u16, U32: u32, U64: u64] => $body)
    };
    ($type:expr, $alias:ident in integers => $body:expr) => {
        with_type!($type, $alias in [U16: u16, U32: u32, U64: u64, S16: i16, S32: i32, S64: i64] => $body)
    };
}
pub(super) use with_type;

/// Rejects an instruction that is not implemented.
pub fn unknown<T>() -> Result<T> {
    invalid_ptx("unknown opcode")
}

/// An instruction taken apart. Decoders take the modifiers that they honour, and any left over is an error.
pub struct Operation<'s, 'a> {
    pub name: &'a str,
    pub types: Vec<Type>,
    pub operands: &'a [Operand<'a>],
    pub symbols: &'s mut Symbols<'a>,
    modifiers: Vec<&'a str>,
}

/// Defines a method that applies a function of the source operands to every lane, whether it is active or not.
macro_rules! map {
    ($method:ident, $count:literal, $($value:ident: $type:ident = $index:literal),*) => {
        /// Decodes `target, sources...`, with the target a pure function of the sources that never panics.
        pub fn $method<$($type: Value,)* R: Value>(
            &mut self,
            function: impl Fn($($type),*) -> R + Send + Sync + 'static,
        ) -> Result<Action> {
            self.expect_operands($count + 1)?;
            let target = self.target::<R>(0)?;
            $(let $value = self.source::<$type>($index)?;)*
            Ok(Action::compute(move |registers, mask| {
                $(let $value = registers.read::<$type>($value);)*
                registers.write(target, mask, lanes(|lane| function($($value[lane]),*)));
            }))
        }
    };
}

impl<'s, 'a> Operation<'s, 'a> {
    /// Splits an opcode into its name, its types and its other modifiers.
    pub fn new(instruction: &'a Instruction<'a>, symbols: &'s mut Symbols<'a>) -> Self {
        let mut parts = instruction.opcode.split('.');
        let name = parts.next().unwrap_or_default();
        let types = parts.clone().filter_map(Type::parse).collect();
        let modifiers = parts.filter(|part| Type::parse(part).is_none()).collect();
        Self { name, types, operands: &instruction.operands, symbols, modifiers }
    }

    /// Runs a decoder, and checks that it has understood every modifier.
    pub fn decode_with<T>(&mut self, decoder: fn(&mut Self) -> Result<T>) -> Result<T> {
        let decoded = decoder(self)?;
        self.modifiers.first().map_or(Ok(decoded), |modifier| invalid_ptx(format!("unknown modifier `.{modifier}`")))
    }

    /// Takes a modifier, if it is there.
    pub fn take(&mut self, modifier: &str) -> bool {
        let position = self.modifiers.iter().position(|&present| present == modifier);
        position.map(|position| self.modifiers.remove(position)).is_some()
    }

    /// Takes the first of some modifiers that is there, and returns what goes with it.
    pub fn choose<T: Copy>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        choices.iter().find(|(modifier, _)| self.take(modifier)).map(|choice| choice.1)
    }

    /// Like [`Self::choose`], where one of them is needed.
    pub fn require<T: Copy>(&mut self, choices: &[(&str, T)]) -> Result<T> {
        self.choose(choices).map_or_else(unknown, Ok)
    }

    /// Takes the modifiers that make no difference here.
    pub fn ignore(&mut self, is_irrelevant: impl Fn(&str) -> bool) {
        self.modifiers.retain(|modifier| !is_irrelevant(modifier));
    }

    /// Takes the rounding mode of a floating-point result.
    pub fn rounding(&mut self) -> Option<Rounding> {
        self.choose(&[("rn", Rounding::Nearest), ("rz", Rounding::Zero), ("rm", Rounding::Down), ("rp", Rounding::Up)])
    }

    /// The type of an instruction that has just one.
    pub fn element(&self) -> Result<Type> {
        if let [element] = self.types[..] { Ok(element) } else { unknown() }
    }

    /// Checks the number of operands.
    pub fn expect_operands(&self, count: usize) -> Result {
        if self.operands.len() == count { Ok(()) } else { invalid_ptx(format!("expected {count} operands")) }
    }

    /// The register from which an operand is read as `T`.
    pub fn source<T: Value>(&mut self, index: usize) -> Result<Register> {
        let operand = &self.operands[index];
        let is_single = !T::WIDE && matches!(operand, Operand::Double(_));
        self.symbols.source(operand, if is_single { Type::F32 } else { storage_type::<T>() })
    }

    /// The register to which an operand is written as `T`.
    pub fn target<T: Value>(&mut self, index: usize) -> Result<Register> {
        let register = self.symbols.target(&self.operands[index], storage_type::<T>())?;
        if register.wide == T::WIDE { Ok(register) } else { invalid_ptx("the target is too wide") }
    }

    /// The two narrow targets in a first operand `a|b`, of which the second may be left out.
    pub fn target_pair(&mut self) -> Result<(Register, Option<Register>)> {
        let mut target = |operand| self.symbols.target(operand, Type::U32);
        match self.operands[0].elements() {
            [first] => Ok((target(first)?, None)),
            [first, second] => Ok((target(first)?, Some(target(second)?))),
            _ => invalid_ptx("expected one or two targets"),
        }
    }

    /// Decodes an operation that treats all bits alike, so that a wide value is just two narrow ones.
    ///
    /// `function` takes the first and the last of the `count` sources.
    pub fn map_bitwise(
        &mut self,
        count: usize,
        function: impl Fn(u32, u32) -> u32 + Send + Sync + 'static,
    ) -> Result<Action> {
        self.expect_operands(count + 1)?;
        let element = self.element()?;
        let target = if element.size() == 8 { self.target::<u64>(0)? } else { self.target::<u32>(0)? };
        let a = self.symbols.source(&self.operands[1], element)?;
        let b = self.symbols.source(&self.operands[count], element)?;
        Ok(Action::compute(move |registers, mask| {
            for half in 0..1 + u32::from(target.wide) {
                let (a, b) = (registers.read::<u32>(a.half(half)), registers.read::<u32>(b.half(half)));
                registers.write(target.half(half), mask, lanes(|lane| function(a[lane], b[lane])));
            }
        }))
    }

    map!(map1, 1, a: A = 1);
    map!(map2, 2, a: A = 1, b: B = 2);
    map!(map3, 3, a: A = 1, b: B = 2, c: C = 3);
    map!(map4, 4, a: A = 1, b: B = 2, c: C = 3, d: D = 4);
}

fn storage_type<T: Value>() -> Type {
    if T::WIDE { Type::U64 } else { Type::U32 }
}
