//! Every command makes each decision in the same way.

use serde_json::json;

use crate::common::{Lab, assert_contains, assert_lacks, cpus};

const READ_BEFORE_WRITE: &str = include_str!("../../src/inquiry/study/jvm/plain-read-before-write.litmus");
const READS_OF_OPAQUE: &str = include_str!("../../src/inquiry/study/jvm/plain-reads-of-opaque.litmus");

#[test]
fn check_and_advise_fail_what_hotspot_shows_and_jam_forbids() {
    let lab = Lab::new();
    for text in [READ_BEFORE_WRITE, READS_OF_OPAQUE] {
        let record = lab.file("t", text).run("check t --format json").exits(1).record();
        assert_eq!([&record["model"], &record["problems"][0]["kind"]], ["java9", "condition"]);
        assert_eq!(lab.run("advise t --format json").record()["before"], "fail");
    }
}

#[test]
fn a_named_model_is_taken_at_its_word_and_the_output_says_so() {
    let lab = Lab::new();
    assert_contains(&lab.run("check MP+movnti --model x86-tso").exits(0).stdout, "the model's word alone");
    assert_eq!(lab.run("check MP+movnti --model x86-tso --format json").record()["blind_spot"], "movnti");
}

#[test]
fn a_right_java_test_with_plain_reads_still_passes() {
    let record = Lab::new().run("check Java.MP+rel+acq --format json").exits(0).record();
    assert_eq!(record["grade"], "pass");
}

#[test]
fn tests_for_different_machines_are_compared_under_their_own_models() {
    let lab = Lab::with_cases();
    let pair = "refines miscompiled-source miscompiled-power";
    let power = lab.run(&format!("{pair} --format json")).exits(1).record()["models"]["power"].take();
    assert_eq!([&power["verdict"], &power["original_model"]], ["adds", "cpp20"]);
    assert_eq!(power["added"], json!([[0, 0]]));
    assert_contains(&lab.run(pair).stdout, "does NOT refine miscompiled-source under their own models");
    assert_contains(
        &lab.run(&format!("{pair} --model power")).exits(0).stdout,
        "compiled by the mapping `rust`",
    );

    let right = std::fs::read_to_string(lab.path("miscompiled-power")).unwrap();
    lab.file("right", right.replace(" lwarx r5,r0,r3 ", " sync | ;\n lwarx r5,r0,r3 "));
    lab.run("refines miscompiled-source right").exits(0);

    // A translation from x86 to AArch64 without barriers lets the stores pass each other.
    lab.file(
        "x86",
        "X86_64 t {} P0 | P1; movl $1,(x) | movl $1,(y); movl $2,(y) | movl $2,(x); exists (x=1 /\\ y=1)",
    );
    lab.file(
        "arm",
        "AArch64 t { 0:X1=x; 0:X3=y; 1:X1=y; 1:X3=x; } P0 | P1; MOV W0,#1 | MOV W0,#1; STR W0,[X1] | STR W0,[X1];
         MOV W2,#2 | MOV W2,#2; STR W2,[X3] | STR W2,[X3]; exists (x=1 /\\ y=1)",
    );
    lab.run("refines x86 arm").exits(1);
    lab.run("refines arm x86").exits(0);
}

#[test]
fn a_model_that_cannot_say_whether_a_test_ends_says_so_in_every_format() {
    let lab = Lab::with_cases();
    let output =
        |format| lab.run(&format!("allowed unknown-end --model ohmm --strict --format {format}")).exits(3);
    assert_contains(output("text").last_line(), "whether unknown-end can hang under OHMM");
    assert_contains(&output("csv").stdout, ",hang,,undecided");
    assert_contains(&output("junit").stdout, "<skipped");
    assert_contains(&output("herd").stdout, "Flag hang-undecided");
    assert_eq!(output("json").record()["grade"], "undecided");
}

#[test]
fn a_check_that_could_not_run_is_no_success_in_any_format() {
    let lab = Lab::new();
    let foreign = if cfg!(target_arch = "aarch64") { "PPC.SB+syncs" } else { "ARM.SB+dmbs" };
    let output = |more: &str| lab.run(&format!("check {foreign} --run --time 1ms {more}")).exits(2);
    assert_contains(&output("--format junit").stdout, "<error message=\"Not run: ");
    let record = output("--format json").record();
    assert_eq!([&record["result"], &record["grade"]], ["pass", "error"]);
    assert_eq!(output(foreign).last_line(), "2 checks: 2 with an error.");
}

#[test]
#[cfg(target_arch = "x86_64")]
fn a_study_credits_no_test_whose_target_its_own_store_calls_untested() {
    let lab = Lab::new();
    // On two CPUs at most, the tests of three threads are folded.
    let cpus = cpus().iter().take(2).map(usize::to_string).collect::<Vec<_>>().join(",");
    let study =
        format!("study tso --size 5 --random 0 --time 100ms --cpus {cpus} --out out --strict --format json");
    let claim = lab.run(&study).exits(3).record()["claims"][1].take();
    let results = lab.run("report out/tso.jsonl --model bmm-o --format json").records();
    let mut untested: Vec<_> =
        results.iter().filter(|result| result["hardware"]["target_untested"] == true).collect();
    // These show where the match ends, and are no part of the claim.
    untested.retain(|result| {
        !["MP+movnti", "Java.SB+plain+volatile"].contains(&result["test"].as_str().unwrap())
    });
    assert!(!untested.is_empty());
    assert_eq!(claim["standing"], "untested");
    assert!(claim["figures"]["untested"].as_u64().unwrap() >= untested.len() as u64, "{claim}");
    assert_contains(claim["evidence"].as_str().unwrap(), " to test the forbidden ");
}

#[test]
fn a_failed_claim_reaches_every_format_of_a_report() {
    let lab = Lab::new();
    lab.run("study cookbook --size 4 --without mfence --out out").exits(1);
    assert_contains(&lab.run("report out --format junit").exits(1).stdout, "<failure");
    for format in ["json", "csv", "herd"] {
        assert_contains(&lab.run(&format!("report out --format {format}")).exits(1).stderr, "(FAILS)");
    }
}

#[test]
fn a_variant_may_be_for_the_expected_model_alone() {
    let lab = Lab::new();
    lab.file("own.cat", "if \"none\" empty _ end");
    lab.run("run CoWW -n 1k --no-control --out out").exits(0);
    lab.run("report out --expect own.cat").exits(0);
    assert_lacks(&lab.run("report out --expect own.cat --variant none").exits(1).stderr, "variant");
}
