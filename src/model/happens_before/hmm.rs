//! The happens-before model: every well-formed execution (Demange et al., definition 4.5).
//!
//! A plain read may see any write that races with it, even one that it causes. So it guesses a value, and the
//! finished execution must have a racing write of that value.

use super::execution::Execution;
use super::finals;
use super::generate::{Client, Ending, generate};
use crate::model::explanation::Explanation;
use crate::model::guess::{CellAccess, Guesses, Link};
use crate::model::search::{Budget, Goal, Search};
use crate::model::threads::{Id, Threads};

pub const SEARCH: Search = |program, budget, goal| {
    let mut threads = Threads::new(program, budget.limits().unroll, true);
    let guesses = Guesses::new(&threads, budget, may_race);
    let mut racing = Vec::new();
    for reader in 0..threads.count() {
        let cells = 0..threads.memory.len();
        racing
            .push(cells.map(|cell| guesses.written(cell, |writer| writer != reader, &mut threads)).collect());
    }
    generate(&mut threads, budget, &mut WellFormed { racing, budget, goal })
};

fn may_race(link: Link, write: &CellAccess, read: &CellAccess) -> bool {
    link == Link::Seen
        && read.is_normal
        && read.thread != write.thread
        && read.locks.is_disjoint(&write.locks)
}

struct WellFormed<'a, 'g> {
    /// For each thread and cell, what the other threads can write there.
    racing: Vec<Vec<Vec<Id>>>,
    budget: &'a Budget,
    goal: &'a mut Goal<'g>,
}

impl Client for WellFormed<'_, '_> {
    fn promises(&self, _: &Execution, thread: usize, cell: usize) -> &[Id] {
        &self.racing[thread][cell]
    }

    fn visit(&mut self, execution: &Execution, ending: Ending, threads: &mut Threads) -> bool {
        // What a thread would have done beyond the bound might have made the guesses good.
        if ending == Ending::Bounded {
            self.budget.note_turns_spent();
            return true;
        }
        let racing = |read| execution.racing_writes_of_its_value(read).collect();
        let Some(sources) = finals::sources(execution, threads, self.budget, racing) else { return true };
        let describe = |threads: &Threads| execution.describe(threads, &sources);
        if !execution.waits.is_empty() {
            self.goal.termination.note_hang(&execution.waits, || (describe(threads), Vec::new()));
        }
        if ending.is_final(self.budget)
            && let Some(state) = self.goal.reach_any(&execution.endings(threads), self.budget)
        {
            self.goal.witness =
                Some(Explanation::Allowed { state, execution: describe(threads), steps: Vec::new() });
        }
        self.goal.witness.is_none()
    }
}
