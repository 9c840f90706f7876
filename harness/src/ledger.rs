//! All that a team has learnt of one set of bodies.

use rand::{SeedableRng, rngs::SmallRng};

use crate::aims::Aims;
use crate::capacity::MAX_THREADS;
use crate::chance::Chance;
use crate::counts::{Counts, Seat, Seen, finds};
use crate::guide::Purpose;
use crate::observer::{Interest, Observer};
use crate::plan::Plan;
use crate::search::Search;
use crate::setting::{Levers, Setting, Space};
use crate::stage::Round;
use crate::tally::{MAX_STATES, Sighting, Tally};

/// A setting that the search is not to repeat is said to have taken this many seconds.
const FOR_EVER: f32 = 1e6;

pub(crate) struct Ledger<'a> {
    plan: &'a Plan,
    aims: Aims,
    rng: SmallRng,
    is_twin: bool,
    pub tally: Tally,
    /// Executions that were not discarded, and those of them that ended in a wanted state.
    pub kept: u64,
    pub wanted: u64,
    pub bursts_apart: u64,
    search: Search,
    /// By state number, as are `histories`.
    interests: Vec<Interest>,
    histories: Vec<History>,
    rounds: u64,
    bursts: u64,
}

struct History {
    /// The round in which the state first came up, from 1.
    first: u64,
    /// In how many it came up.
    rounds: u64,
    /// Each thread had this lane in the first.
    lanes: [u8; MAX_THREADS],
}

impl<'a> Ledger<'a> {
    pub(crate) fn new(state_width: usize, plan: &'a Plan, levers: Levers, seed: u64, is_twin: bool) -> Self {
        Self {
            plan,
            aims: Aims::new(&plan.scripts, is_twin),
            rng: SmallRng::seed_from_u64(seed.rotate_left(1)),
            is_twin,
            tally: Tally::new(state_width),
            kept: 0,
            wanted: 0,
            bursts_apart: 0,
            search: Search::new(levers, seed.wrapping_add(is_twin.into())),
            interests: Vec::with_capacity(MAX_STATES),
            histories: Vec::with_capacity(MAX_STATES),
            rounds: 0,
            bursts: 0,
        }
    }

    /// While `is_exploring`, the search ranges as widely as it does when a state is missing.
    pub(crate) fn next_setting(&mut self, observer: &dyn Observer, is_exploring: bool) -> Setting {
        let is_covered = if self.is_twin { self.wanted > 0 } else { observer.is_covered() };
        let has_arrived = |script: usize| match self.plan.scripts[script].0 {
            Purpose::State(state) => observer.has_seen(state),
            Purpose::Twin | Purpose::Chance => is_covered,
        };
        // A twin has few rounds, and the test's own have done the warming up.
        let round = if self.is_twin { u64::MAX } else { self.rounds };
        match self.aims.choose(round, has_arrived, &mut self.rng) {
            Some(script) => {
                let has_race = self.plan.scripts[script].1.lanes() > 1;
                self.search.levers.aimed(script, has_race, &mut self.rng)
            }
            None => self.search.next(self.tally.histogram.counts(), is_covered && !is_exploring),
        }
    }

    /// Learns from the round just tallied, and says how many of its executions were kept.
    pub(crate) fn record<L>(&mut self, round: &Round<L>, seconds: f32, observer: &dyn Observer) -> u64 {
        self.rounds += 1;
        let is_replay = round.setting.is_single;
        if !is_replay {
            self.bursts += round.extent.bursts as u64;
        }
        for number in self.interests.len()..self.tally.histogram.counts().len() {
            let state = self.tally.histogram.state(number);
            self.interests.push(if self.is_twin {
                observer.in_twin(state)
            } else {
                observer.first_sighting(state)
            });
            self.histories.push(History { first: self.rounds, rounds: 0, lanes: lanes_of(round, self.plan) });
        }
        // A replay never misses, so it would win every contest, and the threads would cease to race.
        let (setting, seconds) = if is_replay {
            (self.search.levers.random(&mut self.rng), FOR_EVER)
        } else {
            (round.setting, seconds)
        };
        self.search.learn(&setting, seconds, self.tally.sightings(), &self.interests);
        let before = self.kept;
        for &(state, hits) in self.tally.sightings() {
            self.histories[state].rounds += 1;
            self.kept += u64::from(hits) * u64::from(self.interests[state] != Interest::Discarded);
            self.wanted += u64::from(hits) * u64::from(self.interests[state] == Interest::Wanted);
        }
        self.kept - before
    }

    /// Gives what the round just recorded has tried. Some lane was late for so many of its bursts.
    pub(crate) fn chance_of<L>(&self, round: &Round<L>, bursts_apart: u64) -> Chance {
        if self.is_twin {
            let is_wanted = |&(state, _): &Sighting| self.interests[state] == Interest::Wanted;
            return Chance { bursts: 0, twin_rounds: self.tally.sightings().iter().any(is_wanted).into() };
        }
        let bursts = if round.setting.is_single { 0 } else { round.extent.bursts as u64 };
        Chance { bursts: bursts.saturating_sub(bursts_apart), twin_rounds: 0 }
    }

    /// The team has these `cpus`, and the test so many `threads`.
    pub(crate) fn counts(&self, cpus: &[usize], threads: usize) -> Counts {
        let mut counts = Counts {
            bursts: self.bursts,
            bursts_apart: self.bursts_apart,
            overflowed: self.tally.is_full(),
            ..Counts::default()
        };
        let histogram = &self.tally.histogram;
        for (number, (history, &count)) in self.histories.iter().zip(histogram.counts()).enumerate() {
            let cpus = history.lanes[..threads].iter().map(|&lane| cpus[usize::from(lane)]).collect();
            let seen = Seen {
                count,
                finds: finds(self.rounds, history.first, history.rounds),
                seats: vec![Seat { spread: self.plan.spread, cpus, count }],
            };
            counts.states.insert(histogram.state(number).to_vec(), seen);
        }
        counts
    }
}

/// Gives the lane that each thread had in the round.
fn lanes_of<L>(round: &Round<L>, plan: &Plan) -> [u8; MAX_THREADS] {
    std::array::from_fn(|thread| {
        let role = match round.setting.script {
            Some(script) => plan.scripts[script].1.lane_of(thread),
            None => {
                let schedule = &plan.schedules[round.setting.schedule];
                schedule.iter().position(|threads| threads.contains(&thread)).unwrap_or(0)
            }
        };
        round.lane_of(role) as u8
    })
}
