//! One instance of a test: a lane on each of its CPUs, of which the first also tallies and plans.

use std::cell::UnsafeCell;
use std::time::Instant;

use rand::{SeedableRng, rngs::SmallRng};

use crate::round::{Round, Stage};
use crate::run::{Counts, Interest, Referee};
use crate::search::Search;
use crate::setting::Levers;
use crate::tally::{MAX_STATES, Tally};

pub(crate) struct Team<'a> {
    stage: Stage<'a>,
    levers: Levers,
    /// The next round, or `None` to stop. The leader writes it between rounds; a barrier publishes it.
    order: UnsafeCell<Option<Round>>,
}

// SAFETY: `order` is written only while the followers wait at the barrier that precedes their reading it.
unsafe impl Sync for Team<'_> {}

impl<'a> Team<'a> {
    pub(crate) fn new(stage: Stage<'a>, levers: Levers) -> Self {
        Self { stage, levers, order: UnsafeCell::new(None) }
    }

    /// Runs `lane`, which is not the first, until the leader stops.
    ///
    /// # Safety
    /// Each lane must have exactly one thread, the first in [`Self::lead`].
    pub(crate) unsafe fn follow(&self, lane: usize, seed: u64) {
        let mut rng = SmallRng::seed_from_u64(seed);
        loop {
            self.stage.barrier.wait(lane);
            // SAFETY: the leader wrote the order before that barrier, and leaves it until the round's last.
            let Some(round) = (unsafe { *self.order.get() }) else { return };
            // SAFETY: every lane plays the round that the leader published.
            unsafe { self.stage.play(lane, &round, &mut rng) };
        }
    }

    /// Runs the first lane until the referee calls the end.
    ///
    /// # Safety
    /// Each other lane must have exactly one thread, in [`Self::follow`].
    pub(crate) unsafe fn lead(&self, referee: &Referee, seed: u64) -> Counts {
        let mut rng = SmallRng::seed_from_u64(!seed);
        let mut search = Search::new(self.levers, seed);
        let mut tally = Tally::new(self.stage.kernel.shape);
        let mut interests: Vec<Interest> = Vec::with_capacity(MAX_STATES);
        let mut bursts = 0;
        let mut clock = Instant::now();
        loop {
            let setting = search.next(tally.histogram.counts(), referee.observer.is_covered());
            let round = self.stage.round(setting);
            // SAFETY: between rounds the followers wait at the barrier; all then play the published round,
            // and are back at the barrier, off the stage, when `play` returns.
            unsafe {
                self.publish(Some(round));
                self.stage.play(0, &round, &mut rng);
                tally.count(&self.stage, &round.layout);
            }
            bursts += round.layout.bursts as u64;

            let new_states = interests.len()..tally.histogram.counts().len();
            interests.extend(
                new_states.map(|state| referee.observer.first_sighting(tally.histogram.state(state))),
            );
            let started = std::mem::replace(&mut clock, Instant::now());
            search.learn(&setting, (clock - started).as_secs_f32(), tally.sightings(), &interests);

            let kept = tally.sightings().iter().filter(|(state, _)| interests[*state] != Interest::Discarded);
            let kept = kept.map(|&(_, hits)| u64::from(hits)).sum();
            if referee.record(round.layout.executions() as u64, kept, clock) || tally.is_full() {
                break;
            }
        }
        // SAFETY: the followers wait at the barrier.
        unsafe { self.publish(None) };

        let counts = tally.histogram.counts().iter().enumerate();
        let states = counts.map(|(state, &count)| (tally.histogram.state(state).to_vec(), count)).collect();
        Counts { states, bursts, overflowed: tally.is_full(), ..Counts::default() }
    }

    unsafe fn publish(&self, order: Option<Round>) {
        // SAFETY: the caller is the leader, between rounds, so no follower is reading.
        unsafe { *self.order.get() = order };
        self.stage.barrier.wait(0);
    }
}
