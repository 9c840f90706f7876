//! Programs with every access mode, updates and fences.

use super::{answer, complete, limits};
use crate::model::axiomatic;
use crate::model::cat::{Cat, Vocabulary};
use crate::program::Program;
use crate::program::mapping::MAPPINGS;
use crate::suite::generate::modes::Sketch;
use crate::syntax;

fn program_of(sketch: &Sketch) -> Program {
    syntax::parse(&sketch.text()).unwrap().program
}

#[test]
fn sc_is_within_x86_tso_which_is_bmm_o_and_bmm() {
    let mut weaker = 0;
    for seed in 0..600 {
        let sketch = Sketch::random(seed, 3, true);
        let program = program_of(&sketch);
        let text = sketch.text();
        let states = |model, mapping| complete(answer(model, mapping, &program, true));
        let sc = states("sc", "rust");
        let bmm_o = states("bmm-o", "rust");
        assert_eq!(states("x86-tso", "bmm"), bmm_o, "{text}");
        assert_eq!(states("bmm", "rust"), bmm_o, "{text}");
        assert!(
            sc.is_subset(&bmm_o)
                && bmm_o.is_subset(&states("x86-tso", "rust"))
                && bmm_o.is_subset(&states("x86-tso", "cookbook")),
            "{text}"
        );
        weaker += usize::from(sc != bmm_o);

        for (equivalent, machine) in [("sc.cat", sc), ("bmm-o.cat", bmm_o)] {
            let equivalent = Cat::built_in(equivalent);
            assert_eq!(
                complete(
                    axiomatic::allowed(
                        &program,
                        equivalent.compiled(Vocabulary::Source).unwrap(),
                        false,
                        limits(true)
                    )
                    .unwrap()
                ),
                machine,
                "{text}"
            );
        }
    }
    assert!(weaker > 0, "no program told SC from TSO");
}

#[test]
fn the_weak_machines_keep_what_their_mappings_promise() {
    let mut weaker = 0;
    for seed in 0..250 {
        let mut sketch = Sketch::random(seed, 3, seed % 2 == 0);
        let states =
            |sketch: &Sketch, model, mapping| complete(answer(model, mapping, &program_of(sketch), true));
        let sc = states(&sketch, "sc", "rust");
        let bmm_o = states(&sketch, "bmm-o", "rust");
        for model in ["armv8", "power", "rvwmo"] {
            for mapping in MAPPINGS {
                let allowed = states(&sketch, model, mapping.name);
                assert!(sc.is_subset(&allowed), "{model} {}\n{}", mapping.name, sketch.text());
                assert!(mapping.name != "bmm" || allowed.is_subset(&bmm_o), "{model}\n{}", sketch.text());
                weaker += usize::from(!allowed.is_subset(&bmm_o));
            }
        }
        for line in sketch.0.iter_mut().flatten() {
            line.mode = line.modes.len() - 1;
        }
        for (model, mapping) in [
            ("armv8", "rust"),
            ("armv8", "cookbook"),
            ("armv8", "leading-sync"),
            ("power", "leading-sync"),
            ("power", "trailing-sync"),
            ("rvwmo", "rust"),
            ("rvwmo", "cookbook"),
        ] {
            let has_plain_read = sketch.text().contains("synchronized");
            assert!(
                has_plain_read || states(&sketch, model, mapping) == sc,
                "{model} {mapping}\n{}",
                sketch.text()
            );
        }
    }
    assert!(weaker > 0, "no program told a weak machine from TSO");
}

#[test]
fn a_stronger_mode_never_adds_a_state() {
    let mut stricter = 0;
    for seed in 0..300 {
        let sketch = Sketch::random(seed, 3, false);
        for model in ["jam19", "rc11"] {
            let states = |sketch: &Sketch| answer(model, "rust", &program_of(sketch), true).states;
            let before = states(&sketch);
            assert!(
                answer("sc", "rust", &program_of(&sketch), true).states.is_subset(&before),
                "{model}\n{}",
                sketch.text()
            );
            for stronger in sketch.strengthened() {
                let after = states(&stronger);
                assert!(after.is_subset(&before), "{model}\n{}\n{}", sketch.text(), stronger.text());
                stricter += usize::from(after != before);
            }
        }
    }
    assert!(stricter > 0, "no stronger mode removed a state");
}

#[test]
fn pruning_changes_no_answer() {
    for seed in 0..120 {
        let sketch = Sketch::random(seed, 2, false);
        for model in ["x86-tso", "rc11", "jam19", "jam21", "armv8", "power", "rvwmo"] {
            let [pruned, exhaustive] =
                [true, false].map(|prune| answer(model, "rust", &program_of(&sketch), prune));
            assert_eq!(
                (pruned.states, pruned.racy),
                (exhaustive.states, exhaustive.racy),
                "{model}\n{}",
                sketch.text()
            );
        }
    }
}
