//! Decides a source test for ARM, Power or RISC-V without searching their own executions, where two other models agree.
//!
//! The compiled code can do whatever SC allows. And std's atomics are compiled so that it does nothing that C++20
//! forbids (Lahav et al., PLDI 2017; Podkopaev, Lahav and Vafeiadis, POPL 2019). So if those two allow the same states,
//! as they do for a correct lock or queue, the hardware's model allows just these.

use super::cat::{Cat, Vocabulary};
use super::limits::Deadline;
use super::operational::{explore, sc};
use super::{Allowed, Limits, incremental};
use crate::program::architecture::Operation;
use crate::program::{Architecture, Change, Form, Op, Order, Program};

/// The program must have the `rust` mapping. Gives nothing unless the two bounds meet.
pub fn allowed(program: &Program, architecture: Architecture, limits: Limits) -> Option<Allowed> {
    if program.has_op(|op| escapes_the_bounds(op, architecture)) {
        return None;
    }
    let deadline = Deadline::of(limits);
    let cpp20 = Cat::built_in("cpp20.cat").compiled(Vocabulary::Source).ok()?;
    let upper = incremental::allowed(program, incremental::c11::CPP20, cpp20, limits).ok()??;
    if upper.racy != Some(false) {
        return None;
    }
    let lower = explore::allowed(program, Limits { time: deadline.remaining(), ..limits }, sc::BUILD).ok()?;
    (lower.answers_as(&upper) && lower.termination.hang().is_none()).then_some(lower)
}

/// Whether rustc emits less for it than the proofs assume, or code that cannot do all that SC allows.
fn escapes_the_bounds(op: &Op, architecture: Architecture) -> bool {
    let rustc = &architecture.description().rustc;
    match op {
        Op::Update { access, change: Change::Apply(rmw, _), .. } => {
            access.form == Form::Droppable || (rustc.skips_idle_store)(*rmw)
        }
        Op::Update { change: Change::CompareExchange { weak: true, .. }, .. } if !rustc.fails_spuriously => {
            true
        }
        // The leading fence is skipped if the comparison fails.
        Op::Update { change: Change::CompareExchange { on_failure, .. }, .. } => {
            *on_failure == Order::SeqCst && (rustc.leading_fence)(Order::SeqCst, Operation::Rmw).is_some()
        }
        _ => false,
    }
}
