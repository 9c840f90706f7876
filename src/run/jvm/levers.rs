//! The settings of a run on a JVM: the native harness's levers, and a compilation for each thread.
//!
//! Compiling takes some milliseconds, so the search draws only from compilations that exist. New ones are added to it.

use std::collections::{BTreeSet, VecDeque};

use litmuslab_harness::setting::{self, Levers, Space};
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use super::configuration::{Compilation, Configuration, STRESS_FLAGS};
use crate::kernel::java::Shape;
use crate::run::{Identity, Tier};

/// Each thread keeps this many of the latest compilations to draw from. The search remembers the good ones.
const RECENT: usize = 64;

/// Seeds are short enough to retype.
const SEEDS: u32 = 1_000_000;

#[derive(Clone, PartialEq)]
pub struct Setting {
    pub stress: setting::Setting,
    pub configuration: Configuration,
}

#[derive(Clone)]
pub struct JvmLevers {
    stress: Levers,
    /// The run starts with these, the first of which is the plainest.
    tour: Vec<Configuration>,
    recent: VecDeque<Configuration>,
    /// A thread is no longer run under a tier in which it has hung, or which would not compile it.
    banned: BTreeSet<(usize, Tier)>,
}

impl JvmLevers {
    pub fn new(stress: Levers, tour: Vec<Configuration>) -> Self {
        Self { stress, tour, recent: VecDeque::new(), banned: BTreeSet::new() }
    }

    pub fn add(&mut self, configuration: Configuration) {
        if self.recent.len() == RECENT {
            self.recent.pop_front();
        }
        self.recent.push_back(configuration);
    }

    /// Call this when the JVM has lost its compilations, so that they are not all made again.
    pub fn forget(&mut self) {
        self.recent.clear();
    }

    /// Says whether the thread has a plainer compilation to fall back on.
    pub fn ban(&mut self, thread: usize, tier: Tier) -> bool {
        self.banned.insert((thread, tier));
        self.tour[0].0[thread].tier != tier
    }

    fn draw(&self, rng: &mut impl Rng) -> &Configuration {
        if self.recent.is_empty() || rng.random() {
            self.tour.choose(rng).expect("a tour is never empty")
        } else {
            &self.recent[rng.random_range(0..self.recent.len())]
        }
    }

    /// Gives one thread the compilation that it has in another configuration.
    fn cross(&self, configuration: &mut Configuration, rng: &mut impl Rng) {
        let thread = rng.random_range(0..configuration.0.len());
        configuration.0[thread] = self.draw(rng).0[thread];
    }
}

impl Space for JvmLevers {
    type Setting = Setting;

    fn random(&self, rng: &mut impl Rng) -> Setting {
        let mut configuration = self.draw(rng).clone();
        if rng.random() {
            self.cross(&mut configuration, rng);
        }
        Setting { stress: self.stress.random(rng), configuration }
    }

    fn mutate(&self, mut setting: Setting, rng: &mut impl Rng) -> Setting {
        if rng.random_ratio(1, 4) {
            self.cross(&mut setting.configuration, rng);
        } else {
            setting.stress = self.stress.mutate(setting.stress, rng);
        }
        setting
    }

    /// Java has no way to stall between two instructions.
    fn probe(&self, setting: Setting, _: &mut impl Rng) -> Setting {
        setting
    }

    fn restrict(&self, mut setting: Setting) -> Setting {
        for (thread, compilation) in setting.configuration.0.iter_mut().enumerate() {
            if self.banned.contains(&(thread, compilation.tier)) {
                *compilation = self.tour[0].0[thread];
            }
        }
        Setting { stress: self.stress.restrict(setting.stress), ..setting }
    }

    fn is_blind(&self) -> bool {
        self.stress.is_blind()
    }
}

/// Gives each tier with each shape, from the plainest on. `shapes` has the traits that matter to each thread.
pub fn tour(jvm: &Identity, shapes: &[Shape]) -> Vec<Configuration> {
    let all_traits: Shape = shapes.iter().copied().collect();
    let mut tour = Vec::new();
    for &tier in &jvm.tiers {
        // The interpreter does each access where it stands, so most shapes are alike to it.
        let traits = if tier == Tier::Interpreter { all_traits.within(Shape::HANDLES) } else { all_traits };
        for shape in traits.subsets() {
            tour.push(Configuration(vec![Compilation::new(tier, shape); shapes.len()]).within(shapes));
        }
    }
    tour
}

/// Gives C2's usual compilation of so many threads with a profile, if the JVM can gather one.
pub fn profiled(jvm: &Identity, threads: usize) -> Option<Configuration> {
    let compilation = Compilation { is_profiled: true, ..Compilation::new(Tier::C2, Shape::default()) };
    [Tier::C1, Tier::C2]
        .iter()
        .all(|tier| jvm.tiers.contains(tier))
        .then(|| Configuration(vec![compilation; threads]))
}

/// Draws a new way for C2 to compile each thread, if the JVM has C2. This share of them gets a profile.
pub fn fresh(jvm: &Identity, shapes: &[Shape], profiled: f64, rng: &mut impl Rng) -> Option<Configuration> {
    let mut draw = |traits: &Shape| {
        let choices: Vec<Shape> = traits.subsets().collect();
        let mut compilation =
            Compilation::new(Tier::C2, *choices.choose(rng).expect("the empty shape is a choice"));
        compilation.is_profiled = jvm.tiers.contains(&Tier::C1) && rng.random_bool(profiled);
        compilation.stress = STRESS_FLAGS
            .map(|(_, flag)| jvm.stress_flags.iter().any(|own| own == flag) && rng.random_ratio(3, 4));
        if compilation.is_stressed() {
            compilation.seed = rng.random_range(0..SEEDS);
        }
        compilation
    };
    jvm.tiers.contains(&Tier::C2).then(|| Configuration(shapes.iter().map(&mut draw).collect()))
}
