//! Random Java programs in the language of the Java papers: plain and volatile variables, branches and locks.

use std::ops::RangeInclusive;

use itertools::Itertools;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

/// What statements are drawn from. `X` and `Y` stand for plain variables, `V` for a volatile one, `M` for a lock,
/// `R` and `S` for registers, and `N` for a number.
pub type Statements = &'static [&'static str];

/// Most programs of these race.
pub const RACY: Statements = &[
    "R = X;",
    "R = X;",
    "X = N;",
    "X = N;",
    "R = X; Y = R;",
    "X = N; R = Y;",
    "R = X; Y = N;",
    "X = R + 1;",
    "if (R == N) X = N;",
    "if (R == S) X = N; else X = R;",
    "R = X; if (R == 0) S = Y;",
    "R = V;",
    "V = N;",
    "V = R;",
    "synchronized (M) { R = X; }",
    "synchronized (M) { X = N; }",
    "synchronized (M) { R = X; Y = N; }",
];

/// Some programs of these race and some do not.
pub const CAREFUL: Statements = &[
    "synchronized (m) { R = x; x = R + 1; }",
    "synchronized (m) { x = N; R = x; }",
    "synchronized (m) { if (R == N) x = S; }",
    "synchronized (m) { R = X; }",
    "R = V;",
    "V = N;",
    "V = R;",
    "y = N; v = 3;",
    "R = v; if (R == 3) S = y;",
    "R = y; if (R == 7) z = 7;",
    "R = z; if (R == 7) y = 7;",
];

/// These print, and some programs of them race.
pub const PRINTING: Statements = &[
    "X = N; R = Y; print(R);",
    "X = N; R = Y; print(R);",
    "R = X; Y = N; print(R);",
    "print(N); X = N;",
    "R = X; if (R == N) print(3);",
    "X = N; Y = N;",
    "R = X; S = Y; print(R * 3 + S);",
    "y = N; v = 3;",
    "R = v; if (R == 3) print(y);",
    "synchronized (m) { R = z; z = R + 1; print(R); }",
    "R = y; if (R == 7) { z = 7; print(7); }",
    "R = z; if (R == 7) y = 7;",
];

/// Each hole of a statement is filled with one of two names, and its partner, if it has one, with the other.
const HOLES: [([&str; 2], [&str; 2]); 5] = [
    (["X", "Y"], ["x", "y"]),
    (["R", "S"], ["a", "b"]),
    (["V", "W"], ["v", "w"]),
    (["M", "L"], ["m", "l"]),
    (["N", "O"], ["1", "2"]),
];

/// Gives the text of a test that observes its registers and some variables. A thread has up to `most` statements.
pub fn program(seed: u64, statements: Statements, threads: RangeInclusive<usize>, most: usize) -> String {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let threads = rng.random_range(threads);
    let mut code = String::new();
    for number in 0..threads {
        let body = (0..rng.random_range(1..=most)).map(|_| statement(statements, rng)).join(" ");
        code += &format!("Thread{number} {{ {body} }}\n");
    }
    let registers: String = (0..threads).map(|number| format!("{number}:a; {number}:b; ")).collect();
    format!(
        "Java random-{seed}\n{{ x; y; z; volatile int v; volatile int w; {} }}\n{code}locations [{registers}x; y; v]\n",
        registers.replace(';', "=0;").trim_end()
    )
}

fn statement(statements: Statements, rng: &mut Xoshiro256PlusPlus) -> String {
    let swaps = HOLES.map(|_| !rng.random::<bool>());
    let mut text = statements.choose(rng).copied().unwrap_or_default().to_owned();
    for ((holes, mut names), is_swapped) in HOLES.into_iter().zip(swaps) {
        if is_swapped {
            names.reverse();
        }
        text = text.replace(holes[0], names[0]).replace(holes[1], names[1]);
    }
    text.replace("print(", "System.out.println(")
}
