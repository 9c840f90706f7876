//! What a team can run: a compiled litmus test, or a user's closures.

use std::ops::Range;

use rand::rngs::SmallRng;

use crate::capacity::MAX_THREADS;
use crate::script::Script;
use crate::setting::{Setting, Size};
use crate::stage::{Extent, Round, Stage};

/// The threads of one instance of a test, with their memory.
///
/// The harness chooses the settings, lines the lanes up, delays and clogs them, and counts. For each round it calls:
///
/// 1. [`lay_out`](Self::lay_out), on the first lane.
/// 2. [`prepare`](Self::prepare), once for each role.
/// 3. [`warm`](Self::warm), once for each role.
/// 4. [`run`](Self::run), until each thread has been through each execution once, in their order.
/// 5. [`gather`](Self::gather), on the first lane.
///
/// A barrier parts each step from the next, so a step sees all that the earlier ones wrote. Throughout a round, a
/// thread belongs to one role, and a role to one lane. No method may unwind, or the other lanes would wait for ever.
pub trait Workload: Sync {
    /// Where the executions of a round lie.
    type Layout: Copy + Send;

    /// Gives what the levers need to know.
    fn size(&self) -> Size;

    /// Counts the words of a final state.
    fn state_width(&self) -> usize;

    /// Whether there is a weaker test of the same shape, to be run as a control.
    fn has_twin(&self) -> bool {
        false
    }

    /// Gives for each thread the number of places at which it can be stalled.
    fn stall_places(&self) -> [u8; MAX_THREADS] {
        [0; MAX_THREADS]
    }

    /// Decides how many executions a round has under this setting, and where they lie.
    fn lay_out(&self, setting: &Setting) -> (Extent, Self::Layout);

    /// Makes the role's share of the initial states. The role will run `threads`.
    ///
    /// # Safety
    /// The calls must come in the order that the trait describes.
    unsafe fn prepare(&self, role: usize, threads: &[usize], round: &Round<Self::Layout>);

    /// Brings the role's cache lines into the states that the setting names.
    ///
    /// # Safety
    /// The calls must come in the order that the trait describes.
    unsafe fn warm(&self, role: usize, threads: &[usize], round: &Round<Self::Layout>);

    /// Runs one thread of these executions of a burst.
    ///
    /// # Safety
    /// The calls must come in the order that the trait describes.
    unsafe fn run(&self, thread: usize, burst: usize, executions: Range<usize>, round: &Round<Self::Layout>);

    /// Takes the place of steps 2 to 4, in a round that follows a script. Every lane calls it.
    ///
    /// # Safety
    /// The script must be valid, and the calls must come in the order that the trait describes.
    unsafe fn follow_script(
        &self,
        _: &Stage,
        _lane: usize,
        _: &Round<Self::Layout>,
        _: &Script,
        _: &mut SmallRng,
    ) {
        unreachable!("a plan has scripts only for threads that can be cut into slices")
    }

    /// Writes word `w` of execution `i`'s final state to `columns[w * ROUND_CAPACITY + i]`.
    ///
    /// # Safety
    /// The calls must come in the order that the trait describes.
    unsafe fn gather(&self, round: &Round<Self::Layout>, columns: &mut [u64]);
}
