//! The intra-thread semantics that every search but the cat one is built on (Demange et al., section 4).
//!
//! A thread is an automaton: each of its states offers one [`Action`], and accepts any value for a read.
//! The automata are built as a model's search asks for them. States, values and cells are all numbered,
//! so that a whole machine is a short row of [`Id`]s.

use fixedbitset::FixedBitSet;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::diagnostic::{Result, Span};
use crate::model::liveness::{is_dead_assignment, live_registers};
use crate::model::memory::{Memory, defined};
use crate::program::{Access, Change, Fence, Flow, Op, Operator, Order, Program, RegisterId, Value};

pub type Id = u32;

pub type IndexSet<T> = indexmap::IndexSet<T, FxBuildHasher>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// A silent step: going round a loop. All other local steps are folded into the next action.
    Tau,
    Read {
        cell: usize,
        order: Order,
    },
    Write {
        cell: usize,
        value: Id,
        order: Order,
    },
    /// A `weak` one may also fail for no reason.
    Update {
        cell: usize,
        weak: bool,
    },
    /// A read that blocks while the cell holds 0.
    Wait {
        cell: usize,
    },
    /// An update to 1 that blocks unless the cell holds 0.
    Lock {
        cell: usize,
    },
    Fence(Fence),
    Done,
    /// The thread has reached the loop bound.
    Cut,
}

impl Action {
    /// The cell and, for a write, the value, unless this is a synchronisation action or no access at all.
    pub fn normal_access(self) -> Option<(usize, Option<Id>)> {
        match self {
            Action::Read { cell, order } if order != Order::SeqCst => Some((cell, None)),
            Action::Write { cell, value, order } if order != Order::SeqCst => Some((cell, Some(value))),
            _ => None,
        }
    }

    pub fn cell(self) -> Option<usize> {
        match self {
            Action::Read { cell, .. }
            | Action::Write { cell, .. }
            | Action::Update { cell, .. }
            | Action::Wait { cell }
            | Action::Lock { cell } => Some(cell),
            Action::Tau | Action::Fence(_) | Action::Done | Action::Cut => None,
        }
    }

    /// Gives the ordering of a load or a store.
    pub fn order(self) -> Order {
        match self {
            Action::Read { order, .. } | Action::Write { order, .. } => order,
            _ => Order::Plain,
        }
    }

    /// Whether it means nothing to a model that knows only full fences.
    pub fn is_silent(self) -> bool {
        matches!(self, Action::Tau) || matches!(self, Action::Fence(fence) if !fence.is_full())
    }
}

/// What follows an action.
#[derive(Clone, Copy)]
pub struct Step {
    pub next: Id,
    /// The value that an update writes, if it succeeds.
    pub written: Option<Id>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Local {
    thread: usize,
    at: usize,
    /// The values of the registers that are live there.
    live_values: Vec<Value>,
}

#[derive(Clone, Copy)]
struct Offer {
    action: Action,
    /// Turns round loops on the path that first led here. A loop that repeats a state costs none.
    turns: u32,
}

pub struct Threads<'p> {
    pub program: &'p Program,
    pub flows: Vec<Flow>,
    live: Vec<Vec<FixedBitSet>>,
    unroll: u32,
    pub memory: Memory<'p>,
    values: IndexSet<Value>,
    states: IndexMap<Local, Offer, FxBuildHasher>,
    steps: FxHashMap<(Id, Id, bool), Step>,
}

impl<'p> Threads<'p> {
    /// Without `keep_observed`, final register values are forgotten.
    pub fn new(program: &'p Program, unroll: u32, keep_observed: bool) -> Self {
        let flows: Vec<Flow> = program.threads.iter().map(|thread| thread.flow()).collect();
        let observed = |thread| {
            program.question.registers_of(thread).map(|(_, register)| register).filter(|_| keep_observed)
        };
        Self {
            program,
            live: flows
                .iter()
                .enumerate()
                .map(|(thread, flow)| live_registers(flow, observed(thread)))
                .collect(),
            flows,
            unroll,
            memory: Memory::new(program),
            values: IndexSet::default(),
            states: IndexMap::default(),
            steps: FxHashMap::default(),
        }
    }

    pub fn count(&self) -> usize {
        self.flows.len()
    }

    pub fn value(&self, id: Id) -> Value {
        self.values[id as usize]
    }

    pub fn value_id(&mut self, value: Value) -> Id {
        self.values.insert_full(value).0 as Id
    }

    pub fn start(&mut self, thread: usize) -> Result<Id> {
        let registers = self.program.threads[thread].initial_registers(&self.flows[thread]);
        self.advance(thread, 0, registers, 0)
    }

    #[inline]
    pub fn action(&self, state: Id) -> Action {
        self.states[state as usize].action
    }

    /// Where in the text the state's action comes from, unless the thread is done.
    pub fn span(&self, state: Id) -> Option<Span> {
        let local = self.local(state);
        self.flows[local.thread].ops.get(local.at).map(|(_, span)| *span)
    }

    /// The number of the operation that the state's action comes from.
    pub fn statement(&self, state: Id) -> usize {
        self.local(state).at
    }

    /// Gives the thread whose automaton has the state.
    pub fn owner(&self, state: Id) -> usize {
        self.local(state).thread
    }

    /// Gives the operation that the state's action comes from, unless the thread is done.
    pub fn op(&self, state: Id) -> Option<&Op> {
        self.flows[self.owner(state)].ops.get(self.statement(state)).map(|(op, _)| op)
    }

    /// Whether the register can still matter once the state's action is done.
    pub fn is_live_after(&self, state: Id, register: RegisterId) -> bool {
        self.live[self.owner(state)][self.statement(state) + 1][register]
    }

    /// Gives the values of all registers, with zero for those that are dead.
    pub fn registers(&self, state: Id) -> Vec<Value> {
        let &Local { thread, at, ref live_values } = self.local(state);
        let mut registers = vec![Value::ZERO; self.flows[thread].registers];
        for (register, &value) in self.live[thread][at].ones().zip(live_values) {
            registers[register] = value;
        }
        registers
    }

    /// A live register's value.
    pub fn register(&self, state: Id, register: RegisterId) -> Value {
        let local = self.local(state);
        local.live_values[self.live[local.thread][local.at].count_ones(..register)]
    }

    /// The state after an action that reads nothing.
    pub fn after(&mut self, state: Id) -> Result<Id> {
        Ok(self.step(state, 0, false)?.next)
    }

    /// Performs the state's action, which reads `seen` if it reads at all.
    #[inline]
    pub fn step(&mut self, state: Id, seen: Id, fail_spuriously: bool) -> Result<Step> {
        if let Some(&known) = self.steps.get(&(state, seen, fail_spuriously)) {
            return Ok(known);
        }
        let step = self.compute_step(state, seen, fail_spuriously)?;
        self.steps.insert((state, seen, fail_spuriously), step);
        Ok(step)
    }

    fn local(&self, state: Id) -> &Local {
        self.states.get_index(state as usize).expect("states are numbered by this map").0
    }

    /// Gives what the state's action writes, even if the thread then goes on to an error.
    pub fn written(&mut self, state: Id, seen: Id, fail_spuriously: bool) -> Option<Id> {
        let written = self.perform(state, seen, fail_spuriously, &mut self.registers(state)).ok()??;
        Some(self.value_id(written))
    }

    fn compute_step(&mut self, state: Id, seen: Id, fail_spuriously: bool) -> Result<Step> {
        let mut registers = self.registers(state);
        let written = self.perform(state, seen, fail_spuriously, &mut registers)?;
        let turns = self.states[state as usize].turns;
        let (next, turns) = match self.op(state) {
            Some(&Op::Branch { target, .. }) => (target, turns + 1),
            _ => (self.statement(state) + 1, turns),
        };
        Ok(Step {
            written: written.map(|value| self.value_id(value)),
            next: self.advance(self.owner(state), next, registers, turns)?,
        })
    }

    /// Sets the registers that the state's action sets, and gives the value that it writes if it is an update.
    fn perform(
        &self,
        state: Id,
        seen: Id,
        fail_spuriously: bool,
        registers: &mut [Value],
    ) -> Result<Option<Value>> {
        let &Local { thread, at, .. } = self.local(state);
        let action = self.action(state);
        let (op, span) = &self.flows[thread].ops[at];
        let mut written = None;
        match (op, action) {
            (Op::Load { register, .. } | Op::Wait { register, .. }, _) => {
                registers[*register] = self.value(seen)
            }
            (Op::Lock(_), _) => written = Some(Value::Int(1)),
            (Op::Update { old, change, .. }, Action::Update { cell, .. }) => {
                let old_value = self.value(seen);
                let ty = self.memory.ty(cell);
                match change {
                    Change::Apply(rmw, operand) => {
                        written = Some(rmw.apply(old_value, operand.evaluate(registers), ty))
                    }
                    Change::CompareExchange { expected, new, succeeded, .. } => {
                        let equal = Operator::Equal.apply(old_value, ty.wrap(expected.evaluate(registers)));
                        let success =
                            defined(equal, "this comparison", *span)? != Value::ZERO && !fail_spuriously;
                        written = success.then(|| ty.wrap(new.evaluate(registers)));
                        registers[*succeeded] = success.into();
                    }
                    // By value, which overlooks a write that puts the loaded value back.
                    Change::Conditional { is_reserved, loaded, new, succeeded } => {
                        let is_intact = is_reserved.evaluate(registers) == true.into()
                            && loaded.evaluate(registers) == old_value;
                        written = (is_intact && !fail_spuriously).then(|| ty.wrap(new.evaluate(registers)));
                        registers[*succeeded] = written.is_some().into();
                    }
                }
                registers[*old] = old_value;
            }
            _ => {}
        }
        written.map(|value| defined(value, "the value written", *span)).transpose()
    }

    /// Runs local steps from `at` up to the next action, and numbers the state reached.
    fn advance(&mut self, thread: usize, mut at: usize, mut registers: Vec<Value>, turns: u32) -> Result<Id> {
        let action = loop {
            let Some(&(ref op, span)) = self.flows[thread].ops.get(at) else { break Action::Done };
            let cell_of =
                |access: &Access| self.memory.resolve(access.address.evaluate(&registers), access.cell, span);
            match op {
                Op::Assign { .. } if is_dead_assignment(op, &self.live[thread][at + 1]) => at += 1,
                Op::Assign { register, value } => {
                    (registers[*register], at) = (value.evaluate(&registers), at + 1)
                }
                Op::Branch { condition, target } => {
                    match defined(condition.evaluate(&registers), "this branch", span)? {
                        Value::ZERO => at += 1,
                        _ if *target > at => at = *target,
                        _ if turns < self.unroll => break Action::Tau,
                        _ => break Action::Cut,
                    }
                }
                Op::Load { access, .. } => {
                    break Action::Read { cell: cell_of(access)?, order: access.order };
                }
                Op::Store { access, value } => {
                    let cell = cell_of(access)?;
                    let order = access.order;
                    let value = defined(
                        self.memory.ty(cell).wrap(value.evaluate(&registers)),
                        "the value written",
                        span,
                    )?;
                    break Action::Write { cell, value: self.value_id(value), order };
                }
                Op::Update { access, change, .. } => {
                    let weak = matches!(
                        change,
                        Change::CompareExchange { weak: true, .. } | Change::Conditional { .. }
                    );
                    break Action::Update { cell: cell_of(access)?, weak };
                }
                Op::Wait { access, .. } => break Action::Wait { cell: cell_of(access)? },
                Op::Lock(access) => break Action::Lock { cell: cell_of(access)? },
                Op::Fence(fence) => break Action::Fence(*fence),
                Op::Fail(cause) => return Err(Op::failure(cause, span)),
            }
        };
        let local = Local {
            thread,
            at,
            live_values: self.live[thread][at].ones().map(|register| registers[register]).collect(),
        };
        let entry = self.states.entry(local);
        let state = entry.index() as Id;
        entry.or_insert(Offer { action, turns });
        Ok(state)
    }
}
