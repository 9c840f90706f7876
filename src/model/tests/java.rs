//! What the Java papers' models say of the papers' own tests.

use crate::judge::testing::{answer, built_in, observation, parse, rejection, states};

/// A test, the models that allow its target, and those that forbid it, by the papers and their definitions.
const VERDICTS: &[(&str, &str, &str)] = &[
    ("always-true-guard", "jmm ohmm", "bmm bmm-o"),
    ("bait-and-switch", "ohmm", "jmm"),
    ("branch-order-differs", "jmm-alt ohmm", "bmm bmm-o jmm"),
    ("branch-order-same", "jmm jmm-alt ohmm", "bmm bmm-o"),
    ("causality-01", "jmm jmm-alt ohmm", ""),
    ("causality-02", "jmm jmm-alt ohmm", ""),
    ("causality-03", "jmm jmm-alt ohmm", ""),
    ("causality-04", "hmm", "jmm jmm-alt ohmm"),
    ("causality-05", "ohmm", "jmm jmm-alt"),
    ("causality-06", "jmm jmm-alt ohmm", ""),
    ("causality-07", "jmm jmm-alt ohmm", ""),
    ("causality-08", "jmm jmm-alt ohmm", ""),
    ("causality-09", "jmm jmm-alt ohmm", ""),
    ("causality-10", "ohmm", "jmm jmm-alt"),
    ("causality-11", "jmm jmm-alt ohmm", ""),
    ("causality-12", "", "jmm jmm-alt"),
    ("causality-13", "hmm", "jmm jmm-alt ohmm"),
    ("causality-14", "", "jmm jmm-alt ohmm"),
    ("causality-15", "", "jmm jmm-alt ohmm"),
    ("causality-16", "jmm jmm-alt ohmm", ""),
    ("causality-17", "jmm-alt ohmm", "jmm"),
    ("causality-18", "jmm-alt ohmm", "jmm"),
    ("causality-19", "jmm-alt", "jmm"),
    ("causality-20", "jmm-alt", "jmm"),
    // The OHMM paper says that it forbids this, but its rules do not. See docs/java-models.md.
    ("crossed-critical-sections", "jmm ohmm", ""),
    ("crossed-writes", "hmm jmm ohmm", "bmm bmm-o rmo-op rmo-ro"),
    ("own-future-write", "", "hmm jmm ohmm"),
    ("read-after-unlock", "jmm", "bmm bmm-o"),
    ("read-hoisted-into-lock", "bmm bmm-o", ""),
    ("roach-motel-inside", "jmm", "ohmm"),
    ("roach-motel-outside", "ohmm", "jmm"),
    ("spawn-and-join", "", "bmm bmm-o sc hmm jmm"),
    ("thin-air-control", "hmm", "bmm bmm-o jmm ohmm"),
    ("two-increments", "", "ohmm jmm"),
    ("volatile-flag", "", "bmm bmm-o hmm jmm ohmm rmo-op rmo-ro"),
    ("write-after-read-kept", "", "bmm bmm-o"),
    ("write-after-read-removed", "bmm bmm-o", ""),
    ("write-before-lock", "jmm", "bmm bmm-o"),
    ("write-read-read", "bmm bmm-o", "sc"),
];

#[test]
fn the_papers_verdicts_hold() {
    for (name, allowing, forbidding) in VERDICTS {
        let test = parse(built_in(name));
        for (models, expected) in [(allowing, "sometimes"), (forbidding, "never")] {
            for model in models.split_whitespace() {
                let answer = answer(&test.text, model);
                let observation = answer.observation(&test.program.question.condition.proposition);
                assert_eq!(observation.name(), expected, "{model} on {name}");
                assert_eq!(answer.allowed.is_complete(), !answer.allowed.thin_air, "{model} on {name}");
            }
        }
    }
}

/// The first guess for `index` is its initial value, under which the store goes astray.
#[test]
fn a_write_after_an_address_that_was_read_can_be_guessed() {
    let text = "Java t\n{ int a[1]; int index; int y; }
        Thread0 { index = 1; a[index - 1] = 1; y = 1; }\nThread1 { int r = y; }\nexists (1:r=1)";
    assert_eq!(answer(text, "hmm").allowed.states.len(), 2);
}

#[test]
fn a_print_orders_accesses_only_where_it_is_a_volatile_write() {
    let text = "Java t\n{ int x; }\nThread0 { System.out.println(1); x = 1; }
        Thread1 { if (x == 1) System.out.println(2); }\nexists (printed[0]=2)";
    for model in ["sc", "bmm", "bmm-o", "rmo-op", "rmo-ro", "x86-tso", "power"] {
        assert_eq!(states(text, model), ["[1,0,1]", "[1,2,2]"], "{model}");
    }
    for model in ["hmm", "jmm", "jmm-alt", "java9"] {
        assert_eq!(states(text, model), ["[1,0,1]", "[1,2,2]", "[2,1,2]"], "{model}");
        assert_eq!(states(&text.replace("int x", "volatile int x"), model).len(), 2, "{model}");
    }
}

/// By rule 9, committing the write would commit the print before it, which the execution that follows does not have.
#[test]
fn a_committed_write_keeps_the_prints_before_it() {
    let with = |otherwise: &str| {
        format!(
            "Java t\n{{ x; y; }}\nThread0 {{ int a = y; if (a == 1) x = 1; else {{ {otherwise} }} }}
            Thread1 {{ int b = x; y = b; }}\nexists (0:a=1)"
        )
    };
    for model in ["jmm", "jmm-alt"] {
        assert_eq!(observation(&with("System.out.println(5); x = 1;"), model), "never");
        assert_eq!(observation(&with("x = 1; System.out.println(5);"), model), "sometimes");
    }
}

#[test]
fn a_loop_that_prints_too_much_is_refused() {
    let printing = |turns: usize| {
        format!("Java t\n{{ x; }}\nThread0 {{ for (int i = 0; i < {turns}; i++) System.out.println(i); }}\n")
    };
    assert!(states(&printing(16), "sc")[0].ends_with("14,15,16]"));
    let cause = rejection(&printing(17)).cause;
    assert!(cause.message.contains("at most 16 numbers") && !cause.is_fault, "{cause:?}");
}
