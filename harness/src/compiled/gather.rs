//! Reads the final states of a round out of a kernel's outputs and memory.

use super::Compiled;
use super::layout::Layout;
use crate::arena;
use crate::capacity::ROUND_CAPACITY;
use crate::kernel::encode_address;

impl Compiled<'_> {
    /// Copies the outputs and the observed cells into the columns.
    ///
    /// # Safety
    /// No lane may be playing, and `layout` must be that round's.
    pub(super) unsafe fn copy_states(&self, layout: &Layout, columns: &mut [u64]) {
        let shape = self.kernel.shape;
        let (outputs, cells) = columns.split_at_mut(shape.output_columns() * ROUND_CAPACITY);
        let sources = (0..shape.threads())
            .flat_map(|thread| (0..shape.outputs[thread]).map(move |number| self.output(thread, number, 0)));
        for (source, column) in sources.zip(outputs.chunks_exact_mut(ROUND_CAPACITY)) {
            // SAFETY: an output column holds a whole round, and no lane is writing it.
            unsafe { column.as_mut_ptr().copy_from_nonoverlapping(source, layout.executions()) };
        }
        for (&cell, column) in shape.observed.iter().zip(cells.chunks_exact_mut(ROUND_CAPACITY)) {
            let first = self.memory.at(layout.offset_of(cell));
            layout.each_execution(|index, start| {
                // SAFETY: the layout stays within the arena, and no lane is writing it.
                column[index] = unsafe { arena::load(first.add(start), cell.bytes) }
            });
        }
    }

    pub(super) fn encode_addresses(&self, layout: &Layout, columns: &mut [u64]) {
        for column in columns.chunks_exact_mut(ROUND_CAPACITY) {
            layout.each_execution(|index, start| {
                let distance = (column[index] as usize).wrapping_sub(self.memory.at(start).addr());
                if let Some((location, offset)) = layout.locate(distance) {
                    column[index] = encode_address(location, offset);
                }
            });
        }
    }
}
