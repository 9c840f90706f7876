//! The output formats, on results that do not depend on the machine.

use std::io::pipe;

use crate::common::{Lab, Output, assert_contains};
use serde_json::json;

#[test]
fn json_of_allowed_sets() {
    let record = Lab::new().run("allowed SB --model sc,BMM_o --format json").exits(0).record();
    let expected = json!({
        "schema": 1, "file": "SB", "test": "SB", "dialect": "X86_64", "status": "ok", "keys": ["0:rax", "1:rax"],
        "models": {
            "sc": {"states": [[0, 1], [1, 0], [1, 1]], "observation": "never", "complete": true, "may_hang": false},
            "bmm-o": {"states": [[0, 0], [0, 1], [1, 0], [1, 1]], "observation": "sometimes", "complete": true, "may_hang": false},
        },
    });
    assert_eq!(record, expected);
}

#[test]
fn text_of_allowed_sets() {
    insta::assert_snapshot!(Lab::new().run("allowed R INC+locks --full --model sc,bmm-o").exits(0).stdout);
}

#[test]
fn csv_of_allowed_sets() {
    let lab = Lab::new();
    lab.file("f", "X86 =cmd() {} P0; MOV [x],1; exists x=1");
    insta::assert_snapshot!(lab.run("allowed R f nothing --model sc,bmm-o --format csv").exits(2).stdout);
}

#[test]
fn herd_log_of_allowed_sets() {
    let lab = Lab::new();
    lab.file(
        "f",
        r"X86 f {} P0 | P1 | P2; MOV [x],1 | MOV [x],2 | MOV [x],3; ~exists (x=1 /\ (true \/ x!=2))",
    );
    insta::assert_snapshot!(lab.run("allowed R f INC+locks --model bmm-o --format herd").exits(0).stdout);
}

#[test]
fn colour_is_for_terminals_that_want_it() {
    let has_colour = |variables: &[(&str, &str)]| {
        let output = Output::of(Lab::new().command("allowed SB missing").envs(variables.iter().copied()));
        [output.stdout.contains('\x1b'), output.stderr.contains('\x1b')]
    };
    assert_eq!(has_colour(&[]), [false, false]);
    assert_eq!(has_colour(&[("CLICOLOR_FORCE", "1")]), [true, true]);
    assert_eq!(has_colour(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]), [false, false]);
}

#[test]
fn a_long_table_keeps_the_target_and_says_what_it_left_out() {
    let thread = |n: usize| format!("P{n} {{ let r = x.load(Relaxed); }}");
    let ones: String = (0..8).map(|n| format!(r"{n}:r=1 /\ ")).collect();
    let text = format!(
        "Rust t {{}} {} P8 {{ x.store(1, Relaxed); }} exists {ones} true",
        (0..8).map(thread).collect::<String>()
    );
    let output = Lab::new().file("t", text).run("allowed t --model sc").exits(0);
    assert_contains(&output.stdout, "There is no room for 128 more");
    assert_contains(&output.stdout, "  *    1    1    1    1    1    1    1    1  allowed");
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let (reader, writer) = pipe().unwrap();
    drop(reader);
    assert_eq!(Output::of(Lab::new().command("allowed SB").stdout(writer)).exits(2).stderr, "");
}
