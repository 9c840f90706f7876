//! Do gcc, clang and rustc compile every atomic operation right?

mod sweep;

use std::sync::Arc;

use indexmap::IndexMap;
use itertools::Itertools;
use rayon::prelude::*;

use super::{Cell, Claim, Example, Scope, Standing, Study, StudyError, Table};
use crate::base::interrupt;
use crate::base::words::{counted, listed};
use crate::inquiry::chart::{Bar, Chart, Mark, Panel};
use crate::judge::compilation::{BATCH, Compilation};
use crate::judge::{Grade, Judge, Rejection, Test};
use crate::kernel::compiler::UsersCompiler;
use crate::model::explanation::Explanation;
use crate::program::Language;
use crate::program::mapping::Mapping;
use sweep::{Action, Step};

/// What one compiler has made of the sweep.
struct Trial {
    compiler: UsersCompiler,
    /// How many tests the sweep has. An interrupt leaves some without a result.
    tests: usize,
    right: usize,
    undecided: usize,
    unread: Vec<Rejection>,
    /// The miscompiled tests, by their cause, each with its operation.
    causes: IndexMap<String, Vec<(Step, Compilation)>>,
}

pub fn study(scope: &Scope, given: Vec<UsersCompiler>) -> Result<Study, StudyError> {
    let compilers = if given.is_empty() { UsersCompiler::on_path() } else { given };
    if compilers.is_empty() {
        return Err(StudyError::NoCompiler);
    }
    if let Some(model) = scope.reference.filter(|model| model.architecture().is_some()) {
        return Err(StudyError::NotOfSource(model.title.clone()));
    }
    let judge = Judge { named: Vec::from_iter(scope.reference), ..super::judge(Mapping::DEFAULT) };
    let mut trials = Vec::new();
    for (index, compiler) in compilers.iter().enumerate() {
        let progress = |share| (scope.progress)((index as f64 + share) / compilers.len() as f64);
        trials.push(Trial::of(compiler, &judge, &progress)?);
    }
    let causes =
        || trials.iter().flat_map(|trial| trial.causes.iter().map(move |(cause, all)| (trial, cause, all)));
    let faulty = trials.iter().filter(|trial| !trial.causes.is_empty()).count();
    let conclusion = match faulty {
        0 if trials.iter().all(|trial| trial.right == trial.tests) => "Every test was compiled right.".into(),
        0 => "No miscompilation was found, but some tests have no verdict.".into(),
        _ => format!(
            "Some test is miscompiled by {faulty} of {}. The causes are that {}.",
            counted(trials.len(), "compiler"),
            listed(causes().map(|(_, cause, _)| cause).unique())
        ),
    };
    let bar = |trial: &Trial| Bar::of_count(trial.compiler.command(), trial.miscompiled() as u64, Mark::Dark);
    let panel = Panel {
        title: String::new(),
        bars: trials.iter().map(bar).collect(),
        if_empty: "No miscompilation was found.",
    };
    let unread = trials.iter().filter_map(|trial| {
        let cause = &trial.unread.first()?.cause.message;
        Some(format!(
            "Of `{}`, {} could not be judged. The first error is: {cause}",
            trial.compiler.command(),
            counted(trial.unread.len(), "test")
        ))
    });
    let limits = [
        "Each test has one operation on 32 bits among a few neighbours. A fault that needs two operations, another width or a loop is not looked for",
        "The code is judged by its architecture's model, and is not run. A processor need not show what that allows",
    ];
    Ok(Study {
        name: "compilers".into(),
        question: "Do these compilers compile every atomic operation right?".into(),
        conclusion,
        claims: trials.iter().map(Trial::claim).collect(),
        tables: vec![
            Table::new(
                "The compilers",
                &["command", "version", "tests", "right", "miscompiled", "undecided", "not read"],
                trials.iter().map(Trial::row),
            ),
            Table::new(
                "What fails, by its cause",
                &["command", "cause", "result", "orderings", "tests"],
                causes().map(|(trial, cause, all)| row_of_cause(trial, cause, all)),
            ),
        ],
        examples: causes().map(|(trial, cause, all)| example(trial, cause, &all[0].1)).collect(),
        limits: unread.chain(limits.map(String::from)).collect(),
        chart: Chart {
            title: "Miscompiled tests".into(),
            axis: "tests",
            panels: vec![panel],
            ..Chart::default()
        },
        seed: scope.seed,
        ..Study::default()
    })
}

impl Trial {
    fn of(compiler: &UsersCompiler, judge: &Judge, progress: &dyn Fn(f64)) -> Result<Self, StudyError> {
        let (operations, texts): (Vec<Step>, Vec<String>) =
            sweep::tests(compiler.language()).into_iter().unzip();
        let parse = |text| Test::parse("a generated test", text).map_err(|rejection| rejection.locate());
        let tests: Vec<Arc<Test>> = texts.into_par_iter().map(parse).collect::<Result<_, _>>()?;
        let mut trial = Self {
            compiler: compiler.clone(),
            tests: tests.len(),
            right: 0,
            undecided: 0,
            unread: Vec::new(),
            causes: IndexMap::new(),
        };
        let mut operations = operations.into_iter();
        for round in tests.chunks(BATCH * rayon::current_num_threads()) {
            let results: Vec<_> = round
                .par_chunks(BATCH)
                .flat_map_iter(|batch| judge.judge_compiler(compiler, batch))
                .collect();
            // An interrupt may be what has cut these.
            if interrupt::is_requested() {
                break;
            }
            for (result, operation) in results.into_iter().zip(operations.by_ref()) {
                match result {
                    Err(rejection) => trial.unread.push(rejection),
                    Ok(found) if found.grade() == Grade::Fail => {
                        trial.causes.entry(cause(operation, &found)).or_default().push((operation, found))
                    }
                    Ok(found) if found.grade() == Grade::Pass => trial.right += 1,
                    Ok(_) => trial.undecided += 1,
                }
            }
            progress(1.0 - operations.len() as f64 / tests.len() as f64);
        }
        Ok(trial)
    }

    fn miscompiled(&self) -> usize {
        self.causes.values().map(Vec::len).sum()
    }

    fn claim(&self) -> Claim {
        let (tests, miscompiled) = (counted(self.tests, "test"), self.miscompiled());
        let mut evidence = match miscompiled {
            0 => format!("{} of {tests} are right", thousands::Separable::separate_with_commas(&self.right)),
            _ => format!("{miscompiled} of {tests} are miscompiled, as {}", listed(self.causes.keys())),
        };
        if self.right + miscompiled < self.tests {
            evidence += &format!(
                "; there is no verdict on {}",
                counted(self.tests - self.right - miscompiled, "test")
            );
        }
        let standing = Standing::of(miscompiled > 0, self.right == self.tests);
        Claim::new(
            standing,
            format!("the code of `{}` adds nothing to the source", self.compiler.command()),
            evidence,
        )
        .with("cc", self.compiler.command())
        .with("tests", self.tests)
        .with("right", self.right)
        .with("miscompiled", miscompiled)
        .with("undecided", self.undecided)
        .with("unread", self.unread.len())
        .with("causes", self.causes.keys().cloned().collect_vec())
    }

    fn row(&self) -> Vec<Cell> {
        let counts = [self.tests, self.right, self.miscompiled(), self.undecided, self.unread.len()];
        [self.compiler.command(), self.compiler.version.clone()]
            .map(Cell::from)
            .into_iter()
            .chain(counts.map(Cell::count))
            .collect()
    }
}

/// Says what has become of the operation, by what its thread does to `x` in the execution that the source forbids.
fn cause(operation: Step, found: &Compilation) -> String {
    let subject = match operation.action {
        Action::Load => "a load",
        Action::Store(_) => "a store",
        Action::Exchange(_) => "an exchange",
        Action::Update { changes_nothing: true, .. } => "an update that changes nothing",
        Action::Update { .. } => "an update",
        Action::CompareExchange { .. } => "a compare-exchange",
        Action::Fence => return "a fence orders too little".into(),
    };
    let Some(Explanation::Allowed { execution, .. }) = &found.comparison.witness else {
        return format!("{subject} adds a hang or a fault");
    };
    let does =
        |deed| execution.events.iter().any(|event| event.thread == Some(0) && event.label.contains(deed));
    let fate = match (operation.action, does("R x="), does("W x=")) {
        (_, false, false) => "is deleted",
        (Action::Exchange(_) | Action::Update { .. }, true, false) => "becomes a load",
        (Action::Exchange(_) | Action::Update { .. }, false, true) => "becomes a store",
        _ => "orders too little",
    };
    format!("{subject} {fate}")
}

fn row_of_cause(trial: &Trial, cause: &str, all: &[(Step, Compilation)]) -> Vec<Cell> {
    let operations = || all.iter().map(|(operation, _)| operation);
    let results = operations().map(|operation| match operation.action {
        Action::Store(_) | Action::Fence => "-",
        _ if operation.result.is_empty() => "unused",
        _ => "used",
    });
    let orders = operations().map(|operation| format!("{:?}", operation.order)).unique().join(", ");
    vec![
        trial.compiler.command().into(),
        cause.into(),
        listed(results.sorted().dedup()).into(),
        orders.into(),
        Cell::count(all.len()),
    ]
}

/// Gives the test, with the added state as its target, and the instructions in a comment.
fn example(trial: &Trial, cause: &str, found: &Compilation) -> Example {
    let compiled = &found.variant().test;
    let target =
        found.comparison.added.first().map(|state| {
            format!("exists ({})\n", compiled.program.state_text(state).split(' ').join(" /\\ "))
        });
    let code = found.variant().instructions[0].join("\n   ");
    let language = if trial.compiler.language() == Language::Rust { "Rust" } else { "C" };
    Example {
        title: format!("In {language} under `{}`, {cause}", trial.compiler.command()),
        text: format!("{}{}(* P0 becomes:\n   {code} *)\n", found.source.text, target.unwrap_or_default()),
    }
}
