//! The events of the Linux kernel's locks and updates, and the reach of a branch in its C.

use fixedbitset::FixedBitSet;

use super::events::Joins;
use super::{Step, Tainted, Walk};
use crate::model::event::{Event, Kind, Reads};
use crate::model::terms::Term;
use crate::program::linux::{Class, Marking, Tag, WORD};
use crate::program::{Access, Change, Expr, Fence, Flow, Form, Op, Operator, Rmw, Value};

impl Walk<'_, '_> {
    /// Says whether the operation was one of those. A tagged load or store is like any other.
    pub(super) fn perform_for_linux(&mut self, op: &Op) -> Step<bool> {
        let Some(access @ &Access { form: Form::Linux(marking), .. }) = op.access() else { return Ok(false) };
        match op {
            Op::Update { old, change, .. } => {
                let (seen, has_succeeded) = self.tagged_update(access, marking, change)?;
                if let Change::CompareExchange { succeeded, .. } = change {
                    self.registers[*succeeded] =
                        (self.path.terms.constant(has_succeeded.into()), seen.1.clone());
                }
                self.registers[*old] = seen;
            }
            _ if marking.class == Class::Access => return Ok(false),
            Op::Store { value, .. } => {
                let (value, _) = self.evaluate(value)?;
                self.special_event(access, marking)?.carried = Some(value);
            }
            Op::Load { register, .. } => {
                // Whether the lock is held is for the model to check.
                let is_true =
                    matches!(marking.class, Class::TryLock | Class::IsLocked) && self.choose(2) == 0;
                let classes: &[Class] = match (marking.class, is_true) {
                    (Class::TryLock, true) => &[Class::LockRead, Class::LockWrite],
                    (Class::TryLock, false) => &[Class::LockFailed],
                    (Class::IsLocked, true) => &[Class::ReadLocked],
                    (Class::IsLocked, false) => &[Class::ReadUnlocked],
                    _ => &[marking.class],
                };
                // As in herd7, nothing depends on a lock that was taken.
                let first = self.path.events.len();
                let reads = if classes.len() == 1 { Reads::only(first..first + 1) } else { Reads::default() };
                for &class in classes {
                    self.special_event(access, Marking { class, ..marking })?;
                }
                self.registers[*register] = (self.path.terms.constant(is_true.into()), reads);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Adds an event that has a location, but neither reads nor writes it.
    fn special_event(&mut self, access: &Access, marking: Marking) -> Step<&mut Event> {
        let located = self.locate(access)?;
        let event = self.access_event(&located, located.cells.start, Joins::Nothing);
        let position = event.position;
        self.path.events.push(Event { kind: Kind::Special, form: Form::Linux(marking), ..event });
        Ok(&mut self.path.events[position])
    }

    /// Gives the value that it reads, and whether it writes.
    fn tagged_update(&mut self, access: &Access, marking: Marking, change: &Change) -> Step<(Tainted, bool)> {
        let (rmw, operand, compared): (Rmw, &Expr, Option<&Expr>) = match change {
            Change::Apply(rmw, operand) => (*rmw, operand, None),
            Change::CompareExchange { expected, new, .. }
            | Change::Conditional { loaded: expected, new, .. } => {
                (if marking.class == Class::AddUnless { Rmw::Add } else { Rmw::Swap }, new, Some(expected))
            }
        };
        // The outcome is chosen first, since it decides on a fence before the read.
        let succeeds = compared.is_none() || self.choose(2) == 0;
        let fence = marking.fence_tag.filter(|_| succeeds).map(Fence::Tagged);
        let (operand, mut data_from) = self.evaluate(operand)?;
        let located = self.locate(access)?;
        self.fence(fence);
        let (reads, mut seen) = self.read(&located, Joins::Nothing);
        self.retag(reads.start, if succeeds { marking.tag } else { marking.failed_tag });
        if let Some(compared) = compared {
            let (compared, compared_from) = self.evaluate(compared)?;
            if marking.class == Class::AddUnless && !succeeds {
                seen.1.add(&compared_from);
            }
            let is_equal = self.path.terms.add(Term::Binary(Operator::Equal, seen.0, compared));
            self.assume(is_equal, succeeds != (marking.class == Class::AddUnless));
        }
        if succeeds {
            if rmw != Rmw::Swap {
                // herd7 lets the write and the result each depend on both the operand and the read.
                data_from.add(&seen.1);
                seen.1.add(&data_from);
            }
            let new = self.path.terms.add(Term::Updated(rmw, WORD, seen.0, operand));
            let write = self.write(&located, &(new, data_from), Joins::Nothing).start;
            self.retag(write, marking.write_tag);
            self.path.events[write].paired_read = Some(reads.start);
        }
        self.fence(fence);
        Ok((seen, succeeds))
    }

    fn retag(&mut self, position: usize, tag: Option<Tag>) {
        let event = &mut self.path.events[position];
        (event.form, event.is_locked) = (Form::Linux(Marking { tag, ..Marking::default() }), true);
    }

    /// Forgets the branches whose sides have met again at this operation.
    pub(super) fn close_branches(&mut self, at: usize) {
        let joins = &self.thread.joins;
        self.open_branches.retain(|(branch, _)| *branch == at || !joins[*branch].contains(at));
        self.control = self.open_branches.iter().fold(Reads::default(), |all, (_, reads)| all.and(reads));
    }
}

/// Gives for each operation those that every way from it to the end goes through.
///
/// In the kernel's model a control dependency reaches only that far, as a compiler may move what follows.
pub fn post_dominators(flow: &Flow) -> Vec<FixedBitSet> {
    let end = flow.ops.len();
    let mut sets = vec![FixedBitSet::from_iter(0..end); end];
    sets.push(FixedBitSet::with_capacity(end));
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for (at, (op, _)) in flow.ops.iter().enumerate().rev() {
            let mut set = match op {
                Op::Branch { condition: Expr::Const(Value::Int(1)), target } => sets[*target].clone(),
                Op::Branch { target, .. } => &sets[*target] & &sets[at + 1],
                _ => sets[at + 1].clone(),
            };
            set.grow_and_insert(at);
            has_changed |= !sets[at].is_subset(&set);
            sets[at] = set;
        }
    }
    sets
}
