//! Adds up the plays of one program, and remembers which configurations showed each state.

use std::collections::{BTreeMap, HashMap};

use indexmap::IndexMap;
use litmuslab_harness::{Interest, Sighting, finds};

use super::configuration::Configuration;
use super::lens::Lens;
use super::requests::Counted;
use crate::program::State;
use crate::run::{ByTier, Hardware, Origin, Tier};

/// When a state has this many configurations, the rarer half is forgotten.
const MAX_CONFIGURATIONS: usize = 64;

pub struct Tally<'a> {
    lens: Box<dyn Lens + 'a>,
    /// The run stops once it has seen this many states.
    most: usize,
    /// States are numbered in the order of their first sighting. `None` stands for all that the filter discards.
    histories: IndexMap<Option<State>, History>,
    /// The counts and the next field both go by the states' numbers.
    pub counts: Vec<u64>,
    pub interests: Vec<Interest>,
    /// The executions, counted by the tier of each thread.
    by_tiers: HashMap<Vec<Tier>, u64>,
    pub executions: u64,
    pub kept: u64,
    /// How many executions ended in the target, or in a state that the reference forbids.
    pub wanted: u64,
    pub is_violated: bool,
    /// In this many plays a wanted state came up.
    pub fertile_plays: u64,
    plays: u64,
    bursts: u64,
    late_bursts: u64,
}

#[derive(Default)]
struct History {
    /// The state first came up in this play, counted from 1.
    first: u64,
    plays: u64,
    tiers: ByTier,
    configurations: IndexMap<Configuration, u64>,
}

fn tiers_of(configuration: &Configuration) -> Vec<Tier> {
    configuration.0.iter().map(|compilation| compilation.tier).collect()
}

impl<'a> Tally<'a> {
    pub fn new(lens: Box<dyn Lens + 'a>, most: usize) -> Self {
        Self {
            lens,
            most,
            histories: IndexMap::new(),
            counts: Vec::new(),
            interests: Vec::new(),
            by_tiers: HashMap::new(),
            executions: 0,
            kept: 0,
            wanted: 0,
            is_violated: false,
            fertile_plays: 0,
            plays: 0,
            bursts: 0,
            late_bursts: 0,
        }
    }

    pub fn is_covered(&self) -> bool {
        self.lens.is_covered()
    }

    /// Counts the bursts in which the threads overlapped.
    pub fn racing_bursts(&self) -> u64 {
        self.bursts.saturating_sub(self.late_bursts)
    }

    pub fn is_full(&self) -> bool {
        self.counts.len() >= self.most
    }

    /// Says how many executions have ended with each thread under the same tier as here.
    pub fn executions_like(&self, configuration: &Configuration) -> u64 {
        self.by_tiers.get(&tiers_of(configuration)).copied().unwrap_or(0)
    }

    /// Gives the play's sightings, in the order of the states' numbers.
    pub fn add(&mut self, counted: &Counted, configuration: &Configuration) -> Vec<Sighting> {
        self.plays += 1;
        self.bursts += counted.bursts;
        self.late_bursts += counted.late_bursts;
        let mut sightings: BTreeMap<usize, u64> = BTreeMap::new();
        for (values, count) in &counted.states {
            *sightings.entry(self.number_of(values)).or_default() += count;
        }
        self.fertile_plays +=
            u64::from(sightings.keys().any(|&number| self.interests[number] == Interest::Wanted));
        for (&number, &count) in &sightings {
            self.counts[number] += count;
            self.executions += count;
            self.kept += count * u64::from(self.interests[number] != Interest::Discarded);
            self.wanted += count * u64::from(self.interests[number] == Interest::Wanted);
            self.histories[number].add(count, configuration);
        }
        *self.by_tiers.entry(tiers_of(configuration)).or_default() += sightings.values().sum::<u64>();
        sightings
            .into_iter()
            .map(|(number, count)| (number, u32::try_from(count).unwrap_or(u32::MAX)))
            .collect()
    }

    fn number_of(&mut self, values: &[i64]) -> usize {
        let state = self.lens.state_of(values);
        if let Some(number) = self.histories.get_index_of(&state) {
            return number;
        }
        let (interest, is_forbidden) = match &state {
            Some(state) => self.lens.first_sighting(state),
            None => (Interest::Discarded, false),
        };
        self.is_violated |= is_forbidden;
        self.interests.push(interest);
        self.counts.push(0);
        self.histories.insert_full(state, History { first: self.plays, ..History::default() }).0
    }

    /// Gives what it knows of the run, and where each state came from.
    pub fn so_far(&self) -> (Hardware, BTreeMap<State, Origin>) {
        let mut hardware = Hardware {
            filtered: self.executions - self.kept,
            bursts: self.bursts,
            bursts_apart: self.late_bursts,
            overflowed: self.is_full(),
            ..Hardware::default()
        };
        let mut origins = BTreeMap::new();
        for ((state, history), &count) in self.histories.iter().zip(&self.counts) {
            let Some(state) = state else { continue };
            hardware.finds.insert(state.clone(), finds(self.plays, history.first, history.plays));
            hardware.histogram.insert(state.clone(), count);
            origins.insert(state.clone(), history.origin());
        }
        (hardware, origins)
    }
}

impl History {
    fn add(&mut self, count: u64, configuration: &Configuration) {
        self.plays += 1;
        *self.tiers.entry(configuration.highest_tier()).or_default() += count;
        *self.configurations.entry(configuration.clone()).or_default() += count;
        if self.configurations.len() == MAX_CONFIGURATIONS {
            self.configurations.sort_by(|_, a, _, b| b.cmp(a));
            self.configurations.truncate(MAX_CONFIGURATIONS / 2);
        }
    }

    fn origin(&self) -> Origin {
        let best = self.configurations.iter().max_by_key(|&(_, count)| count);
        let (configuration, &configuration_count) = best.expect("a state was seen under some configuration");
        Origin { configuration: configuration.to_string(), configuration_count, tiers: self.tiers.clone() }
    }
}
