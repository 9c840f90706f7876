//! Just enough of Rust's types to give each operator its meaning.

use std::fmt;

use crate::diagnostic::{Diagnostic, Result, Span};
use crate::program::{Expr, IntType, RegisterId, Value, Width};
use crate::syntax::declarations::{Type, fit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ty {
    /// A literal, or what comes from a location without a declared type. It goes with any other type.
    Untyped,
    Bool,
    Int(IntType),
    /// `!` of something untyped: clear as a condition, but as a value it could be logical or bitwise.
    Negation,
}

impl Ty {
    pub fn declared(declared: Option<Type>, span: Span) -> Result<Ty> {
        match declared {
            None => Ok(Ty::Untyped),
            Some(Type::Bool) => Ok(Ty::Bool),
            Some(Type::Int(int)) => Ok(Ty::Int(int)),
            Some(Type::Pointer) => Err(super::no_pointers(span)),
        }
    }

    pub fn storage(self) -> IntType {
        match self {
            Ty::Int(int) => int,
            Ty::Bool => Width::W8.unsigned(),
            Ty::Untyped | Ty::Negation => Width::W64.signed(),
        }
    }

    /// The type that values of both types must have.
    pub fn unify(self, other: Ty, span: Span) -> Result<Ty> {
        match (self, other) {
            (Ty::Negation, _) | (_, Ty::Negation) => {
                Err(Diagnostic::at(span, "`!` could be logical or bitwise here").help(
                    "declare the location's type in the initial state, such as `AtomicBool` or `AtomicU32`",
                ))
            }
            (Ty::Untyped, ty) | (ty, Ty::Untyped) => Ok(ty),
            _ if self == other => Ok(self),
            _ => Err(Diagnostic::at(span, format!("mismatched types `{self}` and `{other}`"))
                .help("convert one with `as`")),
        }
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Ty::Int(int) => int.fmt(out),
            Ty::Untyped => out.write_str("integer"),
            Ty::Bool | Ty::Negation => out.write_str("bool"),
        }
    }
}

/// What remains of an expression once its atomic operations have been emitted.
#[derive(Clone)]
pub struct Typed {
    pub expr: Expr,
    pub ty: Ty,
    pub span: Span,
    /// For the `Result` of a compare-exchange, whose `expr` is the value read: the register that says `Ok`.
    pub succeeded: Option<RegisterId>,
}

impl Typed {
    pub fn new(expr: Expr, ty: Ty, span: Span) -> Self {
        Self { expr, ty, span, succeeded: None }
    }

    /// As a value of type `ty`.
    pub fn coerce(self, ty: Ty) -> Result<Expr> {
        let ty = self.ty.unify(ty, self.span)?;
        Ok(match (self.expr, ty) {
            (expr, _) if self.ty == ty => expr,
            (expr, Ty::Bool) => expr.is_zero().is_zero(),
            (Expr::Const(value), _) => Expr::Const(fit(value, ty.storage(), &ty.to_string(), self.span)?),
            (expr, _) => expr.wrapped(ty.storage()),
        })
    }

    /// As a condition: 1 or 0.
    pub fn truth(self) -> Result<Expr> {
        match self.ty {
            _ if self.succeeded.is_some() => Err(Diagnostic::at(self.span, "a `Result` is not a condition")
                .help("use `.is_ok()` or `.is_err()`")),
            Ty::Int(int) => Err(Diagnostic::at(self.span, format!("expected a condition, found `{int}`"))
                .help("compare it with 0")),
            Ty::Negation => Ok(self.expr),
            Ty::Bool | Ty::Untyped => self.coerce(Ty::Bool),
        }
    }

    pub fn constant(&self) -> Option<i64> {
        if let Expr::Const(Value::Int(number)) = self.expr { Some(number) } else { None }
    }
}
