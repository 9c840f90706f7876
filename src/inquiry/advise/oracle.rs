//! Says whether a choice passes, and remembers every answer.

use std::collections::{BTreeSet, HashMap};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::Request;
use super::editing::{self, Edited};
use super::knob::{self, Choice, Knob};
use crate::base::diagnostic::{Diagnostic, Result, Span};
use crate::judge::check::{Checked, Depth};
use crate::judge::gap::{BlindSpot, Gap};
use crate::judge::problem::Problem;
use crate::judge::{Grade, Member, NoAnswer, Purpose, Rejection, Test};
use crate::model::{Limits, Model};
use crate::program::Program;

/// Most problems show at once, while a search goes on to list every state. So it first gets only this long.
const GLANCE: Duration = Duration::from_millis(25);
/// A choice that only sharpens what the search knows gets this long, at most.
const LOOK: Duration = Duration::from_millis(400);

const STRAY: &str = "stray";

#[derive(Clone)]
pub enum Decision {
    Passes,
    Fails(Fault),
    /// The search left a gap, for this reason.
    Undecided(String),
}

/// What goes wrong. Its lines are those of the user's text.
#[derive(Clone)]
pub struct Fault {
    /// The kind of problem as `check` names it, or `stray` for an execution that does something meaningless.
    pub kind: &'static str,
    pub description: String,
    pub lines: Vec<usize>,
}

pub struct Oracle<'a> {
    pub request: &'a Request<'a>,
    pub knobs: &'a [Knob],
    decisions: Mutex<HashMap<Choice, Decision>>,
    checks: AtomicUsize,
}

impl<'a> Oracle<'a> {
    pub fn new(request: &'a Request, knobs: &'a [Knob]) -> Self {
        Self { request, knobs, decisions: Mutex::default(), checks: AtomicUsize::new(0) }
    }

    pub fn checks(&self) -> usize {
        self.checks.load(Relaxed)
    }

    pub fn is_cancelled(&self) -> bool {
        (self.request.judge.limits.is_cancelled)()
    }

    pub fn edited(&self, choice: &Choice) -> Edited {
        editing::apply(
            &self.request.test.text,
            &self.request.test.anchors.rows,
            knob::edits(self.knobs, choice),
        )
    }

    pub fn test_of(&self, edited: &Edited) -> std::result::Result<Arc<Test>, Rejection> {
        Test::parse(&self.request.test.file, edited.text.clone())
    }

    /// Gives the model that `check` takes for this test. An edit can change which that is.
    pub fn member(&self, test: &Test) -> Member {
        self.request
            .judge
            .panel(test, Purpose::Check)
            .expect("only a test of the Linux kernel can lack a model")[0]
    }

    /// Says whether the test passes as it stands. It is an error if the model has no meaning for it.
    pub fn original(&self) -> Result<Option<bool>> {
        let test = self.request.test;
        self.member(test).admit(&test.program)?;
        let time = self.request.judge.limits.time;
        Ok(match self.decision_on(&editing::apply(&self.request.test.text, &[], Vec::new()), time) {
            Decision::Passes => Some(true),
            Decision::Undecided(_) => None,
            // What goes astray even under SC is an error in the test, and not for want of a fence.
            Decision::Fails(Fault { kind: STRAY, .. }) => match self.check_under_sc()?.problems.first() {
                Some(Problem::Fault(cause)) => return Err(cause.clone()),
                _ => Some(false),
            },
            Decision::Fails(_) => Some(false),
        })
    }

    pub fn fails_under_sc(&self) -> bool {
        self.check_under_sc().is_ok_and(|checked| checked.result() == Grade::Fail)
    }

    fn check_under_sc(&self) -> std::result::Result<Checked, NoAnswer> {
        let sc = self.request.judge.member(Model::built_in("sc"));
        self.check(&self.request.test.program, sc, sc.limits.time)
    }

    /// Checks this very choice, with all the time that a search may have.
    pub fn decide(&self, choice: &Choice) -> Decision {
        let known = self.decisions().get(choice).cloned();
        known.unwrap_or_else(|| {
            let decision = self.decision_on(&self.edited(choice), self.request.judge.limits.time);
            self.decisions().insert(choice.clone(), decision.clone());
            decision
        })
    }

    /// Whether the choice is soon shown to fail. What is weaker than a failure fails too, and the reverse for a pass.
    pub fn surely_fails(&self, choice: &Choice) -> bool {
        let known = self.decisions().iter().find_map(|(other, decision)| match decision {
            Decision::Fails(_) if knob::is_within(self.knobs, choice, other) => Some(true),
            Decision::Passes if knob::is_within(self.knobs, other, choice) => Some(false),
            _ => None,
        });
        known.unwrap_or_else(|| match self.decision_on(&self.edited(choice), LOOK) {
            Decision::Undecided(_) => false,
            decided => {
                let fails = matches!(decided, Decision::Fails(_));
                self.decisions().insert(choice.clone(), decided);
                fails
            }
        })
    }

    /// Gives the lines that one counterexample to a failing choice runs through, if it has an execution to show.
    pub fn lines_of_counterexample(&self, choice: &Choice) -> Option<BTreeSet<usize>> {
        let edited = self.edited(choice);
        let test = self.test_of(&edited).ok()?;
        let member = self.member(&test);
        let member = Member { limits: Limits { time: GLANCE, ..member.limits }, ..member };
        let checked = self.request.judge.check(&test.program, member, Depth::Witnesses).ok()?;
        let execution = checked.problems.iter().find_map(Problem::execution)?;
        Some(
            execution
                .events
                .iter()
                .filter_map(|event| event.span)
                .map(|span| self.line(&edited, span))
                .collect(),
        )
    }

    fn decisions(&self) -> std::sync::MutexGuard<'_, HashMap<Choice, Decision>> {
        self.decisions.lock().expect("no thread panics with the lock")
    }

    fn decision_on(&self, edited: &Edited, time: Duration) -> Decision {
        let test = match self.test_of(edited) {
            Ok(test) => test,
            Err(rejection) => {
                return Decision::Undecided(format!(
                    "the edited test could not be read: {}",
                    rejection.cause.message
                ));
            }
        };
        let checked = match self.check(&test.program, self.member(&test), time) {
            Ok(checked) => checked,
            Err(error) => return self.decision_on_error(error.into(), edited),
        };
        match (checked.problems.first(), checked.gap) {
            (Some(problem), _) => Decision::Fails(self.fault(problem, &test.program, edited)),
            // More ordering closes this gap, so the choice is simply too weak.
            (None, Some(gap @ Gap::BlindSpot(BlindSpot::CompilerOrder))) => {
                let description =
                    "a compiler may reorder relaxed accesses so that the test goes wrong".into();
                Decision::Fails(Fault { kind: gap.name(), description, lines: Vec::new() })
            }
            (None, Some(gap)) => Decision::Undecided(gap.to_string()),
            (None, None) => Decision::Passes,
        }
    }

    /// An error with a place is an execution that goes astray there, which a stronger choice may prevent.
    fn decision_on_error(&self, error: Diagnostic, edited: &Edited) -> Decision {
        let Some(span) = error.span else { return Decision::Undecided(error.message) };
        let line = self.line(edited, span);
        let description = format!("at line {line}, {}", error.message);
        Decision::Fails(Fault { kind: STRAY, description, lines: vec![line] })
    }

    fn check(
        &self,
        program: &Program,
        member: Member,
        time: Duration,
    ) -> std::result::Result<Checked, NoAnswer> {
        (self.request.progress)(self.checks.fetch_add(1, Relaxed) + 1);
        let within = |time: Duration| {
            let limits = Limits { time: time.min(member.limits.time), ..member.limits };
            self.request.judge.check(program, Member { limits, ..member }, Depth::Problems)
        };
        let glance = within(GLANCE)?;
        if glance.result() == Grade::Undecided { within(time) } else { Ok(glance) }
    }

    fn line(&self, edited: &Edited, span: Span) -> usize {
        let text = &self.request.test.text;
        editing::point(text.floor_char_boundary(edited.origin(span.start))).line(text)
    }

    fn fault(&self, problem: &Problem, program: &Program, edited: &Edited) -> Fault {
        let lines: BTreeSet<usize> =
            problem.spans(program).into_iter().map(|span| self.line(edited, span)).collect();
        let place = format!(
            "line{} {}",
            if lines.len() == 1 { "" } else { "s" },
            crate::base::words::listed(lines.iter().map(usize::to_string))
        );
        let description = match problem {
            Problem::Condition(state, _) if state.is_empty() => {
                "the test can end, which its condition forbids".into()
            }
            Problem::Condition(state, _) => format!("the test can end with {}", program.state_text(state)),
            Problem::Assertion(assertion, _) if assertion.is_exception => {
                format!("nothing catches the exception that can be thrown at {place}")
            }
            Problem::Assertion(..) => format!("the assertion at {place} can fail"),
            Problem::Fault(cause) => format!("at {place}, {}", cause.message),
            Problem::Race(Some(race)) => format!("there is a data race on `{}`, at {place}", race.location),
            Problem::Race(None) => "there is a data race".into(),
            Problem::Hang(_) => format!("a thread can wait for ever, at {place}"),
            Problem::Undefined(_) | Problem::Flag(_) | Problem::Comment(_) => {
                "the model leaves the test undefined".into()
            }
        };
        let kind = if let Problem::Fault(_) = problem { STRAY } else { problem.kind() };
        Fault { kind, description, lines: lines.into_iter().collect() }
    }
}

/// Drops the settings that the user's model has no meaning for, as the JMM has none for a fence.
pub fn drop_meaningless(request: &Request, knobs: &mut Vec<Knob>) {
    let Some(&model) = request.judge.named.first() else { return };
    let member = request.judge.member(model);
    for knob in knobs.iter_mut() {
        knob.settings.retain(|setting| {
            let edited = editing::apply(
                &request.test.text,
                &request.test.anchors.rows,
                setting.edits.iter().collect(),
            );
            setting.edits.is_empty()
                || Test::parse(&request.test.file, edited.text)
                    .is_ok_and(|test| member.applies_to(&test.program))
        });
    }
    knobs.retain(|knob| knob.settings.iter().any(|setting| !setting.edits.is_empty()));
}
