//! The Java Memory Model (JLS 17.4.8), and JMM-alt, the repair by Aspinall and Ševčík.
//!
//! An execution `E` is legal if there are sets `∅ = C0 ⊂ C1 ⊂ ... = A` and well-formed executions `E1, E2, ...` with:
//!
//! | Rule | `jmm` | `jmm-alt` |
//! | --- | --- | --- |
//! | 1 | `Ci ⊆ Ai` | The same |
//! | 2 | `hb_i` and `hb` agree on `Ci` | They agree on each read of `Ci` and the write that it sees |
//! | 3 | `so_i` and `so` agree on `Ci` | Dropped |
//! | 4 | `V_i` and `V` agree on `Ci` | The same |
//! | 5 | `W_i` and `W` agree on `C(i-1)` | The same |
//! | 6 | Every other read of `Ei` sees a write that is `hb_i` before it | The same |
//! | 7 | For a read that is new in `Ci`, both `W_i(r)` and `W(r)` are in `C(i-1)` | Only `W(r)` need be |
//! | 8 | A sufficient `sw_i` edge that leads to an action of `Ci` stays in every later `sw_j` | Dropped |
//! | 9 | A print that is `hb_i` before an action of `Ci` is in `Ci` | The same |
//!
//! The search goes forwards from the empty set. Committing an action only constrains later executions, except for
//! a read that is to see a write that races with it. So each step commits some such reads, and just before them the
//! writes that rule 7 asks for. Everything else is committed last, with `E` as its own justification. No
//! synchronisation action is committed before that, which is why rule 3 always holds.
//!
//! Every `Ei` obeys the [rule for final fields](super::finals), and under rule 6 a write that such a field promises to a
//! read counts as happening before it.
//!
//! A turn of a loop that changes nothing can still justify a later execution, in which its reads see other writes. So
//! a thread counts as spinning only once a turn has no plain read of a value that it has not already read there.

mod commitment;
#[cfg(test)]
mod literal;
mod sequence;

use itertools::Itertools;

use super::execution::{Execution, Kind, Seen};
use super::finals;
use super::generate::{Client, Ending, generate};
use crate::base::diagnostic::Result;
use crate::model::search::{Budget, Goal, Search};
use crate::model::threads::{Id, IndexSet, Threads};
use crate::program::{Order, Program};
use commitment::{Commitment, Race};
use sequence::Justification;

pub const SEARCH: Search = |program, budget, goal| search(program, Variant::Jls, budget, goal);
pub const SEARCH_ALT: Search = |program, budget, goal| search(program, Variant::Alt, budget, goal);

/// A committed action takes as much memory as this many of a machine's states.
const STATES_FOR_AN_ACTION: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Variant {
    Jls,
    Alt,
}

fn search(program: &Program, variant: Variant, budget: &Budget, goal: &mut Goal) -> Result<()> {
    let mut threads = Threads::new(program, budget.limits().unroll, true);
    let mut search = Committing {
        variant,
        may_synchronise: program.has_op(|op| op.order() == Some(Order::SeqCst)),
        budget,
        goal,
        found: IndexSet::from_iter([Commitment::default()]),
        held: 0,
        current: 0,
        justifications: vec![None],
        frozen: vec![Vec::new(); threads.memory.len()],
    };
    while search.current < search.found.len()
        && search.goal.witness.is_none()
        && !budget.is_spent(search.held)
    {
        let frozen = search.frozen.clone();
        generate(&mut threads, budget, &mut search)?;
        // With a new value to promise, the same set may have more executions.
        if search.frozen == frozen {
            search.current += 1;
        }
    }
    Ok(())
}

/// A breadth-first search of the committed sets.
struct Committing<'a, 'g> {
    variant: Variant,
    may_synchronise: bool,
    budget: &'a Budget,
    goal: &'a mut Goal<'g>,
    found: IndexSet<Commitment>,
    /// What those count for against the budget.
    held: usize,
    /// The one whose justifying executions are being generated.
    current: usize,
    /// How each was first reached, if a witness is wanted.
    justifications: Vec<Option<Justification>>,
    /// Each cell has here the values that some execution has written to it before a freeze.
    frozen: Vec<Vec<Id>>,
}

impl Client for Committing<'_, '_> {
    /// Rule 5. The generator sees to rule 6.
    fn promises(&self, execution: &Execution, thread: usize, cell: usize) -> &[Id] {
        self.found[self.current].next_promise(execution, thread, cell)
    }

    fn frozen(&self, cell: usize) -> &[Id] {
        &self.frozen[cell]
    }

    fn needs_idle_reads(&self) -> bool {
        true
    }

    fn admits(&self, execution: &Execution, thread: usize) -> bool {
        self.found[self.current].has_reads_of(thread, execution)
    }

    fn visit(&mut self, execution: &Execution, ending: Ending, threads: &mut Threads) -> bool {
        let commitment = self.found[self.current].clone();
        if ending == Ending::Bounded {
            // The committed actions might lie beyond the bound.
            self.budget.note_turns_spent();
        }
        for write in finals::frozen_writes(execution).map(|write| execution.actions[write]) {
            if !self.frozen[write.cell].contains(&write.value) {
                self.frozen[write.cell].push(write.value);
            }
        }
        for places in commitment.places_in(execution, self.variant, self.budget) {
            let racing = |read| Vec::from_iter(commitment.source_in(&places, read));
            let Some(sources) = finals::sources(execution, threads, self.budget, racing) else { continue };
            if !execution.waits.is_empty() {
                let describe = || (execution.describe(threads, &sources), Vec::new());
                self.goal.termination.note_hang(&execution.waits, describe);
            }
            if ending.is_final(self.budget)
                && let Some(state) = self.goal.reach_any(&execution.endings(threads), self.budget)
            {
                let last = Justification {
                    after: self.current,
                    execution: execution.clone(),
                    places,
                    races: Vec::new(),
                };
                self.goal.witness = Some(sequence::explain(state, last, &sources, self, threads));
                return false;
            }
            for group in open_races(execution, &sources, self.may_synchronise) {
                let subsets =
                    group.iter().map(|races| races.iter().map(Some).chain([None])).multi_cartesian_product();
                for races in subsets {
                    if self.budget.is_spent(self.held) {
                        return false;
                    }
                    let races: Vec<Race> = races.into_iter().flatten().copied().collect();
                    self.commit(&commitment, execution, &places, races);
                }
            }
        }
        true
    }
}

impl Committing<'_, '_> {
    fn commit(&mut self, commitment: &Commitment, execution: &Execution, places: &[usize], races: Vec<Race>) {
        if races.is_empty() {
            return;
        }
        let next = commitment.extended(execution, places, &races, self.variant);
        let size = next.len();
        if self.found.insert(next) {
            self.held += size * STATES_FOR_AN_ACTION;
            let after = self.current;
            let is_kept = self.goal.wants_witness();
            let justification =
                || Justification { after, execution: execution.clone(), places: places.to_vec(), races };
            self.justifications.push(is_kept.then(justification));
        }
    }
}

/// For each read that is not committed, the races through which it could be, in groups that may need one step.
///
/// Threads that do not synchronise run independently of each other, so each can take a step of its own.
fn open_races(
    execution: &Execution,
    sources: &[Option<usize>],
    may_synchronise: bool,
) -> Vec<Vec<Vec<Race>>> {
    let reads = execution.numbers(|action| action.kind == Kind::Read && action.seen != Some(Seen::Racing));
    let groups = reads.chunk_by(|&read| (!may_synchronise).then_some(execution.actions[read].thread));
    let races = |read: usize| {
        // A read that a final field has shown a write needs no commitment to see that one.
        let others = execution.racing_writes(read).filter(|&write| sources[read] != Some(write));
        others.map(|write| Race { read, write }).collect()
    };
    groups.into_iter().map(|(_, reads)| reads.map(races).collect()).collect()
}
