//! Programs with every access mode, updates and fences.

use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::{answer, complete, limits};
use crate::model::axiomatic;
use crate::model::cat::{Cat, Vocabulary};
use crate::program::Program;
use crate::program::mapping::MAPPINGS;
use crate::syntax;

/// The modes that each kind of operation can have, as chains from the weakest to the strongest.
const LOADS: &[&str] = &["", "Opaque", "Acquire", "Volatile"];
const STORES: &[&str] = &["", "Opaque", "Release", "Volatile"];
const UPDATES: [&[&str]; 2] = [&["Acquire", ""], &["Release", ""]];
const FENCES: [&[&str]; 2] = [&["acquireFence", "fullFence"], &["releaseFence", "fullFence"]];

/// A statement, with `#` where its mode goes.
#[derive(Clone)]
struct Line {
    text: String,
    modes: &'static [&'static str],
    mode: usize,
}

#[derive(Clone)]
struct Sketch(Vec<Vec<Line>>);

impl Sketch {
    /// With `waits`, it may also have locks, spin loops and retry loops.
    fn random(seed: u64, most_lines: usize, waits: bool) -> Self {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let threads = rng.random_range(2..=3);
        let line = |rng: &mut SmallRng| {
            let x = ["x", "y"].choose(rng).unwrap();
            let r = ["a", "b"].choose(rng).unwrap();
            let value = rng.random_range(1..=2);
            let (text, modes) = match rng.random_range(0..if waits { 14 } else { 11 }) {
                0..3 => (format!("{r} = {x}.get#();"), LOADS),
                3..6 => (format!("{x}.set#({value});"), STORES),
                6 => (format!("if ({r} == 1) {x}.set#({value});"), STORES),
                7 => (format!("{x}.set#({r} + 1);"), STORES),
                8 => ("#();".into(), *FENCES.choose(rng).unwrap()),
                9 => (format!("{r} = {x}.getAndAdd#(1);"), *UPDATES.choose(rng).unwrap()),
                10 => (
                    format!("{r} = {x}.compareAndExchange#({}, 2);", value - 1),
                    *UPDATES.choose(rng).unwrap(),
                ),
                11 => (format!("while ({r} == 0) {r} = {x}.get#();"), LOADS),
                12 => (format!("do {r} = {x}.get#(); while (!{x}.compareAndSet({r}, {r} + 1));"), LOADS),
                _ => (format!("synchronized (m) {{ {r} = {x}; {x}.set#({r} + 2); }}"), STORES),
            };
            Line { text, modes, mode: rng.random_range(0..modes.len()) }
        };
        Self(
            (0..threads)
                .map(|_| (0..rng.random_range(2..=most_lines)).map(|_| line(rng)).collect())
                .collect(),
        )
    }

    fn text(&self) -> String {
        let thread = |(number, lines): (usize, &Vec<Line>)| {
            let code: String =
                lines.iter().map(|line| line.text.replace('#', line.modes[line.mode])).collect();
            format!("Thread{number} {{ int a = 0, b = 0; {code} }}\n")
        };
        let keys: String = (0..self.0.len()).map(|number| format!("{number}:a; {number}:b; ")).collect();
        format!(
            "Java t {{ x; y; }}\n{}locations [{keys}x; y]",
            self.0.iter().enumerate().map(thread).collect::<String>()
        )
    }

    fn program(&self) -> Program {
        syntax::parse(&self.text()).unwrap().program
    }
}

#[test]
fn sc_is_within_x86_tso_which_is_bmm_o_and_bmm() {
    let mut weaker = 0;
    for seed in 0..600 {
        let sketch = Sketch::random(seed, 3, true);
        let program = sketch.program();
        let text = sketch.text();
        let states = |model, mapping| complete(answer(model, mapping, &program, true));
        let sc = states("sc", "rust");
        let bmm_o = states("bmm-o", "rust");
        assert_eq!(states("x86-tso", "bmm"), bmm_o, "{text}");
        assert_eq!(states("bmm", "rust"), bmm_o, "{text}");
        assert!(
            sc.is_subset(&bmm_o)
                && bmm_o.is_subset(&states("x86-tso", "rust"))
                && bmm_o.is_subset(&states("x86-tso", "cookbook")),
            "{text}"
        );
        weaker += usize::from(sc != bmm_o);

        for (equivalent, machine) in [("sc.cat", sc), ("bmm-o.cat", bmm_o)] {
            let equivalent = Cat::built_in(equivalent);
            assert_eq!(
                complete(
                    axiomatic::allowed(
                        &program,
                        equivalent.compiled(Vocabulary::Source).unwrap(),
                        false,
                        limits(true)
                    )
                    .unwrap()
                ),
                machine,
                "{text}"
            );
        }
    }
    assert!(weaker > 0, "no program told SC from TSO");
}

#[test]
fn the_weak_machines_keep_what_their_mappings_promise() {
    let mut weaker = 0;
    for seed in 0..250 {
        let mut sketch = Sketch::random(seed, 3, seed % 2 == 0);
        let states =
            |sketch: &Sketch, model, mapping| complete(answer(model, mapping, &sketch.program(), true));
        let sc = states(&sketch, "sc", "rust");
        let bmm_o = states(&sketch, "bmm-o", "rust");
        for model in ["armv8", "power", "rvwmo"] {
            for mapping in MAPPINGS {
                let allowed = states(&sketch, model, mapping.name);
                assert!(sc.is_subset(&allowed), "{model} {}\n{}", mapping.name, sketch.text());
                assert!(mapping.name != "bmm" || allowed.is_subset(&bmm_o), "{model}\n{}", sketch.text());
                weaker += usize::from(!allowed.is_subset(&bmm_o));
            }
        }
        for line in sketch.0.iter_mut().flatten() {
            line.mode = line.modes.len() - 1;
        }
        for (model, mapping) in [
            ("armv8", "rust"),
            ("armv8", "cookbook"),
            ("armv8", "leading-sync"),
            ("power", "leading-sync"),
            ("power", "trailing-sync"),
            ("rvwmo", "rust"),
            ("rvwmo", "cookbook"),
        ] {
            let has_plain_read = sketch.text().contains("synchronized");
            assert!(
                has_plain_read || states(&sketch, model, mapping) == sc,
                "{model} {mapping}\n{}",
                sketch.text()
            );
        }
    }
    assert!(weaker > 0, "no program told a weak machine from TSO");
}

#[test]
fn a_stronger_mode_never_adds_a_state() {
    let mut stricter = 0;
    for seed in 0..300 {
        let sketch = Sketch::random(seed, 3, false);
        for model in ["jam19", "rc11"] {
            let states = |sketch: &Sketch| answer(model, "rust", &sketch.program(), true).states;
            let before = states(&sketch);
            assert!(
                answer("sc", "rust", &sketch.program(), true).states.is_subset(&before),
                "{model}\n{}",
                sketch.text()
            );
            for (thread, lines) in sketch.0.iter().enumerate() {
                for index in
                    (0..lines.len()).filter(|&index| lines[index].mode + 1 < lines[index].modes.len())
                {
                    let mut stronger = sketch.clone();
                    stronger.0[thread][index].mode += 1;
                    let after = states(&stronger);
                    assert!(after.is_subset(&before), "{model}\n{}\n{}", sketch.text(), stronger.text());
                    stricter += usize::from(after != before);
                }
            }
        }
    }
    assert!(stricter > 0, "no stronger mode removed a state");
}

#[test]
fn pruning_changes_no_answer() {
    for seed in 0..120 {
        let sketch = Sketch::random(seed, 2, false);
        for model in ["x86-tso", "rc11", "jam19", "jam21", "armv8", "power", "rvwmo"] {
            let [pruned, exhaustive] =
                [true, false].map(|prune| answer(model, "rust", &sketch.program(), prune));
            assert_eq!(
                (pruned.states, pruned.racy),
                (exhaustive.states, exhaustive.racy),
                "{model}\n{}",
                sketch.text()
            );
        }
    }
}
