//! Visits every state of an operational machine.
//!
//! A state is a row of [`Id`]s: each thread's state, each cell's value, then whatever the machine adds.
//!
//! A step that no other thread can observe, such as buffering a write, is taken at once and not interleaved.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use hashbrown::hash_table::{Entry, HashTable};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::hang::Steps;
use super::persistent;
use super::story::Story;
use crate::base::diagnostic::Result;
use crate::model::limits::{Deadline, PROGRESS};
use crate::model::threads::{Action, Id, Threads};
use crate::model::{Allowed, Cut, Limits, Termination};
use crate::program::{Flow, Observed, Place, Program, Value};

/// Bounds the memory of a search whose states are wide: 128 MB.
const MAX_WORDS: usize = 32 << 20;

pub type Build = fn(&Threads, Limits) -> Box<dyn Machine>;

pub trait Machine {
    /// How many words it adds to a state. They start at 0.
    fn extra_words(&self) -> usize;

    /// Adds the successors of `state`.
    ///
    /// A step that commutes with all others and that nothing can disable may be given alone: that loses no
    /// final state.
    fn steps(&mut self, state: &[Id], threads: &mut Threads, next: &mut Successors) -> Result<()>;

    /// Tells of the steps between the states of `run`.
    fn retell(&mut self, run: &[&[Id]], story: &mut Story) -> Result<()> {
        run.windows(2).try_for_each(|pair| story.direct(pair[0], pair[1]))
    }
}

#[derive(Default)]
pub struct Successors {
    rows: Vec<Id>,
    /// Where the rows start that follow a spurious failure.
    spurious: Vec<usize>,
    /// Set by a machine that leaves out a step because of the loop bound.
    pub cut: bool,
}

impl Successors {
    /// Gives those that were added so far, one after another.
    pub fn rows(&self) -> &[Id] {
        &self.rows
    }

    /// Adds a copy of `state`, for the caller to change.
    pub fn add(&mut self, state: &[Id]) -> &mut [Id] {
        let start = self.rows.len();
        self.rows.extend_from_slice(state);
        &mut self.rows[start..]
    }

    /// Adds the states after `thread` performs its action directly on memory.
    pub fn add_direct(&mut self, state: &[Id], thread: usize, threads: &mut Threads) -> Result<()> {
        let local = state[thread];
        let memory = threads.count();
        match threads.action(local) {
            Action::Tau | Action::Fence(_) => self.add(state)[thread] = threads.after(local)?,
            Action::Read { cell, .. } => {
                self.add(state)[thread] = threads.step(local, state[memory + cell], false)?.next
            }
            Action::Write { cell, value, .. } => {
                let next = threads.after(local)?;
                let after = self.add(state);
                (after[thread], after[memory + cell]) = (next, value);
            }
            Action::Update { cell, weak } => {
                let old = state[memory + cell];
                for fail_spuriously in [false, true].into_iter().take(1 + usize::from(weak)) {
                    if fail_spuriously {
                        self.spurious.push(self.rows.len());
                    }
                    let step = threads.step(local, old, fail_spuriously)?;
                    let after = self.add(state);
                    (after[thread], after[memory + cell]) = (step.next, step.written.unwrap_or(old));
                }
            }
            Action::Wait { cell } | Action::Lock { cell } if can_act(state, thread, threads) => {
                let old = state[memory + cell];
                let step = threads.step(local, old, false)?;
                let after = self.add(state);
                (after[thread], after[memory + cell]) = (step.next, step.written.unwrap_or(old));
            }
            Action::Wait { .. } | Action::Lock { .. } | Action::Done | Action::Cut => {}
        }
        Ok(())
    }
}

/// Whether the thread could perform its action directly on memory.
pub fn can_act(state: &[Id], thread: usize, threads: &Threads) -> bool {
    let is_zero = |cell: usize| threads.value(state[threads.count() + cell]) == Value::ZERO;
    match threads.action(state[thread]) {
        Action::Wait { cell } => !is_zero(cell),
        Action::Lock { cell } => is_zero(cell),
        Action::Done | Action::Cut => false,
        _ => true,
    }
}

/// A step from one numbered state to another.
#[derive(Clone, Copy)]
pub struct Transition {
    pub from: u32,
    pub to: u32,
    /// Whether an update fails in it that could have succeeded.
    pub is_spurious: bool,
}

/// The states that a search found, numbered in that order.
pub struct Space {
    width: usize,
    rows: Vec<Id>,
    /// The states in which the program has ended.
    pub finals: Vec<u32>,
    /// The states whose successors were not all found.
    pub unfinished: Vec<u32>,
    pub cut: Option<Cut>,
}

impl Space {
    pub fn len(&self) -> usize {
        self.rows.len() / self.width
    }

    pub fn state(&self, number: u32) -> &[Id] {
        &self.rows[number as usize * self.width..][..self.width]
    }

    pub fn states(&self, numbers: &[u32]) -> Vec<&[Id]> {
        numbers.iter().map(|&number| self.state(number)).collect()
    }
}

/// Searches within `limits`, and calls `note` with every step.
pub fn explore(
    machine: &mut dyn Machine,
    threads: &mut Threads,
    limits: Limits,
    note: impl FnMut(Transition),
) -> Result<Space> {
    let mut state = (0..threads.count()).map(|thread| threads.start(thread)).collect::<Result<Vec<Id>>>()?;
    let program = threads.program;
    state.extend(
        program.locations.iter().flat_map(|location| &location.initial).map(|&value| threads.value_id(value)),
    );
    state.resize(state.len() + machine.extra_words(), 0);
    explore_from(state, machine, threads, limits, note)
}

/// Does the same from another state than the first.
pub fn explore_from(
    mut state: Vec<Id>,
    machine: &mut dyn Machine,
    threads: &mut Threads,
    limits: Limits,
    mut note: impl FnMut(Transition),
) -> Result<Space> {
    let width = state.len();
    let mut space =
        Space { width, rows: state.clone(), finals: Vec::new(), unfinished: Vec::new(), cut: None };
    let mut numbers = HashTable::new();
    numbers.insert_unique(FxBuildHasher.hash_one(&state[..]), 0, |_| 0);
    // If the budget runs out, depth first has found some final states, unless it got lost in a loop.
    let breadth_first = threads.flows.iter().any(|flow| flow.has_loops());
    let mut waiting = VecDeque::from([0]);
    let mut next = Successors::default();
    let mut deadline = Deadline::of(limits);
    while let Some(number) = if breadth_first { waiting.pop_front() } else { waiting.pop_back() } {
        state.copy_from_slice(space.state(number));
        let locals = &state[..threads.count()];
        next.rows.clear();
        next.spurious.clear();
        next.cut = locals.iter().any(|&local| threads.action(local) == Action::Cut);
        if !next.cut {
            machine.steps(&state, threads, &mut next)?;
        }
        if next.cut {
            space.cut = Some(Cut::LoopBound);
            space.unfinished.push(number);
        } else if next.rows.is_empty() && locals.iter().all(|&local| threads.action(local) == Action::Done) {
            space.finals.push(number);
        }
        for (index, successor) in next.rows.chunks_exact(width).enumerate() {
            let rehash = |&known: &u32| FxBuildHasher.hash_one(space.state(known));
            let to = match numbers.entry(
                FxBuildHasher.hash_one(successor),
                |&known| space.state(known) == successor,
                rehash,
            ) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(slot) => {
                    let new = *slot.insert(space.len() as u32).get();
                    space.rows.extend_from_slice(successor);
                    waiting.push_back(new);
                    new
                }
            };
            note(Transition { from: number, to, is_spurious: next.spurious.contains(&(index * width)) });
        }
        if deadline.is_time_to_report() {
            tracing::info!(
                target: PROGRESS,
                visited = space.len() - waiting.len(),
                waiting = waiting.len(),
                "exploring states"
            );
        }
        let is_full = space.len() > limits.states || space.rows.len() > MAX_WORDS;
        if !waiting.is_empty() && (is_full || deadline.has_passed()) {
            space.cut = Some(if is_full { Cut::Memory } else { Cut::Time });
            space.unfinished.extend(waiting.drain(..));
        }
    }
    Ok(space)
}

/// The observed values in a final state.
pub fn observed_values(state: &[Id], threads: &Threads) -> Result<Vec<Value>> {
    let value = |observed: &Observed| match observed.place {
        Place::Register { thread, register } => threads.register(state[thread], register),
        Place::Cell { location, index } => {
            threads.value(state[threads.count() + threads.memory.cell(location, index)])
        }
    };
    let values: Vec<Value> = threads.program.question.observed.iter().map(value).collect();
    threads.memory.check_observable(&values).map(|()| values)
}

/// The final states of the machine that `build` makes.
pub fn allowed(program: &Program, limits: Limits, build: Build) -> Result<Allowed> {
    let deadline = Deadline::of(limits);
    let mut threads = Threads::new(program, limits.unroll, true);
    let mut allowed = search(&mut threads, limits, build)?;
    // A reduced search that meets a hang may have missed others.
    if allowed.termination.hang().is_some() && persistent::is_worthwhile(&threads, limits) {
        let whole =
            search(&mut threads, Limits { prune: false, time: deadline.remaining(), ..limits }, build)?;
        allowed.termination.absorb(whole.termination);
    }
    Ok(allowed)
}

fn search(threads: &mut Threads, limits: Limits, build: Build) -> Result<Allowed> {
    let program = threads.program;
    let mut machine = build(threads, limits);
    let mut steps = threads.flows.iter().any(Flow::may_wait).then(Steps::new);
    let space = explore(&mut *machine, threads, limits, |transition| {
        if let Some(steps) = &mut steps {
            steps.note(transition);
        }
    })?;
    let endings = space.finals.iter().map(|&number| observed_values(space.state(number), threads));
    let endings = endings.collect::<Result<FxHashSet<_>>>()?;
    let states = endings.into_iter().filter_map(|values| program.question.state_of(values)).collect();
    let termination = match steps {
        Some(steps) => steps.termination(&space, &mut *machine, threads, &|_| {})?,
        None => Termination::Ends,
    };
    Ok(Allowed { states, cut: space.cut, termination, ignores_dependencies: true, ..Allowed::default() })
}
