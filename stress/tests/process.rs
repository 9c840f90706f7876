//! What a whole test process prints, and how it ends. Each test starts itself again as a child.

use std::process::{self, Command};
use std::time::Duration;
use std::{env, thread};

use litmuslab_stress::{finally, test};

const CHILD: &str = "LITMUSLAB_STRESS_TEST_CHILD";
const PATIENCE: Duration = Duration::from_millis(300);

/// Runs `scenario` in a child with these variables, and gives its status and all its output.
fn in_child(variables: &[(&str, &str)], scenario: impl FnOnce()) -> (Option<i32>, String) {
    if env::var_os(CHILD).is_some() {
        scenario();
        process::exit(0);
    }
    let mut child = Command::new(env::current_exe().unwrap());
    child
        .args(["--exact", thread::current().name().unwrap()])
        .env(CHILD, "1")
        .envs(variables.iter().copied());
    let output = child.output().unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[track_caller]
fn assert_ends((status, output): (Option<i32>, String), expected: i32, parts: &[&str]) {
    assert_eq!(status, Some(expected), "{output}");
    for part in parts {
        assert!(output.contains(part), "no `{part}` in\n{output}");
    }
}

fn wait_for_ever() {
    loop {
        thread::park();
    }
}

#[test]
fn a_hang_names_its_thread_and_frees_nothing_that_is_borrowed() {
    struct Borrowed;
    impl Drop for Borrowed {
        fn drop(&mut self) {
            process::exit(3);
        }
    }
    let scenario = || {
        let borrowed = &Borrowed;
        test(|| (|| 1, || (wait_for_ever(), borrowed).0, || 3)).patience(PATIENCE).seed(5).run();
    };
    let parts = ["thread 1 (the second closure) did not return within 300ms", "Seed: 5", "Setting: "];
    assert_ends(in_child(&[], scenario), 101, &parts);
}

#[test]
fn a_hang_after_a_panic_has_its_message() {
    let scenario = || _ = test(|| (|| -> u8 { panic!("poisoned") }, wait_for_ever)).patience(PATIENCE).run();
    assert_ends(
        in_child(&[], scenario),
        101,
        &["Before that, thread 0 (the first closure) panicked: poisoned"],
    );
}

#[test]
fn a_hang_in_the_last_step_is_reported() {
    let scenario = || _ = test(|| finally((|| 1, || 2), |_| wait_for_ever())).patience(PATIENCE).run();
    assert_ends(in_child(&[], scenario), 101, &["the last step, a grade or a destructor did not return"]);
}

#[test]
fn a_hang_in_a_serial_order_names_it() {
    let setup = || {
        let (sender, receiver) = std::sync::mpsc::channel();
        (move || sender.send(()), move || receiver.recv())
    };
    let scenario = || _ = test(setup).serializable().patience(PATIENCE).run();
    assert_ends(in_child(&[], scenario), 101, &["one after another, as [1, 0]"]);
}

#[test]
fn a_crash_comes_after_the_name_and_the_seed() {
    let scenario = || _ = test(|| (|| 1, || -> u8 { process::exit(42) })).seed(1).run();
    let parts = ["a_crash_comes_after_the_name_and_the_seed (stress/tests/process.rs:", "seed 987"];
    assert_ends(in_child(&[("LITMUSLAB_STRESS_SEED", "987")], scenario), 42, &parts);
}

#[test]
fn the_environment_scales_the_time() {
    let scenario =
        || assert!(test(|| (|| 1, || 2)).time(Duration::from_millis(1)).run().elapsed() >= PATIENCE);
    assert_ends(in_child(&[("LITMUSLAB_STRESS_SCALE", " 300 ")], scenario), 0, &[]);
}

#[test]
fn a_bad_variable_is_refused_by_name() {
    for (name, value) in [("SCALE", "ten"), ("SCALE", "0"), ("SCALE", "NaN"), ("SEED", "-1")] {
        let name = format!("LITMUSLAB_STRESS_{name}");
        let outcome = in_child(&[(&name, value)], || _ = test(|| (|| 1, || 2)).run());
        assert_ends(outcome, 101, &[&format!("{name} must be"), &format!("`{value}`")]);
    }
}

#[test]
fn without_a_temporary_folder_a_test_passes_and_says_so() {
    let nowhere = concat!(env!("CARGO_TARGET_TMPDIR"), "/no/such/folder");
    let scenario = || _ = test(|| (|| 1, || 2)).time(Duration::from_millis(10)).run();
    assert_ends(
        in_child(&[("TMPDIR", nowhere), ("TMP", nowhere)], scenario),
        0,
        &["No CPUs could be reserved"],
    );
}
