//! The AArch64, Power and RISC-V kernels, built with a cross compiler and run under qemu.
//!
//! These need `scripts/cross-toolchain`, and so run only with `cargo test --test cross -- --ignored`.

mod agreement;
#[path = "../common/mod.rs"]
mod common;
mod disassembly;
mod fences;
mod mapping;
mod soak;

use common::{Lab, Output, allowed, assert_contains, seen};

struct Machine {
    /// The start of its target's name.
    processor: &'static str,
    qemu: &'static str,
    model: &'static str,
}

const ARM: Machine = Machine { processor: "aarch64", qemu: "qemu-aarch64", model: "armv8" };
const POWER: Machine = Machine { processor: "powerpc64le", qemu: "qemu-ppc64le", model: "power" };
const RISCV: Machine = Machine { processor: "riscv64gc", qemu: "qemu-riscv64", model: "rvwmo" };

impl Machine {
    fn objdump(&self) -> String {
        format!("{}-linux-gnu-objdump", self.processor.trim_end_matches("gc"))
    }

    fn run(&self, lab: &Lab, runner: &str, arguments: &str) -> Output {
        self.command(lab, runner, &format!("run {arguments}"))
    }

    fn command(&self, lab: &Lab, runner: &str, arguments: &str) -> Output {
        let mut command = lab.command(&format!("{arguments} --target {}-unknown-linux-gnu", self.processor));
        Output::of(command.args(["--runner", runner]))
    }
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn the_classics_show_only_allowed_states_and_are_labelled_emulated() {
    for machine in [ARM, POWER, RISCV] {
        for mapping in ["rust", "cookbook"] {
            let arguments = format!("-n 2000 --format json --model sc --mapping {mapping}");
            // Through a shell, so that it is the program that has to notice the emulator.
            let records = machine
                .run(&Lab::new(), &format!("sh -c 'exec {} \"$0\" \"$@\"'", machine.qemu), &arguments)
                .exits(0)
                .records();
            assert!(
                records.len() > 40
                    && records.iter().all(|record| !record["dialect"].as_str().unwrap().starts_with("X86"))
            );
            for record in records {
                assert!(
                    record["hardware"]["placement"] == "emulated" && record["reference"] == machine.model,
                    "{record}"
                );
                assert!(
                    !seen(&record).is_empty() && seen(&record).is_subset(&allowed(&record, "sc")),
                    "{record}"
                );
            }
        }
    }
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn a_missing_feature_costs_only_the_tests_that_need_it() {
    let output = ARM
        .run(&Lab::new(), "qemu-aarch64 -cpu cortex-a53", "ARM.CAS ARM.SB+rel+acqpc ARM.SB -n 100")
        .exits(2);
    assert_contains(&output.stderr, "lacks the `lse` feature");
    assert_contains(&output.stderr, "lacks the `rcpc` feature");
    assert_contains(&output.stdout, "ARM.SB (emulated)");
    assert_contains(&output.stdout, "says nothing about the architecture's memory order");
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn one_emulated_cpu_shows_every_interleaving_and_says_what_the_rest_needs() {
    for (machine, dialect) in [(ARM, "AArch64"), (POWER, "PPC"), (RISCV, "RISCV"), (ARM, "C")] {
        let lab = Lab::new();
        lab.run(&format!("gen --dialect {dialect} --random 25 --size 7 --links all --seed 1 --out d"))
            .exits(0);
        let output = machine.run(&lab, machine.qemu, "d --until-covered --time 1h --model sc --format json");
        for record in output.exits(0).records() {
            assert_eq!(seen(&record), allowed(&record, "sc"), "{record}");
        }
    }
    let iriw =
        POWER.run(&Lab::new(), POWER.qemu, "PPC.IRIW+lwsyncs --until-covered --time 1h --model-time 10m");
    assert_contains(&iriw.exits(0).stdout, "not seen, and needs 3 CPUs");
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn mixed_sizes_and_rmws_show_only_what_sc_allows_on_one_cpu() {
    for (machine, dialect, rmws) in [
        (ARM, "AArch64", "lxsx,amo.swp,amo.ldadd,amo.cas"),
        (POWER, "PPC", "rmw"),
        (RISCV, "RISCV", "rmw,exch,amo.ldadd"),
    ] {
        let lab = Lab::new();
        let choices = format!("--links all,{rmws} --modes all --parts all");
        lab.run(&format!("gen --dialect {dialect} --random 30 {choices} --out d")).exits(0);
        let records =
            machine.run(&lab, machine.qemu, "d -n 3000 --model sc --format json").exits(0).records();
        assert_eq!(records.len(), 30);
        for record in records {
            assert!(
                !seen(&record).is_empty() && seen(&record).is_subset(&allowed(&record, "sc")),
                "{record}"
            );
        }
    }
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn check_and_advise_say_that_their_runs_had_substitutes() {
    let lab = Lab::new();
    for command in ["check", "advise"] {
        let arguments = format!("{command} RV.MP+rl+aq --run --time 20ms");
        assert_contains(&RISCV.command(&lab, RISCV.qemu, &arguments).exits(0).stdout, "Substituted: ");
        let record = RISCV.command(&lab, RISCV.qemu, &format!("{arguments} --format json")).exits(0).record();
        assert_eq!(record["substituted"].as_array().unwrap().len(), 2);
    }
}
