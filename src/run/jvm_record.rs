//! What a run on a JVM knows beyond its histogram. JSON and stored results have the parts in these forms.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::Machine;
use crate::program::State;

/// What executes a method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Tier {
    Interpreter,
    C1,
    C2,
    /// The JVM chooses, because it cannot be told.
    Auto,
}

impl Tier {
    pub const ALL: [Tier; 4] = [Tier::Interpreter, Tier::C1, Tier::C2, Tier::Auto];

    /// Gives the word that `--jit` and the JSON have for it.
    pub fn name(self) -> &'static str {
        match self {
            Tier::Interpreter => "interpreter",
            Tier::C1 => "c1",
            Tier::C2 => "c2",
            Tier::Auto => "auto",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Tier::Interpreter => "the interpreter",
            Tier::C1 => "C1",
            Tier::C2 => "C2",
            Tier::Auto => "the JVM's own choice",
        }
    }
}

/// Executions, by the highest tier among their threads.
pub type ByTier = BTreeMap<Tier, u64>;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Identity {
    pub name: String,
    pub version: String,
    pub vendor: String,
    /// The user's arguments, from the environment and from `--jvm-args`.
    pub arguments: Vec<String>,
    /// The JVM could be told to use these.
    pub tiers: Vec<Tier>,
    /// The JVM's flags that randomise C2.
    pub stress_flags: Vec<String>,
}

impl Identity {
    /// Results of JVMs that differ in this are never added up.
    pub fn title(&self) -> String {
        let with = if self.arguments.is_empty() { "" } else { " with " };
        format!("{} {}{with}{}", self.name, self.version, self.arguments.join(" "))
    }

    /// Names it together with the kind of machine that it runs on.
    pub fn site(&self, machine: &Machine) -> String {
        format!("{} on {}", self.title(), machine.kind())
    }
}

/// Where a state came from.
#[derive(Clone, Serialize, Deserialize)]
pub struct Origin {
    /// The configuration that showed the state most often, spelt as `--jit` takes it.
    pub configuration: String,
    /// How often, at the least, that configuration showed the state.
    pub configuration_count: u64,
    pub tiers: ByTier,
}

impl Origin {
    /// Adds the origin of the same state in another run.
    pub fn add(&mut self, other: &Self) {
        if other.configuration_count > self.configuration_count {
            (self.configuration, self.configuration_count) =
                (other.configuration.clone(), other.configuration_count);
        }
        add_tiers(&mut self.tiers, &other.tiers);
    }
}

/// An execution that did not end.
#[derive(Clone, Serialize, Deserialize)]
pub struct Hang {
    pub configuration: String,
    /// The highest tier in the configuration.
    pub tier: Tier,
    /// The threads that were still under way.
    pub threads: BTreeSet<usize>,
    /// How many executions had ended before the hang, under the same tiers.
    pub after: u64,
}

#[derive(Clone, Default)]
pub struct JvmRecord {
    pub identity: Identity,
    /// How many copies of the test's threads were compiled, or were set aside for the interpreter.
    pub compilations: u64,
    pub origins: BTreeMap<State, Origin>,
    pub hangs: Vec<Hang>,
}

impl JvmRecord {
    /// Counts all executions that ended and passed the filter.
    pub fn tiers(&self) -> ByTier {
        let mut sum = ByTier::new();
        for origin in self.origins.values() {
            add_tiers(&mut sum, &origin.tiers);
        }
        sum
    }

    /// Gives the compilers under which no execution has ended or hung.
    pub fn untested_tiers(&self) -> Vec<Tier> {
        let used = self.tiers();
        let has_hung = |tier: Tier| self.hangs.iter().any(|hang| hang.tier == tier);
        [Tier::C1, Tier::C2]
            .into_iter()
            .filter(|&tier| !used.contains_key(&tier) && !has_hung(tier))
            .collect()
    }

    /// Adds another run of the same program on the same JVM.
    pub fn add(&mut self, other: Self) {
        self.compilations = self.compilations.saturating_add(other.compilations);
        self.hangs.extend(other.hangs);
        for (state, origin) in other.origins {
            self.origins.entry(state).and_modify(|own| own.add(&origin)).or_insert(origin);
        }
    }
}

fn add_tiers(sum: &mut ByTier, more: &ByTier) {
    for (&tier, &count) in more {
        let total = sum.entry(tier).or_default();
        *total = total.saturating_add(count);
    }
}
