//! Why a model's answer may lack an execution that can really happen.

use crate::model::{Allowed, Cut, Model, Termination, may_leave_reserved_location};
use crate::program::Program;

/// Why a search may have missed a problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, thiserror::Error)]
pub enum Gap {
    #[error("the model has no notion of waiting for ever")]
    Hangs,
    #[error("{0}")]
    Cut(Cut),
    #[error("{0}")]
    BlindSpot(BlindSpot),
}

/// A way in which a model is known to be stronger than what it describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, thiserror::Error)]
pub enum BlindSpot {
    #[error("the model reads a non-temporal access such as `movnti` as an ordinary one, which it is not")]
    NonTemporalStore,
    #[error("the model keeps the elements of a string instruction in order, which x86 does not")]
    String,
    #[error("the model keeps relaxed accesses in the order of the text, which a compiler need not")]
    CompilerOrder,
    #[error(
        "the model fails a conditional store to another variable than was reserved, which a processor need not"
    )]
    Reservation,
    #[error(
        "the model keeps a final field's promise to a thread that may also have the object from another read"
    )]
    Alias,
}

impl Gap {
    pub fn of(allowed: &Allowed) -> Option<Self> {
        match allowed.cut.or(allowed.termination.cut()) {
            Some(cut) => Some(Gap::Cut(cut)),
            None => matches!(allowed.termination, Termination::Unmodelled).then_some(Gap::Hangs),
        }
    }

    /// Gives the word that the JSON has for the gap.
    pub fn name(self) -> &'static str {
        match self {
            Gap::Hangs => "hangs",
            Gap::Cut(cut) => cut.name(),
            Gap::BlindSpot(spot) => spot.name(),
        }
    }
}

impl BlindSpot {
    /// Finds the blind spot of the model that this program's instructions touch, if there is one.
    pub fn of(program: &Program, model: &Model) -> Option<Self> {
        let knows_x86 = model.name == Model::for_all_of_x86().name;
        if !knows_x86 && program.has_non_temporal_access() {
            Some(BlindSpot::NonTemporalStore)
        } else if !knows_x86 && program.has_string_instruction() {
            Some(BlindSpot::String)
        } else if may_leave_reserved_location(program) {
            Some(BlindSpot::Reservation)
        } else {
            None
        }
    }

    /// Gives the word that the JSON has for the blind spot.
    pub fn name(self) -> &'static str {
        match self {
            BlindSpot::NonTemporalStore => "movnti",
            BlindSpot::String => "string",
            BlindSpot::CompilerOrder => "compiler-order",
            BlindSpot::Reservation => "reservation",
            BlindSpot::Alias => "alias",
        }
    }
}
