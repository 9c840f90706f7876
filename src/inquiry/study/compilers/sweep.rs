//! The tests of the sweep: every atomic operation, in every ordering, among each of a few sets of neighbours.
//!
//! The operation is on `x`, which starts at 5, and stands in the first thread. The neighbours use only what no compiler
//! is known to get wrong, so that a failure is the operation's.

use itertools::{Itertools, iproduct};

use crate::program::Language;
use crate::program::Order::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

const ORDERS: [Order; 5] = [Relaxed, Acquire, Release, AcqRel, SeqCst];
const OF_LOADS: [Order; 3] = [Relaxed, Acquire, SeqCst];

/// Each update has the operand with which it leaves `x` as it is, whatever that holds. The last two are only Rust's.
const UPDATES: [(&str, i32); 7] = [
    ("fetch_add", 0),
    ("fetch_sub", 0),
    ("fetch_and", -1),
    ("fetch_or", 0),
    ("fetch_xor", 0),
    ("fetch_max", i32::MIN),
    ("fetch_min", i32::MAX),
];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Action {
    Load,
    Store(i32),
    Exchange(i32),
    Update { method: &'static str, operand: i32, changes_nothing: bool },
    CompareExchange { is_weak: bool, on_failure: Order },
    Fence,
}

/// One statement. It keeps what it reads in `result`, if that is not empty.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Step {
    pub result: &'static str,
    location: &'static str,
    pub action: Action,
    pub order: Order,
}

/// The tested thread's steps before and after the operation, and the other thread's.
type Neighbours = (Vec<Step>, Vec<Step>, Vec<Step>);

fn load(result: &'static str, location: &'static str, order: Order) -> Step {
    Step { result, location, action: Action::Load, order }
}

fn store(location: &'static str, order: Order) -> Step {
    Step { result: "", location, action: Action::Store(9), order }
}

fn fence(order: Order) -> Step {
    Step { result: "", location: "", action: Action::Fence, order }
}

fn add(order: Order) -> Step {
    let action = Action::Update { method: "fetch_add", operand: 16, changes_nothing: false };
    Step { result: "s", location: "x", action, order }
}

fn neighbours_of(action: Action) -> Vec<Neighbours> {
    let (write_a, write_b) = (store("a", Relaxed), store("b", Relaxed));
    let (read_a, read_b) = (load("u", "a", Relaxed), load("w", "b", Relaxed));
    if action == Action::Fence {
        let pairs = iproduct!([(write_a, read_a), (read_a, write_a)], [(write_b, read_b), (read_b, write_b)]);
        return pairs
            .map(|((before, last), (after, first))| {
                (vec![before], vec![after], vec![first, fence(SeqCst), last])
            })
            .collect();
    }
    let buffering = vec![write_b, add(AcqRel), read_a];
    let publishing = vec![write_b, store("x", Release)];
    vec![
        // Store buffering through an update of `x`, with the operation's own ordering or that of fences round it.
        (vec![write_a], vec![read_b], buffering.clone()),
        (vec![write_a], vec![fence(Acquire), read_b], buffering.clone()),
        (vec![write_a, fence(Release)], vec![read_b], buffering.clone()),
        (vec![write_a, fence(Release)], vec![fence(Acquire), read_b], buffering),
        // Message passing, in which the operation sends or receives.
        (vec![write_a], vec![], vec![add(Acquire), read_a]),
        (vec![], vec![read_b], publishing.clone()),
        (vec![], vec![fence(Acquire), read_b], publishing),
        // Load buffering.
        (vec![read_a], vec![], vec![add(Acquire), write_a]),
        (vec![], vec![write_b], vec![read_b, store("x", Release)]),
        // Store buffering in the one order of sequentially consistent accesses.
        (vec![], vec![load("w", "b", SeqCst)], vec![store("b", SeqCst), load("s", "x", SeqCst)]),
        (vec![store("a", SeqCst)], vec![], vec![store("x", SeqCst), load("u", "a", SeqCst)]),
    ]
}

/// Gives every operation that the language has.
fn operations(language: Language) -> Vec<Step> {
    let mut updates = vec![Action::Exchange(3)];
    for &(method, neutral) in &UPDATES[..if language == Language::Rust { 7 } else { 5 }] {
        updates.extend([3, neutral].map(|operand| Action::Update {
            method,
            operand,
            changes_nothing: operand == neutral,
        }));
    }
    updates.extend(
        iproduct!([false, true], OF_LOADS)
            .map(|(is_weak, on_failure)| Action::CompareExchange { is_weak, on_failure }),
    );
    let reading = iproduct!(updates, ORDERS).chain(iproduct!([Action::Load], OF_LOADS));
    let reading = iproduct!(reading, ["v", ""]).map(|((action, order), result)| Step {
        result,
        location: "x",
        action,
        order,
    });
    let stores =
        [Relaxed, Release, SeqCst].map(|order| Step { action: Action::Store(3), ..store("x", order) });
    reading.chain(stores).chain(ORDERS[1..].iter().map(|&order| fence(order))).collect()
}

/// Gives the text of each test, with the operation that it is about.
pub fn tests(language: Language) -> Vec<(Step, String)> {
    let mut tests = Vec::new();
    for operation in operations(language) {
        for (before, after, other) in neighbours_of(operation.action) {
            let threads = [[before, vec![operation], after].concat(), other];
            tests.push((operation, text(language, tests.len(), &threads)));
        }
    }
    tests
}

fn text(language: Language, number: usize, threads: &[Vec<Step>]) -> String {
    let (head, parameters) = match language {
        Language::Rust => ("Rust sweep#\n{ AtomicI32 x = 5; AtomicI32 a; AtomicI32 b; }\n", ""),
        _ => ("C sweep#\n{ x = 5; }\n", "(atomic_int* x, atomic_int* a, atomic_int* b) "),
    };
    let mut text = head.replace('#', &number.to_string());
    let mut observed = vec!["x".to_owned()];
    for (thread, steps) in threads.iter().enumerate() {
        let lines = steps.iter().map(|step| format!("  {}\n", step.code(language))).join("");
        text += &format!("P{thread} {parameters}{{\n{lines}}}\n");
        observed.extend(
            steps
                .iter()
                .filter(|step| !step.result.is_empty())
                .map(|step| format!("{thread}:{}", step.result)),
        );
    }
    text + &format!("locations [{}]\n", observed.join("; "))
}

impl Step {
    pub fn code(&self, language: Language) -> String {
        if language == Language::Rust { self.in_rust() } else { self.in_c() }
    }

    fn in_rust(&self) -> String {
        let Self { result, location, order, .. } = self;
        let call = match self.action {
            Action::Fence => return format!("fence({order:?});"),
            Action::Load => format!("load({order:?})"),
            Action::Store(value) => format!("store({value}, {order:?})"),
            Action::Exchange(value) => format!("swap({value}, {order:?})"),
            Action::Update { method, operand, .. } => format!("{method}({operand}, {order:?})"),
            Action::CompareExchange { is_weak, on_failure } => {
                format!(
                    "compare_exchange{}(5, 3, {order:?}, {on_failure:?}).is_ok()",
                    if is_weak { "_weak" } else { "" }
                )
            }
        };
        if result.is_empty() {
            format!("{location}.{call};")
        } else {
            format!("let {result} = {location}.{call};")
        }
    }

    fn in_c(&self) -> String {
        let name = |order: Order| format!("memory_order_{}", heck::AsSnakeCase(format!("{order:?}")));
        let (Self { result, location, .. }, order) = (self, name(self.order));
        let keep = if result.is_empty() { String::new() } else { format!("int {result} = ") };
        match self.action {
            Action::Fence => format!("atomic_thread_fence({order});"),
            Action::Load => format!("{keep}atomic_load_explicit({location}, {order});"),
            Action::Store(value) => format!("atomic_store_explicit({location}, {value}, {order});"),
            Action::Exchange(value) => {
                format!("{keep}atomic_exchange_explicit({location}, {value}, {order});")
            }
            Action::Update { method, operand, .. } => {
                format!("{keep}atomic_{method}_explicit({location}, {operand}, {order});")
            }
            Action::CompareExchange { is_weak, on_failure } => format!(
                "int e = 5; {keep}atomic_compare_exchange_{}_explicit({location}, &e, 3, {order}, {});",
                if is_weak { "weak" } else { "strong" },
                name(on_failure)
            ),
        }
    }
}
