//! What is known at one place of a thread: its calls, its local variables, and the cells that are not shared.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::class::{Member, Method, Name};
use super::facts::Cell;
use super::graph::NodeId;
use super::value::{ObjectId, ObjectSet, Value};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::program::Expr;

/// A place in a thread whose calls and loops are written out. Control only ever goes to a greater one, but in a loop.
pub type Position = Vec<Stride>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Stride {
    /// An instruction and how many classes it has had initialised so far, or the head of a loop and its turn.
    At(usize, usize),
    Call(Member),
    /// The end of the thread.
    End,
}

/// Names something that holds a value. The first number is the depth of a frame.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    Local(usize, usize),
    Stack(usize, usize),
    /// The object whose lock a synchronized method holds.
    Monitor(usize),
    Cell(Cell),
    /// Whether the thread has made this object.
    Made(ObjectId),
    /// Whether the thread has stored a reference to this object of its own, which it may have read.
    Passed(ObjectId),
}

impl Slot {
    /// The outermost method leaves its result here.
    pub const RESULT: Slot = Slot::Stack(0, 0);
}

/// One turn of a loop.
#[derive(Clone, Copy)]
pub struct Turn {
    pub head: usize,
    pub last: usize,
    pub number: usize,
    /// Whether it stands for all later turns too.
    pub repeats: bool,
    pub has_made_object: bool,
}

#[derive(Clone, Default)]
pub struct Frame {
    pub method: Rc<Method>,
    pub loops: Rc<[(usize, usize)]>,
    pub at: usize,
    /// The instruction has had this many classes initialised, and starts again after each.
    pub attempt: usize,
    pub height: usize,
    /// The turns that the instruction is in, from the outermost loop.
    pub turns: Vec<Turn>,
    /// The object that the method constructs.
    pub constructs: Option<ObjectId>,
}

#[derive(Clone, Default)]
pub struct Path {
    /// The node of the graph that gets the next step.
    pub node: NodeId,
    pub frames: Vec<Frame>,
    /// A cell that is not here has its default value, or is shared.
    pub values: BTreeMap<Slot, Value>,
    /// The thread has seen these classes initialised, or is initialising them.
    pub initialised: BTreeSet<Name>,
}

impl Path {
    pub fn frame(&self) -> &Frame {
        self.frames.last().expect("an instruction runs in a frame")
    }

    pub fn frame_mut(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("an instruction runs in a frame")
    }

    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    pub fn turns_mut(&mut self) -> impl Iterator<Item = &mut Turn> {
        self.frames.iter_mut().flat_map(|frame| &mut frame.turns)
    }

    pub fn position(&self) -> Position {
        let mut position = Vec::new();
        for frame in &self.frames {
            position.push(Stride::Call(frame.method.member.clone()));
            position.extend(frame.turns.iter().map(|turn| Stride::At(turn.head, turn.number)));
            position.push(Stride::At(frame.at, frame.attempt));
        }
        if position.is_empty() { vec![Stride::End] } else { position }
    }

    /// Gives the position of the innermost turn, which is the same for all the instructions in it.
    pub fn position_of_turn(&self) -> Position {
        let mut position = self.position();
        position.pop();
        position
    }

    pub fn push(&mut self, value: Value) {
        let slot = Slot::Stack(self.depth(), self.frame().height);
        self.values.insert(slot, value);
        self.frame_mut().height += 1;
    }

    pub fn pop(&mut self) -> Result<Value> {
        self.frame_mut().height = self.frame().height.checked_sub(1).ok_or_else(ill_formed)?;
        self.values.remove(&Slot::Stack(self.depth(), self.frame().height)).ok_or_else(ill_formed)
    }

    /// Takes this many values, and gives them in the order in which they were pushed.
    pub fn pop_many(&mut self, count: usize) -> Result<Vec<Value>> {
        let mut values: Vec<Value> = (0..count).map(|_| self.pop()).collect::<Result<_>>()?;
        values.reverse();
        Ok(values)
    }

    /// Takes the values that fill this many of the JVM's words.
    pub fn pop_words(&mut self, words: usize) -> Result<Vec<Value>> {
        let mut values: Vec<Value> = Vec::new();
        while values.iter().map(Value::words).sum::<usize>() < words {
            values.insert(0, self.pop()?);
        }
        Ok(values)
    }

    pub fn local(&self, index: usize) -> Result<Value> {
        self.values.get(&Slot::Local(self.depth(), index)).cloned().ok_or_else(ill_formed)
    }

    pub fn set_local(&mut self, index: usize, value: Value) {
        self.values.insert(Slot::Local(self.depth(), index), value);
    }

    /// Gives what the slot holds. A local variable that has not been set holds nothing.
    pub fn get(&self, slot: &Slot) -> Option<Value> {
        self.values.get(slot).cloned().or_else(|| match slot {
            Slot::Cell(cell) => Some(Value::default_of(cell.part.descriptor())),
            Slot::Made(_) | Slot::Passed(_) => Some(Value::default_of("Z")),
            Slot::Local(..) | Slot::Stack(..) | Slot::Monitor(_) => None,
        })
    }

    pub fn pop_frame(&mut self) {
        let depth = self.depth();
        self.values.retain(|slot, _| {
            !matches!(*slot, Slot::Local(own, _) | Slot::Stack(own, _) | Slot::Monitor(own) if own == depth)
        });
        self.frames.pop();
    }

    /// Notes that the reference with this expression is one of `objects`.
    pub fn narrow(&mut self, expr: &Expr, objects: &ObjectSet) {
        for value in self.values.values_mut().filter(|value| value.is_reference() && value.expr == *expr) {
            value.objects.retain(|object| objects.contains(object));
        }
    }
}

pub fn ill_formed() -> Diagnostic {
    Diagnostic::new("javac has written bytecode that a JVM would not load")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_that_is_missing_is_an_error() {
        let mut path = Path { frames: vec![Frame::default()], ..Path::default() };
        path.push(Value::null());
        assert!(path.local(0).is_err());
        assert!(path.clone().pop_many(2).is_err() && path.clone().pop_words(2).is_err());
        assert!(path.pop().is_ok() && path.pop().is_err());
    }
}
