//! The events of each operation: its own for a language's model, and those of its instructions for a machine's.

use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::events::{Joins, Located};
use super::{Ending, Hindrance, Step, Stuck, Tainted, Walk};
use crate::model::event::{Event, Kind, Reads};
use crate::model::terms::{Term, TermId};
use crate::program::architecture::{Operation, Success};
use crate::program::mapping::rustc::{self, Dependence};
use crate::program::{
    Access, Change, Expr, Fence, Form, Half, IntType, Op, Operator, Order, RegisterId, Rmw, Wait,
};

/// The read of an atomic update.
struct Begun<'a> {
    located: Located<'a>,
    reads: Range<usize>,
    old: Tainted,
}

/// One comparison of a compare-exchange, which has two if it is of a pair.
struct Comparison<'a> {
    access: &'a Access,
    expected: &'a Expr,
    new: &'a Expr,
    old: RegisterId,
}

impl<'a> Comparison<'a> {
    fn of(op: &'a Op) -> Option<Self> {
        let Op::Update { old, access, change: Change::CompareExchange { expected, new, .. } } = op else {
            return None;
        };
        Some(Self { access, expected, new, old: *old })
    }
}

impl Walk<'_, '_> {
    /// `next` is needed if `op` is the first half of a pair.
    pub(super) fn perform(&mut self, op: &Op, next: Option<&Op>) -> Step<()> {
        let exchanges = |order| self.thread.rustc.is_some_and(|rustc| (rustc.stores_by_exchange)(order));
        match op {
            Op::Assign { register, value } => self.registers[*register] = self.evaluate(value)?,
            Op::Load { register, access } => self.registers[*register] = self.load(access)?,
            Op::Store { access, value } if exchanges(access.order) => {
                _ = self.update(access, Rmw::Swap, value)?
            }
            Op::Store { access, value } => {
                self.leading_fence(access.order, Operation::Store);
                let located = self.locate(access)?;
                let value = self.evaluate(value)?;
                let writes = self.write(&located, &value, if_second(access, Joins::Instruction));
                self.trailing_fence(access.order, Operation::Store, writes);
            }
            Op::Update { old, access, change } => match *change {
                Change::Apply(rmw, ref operand) => {
                    self.registers[*old] = self.update(access, rmw, operand)?
                }
                Change::CompareExchange { .. } if access.half == Some(Half::Second) => {}
                Change::CompareExchange { succeeded, weak, on_failure, .. } => {
                    let ops = [op].into_iter().chain(next.filter(|_| access.half.is_some()));
                    let comparisons: Vec<Comparison> = ops.filter_map(Comparison::of).collect();
                    self.registers[succeeded] = self.compare_exchange(&comparisons, weak, on_failure)?;
                }
                Change::Conditional { ref is_reserved, ref new, succeeded, .. } => {
                    self.registers[succeeded] = self.store_conditionally(access, is_reserved, new)?;
                }
            },
            Op::Wait { register, access } => {
                self.pass_or_wait(access, Hindrance::Zero)?;
                self.registers[*register] = self.load(access)?;
                self.assume(self.registers[*register].0, true);
            }
            Op::Lock(access) => self.lock(access)?,
            Op::Fence(Fence::Thread(order)) if let Some(rustc) = self.thread.rustc => {
                self.fence((rustc.fence)(*order))
            }
            Op::Fence(fence) => self.fence(Some(*fence)),
            Op::Fail(cause) => return Err(Ending::Fault(Some(Op::failure(cause, self.span)))),
            Op::Branch { .. } => unreachable!("branches are followed, not performed"),
        }
        Ok(())
    }

    /// Whether the compiler may emit nothing for the operation, given the registers that are live after it.
    pub(super) fn is_dropped(&mut self, op: &Op, live: &FixedBitSet) -> Step<bool> {
        let Op::Update { old, access, change: Change::Apply(rmw, operand) } = op else { return Ok(false) };
        if access.form != Form::Droppable || live[*old] {
            return Ok(false);
        }
        let (operand, _) = self.evaluate(operand)?;
        Ok(self.path.terms.value(operand).is_some_and(|operand| rmw.is_identity(operand, access.cell)))
    }

    fn load(&mut self, access: &Access) -> Step<Tainted> {
        self.leading_fence(access.order, Operation::Load);
        let located = self.locate(access)?;
        let (reads, seen) = self.read(&located, if_second(access, Joins::Instruction));
        for read in &mut self.path.events[reads.clone()] {
            read.is_locked = access.form == Form::Exclusive;
            read.form = self.thread.rustc.map_or(access.form, |rustc| (rustc.load_form)(access.order));
        }
        if access.form == Form::Exclusive {
            self.reservation = Some(self.path.events[reads.start].instruction..reads.end);
        }
        self.trailing_fence(access.order, Operation::Load, reads);
        Ok(seen)
    }

    fn update(&mut self, access: &Access, rmw: Rmw, operand: &Expr) -> Step<Tainted> {
        self.leading_fence(access.order, Operation::Rmw);
        let (operand, operand_from) = self.evaluate(operand)?;
        let begun = self.begin_update(access, Some(rmw))?;
        let (on_old, on_operand) = match rmw {
            _ if !self.orders_by_dependency() || self.is_one_event(&begun) => {
                (Dependence::None, Dependence::Carried)
            }
            _ if self.thread.rustc.is_some() => rustc::of_rmw(rmw),
            Rmw::Swap => (Dependence::Picked, Dependence::Carried),
            _ => (Dependence::Carried, Dependence::Carried),
        };
        let (old, old_from) = &begun.old;
        let reads = operand_from.through(on_operand).and(&old_from.through(on_old));
        let new = self.path.terms.add(Term::Updated(rmw, self.type_of(&begun.located), *old, operand));
        let may_skip = self.thread.rustc.is_some_and(|rustc| (rustc.skips_idle_store)(rmw));
        let keeps_old_value = may_skip.then(|| self.path.terms.add(Term::Same(*old, new)));
        if !keeps_old_value.map_or(Ok(false), |term| self.decide(term))? {
            self.complete_update(&begun, &(new, reads));
        }
        self.trailing_fence(access.order, Operation::Rmw, begun.reads);
        Ok(begun.old)
    }

    /// Gives 1 if it succeeds, and 0 if it fails.
    fn compare_exchange(
        &mut self,
        comparisons: &[Comparison],
        weak: bool,
        on_failure: Order,
    ) -> Step<Tainted> {
        let mut halves = Vec::new();
        let mut is_equal = true;
        let mut outcome_from = Reads::default();
        for comparison in comparisons {
            let (expected, expected_from) = self.evaluate(comparison.expected)?;
            let new = self.evaluate(comparison.new)?;
            let begun = self.begin_update(comparison.access, None)?;
            let expected = self.path.terms.add(Term::Wrap(self.type_of(&begun.located), expected));
            let equality = self.path.terms.add(Term::Binary(Operator::Equal, begun.old.0, expected));
            is_equal = is_equal && self.decide(equality)?;
            outcome_from.add(&begun.old.1);
            if self.orders_by_dependency() {
                outcome_from = outcome_from.and(&expected_from).picking();
            }
            halves.push((begun, (expected, expected_from), new));
        }
        let may_fail = weak && self.thread.rustc.is_none_or(|rustc| rustc.fails_spuriously);
        let success = is_equal && !(may_fail && self.fails_spuriously());
        let asked = [comparisons[0].access.order, on_failure];
        let orders = self.thread.rustc.map_or(asked, |rustc| (rustc.compare_exchange_orders)(asked));
        if success {
            self.leading_fence(asked[0], Operation::Rmw);
        }
        let reads = halves[0].0.reads.start..halves[halves.len() - 1].0.reads.end;
        for read in &mut self.path.events[reads.clone()] {
            read.order = orders[usize::from(!success)];
        }
        for (comparison, (begun, (expected, expected_from), mut new)) in comparisons.iter().zip(halves) {
            let (seen, read) = begun.old.clone();
            let spelt_as_expected = self.unwrapped(expected, comparison.access.cell);
            // On success the value is known without the read. Arm lets either be the source of the result.
            self.registers[comparison.old] = match success && self.orders_by_dependency() {
                true if self.thread.rustc.is_some() => {
                    (spelt_as_expected, outcome_from.through(rustc::OF_SUCCESS))
                }
                true if !expected_from.carried.is_superset(&read.carried) && self.choose(2) == 1 => {
                    (expected, expected_from.and(&outcome_from))
                }
                // Spelt as `expected`, a spurious failure is seen to leave a retry loop where it was.
                _ if is_equal && !success => (spelt_as_expected, read),
                _ => (seen, read),
            };
            if self.orders_by_dependency() {
                new.1.add(&outcome_from);
            }
            if success {
                self.complete_update(&begun, &new);
            }
        }
        self.trailing_fence(asked[usize::from(!success)], Operation::Rmw, reads);
        Ok((self.path.terms.constant(success.into()), outcome_from))
    }

    /// Gives 1 if the store succeeds, and 0 if it fails.
    fn store_conditionally(&mut self, access: &Access, is_reserved: &Expr, new: &Expr) -> Step<Tainted> {
        let (is_reserved, addresses_from) = self.evaluate(is_reserved)?;
        let new = self.evaluate(new)?;
        let mut writes = 0..0;
        if let Some(reads) = self.reservation.clone() {
            let may_succeed =
                self.decide(is_reserved)? || self.is_within_reservation(access, reads.clone())?;
            if may_succeed && (access.half == Some(Half::Second) || !self.fails_spuriously()) {
                let located = self.locate(access)?;
                writes = self.write(&located, &new, if_second(access, Joins::Access));
                self.pair_with_reservation(access, writes.clone(), reads)?;
            }
        }
        if access.half != Some(Half::First) {
            self.reservation = None;
        }
        let succeeded = self.path.terms.constant((!writes.is_empty()).into());
        Ok(match self.thread.atomicity.success_depends_on {
            Success::Nothing => (succeeded, Reads::default()),
            Success::Operands => (succeeded, addresses_from.and(&new.1)),
            Success::Store => (succeeded, Reads::only(writes)),
        })
    }

    /// Whether a conditional store may succeed although its address is not that of the exclusive load.
    ///
    /// A reservation may cover any neighbour within the same location. Other locations are taken to be far away.
    fn is_within_reservation(&mut self, access: &Access, reads: Range<usize>) -> Step<bool> {
        if access.half == Some(Half::Second) {
            return Ok(false);
        }
        let memory = self.thread.memory;
        let location_of = |cell: usize| memory.place(cell).0;
        let reserved = self.path.events[reads.start].cell.map(location_of);
        let is_near = Some(location_of(self.locate(access)?.cells.start)) == reserved;
        self.path.leaves_reserved_location |= !is_near;
        Ok(is_near)
    }

    /// Pairs each write of a conditional store with the exclusive read of its cell. A neighbour has the first read.
    fn pair_with_reservation(
        &mut self,
        access: &Access,
        writes: Range<usize>,
        reads: Range<usize>,
    ) -> Step<()> {
        let events = &mut self.path.events;
        for write in writes.clone() {
            events[write].is_locked = true;
            events[write].paired_read = reads.clone().find(|&read| events[read].cell == events[write].cell);
        }
        let all_writes = &events[events[writes.start].instruction..writes.end];
        let is_own = |write: &Event| write.paired_read.is_some_and(|read| events[read].cell == write.cell);
        if !all_writes.iter().any(is_own) {
            for write in writes {
                events[write].paired_read = Some(reads.start);
            }
            return Ok(());
        }
        let may_be_fewer =
            access.half == Some(Half::First) || self.thread.atomicity.may_store_to_part_of_reservation;
        if all_writes.iter().all(is_own) && (may_be_fewer || all_writes.len() == reads.len()) {
            return Ok(());
        }
        Err(self.refusal(
            "this conditional store is of other bytes than were reserved, which has no defined outcome",
        ))
    }

    fn lock(&mut self, access: &Access) -> Step<()> {
        self.pass_or_wait(access, Hindrance::NotZero)?;
        let begun = self.begin_update(access, None)?;
        self.assume(begun.old.0, false);
        let held = self.evaluate(&Expr::int(1))?;
        self.complete_update(&begun, &held);
        if self.orders_by_dependency() {
            self.branch_on(&begun.old.1.picking());
        }
        self.trailing_fence(access.order, Operation::Rmw, begun.reads);
        Ok(())
    }

    fn fails_spuriously(&mut self) -> bool {
        let fails = self.choose(2) == 1;
        self.path.spurious_failures += usize::from(fails);
        fails
    }

    /// `hindrance` says what the cell holds for as long as the thread is blocked.
    fn pass_or_wait(&mut self, access: &Access, hindrance: fn(usize) -> Hindrance) -> Step<()> {
        if self.choose(2) == 0 {
            return Ok(());
        }
        let cell = self.locate(access)?.cells.start;
        let wait = Wait { thread: self.thread.number, span: self.span, is_blocked: true };
        Err(Ending::Waiting(Some(Stuck { wait, hindrance: hindrance(cell) })))
    }

    /// `term` without a wrap to `ty`, for a term that the dialect has already given that type.
    fn unwrapped(&self, term: TermId, ty: IntType) -> TermId {
        match self.path.terms.get(term) {
            Term::Wrap(to, inner) if to == ty => inner,
            _ => term,
        }
    }

    /// Makes the read of an RMW, which is a compare-exchange unless `rmw` is given.
    fn begin_update<'a>(&mut self, access: &'a Access, rmw: Option<Rmw>) -> Step<Begun<'a>> {
        let located = self.locate(access)?;
        self.require_alignment(&located)?;
        let (reads, old) = self.read(&located, if_second(access, Joins::Access));
        let is_exclusive =
            self.thread.rustc.is_some_and(|rustc| (rustc.uses_exclusives)(rmw, access.cell.width));
        for read in &mut self.path.events[reads.clone()] {
            read.is_locked = true;
            read.form = if is_exclusive { Form::Exclusive } else { read.form };
        }
        Ok(Begun { located, reads, old })
    }

    fn is_one_event(&self, begun: &Begun) -> bool {
        self.thread.machine.is_none()
            || self.thread.atomicity.rmw_is_one_event
                && self.path.events[begun.reads.start].form != Form::Exclusive
    }

    /// Adds the write of an RMW to its read.
    fn complete_update(&mut self, begun: &Begun, new: &Tainted) {
        if self.is_one_event(begun) {
            for position in begun.reads.clone() {
                let read = std::mem::take(&mut self.path.events[position]);
                let update = Event { kind: Kind::Update, is_locked: self.thread.machine.is_some(), ..read };
                self.path.events[position] = self.writing(update, &begun.located, new);
            }
            return;
        }
        let Event { order, form, .. } = self.path.events[begun.reads.start];
        let joins = match begun.located.access.half {
            Some(Half::Second) => Joins::Access,
            _ if form == Form::Exclusive => Joins::Nothing,
            _ => Joins::Instruction,
        };
        for (write, read) in self.write(&begun.located, new, joins).zip(begun.reads.clone()) {
            let write = &mut self.path.events[write];
            (write.order, write.form) = (order, form);
            write.is_locked = true;
            write.paired_read = Some(read);
        }
    }

    fn leading_fence(&mut self, order: Order, operation: Operation) {
        self.fence(self.thread.rustc.and_then(|rustc| (rustc.leading_fence)(order, operation)));
    }

    fn trailing_fence(&mut self, order: Order, operation: Operation, events: Range<usize>) {
        let fence = self.thread.rustc.and_then(|rustc| (rustc.trailing_fence)(order, operation));
        if fence.is_some_and(Fence::needs_branch) {
            self.branch_on(&Reads::only(events));
        }
        self.fence(fence);
    }
}

/// The second half of a pair joins the first in this way.
fn if_second(access: &Access, joins: Joins) -> Joins {
    if access.half == Some(Half::Second) { joins } else { Joins::Nothing }
}
