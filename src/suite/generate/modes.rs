//! Random Java programs with every access mode, updates and fences, in which a mode can be changed afterwards.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

/// The modes that each kind of operation can have, as chains from the weakest to the strongest.
pub const LOADS: &[&str] = &["", "Opaque", "Acquire", "Volatile"];
pub const STORES: &[&str] = &["", "Opaque", "Release", "Volatile"];
const UPDATES: [&[&str]; 2] = [&["Acquire", ""], &["Release", ""]];
const FENCES: [&[&str]; 2] = [&["acquireFence", "fullFence"], &["releaseFence", "fullFence"]];

/// A statement, with `#` where its mode goes.
#[derive(Clone)]
pub struct Line {
    text: String,
    pub modes: &'static [&'static str],
    pub mode: usize,
}

/// The lines of each thread.
#[derive(Clone)]
pub struct Sketch(pub Vec<Vec<Line>>);

impl Line {
    fn in_any_mode(text: String, modes: &'static [&'static str], rng: &mut Xoshiro256PlusPlus) -> Self {
        Self { text, modes, mode: rng.random_range(0..modes.len()) }
    }

    fn random(waits: bool, rng: &mut Xoshiro256PlusPlus) -> Self {
        let x = pick(&["x", "y"], rng);
        let r = pick(&["a", "b"], rng);
        let value = rng.random_range(1..=2);
        let (text, modes) = match rng.random_range(0..if waits { 14 } else { 11 }) {
            0..3 => (format!("{r} = {x}.get#();"), LOADS),
            3..6 => (format!("{x}.set#({value});"), STORES),
            6 => (format!("if ({r} == 1) {x}.set#({value});"), STORES),
            7 => (format!("{x}.set#({r} + 1);"), STORES),
            8 => ("#();".into(), pick(&FENCES, rng)),
            9 => (format!("{r} = {x}.getAndAdd#(1);"), pick(&UPDATES, rng)),
            10 => (format!("{r} = {x}.compareAndExchange#({}, 2);", value - 1), pick(&UPDATES, rng)),
            11 => (format!("while ({r} == 0) {r} = {x}.get#();"), LOADS),
            12 => (format!("do {r} = {x}.get#(); while (!{x}.compareAndSet({r}, {r} + 1));"), LOADS),
            _ => (format!("synchronized (m) {{ {r} = {x}; {x}.set#({r} + 2); }}"), STORES),
        };
        Self::in_any_mode(text, modes, rng)
    }
}

impl Sketch {
    /// With `waits`, it may also have locks, spin loops and retry loops.
    pub fn random(seed: u64, most_lines: usize, waits: bool) -> Self {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let threads = rng.random_range(2..=3);
        let mut thread =
            |_| (0..rng.random_range(2..=most_lines)).map(|_| Line::random(waits, rng)).collect();
        Self((0..threads).map(&mut thread).collect())
    }

    /// Each thread accesses its own variable and then the next thread's. Far more of these have a weak state.
    pub fn ring(seed: u64) -> Self {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let variables = &["x", "y", "z"][..rng.random_range(2..=3)];
        let mut threads = Vec::new();
        for (number, own) in variables.iter().enumerate() {
            let next = variables[(number + 1) % variables.len()];
            let mut lines = Vec::new();
            for (x, r, value) in [(*own, "a", 1), (next, "b", 2)] {
                let (text, modes) = match rng.random() {
                    true => (format!("{r} = {x}.get#();"), LOADS),
                    false => (format!("{x}.set#({value});"), STORES),
                };
                lines.push(Line::in_any_mode(text, modes, rng));
            }
            if rng.random_ratio(1, 4) {
                lines.insert(1, Line::in_any_mode("#();".into(), pick(&FENCES, rng), rng));
            }
            threads.push(lines);
        }
        Self(threads)
    }

    /// Gives each program in which one line has the next stronger mode.
    pub fn strengthened(&self) -> Vec<Self> {
        let mut all = Vec::new();
        for (thread, lines) in self.0.iter().enumerate() {
            for index in (0..lines.len()).filter(|&index| lines[index].mode + 1 < lines[index].modes.len()) {
                all.push_mut(self.clone()).0[thread][index].mode += 1;
            }
        }
        all
    }

    /// Gives a test that observes every register and variable.
    pub fn text(&self) -> String {
        let mut code = String::new();
        for (number, lines) in self.0.iter().enumerate() {
            let lines =
                Vec::from_iter(lines.iter().map(|line| line.text.replace('#', line.modes[line.mode])));
            code += &format!("Thread{number} {{ int a = 0, b = 0; {} }}\n", lines.join(" "));
        }
        let keys: String = (0..self.0.len()).map(|number| format!("{number}:a; {number}:b; ")).collect();
        let variables = if code.contains("z.") { "x; y; z" } else { "x; y" };
        format!("Java modes\n{{ {variables}; }}\n{code}locations [{keys}{variables}]\n")
    }
}

fn pick<T: Copy>(choices: &[T], rng: &mut Xoshiro256PlusPlus) -> T {
    *choices.choose(rng).expect("there are choices")
}
