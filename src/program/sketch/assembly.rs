//! What the assembly dialects share: the table of threads, control flow, and registers that hold addresses.

use itertools::Itertools;

use super::{Access, Control, Placed, Sketch, locations, placed, reads};

/// Where a thread's locations have their addresses in registers, those start at this one.
const FIRST_POINTER: usize = 10;

/// The values of a mixed-size test do not fit an instruction, so the registers from this one on start with them.
const FIRST_CONSTANT: usize = 20;

/// How a dialect spells control flow.
pub struct Branching {
    /// The register of the thread's read with this number.
    pub read: fn(usize) -> String,
    /// A register that nothing else uses.
    pub counter: &'static str,
    pub set: fn(&str, usize) -> String,
    pub decrement: &'static str,
    pub compare: fn(&str, usize) -> String,
    pub if_equal: &'static str,
    pub unless_equal: &'static str,
}

impl Branching {
    /// The lines of an access, within the control flow that it has.
    pub fn around(&self, lines: Vec<String>, thread: usize, placed: &Placed) -> Vec<String> {
        let label = format!("LF{thread}{}", placed.index);
        let jump = |register: &str, value, branch| {
            vec![(self.compare)(register, value), format!("{branch} {label}")]
        };
        let here = vec![format!("{label}:")];
        match placed.access.control {
            None => lines,
            Some(Control::Else) => unreachable!("only source dialects are given an `else`"),
            Some(Control::IfEqual(value)) => {
                [jump(&(self.read)(placed.reads - 1), value, self.unless_equal), lines, here].concat()
            }
            Some(Control::Repeat(turns)) => {
                let set = vec![(self.set)(self.counter, turns)];
                let decrement = vec![self.decrement.into()];
                [set, here, lines, decrement, jump(self.counter, 0, self.unless_equal)].concat()
            }
            Some(Control::Until(value)) => {
                [here, lines, jump(&(self.read)(placed.reads), value, self.unless_equal)].concat()
            }
            Some(Control::While(value)) => {
                [here, lines, jump(&(self.read)(placed.reads), value, self.if_equal)].concat()
            }
        }
    }
}

pub fn label(thread: usize, placed: &Placed) -> String {
    format!("LC{thread}{}", placed.index)
}

pub fn pointer(thread: &[Access], placed: &Placed) -> usize {
    FIRST_POINTER + locations(thread).take_while(|&location| location != placed.location).count()
}

pub fn pointers(sketch: &Sketch, letter: char) -> impl Iterator<Item = String> {
    sketch.threads.iter().enumerate().flat_map(move |(number, thread)| {
        let pointers = locations(thread).zip(FIRST_POINTER..);
        pointers.map(move |(location, register)| format!("{number}:{letter}{register}={location};"))
    })
}

/// Gives the number of the register that holds the access's operand, in a mixed-size test.
pub fn constant(placed: &Placed) -> Option<usize> {
    placed.access.bytes.map(|_| FIRST_CONSTANT + placed.index)
}

/// Gives the pointers, and the types and constants of a mixed-size test. `read` names the reads' registers.
pub fn initial_state(
    sketch: &Sketch,
    letter: char,
    read: impl Fn(usize) -> String,
) -> impl Iterator<Item = String> {
    let mut entries = Vec::new();
    if sketch.is_mixed() {
        entries.extend(sketch.locations().map(|location| format!("uint64_t {location};")));
        for (number, thread) in sketch.threads.iter().enumerate() {
            entries.extend((0..reads(thread)).map(|index| format!("uint64_t {number}:{};", read(index))));
            entries.extend(placed(thread).filter_map(|placed| {
                Some(format!("uint64_t {number}:{letter}{}={:#x};", constant(&placed)?, placed.operand()?))
            }));
        }
    }
    entries.into_iter().chain(pointers(sketch, letter))
}

/// Names the start of an exclusive load and store that are tried until they succeed.
pub fn retry_label(thread: usize, placed: &Placed) -> String {
    format!("LX{thread}{}", placed.index)
}

/// The threads side by side. `lines` gets a thread's number, the thread, and one of its accesses.
pub fn columns(
    sketch: &Sketch,
    branching: &Branching,
    lines: impl Fn(usize, &[Access], &Placed) -> Vec<String>,
) -> String {
    let column = |(number, thread): (usize, &Vec<Access>)| {
        [format!("P{number}")]
            .into_iter()
            .chain(
                placed(thread)
                    .flat_map(|placed| branching.around(lines(number, thread, &placed), number, &placed)),
            )
            .collect_vec()
    };
    let columns = sketch.threads.iter().enumerate().map(column).collect_vec();
    let row = |row: usize| {
        let cell = |column: &Vec<String>| {
            let width = column.iter().map(String::len).max().unwrap_or(0);
            format!(" {:width$} ", column.get(row).map_or("", String::as_str))
        };
        columns.iter().map(cell).join("|") + ";\n"
    };
    (0..columns.iter().map(Vec::len).max().unwrap_or(0)).map(row).collect()
}

pub fn frame(mut initial: impl Iterator<Item = String>, code: &str, condition: &str) -> String {
    format!("{{ {} }}\n{code}{condition}", initial.join(" "))
}
