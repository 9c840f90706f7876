//! What the hardware did with one test.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use litmuslab_harness::Control;
use litmuslab_harness::chance::FAIR_BURSTS;
use litmuslab_harness::job::Outcome;

use super::{JvmRecord, Machine, Placement, Seat, StoreBypass, reader};
use crate::base::words::counted;
use crate::program::{Architecture, State};

#[derive(Clone, Default)]
pub struct Hardware {
    pub machine: Machine,
    pub histogram: BTreeMap<State, u64>,
    /// Each state has how many times over an equal run can be expected to find it.
    pub finds: BTreeMap<State, f64>,
    /// Each state has the placements that showed it, if the run tells them.
    pub seats: BTreeMap<State, Vec<Seat>>,
    /// No folding onto fewer CPUs than these can show each of these states.
    pub needs: BTreeMap<State, usize>,
    pub control: Option<Control>,
    /// Executions that the test's filter discarded. They are in no other count but `bursts`.
    pub filtered: u64,
    pub bursts: u64,
    /// In this many of the bursts the threads did not start together.
    pub bursts_apart: u64,
    pub elapsed: Duration,
    /// Another tool's log tells neither this nor the bursts. A sum of runs has the widest.
    pub placement: Option<Placement>,
    /// The part of several runs that had fewer CPUs than `placement`.
    pub narrower: Effort,
    pub unpinned: bool,
    /// Why the test's process kept all its system calls, if it did.
    pub unconfined: Option<String>,
    pub seed: u64,
    /// Whether the run stopped early for lack of room for more distinct states.
    pub overflowed: bool,
    /// Whether the run was cut short. A sum of runs is so only if each of them was.
    pub interrupted: bool,
    /// Whether the run stopped early because nothing was left to look for.
    pub settled: bool,
    /// The error that ended the run after it had seen a violation.
    pub failure: Option<String>,
    pub store_bypass: Option<StoreBypass>,
    /// If a run hung, the threads that were under way. The counts are those from before.
    pub stuck: BTreeSet<usize>,
    /// What the JVM did, if the test ran on one.
    pub jvm: Option<JvmRecord>,
    /// The command and the version of the user's compiler, if its code ran in the place of ours.
    pub compiler: Option<String>,
}

#[derive(Clone, Copy, Default)]
pub struct Effort {
    pub iterations: u64,
    bursts: u64,
}

/// How far the threads of a run could overlap.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Concurrency {
    /// Each thread had a real CPU of its own.
    Parallel,
    /// Some threads shared a CPU.
    Folded,
    Emulated,
    /// The result is from a log that does not say.
    Unknown,
}

impl Concurrency {
    /// Gives the word that the JSON has for it.
    pub fn name(self) -> &'static str {
        match self {
            Concurrency::Parallel => "parallel",
            Concurrency::Folded => "folded",
            Concurrency::Emulated => "emulated",
            Concurrency::Unknown => "unknown",
        }
    }

    /// Gives its name if it is known to limit what a run can show.
    pub fn limit(self) -> Option<&'static str> {
        matches!(self, Concurrency::Folded | Concurrency::Emulated).then(|| self.name())
    }
}

impl Hardware {
    pub fn of(outcome: Outcome, machine: Machine) -> Self {
        let states = || outcome.histogram.iter().map(|(readings, _)| reader::state(readings.clone()));
        Self {
            machine,
            histogram: states().zip(outcome.histogram.iter().map(|&(_, count)| count)).collect(),
            finds: states().zip(outcome.finds).collect(),
            seats: states().zip(outcome.seats).collect(),
            needs: outcome
                .needs
                .into_iter()
                .map(|(readings, cpus)| (reader::state(readings), cpus))
                .collect(),
            control: outcome.control,
            filtered: outcome.filtered,
            bursts: outcome.bursts,
            bursts_apart: outcome.bursts_apart,
            elapsed: Duration::try_from_secs_f64(outcome.seconds).unwrap_or_default(),
            placement: Some(outcome.placement),
            narrower: Effort::default(),
            unpinned: !outcome.pinned,
            unconfined: None,
            seed: outcome.seed,
            overflowed: outcome.overflowed,
            interrupted: outcome.interrupted,
            settled: outcome.settled,
            failure: None,
            store_bypass: outcome.store_bypass,
            stuck: outcome.stuck,
            jvm: None,
            compiler: None,
        }
    }

    /// Adds another single run of the same program. All their iterations must fit in a `u64`.
    pub fn add(&mut self, other: Self) {
        if other.lanes() > self.lanes() {
            self.narrower = Effort { iterations: self.iterations(), bursts: self.bursts };
            self.placement = other.placement.clone();
        } else if other.lanes() < self.lanes() {
            self.narrower.iterations += other.iterations();
            self.narrower.bursts = self.narrower.bursts.saturating_add(other.bursts);
        }
        for (state, count) in other.histogram {
            *self.histogram.entry(state).or_default() += count;
        }
        for (state, finds) in other.finds {
            *self.finds.entry(state).or_default() += finds;
        }
        for (state, seats) in other.seats {
            Seat::add_all(self.seats.entry(state).or_default(), &seats);
        }
        self.needs.extend(other.needs);
        if let Some((own, other)) = self.control.as_mut().zip(other.control) {
            own.add(other);
        }
        self.filtered = self.filtered.saturating_add(other.filtered);
        self.bursts = self.bursts.saturating_add(other.bursts);
        self.bursts_apart = self.bursts_apart.saturating_add(other.bursts_apart);
        self.elapsed = self.elapsed.saturating_add(other.elapsed);
        self.unpinned |= other.unpinned;
        self.overflowed |= other.overflowed;
        self.interrupted &= other.interrupted;
        self.settled |= other.settled;
        self.failure = self.failure.take().or(other.failure);
        self.store_bypass = match (self.store_bypass, other.store_bypass) {
            (Some(own), Some(other)) if own != other => Some(StoreBypass::Mixed),
            (own, other) => own.or(other),
        };
        self.stuck.extend(other.stuck);
        if let Some((own, other)) = self.jvm.as_mut().zip(other.jvm) {
            own.add(other);
        }
    }

    /// The chance that an equal run sees this state too, if this one did.
    pub fn chance_again(&self, state: &State) -> Option<f64> {
        self.finds.get(state).map(|finds| -(-finds).exp_m1())
    }

    /// Gives the number of CPUs that a state needs, if it was not seen and the run had fewer.
    pub fn cpus_needed(&self, state: &State) -> Option<usize> {
        self.needs
            .get(state)
            .copied()
            .filter(|&cpus| cpus > self.lanes() && !self.histogram.contains_key(state))
    }

    /// Lists the states that need more CPUs than the run had, each with how many.
    pub fn out_of_reach(&self) -> impl Iterator<Item = (&State, usize)> {
        self.needs.keys().filter_map(|state| Some((state, self.cpus_needed(state)?)))
    }

    /// Says why a state may not have been seen: "needs 3 CPUs", or else its [`Self::rarity`].
    pub fn absence(&self, state: &State) -> String {
        self.cpus_needed(state).map_or_else(|| self.rarity(), |cpus| format!("needs {cpus} CPUs"))
    }

    /// Counts the bursts in which the most threads that ever ran at once really overlapped.
    pub fn racing_bursts(&self) -> u64 {
        self.bursts.saturating_sub(self.narrower.bursts).saturating_sub(self.bursts_apart)
    }

    /// Whether threads could race, but did so too seldom for a forbidden state to have had a fair chance.
    pub fn is_too_short(&self) -> bool {
        self.lanes() > 1 && self.racing_bursts() < FAIR_BURSTS
    }

    /// With 95% confidence, a state that was not seen comes up in at most this share of such bursts.
    pub fn unseen_bound(&self) -> Option<f64> {
        let bursts = self.racing_bursts().max(1);
        self.placement.as_ref().filter(|_| self.bursts > 0).map(|_| -(0.05f64.ln() / bursts as f64).exp_m1())
    }

    /// Says how often a state that was not seen may still come up, if that is known: "fewer than 1 in 9,800 bursts".
    pub fn rarity(&self) -> String {
        let Some(bound) = self.unseen_bound() else { return String::new() };
        let bursts = (1.0 / bound) as u64;
        let unit = 10u64.pow(bursts.max(10).ilog10() - 1);
        format!("fewer than 1 in {}", counted(bursts / unit * unit, "burst"))
    }

    /// How many threads ran at once. Zero if that is not known.
    pub fn lanes(&self) -> usize {
        self.placement.as_ref().map_or(0, Placement::lanes)
    }

    pub fn has_hung(&self) -> bool {
        !self.stuck.is_empty()
    }

    /// Counts the executions that did not end. A native run stops at the first.
    pub fn hangs(&self) -> u64 {
        self.jvm.as_ref().map_or(self.has_hung().into(), |jvm| jvm.hangs.len() as u64)
    }

    /// Gives the architecture that it ran on, which a log does not always say.
    pub fn architecture(&self) -> Option<Architecture> {
        Architecture::named_by_rust(&self.machine.architecture)
    }

    /// Names the kind of machine, with any JVM or compiler. Only results of one site are added up.
    pub fn site(&self) -> String {
        let site =
            self.jvm.as_ref().map_or_else(|| self.machine.kind(), |jvm| jvm.identity.site(&self.machine));
        self.compiler.iter().fold(site, |site, compiler| format!("{site}, compiled by {compiler}"))
    }

    /// Whether the instructions that ran were those of the test or of a mapping.
    pub fn has_run_our_code(&self) -> bool {
        self.jvm.is_none() && self.compiler.is_none()
    }

    pub fn hardly_overlapped(&self) -> bool {
        self.bursts_apart > self.bursts / 2
    }

    pub fn is_folded(&self) -> bool {
        self.placement.as_ref().is_some_and(Placement::is_folded)
    }

    pub fn concurrency(&self) -> Concurrency {
        match &self.placement {
            _ if self.machine.emulated => Concurrency::Emulated,
            None => Concurrency::Unknown,
            Some(placement) if placement.is_folded() => Concurrency::Folded,
            Some(_) => Concurrency::Parallel,
        }
    }

    pub fn iterations(&self) -> u64 {
        self.histogram.values().sum()
    }

    /// How many iterations ended in a state for which `is_wanted` holds.
    pub fn count_where(&self, is_wanted: impl Fn(&State) -> bool) -> u64 {
        self.histogram.iter().filter(|(state, _)| is_wanted(state)).map(|(_, count)| count).sum()
    }
}
