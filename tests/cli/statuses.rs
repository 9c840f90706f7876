//! The exit status of each command under each condition. Programs depend on these.

use crate::common::{Lab, Output, cpus};

/// The target needs more turns than `--unroll 3` follows.
const LONG_LOOP: &str = "Rust long-loop {} P0 { x.store(1, Relaxed); }
    P1 { let mut n = 0; if x.load(Relaxed) == 1 { while n < 50 { n += 1; } } } exists (1:n=50)";

/// One thread needs no second CPU, so a run of it leaves no doubt.
const ALONE: &str = "Rust alone {} P0 { x.store(1, Relaxed); } forall (x=1)";
const WRONG: &str = "Rust wrong {} P0 { x.store(1, Relaxed); } forall (x=2)";
const STUCK: &str = "Rust stuck {} P0 { while x.load(Relaxed) == 0 {} } exists (x=1)";
const FILTERED: &str = "Rust filtered {} P0 { x.store(1, Relaxed); } filter (x=2) exists (x=1)";

/// Each row has the status, the status under `--strict` if the command has that, and the arguments.
///
/// `ONE` stands for a single CPU. Rows run in order, since `report` reads what `run` has stored.
const TABLE: &str = "
    0 0  allowed alone
    0 0  allowed stuck --model rc11
    0 3  allowed long-loop --unroll 3
    0 3  allowed alone --model sc,jmm,lisa.cat
    0 3  allowed unknown-end --model ohmm
    2 2  allowed garbled
    2 2  allowed missing long-loop --unroll 3
    2 2  allowed alone --model nonsense

    0 0  run alone -n 1k --out clean
    0 0  run wrong -n 1k
    0 3  run MP+relaxed -n 1k --cpus ONE --out folded
    0 3  run filtered -n 1k
    0 3  run long-loop -n 1k --unroll 3 --model sc --cpus ONE
    0 0  run alone wrong -n 1k --shard 1/2 --out half
    1 1  run alone -n 1k --expect nothing.cat --out violated
    1 1  run alone garbled -n 1k --expect nothing.cat
    2 2  run alone garbled -n 1k --out failed
    2 2  run stuck -n 1k --out hung
    2 2  run FOREIGN -n 1k
    2 2  run alone -n 1k --expect lisa.cat
    2 2  run alone --jit interpreter

    0 0  report clean
    0 3  report folded
    0 3  report half
    2 2  report half --require-complete
    1 1  report violated
    1 1  report clean --expect nothing.cat
    1 1  report violated failed
    2 2  report failed
    2 2  report hung
    2 2  report missing

    0 -  check alone
    0 -  check alone --run --time 1ms
    1 -  check wrong
    1 -  check stuck
    1 -  check wrong garbled
    2 -  check garbled
    2 -  check garbled long-loop --unroll 3
    2 -  check alone --model lisa.cat
    2 -  check FOREIGN --model sc --run --time 1ms
    3 -  check long-loop --unroll 3
    3 -  check unknown-end --model ohmm

    0 -  advise MP+relaxed
    0 -  advise alone --run --time 20ms
    1 -  advise wrong
    2 -  advise garbled
    2 -  advise FOREIGN --run --time 20ms
    3 -  advise long-loop --unroll 3

    0 -  refines SB SB+mfences
    1 -  refines SB+mfences SB
    2 -  refines long-loop long-loop --unroll 3
    2 -  refines SB SB+mfences --model jmm
    2 -  refines SB garbled
    2 -  refines unknown-end unknown-end --model ohmm

    0 -  explain SB
    0 -  explain long-loop --unroll 3
    2 -  explain SB --model armv8
    2 -  explain garbled

    0 0  study cookbook --size 6
    0 3  study cookbook --size 4
    1 1  study cookbook --size 4 --without mfence
    2 2  study cookbook --random 3

    0 -  fences --time 1ms --only alone --cpus ONE
    2 -  fences --only nonsense
    0 -  emit alone --out project
    2 -  emit alone garbled --out project
    0 -  emit Java.SB+volatile --as jcstress --out classes
    2 -  emit Java.SB+volatile alone --as jcstress --out classes
    0 -  show alone
    2 -  show alone garbled
    0 -  gen --size 4 --out generated
    2 -  gen --size 4
    0 -  list
    2 -  nonsense
";

fn lab() -> Lab {
    let lab = Lab::with_cases();
    lab.file("long-loop", LONG_LOOP).file("alone", ALONE).file("wrong", WRONG).file("stuck", STUCK);
    lab.file("garbled", "Rust garbled {} P0 { x.store(; }");
    lab.file("filtered", FILTERED).file("nothing.cat", "empty _").file("lisa.cat", "LISA\nacyclic po");
    lab
}

/// Gives the status, the strict status and the arguments of each row.
fn rows() -> Vec<(i32, Option<i32>, String)> {
    let foreign = if cfg!(target_arch = "aarch64") { "PPC.SB" } else { "ARM.SB" };
    let mut rows = Vec::new();
    for line in TABLE.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let [usual, strict, arguments] = line.splitn(3, ' ').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let arguments = arguments.trim().replace("ONE", &cpus()[0].to_string()).replace("FOREIGN", foreign);
        rows.push((usual.parse().unwrap(), strict.parse().ok(), arguments));
    }
    rows
}

/// Gives the arguments of each row, with and without `--strict`, after their status.
fn invocations() -> Vec<(i32, String)> {
    let mut invocations = Vec::new();
    for (usual, strict, arguments) in rows() {
        invocations.push((usual, arguments.clone()));
        invocations.extend(strict.map(|status| (status, format!("{arguments} --strict"))));
    }
    invocations
}

/// Gives the statuses that go with the worst case of a JUnit report.
fn statuses_of_junit(output: &Output) -> &'static [i32] {
    let document = roxmltree::Document::parse(&output.stdout).unwrap();
    let has = |tag: &str| document.descendants().any(|node| node.has_tag_name(tag));
    match (has("failure"), has("error"), has("skipped")) {
        // A hang is a failure with the status 2.
        (true, _, _) => &[1, 2],
        // An unfinished campaign is an error even where it is tolerated.
        (_, true, _) if output.stdout.contains("every test has a result") => &[0, 2, 3],
        (_, true, _) => &[2],
        (_, _, true) => &[0, 3],
        _ => &[0],
    }
}

/// Gives the statuses that go with the worst grade among JSON records.
fn statuses_of_json(output: &Output) -> &'static [i32] {
    let records = output.records();
    let has = |grade: &str| records.iter().any(|record| record["grade"] == grade);
    match () {
        () if has("fail") => &[1],
        () if has("error") || has("hung") => &[2],
        () if has("undecided") => &[0, 2, 3],
        () if has("qualified") => &[0, 3],
        () => &[0],
    }
}

#[test]
fn each_command_has_its_status_under_each_condition() {
    let lab = lab();
    let mut wrong = Vec::new();
    for (expected, arguments) in invocations() {
        let status = lab.run(&arguments).status;
        if status != expected {
            wrong.push(format!("`{arguments}` exits with {status}, not {expected}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn junit_and_json_agree_with_the_status() {
    let lab = lab();
    let mut compared = 0;
    // A native hang takes seconds to show, so the table's own test has it alone.
    let is_quick = |arguments: &str| !arguments.starts_with("run stuck") && !arguments.contains("hung");
    for (expected, arguments) in invocations().into_iter().filter(|(_, arguments)| is_quick(arguments)) {
        let formats: &[&str] = match arguments.split(' ').next().unwrap() {
            "allowed" | "run" | "report" | "check" => &["junit", "json"],
            "advise" | "refines" | "study" => &["json"],
            _ => &[],
        };
        for &format in formats {
            let output = lab.run(&format!("{arguments} --format {format}")).exits(expected);
            // Bad usage gives no report, and JSON has no record for a missing shard.
            if output.stdout.is_empty() || format == "json" && arguments.starts_with("report half") {
                continue;
            }
            let statuses =
                if format == "junit" { statuses_of_junit(&output) } else { statuses_of_json(&output) };
            assert!(statuses.contains(&expected), "`{arguments}` exits with {expected}:\n{}", output.stdout);
            compared += 1;
        }
    }
    assert!(compared > 100, "{compared}");
}
