//! One instance of a test: a lane on each of its CPUs, of which the first also tallies and plans.

use std::cell::UnsafeCell;
use std::sync::{Mutex, MutexGuard};
use std::time::Instant;

use rand::{SeedableRng, rngs::SmallRng};

use crate::counts::{Control, Counts};
use crate::ledger::Ledger;
use crate::plan::Plan;
use crate::referee::Referee;
use crate::setting::{Levers, Setting};
use crate::stage::{Round, Stage};
use crate::workload::Workload;

/// One round in this many takes its setting from the twin's search, and is played by both.
const TWIN_PERIOD: u64 = 5;

pub(crate) struct Team<'a, W: Workload> {
    workload: &'a W,
    plan: &'a Plan,
    stage: Stage,
    levers: Levers,
    /// The next round, or `None` to stop. The leader writes it between rounds; a barrier publishes it.
    order: UnsafeCell<Option<Round<W::Layout>>>,
    /// The leader lets go of them while a round is played, so that the counts can be read if the round never ends.
    ledgers: Mutex<Ledgers<'a>>,
}

/// They are empty until the leader starts, so that their memory is near its CPU.
#[derive(Default)]
struct Ledgers<'a> {
    own: Option<Ledger<'a>>,
    twin: Option<Ledger<'a>>,
}

// SAFETY: `order` is written only while the followers wait at the barrier that precedes their reading it.
unsafe impl<W: Workload> Sync for Team<'_, W> {}

impl<'a, W: Workload> Team<'a, W> {
    pub(crate) fn new(workload: &'a W, plan: &'a Plan, cpus: &[usize]) -> Self {
        let size = workload.size();
        let levers = Levers::new(size, plan.schedules.len(), plan.scripts_by_chance(), cpus.len());
        Self {
            workload,
            plan,
            stage: Stage::new(size, cpus),
            levers: levers.with(workload.stall_places(), plan.levers_off),
            order: UnsafeCell::new(None),
            ledgers: Mutex::default(),
        }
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
            unsafe { self.play(lane, &round, &mut rng) };
        }
    }

    /// Runs the first lane until the referee calls the end.
    ///
    /// # Safety
    /// Each other lane must have exactly one thread, in [`Self::follow`].
    pub(crate) unsafe fn lead(&self, referee: &Referee, seed: u64) {
        let mut rng = SmallRng::seed_from_u64(!seed);
        let ledger =
            |is_twin| Ledger::new(self.workload.state_width(), self.plan, self.levers, seed, is_twin);
        *self.ledgers() =
            Ledgers { own: Some(ledger(false)), twin: self.workload.has_twin().then(|| ledger(true)) };
        let mut clock = Instant::now();
        // It says whether the run is over.
        let mut play = |setting: Setting, is_twin: bool| {
            let (extent, layout) = self.workload.lay_out(&setting);
            let round = Round::new(setting, extent, layout, is_twin, self.stage.lanes());
            // SAFETY: between rounds the followers wait at the barrier, and all then play the published round.
            unsafe {
                self.publish(Some(round));
                self.play(0, &round, &mut rng);
            }
            let Ledgers { own, twin } = &mut *self.ledgers();
            let ledger = if is_twin { twin } else { own }.as_mut().expect("only what has a ledger is played");
            // SAFETY: the followers are back at the barrier, and so off the stage.
            unsafe { ledger.tally.count(self.workload, &round) };
            let bursts_apart = u64::from(self.stage.take_bursts_apart());
            if !is_twin && !setting.is_single {
                ledger.bursts_apart += bursts_apart;
            }
            let started = std::mem::replace(&mut clock, Instant::now());
            let kept = ledger.record(&round, (clock - started).as_secs_f32(), referee.observer);
            referee.credit(ledger.chance_of(&round, bursts_apart));
            !is_twin && (referee.record(extent.executions() as u64, kept, clock) || ledger.tally.is_full())
        };
        for number in 0u64.. {
            let (setting, is_twins) = self.next_setting(number, referee);
            // Whatever makes the twin's target come up is then tried on the test itself.
            if is_twins {
                play(setting, true);
            }
            if play(setting, false) {
                break;
            }
        }
        // SAFETY: the followers wait at the barrier.
        unsafe { self.publish(None) };
    }

    /// # Safety
    /// Every lane must call this with the same round, and nothing else may use the stage meanwhile.
    unsafe fn play(&self, lane: usize, round: &Round<W::Layout>, rng: &mut SmallRng) {
        // SAFETY: the caller's promise, and `race` has checked the plan.
        unsafe {
            match round.setting.script {
                Some(script) => {
                    self.workload.follow_script(&self.stage, lane, round, &self.plan.scripts[script].1, rng)
                }
                None => {
                    let schedule = &self.plan.schedules[round.setting.schedule];
                    self.stage.follow_schedule(self.workload, lane, round, schedule, rng)
                }
            }
        }
    }

    /// The setting of the round with this number, and whether it comes from the twin's search.
    fn next_setting(&self, number: u64, referee: &Referee) -> (Setting, bool) {
        let Ledgers { own, twin } = &mut *self.ledgers();
        match twin {
            Some(twin) if number.is_multiple_of(TWIN_PERIOD) && !twin.tally.is_full() => {
                (twin.next_setting(referee.observer, false), true)
            }
            _ => {
                let own = own.as_mut().expect("the leader has started");
                (own.next_setting(referee.observer, referee.is_exploring()), false)
            }
        }
    }

    /// What the finished rounds have shown, and which threads are in the middle of the next. It runs on `cpus`.
    pub(crate) fn counts(&self, cpus: &[usize]) -> Counts {
        let Ledgers { own, twin } = &*self.ledgers();
        Counts {
            control: twin.as_ref().map(|twin| Control { iterations: twin.kept, positive: twin.wanted }),
            stuck: self.stage.running_threads().collect(),
            ..own.as_ref().map(|own| own.counts(cpus, self.workload.size().threads)).unwrap_or_default()
        }
    }

    fn ledgers(&self) -> MutexGuard<'_, Ledgers<'a>> {
        self.ledgers.lock().expect("lanes do not panic")
    }

    /// Hands the next round to the followers, or with `None` ends their work.
    ///
    /// # Safety
    /// Only the leader may call this, and only between rounds.
    unsafe fn publish(&self, order: Option<Round<W::Layout>>) {
        // SAFETY: the caller is the leader, between rounds, so no follower is reading.
        unsafe { *self.order.get() = order };
        self.stage.barrier.wait(0);
    }
}
