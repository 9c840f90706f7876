//! Research questions, each answered with its evidence and its limits. docs/studies.md has the methods.

pub mod atomicity;
pub mod bmm;
mod case;
pub mod compilers;
pub mod cookbook;
mod finals;
pub mod iriw;
pub mod jam;
pub mod jvm;
mod table;
mod theorem;
pub mod transforms;
pub mod tso;

pub use table::Table;

use std::time::Duration;

use indexmap::IndexMap;
use litmuslab_harness::host::Host;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::chart::Chart;
use super::fence::survey::Survey;
use super::fence::{self, SurveyError};
use crate::base::diagnostic::Located;
use crate::base::interrupt;
use crate::base::provenance::Provenance;
use crate::base::words::{capitalised, counted};
use crate::judge::findings::Findings;
use crate::judge::{Grade, Judge};
use crate::model::{Limits, Model};
use crate::program::Architecture;
use crate::program::mapping::Mapping;
use crate::run::{Options, RunError, Setup, Timing};
use crate::suite::generate::GenerateError;
use table::Cell;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Name {
    /// Does this x86 match BMM_o, in both directions?
    Tso,
    /// Can two readers disagree on the order of two writes?
    Iriw,
    /// Which mappings keep all-volatile programs sequentially consistent?
    Cookbook,
    /// Which program transformations are valid under the Java papers' models?
    Transforms,
    /// Which models does this JVM stay within, and what does its compiler add?
    Jvm,
    /// Does JAM19 give the verdicts that its paper reports, and do its theorems hold?
    Jam,
    /// Do the BMM paper's theorems hold on generated programs, and is its biased lock right?
    Bmm,
    /// Which loads and stores of x86 are promised to be atomic, and which does this machine tear?
    Atomicity,
    /// Do gcc, clang and rustc compile every atomic operation right?
    Compilers,
}

/// Why a study could not be carried out.
#[derive(Debug, thiserror::Error)]
pub enum StudyError {
    #[error("this study is of x86 machines, not of {}", .0.title())]
    NotX86(Architecture),
    #[error("{0} is a model of hardware, and cannot judge a JVM")]
    NotOfJava(String),
    #[error("no mapping adds `{typed}`; choose from {}", known.join(", "))]
    UnknownFence { typed: String, known: Vec<&'static str> },
    #[error("{0} is a model of hardware, and cannot judge a compiler's source")]
    NotOfSource(String),
    #[error("no compiler was found; name one with --cc")]
    NoCompiler,
    #[error(transparent)]
    Generate(#[from] GenerateError),
    #[error(transparent)]
    Test(#[from] Located),
    #[error("{error}, in\n{text}")]
    Transformed { error: Box<Located>, text: String },
    #[error(transparent)]
    Run(#[from] RunError),
    #[error(transparent)]
    Survey(#[from] SurveyError),
}

/// How far a study is to go. Each has its own defaults.
pub struct Scope<'a> {
    pub time: Option<Duration>,
    pub size: Option<usize>,
    pub programs: Option<usize>,
    pub reference: Option<&'static Model>,
    pub seed: u64,
    /// Is told what share is done.
    pub progress: &'a dyn Fn(f64),
}

#[derive(Default, Serialize, Deserialize)]
pub struct Study {
    #[serde(rename = "study")]
    pub name: String,
    pub question: String,
    pub conclusion: String,
    pub claims: Vec<Claim>,
    pub tables: Vec<Table>,
    pub examples: Vec<Example>,
    pub limits: Vec<String>,
    /// Where it ran, if it runs anything.
    pub machine: Option<String>,
    /// On hardware.
    pub executions: u64,
    pub seed: u64,
    /// The first release stored none.
    #[serde(flatten)]
    pub provenance: Option<Provenance>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub interrupted: bool,
    /// Why each run that failed did so. The study rests on the others.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub failures: Vec<String>,
    #[serde(skip)]
    pub chart: Chart,
    #[serde(skip)]
    pub runs: Vec<StudyRun>,
}

/// One run of one test, with all that a store records of it.
pub struct StudyRun {
    pub findings: Findings,
    pub mapping: &'static Mapping,
    pub setup: Setup,
    pub options: Options,
}

#[derive(Serialize, Deserialize)]
pub struct Claim {
    pub standing: Standing,
    pub claim: String,
    pub evidence: String,
    /// The numbers of the evidence, by name.
    #[serde(default)]
    pub figures: IndexMap<String, Value>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Standing {
    Holds,
    Fails,
    /// Neither shown nor refuted.
    Untested,
}

#[derive(Serialize, Deserialize)]
pub struct Example {
    pub title: String,
    pub text: String,
}

impl Study {
    /// Adds what every study says of itself: where it comes from, and whether it was cut short.
    pub fn concluded(mut self) -> Self {
        let mut runs = self.runs.iter().flat_map(|run| &run.findings.run);
        let tested = runs.next().map(|run| run.hardware.machine.clone());
        let machine = tested.or_else(|| Host::new(None).ok().map(|host| host.machine));
        self.provenance = Some(Provenance::now(machine.map(|machine| machine.processor).unwrap_or_default()));
        self.interrupted = interrupt::is_requested();
        if self.interrupted {
            self.conclusion.insert_str(0, "The study was interrupted, so this rests on only a part of it. ");
            self.chart.title += " (interrupted)";
        }
        if !self.failures.is_empty() {
            let runs = counted(self.failures.len(), "run");
            self.conclusion
                .insert_str(0, &format!("{runs} failed, so this rests on only a part of the study. "));
        }
        self
    }

    pub fn grade(&self) -> Grade {
        let of_failures = (!self.failures.is_empty()).then_some(Grade::Error);
        Grade::worst(self.claims.iter().map(|claim| claim.standing.grade()).chain(of_failures))
    }

    pub fn claims_that(&self, standing: Standing) -> impl Iterator<Item = &Claim> {
        self.claims.iter().filter(move |claim| claim.standing == standing)
    }
}

impl Claim {
    fn new(standing: Standing, claim: impl Into<String>, evidence: impl Into<String>) -> Self {
        Self { standing, claim: claim.into(), evidence: evidence.into(), figures: IndexMap::new() }
    }

    fn with(mut self, name: &str, figure: impl Into<Value>) -> Self {
        self.figures.insert(name.into(), figure.into());
        self
    }

    pub fn sentence(&self) -> String {
        format!("{}: {}.", capitalised(&self.claim), self.evidence)
    }
}

impl Standing {
    pub fn grade(self) -> Grade {
        match self {
            Standing::Holds => Grade::Pass,
            Standing::Untested => Grade::Undecided,
            Standing::Fails => Grade::Fail,
        }
    }

    /// A refutation outranks everything.
    fn of(is_refuted: bool, is_shown: bool) -> Self {
        match (is_refuted, is_shown) {
            (true, _) => Standing::Fails,
            (false, true) => Standing::Holds,
            (false, false) => Standing::Untested,
        }
    }
}

/// Gives a judge with the usual limits, whose searches an interrupt ends too.
fn judge(mapping: &'static Mapping) -> Judge {
    Judge::new(mapping, Limits { is_cancelled: interrupt::is_requested, ..Limits::default() })
}

/// What to conclude if some claim fails.
fn refutation(claims: &[Claim]) -> Option<String> {
    let failed = claims.iter().filter(|claim| claim.standing == Standing::Fails);
    let sentences: Vec<String> =
        failed.map(|claim| format!("It is not true that {}: {}.", claim.claim, claim.evidence)).collect();
    (!sentences.is_empty()).then(|| sentences.join(" "))
}

const NO_COSTS: &str = "The interrupt came before the costs were measured";

/// Times what `only` names, as `fences --only` does. There is no survey if an interrupt comes first.
fn costs(
    backend: &mut dyn Timing,
    only: &[String],
    time: Duration,
    seed: u64,
) -> Result<Option<Survey>, SurveyError> {
    if interrupt::is_requested() {
        return Ok(None);
    }
    let operations = fence::select(only, backend.setup().platform())?;
    match fence::costs(backend, &operations, time, seed, |_| {}) {
        Err(_) if interrupt::is_requested() => Ok(None),
        survey => survey.map(Some),
    }
}
