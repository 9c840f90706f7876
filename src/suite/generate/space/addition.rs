//! What can be added to a skeleton.

use itertools::{Itertools, iproduct};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::{IndexedRandom, SliceRandom};

use super::{Bytes, Control, Dialect, Direction, Draft, Link, Mode, Step};
use crate::program::architecture::x86::shrunk::NON_TEMPORAL;

#[derive(Clone, Copy)]
pub enum Kind {
    /// A fence or a dependency before an access.
    Link(&'static Link),
    Mode(&'static Mode),
    /// A mode for all the accesses of a location, as Java's `volatile` is.
    ModeOfLocation(&'static Mode),
    /// Makes a write an update, which reads in this mode.
    Update(&'static Link, &'static Mode),
    Control(Control),
    Copy,
    Part(Bytes),
}

#[derive(Clone, Copy)]
pub struct Addition {
    kind: Kind,
    place: (usize, usize),
}

impl Kind {
    pub fn all_of(dialect: &'static Dialect) -> Vec<Self> {
        let modes = || dialect.modes[1..].iter().chain((dialect.name == "X86_64").then_some(&NON_TEMPORAL));
        let mut all: Vec<Self> =
            dialect.links[1..].iter().map(Kind::Link).chain(modes().map(Kind::Mode)).collect();
        all.extend(
            modes()
                .filter(|mode| mode.suits(Direction::Read) && mode.suits(Direction::Write))
                .map(Kind::ModeOfLocation),
        );
        let updates = dialect.updates.iter().unique_by(|link| link.update.map(|update| update.kind));
        let reads = dialect.modes.iter().filter(|mode| mode.suits(Direction::Read));
        all.extend(iproduct!(updates, reads).map(|(link, mode)| Kind::Update(link, mode)));
        all.push(Kind::Control(Control::While(0)));
        if dialect.is_source() {
            all.extend([Control::IfEqual(0), Control::IfEqual(1), Control::Else].map(Kind::Control));
            all.push(Kind::Copy);
        }
        if dialect.has_mixed_sizes {
            all.extend([0, 4].map(|offset| Kind::Part(Bytes { size: 4, offset })));
        }
        all
    }

    /// Whether it is one of the few through which a value that was read decides what is written.
    pub fn carries_values(&self) -> bool {
        matches!(self, Kind::Copy | Kind::Control(Control::IfEqual(0) | Control::Else))
    }

    /// Gives the name that `gen` has for it.
    pub fn name(&self) -> String {
        match self {
            Kind::Link(link) | Kind::Update(link, _) => link.tag.into(),
            Kind::Mode(mode) | Kind::ModeOfLocation(mode) => mode.notation.into(),
            Kind::Control(Control::IfEqual(_)) => "branches".into(),
            Kind::Control(Control::Else) => "else".into(),
            Kind::Control(_) => "waits".into(),
            Kind::Copy => "copies".into(),
            Kind::Part(bytes) => bytes.to_string(),
        }
    }

    /// Gives a small program with this addition, by which to tell whether a model has a meaning for it.
    pub fn sample(self, dialect: &'static Dialect) -> Draft {
        let plain = Draft::sample(dialect);
        let guard = Addition { kind: Kind::Control(Control::IfEqual(0)), place: (0, 1) };
        let with = |addition: Addition| plain.with(&[addition]).or_else(|| plain.with(&[guard, addition]));
        plain
            .additions(&[self])
            .into_iter()
            .find_map(with)
            .expect("the sample has a place for every addition")
    }
}

impl Draft {
    /// Gives a small program without additions.
    pub fn sample(dialect: &'static Dialect) -> Self {
        let thread = |steps: &[(usize, bool)]| {
            steps.iter().map(|&(location, writes)| Step::plain(dialect, location, writes)).collect()
        };
        Self {
            dialect,
            threads: vec![thread(&[(0, false), (1, true), (1, true)]), thread(&[(1, false), (0, true)])],
        }
    }

    /// Gives each of these kinds at each place that it may suit.
    pub fn additions(&self, kinds: &[Kind]) -> Vec<Addition> {
        let suits = |&Addition { kind, place: (thread, index) }: &Addition| {
            let step = &self.threads[thread][index];
            match kind {
                Kind::Link(_) | Kind::Control(Control::IfEqual(_)) => index > 0,
                Kind::Mode(mode) => mode.suits(if step.writes { Direction::Write } else { Direction::Read }),
                Kind::ModeOfLocation(_) => self
                    .places()
                    .zip(self.steps())
                    .find(|(_, first)| first.location == step.location)
                    .is_some_and(|(first, _)| first == (thread, index)),
                Kind::Update(..) => step.writes,
                Kind::Control(Control::Else) => step.writes && index > 1,
                Kind::Control(_) => !step.writes,
                Kind::Copy => step.writes && index > 0,
                Kind::Part(_) => true,
            }
        };
        iproduct!(self.places(), kinds).map(|(place, &kind)| Addition { kind, place }).filter(suits).collect()
    }

    pub fn is_at_write(&self, addition: &Addition) -> bool {
        self.threads[addition.place.0][addition.place.1].writes
    }

    /// Gives the draft with these additions, unless they clash or lack what they rely on.
    pub fn with(&self, additions: &[Addition]) -> Option<Self> {
        if !additions
            .iter()
            .map(|addition| (addition.place, std::mem::discriminant(&addition.kind)))
            .all_unique()
        {
            return None;
        }
        let mut draft = self.clone();
        for &Addition { kind, place: (thread, index) } in additions {
            let step = &mut draft.threads[thread][index];
            match kind {
                Kind::Link(link) => step.link = link,
                Kind::Mode(mode) => step.modes[usize::from(step.writes)] = mode,
                Kind::ModeOfLocation(mode) => {
                    let location = step.location;
                    for step in draft.threads.iter_mut().flatten().filter(|step| step.location == location) {
                        step.modes = [mode; 2];
                    }
                }
                Kind::Update(link, mode) => {
                    (step.update, step.modes[0]) = (link.update.map(|update| update.kind), mode)
                }
                Kind::Control(control) => step.control = Some(control),
                Kind::Copy => step.copies = true,
                Kind::Part(bytes) => step.bytes = Some(bytes),
            }
        }
        // x86 has a non-temporal store only of a whole register.
        let is_narrow_stream = |step: &Step| *step.modes[1] == NON_TEMPORAL && step.bytes.is_some();
        (draft.is_sound() && !draft.steps().any(is_narrow_stream)).then_some(draft)
    }

    /// Draws a few kinds, and adds them wherever chance has it. A program with some of every kind would seldom be weak.
    pub fn with_random(&self, kinds: &[Kind], rng: &mut Xoshiro256PlusPlus) -> Self {
        let families = kinds.iter().into_group_map_by(|kind| std::mem::discriminant(*kind));
        let families =
            kinds.iter().map(std::mem::discriminant).unique().map(|family| &families[&family]).collect_vec();
        let count = rng.random_range(1..=4);
        let chosen = (0..count).filter_map(|_| Some(**families.choose(rng)?.choose(rng)?)).collect_vec();
        let mut offered = self.additions(&chosen);
        offered.shuffle(rng);
        // An `else` needs its `if` first.
        offered.sort_by_key(|addition| matches!(addition.kind, Kind::Control(Control::Else)));
        let (chance, mut taken) = (rng.random_range(0.3..1.0), Vec::new());
        let mut draft = self.clone();
        for addition in offered.into_iter().filter(|_| rng.random_bool(chance)) {
            taken.push(addition);
            match self.with(&taken) {
                Some(richer) => draft = richer,
                None => _ = taken.pop(),
            }
        }
        draft
    }
}
