//! Builds the syntax tree from tokens.

use super::lexer::{self, Token};
use super::{Function, Instruction, Location, Operand, Program, Statement, Type, Variable};
use crate::error::{Result, invalid_ptx};

/// Parses a PTX text.
pub fn parse(text: &str) -> Result<Program<'_>> {
    let mut parser = Parser { tokens: lexer::tokens(text), position: 0 };
    parser.program().map_err(|error| error.at(format_args!("PTX line {}", parser.line())))
}

struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    position: usize,
}

impl<'a> Parser<'a> {
    fn program(&mut self) -> Result<Program<'a>> {
        self.expect(".version")?;
        let mut program = Program { version: self.version()?, ..Program::default() };
        while self.peek().is_some() {
            match self.next()? {
                ".target" => program.target = self.target()?,
                ".address_size" => self.expect("64")?,
                ".file" => {
                    program.files.push((self.count()?, self.next()?.trim_matches('"')));
                    self.skip_line();
                }
                ".section" => self.skip_through("}")?,
                ".pragma" => self.skip_through(";")?,
                ".visible" | ".extern" | ".weak" | ".common" => {}
                kind @ (".entry" | ".func") => program.functions.extend(self.function(kind == ".entry")?),
                space @ (".global" | ".const" | ".shared") => {
                    program.variables.push(self.variable(space)?);
                    self.expect(";")?;
                }
                other => return invalid_ptx(format!("unknown directive `{other}`")),
            }
        }
        Ok(program)
    }

    fn version(&mut self) -> Result<(u32, u32)> {
        let text = self.next()?;
        let version = text.split_once('.').and_then(|(major, minor)| Some((major.parse().ok()?, minor.parse().ok()?)));
        version.map_or_else(|| unexpected("a version", text), Ok)
    }

    fn target(&mut self) -> Result<u32> {
        let text = self.next()?;
        self.skip_line();
        text.trim_matches(|c: char| !c.is_ascii_digit()).parse().or_else(|_| unexpected("a target", text))
    }

    /// A definition, or nothing for a prototype.
    fn function(&mut self, is_kernel: bool) -> Result<Option<Function<'a>>> {
        let (results, name, parameters) = (self.parameters()?, self.next()?, self.parameters()?);
        let mut function = Function { name, is_kernel, results, parameters, ..Function::default() };
        loop {
            match self.next()? {
                ";" => return Ok(None),
                "{" => return Ok(Some(Function { body: self.statements()?, ..function })),
                ".maxntid" => function.max_block = Some(self.extents()?),
                ".reqntid" => function.required_block = Some(self.extents()?),
                ".minnctapersm" | ".maxnctapersm" | ".maxnreg" => _ = self.count()?,
                ".pragma" => self.skip_through(";")?,
                ".noreturn" => {}
                other => return invalid_ptx(format!("unknown directive `{other}`")),
            }
        }
    }

    fn parameters(&mut self) -> Result<Vec<Variable<'a>>> {
        if !self.eat("(") {
            return Ok(Vec::new());
        }
        self.list(")", |parser| parser.expect(".param").and_then(|()| parser.variable(".param")))
    }

    fn extents(&mut self) -> Result<[u32; 3]> {
        let mut extents = [self.count()?, 1, 1];
        for extent in &mut extents[1..] {
            if self.eat(",") {
                *extent = self.count()?;
            }
        }
        Ok(extents)
    }

    fn variable(&mut self, space: &'a str) -> Result<Variable<'a>> {
        self.skip_attributes()?;
        let element = self.element_type()?;
        self.skip_attributes()?;
        let (name, mut size) = (self.next()?, element.size());
        while self.eat("[") {
            let length = self.list("]", Self::count)?.first().copied().unwrap_or(0);
            size = size.saturating_mul(length as usize);
        }
        let initialiser = if self.eat("=") { self.operand()?.elements().to_vec() } else { Vec::new() };
        Ok(Variable { name, space, element, size, initialiser })
    }

    /// Skips alignments, since every variable is aligned to far more, and hints about pointers.
    fn skip_attributes(&mut self) -> Result {
        loop {
            if self.eat(".align") {
                self.count()?;
            } else if !(self.eat(".ptr") || self.eat(".global")) {
                return Ok(());
            }
        }
    }

    fn element_type(&mut self) -> Result<Type> {
        let text = self.next()?;
        text.strip_prefix('.').and_then(Type::parse).map_or_else(|| unexpected("a supported type", text), Ok)
    }

    /// The statements up to a closing brace.
    fn statements(&mut self) -> Result<Vec<Statement<'a>>> {
        let mut statements = Vec::new();
        loop {
            match self.next()? {
                "}" => return Ok(statements),
                "{" => statements.push(Statement::Scope(self.statements()?)),
                ".pragma" => self.skip_through(";")?,
                ".loc" => {
                    statements.push(Statement::Location(Location { file: self.count()?, line: self.count()? }));
                    self.skip_line();
                }
                ".reg" => {
                    let element = self.element_type()?;
                    statements.extend(self.list(";", |parser| parser.registers(element))?);
                }
                space @ (".local" | ".shared" | ".param") => {
                    statements.push(Statement::Variable(self.variable(space)?));
                    self.expect(";")?;
                }
                "@" => {
                    let (guard, opcode) = (self.operand()?, self.next()?);
                    statements.push(self.instruction(Some(guard), opcode)?);
                }
                name if self.eat(":") => statements.push(self.label(name)?),
                other if other.starts_with('.') => return invalid_ptx(format!("unknown directive `{other}`")),
                opcode => statements.push(self.instruction(None, opcode)?),
            }
        }
    }

    fn registers(&mut self, element: Type) -> Result<Statement<'a>> {
        let name = self.next()?;
        let count = if self.eat("<") { self.list(">", Self::count)?.first().copied() } else { None };
        Ok(Statement::Registers { name, element, count })
    }

    fn label(&mut self, name: &'a str) -> Result<Statement<'a>> {
        Ok(if self.eat(".branchtargets") {
            Statement::Targets(name, self.list(";", Self::operand)?)
        } else {
            Statement::Label(name)
        })
    }

    fn instruction(&mut self, guard: Option<Operand<'a>>, opcode: &'a str) -> Result<Statement<'a>> {
        let line = self.line();
        Ok(Statement::Instruction(Instruction { guard, opcode, operands: self.list(";", Self::operand)?, line }))
    }

    fn operand(&mut self) -> Result<Operand<'a>> {
        Ok(match self.next()? {
            "{" => Operand::List(self.list("}", Self::operand)?),
            "(" => Operand::List(self.list(")", Self::operand)?),
            "[" => {
                let address = self.operand()?;
                self.expect("]")?;
                Operand::Address(Box::new(address))
            }
            "!" => Operand::Not(self.next()?),
            "-" => match self.operand()? {
                Operand::Bits(bits) => Operand::Bits(bits.wrapping_neg()),
                Operand::Double(value) => Operand::Double(-value),
                _ => return invalid_ptx("only a number can be negated"),
            },
            "generic" if self.eat("(") => {
                let name = self.next()?;
                self.expect(")")?;
                self.after_name(name)?
            }
            text if text.starts_with(|c: char| c.is_ascii_digit()) => {
                lexer::number(text).map_or_else(|| unexpected("a number", text), Ok)?
            }
            name if name.starts_with(lexer::is_word) => self.after_name(name)?,
            other => return unexpected("an operand", other),
        })
    }

    fn after_name(&mut self, name: &'a str) -> Result<Operand<'a>> {
        if self.eat("|") {
            Ok(Operand::List(vec![Operand::Name(name), Operand::Name(self.next()?)]))
        } else if self.eat("+") || self.peek() == Some("-") {
            let Operand::Bits(offset) = self.operand()? else { return invalid_ptx("an offset must be an integer") };
            Ok(Operand::Offset(name, offset as i64))
        } else {
            Ok(Operand::Name(name))
        }
    }

    /// Items with commas between them, through `end`.
    fn list<T>(&mut self, end: &str, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(end) {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn count(&mut self) -> Result<u32> {
        let text = self.next()?;
        text.parse().or_else(|_| unexpected("a count", text))
    }

    fn peek(&self) -> Option<&'a str> {
        self.tokens.get(self.position).map(|token| token.text)
    }

    fn next(&mut self) -> Result<&'a str> {
        let Some(text) = self.peek() else { return invalid_ptx("the text ends too early") };
        self.position += 1;
        Ok(text)
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.peek() == Some(text);
        self.position += usize::from(found);
        found
    }

    fn expect(&mut self, expected: &str) -> Result {
        let text = self.next()?;
        if text == expected { Ok(()) } else { unexpected(&format!("`{expected}`"), text) }
    }

    fn skip_through(&mut self, end: &str) -> Result {
        while self.next()? != end {}
        Ok(())
    }

    fn skip_line(&mut self) {
        let line = self.line();
        self.position += self.tokens[self.position..].iter().take_while(|token| token.line == line).count();
    }

    /// The line of the last token taken.
    fn line(&self) -> u32 {
        self.tokens[..self.position].last().map_or(1, |token| token.line)
    }
}

fn unexpected<T>(expected: &str, found: &str) -> Result<T> {
    invalid_ptx(format!("expected {expected}, found `{found}`"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_module_keeps_its_declarations() {
        let program = parse(
            r#".version 9.5
            .target sm_75, debug
            .global .align 8 .u64 table[2] = {generic(other)+4, -1};
            .extern .func (.param .b32 result) prototype (.param .b64 argument);
            .visible .entry k(.param .align 8 .b8 by_value[24], .param .u64 .ptr .align 1 pointer) .maxntid 64, 2
            { @!%p1 ld.v2.u32 {%r1, _}, [%rd1+-8]; }
            .file 1 "k.cu", 0, 0"#,
        )
        .unwrap();
        assert_eq!((program.version, program.target, &program.files[..]), ((9, 5), 75, &[(1, "k.cu")][..]));
        assert_eq!(program.variables[0].initialiser, [Operand::Offset("other", 4), Operand::Bits(u64::MAX)]);
        let [kernel] = &program.functions[..] else { panic!("a prototype is not a function") };
        assert_eq!(kernel.parameters.iter().map(|parameter| parameter.size).collect::<Vec<_>>(), [24, 8]);
        assert_eq!(kernel.max_block, Some([64, 2, 1]));
        let [Statement::Instruction(load)] = &kernel.body[..] else { panic!("the body is one instruction") };
        assert_eq!((&load.guard, load.opcode, load.line), (&Some(Operand::Not("%p1")), "ld.v2.u32", 6));
        assert_eq!(load.operands[1], Operand::Address(Box::new(Operand::Offset("%rd1", -8))));
    }

    #[test]
    fn errors_give_their_line() {
        let message = |text| parse(text).unwrap_err().message;
        assert_eq!(message(".version 9.0\n.entry k() {\nmov.u32 %r1 %r2;"), "PTX line 3: expected `,`, found `%r2`");
        assert_eq!(message(".version 9.0\n.texref t;"), "PTX line 2: unknown directive `.texref`");
        assert_eq!(message(""), "PTX line 1: the text ends too early");
    }
}
