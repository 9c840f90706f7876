//! A committed set, with all that later executions must keep of it.
//!
//! The JLS leaves open which actions of two executions are the same. Here any two of one thread, kind and variable
//! can be. But a thread's reads of a variable keep their order, and if it makes equally many in two executions, each
//! read keeps its place among them. Nothing here depends on the statements, so equal traces give equal answers.

use std::slice;

use itertools::Itertools;

use super::Variant;
use crate::model::happens_before::execution::{Actions, Execution, Kind, Seen};
use crate::model::search::Budget;
use crate::model::threads::Id;

/// A read, and a write that races with it and that it is to see.
#[derive(Clone, Copy)]
pub struct Race {
    pub read: usize,
    pub write: usize,
}

/// A committed action, or an end of an edge that rule 8 keeps.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Kept {
    thread: usize,
    kind: Kind,
    cell: usize,
    /// What a plain write writes or a print prints, or what a plain read is to see.
    value: Id,
    /// For a plain read, the kept write that it is to see.
    sees: Option<usize>,
    /// For a read, its place among the thread's reads of the variable, and how many those are.
    among_reads: Option<(usize, usize)>,
    /// Under `jmm`, the committed actions that happen before this one.
    past: Actions,
    /// The kept actions that must synchronise with this one.
    synchronises_from: Actions,
}

impl Kept {
    fn is_committed(&self) -> bool {
        matches!(self.kind, Kind::Read | Kind::Write | Kind::Print)
    }
}

/// A commitment's actions are in the order of their threads, and then in program order.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Commitment(Vec<Kept>);

impl Commitment {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Gives the write that a committed read sees, in an execution that has the kept actions at these places.
    pub fn source_in(&self, places: &[usize], read: usize) -> Option<usize> {
        let kept = places.iter().position(|&place| place == read)?;
        Some(places[self.0[kept].sees?])
    }

    fn reads(&self, thread: usize, cell: usize) -> impl Iterator<Item = &Kept> {
        self.0.iter().filter(move |kept| (kept.thread, kept.kind, kept.cell) == (thread, Kind::Read, cell))
    }

    /// The value of the first committed read of `cell` that the thread has yet to make.
    pub fn next_promise(&self, execution: &Execution, thread: usize, cell: usize) -> &[Id] {
        let made = racing_reads(execution, thread, cell).count();
        self.reads(thread, cell).nth(made).map_or(&[], |read| slice::from_ref(&read.value))
    }

    /// Rule 1 for one thread's plain reads.
    pub fn has_reads_of(&self, thread: usize, execution: &Execution) -> bool {
        let cells = self
            .0
            .iter()
            .filter(|kept| kept.thread == thread && kept.kind == Kind::Read)
            .map(|kept| kept.cell);
        cells.dedup().all(|cell| {
            let mut made = racing_reads(execution, thread, cell);
            self.reads(thread, cell)
                .all(|kept| made.next().is_some_and(|read| keeps_its_place(kept, read, execution)))
        })
    }

    /// Each way to find the kept actions in `execution`, within rules 1, 2, 4, 8 and 9.
    pub fn places_in(&self, execution: &Execution, variant: Variant, budget: &Budget) -> Vec<Vec<usize>> {
        let mut ways = vec![Vec::new()];
        for (number, kept) in self.0.iter().enumerate() {
            let is_alike =
                |other: &&Kept| (other.thread, other.kind, other.cell) == (kept.thread, kept.kind, kept.cell);
            let candidates: Vec<usize> = if kept.kind == Kind::Read {
                let earlier = self.0[..number].iter().filter(is_alike).count();
                racing_reads(execution, kept.thread, kept.cell).nth(earlier).into_iter().collect()
            } else {
                let alike = execution.numbers(|action| {
                    (action.thread, action.kind, action.cell) == (kept.thread, kept.kind, kept.cell)
                        && (!kept.is_committed() || action.value == kept.value)
                });
                alike.filter(|&action| keeps_its_place(kept, action, execution)).collect()
            };
            let longer = ways.iter().cartesian_product(candidates).filter(
                |&(places, place): &(&Vec<usize>, usize)| {
                    places.iter().enumerate().all(|(other, &other_place)| {
                        let this = (number, place);
                        let other = (other, other_place);
                        place != other_place
                            && self.agree(this, other, execution, variant)
                            && self.agree(other, this, execution, variant)
                    })
                },
            );
            let longer = longer.enumerate().take_while(|(count, _)| !budget.is_spent(count * self.len()));
            ways = longer.map(|(_, (places, place))| [&places[..], &[place]].concat()).collect();
        }
        ways
    }

    /// Whether two kept actions, each given with its place, are related in `execution` as they must be.
    fn agree(
        &self,
        (a, at_a): (usize, usize),
        (b, at_b): (usize, usize),
        execution: &Execution,
        variant: Variant,
    ) -> bool {
        let first = &self.0[a];
        let second = &self.0[b];
        let rule_2 = match variant {
            Variant::Jls if first.is_committed() && second.is_committed() => {
                execution.happens_before(at_a, at_b) == (second.past >> a & 1 == 1)
            }
            Variant::Alt if second.sees == Some(a) => execution.are_unordered(at_a, at_b),
            _ => true,
        };
        let rule_8 = second.synchronises_from >> a & 1 == 0 || execution.synchronises_with(at_a, at_b);
        let are_volatile_reads = [first.kind, second.kind] == [Kind::Acquire; 2];
        let are_in_order = !are_volatile_reads
            || (first.thread, first.cell) != (second.thread, second.cell)
            || (a < b) == (at_a < at_b);
        rule_2 && rule_8 && are_in_order
    }

    /// The set after `races` are committed, with `execution` as their justification.
    pub fn extended(
        &self,
        execution: &Execution,
        places: &[usize],
        races: &[Race],
        variant: Variant,
    ) -> Commitment {
        let set_of = |actions: &mut dyn Iterator<Item = usize>| {
            actions.fold(0, |set: Actions, action| set | 1 << action)
        };
        let mut sees: Vec<Race> = races.to_vec();
        let mut edges = Vec::new();
        for (kept, &place) in self.0.iter().zip(places) {
            sees.extend(kept.sees.map(|write| Race { read: place, write: places[write] }));
            edges.extend(members(kept.synchronises_from).map(|release| (places[release], place)));
        }
        let mut committed = set_of(
            &mut self.0.iter().zip(places).filter(|(kept, _)| kept.is_committed()).map(|(_, &place)| place),
        ) | set_of(
            &mut races.iter().map(|race| race.read).chain(writes_for(races, execution, variant)),
        );
        let leads_to_committed =
            members(committed).fold(0, |past, action| past | execution.actions[action].past);
        // Rule 9.
        committed |= leads_to_committed & set_of(&mut execution.prints());
        if variant == Variant::Jls {
            edges.extend(
                execution
                    .sufficient_synchronisation()
                    .filter(|&(_, acquire)| leads_to_committed >> acquire & 1 == 1),
            );
        }

        let ends = set_of(&mut edges.iter().flat_map(|&(release, acquire)| [release, acquire]));
        let order: Vec<usize> =
            members(committed | ends).sorted_by_key(|&action| execution.actions[action].thread).collect();
        let renumbered = |set: Actions| set_of(&mut order.iter().positions(|&action| set >> action & 1 == 1));
        let keep = |&number: &usize| {
            let action = &execution.actions[number];
            let source = sees.iter().find(|race| race.read == number).map(|race| race.write);
            let is_committed = committed >> number & 1 == 1;
            Kept {
                thread: action.thread,
                kind: action.kind,
                cell: action.cell,
                value: if is_committed { execution.actions[source.unwrap_or(number)].value } else { 0 },
                sees: source.and_then(|write| order.iter().position(|&action| action == write)),
                among_reads: matches!(action.kind, Kind::Read | Kind::Acquire)
                    .then(|| among_reads(number, execution)),
                past: if variant == Variant::Jls && is_committed {
                    renumbered(action.past & committed)
                } else {
                    0
                },
                synchronises_from: renumbered(set_of(
                    &mut edges.iter().filter(|edge| edge.1 == number).map(|edge| edge.0),
                )),
            }
        };
        Commitment(order.iter().map(keep).collect())
    }
}

/// Rule 7: the writes that must be committed before these reads are.
pub fn writes_for(races: &[Race], execution: &Execution, variant: Variant) -> impl Iterator<Item = usize> {
    races.iter().flat_map(move |race| {
        let seen_meanwhile = match execution.actions[race.read].seen {
            Some(Seen::Write(write)) if variant == Variant::Jls => Some(write),
            _ => None,
        };
        seen_meanwhile.into_iter().chain([race.write])
    })
}

fn members(mut set: Actions) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(first)
    })
}

/// The thread's committed reads of `cell`, as far as it has made them.
fn racing_reads(execution: &Execution, thread: usize, cell: usize) -> impl Iterator<Item = usize> {
    execution.numbers(move |action| {
        (action.thread, action.cell, action.seen) == (thread, cell, Some(Seen::Racing))
    })
}

fn among_reads(read: usize, execution: &Execution) -> (usize, usize) {
    let this = execution.actions[read];
    let reads = || {
        execution.numbers(|action| {
            (action.thread, action.kind, action.cell) == (this.thread, this.kind, this.cell)
        })
    };
    (reads().take_while(|&other| other < read).count(), reads().count())
}

fn keeps_its_place(kept: &Kept, action: usize, execution: &Execution) -> bool {
    kept.among_reads.is_none_or(|(place, count)| {
        let (new_place, new_count) = among_reads(action, execution);
        new_place == place || new_count != count
    })
}
