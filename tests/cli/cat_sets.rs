//! The parts of cat that take sets apart, and the files around a model.

use crate::common::{Lab, allowed, assert_contains};
use serde_json::{Value, json};

const TESTS: &str = "SB MP LB R 2+2W CoRR2 WRC";

fn records(lab: &Lab, options: &str) -> Vec<Value> {
    lab.run(&format!("allowed --format json {options} {TESTS}")).exits(0).records()
}

#[test]
fn sequential_consistency_by_every_construct() {
    let com = "include \"cos.cat\" let all = po | rf | co | fr";
    let union = "let rec union s = match s with || {} -> 0 || first ++ rest -> first | union rest end";
    for body in [
        format!("{com} {union} acyclic union {{po, rf, co, fr}}"),
        format!(
            "{com} let rec close r = if r ; r subset r then r else close (r | r ; r) irreflexive close all"
        ),
        format!("{com} let rec a x = if x = 0 then 0 else b x and b x = x acyclic a all"),
        format!("{com} forall e in M do empty [{{e}}] & all+ end"),
        format!(
            "{com} procedure free(e) = ~empty {{e}} \\ range([{{e}}] ; all+) end forall e in M do call free(e) end"
        ),
        format!("{com} forall a in M do forall b in M do empty {{(a, b)}} & all+ & (all+)^-1 end end"),
        format!("{com} let flip p = let (a, b) = p in (b, a) acyclic map flip all"),
        format!("{com} let (a, b) = if po = rf then (0, 0) else (po, all) acyclic a | b"),
        format!("{com} with r from {{all, all | id}} acyclic r"),
        format!("{com} let rec grown = grown | all \\ (grown ; grown) acyclic grown"),
        format!("{com} acyclic all & ~0 empty W \\ ~{{}}"),
        format!(
            "{com} enum Kinds = 'order || 'talk let of kind = match kind with 'order -> po || _ -> rf | co | fr end \
             forall kind in Kinds \\ {{'order}} do match kind with 'talk -> acyclic of 'order | of kind || _ -> empty _ end end"
        ),
        format!("{com} let coi = coi let unused = unused let worse = unused | po acyclic all"),
        "let orders writes = linearisations(writes, co0) with co from cross(map orders (partition W)) \
         acyclic po | rf | co | (rf^-1 ; co)"
            .into(),
    ] {
        let lab = Lab::new();
        lab.file("m.cat", format!("\"SC\" {body}"));
        for record in records(&lab, "--model sc,m.cat") {
            assert_eq!(allowed(&record, "m.cat"), allowed(&record, "sc"), "{body} on {}", record["test"]);
            assert_eq!(record["models"]["m.cat"]["complete"], true);
        }
    }
}

#[test]
fn a_flag_is_raised_if_some_turn_of_a_forall_raises_it() {
    let lab = Lab::new();
    let model = "\"m\" forall r in R do flag ~empty {r} & range(rfe \\ IW * _) as told flag empty {r} as never end \
                 forall f in F do flag empty 0 as fenced end flag ~empty different-values(rf) as wrong \
                 flag ~empty different-values(loc) as differs";
    assert_eq!(lab.file("m.cat", model).answers("SB", "m.cat")["m.cat"]["flags"], json!(["differs", "told"]));
}

#[test]
fn a_mistake_that_only_an_execution_shows_is_an_error_with_its_place() {
    let lab = Lab::new();
    lab.file("m.cat", "\"m\"\nwith e from W\nacyclic po | e");
    assert_contains(&lab.run("allowed SB --model m.cat").exits(2).stderr, "m.cat:3:14: expected a relation");
}

#[test]
fn a_recursion_without_end_leaves_the_answer_open() {
    let lab = Lab::new();
    lab.file("m.cat", "\"m\" let rec f r = if r = 0 then r else f r  acyclic f po");
    assert_eq!(lab.answers("SB", "m.cat")["m.cat"]["complete"], false);
}

#[test]
fn variants_choose_a_models_branches() {
    let lab = Lab::new();
    lab.file("m.cat", "\"m\" include \"cos.cat\" acyclic (if \"strong\" then po else po-loc) | rf | co | fr");
    // A macro that no test uses need not mean anything.
    lab.file("m.def", "load(X) load_explicit(X, seq_cst)");
    lab.file("m.CFG", "# A comment\nmodel m.cat\nmacros m.def\nvariant strong\nfontsize 8\n");
    for (options, model, observation) in
        [("", "m.cat", "sometimes"), ("--variant strong", "m.cat", "never"), ("", "m.CFG", "never")]
    {
        let record =
            lab.run(&format!("allowed SB --format json --model {model} {options}")).exits(0).record();
        assert_eq!(record["models"][model]["observation"], observation);
    }
    assert_contains(&lab.run("allowed SB --model m.cat --variant mixed").exits(2).stderr, "variant `mixed`");
}

#[test]
fn a_cfg_file_is_refused_for_what_cannot_be_honoured() {
    for (config, cause) in [
        ("model m.cat\nskipchecks order", "the setting `skipchecks` is not supported"),
        ("model m.cat\nvariant vmsa", "the variant `vmsa` is not supported"),
        ("bell m.cat", "names no `model`"),
        ("model m.cat\nmacros gone.def", "cannot find `gone.def`"),
        ("model m.cat\nmacros m.cat", "expected a name"),
        ("conf m.cfg", "names itself"),
    ] {
        let lab = Lab::new();
        lab.file("m.cat", "\"m\" acyclic po").file("m.cfg", config);
        assert_contains(&lab.run("allowed SB --model m.cfg").exits(2).stderr, cause);
    }
}

#[test]
fn a_model_of_register_events_gets_one_clear_error() {
    for model in ["\"m\" catdep acyclic [TLBI] ; po", "\"m\" acyclic rf-reg"] {
        let output = Lab::new().file("m.cat", model).run("allowed SB --model m.cat").exits(2);
        assert_contains(&output.stderr, "needs events for registers");
    }
}
