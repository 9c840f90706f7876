//! The transformations. Each gives every way to apply it once at a place in a thread.
//!
//! Two accesses are neighbours if no other action comes between them. A branch may, since it is no action.

use itertools::Itertools;

use super::code::{Code, Line};

/// Takes the program, a thread of it, and a place in that thread.
pub type Rule = fn(&Code, &[Line], usize) -> Vec<Vec<Line>>;

/// The register of a read that was introduced. No original has it, so it is not compared.
const IRRELEVANT: &str = "r99";

pub fn apply(rule: Rule, code: &Code) -> Vec<Code> {
    let in_thread = |(number, thread): (usize, &Vec<Line>)| {
        let results = (0..=thread.len()).flat_map(|at| rule(code, thread, at)).collect_vec();
        results.into_iter().map(move |result| {
            let mut transformed = code.clone();
            transformed.threads[number] = result;
            transformed
        })
    };
    code.threads
        .iter()
        .enumerate()
        .flat_map(in_thread)
        .filter(|transformed| transformed != code)
        .unique()
        .collect()
}

fn spliced(thread: &[Line], places: std::ops::Range<usize>, lines: &[Line]) -> Vec<Line> {
    [&thread[..places.start], lines, &thread[places.end..]].concat()
}

/// Where the `if` at `at` has its `else`, if it has one, and its end.
fn arms(thread: &[Line], at: usize) -> (Option<usize>, usize) {
    let mut depth = 0;
    let mut otherwise = None;
    for (place, line) in thread.iter().enumerate().skip(at) {
        match line {
            Line::If { .. } => depth += 1,
            Line::Else if depth == 1 => otherwise = Some(place),
            Line::End if depth == 1 => return (otherwise, place),
            Line::End => depth -= 1,
            _ => {}
        }
    }
    unreachable!("every `if` has its end")
}

/// The lines that can run first from `at` on, and only ever straight after the line before `at`.
fn firsts(thread: &[Line], at: usize) -> Vec<usize> {
    match thread.get(at) {
        Some(Line::If { .. }) => [Some(at), arms(thread, at).0]
            .into_iter()
            .flatten()
            .flat_map(|arm| firsts(thread, arm + 1))
            .collect(),
        None | Some(Line::Else | Line::End) => Vec::new(),
        Some(_) => vec![at],
    }
}

/// Replaces the second of two neighbouring normal accesses of one variable.
fn second_becomes(
    thread: &[Line],
    at: usize,
    replacement: impl Fn(&Line, &Line) -> Option<Option<Line>>,
) -> Vec<Vec<Line>> {
    let Some(first) = thread.get(at).filter(|first| first.is_normal()) else { return Vec::new() };
    let same = firsts(thread, at + 1).into_iter().filter(|&next| thread[next].variable() == first.variable());
    same.filter_map(|next| {
        Some(spliced(thread, next..next + 1, replacement(first, &thread[next])?.as_slice()))
    })
    .collect()
}

/// Swaps two lines that no register or variable ties together.
fn swap(thread: &[Line], at: usize, applies: impl Fn(&Line, &Line) -> bool) -> Vec<Vec<Line>> {
    let Some([first, second]) = thread.get(at..at + 2) else { return Vec::new() };
    let feeds = |from: &Line, to: &Line| {
        from.sets().is_some_and(|register| [to.sets(), to.uses()].contains(&Some(register)))
    };
    let conflict = first.variable() == second.variable() && (first.is_write() || second.is_write());
    let is_free = applies(first, second) && !conflict && !feeds(first, second) && !feeds(second, first);
    Vec::from_iter(is_free.then(|| spliced(thread, at..at + 2, &[second.clone(), first.clone()])))
}

/// Hoists a line that both arms of a branch start with, or replaces a register by the value that an arm knows it has.
pub const TRACE_PRESERVING: Rule = |_, thread, at| {
    let Some(Line::If { register, equals }) = thread.get(at) else { return Vec::new() };
    let first = &thread[at + 1];
    let mut results = Vec::new();
    if let Line::Write { variable, value } = first
        && value == register
    {
        results.push(spliced(
            thread,
            at + 1..at + 2,
            &[Line::Write { variable: variable.clone(), value: equals.clone() }],
        ));
    }
    if let (Some(otherwise), _) = arms(thread, at)
        && *first == thread[otherwise + 1]
        && first.variable().is_some()
        && first.sets() != Some(register)
    {
        results.push(spliced(
            &spliced(thread, otherwise + 1..otherwise + 2, &[]),
            at..at + 2,
            &[first.clone(), thread[at].clone()],
        ));
    }
    results
};

pub const REORDER: Rule = |_, thread, at| {
    swap(thread, at, |first, second| {
        first.is_normal() && second.is_normal() && first.variable() != second.variable()
    })
};

pub const READ_OVERTAKES_WRITE: Rule = |_, thread, at| {
    swap(thread, at, |first, second| {
        first.is_normal() && first.is_write() && second.is_normal() && second.is_read()
    })
};

pub const READ_AFTER_READ: Rule = |_, thread, at| {
    second_becomes(thread, at, |first, second| {
        Some(Some(Line::Copy { register: second.sets()?.into(), value: first.sets()?.into() }))
    })
};

pub const READ_AFTER_WRITE: Rule = |_, thread, at| {
    second_becomes(thread, at, |first, second| {
        let Line::Write { value, .. } = first else { return None };
        Some(Some(Line::Copy { register: second.sets()?.into(), value: value.clone() }))
    })
};

pub const WRITE_AFTER_READ: Rule = |_, thread, at| {
    second_becomes(thread, at, |first, second| {
        (second.is_write() && Some(first.sets()?) == second.uses()).then_some(None)
    })
};

pub const WRITE_BEFORE_WRITE: Rule = |_, thread, at| match thread.get(at..at + 2) {
    Some([first, second])
        if first.is_normal()
            && first.is_write()
            && second.is_write()
            && first.variable() == second.variable() =>
    {
        vec![spliced(thread, at..at + 1, &[])]
    }
    _ => Vec::new(),
};

/// The register goes with the read, and so is no longer compared.
pub const READ_ELIMINATION: Rule = |_, thread, at| {
    let Some(read) = thread.get(at).filter(|read| read.is_normal() && read.is_read()) else {
        return Vec::new();
    };
    let mentions = thread.iter().filter(|line| [line.sets(), line.uses()].contains(&read.sets()));
    Vec::from_iter((mentions.count() == 1).then(|| spliced(thread, at..at + 1, &[])))
};

pub const READ_INTRODUCTION: Rule = |code, thread, at| {
    let variables = code.lines().filter(|line| line.is_normal()).filter_map(Line::variable).unique();
    variables
        .map(|variable| {
            spliced(thread, at..at, &[Line::Read { register: IRRELEVANT.into(), variable: variable.into() }])
        })
        .collect()
};

fn into_section(
    thread: &[Line],
    at: usize,
    enters: fn(&Line) -> bool,
    returns: fn(&Line) -> bool,
) -> Vec<Vec<Line>> {
    swap(thread, at, |first, second| match (first, second) {
        (access, Line::Lock(_)) => access.is_normal() && enters(access),
        (Line::Unlock(_), access) => access.is_normal() && returns(access),
        _ => false,
    })
}

pub const ROACH_MOTEL: Rule = |_, thread, at| into_section(thread, at, |_| true, |_| true);

/// A read is delayed past a lock, or a write overtakes an unlock.
pub const ROACH_MOTEL_OF_BMM: Rule = |_, thread, at| into_section(thread, at, Line::is_read, Line::is_write);

/// A volatile read acquires, and a volatile write releases.
pub const ROACH_MOTEL_WITH_VOLATILES: Rule = |_, thread, at| {
    swap(thread, at, |first, second| match (first.is_normal(), second.is_normal()) {
        (true, false) => second.is_read(),
        (false, true) => first.is_write(),
        _ => false,
    })
};

/// A print changes places with a normal access.
pub const EXTERNAL_REORDER: Rule = |_, thread, at| {
    swap(thread, at, |first, second| match (first, second) {
        (Line::Print(_), access) | (access, Line::Print(_)) => access.is_normal(),
        _ => false,
    })
};
