//! The `Rust` dialect: threads written with `std::sync::atomic`.
//!
//! Expressions are lowered as they are read. Each atomic operation becomes a statement of its own, in
//! evaluation order, so what remains of an expression is pure.

mod atomic;
mod expression;
mod statement;
mod types;

use indexmap::IndexMap;

use super::declarations::{Declarations, fit};
use super::tokens::{Token, Tokens};
use super::{Dialect, RegisterView, condition, table};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::program::{Code, Expr, Op, Register, RegisterId, Statement, Thread, Value};
use types::Ty;

pub(super) const DIALECT: Dialect = Dialect { name: "Rust", read_threads, find_register };

const MAX_REGISTERS: usize = 4096;

fn find_register(thread: &Thread, name: &str) -> Option<RegisterView> {
    let register = thread.registers.iter().position(|register| register.name == name)?;
    Some(RegisterView { register, name: name.to_owned(), shown_as: thread.registers[register].shown_as })
}

fn read_threads(tokens: &mut Tokens, declarations: &mut Declarations) -> Result<Vec<Thread>> {
    if let Some(location) = declarations
        .locations
        .values()
        .find(|location| location.initial_values().iter().any(|value| value.is_address()))
    {
        return Err(no_pointers(location.span));
    }
    let mut threads = Vec::new();
    while threads.is_empty() || !condition::comes_next(tokens)? {
        heading(tokens, threads.len())?;
        let parser = Parser {
            tokens,
            declarations,
            locals: IndexMap::new(),
            registers: Vec::new(),
            block: Vec::new(),
            depth: 0,
            loops: 0,
        };
        threads.push(parser.thread(threads.len())?);
    }
    Ok(threads)
}

/// `P0`, `Thread0` or `fn thread0()`.
fn heading(tokens: &mut Tokens, number: usize) -> Result<()> {
    tokens.eat("fn")?;
    let name = tokens.next()?;
    if !["p", "thread"].iter().any(|prefix| name.text.eq_ignore_ascii_case(&format!("{prefix}{number}"))) {
        let or_condition = if number > 0 { " or a condition" } else { "" };
        return Err(name.unexpected(&format!("`P{number} {{ ... }}`{or_condition}")));
    }
    table::check_thread_count(number, name)?;
    if tokens.eat("(")? {
        tokens.expect(")").map_err(|error| {
            error.help("threads take no parameters; declare locations in the initial state")
        })?;
    }
    Ok(())
}

fn no_pointers(span: Span) -> Diagnostic {
    Diagnostic::at(span, "pointers are not supported in the Rust dialect").help("use an index into an array")
}

/// A named variable. There is one of each name in a thread, so that the condition can refer to it.
#[derive(Clone, Copy)]
struct Local {
    register: RegisterId,
    ty: Ty,
    /// The depth of the block that declared it, while that block is open.
    scope: Option<usize>,
    /// If it holds the `Result` of a compare-exchange, the register that says whether that is `Ok`.
    succeeded: Option<RegisterId>,
}

/// Reads one thread.
struct Parser<'r, 'a> {
    tokens: &'r mut Tokens<'a>,
    declarations: &'r mut Declarations,
    locals: IndexMap<String, Local>,
    /// The initial value of each register, named or not.
    registers: Vec<Value>,
    /// The statements of the innermost open block.
    block: Vec<Statement>,
    depth: usize,
    loops: usize,
}

impl Parser<'_, '_> {
    fn thread(mut self, number: usize) -> Result<Thread> {
        let given: Vec<_> = self
            .declarations
            .registers_of(number)
            .map(|entry| (entry.name.clone(), entry.declared, entry.initial, entry.span))
            .collect();
        for (name, declared, initial, span) in given {
            let ty = Ty::declared(declared, span)?;
            let register = self.temporary()?;
            self.registers[register] = match initial.unwrap_or(Value::ZERO) {
                Value::Address { .. } => return Err(no_pointers(span)),
                value => fit(value, ty.storage(), &name, span)?,
            };
            if self
                .locals
                .insert(name.clone(), Local { register, ty, scope: None, succeeded: None })
                .is_some()
            {
                return Err(Diagnostic::at(span, format!("`{number}:{name}` is declared twice")));
            }
        }
        let statements = self.block()?;
        let unnamed = |initial| Register { name: String::new(), initial, shown_as: Ty::Untyped.storage() };
        let mut registers: Vec<Register> = self.registers.into_iter().map(unnamed).collect();
        for (name, local) in self.locals {
            registers[local.register].name = name;
            registers[local.register].shown_as = local.ty.storage();
        }
        Ok(Thread { registers, code: Code::Source(statements) })
    }

    fn temporary(&mut self) -> Result<RegisterId> {
        if self.registers.len() == MAX_REGISTERS {
            return Err(self
                .tokens
                .peek()?
                .error(format!("a thread can have at most {MAX_REGISTERS} variables and accesses")));
        }
        self.registers.push(Value::ZERO);
        Ok(self.registers.len() - 1)
    }

    /// The variable called `name`, which must exist.
    fn local(&self, name: Token) -> Result<Local> {
        self.locals.get(name.text).copied().ok_or_else(|| {
            if self.declarations.locations.contains_key(name.text) {
                return not_atomic(name);
            }
            name.error(format!("unknown variable `{}`", name.text))
                .suggest(name.text, self.locals.keys().map(String::as_str))
        })
    }

    fn emit(&mut self, op: Op, span: Span) {
        self.block.push(Statement::Op(op, span));
    }

    fn assign(&mut self, register: RegisterId, value: Expr, span: Span) {
        self.emit(Op::Assign { register, value }, span);
    }

    /// Runs `read` on a block of its own, and returns the statements that it emitted there.
    fn aside<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<(Vec<Statement>, T)> {
        let outer = std::mem::take(&mut self.block);
        let result = read(self)?;
        Ok((std::mem::replace(&mut self.block, outer), result))
    }
}

fn not_atomic(name: Token) -> Diagnostic {
    let help = format!("access it with `{0}.load(Relaxed)` or `{0}.store(1, Relaxed)`", name.text);
    name.error(format!("`{}` is a shared location, not a variable", name.text)).help(help)
}
