//! Turns the syntax of an entry function into a [`Kernel`].
//!
//! This file builds the control flow and inlines calls. The others each decode one family of instructions.

mod access;
mod bits;
mod compare;
mod convert;
mod float;
mod integer;
mod layout;
mod operation;
mod symbols;
mod sync;

use std::mem;

use crate::error::{Code, Result, invalid_ptx};
use crate::kernel::{Action, BasicBlock, Control, Instruction, Kernel, Origin, total_size};
use crate::limits;
use crate::memory::Space;
use crate::module::Globals;
use crate::ptx::{self, Function, Location, Operand, Program, Statement, Type};
use crate::registers::Predicate;
use operation::Operation;
use symbols::{Binding, Scope, Symbols};

/// Decodes `entry` and everything that it calls.
pub fn decode<'a>(entry: &'a Function<'a>, program: &'a Program<'a>, globals: &'a Globals) -> Result<Kernel> {
    let mut builder = Builder {
        program,
        symbols: Symbols::new(program, globals),
        blocks: vec![BasicBlock::default()],
        current: 0,
        source: None,
        calls: Vec::new(),
    };
    builder.entry(entry).map_err(|error| error.at(format_args!("kernel `{}`", entry.name)))?;
    Ok(Kernel {
        name: entry.name.to_owned(),
        blocks: layout::arrange(builder.blocks),
        storage: builder.symbols.storage,
        max_threads: entry.max_block.map(|extents| extents.into_iter().fold(1, u32::saturating_mul)),
        required_block: entry.required_block,
        files: program.files.iter().map(|&(number, name)| (number, name.to_owned())).collect(),
    })
}

struct Builder<'a> {
    program: &'a Program<'a>,
    symbols: Symbols<'a>,
    blocks: Vec<BasicBlock>,
    /// The block that instructions are added to.
    current: usize,
    /// The latest `.loc`.
    source: Option<Location>,
    /// The functions being inlined, each with the block that it returns to.
    calls: Vec<(&'a str, usize)>,
}

impl<'a> Builder<'a> {
    fn entry(&mut self, entry: &'a Function<'a>) -> Result {
        for parameter in &entry.parameters {
            self.symbols.declare_variable(parameter, Space::Parameter)?;
        }
        self.scope(&entry.body)?;
        self.end_block(Control::Exit, None, Origin::default());

        let storage = &self.symbols.storage;
        for (what, size, limit) in [
            ("static shared memory", total_size(&storage.shared), limits::SHARED),
            ("parameters", total_size(&storage.parameters), limits::PARAMETERS),
        ] {
            if size > limit {
                return invalid_ptx(format!("{size} bytes of {what} exceed the limit of {limit}"));
            }
        }
        Ok(())
    }

    fn scope(&mut self, statements: &'a [Statement<'a>]) -> Result {
        self.symbols.scopes.push(Scope::new());
        for statement in statements {
            if let Statement::Label(name) = statement {
                let block = self.new_block();
                self.symbols.bind(name, Binding::Label(block));
            }
        }
        statements.iter().try_for_each(|statement| self.statement(statement))?;
        self.symbols.scopes.pop();
        Ok(())
    }

    fn statement(&mut self, statement: &'a Statement<'a>) -> Result {
        match statement {
            Statement::Scope(statements) => self.scope(statements)?,
            Statement::Registers { name, element, count } => self.symbols.declare_registers(name, *element, *count)?,
            Statement::Variable(variable) => {
                let space = if variable.space == ".shared" { Space::Shared } else { Space::Local };
                self.symbols.declare_variable(variable, space)?;
            }
            Statement::Label(name) => self.continue_in(self.symbols.label(&Operand::Name(name))?),
            Statement::Targets(name, labels) => self.symbols.bind(name, Binding::Targets(labels)),
            Statement::Location(location) => self.source = Some(*location),
            Statement::Instruction(instruction) => self
                .instruction(instruction)
                .map_err(|error| error.at(format_args!("PTX line {}, `{}`", instruction.line, instruction.opcode)))?,
        }
        Ok(())
    }

    fn instruction(&mut self, instruction: &'a ptx::Instruction<'a>) -> Result {
        let guard = instruction.guard.as_ref().map(|guard| self.symbols.predicate(guard)).transpose()?;
        let origin = Origin { line: instruction.line, source: self.source };
        let control = match (instruction.opcode.trim_end_matches(".uni"), &instruction.operands[..]) {
            ("call", operands) => return self.call(operands, guard, origin),
            ("bra", [label]) => Control::Jump(self.symbols.label(label)?),
            ("brx.idx", [index, table]) => {
                Control::Switch(self.symbols.source(index, Type::U32)?, self.symbols.targets(table)?)
            }
            ("ret", []) => self.calls.last().map_or(Control::Exit, |&(_, after)| Control::Jump(after)),
            ("exit", []) => Control::Exit,
            ("trap", []) => Control::Trap(Code::LaunchFailed),
            _ => {
                let mut operation = Operation::new(instruction, &mut self.symbols);
                if !sync::NAMES.contains(&operation.name) {
                    let operation = operation.decode_with(action)?;
                    self.blocks[self.current].body.push(Instruction { operation, guard, origin });
                    return Ok(());
                }
                operation.decode_with(sync::decode)?
            }
        };
        self.end_block(control, guard, origin);
        Ok(())
    }

    /// Inlines a call. The callee's parameters become other names for the caller's arguments.
    fn call(&mut self, operands: &'a [Operand<'a>], guard: Option<Predicate>, origin: Origin) -> Result {
        let (results, name, arguments): (&[_], _, &[_]) = match operands {
            [Operand::Name(name)] => (&[], *name, &[]),
            [Operand::Name(name), Operand::List(arguments)] => (&[], *name, arguments),
            [Operand::List(results), Operand::Name(name), Operand::List(arguments)] => (results, *name, arguments),
            _ => return invalid_ptx("indirect calls are not supported"),
        };
        if name == "__assertfail" {
            self.end_block(Control::Trap(Code::Assert), guard, origin);
            return Ok(());
        }
        let Some(callee) = self.program.functions.iter().find(|function| function.name == name) else {
            return invalid_ptx(format!("`{name}` is not defined in the module"));
        };
        if self.calls.iter().any(|&(caller, _)| caller == name) {
            return invalid_ptx(format!("`{name}` is recursive, which is not supported"));
        }
        if (results.len(), arguments.len()) != (callee.results.len(), callee.parameters.len()) {
            return invalid_ptx(format!("the call does not match the parameters of `{name}`"));
        }
        let mut parameters = Scope::new();
        for (formal, actual) in callee.results.iter().zip(results).chain(callee.parameters.iter().zip(arguments)) {
            parameters.insert(formal.name, Binding::Address(self.symbols.address_of(actual)?));
        }

        let (body, after) = (self.new_block(), self.new_block());
        self.end_block(Control::Jump(body), guard, origin);
        self.continue_in(after);
        self.current = body;
        self.calls.push((name, after));
        let scopes = mem::replace(&mut self.symbols.scopes, vec![parameters]);
        self.scope(&callee.body)?;
        self.symbols.scopes = scopes;
        self.calls.pop();
        self.continue_in(after);
        self.source = origin.source;
        Ok(())
    }

    fn new_block(&mut self) -> usize {
        self.blocks.push(BasicBlock::default());
        self.blocks.len() - 1
    }

    fn continue_in(&mut self, block: usize) {
        self.blocks[self.current].next = block;
        self.current = block;
    }

    fn end_block(&mut self, operation: Control, guard: Option<Predicate>, origin: Origin) {
        self.blocks[self.current].end = Some(Instruction { operation, guard, origin });
        let next = self.new_block();
        self.continue_in(next);
    }
}

/// Decodes an instruction that does not end a block.
fn action(op: &mut Operation) -> Result<Action> {
    match op.name {
        "ld" | "ldu" | "st" | "atom" | "red" | "cvta" | "isspacep" | "membar" | "fence" | "prefetch" => {
            access::decode(op)
        }
        "mov" | "cvt" => convert::decode(op),
        "setp" | "set" | "selp" => compare::decode(op),
        "and" | "or" | "xor" | "not" | "cnot" | "lop3" | "shl" | "shr" | "shf" | "bfe" | "bfi" | "prmt" | "popc"
        | "clz" | "brev" | "bfind" | "activemask" => bits::decode(op),
        _ => match op.types[..] {
            [Type::F32] => float::decode::<f32>(op),
            [Type::F64] => float::decode::<f64>(op),
            _ => integer::decode(op),
        },
    }
}
