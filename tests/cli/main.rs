//! Drives the binary as a user would. These are one program, which builds far sooner than many.

#[path = "../common/mod.rs"]
mod common;

mod advise;
mod agreement;
mod axiomatic;
mod cat;
mod cat_sets;
mod check;
mod confidence;
mod disassembly;
mod emit;
mod explain;
mod fences;
mod folding;
mod formats;
mod generating;
mod hangs;
mod hardening;
mod inputs;
mod java_models;
mod jcstress;
mod jvm;
mod languages;
mod linux;
mod manual;
mod mixed_sizes;
mod models;
mod other_machines;
mod refines;
mod refusals;
mod reporting;
mod riscv;
mod running;
mod rustc;
mod scale;
mod slips;
mod storing;
mod studies;
mod syntax;
mod typed;
mod undecided;
mod verbose;
mod weak_machines;
