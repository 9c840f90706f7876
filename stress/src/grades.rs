//! Grades each new outcome by the user's rules, and counts it.

use std::fmt::Debug;
use std::panic::Location;

use litmuslab_harness::Interest;

use crate::failure::Failure;
use crate::histogram::Histogram;

/// Further outcomes are graded and not kept, so that memory does not grow with the time.
const MAX_LISTED: usize = 10_000;

/// A predicate of the user's, with the place at which it was given.
pub struct Rule<'a, O> {
    pub holds: Box<dyn FnMut(&O) -> bool + Send + 'a>,
    pub place: &'static Location<'static>,
}

/// The user's rules, and the outcomes so far.
pub struct Grades<'a, O> {
    pub forbidden: Vec<Rule<'a, O>>,
    /// Each has with it whether it has been seen.
    pub expected: Vec<(Rule<'a, O>, bool)>,
    /// If the closures must be serializable, these are the outcomes that they give one after another.
    pub serial: Option<Histogram<O>>,
    pub histogram: Histogram<O>,
    /// The search is to chase each row of the histogram this much.
    pub interests: Vec<Interest>,
    pub violation: Option<Failure>,
}

impl<O> Default for Grades<'_, O> {
    fn default() -> Self {
        Self {
            forbidden: Vec::new(),
            expected: Vec::new(),
            serial: None,
            histogram: Histogram::default(),
            interests: Vec::new(),
            violation: None,
        }
    }
}

impl<O: PartialEq + Debug> Grades<'_, O> {
    /// Counts an outcome, and gives its row in the histogram unless there was no room.
    #[inline]
    pub fn count(&mut self, outcome: O) -> Option<usize> {
        let row = self.histogram.find(&outcome).or_else(|| self.admit(outcome));
        match row {
            Some(row) => self.histogram.add(row),
            None => self.histogram.unlisted += 1,
        }
        row
    }

    #[cold]
    fn admit(&mut self, outcome: O) -> Option<usize> {
        let mut interest = Interest::Ordinary;
        for (rule, is_seen) in &mut self.expected {
            if (rule.holds)(&outcome) {
                (*is_seen, interest) = (true, Interest::Wanted);
            }
        }
        let mut has_room = self.interests.len() < MAX_LISTED;
        if self.violation.is_none() {
            self.violation = self.violation_in(&outcome);
            has_room |= self.violation.is_some();
        }
        has_room.then(|| {
            let row = self.histogram.list(outcome);
            self.interests.push(interest);
            row
        })
    }

    fn violation_in(&mut self, outcome: &O) -> Option<Failure> {
        for rule in &mut self.forbidden {
            if (rule.holds)(outcome) {
                return Some(Failure::Forbidden { outcome: format!("{outcome:?}"), grade: rule.place });
            }
        }
        let serial = self.serial.as_ref()?;
        // Equal outcomes may print differently, as sets do, so a lookup by text is not enough to convict.
        if serial.find(outcome).is_some() || serial.iter().any(|(known, _)| known == outcome) {
            return None;
        }
        let serial = serial.iter().map(|(known, _)| format!("{known:?}")).collect();
        Some(Failure::NotSerial { outcome: format!("{outcome:?}"), serial })
    }

    /// Gives the failure of the first expected outcome that has not been seen.
    pub fn missing(&self) -> Option<Failure> {
        let (rule, _) = self.expected.iter().find(|(_, is_seen)| !is_seen)?;
        Some(Failure::NeverSeen { grade: rule.place })
    }

    /// Whether all that the user asked for has been seen, so that the search may narrow to repeating it.
    pub fn is_covered(&self) -> bool {
        !self.can_forbid() && !self.expected.is_empty() && self.missing().is_none()
    }

    pub fn can_forbid(&self) -> bool {
        !self.forbidden.is_empty() || self.serial.is_some()
    }
}
