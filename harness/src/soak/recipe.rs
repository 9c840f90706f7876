//! What a program is made of and how it is stressed. Recipes that have given new weak executions are used again.

use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use super::places::FURTHER_LINES;
use super::{Job, With};
use crate::lever::{Lever, LeverSet};
use crate::setting::{Levers, Setting, Size, Space, pick};

pub(super) const MAX_LOCATIONS: usize = 32;

/// Unless the user chooses, a thread has between these powers of two of accesses.
const SIZE_BITS: std::ops::Range<u32> = 5..12;
pub(super) const MAX_USUAL_SIZE: usize = 1 << SIZE_BITS.end;

const FAVOURITES: usize = 32;

/// This share of the recipes is always fresh. Fences make executions less weak, and must still be tested.
const FRESH: f64 = 0.4;

#[derive(Clone, Copy)]
pub(super) struct Mix {
    /// The accesses of each thread.
    pub size: usize,
    pub locations: usize,
    /// Up to this many locations share a cache line.
    pub per_line: usize,
    /// The share of the accesses that are updates.
    pub updates: f64,
    /// The share of the others that are stores.
    pub stores: f64,
    /// The chance of a fence before an access.
    pub fences: f64,
    /// The chance that an access acquires or releases, where it can.
    pub annotations: f64,
    /// The chance that a load or a store is one of x86's unusual ones, if any were asked for.
    pub unusual: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Recipe {
    pub mix: Mix,
    pub setting: Setting,
}

pub(super) struct Recipes {
    levers: Levers,
    levers_off: LeverSet,
    size: Option<usize>,
    with: With,
    favourites: Vec<Recipe>,
}

impl Recipes {
    pub(super) fn new(lanes: usize, job: &Job) -> Self {
        let size = Size::new(lanes, MAX_LOCATIONS, false);
        let levers = Levers::of_size(size, 1, lanes, false).with(Default::default(), job.levers_off);
        Self { levers, levers_off: job.levers_off, size: job.size, with: job.with, favourites: Vec::new() }
    }

    pub(super) fn next(&self, rng: &mut impl Rng) -> Recipe {
        let fresh = Recipe { mix: self.random_mix(rng), setting: self.levers.random(rng) };
        let is_fresh = self.levers.is_blind() || rng.random_bool(FRESH);
        let Recipe { mut mix, setting } = match self.favourites.choose(rng).filter(|_| !is_fresh) {
            None => fresh,
            Some(&Recipe { mut mix, setting }) => {
                // The size is always fresh, or else the largest programs would crowd out all others.
                mix.size = fresh.mix.size;
                match rng.random_range(0..7) {
                    0 => mix.locations = fresh.mix.locations,
                    1 => mix.per_line = fresh.mix.per_line,
                    2 => mix.updates = fresh.mix.updates,
                    3 => mix.stores = fresh.mix.stores,
                    4 => mix.fences = fresh.mix.fences,
                    5 => mix.unusual = fresh.mix.unusual,
                    _ => mix.annotations = fresh.mix.annotations,
                }
                Recipe { mix, setting: self.levers.mutate(setting, rng) }
            }
        };
        if self.levers_off.has(Lever::Layout) {
            mix.per_line = 1;
        }
        Recipe { mix, setting: self.levers.restrict(setting) }
    }

    /// Takes the share of a program's executions that were weak, and unlike its earlier ones.
    pub(super) fn reward(&mut self, recipe: Recipe, share: f64, rng: &mut impl Rng) {
        if rng.random_bool(share.clamp(0.0, 1.0)) {
            if self.favourites.len() == FAVOURITES {
                self.favourites.swap_remove(rng.random_range(0..FAVOURITES));
            }
            self.favourites.push(recipe);
        }
    }

    fn random_mix(&self, rng: &mut impl Rng) -> Mix {
        let least = 1 << rng.random_range(SIZE_BITS);
        let most = MAX_LOCATIONS - if self.with.is_any() { FURTHER_LINES } else { 0 };
        // A wide access needs neighbours.
        let sharing: &[usize] =
            if self.with.vector || self.with.string { &[2, 4, 8, 8] } else { &[1, 1, 1, 2, 4, 8] };
        Mix {
            size: self.size.unwrap_or(rng.random_range(least..2 * least)),
            locations: pick(rng, &[2, 2, 3, 3, 4, 4, 6, 8, 12, 16, most]),
            per_line: pick(rng, sharing),
            updates: pick(rng, &[0.0, 0.0, 0.01, 0.05, 0.2]),
            stores: pick(rng, &[0.2, 0.35, 0.5, 0.5, 0.65]),
            fences: pick(rng, &[0.0, 0.0, 0.02, 0.1, 0.3]),
            annotations: pick(rng, &[0.0, 0.05, 0.3, 0.8]),
            unusual: pick(rng, &[0.02, 0.1, 0.3, 0.8]),
        }
    }
}
