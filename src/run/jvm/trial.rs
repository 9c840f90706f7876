//! Runs one test on a JVM, and searches meanwhile among its compilations and the stress levers.
//!
//! A run begins with a *tour*, which tries every tier with every shape. After that, a share of the time goes to fresh
//! compilations by C2 with random seeds, and the rest to the search that the native harness uses too.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use litmuslab_harness::chance::Chance;
use litmuslab_harness::checkpoint::Checkpoints;
use litmuslab_harness::search::Search;
use litmuslab_harness::setting::{Levers, Space};
use litmuslab_harness::{Control, MAX_STATES, MAX_THREADS};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::actor::Actor;
use super::classes::Log;
use super::configuration::Configuration;
use super::layout::Layout;
use super::lens::{ClassLens, TestLens};
use super::levers::{self, JvmLevers, Setting};
use super::stage::{Ending, Stage};
use super::tally::Tally;
use super::{JvmError, Launcher};
use crate::base::interrupt;
use crate::kernel::java::Shape;
use crate::run::{Budget, Hang, Hardware, Identity, JvmRecord, Machine, Options, Subject, Tier};

const TEST: usize = 0;
const TWIN: usize = 1;

/// A new configuration gets this many plays in which to show something.
const AUDITION: usize = 6;

/// Compiling gets the first share of the time until a wanted state has been seen, and then the second.
const COMPILING_SHARES: [f64; 2] = [0.5, 0.1];

/// A run for a number of iterations, or one that stops early, would otherwise end before C2 had been randomised.
const LEAST_FRESH: u64 = 32;

/// The twin chooses one setting in this many.
const TWIN_TURN: u64 = 4;

/// A JVM that holds this many compilations is told to free them.
const MAX_LOADED: usize = 4096;

/// This share of the fresh compilations gets a profile. A user's class gets the second, since its virtual calls are
/// inlined only by one.
const PROFILED_SHARES: [f64; 2] = [0.25, 0.75];

/// A class with more outcomes than this prints something that never repeats, such as an identity.
const MAX_OUTCOMES: usize = 4096;

/// Each hang costs a wait and a new JVM, so a run ends after this many.
const MAX_HANGS: usize = 4;

/// What a test is run with.
pub struct Terms<'a> {
    /// The test comes first, and then its twin if it has one.
    pub actors: &'a [Actor<'a>],
    /// A user's class has none.
    pub subject: Option<&'a Subject<'a>>,
    pub machine: &'a Machine,
    pub layout: &'a Layout,
    pub jvm: &'a Identity,
    /// The only configuration to use, if the user gave one.
    pub fixed: Option<Configuration>,
    pub options: Options,
    /// A thread that makes no progress for this long has hung.
    pub patience: Duration,
    pub progress: &'a dyn Fn(f64),
    pub on_checkpoint: &'a dyn Fn(Hardware, &Log),
}

struct Trial<'a, 'l> {
    terms: &'a Terms<'a>,
    stage: Stage<'a, 'l>,
    /// The tallies and the next field both have an entry for each actor.
    tallies: Vec<Tally<'a>>,
    searches: Vec<Search<JvmLevers>>,
    hangs: Vec<Hang>,
    start: Instant,
    /// Whether a hang has left no configuration worth trying.
    is_stuck: bool,
    /// Whether every tier and shape has been tried, and enough random compilations too.
    has_met_compilers: bool,
    checkpoints: Checkpoints,
}

/// Gives what was seen, even if the run has then failed.
pub fn run(launcher: &mut Launcher, terms: &Terms) -> (Hardware, Log, Result<(), JvmError>) {
    let Terms { actors, layout, options, patience, .. } = *terms;
    let size = actors[TEST].size();
    let is_class = actors[TEST].class().is_some();
    let traits = |thread: usize| actors.iter().map(|actor| actor.shapes()[thread]).collect();
    let shapes: Vec<Shape> = (0..size.threads).map(traits).collect();
    let mut tour = levers::tour(terms.jvm, &shapes);
    tour.extend(levers::profiled(terms.jvm, size.threads).filter(|_| is_class));
    let tour = terms.fixed.clone().map_or(tour, |fixed| vec![fixed]);
    // The rounds of a class are kept short by their time, so its bursts may be long even on crowded lanes.
    let stress =
        Levers::of_size(size, layout.schedules.len(), layout.lanes.len(), layout.is_crowded && !is_class);
    let levers = JvmLevers::new(stress.with([0; MAX_THREADS], options.levers_off), tour.clone());
    let mut tallies = Vec::new();
    for (number, actor) in actors.iter().enumerate() {
        tallies.push(match actor {
            Actor::Test { program, .. } => Tally::new(
                Box::new(TestLens::new(program, terms.subject.filter(|_| number == TEST))),
                MAX_STATES,
            ),
            Actor::Class(class) => Tally::new(Box::new(ClassLens::new(class)), MAX_OUTCOMES),
        });
    }
    let mut trial = Trial {
        terms,
        stage: Stage::new(launcher, actors, layout, patience, options.seed),
        tallies,
        searches: (0..actors.len() as u64)
            .map(|number| Search::new(levers.clone(), options.seed.wrapping_add(number)))
            .collect(),
        hangs: Vec::new(),
        start: Instant::now(),
        is_stuck: false,
        has_met_compilers: false,
        checkpoints: Checkpoints::default(),
    };
    let ending = trial.search(tour, &shapes);
    let interrupted = matches!(ending, Err(JvmError::Interrupted));
    (Hardware { interrupted, ..trial.so_far() }, trial.stage.log, if interrupted { Ok(()) } else { ending })
}

impl Trial<'_, '_> {
    fn elapsed(&self) -> Duration {
        self.start.elapsed().saturating_sub(self.stage.lost)
    }

    fn must_stop(&self) -> bool {
        self.is_stuck || self.tallies[TEST].is_full() || self.is_settled()
    }

    /// Whether the run may stop early, because nothing is left to look for.
    fn is_settled(&self) -> bool {
        let Terms { layout: Layout { placement, .. }, options, .. } = self.terms;
        let (tally, twin) = (&self.tallies[TEST], self.tallies.get(TWIN));
        let wanted =
            Chance::fair(placement.lanes(), twin.is_some() && !placement.is_folded(), options.levers_off);
        let so_far =
            Chance { bursts: tally.racing_bursts(), twin_rounds: twin.map_or(0, |twin| twin.fertile_plays) };
        let was_fair = self.has_met_compilers && so_far.meets(wanted);
        options.until_covered && tally.is_covered() && (was_fair || tally.is_violated)
    }

    fn search(&mut self, tour: Vec<Configuration>, shapes: &[Shape]) -> Result<(), JvmError> {
        let Terms { jvm, options: Options { budget, seed, .. }, progress, .. } = *self.terms;
        for configuration in tour {
            self.audition(&configuration)?;
        }
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut owed = if matches!(budget, Budget::Iterations(_)) { LEAST_FRESH } else { 0 };
        let can_randomise = self.terms.fixed.is_none() && jvm.tiers.contains(&Tier::C2);
        let profiled = PROFILED_SHARES[usize::from(self.terms.actors[TEST].class().is_some())];
        let mut fresh = 0;
        for turn in 1.. {
            self.has_met_compilers = !can_randomise || fresh >= LEAST_FRESH;
            let Tally { executions, kept, wanted, .. } = self.tallies[TEST];
            if self.must_stop() || owed == 0 && budget.is_spent(executions, kept, self.elapsed()) {
                break;
            }
            progress(budget.share(executions, self.elapsed()));
            let share = COMPILING_SHARES[usize::from(wanted > 0)];
            let may_compile = owed > 0 || self.stage.compiling < self.elapsed().mul_f64(share);
            owed = owed.saturating_sub(1);
            if may_compile
                && self.terms.fixed.is_none()
                && let Some(configuration) = levers::fresh(jvm, shapes, profiled, &mut rng)
            {
                self.introduce(configuration)?;
                fresh += 1;
            } else {
                self.follow(if self.searches.len() > 1 && turn % TWIN_TURN == 0 { TWIN } else { TEST })?;
            }
        }
        Ok(())
    }

    fn introduce(&mut self, configuration: Configuration) -> Result<(), JvmError> {
        if self.stage.loaded() >= MAX_LOADED {
            self.stage.clear();
            self.forget();
        }
        self.audition(&configuration)?;
        for search in &mut self.searches {
            search.levers.add(configuration.clone());
        }
        Ok(())
    }

    fn forget(&mut self) {
        for search in &mut self.searches {
            search.levers.forget();
        }
    }

    /// Tries a configuration under the kind of stress that has brought out rare states so far.
    fn audition(&mut self, configuration: &Configuration) -> Result<(), JvmError> {
        for _ in 0..AUDITION {
            if self.must_stop() {
                break;
            }
            let search = &mut self.searches[TEST];
            let suggestion = search.suggest(&self.tallies[TEST].counts, false);
            let setting =
                search.levers.restrict(Setting { configuration: configuration.clone(), ..suggestion });
            for actor in 0..self.tallies.len() {
                self.play(actor, &setting)?;
            }
        }
        Ok(())
    }

    /// Plays the setting that an actor's search wants. The test gets every setting that the twin does.
    fn follow(&mut self, actor: usize) -> Result<(), JvmError> {
        let tally = &self.tallies[actor];
        let setting = self.searches[actor].next(&tally.counts, tally.is_covered());
        self.play(actor, &setting)?;
        if actor == TWIN { self.play(TEST, &setting) } else { Ok(()) }
    }

    fn play(&mut self, actor: usize, setting: &Setting) -> Result<(), JvmError> {
        if interrupt::is_requested() {
            return Err(JvmError::Interrupted);
        }
        let configuration = setting.configuration.within(&self.terms.actors[actor].shapes());
        let ending = self.stage.play(actor, &configuration, &setting.stress);
        let mut sightings = Vec::new();
        for (as_it_ran, counted) in self.stage.warm_ups.drain(..) {
            sightings.extend(self.tallies[actor].add(&counted, &as_it_ran));
        }
        let mut time = Duration::ZERO;
        match ending? {
            Ending::Counted(counted) => {
                sightings.extend(self.tallies[actor].add(&counted, &configuration));
                time = counted.time;
            }
            Ending::Threw => self.is_stuck = true,
            Ending::Uncompiled(thread) if self.terms.fixed.is_some() => {
                return Err(JvmError::WillNotCompile(thread));
            }
            Ending::Uncompiled(thread) => {
                tracing::info!(thread, %configuration, "the JVM would not compile a thread");
                self.ban(&BTreeSet::from([thread]), &configuration);
            }
            Ending::Hung(threads) => {
                self.forget();
                self.ban(&threads, &configuration);
                let after = self.tallies[actor].executions_like(&configuration);
                self.hangs.push(Hang {
                    configuration: configuration.to_string(),
                    tier: configuration.highest_tier(),
                    threads,
                    after,
                });
                self.is_stuck |= self.hangs.len() == MAX_HANGS;
                self.is_stuck |=
                    self.terms.actors[TEST].class().is_some_and(|class| !class.accepts_staleness());
            }
        }
        // The search must meet new states in the order of their numbers.
        sightings.sort_unstable();
        self.searches[actor].learn(setting, time.as_secs_f32(), &sightings, &self.tallies[actor].interests);
        if self.checkpoints.is_due(self.start.elapsed(), self.tallies[TEST].is_violated) {
            (self.terms.on_checkpoint)(self.so_far(), &self.stage.log);
        }
        Ok(())
    }

    /// The run goes on if one of the threads has a plainer tier to fall back on.
    fn ban(&mut self, threads: &BTreeSet<usize>, configuration: &Configuration) {
        let mut has_way_out = false;
        for &thread in threads {
            for search in &mut self.searches {
                has_way_out |= search.levers.ban(thread, configuration.0[thread].tier);
            }
        }
        self.is_stuck |= !has_way_out;
    }

    fn so_far(&self) -> Hardware {
        let elapsed = self.elapsed();
        let control =
            self.tallies.get(TWIN).map(|twin| Control { iterations: twin.kept, positive: twin.wanted });
        let (hardware, origins) = self.tallies[TEST].so_far();
        Hardware {
            control,
            elapsed,
            placement: Some(self.terms.layout.placement.clone()),
            unpinned: !self.stage.is_pinned,
            seed: self.terms.options.seed,
            settled: self.is_settled(),
            machine: self.terms.machine.clone(),
            stuck: self.hangs.iter().flat_map(|hang| hang.threads.iter().copied()).collect(),
            jvm: Some(JvmRecord {
                identity: self.terms.jvm.clone(),
                compilations: self.stage.compilations,
                origins,
                hangs: self.hangs.clone(),
            }),
            ..hardware
        }
    }
}
