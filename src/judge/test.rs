//! A test that has been read, and what is left of one that could not be read, judged or run.

use std::sync::Arc;

use crate::base::diagnostic::{Diagnostic, Located};
use crate::base::quoting;
use crate::program::Program;
#[cfg(feature = "cli")]
use crate::suite::input::Input;
use crate::syntax::anchors::Anchors;
use crate::syntax::{self, Parsed};

/// A litmus test, with the text that its spans point into.
#[derive(Clone, Debug)]
pub struct Test {
    /// The path as it was given, or a built-in's name.
    pub file: String,
    pub text: String,
    pub program: Program,
    /// The places in the text that `advise` can edit.
    pub anchors: Anchors,
    /// What is legal in the text, but probably a mistake.
    pub warnings: Vec<Diagnostic>,
}

/// Why a test has no result.
#[derive(Clone, Debug)]
pub struct Rejection {
    pub file: String,
    /// The text that the cause points into. It is empty if the file could not be read.
    pub text: String,
    /// The test, if its text was understood.
    pub test: Option<Arc<Test>>,
    pub cause: Box<Diagnostic>,
}

impl Test {
    #[cfg(feature = "cli")]
    pub fn load(input: &Input) -> Result<Arc<Self>, Rejection> {
        let text = input.read().map_err(|cause| Rejection::of_text(&input.label, String::new(), cause))?;
        let parsed = input.parsed().unwrap_or_else(|| syntax::parse(&text));
        Self::of_parsed(&input.label, text, parsed)
    }

    pub fn parse(file: &str, text: String) -> Result<Arc<Self>, Rejection> {
        let parsed = syntax::parse(&text);
        Self::of_parsed(file, text, parsed)
    }

    fn of_parsed(
        file: &str,
        text: String,
        parsed: Result<Parsed, Diagnostic>,
    ) -> Result<Arc<Self>, Rejection> {
        #[cfg(feature = "cli")]
        let (parsed, text) = {
            let mut text = text;
            (parsed.or_else(|refusal| super::objects::read(file, &mut text, refusal)), text)
        };
        let Parsed { program, warnings, anchors } = match parsed {
            Ok(parsed) => parsed,
            Err(cause) => return Err(Rejection::of_text(file, text, cause)),
        };
        for words in [file, &program.name, &program.description] {
            quoting::note_users_text(words);
        }
        Ok(Arc::new(Self { file: file.into(), text, program, anchors, warnings }))
    }

    /// Parses a test so that its fingerprint is the same however another tool has printed it.
    pub fn parse_canonical(file: &str, text: String) -> Result<Arc<Self>, Rejection> {
        let bare = |program| Parsed { program, warnings: Vec::new(), anchors: Anchors::default() };
        let parsed = syntax::parse_canonical(&text).map(bare);
        Self::of_parsed(file, text, parsed)
    }

    /// Makes a test of a program that was built or changed after parsing.
    pub fn of_program(file: &str, text: String, program: Program) -> Arc<Self> {
        Arc::new(Self { file: file.into(), text, program, anchors: Anchors::default(), warnings: Vec::new() })
    }

    /// Gives the test as our kernels run it, with a substitute for each instruction that hardware lacks.
    pub fn as_it_runs(self: &Arc<Self>) -> Arc<Self> {
        let mut running = Self::clone(self);
        running.program.substitute();
        if running.program.substitutes().is_empty() { self.clone() } else { Arc::new(running) }
    }

    pub fn reject(self: &Arc<Self>, cause: impl Into<Diagnostic>) -> Rejection {
        Rejection {
            test: Some(self.clone()),
            ..Rejection::of_text(&self.file, self.text.clone(), cause.into())
        }
    }
}

impl Rejection {
    pub fn of_text(file: &str, text: String, cause: Diagnostic) -> Self {
        Self { file: file.into(), text, test: None, cause: Box::new(cause) }
    }

    /// Gives the cause in a form that displays as `file:line:column: cause`.
    pub fn locate(&self) -> Located {
        self.cause.locate(&self.file, &self.text)
    }
}
