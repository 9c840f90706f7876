//! A machine's steps to a state, retold from the states on the way.

use std::collections::VecDeque;

use super::explore::{Build, explore, observed_values};
use super::threads::{Action, Id, Threads};
use crate::diagnostic::Result;
use crate::model::Limits;
use crate::model::explanation::{Edge, Event, Execution, Explanation, mode};
use crate::program::{Program, State, Value};

/// A witness, or that the search was cut short; nothing if no state is wanted.
pub fn find(
    program: &Program,
    build: Build,
    is_wanted: &dyn Fn(&State) -> bool,
    limits: Limits,
) -> Result<Option<Explanation>> {
    let mut threads = Threads::new(program, limits.unroll, true);
    let mut parents = vec![0];
    let note_parent = |from, to: u32| parents.extend((to as usize == parents.len()).then_some(from));
    let space = explore(&mut *build(&threads, limits), &mut threads, limits, note_parent)?;
    for &last in &space.finals {
        let ending = program.question.state_of(observed_values(space.state(last), &threads)?);
        let Some(state) = ending.filter(is_wanted) else { continue };
        let run: Vec<u32> =
            std::iter::successors(Some(last), |&number| (number != 0).then(|| parents[number as usize]))
                .collect();
        let mut story = Story::new(&mut threads);
        for pair in run.windows(2).rev() {
            story.tell(space.state(pair[1]), space.state(pair[0]))?;
        }
        return Ok(Some(Explanation::Allowed { state, execution: story.execution, steps: story.steps }));
    }
    Ok(space.cut.map(Explanation::Undecided))
}

/// A write: its event, its cell and its value.
type Write = (usize, usize, Value);

/// Follows which write is where. A machine's extra words, if it has any, are its threads' store buffers.
struct Story<'t, 'p> {
    threads: &'t mut Threads<'p>,
    execution: Execution,
    steps: Vec<String>,
    memory: Vec<Write>,
    buffers: Vec<VecDeque<Write>>,
}

impl<'t, 'p> Story<'t, 'p> {
    fn new(threads: &'t mut Threads<'p>) -> Self {
        let memory: Vec<Write> =
            (0..threads.memory.len()).map(|cell| (cell, cell, threads.memory.initial(cell))).collect();
        let events = memory
            .iter()
            .map(|&(_, cell, value)| Event::access(None, &threads.memory, cell, None, Some(value), ""))
            .collect();
        let buffers = vec![VecDeque::new(); threads.count()];
        Self {
            threads,
            execution: Execution { events, edges: Vec::new() },
            steps: Vec::new(),
            memory,
            buffers,
        }
    }

    fn tell(&mut self, before: &[Id], after: &[Id]) -> Result<()> {
        let (count, first_buffer) = (self.threads.count(), self.threads.count() + self.memory.len());
        let changed_buffer = (first_buffer..before.len())
            .find(|&word| before[word] != after[word])
            .map(|word| word - first_buffer);
        let Some(thread) = (0..count).find(|&thread| before[thread] != after[thread]) else {
            let (thread, write) = changed_buffer
                .and_then(|thread| Some((thread, self.buffers[thread].pop_front()?)))
                .expect("a step changes something");
            self.steps.push(format!("P{thread}'s buffer commits {} to memory", self.show(write)));
            self.commit(write);
            return Ok(());
        };
        let step = match self.threads.action(before[thread]) {
            Action::Read { cell, order } => self.read(thread, cell, mode(order)),
            Action::Wait { cell } => self.read(thread, cell, ""),
            Action::Write { cell, value, order } => {
                let write = self.access(thread, cell, None, self.threads.value(value), mode(order));
                if changed_buffer.is_some() {
                    self.buffers[thread].push_back(write);
                    format!("writes {} to its buffer", self.show(write))
                } else {
                    self.commit(write);
                    format!("writes {} to memory", self.show(write))
                }
            }
            Action::Update { cell, .. } | Action::Lock { cell } => {
                let success = self.threads.step(before[thread], before[count + cell], false)?;
                match success
                    .written
                    .filter(|&written| (success.next, written) == (after[thread], after[count + cell]))
                {
                    None => format!("{}, and its compare-exchange fails", self.read(thread, cell, "")),
                    Some(written) => {
                        let old = self.memory[cell];
                        let write = self.access(thread, cell, Some(old), self.threads.value(written), "");
                        self.commit(write);
                        format!("atomically reads {} and writes {}", self.show(old), self.show(write))
                    }
                }
            }
            Action::Fence(fence) => {
                self.execution.events.push(Event::fence(thread, fence));
                format!("passes {}", Event::fence(thread, fence).label)
            }
            Action::Tau | Action::Done | Action::Cut => "goes round its loop".into(),
        };
        self.steps.push(format!("P{thread} {step}"));
        Ok(())
    }

    fn read(&mut self, thread: usize, cell: usize, mode: &str) -> String {
        let buffered = self.buffers[thread].iter().rfind(|(_, pending, _)| *pending == cell).copied();
        let source @ (event, _, value) = buffered.unwrap_or(self.memory[cell]);
        self.execution.edges.push(Edge::new(event, self.execution.events.len(), "rf"));
        self.execution.events.push(Event::access(
            Some(thread),
            &self.threads.memory,
            cell,
            Some(value),
            None,
            mode,
        ));
        format!(
            "reads {} from {}",
            self.show(source),
            if buffered.is_some() { "its own buffer" } else { "memory" }
        )
    }

    /// Adds a write, or an update that reads from `source`.
    fn access(
        &mut self,
        thread: usize,
        cell: usize,
        source: Option<Write>,
        value: Value,
        mode: &str,
    ) -> Write {
        let event = self.execution.events.len();
        self.execution.edges.extend(source.map(|(source, ..)| Edge::new(source, event, "rf")));
        let old = source.map(|(.., old)| old);
        self.execution.events.push(Event::access(
            Some(thread),
            &self.threads.memory,
            cell,
            old,
            Some(value),
            mode,
        ));
        (event, cell, value)
    }

    fn commit(&mut self, write @ (event, cell, _): Write) {
        self.execution.edges.push(Edge::new(self.memory[cell].0, event, "co"));
        self.memory[cell] = write;
    }

    fn show(&self, (_, cell, value): Write) -> String {
        self.threads.memory.show(cell, value)
    }
}
