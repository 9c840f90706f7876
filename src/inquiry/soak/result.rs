//! What a soak has shown, and what it has not.

use litmuslab_harness::soak::{Fault, Seating, With};
use litmuslab_trace::Model as Rules;
use serde::{Deserialize, Serialize};

use crate::inquiry::shrink::not_shrunk;
use crate::judge::Grade;
use crate::judge::violation::Violation;
use crate::model::{MODELS, Model};

/// Both the JSON and stored results hold this, so fields may only be added. docs/soak.md describes them.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Soaked {
    /// In a report, the name of its machine with any runner. It is empty elsewhere.
    #[serde(skip)]
    pub machine: String,
    pub reference: String,
    pub seed: u64,
    #[serde(flatten)]
    pub seating: Seating,
    pub size: Option<usize>,
    pub with: With,
    pub fault: Option<Fault>,
    pub planted: u64,
    pub seconds: f64,
    pub programs: u64,
    pub executions: u64,
    pub accesses: u64,
    pub weak: u64,
    pub undecided: u64,
    pub not_replayed: u64,
    pub apart: u64,
    pub unpinned: bool,
    pub interrupted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
    /// The model that a report was asked to expect, if these executions cannot be held to it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub not_judged_under: Option<String>,
    pub shapes: Vec<ShapeCount>,
    pub violations: Vec<Violation>,
}

/// One of the small shapes that the reference forbids.
#[derive(Clone, Serialize, Deserialize)]
pub struct ShapeCount {
    pub name: String,
    pub threads: usize,
    /// Whether some program had it.
    pub contained: bool,
}

/// Why a soak without a violation shows less than it might seem to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortfall {
    /// Some executions got no verdict.
    Undecided,
    /// All threads took turns on one CPU.
    OneCpu,
    /// The lanes hardly ever ran at the same time.
    NoOverlap,
    /// The reference allows more than SC, but no execution went beyond that.
    NothingWeak,
    /// A fault was to be caught, and was not.
    NotCaught,
    /// It was judged under another model than is now expected.
    OtherReference,
    Folded,
    Emulated,
    Interrupted,
}

impl Shortfall {
    fn grade(self) -> Grade {
        match self {
            Shortfall::Folded | Shortfall::Emulated | Shortfall::Interrupted => Grade::Qualified,
            _ => Grade::Undecided,
        }
    }
}

impl Soaked {
    /// Gives the name that prose has for the reference.
    pub fn title(&self) -> &str {
        MODELS.iter().find(|model| model.name == self.reference).map_or(&self.reference, |model| &model.title)
    }

    /// Counts the executions that the reference forbids.
    pub fn forbidden(&self) -> u64 {
        self.violations.iter().fold(0, |sum, violation| sum.saturating_add(violation.count))
    }

    pub fn shortfalls(&self) -> Vec<Shortfall> {
        let Seating { ref machine, threads, lanes, .. } = self.seating;
        let is_clean = self.violations.is_empty();
        let all = [
            (Shortfall::Undecided, self.undecided > 0),
            (Shortfall::OneCpu, lanes <= 1),
            (Shortfall::NoOverlap, lanes > 1 && self.apart > self.executions / 2),
            (Shortfall::NothingWeak, lanes > 1 && self.weak == 0 && self.reference != "sc" && is_clean),
            (Shortfall::NotCaught, self.fault.is_some() && is_clean),
            (Shortfall::OtherReference, self.not_judged_under.is_some()),
            (Shortfall::Folded, (2..threads).contains(&lanes)),
            (Shortfall::Emulated, machine.emulated),
            (Shortfall::Interrupted, self.interrupted),
        ];
        all.into_iter().filter(|&(_, applies)| applies).map(|(shortfall, _)| shortfall).collect()
    }

    /// Catching a planted fault is a failure here too, so that it shows as a real violation would.
    pub fn grade(&self) -> Grade {
        if !self.violations.is_empty() && self.not_judged_under.is_none() {
            Grade::Fail
        } else if self.failure.is_some() {
            Grade::Error
        } else {
            Grade::worst(self.shortfalls().into_iter().map(Shortfall::grade))
        }
    }

    /// Gives what it says of its machine, which a soak with a planted fault does not.
    pub fn grade_of_machine(&self) -> Option<Grade> {
        self.fault.is_none().then(|| self.grade())
    }

    /// Whether the two can be added up.
    pub fn is_like(&self, other: &Self) -> bool {
        let key = |soaked: &Self| {
            let Seating { ref machine, threads, lanes, .. } = soaked.seating;
            (
                machine.kind(),
                soaked.machine.clone(),
                threads,
                lanes,
                soaked.reference.clone(),
                soaked.with,
                soaked.fault,
            )
        };
        key(self) == key(other)
    }

    /// Adds a later soak. It keeps the first one's seed.
    pub fn add(&mut self, other: Self) {
        for (own, other) in [
            (&mut self.planted, other.planted),
            (&mut self.programs, other.programs),
            (&mut self.executions, other.executions),
            (&mut self.accesses, other.accesses),
            (&mut self.weak, other.weak),
            (&mut self.undecided, other.undecided),
            (&mut self.not_replayed, other.not_replayed),
            (&mut self.apart, other.apart),
        ] {
            *own = own.saturating_add(other);
        }
        self.seconds += other.seconds;
        self.size = self.size.filter(|_| self.size == other.size);
        self.unpinned |= other.unpinned;
        self.interrupted |= other.interrupted;
        self.failure = self.failure.take().or(other.failure);
        for shape in &mut self.shapes {
            shape.contained |= other.shapes.iter().any(|own| own.name == shape.name && own.contained);
        }
        for violation in other.violations {
            violation.add_to(&mut self.violations);
        }
    }

    /// The executions were not kept, so another model can judge them only as far as it contains the first, or lies
    /// within it.
    pub fn hold_to(&mut self, expected: &Model) {
        let (own, other) = (Rules::named(&self.reference), expected.checker());
        let stands = own.zip(other).is_some_and(|(own, other)| {
            if self.violations.is_empty() { own.is_within(other) } else { other.is_within(own) }
        });
        if stands {
            return;
        }
        if other == Some(Rules::Sc) && self.weak > 0 {
            let reason = "the soak had another reference, and kept none of these executions";
            self.violations = vec![Violation { count: self.weak, ..not_shrunk(reason) }];
            self.reference = expected.name.clone();
            self.shapes.clear();
        } else {
            self.not_judged_under = Some(expected.name.clone());
        }
    }
}
