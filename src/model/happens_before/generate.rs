//! Generates the executions of definition 4.5, but for the check of the reads that race.
//!
//! The threads take turns at synchronisation actions, which fixes the synchronisation order, proper locking, and
//! what each volatile read sees. A plain read sees one of the latest writes that happen before it, or a value that
//! the client promises from a racing write. Orders that differ only in independent actions are generated once.

use super::execution::{Action, Actions, Execution, Kind, MAX_ACTIONS, Seen};
use crate::base::diagnostic::Result;
use crate::model::Cut;
use crate::model::operational::hang::loop_through;
use crate::model::search::Budget;
use crate::model::threads::{self, Id, Threads};
use crate::program::{Fence, Order, Value, Wait};

/// Bounds the depth of the recursion.
const MAX_STEPS: usize = 1024;

pub trait Client {
    /// What the thread's next read, of `cell`, may get from a racing write.
    fn promises(&self, execution: &Execution, thread: usize, cell: usize) -> &[Id];

    /// What a read of `cell` may get from a write that a final field promises, if `promises` leaves that out.
    fn frozen(&self, _cell: usize) -> &[Id] {
        &[]
    }

    /// Whether a plain read that races can matter even in a turn of a loop that changes nothing.
    fn needs_idle_reads(&self) -> bool {
        false
    }

    /// Whether to go on, now that `thread` will do no more.
    fn admits(&self, _execution: &Execution, _thread: usize) -> bool {
        true
    }

    /// Gets each execution in which no thread can go on. Says whether it wants more.
    fn visit(&mut self, execution: &Execution, ending: Ending, threads: &mut Threads) -> bool;
}

/// From the best to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ending {
    Finished,
    /// A thread is blocked, or went round a loop to no effect.
    Stuck,
    /// A thread reached the bound on its loops.
    Bounded,
    /// A thread is about to do something meaningless.
    Stray,
}

impl Ending {
    /// Notes what is lost, if the model allows an execution that ends so. Says whether it has a final state.
    pub fn is_final(self, budget: &Budget) -> bool {
        match self {
            Ending::Bounded => budget.note_turns_spent(),
            Ending::Stray => budget.note(Cut::Stray),
            Ending::Finished | Ending::Stuck => {}
        }
        self == Ending::Finished
    }
}

#[derive(Clone, Default)]
struct Progress {
    ending: Option<Ending>,
    turns: u32,
    /// Where the states that it has been in since it last wrote begin, in its path.
    quiet_from: usize,
}

/// A step that a thread has taken.
#[derive(Clone, Copy)]
struct Step {
    /// The state that the thread left.
    from: Id,
    /// How many actions the execution had before it.
    actions: usize,
    /// For a plain read that the client needs, its value and whether it sees a racing write.
    read: Option<(Id, bool)>,
    /// Whether it is such a read, and the first like it since the thread last wrote.
    is_new: bool,
}

struct Generator<'a, 'p> {
    threads: &'a mut Threads<'p>,
    budget: &'a Budget,
    client: &'a mut dyn Client,
    execution: Execution,
    progress: Vec<Progress>,
    /// The steps that each thread has taken.
    paths: Vec<Vec<Step>>,
    is_over: bool,
}

pub fn generate(threads: &mut Threads, budget: &Budget, client: &mut dyn Client) -> Result<()> {
    let count = threads.count();
    let locals = (0..count).map(|thread| threads.start(thread)).collect::<Result<_>>()?;
    let execution = Execution { locals, ..Execution::default() };
    let progress = vec![Progress::default(); count];
    Generator {
        threads,
        budget,
        client,
        execution,
        progress,
        paths: vec![Vec::new(); count],
        is_over: false,
    }
    .extend(&[]);
    Ok(())
}

impl Generator<'_, '_> {
    /// The next actions of the threads in `asleep` have been tried first, and nothing since has affected them.
    fn extend(&mut self, asleep: &[usize]) {
        if self.execution.actions.len() == MAX_ACTIONS {
            self.budget.note(Cut::Events(MAX_ACTIONS));
        }
        if self.paths.iter().map(Vec::len).sum::<usize>() > MAX_STEPS {
            self.budget.note(Cut::Steps(MAX_STEPS));
        }
        self.is_over |= self.budget.is_spent(0);
        if self.is_over {
            return;
        }
        let running = || (0..self.progress.len()).filter(|&thread| self.progress[thread].ending.is_none());
        if let Some(thread) = running().find(|&thread| self.synchronisation(thread).is_none()) {
            return self.local_step(thread, asleep);
        }
        let enabled: Vec<usize> = running().filter(|&thread| self.is_enabled(thread)).collect();
        if enabled.is_empty() {
            let ending = self.progress.iter().map(|progress| progress.ending.unwrap_or(Ending::Stuck)).max();
            if running().all(|thread| self.client.admits(&self.execution, thread)) {
                self.execution.waits =
                    if ending == Some(Ending::Stuck) { self.endless_waits() } else { Vec::new() };
                self.is_over =
                    !self.client.visit(&self.execution, ending.unwrap_or(Ending::Finished), self.threads);
            }
            return;
        }
        let mut tried = asleep.to_vec();
        for thread in enabled.into_iter().filter(|thread| !asleep.contains(thread)) {
            let (kind, cell) = self.synchronisation(thread).expect("only synchronisation actions are left");
            let is_independent = |&other: &usize| {
                self.synchronisation(other)
                    .is_some_and(|next| next.1 != cell || [kind, next.0] == [Kind::Acquire; 2])
            };
            let asleep: Vec<usize> = tried.iter().copied().filter(is_independent).collect();
            let seen = self.execution.last_synchronised_write(cell).map_or(Seen::Initial, Seen::Write);
            match self.next_action(thread) {
                threads::Action::Write { value, .. } => self.act(thread, kind, cell, value, None, &asleep),
                threads::Action::Update { .. } => self.print(thread, cell, &asleep),
                _ => {
                    let value = self.execution.value_of(seen, cell, self.threads);
                    self.act(thread, kind, cell, value, Some(seen), &asleep);
                }
            }
            tried.push(thread);
        }
    }

    /// Takes the two accesses of a print as one action. Prints take turns as synchronisation actions do, but order nothing.
    fn print(&mut self, thread: usize, counter: usize, asleep: &[usize]) {
        let local = self.execution.locals[thread];
        let count = self.threads.value_id(Value::Int(self.execution.prints().count() as i64));
        let store = self.threads.step(local, count, false).map(|step| step.next);
        match store.map(|store| (store, self.threads.action(store))) {
            Ok((store, threads::Action::Write { value, .. })) => {
                self.execution.locals[thread] = store;
                self.act(thread, Kind::Print, counter, value, None, asleep);
                self.execution.locals[thread] = local;
            }
            _ => self.end(thread, Ending::Stray, asleep),
        }
    }

    fn next_action(&self, thread: usize) -> threads::Action {
        self.threads.action(self.execution.locals[thread])
    }

    /// The thread's next action, if it is a synchronisation action and no idle turn has led there.
    fn synchronisation(&self, thread: usize) -> Option<(Kind, usize)> {
        let next = match self.next_action(thread) {
            threads::Action::Read { cell, order: Order::SeqCst } | threads::Action::Wait { cell } => {
                (Kind::Acquire, cell)
            }
            threads::Action::Write { cell, order: Order::SeqCst, .. } => (Kind::Release, cell),
            threads::Action::Lock { cell } => (Kind::Lock, cell),
            // The only update that these models take is the start of a print.
            threads::Action::Update { cell, .. } => (Kind::Print, cell),
            _ => return None,
        };
        (!self.is_idling(thread)).then_some(next)
    }

    fn is_idling(&self, thread: usize) -> bool {
        self.idle_turn(thread).is_some()
    }

    /// The steps since the thread was last in this state, if they have changed nothing and offer the client nothing new.
    fn idle_turn(&self, thread: usize) -> Option<&[Step]> {
        let quiet = &self.paths[thread][self.progress[thread].quiet_from..];
        let turn = &quiet[quiet.iter().rposition(|step| step.from == self.execution.locals[thread])?..];
        turn.iter().all(|step| !step.is_new).then_some(turn)
    }

    /// Where the threads that have not ended wait, if all of them can do so for ever.
    fn endless_waits(&mut self) -> Vec<Wait> {
        let mut waits = Vec::new();
        for thread in 0..self.progress.len() {
            if let Some(turn) = self.idle_turn(thread) {
                let first = turn[0].actions;
                waits.extend(loop_through(thread, turn.iter().map(|step| step.from), self.threads));
                if !self.execution.can_repeat_turn(thread, first, self.threads) {
                    return Vec::new();
                }
            } else if let Some(span) = self.threads.span(self.execution.locals[thread]) {
                waits.push(Wait { thread, span, is_blocked: true });
            }
        }
        waits
    }

    fn is_enabled(&self, thread: usize) -> bool {
        let last =
            |cell| self.execution.last_synchronised_write(cell).map(|write| self.execution.actions[write]);
        match self.next_action(thread) {
            threads::Action::Lock { cell } => last(cell).is_none_or(|action| action.kind == Kind::Release),
            threads::Action::Wait { cell } => {
                last(cell).is_some_and(|action| self.threads.value(action.value) != Value::ZERO)
            }
            _ => true,
        }
    }

    fn local_step(&mut self, thread: usize, asleep: &[usize]) {
        if self.is_idling(thread) {
            return self.end(thread, Ending::Stuck, asleep);
        }
        if self.progress[thread].turns > self.budget.turns {
            return self.end(thread, Ending::Bounded, asleep);
        }
        match self.next_action(thread) {
            threads::Action::Done => self.end(thread, Ending::Finished, asleep),
            threads::Action::Cut => self.end(thread, Ending::Bounded, asleep),
            threads::Action::Write { cell, value, .. } => {
                self.act(thread, Kind::Write, cell, value, None, asleep)
            }
            threads::Action::Read { cell, .. } => {
                let ordered = self.execution.latest_writes(cell, self.past(thread)).into_iter();
                let mut choices: Vec<(Seen, Id)> = ordered
                    .map(|write| (write, self.execution.value_of(write, cell, self.threads)))
                    .collect();
                choices.extend(
                    self.client
                        .promises(&self.execution, thread, cell)
                        .iter()
                        .map(|&value| (Seen::Racing, value)),
                );
                // Only a race can leave a final field something to promise, and it precedes the read.
                if self.execution.numbers(|action| action.seen == Some(Seen::Racing)).next().is_some() {
                    choices.extend(self.client.frozen(cell).iter().map(|&value| (Seen::Frozen, value)));
                }
                for (seen, value) in choices {
                    self.act(thread, Kind::Read, cell, value, Some(seen), asleep);
                }
            }
            threads::Action::Fence(Fence::Freeze(_)) => self.act(thread, Kind::Freeze, 0, 0, None, asleep),
            _ => {
                self.progress[thread].turns += 1;
                self.advance(thread, None, asleep);
                self.progress[thread].turns -= 1;
            }
        }
    }

    /// What happens before the thread's next action, by program order.
    fn past(&self, thread: usize) -> Actions {
        let last = self.execution.numbers(|action| action.thread == thread).next_back();
        last.map_or(0, |last| self.execution.actions[last].past | 1 << last)
    }

    fn act(
        &mut self,
        thread: usize,
        kind: Kind,
        cell: usize,
        value: Id,
        seen: Option<Seen>,
        asleep: &[usize],
    ) {
        let number = self.execution.actions.len();
        let statement = self.threads.statement(self.execution.locals[thread]);
        self.execution.actions.push(Action {
            thread,
            kind,
            cell,
            value,
            seen,
            statement,
            past: self.past(thread),
        });
        for release in 0..number {
            if self.execution.synchronises_with(release, number) {
                self.execution.actions[number].past |= self.execution.actions[release].past | 1 << release;
            }
        }
        let quiet_from = self.progress[thread].quiet_from;
        // Taking and releasing a lock changes nothing, but it does order the threads.
        if matches!(kind, Kind::Write | Kind::Release | Kind::Print) {
            self.progress[thread].quiet_from = self.paths[thread].len() + 1;
        }
        self.advance(thread, Some(number), asleep);
        self.progress[thread].quiet_from = quiet_from;
        self.execution.actions.pop();
    }

    /// Moves the thread past the action with this number, or else past a silent step.
    fn advance(&mut self, thread: usize, number: Option<usize>, asleep: &[usize]) {
        let local = self.execution.locals[thread];
        let action = number.map(|number| self.execution.actions[number]);
        let Ok(step) = self.threads.step(local, action.map_or(0, |action| action.value), false) else {
            return self.end(thread, Ending::Stray, asleep);
        };
        let needed = action.filter(|action| action.kind == Kind::Read && self.client.needs_idle_reads());
        let read = needed.map(|action| (action.value, action.seen == Some(Seen::Racing)));
        let mut quiet = self.paths[thread].iter().skip(self.progress[thread].quiet_from);
        let is_new = read.is_some() && !quiet.any(|earlier| (earlier.from, earlier.read) == (local, read));
        let actions = number.unwrap_or(self.execution.actions.len());
        self.paths[thread].push(Step { from: local, actions, read, is_new });
        self.execution.locals[thread] = step.next;
        self.extend(asleep);
        self.execution.locals[thread] = local;
        self.paths[thread].pop();
    }

    fn end(&mut self, thread: usize, ending: Ending, asleep: &[usize]) {
        if self.client.admits(&self.execution, thread) {
            self.progress[thread].ending = Some(ending);
            self.extend(asleep);
            self.progress[thread].ending = None;
        }
    }
}
