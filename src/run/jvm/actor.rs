//! What a JVM can be given to run.

use itertools::Itertools;
use litmuslab_harness::setting::Size;

use super::classes::Class;
use crate::kernel::java::{Classes, Shape};
use crate::program::Program;

/// The executions of a user's class each have a state, a result, and an instance of the class.
const LOCATIONS_OF_CLASS: usize = 3;

pub enum Actor<'a> {
    /// A test or its twin, with the Java that was written for it.
    Test { program: &'a Program, classes: Classes },
    /// A user's class, as it is.
    Class(&'a Class),
}

impl Actor<'_> {
    pub fn class(&self) -> Option<&Class> {
        if let Actor::Class(class) = self { Some(class) } else { None }
    }

    /// Gives the Java that was written for a test.
    pub fn written(&self) -> Option<&Classes> {
        if let Actor::Test { classes, .. } = self { Some(classes) } else { None }
    }

    pub fn size(&self) -> Size {
        match self {
            Actor::Test { program, .. } => {
                Size::new(program.threads.len(), program.locations.len(), program.may_wait())
            }
            Actor::Class(class) => {
                Size { is_uneven: true, ..Size::new(class.threads.len(), LOCATIONS_OF_CLASS, true) }
            }
        }
    }

    /// Counts the values that the harness gives for an execution.
    pub fn width(&self) -> usize {
        match self {
            Actor::Test { program, .. } => program.question.observed.len(),
            Actor::Class(_) => 1,
        }
    }

    /// Gives for each thread the traits that make a difference to its code.
    pub fn shapes(&self) -> Vec<Shape> {
        match self {
            Actor::Test { classes, .. } => classes.shapes.clone(),
            Actor::Class(class) => vec![Shape::default(); class.threads.len()],
        }
    }

    /// Gives the threads that can be held up by another.
    pub fn waiting_threads(&self) -> Vec<usize> {
        match self {
            Actor::Test { program, .. } => {
                program.threads.iter().positions(|thread| thread.flow().may_wait()).collect()
            }
            Actor::Class(class) => (0..class.threads.len()).collect(),
        }
    }

    /// Whether nothing bounds the time of an execution.
    pub fn may_be_slow(&self) -> bool {
        match self {
            Actor::Test { program, .. } => program.threads.iter().any(|thread| thread.flow().has_loops()),
            Actor::Class(_) => true,
        }
    }

    /// Names the class of which each compilation of the thread is a copy.
    pub fn body(&self, thread: usize, shape: Shape) -> String {
        match self {
            Actor::Test { classes, .. } => classes.body(thread, shape),
            Actor::Class(_) => "ActorLoop".into(),
        }
    }
}
