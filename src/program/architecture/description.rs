//! All that the rest of the program needs to know about an architecture, beyond its instructions.

use super::menu::Menu;
use super::primitive::Primitive;
use crate::program::linux::Port;
use crate::program::sketch::dialect::Dialect;
use crate::program::{Fence, Form, Order, Rmw, Width};

pub struct Description {
    /// The architecture's name in prose.
    pub title: &'static str,
    /// Rust's triple for Linux on the architecture.
    pub triple: &'static str,
    /// The command that runs the architecture's programs on any other machine.
    pub emulator: &'static str,
    /// The name of the built-in model that the hardware should obey.
    pub model: &'static str,
    /// A cat file whose first word is one of these is a model of it.
    pub cat_names: &'static [&'static str],
    /// Each of its fences is also a set in its cat vocabulary.
    pub fences: &'static [Fence],
    /// The further sets in the architecture's cat vocabulary.
    pub access_sets: &'static [AccessSet],
    /// A function that gives the word for an access's ordering in an explanation.
    pub ordering_label: fn(MachineAccess) -> &'static str,
    /// The word there for an RMW that is one instruction.
    pub rmw_label: &'static str,
    pub dependencies: Dependencies,
    pub atomicity: Atomicity,
    pub barriers: Barriers,
    pub linux: Port,
    pub menu: Menu,
    pub cookbook: Cookbook,
    pub rustc: Rustc,
    /// `fences` measures these instructions, before std's own operations.
    pub primitives: &'static [Primitive],
    /// `fences` measures this last. It is Linux's `membarrier`, whose number differs between architectures.
    pub membarrier: Primitive,
    /// `gen` can write these dialects, of which the first is the usual one.
    pub dialects: &'static [Dialect],
}

/// The name of a set of events, and the test for its members.
pub type AccessSet = (&'static str, fn(MachineAccess) -> bool);

/// A read, a write or both, as far as a cat vocabulary can tell one from another.
#[derive(Clone, Copy)]
pub struct MachineAccess {
    pub is_read: bool,
    pub is_write: bool,
    pub order: Order,
    pub form: Form,
}

/// How an architecture's model orders an access after a read that it depends on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dependencies {
    /// A read stays before every later access anyway.
    Needless,
    /// The model tells a read that only picks one of two values from a read whose value is carried along.
    WithPicking,
    /// The model has no picking, so what picks counts as a branch.
    PickingAsControl,
}

/// What an architecture does in one step. All four make an aligned access of up to 64 bits single-copy atomic.
pub struct Atomicity {
    /// Whether a misaligned access is atomic too, as long as it stays within an aligned 8 bytes.
    pub within_eight_bytes: bool,
    /// Whether an RMW is atomic wherever it lies.
    pub locks_at_any_alignment: bool,
    /// Whether an RMW instruction is one event, and not a read and a write.
    pub rmw_is_one_event: bool,
    /// Whether a conditional store may write just some of the bytes that were reserved.
    pub may_store_to_part_of_reservation: bool,
    pub success_depends_on: Success,
}

/// What the register that tells a conditional store's success depends on.
#[derive(Clone, Copy)]
pub enum Success {
    Nothing,
    /// The status depends on the address and the value.
    Operands,
    /// The status depends on the store itself, if there is one.
    Store,
}

impl Atomicity {
    pub const USUAL: Self = Self {
        within_eight_bytes: false,
        locks_at_any_alignment: false,
        rmw_is_one_event: false,
        may_store_to_part_of_reservation: false,
        success_depends_on: Success::Nothing,
    };

    /// Whether an access at this offset of a location is single-copy atomic. Otherwise only each of its bytes is.
    pub fn holds(&self, offset: usize, width: Width) -> bool {
        offset.is_multiple_of(width.bytes()) || self.within_eight_bytes && offset % 8 + width.bytes() <= 8
    }
}

/// The fence that does each job in a mapping's recipe. There is none where the architecture needs none.
pub struct Barriers {
    pub full: Fence,
    /// The fence that orders all but an earlier store before a later load.
    pub light: Option<Fence>,
    /// The fence that keeps a load before all that follows.
    pub acquire: Option<Fence>,
    pub load_load: Option<Fence>,
    pub store_store: Option<Fence>,
    /// The fence that keeps a weaker machine within total store order.
    pub tso: Option<Fence>,
}

/// The architecture's row in the second table of the JSR-133 cookbook.
pub struct Cookbook {
    pub load_store: Option<Fence>,
    pub load_load: Option<Fence>,
    /// A later edition has this for LoadLoad.
    pub fixed_load_load: Option<Fence>,
    pub store_store: Option<Fence>,
    pub store_load: Option<Fence>,
    pub atomics_provide_barrier: bool,
}

/// What rustc emits for std's atomics. Where its versions or its options differ, this is the weakest.
///
/// `tests/cross/mapping.rs` checks it against the compiler.
pub struct Rustc {
    /// A function that gives the instruction for std's `fence`.
    pub fence: fn(Order) -> Option<Fence>,
    pub leading_fence: fn(Order, Operation) -> Option<Fence>,
    pub trailing_fence: fn(Order, Operation) -> Option<Fence>,
    /// A function that gives the ordering that the instruction for an access carries itself.
    pub annotation: fn(MachineAccess) -> Order,
    pub stores_by_exchange: fn(Order) -> bool,
    pub load_form: fn(Order) -> Form,
    pub rmw_form: fn(Order) -> Form,
    /// Whether the RMW leaves out its store if that would write the old value back.
    pub skips_idle_store: fn(Rmw) -> bool,
    /// Whether an RMW of this width may be an exclusive load and store. It is a compare-exchange if none is named.
    pub uses_exclusives: fn(Option<Rmw>, Width) -> bool,
    /// Whether a weak compare-exchange can fail for no reason.
    pub fails_spuriously: bool,
    /// A function that gives the orderings that a compare-exchange has on success and on failure, from those that it
    /// asks for.
    pub compare_exchange_orders: fn([Order; 2]) -> [Order; 2],
    /// Whether a line of its assembly only moves values between registers or manages the frame.
    pub is_plumbing: fn(mnemonic: &str, line: &str) -> bool,
}

/// A kind of atomic operation of std's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Load,
    Store,
    Rmw,
}
