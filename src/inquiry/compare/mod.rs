//! How two models differ: the smallest test that can be found in each direction.
//!
//! The first part of the time goes to listing programs, by their size and their number of additions. The rest goes to
//! random ones. Each difference is shrunk at once, and from then on only smaller programs are tried for it.

mod witness;

pub use witness::{Sighting, Witness};

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use itertools::{Itertools, iproduct};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::base::interrupt;
use crate::judge::verdict::Answer;
use crate::judge::{Grade, Member, NoAnswer, Test};
use crate::model::{Model, Termination};
use crate::program::{Architecture, Language};
use crate::suite::generate::dialect::{DIALECTS, Dialect};
use crate::suite::generate::space::{Draft, Kind, MAX_LISTED, Skeletons};

/// The CPUs share this many programs at a time.
const ROUND: usize = 128;

/// The listing ends after this share of the time, once it has had all the programs without additions.
const LISTING_SHARE: f64 = 0.4;

const MAX_ADDITIONS: usize = 8;

pub struct Scope<'a> {
    /// The most accesses in a program.
    pub size: usize,
    pub time: Duration,
    pub seed: u64,
    /// Is told what share of the time is spent, and on what.
    pub progress: &'a dyn Fn(f64, String),
}

pub struct Compared {
    pub models: [&'static Model; 2],
    pub dialect: &'static Dialect,
    /// What only the first allows, and what only the second does.
    pub only: [Option<Witness>; 2],
    pub searched: Searched,
}

#[derive(Default, serde::Serialize)]
pub struct Searched {
    pub size: usize,
    pub seed: u64,
    pub seconds: f64,
    /// The names of the additions that both models have a meaning for, and of the others.
    pub additions: Vec<String>,
    pub left_out: Vec<String>,
    /// Each number of accesses from 1 has the most additions with which all its programs were tried.
    pub listed: Vec<Option<usize>>,
    pub programs: u64,
    /// This many of the programs were drawn at random.
    pub random: u64,
    /// A model's search was cut on this many.
    pub undecided: u64,
    /// A model had no meaning for this many, though it had one for each of their additions.
    pub inapplicable: u64,
    /// Whether some program waits, and a model could not say whether it ends.
    pub hangs_unknown: bool,
    /// Whether the search ended before it had tried every program without additions.
    pub cut: bool,
    pub interrupted: bool,
}

impl Compared {
    pub fn grade(&self) -> Grade {
        if self.only.iter().any(Option::is_some) {
            Grade::Fail
        } else if self.searched.cut || self.searched.undecided > 0 || self.searched.interrupted {
            Grade::Undecided
        } else {
            Grade::Pass
        }
    }
}

fn parse(draft: &Draft) -> Arc<Test> {
    let text = draft.test("t", "").text();
    Test::parse("a generated test", text.clone())
        .unwrap_or_else(|rejection| panic!("{}, in\n{text}", rejection.locate()))
}

fn answers(members: &[Member; 2], test: &Test) -> Result<[Answer; 2], NoAnswer> {
    Ok([members[0].answer(&test.program)?, members[1].answer(&test.program)?])
}

/// Fails with the reason if a model has no meaning for the dialect.
pub fn admit(members: &[Member; 2], dialect: &'static Dialect) -> Result<(), NoAnswer> {
    let test = parse(&Draft::sample(dialect));
    members.iter().try_for_each(|member| member.admit(&test.program))
}

/// Gives the dialect that the models are meant for, or else any that both judge.
pub fn dialect_for(members: &[Member; 2]) -> Result<&'static Dialect, NoAnswer> {
    let languages = members.iter().filter_map(|member| member.model.language());
    let of_source =
        languages.map(|language| Dialect::named(if language == Language::Java { "Java" } else { "C" }));
    let of_hardware = members.iter().filter_map(|member| member.model.architecture()).map(Dialect::of);
    let wanted = of_source
        .chain(of_hardware)
        .chain([Dialect::named("C"), Dialect::of(Architecture::X86)])
        .collect_vec();
    let found = wanted.iter().chain(DIALECTS.iter()).find(|dialect| admit(members, dialect).is_ok());
    found.copied().map_or_else(|| admit(members, wanted[0]).map(|()| wanted[0]), Ok)
}

struct Search<'a> {
    members: [Member; 2],
    scope: &'a Scope<'a>,
    start: Instant,
    kinds: Vec<Kind>,
    /// The fingerprints of the programs that were tried.
    seen: HashSet<u64>,
    smallest: [Option<Draft>; 2],
    searched: Searched,
}

pub fn compare(members: [Member; 2], dialect: &'static Dialect, scope: &Scope) -> Compared {
    let is_known = |kind: &Kind| {
        let test = parse(&kind.sample(dialect));
        members.iter().all(|member| member.applies_to(&test.program))
    };
    let (kinds, unknown): (Vec<Kind>, Vec<Kind>) = Kind::all_of(dialect).into_iter().partition(is_known);
    let additions = kinds.iter().map(Kind::name).unique().collect_vec();
    let left_out = unknown.iter().map(Kind::name).unique().filter(|name| !additions.contains(name)).collect();
    let searched = Searched {
        size: scope.size,
        seed: scope.seed,
        additions,
        left_out,
        listed: vec![None; scope.size.min(MAX_LISTED)],
        ..Searched::default()
    };
    let mut search = Search {
        members,
        scope,
        start: Instant::now(),
        kinds,
        seen: HashSet::new(),
        smallest: [None, None],
        searched,
    };
    let skeletons = Skeletons::new(dialect);
    search.list(&skeletons);
    search.draw(&skeletons);

    let wanted = search.wanted_size();
    let Search { smallest, mut searched, start, .. } = search;
    searched.cut = searched.listed.iter().take(wanted).any(Option::is_none);
    searched.interrupted = interrupt::is_requested();
    searched.seconds = start.elapsed().as_secs_f64();
    let only =
        [0, 1].map(|side| Witness::of(smallest[side].as_ref()?, [members[side], members[1 - side]], side));
    Compared { models: members.map(|member| member.model), dialect, only, searched }
}

impl Search<'_> {
    fn share_spent(&self) -> f64 {
        if interrupt::is_requested() {
            f64::INFINITY
        } else {
            self.start.elapsed().div_duration_f64(self.scope.time)
        }
    }

    /// Gives the most accesses that a program can have and still be of use in some direction.
    fn wanted_size(&self) -> usize {
        let of_side =
            |found: &Option<Draft>| found.as_ref().map_or(self.scope.size, |draft| draft.accesses() - 1);
        self.smallest.iter().map(of_side).max().unwrap_or_default()
    }

    /// Tries all the programs of one size and one number of additions at a time, from the smallest such group.
    fn list(&mut self, skeletons: &Skeletons) {
        let choices = self.kinds.len() as f64 / 2.0;
        let estimate = |&(size, additions): &(usize, usize)| {
            (1..=additions)
                .fold(8f64.powi(size as i32), |count, taken| count * choices * size as f64 / taken as f64)
        };
        let groups = iproduct!(1..=self.searched.listed.len(), 0..=MAX_ADDITIONS);
        // Two accesses have few additions to choose from, so the estimate could fall as their number grows.
        let bound = |&(size, additions): &(usize, usize)| {
            (0..=additions).map(|fewer| estimate(&(size, fewer))).sum::<f64>() as u64
        };
        let (plain, others): (Vec<_>, Vec<_>) =
            groups.sorted_by_key(bound).partition(|group| group.1 == 0 && group.0 <= 6);
        for (size, additions) in plain.into_iter().chain(others) {
            let share = if additions == 0 { 1.0 } else { LISTING_SHARE };
            if size > self.wanted_size() || self.share_spent() > share {
                continue;
            }
            let kinds = self.kinds.clone();
            let programs = skeletons.of_size(size).iter().flat_map(|skeleton| {
                skeleton
                    .additions(&kinds)
                    .into_iter()
                    .combinations(additions)
                    .map(|chosen| skeleton.with(&chosen))
            });
            let activity = format!("programs of {size} accesses and {additions} additions");
            let rounds = programs.chunks(ROUND);
            let is_whole = rounds.into_iter().all(|round| {
                self.share_spent() <= share && {
                    self.try_all(round.flatten(), &activity);
                    true
                }
            });
            if is_whole && !interrupt::is_requested() {
                self.searched.listed[size - 1] = Some(additions);
            }
        }
    }

    fn draw(&mut self, skeletons: &Skeletons) {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(self.scope.seed);
        let mut idle_rounds = 0;
        // Small sizes can run out of new programs.
        while self.share_spent() < 1.0 && self.wanted_size() > 0 && idle_rounds < 100 {
            // A direction without a witness needs large programs, and one with a witness smaller ones than that.
            let largest = self
                .smallest
                .each_ref()
                .map(|found| found.as_ref().map_or(self.scope.size, |draft| draft.accesses() - 1).max(1));
            let draw = |_| {
                let largest = largest[rng.random_range(0..2)];
                let size = largest.saturating_sub([0, 0, 1, 2][rng.random_range(0..4)]).max(1);
                skeletons.random(size, rng).with_random(&self.kinds, rng)
            };
            let drafts = (0..ROUND).map(draw).collect_vec();
            let count = self.try_all(drafts.into_iter(), "random programs");
            self.searched.random += count;
            idle_rounds = if count == 0 { idle_rounds + 1 } else { 0 };
        }
    }

    /// Judges those of the drafts that are new, and says how many they were.
    fn try_all(&mut self, drafts: impl Iterator<Item = Draft>, activity: &str) -> u64 {
        (self.scope.progress)(self.share_spent().min(1.0), activity.into());
        let drafts = drafts.filter(|draft| self.seen.insert(draft.fingerprint())).collect_vec();
        let members = &self.members;
        let results: Vec<_> = drafts.par_iter().map(|draft| answers(members, &parse(draft))).collect();
        if interrupt::is_requested() {
            return 0;
        }
        for (draft, result) in drafts.iter().zip(results) {
            let Ok(answers) = result else {
                self.searched.inapplicable += 1;
                continue;
            };
            self.searched.undecided += u64::from(!answers.iter().all(|answer| answer.allowed.is_settled()));
            self.searched.hangs_unknown |=
                answers.iter().any(|answer| matches!(answer.allowed.termination, Termination::Unmodelled));
            for side in 0..2 {
                let is_smaller =
                    self.smallest[side].as_ref().is_none_or(|known| draft.accesses() < known.accesses());
                if is_smaller && answers[side].beyond(&answers[1 - side]).is_some() {
                    self.smallest[side] =
                        Some(shrunk(draft.clone(), &[self.members[side], self.members[1 - side]]));
                }
            }
        }
        self.searched.programs += drafts.len() as u64;
        drafts.len() as u64
    }
}

/// Removes and weakens for as long as the first model allows something that the second does not.
fn shrunk(mut draft: Draft, members: &[Member; 2]) -> Draft {
    let differs = |draft: &Draft| {
        answers(members, &parse(draft)).is_ok_and(|[first, second]| first.beyond(&second).is_some())
    };
    while let Some(smaller) = draft.reductions().into_par_iter().find_first(differs) {
        draft = smaller;
    }
    draft
}
