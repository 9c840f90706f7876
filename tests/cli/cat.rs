//! Users' own cat models.

use crate::common::{Lab, allowed, assert_contains};
use serde_json::Value;

fn answer(model: &str, test: &str) -> Value {
    Lab::new()
        .file("m.cat", model)
        .run(&format!("allowed --format json --model m.cat {test}"))
        .exits(0)
        .record()["models"]["m.cat"]
        .clone()
}

#[test]
fn sequential_consistency_written_in_many_ways() {
    let tests = "SB MP LB R 2+2W CoRR2 WRC IRIW Java.CoRR+plain";
    for body in [
        "acyclic po | rf | co | fr",
        "let com = rf | co | fr in irreflexive (po | com)+ as sc",
        "let rec hb = po | rf | co | fr | hb ; hb  empty hb & id",
        "let rec a = po | rf | b and b = co | fr | a ; a when irreflexive a",
        "let union(a, b) = a | b  let twice f = fun r -> f (f r)  acyclic union(po, twice (fun r -> r | rf) (co | fr))",
        "let (x, y) = (try nothing with po, rf)  let z = let w = co in w | rf^-1 ; w  acyclic x | y | z",
        "procedure consistent(r) = acyclic r end  call consistent(po | rf | co | fr) as sc  show co, fr  unshow rf",
        "with order from linearisations(M, po | rf | co | fr)",
        "with order from linearisations(M, 0)  empty (po | rf | co | fr) \\ order",
        "let rec reached = IW | range([reached] ; (po | rf | co | fr)+ \\ (po | rf | co | fr)+^-1)  acyclic po | rf | co | fr  ~empty reached",
        "if \"other\" empty _ else acyclic ~(~po & ~rf) | [W] ; co | fr* \\ id end  # a comment\n assert empty _",
    ] {
        let lab = Lab::new();
        lab.file("m.cat", format!("\"SC\" include \"cos.cat\" {body}"));
        for record in lab.run(&format!("allowed --format json --model sc,m.cat {tests}")).exits(0).records() {
            assert_eq!(allowed(&record, "m.cat"), allowed(&record, "sc"), "{body} on {}", record["test"]);
        }
    }
}

#[test]
fn operators_bind_as_in_herd7() {
    for (written, meant) in [
        ("po | rf ; po", "po | (rf ; po)"),
        ("po ; rf^-1 \\ ext", "po ; ((rf^-1) \\ ext)"),
        ("loc \\ int & ext", "loc \\ (int & ext)"),
        ("loc \\ int \\ ext", "(loc \\ int) \\ ext"),
        ("po & W * R", "po & (W * R)"),
        ("W * ~W", "W * (~W)"),
        ("po* ; rf", "(po+ | id) ; rf"),
    ] {
        let differ = answer(
            &format!("\"m\" let a = {written} let b = {meant} flag ~empty (a \\ b) | (b \\ a) as differ"),
            "RWC",
        );
        assert!(differ.get("flags").is_none(), "{written}");
    }
    assert_eq!(
        answer("\"m\" flag ~empty (po | rf ; po) \\ ((po | rf) ; po) as differ", "RWC")["flags"][0],
        "differ"
    );
}

#[test]
fn dependencies_are_tracked_even_when_they_are_false() {
    let lab = Lab::new();
    lab.file("m.cat", "\"m\" flag ~empty addr as addr flag ~empty data as data flag ~empty ctrl as ctrl");
    for (code, flags) in [
        ("a[0] = 1;", "null"),
        ("a[r ^ r] = 1;", r#"["addr"]"#),
        ("a[0] = r - r;", r#"["data"]"#),
        ("if (r) {} a[0] = 1;", r#"["ctrl"]"#),
    ] {
        lab.file("t", format!("C t {{}} P0 (int* x, int* a) {{ int r = *x; {code} }}"));
        assert_eq!(
            lab.run("allowed t --model m.cat --format json").exits(0).record()["models"]["m.cat"]["flags"]
                .to_string(),
            flags
        );
    }
}

#[test]
fn undefined_unless_flags_and_rules_nothing_out() {
    let answer = answer("\"m\" undefined_unless empty rf & ext as Dr", "SB");
    assert_eq!((&answer["racy"], answer["states"].as_array().unwrap().len()), (&true.into(), 4));
}

#[test]
fn includes_are_sought_beside_the_model_then_along_the_path() {
    let lab = Lab::new();
    lab.file(
        "d/m.cat",
        "\"m\" include \"near.cat\" include \"far.cat\" include \"m.cat\" acyclic near | far",
    );
    lab.file("d/near.cat", "let near = po")
        .file("lib/near.cat", "let near = 0")
        .file("lib/far.cat", "include \"cos.cat\" let far = rf | co | fr");
    assert_contains(&lab.run("allowed SB --model d/m.cat").exits(2).stderr, "cannot find `far.cat`");
    let record = lab.run("allowed SB --model d/m.cat,sc -I lib --format json").exits(0).record();
    assert_eq!(allowed(&record, "d/m.cat"), allowed(&record, "sc"));
}

#[test]
fn a_model_applies_only_where_its_names_mean_something() {
    assert_contains(answer("PPC power acyclic po", "SB")["not_applicable"].as_str().unwrap(), "Power");
    assert_contains(
        answer("\"m\" empty ACQ", "SB")["not_applicable"].as_str().unwrap(),
        "`ACQ` is not defined",
    );
    assert_eq!(answer("X86 m empty X", "SB+seqcst")["states"], serde_json::json!([]));
}

#[test]
fn errors_point_at_the_line() {
    let endless = format!("{}po", "(".repeat(5000));
    for (line, column, cause) in [
        ("acyclic po | fr", 14, "`include \"cos.cat\"` defines it"),
        ("acyclic po-lok", 9, "did you mean `po-loc`"),
        ("let a = MFENCE | oops", 18, "`oops` is not defined"),
        ("acyclic W", 9, "expected a relation, found a set"),
        ("let a = po ; W", 14, "expected a relation"),
        ("let a = fencerel(po)", 9, "expected a set of events"),
        ("acyclic po rf", 9, "is an operator missing"),
        ("acyclic (po", 12, "expected `)`"),
        ("let rec f x = x and a = po", 25, "either functions or sets"),
        ("let w f = f f let x = w w", 13, "too large or too deeply nested"),
        ("let a = match 'x with 'y -> 0 end", 15, "no case of the `match` fits"),
        ("with x from domain", 13, "expected a set to choose from"),
        ("debug po", 1, "`debug` is not supported"),
        ("let a = po @", 12, "means nothing in cat"),
        (&format!("acyclic {endless}"), 108, "nested more than"),
    ] {
        let output =
            Lab::new().file("m.cat", format!("\"m\"\n\n{line}\n")).run("allowed SB --model m.cat").exits(2);
        assert_contains(&output.stderr, cause);
        assert_contains(
            &output.stderr,
            &format!(
                "m.cat:3:{}",
                if line.starts_with("let w") { String::new() } else { column.to_string() }
            ),
        );
    }
}

#[test]
fn a_linearisation_respects_chains_through_other_events() {
    // The cycle of load buffering passes through the reads, and has no edge between the two writes.
    assert_eq!(answer("\"m\" with order from linearisations(W, po | rf)", "LB")["observation"], "never");
    assert_eq!(
        answer("\"m\" with order from linearisations(W, (po | rf) & W * W)", "LB")["observation"],
        "sometimes"
    );
}

#[test]
fn a_missing_or_empty_file_is_no_model() {
    assert_contains(&Lab::new().run("allowed SB --model m.cat").exits(2).stderr, "cannot find `m.cat`");
    assert_contains(
        &Lab::new().file("m.cat", "\n").run("allowed SB --model m.cat").exits(2).stderr,
        "the file is empty",
    );
}
