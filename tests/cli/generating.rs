//! The `gen` command.

use std::collections::BTreeSet;

use crate::common::{Lab, allowed, assert_contains};
use itertools::Itertools;

const DIALECTS: [&str; 8] = ["X86_64", "X86", "AArch64", "PPC", "RISCV", "C", "Java", "Rust"];

fn cycle(dialect: &str, edges: &str) -> crate::common::Output {
    crate::common::Output::of(
        Lab::new().command(&format!("gen --dialect {dialect}")).args(["--cycle", edges]),
    )
}

fn names(lab: &Lab, arguments: &str) -> BTreeSet<String> {
    _ = std::fs::remove_dir_all(lab.path("out"));
    lab.run(&format!("gen {arguments} --out out")).exits(0);
    let files = std::fs::read_dir(lab.path("out")).unwrap();
    files.map(|file| file.unwrap().path().file_stem().unwrap().to_str().unwrap().to_owned()).collect()
}

#[test]
fn a_cycle_gives_one_test_from_wherever_it_starts() {
    let text = cycle("X86_64", "PodWR Fre MFencedWW Coe").exits(0).stdout;
    insta::assert_snapshot!(text, @r#"
    X86_64 R+mfence+po
    "MFencedWW Coe PodWR Fre"
    { uint64_t x; uint64_t y; uint64_t 1:rax; }
     P0          | P1            ;
     movq $1,(x) | movq $2,(y)   ;
     mfence      | movq (x),%rax ;
     movq $1,(y) |               ;
    exists (y=2 /\ 1:rax=0)
    "#);
    assert_eq!(cycle("x86_64", "Wse, podwr, Fre, FencedWW").exits(0).stdout, text);
    assert_eq!(
        cycle("AArch64", "PodWW L Rfe A PodRR Fre").stdout,
        cycle("AArch64", "PodWWPL RfeLA PodRRAP Fre").stdout
    );
}

#[test]
fn each_link_and_mode_has_its_effect() {
    for (dialect, model, edges, name, observation) in [
        ("X86", "x86-tso", "Rfi PodRR Fre Rfi PodRR Fre", "SB+rfi-pos", "sometimes"),
        ("X86", "x86-tso", "A PodWR Fre A PodWR Fre", "SB+poaps", "never"),
        ("AArch64", "armv8", "PodWW L Rfe A PodRR Fre", "MP+popl+poap", "never"),
        ("AArch64", "armv8", "L PodWR Q Fre L PodWR Q Fre", "SB+polqs", "sometimes"),
        ("AArch64", "armv8", "DMB.STdWW Rfe DpCtrldR Fre", "MP+dmb.st+ctrl", "sometimes"),
        ("AArch64", "armv8", "DMB.STdWW Rfe DpCtrlIsbdR Fre", "MP+dmb.st+ctrlisb", "never"),
        ("AArch64", "armv8", "DpDatadW Rfe DpAddrdW L Rfe", "LB+addrpl+data", "never"),
        ("AArch64", "armv8", "Rfe DpAddrdR Fre Rfe DpAddrdR Fre", "IRIW+addrs", "never"),
        ("PPC", "power", "Rfe LwSyncdRR Fre Rfe LwSyncdRR Fre", "IRIW+lwsyncs", "sometimes"),
        ("PPC", "power", "Rfe LwSyncdRW Rfe DpAddrdR Fre", "WRC+lwsync+addr", "never"),
        ("PPC", "power", "LwSyncdWW Rfe DpCtrlIsyncdR Fre", "MP+lwsync+ctrlisync", "never"),
        ("PPC", "power", "DpDatadW Rfe DpCtrldW Rfe", "LB+ctrl+data", "never"),
        ("PPC", "power", "Rfe PosRR Fre", "W+RR+pos", "never"),
        ("C", "rc11", "PodWW Rel Rfe Acq PodRR Fre", "MP+porlxrel+poacqrlx", "never"),
        ("C", "rc11", "FenceARdWR Fre FenceScdWR Fre", "SB+fencear+fencesc", "sometimes"),
        ("Java", "jmm", "Sc PodWR Sc Fre Sc PodWR Sc Fre", "SB+poscscs", "never"),
        ("Java", "armv8", "DpDatadW Rfe DpCtrldW Rfe", "LB+ctrl+data", "never"),
        ("Rust", "rc11", "FenceReldWW Rfe FenceAcqdRR Fre", "MP+fencerel+fenceacq", "never"),
        // Three writes of one location, whose order takes an observer.
        ("X86_64", "sc", "Coe Coe PodWW Coe PodWW", "W+WW+WW", "never"),
    ] {
        let record = crate::common::record_of(
            &format!("allowed --model {model}"),
            &cycle(dialect, edges).exits(0).stdout,
        );
        assert_eq!(
            [&record["test"], &record["models"][model]["observation"]],
            [name, observation],
            "{edges}"
        );
    }
}

#[test]
fn critical_cycles_come_once_each_under_their_usual_names() {
    let lab = Lab::new();
    let symmetric = ["2+2W", "LB", "SB"].into_iter().cartesian_product(["", "+mfence+po", "+mfences"]);
    let others = ["MP", "R", "S"].into_iter().cartesian_product(["", "+mfence+po", "+po+mfence", "+mfences"]);
    let two_threads: BTreeSet<_> =
        symmetric.chain(others).map(|(family, links)| format!("{family}{links}")).collect();
    assert_eq!(names(&lab, "--dialect X86_64 --size 4"), two_threads);
    // diy has 100 more on three threads.
    assert_eq!(names(&lab, "--dialect X86_64 --size 6 --threads 3").len(), 121);
    let bare = names(&lab, "--dialect PPC --links po");
    assert!(
        bare.len() == 26 && ["IRIW", "ISA2", "WRC", "Z6.3", "3.SB"].iter().all(|&name| bare.contains(name)),
        "{bare:?}"
    );
}

#[test]
fn in_every_dialect_a_cycles_target_is_the_one_state_that_sc_lacks() {
    for dialect in DIALECTS {
        let lab = Lab::new();
        names(&lab, &format!("--dialect {dialect} --size 4 --links all"));
        lab.run(&format!("gen --dialect {dialect} --size 4 --links po --modes all --out out")).exits(0);
        for record in lab.run("allowed out --model sc --format json").exits(0).records() {
            assert!(
                record["models"]["sc"]["observation"] == "never" && allowed(&record, "sc").len() == 3,
                "{record}"
            );
        }
    }
}

#[test]
fn random_programs_follow_their_seed_and_are_valid() {
    for dialect in DIALECTS {
        let lab = Lab::new();
        let texts = |seed: u32, folder: &str| {
            lab.run(&format!("gen --dialect {dialect} --random 30 --size 8 --links all --modes all --seed {seed} --out {folder}")).exits(0);
            let text = |number| {
                std::fs::read_to_string(lab.path(&format!("{folder}/random-{seed}-{number:03}.litmus")))
                    .unwrap()
            };
            (0..30).map(|number| text(number).lines().skip(1).join("\n")).collect_vec()
        };
        assert!(texts(1, "a") == texts(1, "b") && texts(1, "a") != texts(2, "c"));
        assert_eq!(lab.run("allowed a c --model sc --format json").exits(0).records().len(), 60);
    }
}

#[test]
fn what_makes_no_test_is_refused_with_its_cause() {
    for (dialect, edges, cause) in [
        ("X86_64", "PodWR Fre PodRW Fre", "would be both a write and a read"),
        ("X86_64", "PodWR Fre MFenceWR Fre", "did you mean `MFencedWR`?"),
        ("X86_64", "PodWW Rfe DpAddrdR Fre", "X86_64 has no edge `DpAddrdR`"),
        ("X86_64", "PodWR Fre PosWR Fre", "changes location once"),
        ("X86_64", "PodWR PodRW", "two external edges"),
        ("X86_64", "", "two external edges"),
        ("X86_64", "A", "two external edges"),
        ("X86_64", "Rfe Fre", "an edge of program order"),
        ("X86_64", &format!("{}Coe PodWW Coe", "PodWW ".repeat(6)), "more than 6 accesses"),
        ("AArch64", "A PodWR Fre PodWR Fre", "a write, which cannot have the mode A"),
        ("C", "PodWRRlxSc FreAcqRlx PodWR Fre", "both Sc and Acq"),
    ] {
        assert_contains(&cycle(dialect, edges).exits(2).stderr, cause);
    }
    let lab = Lab::new();
    assert_contains(&lab.run("gen").exits(2).stderr, "name a folder for them with --out");
    assert_contains(
        &lab.run("gen --dialect C --modes acq --out out").exits(2).stderr,
        "none of those modes is for writes",
    );
    assert_contains(
        &lab.run("gen --dialect PPC --links mfence --out out").exits(2).stderr,
        "PPC has no link `mfence`",
    );
    assert_contains(
        &lab.file("out/SB.litmus", "mine").run("gen --out out").exits(2).stderr,
        "holds another test",
    );
    assert_eq!(std::fs::read_dir(lab.path("out")).unwrap().count(), 1);
}

#[test]
fn random_programs_have_the_control_flow_that_is_asked_for() {
    let lab = Lab::new();
    let words = [("branches", "if (r"), ("loops", "for (int"), ("waits", "} while (")];
    for flow in ["branches", "loops", "waits", "all"] {
        lab.run(&format!("gen --dialect C --random 40 --flow {flow} --out {flow}")).exits(0);
        let texts: String =
            lab.files_in(flow).iter().map(|file| std::fs::read_to_string(file).unwrap()).collect();
        for (kind, word) in words {
            assert_eq!(texts.contains(word), flow == kind || flow == "all", "{word} under {flow}");
        }
        assert_eq!(lab.run(&format!("allowed {flow} --model sc,rc11 --strict")).exits(0).stderr, "");
    }
    assert_contains(
        &lab.run("gen --random 1 --flow jumps").exits(2).stderr,
        "choose from branches, loops, waits, all",
    );
}

#[test]
fn edges_may_be_rmws_and_touch_parts_of_a_location() {
    insta::assert_snapshot!(cycle("X86_64", "Rmww0w0 PodWRw0q0 Freq0b1 MFencedWWb1h0 Rfeh0w0").exits(0).stdout, @r#"
    X86_64 MP+mfenceb1h0+rmww0w0-pow0q0
    "MFencedWWb1h0 Rfeh0w0 Rmww0w0 PodWRw0q0 Freq0b1"
    { uint64_t x; uint64_t y; uint64_t 1:rax; uint64_t 1:rbx; 0:r10=x; 0:r11=y; 1:r10=x; 1:r11=y; }
     P0                | P1                  ;
     movb $1,1(%r10)   | movq $33686018,%rax ;
     mfence            | xchgl %eax,0(%r11)  ;
     movw $257,0(%r11) | movq 0(%r10),%rbx   ;
    exists (y=33686018 /\ 1:rax=257 /\ 1:rbx=0)
    "#);
    assert_eq!(
        cycle("AArch64", "PodWW L.w4 Rfe PodRR Fre").stdout,
        cycle("AArch64", "PodWWPL.w4 RfeLw4P PodRR Fre").stdout
    );
    for (dialect, edges, cause) in [
        ("X86_64", "PodWR w0 Fre w4 PodWR Fre", "a byte in common"),
        ("X86_64", "w0 Rmw q0 PodWR Fre PodWW Rfe", "must write the bytes that it reads"),
        ("RISCV", "b0 Rmw b0 PodWR Fre PodWW Rfe", "no RMW of so few bytes"),
        ("C", "PodWRw0w0 Fre PodWR Fre", "has no edge"),
    ] {
        assert_contains(&cycle(dialect, edges).exits(2).stderr, cause);
    }
    assert_contains(&Lab::new().run("gen --dialect Java --parts w0").exits(2).stderr, "but not in Java");
}

/// A cycle is what no interleaving has, and without fences a weak machine has most of them.
#[test]
fn the_target_of_a_mixed_cycle_is_forbidden_by_sc() {
    for (dialect, model, rmw) in [
        ("X86_64", "x86-tso", "rmw,amo.ldadd"),
        ("AArch64", "armv8", "lxsx,amo.swp,amo.ldadd,amo.cas"),
        ("PPC", "power", "rmw"),
        ("RISCV", "rvwmo", "rmw,exch,amo.ldadd"),
    ] {
        let lab = Lab::new();
        lab.run(&format!("gen --dialect {dialect} --size 4 --parts q0,w4 --links po --out d")).exits(0);
        for (index, edge) in rmw.split(',').enumerate() {
            let text = cycle(dialect, &format!("w4 {edge} w4 PodWR Fre PodWW q0 Rfe")).exits(0).stdout;
            lab.file(&format!("d/rmw{index}.litmus"), text);
        }
        let records = lab.run(&format!("allowed d --model sc,{model} --format json")).exits(0).records();
        let observed = |model: &str| {
            records.iter().map(|record| record["models"][model]["observation"].clone()).collect_vec()
        };
        assert!(
            records.len() > 60 && observed("sc").iter().all(|observation| observation == "never"),
            "{dialect}"
        );
        assert!(observed(model).iter().any(|observation| observation == "sometimes"), "{dialect}");
    }
}
