//! One test in a JVM: its lanes, and the compilations that have been made of it and of its twin.

use std::collections::{BTreeSet, HashMap};
use std::time::{Duration, Instant};

use litmuslab_harness::setting::Setting;

use super::actor::Actor;
use super::classes::{Log, Thrown};
use super::configuration::{Compilation, Configuration};
use super::layout::Layout;
use super::process::Process;
use super::requests::{Counted, Handle, Play, Played};
use super::{JvmError, Launcher};
use crate::kernel::java::Shape;
use crate::run::Tier;

/// A play is long enough to dwarf the request, and short enough to try many settings.
const PLAY_TIME: Duration = Duration::from_micros(600);

/// A thread that is not compiled after this many plays never will be.
const WARMING_PLAYS: usize = 4;

/// A round is to take about this long at most, so that slow loops are not taken for a hang.
const ROUND_TIME: Duration = Duration::from_millis(50);

/// A user's class is often slow, and its run short.
const ROUND_TIME_OF_CLASS: Duration = Duration::from_millis(4);

/// The actor of a termination test is called stale by its own lane. The watchdog gives that lane this long to do so.
const GRACE: Duration = Duration::from_secs(10);

/// The limit on a round's executions grows by at most this factor from one play to the next.
const GROWTH: u32 = 32;
const NO_LIMIT: u32 = 1 << 20;

pub enum Ending {
    Counted(Counted),
    /// The JVM would not compile this thread as asked.
    Uncompiled(usize),
    /// The threads with these numbers did not end.
    Hung(BTreeSet<usize>),
    /// The user's code threw the exception that the log has.
    Threw,
}

pub struct Stage<'a, 'l> {
    launcher: &'a mut Launcher<'l>,
    actors: &'a [Actor<'a>],
    layout: &'a Layout,
    patience: Duration,
    seed: u64,
    /// A round may have this many executions.
    limit: u32,
    /// The handles of the tests. There are none until the JVM has been set up.
    tests: Vec<Handle>,
    /// Each lane has the id of its thread, and the CPUs that this is kept to.
    seats: Vec<(i64, Vec<usize>)>,
    /// The loaded copies, by the actor, the thread and the compilation.
    loaded: HashMap<(usize, usize, Compilation), Handle>,
    /// How many copies of the test's threads have been loaded, not counting the twin's.
    pub compilations: u64,
    /// The time that was spent on plays that made new compilations.
    pub compiling: Duration,
    /// The time that was spent starting JVMs and waiting for threads that hung.
    pub lost: Duration,
    pub is_pinned: bool,
    /// The last two are filled only by a user's class.
    pub log: Log,
    /// A class can race in its very first executions, as it is initialised. So those that warm it up count too.
    pub warm_ups: Vec<(Configuration, Counted)>,
}

impl<'a, 'l> Stage<'a, 'l> {
    /// A thread that makes no progress for as long as `patience` has hung.
    pub fn new(
        launcher: &'a mut Launcher<'l>,
        actors: &'a [Actor],
        layout: &'a Layout,
        patience: Duration,
        seed: u64,
    ) -> Self {
        Self {
            launcher,
            actors,
            layout,
            patience,
            seed,
            limit: if actors[0].may_be_slow() { 1 } else { NO_LIMIT },
            tests: Vec::new(),
            loaded: HashMap::new(),
            compilations: 0,
            compiling: Duration::ZERO,
            lost: Duration::ZERO,
            is_pinned: !layout.has_children,
            seats: Vec::new(),
            log: Log::default(),
            warm_ups: Vec::new(),
        }
    }

    pub fn loaded(&self) -> usize {
        self.loaded.len()
    }

    /// Lets the JVM free every compilation.
    pub fn clear(&mut self) {
        self.tests.clear();
        self.loaded.clear();
        self.log.forget_numbers();
    }

    /// Says how long the watchdog waits.
    fn watch_time(&self) -> Duration {
        let has_own_watch = self.actors[0].class().is_some_and(|class| class.is_about_termination());
        if has_own_watch { self.patience + GRACE } else { self.patience }
    }

    /// Starts the lanes and loads the tests, unless the JVM has them.
    fn set_up(&mut self) -> Result<(), JvmError> {
        if !self.tests.is_empty() {
            return Ok(());
        }
        let (start, watch_time) = (Instant::now(), self.watch_time());
        let process = self.launcher.process()?;
        let waiting = self.actors[0].waiting_threads();
        let ids =
            process.team(&self.layout.lanes, self.layout.is_crowded, &waiting, watch_time, self.seed)?;
        self.seats = ids.into_iter().map(|id| (id, Vec::new())).collect();
        let load = |actor: &Actor| match actor {
            Actor::Test { classes, .. } => process.test(classes),
            Actor::Class(class) => process.class(class, self.patience),
        };
        self.tests = self.actors.iter().map(load).collect::<Result<_, _>>()?;
        self.lost += start.elapsed();
        Ok(())
    }

    /// Pins each lane that is not yet where the seating wants it.
    fn seat(&mut self, seating: u32) -> Result<(), JvmError> {
        let process: &Process = self.launcher.process()?;
        for ((id, cpus), wanted) in self.seats.iter_mut().zip(self.layout.seats(seating)) {
            if *cpus != wanted {
                self.is_pinned &= process.pin(*id, &wanted);
                *cpus = wanted;
            }
        }
        Ok(())
    }

    /// Compiles what is not compiled yet, and plays once. The executions that only warm a thread up are no part of
    /// the ending.
    ///
    /// The configuration must be within the actor's shapes.
    pub fn play(
        &mut self,
        actor: usize,
        configuration: &Configuration,
        stress: &Setting,
    ) -> Result<Ending, JvmError> {
        self.set_up()?;
        self.seat(stress.seating)?;
        let start = Instant::now();
        let known = self.loaded.len();
        let compilations = self.load(actor, configuration)?;
        let mut ending = Ending::Uncompiled(0);
        for _ in 0..WARMING_PLAYS {
            let play = Play {
                actor: &self.actors[actor],
                test: self.tests[actor],
                compilations: &compilations,
                setting: stress,
                schedule: &self.layout.schedules[stress.schedule],
                time: PLAY_TIME,
                patience: self.watch_time(),
                limit: self.limit,
            };
            match self.launcher.process()?.play(play)? {
                Played::Unready(threads, mut counted) => {
                    self.pace(&counted);
                    ending = Ending::Uncompiled(threads[0].0);
                    if self.translate(&mut counted)? {
                        let mut as_it_ran = configuration.clone();
                        for (thread, tier) in threads {
                            as_it_ran.0[thread] = Compilation::new(tier, Shape::default());
                        }
                        self.warm_ups.push((as_it_ran, counted));
                    }
                }
                Played::Counted(mut counted) => {
                    self.translate(&mut counted)?;
                    if matches!(configuration.highest_tier(), Tier::Interpreter | Tier::Auto) {
                        self.pace(&counted);
                    }
                    ending = Ending::Counted(counted);
                    break;
                }
                Played::Threw(stack) => {
                    self.log.thrown = Some(Thrown { configuration: configuration.to_string(), stack });
                    self.launcher.stop();
                    return Ok(Ending::Threw);
                }
                Played::Hung(threads, stacks) => {
                    self.log.stacks = stacks;
                    self.launcher.stop();
                    self.clear();
                    self.lost += start.elapsed();
                    return Ok(Ending::Hung(threads));
                }
            }
        }
        if self.loaded.len() > known {
            self.compiling += start.elapsed();
        }
        Ok(ending)
    }

    /// Puts the states of a user's class in the terms of the log, and says whether they are such.
    fn translate(&mut self, counted: &mut Counted) -> Result<bool, JvmError> {
        let Some(class) = self.actors[0].class() else { return Ok(false) };
        self.log.translate(counted, class, self.launcher.process()?, self.tests[0])?;
        Ok(true)
    }

    /// Sets the limit by a play that was interpreted, since any thread may fall back to the interpreter.
    fn pace(&mut self, interpreted: &Counted) {
        let executions: u64 = interpreted.states.iter().map(|(_, count)| count).sum();
        let round_time = if self.actors[0].class().is_some() { ROUND_TIME_OF_CLASS } else { ROUND_TIME };
        let affordable = (executions as f64 * round_time.div_duration_f64(interpreted.time)) as u32;
        self.limit = affordable.clamp(1, NO_LIMIT.min(self.limit * GROWTH));
    }

    fn load(&mut self, actor: usize, configuration: &Configuration) -> Result<Vec<Handle>, JvmError> {
        let mut handles = Vec::new();
        for (thread, &compilation) in configuration.0.iter().enumerate() {
            let key = (actor, thread, compilation);
            if !self.loaded.contains_key(&key) {
                let body = self.actors[actor].body(thread, compilation.shape);
                let handle =
                    self.launcher.process()?.compilation(self.tests[actor], thread, &body, compilation)?;
                self.loaded.insert(key, handle);
                self.compilations += u64::from(actor == 0);
            }
            handles.push(self.loaded[&key]);
        }
        Ok(handles)
    }
}
