//! One execution of a thread, as Java statements.
//!
//! They find the object of location `k` in `mk` or in its alias `nk`, its VarHandle in `Hk`, and register `n` in `rn`.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use itertools::Itertools;

use super::Shape;
use super::expression::{extended, index, long, narrowed, truth};
use super::memory::{Holder, Memory, Primitive};
use super::steps::Step;
use crate::program::objects::REFERENCE;
use crate::program::{Access, Change, Expr, Fence, Form, LocationId, Op, Order, RegisterId, Rmw};

/// A variable that holds the object of a location.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Reference {
    pub location: LocationId,
    pub is_alias: bool,
}

impl Reference {
    pub fn name(self) -> String {
        format!("{}{}", if self.is_alias { 'n' } else { 'm' }, self.location.0)
    }
}

pub struct Execution {
    /// The declarations of the registers, with their initial values.
    pub registers: String,
    pub statements: String,
    /// The references, in the order of their first use.
    pub references: IndexSet<Reference>,
}

#[derive(Clone, Copy, Default)]
pub struct Style {
    pub shape: Shape,
    /// Whether a loop gives up the CPU at each iteration.
    pub yields: bool,
    /// Whether the code is a method of the object that has the fields, and so needs no reference to it.
    pub owns_fields: bool,
}

pub fn execution(memory: &Memory, thread: usize, steps: &[Step], style: Style) -> Execution {
    let program = memory.program;
    let mut read: BTreeSet<RegisterId> =
        program.question.registers_of(thread).map(|(_, register)| register).collect();
    let mut registers = read.clone();
    for (op, _) in &program.threads[thread].flow().ops {
        for input in op.inputs() {
            input.each_register(&mut |register| _ = read.insert(register));
        }
        registers.extend(op.outputs());
    }
    registers.extend(&read);
    let mut writer = Writer {
        memory,
        thread,
        style,
        has_freezes: program.has_freezes(),
        read,
        held: Vec::new(),
        accesses: BTreeMap::new(),
        references: IndexSet::new(),
    };
    let statements = writer.block(steps);
    let words: BTreeSet<&str> = statements.split(|letter: char| !letter.is_alphanumeric()).collect();
    let is_observed =
        |register| program.question.registers_of(thread).any(|(_, observed)| observed == register);
    registers.retain(|&register| is_observed(register) || words.contains(&*format!("r{register}")));
    let declare = |&register: &RegisterId| {
        format!(
            "long r{register} = {};\n",
            long(&Expr::Const(program.threads[thread].registers[register].initial))
        )
    };
    Execution {
        registers: registers.iter().map(declare).collect(),
        references: writer.references,
        statements,
    }
}

struct Writer<'a> {
    memory: &'a Memory<'a>,
    thread: usize,
    style: Style,
    has_freezes: bool,
    /// Something depends on these registers.
    read: BTreeSet<RegisterId>,
    /// The text is within blocks that hold these locks.
    held: Vec<LocationId>,
    /// Each location has been accessed this often in the text so far.
    accesses: BTreeMap<LocationId, usize>,
    references: IndexSet<Reference>,
}

/// A field or an element, as Java reaches it.
struct Variable {
    primitive: Primitive,
    handle: String,
    /// The first arguments of a call of the handle.
    coordinates: String,
    /// The code that reaches the variable without the handle, if that has the wanted order.
    direct: Option<String>,
}

impl Variable {
    fn call(&self, method: &str, operands: &[&Expr]) -> String {
        let operands =
            operands.iter().map(|operand| format!(", {}", narrowed(operand, self.primitive))).join("");
        format!("{}.{method}({}{operands})", self.handle, self.coordinates)
    }

    /// The cast gives the call its exact type, without which it is slow.
    fn call_for_value(&self, method: &str, operands: &[&Expr]) -> String {
        format!("({}) {}", self.primitive.name(), self.call(method, operands))
    }

    /// Gives what a register is to hold if `code` is the variable's value.
    fn widened(&self, code: &str, access: &Access) -> String {
        if self.primitive == Primitive::Boolean {
            self.primitive.as_number(code)
        } else {
            extended(code, access.cell)
        }
    }
}

impl Writer<'_> {
    fn block(&mut self, steps: &[Step]) -> String {
        steps.iter().map(|step| self.step(step)).collect()
    }

    /// javac refuses code that cannot be reached, but does not look into the condition of an `if`.
    fn step(&mut self, step: &Step) -> String {
        match step {
            // Here a reference is an index, which a compiler may guess as it never could an address. That would lose
            // the dependency on which a final field's promise rests.
            Step::Op(op @ Op::Load { access, .. }) if access.cell == REFERENCE && self.has_freezes => {
                self.operation(op) + "\nVarHandle.loadLoadFence();\n"
            }
            Step::Op(op) => self.operation(op) + "\n",
            Step::If { condition, then, otherwise } => match (&then[..], &otherwise[..]) {
                ([Step::Break], []) => format!("if ({}) break;\n", truth(condition)),
                (_, []) => format!("if ({}) {{\n{}}}\n", truth(condition), self.block(then)),
                _ => format!(
                    "if ({}) {{\n{}}} else {{\n{}}}\n",
                    truth(condition),
                    self.block(then),
                    self.block(otherwise)
                ),
            },
            Step::Loop(body) => {
                let can_end = body.iter().any(|step| step.jumps(|jump| matches!(jump, Step::Break)));
                let head = if self.style.yields { "for (;; Thread.yield())" } else { "while (true)" };
                format!("{}{head} {{\n{}}}\n", if can_end { "" } else { "if (true) " }, self.block(body))
            }
            Step::Break => "if (true) break;\n".into(),
            Step::Continue => "if (true) continue;\n".into(),
            Step::SpinHint => "Thread.onSpinWait();\n".into(),
            Step::Synchronized(lock, section) => self.synchronized(*lock, section),
            Step::Lock(lock) => format!("{}.lock();\n", self.reference(*lock, false)),
            Step::Unlock(lock) => format!("{}.unlock();\n", self.reference(*lock, false)),
            Step::Start { thread, signal } => format!("{}.begin({});\n", self.child(*thread), long(signal)),
            Step::Begin { thread, register } => format!("r{register} = {}.signal;\n", self.child(*thread)),
            Step::Join(thread) => format!("{}.await();\n", self.child(*thread)),
        }
    }

    fn synchronized(&mut self, lock: LocationId, section: &[Step]) -> String {
        let mut monitor = self.reference(lock, false);
        // HotSpot will not compile a method that locks one variable within a lock of the same variable.
        if self.held.contains(&lock) {
            monitor = format!("Objects.requireNonNull({monitor})");
        }
        self.held.push(lock);
        let section = self.block(section);
        self.held.pop();
        format!("synchronized ({monitor}) {{\n{section}}}\n")
    }

    fn reference(&mut self, location: LocationId, is_alias: bool) -> String {
        if self.style.owns_fields && matches!(self.memory.holders[location.0], Holder::Field { .. }) {
            return "this".into();
        }
        let reference = Reference { location, is_alias };
        self.references.insert(reference);
        reference.name()
    }

    fn child(&mut self, thread: usize) -> String {
        self.reference(
            self.memory.child(thread).expect("a thread that is started or joined has a Thread"),
            false,
        )
    }

    fn variable(&mut self, access: &Access) -> Variable {
        let location = self.memory.location_of(self.thread, &access.address);
        let count = self.accesses.entry(location).or_default();
        *count += 1;
        let is_alias = self.style.shape.has(Shape::ALIASED) && count.is_multiple_of(2);
        let object = self.reference(location, is_alias);
        let (primitive, coordinates, direct, own_order) = match self.memory.holders[location.0] {
            Holder::Field { primitive, is_volatile } => {
                let order = if is_volatile { Order::SeqCst } else { Order::Plain };
                (primitive, object.clone(), format!("{object}.f{}", location.0), order)
            }
            Holder::Array(primitive) => {
                let index = index(&access.address, access.cell.width);
                (primitive, format!("{object}, {index}"), format!("{object}[{index}]"), Order::Plain)
            }
            _ => unreachable!("the accesses of hidden locations are steps of their own"),
        };
        let is_direct = access.order == own_order && !self.style.shape.has(Shape::HANDLES);
        Variable {
            primitive,
            handle: format!("H{}", location.0),
            coordinates,
            direct: is_direct.then_some(direct),
        }
    }

    fn operation(&mut self, op: &Op) -> String {
        match op {
            Op::Assign { register, value } => format!("r{register} = {};", long(value)),
            Op::Load { register, access } => {
                let variable = self.variable(access);
                let by_handle = || variable.call_for_value(&format!("get{}", mode(access.order)), &[]);
                format!(
                    "r{register} = {};",
                    variable.widened(&variable.direct.clone().unwrap_or_else(by_handle), access)
                )
            }
            Op::Store { access, value } => {
                let variable = self.variable(access);
                match &variable.direct {
                    Some(direct) => format!("{direct} = {};", narrowed(value, variable.primitive)),
                    None => variable.call(&format!("set{}", mode(access.order)), &[value]) + ";",
                }
            }
            Op::Update { old, access, change } => self.update(*old, access, change),
            Op::Fence(fence) => format!("VarHandle.{}Fence();", fence_name(*fence)),
            Op::Fail(_) => "if (true) throw new IllegalStateException();".into(),
            Op::Wait { .. } | Op::Lock(_) | Op::Branch { .. } => unreachable!("these are steps of their own"),
        }
    }

    fn update(&mut self, old: RegisterId, access: &Access, change: &Change) -> String {
        let variable = self.variable(access);
        let mode = match access.order {
            // Java has no opaque update, and the library's own `println` takes a lock.
            _ if access.form == Form::External => "",
            Order::SeqCst => "",
            Order::Plain => "Plain",
            order => mode(order),
        };
        let fetch = |stem: &str, operands: &[&Expr]| {
            format!(
                "r{old} = {};",
                variable.widened(&variable.call_for_value(&format!("{stem}{mode}"), operands), access)
            )
        };
        match change {
            Change::Apply(rmw, operand) => fetch(update_name(*rmw), &[operand]),
            // The dialect's methods give either the old value or the success, and never both.
            Change::CompareExchange { expected, new, succeeded, weak, .. } => {
                let stem = match weak {
                    true => "weakCompareAndSet",
                    false if access.order == Order::SeqCst && !self.read.contains(&old) => "compareAndSet",
                    false => return fetch("compareAndExchange", &[expected, new]),
                };
                format!(
                    "r{succeeded} = {} ? 1 : 0;",
                    variable.call(&format!("{stem}{mode}"), &[expected, new])
                )
            }
            Change::Conditional { .. } => unreachable!("only machine code has conditional stores"),
        }
    }
}

fn mode(order: Order) -> &'static str {
    match order {
        Order::Plain => "",
        Order::Relaxed => "Opaque",
        Order::Acquire => "Acquire",
        Order::Release => "Release",
        Order::SeqCst => "Volatile",
        Order::Consume | Order::AcqRel => unreachable!("Java has no such access mode"),
    }
}

fn update_name(rmw: Rmw) -> &'static str {
    match rmw {
        Rmw::Swap => "getAndSet",
        Rmw::Add => "getAndAdd",
        Rmw::And => "getAndBitwiseAnd",
        Rmw::Or => "getAndBitwiseOr",
        Rmw::Xor => "getAndBitwiseXor",
        _ => unreachable!("Java has no such update"),
    }
}

fn fence_name(fence: Fence) -> &'static str {
    match fence {
        Fence::Thread(Order::Acquire) => "acquire",
        Fence::Thread(Order::Release) => "release",
        Fence::Thread(Order::SeqCst) => "full",
        Fence::LoadLoad => "loadLoad",
        Fence::StoreStore | Fence::Freeze(_) => "storeStore",
        _ => unreachable!("Java has no such fence"),
    }
}
