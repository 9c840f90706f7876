//! What a test promises of the user's code, with any number of CPUs.

use std::collections::HashSet;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Barrier, mpsc};
use std::thread;
use std::time::Duration;

use litmuslab_harness::topology::{allowed_cpus, pin};
use litmuslab_stress::{finally, shared, test};

const SHORT: Duration = Duration::from_millis(50);

/// Only a test that is sure to fail has this long.
const DEADLINE: Duration = Duration::from_secs(120);

fn failure_of<T>(run: impl FnOnce() -> T) -> String {
    *panic::catch_unwind(AssertUnwindSafe(|| drop(run()))).unwrap_err().downcast().unwrap()
}

#[track_caller]
fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "no `{part}` in\n{text}");
}

/// Gives a closure that returns 1, 2, 3 and so on, from one call to the next.
fn numbers() -> impl FnMut() -> u64 + Send {
    let mut last = 0;
    move || {
        last += 1;
        last
    }
}

#[test]
fn each_setup_is_run_and_counted_once_and_may_borrow() {
    let [setups, first, second, last] = &[const { AtomicU64::new(0) }; 4];
    let count = |counter: &AtomicU64| _ = counter.fetch_add(1, SeqCst);
    let setup = || {
        count(setups);
        finally((|| count(first), || count(second)), |_| count(last))
    };
    let histogram = test(setup).time(SHORT).run();
    assert!(histogram.executions() > 0);
    assert_eq!([setups, first, second, last].map(|counter| counter.load(SeqCst)), [histogram.count(&()); 4]);
}

#[test]
fn results_are_paired_by_execution_and_graded_beyond_those_that_are_listed() {
    let mut next = numbers();
    let setup = move || {
        let number = next();
        (move || number, move || number.to_string())
    };
    let report = failure_of(|| {
        test(setup)
            .forbid(|(number, text)| number.to_string() != *text || *number == 12_345)
            .time(DEADLINE)
            .run()
    });
    assert_contains(&report, "the outcome (12345, \"12345\") is forbidden at stress/tests/contract.rs:");
    assert_contains(&report, "1  (12345, \"12345\")  <- forbidden");
    assert_contains(&report, "other outcomes");
}

#[test]
fn the_last_step_sees_all_that_the_closures_did() {
    let add = |amount| move |total: &AtomicU32| total.fetch_add(amount, SeqCst) < 7;
    let setup = || {
        shared(AtomicU32::new(0), (add(1), add(2), add(4))).finally(|total, all| (total.into_inner(), all))
    };
    let histogram = test(setup).time(SHORT).run();
    assert_eq!(Vec::from_iter(histogram.iter()), [(&(7, (true, true, true)), histogram.executions())]);
}

#[test]
fn eight_closures_may_wait_for_each_other_and_each_has_a_thread() {
    let meet = |barrier: &Barrier| (barrier.wait(), thread::current().id()).1;
    let setup = || {
        shared(Barrier::new(8), (meet, meet, meet, meet, meet, meet, meet, meet))
            .finally(|_, ids| HashSet::from(<[_; 8]>::from(ids)).len())
    };
    test(setup).forbid(|&threads| threads != 8).expect(|&threads| threads == 8).time(SHORT).run();
}

#[test]
fn an_outcome_needs_no_hash_and_may_hold_a_nan() {
    let setup = || (|| f64::NAN, || mpsc::channel::<()>().1.try_recv());
    assert_eq!(test(setup).serializable().time(SHORT).run().iter().len(), 1);
}

#[test]
fn an_expected_outcome_that_never_comes_is_a_failure() {
    let report = failure_of(|| {
        test(|| (|| 1, || 2)).expect(|&(a, _)| a == 1).expect(|&(a, b)| a == b).time(SHORT).run()
    });
    assert_contains(&report, "was never seen");
    assert_contains(&report, "(1, 2)");
}

#[test]
fn a_panic_anywhere_is_a_failure_with_its_message_and_leaks_nothing() {
    let places = [
        "the setup",
        "thread 0 (the first closure)",
        "thread 1 (the second closure)",
        "the last step, a grade or a destructor",
    ];
    for (place, name) in places.into_iter().enumerate() {
        let token = Arc::new(());
        let mut next = numbers();
        let setup = || {
            let number = next();
            let step = |own: usize| {
                let token = token.clone();
                move || {
                    assert!(own != place || number != 100, "number {number} is unlucky");
                    token
                }
            };
            step(0)();
            let last = step(3);
            finally((step(1), step(2)), move |_| drop(last()))
        };
        let report = failure_of(|| test(setup).time(DEADLINE).run());
        assert_contains(&report, &format!("{name} panicked: number 100 is unlucky"));
        assert_eq!(Arc::strong_count(&token), 1);
    }
    let report = failure_of(|| test(|| (|| 1, || 2)).forbid(|_| panic::panic_any(7)).run());
    assert_contains(&report, "a grade or a destructor panicked: a value that is not text");
}

#[test]
fn after_a_panic_no_thread_is_left_waiting_in_a_later_execution() {
    let mut next = numbers();
    let setup = move || {
        let (number, (sender, receiver)) = (next(), mpsc::channel::<()>());
        (move || assert_ne!((number, sender).0 % 50, 0), move || receiver.recv())
    };
    assert_contains(
        &failure_of(|| test(setup).time(DEADLINE).run()),
        "thread 0 (the first closure) panicked",
    );
}

#[test]
fn serializable_allows_every_order_and_nothing_else() {
    // Tickets are given out in order, so each order has an outcome of its own. After them come outcomes of no order.
    let mut next = numbers();
    let take = |counter: &AtomicU64| counter.fetch_add(1, SeqCst);
    let report = failure_of(|| {
        test(|| shared(AtomicU64::new(next() / 1000), (take, take, take))).serializable().time(DEADLINE).run()
    });
    let (complaint, allowed) = report.lines().next().unwrap().split_once("the closures give").unwrap();
    assert!(complaint.contains('3') && complaint.contains("is not serializable"), "{report}");
    for order in ["(0, 1, 2)", "(0, 2, 1)", "(1, 0, 2)", "(1, 2, 0)", "(2, 0, 1)", "(2, 1, 0)"] {
        assert_contains(allowed, order);
    }
}

#[test]
fn serializable_gives_each_closure_a_thread_and_names_an_order_that_panics() {
    let id = || thread::current().id();
    test(|| finally((id, id), |(first, second)| first == second)).serializable().time(SHORT).run();

    let closures =
        (|flag: &AtomicBool| flag.store(true, SeqCst), |flag: &AtomicBool| assert!(flag.load(SeqCst)));
    let report = failure_of(|| test(|| shared(AtomicBool::new(false), closures)).serializable().run());
    assert_contains(&report, "one after another, as [1, 0]");
}

#[test]
fn serializable_says_when_the_order_does_not_decide_the_outcome() {
    let mut next = numbers();
    let setup = || {
        let is_first = next() == 1;
        (move || is_first, || ())
    };
    assert_contains(&test(setup).serializable().time(SHORT).run().to_string(), "gave different outcomes");
}

#[test]
fn one_at_a_time_lets_the_setup_reset_what_it_borrows() {
    let counter = AtomicU32::new(0);
    let take = || counter.fetch_add(1, SeqCst);
    let setup = || {
        counter.store(0, SeqCst);
        (take, take)
    };
    test(setup).one_at_a_time().serializable().forbid(|(a, b)| a + b != 1).time(SHORT).run();
    let report = failure_of(|| test(setup).forbid(|(a, b)| a + b != 1).time(DEADLINE).run());
    assert_contains(&report, "call `one_at_a_time`");
}

#[test]
fn slow_closures_are_no_hang_and_the_run_says_that_it_showed_little() {
    let doze = || thread::sleep(Duration::from_millis(30));
    let histogram = test(|| (doze, doze)).time(SHORT).seed(7).run();
    assert!(histogram.executions() <= 2);
    assert_contains(&histogram.to_string(), "started together only");
    assert_eq!(histogram.seed(), 7);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "only here does a pinned thread see one CPU")]
fn tests_take_turns_on_one_cpu_and_say_that_it_shows_little() {
    let (cpu, owner) = (allowed_cpus()[0].id, AtomicU64::new(0));
    let run = |number: u64| {
        assert!(pin(cpu));
        // The first setup takes the CPU's name, which no other test may change until this one has ended.
        let mut is_first = true;
        let setup = || {
            if std::mem::take(&mut is_first) {
                owner.store(number, SeqCst);
            }
            (|| owner.load(SeqCst), || ())
        };
        let histogram = test(setup).forbid(|&(owner, ())| owner != number).time(SHORT).run();
        assert_contains(&histogram.caveats().concat(), "only one CPU, so this run could show little");
    };
    thread::scope(|scope| (1..=3).for_each(|number| _ = scope.spawn(move || run(number))));
}
