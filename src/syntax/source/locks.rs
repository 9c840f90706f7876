//! Locks, as signals on locations of their own.
//!
//! The variables that go with those locations have the same names, so no test can name them either.

use super::builder::Builder;
use super::jumps::Step;
use super::types::{INT, Ty};
use crate::base::diagnostic::{Result, Span};
use crate::program::signal::{END, LOCK};
use crate::program::{Access, Expr, LocationId, Op, Operator, Order, RegisterId, Value};
use crate::syntax::declarations::Type;
use crate::syntax::tokens::{Kind, Token};

#[derive(Clone, PartialEq)]
pub struct Lock {
    pub name: String,
    /// Whether the thread that holds it can take it again. Otherwise that thread waits for ever.
    pub is_reentrant: bool,
    pub span: Span,
}

/// Holds a lock until its scope ends.
#[derive(Clone, PartialEq)]
pub struct Guard {
    lock: Lock,
    /// The register that says whether the lock is still held, since it can let go early.
    holds: RegisterId,
    /// Whether a variable keeps it beyond the statement that made it.
    pub is_kept: bool,
}

pub fn signal(location: LocationId) -> Access {
    Access { is_signal: true, ..Access::new(Expr::Const(Value::address(location)), INT, Order::SeqCst) }
}

pub fn send(location: LocationId, value: i64) -> Op {
    Op::Store { access: signal(location), value: Expr::int(value) }
}

impl Builder {
    /// Gives the location called `name`, and the thread's variable of that name.
    pub fn hidden(&mut self, name: &str, span: Span) -> Result<(LocationId, RegisterId)> {
        let location = self.declarations.location(Token { kind: Kind::Word, text: name, span })?;
        self.declarations.locations[location.0].declared = Some(Type::Int(INT));
        Ok((location, self.named(name, Ty::Int(INT), span)?))
    }

    /// Declares a lock, so that no other's name seems a slip for it.
    pub fn define_lock(&mut self, name: Token, is_reentrant: bool) -> Result<Lock> {
        let (location, _) = self.hidden(&format!("{LOCK}{}", name.text), name.span)?;
        self.declarations.locations[location.0].is_listed = true;
        Ok(Lock { name: name.text.into(), is_reentrant, span: name.span })
    }

    /// The thread counts how often it holds each lock.
    pub fn lock(&mut self, lock: &Lock, span: Span) -> Result<()> {
        let (location, held) = self.hidden(&format!("{LOCK}{}", lock.name), lock.span)?;
        let take = Step::Op(Op::Lock(signal(location)), span);
        if lock.is_reentrant {
            self.only_if(Expr::Register(held).is_zero(), vec![take], span);
        } else {
            self.block.push(take);
        }
        self.assign(held, Expr::Register(held).with(Operator::Add, Expr::int(1)), span);
        Ok(())
    }

    pub fn unlock(&mut self, lock: &Lock, span: Span) -> Result<()> {
        let (location, held) = self.hidden(&format!("{LOCK}{}", lock.name), lock.span)?;
        let misuse = Step::Op(Op::Fail("this can unlock a lock that the thread does not hold"), span);
        self.only_if(Expr::Register(held).is_zero(), vec![misuse], span);
        self.assign(held, Expr::Register(held).with(Operator::Sub, Expr::int(1)), span);
        self.only_if(Expr::Register(held).is_zero(), vec![Step::Op(send(location, 0), span)], span);
        Ok(())
    }

    /// Waits for the end of a thread, which is named at `named` in the call at `span`.
    pub fn join(&mut self, thread: usize, [named, span]: [Span; 2]) -> Result<()> {
        let (location, register) = self.hidden(&format!("{END}{thread}"), named)?;
        self.emit(Op::Wait { register, access: signal(location) }, span);
        Ok(())
    }

    /// Takes the lock, and gives the index of its new guard.
    pub fn guard(&mut self, lock: Lock, span: Span) -> Result<usize> {
        self.lock(&lock, span)?;
        let holds = self.temporary(span)?;
        self.assign(holds, Expr::int(1), span);
        self.guards.push(Guard { lock: Lock { span, ..lock }, holds, is_kept: false });
        Ok(self.guards.len() - 1)
    }

    /// Unlocks through a guard that must still hold its lock.
    pub fn release_held(&mut self, guard: &Guard, span: Span) -> Result<()> {
        self.require(
            Expr::Register(guard.holds),
            "this can unlock a lock that the guard does not hold",
            span,
        );
        self.release(guard, span)
    }

    /// Unlocks, unless the guard has done so already or was never reached.
    pub fn release(&mut self, guard: &Guard, span: Span) -> Result<()> {
        let start = self.block.len();
        self.assign(guard.holds, Expr::int(0), span);
        self.unlock(&guard.lock, span)?;
        let then = self.block.split_off(start);
        self.only_if(Expr::Register(guard.holds), then, span);
        Ok(())
    }

    /// Ends the scope of `guards`, which began at the step `start`.
    pub fn release_after(&mut self, start: usize, guards: &[Guard]) -> Result<()> {
        let Some(first) = guards.first() else { return Ok(()) };
        let body = self.block.split_off(start);
        for guard in guards.iter().rev() {
            self.release(guard, guard.lock.span)?;
        }
        let release = self.block.split_off(start);
        self.block.push(Step::Guarded { body, release, span: first.lock.span });
        Ok(())
    }
}
