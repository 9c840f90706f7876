//! How often each outcome came up.

use std::collections::HashMap;
use std::fmt::{self, Debug};
use std::time::Duration;

/// An outcome is compared with this many others before it is looked up by its text, which is far slower than `==`.
const COMPARED: usize = 32;

/// The most outcomes that a histogram prints.
const PRINTED: usize = 20;

/// How often each outcome of a test came up. Printing it gives a table.
pub struct Histogram<O> {
    /// Each outcome with its count, in the order in which they first came up.
    rows: Vec<(O, u64)>,
    /// The rows under their `Debug` text, which spares an outcome the need for `Hash` or `Ord`.
    by_text: HashMap<String, Vec<usize>>,
    pub(crate) unlisted: u64,
    pub(crate) elapsed: Duration,
    pub(crate) seed: u64,
    pub(crate) caveats: Vec<String>,
}

impl<O> Default for Histogram<O> {
    fn default() -> Self {
        Self {
            rows: Vec::new(),
            by_text: HashMap::new(),
            unlisted: 0,
            elapsed: Duration::ZERO,
            seed: 0,
            caveats: Vec::new(),
        }
    }
}

impl<O> Histogram<O> {
    /// Gives each outcome with its count, in the order in which they first came up.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&O, u64)> {
        self.rows.iter().map(|(outcome, count)| (outcome, *count))
    }

    /// Counts the executions whose outcomes are listed and satisfy `is_counted`.
    pub fn count_if(&self, mut is_counted: impl FnMut(&O) -> bool) -> u64 {
        self.iter().filter(|(outcome, _)| is_counted(outcome)).map(|(_, count)| count).sum()
    }

    /// Counts the executions whose outcomes are not listed, because 10,000 others had come first. They were graded too.
    pub fn unlisted(&self) -> u64 {
        self.unlisted
    }

    /// Counts all executions in which the closures raced.
    pub fn executions(&self) -> u64 {
        self.count_if(|_| true) + self.unlisted
    }

    /// Gives the time for which the closures raced.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// Gives the seed from which the settings were drawn.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Gives a sentence for each reason why the run could show less than usual, such as having one CPU.
    pub fn caveats(&self) -> &[String] {
        &self.caveats
    }
}

impl<O: PartialEq + Debug> Histogram<O> {
    /// Counts the executions that ended in `outcome`, if it is listed.
    pub fn count(&self, outcome: &O) -> u64 {
        self.find(outcome).map_or(0, |row| self.rows[row].1)
    }

    /// Gives the row of an outcome.
    #[inline]
    pub(crate) fn find(&self, outcome: &O) -> Option<usize> {
        let among_first = self.rows.iter().take(COMPARED).position(|(known, _)| known == outcome);
        among_first.or_else(|| self.find_by_text(outcome))
    }

    fn find_by_text(&self, outcome: &O) -> Option<usize> {
        // A NaN equals nothing, not even itself, so only its text can identify it.
        let has_nan = O::ne(outcome, outcome);
        let rows = self.by_text.get(&format!("{outcome:?}"))?;
        rows.iter().copied().find(|&row| has_nan || self.rows[row].0 == *outcome)
    }

    /// Adds a row with a count of zero, and gives its number.
    pub(crate) fn list(&mut self, outcome: O) -> usize {
        self.by_text.entry(format!("{outcome:?}")).or_default().push(self.rows.len());
        self.rows.push((outcome, 0));
        self.rows.len() - 1
    }

    #[inline]
    pub(crate) fn add(&mut self, row: usize) {
        self.rows[row].1 += 1;
    }
}

impl<O> Histogram<O> {
    /// Prints the commonest outcomes, and the `culprit` however rare it is. This calls no code of the user's.
    pub(crate) fn table(&self, culprit: Option<&str>) -> String {
        let mut rows = Vec::new();
        for (text, numbers) in &self.by_text {
            rows.extend(numbers.iter().map(|&row| (self.rows[row].1, text.as_str())));
        }
        rows.sort_by(|one, other| other.0.cmp(&one.0).then(one.1.cmp(other.1)));
        let mut table = format!("{:>12}  outcome\n", "count");
        let mut others = self.unlisted;
        for (place, (count, text)) in rows.into_iter().enumerate() {
            if Some(text) == culprit {
                table += &format!("{count:>12}  {text}  <- forbidden\n");
            } else if place < PRINTED {
                table += &format!("{count:>12}  {text}\n");
            } else {
                others += count;
            }
        }
        if others > 0 {
            table += &format!("{others:>12}  other outcomes\n");
        }
        table
    }
}

impl<O> fmt::Display for Histogram<O> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}", self.table(None))?;
        write!(out, "{} executions took {:.2?}, with seed {}.", self.executions(), self.elapsed, self.seed)?;
        self.caveats.iter().try_for_each(|caveat| write!(out, "\n{caveat}"))
    }
}

impl<O: Debug> Debug for Histogram<O> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_map().entries(self.iter()).finish()
    }
}
