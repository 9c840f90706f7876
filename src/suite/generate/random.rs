//! Programs drawn at random. The target is drawn too, and may be anything.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{RngExt, SeedableRng};

use super::Generated;
use super::dialect::{Direction, Palette};
use crate::program::sketch::{Access, Bytes, Control, MAX_ACCESSES, Sketch};

/// What a random program may have beside straight code.
#[derive(Clone, Copy)]
pub enum ControlFlow {
    Branches,
    Loops,
    Waits,
    /// A write that is made if the branch before it was not taken.
    Else,
    /// A write of the value that was last read.
    Copies,
}

impl ControlFlow {
    pub const ALL: &[Self] = &[Self::Branches, Self::Loops, Self::Waits];

    /// The names that `--flow` takes.
    pub const NAMED: &[(&str, &[Self])] = &[
        ("branches", &[Self::Branches]),
        ("loops", &[Self::Loops]),
        ("waits", &[Self::Waits]),
        ("all", Self::ALL),
        ("else", &[Self::Branches, Self::Else]),
        ("copies", &[Self::Copies]),
    ];

    pub fn needs_source(self) -> bool {
        matches!(self, Self::Else | Self::Copies)
    }
}

/// Endless. Each has at most `size` accesses, which must be at least 2, in at most `threads` threads.
pub fn programs(
    palette: &Palette,
    flow: &[ControlFlow],
    size: usize,
    threads: usize,
    seed: u64,
) -> impl Iterator<Item = Generated> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..).map(move |number| {
        let mut sketch = sketch(palette, size, threads, &mut rng);
        add_control_flow(&mut sketch, flow, &mut rng);
        Generated::new(format!("random-{seed}-{number:03}"), "A random program", &sketch, palette.dialect)
    })
}

fn sketch(palette: &Palette, size: usize, threads: usize, rng: &mut Xoshiro256PlusPlus) -> Sketch {
    let mut threads: Vec<Vec<Access>> = vec![Vec::new(); rng.random_range(2..=threads.min(size / 2).max(2))];
    let size = rng.random_range(size.min(2 * threads.len())..=size.min(MAX_ACCESSES * threads.len()));
    let mut writes = vec![0; rng.random_range(2..=(size / 3).max(2)).min(8)];
    for turn in 0..size {
        let thread = turn % threads.len();
        let direction = if rng.random() { Direction::Write } else { Direction::Read };
        let mut location = rng.random_range(0..writes.len());
        let mut bytes = palette.parts.choose(rng).copied();
        let last = threads[thread].last();
        let link = last.and_then(|last| {
            let size = last.bytes.unwrap_or(Bytes::WHOLE).size;
            let links = palette.links.iter().filter(|link| {
                link.joins(last.direction, direction)
                    && link.update.is_none_or(|update| size >= update.least_size)
            });
            // Were most accesses fenced, few programs would have a weak outcome.
            links.clone().find(|link| link.is_bare() && rng.random()).or_else(|| links.choose(rng)).copied()
        });
        if let Some(read) = last.filter(|_| link.is_some_and(|link| link.update.is_some())) {
            (location, bytes) = (read.location, read.bytes);
        }
        writes[location] += usize::from(direction == Direction::Write);
        let mode = palette.modes.iter().filter(|mode| mode.suits(direction)).choose(rng);
        let mode = mode.expect("a palette has a mode for each direction");
        threads[thread].push(Access {
            link,
            bytes,
            ..Access::new(direction, mode, location, Some(writes[location]))
        });
    }
    for read in threads.iter_mut().flatten().filter(|access| access.direction == Direction::Read) {
        read.value = Some(rng.random_range(0..=writes[read.location]));
    }
    let only_writes = threads.iter().flatten().all(|access| access.direction == Direction::Write);
    let observed = writes.iter().enumerate().filter(|&(_, &writes)| writes > usize::from(!only_writes));
    let finals = observed.map(|(location, &writes)| (location, rng.random_range(1..=writes))).collect();
    let mut sketch = Sketch { threads, finals };
    sketch.finish();
    sketch
}

/// About half of the accesses that one of these kinds suits get it. Nothing says that a wait ever ends.
fn add_control_flow(sketch: &mut Sketch, flow: &[ControlFlow], rng: &mut Xoshiro256PlusPlus) {
    for thread in &mut sketch.threads {
        let (mut last_wanted, mut last_control) = (None, None);
        for access in thread {
            let wanted = access.value.filter(|_| access.direction == Direction::Read);
            let is_bare_write =
                access.direction == Direction::Write && access.link.is_some_and(|link| link.is_bare());
            access.control = match flow.choose(rng).filter(|_| rng.random()) {
                None => None,
                Some(ControlFlow::Branches) => last_wanted.map(Control::IfEqual),
                Some(ControlFlow::Else) => (is_bare_write
                    && matches!(last_control, Some(Control::IfEqual(_))))
                .then_some(Control::Else),
                Some(ControlFlow::Copies) => {
                    access.copies = is_bare_write && last_wanted.is_some();
                    None
                }
                Some(ControlFlow::Loops) => Some(Control::Repeat(2)),
                Some(ControlFlow::Waits) => wanted
                    .filter(|&value| value > 0)
                    .map(|value| if rng.random() { Control::Until(value) } else { Control::While(0) }),
            };
            (last_wanted, last_control) = (wanted.or(last_wanted), access.control);
        }
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;
    use crate::model::explanation::Explanation;
    use crate::model::{Limits, Model};
    use crate::program::mapping::Mapping;
    use crate::program::sketch::location_name;
    use crate::suite::generate::dialect::DIALECTS;

    /// Each access of an event, as `W x=1`, or as `R x` whatever it reads.
    fn accesses(label: &str) -> Vec<String> {
        let access = |(kind, cell): (&str, &str)| match kind {
            "R" => Some(format!("R {}", cell.split('=').next()?)),
            "W" => Some(format!("W {cell}")),
            _ => None,
        };
        label.split([' ', ',']).filter(|word| !word.is_empty()).tuple_windows().filter_map(access).collect()
    }

    #[test]
    fn a_printed_program_reads_back_as_the_same_accesses_in_every_dialect() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for (dialect, _) in DIALECTS.iter().cartesian_product(0..200) {
            let sketch = sketch(&dialect.palette(&["all"], &["all"]).unwrap(), 8, 3, &mut rng);
            let text = Generated::new("t".into(), "", &sketch, dialect).text();
            let program = crate::syntax::parse(&text).unwrap().program;
            let query = Model::built_in("sc").query(&program, Mapping::DEFAULT).unwrap();
            let Ok(Explanation::Allowed { execution, .. }) = query.explain(&|_| true, Limits::default())
            else {
                panic!("{text}")
            };
            for (number, thread) in sketch.threads.iter().enumerate() {
                let events = execution.events.iter().filter(|event| event.thread == Some(number));
                let wanted = thread.iter().flat_map(|access| {
                    let name = location_name(access.location);
                    let writes = access.direction == Direction::Write;
                    let reads = !writes || access.mode.spelling(Direction::Write) == "xchg";
                    [
                        reads.then(|| format!("R {name}")),
                        writes.then(|| format!("W {name}={}", access.value.unwrap())),
                    ]
                });
                assert_eq!(
                    events.flat_map(|event| accesses(&event.label)).collect_vec(),
                    wanted.flatten().collect_vec(),
                    "{text}"
                );
            }
        }
    }
}
