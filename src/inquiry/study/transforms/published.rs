//! The papers' verdicts. A row that is indented spells out a restriction that a paper states in words.

use super::rules::{self, Rule};

pub const MODELS: [&str; 5] = ["sc", "jmm", "jmm-alt", "bmm", "ohmm"];

/// After the models comes a column for the DRF guarantee: SC if no SC execution races, and otherwise anything.
pub const DRF: usize = MODELS.len();
pub const COLUMNS: usize = MODELS.len() + 1;

/// The DRF column takes its states from this model, and its races from the next.
pub const SC: usize = 0;
pub const JMM: usize = 1;

/// The index of the model that `--expect` replaces.
pub const BMM: usize = 3;

pub struct Row {
    pub title: &'static str,
    pub short: &'static str,
    pub rule: Rule,
    /// For each source a sign for each of its columns, with a dot where it has no verdict.
    signs: [&'static str; 3],
}

#[rustfmt::skip]
pub const ROWS: [Row; 13] = {
    const fn row(title: &'static str, short: &'static str, rule: Rule, signs: [&'static str; 3]) -> Row {
        Row { title, short, rule, signs }
    }
    [
        row("Trace-preserving", "a trace-preserving change", rules::TRACE_PRESERVING, ["✓✓✓", "····", "✓✓✓"]),
        row("Reordering normal accesses", "reordering", rules::REORDER, ["✗✓⊗", "✗✗✓✓", "✗✗✓"]),
        row("  only a read before a write", "moving a read before a write", rules::READ_OVERTAKES_WRITE, ["··✓", "····", "···"]),
        row("Read after read elimination", "read after read elimination", rules::READ_AFTER_READ, ["✓✗✓", "✓✗✗✓", "✓✗✓"]),
        row("Read after write elimination", "read after write elimination", rules::READ_AFTER_WRITE, ["✓✓✓", "✓✓✓✓", "✓✓✓"]),
        row("Irrelevant read elimination", "irrelevant read elimination", rules::READ_ELIMINATION, ["✓✓✓", "✓✓✓✓", "✓✓✓"]),
        row("Irrelevant read introduction", "irrelevant read introduction", rules::READ_INTRODUCTION, ["✓✗✓", "✓✗✗✓", "✓✗✗"]),
        row("Write before write elimination", "write before write elimination", rules::WRITE_BEFORE_WRITE, ["✓✓✓", "✓✓✓✓", "✓✓✓"]),
        row("Write after read elimination", "write after read elimination", rules::WRITE_AFTER_READ, ["✓✗✗", "✓✗✗✓", "✓✗✓"]),
        row("Roach motel, with locks", "roach motel", rules::ROACH_MOTEL, ["✓✗⊗", "✓✗✗✓", "✓✗✓"]),
        row("  only reads in, writes back", "BMM's roach motel", rules::ROACH_MOTEL_OF_BMM, ["··✓", "····", "···"]),
        row("  with volatiles", "roach motel with volatiles", rules::ROACH_MOTEL_WITH_VOLATILES, ["···", "✗···", "···"]),
        row("External action reordering", "reordering a print", rules::EXTERNAL_REORDER, ["···", "····", "✗✗✓"]),
    ]
};

pub struct Source {
    pub title: &'static str,
    pub short: &'static str,
    index: usize,
    /// Each is an index into [`MODELS`], or [`DRF`].
    columns: &'static [usize],
}

pub const SOURCES: [Source; 3] = [
    Source { title: "Table 2 of the BMM paper", short: "table 2", index: 0, columns: &[0, 2, 3] },
    Source { title: "Figure 10 of the OHMM paper", short: "figure 10", index: 1, columns: &[0, 1, 2, 4] },
    Source { title: "The table of the lecture", short: "the lecture", index: 2, columns: &[SC, JMM, DRF] },
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Valid,
    Invalid,
    /// Valid only in some cases.
    Limited,
}

impl Mark {
    pub fn sign(self) -> char {
        match self {
            Mark::Valid => '✓',
            Mark::Invalid => '✗',
            Mark::Limited => '⊗',
        }
    }
}

impl Source {
    /// Each of its models, with the verdict on this row.
    pub fn marks(&self, row: usize) -> impl Iterator<Item = (usize, Option<Mark>)> {
        let mark =
            |sign| [Mark::Valid, Mark::Invalid, Mark::Limited].into_iter().find(|mark| mark.sign() == sign);
        self.columns.iter().copied().zip(ROWS[row].signs[self.index].chars().map(mark))
    }

    pub fn has_row(&self, row: usize) -> bool {
        self.marks(row).any(|(_, mark)| mark.is_some())
    }
}
