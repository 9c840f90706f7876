//! `soak`, as far as it needs no weak outcome. `tests/weak_outcomes.rs` has the rest.
#![cfg(all(target_arch = "x86_64", target_os = "linux"))]

use iced_x86::{Decoder, DecoderOptions, Formatter, GasFormatter};
use litmuslab_harness::soak::code::{Form, Instruction, Target};
use litmuslab_trace::{Action, Event, Fence};
use serde_json::{Value, json};

use crate::common::{Lab, assert_contains, assert_lacks, cpus, wait_until};

fn on_one_cpu(options: &str) -> String {
    format!("soak --cpus {} {options}", cpus()[0])
}

#[test]
fn the_code_is_the_instructions_that_it_is_meant_to_be() {
    let instruction = |action, is_atomic, form| {
        let event = Event { is_atomic, ..Event::new(0, action, 0) };
        Instruction { event, offset: 0x108, value: 0x12345, output: 0x2010, form }
    };
    let bytes = Target::X86.assemble(&[
        instruction(Action::Read, false, Form::Usual),
        instruction(Action::Write, false, Form::Usual),
        instruction(Action::Write, false, Form::NonTemporal),
        instruction(Action::Fence(Fence::FULL), false, Form::Usual),
        instruction(Action::Read, true, Form::Usual),
        instruction(Action::Read, true, Form::Retried),
        instruction(Action::Read, true, Form::Unlocked),
    ]);
    let mut listing = String::new();
    let mut last = 0;
    for decoded in Decoder::new(64, &bytes, DecoderOptions::NONE) {
        if decoded.mnemonic() == iced_x86::Mnemonic::Jne {
            assert_eq!(decoded.near_branch_target(), last);
            listing += &format!("{:?}", decoded.mnemonic());
        } else {
            GasFormatter::new().format(&decoded, &mut listing);
        }
        listing += "; ";
        last = decoded.ip();
    }
    let (load, output) = ("mov 0x108(%rdi),%rax", "mov %rax,0x2010(%rsi)");
    let (set, exchange) = ("mov $0x12345,%edx", "cmpxchg %rdx,0x108(%rdi); Jne");
    let expected = format!(
        "{load}; {output}; movq $0x12345,0x108(%rdi); {set}; movnti %rdx,0x108(%rdi); mfence; \
         mov $0x12345,%eax; xchg %rax,0x108(%rdi); {output}; \
         {set}; {load}; lock {exchange}; {output}; {set}; {load}; {exchange}; {output}; ret; "
    );
    assert_eq!(listing, expected);
}

#[test]
fn a_soak_reads_back_what_its_unusual_accesses_have_stored() {
    for with in ["vector", "string", "movnti", "misaligned", "vector,string,movnti,misaligned"] {
        let lab = Lab::new();
        let record = lab
            .run(&on_one_cpu(&format!("--time 200ms --with {with} --out d --format json")))
            .exits(0)
            .record();
        assert!(
            record["reference"] == "x86" && record["executions"].as_u64() > Some(0) && record["weak"] == 0,
            "{record}"
        );
        assert_contains(
            &lab.run("report d").exits(0).stdout,
            &format!("with {}", with.split(',').next().unwrap()),
        );
    }
    assert_contains(&Lab::new().run("soak --with string --expect bmm-o").exits(2).stderr, "mixed-size");
}

#[test]
fn one_cpu_shows_only_interleavings_and_says_so() {
    let lab = Lab::new();
    let record = lab
        .run(&on_one_cpu("--time 300ms --threads 5 --length 40 --expect sc --format json"))
        .exits(0)
        .record();
    let count = |field: &str| record[field].as_u64().unwrap();
    assert!(count("programs") > 0 && record["seconds"].as_f64() >= Some(0.3), "{record}");
    assert_eq!([count("accesses"), count("weak"), count("undecided")], [200 * count("executions"), 0, 0]);
    assert_eq!((&record["violations"], &record["grade"]), (&json!([]), &json!("undecided")));

    let text = lab.run(&on_one_cpu("--time 50ms --fault lock --strict")).exits(3).stdout;
    assert_contains(&text, "nothing weak could show");
    assert_contains(&text, "The planted fault was not caught.");
    assert_contains(&lab.run(&on_one_cpu("--time 1ms --format junit")).exits(0).stdout, "<skipped");
}

#[test]
fn the_shapes_are_those_that_the_reference_forbids() {
    let shapes = |model: &str| {
        let record = Lab::new()
            .run(&on_one_cpu(&format!("--time 1ms --expect {model} --format json")))
            .exits(0)
            .record();
        let shapes = record["shapes"].as_array().unwrap();
        assert!(shapes.iter().all(|shape| shape["threads"] == 2 || shape["contained"] == false));
        Vec::from_iter(shapes.iter().map(|shape| shape["name"].as_str().unwrap().to_owned()))
    };
    let (sc, tso) = (shapes("sc"), shapes("bmm-o"));
    let has = |shapes: &[String], names: [&str; 4]| names.map(|name| shapes.iter().any(|own| own == name));
    assert_eq!(has(&sc, ["SB", "IRIW", "SB+mfences", "MP+mfences"]), [true, true, false, false]);
    assert_eq!(has(&tso, ["SB", "IRIW", "SB+mfences", "MP+mfences"]), [false, true, true, false]);
}

#[test]
fn what_a_soak_cannot_do_is_refused_by_name() {
    for (options, cause) in [
        ("--expect rc11", "RC11 has no checker of single executions"),
        ("--expect armv8", "what runs is x86"),
        ("--threads 33", "2..=32"),
        ("--size 0", "1..=100000"),
        ("--fault cosmic", "fence, lock, movnti"),
        ("--resume", "--out"),
    ] {
        assert_contains(&Lab::new().run(&format!("soak {options}")).exits(2).stderr, cause);
    }
}

#[test]
fn shards_are_added_up_and_a_finished_one_is_not_run_again() {
    let lab = Lab::new();
    let shard = |number| {
        on_one_cpu(&format!("--time 50ms --seed 7 --shard {number}/2 --out d --resume --format json"))
    };
    let first = lab.run(&shard(1)).exits(0).record();
    assert_contains(&lab.run("report d --require-complete").exits(2).stdout, "Shard 2 of 2 is missing");
    let second = lab.run(&shard(2)).exits(0).record();
    assert_ne!(first["seed"], second["seed"]);
    assert_eq!(lab.run(&shard(1)).exits(0).record(), first);

    let sum = lab.run("report d d --require-complete --format json --html page.html").exits(0).record();
    assert_eq!(
        sum["executions"].as_u64(),
        Some([first, second].iter().map(|part| part["executions"].as_u64().unwrap()).sum())
    );
    assert_contains(&lab.read("page.html"), "nothing weak could show");
    lab.run("report d --strict").exits(3);
}

#[test]
fn a_signal_or_a_dead_worker_loses_nothing_and_a_resumed_soak_goes_on() {
    for (is_to_worker, status, words) in
        [(false, 143, "stopped before its time"), (true, 2, "The soak failed")]
    {
        let lab = Lab::new();
        let mut soak = lab.start(&mut lab.command(&on_one_cpu("--time 1h --out d")));
        wait_until(|| lab.read_all("d").contains(r#""kind":"soak""#));
        if is_to_worker {
            soak.signal_worker(libc::SIGKILL)
        } else {
            soak.signal(libc::SIGTERM)
        }
        assert_eq!(soak.status(), Some(status));
        assert_contains(&lab.read("stdout"), words);
        assert_contains(&lab.read("stderr"), "no violation");
        let report = lab.run("report d --require-complete").exits(2).stdout;
        assert_contains(&report, "did not finish; `soak --resume` goes on");
        assert_contains(&report, words);

        let before = lab.run("report d --format json").record();
        let time = (before["seconds"].as_f64().unwrap() * 1e3) as u64 + 50;
        let after = lab
            .run(&on_one_cpu(&format!("--time {time}ms --out d --resume --format json")))
            .exits(0)
            .record();
        assert!(after["executions"].as_u64() > before["executions"].as_u64());
        assert_lacks(&lab.run("report d --require-complete").exits(0).stdout, words);
    }
}

/// Stores a soak as if it had had two CPUs, with these changes.
fn stored(changes: &Value) -> Lab {
    let lab = Lab::new();
    lab.run(&on_one_cpu("--time 1ms --out d")).exits(0);
    let change = |line: &str| {
        let mut entry: Value = serde_json::from_str(line).unwrap();
        if let Some(soak) = entry.get_mut("soak").and_then(Value::as_object_mut) {
            soak.extend([("lanes".into(), json!(2)), ("weak".into(), json!(1))]);
            soak.extend(changes.as_object().unwrap().clone());
        }
        format!("{entry}\n")
    };
    lab.file("soak.jsonl", lab.read_all("d").lines().map(change).collect::<String>());
    lab
}

#[test]
fn a_report_holds_a_violation_against_the_machine_unless_it_was_planted() {
    let violations = json!([{"name": "<b>MP", "count": 3, "accesses": 4, "test": "X86_64 <b>MP"}]);
    for (changes, options, status) in [
        (json!({}), "", 0),
        (json!({}), "--expect bmm-o", 0),
        (json!({}), "--expect sc", 1),
        (json!({}), "--expect rc11", 3),
        (json!({"undecided": 1}), "", 3),
        (json!({"weak": 0}), "", 3),
        (json!({"violations": violations}), "", 1),
        (json!({"violations": violations}), "--expect sc", 1),
        (json!({"violations": violations, "reference": "sc"}), "--expect x86-tso", 3),
        (json!({"violations": violations, "fault": "movnti"}), "", 0),
    ] {
        let lab = stored(&changes);
        for format in ["text", "json", "csv", "junit"] {
            lab.run(&format!("report soak.jsonl --strict {options} --format {format} --html page.html"))
                .exits(status);
        }
        assert_lacks(&lab.read("page.html"), "<b>MP");
        assert_eq!(lab.read("page.html").contains("A soak has seen a violation"), status == 1);
    }
}

#[test]
fn a_run_is_judged_state_by_state_where_no_set_can_be_listed() {
    let lab = Lab::with_cases();
    let command = format!(
        "run large --cpus {} -n 200 --model sc,bmm-o,rmo-op --model-time 300ms --out d --format json",
        cpus()[0]
    );
    for record in [command.as_str(), "report d --model sc,bmm-o,rmo-op --model-time 300ms --format json"]
        .map(|command| lab.run(command).exits(0).record())
    {
        for answer in record["models"].as_object().unwrap().values() {
            assert_eq!((&answer["complete"], &answer["verdict"]), (&json!(false), &json!("within")));
        }
        assert!(record["models"]["rmo-op"]["asked"]["allowed"].is_array());
    }
}

#[test]
fn a_label_keeps_soaks_apart() {
    let lab = Lab::new();
    for label in ["one", "one", "two"] {
        lab.run(&on_one_cpu(&format!("--time 50ms --out d --label {label}"))).exits(0);
    }
    let records = lab.run("report d --format json").exits(0).records();
    assert_eq!(records.len(), 2, "{records:?}");
    let text = lab.run("report d").exits(0).stdout;
    assert!(text.contains("one: ") && text.contains("two: "), "{text}");
}
