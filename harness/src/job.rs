//! One test from its placement to its histogram, in a process that may crash or hang.

use std::collections::BTreeSet;
use std::io;
use std::ops::ControlFlow;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::arch;
use crate::chance::Chance;
use crate::checkpoint::Checkpoints;
use crate::compiled::run;
use crate::counts::{Control, Counts, Seat};
use crate::deal::Deal;
use crate::guide::{Guide, Purpose};
use crate::host::Host;
use crate::kernel::{Kernel, Shape, ThreadBody};
use crate::lever::{Lever, LeverSet};
use crate::machine::Machine;
use crate::observer::Observer;
use crate::placement::{Folding, Placement, deals_for};
use crate::plan::{Budget, Plan};
use crate::reading::{Bars, Coverage, Reader, Reading};
use crate::referee::Progress;
use crate::run::Report;
use crate::script::random_scripts;
use crate::speculation::StoreBypass;
use crate::tour::Tour;

pub use crate::run::HEARTBEAT;

/// How long a job may make no progress before it is stopped from outside. By then it has reported a hang of its test.
pub const PATIENCE: Duration = crate::run::PATIENCE.saturating_mul(2);

/// A folded test gets this many scripts that are drawn at random.
const RANDOM_SCRIPTS: usize = 128;

/// The error of a test that this processor cannot run starts so.
pub const LACKS_FEATURE: &str = "this processor lacks the";

/// How every test of a run is run.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Options {
    /// This says when to stop.
    pub budget: Budget,
    /// Whether to stop sooner, once every expected state was seen and the forbidden ones have had a fair chance.
    pub until_covered: bool,
    /// Seeds the choice of settings.
    pub seed: u64,
    /// These levers are not to be used.
    pub levers_off: LeverSet,
}

impl Options {
    /// Gives options with every lever, and no early stop.
    pub fn new(budget: Budget, seed: u64) -> Self {
        Self { budget, until_covered: false, seed, levers_off: LeverSet::default() }
    }
}

/// All that is needed to run a test, but for its code.
#[derive(Serialize, Deserialize)]
pub struct Job {
    /// What its bodies need and produce.
    pub shape: Shape,
    /// How to read its states.
    pub reader: Reader,
    /// How its threads may share the host's CPUs.
    pub folding: Folding,
    /// How to reach its states.
    pub guide: Guide,
    /// It runs on these CPUs.
    pub host: Host,
    /// These say for how long it runs, and under which stress.
    pub options: Options,
}

/// What a job saw.
#[derive(Serialize, Deserialize)]
pub struct Outcome {
    /// Each state that was seen, and how often.
    pub histogram: Bars,
    /// Each state has here how many times over an equal run can be expected to find it.
    pub finds: Vec<f64>,
    /// Each state has here the placements that showed it.
    #[serde(default)]
    pub seats: Vec<Vec<Seat>>,
    /// These expected states need more CPUs than it had, and each at least so many.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub needs: Vec<(Vec<Reading>, usize)>,
    /// What the twin did, if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub control: Option<Control>,
    /// Executions that the test's filter discarded. They are in no other count but `bursts`.
    pub filtered: u64,
    /// How many bursts the executions came in.
    pub bursts: u64,
    /// Some thread started this many of the bursts late, because another had lost its CPU.
    #[serde(default)]
    pub bursts_apart: u64,
    /// This time runs from the first iteration to the last.
    pub seconds: f64,
    /// It ran here.
    pub placement: Placement,
    /// Whether the system let every lane be pinned.
    pub pinned: bool,
    /// Whether the processor was emulated.
    pub emulated: bool,
    /// The seed of the stress schedule.
    pub seed: u64,
    /// Whether it stopped early for lack of room for more distinct states.
    pub overflowed: bool,
    /// Whether it was asked to stop before its budget was spent.
    #[serde(default)]
    pub interrupted: bool,
    /// If it hung, the threads that were under way. The counts are those of the rounds before.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub stuck: BTreeSet<usize>,
    /// Whether it stopped early because nothing was left to look for.
    #[serde(default)]
    pub settled: bool,
    /// The state of speculative store bypass in the test's process, if the system tells.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub store_bypass: Option<StoreBypass>,
}

/// What a job hands out before it ends.
pub enum Interim {
    /// This is all that the job has seen so far. It goes on.
    Checkpoint(Outcome),
    /// A thread stays in a loop for good, so the caller should end the process.
    Hang(Outcome),
}

impl Job {
    /// Runs the test, and meanwhile calls `heartbeat` with the executions so far.
    /// If that breaks, the run ends with what it has.
    ///
    /// `listener` gets the outcome so far at each checkpoint, and if the test hangs.
    ///
    /// # Safety
    /// The bodies must be for this shape, as [`run`] demands.
    pub unsafe fn run(
        self,
        bodies: &[ThreadBody],
        mut heartbeat: impl FnMut(u64) -> ControlFlow<()> + Send,
        listener: impl FnMut(Interim),
    ) -> io::Result<Outcome> {
        if let Some(missing) = self.shape.features.iter().find(|feature| !arch::has_feature(feature)) {
            return Err(io::Error::other(format!(
                "{LACKS_FEATURE} `{missing}` feature, which the test needs"
            )));
        }
        let mut deals = deals_for(self.shape.threads(), &self.host, self.options.budget);
        if self.options.levers_off.has(Lever::Placement) {
            deals.truncate(1);
        }
        let progress = &Progress::default();
        let (running, has_ended) = mpsc::channel::<()>();
        let counts = thread::scope(|scope| {
            let _running = running;
            thread::Builder::new().spawn_scoped(scope, move || {
                while has_ended.recv_timeout(HEARTBEAT) == Err(RecvTimeoutError::Timeout) {
                    if heartbeat(progress.executions()).is_break() {
                        progress.interrupt();
                    }
                }
            })?;
            // SAFETY: the caller's promise.
            unsafe { self.tour(bodies, &deals, progress, listener) }
        })?;
        Ok(self.outcome(counts, &deals[0], progress))
    }

    fn lanes(&self) -> usize {
        self.host.lanes(self.shape.threads())
    }

    /// Gives a plan that has no teams yet.
    fn plan(&self, has_twin: bool) -> Plan {
        let Options { budget, until_covered, seed, levers_off } = self.options;
        let threads = self.shape.threads();
        let lanes = self.lanes();
        let schedules = self.folding.clone().schedules(threads, lanes, seed);
        let may_switch = !self.shape.slicing.is_empty() && !levers_off.has(Lever::Switches);
        let mut scripts = Vec::new();
        if schedules.is_empty() || may_switch && lanes < threads {
            let accesses: Vec<usize> = self.shape.slicing.iter().map(|thread| thread.accesses).collect();
            let drawn = random_scripts(&accesses, lanes, RANDOM_SCRIPTS, seed);
            scripts.extend(drawn.into_iter().map(|script| (Purpose::Chance, script)));
        }
        if may_switch {
            scripts.extend(self.guide.scripts(lanes));
        }
        // A folded twin can show its target only if the model has found a way.
        let has_way = scripts.iter().any(|(purpose, script)| *purpose == Purpose::Twin && script.lanes() > 1);
        let twin_can_fire = has_twin && (lanes == threads || has_way);
        Plan {
            teams: Vec::new(),
            spread: Default::default(),
            schedules,
            scripts,
            budget,
            until_covered: until_covered.then(|| Chance::fair(lanes, twin_can_fire, levers_off)),
            seed,
            levers_off,
            numbers: self.reader.numbers(),
        }
    }

    /// Runs the test on one deal after another, until its budget is spent.
    ///
    /// # Safety
    /// The bodies must be for this shape, as [`run`] demands.
    unsafe fn tour(
        &self,
        bodies: &[ThreadBody],
        deals: &[Deal],
        progress: &Progress,
        mut listener: impl FnMut(Interim),
    ) -> io::Result<Counts> {
        let kernel = Kernel { shape: &self.shape, bodies };
        let coverage = Coverage::new(&self.reader, &self.guide.leads, self.lanes());
        let mut plan = self.plan(kernel.has_twin());
        let mut tour = Tour::new(deals.iter().map(|deal| deal.spread).collect(), self.options.budget);
        let mut checkpoints = Checkpoints::default();
        // A store takes another path under each deal, so each must have had its chance.
        let mut unsettled = BTreeSet::from_iter(0..deals.len());
        let mut total = Counts { pinned: true, ..Counts::default() };
        loop {
            let (deal, budget) = tour.next(&total, progress.kept());
            plan.teams =
                deals[deal].teams.iter().map(|team| team.iter().map(|cpu| cpu.id).collect()).collect();
            plan.spread = deals[deal].spread;
            plan.budget = budget;
            let outcome = |stint| self.outcome(total.clone().followed_by(stint), &deals[0], progress);
            let mut report = |report: Report| match report {
                Report::Running(elapsed, so_far) => {
                    if checkpoints.is_due(total.elapsed + elapsed, coverage.is_violated()) {
                        listener(Interim::Checkpoint(outcome(so_far())));
                    }
                }
                // With no thread under way, the harness itself has had no CPU.
                Report::Hung(stint) if stint.stuck.is_empty() => {}
                Report::Hung(stint) => listener(Interim::Hang(outcome(stint))),
            };
            // A stint may be shorter than a heartbeat.
            report(Report::Running(Duration::ZERO, &|| Counts { pinned: true, ..Counts::default() }));
            // SAFETY: the caller's promise.
            let stint = unsafe { run(kernel, &plan, &coverage, progress, report) }?;
            if stint.is_settled {
                unsettled.retain(|&other| other != deal && !coverage.is_violated());
            }
            total = Counts { is_settled: unsettled.is_empty(), ..total.followed_by(stint) };
            let is_spent =
                self.options.budget.is_spent(progress.executions(), progress.kept(), total.elapsed);
            if is_spent || total.is_settled || total.overflowed || progress.is_interrupted() {
                return Ok(total);
            }
            plan.seed = plan.seed.wrapping_add(1);
        }
    }

    fn outcome(&self, counts: Counts, first: &Deal, progress: &Progress) -> Outcome {
        let (histogram, filtered) = self.reader.histogram(&counts);
        let leads = self.reader.expected.iter().zip(&self.guide.leads);
        let needs = leads.filter(|(state, lead)| lead.cpus > self.lanes() && !histogram.contains_key(*state));
        Outcome {
            needs: needs.map(|(state, lead)| (state.clone(), lead.cpus)).collect(),
            finds: histogram.values().map(|seen| seen.finds).collect(),
            seats: histogram.values().map(|seen| seen.seats.clone()).collect(),
            histogram: histogram.into_iter().map(|(state, seen)| (state, seen.count)).collect(),
            control: counts.control,
            filtered,
            bursts: counts.bursts,
            bursts_apart: counts.bursts_apart,
            seconds: counts.elapsed.as_secs_f64(),
            placement: Placement { threads: self.shape.threads(), teams: first.teams.clone() },
            pinned: counts.pinned,
            emulated: self.host.machine.emulated,
            seed: self.options.seed,
            overflowed: counts.overflowed,
            interrupted: progress.is_interrupted(),
            stuck: counts.stuck,
            settled: counts.is_settled,
            store_bypass: StoreBypass::of_this_thread(),
        }
    }
}

impl Outcome {
    /// Gives the machine under the name of the CPUs that took part.
    pub fn machine(&self, host: &Host) -> Machine {
        let seated = self.seats.iter().flatten().flat_map(|seat| seat.cpus.iter().copied());
        host.machine_of(self.placement.cpu_ids().into_iter().flatten().chain(seated))
    }
}
