//! An execution with its happens-before order (Demange et al., definitions 4.1 to 4.3).

use crate::model::explanation::{self, Edge, Event};
use crate::model::threads::{Id, Threads};
use crate::program::{Observed, Place, Value, Wait, Width, output};

/// A set of actions, by their numbers.
pub type Actions = u128;

pub const MAX_ACTIONS: usize = Actions::BITS as usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Read,
    Write,
    /// A volatile read, a thread's beginning or a `join`.
    Acquire,
    /// A volatile write, an unlock, a `start` or a thread's end.
    Release,
    Lock,
    /// The end of a constructor that writes final fields. It has no cell.
    Freeze,
    /// An external action. Its cell is the counter of prints, and its value is what it prints.
    Print,
}

/// The write that a read sees.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Seen {
    Initial,
    /// One that happens before the read.
    Write(usize),
    /// One that races with the read, and so may not have been generated yet.
    Racing,
    /// One that races with the read, but that a final field makes it see as if it happened before.
    Frozen,
}

#[derive(Clone, Copy)]
pub struct Action {
    pub thread: usize,
    pub kind: Kind,
    pub cell: usize,
    /// What it reads or, if it does not read, what it writes.
    pub value: Id,
    pub seen: Option<Seen>,
    /// The operation that it comes from.
    pub statement: usize,
    /// The actions that happen before it.
    pub past: Actions,
}

#[derive(Clone, Default)]
pub struct Execution {
    /// In an order that agrees with program order and with the synchronisation order.
    pub actions: Vec<Action>,
    /// The state that each thread has reached.
    pub locals: Vec<Id>,
    /// If the execution is a hang, where each thread that has not ended waits. Otherwise this is empty.
    pub waits: Vec<Wait>,
}

impl Execution {
    pub fn numbers<'a>(
        &'a self,
        is_wanted: impl Fn(&Action) -> bool + 'a,
    ) -> impl DoubleEndedIterator<Item = usize> + 'a {
        (0..self.actions.len()).filter(move |&number| is_wanted(&self.actions[number]))
    }

    pub fn happens_before(&self, earlier: usize, later: usize) -> bool {
        self.actions[later].past >> earlier & 1 == 1
    }

    pub fn are_unordered(&self, a: usize, b: usize) -> bool {
        a != b && !self.happens_before(a, b) && !self.happens_before(b, a)
    }

    /// A release synchronises with every later acquire of its variable or lock.
    pub fn synchronises_with(&self, release: usize, acquire: usize) -> bool {
        let first = &self.actions[release];
        let second = &self.actions[acquire];
        release < acquire
            && first.cell == second.cell
            && first.kind == Kind::Release
            && matches!(second.kind, Kind::Acquire | Kind::Lock)
    }

    /// The synchronises-with edges between threads that are in the transitive reduction of happens-before.
    pub fn sufficient_synchronisation(&self) -> impl Iterator<Item = (usize, usize)> {
        let acquires = self.numbers(|action| matches!(action.kind, Kind::Acquire | Kind::Lock));
        let pairs = acquires.flat_map(|acquire| (0..acquire).map(move |release| (release, acquire)));
        pairs.filter(|&(release, acquire)| {
            let is_between =
                |middle| self.happens_before(release, middle) && self.happens_before(middle, acquire);
            self.synchronises_with(release, acquire)
                && self.actions[release].thread != self.actions[acquire].thread
                && !(release..acquire).any(is_between)
        })
    }

    /// The plain writes to `cell` in `past` that no other there hides; the initial write if there are none.
    pub fn latest_writes(&self, cell: usize, past: Actions) -> Vec<Seen> {
        let mut latest = Vec::new();
        let mut hidden = !past;
        for write in self.numbers(|action| action.kind == Kind::Write && action.cell == cell).rev() {
            if hidden >> write & 1 == 0 {
                latest.push(Seen::Write(write));
                hidden |= self.actions[write].past;
            }
        }
        latest.extend(latest.is_empty().then_some(Seen::Initial));
        latest
    }

    /// The last action to change a volatile variable or a lock, in the synchronisation order.
    pub fn last_synchronised_write(&self, cell: usize) -> Option<usize> {
        self.numbers(|action| matches!(action.kind, Kind::Release | Kind::Lock) && action.cell == cell)
            .next_back()
    }

    pub fn prints(&self) -> impl Iterator<Item = usize> {
        self.numbers(|action| action.kind == Kind::Print)
    }

    /// The writes that race with `read`.
    pub fn racing_writes(&self, read: usize) -> impl Iterator<Item = usize> {
        let cell = self.actions[read].cell;
        let writes = self.numbers(move |action| action.kind == Kind::Write && action.cell == cell);
        writes.filter(move |&write| self.are_unordered(write, read))
    }

    pub fn racing_writes_of_its_value(&self, read: usize) -> impl Iterator<Item = usize> {
        self.racing_writes(read).filter(move |&write| self.actions[write].value == self.actions[read].value)
    }

    /// The value of a write that is not a racing one.
    pub fn value_of(&self, write: Seen, cell: usize, threads: &mut Threads) -> Id {
        match write {
            Seen::Write(write) => self.actions[write].value,
            _ => threads.value_id(threads.memory.initial(cell)),
        }
    }

    /// What each observed place can hold at the end. For memory, that is what a thread that joined all others could read.
    pub fn endings(&self, threads: &mut Threads) -> Vec<Vec<Value>> {
        let program = threads.program;
        let prints = self.prints().next().is_some();
        let ending = |observed: &Observed| match observed.place {
            Place::Register { thread, register } => vec![threads.register(self.locals[thread], register)],
            Place::Cell { location, .. } if program.locations[location].name == output::COUNT && prints => {
                vec![Value::Int(self.prints().count() as i64)]
            }
            Place::Cell { location, index }
                if program.locations[location].name == output::VALUES && prints =>
            {
                vec![
                    self.prints()
                        .nth(index)
                        .map_or(Value::ZERO, |print| threads.value(self.actions[print].value)),
                ]
            }
            Place::Cell { location, index } => {
                let cell = threads.memory.cell(location, index);
                let writes = self
                    .last_synchronised_write(cell)
                    .map_or_else(|| self.latest_writes(cell, Actions::MAX), |write| vec![Seen::Write(write)]);
                let values: Vec<Id> =
                    writes.into_iter().map(|write| self.value_of(write, cell, threads)).collect();
                values.into_iter().map(|value| threads.value(value)).collect()
            }
        };
        program.question.observed.iter().map(ending).collect()
    }

    /// `R x=1`.
    pub fn event(&self, number: usize, threads: &Threads) -> Event {
        let Action { thread, kind, cell, value, statement, .. } = self.actions[number];
        let span = threads.flows[thread].ops[statement].1;
        let plain = |label| Event { thread: Some(thread), label, span: None }.at(span);
        let printed = threads.value(value);
        let value = Some(printed);
        let (read, written, mode) = match kind {
            Kind::Read => (value, None, ""),
            Kind::Write => (None, value, ""),
            Kind::Acquire => (value, None, "sc"),
            Kind::Release => (None, value, "sc"),
            Kind::Lock => (value, Some(Value::Int(1)), ""),
            Kind::Freeze => return plain("freeze".into()),
            Kind::Print => {
                return plain(format!("print {}", threads.program.show(printed, Width::W64.signed())));
            }
        };
        Event::access(Some(thread), &threads.memory, cell, read, written, mode).at(span)
    }

    /// `sources` has the write that each read sees, unless that is the initial one.
    pub fn describe(&self, threads: &Threads, sources: &[Option<usize>]) -> explanation::Execution {
        let mut described = explanation::Execution::initial(&threads.memory);
        let first = threads.memory.len();
        for (number, action) in self.actions.iter().enumerate() {
            described.events.push(self.event(number, threads));
            if action.seen.is_some() && action.kind != Kind::Lock {
                let source = sources[number].map_or(action.cell, |write| first + write);
                described.edges.push(Edge::new(source, first + number, "rf"));
            }
        }
        let synchronisation = self.sufficient_synchronisation();
        described.edges.extend(synchronisation.map(|(from, to)| Edge::new(first + from, first + to, "sw")));
        described
    }
}
