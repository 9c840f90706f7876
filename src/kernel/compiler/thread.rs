//! One compiled function as the lines of a thread. A label is a line of its own, and ends in a colon.

use std::collections::HashSet;

use super::listing::{Item, Listing, is_in_symbol, replace_words};
use super::outlined::Outlined;
use super::targets::{self, Transfer};
use super::{CompileError, idioms};
use crate::program::Architecture;

/// The stack pointer starts this many bytes into the stack. The rest is the caller's part, of which a callee may use some.
pub const STACK_DEPTH: usize = 1024;
pub const STACK_SIZE: usize = STACK_DEPTH + 64;

const MAX_CALLS: usize = 256;

pub struct Column {
    pub lines: Vec<String>,
    /// The register that points to the thread's stack, if it has any.
    pub stack: Option<&'static str>,
}

struct Writer<'a> {
    listing: &'a Listing,
    outlined: Outlined,
    lines: Vec<String>,
    calls: usize,
}

fn unreadable(line: &str, cause: &'static str) -> CompileError {
    CompileError::Unreadable { line: line.into(), cause }
}

pub fn column(listing: &Listing, function: &str, outlined: Outlined) -> Result<Column, CompileError> {
    let architecture = listing.architecture;
    let body = listing
        .function(function)
        .ok_or_else(|| unreadable(function, "the assembly does not define this function"))?;
    let mut writer = Writer { listing, outlined, lines: Vec::new(), calls: 0 };
    writer.write(body)?;
    let mut lines = writer.lines;
    idioms::bypass_offset_table(&mut lines);
    drop_needless_labels(&mut lines);
    idioms::bypass_table_of_contents(&mut lines, listing);
    idioms::widen_at_source(&mut lines);
    idioms::depend_on_exchange(&mut lines);
    if !lines.iter().any(|line| targets::uses_stack(architecture, line)) {
        return Ok(Column { lines, stack: None });
    }
    let (pointer, spare) = targets::stack_pointer(architecture);
    // A register of x86 or AArch64 is in use if any view of it is.
    let is_used = |register: &str| {
        let views = [register.to_owned(), register.replace('x', "w")];
        lines
            .iter()
            .flat_map(|line| words_of(line))
            .any(|word| views.iter().any(|view| word.trim_end_matches(['d', 'w', 'b']) == view))
    };
    let register = *spare
        .iter()
        .find(|register| spare.len() == 1 || !is_used(register))
        .ok_or_else(|| unreadable(pointer, "no register is free for the stack"))?;
    for line in lines.iter_mut().filter(|line| spare.len() > 1 && targets::uses_stack(architecture, line)) {
        *line = replace_words(line, |word| (word == pointer).then(|| register.into()));
    }
    lines.insert(0, targets::move_stack(architecture, register, STACK_DEPTH as i64));
    Ok(Column { lines, stack: Some(register) })
}

fn words_of(line: &str) -> impl Iterator<Item = &str> {
    line.split(|letter| !is_in_symbol(letter))
}

fn drop_needless_labels(lines: &mut Vec<String>) {
    let instructions = lines.iter().filter(|line| !line.ends_with(':'));
    let named: HashSet<String> = instructions.flat_map(|line| words_of(line)).map(String::from).collect();
    let is_named = |label: &str| {
        let ends: &[&str] = if label.starts_with(char::is_numeric) { &["b", "f"] } else { &[""] };
        ends.iter().any(|end| named.contains(&format!("{label}{end}")))
    };
    lines.retain(|line| line.strip_suffix(':').is_none_or(is_named));
}

impl Writer<'_> {
    /// Writes a function's body, so that its return goes on after it.
    fn write(&mut self, body: &[Item]) -> Result<(), CompileError> {
        let (architecture, copy) = (self.listing.architecture, self.calls);
        let labels: Vec<&str> = body
            .iter()
            .filter_map(|item| if let Item::Label(label) = item { Some(label.as_str()) } else { None })
            .collect();
        // Each copy of a function has labels of its own.
        let local = |word: &str| {
            let index =
                labels.iter().position(|label| *label == word).filter(|_| word.parse::<u32>().is_err())?;
            Some(if copy == 0 { format!("L{index}") } else { format!("L{copy}_{index}") })
        };
        let end = format!("End{copy}");
        let first = self.lines.len();
        for item in body {
            let line = match item {
                Item::Instruction(line) => line,
                Item::Label(label) => {
                    self.lines.push(format!("{}:", local(label).unwrap_or(label.clone())));
                    continue;
                }
                Item::Data(_, line) | Item::Opaque(line) => {
                    return Err(unreadable(line, "it is data among the instructions"));
                }
                Item::End => continue,
            };
            match targets::transfer(architecture, line) {
                Some(Transfer::Call(target) | Transfer::Jump(target))
                    if target.contains("4core9panicking") =>
                {
                    self.trap()
                }
                Some(Transfer::Trap) => self.trap(),
                Some(Transfer::Jump(target))
                    if target.starts_with('%')
                        && let Some((index, table)) =
                            idioms::take_jump_table(&mut self.lines, self.listing) =>
                {
                    for (entry, label) in table.into_iter().enumerate() {
                        self.lines.extend([
                            format!("cmpq ${entry}, {index}"),
                            format!("je {}", replace_words(label, local)),
                        ]);
                    }
                    self.trap();
                }
                Some(Transfer::Call(target)) => self.call(line, target, true)?,
                Some(Transfer::Jump(target))
                    if !labels.contains(&target) && !target.starts_with(char::is_numeric) =>
                {
                    self.call(line, target, false)?;
                    self.lines.push(targets::jump(architecture, &end));
                }
                Some(Transfer::Return) => self.lines.push(targets::jump(architecture, &end)),
                // Power can return on a condition, which in a thread would end it.
                _ if copy > 0
                    && architecture == Architecture::Power
                    && words_of(line)
                        .next()
                        .is_some_and(|name| name.starts_with('b') && name.ends_with("lr")) =>
                {
                    return Err(unreadable(line, "it is a conditional return from a call"));
                }
                _ => self.lines.extend(targets::rewrite(architecture, &replace_words(line, local))),
            }
        }
        if self.lines.len() > first && self.lines.last() == Some(&targets::jump(architecture, &end)) {
            self.lines.pop();
        }
        self.lines.push(format!("{end}:"));
        Ok(())
    }

    /// Ends the whole thread, however deep the calls are.
    fn trap(&mut self) {
        idioms::trap(&mut self.lines, self.listing.architecture);
        self.lines.push(targets::jump(self.listing.architecture, "End0"));
    }

    /// Writes out the function that `line` goes to. On x86, a call that `returns` moves the stack.
    fn call(&mut self, line: &str, target: &str, returns: bool) -> Result<(), CompileError> {
        self.calls += 1;
        if self.calls > MAX_CALLS {
            return Err(unreadable(line, "the calls go too deep, or are too many"));
        }
        if let Some(body) = self.outlined.body(target) {
            self.lines.extend(body);
            return Ok(());
        }
        let body = self
            .listing
            .function(target)
            .ok_or_else(|| unreadable(line, "it goes to code that the compiler has not written here"))?;
        let stack = |bytes| {
            (returns && self.listing.architecture == Architecture::X86)
                .then(|| targets::move_stack(Architecture::X86, "rsp", bytes))
        };
        let (down, up) = (stack(-8), stack(8));
        self.lines.extend(down);
        self.write(body)?;
        self.lines.extend(up);
        Ok(())
    }
}
