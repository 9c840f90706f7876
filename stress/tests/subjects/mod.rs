//! A lock, a queue and a reference count. Each has a bug if `IS_BROKEN`, and none has undefined behaviour.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};

/// Dekker's lock, without its turn. The broken one lets the load overtake the store.
#[derive(Default)]
pub struct Lock<const IS_BROKEN: bool>([AtomicBool; 2]);

impl<const IS_BROKEN: bool> Lock<IS_BROKEN> {
    pub fn try_lock(&self, thread: usize) -> bool {
        let (store, load) = if IS_BROKEN { (Release, Acquire) } else { (SeqCst, SeqCst) };
        self.0[thread].store(true, store);
        !self.0[1 - thread].load(load)
    }
}

/// A queue for one producer and one consumer. The broken one publishes a slot before it has filled it.
#[derive(Default)]
pub struct Queue<const IS_BROKEN: bool> {
    slots: [AtomicU32; 32],
    length: AtomicUsize,
    popped: AtomicUsize,
}

impl<const IS_BROKEN: bool> Queue<IS_BROKEN> {
    pub fn push(&self, item: u32) {
        let slot = self.length.load(Relaxed);
        if IS_BROKEN {
            self.length.store(slot + 1, Release);
        }
        self.slots[slot].store(item, Release);
        self.length.store(slot + 1, Release);
    }

    pub fn pop(&self) -> Option<u32> {
        let slot = self.popped.load(Relaxed);
        let item = (slot < self.length.load(Acquire)).then(|| self.slots[slot].load(Relaxed))?;
        self.popped.store(slot + 1, Relaxed);
        Some(item)
    }
}

/// The broken count reads itself again after the decrement, so two owners may both take themselves for the last.
pub struct Count<const IS_BROKEN: bool> {
    owners: AtomicU32,
    pub frees: AtomicU32,
}

impl<const IS_BROKEN: bool> Count<IS_BROKEN> {
    pub fn new(owners: u32) -> Self {
        Self { owners: owners.into(), frees: 0.into() }
    }

    pub fn release(&self) {
        let left = self.owners.fetch_sub(1, AcqRel) - 1;
        let left = if IS_BROKEN { self.owners.load(Acquire) } else { left };
        if left == 0 {
            self.frees.fetch_add(1, Relaxed);
        }
    }
}
