//! Runs each thread alone on guessed values, to learn what it can write and which reads that comes from.

use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;

use crate::model::liveness::live_registers;
use crate::model::search::Budget;
use crate::model::threads::{IndexSet, Threads};
use crate::program::{Access, Change, Expr, Op, Order, RegisterId, Value};

/// An operation's read or write of one cell.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct CellAccess {
    pub thread: usize,
    at: usize,
    is_repeatable: bool,
    pub cell: usize,
    pub is_write: bool,
    pub is_normal: bool,
    /// The cells of the locks that the thread holds.
    pub locks: BTreeSet<usize>,
}

impl CellAccess {
    /// Of two accesses of one thread.
    pub(super) fn may_follow(&self, other: &CellAccess) -> bool {
        self.at > other.at || self.is_repeatable
    }
}

pub struct Findings {
    /// For each cell, what each thread writes to it.
    pub written: Vec<Vec<BTreeSet<Value>>>,
    pub accesses: IndexSet<CellAccess>,
    /// From reads to the writes whose values or addresses they affect.
    pub data: BTreeSet<(usize, usize)>,
    /// The operations, by thread, whose addresses are no cell's under some guesses.
    strays: BTreeSet<(usize, usize)>,
    /// How many such writes and operations one execution can have.
    pub longest_chain: usize,
}

impl Findings {
    pub fn values(&self, cell: usize) -> impl Iterator<Item = Value> {
        self.written[cell].iter().flatten().copied()
    }
}

/// The reads that a value comes from.
type Sources = BTreeSet<usize>;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Point {
    at: usize,
    values: Vec<Value>,
    sources: Vec<Sources>,
    locks: BTreeSet<usize>,
}

impl Point {
    fn sources_of<'e>(&self, inputs: impl IntoIterator<Item = &'e Expr>) -> Sources {
        let mut sources = Sources::new();
        for input in inputs {
            input.each_true_dependency(&mut |register| sources.extend(&self.sources[register]));
        }
        sources
    }

    fn with(mut self, register: RegisterId, value: Value, sources: &Sources) -> Self {
        (self.values[register], self.sources[register]) = (value, sources.clone());
        self
    }
}

pub struct Walker<'a> {
    threads: &'a Threads<'a>,
    budget: &'a Budget,
    /// Nothing that is only observed can reach a write.
    live: Vec<Vec<FixedBitSet>>,
}

impl<'a> Walker<'a> {
    pub fn new(threads: &'a Threads, budget: &'a Budget) -> Self {
        let live = threads.flows.iter().map(|flow| live_registers(flow, std::iter::empty())).collect();
        Self { threads, budget, live }
    }

    pub fn walk(&self, guesses: &[BTreeSet<Value>]) -> Findings {
        let threads = self.threads;
        let mut findings = Findings {
            written: vec![vec![BTreeSet::new(); threads.count()]; threads.memory.len()],
            accesses: IndexSet::default(),
            data: BTreeSet::new(),
            strays: BTreeSet::new(),
            longest_chain: 0,
        };
        for thread in 0..threads.count() {
            let has_loops = threads.flows[thread].has_loops();
            Walk { threads, guesses, thread, has_loops, findings: &mut findings }
                .run(&self.live[thread], self.budget);
        }
        let writes = findings.data.iter().map(|&(_, write)| &findings.accesses[write]);
        let repeats =
            |access: &CellAccess| if access.is_repeatable { self.budget.turns as usize + 1 } else { 1 };
        let statements: BTreeSet<_> =
            writes.map(|access| (access.thread, access.at, repeats(access))).collect();
        findings.longest_chain =
            statements.iter().map(|(.., repeats)| repeats).sum::<usize>() + findings.strays.len();
        findings
    }
}

struct Walk<'a> {
    threads: &'a Threads<'a>,
    guesses: &'a [BTreeSet<Value>],
    thread: usize,
    has_loops: bool,
    findings: &'a mut Findings,
}

impl Walk<'_> {
    /// Visits each point first by the path with the fewest turns.
    fn run(&mut self, live: &[FixedBitSet], budget: &Budget) {
        let flow = &self.threads.flows[self.thread];
        let values = self.threads.program.threads[self.thread].initial_registers(flow);
        let start =
            Point { at: 0, sources: vec![Sources::new(); values.len()], values, locks: BTreeSet::new() };
        let mut waiting = VecDeque::from([(start, 0)]);
        let mut visited = FxHashSet::default();
        while let Some((mut point, turns)) = waiting.pop_front() {
            for register in live[point.at].zeroes() {
                (point.values[register], point.sources[register]) = (Value::ZERO, Sources::new());
            }
            let Some((op, _)) = flow.ops.get(point.at).filter(|_| visited.insert(point.clone())) else {
                continue;
            };
            if turns > budget.turns {
                budget.note_turns_spent();
                continue;
            }
            if budget.is_spent(visited.len() * flow.registers) {
                return;
            }
            for next in self.successors(op, &point) {
                if next.at > point.at {
                    waiting.push_front((next, turns));
                } else {
                    waiting.push_back((next, turns + 1));
                }
            }
        }
    }

    fn successors(&mut self, op: &Op, point: &Point) -> Vec<Point> {
        let mut next = Point { at: point.at + 1, ..point.clone() };
        let inputs = point.sources_of(op.inputs());
        let evaluate = |input: &Expr| input.evaluate(&point.values);
        let Some(access) = op.access() else {
            return match op {
                Op::Assign { register, value } => vec![next.with(*register, evaluate(value), &inputs)],
                Op::Branch { condition, target } => {
                    let taken = Point { at: *target, ..point.clone() };
                    let is_taken = evaluate(condition) != Value::ZERO;
                    if inputs.is_empty() {
                        vec![if is_taken { taken } else { next }]
                    } else {
                        vec![taken, next]
                    }
                }
                Op::Fail(_) => Vec::new(),
                _ => vec![next],
            };
        };
        let Ok(cell) =
            self.threads.memory.resolve(evaluate(&access.address), access.cell, Default::default())
        else {
            // A later guess may make the address good, and that guess may come from a write after this access.
            self.findings.strays.insert((self.thread, point.at));
            let unknown =
                op.outputs().fold(next, |next, register| next.with(register, Value::Undefined, &inputs));
            return if point.sources_of([&access.address]).is_empty() { Vec::new() } else { vec![unknown] };
        };
        let guesses = self.guesses[cell].iter().copied();
        let ty = self.threads.memory.ty(cell);
        let mut read = inputs.clone();
        if op.outputs().next().is_some() {
            read.extend(self.accesses(op, access, cell, point, false));
        }
        match op {
            Op::Load { register, .. } | Op::Wait { register, .. } => {
                guesses.map(|value| next.clone().with(*register, value, &read)).collect()
            }
            Op::Update { old, change: Change::Apply(rmw, operand), .. } => {
                let written = guesses.clone().map(|value| rmw.apply(value, evaluate(operand), ty));
                self.write(op, access, cell, point, written, &read);
                guesses.map(|value| next.clone().with(*old, value, &read)).collect()
            }
            Op::Update {
                old,
                change:
                    Change::CompareExchange { new, succeeded, .. } | Change::Conditional { new, succeeded, .. },
                ..
            } => {
                self.write(op, access, cell, point, [ty.wrap(evaluate(new))], &inputs);
                let ending = |success: bool| next.clone().with(*succeeded, success.into(), &read);
                guesses
                    .flat_map(|value| [true, false].map(|success| ending(success).with(*old, value, &read)))
                    .collect()
            }
            Op::Store { value, .. } => {
                self.write(op, access, cell, point, [ty.wrap(evaluate(value))], &inputs);
                next.locks.remove(&cell);
                vec![next]
            }
            _ => {
                next.locks.insert(cell);
                vec![next]
            }
        }
    }

    fn write(
        &mut self,
        op: &Op,
        access: &Access,
        cell: usize,
        point: &Point,
        values: impl IntoIterator<Item = Value>,
        sources: &Sources,
    ) {
        self.findings.written[cell][self.thread]
            .extend(values.into_iter().filter(|&value| value != Value::Undefined));
        for write in self.accesses(op, access, cell, point, true) {
            self.findings.data.extend(sources.iter().map(|&read| (read, write)));
        }
    }

    /// Numbers the access. If its address comes from a read, it counts for every cell of its location.
    fn accesses(
        &mut self,
        op: &Op,
        access: &Access,
        cell: usize,
        point: &Point,
        is_write: bool,
    ) -> Vec<usize> {
        let is_fixed = point.sources_of([&access.address]).is_empty();
        let cells: Range<usize> =
            if is_fixed { cell..cell + 1 } else { self.threads.memory.neighbours(cell) };
        let access = |cell| CellAccess {
            thread: self.thread,
            at: point.at,
            is_repeatable: self.has_loops,
            cell,
            is_write,
            is_normal: access.order != Order::SeqCst && !matches!(op, Op::Update { .. }),
            locks: point.locks.clone(),
        };
        cells.map(|cell| self.findings.accesses.insert_full(access(cell)).0).collect()
    }
}
