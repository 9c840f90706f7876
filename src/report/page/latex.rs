//! A page in LaTeX, to be `\input` into a document. It needs no package, and works with pdflatex.

use std::io::{self, Write};

use anstyle::Style;
use itertools::Itertools;

use super::fit::{self, Column};
use super::{Cell, PLAIN, Piece, Table, is_bold, pieces};
use crate::base::terminal::wrap;

/// A line of the `article` class holds about this many characters in `\footnotesize`.
pub const WIDTH: usize = 80;

/// In that size a character is about this share of an em wide.
const EMS: f64 = 0.5;

/// A `tabular` cannot continue on the next page, so a longer table becomes several.
const ROWS: usize = 45;

/// pdflatex sets these as they are, whatever the font encoding.
const LETTERS: &str = "àáâäåæçèéêëìíîïñòóôöøùúûüýßčšžÀÁÂÄÅÆÇÈÉÊËÍÑÓÖØÚÜČŠŽ";

pub fn prose(sentence: &str) -> String {
    let piece = |piece: Piece| match piece {
        Piece::Words(words) => escaped(words),
        Piece::Code(code) => format!("\\texttt{{{}}}", escaped(code)),
    };
    pieces(sentence).into_iter().map(piece).collect()
}

pub fn styled(style: Style, sentence: &str) -> String {
    let text = prose(sentence);
    if is_bold(style) && !text.is_empty() { format!("\\textbf{{{text}}}") } else { text }
}

pub fn escaped(words: &str) -> String {
    let mut text = String::new();
    for character in words.chars() {
        let command = match character {
            '\\' => "\\textbackslash{}",
            '~' => "\\textasciitilde{}",
            '^' => "\\textasciicircum{}",
            '<' => "\\textless{}",
            '>' => "\\textgreater{}",
            '|' => "\\textbar{}",
            '`' => "\\textasciigrave{}",
            '"' => "\\texttt{\\char34}",
            '–' => "--",
            '…' => "\\dots{}",
            'µ' => "$\\mu$",
            '×' | '✗' => "$\\times$",
            '✓' => "$\\surd$",
            '⊗' => "$\\otimes$",
            '·' => "$\\cdot$",
            '#' | '$' | '%' | '&' | '_' | '{' | '}' => &format!("\\{character}"),
            // After the end of a row these would be taken for its options.
            '*' | '[' => &format!("{{{character}}}"),
            // Two hyphens would become a dash.
            '-' if text.ends_with('-') => "{}-",
            _ if character.is_control() => " ",
            _ if character.is_ascii() || LETTERS.contains(character) => &character.to_string(),
            _ => &format!("(U+{:04X})", u32::from(character)),
        };
        text += command;
    }
    text
}

/// `verbatim` is not used, since a test's own text could end it.
pub fn code(out: &mut dyn Write, code: &str) -> io::Result<()> {
    let lines = wrap(code.trim_end(), Some(WIDTH));
    let lines =
        lines.iter().map(|line| format!("\\mbox{{{}}}", escaped(line).replace(' ', "~"))).join("\\\\\n");
    writeln!(out, "\\begin{{flushleft}}\\footnotesize\\ttfamily\n{lines}\n\\end{{flushleft}}\n")
}

/// Columns that do not fit on a line go on below.
pub fn columns_of_code(out: &mut dyn Write, columns: &[Vec<String>]) -> io::Result<()> {
    writeln!(out, "\\begin{{flushleft}}\\footnotesize\\ttfamily\\setlength{{\\tabcolsep}}{{4pt}}")?;
    for column in columns {
        let lines = wrap(column.join("\n").trim_end(), Some(WIDTH - 4));
        let lines =
            lines.iter().map(|line| format!("\\mbox{{{}}}", escaped(line).replace(' ', "~"))).join("\\\\\n");
        writeln!(out, "\\begin{{tabular}}[t]{{|l}}\n{lines}\n\\end{{tabular}}")?;
    }
    writeln!(out, "\\end{{flushleft}}\n")
}

/// The table is the `number`th with this caption. It does not float, since the sentences round it are about it.
pub fn table(out: &mut dyn Write, table: &Table, caption: &str, number: usize) -> io::Result<()> {
    let caption = if caption.is_empty() { "Results" } else { caption };
    let words = caption.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '+');
    let label = words
        .filter(|word| !word.is_empty())
        .take(8)
        .map(String::from)
        .chain((number > 1).then(|| number.to_string()))
        .join("-");
    let mut head = Some(format!(
        "\\expandafter\\def\\csname @captype\\endcsname{{table}}\\caption{{{}}}\\label{{tab:{label}}}\\nopagebreak",
        prose(caption)
    ));
    for part in fit::parts(table, Some(WIDTH)) {
        let alignment = |column: &Column| match table.is_number(column.index) {
            true => "r".into(),
            false if column.width < column.natural => format!("p{{{:.1}em}}", column.width as f64 * EMS),
            false => "l".into(),
        };
        let row = |cells: &[Cell]| {
            let cell = |column: &Column| {
                let text =
                    cells.get(column.index).map_or(String::new(), |cell| styled(cell.style, &cell.text));
                let is_broken = !table.is_number(column.index) && column.width < column.natural;
                if is_broken { format!("\\raggedright {text}") } else { text }
            };
            // `\raggedright` takes `\\` for itself.
            part.columns.iter().map(cell).join(" & ") + " \\tabularnewline"
        };
        for rows in table.rows.chunks(ROWS) {
            writeln!(out, "\\begin{{center}}\\footnotesize\\setlength{{\\tabcolsep}}{{4pt}}")?;
            if let Some(head) = head.take() {
                writeln!(out, "{head}")?;
            }
            writeln!(out, "\\begin{{tabular}}{{{}}}\n\\hline", part.columns.iter().map(alignment).join(""))?;
            if !table.header.is_empty() {
                writeln!(out, "{}\n\\hline", row(&table.headings(PLAIN)))?;
            }
            for cells in rows {
                writeln!(out, "{}", row(cells))?;
            }
            writeln!(out, "\\hline\n\\end{{tabular}}\n\\end{{center}}\n")?;
        }
    }
    Ok(())
}
