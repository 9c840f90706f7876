//! AArch64, Power and RISC-V: their dialects, models and mappings. Nothing here needs a cross compiler.

use crate::common::{Lab, allowed, assert_contains, record_of, states};
use serde_json::{Value, json};

/// The built-in tests whose target the architecture allows. It forbids those of the others.
const WEAK: &str = "ARM.SB ARM.SB+rel+acqpc ARM.MP ARM.MP+dmb+ctrl ARM.LB ARM.2+2W ARM.IRIW ARM.IRIW+dmb.sts \
    ARM.IRIW+isbs PPC.SB PPC.SB+lwsyncs PPC.MP PPC.MP+lwsync+ctrl PPC.LB PPC.2+2W PPC.WRC+data+addr \
    PPC.IRIW PPC.IRIW+addrs PPC.IRIW+lwsyncs PPC.IRIW+eieios PPC.IRIW+ctrlisyncs \
    RV.SB RV.SB+tsos RV.MP RV.MP+w.w+ctrlfencei RV.LB RV.2+2W RV.IRIW";

pub fn observation(record: &Value, model: &str) -> String {
    assert_eq!(record["models"][model]["complete"], true, "{record}");
    record["models"][model]["observation"].as_str().unwrap().to_owned()
}

/// A test of these threads, whose instructions are separated by semicolons. `x`, `y` and `z` are in registers 1 to 3.
pub fn assembly(dialect: &str, threads: &[&str], question: &str) -> String {
    let prefix = if dialect == "PPC" { 'r' } else { 'X' };
    let initial: String =
        (0..threads.len()).map(|n| format!("{n}:{prefix}1=x; {n}:{prefix}2=y; {n}:{prefix}3=z; ")).collect();
    let columns: Vec<Vec<String>> = (threads.iter().enumerate())
        .map(|(n, code)| [format!("P{n}")].into_iter().chain(code.split(';').map(str::to_owned)).collect())
        .collect();
    let row = |row| {
        columns
            .iter()
            .map(|column| column.get(row).cloned().unwrap_or_default())
            .collect::<Vec<_>>()
            .join(" | ")
            + ";\n"
    };
    let rows: String = (0..columns.iter().map(Vec::len).max().unwrap()).map(row).collect();
    format!("{dialect} t {{ {initial} }}\n{rows}{question}")
}

#[test]
fn the_classics_have_their_known_verdicts() {
    let lab = Lab::new();
    let entries = lab.run("list --format json").records();
    for (family, model) in [("aarch64", "armv8"), ("power", "power"), ("riscv", "rvwmo")] {
        let names: Vec<&str> = entries
            .iter()
            .filter(|entry| entry["family"] == family)
            .map(|entry| entry["name"].as_str().unwrap())
            .collect();
        assert!(names.len() > 15);
        for record in lab.run(&format!("allowed --format json {}", names.join(" "))).exits(0).records() {
            let is_weak = WEAK.split(' ').any(|name| record["test"] == name);
            assert_eq!(
                [observation(&record, model), observation(&record, "sc")],
                [if is_weak { "sometimes" } else { "never" }, "never"],
                "{record}"
            );
        }
    }
}

#[test]
fn arms_later_rules_hold() {
    let writer = "MOV W0,#1; STR W0,[X1]; STLR W0,[X2]";
    for (reader, is_ordered) in [
        ("MOV W0,#2; SWPA W0,W4,[X2]", true),
        ("MOV W0,#2; LDADD W0,W4,[X2]; DMB LD", true),
        ("MOV W0,#2; SWP W0,W4,[X2]; LDAPR W6,[X2]", true),
        ("LDR W4,[X2]; DMB NSH", false),
        ("LDR W4,[X2]; EOR W6,W4,W4; CMP W4,#0; CSEL W7,W6,W6,EQ; ADD X1,X1,W7,SXTW", true),
        // The condition only picks, which orders no later read.
        ("LDR W4,[X2]; CMP W4,#0; CSEL W7,WZR,WZR,EQ; ADD X1,X1,W7,SXTW", false),
        ("LDR W4,[X2]; EOR W6,W4,W4; STR W6,[X3]; LDR W7,[X3]; ADD X1,X1,W7,SXTW", true),
    ] {
        let text =
            assembly("AArch64", &[writer, &format!("{reader}; LDR W5,[X1]")], r"exists (1:X4=1 /\ 1:X5=0)");
        assert_eq!(observation(&record_of("allowed", &text), "armv8") == "never", is_ordered, "{reader}");
    }
    // An atomic that discards what it reads is no acquire.
    let text =
        assembly("AArch64", &[writer, "MOV W0,#2; SWPA W0,WZR,[X2]; LDR W5,[X1]"], r"exists (y=2 /\ 1:X5=0)");
    assert_eq!(observation(&record_of("allowed", &text), "armv8"), "sometimes");
}

#[test]
fn an_exclusive_store_fails_after_a_write_that_restores_the_value() {
    let threads = [
        "LDXR W4,[X1]; DMB SY; LDR W5,[X2]; MOV W0,#7; STLR W0,[X3]; LDAR W8,[X2]; STLXR W6,W0,[X1]",
        "L:; LDAR W4,[X3]; CBZ W4,L; STR WZR,[X1]; MOV W0,#1; STLR W0,[X2]",
    ];
    let record =
        record_of("allowed --model sc,armv8", &assembly("AArch64", &threads, "locations [0:X6; 0:X8]"));
    for model in ["sc", "armv8"] {
        assert_eq!(allowed(&record, model), states(&["[0,0]", "[1,0]", "[1,1]"]), "{model}");
    }
    let elsewhere =
        assembly("PPC", &["lwarx r4,0,r1; stwcx. r4,0,r2; bne L; li r5,1; L:"], "locations [0:r5]");
    assert_eq!(allowed(&record_of("allowed", &elsewhere), "power"), states(&["[0]"]));
}

#[test]
fn jam_reads_aarch64_through_figure_15() {
    let lab = Lab::new();
    for (test, expected) in [
        ("IRIW+addrs", "sometimes"),
        ("IRIW+acquires", "sometimes"),
        ("IRIW+dmbs", "never"),
        ("MP+rel+acq", "never"),
        ("LB", "never"),
    ] {
        assert_eq!(
            observation(&lab.run(&format!("allowed --format json ARM.{test}")).record(), "jam19"),
            expected,
            "{test}"
        );
    }
}

#[test]
fn the_cookbook_is_wrong_on_power_and_its_repair_is_not_enough() {
    let four_threads = r"Java t { volatile int x; volatile int y; }
        Thread0 { x = 2; int a = y; } Thread1 { y = 1; } Thread2 { int b = y; x = 1; } Thread3 { int c = x; int d = x; }
        exists (0:a=0 /\ 2:b=1 /\ 3:c=1 /\ 3:d=2)";
    let lab = Lab::new();
    lab.file("four", four_threads);
    for (mapping, iriw, four) in [
        ("cookbook", "sometimes", "sometimes"),
        ("cookbook-fixed", "never", "sometimes"),
        ("leading-sync", "never", "never"),
        ("trailing-sync", "never", "never"),
        ("rust", "never", "never"),
    ] {
        let records = lab
            .run(&format!(
                "allowed Java.IRIW+volatile four --format json --model power,armv8 --mapping {mapping}"
            ))
            .exits(0)
            .records();
        assert_eq!(
            records.iter().map(|record| observation(record, "power")).collect::<Vec<_>>(),
            [iriw, four],
            "{mapping}"
        );
        assert!(records.iter().all(|record| observation(record, "armv8") == "never"), "{mapping}");
    }
}

#[test]
fn a_source_dependency_counts_only_as_far_as_the_kernel_keeps_it() {
    for (index, expected) in
        [("r - r", "never"), ("r == 7 ? 1 : 0", "sometimes"), ("r == 7", "sometimes"), ("0", "sometimes")]
    {
        let text = format!(
            r"Java t {{ int a[2]; f; }} Thread0 {{ a[0] = 1; f.setRelease(1); }} Thread1 {{ int r = f; int i = {index}; int s = a[i]; }}
              exists (1:r=1 /\ 1:s=0)"
        );
        let record = record_of("allowed --model armv8,power", &text);
        assert_eq!([observation(&record, "armv8"), observation(&record, "power")], [expected; 2], "{index}");
    }
}

#[test]
fn registers_have_two_views_and_memory_can_hold_pointers() {
    let text = "AArch64 t { 0:X1=p; int *p=x; int x=-2; } P0; LDR X2,[X1]; LDR W3,[X2]; LDRSW X4,[X2]; MOV X5,#-1; MOV W5,W5; \
                locations [0:X2; 0:W3; 0:X4; 0:X5]";
    let record = record_of("allowed", text);
    assert_eq!(
        (&record["keys"], allowed(&record, "armv8")),
        (&json!(["0:X2", "0:X3", "0:X4", "0:X5"]), states(&[r#"["x",-2,-2,4294967295]"#]))
    );
    let text = "PPC t\n\"never closed\n{ %p=p; p=x; x=3; } P0; lwz r2,0(%p); lwz r3,0,r2; li r0,9; addi r4,r0,1; locations [0:r2; 0:r3; 0:r4]";
    assert_eq!(allowed(&record_of("allowed", text), "power"), states(&[r#"["x",3,1]"#]));
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    let lab = Lab::new();
    for (dialect, code, cause) in [
        ("AArch64", "LDNP W4,W5,[X1]", "`LDNP` is not supported"),
        ("AArch64", "LDRR W4,[X1]", "did you mean `ldr`"),
        ("AArch64", "LDAR W4,[X1,#4]", "no such form of address"),
        ("AArch64", "STXR W4,W4,[X1]", "unpredictable"),
        ("AArch64", "ADD W4,X5,#1", "expected a W register"),
        ("AArch64", "LDR W4,[SP]", "stack pointer"),
        ("AArch64", "DMB", "expected an option"),
        ("AArch64", "B Nowhere", "no label `Nowhere`"),
        ("AArch64", "LDR W4,[X1,#4]", "lies outside `x`"),
        ("RISCV", "amoswap.b x4,x5,(x1)", "write `amoswap.w` or `amoswap.d`"),
        ("RISCV", "sc.w x4,x5,4(x1)", "from 0 to 0"),
        ("RISCV", "addi x4,x0,2048", "from -2048 to 2047"),
        ("RISCV", "slliw x4,x4,32", "from 0 to 31"),
        ("RISCV", "andw x4,x4,x4", "`andw` is not supported"),
        ("RISCV", "jalr x0,x4,0", "`jalr` is not supported"),
        ("RISCV", "fence wr,rw", "`iorw`, in that order"),
        ("RISCV", "lw x32,0(x1)", "from x0 to x31"),
        ("PPC", "stwcx r4,0,r1", "did you mean `stwcx.`"),
        ("PPC", "li r4,70000", "from -32768 to 32767"),
        ("PPC", "cmpw cr8,r4,r4", "cr7"),
        ("PPC", "lwz r32,0(r1)", "from r0 to r31"),
        ("PPC", "lwz r4,0(r0)", "none of the test's locations"),
    ] {
        assert_contains(
            &lab.file("t", assembly(dialect, &[code], "exists (x=0)")).run("allowed t").exits(2).stderr,
            cause,
        );
    }
    assert_contains(
        &lab.file("t", "X86 t { %a=x; } P0; NOP; exists (x=0)").run("allowed t").exits(2).stderr,
        "symbolic registers",
    );
    assert_contains(
        &lab.run("allowed ARM.SB --model bmm-o,power").stdout,
        "Power does not apply: it is a model of Power machine code",
    );
}

#[test]
fn a_test_for_another_architecture_is_judged_and_not_run() {
    let (lab, test) = (Lab::new(), if cfg!(target_arch = "aarch64") { "PPC.SB" } else { "ARM.SB" });
    assert_contains(&lab.run(&format!("run {test}")).exits(2).stdout, "Run it with `--target ");
    let record = lab.run(&format!("run {test} --format json")).exits(2).record();
    assert!(
        record["status"] == "ok"
            && record["hardware"].is_null()
            && record["not_run"].is_string()
            && allowed(&record, "sc").len() == 3
    );
    let rows = lab.run(&format!("run {test} --format csv")).stdout;
    assert!(
        rows.contains(",not_run,")
            && rows
                .lines()
                .all(|row| row.matches(',').count() == rows.lines().next().unwrap().matches(',').count())
    );
    assert_contains(&lab.run("run SB --target sparc-linux").exits(2).stderr, "aarch64-unknown-linux-gnu");
}
