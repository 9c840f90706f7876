//! The help, the man page and the completions.

use crate::common::{Lab, Output, assert_contains};

const COMMANDS: [&str; 17] = [
    "run",
    "soak",
    "check",
    "advise",
    "compare",
    "compile",
    "show",
    "allowed",
    "explain",
    "refines",
    "emit",
    "fences",
    "gen",
    "study",
    "report",
    "completions",
    "man",
];

#[test]
fn every_command_has_examples_whose_options_exist() {
    let lab = Lab::new();
    for command in COMMANDS {
        let help = lab.run(&format!("{command} --help")).exits(0).stdout;
        let examples: Vec<&str> = help.lines().filter_map(|line| line.strip_prefix("  litmuslab ")).collect();
        assert!(!examples.is_empty(), "{help}");
        for example in examples {
            // What stands before `--help` is still checked.
            let words = shlex::split(example.split(" > ").next().unwrap()).unwrap();
            Output::of(lab.command("").args(words).arg("--help")).exits(0);
        }
    }
    lab.run("run --no-such-option --help").exits(2);
}

#[test]
fn the_man_page_and_the_completions_have_every_command_and_its_options() {
    let lab = Lab::new();
    let page = lab.run("man").exits(0).stdout;
    COMMANDS
        .iter()
        .for_each(|command| assert_contains(&page, &format!(".SH \"LITMUSLAB {}\"", command.to_uppercase())));
    assert!(page.contains(r"\-\-until\-covered") && !page.contains("WORKER"));
    for shell in ["bash", "zsh", "fish"] {
        assert_contains(&lab.run(&format!("completions {shell}")).exits(0).stdout, "require-complete");
    }
}

#[test]
fn the_help_has_every_command_in_one_group() {
    let lab = Lab::new();
    let help = lab.run("--help").exits(0).stdout;
    let groups = help.split("Options:").next().unwrap();
    let rows = groups.lines().filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let mut grouped: Vec<&str> = rows.filter(|word| !word.is_empty()).collect();
    let page = lab.run("man").exits(0).stdout.to_lowercase();
    let sections = page.lines().filter_map(|line| line.strip_prefix(".sh \"litmuslab "));
    let mut all: Vec<&str> = sections.map(|name| name.trim_end_matches('"')).collect();
    grouped.sort_unstable();
    all.sort_unstable();
    assert_eq!(grouped, all, "{help}");
    assert_contains(&help, "To write concurrent code:\n  check ");
}

#[test]
fn an_earlier_spelling_of_an_option_still_reaches_it() {
    let lab = Lab::new();
    for (command, today) in [
        ("soak --size 0", "--length <N>"),
        ("study tso --programs many", "--random <N>"),
        ("compare sc x86-tso --time soon", "--search-time <DURATION>"),
        ("compile SB --cc cc --model", "--expect <MODEL>"),
    ] {
        assert_contains(&lab.run(command).exits(2).stderr, today);
    }
}
