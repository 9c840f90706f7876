//! All that the threads of one running test share.

use std::sync::{Mutex, MutexGuard};

use crate::batch::Batch;
use crate::failure::Scene;
use crate::grades::Grades;
use crate::race::Race;

pub struct Trial<'a, R: Race> {
    pub batch: Batch<'a, R>,
    pub grades: Mutex<Grades<'a, R::Outcome>>,
    pub scene: Mutex<Scene>,
    /// Whether an execution must have ended before the next is set up.
    pub is_one_at_a_time: bool,
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("the user's panics are caught within the lock")
}
