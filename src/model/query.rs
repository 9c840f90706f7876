//! Asks a model about a test.
//!
//! A search takes one program, but a test can stand for several: C leaves the order of operands open. Each is also
//! rewritten for the model first. Hardware models get the mapped program, and Java's get `long` variables in halves.

use std::borrow::Cow;
use std::time::Instant;

use super::cat::{Cat, Compiled, Vocabulary};
use super::engines::Axiomatic;
use super::explanation::Explanation;
use super::limits::Deadline;
use super::linux::{self, Macros};
use super::operational::explore::{self, Build};
use super::operational::{race, sc, witness};
use super::search::{self, IsWanted, Search};
use super::{Allowed, Cut, Definition, Limits, Model, Termination, axiomatic, counted, happens_before};
use crate::base::diagnostic::Result;
use crate::program::mapping::Mapping;
use crate::program::tearing::Tearing;
use crate::program::{Program, State};

/// The search for a hang among the interleavings gets the model's time divided by this.
const INTERLEAVING_DIVISOR: u32 = 10;

const FROZEN: &str = "Well-formed executions end so, such as this one, but only if no field is final. \
                      A final field shows a reader what was written before its constructor ended (JLS 17.5).";

/// A model, and a program that it has a meaning for.
pub struct Query<'a> {
    pub(super) model: &'a Model,
    pub(super) program: &'a Program,
    pub(super) mapping: &'a Mapping,
    pub(super) method: Method<'a>,
}

pub(super) enum Method<'a> {
    Machine { build: Build, equivalent: &'static str },
    Axioms(Axiomatic<'a>),
    Linux { macros: &'a Macros, model: &'a Compiled },
    Guessing { search: Search, refutation: Refutation, waiting: Waiting },
}

/// How to explain that a search finds no such state.
#[derive(Clone, Copy)]
pub(super) enum Refutation {
    /// By a cycle under a cat file that allows the same states.
    Equivalent(&'static str),
    Sentence(&'static str),
    /// By a well-formed execution that ends so, if there is one, and this reason why none will do.
    BeyondHmm(&'static str),
}

/// How a model with a search of its own finds hangs.
#[derive(Clone, Copy)]
pub(super) enum Waiting {
    /// The search itself finds them.
    Searched,
    /// The hangs are those of a cat file that allows the same executions.
    AsIn(&'static str),
    /// The hangs are those of a machine that allows the same executions.
    AsOn(Build),
    Unmodelled,
}

impl Query<'_> {
    /// Fails if some execution does what no model gives a meaning to, such as a stray access.
    pub fn allowed(&self, limits: Limits) -> Result<Allowed> {
        let _span = self.span().entered();
        let start = Instant::now();
        let deadline = Deadline::of(limits);
        let mut allowed = self.allowed_in_order(self.program, limits)?;
        for program in self.program.in_each_order().skip(1) {
            if deadline.remaining().is_zero() {
                allowed.note_cut(Cut::Time);
                break;
            }
            allowed.absorb(self.allowed_in_order(&program, Limits { time: deadline.remaining(), ..limits })?);
        }
        if self.lacks_orders() {
            allowed.note_cut(Cut::Orders);
        }
        if allowed.termination.may_hang().is_none()
            && let Some(termination) = self.termination_without_search(&allowed, limits)
        {
            let cut = allowed.termination.cut().filter(|_| termination.hang().is_some());
            allowed.termination = termination;
            allowed.termination.note_cut(cut);
        }
        if self.program.is_linux() && !self.model.is_of_linux() {
            // Only the kernel's own model says what a race is in its code.
            (allowed.racy, allowed.race) = (None, None);
        }
        if self.model.has_java_plain_mode {
            // A Java program with a race keeps its meaning, so the race is a fact and no flag.
            allowed.flags.clear();
        }
        allowed.blame_interrupt(limits);
        let cut = allowed.cut.map(Cut::name);
        tracing::info!(states = allowed.states.len(), cut, took = ?start.elapsed(), "the search has ended");
        Ok(allowed)
    }

    /// Why some state for which `is_wanted` holds is allowed, or why none is.
    pub fn explain(&self, is_wanted: IsWanted, limits: Limits) -> Result<Explanation> {
        let _span = self.span().entered();
        let deadline = Deadline::of(limits);
        let mut explanation = self.explain_in_order(self.program, is_wanted, limits)?;
        for program in self.program.in_each_order().skip(1) {
            if matches!(explanation, Explanation::Allowed { .. }) {
                break;
            }
            if deadline.remaining().is_zero() {
                return Ok(Explanation::Undecided(Cut::Time));
            }
            let limits = Limits { time: deadline.remaining(), ..limits };
            let other = self.explain_in_order(&program, is_wanted, limits)?;
            if matches!(other, Explanation::Allowed { .. } | Explanation::Undecided(_)) {
                explanation = other;
            }
        }
        Ok(if self.lacks_orders() { unless_allowed(explanation, Cut::Orders) } else { explanation })
    }

    fn span(&self) -> tracing::Span {
        tracing::info_span!("search", test = self.program.name, model = self.model.name)
    }

    pub(super) fn lacks_orders(&self) -> bool {
        self.program.threads.iter().any(|thread| thread.other_orders.is_partial)
    }

    /// Whether the test ends, if that can be told although the model's own search has left it open.
    fn termination_without_search(&self, allowed: &Allowed, limits: Limits) -> Option<Termination> {
        if counted::always_ends(self.program) {
            return Some(Termination::Ends);
        }
        let has_machine = !self.program.has_exclusives() && !self.program.has_mixed_sizes();
        if matches!(self.model.definition, Definition::UsersCat(_)) || !has_machine {
            return None;
        }
        // Every built-in model allows every interleaving. OHMM allows no more to a test without a race.
        let limits = Limits { time: limits.time / INTERLEAVING_DIVISOR, ..limits };
        let interleaved = explore::allowed(self.program, limits, sc::BUILD).ok()?.termination;
        let is_all = matches!(allowed.termination, Termination::Unmodelled) && allowed.racy == Some(false);
        (is_all || interleaved.hang().is_some()).then_some(interleaved)
    }

    pub(super) fn mapped<'p>(&self, program: &'p Program) -> Cow<'p, Program> {
        match self.model.architecture() {
            Some(hardware) if program.is_source() => Cow::Owned(self.mapping.apply(program, hardware)),
            _ => Cow::Borrowed(program),
        }
    }

    pub(super) fn tearing(&self, program: &Program) -> Tearing {
        if self.model.has_java_plain_mode {
            Tearing::of(program)
        } else {
            Tearing { halved: None, is_partial: false }
        }
    }

    fn allowed_in_order(&self, program: &Program, limits: Limits) -> Result<Allowed> {
        let tearing = self.tearing(program);
        let mut allowed = match &tearing.halved {
            None => self.search(&self.mapped(program), limits)?,
            Some(halved) => {
                let mut allowed = self.search(&halved.program, limits)?;
                allowed.states =
                    allowed.states.iter().filter_map(|halves| halved.joined(halves, program)).collect();
                allowed
            }
        };
        // Only a read that races can see half of a write.
        if tearing.is_partial && allowed.racy != Some(false) {
            allowed.note_cut(Cut::Tearing);
        }
        // A search that has used up its budget is not followed by another.
        if matches!(self.method, Method::Guessing { .. }) && !allowed.cut.is_some_and(Cut::is_fatal) {
            tracing::debug!("looking for a data race");
            race::check(program, limits, &mut allowed);
        }
        Ok(allowed)
    }

    fn search(&self, program: &Program, limits: Limits) -> Result<Allowed> {
        match self.method {
            Method::Machine { build, .. } => explore::allowed(program, limits, build),
            Method::Linux { macros, model } => {
                let deadline = Deadline::of(limits);
                let mut allowed = axiomatic::allowed(&expanded(program, macros), model, false, limits)?;
                allowed
                    .termination
                    .absorb(linux::deadlocks(program, Limits { time: deadline.remaining(), ..limits }));
                Ok(allowed)
            }
            Method::Axioms(model) => model.allowed(program, self.model.has_java_plain_mode, limits),
            Method::Guessing { search, waiting, .. } => {
                let deadline = Deadline::of(limits);
                let mut allowed = search::allowed(program, search, limits)?;
                let limits = Limits { time: deadline.remaining(), ..limits };
                let equivalent = match waiting {
                    Waiting::Searched => return Ok(allowed),
                    _ if !program.may_wait() => Ok(Allowed::default()),
                    Waiting::AsIn(file) => {
                        axiomatic::allowed(program, compiled_equivalent(file, program), false, limits)
                    }
                    Waiting::AsOn(build) => explore::allowed(program, limits, build),
                    Waiting::Unmodelled => {
                        Ok(Allowed { termination: Termination::Unmodelled, ..Allowed::default() })
                    }
                };
                allowed.termination =
                    equivalent.map_or(Termination::Undecided(Cut::Stray), |other| other.termination);
                Ok(allowed)
            }
        }
    }

    pub(super) fn explain_in_order(
        &self,
        program: &Program,
        is_wanted: IsWanted,
        limits: Limits,
    ) -> Result<Explanation> {
        let tearing = self.tearing(program);
        let explanation = match &tearing.halved {
            None => self.search_for(&self.mapped(program), is_wanted, limits)?,
            Some(halved) => {
                let is_wanted =
                    |halves: &State| halved.joined(halves, program).is_some_and(|state| is_wanted(&state));
                let mut explanation = self.search_for(&halved.program, &is_wanted, limits)?;
                if let Explanation::Allowed { state, .. } | Explanation::Forbidden { state, .. } =
                    &mut explanation
                {
                    *state = halved.joined(state, program).expect("a wanted state passes the filter");
                }
                explanation
            }
        };
        Ok(if tearing.is_partial { unless_allowed(explanation, Cut::Tearing) } else { explanation })
    }

    fn search_for(&self, program: &Program, is_wanted: IsWanted, limits: Limits) -> Result<Explanation> {
        let (witness, refutation) = match self.method {
            Method::Linux { macros, model } => {
                return axiomatic::explain(&expanded(program, macros), model, is_wanted, limits);
            }
            Method::Axioms(model) => return model.explain(program, is_wanted, limits),
            Method::Machine { build, equivalent } => {
                (witness::find(program, build, is_wanted, limits)?, Refutation::Equivalent(equivalent))
            }
            Method::Guessing { search, refutation, .. } => {
                (search::witness(program, search, is_wanted, limits)?, refutation)
            }
        };
        witness.map_or_else(|| refutation.explain(program, is_wanted, limits), Ok)
    }
}

/// Looks for a data race among the interleavings, in every order of evaluation. Gives what cut the search short.
pub fn find_interleaved_race(program: &Program, limits: Limits, allowed: &mut Allowed) -> Option<Cut> {
    let deadline = Deadline::of(limits);
    let mut cut = None;
    for program in program.in_each_order() {
        if deadline.remaining().is_zero() {
            cut = Some(Cut::Time);
            break;
        }
        cut = cut.max(race::check(&program, Limits { time: deadline.remaining(), ..limits }, allowed));
        if allowed.racy == Some(true) {
            return None;
        }
    }
    if cut.is_some() {
        allowed.racy = None;
    }
    cut
}

pub(super) fn expanded(program: &Program, macros: &Macros) -> Program {
    macros.expand(program).expect("a model applies only if its macros cover the test")
}

/// Only a witness stands if some executions were left out.
fn unless_allowed(explanation: Explanation, cut: Cut) -> Explanation {
    if matches!(explanation, Explanation::Allowed { .. }) { explanation } else { Explanation::Undecided(cut) }
}

pub(super) fn compiled_equivalent(file: &'static str, program: &Program) -> &'static Compiled {
    Cat::built_in(file)
        .compiled(Vocabulary::of(program))
        .expect("an equivalent file applies wherever its model does")
}

impl Refutation {
    fn explain(self, program: &Program, is_wanted: IsWanted, limits: Limits) -> Result<Explanation> {
        if program.has_freezes()
            && !matches!(self, Refutation::Equivalent(_))
            && search::witness(program, happens_before::hmm::SEARCH, is_wanted, limits)?.is_none()
            && let Some(Explanation::Allowed { execution, .. }) =
                search::witness(&program.without_freezes(), happens_before::hmm::SEARCH, is_wanted, limits)?
        {
            return Ok(Explanation::Excluded { reason: FROZEN.into(), example: Some(execution) });
        }
        Ok(match self {
            Refutation::Equivalent(file) => {
                axiomatic::refute(program, compiled_equivalent(file, program), is_wanted, limits)?
            }
            Refutation::Sentence(reason) => Explanation::Excluded { reason: reason.into(), example: None },
            Refutation::BeyondHmm(reason) => {
                match search::witness(program, happens_before::hmm::SEARCH, is_wanted, limits)? {
                    Some(Explanation::Allowed { execution, .. }) => Explanation::Excluded {
                        reason: format!("Well-formed executions end so, such as this one, but {reason}."),
                        example: Some(execution),
                    },
                    _ => Explanation::Excluded {
                        reason: format!("Whatever executions end so, {reason}."),
                        example: None,
                    },
                }
            }
        })
    }
}
