//! The programs that are one step smaller or weaker than a given one.

use super::{Dialect, Direction, Draft, Link, Mode, Step};

/// Ranks a mode among those of its dialect.
fn strength_of_mode(mode: &Mode) -> u8 {
    match mode.notation {
        "Na" => 0,
        "Rlx" | "P" => 1,
        "Q" => 2,
        "Sc" | "AR" => 4,
        _ => 3,
    }
}

/// Ranks a link, so that each comes after all that order less.
fn strength_of_link(link: &Link, dialect: &Dialect) -> u8 {
    match link.tag {
        _ if link.fence.is_none() => u8::from(link.dependency.is_some()),
        _ if link.dependency.is_some() => 3,
        "isb" | "isync" | "fence.i" => 2,
        "dsb.sy" => 9,
        _ if *link == dialect.links[1] => 8,
        "dmb.ish" => 7,
        "fencear" | "lwsync" | "fence.tso" => 6,
        tag if tag.contains("rw") => 5,
        _ => 4,
    }
}

impl Draft {
    /// Gives the drafts that lack a thread or an access, and then those in which one thing is weaker.
    pub fn reductions(&self) -> Vec<Self> {
        let mut all = Vec::new();
        for thread in 0..self.threads.len() {
            all.push_mut(self.clone()).threads.remove(thread);
        }
        for (thread, index) in self.places() {
            // The fence before the access may be the one that matters, so it is tried before the next access too.
            for inherits in [false, true] {
                let steps = &mut all.push_mut(self.clone()).threads[thread];
                let gone = steps.remove(index);
                if let Some(next) = steps.get_mut(index).filter(|_| inherits || index == 0) {
                    next.link = gone.link;
                }
            }
        }
        for location in self.steps().map(|step| step.location) {
            for step in all
                .push_mut(self.clone())
                .threads
                .iter_mut()
                .flatten()
                .filter(|step| step.location == location)
            {
                (step.modes, step.bytes) = (
                    step.modes
                        .map(|mode| if strength_of_mode(mode) > 1 { &self.dialect.modes[0] } else { mode }),
                    None,
                );
            }
        }
        for (thread, index) in self.places() {
            for weaker in self.threads[thread][index].weaker(self.dialect) {
                all.push_mut(self.clone()).threads[thread][index] = weaker;
            }
        }
        for draft in &mut all {
            draft.threads.retain(|steps| !steps.is_empty());
        }
        let own = self.fingerprint();
        all.retain(|draft| draft.is_sound() && draft.fingerprint() != own);
        all
    }
}

impl Step {
    fn weaker(self, dialect: &'static Dialect) -> Vec<Self> {
        let mut all = vec![
            Self { update: None, ..self },
            Self { control: None, ..self },
            Self { copies: false, ..self },
            Self { bytes: None, ..self },
        ];
        all.extend(self.update.map(|_| Self { update: None, writes: false, copies: false, ..self }));
        let is_weaker = |link: &&Link| strength_of_link(link, dialect) < strength_of_link(self.link, dialect);
        all.extend(dialect.links.iter().filter(is_weaker).map(|link| Self { link, ..self }));
        for (side, direction) in [Direction::Read, Direction::Write].into_iter().enumerate() {
            for mode in dialect.modes.iter().filter(|mode| {
                mode.suits(direction) && strength_of_mode(mode) < strength_of_mode(self.modes[side])
            }) {
                all.push_mut(self).modes[side] = mode;
            }
        }
        all
    }
}
