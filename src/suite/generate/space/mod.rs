//! Every small program of a dialect, for telling two models apart.
//!
//! A program is a *skeleton* of plain reads and writes, with some *additions*: a mode, a fence, a dependency, an update, a
//! branch, a wait, a stored value that was read, or a narrower access.

mod addition;
mod skeleton;
mod weaken;

pub use addition::Kind;
pub use skeleton::{MAX_LISTED, Skeletons};

use std::hash::{DefaultHasher, Hash, Hasher};

use itertools::Itertools;

use super::Generated;
use super::dialect::{Dialect, Direction, Link, Mode};
use crate::program::sketch::dialect::UpdateKind;
use crate::program::sketch::{Access, AtomicWrite, Bytes, Control, MAX_ACCESSES, Sketch};

/// One access. An update reads and writes, and counts as one.
#[derive(Clone, Copy)]
pub struct Step {
    location: usize,
    writes: bool,
    update: Option<UpdateKind>,
    /// The modes in which it reads and writes, as far as it does.
    modes: [&'static Mode; 2],
    link: &'static Link,
    control: Option<Control>,
    /// Whether it writes what its thread has last read.
    copies: bool,
    bytes: Option<Bytes>,
}

#[derive(Clone)]
pub struct Draft {
    dialect: &'static Dialect,
    threads: Vec<Vec<Step>>,
}

impl Step {
    fn plain(dialect: &'static Dialect, location: usize, writes: bool) -> Self {
        let (modes, link) = ([&dialect.modes[0]; 2], &dialect.links[0]);
        Self { location, writes, update: None, modes, link, control: None, copies: false, bytes: None }
    }

    fn reads(&self) -> bool {
        !self.writes || self.update.is_some()
    }

    fn conflicts_with(&self, other: &Self) -> bool {
        self.location == other.location && (self.writes || other.writes)
    }
}

impl Draft {
    pub fn accesses(&self) -> usize {
        self.threads.iter().map(Vec::len).sum()
    }

    fn steps(&self) -> impl Iterator<Item = &Step> + Clone {
        self.threads.iter().flatten()
    }

    /// Gives the thread and the index of each step.
    fn places(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        let threads = self.threads.iter().enumerate();
        threads.flat_map(|(thread, steps)| (0..steps.len()).map(move |index| (thread, index)))
    }

    /// Whether every step has what it relies on, so that the draft can be printed.
    fn is_sound(&self) -> bool {
        let is_mixed = self.steps().any(|step| step.bytes.is_some());
        let is_sound_at = |(thread, index): (usize, usize)| {
            let (before, step) = (&self.threads[thread][..index], &self.threads[thread][index]);
            let has_read = before.iter().any(Step::reads);
            let is_only_a_write = step.writes && step.update.is_none();
            let direction = if step.writes { Direction::Write } else { Direction::Read };
            let is_control_sound = match step.control {
                None => true,
                _ if is_mixed => false,
                Some(Control::IfEqual(_)) => has_read,
                Some(Control::Else) => {
                    is_only_a_write
                        && step.link.is_bare()
                        && before.last().is_some_and(|last| matches!(last.control, Some(Control::IfEqual(_))))
                }
                Some(_) => !step.writes,
            };
            is_control_sound
                && (step.link.is_bare() || index > 0)
                && (step.link.dependency.is_none() || has_read && step.link.joins(Direction::Read, direction))
                && (!step.copies || has_read && step.writes && step.link.dependency.is_none())
        };
        self.accesses() > 0
            && self.threads.iter().all(|steps| steps.len() <= MAX_ACCESSES)
            && self.places().all(is_sound_at)
    }

    /// Gives a number that two drafts share just if they differ only in the order of their threads and their locations.
    pub fn fingerprint(&self) -> u64 {
        let in_order = |threads: Vec<&Vec<Step>>| {
            let (mut hasher, mut locations) = (DefaultHasher::new(), Vec::new());
            for steps in threads {
                steps.len().hash(&mut hasher);
                for step in steps {
                    if !locations.contains(&step.location) {
                        locations.push(step.location);
                    }
                    let location = locations.iter().position(|&known| known == step.location);
                    let modes = [(step.reads(), 0), (step.writes, 1)]
                        .map(|(does, side)| does.then_some(step.modes[side].notation));
                    (location, modes, step.update, step.link.tag, step.control, step.copies, step.bytes)
                        .hash(&mut hasher);
                }
            }
            hasher.finish()
        };
        self.threads.iter().permutations(self.threads.len()).map(in_order).min().unwrap_or_default()
    }

    /// Gives a test that observes every register and every location.
    ///
    /// Each write of a location has a value of its own, but that after an `else` repeats the one before it.
    pub fn test(&self, name: &str, description: &str) -> Generated {
        let locations = self.steps().map(|step| step.location).unique().collect_vec();
        let mut writes = vec![0; locations.len()];
        let mut sketch = Sketch::default();
        for steps in &self.threads {
            let thread = sketch.threads.push_mut(Vec::new());
            for (index, step) in steps.iter().enumerate() {
                let location = locations.iter().position(|&known| known == step.location).unwrap_or_default();
                let repeats = step.control == Some(Control::Else)
                    && steps[index - 1].writes
                    && steps[index - 1].location == step.location;
                writes[location] += usize::from(step.writes && !step.copies && !repeats);
                let value = writes[location].max(1);
                let access = if step.reads() {
                    let then_writes =
                        step.update.map(|kind| AtomicWrite { kind, mode: step.modes[1], operand: value });
                    Access { then_writes, ..Access::new(Direction::Read, step.modes[0], location, Some(0)) }
                } else {
                    Access::new(Direction::Write, step.modes[1], location, Some(value))
                };
                let link = (index > 0).then_some(step.link);
                thread.push(Access {
                    link,
                    control: step.control,
                    copies: step.copies,
                    bytes: step.bytes,
                    ..access
                });
            }
        }
        sketch.finals = (0..locations.len()).map(|location| (location, 0)).collect();
        sketch.finish();
        Generated::new(name.into(), description, &sketch, self.dialect)
    }
}
