//! The `show` command.

use crate::common::{Lab, Output, assert_contains, assert_lacks};

#[test]
fn a_test_is_printed_as_it_is_whatever_the_width() {
    let lab = Lab::new();
    let shown = Output::of(lab.command("show sb").env("COLUMNS", "40")).exits(0).stdout;
    assert_eq!(shown, include_str!("../../tests-litmus/two-threads/SB.litmus"));
    assert_eq!(lab.run("show pugh").exits(0).stdout.matches("Java causality-").count(), 20);
}

#[test]
fn a_test_that_cannot_be_read_is_an_error_and_the_others_are_shown() {
    let lab = Lab::new();
    let output = lab
        .file("bad.litmus", "X86_64 bad {} P0; frob; exists x=0")
        .run("show nothing bad.litmus MP")
        .exits(2);
    assert_contains(&output.stderr, "nothing: there is no such file");
    assert_contains(&output.stderr, "frob");
    assert_contains(&output.stdout, "X86_64 MP");
}

#[test]
#[cfg(target_arch = "x86_64")]
fn a_mapping_shows_its_instructions_with_the_tests_own_names() {
    let lab = Lab::new();
    let first_thread = |mapping: &str| {
        let text = lab.run(&format!("show Java.SB+volatile --mapping {mapping}")).exits(0).stdout;
        let rows = text.lines().skip_while(|line| !line.starts_with("  P0")).skip(1);
        let instructions = rows.map(|row| row.trim_start().split("  ").next().unwrap().to_owned());
        instructions
            .filter(|line| line.contains("fence") || line.contains("x(") || line.contains("y("))
            .collect::<Vec<_>>()
    };
    assert_eq!(first_thread("cookbook"), ["movl $1, x(%rip)", "mfence", "movl y(%rip), %eax"]);
    assert_eq!(first_thread(""), ["xchgl %eax, x(%rip)", "movl y(%rip), %eax"]);
    assert_lacks(&lab.run("show idioms --mapping bmm").exits(0).stdout, "variable_");
}

#[test]
fn an_assembly_test_has_no_mapping_but_may_have_substitutes() {
    let lab = Lab::new();
    assert_contains(&lab.run("show PPC.MP --mapping bmm").exits(0).stdout, "runs as it is written");
    assert_contains(
        &lab.run("show RV.MP+rl+aq --mapping").exits(0).stdout,
        "fences stand for the annotation",
    );
    let refused = lab.run("show PPC.MP --mapping --target aarch64-unknown-linux-gnu").exits(2);
    assert_contains(&refused.stderr, "Power code cannot run on aarch64");
}

#[test]
fn commands_that_compile_at_the_same_time_do_not_disturb_each_other() {
    let lab = Lab::new();
    let arguments = "show idioms --mapping bmm";
    let alone = lab.run(arguments).exits(0).stdout;
    std::thread::scope(|scope| {
        for _ in 0..3 {
            let (mut command, alone) = (lab.command(arguments), &alone);
            scope.spawn(move || assert_eq!(&Output::of(&mut command).exits(0).stdout, alone));
        }
    });
}
