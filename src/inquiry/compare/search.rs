//! The order in which programs are tried.
//!
//! The first half of the time goes to listing programs, by their size and their number of additions. The rest goes to
//! random ones. Each difference is shrunk at once, and from then on only smaller programs are tried for it.

use std::collections::HashSet;
use std::time::Instant;

use itertools::{Itertools, iproduct};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::{Scope, Searched, answers, parse};
use crate::base::interrupt;
use crate::judge::Member;
use crate::model::Termination;
use crate::suite::generate::dialect::Dialect;
use crate::suite::generate::space::{Draft, Kind, MAX_LISTED, Skeletons};

/// The CPUs share this many programs at a time.
const ROUND: usize = 256;

/// The listing ends after this share of the time, once it has had the small programs without additions.
const LISTING_SHARE: f64 = 0.5;

/// Accesses of mixed sizes make tests that are hard to read. They get the time after this share, if nothing else differs.
const ONE_SIZE_SHARE: f64 = 0.85;

const MAX_ADDITIONS: usize = 8;

struct Search<'a> {
    members: [Member; 2],
    scope: &'a Scope<'a>,
    start: Instant,
    skeletons: &'a Skeletons,
    /// The fingerprints of the programs that were tried.
    seen: HashSet<u64>,
    smallest: [Option<Draft>; 2],
    searched: Searched,
}

/// All the programs of one size and one number of additions.
#[derive(Clone, Copy)]
struct Group {
    size: usize,
    additions: usize,
    /// Whether the additions are only those that carry values to writes, so that there can be more of them.
    is_of_values: bool,
}

/// Gives the smallest draft that was found in each direction. Both models must have a meaning for the `kinds`.
pub fn search(
    members: [Member; 2],
    dialect: &'static Dialect,
    kinds: &[Kind],
    scope: &Scope,
) -> ([Option<Draft>; 2], Searched) {
    let listed = vec![None; scope.size.min(MAX_LISTED)];
    let listed_with_values = if kinds.iter().any(Kind::carries_values) { listed.clone() } else { Vec::new() };
    let searched =
        Searched { size: scope.size, seed: scope.seed, listed, listed_with_values, ..Searched::default() };
    let skeletons = &Skeletons::new(dialect);
    let mut search = Search {
        members,
        scope,
        start: Instant::now(),
        skeletons,
        seen: HashSet::new(),
        smallest: [None, None],
        searched,
    };
    let of_one_size = kinds.iter().copied().filter(|kind| !matches!(kind, Kind::Part(_))).collect_vec();
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(scope.seed);
    search.list(&of_one_size);
    search.draw(&of_one_size, ONE_SIZE_SHARE, rng);
    let has_found = search.smallest.iter().any(Option::is_some);
    search.searched.mixed_sizes = !has_found && kinds.len() > of_one_size.len() && search.share_spent() < 1.0;
    search.draw(if has_found { &of_one_size } else { kinds }, 1.0, rng);

    search.searched.cut = search.searched.listed.iter().take(search.wanted_size()).any(Option::is_none);
    search.searched.interrupted = interrupt::is_requested();
    search.searched.seconds = search.start.elapsed().as_secs_f64();
    (search.smallest, search.searched)
}

impl Group {
    /// Gives a number that grows with its programs and those of the groups that it needs before it.
    fn cost(&self, kinds: usize) -> u64 {
        let choices = self.size as f64 * if self.is_of_values { 0.3 } else { kinds as f64 / 2.0 };
        let count = |additions| (1..=additions).fold(1.0, |count, taken| count * choices / taken as f64);
        (8f64.powi(self.size as i32) * (0..=self.additions).map(count).sum::<f64>()) as u64
    }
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
    fn list(&mut self, kinds: &[Kind]) {
        let of_values = kinds.iter().copied().filter(Kind::carries_values).collect_vec();
        let groups = iproduct!(1..=self.searched.listed.len(), 0..=MAX_ADDITIONS, [false, true]);
        let groups = groups.map(|(size, additions, is_of_values)| Group { size, additions, is_of_values });
        let groups =
            groups.filter(|group| !group.is_of_values || group.additions > 0 && !of_values.is_empty());
        let is_late = |group: &Group| group.additions > 0 || group.size > 6;
        for Group { size, additions, is_of_values } in
            groups.sorted_by_key(|group| (is_late(group), group.cost(kinds.len())))
        {
            let share = if additions == 0 { 1.0 } else { LISTING_SHARE };
            if size > self.wanted_size() || self.share_spent() > share {
                continue;
            }
            let kinds = if is_of_values { &of_values } else { kinds };
            let programs = self.skeletons.of_size(size).iter().flat_map(|skeleton| {
                skeleton
                    .additions(kinds)
                    .into_iter()
                    .filter(|addition| !is_of_values || skeleton.is_at_write(addition))
                    .combinations(additions)
                    .map(|chosen| skeleton.with(&chosen))
            });
            let activity = format!("programs of {size} accesses and {additions} additions");
            let mut is_whole = true;
            for round in &programs.chunks(ROUND) {
                self.try_all(round.flatten(), &activity);
                is_whole = self.share_spent() <= share && size <= self.wanted_size();
                if !is_whole {
                    break;
                }
            }
            if is_whole {
                let listed = if is_of_values {
                    &mut self.searched.listed_with_values
                } else {
                    &mut self.searched.listed
                };
                listed[size - 1] = Some(additions);
            }
        }
    }

    /// Tries random programs until that share of the time is spent.
    fn draw(&mut self, kinds: &[Kind], share: f64, rng: &mut Xoshiro256PlusPlus) {
        let mut idle_rounds = 0;
        // Small sizes can run out of new programs.
        while self.share_spent() < share && self.wanted_size() > 0 && idle_rounds < 100 {
            // A direction without a witness needs large programs, and one with a witness smaller ones than that.
            let largest = self
                .smallest
                .each_ref()
                .map(|found| found.as_ref().map_or(self.scope.size, |draft| draft.accesses() - 1).max(1));
            let draw = |_| {
                let largest = largest[rng.random_range(0..2)];
                let size = largest.saturating_sub([0, 0, 1, 2][rng.random_range(0..4)]).max(1);
                self.skeletons.random(size, rng).with_random(kinds, rng)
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
