//! The table of an assembly test: a column for each thread, and labels within each column.

use indexmap::IndexMap;
use litmuslab_harness::MAX_THREADS;

use super::anchors::Row;
use super::condition;
use super::tokens::{Kind, Token, Tokens};
use crate::base::diagnostic::{Diagnostic, Result};

const MAX_INSTRUCTIONS: usize = 2048;

/// As a label, this token stands for the next instruction.
pub const NEXT: &str = ".";

/// One thread's instructions, whose jumps still name their labels.
pub struct Column<I> {
    pub instructions: Vec<I>,
    labels: IndexMap<String, usize>,
    /// A number may label several places. Each has here its offset in the text, and its instruction.
    numbered: Vec<(String, usize, usize)>,
    /// The offset of each instruction in the text.
    starts: Vec<usize>,
}

impl<I> Column<I> {
    /// The index of the instruction after `label`.
    pub fn target(&self, label: Token) -> Result<usize> {
        let here = label.span.start;
        let places =
            |end| self.numbered.iter().filter(move |(name, ..)| label.text.strip_suffix(end) == Some(name));
        let before = places('b').rfind(|(_, place, _)| *place < here);
        let numbered = before.or(places('f').find(|(_, place, _)| *place > here)).map(|&(.., index)| index);
        let next = (label.text == NEXT).then(|| self.starts.partition_point(|&start| start < here));
        numbered.or(next).or(self.labels.get(label.text).copied()).ok_or_else(|| {
            let error = label.error(format!("this thread has no label `{}`", label.text));
            error.suggest(label.text, self.labels.keys().map(String::as_str))
        })
    }
}

/// Reads the table, with `instruction` reading what is in a cell of the thread with that number.
pub fn read<'a, I>(
    tokens: &mut Tokens<'a>,
    mut instruction: impl FnMut(&mut Tokens<'a>, usize) -> Result<I>,
) -> Result<(Vec<Column<I>>, Vec<Row>)> {
    let mut columns: Vec<Column<I>> = Vec::new();
    loop {
        let heading = tokens.next()?;
        if !heading.text.eq_ignore_ascii_case(&format!("P{}", columns.len())) {
            return Err(heading.unexpected(&format!("the heading `P{}`", columns.len())));
        }
        check_thread_count(columns.len(), heading)?;
        columns.push(Column {
            instructions: Vec::new(),
            labels: IndexMap::new(),
            numbered: Vec::new(),
            starts: Vec::new(),
        });
        if ends_row(tokens)? {
            break;
        }
    }
    let mut rows = Vec::new();
    while !condition::comes_next(tokens)? {
        rows.push(row(tokens, &mut columns, &mut instruction)?);
    }
    Ok((columns, rows))
}

/// Refuses the thread at `heading` if the `earlier` ones are all that a test may have.
pub fn check_thread_count(earlier: usize, heading: Token) -> Result<()> {
    if earlier == MAX_THREADS {
        return Err(heading.error(format!("a test can have at most {MAX_THREADS} threads")));
    }
    Ok(())
}

fn row<'a, I>(
    tokens: &mut Tokens<'a>,
    columns: &mut [Column<I>],
    instruction: &mut impl FnMut(&mut Tokens<'a>, usize) -> Result<I>,
) -> Result<Row> {
    let first = tokens.peek()?.span;
    let mut cells = Vec::new();
    let threads = columns.len();
    for (index, column) in columns.iter_mut().enumerate() {
        let start = tokens.peek()?.span;
        let mut labels = None;
        while let Some(label) = label_definition(tokens)? {
            labels = Some(tokens.since(start));
            if label.kind == Kind::Number {
                column.numbered.push((label.text.to_owned(), label.span.start, column.instructions.len()));
            } else if column.labels.insert(label.text.to_owned(), column.instructions.len()).is_some() {
                return Err(label.error(format!("this thread already has a label `{}`", label.text)));
            }
        }
        if !tokens.peek()?.text.starts_with(['|', ';']) {
            if column.instructions.len() == MAX_INSTRUCTIONS {
                return Err(tokens
                    .peek()?
                    .error(format!("a thread can have at most {MAX_INSTRUCTIONS} instructions")));
            }
            column.starts.push(tokens.peek()?.span.start);
            column.instructions.push(instruction(tokens, index)?);
        }
        cells.push((labels, tokens.peek()?.span.start));
        let last = ends_row(tokens)?;
        if last != (index + 1 == threads) {
            let amount = if last { "fewer" } else { "more" };
            let message = format!("this row has {amount} columns than the test has threads ({threads})");
            return Err(Diagnostic::at(tokens.since(first), message)
                .help("separate columns with `|` and end each row with `;`"));
        }
    }
    Ok(Row { start: first.start, cells })
}

pub fn ends_cell(token: Token) -> bool {
    token.text.starts_with(['|', ';']) || token.kind == Kind::End
}

/// Takes the `|` or `;` after a cell.
fn ends_row(tokens: &mut Tokens) -> Result<bool> {
    if tokens.eat_char('|')? {
        return Ok(false);
    }
    let next = tokens.next()?;
    if next.text == ";" { Ok(true) } else { Err(next.unexpected("`|` or `;`")) }
}

/// A label's name. Compilers start theirs with a dot, which is dropped. `1b` and `1f` are the nearest `1:` before and after.
pub fn label<'a>(tokens: &mut Tokens<'a>) -> Result<Token<'a>> {
    if tokens.peek()?.kind == Kind::Number && tokens.peek()?.text.ends_with(['b', 'f']) {
        return tokens.next();
    }
    tokens.eat(".")?;
    tokens.word("a label")
}

fn label_definition<'a>(tokens: &mut Tokens<'a>) -> Result<Option<Token<'a>>> {
    let mut ahead = *tokens;
    ahead.eat(".")?;
    let name = ahead.next()?;
    let is_number = name.kind == Kind::Number && name.text.bytes().all(|digit| digit.is_ascii_digit());
    if name.kind != Kind::Word && !is_number || !ahead.eat(":")? {
        return Ok(None);
    }
    *tokens = ahead;
    Ok(Some(name))
}
