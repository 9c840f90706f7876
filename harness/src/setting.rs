//! The stress levers. None of them can change which states are legal, only how often each comes up.

use rand::{Rng, RngExt, seq::IndexedRandom};

use crate::capacity::MAX_THREADS;
use crate::lever::{Lever, LeverSet};

/// The most lines that a thread clogs its store buffer with.
pub(crate) const MAX_CLOG: usize = 32;

/// Locations beyond this many share the levers of earlier ones.
const LOCATION_LEVERS: usize = 16;

/// The settings that a search can choose from.
pub trait Space {
    /// This is one position of every lever.
    type Setting: Clone + PartialEq;

    /// Draws every lever afresh.
    fn random(&self, rng: &mut impl Rng) -> Self::Setting;

    /// Moves a few levers.
    fn mutate(&self, setting: Self::Setting, rng: &mut impl Rng) -> Self::Setting;

    /// Changes the setting into a slow one that reaches more interleavings, if there is such a one.
    fn probe(&self, setting: Self::Setting, rng: &mut impl Rng) -> Self::Setting;

    /// Puts the levers that are switched off at rest.
    fn restrict(&self, setting: Self::Setting) -> Self::Setting;

    /// Says whether learning is switched off, so that every setting is to be random.
    fn is_blind(&self) -> bool;
}

/// One position of every lever, held for a round.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Setting {
    /// An index into the plan's schedules.
    pub schedule: usize,
    /// If set, the round follows the plan's script with this index instead.
    pub script: Option<usize>,
    /// This seeds the order in which the lanes take the parts of a schedule or script. Zero keeps their own.
    pub seating: u32,
    /// Whether the round is one execution, which is all that a script without a race needs.
    pub is_single: bool,
    /// Executions after each barrier.
    pub burst: usize,
    /// Executions that a thread runs before it pauses or, when folded, hands over to the next.
    pub turn: usize,
    /// Whether an execution's locations sit side by side, or each in a region of its own.
    pub packed: bool,
    /// The least distance in bytes between executions; below a line, neighbours share lines.
    pub stride: usize,
    /// The most cycles of random delay added to each lane's start.
    pub jitter: u16,
    /// Each thread has its own levers here.
    pub threads: [ThreadStress; MAX_THREADS],
    locations: [LocationStress; LOCATION_LEVERS],
}

/// The levers of one thread.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ThreadStress {
    /// Cycles of delay before the thread starts a burst.
    pub skew: u16,
    /// Cycles of delay between its turns, which make the threads drift past each other.
    pub pause: u16,
    /// Uncached lines that it stores to just before a burst, so that its own stores queue behind them.
    pub clog: u8,
    /// The place in its code at which a burst's first execution waits for a fetch from memory. Zero for none.
    pub stall: u8,
}

/// Where a location's line is when a burst starts.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LocationStress {
    /// The lane that writes the initial value, and so holds the line modified.
    pub owner: u8,
    /// A bit for each lane that then reads it, leaving it shared.
    pub sharers: u32,
    /// Whether the owner evicts it from every cache.
    pub flushed: bool,
}

/// All that the levers need to know of a test.
#[derive(Clone, Copy)]
pub struct Size {
    /// It has this many threads.
    pub threads: usize,
    /// It has this many locations.
    pub locations: usize,
    /// Whether a thread may wait for another.
    pub may_wait: bool,
    /// Whether the locations of an execution may sit side by side.
    pub may_pack: bool,
    /// Whether the threads may differ much in length. They then drift apart within a burst, and meet only at its start.
    pub is_uneven: bool,
}

impl Size {
    /// Gives the size of a test with short threads, whose locations may lie anywhere.
    pub fn new(threads: usize, locations: usize, may_wait: bool) -> Self {
        Self { threads, locations, may_wait, may_pack: true, is_uneven: false }
    }
}

/// The range of the levers for one test.
#[derive(Clone, Copy)]
pub struct Levers {
    schedules: usize,
    /// This many of the plan's scripts are there by chance.
    scripts: usize,
    lanes: usize,
    threads: usize,
    locations: usize,
    may_pack: bool,
    may_wait: bool,
    is_uneven: bool,
    is_crowded: bool,
    stall_places: [u8; MAX_THREADS],
    off: LeverSet,
}

impl Setting {
    /// Gives the levers of a location.
    pub fn location(&self, location: usize) -> LocationStress {
        // Packed locations share lines, and a line is in one state.
        self.locations[if self.packed { 0 } else { location % LOCATION_LEVERS }]
    }
}

impl Levers {
    pub(crate) fn new(size: Size, schedules: usize, scripts: usize, lanes: usize) -> Self {
        Self { scripts, ..Self::of_size(size, schedules, lanes, false) }
    }

    /// Gives the levers of a test that is no workload of this harness. Crowded lanes share CPUs.
    pub fn of_size(size: Size, schedules: usize, lanes: usize, is_crowded: bool) -> Self {
        Self {
            schedules,
            scripts: 0,
            lanes,
            threads: size.threads,
            locations: size.locations.min(LOCATION_LEVERS),
            may_pack: size.may_pack,
            may_wait: size.may_wait,
            is_uneven: size.is_uneven,
            is_crowded,
            stall_places: [0; MAX_THREADS],
            off: LeverSet::default(),
        }
    }

    /// Sets how many places each thread can stall at, and which levers are not to be used.
    pub fn with(self, stall_places: [u8; MAX_THREADS], off: LeverSet) -> Self {
        Self {
            stall_places: if off.has(Lever::Stall) { [0; MAX_THREADS] } else { stall_places },
            off,
            ..self
        }
    }
}

impl Space for Levers {
    type Setting = Setting;

    fn is_blind(&self) -> bool {
        self.off.has(Lever::Search)
    }

    fn restrict(&self, mut setting: Setting) -> Setting {
        let threads = &mut setting.threads[..self.threads];
        if self.off.has(Lever::Clog) {
            for thread in threads.iter_mut() {
                thread.clog = 0;
            }
        }
        if self.off.has(Lever::Delays) {
            setting.jitter = 0;
            for thread in threads.iter_mut() {
                (thread.skew, thread.pause) = (0, 0);
            }
        }
        if self.off.has(Lever::Bursts) {
            setting.burst = 1;
        }
        if self.off.has(Lever::Ownership) {
            setting.locations = Default::default();
        }
        if self.off.has(Lever::Layout) {
            (setting.packed, setting.stride) = (false, 128);
        }
        if self.off.has(Lever::Placement) {
            setting.seating = 0;
        }
        setting
    }

    fn random(&self, rng: &mut impl Rng) -> Setting {
        let mut setting = Setting::default();
        for lever in 0..self.count() {
            self.redraw(&mut setting, lever, rng);
        }
        setting
    }

    /// A probe tries single executions with a stall in every thread.
    fn probe(&self, mut setting: Setting, rng: &mut impl Rng) -> Setting {
        if self.is_crowded || setting.script.is_some() || self.stall_places == [0; MAX_THREADS] {
            return setting;
        }
        (setting.burst, setting.jitter) = (1, pick(rng, &[64, 256, 512]));
        for (thread, places) in setting.threads.iter_mut().zip(self.stall_places).take(self.threads) {
            thread.skew %= 256;
            if thread.stall == 0 || rng.random() {
                thread.stall = rng.random_range(0..places.max(1));
            }
        }
        setting
    }

    fn mutate(&self, mut setting: Setting, rng: &mut impl Rng) -> Setting {
        for _ in 0..rng.random_range(1..=3) {
            self.redraw(&mut setting, rng.random_range(0..self.count()), rng);
        }
        setting
    }
}

impl Levers {
    /// Draws a setting for a script that leads to a state. If it has no race, any setting will do.
    pub(crate) fn aimed(&self, script: usize, has_race: bool, rng: &mut impl Rng) -> Setting {
        let mut setting = Setting { script: Some(script), is_single: !has_race, ..self.random(rng) };
        // A short burst leaves the store buffer room for a long clog, and the other lanes time to get in.
        setting.burst = pick(rng, &[1, 1, 2, 4]);
        setting.stride = pick(rng, &[8, 64, 128]);
        setting.jitter = cycles(rng, 8);
        for thread in &mut setting.threads[..self.threads] {
            thread.clog = pick(rng, &[8, 16, 24, MAX_CLOG as u8]);
            thread.skew = pick(rng, &[0, 64, 256, 512, 1024]);
        }
        self.restrict(setting)
    }

    const GLOBAL: usize = 7;
    const PER_THREAD: usize = 4;

    fn count(&self) -> usize {
        Self::GLOBAL + Self::PER_THREAD * self.threads + self.locations
    }

    fn redraw(&self, setting: &mut Setting, lever: usize, rng: &mut impl Rng) {
        match lever {
            0 if self.schedules == 0 || self.scripts > 0 && rng.random_ratio(1, 8) => {
                setting.script = Some(rng.random_range(0..self.scripts))
            }
            0 => (setting.schedule, setting.script) = (rng.random_range(0..self.schedules), None),
            // Each execution may then cost a time slice, and a long round would look like a hang.
            1 if self.is_crowded => setting.burst = 4,
            1 if self.is_uneven && rng.random() => setting.burst = 1,
            1 => setting.burst = pick(rng, &[2, 4, 8, 12, 16, 24, 32, 48, 64, 128, 256]),
            // In longer turns, a thread could wait for one that is stuck behind a later execution.
            2 if self.may_wait && self.lanes < self.threads => setting.turn = 1,
            2 => setting.turn = pick(rng, &[1, 1, 2, 4, 8, 16, 256, 256, 256, 256]),
            3 => setting.packed = self.may_pack && rng.random_ratio(1, 8),
            4 => setting.stride = pick(rng, &[8, 8, 8, 16, 32, 64, 64, 128]),
            5 => setting.jitter = cycles(rng, 10),
            6 => setting.seating = rng.random(),
            _ => self.redraw_local(setting, lever - Self::GLOBAL, rng),
        }
    }

    fn redraw_local(&self, setting: &mut Setting, lever: usize, rng: &mut impl Rng) {
        if let Some(location) = lever.checked_sub(Self::PER_THREAD * self.threads) {
            setting.locations[location] = LocationStress {
                owner: rng.random_range(0..self.lanes) as u8,
                sharers: if rng.random_ratio(1, 2) { rng.random() } else { 0 },
                flushed: rng.random_ratio(1, 10),
            };
            return;
        }
        let number = lever / Self::PER_THREAD;
        let thread = &mut setting.threads[number];
        match lever % Self::PER_THREAD {
            0 => thread.skew = cycles(rng, 11),
            1 => thread.pause = cycles(rng, 7),
            2 => {
                thread.stall = if rng.random_ratio(9, 10) {
                    0
                } else {
                    rng.random_range(0..self.stall_places[number].max(1))
                }
            }
            _ => thread.clog = pick(rng, &[0, 0, 0, 0, 0, 1, 4, 8, 16, MAX_CLOG as u8]),
        }
    }
}

pub(crate) fn pick<T: Copy>(rng: &mut impl Rng, choices: &[T]) -> T {
    *choices.choose(rng).expect("the list of choices is not empty")
}

/// No delay half the time; otherwise log-uniform below `2^bits`, as the window to hit may be of any size.
fn cycles(rng: &mut impl Rng, bits: u32) -> u16 {
    if rng.random() {
        return 0;
    }
    let floor = 1 << rng.random_range(3..bits);
    rng.random_range(floor..2 * floor)
}
