//! The Java papers' theorems, on programs with plain and volatile variables, branches and locks.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::{answer, complete, limits};
use crate::model::cat::{Cat, Vocabulary};
use crate::model::{Allowed, Cut, axiomatic};
use crate::program::{Program, State};
use crate::suite::generate::classic::{self, CAREFUL, RACY, Statements};
use crate::syntax;

const SPINNING: Statements =
    &["while (R == 0) R = X;", "do R = V; while (R == 0);", "X = N;", "V = N;", "R = X;", "X = R;"];

pub fn random(
    seed: u64,
    statements: Statements,
    threads: RangeInclusive<usize>,
    most: usize,
) -> (Program, String) {
    let text = classic::program(seed, statements, threads, most);
    (syntax::parse(&text).unwrap_or_else(|error| panic!("{text}\n{}", error.message)).program, text)
}

/// All the states, short of those with values out of thin air that were not guessed.
pub fn states(model: &str, program: &Program) -> BTreeSet<State> {
    let allowed = answer(model, "rust", program, true);
    complete(Allowed { cut: allowed.cut.filter(|&cut| cut != Cut::ThinAir), ..allowed })
}

fn programs(count: u64) -> impl Iterator<Item = (Program, String)> {
    let spinning = (0..count / 5).map(|seed| random(seed, SPINNING, 2..=3, 2));
    (0..count).map(|seed| random(seed, RACY, 2..=3, 2 + seed as usize % 2)).chain(spinning)
}

#[test]
fn bmm_is_bmm_o() {
    let mut weak = 0;
    for (program, text) in programs(1000) {
        assert_eq!(states("bmm", &program), states("bmm-o", &program), "{text}");
        weak += usize::from(states("bmm", &program) != states("sc", &program));
    }
    assert!(weak > 20, "only {weak} programs told SC from BMM");
}

#[test]
fn rmo_op_is_rmo_ro_and_its_axioms() {
    let equivalent = Cat::built_in("rmo.cat");
    let mut weak = 0;
    for (program, text) in programs(600) {
        let machine = answer("rmo-op", "rust", &program, true);
        assert_eq!(machine.states, states("rmo-ro", &program), "{text}");
        let axioms = axiomatic::allowed(
            &program,
            equivalent.compiled(Vocabulary::Source).unwrap(),
            false,
            limits(true),
        )
        .unwrap();
        assert!(
            if machine.thin_air {
                axioms.states.is_subset(&machine.states)
            } else {
                axioms.states == machine.states
            },
            "{text}"
        );
        weak += usize::from(machine.states != states("bmm", &program));
    }
    assert!(weak > 20, "only {weak} programs told BMM from RMO");
}

#[test]
fn sc_is_within_bmm_within_jmm_alt_within_hmm() {
    for chain in [&["sc", "bmm", "jmm-alt", "hmm"][..], &["bmm", "jmm", "jmm-alt"]] {
        let mut strict = vec![0; chain.len() - 1];
        for (program, text) in programs(600) {
            let sets: Vec<_> = chain.iter().map(|model| states(model, &program)).collect();
            for (link, pair) in sets.windows(2).enumerate() {
                assert!(
                    pair[0].is_subset(&pair[1]),
                    "{} is not within {}\n{text}",
                    chain[link],
                    chain[link + 1]
                );
                strict[link] += usize::from(pair[0] != pair[1]);
            }
        }
        assert!(
            strict[0] > 0 && (chain.len() < 4 || !strict.contains(&0)),
            "{chain:?} differed in {strict:?} programs"
        );
    }
}

#[test]
fn sc_is_within_ohmm() {
    for (program, text) in (0..150)
        .map(|seed| random(seed, RACY, 2..=2, 2))
        .chain((0..40).map(|seed| random(seed, SPINNING, 2..=2, 2)))
    {
        assert!(states("sc", &program).is_subset(&states("ohmm", &program)), "{text}");
    }
}

/// This is BMM's theorem 5.3, the JMM's DRF guarantee, and theorem 1 of the OHMM paper, each in both directions.
#[test]
fn a_race_free_program_has_only_sc_states() {
    let mut race_free = 0;
    let mut hmm_differs = 0;
    for (program, text) in (0..600).map(|seed| random(seed, CAREFUL, 2..=3, 2)) {
        if answer("bmm", "rust", &program, true).racy.unwrap() {
            continue;
        }
        let sc = states("sc", &program);
        for model in ["bmm", "jmm", "jmm-alt", "ohmm"] {
            assert_eq!(states(model, &program), sc, "{model}\n{text}");
        }
        race_free += 1;
        hmm_differs += usize::from(states("hmm", &program) != sc);
    }
    assert!(
        race_free > 200 && hmm_differs > 0,
        "{race_free} were free of races, and HMM differed on {hmm_differs}"
    );
}

/// The race check looks for neighbouring accesses. This is definition 5.6 itself.
#[test]
fn a_race_is_a_conflict_that_happens_before_leaves_unordered() {
    let definition = "include \"sc.cat\"
        let sw = [W & SC] ; (co? ; rf) ; [R & SC]
        let hb = (po | sw)+
        let conflicting = ((W * M | M * W) & loc & ext & NA * NA) \\ (IW * M | M * IW)
        flag ~empty conflicting \\ (hb | hb^-1) as race";
    let file = tempfile::Builder::new().suffix(".cat").tempfile().unwrap();
    std::fs::write(&file, definition).unwrap();
    let definition =
        Cat::load(file.path(), &[], &[]).unwrap_or_else(|error| panic!("{}", error.diagnostic.message));
    let mut counts = [0, 0];
    for (program, text) in programs(200).chain((0..400).map(|seed| random(seed, CAREFUL, 2..=3, 2))) {
        let flags = axiomatic::allowed(
            &program,
            definition.compiled(Vocabulary::Source).unwrap(),
            false,
            limits(true),
        )
        .unwrap();
        // The axioms see only executions that end.
        if !text.contains("while") {
            let racy = answer("bmm", "rust", &program, true).racy.unwrap();
            assert_eq!(racy, flags.flags.contains("race"), "{text}");
            counts[usize::from(racy)] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count > 100), "{counts:?}");
}

#[test]
fn every_allowed_state_has_a_witness() {
    for (program, text) in programs(40) {
        for model in crate::model::MODELS.iter().filter(|model| model.is_costly()) {
            let query = model.query(&program, crate::program::mapping::Mapping::DEFAULT).unwrap();
            for state in query.allowed(limits(true)).unwrap().states.iter().step_by(5) {
                let explanation = query.explain(&|found| found == state, limits(true)).unwrap();
                let is_witness = matches!(explanation, crate::model::explanation::Explanation::Allowed { state: found, .. } if found == *state);
                assert!(is_witness, "{}\n{text}", model.name);
            }
        }
    }
}
