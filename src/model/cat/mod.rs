//! The cat language, in which axiomatic models are written.
//!
//! A model is compiled once, into a [`circuit`] of operations on bit matrices. Functions, `try` and
//! `include` are gone by then.

pub mod bits;
pub mod circuit;
mod compile;
pub mod evaluate;
mod expression;
mod library;
mod parse;
mod scan;
mod syntax;
pub mod vocabulary;

pub use circuit::Compiled;
pub use vocabulary::Vocabulary;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::diagnostic::Diagnostic;
use crate::model::Inapplicable;
use crate::program::Architecture;
use library::Library;
use vocabulary::Sizes;

/// A model, compiled for each kind of program that it can judge.
pub struct Cat {
    /// The architecture or language that its first line names, if that is a known one.
    target: Option<Target>,
    /// Each vocabulary has the compiled model, or the reason why it does not apply.
    compiled: Vec<(Vocabulary, Result<Compiled, Inapplicable>)>,
    /// The same for mixed sizes, with only the vocabularies in which it gives those a meaning.
    for_mixed_sizes: Vec<Compiled>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Target {
    Known(Vocabulary),
    Foreign(&'static str),
}

impl Target {
    /// Finds what a file means by its first word.
    fn named(word: &str) -> Option<Self> {
        let among =
            |names: &[&'static str]| names.iter().copied().find(|name| name.eq_ignore_ascii_case(word));
        if among(&["C", "Java", "Rust"]).is_some() {
            return Some(Target::Known(Vocabulary::Source));
        }
        match Architecture::ALL.into_iter().find(|known| among(known.description().cat_names).is_some()) {
            Some(architecture) => Some(Target::Known(Vocabulary::Machine(architecture))),
            None => among(&["ARM", "MIPS", "LISA"]).map(Target::Foreign),
        }
    }
}

/// An error in a cat file.
#[derive(Debug)]
pub struct CatError {
    pub file: String,
    pub text: String,
    pub diagnostic: Diagnostic,
}

impl Cat {
    /// Reads a user's model. Its includes are sought beside it, then in `search_path`, then among our own.
    pub fn load(path: &Path, search_path: &[PathBuf]) -> Result<Self, Box<CatError>> {
        Self::compile(Library::new(search_path), path)
    }

    /// Each is compiled when it is first needed.
    pub fn built_in(file: &'static str) -> &'static Self {
        static COMPILED: Mutex<BTreeMap<&str, &Cat>> = Mutex::new(BTreeMap::new());
        let compile =
            || Self::compile(Library::built_in_only(), Path::new(file)).expect("the built-in models compile");
        COMPILED
            .lock()
            .expect("compiling does not panic")
            .entry(file)
            .or_insert_with(|| Box::leak(Box::new(compile())))
    }

    fn compile(mut library: Library, path: &Path) -> Result<Self, Box<CatError>> {
        let main = library.open_main(path)?;
        let target = library.file(main).model.architecture.as_deref().and_then(Target::named);
        let mut errors = Vec::new();
        let mut compiled = Vec::new();
        let mut for_mixed_sizes = Vec::new();
        for vocabulary in Vocabulary::all() {
            let result = match target {
                Some(Target::Foreign(name)) => Err(Inapplicable::OtherSubject(name.into())),
                Some(Target::Known(own)) if own != vocabulary => {
                    Err(Inapplicable::OtherSubject(own.subject()))
                }
                _ => compile::compile(&mut library, main, vocabulary, Sizes::One).map_err(|error| {
                    let cause = error.diagnostic.message.clone();
                    errors.push(error);
                    Inapplicable::DoesNotCompile { subject: vocabulary.subject(), cause }
                }),
            };
            if result.is_ok() && vocabulary != Vocabulary::Source {
                let mixed = compile::compile(&mut library, main, vocabulary, Sizes::Mixed).ok();
                for_mixed_sizes.extend(mixed.filter(|model| model.knows_mixed_sizes));
            }
            compiled.push((vocabulary, result));
        }
        // If it compiles for nothing, blame the attempt that got further, which had the right vocabulary.
        match errors.into_iter().max_by_key(|error| error.progress) {
            Some(error) if compiled.iter().all(|(_, result)| result.is_err()) => {
                Err(library.locate(error.file, error.diagnostic))
            }
            _ => Ok(Self { target, compiled, for_mixed_sizes }),
        }
    }

    /// If it has one, it judges a source test's machine code and not the test itself.
    pub fn architecture(&self) -> Option<Architecture> {
        if let Some(Target::Known(vocabulary)) = self.target { vocabulary.architecture() } else { None }
    }

    pub fn compiled(&self, vocabulary: Vocabulary) -> Result<&Compiled, Inapplicable> {
        let entry = self.compiled.iter().find(|(own, _)| *own == vocabulary);
        let (_, compiled) = entry.expect("a model is compiled for every vocabulary");
        compiled.as_ref().map_err(Clone::clone)
    }

    /// A model that never speaks of `sm` or `si` would let every access tear, which its author did not mean.
    pub fn for_mixed_sizes(&self, vocabulary: Vocabulary) -> Result<&Compiled, Inapplicable> {
        self.compiled(vocabulary)?;
        self.for_mixed_sizes
            .iter()
            .find(|model| model.vocabulary == vocabulary)
            .ok_or(Inapplicable::MixedSizes)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::{Index, select};
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::input::builtin;
    use crate::model::{Limits, Model};
    use crate::program::mapping::Mapping;

    const MODELS: &[&str] = &[
        include_str!("library/rc11.cat"),
        include_str!("library/cpp20.cat"),
        // Those two only include their axioms, which an edit must reach too.
        concat!("C \"axioms\"\nlet rs = [W] ; (rf ; [RMW])*\n", include_str!("library/c11-axioms.cat")),
        include_str!("library/jam19.cat"),
        include_str!("library/jam21.cat"),
    ];
    const WORDS: &[&str] = &[
        "", "(", ")", "[", "]", "~", "*", "+", "\\", "&", ";", "|", ",", "^-1", "0", "_", "W", "FW", "rf",
        "co", "let", "rec", "and", "flag ~", "é",
    ];

    proptest! {
        #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_damaged_model_is_refused_or_is_pruned_soundly(
            original in select(MODELS),
            edits in prop::collection::vec((any::<Index>(), select(WORDS)), 1..3),
        ) {
            let mut words: Vec<&str> = original.split(' ').collect();
            for (at, word) in edits {
                *at.get_mut(&mut words) = word;
            }
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, words.join(" ")).unwrap();
            match Cat::load(file.path(), &[]) {
                Err(error) => prop_assert!(error.diagnostic.one_line(&error.file, &error.text).contains(&error.diagnostic.message)),
                Ok(cat) => {
                    let program = crate::syntax::parse(builtin::find("C.MP+release-sequence").unwrap().text).unwrap().program;
                    let model = Model::from_cat(String::new(), cat);
                    let Ok(judge) = model.judge(&program, Mapping::DEFAULT) else { return Ok(()) };
                    let [pruned, exhaustive] = [true, false].map(|prune| judge.allowed(Limits { prune, ..Limits::default() }).unwrap());
                    prop_assert_eq!((pruned.states, pruned.flags), (exhaustive.states, exhaustive.flags));
                    prop_assert!(judge.explain(&|state| program.question.condition.is_target(state), Limits::default()).is_ok());
                }
            }
        }
    }
}
