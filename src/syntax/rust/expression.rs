//! Expressions, with Rust's precedence. Arithmetic wraps, as in a release build.

use super::Parser;
use super::types::{Ty, Typed};
use crate::diagnostic::{Diagnostic, Result};
use crate::program::{Expr, Operator, Statement, Width};
use crate::syntax::initial::named_type;
use crate::syntax::tokens::{Kind, Token};

/// Loosest first.
const PRECEDENCE: &[&[&str]] = &[
    &["||"],
    &["&&"],
    &["==", "!=", "<", "<=", ">", ">="],
    &["|"],
    &["^"],
    &["&"],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
    &["as"],
];

impl Parser<'_, '_> {
    pub(super) fn expression(&mut self) -> Result<Typed> {
        self.binding_at_least(0)
    }

    fn binding_at_least(&mut self, loosest: usize) -> Result<Typed> {
        let mut left = self.unary()?;
        // Each operator in a chain deepens the tree, so it counts as nesting.
        let mut chained = 0;
        loop {
            let sign = self.tokens.peek()?.text;
            let Some(level) = (loosest..PRECEDENCE.len()).find(|&level| PRECEDENCE[level].contains(&sign))
            else {
                self.tokens.leave(chained);
                return Ok(left);
            };
            self.tokens.next()?;
            self.tokens.enter()?;
            chained += 1;
            left = match sign {
                "as" => self.cast(left)?,
                "&&" | "||" => self.short_circuit(left, sign == "&&", level)?,
                _ => combine(left, sign, self.binding_at_least(level + 1)?)?,
            };
        }
    }

    fn cast(&mut self, value: Typed) -> Result<Typed> {
        let name = self.tokens.word("a type")?;
        let span = value.span.to(name.span);
        match Ty::declared(Some(named_type(name)?), span)? {
            ty @ Ty::Int(int) => Ok(Typed::new(value.coerce(Ty::Untyped)?.wrapped(int), ty, span)),
            _ => Err(name.error("`as` converts only to integers").help("compare with 0 instead")),
        }
    }

    /// The right side's accesses happen only if the left side does not decide.
    fn short_circuit(&mut self, left: Typed, is_and: bool, level: usize) -> Result<Typed> {
        let (first, result) = (left.span, self.temporary()?);
        self.assign(result, left.truth()?, first);
        let (then, ()) = self.aside(|parser| {
            let right = parser.binding_at_least(level + 1)?;
            let span = right.span;
            right.truth().map(|truth| parser.assign(result, truth, span))
        })?;
        let (so_far, span) = (Expr::Register(result), self.tokens.since(first));
        let condition = if is_and { so_far.clone() } else { so_far.is_zero() };
        self.block.push(Statement::If { condition, then, otherwise: Vec::new(), span });
        Ok(Typed::new(so_far, Ty::Bool, span))
    }

    fn unary(&mut self) -> Result<Typed> {
        self.tokens.enter()?;
        let first = self.tokens.peek()?;
        let value = if matches!(first.text, "-" | "!") {
            self.tokens.next()?;
            prefixed(first, self.unary()?)?
        } else {
            let value = self.primary()?;
            self.methods(value)?
        };
        self.tokens.leave(1);
        Ok(value)
    }

    fn primary(&mut self) -> Result<Typed> {
        if self.atomic_comes_next()? {
            let first = self.tokens.peek()?;
            return self
                .atomic()?
                .ok_or_else(|| Diagnostic::at(self.tokens.since(first.span), "`store` gives no value"));
        }
        let token = self.tokens.next()?;
        match (token.kind, token.text) {
            (Kind::Number, _) => literal(token),
            (_, "true" | "false") => {
                Ok(Typed::new(Expr::Const((token.text == "true").into()), Ty::Bool, token.span))
            }
            (_, "(") => {
                let inner = self.expression()?;
                Ok(Typed { span: token.span.to(self.tokens.expect(")")?.span), ..inner })
            }
            (_, "if" | "loop" | "match" | "unsafe") => {
                Err(token.error(format!("`{}` is not supported as an expression", token.text)))
            }
            (Kind::Word, _) if matches!(self.tokens.peek()?.text, "(" | "::" | "!") => {
                Err(token.error(format!("`{}` is not supported in an expression", token.text)))
            }
            (Kind::Word, _) => {
                let local = self.local(token)?;
                Ok(Typed {
                    expr: Expr::Register(local.register),
                    ty: local.ty,
                    span: token.span,
                    succeeded: local.succeeded,
                })
            }
            _ => Err(token.unexpected("an expression")),
        }
    }

    /// Any calls of a value's methods, as opposed to those of an atomic location.
    pub(super) fn methods(&mut self, mut value: Typed) -> Result<Typed> {
        let mut chained = 0;
        while self.tokens.eat(".")? {
            self.tokens.enter()?;
            chained += 1;
            value = self.method(value)?;
        }
        self.tokens.leave(chained);
        Ok(value)
    }

    fn method(&mut self, value: Typed) -> Result<Typed> {
        let name = self.tokens.word("a method")?;
        self.tokens.expect("(")?;
        let (expr, ty) = match (name.text, value.succeeded.map(Expr::Register)) {
            ("is_ok", Some(succeeded)) => (succeeded, Ty::Bool),
            ("is_err", Some(succeeded)) => (succeeded.is_zero(), Ty::Bool),
            ("unwrap_or", Some(succeeded)) => {
                (succeeded.select(value.expr, self.expression()?.coerce(value.ty)?), value.ty)
            }
            ("unwrap_or_else", Some(_)) => {
                self.identity_closure()
                    .map_err(|error| error.help("only `unwrap_or_else(|v| v)` is supported"))?;
                (value.expr, value.ty)
            }
            ("wrapping_add" | "wrapping_sub", None) => {
                let sum = combine(
                    value.clone(),
                    if name.text == "wrapping_add" { "+" } else { "-" },
                    self.expression()?,
                )?;
                (sum.expr, sum.ty)
            }
            (_, Some(_)) => {
                let help = "a `Result` has `is_ok`, `is_err`, `unwrap_or` and `unwrap_or_else`, and by itself stands for the value read";
                return Err(name.error(format!("the method `{}` is not supported", name.text)).help(help));
            }
            (_, None) => {
                return Err(
                    name.error(format!("the method `{}` is not supported on `{}`", name.text, value.ty))
                );
            }
        };
        Ok(Typed::new(expr, ty, value.span.to(self.tokens.expect(")")?.span)))
    }

    fn identity_closure(&mut self) -> Result<()> {
        self.tokens.expect("|")?;
        let parameter = self.tokens.word("a parameter")?;
        self.tokens.expect("|")?;
        self.tokens.expect(parameter.text).map(drop)
    }
}

/// A number, perhaps with a suffix such as `u8`.
fn literal(token: Token) -> Result<Typed> {
    let (digits, suffix) = token.text.split_at(token.text.find(['i', 'u']).unwrap_or(token.text.len()));
    let number = Typed::new(Expr::int(Token { text: digits, ..token }.number()?), Ty::Untyped, token.span);
    if suffix.is_empty() {
        return Ok(number);
    }
    let ty = Ty::declared(Some(named_type(Token { text: suffix, ..token })?), token.span)?;
    Ok(Typed::new(number.coerce(ty)?, ty, token.span))
}

fn prefixed(sign: Token, operand: Typed) -> Result<Typed> {
    let (span, ty) = (sign.span.to(operand.span), operand.ty);
    let number = |number| Typed::new(Expr::int(number), Ty::Untyped, sign.span);
    Ok(match (sign.text, ty, operand.constant()) {
        ("-", Ty::Untyped, Some(constant)) => Typed::new(Expr::int(constant.wrapping_neg()), ty, span),
        ("!", Ty::Untyped, Some(constant)) => Typed::new(Expr::int(!constant), ty, span),
        ("-", ..) => combine(number(0), "-", operand)?,
        (_, Ty::Int(_), _) => combine(number(-1), "^", operand)?,
        (_, Ty::Bool, _) => Typed::new(operand.truth()?.is_zero(), Ty::Bool, span),
        _ => Typed::new(operand.truth()?.is_zero(), Ty::Negation, span),
    })
}

/// `left sign right`, for any binary operator but the lazy ones.
pub(super) fn combine(left: Typed, sign: &str, right: Typed) -> Result<Typed> {
    let span = left.span.to(right.span);
    let is_shift = matches!(sign, "<<" | ">>");
    let ty = left.ty.unify(if is_shift { Ty::Untyped } else { right.ty }, span)?;
    let storage = ty.storage();
    let (left, right) = (left.coerce(ty)?, right.coerce(if is_shift { Ty::Untyped } else { ty })?);

    // Narrower unsigned values are never negative as 64 bits, so the signed operators suit them.
    let by_sign = |signed, unsigned| if storage == Width::W64.unsigned() { unsigned } else { signed };
    let less = by_sign(Operator::Less, Operator::LessUnsigned);
    let truth = |expr| Ok(Typed::new(expr, Ty::Bool, span));
    let operator = match sign {
        "==" => return truth(left.with(Operator::Equal, right)),
        "!=" => return truth(left.with(Operator::Equal, right).is_zero()),
        "<" => return truth(left.with(less, right)),
        ">" => return truth(right.with(less, left)),
        "<=" => return truth(right.with(less, left).is_zero()),
        ">=" => return truth(left.with(less, right).is_zero()),
        "&" => Operator::And,
        "|" => Operator::Or,
        "^" => Operator::Xor,
        _ if ty == Ty::Bool => {
            return Err(Diagnostic::at(span, format!("`{sign}` does not apply to `bool`"))
                .help("convert it with `as`"));
        }
        "+" => Operator::Add,
        "-" => Operator::Sub,
        "*" => Operator::Mul,
        "/" => by_sign(Operator::Div, Operator::DivUnsigned),
        "%" => by_sign(Operator::Rem, Operator::RemUnsigned),
        "<<" => Operator::ShiftLeft,
        _ => by_sign(Operator::ShiftRight, Operator::ShiftRightUnsigned),
    };
    let right = if is_shift {
        right.with(Operator::And, Expr::int((storage.width.bits() - 1).into()))
    } else {
        right
    };
    Ok(Typed::new(left.with(operator, right).wrapped(storage), ty, span))
}
