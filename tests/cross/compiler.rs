//! The `rust` mapping is no stronger than what rustc really emits.
//!
//! Each operation of std's, in each ordering, is set between other accesses and against an observer. rustc compiles
//! the two threads, and its assembly becomes a litmus test. Whatever the hardware's model allows for that test, it must
//! allow for the source. Otherwise a correct machine could be blamed.

use std::collections::HashMap;
use std::process::Command;

use itertools::{Itertools, iproduct};

use crate::common::{Lab, Output, allowed};

struct Target {
    triple: &'static str,
    dialect: &'static str,
    model: &'static str,
    /// Where a thread finds `x`, `a`, `b` and `r`.
    arguments: [&'static str; 4],
    /// The lines of a litmus test for one line of the compiler's. A label may be made from the number.
    translate: fn(&str, usize) -> String,
}

const X86: Target = Target {
    triple: "x86_64-unknown-linux-gnu",
    dialect: "X86_64",
    model: "x86-tso",
    arguments: ["rdi", "rsi", "rdx", "rcx"],
    translate: |line, _| if line.contains("(%rsp)") { "mfence".into() } else { line.replace("retq", "ret") },
};

const AARCH64: Target = Target {
    triple: "aarch64-unknown-linux-gnu",
    dialect: "AArch64",
    model: "armv8",
    arguments: ["X0", "X1", "X2", "X3"],
    translate: |line, _| if line == "ret" { "b END".into() } else { line.into() },
};

const POWER: Target = Target {
    triple: "powerpc64le-unknown-linux-gnu",
    dialect: "PPC",
    model: "power",
    arguments: ["r3", "r4", "r5", "r6"],
    translate: |line, number| {
        let line = line.replace("- ", " ").replace("+ ", " ").replace("cr0, ", "").replace("cr7, ", "");
        match line.split([' ', ',']).filter(|word| !word.is_empty()).collect_vec()[..] {
            ["blr"] => "b END".into(),
            [branch, ".+4"] => format!("{branch} NEXT{number}\nNEXT{number}:"),
            ["nand", to, a, b] => format!("and {to},{a},{b}\nneg {to},{to}\naddi {to},{to},-1"),
            _ => line,
        }
    },
};

const RISCV: Target = Target {
    triple: "riscv64gc-unknown-linux-gnu",
    dialect: "RISCV",
    model: "rvwmo",
    arguments: ["a0", "a1", "a2", "a3"],
    translate: |line, _| line.into(),
};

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
            programs.push(threads.map(with_results));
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

/// Registers have other names in assembly, so the thread leaves what it has read in the array `r`.
fn with_results(mut thread: String) -> String {
    for (index, variable) in ["s", "t", "u", "v", "w"].into_iter().enumerate() {
        if thread.contains(&format!("let {variable} =")) {
            thread += &format!(" r[{index}].store({variable}, Relaxed);");
        }
    }
    thread
}

/// The lines of each thread's code, as a litmus test has them.
fn compile<'t>(
    lab: &Lab,
    threads: &[&'t String],
    target: &Target,
    flags: &[&str],
) -> HashMap<&'t String, Vec<String>> {
    let mut source = "#![no_std] use core::sync::atomic::{*, Ordering::*};".to_owned();
    for (number, thread) in threads.iter().enumerate() {
        let parameters = "x: &AtomicU32, a: &AtomicU32, b: &AtomicU32, r: &[AtomicU32; 5]";
        source += &format!("#[no_mangle] pub fn thread{number}({parameters}) {{ {thread} }}\n");
    }
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc
        .args(["-O", "-Awarnings", "--crate-type=lib", "--emit=asm=-", "--target", target.triple])
        .args(flags);
    let assembly =
        Output::of(rustc.arg("all.rs").current_dir(lab.file("all.rs", source).path(""))).exits(0).stdout;

    let mut code: HashMap<&str, Vec<String>> = HashMap::new();
    let (mut current, mut aliases) = (None, Vec::new());
    for (number, line) in assembly.lines().map(str::trim).enumerate() {
        if let Some(name) = line.strip_suffix(':').filter(|name| name.starts_with("thread")) {
            current = Some(name);
        } else if let Some(alias) =
            line.trim_start_matches(".set ").split(['=', ',']).map(str::trim).collect_tuple()
            && let (name, same) = alias
            && [name, same].iter().all(|name: &&str| name.starts_with("thread"))
        {
            aliases.push((name, same));
        } else if line.starts_with(".LBB") || line.starts_with(|c: char| c.is_ascii_lowercase()) {
            let line = (target.translate)(&line.split_whitespace().join(" "), number);
            code.entry(current.unwrap()).or_default().extend(line.lines().map(String::from));
        }
    }
    for (name, same) in aliases {
        code.insert(name, code[same].clone());
    }
    threads
        .iter()
        .enumerate()
        .map(|(number, &thread)| (thread, code[&*format!("thread{number}")].clone()))
        .collect()
}

fn assembly_test(threads: [&Vec<String>; 2], target: &Target) -> String {
    let pointers = iproduct!(0..2, target.arguments.iter().zip(["x", "a", "b", "r"]));
    let pointers =
        pointers.map(|(thread, (register, location))| format!("{thread}:{register}={location};")).join(" ");
    let rows = threads[0].iter().zip_longest(threads[1]).map(|row| {
        let (left, right) = row.map_any(String::as_str, String::as_str).or("", "");
        format!("{left} | {right} ;\n")
    });
    format!(
        "{} t {{ uint32_t x=5; uint32_t a; uint32_t b; uint32_t r[5]; {pointers} }}\nP0 | P1 ;\n{}END: | END: ;\nlocations [r; x]",
        target.dialect,
        rows.collect::<String>()
    )
}

fn assert_mapping_is_weakest(target: &Target, configurations: &[&[&str]]) {
    let (lab, programs) = (Lab::new(), programs());
    for (number, [tested, observer]) in programs.iter().enumerate() {
        let initial = "AtomicU32 x=5; AtomicU32 a; AtomicU32 b; AtomicU32 r[5];";
        let text = format!("Rust t {{ {initial} }} P0 {{ {tested} }} P1 {{ {observer} }} locations [r; x]");
        lab.file(&format!("source/{number:05}.litmus"), text);
    }
    let judge = |folder| {
        lab.run(&format!("allowed {folder} --model {} --format json --strict", target.model))
            .exits(0)
            .records()
    };
    let sources = judge("source");
    let threads = programs.iter().flatten().unique().collect_vec();
    for flags in configurations {
        let code = compile(&lab, &threads, target, flags);
        for (number, program) in programs.iter().enumerate() {
            let text = assembly_test(program.each_ref().map(|thread| &code[thread]), target);
            lab.file(&format!("compiled/{number:05}.litmus"), text);
        }
        let mut faults = Vec::new();
        for (program, source, compiled) in itertools::izip!(&programs, &sources, judge("compiled")) {
            let extra = &allowed(&compiled, target.model) - &allowed(source, target.model);
            assert!(!allowed(&compiled, target.model).is_empty(), "{program:?}");
            if !extra.is_empty() {
                faults.push(format!("{program:?} can end in {extra:?} as {}", code[&program[0]].join("; ")));
            }
        }
        assert!(
            faults.is_empty(),
            "{} faults with {flags:?}:\n{}",
            faults.len(),
            faults.iter().take(5).join("\n")
        );
    }
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn on_x86() {
    assert_mapping_is_weakest(&X86, &[&[]]);
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn on_aarch64_with_and_without_lse_and_rcpc() {
    // Without outlining, the exclusives stand in the thread itself and not in a helper.
    let configurations: [&[&str]; 4] = [
        &["-Ctarget-feature=-outline-atomics"],
        &["-Ctarget-feature=-outline-atomics,+rcpc"],
        &["-Ctarget-feature=+lse"],
        &["-Ctarget-feature=+lse,+rcpc"],
    ];
    assert_mapping_is_weakest(&AARCH64, &configurations);
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn on_power() {
    assert_mapping_is_weakest(&POWER, &[&["-Cllvm-args=-ppc-asm-full-reg-names"]]);
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn on_risc_v() {
    assert_mapping_is_weakest(&RISCV, &[&[]]);
}
