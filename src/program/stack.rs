//! Turns a thread's stack into registers, for the models.
//!
//! No other thread can see the stack, and every architecture carries a dependency through a store and the load that reads
//! it, as through a register. So the answer is the same. But a loop that spills on each turn would never be seen to idle.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Expr, Flow, Form, LocationId, Op, Operator, Order, RegisterId, Value, Width};

/// Gives the name of the location that is this thread's stack.
pub fn name_for(thread: usize) -> String {
    format!("stack_of_P{thread}")
}

/// What is known of a value.
#[derive(Clone, Copy, PartialEq)]
struct Known {
    /// It is [`Value::Undefined`] if it is not known.
    value: Value,
    /// Whether it may have been computed from the stack's address.
    is_of_stack: bool,
}

#[derive(Clone, PartialEq)]
struct State {
    registers: Vec<Known>,
    /// Each byte of the stack that may have been stored has here what was stored, and the bytes that that covered.
    bytes: BTreeMap<usize, (Known, Range<usize>)>,
}

const UNKNOWN: Known = Known { value: Value::Undefined, is_of_stack: false };

impl Known {
    fn or(self, other: Self) -> Self {
        let value = if self.value == other.value { self.value } else { Value::Undefined };
        Self { value, is_of_stack: self.is_of_stack || other.is_of_stack }
    }
}

impl State {
    fn evaluate(&self, expr: &Expr, stack: LocationId) -> Known {
        let value = expr.substituted(&|register| Expr::Const(self.registers[register].value)).evaluate(&[]);
        let mut is_of_stack = expr.uses(|register| self.registers[register].is_of_stack);
        expr.each_constant(&mut |own| is_of_stack |= is_in(own, stack));
        Known { value, is_of_stack: is_of_stack && !matches!(value, Value::Int(_)) }
    }

    fn load(&self, bytes: &Range<usize>) -> Known {
        let mut stored = bytes.clone().map(|byte| self.bytes.get(&byte));
        let is_of_stack = stored.clone().flatten().any(|(known, _)| known.is_of_stack);
        let whole = self
            .bytes
            .get(&bytes.start)
            .filter(|first| first.1 == *bytes && stored.all(|own| own == Some(*first)));
        Known { value: whole.map_or(Value::Undefined, |(known, _)| known.value), is_of_stack }
    }

    fn or(&self, other: &Self) -> Self {
        let registers =
            self.registers.iter().zip(&other.registers).map(|(own, theirs)| own.or(*theirs)).collect();
        let mut bytes = BTreeMap::new();
        for &byte in self.bytes.keys().chain(other.bytes.keys()) {
            let [own, theirs] =
                [self, other].map(|state| state.bytes.get(&byte).cloned().unwrap_or((UNKNOWN, 0..0)));
            bytes.insert(byte, (own.0.or(theirs.0), if own.1 == theirs.1 { own.1 } else { 0..0 }));
        }
        Self { registers, bytes }
    }
}

fn is_in(value: Value, stack: LocationId) -> bool {
    matches!(value, Value::Address { location, .. } if location == stack)
}

/// Gives the bytes of the stack that each operation accesses, and what is known to be there. It gives nothing if the bytes
/// are not always the same, or if the stack escapes.
fn slots(
    flow: &Flow,
    initial: Vec<Value>,
    (stack, size): (LocationId, usize),
) -> Option<BTreeMap<usize, (Range<usize>, Value)>> {
    let registers =
        initial.into_iter().map(|value| Known { value, is_of_stack: is_in(value, stack) }).collect();
    let mut before: Vec<Option<State>> = vec![None; flow.ops.len()];
    let mut waiting = vec![(0, State { registers, bytes: BTreeMap::new() })];
    let mut slots = BTreeMap::new();
    while let Some((at, state)) = waiting.pop() {
        let Some((op, _)) = flow.ops.get(at) else { continue };
        let mut state = before[at].as_ref().map_or(state.clone(), |known| known.or(&state));
        if before[at].replace(state.clone()).as_ref() == Some(&state) {
            continue;
        }
        let inputs: Vec<Known> = op.inputs().map(|input| state.evaluate(input, stack)).collect();
        match (op, op.access().filter(|_| inputs[0].is_of_stack)) {
            (Op::Assign { register, .. }, _) => state.registers[*register] = inputs[0],
            (Op::Branch { target, .. }, _) => {
                waiting.push((*target, state.clone()));
                if matches!(op, Op::Branch { condition: Expr::Const(always), .. } if *always != Value::ZERO) {
                    continue;
                }
            }
            (_, Some(access)) => {
                let Value::Address { offset, .. } = inputs[0].value else { return None };
                let start = usize::try_from(offset).ok().filter(|_| is_in(inputs[0].value, stack))?;
                let bytes = start..start + access.cell.width.bytes();
                if bytes.end > size || access.order != Order::Plain || access.form != Form::Usual {
                    return None;
                }
                match op {
                    Op::Load { register, .. } => state.registers[*register] = state.load(&bytes),
                    Op::Store { .. } => {
                        state.bytes.extend(bytes.clone().map(|byte| (byte, (inputs[1], bytes.clone()))))
                    }
                    _ => return None,
                }
                slots.insert(at, (bytes.clone(), state.load(&bytes).value));
            }
            _ if inputs.iter().any(|input| input.is_of_stack) => return None,
            _ => op.outputs().for_each(|register| state.registers[register] = UNKNOWN),
        }
        waiting.push((at + 1, state));
    }
    Some(slots)
}

/// Gives the flow with a register for each slot of the stack, if its accesses are all known.
pub fn promote(flow: &Flow, initial: Vec<Value>, stack: (LocationId, usize)) -> Option<Flow> {
    let slots = slots(flow, initial, stack)?;
    let mut registers: BTreeMap<usize, RegisterId> = BTreeMap::new();
    let mut promoted = Flow { ops: Vec::new(), registers: flow.registers };
    let mut places = Vec::new();
    for (at, (op, span)) in flow.ops.iter().enumerate() {
        places.push(promoted.ops.len());
        let (Some((bytes, known)), Some(access)) = (slots.get(&at), op.access()) else {
            promoted.ops.push((op.clone(), *span));
            continue;
        };
        // A slot that others overlap is kept byte by byte, which would not do for an address.
        if let (Op::Load { register, .. }, true) = (op, known.is_address()) {
            promoted.ops.push((Op::Assign { register: *register, value: Expr::Const(*known) }, *span));
            continue;
        }
        let is_whole = slots
            .values()
            .all(|(other, _)| other == bytes || other.end <= bytes.start || bytes.end <= other.start);
        let part = if is_whole { access.cell } else { Width::W8.unsigned() };
        let mut loaded: Option<Expr> = None;
        for start in bytes.clone().step_by(part.width.bytes()) {
            let next = flow.registers + registers.len();
            let register = *registers.entry(start).or_insert(next);
            let bits = 8 * (start - bytes.start) as i64;
            let moved = |value: Expr, way| if bits == 0 { value } else { value.with(way, Expr::int(bits)) };
            if let Op::Store { value, .. } = op {
                let value = moved(value.clone(), Operator::ShiftRight).wrapped(part);
                promoted.ops.push((Op::Assign { register, value }, *span));
            }
            let own = moved(Expr::Register(register), Operator::ShiftLeft);
            loaded = Some(loaded.map_or(own.clone(), |lower| lower.with(Operator::Or, own)));
        }
        if let (Op::Load { register, .. }, Some(value)) = (op, loaded) {
            promoted.ops.push((Op::Assign { register: *register, value: value.wrapped(access.cell) }, *span));
        }
    }
    places.push(promoted.ops.len());
    promoted.retarget(&places);
    promoted.registers += registers.len();
    Some(promoted)
}
