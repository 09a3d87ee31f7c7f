//! A loaded module: its kernels, and its variables in global memory.

use std::collections::HashMap;

use crate::decode::decode;
use crate::error::{Code, Result, invalid_ptx};
use crate::kernel::Kernel;
use crate::limits;
use crate::memory::Heap;
use crate::ptx::{self, Operand, Program, Variable};

/// The address and size of each `.global` and `.const` variable.
pub type Globals = HashMap<String, (u64, usize)>;

/// A module that is ready to run.
pub struct Module {
    pub kernels: Vec<Kernel>,
    pub globals: Globals,
}

impl Module {
    /// Loads PTX, as a driver that knows versions up to `newest` would.
    pub fn load(text: &str, newest: (u32, u32), heap: &Heap) -> Result<Self> {
        let program = ptx::parse(text)?;
        if program.version > newest {
            return Err(Code::UnsupportedPtxVersion.into());
        }
        if program.target > limits::ARCHITECTURE {
            return invalid_ptx(format!("PTX for sm_{} cannot run on sm_{}", program.target, limits::ARCHITECTURE));
        }
        let mut globals = Globals::new();
        match link(&program, &mut globals, heap) {
            Ok(kernels) => Ok(Self { kernels, globals }),
            Err(error) => release(&globals, heap).and(Err(error)),
        }
    }
}

/// Frees the variables of a module.
pub fn release(globals: &Globals, heap: &Heap) -> Result {
    globals.values().try_for_each(|&(address, _)| heap.free(address))
}

fn link(program: &Program, globals: &mut Globals, heap: &Heap) -> Result<Vec<Kernel>> {
    let variables = || program.variables.iter().filter(|variable| variable.space != ".shared");
    let constant: usize = variables().filter(|variable| variable.space == ".const").map(|variable| variable.size).sum();
    if constant > limits::CONSTANT {
        return invalid_ptx(format!("{constant} bytes of constant memory exceed the limit of {}", limits::CONSTANT));
    }
    for variable in variables() {
        globals.insert(variable.name.to_owned(), (heap.allocate(variable.size)?, variable.size));
    }
    for variable in variables() {
        let bytes = initial_bytes(variable, globals)?;
        heap.write(globals[variable.name].0, bytes.len(), |place| place.copy_from_slice(&bytes))?;
    }
    let entries = program.functions.iter().filter(|function| function.is_kernel);
    entries.map(|entry| decode(entry, program, globals)).collect()
}

/// The initialiser of a variable, filled up with zeros.
fn initial_bytes(variable: &Variable, globals: &Globals) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(variable.size);
    for element in &variable.initialiser {
        let bits = match *element {
            Operand::Bits(bits) => bits,
            Operand::Double(value) => variable.element.literal(value),
            Operand::Name(name) if globals.contains_key(name) => globals[name].0,
            Operand::Offset(name, offset) if globals.contains_key(name) => globals[name].0.wrapping_add_signed(offset),
            _ => return invalid_ptx(format!("`{}` has an unsupported initialiser", variable.name)),
        };
        bytes.extend(&bits.to_le_bytes()[..variable.element.size()]);
    }
    if bytes.len() > variable.size {
        return invalid_ptx(format!("the initialiser of `{}` is too long", variable.name));
    }
    bytes.resize(variable.size, 0);
    Ok(bytes)
}
