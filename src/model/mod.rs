//! [`Program`] to allowed set. Nothing here knows about kernels or hardware.

mod bmm_o;
mod explore;
mod liveness;
mod sc;
pub mod termination;
mod threads;

use std::collections::BTreeSet;

use crate::diagnostic::Result;
use crate::program::{Program, State};

pub struct Model {
    /// On the command line and in JSON.
    pub name: &'static str,
    /// In prose, as its paper writes it.
    pub title: &'static str,
    pub summary: &'static str,
    /// The architecture whose hardware it judges by default, as `std::env::consts::ARCH` spells it.
    pub reference_for: Option<&'static str>,
    /// Fails if some execution does what no model gives a meaning to, such as a stray access.
    pub allowed: fn(&Program, Limits) -> Result<Allowed>,
}

/// Strongest first.
pub const MODELS: &[Model] = &[sc::MODEL, bmm_o::MODEL];

/// The model that this machine's hardware should obey.
pub fn host_reference() -> Option<&'static Model> {
    MODELS.iter().find(|model| model.reference_for == Some(std::env::consts::ARCH))
}

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// How often a thread may go round its loops while its registers or its store buffer keep changing.
    pub unroll: u32,
    /// How many machine states a search may hold. Counting these, not seconds, keeps answers repeatable.
    pub states: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { unroll: 100, states: 2_000_000 }
    }
}

#[derive(Clone, Debug)]
pub struct Allowed {
    pub states: BTreeSet<State>,
    /// Set if the search was cut short, so that the model may allow more.
    pub cut: Option<Cut>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cut {
    LoopBound,
    StateBudget,
}

impl Allowed {
    pub fn is_complete(&self) -> bool {
        self.cut.is_none()
    }
}
