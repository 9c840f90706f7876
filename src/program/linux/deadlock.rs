//! Tells from a kernel test's text whether its locks and grace periods could wait for each other.
//!
//! The kernel's model has no execution that deadlocks, so it cannot be asked.

use super::{Argument, Call, Primitive, Signature, calls_in};
use crate::program::{Expr, Program, Statement, Value};

/// A lock or a read-side critical section, by the primitive that takes it and its address.
type Held = Vec<(Primitive, Option<Value>)>;

impl Program {
    /// If not, no thread waits while it holds something, and each gives back all that it takes.
    pub fn may_deadlock(&self) -> bool {
        let is_tidy = |statements| {
            let mut held = Held::new();
            follow(statements, &mut held).is_some() && held.is_empty()
        };
        let mut codes = self.threads.iter().map(|thread| thread.code.statements());
        codes.clone().any(|statements| waits(statements, false)) && !codes.all(is_tidy)
    }

    /// Whether its threads take the same locks and wait for the same readers, whatever they read.
    pub fn waits_in_fixed_order(&self) -> bool {
        let is_fixed = |statement: &Statement| match statement {
            Statement::Call(call, _) => !is_about_waiting(call) || taken(call).is_some(),
            nested => !calls_in(std::slice::from_ref(nested)).iter().any(|(call, _)| is_about_waiting(call)),
        };
        self.threads.iter().flat_map(|thread| thread.code.statements()).all(is_fixed)
    }
}

fn primitive(call: &Call) -> Option<Primitive> {
    Signature::of(&call.name).map(|signature| signature.primitive)
}

fn is_about_waiting(call: &Call) -> bool {
    use Primitive::*;
    !matches!(
        primitive(call),
        Some(Load(_) | Store(_) | Update { .. } | CompareExchange(_) | AddUnless | Barrier(_))
    )
}

/// Whether the statements can be held up by a lock or a reader. A loop that asks for a lock can.
fn waits(statements: &[Statement], is_in_loop: bool) -> bool {
    use Primitive::*;
    statements.iter().any(|statement| match statement {
        Statement::Call(call, _) => match primitive(call) {
            None | Some(Lock | RcuSynchronize | SrcuSynchronize) => true,
            Some(TryLock | IsLocked) => is_in_loop,
            _ => false,
        },
        Statement::If { then, otherwise, .. } => waits(then, is_in_loop) || waits(otherwise, is_in_loop),
        Statement::Loop(body, _) => waits(body, true),
        _ => false,
    })
}

/// Gives the primitive with its address, if what it takes or gives back is settled by the text.
fn taken(call: &Call) -> Option<(Primitive, Option<Value>)> {
    match (primitive(call)?, call.arguments.first()) {
        (Primitive::TryLock, _) => None,
        (primitive, None) => Some((primitive, None)),
        (primitive, Some(Argument::Value(Expr::Const(address)))) => Some((primitive, Some(*address))),
        _ => None,
    }
}

/// Updates what is held, or gives nothing if that is unsafe or unclear.
fn follow(statements: &[Statement], held: &mut Held) -> Option<()> {
    use Primitive::*;
    for statement in statements {
        match statement {
            Statement::Call(call, _) if is_about_waiting(call) => match taken(call)? {
                (Lock | RcuSynchronize | SrcuSynchronize, _) if !held.is_empty() => return None,
                own @ (Lock | RcuLock | SrcuLock, _) => held.push(own),
                (release @ (Unlock | RcuUnlock | SrcuUnlock), address) => {
                    let pairs = [(Unlock, Lock), (RcuUnlock, RcuLock), (SrcuUnlock, SrcuLock)];
                    let taking = pairs.iter().find(|pair| pair.0 == release)?.1;
                    held.remove(held.iter().position(|&own| own == (taking, address))?);
                }
                _ => {}
            },
            Statement::If { then, otherwise, .. } => {
                let mut other = held.clone();
                follow(then, held)?;
                follow(otherwise, &mut other)?;
                (other == *held).then_some(())?;
            }
            Statement::Loop(body, _) if held.is_empty() => {
                follow(body, held)?;
                held.is_empty().then_some(())?;
            }
            // A thread that spins with a lock may wait for one that needs it.
            Statement::Loop(..) => return None,
            Statement::Break(_) | Statement::Continue(_) => held.is_empty().then_some(())?,
            _ => {}
        }
    }
    Some(())
}
