//! One thread's closures for a batch of executions, and their results.

use std::cell::UnsafeCell;
use std::mem::MaybeUninit;
use std::ops::Range;

use crossbeam_utils::CachePadded;
use litmuslab_harness::prefetch;

use crate::watch::Steps;

/// No processor has shorter cache lines.
const LINE: usize = 64;

/// A closure's first words are taken for pointers, up to this many.
const FOLLOWED: usize = 8;

/// A value for each execution of a batch.
pub struct Slots<T>(CachePadded<UnsafeCell<Vec<Option<T>>>>);

// SAFETY: the methods demand that one thread at a time uses the slots, so values are only ever sent. Those that share a
// value demand that it is `Sync`.
unsafe impl<T: Send> Sync for Slots<T> {}

impl<T> Default for Slots<T> {
    fn default() -> Self {
        Self(CachePadded::default())
    }
}

impl<T> Slots<T> {
    /// Fills the slot of an execution. Those before it must have been filled at some time.
    ///
    /// # Safety
    /// No other thread may be using the slots.
    #[inline]
    pub unsafe fn put(&self, execution: usize, value: Option<T>) {
        // SAFETY: the caller's promise.
        let slots = unsafe { &mut *self.0.get() };
        match slots.get_mut(execution) {
            Some(slot) => *slot = value,
            None => slots.push(value),
        }
    }

    /// # Safety
    /// No other thread may be using the slots.
    #[inline]
    pub unsafe fn take(&self, execution: usize) -> Option<T> {
        // SAFETY: the caller's promise.
        let slots = unsafe { &mut *self.0.get() };
        slots[execution].take()
    }
}

impl<T: Sync> Slots<T> {
    /// # Safety
    /// No thread may change the slots while the result is in use.
    #[inline]
    pub unsafe fn all(&self) -> &[Option<T>] {
        // SAFETY: the caller's promise.
        unsafe { &*self.0.get() }
    }
}

/// Each thread has a column of its own, so that two threads share no cache line but those of the user's state.
pub struct Column<F, T> {
    closures: Slots<F>,
    pub results: Slots<T>,
}

impl<F, T> Default for Column<F, T> {
    fn default() -> Self {
        Self { closures: Slots::default(), results: Slots::default() }
    }
}

impl<F, T> Column<F, T> {
    /// # Safety
    /// No other thread may be using the column.
    #[inline]
    pub unsafe fn put(&self, execution: usize, closure: F) {
        // SAFETY: the caller's promise.
        unsafe {
            self.closures.put(execution, Some(closure));
            self.results.put(execution, None);
        }
    }

    /// Brings the slots of so many executions into this CPU's cache, or their misses would space the closures out. If
    /// it `shares`, it also asks for what the closures point to, so that their loads are quicker than their stores.
    ///
    /// # Safety
    /// No other thread may be using the column.
    pub unsafe fn warm(&self, executions: usize, shares: bool) {
        // SAFETY: the caller's promise.
        let (closures, results) = unsafe { (&mut *self.closures.0.get(), &mut *self.results.0.get()) };
        rewrite(&mut closures[..executions]);
        rewrite(&mut results[..executions]);
        if shares {
            closures[..executions].iter_mut().flatten().for_each(prefetch_captures);
        }
    }

    /// Gives `call` the number and the closure of each of these executions, but for those that have run before.
    ///
    /// # Safety
    /// No other thread may be using the column.
    #[inline]
    pub unsafe fn run(&self, executions: Range<usize>, steps: &Steps, call: impl Fn(usize, F) -> T) {
        // SAFETY: the caller's promise.
        let (closures, results) = unsafe { (&mut *self.closures.0.get(), &mut *self.results.0.get()) };
        let slots = closures[executions.clone()].iter_mut().zip(&mut results[executions.clone()]);
        for (execution, (closure, result)) in executions.zip(slots) {
            if let Some(closure) = closure.take() {
                *result = Some(call(execution, closure));
                steps.advance();
            }
        }
    }
}

/// Stores a byte of each cache line back to where it is.
fn rewrite<T>(slots: &mut [T]) {
    let length = size_of_val(slots);
    let bytes = slots.as_mut_ptr().cast::<MaybeUninit<u8>>();
    for offset in (0..length).step_by(LINE) {
        // SAFETY: the byte is within the slice. `MaybeUninit` keeps padding and the parts of pointers as they are.
        unsafe { bytes.add(offset).write_volatile(bytes.add(offset).read_volatile()) };
    }
}

/// Asks for a copy of each cache line of `values`.
pub fn prefetch_lines<T>(values: &[T]) {
    for offset in (0..size_of_val(values)).step_by(LINE) {
        prefetch(MaybeUninit::new(values.as_ptr().addr() + offset));
    }
}

/// A word that is no pointer costs only a prefetch that finds nothing.
fn prefetch_captures<F>(closure: &mut F) {
    let words = std::ptr::from_mut(closure).cast::<MaybeUninit<usize>>();
    for index in 0..FOLLOWED.min(size_of::<F>() / size_of::<usize>()) {
        // SAFETY: the word is within the closure, which is not shared, and `MaybeUninit` may hold any bits.
        prefetch(unsafe { words.add(index).read_unaligned() });
    }
}
