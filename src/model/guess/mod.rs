//! The values that a read may guess, for the models in which a read can precede the write that it sees.
//!
//! They are what the threads write when their reads return earlier guesses, starting from the initial state.
//! Branches on what was read go both ways, so a cycle of control dependencies finds its values too. Only a cycle
//! of data dependencies can sustain a value that nothing computes. There the test's constants are added as
//! guesses, and the answer says so.

mod walk;

use std::collections::BTreeSet;

use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::Cut;
use super::search::Budget;
use super::threads::{Id, Threads};
use crate::program::Value;
use crate::program::objects::REFERENCE;
pub use walk::CellAccess;
use walk::{Findings, Walker};

/// For one cell.
const MAX_GUESSES: usize = 64;

/// How a value gets from one access to the next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Link {
    /// From a read to a write of the same thread.
    Data,
    /// From a write to a read.
    Seen,
}

/// Whether a model lets the second access happen before the first.
pub type MayReverse = fn(Link, &CellAccess, &CellAccess) -> bool;

pub struct Guesses {
    /// For each cell, what each thread can write to it.
    written: Vec<Vec<BTreeSet<Value>>>,
}

impl Guesses {
    pub fn new(threads: &Threads, budget: &Budget, may_reverse: MayReverse) -> Self {
        let memory = &threads.memory;
        let mut walker = Walker::new(threads, budget);
        let initial: Vec<BTreeSet<Value>> =
            (0..memory.len()).map(|cell| [memory.initial(cell)].into()).collect();
        let mut guesses = initial.clone();
        let mut findings = derive(&mut walker, &mut guesses, budget);

        let cyclic = cyclic_cells(&findings, may_reverse);
        if !cyclic.is_empty() {
            budget.thin_air.set(true);
            let constants = constants(threads);
            guesses = initial.clone();
            // A number is no reference, even out of thin air.
            let holds_references = |cell| memory.object_cell(cell).is_some() && memory.ty(cell) == REFERENCE;
            for &cell in cyclic.iter().filter(|&&cell| !holds_references(cell)) {
                let holds_addresses =
                    findings.values(cell).chain([memory.initial(cell)]).any(Value::is_address);
                let fits = |value: &Value| {
                    (holds_addresses || !value.is_address()) && memory.ty(cell).wrap(*value) == *value
                };
                guesses[cell].extend(constants.iter().copied().filter(fits));
            }
            findings = derive(&mut walker, &mut guesses, budget);
            // A guess that no write can then make good is futile.
            while retain_written(&mut guesses, &initial, &findings) && !budget.is_spent(0) {
                findings = walker.walk(&guesses);
            }
        }
        let mut written = findings.written;
        for (by_thread, guesses) in written.iter_mut().zip(&guesses) {
            for values in by_thread.iter_mut() {
                values.retain(|value| guesses.contains(value));
            }
        }
        Self { written }
    }

    /// What the threads for which `is_writer` holds can write to `cell`.
    pub fn written(&self, cell: usize, is_writer: impl Fn(usize) -> bool, threads: &mut Threads) -> Vec<Id> {
        let writers = self.written[cell].iter().enumerate().filter(|(thread, _)| is_writer(*thread));
        let values: BTreeSet<Value> = writers.flat_map(|(_, values)| values).copied().collect();
        values.into_iter().map(|value| threads.value_id(value)).collect()
    }
}

/// Adds to `guesses` what the threads compute from them, as often as one execution can pass a value on.
fn derive(walker: &mut Walker, guesses: &mut [BTreeSet<Value>], budget: &Budget) -> Findings {
    for round in 0.. {
        let findings = walker.walk(guesses);
        let mut has_grown = false;
        for (cell, guesses) in guesses.iter_mut().enumerate() {
            for value in findings.values(cell) {
                if guesses.len() < MAX_GUESSES {
                    has_grown |= guesses.insert(value);
                } else if !guesses.contains(&value) {
                    budget.note(Cut::Guesses);
                }
            }
        }
        if !has_grown || round >= findings.longest_chain || budget.is_spent(0) {
            return findings;
        }
    }
    unreachable!("the guesses are bounded")
}

/// Says whether any guess was dropped.
fn retain_written(guesses: &mut [BTreeSet<Value>], initial: &[BTreeSet<Value>], findings: &Findings) -> bool {
    let mut has_shrunk = false;
    for (cell, guesses) in guesses.iter_mut().enumerate() {
        let possible: BTreeSet<Value> = findings.values(cell).chain(initial[cell].iter().copied()).collect();
        has_shrunk |= !guesses.is_subset(&possible);
        guesses.retain(|value| possible.contains(value));
    }
    has_shrunk
}

/// The cells on cycles of links of which the model may reverse at least one.
fn cyclic_cells(findings: &Findings, may_reverse: MayReverse) -> BTreeSet<usize> {
    let accesses = &findings.accesses;
    let seen = findings.data.iter().flat_map(|&(_, write)| {
        let may_see = move |&read: &usize| {
            let write = &accesses[write];
            let read = &accesses[read];
            !read.is_write
                && read.cell == write.cell
                && (read.thread != write.thread || read.may_follow(write))
        };
        (0..accesses.len()).filter(may_see).map(move |read| (write, read, Link::Seen))
    });
    let data = findings.data.iter().map(|&(read, write)| (read, write, Link::Data));
    let graph = DiGraph::<(), Link, usize>::from_edges(data.chain(seen));
    let is_open = |component: &Vec<NodeIndex<usize>>| {
        graph.raw_edges().iter().any(|edge| {
            let from = edge.source();
            let to = edge.target();
            component.contains(&from)
                && component.contains(&to)
                && may_reverse(edge.weight, &accesses[from.index()], &accesses[to.index()])
        })
    };
    let cycles = tarjan_scc(&graph).into_iter().filter(|component| component.len() > 1).filter(is_open);
    cycles.flatten().map(|access| accesses[access.index()].cell).collect()
}

/// Gives the constants of the condition, the initial state and the code.
fn constants(threads: &Threads) -> BTreeSet<Value> {
    let program = threads.program;
    let question = &threads.program.question;
    let propositions = [&question.condition.proposition].into_iter().chain(&question.filter);
    let mut constants: BTreeSet<Value> =
        propositions.flat_map(|proposition| proposition.constants()).collect();
    constants.extend(program.locations.iter().flat_map(|location| &location.initial));
    constants
        .extend(program.threads.iter().flat_map(|thread| &thread.registers).map(|register| register.initial));
    for (op, _) in threads.flows.iter().flat_map(|flow| &flow.ops) {
        for input in op.inputs() {
            input.each_constant(&mut |value| _ = constants.insert(value));
        }
    }
    constants.remove(&Value::Undefined);
    constants
}
