//! The `rust` mapping is no stronger than what rustc really emits.
//!
//! Each operation of std's, in each ordering, is set between other accesses and against an observer. `compile` then
//! holds rustc's code to the hardware's model of the source. Whatever the hardware's model allows for that test, it must
//! allow for the source. Otherwise a correct machine could be blamed.

use itertools::{Itertools, iproduct};

use crate::common::{Lab, Output};

const ORDERINGS: [&str; 5] = ["Relaxed", "Acquire", "Release", "AcqRel", "SeqCst"];
const OF_LOADS: [&str; 3] = ["Relaxed", "Acquire", "SeqCst"];

/// Each statement keeps what it reads in `v`. `x` starts at 5.
fn operations() -> Vec<String> {
    let mut all = Vec::new();
    all.extend(OF_LOADS.map(|order| format!("let v = x.load({order});")));
    all.extend(["Relaxed", "Release", "SeqCst"].map(|order| format!("let v = 0; x.store(3, {order});")));
    all.extend(ORDERINGS[1..].iter().map(|order| format!("let v = 0; fence({order});")));
    for order in ORDERINGS {
        for method in ["swap", "fetch_add", "fetch_sub", "fetch_and", "fetch_or", "fetch_xor", "fetch_nand"] {
            all.push(format!("let v = x.{method}(3, {order});"));
        }
        // An unused result, or an operand that changes nothing, lets the compiler choose other instructions.
        for call in ["swap(3", "fetch_add(3", "fetch_add(0"] {
            all.push(format!("let v = 0; x.{call}, {order});"));
        }
        all.push(format!("let v = x.fetch_or(0, {order});"));
        for (method, operand) in iproduct!(["fetch_max", "fetch_min"], [3, 5, 7]) {
            all.push(format!("let v = x.{method}({operand}, {order});"));
        }
        for (weak, failure, expected) in iproduct!(["", "_weak"], OF_LOADS, [5, 6]) {
            all.push(format!(
                "let v = x.compare_exchange{weak}({expected}, 3, {order}, {failure}).unwrap_or_else(|v| v);"
            ));
        }
    }
    all
}

/// An access of the tested thread's, and the observer's that conflicts with it.
type Neighbour = (&'static str, &'static str);

const BEFORE: [Neighbour; 3] = [
    ("a.store(1, Relaxed);", "let t = a.load(Relaxed);"),
    ("a.store(1, Release);", "let t = a.load(Relaxed);"),
    ("let u = a.load(Relaxed);", "a.store(1, Relaxed);"),
];
const AFTER: [Neighbour; 3] = [
    ("b.store(1, Relaxed);", "let s = b.load(Relaxed);"),
    ("let w = b.load(Relaxed);", "b.store(1, Relaxed);"),
    ("let w = b.load(SeqCst);", "b.store(1, Relaxed);"),
];

/// The two threads of each test.
fn programs() -> Vec<[String; 2]> {
    let mut programs = Vec::new();
    for operation in operations() {
        let mut add = |(before, last): Neighbour, (after, first): Neighbour| {
            let threads = [format!("{before} {operation} {after}"), format!("{first} fence(SeqCst); {last}")];
            programs.push(threads);
        };
        for (before, after) in iproduct!(BEFORE, AFTER) {
            add(before, after);
        }
        for before in BEFORE {
            add(before, ("", "let s = x.fetch_add(1, Relaxed);"));
        }
        for after in AFTER {
            add(("", "let t = x.fetch_add(1, Relaxed);"), after);
        }
    }
    programs
}

fn assert_mapping_is_weakest(triple: &str, model: &str, features: &[&str]) {
    let lab = Lab::new();
    let programs = programs();
    for (number, threads) in programs.iter().enumerate() {
        let keys = iproduct!(0..2, ["s", "t", "u", "v", "w"])
            .filter(|(thread, name)| threads[*thread].contains(&format!("let {name} =")));
        let keys = keys.map(|(thread, name)| format!("{thread}:{name}; ")).join("");
        let [tested, observer] = threads;
        let text = format!(
            "Rust t {{ AtomicU32 x=5; AtomicU32 a; AtomicU32 b; }} P0 {{ {tested} }} P1 {{ {observer} }} locations [{keys}x]"
        );
        lab.file(&format!("source/{number:05}.litmus"), text);
    }
    let mut command = lab.command(&format!("compile source --model {model} --format json"));
    for features in features {
        command.args(["--cc", &format!("rustc -O --target {triple} -Ctarget-feature={features}")]);
    }
    let records = Output::of(&mut command).records();
    assert_eq!(records.len(), programs.len() * features.len());
    let faults = records.iter().filter(|record| record["result"] != "right").collect_vec();
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.iter().take(5).join("\n"));
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn on_x86() {
    assert_mapping_is_weakest("x86_64-unknown-linux-gnu", "x86-tso", &[""]);
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn on_aarch64_with_and_without_lse_and_rcpc() {
    assert_mapping_is_weakest(
        "aarch64-unknown-linux-gnu",
        "armv8",
        &["-outline-atomics", "+rcpc", "+lse,+rcpc"],
    );
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn on_power() {
    assert_mapping_is_weakest("powerpc64le-unknown-linux-gnu", "power", &[""]);
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn on_risc_v() {
    assert_mapping_is_weakest("riscv64gc-unknown-linux-gnu", "rvwmo", &[""]);
}
