//! RISC-V: its dialect, the rules of RVWMO, and the fences that stand for annotations.

use crate::common::{Lab, allowed, assert_contains, record_of, states};
use crate::weak_machines::{assembly, observation};

fn verdict(threads: &[&str], condition: &str) -> String {
    observation(
        &record_of("allowed --model rvwmo", &assembly("RISCV", threads, &format!("exists ({condition})"))),
        "rvwmo",
    )
}

/// Each reader first reads `y` into `x5`, and last `x` into `x6`. `x9` is a zero that depends on `x5`.
#[test]
fn each_rule_of_preserved_program_order_orders_two_loads_or_does_not() {
    let writer = "li x5,1; sw x5,0(x1); fence w,w; sw x5,0(x2)";
    let last = "xor x7,x7,x7; add x7,x7,x1; lw x6,0(x7)";
    for (reader, is_ordered) in [
        // Rule 2 does not hold of loads that see one store.
        (format!("lw x5,0(x2); xor x9,x5,x5; add x9,x9,x3; lw x8,0(x9); lw x7,0(x3); {last}"), false),
        // Rule 3 holds of an AMO, and not of a plain store.
        (format!("lw x5,0(x2); fence r,w; amoswap.w x0,x0,(x3); lw x7,0(x3); {last}"), true),
        (format!("lw x5,0(x2); fence r,w; sw x0,0(x3); lw x7,0(x3); {last}"), false),
        ("lw x5,0(x2); fence ir,or; lw x6,0(x1)".into(), true),
        ("lw x5,0(x2); fence iow,iorw; lw x6,0(x1)".into(), false),
        ("lw x5,0(x2); fence; lw x6,0(x1)".into(), true),
        // An AMO is a store too.
        ("amoor.w x5,x0,(x2); fence w,r; lw x6,0(x1)".into(), true),
        ("lr.w.aq x5,(x2); lw x6,0(x1)".into(), true),
        ("lw x5,0(x2); amoor.w.rl x6,x0,(x1)".into(), true),
        ("lw x5,0(x2); amoor.w.aq x6,x0,(x1)".into(), false),
        // Rule 12.
        (format!("lw x5,0(x2); sw x5,0(x3); lw x7,0(x3); {last}"), true),
        // Nothing depends on `x0`.
        ("lw x5,0(x2); xor x0,x5,x5; add x9,x0,x1; lw x6,0(x9)".into(), false),
    ] {
        let expected = if is_ordered { "never" } else { "sometimes" };
        assert_eq!(verdict(&[writer, &reader], r"1:x5=1 /\ 1:x6=0"), expected, "{reader}");
    }
}

#[test]
fn only_the_annotations_of_atomics_keep_a_release_before_an_acquire() {
    let condition = r"0:x6=0 /\ 1:x6=0";
    let plain = ["li x5,1; sw.rl x5,0(x1); lw.aq x6,0(x2)", "li x5,1; sw.rl x5,0(x2); lw.aq x6,0(x1)"];
    assert_eq!(verdict(&plain, condition), "sometimes");
    let atomic = plain.map(|code| code.replace("sw.rl ", "amoswap.w.rl x0,").replace("lw.aq", "lr.w.aq"));
    assert_eq!(verdict(&[&atomic[0], &atomic[1]], condition), "never");
}

#[test]
fn a_successful_store_conditional_is_the_source_of_a_dependency() {
    let writer = "li x5,1; lr.w x6,(x1); sc.w x7,x5,(x1); addi x8,x7,1; sw x8,0(x2)";
    let reader = "lw x5,0(x2); fence r,r; lw x6,0(x1)";
    assert_eq!(verdict(&[writer, reader], r"0:x7=0 /\ 1:x5=1 /\ 1:x6=0"), "never");
    assert_eq!(
        verdict(&[&writer.replace("x8,x7", "x8,x0"), reader], r"0:x7=0 /\ 1:x5=1 /\ 1:x6=0"),
        "sometimes"
    );
}

#[test]
fn registers_have_their_abi_names_and_a_header_comment_need_not_end() {
    let text = "RISCV t\n(* never closed\n{ 0:s0=x; 0:zero=0; x=-2; }\nP0; lw a0,0(fp); mv t1,s0; lwu ra,(t1); \
                sext.w t6,ra;\nlocations [0:a0; 0:t1; 0:t6]";
    let record = record_of("allowed --model rvwmo", text);
    assert_eq!(record["keys"], serde_json::json!(["0:x6", "0:x10", "0:x31"]));
    assert_eq!(allowed(&record, "rvwmo"), states(&[r#"["x",-2,-2]"#]));
    let refused = Lab::new().file("t", "RISCV t { 0:x0=1; } P0; nop; exists true").run("allowed t").exits(2);
    assert_contains(&refused.stderr, "`x0` is always zero");
}

/// The fence before the store also holds back the next store, which the annotation does not.
#[test]
fn a_run_judges_the_fences_that_stand_for_an_annotation_and_says_so() {
    if cfg!(target_arch = "riscv64") {
        return;
    }
    let threads =
        ["li x5,1; sw x5,0(x1); sw.rl x5,0(x3); sw x5,0(x2)", "lw x5,0(x2); fence r,r; lw x6,0(x1)"];
    let lab = Lab::new();
    lab.file("t", assembly("RISCV", &threads, r"exists (1:x5=1 /\ 1:x6=0)"));
    let written = lab.run("allowed t --model rvwmo --format json").exits(0).record();
    assert!(observation(&written, "rvwmo") == "sometimes" && written["substituted"].is_null());
    let run = lab.run("run t --model rvwmo --format json").exits(2).record();
    assert_eq!(observation(&run, "rvwmo"), "never");
    assert_eq!(run["substituted"], serde_json::json!([{"thread": 0, "line": 5}]));
    assert_contains(&lab.run("run t").stdout, "fences stand for the annotation (P0's at line 5)");
    assert_contains(&lab.run("run t --format csv").stderr, "fences stand for the annotation");
    assert_contains(&lab.run("emit t --out board").exits(0).stderr, "fences stand for the annotation");
}

#[test]
fn a_log_of_risc_v_hardware_is_judged_under_rvwmo() {
    let log = |name: &str| {
        format!(
            "Test {name} Allow\nHistogram (2 states)\n7     :> 1:x6=0; 1:x7=0;\n3     :> 1:x6=1; 1:x7=0;\nOk\nWitnesses\n\
             Positive: 3 Negative: 7\nHash=1\nTime {name} 1.00\n"
        )
    };
    let lab = Lab::new();
    assert_contains(
        &lab.file("a.log", log("RV.MP")).run("report a.log --tests riscv").exits(0).stdout,
        "RVWMO",
    );
    lab.file("b.log", log("RV.MP+w.w+addr")).run("report b.log --tests riscv").exits(1);
}

#[test]
fn source_tests_reach_rvwmo_through_what_rustc_emits() {
    for (store, load, expected) in [
        ("Release", "Acquire", "sometimes"),
        // A SeqCst store has a full fence after it, and a SeqCst load one before it.
        ("SeqCst", "Relaxed", "never"),
        ("Relaxed", "SeqCst", "never"),
    ] {
        let thread =
            |n, own, other| format!("P{n} {{ {own}.store(1, {store}); let r = {other}.load({load}); }}");
        let text = format!(
            r"Rust t {{ x=0; y=0; }} {} {} exists (0:r=0 /\ 1:r=0)",
            thread(0, 'x', 'y'),
            thread(1, 'y', 'x')
        );
        assert_eq!(observation(&record_of("allowed --model rvwmo", &text), "rvwmo"), expected, "{text}");
    }
}
