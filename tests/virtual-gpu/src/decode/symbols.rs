//! Resolves names to registers, addresses and blocks, and lays out a kernel's storage.

use std::collections::HashMap;

use crate::error::{Result, invalid_ptx};
use crate::kernel::{self, Special, Storage};
use crate::memory::{MAX_VARIABLE_SIZE, MAX_VARIABLES, Space, Window};
use crate::module::Globals;
use crate::ptx::{Operand, Program, Type, Variable};
use crate::registers::{LANES, Predicate, Register};

/// The row of the carry flag.
pub const CARRY: Register = Register { row: 0, wide: false };

/// Far more rows than any real kernel has.
const MAX_ROWS: u64 = 1 << 24;

/// What a name stands for.
#[derive(Clone, Copy)]
pub enum Binding<'a> {
    Register(Register),
    Address(u64),
    Label(usize),
    Targets(&'a [Operand<'a>]),
    /// The prefix of numbered registers, with the first of them and their count.
    Numbered(Register, u32),
}

/// The names declared between one pair of braces.
pub type Scope<'a> = HashMap<&'a str, Binding<'a>>;

/// The names in sight while a kernel is decoded.
pub struct Symbols<'a> {
    /// The scopes of the current function, outermost first.
    pub scopes: Vec<Scope<'a>>,
    pub storage: Storage,
    program: &'a Program<'a>,
    globals: &'a Globals,
}

impl<'a> Symbols<'a> {
    /// Starts with the variables of the module in sight.
    pub fn new(program: &'a Program<'a>, globals: &'a Globals) -> Self {
        Self { scopes: vec![Scope::new()], storage: Storage { rows: 1, ..Storage::default() }, program, globals }
    }

    /// Adds a name to the innermost scope.
    pub fn bind(&mut self, name: &'a str, binding: Binding<'a>) {
        self.scopes.last_mut().expect("a function has a scope").insert(name, binding);
    }

    /// Declares one register, or `count` numbered ones.
    pub fn declare_registers(&mut self, name: &'a str, element: Type, count: Option<u32>) -> Result {
        let first = Register { row: self.storage.rows, wide: element.size() == 8 };
        let end = u64::from(first.row) + (u64::from(count.unwrap_or(1)) << u32::from(first.wide));
        if end > MAX_ROWS {
            return invalid_ptx("too many registers");
        }
        self.storage.rows = end as u32;
        self.bind(name, count.map_or(Binding::Register(first), |count| Binding::Numbered(first, count)));
        Ok(())
    }

    /// Declares a variable of a function.
    pub fn declare_variable(&mut self, variable: &Variable<'a>, space: Space) -> Result {
        let address = self.place(variable, space)?;
        self.bind(variable.name, Binding::Address(address));
        Ok(())
    }

    /// A register that has no name.
    pub fn temporary(&mut self, wide: bool) -> Register {
        let row = self.storage.rows;
        self.storage.rows += 1 + u32::from(wide);
        Register { row, wide }
    }

    /// The register from which an operand of type `element` is read. Literals get registers too.
    pub fn source(&mut self, operand: &Operand, element: Type) -> Result<Register> {
        let bits = match *operand {
            Operand::Bits(bits) => bits,
            Operand::Double(value) => element.literal(value),
            Operand::Name("WARP_SZ") => LANES as u64,
            Operand::Name(name) => match self.register(name).or_else(|| self.special(name)) {
                Some(register) if register.wide || element.size() < 8 => return Ok(register),
                Some(_) => return invalid_ptx(format!("`{name}` is too narrow")),
                None => self.address_of(operand)?,
            },
            Operand::Offset(name, offset) => self.address_of(&Operand::Name(name))?.wrapping_add_signed(offset),
            _ => return invalid_ptx("expected a register or a literal"),
        };
        let register = self.storage.literals.get(&bits).copied().unwrap_or_else(|| self.temporary(true));
        self.storage.literals.insert(bits, register);
        Ok(Register { wide: element.size() == 8, ..register })
    }

    /// The register to which a result of type `element` is written.
    pub fn target(&mut self, operand: &Operand, element: Type) -> Result<Register> {
        match *operand {
            Operand::Name("_") => Ok(self.temporary(element.size() == 8)),
            Operand::Name(name) => match self.register(name) {
                Some(register) if register.wide || element.size() < 8 => Ok(register),
                Some(_) => invalid_ptx(format!("`{name}` is too narrow")),
                None => invalid_ptx(format!("`{name}` is not a register")),
            },
            _ => invalid_ptx("expected a register"),
        }
    }

    /// A predicate that may be negated.
    pub fn predicate(&mut self, operand: &Operand) -> Result<Predicate> {
        Ok(match *operand {
            Operand::Not(name) => Predicate { register: self.source(&Operand::Name(name), Type::Pred)?, negated: true },
            _ => Predicate { register: self.source(operand, Type::Pred)?, negated: false },
        })
    }

    /// The base and offset of an operand in brackets.
    pub fn address(&mut self, operand: &Operand) -> Result<(Register, i64)> {
        let Operand::Address(address) = operand else { return invalid_ptx("expected an address in brackets") };
        let (name, offset) = match **address {
            Operand::Name(name) => (name, 0),
            Operand::Offset(name, offset) => (name, offset),
            _ => return Ok((self.source(address, Type::U64)?, 0)),
        };
        Ok((self.register(name).map_or_else(|| self.source(&Operand::Name(name), Type::U64), Ok)?, offset))
    }

    /// The address of a variable. Shared variables of the module take room only in the kernels that name them.
    pub fn address_of(&mut self, operand: &Operand) -> Result<u64> {
        let Operand::Name(name) = *operand else { return invalid_ptx("expected a variable") };
        if let Some(Binding::Address(address)) = self.lookup(operand) {
            return Ok(address);
        }
        if let Some(&(address, _)) = self.globals.get(name) {
            return Ok(address);
        }
        match self.program.variables.iter().find(|variable| variable.name == name) {
            Some(variable) => self.place(variable, Space::Shared),
            None => invalid_ptx(format!("`{name}` is not declared")),
        }
    }

    /// The block that a label starts.
    pub fn label(&self, operand: &Operand) -> Result<usize> {
        let Some(Binding::Label(block)) = self.lookup(operand) else { return invalid_ptx("unknown label") };
        Ok(block)
    }

    /// The blocks in a `.branchtargets` list.
    pub fn targets(&self, operand: &Operand) -> Result<Vec<usize>> {
        let Some(Binding::Targets(labels)) = self.lookup(operand) else { return invalid_ptx("unknown branch table") };
        labels.iter().map(|label| self.label(label)).collect()
    }

    fn lookup(&self, operand: &Operand) -> Option<Binding<'a>> {
        let Operand::Name(name) = *operand else { return None };
        self.scopes.iter().rev().find_map(|scope| scope.get(name).copied())
    }

    fn register(&self, name: &str) -> Option<Register> {
        let prefix = name.trim_end_matches(|c: char| c.is_ascii_digit());
        self.scopes.iter().rev().find_map(|scope| match (scope.get(name), scope.get(prefix)) {
            (Some(&Binding::Register(register)), _) => Some(register),
            (_, Some(&Binding::Numbered(first, count))) => {
                let number = name[prefix.len()..].parse::<u32>().ok().filter(|&number| number < count)?;
                Some(Register { row: first.row + (number << u32::from(first.wide)), ..first })
            }
            _ => None,
        })
    }

    fn special(&mut self, name: &str) -> Option<Register> {
        let (name, axis) = name.split_once('.').unwrap_or((name, ""));
        let special = match (name, ["x", "y", "z"].iter().position(|&known| known == axis)) {
            ("%tid", Some(axis)) => Special::Thread(axis),
            ("%ntid", Some(axis)) => Special::BlockExtent(axis),
            ("%ctaid", Some(axis)) => Special::Block(axis),
            ("%nctaid", Some(axis)) => Special::GridExtent(axis),
            ("%laneid", None) => Special::Lane,
            ("%warpid", None) => Special::Warp,
            ("%lanemask_lt", None) => Special::LaneMask([true, false, false]),
            ("%lanemask_le", None) => Special::LaneMask([true, true, false]),
            ("%lanemask_eq", None) => Special::LaneMask([false, true, false]),
            ("%lanemask_ge", None) => Special::LaneMask([false, true, true]),
            ("%lanemask_gt", None) => Special::LaneMask([false, false, true]),
            ("%dynamic_smem_size", None) => Special::DynamicShared,
            _ => return None,
        };
        let register = self.storage.specials.get(&special).copied().unwrap_or_else(|| self.temporary(false));
        self.storage.specials.insert(special, register);
        Some(register)
    }

    /// Gives a variable its window, and returns its address.
    fn place(&mut self, variable: &Variable, space: Space) -> Result<u64> {
        let Variable { name, size, .. } = *variable;
        let variables = match space {
            Space::Shared => &mut self.storage.shared,
            Space::Parameter => &mut self.storage.parameters,
            Space::Local | Space::Global => &mut self.storage.local,
        };
        // A shared variable exists once however often its function is inlined, and all dynamic ones are the same.
        let is_same = |other: &kernel::Variable| other.name == name || (other.size, size) == (0, 0);
        let index = variables.iter().position(|other| space == Space::Shared && is_same(other)).unwrap_or_else(|| {
            variables.push(kernel::Variable { name: name.to_owned(), size, is_argument: variable.space == ".param" });
            variables.len() - 1
        });
        if index >= MAX_VARIABLES || size > MAX_VARIABLE_SIZE {
            return invalid_ptx(format!("there is no room for `{name}` in {} memory", space.name()));
        }
        Ok(Window { space, index }.base())
    }
}
