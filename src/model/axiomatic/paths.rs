//! The ways through one thread: each is a list of events, and the conditions under which the thread takes it.
//!
//! A path is found by running the thread on terms. Where that needs a decision, a script supplies it, and
//! the scripts are counted through like an odometer.

use fixedbitset::FixedBitSet;

use super::event::{Event, Kind};
use super::terms::{Term, TermId, Terms};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::cat::Vocabulary;
use crate::model::liveness::{is_dead_assignment, live_registers};
use crate::model::memory::{Memory, defined};
use crate::program::{Access, Change, Expr, Fence, Flow, IntType, Op, Operator, Order, Program, Rmw, Value};

pub struct Path {
    pub events: Vec<Event>,
    pub terms: Terms,
    pub conditions: Vec<Condition>,
    /// Each register's last value.
    pub registers: Vec<TermId>,
    pub ending: Ending,
}

#[derive(Clone, Copy)]
pub enum Condition {
    /// The term is, or is not, other than zero.
    Truth(TermId, bool, Span),
    Address(TermId, Value),
    /// The address is not that of a cell of this type.
    Stray(TermId, IntType, Span),
}

pub enum Ending {
    Done,
    /// At a lock or a wait, or in a loop that has come back to where it was.
    Waiting,
    LoopBound,
    /// With no diagnostic, it is the last condition's stray access.
    Fault(Option<Diagnostic>),
}

/// A thread, ready to be walked through.
pub struct Thread<'a> {
    number: usize,
    flow: Flow,
    initial: Vec<Value>,
    live: Vec<FixedBitSet>,
    is_loop_head: Vec<bool>,
    memory: &'a Memory<'a>,
    vocabulary: Vocabulary,
}

impl<'a> Thread<'a> {
    pub fn new(program: &Program, number: usize, memory: &'a Memory<'a>, vocabulary: Vocabulary) -> Self {
        let flow = program.threads[number].flow();
        let initial = program.threads[number].initial_registers(&flow);
        let mut is_loop_head = vec![false; flow.ops.len()];
        flow.loop_heads().for_each(|head| is_loop_head[head] = true);
        let live = live_registers(&flow, program.question.registers_of(number).map(|(_, register)| register));
        Self { number, flow, initial, live, is_loop_head, memory, vocabulary }
    }

    /// The paths with at most `unroll` turns of loops, of which at most `depth` depend on what is read.
    pub fn paths(&self, unroll: u32, depth: u32) -> impl Iterator<Item = Path> {
        let mut script = Some(Vec::new());
        std::iter::from_fn(move || {
            let mut walk = Walk::new(self, script.take()?);
            walk.path.ending = walk.run(unroll, depth).err().unwrap_or(Ending::Done);
            walk.path.registers = walk.registers.iter().map(|(term, _)| *term).collect();
            while let Some((choice, options)) = walk.script.pop() {
                if choice + 1 < options {
                    walk.script.push((choice + 1, options));
                    script = Some(walk.script);
                    break;
                }
            }
            Some(walk.path)
        })
    }
}

/// A term, and the positions of the reads that it was computed from.
type Tainted = (TermId, FixedBitSet);

/// An arrival at the head of a loop.
struct Visit {
    head: usize,
    live_terms: Vec<TermId>,
    events: usize,
}

struct Walk<'t, 'a> {
    thread: &'t Thread<'a>,
    path: Path,
    registers: Vec<Tainted>,
    control: FixedBitSet,
    visits: Vec<Visit>,
    /// The loops that have already had one idle turn.
    idled: Vec<usize>,
    /// Each decision, and how many options it has.
    script: Vec<(usize, usize)>,
    decisions: usize,
    span: Span,
}

/// A step that may end the path.
type Step<T> = Result<T, Ending>;

impl<'t, 'a> Walk<'t, 'a> {
    fn new(thread: &'t Thread<'a>, script: Vec<(usize, usize)>) -> Self {
        let mut terms = Terms::default();
        let registers =
            thread.initial.iter().map(|&value| (terms.constant(value), FixedBitSet::new())).collect();
        let path = Path {
            events: Vec::new(),
            terms,
            conditions: Vec::new(),
            registers: Vec::new(),
            ending: Ending::Done,
        };
        Self {
            thread,
            path,
            registers,
            control: FixedBitSet::new(),
            visits: Vec::new(),
            idled: Vec::new(),
            script,
            decisions: 0,
            span: Span::default(),
        }
    }

    fn run(&mut self, unroll: u32, depth: u32) -> Step<()> {
        let (thread, mut at) = (self.thread, 0);
        let (mut turns, mut uncertain_turns, mut decided) = (0, 0, 0);
        while let Some((op, span)) = thread.flow.ops.get(at) {
            self.span = *span;
            if thread.is_loop_head[at] {
                self.arrive(at)?;
                if turns > unroll || uncertain_turns > depth {
                    return Err(Ending::LoopBound);
                }
            }
            at += 1;
            match op {
                Op::Branch { condition, target } => {
                    let (condition, reads) = self.evaluate(condition);
                    self.control.union_with(&reads);
                    if self.decide(condition)? {
                        if *target < at {
                            (turns, uncertain_turns) =
                                (turns + 1, uncertain_turns + u32::from(self.decisions > decided));
                            decided = self.decisions;
                        }
                        at = *target;
                    }
                }
                _ if is_dead_assignment(op, &thread.live[at]) => {}
                _ => self.perform(op)?,
            }
        }
        Ok(())
    }

    fn perform(&mut self, op: &Op) -> Step<()> {
        match op {
            Op::Assign { register, value } => self.registers[*register] = self.evaluate(value),
            Op::Load { register, access } => self.registers[*register] = self.read(access)?,
            // rustc compiles a SeqCst store to `xchg`.
            Op::Store { access, value } if self.is_x86() && access.order == Order::SeqCst => {
                _ = self.update(access, Rmw::Swap, value)?
            }
            Op::Store { access, value } => {
                let (event, value) = (self.access(access)?, self.evaluate(value));
                self.write(event, value);
            }
            Op::Update { old, access, change: Change::Apply(rmw, operand) } => {
                self.registers[*old] = self.update(access, *rmw, operand)?
            }
            &Op::Update {
                old,
                ref access,
                change: Change::CompareExchange { ref expected, ref new, succeeded, weak, on_failure },
            } => {
                let (expected, new, (seen, reads)) =
                    (self.evaluate(expected).0, self.evaluate(new), self.read(access)?);
                let expected = self.path.terms.add(Term::Wrap(self.last_type(), expected));
                let comparison = self.path.terms.add(Term::Binary(Operator::Equal, seen, expected));
                let is_equal = self.decide(comparison)?;
                // x86 has no spurious failures.
                let success = is_equal && !(weak && !self.is_x86() && self.choose(2) == 1);
                if success {
                    self.complete_update(new);
                } else if let Some(read) = self.path.events.last_mut() {
                    (read.order, read.is_locked) = (on_failure, true);
                }
                // Spelt as `expected`, a spurious failure is seen to leave a retry loop where it was.
                self.registers[old] = (
                    if is_equal && !success { self.unwrapped(expected, access.cell) } else { seen },
                    reads.clone(),
                );
                self.registers[succeeded] = (self.path.terms.constant(success.into()), reads);
            }
            Op::Wait { register, access } => self.registers[*register] = self.awaited(access, true)?,
            Op::Lock(access) => {
                self.awaited(access, false)?;
                let held = self.evaluate(&Expr::int(1));
                self.complete_update(held);
            }
            Op::Fence(fence) => self.fence(*fence),
            Op::Fail(cause) => return Err(Ending::Fault(Some(Diagnostic::at(self.span, *cause)))),
            Op::Branch { .. } => unreachable!("branches are followed, not performed"),
        }
        Ok(())
    }

    /// `term` without a wrap to `ty`, for a term that the dialect has already given that type.
    fn unwrapped(&self, term: TermId, ty: IntType) -> TermId {
        match self.path.terms.get(term) {
            Term::Wrap(to, inner) if to == ty => inner,
            _ => term,
        }
    }

    fn is_x86(&self) -> bool {
        self.thread.vocabulary == Vocabulary::X86
    }

    fn choose(&mut self, options: usize) -> usize {
        if self.decisions == self.script.len() {
            self.script.push((0, options));
        }
        self.decisions += 1;
        self.script[self.decisions - 1].0
    }

    /// Whether `term` is other than zero on this path.
    fn decide(&mut self, term: TermId) -> Step<bool> {
        if let Some(value) = self.path.terms.value(term) {
            defined(value, "this branch", self.span).map_err(|error| Ending::Fault(Some(error)))?;
        }
        Ok(self.path.terms.truth(term).unwrap_or_else(|| {
            let truth = self.choose(2) == 1;
            self.assume(term, truth);
            truth
        }))
    }

    fn assume(&mut self, term: TermId, truth: bool) {
        self.path.conditions.push(Condition::Truth(term, truth, self.span));
        self.path.terms.learn_truth(term, truth);
    }

    fn evaluate(&mut self, expr: &Expr) -> Tainted {
        let mut reads = FixedBitSet::new();
        expr.each_register(&mut |register| reads.union_with(&self.registers[register].1));
        (self.term(expr), reads)
    }

    fn term(&mut self, expr: &Expr) -> TermId {
        let term = match expr {
            Expr::Const(value) => Term::Const(*value),
            Expr::Register(register) => return self.registers[*register].0,
            Expr::Binary(operator, sides) => {
                Term::Binary(*operator, self.term(&sides[0]), self.term(&sides[1]))
            }
            Expr::Wrap(ty, inner) => Term::Wrap(*ty, self.term(inner)),
            Expr::Select(parts) => {
                Term::Select(self.term(&parts[0]), self.term(&parts[1]), self.term(&parts[2]))
            }
        };
        self.path.terms.add(term)
    }

    fn event(&self) -> Event {
        let (thread, position) = (Some(self.thread.number), self.path.events.len());
        Event { thread, position, control_from: self.control.clone(), span: self.span, ..Event::default() }
    }

    /// An event on the cell that `access` touches, which is a decision if its address was read.
    fn access(&mut self, access: &Access) -> Step<Event> {
        let ((address, address_from), memory) = (self.evaluate(&access.address), self.thread.memory);
        let cell = match self.path.terms.value(address) {
            Some(value) => {
                memory.resolve(value, access.cell, self.span).map_err(|error| Ending::Fault(Some(error)))?
            }
            None => {
                let base = self.path.terms.base_location(address);
                let is_possible = |&cell: &usize| {
                    memory.ty(cell).width == access.cell.width
                        && base.is_none_or(|base| memory.place(cell).0 == base)
                };
                let cells: Vec<usize> = (0..memory.len()).filter(is_possible).collect();
                let cell = cells.get(self.choose(cells.len() + 1)).copied();
                let stray = Condition::Stray(address, access.cell, self.span);
                self.path
                    .conditions
                    .push(cell.map_or(stray, |cell| Condition::Address(address, memory.address(cell))));
                cell.ok_or(Ending::Fault(None))?
            }
        };
        Ok(Event { cell: Some(cell), order: access.order, address_from, ..self.event() })
    }

    fn read(&mut self, access: &Access) -> Step<Tainted> {
        let event = self.access(access)?;
        let (value, reads) =
            (self.path.terms.add(Term::Read(event.position)), FixedBitSet::from_iter([event.position]));
        self.path.events.push(Event { kind: Kind::Read, read: Some(value), ..event });
        Ok((value, reads))
    }

    fn write(&mut self, event: Event, (value, data_from): Tainted) {
        let ty = self.thread.memory.ty(event.cell.expect("a write has a cell"));
        let written = Some(self.path.terms.add(Term::Wrap(ty, value)));
        self.path.events.push(Event { written, data_from, ..event });
    }

    /// The type of the cell just accessed.
    fn last_type(&self) -> IntType {
        self.thread.memory.ty(self
            .path
            .events
            .last()
            .and_then(|event| event.cell)
            .expect("an access was just made"))
    }

    fn update(&mut self, access: &Access, rmw: Rmw, operand: &Expr) -> Step<Tainted> {
        let ((operand, reads), old) = (self.evaluate(operand), self.read(access)?);
        let new = self.path.terms.add(Term::Updated(rmw, self.last_type(), old.0, operand));
        self.complete_update((new, reads));
        Ok(old)
    }

    /// Makes the last read the first half of an atomic update.
    fn complete_update(&mut self, new: Tainted) {
        let read = self.path.events.pop().expect("an update starts with its read");
        if self.is_x86() {
            let read = Event { is_locked: true, ..read };
            self.path.events.push(read.clone());
            self.write(Event { kind: Kind::Write, read: None, position: read.position + 1, ..read }, new);
        } else {
            self.write(Event { kind: Kind::Update, ..read }, new);
        }
    }

    /// A read that blocks until what it reads is, or is not, other than zero.
    fn awaited(&mut self, access: &Access, truth: bool) -> Step<Tainted> {
        if self.choose(2) == 1 {
            return Err(Ending::Waiting);
        }
        let seen = self.read(access)?;
        self.assume(seen.0, truth);
        Ok(seen)
    }

    fn fence(&mut self, fence: Fence) {
        let (fence, order) = match fence {
            Fence::Thread(order) if !self.is_x86() => (fence, order),
            // rustc emits a locked instruction for a SeqCst fence, and nothing for the others.
            Fence::Thread(Order::SeqCst) => (Fence::Mfence, Order::Plain),
            Fence::Thread(_) => return,
            _ => (fence, Order::Plain),
        };
        self.path.events.push(Event { kind: Kind::Fence(fence), order, ..self.event() });
    }

    /// Ends the path if some turns of this loop have changed nothing. Without them, the execution is a
    /// shorter one that ends alike, and it is found on another path.
    fn arrive(&mut self, head: usize) -> Step<()> {
        let live_terms = self.thread.live[head].ones().map(|register| self.registers[register].0).collect();
        self.visits.push(Visit { head, live_terms, events: self.path.events.len() });
        let visits: Vec<&Visit> = self.visits.iter().filter(|visit| visit.head == head).collect();
        let are_alike = |a: &Visit, b: &Visit| {
            a.live_terms.iter().zip(&b.live_terms).all(|(&a, &b)| self.path.terms.are_equal(a, b))
        };
        // The visit before this one may have become like an earlier one only through the branches since.
        let returns = (visits.len().saturating_sub(2)..visits.len()).filter_map(|later| {
            let earlier = visits[..later].iter().rfind(|earlier| are_alike(earlier, visits[later]))?;
            Some(earlier.events..visits[later].events)
        });
        for events in returns.collect::<Vec<_>>() {
            let changed = self.changes_memory(events.clone());
            if self.decide(changed)? {
                continue;
            }
            // One idle turn is kept if it has a plain read, which might be the only one that races.
            let may_race = !self.is_x86()
                && self.path.events[events]
                    .iter()
                    .any(|event| event.kind == Kind::Read && !event.is_atomic());
            if !may_race || self.idled.contains(&head) {
                return Err(Ending::Waiting);
            }
            self.idled.push(head);
            let latest = self.visits.pop();
            self.visits.retain(|visit| visit.head != head);
            self.visits.extend(latest);
            break;
        }
        Ok(())
    }

    /// A term that is zero if the only writes among these events are updates that write what they read.
    fn changes_memory(&mut self, positions: std::ops::Range<usize>) -> TermId {
        let Path { events, terms, .. } = &mut self.path;
        let zero = terms.constant(Value::ZERO);
        let mut changed = zero;
        for event in &events[positions] {
            let Some(written) = event.written else { continue };
            let Some(old) =
                event.read.or_else(|| event.is_locked.then(|| events[event.position - 1].read).flatten())
            else {
                return terms.constant(true.into());
            };
            let is_same = terms.add(Term::Binary(Operator::Equal, old, written));
            let differs = terms.add(Term::Binary(Operator::Equal, is_same, zero));
            changed = if changed == zero {
                differs
            } else {
                terms.add(Term::Binary(Operator::Or, changed, differs))
            };
        }
        changed
    }
}
