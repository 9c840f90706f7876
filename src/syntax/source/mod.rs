//! The language-level dialects: `C`, `C++`, `Java` and `Rust`.
//!
//! A file is cut into items, and a crate parses each: `syn` for Rust, and tree-sitter for the others. The trees are
//! then lowered. Each access to memory becomes a statement of its own, from left to right, so what remains of an
//! expression is pure. C's other orders are kept beside that one. A helper function is lowered anew at each call.
//!
//! C is parsed as C++. Each parser gets a *transcript* that has every token at its own offset. Where a grammar is
//! ambiguous or too strict, a token is disguised there: `(a) - 1` must be no cast, and C may call a variable `new`. A
//! match over a grammar's nodes honours a kind of node or refuses it by name.
//!
//! What a language requires of an operation, such as a divisor that is not zero, becomes a statement that only
//! `check` keeps. Testing it takes a branch, which on some processors would order the accesses of a kernel.

mod access_modes;
mod builder;
mod bytecode;
mod c_family;
mod expression;
mod interleaving;
mod intrinsics;
mod items;
mod jumps;
mod locks;
mod lowering;
mod memory;
mod names;
mod printing;
mod requirements;
mod rust;
mod scopes;
mod snippet;
mod types;

pub use c_family::jcstress;
pub(super) use items::starts_with_code;

use super::{Dialect, RegisterView};
use crate::program::{Language, Thread};

pub(super) const C: Dialect = Dialect {
    name: "C",
    read_threads: |tokens, declarations| c_family::c::read(tokens, declarations, c_family::Variety::C),
    find_register,
    may_observe_nothing: true,
    language: Some(Language::C),
};
pub(super) const CPP: Dialect = Dialect {
    name: "C++",
    read_threads: |tokens, declarations| c_family::c::read(tokens, declarations, c_family::Variety::Cpp),
    ..C
};
pub(super) const JAVA: Dialect =
    Dialect { name: "Java", read_threads: c_family::java::read, language: Some(Language::Java), ..C };
pub(super) const RUST: Dialect = Dialect {
    name: "Rust",
    read_threads: rust::read,
    find_register,
    may_observe_nothing: false,
    language: Some(Language::Rust),
};

fn find_register(thread: &Thread, name: &str) -> Option<RegisterView> {
    Some(RegisterView::whole(thread, thread.registers.iter().position(|register| register.name == name)?))
}
