//! Small Java programs as lists of lines, which are easy to rewrite and to show.

use std::fmt;

use itertools::Itertools;

/// The one volatile variable.
pub const VOLATILE: &str = "v";

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Code {
    pub threads: Vec<Vec<Line>>,
}

/// A register's name starts with `r`, and is unique in its program. A value is a register or a number.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Line {
    Read { register: String, variable: String },
    Write { variable: String, value: String },
    Copy { register: String, value: String },
    Lock(String),
    Unlock(String),
    Print(String),
    If { register: String, equals: String },
    Else,
    End,
}

pub fn is_register(name: &str) -> bool {
    name.starts_with('r')
}

impl Code {
    /// Reads programs of our own, such as `r1 = x; if r1 1; y = 1; else; y = r1; end | lock l; x = 1; unlock l`.
    pub fn of(text: &str) -> Self {
        let line = |text: &str| match text.split_whitespace().map(String::from).collect_vec()[..] {
            [ref word, ref register, ref equals] if word == "if" => {
                Line::If { register: register.clone(), equals: equals.clone() }
            }
            [ref left, _, ref right] if !is_register(left) => {
                Line::Write { variable: left.clone(), value: right.clone() }
            }
            [ref left, _, ref right] => Line::Read { register: left.clone(), variable: right.clone() },
            [ref word, ref value] if word == "print" => Line::Print(value.clone()),
            [ref word, ref lock] => (if word == "lock" { Line::Lock } else { Line::Unlock })(lock.clone()),
            _ if text.trim() == "else" => Line::Else,
            _ => Line::End,
        };
        Self { threads: text.split('|').map(|thread| thread.split(';').map(line).collect()).collect() }
    }

    pub fn lines(&self) -> impl Iterator<Item = &Line> {
        self.threads.iter().flatten()
    }

    /// A test that observes every register, and what is printed.
    pub fn test(&self) -> String {
        let declare = |variable| {
            if variable == VOLATILE { "volatile int v = 0;".into() } else { format!("{variable} = 0;") }
        };
        let variables = self.lines().filter_map(Line::variable).sorted().dedup().map(declare).join(" ");
        let registers = |thread: &[Line]| {
            thread.iter().filter_map(Line::sets).sorted().dedup().map(String::from).collect_vec()
        };
        let mut threads = String::new();
        let mut observed = Vec::new();
        for (number, thread) in self.threads.iter().enumerate() {
            let declarations = registers(thread).iter().map(|register| format!("int {register}; ")).join("");
            threads += &format!("Thread{number} {{ {declarations}{} }}\n", thread.iter().join(" "));
            observed.extend(registers(thread).iter().map(|register| format!("{number}:{register}")));
        }
        format!("Java t\n{{ {variables} }}\n{threads}locations [{}]\n", observed.join("; "))
    }
}

impl Line {
    pub fn variable(&self) -> Option<&str> {
        if let Line::Read { variable, .. } | Line::Write { variable, .. } = self {
            Some(variable)
        } else {
            None
        }
    }

    /// Whether it is an access of a variable that is not volatile.
    pub fn is_normal(&self) -> bool {
        self.variable().is_some_and(|variable| variable != VOLATILE)
    }

    pub fn is_read(&self) -> bool {
        matches!(self, Line::Read { .. })
    }

    pub fn is_write(&self) -> bool {
        matches!(self, Line::Write { .. })
    }

    pub fn sets(&self) -> Option<&str> {
        if let Line::Read { register, .. } | Line::Copy { register, .. } = self {
            Some(register)
        } else {
            None
        }
    }

    pub fn uses(&self) -> Option<&str> {
        match self {
            Line::Write { value, .. } | Line::Copy { value, .. } | Line::Print(value) => {
                Some(value.as_str()).filter(|value| is_register(value))
            }
            Line::If { register, .. } => Some(register),
            _ => None,
        }
    }
}

impl fmt::Display for Line {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Line::Read { register: left, variable: right }
            | Line::Write { variable: left, value: right }
            | Line::Copy { register: left, value: right } => write!(formatter, "{left} = {right};"),
            Line::Lock(lock) => write!(formatter, "lock({lock});"),
            Line::Unlock(lock) => write!(formatter, "unlock({lock});"),
            Line::Print(value) => write!(formatter, "System.out.println({value});"),
            Line::If { register, equals } => write!(formatter, "if ({register} == {equals}) {{"),
            Line::Else => write!(formatter, "}} else {{"),
            Line::End => write!(formatter, "}}"),
        }
    }
}
