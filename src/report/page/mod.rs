//! Sentences and tables for people, in a terminal or in a paper.
//!
//! A report says what it has to say once, to a [`Page`]. So no medium can lose a caveat that another has.

mod fit;
pub mod latex;
mod markdown;
mod table;
mod text;

pub use table::{Cell, Table};
pub use text::Ruler;

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};

use crate::base::{quoting, terminal};

pub const PLAIN: Style = Style::new();
pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const GOOD: Style = AnsiColor::Green.on_default();
pub const NOTABLE: Style = AnsiColor::Yellow.on_default();
pub const ALARM: Style = AnsiColor::Red.on_default().bold();

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Medium {
    /// Lines are broken at this width, if there is one. The output stream decides about colour.
    Text(Option<usize>),
    Markdown,
    /// A part of a document, which needs no package.
    Latex,
}

impl Medium {
    /// A file's text must not depend on the terminal of whoever wrote it.
    pub const TEXT_FILE: Self = Medium::Text(Some(100));

    /// Gives text that fits standard output.
    pub fn terminal() -> Self {
        Medium::Text(terminal::output_width())
    }

    pub fn is_text(self) -> bool {
        matches!(self, Medium::Text(_))
    }

    /// Says how many characters a row of a table has room for, if there is a limit.
    pub fn width(self) -> Option<usize> {
        match self {
            Medium::Text(width) => width,
            Medium::Markdown => None,
            Medium::Latex => Some(latex::WIDTH),
        }
    }
}

pub struct Page<'a> {
    out: &'a mut dyn Write,
    pub medium: Medium,
    /// What the next tables are about, and how many there have been since that was said. LaTeX has it for a caption.
    subject: (String, usize),
}

impl<'a> Page<'a> {
    pub fn new(out: &'a mut dyn Write, medium: Medium) -> Self {
        Self { out, medium, subject: (String::new(), 0) }
    }

    /// Writes the heading of the whole page.
    pub fn title(&mut self, title: &str) -> io::Result<()> {
        match self.medium {
            Medium::Text(_) => self.heading(title),
            Medium::Markdown => writeln!(self.out, "# {}\n", markdown::prose(title)),
            Medium::Latex => writeln!(self.out, "\\section*{{{}}}\n", latex::prose(title)),
        }
    }

    /// Says what the next tables are about, as a heading does too.
    pub fn caption(&mut self, caption: &str) {
        self.subject = (caption.into(), 0);
    }

    pub fn heading(&mut self, heading: &str) -> io::Result<()> {
        self.caption(heading);
        match self.medium {
            Medium::Text(width) => text::paragraph(self.out, BOLD, heading, width),
            Medium::Markdown => writeln!(self.out, "## {}\n", markdown::prose(heading)),
            Medium::Latex => writeln!(self.out, "\\subsection*{{{}}}\n", latex::prose(heading)),
        }
    }

    /// Writes a paragraph, in which backticks mark code.
    pub fn say(&mut self, style: Style, paragraph: &str) -> io::Result<()> {
        match self.medium {
            Medium::Text(width) => text::paragraph(self.out, style, paragraph, width),
            Medium::Markdown => writeln!(self.out, "{}\n", markdown::styled(style, paragraph)),
            Medium::Latex => writeln!(self.out, "\\noindent {}\n", latex::styled(style, paragraph)),
        }
    }

    /// Writes a paragraph that hangs behind its label. Trailing blanks of the label line it up with others.
    pub fn item(&mut self, style: Style, label: &str, paragraph: &str) -> io::Result<()> {
        let word = label.trim_matches([' ', '-']);
        let lead = if word.is_empty() { String::new() } else { format!("{word}:") };
        match self.medium {
            Medium::Text(width) => text::item(self.out, style, label, paragraph, width),
            Medium::Markdown => {
                let line = format!("{} {}", markdown::styled(BOLD, &lead), markdown::prose(paragraph));
                writeln!(self.out, "- {}\n", line.trim_start())
            }
            Medium::Latex => {
                let (lead, paragraph) = (latex::styled(BOLD, &lead), latex::prose(paragraph));
                writeln!(self.out, "\\noindent\\textbullet\\ {lead} {paragraph}\n")
            }
        }
    }

    /// Writes lines of a program, which keep their layout as far as the width allows.
    pub fn code(&mut self, code: &str) -> io::Result<()> {
        match self.medium {
            Medium::Text(width) => text::code(self.out, code, width),
            Medium::Markdown => markdown::code(self.out, code),
            Medium::Latex => latex::code(self.out, code),
        }
    }

    /// Writes pieces of code side by side.
    pub fn columns_of_code(&mut self, columns: &[Vec<String>]) -> io::Result<()> {
        match self.medium {
            Medium::Latex => latex::columns_of_code(self.out, columns),
            _ => columns.iter().try_for_each(|lines| self.code(&lines.join("\n"))),
        }
    }

    /// Writes a command for a shell, so that it can be pasted even if it takes several lines.
    pub fn command(&mut self, purpose: &str, command: &str) -> io::Result<()> {
        match self.medium {
            Medium::Text(width) => text::command(self.out, purpose, command, width),
            Medium::Markdown | Medium::Latex => {
                self.say(PLAIN, &format!("{purpose}:"))?;
                self.code(command)
            }
        }
    }

    pub fn table(&mut self, table: &Table) -> io::Result<()> {
        match self.medium {
            Medium::Text(width) => text::table(self.out, table, width),
            Medium::Markdown => markdown::table(self.out, table),
            Medium::Latex => {
                self.subject.1 += 1;
                latex::table(self.out, table, &self.subject.0, self.subject.1)
            }
        }
    }

    /// Writes one row of a table whose later rows are not known yet.
    pub fn row(&mut self, ruler: &Ruler, cells: &[Cell]) -> io::Result<()> {
        ruler.write(self.out, cells)
    }

    /// Sets what follows apart. The other media do that after every paragraph anyway.
    pub fn gap(&mut self) -> io::Result<()> {
        if self.medium.is_text() { writeln!(self.out) } else { Ok(()) }
    }

    /// Writes what is in this medium already, or must not be broken.
    pub fn verbatim(&mut self, text: &str) -> io::Result<()> {
        self.out.write_all(text.as_bytes())
    }
}

/// Gives what `write` writes, for a later time or another file.
pub fn rendered(medium: Medium, write: impl FnOnce(&mut Page) -> io::Result<()>) -> io::Result<String> {
    let mut bytes = Vec::new();
    write(&mut Page::new(&mut bytes, medium))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Gives what `write` writes as text without colour or broken lines.
pub fn plain_text(write: impl FnOnce(&mut Page) -> io::Result<()>) -> io::Result<String> {
    Ok(anstream::adapter::strip_str(&rendered(Medium::Text(None), write)?).to_string())
}

pub fn paint(style: Style, text: &str) -> String {
    format!("{style}{text}{style:#}")
}

/// A stretch of a sentence.
pub enum Piece<'t> {
    Words(&'t str),
    Code(&'t str),
}

/// Cuts a sentence at its backticks. They mark nothing if some of them are the user's, or if they are not in pairs.
pub fn pieces(sentence: &str) -> Vec<Piece<'_>> {
    let parts: Vec<&str> = sentence.split('`').collect();
    if parts.len().is_multiple_of(2) || sentence.contains("``") || quoting::has_users_backtick(sentence) {
        return vec![Piece::Words(sentence)];
    }
    let piece =
        |(index, part): (usize, _)| if index % 2 == 0 { Piece::Words(part) } else { Piece::Code(part) };
    parts.into_iter().enumerate().map(piece).collect()
}

fn is_bold(style: Style) -> bool {
    style.get_effects().contains(anstyle::Effects::BOLD)
}
