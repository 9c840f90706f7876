//! A class that was run as it is, judged by its own grades. The result stands without the class and without a model.

mod rulings;

use std::collections::BTreeMap;

use litmuslab_harness::chance::FAIR_BURSTS;
use serde::{Deserialize, Serialize};

use super::Grade;
use super::verdict::Ruling;
use crate::base::quoting;
use crate::program::Value;
use crate::run::jvm::classes::{Class, ClassRun, Expect, Found, Thrown};
use crate::run::{ByTier, Hang, Identity, Origin, Tier};

const STALE: &str = "STALE";

/// The row of an interesting default that has covered no outcome has this text.
const ANY_OTHER: &str = "(any other)";

/// An outcome is rare if fewer than one in this many executions have it.
const RARE: u64 = 10_000;

/// A class with this many outcomes has a race of many steps, and so a tail of rarer ones.
const MANY_OUTCOMES: usize = 5;

/// JSON and stored results hold this, so fields may only be added.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ClassResult {
    /// The class's name, or the file's if that does not compile.
    pub test: String,
    pub file: String,
    pub description: String,
    /// A hash of all the user's code that the class can reach.
    pub hash: String,
    /// The JVM, and the kind of machine.
    pub site: String,
    pub jvm: Identity,
    /// The actors' names in the order of a configuration's parts, and then the signal's.
    pub threads: Vec<String>,
    pub termination: bool,
    /// The outcomes that were seen, and then the grades that covered none.
    pub outcomes: Vec<OutcomeRow>,
    /// The models that have a ruling on each outcome, with the reference first. There are none unless we can parse it.
    pub models: Vec<ModelName>,
    pub exception: Option<Thrown>,
    pub hang: Option<ClassHang>,
    /// Why the class did not run, or why its run ended early.
    pub error: Option<String>,
    /// An execution was waited for this long, before it counted as stale or hung.
    pub patience_seconds: f64,
    pub seconds: f64,
    pub compilations: u64,
    pub bursts: u64,
    pub bursts_apart: u64,
    /// This many of its threads could run at once.
    pub cpus: usize,
    pub pinned: bool,
    pub overflowed: bool,
    pub interrupted: bool,
    /// These arguments of `run` repeat the run.
    pub arguments: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct OutcomeRow {
    /// The text of the result. A grade that covered no outcome has its id here.
    pub outcome: String,
    pub count: u64,
    pub expect: Expect,
    /// The id of the grade that covers it. That of the default is empty.
    pub id: Option<String>,
    pub description: String,
    pub origin: Option<Origin>,
    /// The exception of an `ERROR`, or the place at which a `STALE` actor stood.
    pub stack: Option<String>,
    /// Each ruling is under the name of its model.
    pub rulings: BTreeMap<String, Ruling>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ModelName {
    pub name: String,
    pub title: String,
    /// Whether it is the model that a JVM should obey on this test.
    pub is_reference: bool,
}

/// An execution that did not end, and is no outcome.
#[derive(Clone, Serialize, Deserialize)]
pub struct ClassHang {
    pub configuration: String,
    /// There is one for each thread that was in the user's code.
    pub stacks: Vec<String>,
}

impl OutcomeRow {
    fn new(class: &Class, outcome: &str, grade: Option<usize>) -> Self {
        let own = grade.map(|number| &class.grades[number]);
        Self {
            outcome: outcome.into(),
            count: 0,
            expect: class.expect(grade),
            id: own.map(|own| own.id.clone()),
            description: own.map(|own| own.description.clone()).unwrap_or_default(),
            origin: None,
            stack: None,
            rulings: BTreeMap::new(),
        }
    }

    pub fn is_failure(&self) -> bool {
        self.count > 0 && !self.expect.is_accepted()
    }

    fn add(&mut self, count: u64, origin: Option<&Origin>) {
        self.count = self.count.saturating_add(count);
        match (&mut self.origin, origin) {
            (Some(own), Some(other)) => own.add(other),
            (own @ None, other) => *own = other.cloned(),
            (Some(_), None) => {}
        }
    }
}

impl ClassResult {
    /// Gives the result of a test that has not run yet, or cannot.
    pub fn new(found: &Found, site: &str, arguments: Vec<String>) -> Self {
        let blank = Self {
            test: found.name.clone(),
            file: found.file.clone(),
            site: site.into(),
            arguments,
            ..Self::default()
        };
        match &found.class {
            Err(cause) => Self { error: Some(cause.clone()), ..blank },
            Ok(class) => Self {
                description: class.description.clone(),
                hash: class.hash.clone(),
                threads: class.threads.clone(),
                termination: class.is_about_termination(),
                ..blank
            },
        }
    }

    pub fn with_run(&self, class: &Class, ClassRun { hardware, log, patience }: ClassRun) -> Self {
        let jvm = hardware.jvm.clone().unwrap_or_default();
        let mut outcomes = Vec::new();
        for (state, &count) in &hardware.histogram {
            let Value::Int(number) = state[0] else { unreachable!("a class's state has no address") };
            let (text, own) =
                log.outcomes.get_index(number as usize).expect("the log has every outcome of the run");
            let stack = Some(own.stack.clone()).filter(|stack| !stack.is_empty());
            let origin = jvm.origins.get(state).cloned();
            outcomes.push(OutcomeRow { count, origin, stack, ..OutcomeRow::new(class, text, own.grade) });
        }
        // Only the actor of a termination test is ever named as the thread that hung.
        let (stale, hung): (Vec<&Hang>, Vec<&Hang>) =
            jvm.hangs.iter().partition(|hang| !hang.threads.is_empty());
        let mut stacks = log.stacks.clone();
        stacks.retain(|stack| !stack.is_empty());
        if !stale.is_empty() {
            let mut row =
                OutcomeRow { stack: stacks.first().cloned(), ..OutcomeRow::new(class, STALE, class.stale) };
            for Hang { configuration, tier, .. } in stale {
                row.add(
                    1,
                    Some(&Origin {
                        configuration: configuration.clone(),
                        configuration_count: 1,
                        tiers: [(*tier, 1)].into(),
                    }),
                );
            }
            outcomes.push(row);
        }
        for (number, grade) in class.grades.iter().enumerate() {
            let text = match (grade.id.as_str(), grade.expect) {
                ("", Expect::Interesting) => ANY_OTHER,
                ("", _) => continue,
                (id, _) => id,
            };
            if !outcomes.iter().any(|row| row.outcome == text) {
                outcomes.push(OutcomeRow::new(class, text, Some(number)));
            }
        }
        let mut result = Self {
            outcomes,
            exception: log.thrown.clone(),
            hang: hung.first().map(|hang| ClassHang { configuration: hang.configuration.clone(), stacks }),
            error: hardware.failure.clone(),
            patience_seconds: patience.as_secs_f64(),
            seconds: hardware.elapsed.as_secs_f64(),
            compilations: jvm.compilations,
            bursts: hardware.bursts,
            bursts_apart: hardware.bursts_apart,
            cpus: hardware.lanes(),
            pinned: !hardware.unpinned,
            overflowed: hardware.overflowed,
            interrupted: hardware.interrupted,
            jvm: jvm.identity,
            ..self.clone()
        };
        result.tidy();
        result
    }

    /// Drops the rows of grades that have covered an outcome, and sorts the others.
    fn tidy(&mut self) {
        let used = Vec::from_iter(self.seen().filter_map(|row| row.id.clone()));
        self.outcomes.retain(|row| row.count > 0 || row.id.as_ref().is_none_or(|id| !used.contains(id)));
        self.outcomes
            .sort_by(|one, other| (one.count == 0, &one.outcome).cmp(&(other.count == 0, &other.outcome)));
    }

    /// Whether the two are runs of the same code on the same JVM, and so may be added up.
    pub fn is_like(&self, other: &Self) -> bool {
        (&self.test, &self.hash, &self.site) == (&other.test, &other.hash, &other.site)
    }

    /// Adds a run that [is like](Self::is_like) this one.
    pub fn add(&mut self, other: Self) {
        // The command that is kept is the one that failed first.
        if other.has_failed() && !self.has_failed() {
            self.arguments = other.arguments;
        }
        for row in other.outcomes {
            match self.outcomes.iter_mut().find(|own| own.outcome == row.outcome) {
                Some(own) => {
                    own.add(row.count, row.origin.as_ref());
                    own.stack = own.stack.take().or(row.stack);
                    own.rulings.extend(row.rulings);
                }
                None => self.outcomes.push(row),
            }
        }
        self.tidy();
        for model in other.models {
            if self.models.iter().all(|own| own.name != model.name) {
                self.models.push(model);
            }
        }
        self.exception = self.exception.take().or(other.exception);
        self.hang = self.hang.take().or(other.hang);
        self.error = self.error.take().or(other.error);
        self.patience_seconds = self.patience_seconds.min(other.patience_seconds);
        self.seconds += other.seconds;
        self.compilations = self.compilations.saturating_add(other.compilations);
        self.bursts = self.bursts.saturating_add(other.bursts);
        self.bursts_apart = self.bursts_apart.saturating_add(other.bursts_apart);
        self.cpus = self.cpus.max(other.cpus);
        self.pinned &= other.pinned;
        self.overflowed |= other.overflowed;
        self.interrupted &= other.interrupted;
    }

    /// Keeps the user's backticks from being taken for ours.
    pub fn note_users_texts(&self) {
        let of_rows = self.outcomes.iter().flat_map(|row| [&row.outcome, &row.description]);
        for text in of_rows.chain([&self.test, &self.file, &self.description]) {
            quoting::note_users_text(text);
        }
    }

    pub fn seen(&self) -> impl Iterator<Item = &OutcomeRow> {
        self.outcomes.iter().filter(|row| row.count > 0)
    }

    pub fn count_where(&self, is_wanted: impl Fn(&OutcomeRow) -> bool) -> u64 {
        self.outcomes.iter().filter(|row| is_wanted(row)).fold(0, |sum, row| sum.saturating_add(row.count))
    }

    pub fn iterations(&self) -> u64 {
        self.count_where(|_| true)
    }

    /// Whether it got as far as a JVM.
    pub fn has_run(&self) -> bool {
        self.cpus > 0
    }

    /// Counts the executions by the highest tier among their threads.
    pub fn tiers(&self) -> ByTier {
        let mut sum = ByTier::new();
        for (&tier, &count) in self.seen().flat_map(|row| &row.origin).flat_map(|origin| &origin.tiers) {
            let total: &mut u64 = sum.entry(tier).or_default();
            *total = total.saturating_add(count);
        }
        sum
    }

    /// Gives the compilers under which no execution has ended.
    pub fn untested_tiers(&self) -> Vec<Tier> {
        let used = self.tiers();
        [Tier::C1, Tier::C2].into_iter().filter(|tier| !used.contains_key(tier)).collect()
    }

    pub fn is_folded(&self) -> bool {
        self.cpus < self.threads.len()
    }

    /// Whether the actors raced too seldom for a rare outcome to have had a fair chance.
    pub fn is_too_short(&self) -> bool {
        !self.termination && self.cpus > 1 && self.bursts.saturating_sub(self.bursts_apart) < FAIR_BURSTS
    }

    /// Gives the outcomes that were seen and are accepted, although the reference forbids them.
    pub fn against_the_reference(&self) -> Vec<&OutcomeRow> {
        let Some(reference) = self.models.first().filter(|model| model.is_reference) else {
            return Vec::new();
        };
        let is_against = |row: &&OutcomeRow| row.rulings.get(&reference.name) == Some(&Ruling::Forbidden);
        self.seen().filter(|row| row.expect.is_accepted()).filter(is_against).collect()
    }

    /// Weighs how likely more time is to show a new outcome. It is 0 for a class that needs no second run.
    pub fn promise(&self) -> f64 {
        let has_ended =
            self.overflowed || self.interrupted || self.error.is_some() || self.grade().is_alarm();
        if self.termination || has_ended {
            return 0.0;
        }
        let has_rare = self.seen().any(|row| row.count < self.iterations() / RARE);
        let has_many = self.seen().count() >= MANY_OUTCOMES;
        let lacks_one = self.outcomes.iter().any(|row| row.count == 0 && row.expect.is_accepted());
        let is_open = |row: &OutcomeRow| row.expect == Expect::Interesting && row.id.as_deref() == Some("");
        let expects_many = self.outcomes.iter().any(is_open);
        // Many an accepted outcome is one that this machine cannot show at all, so that weighs least.
        let signs = [
            ((has_many || expects_many) && !self.is_folded(), 12.0),
            (has_rare, 2.0),
            (lacks_one || self.is_too_short(), 1.0),
        ];
        signs.into_iter().filter(|(is_there, _)| *is_there).map(|(_, weight)| weight).sum()
    }

    pub fn has_failed(&self) -> bool {
        self.exception.is_some() || self.outcomes.iter().any(OutcomeRow::is_failure)
    }

    pub fn grade(&self) -> Grade {
        if self.has_failed() {
            Grade::Fail
        } else if self.hang.is_some() {
            Grade::Hung
        } else if self.error.is_some() {
            Grade::Error
        } else if self.iterations() == 0
            || self.is_folded()
            || self.is_too_short()
            || self.overflowed
            || self.interrupted
        {
            Grade::Undecided
        } else if !self.against_the_reference().is_empty() {
            Grade::Qualified
        } else {
            Grade::Pass
        }
    }
}
