//! OHMM, the operational happens-before model (Zhang and Feng, figures 5 to 8).
//!
//! Threads issue events into a buffer, from which they are executed in any order that their dependencies permit.
//! Memory keeps every write, and a read may see any that happens-before does not hide. An event that was executed
//! may wait in its thread's replay buffer to be executed again, which is how the machine speculates.
//!
//! Almost all of these steps concern one thread alone, so they are not interleaved. A [`World`] has, for each thread,
//! the set of all states that it can be in. Only a [`Step`] leads from one world to another.

mod code;
mod event;
mod history;
#[cfg(test)]
mod literal;
mod machine;
mod processor;
mod trace;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::memory::Memory;
use super::search::{Budget, Goal, Search};
use super::threads::{Id, IndexSet};
use super::{Inapplicable, scope};
use crate::program::{Op, Place, Program, Value};
use code::Code;
use event::Local;
use history::{History, Write};
use machine::{Machine, Shared, Step};

pub const SEARCH: Search = |program, budget, goal| {
    let memory = Memory::new(program);
    let mut machine = Machine::new(program, &memory, budget);
    Worlds::new(&mut machine, budget).search(goal);
    Ok(())
};

pub fn scope(program: &Program) -> Result<(), Inapplicable> {
    scope::classic_java(program)?;
    scope::java_features(program, false, false)?;
    if program.has_op(|op| matches!(op, Op::Wait { .. })) {
        return Err(Inapplicable::Language("`start` or `join`"));
    }
    let computes_address = |code: Code| {
        code.flow.ops.iter().any(|(op, _)| op.access().is_some_and(|access| code.is_dynamic(&access.address)))
    };
    if (0..program.threads.len()).map(|thread| Code::new(program, thread)).any(computes_address) {
        return Err(Inapplicable::Language("addresses that depend on a read"));
    }
    Ok(())
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct World {
    shared: Shared,
    /// For each thread, the number of its set.
    sets: Vec<Id>,
}

/// What a thread leaves at the end.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Ending {
    /// The thread's observed registers.
    registers: Vec<Value>,
    /// The thread's last write to each observed cell.
    writes: Vec<(Write, Value)>,
}

struct Worlds<'m, 'a> {
    machine: &'m mut Machine<'a>,
    budget: &'a Budget,
    locals: IndexSet<(usize, Local)>,
    sets: IndexSet<Vec<Id>>,
    /// The parts of histories that matter to some thread.
    views: IndexSet<History>,
    /// By a state and a view: the states one private step on.
    successors: FxHashMap<(Id, Id), Vec<Id>>,
    /// By a set and a view: the set of all states that private steps lead to.
    closures: FxHashMap<(Id, Id), Id>,
    /// Roughly how many words of memory all that takes.
    words: usize,
}

/// As much as this many words counts as one state against the budget.
const WORDS_IN_A_STATE: usize = 8;

impl<'m, 'a> Worlds<'m, 'a> {
    fn new(machine: &'m mut Machine<'a>, budget: &'a Budget) -> Self {
        let (locals, sets, views, successors, closures) = Default::default();
        Self { machine, budget, locals, sets, views, successors, closures, words: 0 }
    }

    fn is_spent(&self) -> bool {
        self.budget.is_spent(self.words / WORDS_IN_A_STATE)
    }

    fn search(&mut self, goal: &mut Goal) {
        let shared = self.machine.initial();
        let mut sets = Vec::new();
        for thread in 0..self.machine.processors.len() {
            let start = self.machine.processors[thread].start().map(|(local, _)| local);
            let seeds = self.set_of(thread, start.into_iter().collect());
            sets.push(self.closure(thread, seeds, &shared.history));
        }
        // With each, the world and the step from which it was first reached.
        let mut worlds: IndexMap<World, Option<(usize, Step)>, FxBuildHasher> = IndexMap::default();
        worlds.insert(World { shared, sets }, None);
        let mut waiting = vec![0];
        while let Some(number) = waiting.pop().filter(|_| !self.is_spent()) {
            let world = worlds.get_index(number).expect("worlds are numbered by this map").0.clone();
            for endings in self.endings(&world).into_iter().multi_cartesian_product() {
                if self.is_spent() {
                    return;
                }
                if let Some(state) = goal.reach_any(&self.observed(&world.shared, &endings), self.budget) {
                    let earlier = |(before, _): &&(usize, Step)| worlds[*before].as_ref();
                    let mut steps: Vec<&Step> = std::iter::successors(worlds[number].as_ref(), earlier)
                        .map(|(_, step)| step)
                        .collect();
                    steps.reverse();
                    goal.witness = trace::explain(self.machine, &steps, &endings, state, self.budget);
                    return;
                }
            }
            for step in self.steps(&world) {
                if self.is_spent() {
                    return;
                }
                let Some(next) = self.after(&world, &step) else { continue };
                if !worlds.contains_key(&next) {
                    self.words +=
                        32 + 6 * (next.shared.history.settled.len() + next.shared.history.released.len());
                    waiting.push(worlds.insert_full(next, Some((number, step))).0);
                }
            }
        }
    }

    fn members(&self, set: Id) -> impl Iterator<Item = &Local> {
        self.sets[set as usize].iter().map(|&local| &self.locals[local as usize].1)
    }

    /// The steps to try. One that can lose nothing by being taken at once is given alone.
    fn steps(&mut self, world: &World) -> Vec<Step> {
        let mut steps = IndexSet::default();
        let threads = 0..world.sets.len();
        for (thread, &set) in world.sets.iter().enumerate() {
            let processor = &self.machine.processors[thread];
            let mut is_certain = FxHashMap::default();
            for local in self.members(set) {
                steps.extend(self.machine.issue_step(thread, local, &world.shared));
                for &(write, value) in &local.writes {
                    let Some(value) = value.filter(|_| !world.shared.history.is_settled(write)) else {
                        continue;
                    };
                    *is_certain.entry((write, value)).or_insert(0) +=
                        usize::from(!processor.may_rewrite(local, write));
                }
            }
            for ((write, value), count) in is_certain.into_iter().sorted() {
                if count == self.sets[set as usize].len() {
                    return vec![Step::Settle { write, value, reader: None }];
                }
                let readers = threads
                    .clone()
                    .filter(|&reader| reader != thread && self.machine.may_read(reader, write.cell));
                steps.extend(readers.map(|reader| Step::Settle { write, value, reader: Some(reader) }));
            }
        }
        if let Some(&(thread, cell)) = world.shared.pending.front() {
            let locals = &self.sets[world.sets[thread] as usize];
            let current = world.shared.values[cell];
            let processor = &mut self.machine.processors[thread];
            let execute = |&local: &Id| {
                processor.execute_sync(&self.locals[local as usize].1, current).map(|(value, _)| value)
            };
            let values: IndexSet<Option<Value>> = locals.iter().map(execute).collect();
            if let Ok(Some(value)) = values.iter().copied().exactly_one() {
                return vec![Step::Execute { value }];
            }
            steps.extend(values.into_iter().flatten().map(|value| Step::Execute { value }));
        }
        steps.into_iter().collect()
    }

    /// None if some thread cannot take part.
    fn after(&mut self, world: &World, step: &Step) -> Option<World> {
        let shared = self.machine.shared_after(&world.shared, step);
        let mut sets = world.sets.clone();
        for thread in step.threads(&world.shared) {
            let locals = self.sets[sets[thread] as usize].iter().map(|&local| &self.locals[local as usize].1);
            let reached =
                locals.flat_map(|local| self.machine.take_part(thread, local, step, &world.shared, &shared));
            let seeds: Vec<Local> = reached.map(|(local, _)| local).collect();
            sets[thread] = (!seeds.is_empty()).then(|| self.set_of(thread, seeds))?;
        }
        for (thread, set) in sets.iter_mut().enumerate() {
            *set = self.closure(thread, *set, &shared.history);
        }
        Some(World { shared, sets })
    }

    fn number(&mut self, thread: usize, local: Local) -> Id {
        let words = local.words();
        let (number, is_new) = self.locals.insert_full((thread, local));
        self.words += if is_new { words } else { 0 };
        number as Id
    }

    fn set_of(&mut self, thread: usize, locals: Vec<Local>) -> Id {
        let numbers = locals.into_iter().map(|local| self.number(thread, local)).collect();
        self.number_set(numbers)
    }

    fn number_set(&mut self, mut members: Vec<Id>) -> Id {
        members.sort_unstable();
        members.dedup();
        let words = members.len() / 2;
        let (number, is_new) = self.sets.insert_full(members);
        self.words += if is_new { words } else { 0 };
        number as Id
    }

    fn closure(&mut self, thread: usize, seeds: Id, history: &History) -> Id {
        let matters =
            |write: &Write| write.stamp.thread != thread && self.machine.may_read(thread, write.cell);
        let view = self.views.insert_full(history.only(matters)).0 as Id;
        if let Some(&known) = self.closures.get(&(seeds, view)) {
            return known;
        }
        let mut reached: IndexSet<Id> = self.sets[seeds as usize].iter().copied().collect();
        let mut done = 0;
        while let Some(&local) = reached.get_index(done).filter(|_| !self.is_spent()) {
            if !self.successors.contains_key(&(local, view)) {
                let steps = self.machine.private_steps(
                    thread,
                    &self.locals[local as usize].1,
                    &self.views[view as usize],
                );
                let numbers: Vec<Id> =
                    steps.into_iter().map(|(local, _)| self.number(thread, local)).collect();
                self.words += 4 + numbers.len() / 2;
                self.successors.insert((local, view), numbers);
            }
            reached.extend(&self.successors[&(local, view)]);
            done += 1;
        }
        let closure = self.number_set(reached.into_iter().collect());
        self.closures.extend([((seeds, view), closure), ((closure, view), closure)]);
        closure
    }

    /// For each thread, the ways in which it can end in this world.
    fn endings(&self, world: &World) -> Vec<Vec<Ending>> {
        let of_thread = |(thread, &set): (usize, &Id)| {
            self.members(set).filter_map(|local| self.machine.ending(thread, local)).unique().collect()
        };
        world.sets.iter().enumerate().map(of_thread).collect()
    }

    /// What each observed place can hold. For memory, that is what a thread that joined all others could read.
    fn observed(&self, shared: &Shared, endings: &[Ending]) -> Vec<Vec<Value>> {
        let mut registers: Vec<_> = endings.iter().map(|ending| ending.registers.iter().copied()).collect();
        let values = |place: Place| match place {
            Place::Register { thread, .. } => registers[thread].next().into_iter().collect(),
            Place::Cell { location, index } => {
                let cell = self.machine.memory.cell(location, index);
                let writes = || {
                    endings.iter().flat_map(|ending| &ending.writes).filter(|(write, _)| write.cell == cell)
                };
                let is_hidden = |write: Write| {
                    writes().any(|(other, _)| self.machine.order().precedes(write.stamp, other.stamp))
                };
                let latest: Vec<Value> =
                    writes().filter(|(write, _)| !is_hidden(*write)).map(|(_, value)| *value).collect();
                if latest.is_empty() { vec![shared.values[cell]] } else { latest }
            }
        };
        self.machine.program.question.observed.iter().map(|observed| observed.place).map(values).collect()
    }
}
