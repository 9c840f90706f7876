//! The semantics of final fields (JLS 17.5.1).
//!
//! Take a write `w`, a freeze `f`, an action `a` that is no read of a final field, a read `r1` of a field that `f` froze,
//! and a read `r2`. If `hb(w, f)`, `hb(f, a)`, `mc(a, r1)` and `dereferences(r1, r2)`, then `r2` sees what it could if `w`
//! happened before it. This order is not transitive with any other.
//!
//! - The *dereference chain* leads to an access of an object from a read that saw its address, in the same thread.
//! - The *memory chain* has those steps too. It also leads from a write to a read that sees it, and to a write of an
//!   address from a read that saw that address.
//!
//! A thread needs no read for an object that it made. Where several reads could serve, one choice that makes the execution
//! legal is enough.

use itertools::Itertools;

use super::execution::{Actions, Execution, Kind, Seen};
use crate::model::search::Budget;
use crate::model::threads::Threads;
use crate::program::objects::FieldAccess;
use crate::program::{Fence, Op, Value};

/// The steps of the two chains that lead to one action.
#[derive(Clone, Copy)]
struct Links {
    /// The write that it sees, if it is a read that does not see the initial one.
    source: Option<usize>,
    /// The read that saw the object that it accesses.
    holder: Option<usize>,
    /// The read that saw the object whose address it writes.
    address: Option<usize>,
}

/// Gives the write that each action sees, if the execution obeys the rule with some choice of them.
///
/// `racing` gives the writes that a read may see if it sees a racing one.
pub fn sources(
    execution: &Execution,
    threads: &Threads,
    budget: &Budget,
    racing: impl Fn(usize) -> Vec<usize>,
) -> Option<Vec<Option<usize>>> {
    let candidates = |number: usize| match execution.actions[number].seen {
        None | Some(Seen::Initial) => vec![None],
        Some(Seen::Write(write)) => vec![Some(write)],
        Some(Seen::Racing) => racing(number).into_iter().map(Some).collect(),
        Some(Seen::Frozen) => execution.racing_writes_of_its_value(number).map(Some).collect(),
    };
    let numbers = 0..execution.actions.len();
    if execution.actions.iter().all(|action| action.kind != Kind::Freeze && action.seen != Some(Seen::Frozen))
    {
        return numbers.map(|number| candidates(number).first().copied()).collect();
    }
    let chains = Chains { execution, threads };
    let choices = numbers.map(|number| chains.links_of(number, candidates(number)));
    let mut ways = choices.multi_cartesian_product().take_while(|_| !budget.is_spent(0));
    ways.find(|links| chains.are_obeyed(links)).map(|links| links.iter().map(|own| own.source).collect())
}

/// Gives the plain writes that happen before some freeze.
pub fn frozen_writes(execution: &Execution) -> impl Iterator<Item = usize> {
    let freezes = execution.numbers(|action| action.kind == Kind::Freeze);
    let past = freezes.fold(0, |past: Actions, freeze| past | execution.actions[freeze].past);
    execution.numbers(|action| action.kind == Kind::Write).filter(move |&write| past >> write & 1 == 1)
}

struct Chains<'a> {
    execution: &'a Execution,
    threads: &'a Threads<'a>,
}

impl Chains<'_> {
    fn op(&self, number: usize) -> &Op {
        let action = &self.execution.actions[number];
        &self.threads.flows[action.thread].ops[action.statement].0
    }

    fn field(&self, number: usize) -> Option<FieldAccess> {
        self.op(number).access()?.form.field()
    }

    /// Gives the number of the object whose address the action reads or writes.
    fn referent(&self, number: usize) -> Option<usize> {
        let action = &self.execution.actions[number];
        match self.threads.value(action.value) {
            Value::Int(object) if self.field(number)?.is_reference => Some(object as usize),
            _ => None,
        }
    }

    /// Gives each way in which the chains can lead to the action.
    fn links_of(&self, number: usize, sources: Vec<Option<usize>>) -> Vec<Links> {
        let action = &self.execution.actions[number];
        let holder = self.field(number).and_then(|_| self.threads.memory.object_cell(action.cell));
        let written = action.seen.is_none().then(|| self.referent(number)).flatten();
        let holders = self.reads_of(holder.map(|cell| cell.owner), number);
        let addresses = self.reads_of(written, number);
        let ways = itertools::iproduct!(sources, holders, addresses);
        ways.map(|(source, holder, address)| Links { source, holder, address }).collect()
    }

    /// Gives the reads from which the thread of the action numbered `user` can have the object's address.
    fn reads_of(&self, object: Option<usize>, user: usize) -> Vec<Option<usize>> {
        let thread = self.execution.actions[user].thread;
        let is_foreign = |&object: &usize| {
            let known = self.threads.program.objects.all.get(object).filter(|_| object != 0);
            known.is_some_and(|own| own.maker != Some(thread) && !own.is_given)
        };
        let Some(object) = object.filter(is_foreign) else { return vec![None] };
        let earlier = self.execution.numbers(|action| action.thread == thread && action.seen.is_some());
        let reads = earlier
            .filter(|&read| read < user && self.referent(read) == Some(object))
            .map(Some)
            .collect_vec();
        if reads.is_empty() { vec![None] } else { reads }
    }

    fn is_final_read(&self, number: usize) -> bool {
        self.execution.actions[number].seen.is_some()
            && self.field(number).is_some_and(|field| field.is_final)
    }

    /// Gives the freezes of the cell that the action accesses.
    fn freezes_of_its_field(&self, number: usize) -> Actions {
        let cell = self.execution.actions[number].cell;
        let mut freezes = 0;
        for write in self.execution.numbers(|action| action.kind == Kind::Write && action.cell == cell) {
            let Some(own) = self.field(write).and_then(|field| field.freeze) else { continue };
            for freeze in self.execution.numbers(|action| action.kind == Kind::Freeze) {
                freezes |= Actions::from(*self.op(freeze) == Op::Fence(Fence::Freeze(own))) << freeze;
            }
        }
        freezes
    }

    /// Gives for each action all that happens before some `a` from which the memory chain leads to it.
    fn published(&self, links: &[Links]) -> Vec<Actions> {
        let own = |number| if self.is_final_read(number) { 0 } else { self.execution.actions[number].past };
        let mut published = (0..links.len()).map(own).collect_vec();
        // A read can come before the write that it sees, so one pass is not enough.
        loop {
            let before = published.clone();
            for (number, own) in links.iter().enumerate() {
                for earlier in [own.source, own.holder, own.address].into_iter().flatten() {
                    published[number] |= published[earlier];
                }
            }
            if published == before {
                return published;
            }
        }
    }

    fn are_obeyed(&self, links: &[Links]) -> bool {
        let actions = &self.execution.actions;
        let published = self.published(links);
        // Each read has here the actions that count as happening before it.
        let mut promised: Vec<Actions> = vec![0; links.len()];
        for read in self.execution.numbers(|action| action.seen.is_some()) {
            promised[read] = links[read].holder.map_or(0, |holder| promised[holder]);
            if self.is_final_read(read) {
                let freezes = published[read] & self.freezes_of_its_field(read);
                for freeze in (0..actions.len()).filter(|freeze| freezes >> freeze & 1 == 1) {
                    promised[read] |= actions[freeze].past;
                }
            }
            let is_promised = |write: usize| promised[read] >> write & 1 == 1;
            let source = links[read].source;
            let hides_source =
                |write: usize| source.is_none_or(|seen| self.execution.happens_before(seen, write));
            let mut writes = self.execution.numbers(|action| {
                matches!(action.kind, Kind::Write | Kind::Release) && action.cell == actions[read].cell
            });
            let lacks_promise = actions[read].seen == Some(Seen::Frozen) && !source.is_some_and(is_promised);
            if lacks_promise || writes.any(|write| is_promised(write) && hides_source(write)) {
                return false;
            }
        }
        true
    }
}
