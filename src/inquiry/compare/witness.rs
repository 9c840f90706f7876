//! A test on which one model allows what another does not, with the reasons of both.

use std::sync::Arc;

use itertools::Itertools;

use super::{answers, parse};
use crate::base::diagnostic::Diagnostic;
use crate::judge::difference::Difference;
use crate::judge::verdict::Answer;
use crate::judge::{Judge, Member, Test};
use crate::model::explanation::Explanation;
use crate::program::State;
use crate::run::{Backend, Options};
use crate::suite::generate::space::Draft;

pub struct Witness {
    /// If the difference is a state, that is the test's target.
    pub test: Arc<Test>,
    pub accesses: usize,
    pub difference: Difference,
    /// Those of the model that allows it, and of the other.
    pub answers: [Answer; 2],
    pub explanations: Vec<Explanation>,
    /// What a run has shown, or why there was none although one was wanted.
    pub run: Option<Result<Sighting, String>>,
}

pub struct Sighting {
    pub seen: u64,
    pub iterations: u64,
    /// Why the run could not have shown the state, if that is known.
    pub limit: Option<String>,
}

impl Witness {
    /// The first of the members is the one that allows it. `side` is its place on the command line.
    pub(super) fn of(draft: &Draft, members: [Member; 2], side: usize) -> Option<Self> {
        // An interrupt must not take away what was found.
        let members = members.map(|member| Member {
            limits: crate::model::Limits { is_cancelled: || false, ..member.limits },
            ..member
        });
        let whole = parse(draft);
        let [allowing, other] = answers(&members, &whole).ok()?;
        let [own, theirs] = members.map(|member| member.model.title.replace(['"', '\n'], "'"));
        let name = ["only-first", "only-second"][side];
        let text = match allowing.beyond(&other)? {
            Difference::State(state) => {
                let text = draft.test(name, &format!("{own} allows this, and {theirs} does not")).text();
                format!("{}exists ({})\n", &text[..text.rfind("exists")?], condition(&whole, &state, &other))
            }
            difference => {
                let fault = if difference == Difference::Race { "race" } else { "hang" };
                let text =
                    draft.test(name, &format!("This can {fault} under {own}, and not under {theirs}")).text();
                let keys = whole.program.question.keys().iter().map(|key| &key.name).join("; ");
                format!("{}locations [{keys}]\n", &text[..text.rfind("exists")?])
            }
        };
        let test = Test::parse(&format!("{name}.litmus"), text).ok()?;
        let answers = answers(&members, &test).ok()?;
        let is_target = |state: &&State| test.program.question.condition.is_target(state);
        let difference = match answers[0].beyond(&answers[1])? {
            Difference::State(_) => {
                Difference::State(answers[0].allowed.states.iter().find(is_target)?.clone())
            }
            other => other,
        };
        let explanations = match &difference {
            Difference::State(state) => members
                .iter()
                .map_while(|member| member.explain(&test.program, &|own| own == state).ok())
                .collect(),
            Difference::Hang => answers
                .iter()
                .map(|answer| Explanation::Termination(answer.allowed.termination.clone()))
                .collect(),
            Difference::Race => Vec::new(),
        };
        Some(Self { test, accesses: draft.accesses(), difference, answers, explanations, run: None })
    }

    /// Runs the test, steered towards the state.
    pub fn run_on(&mut self, backend: &mut dyn Backend, judge: &Judge, options: Options) {
        let mut run = || {
            let Difference::State(state) = &self.difference else {
                return Err("only a state can be looked for".into());
            };
            let platform = backend.setup().platform();
            let judge = Judge { expected: Some(self.answers[1].model), ..judge.clone() };
            let plan =
                judge.plan_to_steer(&self.test, platform).map_err(|error| Diagnostic::from(error).message)?;
            let allows = self.answers[0].model;
            if allows.architecture().is_some_and(|own| Some(own) != platform.architecture()) {
                return Err(format!("{} judges other code than what would run", allows.title));
            }
            let hardware = plan.run(backend, options, &|_| {}).map_err(|error| error.to_string())?;
            let limit = hardware.cpus_needed(state).map(|cpus| format!("it needs {cpus} CPUs"));
            let limit = limit.or(hardware.concurrency().limit().map(|word| format!("the run was {word}")));
            Ok(Sighting {
                seen: hardware.count_where(|own| own == state),
                iterations: hardware.iterations(),
                limit,
            })
        };
        self.run = Some(run());
    }
}

/// Gives as few of the state's values as still leave it forbidden.
fn condition(test: &Test, state: &State, other: &Answer) -> String {
    let mut kept = (0..state.len()).collect_vec();
    for key in (0..state.len()).rev() {
        let fewer = kept.iter().copied().filter(|&own| own != key).collect_vec();
        if !fewer.is_empty()
            && !other.allowed.states.iter().any(|allowed| fewer.iter().all(|&own| allowed[own] == state[own]))
        {
            kept = fewer;
        }
    }
    let terms =
        test.program.show_state(state).map(|(key, value)| format!("{}={value}", key.name)).collect_vec();
    kept.into_iter().map(|key| &terms[key]).join(" /\\ ")
}
