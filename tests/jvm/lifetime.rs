//! Whatever ends a run, no JVM is left behind.

use std::fs;
use std::process::{Child, Stdio};

use crate::common::{Lab, assert_contains, wait_until};

pub const TESTS: crate::Tests = crate::tests![
    ctrl_c_keeps_the_counts_and_leaves_no_jvm,
    a_killed_run_leaves_no_jvm,
    a_crashed_jvm_costs_one_test,
    the_jvm_keeps_to_the_chosen_cpus,
];

/// Finds the JVMs that run this lab's harness. No other has the lab's cache on its command line.
fn jvms(lab: &Lab) -> Vec<i32> {
    let cache = lab.path("cache").display().to_string();
    let is_ours = |id: &i32| {
        let words = fs::read_to_string(format!("/proc/{id}/cmdline")).unwrap_or_default();
        words.contains("litmuslab.Main") && words.contains(&cache)
    };
    let ids =
        fs::read_dir("/proc").unwrap().filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    ids.filter(is_ours).collect()
}

/// Starts a run, and waits until its JVM has compiled some threads of the first test.
fn under_way(lab: &Lab, arguments: &str) -> (Child, i32) {
    let mut command =
        lab.command(&format!("run --on jvm {arguments} --format json -vv --jvm-args -XX:+PrintCompilation"));
    let log = fs::File::create(lab.path("log")).unwrap();
    let run = command.stdout(Stdio::piped()).stderr(log).spawn().unwrap();
    let is_compiling =
        |line: &str| line.contains("::execute") && line.contains("litmuslab.T") && line.contains(" b ");
    // The first few compilations can all come before any execution that counts.
    let log = || String::from_utf8_lossy(&fs::read(lab.path("log")).unwrap()).into_owned();
    wait_until(|| log().lines().filter(|line| is_compiling(line)).count() > 4);
    (run, jvms(lab)[0])
}

fn send(signal: i32, process: i32) {
    // SAFETY: the call takes no pointer, and the process is one that this test has started.
    assert_eq!(unsafe { libc::kill(process, signal) }, 0);
}

fn ctrl_c_keeps_the_counts_and_leaves_no_jvm() {
    let lab = Lab::with_cases().with_own_cache();
    let (run, _) = under_way(&lab, "sb-plain --time 10m");
    send(libc::SIGINT, run.id() as i32);
    let output = run.wait_with_output().unwrap();
    assert_eq!((output.status.code(), jvms(&lab)), (Some(130), Vec::new()));
    let record: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(record["hardware"]["interrupted"] == true && record["hardware"]["iterations"].as_u64() > Some(0));
}

fn a_killed_run_leaves_no_jvm() {
    let lab = Lab::with_cases().with_own_cache();
    let (mut run, _) = under_way(&lab, "plain-spin --time 10m");
    run.kill().unwrap();
    run.wait().unwrap();
    wait_until(|| jvms(&lab).is_empty());
}

fn a_crashed_jvm_costs_one_test() {
    let lab = Lab::with_cases().with_own_cache();
    // The model allows the first test a state that never comes up, and the second only one.
    lab.file("endless", "Java t { x = 0; } Thread0 { int r = x; } Thread1 { while (x.getOpaque() == 2) {} x = 1; int r = x; } exists (0:r=1 /\\ 1:r=0)");
    lab.file("quick", "Java t { x = 0; } Thread0 { x = 1; } exists (x=1)");
    lab.file("loose.cat", "\"Everything is allowed\"");
    let (run, jvm) =
        under_way(&lab, "endless quick --time 10m --until-covered --expect loose.cat --model sc");
    send(libc::SIGKILL, jvm);
    let output = run.wait_with_output().unwrap();
    assert_eq!((output.status.code(), jvms(&lab)), (Some(2), Vec::new()));
    let text = String::from_utf8(output.stdout).unwrap();
    let [crashed, next] = text.lines().collect::<Vec<_>>().try_into().unwrap();
    assert_contains(crashed, "the JVM ended unasked");
    assert_contains(next, r#""status":"ok""#);
}

fn the_jvm_keeps_to_the_chosen_cpus() {
    let lab = Lab::with_cases().with_own_cache();
    let cpu = *crate::common::cpus().last().unwrap();
    let (mut run, jvm) = under_way(&lab, &format!("sb-plain --time 10m --cpus {cpu}"));
    let statuses = fs::read_dir(format!("/proc/{jvm}/task")).unwrap();
    let statuses: Vec<String> =
        statuses.filter_map(|task| fs::read_to_string(task.ok()?.path().join("status")).ok()).collect();
    run.kill().unwrap();
    run.wait().unwrap();
    assert!(!statuses.is_empty());
    for status in statuses {
        assert_contains(&status, &format!("Cpus_allowed_list:\t{cpu}\n"));
    }
}
