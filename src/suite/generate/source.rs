//! A sketch in each of the source dialects.

use itertools::Itertools;

use super::dialect::{Dependency, PLAIN};
use crate::program::sketch::dialect::UpdateKind;
use crate::program::sketch::{self, Access, Control, Placed, Sketch, placed};

struct Syntax {
    head: fn(&Sketch, usize) -> String,
    declare: &'static str,
    fence: fn(&str) -> String,
    read: fn(&Placed) -> String,
    write: fn(&Placed, &str) -> String,
    /// An update with this operand, which adds it or swaps it in.
    update: fn(&Placed, bool, &str) -> String,
    /// What stands around the condition of an `if`.
    brackets: [&'static str; 2],
    /// The head of a loop with this counter and this many turns.
    repeat: fn(&str, usize) -> String,
    /// A loop that does the statement, and does it again while the condition holds.
    do_while: fn(&str, &str) -> String,
}

pub fn c(sketch: &Sketch) -> String {
    let syntax = Syntax {
        head: |sketch, number| {
            // C would make a plain access of an atomic location seq_cst.
            let is_plain = |name: &str| {
                sketch
                    .threads
                    .iter()
                    .flat_map(|thread| placed(thread))
                    .any(|own| own.location == name && own.spelling == PLAIN)
            };
            let parameter = |name| format!("{}* {name}", if is_plain(name) { "int" } else { "atomic_int" });
            format!("P{number} ({})", sketch::locations(&sketch.threads[number]).map(parameter).join(", "))
        },
        declare: "int",
        fence: |order| format!("atomic_thread_fence(memory_order_{order})"),
        read: |&Placed { location, spelling, .. }| match spelling {
            PLAIN => format!("*{location}"),
            order => format!("atomic_load_explicit({location}, memory_order_{order})"),
        },
        write: |&Placed { location, spelling, .. }, value| match spelling {
            PLAIN => format!("*{location} = {value}"),
            order => format!("atomic_store_explicit({location}, {value}, memory_order_{order})"),
        },
        update: |placed, adds, value| {
            let order = order_of_update(placed, ["relaxed", "acquire", "release", "acq_rel", "seq_cst"]);
            let function = if adds { "fetch_add" } else { "exchange" };
            format!("atomic_{function}_explicit({}, {value}, memory_order_{order})", placed.location)
        },
        brackets: ["(", ")"],
        repeat: c_repeat,
        do_while: c_do_while,
    };
    syntax.test(sketch, sketch.locations().map(|name| format!("[{name}] = 0;")))
}

pub fn java(sketch: &Sketch) -> String {
    let syntax = Syntax {
        head: |_, number| format!("Thread{number}"),
        declare: "int",
        fence: |method| format!("{method}()"),
        read: |placed| format!("{}.{}()", placed.location.to_uppercase(), placed.spelling),
        write: |placed, value| format!("{}.{}({value})", placed.location.to_uppercase(), placed.spelling),
        update: |placed, adds, value| {
            // Java has no such update that is weaker than these.
            let mode = order_of_update(placed, ["Acquire", "Acquire", "Release", "", ""]);
            format!(
                "{}.getAnd{}{mode}({value})",
                placed.location.to_uppercase(),
                if adds { "Add" } else { "Set" }
            )
        },
        brackets: ["(", ")"],
        repeat: c_repeat,
        do_while: c_do_while,
    };
    let handles = sketch.threads.iter().enumerate().flat_map(|(number, thread)| {
        sketch::locations(thread).map(move |name| format!("{number}:{}={name};", name.to_uppercase()))
    });
    syntax.test(sketch, sketch.locations().map(|name| format!("{name} = 0;")).chain(handles))
}

pub fn rust(sketch: &Sketch) -> String {
    let syntax = Syntax {
        head: |_, number| format!("P{number}"),
        declare: "let mut",
        fence: |order| format!("fence({order})"),
        read: |placed| format!("{}.load({})", placed.location, placed.spelling),
        write: |placed, value| format!("{}.store({value}, {})", placed.location, placed.spelling),
        update: |placed, adds, value| {
            let order = order_of_update(placed, ["Relaxed", "Acquire", "Release", "AcqRel", "SeqCst"]);
            format!("{}.{}({value}, {order})", placed.location, if adds { "fetch_add" } else { "swap" })
        },
        brackets: ["", ""],
        repeat: |counter, turns| format!("for {counter} in 0..{turns}"),
        do_while: |statement, condition| format!("loop {{ {statement} if !({condition}) {{ break; }} }}"),
    };
    syntax.test(sketch, sketch.locations().map(|name| format!("AtomicI32 {name} = 0;")))
}

/// Picks from the orders that neither acquire nor release, do the one, the other or both, or are sequentially consistent.
fn order_of_update(placed: &Placed, orders: [&'static str; 5]) -> &'static str {
    let write = placed.access.then_writes.map_or("", |write| write.mode.notation);
    match (placed.access.mode.notation, write) {
        ("Sc", _) | (_, "Sc") => orders[4],
        (read, write) => orders[usize::from(read == "Acq") + 2 * usize::from(write == "Rel")],
    }
}

fn c_repeat(counter: &str, turns: usize) -> String {
    format!("for (int {counter} = 0; {counter} < {turns}; {counter}++)")
}

fn c_do_while(statement: &str, condition: &str) -> String {
    format!("do {{ {statement} }} while ({condition});")
}

impl Syntax {
    fn test(&self, sketch: &Sketch, mut initial: impl Iterator<Item = String>) -> String {
        let thread = |(number, thread): (usize, &Vec<Access>)| {
            let lines =
                placed(thread).flat_map(|placed| self.lines(&placed)).map(|line| format!("    {line}\n"));
            format!("{} {{\n{}}}\n", (self.head)(sketch, number), lines.collect::<String>())
        };
        let threads: String = sketch.threads.iter().enumerate().map(thread).collect();
        format!("{{ {} }}\n{threads}{}", initial.join(" "), sketch.condition(|read| format!("r{read}")))
    }

    fn lines(&self, placed: &Placed) -> Vec<String> {
        let register = format!("r{}", placed.reads);
        let last = format!("r{}", placed.reads.saturating_sub(1));
        let mut lines = Vec::from_iter(placed.fence().map(|fence| (self.fence)(fence) + ";"));
        let is_guarded = placed.dependency() == Some(Dependency::Control);
        let operand = placed.operand().map(|value| match placed.dependency() {
            _ if placed.access.copies => last.clone(),
            Some(Dependency::Data) => format!("({last} ^ {last}) + {value}"),
            _ => value.to_string(),
        });
        let access = match (operand, placed.access.then_writes) {
            (None, _) => (self.read)(placed),
            (Some(operand), None) => (self.write)(placed, &operand),
            (Some(operand), Some(write)) => (self.update)(placed, write.kind == UpdateKind::Add, &operand),
        };
        let statement = if placed.written().is_some() {
            access
        } else if is_guarded || placed.access.control.is_some() {
            lines.push(format!("{} {register} = 0;", self.declare));
            format!("{register} = {access}")
        } else {
            format!("{} {register} = {access}", self.declare.trim_end_matches(" mut"))
        };
        let [open, close] = self.brackets;
        let statement = if is_guarded {
            format!("if {open}{last} == {last}{close} {{ {statement}; }}")
        } else {
            statement + ";"
        };
        lines.push(match placed.access.control {
            None => statement,
            Some(Control::IfEqual(value)) => format!("if {open}{last} == {value}{close} {{ {statement} }}"),
            Some(Control::Else) => format!("else {{ {statement} }}"),
            Some(Control::Repeat(turns)) => {
                format!("{} {{ {statement} }}", (self.repeat)(&format!("i{}", placed.index), turns))
            }
            Some(Control::Until(value)) => (self.do_while)(&statement, &format!("{register} != {value}")),
            Some(Control::While(value)) => (self.do_while)(&statement, &format!("{register} == {value}")),
        });
        lines
    }
}
