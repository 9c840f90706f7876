//! The machine code of cross-built kernels holds the test's instructions, or those of its mapping, in order.

use itertools::Itertools;

use crate::common::{Lab, assert_contains};
use crate::{ARM, Machine, POWER, RISCV};

/// The instructions of the test's only thread, each as its mnemonic and its operands. objdump is the runner.
fn kernel(machine: &Machine, text: &str, mapping: &str) -> Vec<(String, String)> {
    let (lab, objdump) = (Lab::new(), machine.objdump());
    let runner = format!("sh -c '{objdump} -d --no-show-raw-insn \"$0\" > listing'");
    let output = machine.run(lab.file("t", text), &runner, &format!("t --model sc --mapping {mapping}"));
    assert_contains(&output.stderr, "the runner ended with no result");
    let listing = std::fs::read_to_string(lab.path("listing")).unwrap();
    let is_thread = |function: &&str| {
        let name = function.lines().next().and_then(|line| line.split_once(" <thread_"));
        name.is_some_and(|(_, hash)| hash.trim_end_matches(">:").chars().all(|c| c.is_ascii_hexdigit()))
    };
    let thread = listing.split("\n\n").filter(is_thread).exactly_one().ok().unwrap();
    let instruction = |line: &str| {
        let mut words = line.split_whitespace().skip(1);
        (words.next().unwrap_or_default().to_owned(), words.join(" "))
    };
    thread.lines().skip(1).map(instruction).collect()
}

/// What the thread does to memory and to ordering. The test's cells are 32 bits wide, and the kernel's own 64.
fn effects(kernel: &[(String, String)]) -> String {
    let effect = |(index, (mnemonic, operands)): (usize, &(String, String))| match mnemonic.as_str() {
        "dmb" => Some(format!("dmb {operands}")),
        "ldr" | "str" if operands.starts_with('w') && !operands.contains("[sp") => Some(mnemonic.clone()),
        // std's updates are calls, which choose between LSE and exclusives on the board.
        "bl" => operands.split_once("<__aarch64_").map(|(_, name)| name.trim_end_matches('>').to_owned()),
        "lwz" | "lwzx" | "lwa" | "lwax" if !operands.ends_with("(r1)") => Some("lwz".into()),
        "stw" | "stwx" if !operands.ends_with("(r1)") => Some("stw".into()),
        "isync" => {
            let since_load =
                kernel[..index].iter().rev().take_while(|(earlier, _)| !earlier.starts_with("lw"));
            Some(
                if since_load
                    .into_iter()
                    .any(|(earlier, _)| earlier.starts_with("bne") || earlier.starts_with("beq"))
                {
                    "branch, isync"
                } else {
                    "isync"
                }
                .into(),
            )
        }
        "fence" => Some(format!("fence {operands}")),
        "lw" | "lwu" | "sw" if !operands.ends_with("(sp)") => Some(mnemonic[..2].into()),
        _ if mnemonic.starts_with("amo") || mnemonic == "fence.tso" => Some(mnemonic.clone()),
        "hwsync" => Some("sync".into()),
        "ldar" | "stlr" | "eieio" | "lwsync" | "lwarx" | "stwcx." => Some(mnemonic.clone()),
        _ => None,
    };
    kernel.iter().enumerate().filter_map(effect).join(", ")
}

/// One of each access and fence. Each row of a table below is what a mapping makes of one line.
const SOURCE: &str = "Java t { x; v; } Thread0 {
    x.set(1);
    v.setVolatile(1);
    int a = v.getVolatile();
    int b = x.getAcquire();
    x.setRelease(2);
    int c = v.getAndAdd(1);
    acquireFence();
    releaseFence();
    fullFence();
} locations [0:a; 0:b; 0:c]";

fn assert_mappings(machine: &Machine, table: &[(&str, [&str; 9])]) {
    for (mapping, lines) in table {
        assert_eq!(effects(&kernel(machine, SOURCE, mapping)), lines.join(", "), "{mapping}");
    }
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
#[rustfmt::skip]
fn each_mapping_has_its_instructions_on_aarch64() {
    let cookbook = [
        "str", "dmb ishst, str, dmb ish", "ldr, dmb ish", "ldr, dmb ish", "dmb ishst, str", "dmb ishst, ldadd4_relax",
        "dmb ish", "dmb ish", "dmb ish",
    ];
    let recipe = [
        "str", "dmb ish, str, dmb ish", "ldr, dmb ish", "ldr, dmb ish", "dmb ish, str", "dmb ish, ldadd4_relax, dmb ish",
        "dmb ish", "dmb ish", "dmb ish",
    ];
    assert_mappings(&ARM, &[
        ("rust", ["str", "stlr", "ldar", "ldar", "stlr", "ldadd4_acq_rel", "dmb ishld", "dmb ish", "dmb ish"]),
        ("cookbook", cookbook),
        ("cookbook-fixed", cookbook),
        ("cookbook-recipe", recipe),
        ("cookbook-recipe-fixed", recipe),
        ("leading-sync", [
            "str", "dmb ish, str", "dmb ish, ldr, dmb ishld", "ldr, dmb ishld", "dmb ish, str",
            "dmb ish, ldadd4_relax, dmb ishld", "dmb ish", "dmb ish", "dmb ish",
        ]),
        ("trailing-sync", [
            "str", "dmb ish, str, dmb ish", "ldr, dmb ish", "ldr, dmb ishld", "dmb ish, str",
            "dmb ish, ldadd4_relax, dmb ish", "dmb ish", "dmb ish", "dmb ish",
        ]),
        ("bmm", [
            "dmb ish, str", "dmb ish, str, dmb ish", "dmb ish, ldr, dmb ish", "ldr, dmb ish", "dmb ish, str",
            "dmb ish, ldadd4_relax, dmb ish", "dmb ish", "dmb ish", "dmb ish",
        ]),
    ]);
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
#[rustfmt::skip]
fn each_mapping_has_its_instructions_on_power() {
    assert_mappings(&POWER, &[
        ("rust", [
            "stw", "sync, stw", "sync, lwz, branch, isync", "lwz, branch, isync", "lwsync, stw",
            "sync, lwarx, stwcx., lwsync", "lwsync", "lwsync", "sync",
        ]),
        ("cookbook", [
            "stw", "lwsync, stw, sync", "lwz, lwsync", "lwz, lwsync", "lwsync, stw", "lwsync, lwarx, stwcx.",
            "lwsync", "lwsync", "sync",
        ]),
        ("cookbook-fixed", [
            "stw", "lwsync, stw, sync", "lwz, sync", "lwz, sync", "lwsync, stw", "lwsync, lwarx, stwcx.",
            "sync", "lwsync", "sync",
        ]),
        ("cookbook-recipe", [
            "stw", "lwsync, stw, sync", "lwz, lwsync", "lwz, lwsync", "lwsync, stw", "lwsync, lwarx, stwcx., sync",
            "lwsync", "lwsync", "sync",
        ]),
        ("cookbook-recipe-fixed", [
            "stw", "lwsync, stw, sync", "lwz, sync", "lwz, sync", "lwsync, stw", "lwsync, lwarx, stwcx., sync",
            "sync", "lwsync", "sync",
        ]),
        ("leading-sync", [
            "stw", "sync, stw", "sync, lwz, branch, isync", "lwz, branch, isync", "lwsync, stw",
            "sync, lwarx, stwcx., branch, isync", "lwsync", "lwsync", "sync",
        ]),
        ("trailing-sync", [
            "stw", "lwsync, stw, sync", "lwz, sync", "lwz, branch, isync", "lwsync, stw", "lwsync, lwarx, stwcx., sync",
            "lwsync", "lwsync", "sync",
        ]),
        ("bmm", [
            "sync, stw", "sync, stw, sync", "sync, lwz, sync", "lwz, sync", "sync, stw", "sync, lwarx, stwcx., sync",
            "lwsync", "lwsync", "sync",
        ]),
    ]);
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
#[rustfmt::skip]
fn mappings_have_their_instructions_on_risc_v() {
    assert_mappings(&RISCV, &[
        ("rust", [
            "sw", "fence rw,w, sw, fence rw,rw", "fence rw,rw, lw, fence r,rw", "lw, fence r,rw", "fence rw,w, sw",
            "amoadd.w.aqrl", "fence r,rw", "fence rw,w", "fence rw,rw",
        ]),
        ("trailing-sync", [
            "sw", "fence.tso, sw, fence rw,rw", "lw, fence rw,rw", "lw, fence r,rw", "fence.tso, sw",
            "fence.tso, amoadd.w, fence rw,rw", "fence.tso", "fence.tso", "fence rw,rw",
        ]),
    ]);
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn fences_stand_for_the_annotations_of_plain_accesses_on_risc_v() {
    let code = "lw.aq x5,0(x1); sw.rl x5,0(x1); lw.aq.rl x5,0(x1); amoor.w.aq.rl x5,x5,(x1); fence io,r;";
    assert_eq!(
        effects(&kernel(&RISCV, &format!("RISCV t {{ 0:x1=x; }} P0; {code} exists (x=0)"), "rust")),
        "lw, fence r,rw, fence rw,w, sw, fence rw,r, lw, fence r,rw, amoor.w.aqrl, fence io,r"
    );
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn a_compare_exchange_on_power_has_its_fence_no_later_than_the_model_says() {
    let effects = effects(&kernel(
        &POWER,
        "Java t { x; } Thread0 { int r = x.compareAndExchange(0, 1); } locations [0:r]",
        "rust",
    ));
    assert!(
        ["lwarx, sync, stwcx.", "sync, lwarx, stwcx."].iter().any(|start| effects.starts_with(start))
            && effects.contains("lwsync"),
        "{effects}"
    );
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn javas_lesser_fences_become_the_weakest_barriers_that_do_their_job() {
    let text = "Java t { x; } Thread0 { storeStoreFence(); x = 1; loadLoadFence(); } locations [x]";
    assert_eq!(effects(&kernel(&ARM, text, "rust")), "dmb ishst, str, dmb ishld");
    assert_eq!(effects(&kernel(&POWER, text, "rust")), "eieio, stw, lwsync");
}

fn mnemonics(kernel: &[(String, String)]) -> String {
    kernel.iter().map(|(mnemonic, _)| mnemonic).join(" ")
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn an_assembly_thread_runs_its_own_instructions_with_nothing_between_them() {
    let arm = "MOV W0,#1; STLR W0,[X1]; DMB ST; LDAPR W3,[X2]; EOR W4,W3,W3; LDR W5,[X1,W4,SXTW]; CBNZ W5,L; L: ISB; LDXR W6,[X1]; \
               STLXR W7,W0,[X1]; CASAL W3,W0,[X2]; SWPA W0,W4,[X2]; ORR W8,W8,#5; DSB SY;";
    let listing = kernel(&ARM, &format!("AArch64 t {{ 0:X1=x; 0:X2=y; }} P0; {arm} exists (x=0)"), "rust");
    assert_contains(
        &mnemonics(&listing),
        "mov stlr dmb ldapr eor ldr cbnz isb ldxr stlxr casal swpa orr dsb",
    );
    assert_contains(&effects(&listing), "dmb st");
    let power = "li r0,1; stw r0,0(r1); lwsync; lwz r3,0(r2); xor r4,r3,r3; lwzx r5,r4,r1; cmpw r5,r5; beq L; L: isync; eieio; \
                 lwarx r6,0,r1; stwcx. r0,0,r1; sync;";
    let listing = kernel(&POWER, &format!("PPC t {{ 0:r1=x; 0:r2=y; }} P0; {power} exists (x=0)"), "rust");
    assert_contains(
        &mnemonics(&listing),
        "li stw lwsync lwz xor lwzx cmpw beq isync eieio lwarx stwcx. hwsync",
    );
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn the_compiler_keeps_a_source_threads_dependencies() {
    let text =
        "Java t { x; y; z; } Thread0 { int r = x; y = r ^ r; if (r == 1) z = 2; else z = 2; } locations [y]";
    for (machine, load, store, xor, branches) in [
        (ARM, "ldr", "str", "eor", "b. cb tb"),
        (POWER, "lw", "stw", "xor", "beq bne bc"),
        (RISCV, "lw", "sw", "xor", "beq bne"),
    ] {
        let listing = mnemonics(&kernel(&machine, text, "rust"));
        let mut rest = listing.split(' ');
        for wanted in [load, xor, store, branches, store] {
            assert!(
                rest.any(|mnemonic| wanted.split(' ').any(|start| mnemonic.starts_with(start))),
                "{wanted} in {listing}"
            );
        }
    }
}
