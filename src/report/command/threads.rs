//! A test for a paper, with its threads side by side between its initial state and its condition.

use std::io;

use itertools::Itertools;

use crate::judge::Test;
use crate::report::page::{PLAIN, Page};

pub fn write(page: &mut Page, test: &Test) -> io::Result<()> {
    let program = &test.program;
    page.heading(&format!("{} ({})", program.name, program.dialect))?;
    let Some((before, threads, after)) = parts(test) else { return page.code(&test.text) };
    if !before.trim().is_empty() {
        page.code(&before)?;
    }
    page.columns_of_code(&threads)?;
    if after.trim().is_empty() { page.say(PLAIN, "It has no condition.") } else { page.code(&after) }
}

/// Cuts the text into what stands before the threads, each thread's lines, and the rest. It gives nothing unless the
/// threads start on lines of their own.
fn parts(test: &Test) -> Option<(String, Vec<Vec<String>>, String)> {
    let lines = test.text.lines().skip_while(|line| !line.trim_start().starts_with('{')).collect_vec();
    let starts = |number: usize| {
        let names = [format!("P{number}"), format!("Thread{number}")];
        let is_head = |line: &&str| {
            line.trim_start()
                .split([' ', '\t', '(', '{', '|', ';'])
                .next()
                .is_some_and(|word| names.iter().any(|name| name == word))
        };
        lines.iter().position(is_head)
    };
    let first = starts(0)?;
    let count = test.program.threads.len();
    let is_question = |line: &&str| {
        ["exists", "~exists", "forall", "final", "locations", "filter"]
            .iter()
            .any(|word| line.trim_start().starts_with(word))
    };
    let end = lines[first..].iter().position(is_question).map_or(lines.len(), |offset| first + offset);
    let threads = if test.program.is_source() {
        let bounds: Vec<usize> = (0..count).map(starts).chain([Some(end)]).collect::<Option<_>>()?;
        let thread =
            |pair: &[usize]| Some(lines.get(pair[0]..pair[1])?.iter().map(|&line| line.into()).collect());
        bounds.windows(2).map(thread).collect::<Option<_>>()?
    } else {
        let rows = lines[first..end].iter().filter(|line| !line.trim().is_empty());
        let rows = rows
            .map(|line| line.trim_end().trim_end_matches(';').split('|').map(str::trim).collect_vec())
            .collect_vec();
        let column = |thread: usize| {
            rows.iter().map(|cells| (cells.len() == count).then(|| cells[thread].to_owned())).collect()
        };
        (0..count).map(column).collect::<Option<_>>()?
    };
    Some((lines[..first].join("\n"), threads, lines[end..].join("\n")))
}
