//! What C and Java have in common: statements, operators and integer conversions.

mod arithmetic;
pub mod c;
pub mod java;
mod operand;
mod statement;
mod threading;

use super::Parser;
use super::types::{Ty, Typed};
use crate::diagnostic::{Result, Span};
use crate::program::{Access, RegisterId};
use crate::syntax::tokens::Token;

/// Loosest first.
const PRECEDENCE: &[&[&str]] = &[
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", "<=", ">", ">="],
    &["<<", ">>", ">>>"],
    &["+", "-"],
    &["*", "/", "%"],
];

/// An expression that may yet turn out to be the target of an assignment.
#[derive(Clone)]
enum Operand {
    Value(Typed),
    Variable(RegisterId, Ty, Span),
    Shared(Access, Ty, Span),
    /// The call of a function without a result.
    Nothing(Span),
}

/// Reads an operand that starts with a name, which has been taken: where C and Java differ.
type Named = for<'a> fn(&mut Parser<'_, 'a>, Token<'a>) -> Result<Operand>;

/// Reads expressions and statements of C or of Java.
struct Reader<'p, 'r, 'a> {
    parser: &'p mut Parser<'r, 'a>,
    named: Named,
}

impl Parser<'_, '_> {
    /// Types the variables that the initial state gave a value but no type.
    fn default_locals_to_int(&mut self) {
        for local in self.locals.values_mut().filter(|local| local.ty == Ty::Untyped) {
            local.ty = Ty::Int(arithmetic::INT);
        }
    }
}
