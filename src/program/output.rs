//! What a Java test prints.
//!
//! A print takes the next number from a counter, and stores its value in the cell with that number. Both accesses have
//! [`Form::External`], by which each model gives them its paper's meaning. The test observes the counter and the cells.

use super::statement::rewrite;
use super::{Code, Expr, Form, Op, Operator, Program, Statement, Thread};
use crate::base::diagnostic::Span;

/// The location that counts the prints.
pub const COUNT: &str = "prints";
/// The array of the printed numbers, in their order. Cells beyond the count stay zero.
pub const VALUES: &str = "printed";

/// A test that prints in a loop has room for this many numbers.
const ROOM_FOR_LOOPS: usize = 16;

const TOO_MANY: &str = "limit reached: a test with a print in a loop can print at most 16 numbers";

impl Op {
    /// Whether it is one of the two accesses of a print.
    pub fn is_external(&self) -> bool {
        self.access().is_some_and(|access| access.form == Form::External)
    }
}

impl Program {
    pub fn prints(&self) -> bool {
        self.locations.iter().any(|location| location.name == VALUES) && self.has_op(Op::is_external)
    }
}

/// Gives the number of cells that the threads' prints need. Where a loop leaves that open, each print checks for room.
pub fn make_room(threads: &mut [Thread]) -> usize {
    let mut room = 0;
    let mut may_overflow = false;
    for flow in threads.iter().map(Thread::flow) {
        for (at, _) in flow.ops.iter().enumerate().filter(|(_, (op, _))| op.is_external()) {
            room += usize::from(matches!(flow.ops[at].0, Op::Update { .. }));
            let comes_back = |(op, _): &(Op, Span)| matches!(op, Op::Branch { target, .. } if *target <= at);
            may_overflow |= flow.ops[at..].iter().any(comes_back);
        }
    }
    if !may_overflow {
        return room;
    }
    room = room.max(ROOM_FOR_LOOPS);
    for thread in threads {
        let Code::Source(statements) = &mut thread.code else { continue };
        rewrite(statements, &mut |op, span| match op {
            Op::Update { old, .. } if op.is_external() => {
                let condition = Expr::int(room as i64 - 1).with(Operator::Less, Expr::Register(old));
                let then = vec![Statement::Op(Op::Fail(TOO_MANY), span)];
                vec![Statement::Op(op, span), Statement::If { condition, then, otherwise: Vec::new(), span }]
            }
            _ => vec![Statement::Op(op, span)],
        });
    }
    room
}
