//! Models that are axioms: builds a program's candidate executions, and keeps those that a cat model passes.
//!
//! Each thread is run on symbolic values, which gives its *paths*: events, their dependencies, and the conditions
//! under which the thread goes that way. Loops are followed to a depth that doubles until no execution reaches it.
//! `search.rs` then completes each combination of paths. One execution for each outcome is enough, unless another
//! could raise a flag.

mod candidate;
mod coherent;
mod cycle;
mod enumerate;

mod explain;
mod goal;
mod hang;
mod held;
mod paths;
mod raised;
mod search;

pub use explain::{explain, refute};
pub use held::{allows, execution};

use std::ops::ControlFlow;

use rustc_hash::FxHashSet;

use super::cat::evaluate::Evaluator;
use super::cat::{Cat, Compiled, Vocabulary};
use super::memory::Memory;
use super::{Allowed, Cut, Limits};
use crate::base::diagnostic::Result;
use crate::program::{Program, Question, Value};
use candidate::Candidate;
use goal::{Goal, Halt};
use hang::Hangs;
use raised::Raised;

/// Bounds the memory that the outcomes take, at 16 bytes a value.
const MAX_VALUES: usize = 8 << 20;

/// The search for a conditional store to another location follows loops this far, on this many paths.
const PROBED_TURNS: u32 = 2;
const PROBED_PATHS: usize = 100_000;

/// `has_java_plain_mode` says that a loop need never see a write that races with its plain read.
pub fn allowed(
    program: &Program,
    model: &Compiled,
    has_java_plain_mode: bool,
    limits: Limits,
) -> Result<Allowed> {
    let question = &program.question;
    let room = limits.states.min(MAX_VALUES / question.observed.len().max(1));
    let mut goal = AllOutcomes { question, outcomes: FxHashSet::default(), raised: Raised::new(model), room };
    let mut hangs = Hangs::new(model, has_java_plain_mode && program.is_source());
    let cut = enumerate::executions(program, model, &model.axioms, &mut goal, Some(&mut hangs), limits)?;
    let mut allowed = Allowed {
        states: goal.outcomes.into_iter().filter_map(|values| question.state_of(values)).collect(),
        cut,
        thin_air: cut == Some(Cut::ThinAir),
        termination: hangs.termination,
        ..Allowed::default()
    };
    allowed.termination.note_cut(cut);
    if allowed.is_settled() && model.flags.iter().any(|flag| flag.is_race) {
        allowed.racy = Some(false);
    }
    for (index, flag) in model.flags.iter().enumerate() {
        if goal.raised.flags[index] || hangs.raised.flags[index] {
            allowed.raise(flag);
        }
    }
    allowed.race = goal.raised.race.or(hangs.raised.race);
    Ok(allowed)
}

/// Whether some path of a thread has a conditional store to another location than was reserved.
pub fn may_leave_reserved_location(program: &Program) -> bool {
    if !program.has_exclusives() {
        return false;
    }
    let Ok(model) = Cat::built_in("sc.cat").compiled(Vocabulary::of(program)) else { return false };
    let memory = Memory::new(program);
    (0..program.threads.len()).any(|number| {
        let thread = paths::Thread::new(program, number, &memory, model);
        thread.paths(PROBED_TURNS, PROBED_TURNS).take(PROBED_PATHS).any(|path| path.leaves_reserved_location)
    })
}

/// One execution for each outcome is enough, unless another could raise a flag.
struct AllOutcomes<'p> {
    question: &'p Question,
    outcomes: FxHashSet<Vec<Value>>,
    raised: Raised,
    room: usize,
}

impl AllOutcomes<'_> {
    /// The first flag not yet raised that this execution may raise.
    fn open_flag(&self, observed: &[Value], evaluator: &mut Evaluator) -> Option<usize> {
        let flags = &evaluator.model.flags;
        let open = (0..flags.len())
            .find(|&flag| !self.raised.flags[flag] && evaluator.may_pass(&flags[flag].check))?;
        self.question.state_of(observed.to_vec()).map(|_| open)
    }
}

impl Goal for AllOutcomes<'_> {
    fn wants(&mut self, observed: &[Value], evaluator: &mut Evaluator) -> bool {
        !self.outcomes.contains(observed) || self.open_flag(observed, evaluator).is_some()
    }

    fn accept(
        &mut self,
        observed: &[Value],
        candidate: &Candidate,
        evaluator: &mut Evaluator,
    ) -> ControlFlow<Halt> {
        if let Err(error) =
            candidate.check(&evaluator.events).and_then(|()| candidate.memory.check_observable(observed))
        {
            return ControlFlow::Break(Halt::Error(error));
        }
        if self.open_flag(observed, evaluator).is_some() {
            self.raised.add(candidate, evaluator);
        }
        self.outcomes.insert(observed.to_vec());
        if self.outcomes.len() > self.room {
            ControlFlow::Break(Halt::Cut(Cut::Memory))
        } else {
            ControlFlow::Continue(())
        }
    }

    fn gains(&self) -> usize {
        self.outcomes.len()
    }
}
