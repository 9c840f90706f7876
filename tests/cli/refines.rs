//! Whether one program adds states to another.

use crate::common::{Lab, assert_contains};
use serde_json::json;

#[test]
fn an_added_state_comes_with_a_witness() {
    let lab = Lab::new();
    insta::assert_snapshot!(
        lab.run("refines read-after-unlock read-hoisted-into-lock --model bmm,bmm-o,jmm").exits(1).stdout
    );
    let record = lab
        .run("refines write-after-read-kept write-after-read-removed --model bmm --format json")
        .exits(1)
        .record();
    assert_eq!(
        (&record["keys"], &record["models"]["bmm"]["added"]),
        (&json!(["0:r1", "0:r3", "1:r2"]), &json!([[0, 1, 0]]))
    );
    assert_contains(&record["models"]["bmm"]["witness"]["steps"].to_string(), "WR reordering");
}

#[test]
fn losing_states_is_fine() {
    let output = Lab::new().run("refines SB SB+mfences").exits(0);
    assert_contains(&output.stdout, "SB+mfences refines SB under SC, BMM_o");
    Lab::new().run("refines SB+mfences SB").exits(1);
}

#[test]
fn states_are_compared_by_name_on_the_keys_that_both_observe() {
    let lab = Lab::new();
    lab.file("a", "Java t { x; y; } Thread0 { x = 1; y = 2; int r = 5; } locations [0:r; x; y]");
    lab.file("b", "Java t { a; y; x; } Thread0 { y = 2; x = 1; a = 9; } locations [a; y; x]");
    lab.file("c", "Java t { z; } Thread0 { z = 1; } locations [z]");
    assert_contains(
        &lab.run("refines a b --model sc").exits(0).stdout,
        "The tests are compared on x and y. Only one of them observes 0:r and a.",
    );
    assert_contains(&lab.run("refines a c").exits(2).stderr, "observe nothing in common");
}

#[test]
fn what_was_not_decided_is_no_all_clear() {
    let lab = Lab::new();
    lab.file(
        "loop",
        "Java t { x; y; } Thread0 { int n = 0; while (x == 0) y = ++n; } Thread1 { x = 1; } locations [y]",
    );
    lab.file("nine", "Java t { y; } Thread0 { y = 9; } locations [y]");
    for (pair, verdict) in [("loop loop", "no added state was found"), ("loop nine", "may add 1 state")] {
        assert_contains(&lab.run(&format!("refines {pair} --model sc --unroll 2")).exits(2).stdout, verdict);
    }
    assert_contains(&lab.run("refines SB SB+mfences --model jmm").exits(2).stdout, "JMM does not apply");
}
