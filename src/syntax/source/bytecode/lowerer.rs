//! The state of one pass over a test, and the flow of control: branches, joins and loops.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use indexmap::IndexSet;
use itertools::Itertools;

use super::Findings;
use super::class::{Method, Name};
use super::classes::Classes;
use super::facts::{Choices, Facts, Part, Turns};
use super::graph::{Exit, Node, NodeId};
use super::layout::Layout;
use super::path::{Path, Position, Slot, Turn, ill_formed};
use super::value::{ObjectId, Value};
use crate::base::diagnostic::{Diagnostic, Span};
use crate::program::{self, Expr, LocationId, Op, RegisterId};
use crate::syntax::source::builder::Builder;
use crate::syntax::source::lowering::folded;

/// A loop is written out if it has at most this many turns.
const MAX_UNROLLED: usize = 16;

/// Any other loop that makes objects is followed for this many turns.
const MAX_ALLOCATING_TURNS: usize = 4;
const TOO_MANY_OBJECTS: &str = "limit reached: a loop that makes objects can go round at most 4 times, \
                                unless it counts to a constant";

/// Why the lowering does not go on to the next instruction.
pub enum Stop {
    /// This path has ended, or has been put aside to go on elsewhere.
    Left,
    /// One of the [`Choices`] has changed.
    Restart,
    Refused(Diagnostic),
}

pub type Flow<T = ()> = Result<T, Stop>;

impl From<Diagnostic> for Stop {
    fn from(cause: Diagnostic) -> Self {
        Stop::Refused(cause)
    }
}

/// Takes the end of a path for no more than that.
fn unless_left(flow: Flow) -> Flow {
    if let Err(Stop::Left) = flow { Ok(()) } else { flow }
}

pub struct Lowerer<'a> {
    pub classes: &'a Classes,
    /// The place of each line of the test's file, from the first.
    pub lines: &'a [Span],
    /// What has no line of its own is said to be here.
    pub origin: Span,
    pub choices: &'a mut Choices,
    pub facts: Facts,
    /// The numbers and addresses, as the facts of the pass before have them.
    pub layout: Layout,
    pub code: Builder,
    /// There is no thread while the initial state is being made.
    pub thread: Option<usize>,
    pub path: Path,
    /// The path with which every thread starts.
    pub initial: Path,
    pub nodes: Vec<Node>,
    /// The paths that have been put aside, by where they go on.
    pub waiting: BTreeMap<Position, Vec<Path>>,
    /// Each loop that stays one has here the path at its head.
    pub heads: BTreeMap<Position, Path>,
    /// These registers only carry values from one place to another.
    pub temporaries: BTreeSet<RegisterId>,
    pub locations: BTreeMap<Part, LocationId>,
    /// Each freeze is of the fields that this class declares, in this object.
    pub freezes: IndexSet<(ObjectId, Name)>,
    pub found: Findings,
}

impl Lowerer<'_> {
    /// Lowers a call of `method`, and says whether that can end. If so, the path is the one at its end.
    pub fn run(&mut self, method: Rc<Method>, arguments: Vec<Value>) -> Flow<bool> {
        unless_left(self.call(method, arguments))?;
        while let Some((_, paths)) = self.waiting.pop_first() {
            self.path = self.join(paths)?;
            if self.path.frames.is_empty() {
                return Ok(true);
            }
            self.code.enter(self.span())?;
            self.code.leave();
            self.open_loop()?;
            let frame = self.path.frame();
            let (method, at) = (frame.method.clone(), frame.at);
            let instruction = method.code.get(at).ok_or_else(ill_formed)?;
            unless_left(self.execute(instruction).and_then(|()| self.go_on()))?;
            self.flush();
        }
        Ok(false)
    }

    /// Gives the line that is running, or else the last one in the test's own file that has led to it.
    pub fn span(&self) -> Span {
        let line = self.path.frames.iter().rev().find_map(|frame| frame.method.lines.get(frame.at));
        line.and_then(|line| self.lines.get(line.checked_sub(1)?)).copied().unwrap_or(self.origin)
    }

    pub fn refuse<T>(&self, message: impl Into<String>) -> Flow<T> {
        let mut error = Diagnostic::at(self.span(), message);
        let is_helper =
            |method: &&Rc<Method>| method.lines.is_empty() && !method.member.name.starts_with('<');
        if let Some(helper) = self.path.frames.last().map(|frame| &frame.method).filter(is_helper) {
            error = error.help(format!("it is in `{}`, which this line calls", helper.member.title()));
        }
        Err(error.into())
    }

    /// Ends the path at a limit of ours, which is an error if an execution can reach it.
    pub fn give_up<T>(&mut self, cause: &'static str) -> Flow<T> {
        if self.thread.is_none() {
            return self.refuse(cause);
        }
        self.code.emit(Op::Fail(cause), self.span());
        Err(Stop::Left)
    }

    /// Moves the steps that have been emitted to the path's node.
    pub fn flush(&mut self) {
        self.nodes[self.path.node].steps.append(&mut self.code.block);
    }

    fn new_node(&mut self) -> NodeId {
        self.nodes.push(Node::default());
        self.nodes.len() - 1
    }

    fn end_node(&mut self, node: NodeId, exit: Exit) {
        (self.nodes[node].exit, self.nodes[node].span) = (exit, self.span());
    }

    fn temporary(&mut self) -> Flow<RegisterId> {
        let register = self.code.temporary(self.span())?;
        self.temporaries.insert(register);
        Ok(register)
    }

    /// Gives the value in a register, unless it is as simple already. Using it twice then does not double its size.
    pub fn pinned(&mut self, value: Value) -> Flow<Value> {
        if matches!(value.expr, Expr::Const(_) | Expr::Register(_)) {
            return Ok(value);
        }
        let register = self.temporary()?;
        self.code.assign(register, value.expr, self.span());
        Ok(Value { expr: Expr::Register(register), ..value })
    }

    /// Lowers `then`, which must leave its path, for when the condition is not zero. The path goes on for when it is.
    pub fn when(&mut self, condition: Expr, then: impl FnOnce(&mut Self) -> Flow) -> Flow {
        match folded(condition) {
            Expr::Const(program::Value::ZERO) => Ok(()),
            Expr::Const(_) => then(self).and(Err(Stop::Left)),
            condition => {
                self.flush();
                let [taken, other] = [self.new_node(), self.new_node()];
                self.end_node(self.path.node, Exit::If(condition, [taken, other]));
                let rest = Path { node: other, ..self.path.clone() };
                self.path.node = taken;
                unless_left(then(self))?;
                self.flush();
                self.path = rest;
                Ok(())
            }
        }
    }

    /// Puts the path aside, until every other that could join it has got as far.
    pub fn put_aside(&mut self) -> Flow {
        self.flush();
        let path = std::mem::take(&mut self.path);
        self.waiting.entry(path.position()).or_default().push(path);
        Err(Stop::Left)
    }

    pub fn go_on(&mut self) -> Flow {
        self.go_to(self.path.frame().at + 1)
    }

    /// Leaves the path for an instruction of the same method.
    pub fn go_to(&mut self, target: usize) -> Flow {
        let frame = self.path.frame_mut();
        frame.turns.retain(|turn| (turn.head..=turn.last).contains(&target));
        let around =
            frame.loops.iter().copied().filter(|(head, last)| (head..=last).contains(&&target)).collect_vec();
        match (frame.turns.last().copied(), &around[frame.turns.len()..]) {
            (Some(turn), _) if turn.head == target && turn.repeats => return self.close_loop(turn),
            (Some(turn), _) if turn.head == target => {
                frame.turns.pop();
                self.begin_turn(turn.head, turn.last, turn.number + 1)?;
            }
            (_, &[(head, last)]) if head == target => self.begin_turn(head, last, 0)?,
            (_, []) if target >= frame.at => {}
            _ => return self.refuse("a jump into a loop is not supported"),
        }
        let frame = self.path.frame_mut();
        (frame.at, frame.attempt) = (target, 0);
        self.put_aside()
    }

    fn turns_of(&self, head: usize) -> Turns {
        let chosen = self.choices.loops.get(&(self.path.frame().method.member.clone(), head));
        chosen.copied().filter(|_| self.thread.is_some()).unwrap_or_default()
    }

    fn choose_turns(&mut self, head: usize, turns: Turns) -> Flow {
        self.choices.loops.insert((self.path.frame().method.member.clone(), head), turns);
        Err(Stop::Restart)
    }

    fn begin_turn(&mut self, head: usize, last: usize, number: usize) -> Flow {
        let repeats = match self.turns_of(head) {
            Turns::Unrolled if number > MAX_UNROLLED && self.thread.is_some() => {
                return self.choose_turns(head, Turns::Rolled);
            }
            Turns::Bounded if number == MAX_ALLOCATING_TURNS => return self.give_up(TOO_MANY_OBJECTS),
            Turns::Unrolled | Turns::Bounded => false,
            Turns::Rolled => true,
            Turns::Peeled => number == 1,
        };
        self.path.frame_mut().turns.push(Turn { head, last, number, repeats, has_made_object: false });
        Ok(())
    }

    /// At the head of a loop that stays one, this gives a register to each slot that the loop changes.
    fn open_loop(&mut self) -> Flow {
        let frame = self.path.frame();
        let is_head = frame.turns.last().is_some_and(|turn| turn.repeats && turn.head == frame.at);
        let Some(thread) = self.thread.filter(|_| is_head && frame.attempt == 0) else { return Ok(()) };
        let position = self.path.position_of_turn();
        for (slot, objects) in
            self.facts.varying.get(&(thread, position.clone())).cloned().unwrap_or_default()
        {
            let Some(mut value) = self.path.get(&slot) else { continue };
            let register = self.temporary()?;
            self.code.assign(
                register,
                std::mem::replace(&mut value.expr, Expr::Register(register)),
                self.span(),
            );
            value.objects.extend(objects);
            self.path.values.insert(slot, value);
        }
        self.flush();
        let head = self.new_node();
        self.end_node(self.path.node, Exit::Goto(head));
        self.path.node = head;
        self.heads.insert(position, self.path.clone());
        Ok(())
    }

    fn close_loop(&mut self, turn: Turn) -> Flow {
        if turn.has_made_object {
            return self
                .choose_turns(turn.head, if turn.number == 0 { Turns::Peeled } else { Turns::Bounded });
        }
        let position = self.path.position_of_turn();
        let head = self.heads[&position].clone();
        let key = (self.thread.expect("only a thread has loops"), position);
        let mut moves = Vec::new();
        for (slot, value) in self.path.values.clone() {
            // A variable of another type is one that the loop's head cannot use.
            let Some(first) =
                head.get(&slot).filter(|first| first.ty == value.ty && first.expr != value.expr)
            else {
                continue;
            };
            let varying = self.facts.varying.entry(key.clone()).or_default();
            varying.entry(slot).or_default().extend(&value.objects);
            // If the head has no register for it yet, another pass follows.
            if let Expr::Register(register) = first.expr {
                let copy = self.temporary()?;
                self.code.assign(copy, value.expr, self.span());
                moves.push((register, copy));
            }
        }
        for (register, copy) in moves {
            self.code.assign(register, Expr::Register(copy), self.span());
        }
        self.end_node(self.path.node, Exit::Goto(head.node));
        Err(Stop::Left)
    }

    /// Makes one path of all that have come to one place. What differs between them gets a register.
    fn join(&mut self, mut paths: Vec<Path>) -> Flow<Path> {
        if paths.len() == 1 {
            return Ok(paths.remove(0));
        }
        let mut joined = Path { node: self.new_node(), values: BTreeMap::new(), ..paths[0].clone() };
        let slots: BTreeSet<&Slot> = paths.iter().flat_map(|path| path.values.keys()).collect();
        for slot in slots {
            let values: Option<Vec<Value>> = paths.iter().map(|path| path.get(slot)).collect();
            let Some(values) = values.filter(|values| values.iter().map(|value| value.ty).all_equal()) else {
                continue;
            };
            let objects = values.iter().flat_map(|value| &value.objects).copied().collect();
            let mut expr = values[0].expr.clone();
            if values.iter().any(|value| value.expr != expr) {
                let register = self.temporary()?;
                for (path, value) in paths.iter().zip(&values) {
                    self.code.assign(register, value.expr.clone(), Span::default());
                    self.nodes[path.node].steps.append(&mut self.code.block);
                }
                expr = Expr::Register(register);
            }
            joined.values.insert(slot.clone(), Value { expr, ty: values[0].ty, objects });
        }
        for path in &paths {
            self.nodes[path.node].exit = Exit::Goto(joined.node);
            joined.initialised.retain(|class| path.initialised.contains(class));
            for (turn, other) in joined.turns_mut().zip(path.frames.iter().flat_map(|frame| &frame.turns)) {
                turn.has_made_object |= other.has_made_object;
            }
        }
        Ok(joined)
    }
}
