//! Just enough types to give each operator its meaning.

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
    /// An integer type and a number of stars, in C.
    Pointer(IntType, usize),
}

impl Ty {
    /// The initial state does not keep what a pointer points to, so that is taken to be an `int`.
    pub fn declared(declared: Option<Type>) -> Ty {
        match declared {
            None => Ty::Untyped,
            Some(Type::Bool) => Ty::Bool,
            Some(Type::Int(int)) => Ty::Int(int),
            Some(Type::Pointer) => Ty::Pointer(Width::W32.signed(), 1),
        }
    }

    pub fn storage(self) -> IntType {
        match self {
            Ty::Int(int) => int,
            Ty::Bool => Width::W8.unsigned(),
            Ty::Untyped | Ty::Negation | Ty::Pointer(..) => Width::W64.signed(),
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
            _ => Err(Diagnostic::at(span, format!("mismatched types `{self}` and `{other}`"))),
        }
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Ty::Int(int) => int.fmt(out),
            Ty::Pointer(int, stars) => write!(out, "{int}{}", "*".repeat(*stars)),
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

    /// As a value of type `ty`, if Rust would take it for one.
    pub fn coerce(self, ty: Ty) -> Result<Expr> {
        let ty = self.ty.unify(ty, self.span)?;
        Ok(match (self.expr, ty) {
            (expr, _) if self.ty == ty => expr,
            (expr, Ty::Bool) => expr.is_zero().is_zero(),
            (Expr::Const(value), _) => Expr::Const(fit(value, ty.storage(), &ty.to_string(), self.span)?),
            (expr, _) => expr.wrapped(ty.storage()),
        })
    }

    /// As a condition in Rust: 1 or 0.
    pub fn truth(self) -> Result<Expr> {
        match self.ty {
            _ if self.succeeded.is_some() => Err(Diagnostic::at(self.span, "a `Result` is not a condition")
                .help("use `.is_ok()` or `.is_err()`")),
            Ty::Int(int) => Err(Diagnostic::at(self.span, format!("expected a condition, found `{int}`"))
                .help("compare it with 0")),
            Ty::Negation => Ok(self.expr),
            Ty::Bool | Ty::Untyped | Ty::Pointer(..) => self.coerce(Ty::Bool),
        }
    }

    pub fn constant(&self) -> Option<i64> {
        if let Expr::Const(Value::Int(number)) = self.expr { Some(number) } else { None }
    }
}
