//! What a run says of the states that it did not see.
#![cfg(target_arch = "x86_64")]

use crate::common::{Lab, assert_contains, cpus, record_of, seen};

#[test]
fn an_unseen_state_has_a_bound_from_the_bursts_and_a_seen_one_a_chance() {
    let lab = Lab::new();
    let arguments = format!("run SB -n 500k --cpus {} --no-lever switches", cpus()[0]);
    let hardware = &lab.run(&format!("{arguments} --format json")).exits(0).record()["hardware"];
    let (bound, bursts) = (hardware["unseen_bound"].as_f64().unwrap(), hardware["bursts"].as_f64().unwrap());
    assert!(((1.0 - bound).powf(bursts) - 0.05).abs() < 1e-9, "{hardware}");
    let chances = hardware["histogram"].as_array().unwrap().iter().map(|bar| bar["again"].as_f64().unwrap());
    assert!(
        chances.clone().all(|chance| (0.63..=1.0).contains(&chance)) && chances.fold(0.0, f64::max) > 0.99,
        "{hardware}"
    );
    let text = lab.run(&arguments).exits(0).stdout;
    assert_contains(
        &text,
        "this stress shows a state that was within reach and not seen in fewer than 1 in ",
    );

    let single_round = &lab.run("run SB -n 1 --format json").exits(0).record()["hardware"];
    assert!(single_round["histogram"][0]["again"].as_f64().unwrap() < 0.64, "{single_round}");
}

#[test]
fn the_twin_is_the_nearest_that_the_reference_allows() {
    let control = |arguments: &str| {
        Lab::new().run(&format!("run {arguments} -n 1 --format json")).exits(0).record()["hardware"]["control"].clone()
    };
    for (arguments, twin) in [
        ("SB+mfences", "P0's `mfence` (line 6) removed"),
        ("SB+xchgs", "P0's `xchgq %rbx,(x)` (line 6) made a plain store"),
        ("INC+locks", "P0's `lock incq (x)` (line 5) unlocked"),
        ("SB+seqcst", "P0's `x.store(1, SeqCst)` (line 5) made relaxed"),
    ] {
        let control = control(arguments);
        assert!(control["twin"] == twin && control["iterations"].as_u64().unwrap() > 0, "{control}");
    }
    assert_contains(
        control("MP+mfences")["no_twin"].as_str().unwrap(),
        "no fence or ordering can be taken out",
    );
    assert_contains(control("Spinlock")["no_twin"].as_str().unwrap(), "wait for each other");
    assert!(control("SB").is_null() && control("SB+mfences --no-control").is_null());

    let doubled = "X86 t {} P0 | P1; MOV [x],1 | MOV [y],1; MFENCE | MFENCE;\nMFENCE | MFENCE;\nMOV EAX,[y] | MOV EAX,[x]; exists (0:EAX=0 /\\ 1:EAX=0)";
    let record = record_of("run -n 1", doubled);
    assert_eq!(
        record["hardware"]["control"]["twin"],
        "P1's `MFENCE` (line 1) removed and P1's `MFENCE` (line 2) removed"
    );
    assert!(!seen(&record).contains("[0,0]"));
}

#[test]
fn a_twin_that_does_not_fire_is_called_out() {
    let output = Lab::new().run(&format!("run SB+mfences -n 10k --cpus {}", cpus()[0])).exits(0);
    assert_contains(&output.stdout, "did not show the target either in");
}
