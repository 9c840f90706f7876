//! Language-level code: operations in structured control flow.

use super::linux::{Call, Port};
use super::{Expr, Flow, Op};
use crate::base::diagnostic::Span;

#[derive(Clone, Debug, Hash)]
pub enum Statement {
    /// Any operation but a branch.
    Op(Op, Span),
    If {
        condition: Expr,
        then: Vec<Statement>,
        otherwise: Vec<Statement>,
        span: Span,
    },
    /// Repeats until a `Break`.
    Loop(Vec<Statement>, Span),
    Break(Span),
    Continue(Span),
    /// Tells the processor that this is a spin loop, and means nothing to a model.
    SpinHint,
    /// Rust of our own that no dialect can write, and what a model takes it for.
    ///
    /// In the code, `ADDRESS`, `VALUE` and `RESULT` stand for the operands of the meaning.
    Native {
        code: &'static str,
        meaning: Option<Op>,
    },
    /// One of the Linux kernel's primitives.
    Call(Call, Span),
    /// A part of a [requirement](super::requirement), which neither a kernel nor a flow has.
    OnlyInCheck(Box<Statement>),
}

/// For code that has no text.
impl From<Op> for Statement {
    fn from(op: Op) -> Self {
        Statement::Op(op, Span::default())
    }
}

/// Replaces each operation, in the order of the text.
pub(super) fn rewrite(
    statements: &mut Vec<Statement>,
    replacement: &mut impl FnMut(Op, Span) -> Vec<Statement>,
) {
    replace(statements, &mut |statement| match statement {
        Statement::Op(op, span) => replacement(op, span),
        other => vec![other],
    });
}

/// Replaces each statement, after those that are in it.
pub(super) fn replace(
    statements: &mut Vec<Statement>,
    replacement: &mut impl FnMut(Statement) -> Vec<Statement>,
) {
    for mut statement in std::mem::take(statements) {
        match &mut statement {
            Statement::If { then, otherwise, .. } => {
                replace(then, replacement);
                replace(otherwise, replacement);
            }
            Statement::Loop(body, _) => replace(body, replacement),
            _ => {}
        }
        statements.extend(replacement(statement));
    }
}

pub(super) fn flatten(statements: &[Statement], registers: usize) -> Flow {
    let mut flow = Flow { ops: Vec::new(), registers };
    append(&mut flow, statements, &mut OpenLoop::default());
    flow
}

#[derive(Default)]
struct OpenLoop {
    start: usize,
    breaks: Vec<usize>,
}

fn append(flow: &mut Flow, statements: &[Statement], enclosing: &mut OpenLoop) {
    let always = || Expr::int(1);
    for statement in statements {
        match statement {
            Statement::Op(op, span) => flow.ops.push((op.clone(), *span)),
            Statement::If { condition, then, otherwise, span } => {
                let skip_then = branch(flow, condition.is_zero(), 0, *span);
                append(flow, then, enclosing);
                let skip_otherwise = (!otherwise.is_empty()).then(|| branch(flow, always(), 0, *span));
                land_here(flow, skip_then);
                append(flow, otherwise, enclosing);
                if let Some(skip) = skip_otherwise {
                    land_here(flow, skip);
                }
            }
            Statement::Loop(body, span) => {
                let mut this = OpenLoop { start: flow.ops.len(), breaks: Vec::new() };
                append(flow, body, &mut this);
                branch(flow, always(), this.start, *span);
                for exit in this.breaks {
                    land_here(flow, exit);
                }
            }
            Statement::Break(span) => enclosing.breaks.push(branch(flow, always(), 0, *span)),
            Statement::Continue(span) => _ = branch(flow, always(), enclosing.start, *span),
            Statement::SpinHint | Statement::OnlyInCheck(_) => {}
            Statement::Call(call, span) => {
                append(flow, &call.statements(&Port::INTERLEAVED, *span), enclosing)
            }
            Statement::Native { meaning, .. } => {
                flow.ops.extend(meaning.clone().map(|op| (op, Span::default())))
            }
        }
    }
}

/// Appends a branch and returns its number.
fn branch(flow: &mut Flow, condition: Expr, target: usize, span: Span) -> usize {
    flow.ops.push((Op::Branch { condition, target }, span));
    flow.ops.len() - 1
}

/// Points an earlier branch at the next operation to be appended.
fn land_here(flow: &mut Flow, branch: usize) {
    let here = flow.ops.len();
    if let (Op::Branch { target, .. }, _) = &mut flow.ops[branch] {
        *target = here;
    }
}
