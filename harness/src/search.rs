//! Chooses each round's setting while the counting goes on.
//!
//! Each state keeps the setting that has produced it fastest: its *champion*. A round either tries a fresh
//! random setting, or picks a state (rare and wanted ones by preference) and replays or mutates its champion.
//! One lucky round proves little, so a setting that beats a champion is only a *challenger* until it has
//! stayed ahead over a few more. Random rounds never stop, so no state that some setting reaches is lost.

use rand::{RngExt, SeedableRng, rngs::SmallRng, seq::IndexedRandom};

use crate::observer::Interest;
use crate::setting::{Levers, Space};
use crate::tally::Sighting;

/// States that come up after this many others are counted but not chased.
const MAX_CHASED: usize = 2048;

/// Rounds in which a challenger must stay ahead.
const PROBATION: u32 = 3;

/// How much of a setting's record survives each new round, as the machine's mood changes.
const MEMORY: f32 = 0.85;

/// Once a long run has seen everything, each round of the search is followed by replays of a wanted state's champion.
/// There is one more of them for every so many rounds of the search, up to the second number.
const ROUNDS_PER_REPLAY: u64 = 1024;
const MAX_REPLAYS: u64 = 8;

/// A champion is replayed only while its record holds this many sightings.
const PLENTY: f32 = 100.0;

/// A setting's record at producing one state.
struct Record<Setting> {
    setting: Setting,
    hits: f32,
    seconds: f32,
    rounds: u32,
}

impl<Setting> Record<Setting> {
    fn rate(&self) -> f32 {
        self.hits / self.seconds
    }

    fn update(&mut self, hits: u32, seconds: f32) {
        self.hits = self.hits * MEMORY + hits as f32;
        self.seconds = self.seconds * MEMORY + seconds;
        self.rounds = self.rounds.saturating_add(1);
    }
}

struct Chase<Setting> {
    champion: Record<Setting>,
    challenger: Option<Record<Setting>>,
    /// Rounds spent on this state.
    effort: u64,
}

/// Whose record the current round adds to.
#[derive(Clone, Copy)]
enum Trial {
    Fresh,
    Champion(usize),
    Challenger(usize),
}

/// The search for the settings of one test.
pub struct Search<S: Space = Levers> {
    /// The settings come from here. It may grow between rounds.
    pub levers: S,
    rng: SmallRng,
    /// Indexed by state number.
    chases: Vec<Chase<S::Setting>>,
    kept: Vec<usize>,
    wanted: Vec<usize>,
    trial: Trial,
    rounds: u64,
    /// This many replays come before the next round of the search.
    replays: u64,
}

impl<S: Space> Search<S> {
    /// It knows no state yet.
    pub fn new(levers: S, seed: u64) -> Self {
        Self {
            levers,
            rng: SmallRng::seed_from_u64(seed),
            chases: Vec::with_capacity(MAX_CHASED),
            kept: Vec::with_capacity(MAX_CHASED),
            wanted: Vec::with_capacity(MAX_CHASED),
            trial: Trial::Fresh,
            rounds: 0,
            replays: 0,
        }
    }

    /// `counts` is the histogram so far; `covered` says that no expected state is still missing.
    pub fn next(&mut self, counts: &[u64], covered: bool) -> S::Setting {
        let setting = self.choose(counts, covered);
        self.levers.restrict(setting)
    }

    /// Gives a setting that the caller is going to change, so that its round counts as that of a new one.
    pub fn suggest(&mut self, counts: &[u64], covered: bool) -> S::Setting {
        let setting = self.next(counts, covered);
        self.trial = Trial::Fresh;
        setting
    }

    fn choose(&mut self, counts: &[u64], covered: bool) -> S::Setting {
        if let Some(state) = self.due_for_replay(counts) {
            self.trial = Trial::Champion(state);
            return self.chases[state].champion.setting.clone();
        }
        if covered && !self.levers.is_blind() {
            self.rounds += 1;
            self.replays = (self.rounds / ROUNDS_PER_REPLAY).min(MAX_REPLAYS);
        }
        let (explore, mutate) = if covered { (0.1, 0.4) } else { (0.35, 0.7) };
        let explore = if self.levers.is_blind() { 1.0 } else { explore };
        let Some(state) = self.pick_state(counts).filter(|_| !self.rng.random_bool(explore)) else {
            let fresh = self.levers.random(&mut self.rng);
            return self.perhaps_probe(fresh, covered);
        };
        let chase = &mut self.chases[state];
        chase.effort += 1;
        if let Some(challenger) = &chase.challenger {
            self.trial = Trial::Challenger(state);
            challenger.setting.clone()
        } else if self.rng.random_bool(mutate) {
            let mutant = self.levers.mutate(chase.champion.setting.clone(), &mut self.rng);
            self.perhaps_probe(mutant, covered)
        } else {
            self.trial = Trial::Champion(state);
            chase.champion.setting.clone()
        }
    }

    /// Other settings are several times slower than a champion, and would take nearly all of a long run's time.
    fn due_for_replay(&mut self, counts: &[u64]) -> Option<usize> {
        self.replays = self.replays.checked_sub(1)?;
        let rarest = self.wanted.iter().copied().min_by_key(|&state| counts[state])?;
        // A champion that has lost its touch is left to the search.
        (self.chases[rarest].champion.hits >= PLENTY).then_some(rarest)
    }

    /// Probes are short, so they take far less than their share of the time.
    fn perhaps_probe(&mut self, setting: S::Setting, covered: bool) -> S::Setting {
        if self.rng.random_bool(if covered { 0.02 } else { 0.4 }) {
            self.levers.probe(setting, &mut self.rng)
        } else {
            setting
        }
    }

    /// The neediest of a few states drawn at random, which favours the rare without sorting them.
    fn pick_state(&mut self, counts: &[u64]) -> Option<usize> {
        let pool =
            if !self.wanted.is_empty() && self.rng.random_bool(0.85) { &self.wanted } else { &self.kept };
        // Effort counts against a state, so that a fluke which never recurs cannot take every round.
        let served = |&state: &usize| counts[state] + self.chases[state].effort;
        (0..4).filter_map(|_| pool.choose(&mut self.rng).copied()).min_by_key(served)
    }

    /// Learns from a round, of the setting that `next` just returned if it was called.
    /// `interests` is indexed by state number.
    pub fn learn(
        &mut self,
        setting: &S::Setting,
        seconds: f32,
        sightings: &[Sighting],
        interests: &[Interest],
    ) {
        let seconds = seconds.max(1e-9);
        let hits_of =
            |state: usize| sightings.iter().find(|(seen, _)| *seen == state).map_or(0, |&(_, hits)| hits);
        match std::mem::replace(&mut self.trial, Trial::Fresh) {
            Trial::Fresh => {}
            Trial::Champion(state) => self.chases[state].champion.update(hits_of(state), seconds),
            Trial::Challenger(state) => self.chases[state].judge_challenger(hits_of(state), seconds),
        }
        for &(state, hits) in sightings.iter().filter(|(state, _)| *state < MAX_CHASED) {
            let record = || Record { setting: setting.clone(), hits: hits as f32, seconds, rounds: 1 };
            let Some(chase) = self.chases.get_mut(state) else {
                self.start_chase(record(), interests[state]);
                continue;
            };
            let to_beat = chase.challenger.as_ref().unwrap_or(&chase.champion);
            if hits as f32 / seconds > to_beat.rate()
                && to_beat.setting != *setting
                && chase.champion.setting != *setting
            {
                chase.challenger = Some(record());
            }
        }
    }

    fn start_chase(&mut self, champion: Record<S::Setting>, interest: Interest) {
        let state = self.chases.len();
        self.chases.push(Chase { champion, challenger: None, effort: 0 });
        if interest != Interest::Discarded {
            self.kept.push(state);
        }
        if interest == Interest::Wanted {
            self.wanted.push(state);
        }
    }
}

impl<Setting> Chase<Setting> {
    fn judge_challenger(&mut self, hits: u32, seconds: f32) {
        let Some(mut challenger) = self.challenger.take() else { return };
        challenger.update(hits, seconds);
        if challenger.rate() <= self.champion.rate() {
            return;
        }
        if challenger.rounds >= PROBATION {
            self.champion = challenger;
        } else {
            self.challenger = Some(challenger);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lever::Lever;
    use crate::setting::{Setting, Size};

    /// The settings chosen on a made-up machine, where state 1 needs three levers right at once.
    fn choices(seed: u64) -> Vec<Setting> {
        let mut search = Search::new(Levers::new(Size::new(2, 1, false), 6, 0, 2), seed);
        let mut counts = [0, 0];
        let mut play = |_| {
            let setting = search.next(&counts, counts[1] > 0);
            let sightings = &[(0, 100), (1, 10)][..if is_fertile(&setting) { 2 } else { 1 }];
            for &(state, hits) in sightings.iter() {
                counts[state] += u64::from(hits);
            }
            search.learn(&setting, 1e-5, sightings, &[Interest::Ordinary; 2]);
            setting
        };
        (0..6000).map(&mut play).collect()
    }

    fn is_fertile(setting: &Setting) -> bool {
        setting.schedule == 4 && setting.threads[1].clog >= 16 && setting.stride == 8
    }

    #[test]
    fn it_leans_towards_a_rare_state_and_keeps_exploring() {
        let late = &choices(3)[4000..];
        // Blind choice would hit 1 in 80.
        assert!(late.iter().filter(|setting| is_fertile(setting)).count() > late.len() / 2);
        assert!((0..6).all(|schedule| late.iter().any(|setting| setting.schedule == schedule)));
    }

    #[test]
    fn a_lever_that_is_off_stays_at_rest() {
        let uses = |off: &[Lever]| {
            let levers = Levers::new(Size::new(2, 1, false), 1, 0, 2)
                .with([9; crate::MAX_THREADS], off.iter().copied().collect());
            let mut search = Search::new(levers, 1);
            let settings: Vec<Setting> = (0..200).map(|_| search.next(&[], false)).collect();
            let any = |is_used: fn(&Setting) -> bool| settings.iter().any(is_used);
            [
                any(|setting| setting.threads[1].clog > 0),
                any(|setting| setting.threads[1].stall > 0),
                any(|setting| setting.burst > 1),
            ]
        };
        assert_eq!(uses(&[]), [true; 3]);
        assert_eq!(uses(&[Lever::Clog, Lever::Bursts]), [false, true, false]);
        assert_eq!(uses(&[Lever::Stall]), [true, false, true]);
    }

    #[test]
    fn the_seed_and_the_feedback_decide_the_settings() {
        assert!(choices(5) == choices(5));
        assert!(choices(5) != choices(6));
    }
}
