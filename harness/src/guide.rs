//! What the caller's models have worked out about reaching a test's states. It steers, and touches no count.

#[cfg(feature = "kernels")]
use serde::{Deserialize, Serialize};

use crate::script::Script;

/// All that is known of how to reach the states of one test.
#[derive(Clone, Default)]
#[cfg_attr(feature = "kernels", derive(Serialize, Deserialize))]
pub struct Guide {
    /// There is one for each expected state and then for each suspect, in their order, or none at all.
    pub leads: Vec<Lead>,
    /// These can bring out the twin's target.
    pub for_twin: Vec<Script>,
}

/// How to reach one state.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "kernels", derive(Serialize, Deserialize))]
pub struct Lead {
    /// No folding onto fewer CPUs than this can show it. Zero if nothing is known.
    pub cpus: usize,
    /// Each of these can end in it.
    pub scripts: Vec<Script>,
    /// Whether an earlier run has seen it, so that this one need not look.
    pub is_seen: bool,
}

/// Why a plan has a script.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// It was drawn at random, and is one lever among the others.
    Chance,
    /// It can end in the state of the lead with this index.
    State(usize),
    /// It can end in the twin's target.
    Twin,
}

impl Guide {
    /// Gives the scripts that fit on so many lanes.
    pub(crate) fn scripts(&self, lanes: usize) -> Vec<(Purpose, Script)> {
        let mut scripts = Vec::new();
        for (state, lead) in self.leads.iter().enumerate() {
            scripts.extend(lead.scripts.iter().map(|script| (Purpose::State(state), script.clone())));
        }
        scripts.extend(self.for_twin.iter().map(|script| (Purpose::Twin, script.clone())));
        scripts.retain(|(_, script)| script.lanes() <= lanes);
        scripts
    }
}
