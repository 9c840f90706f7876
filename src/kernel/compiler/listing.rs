//! A compiler's assembly, as labels, instructions and data.

use std::collections::HashMap;

use itertools::Itertools;

use crate::program::{Architecture, Width};

#[derive(Clone)]
pub enum Item {
    Label(String),
    Instruction(String),
    /// A number or a symbol of this width.
    Data(Width, String),
    /// A directive that makes code or data in a way that we do not follow.
    Opaque(String),
    /// The end of a function or an object.
    End,
}

pub struct Listing {
    pub architecture: Architecture,
    items: Vec<Item>,
    /// The index of each label among the items.
    labels: HashMap<String, usize>,
    /// The symbols that stand for others, as when two functions have the same code.
    aliases: HashMap<String, String>,
}

/// These directives put something into the code, or change how it is to be read.
const OPAQUE: [&str; 9] =
    [".inst", ".insn", ".zero", ".space", ".ascii", ".asciz", ".string", ".fill", ".intel_syntax"];

impl Listing {
    /// Gives nothing if the assembly lacks the mark of an architecture, which our source leaves in it.
    pub fn read(assembly: &str) -> Option<Self> {
        let is_its_mark =
            |&architecture: &Architecture| assembly.contains(&super::source::mark_of(architecture));
        let architecture = Architecture::ALL.into_iter().find(is_its_mark)?;
        let mut listing =
            Self { architecture, items: Vec::new(), labels: HashMap::new(), aliases: HashMap::new() };
        let comment = if architecture == Architecture::AArch64 { "//" } else { "#" };
        for line in assembly.lines() {
            let code = line.split(comment).next().unwrap_or_default().replace("lock;", "lock ");
            for statement in code.split(';') {
                listing.add(statement.trim());
            }
        }
        Some(listing)
    }

    fn add(&mut self, mut statement: &str) {
        while let Some((label, rest)) = statement
            .split_once(':')
            .filter(|(label, _)| label.chars().all(|letter| is_in_symbol(letter) || letter == '$'))
        {
            self.labels.insert(label.into(), self.items.len());
            self.items.push(Item::Label(label.into()));
            statement = rest.trim();
        }
        let (word, rest) = statement
            .split_once(char::is_whitespace)
            .map_or((statement, ""), |(word, rest)| (word, rest.trim()));
        let word_width = if self.architecture == Architecture::X86 { Width::W16 } else { Width::W32 };
        let width = match word {
            ".byte" => Some(Width::W8),
            ".short" | ".hword" | ".half" | ".2byte" | ".value" => Some(Width::W16),
            ".word" => Some(word_width),
            ".long" | ".4byte" => Some(Width::W32),
            ".quad" | ".xword" | ".dword" | ".8byte" => Some(Width::W64),
            _ => None,
        };
        let alias = if word == ".set" {
            rest.split_once(',')
        } else {
            rest.strip_prefix('=').map(|target| (word, target))
        };
        match word {
            "" => {}
            _ if let Some(width) = width => {
                self.items.extend(rest.split(',').map(|value| Item::Data(width, value.trim().into())))
            }
            _ if let Some((name, target)) = alias => {
                _ = self.aliases.insert(name.trim().into(), target.trim().into())
            }
            // Power's table of contents has its entries so: `.tc x[TC],x`.
            ".tc" => self
                .items
                .push(Item::Data(Width::W64, rest.rsplit(',').next().unwrap_or_default().trim().into())),
            ".size" => self.items.push(Item::End),
            _ if OPAQUE.contains(&word) => self.items.push(Item::Opaque(statement.into())),
            _ if word.starts_with('.') => {}
            _ => self.items.push(Item::Instruction(statement.split_whitespace().join(" "))),
        }
    }

    fn after(&self, label: &str) -> Option<&[Item]> {
        let label = self.aliases.get(label).map_or(label, String::as_str);
        Some(&self.items[self.labels.get(label)? + 1..])
    }

    pub fn has_intel_syntax(&self) -> bool {
        self.items
            .iter()
            .any(|item| matches!(item, Item::Opaque(directive) if directive.starts_with(".intel")))
    }

    /// Gives a function's labels and instructions, without the data that may follow its last one.
    pub fn function(&self, name: &str) -> Option<&[Item]> {
        let items =
            self.after(name).filter(|_| !name.starts_with(['.', '0']) || self.aliases.contains_key(name))?;
        let body = &items[..items.iter().position(|item| matches!(item, Item::End))?];
        let last = body.iter().rposition(|item| matches!(item, Item::Instruction(_) | Item::Opaque(_)))?;
        Some(&body[..=last])
    }

    /// Gives the values of a constant, if they are all of one width.
    pub fn constant(&self, label: &str) -> Option<(Width, Vec<&str>)> {
        let data = self.after(label)?.iter().map_while(|item| {
            if let Item::Data(width, value) = item { Some((*width, value.as_str())) } else { None }
        });
        let (widths, values): (Vec<Width>, Vec<&str>) = data.unzip();
        Some((widths.into_iter().all_equal_value().ok()?, values))
    }
}

pub fn is_in_symbol(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || matches!(letter, '_' | '.')
}

/// Replaces each word of a line for which `replacement` gives another.
pub fn replace_words(line: &str, mut replacement: impl FnMut(&str) -> Option<String>) -> String {
    let runs = line.chars().chunk_by(|&letter| is_in_symbol(letter));
    let runs = runs.into_iter().map(|(is_word, letters)| (is_word, letters.collect::<String>()));
    runs.map(|(is_word, run)| is_word.then(|| replacement(&run)).flatten().unwrap_or(run)).collect()
}

/// Gives the mnemonic of an instruction, and its operands. An address in brackets may count as several.
pub fn parts_of(line: &str) -> (&str, Vec<&str>) {
    let (mnemonic, rest) = line.split_once(' ').unwrap_or((line, ""));
    (mnemonic, rest.split(',').map(str::trim).filter(|operand| !operand.is_empty()).collect())
}
