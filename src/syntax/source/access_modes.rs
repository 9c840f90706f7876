//! The methods of Java's VarHandles and atomic classes, by their names.

use crate::program::{Fence, Order, Rmw};
use crate::syntax::anchors::Role;

pub const FENCES: &[(&str, Fence)] = &[
    ("acquireFence", Fence::Thread(Order::Acquire)),
    ("releaseFence", Fence::Thread(Order::Release)),
    ("fullFence", Fence::Thread(Order::SeqCst)),
    ("loadLoadFence", Fence::LoadLoad),
    ("storeStoreFence", Fence::StoreStore),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Get,
    Set,
    Update(Rmw),
    /// The method adds its argument, or else this constant.
    Add {
        constant: Option<i64>,
        gives_new: bool,
    },
    /// Gives the value read.
    CompareAndExchange,
    /// Gives whether it succeeded.
    CompareAndSet {
        weak: bool,
    },
    /// The method retries until it has replaced the value by what a lambda makes of it and of `extra` more arguments.
    Apply {
        extra: usize,
        gives_new: bool,
    },
}

type Modes = &'static [(&'static str, Order)];
/// The stem of each method's name, and the access mode that each ending gives it.
type Methods = &'static [(&'static str, Method, Modes)];

const VOLATILE: Modes = &[("", Order::SeqCst)];
const UPDATE_MODES: Modes = &[("", Order::SeqCst), ("Acquire", Order::Acquire), ("Release", Order::Release)];

const OF_BOTH: Methods = &[
    ("get", Method::Get, &[("Opaque", Order::Relaxed), ("Acquire", Order::Acquire)]),
    ("set", Method::Set, &[("Opaque", Order::Relaxed), ("Release", Order::Release)]),
    ("compareAndExchange", Method::CompareAndExchange, UPDATE_MODES),
    ("compareAndSet", Method::CompareAndSet { weak: false }, VOLATILE),
    (
        "weakCompareAndSet",
        Method::CompareAndSet { weak: true },
        &[("Plain", Order::Plain), ("Acquire", Order::Acquire), ("Release", Order::Release)],
    ),
];

const OF_HANDLES: Methods = &[
    ("get", Method::Get, &[("", Order::Plain), ("Volatile", Order::SeqCst)]),
    ("set", Method::Set, &[("", Order::Plain), ("Volatile", Order::SeqCst)]),
    ("getAndSet", Method::Update(Rmw::Swap), UPDATE_MODES),
    ("getAndAdd", Method::Update(Rmw::Add), UPDATE_MODES),
    ("getAndBitwiseAnd", Method::Update(Rmw::And), UPDATE_MODES),
    ("getAndBitwiseOr", Method::Update(Rmw::Or), UPDATE_MODES),
    ("getAndBitwiseXor", Method::Update(Rmw::Xor), UPDATE_MODES),
    ("weakCompareAndSet", Method::CompareAndSet { weak: true }, VOLATILE),
];

/// Unlike a VarHandle's, their `get` and `set` are volatile, and their `weakCompareAndSet` is plain.
const OF_ATOMICS: Methods = &[
    ("get", Method::Get, &[("", Order::SeqCst), ("Plain", Order::Plain)]),
    ("set", Method::Set, &[("", Order::SeqCst), ("Plain", Order::Plain)]),
    ("lazySet", Method::Set, &[("", Order::Release)]),
    ("getAndSet", Method::Update(Rmw::Swap), VOLATILE),
    ("getAndAdd", Method::Update(Rmw::Add), VOLATILE),
    ("addAndGet", Method::Add { constant: None, gives_new: true }, VOLATILE),
    ("getAndIncrement", Method::Add { constant: Some(1), gives_new: false }, VOLATILE),
    ("getAndDecrement", Method::Add { constant: Some(-1), gives_new: false }, VOLATILE),
    ("incrementAndGet", Method::Add { constant: Some(1), gives_new: true }, VOLATILE),
    ("decrementAndGet", Method::Add { constant: Some(-1), gives_new: true }, VOLATILE),
    (
        "weakCompareAndSet",
        Method::CompareAndSet { weak: true },
        &[("", Order::Plain), ("Volatile", Order::SeqCst)],
    ),
    ("getAndUpdate", Method::Apply { extra: 0, gives_new: false }, VOLATILE),
    ("updateAndGet", Method::Apply { extra: 0, gives_new: true }, VOLATILE),
    ("getAndAccumulate", Method::Apply { extra: 1, gives_new: false }, VOLATILE),
    ("accumulateAndGet", Method::Apply { extra: 1, gives_new: true }, VOLATILE),
];

/// Gives every method of one kind of object, with its name and its access mode.
pub fn all_methods(is_atomic: bool) -> Vec<(String, Method, Order)> {
    let own = if is_atomic { OF_ATOMICS } else { OF_HANDLES };
    let forms = |&(stem, method, modes): &(&'static str, Method, Modes)| {
        modes.iter().map(move |&(mode, order)| (format!("{stem}{mode}"), method, order))
    };
    OF_BOTH.iter().chain(own).flat_map(forms).collect()
}

impl Method {
    /// Says how many numbers the method takes after those that say which variable is meant.
    pub fn values(self) -> usize {
        match self {
            Method::Get | Method::Add { constant: Some(_), .. } => 0,
            Method::Set | Method::Update(_) | Method::Add { constant: None, .. } => 1,
            Method::CompareAndExchange | Method::CompareAndSet { .. } => 2,
            Method::Apply { extra, .. } => extra,
        }
    }
}

/// One method, with its access mode.
pub struct AccessMethod {
    pub method: Method,
    pub order: Order,
    pub role: Role,
    /// The name of the same method for every access mode.
    pub kin: Vec<(String, Order)>,
}

impl AccessMethod {
    /// Finds a method of the atomic classes, or else of a VarHandle.
    pub fn find(name: &str, is_atomic: bool) -> Option<Self> {
        let all = all_methods(is_atomic);
        let &(_, method, order) = all.iter().find(|(known, ..)| known == name)?;
        let role = match method {
            Method::Get => Role::Load,
            Method::Set => Role::Store,
            _ => Role::Update,
        };
        let kin = all.into_iter().filter(|&(_, other, _)| other == method);
        Some(Self { method, order, role, kin: kin.map(|(name, _, order)| (name, order)).collect() })
    }
}
