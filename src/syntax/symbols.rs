//! Registers that have names, and the addresses that AArch64, Power and RISC-V code builds from symbols.
//!
//! Such code puts the high part of an address into a register, and then adds the low part. Here the high part is the
//! location's address, which a hidden register holds, and the low part is the offset within the location.

use indexmap::IndexMap;

use super::declarations::Declarations;
use super::landings::value_before;
use super::risc::number_within;
use super::tokens::{Kind, Token, Tokens};
use crate::base::diagnostic::{Diagnostic, Result, Span};
use crate::program::architecture::risc::FIRST_SYMBOLIC;
use crate::program::{RegisterId, Thread, Value};

/// Every architecture's low part can hold an offset up to this.
const MAX_OFFSET: i64 = 2047;

pub struct Symbols {
    /// The registers that every thread has, such as those that the initial state gives as `%x0=x`.
    registers: IndexMap<String, Value>,
    /// The instruction under way has named these locations.
    named: Vec<(String, Span)>,
    /// The instruction under way adds the low part of this location, or of whichever a label has, to this register.
    low_part: Option<(Option<String>, RegisterId)>,
    /// Each use of a low part has here its thread, its instruction, its register and what that must hold.
    uses: Vec<(usize, Span, RegisterId, Option<Value>)>,
}

/// A location's name, and an offset from its start.
pub struct Symbol {
    name: String,
    pub offset: i64,
}

impl Symbols {
    pub fn new(declarations: &mut Declarations) -> Self {
        let given =
            std::mem::take(&mut declarations.symbolic).into_iter().map(|(name, (value, _))| (name, value));
        Self { registers: given.collect(), named: Vec::new(), low_part: None, uses: Vec::new() }
    }

    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.registers.values().copied()
    }

    fn register(&mut self, name: String) -> RegisterId {
        let entry = self.registers.entry(name);
        let register = FIRST_SYMBOLIC + entry.index();
        entry.or_insert(Value::ZERO);
        register
    }

    /// Reads `%name` if it comes next. One that the initial state does not give starts at zero.
    pub fn read(&mut self, tokens: &mut Tokens) -> Result<Option<RegisterId>> {
        if !tokens.eat("%")? {
            return Ok(None);
        }
        Ok(Some(self.register(tokens.word("a register's name")?.text.to_owned())))
    }

    /// Reads `x` or `x+8`.
    pub fn symbol(&mut self, tokens: &mut Tokens) -> Result<Symbol> {
        let name = tokens.word("a location")?;
        self.named.push((name.text.to_owned(), name.span));
        let offset = if tokens.eat("+")? { number_within(tokens, (0, MAX_OFFSET))? } else { 0 };
        Ok(Symbol { name: name.text.to_owned(), offset })
    }

    /// Gives the hidden register that holds the address of the symbol's location.
    pub fn high_part(&mut self, symbol: &Symbol) -> RegisterId {
        self.register(format!("&{}", symbol.name))
    }

    /// Notes that the instruction adds a low part to `base`, and gives that part. Without a symbol it is zero.
    pub fn low_part(&mut self, symbol: Option<Symbol>, base: RegisterId) -> i64 {
        let offset = symbol.as_ref().map_or(0, |symbol| symbol.offset);
        self.low_part = Some((symbol.map(|symbol| symbol.name), base));
        offset
    }

    /// Declares the locations that the instruction at `span` has named.
    pub fn end_instruction(
        &mut self,
        thread: usize,
        span: Span,
        declarations: &mut Declarations,
    ) -> Result<()> {
        for (name, span) in std::mem::take(&mut self.named) {
            let location = declarations.location(Token { kind: Kind::Word, text: &name, span })?;
            self.registers.insert(format!("&{name}"), Value::address(location));
        }
        if let Some((name, base)) = self.low_part.take() {
            self.uses.push((thread, span, base, name.map(|name| self.registers[&format!("&{name}")])));
        }
        Ok(())
    }

    /// Refuses a low part that is known to be added to something else than its own high part.
    pub fn check_low_parts(&self, threads: &[Thread]) -> Result<()> {
        for &(thread, span, base, wanted) in &self.uses {
            let is_wrong = |held: Value| wanted.map_or(!held.is_address(), |wanted| held != wanted);
            if value_before(&threads[thread], span, base).is_some_and(is_wrong) {
                return Err(Diagnostic::at(
                    span,
                    "this adds the low part of an address to something else than its high part",
                ));
            }
        }
        Ok(())
    }
}
