//! Assertions in a thread.
//!
//! One that fails leaves its number in a register that the test observes, and the thread goes on. To stop it there
//! would hang the others, and an execution that hangs has no final state to show the failure in.

use super::statement::rewrite;
use super::{Code, Observed, Op, Place, Program, RegisterId, Statement, Thread, Value};
use crate::base::diagnostic::{Diagnostic, Span};

/// The register has this name. It holds 0, or the number from 1 of the thread's first assertion to fail.
pub const REGISTER: &str = "assert_failed";

const FAILURE: &str = "this assertion can fail";

/// The assertions of one thread.
#[derive(Clone, Debug, Hash)]
pub struct Assertions {
    pub register: RegisterId,
    pub spans: Vec<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Assertion {
    pub thread: usize,
    pub span: Span,
    /// Whether it stands for an exception that nothing catches, and for no `assert`.
    pub is_exception: bool,
}

impl Assertion {
    /// Whether a search of [`Program::stopping_at`] ended with this error because the assertion can fail.
    pub fn is_cause_of(self, error: &Diagnostic) -> bool {
        error.span == Some(self.span) && error.message == FAILURE
    }
}

impl Observed {
    /// Gives the register of each thread that has assertions.
    pub fn of_assertions(threads: &[Thread]) -> Vec<Observed> {
        let of_thread = |(thread, code): (usize, &Thread)| {
            let register = code.assertions.as_ref()?.register;
            let (name, shown_as) = (format!("{thread}:{REGISTER}"), code.registers[register].shown_as);
            Some(Observed { name, place: Place::Register { thread, register }, shown_as })
        };
        threads.iter().enumerate().filter_map(of_thread).collect()
    }
}

impl Program {
    fn assertion(&self, thread: usize, span: Span) -> Assertion {
        Assertion { thread, span, is_exception: self.objects.exceptions.contains_key(&span) }
    }

    pub fn assertions(&self) -> Vec<Assertion> {
        let mut all = Vec::new();
        for (thread, code) in self.threads.iter().enumerate() {
            all.extend(
                code.assertions.iter().flat_map(|own| &own.spans).map(|&span| self.assertion(thread, span)),
            );
        }
        all
    }

    /// Gives those that have failed in an execution that ends so.
    pub fn failed_assertions(&self, state: &[Value]) -> Vec<Assertion> {
        let mut failed = Vec::new();
        for (key, &value) in self.question.keys().iter().zip(state) {
            if let (Place::Register { thread, register }, Value::Int(number @ 1..)) = (key.place, value)
                && let Some(own) =
                    self.threads[thread].assertions.as_ref().filter(|own| own.register == register)
            {
                failed.extend(own.spans.get(number as usize - 1).map(|&span| self.assertion(thread, span)));
            }
        }
        failed
    }

    /// Gives the program in which a failure of that assertion is an error, which a search meets even on its way to a hang.
    pub fn stopping_at(&self, assertion: Assertion) -> Program {
        let mut program = self.clone();
        let thread = &mut program.threads[assertion.thread];
        let Code::Source(statements) = &mut thread.code else { return program };
        let failed = thread.assertions.as_ref().map(|own| own.register);
        for body in thread.other_orders.bodies.iter_mut().chain([statements]) {
            rewrite(body, &mut |op, span| {
                let is_failure = matches!(op, Op::Assign { register, .. } if Some(register) == failed)
                    && span == assertion.span;
                vec![Statement::Op(if is_failure { Op::Fail(FAILURE) } else { op }, span)]
            });
        }
        program
    }
}
