//! Whether a compiler's code, under its architecture's model, adds anything to the source under its own.

use std::sync::Arc;

use super::gap::{BlindSpot, Gap};
use super::refinement::{Comparison, Pair, Refinement};
use super::{Grade, Judge, Rejection, Test};
use crate::base::diagnostic::Diagnostic;
use crate::kernel::compiler::{CompileError, CompiledText, Translation, UsersCompiler};
use crate::model::Model;
use crate::program::{Language, LocationId, Place, Program};
use crate::run::Platform;
use crate::syntax;

/// A compiler gets at most this many tests in one file.
pub const BATCH: usize = 64;

/// What a compiler has made of a test.
pub struct Compiled {
    /// The file that the compiler was given.
    pub input: String,
    /// There are two if the code chooses its instructions as it runs.
    pub variants: Vec<Variant>,
}

pub struct Variant {
    /// When the code runs so, such as "with LSE". It is empty if there is no other way.
    pub case: &'static str,
    /// Its program has the source's keys and names, so that the two have the same states.
    pub test: Arc<Test>,
    /// The lines of each thread.
    pub instructions: Vec<Vec<String>>,
}

/// What the models say of one test under one compiler.
pub struct Compilation {
    pub source: Arc<Test>,
    pub compiled: Compiled,
    /// The index of the variant that fares worst, which the comparison is of.
    pub worst: usize,
    pub comparison: Comparison,
    /// Whether the source has a data race or other undefined behaviour, so that any code is right for it.
    pub is_undefined: bool,
}

impl UsersCompiler {
    pub fn takes(&self, program: &Program) -> bool {
        (program.language == Some(Language::Rust)) == (self.language() == Language::Rust)
    }

    /// Compiles the tests in one run of the command. A test that it refuses costs only itself.
    fn compile(&self, tests: &[Arc<Test>]) -> Vec<Result<Compiled, Rejection>> {
        let refuse = |test: &Arc<Test>, error: CompileError| test.reject(Diagnostic::new(error.to_string()));
        match (self.translate(&Vec::from_iter(tests.iter().map(|test| &test.program))), tests) {
            (Ok(all), _) => {
                let read = |(test, translation): (&Arc<Test>, Result<Translation, CompileError>)| {
                    read_back(test, translation.map_err(|error| refuse(test, error))?)
                };
                tests.iter().zip(all).map(read).collect()
            }
            (Err(CompileError::Failed { .. }), [_, _, ..]) => {
                tests.chunks(tests.len().div_ceil(2)).flat_map(|half| self.compile(half)).collect()
            }
            (Err(error), _) => tests.iter().map(|test| Err(refuse(test, error.clone()))).collect(),
        }
    }

    pub fn compile_one(&self, test: &Arc<Test>) -> Result<Compiled, Rejection> {
        if !self.takes(&test.program) {
            return Err(self.refuse_language(test));
        }
        self.compile(std::slice::from_ref(test)).remove(0)
    }

    pub fn refuse_language(&self, test: &Arc<Test>) -> Rejection {
        let language = if self.language() == Language::Rust { "Rust" } else { "C and C++" };
        test.reject(Diagnostic::new(format!("`{}` compiles only {language}", self.command())))
    }
}

fn read_back(source: &Arc<Test>, translation: Translation) -> Result<Compiled, Rejection> {
    let Translation { names, source: input, tests } = translation;
    let file = format!("{}, compiled", source.file);
    let mut variants = Vec::new();
    for (case, CompiledText { text, instructions }) in tests {
        let parsed = syntax::parse_numbered(&text, names.all());
        let mut program = parsed.map_err(|cause| Rejection {
            test: Some(source.clone()),
            ..Rejection::of_text(&file, text.clone(), cause)
        })?;
        program.name.clone_from(&source.program.name);
        for (location, original) in program.locations.iter_mut().zip(&source.program.locations) {
            location.name.clone_from(&original.name);
        }
        program.question =
            crate::program::Question { span: program.question.span, ..source.program.question.clone() };
        for (location, (index, ..)) in (names.locations.len()..).map(LocationId).zip(&names.results) {
            program.question.observed[*index].place = Place::Cell { location, index: 0 };
            program.locations[location].name.clone_from(&program.question.observed[*index].name);
        }
        variants.push(Variant { case, test: Test::of_program(&file, text, program), instructions });
    }
    Ok(Compiled { input, variants })
}

impl Judge {
    /// Makes the source's model the reference of runs, as the code of a user's compiler needs.
    pub fn hold_to_source(&mut self, platform: Platform) -> Result<(), Diagnostic> {
        if !self.mapping.is_default() {
            return Err(Diagnostic::new(
                "a compiler chooses its own machine code, so --mapping cannot go with --cc",
            ));
        }
        match self.expected.get_or_insert(Model::built_in("cpp20")) {
            _ if platform == Platform::Jvm => {
                Err(Diagnostic::new("a JVM has its own compilers, so --cc cannot go with it"))
            }
            model if model.architecture().is_some() => Err(Diagnostic::new(format!(
                "with --cc the reference is a model of the source, and {} is one of hardware",
                model.title
            ))),
            _ => Ok(()),
        }
    }

    /// Compiles tests of the compiler's language, and holds each to the model that was named, or else to its own.
    pub fn judge_compiler(
        &self,
        compiler: &UsersCompiler,
        tests: &[Arc<Test>],
    ) -> Vec<Result<Compilation, Rejection>> {
        let compiled = if tests.is_empty() { Vec::new() } else { compiler.compile(tests) };
        tests.iter().zip(compiled).map(|(test, compiled)| self.judge_compiled(test, compiled?)).collect()
    }

    fn judge_compiled(&self, source: &Arc<Test>, compiled: Compiled) -> Result<Compilation, Rejection> {
        let model = self.named.first().copied().unwrap_or(Model::of_test(&source.program));
        let promised = &self.member(model).answer(&source.program).map_err(|error| source.reject(error))?;
        let mut comparisons = Vec::new();
        for Variant { test, .. } in &compiled.variants {
            let member = self.member(Model::of_test(&test.program));
            let answer = member.answer(&test.program);
            let answer =
                answer.map_err(|error| Rejection { test: Some(source.clone()), ..test.reject(error) })?;
            let mut comparison = Pair::new([&source.program, &test.program]).compare([promised, &answer]);
            if let (Refinement::Adds, Some(added)) = (comparison.refinement, comparison.added.first()) {
                comparison.witness = member.explain(&test.program, &|state| state == added).ok();
            }
            let spot = BlindSpot::of(&test.program, answer.model).map(Gap::BlindSpot);
            let gap = spot.or(comparison.ignores_hangs.then_some(Gap::Hangs));
            comparison.refinement =
                gap.map(Refinement::Undecided).into_iter().fold(comparison.refinement, Refinement::max);
            comparisons.push(comparison);
        }
        let worst =
            comparisons.into_iter().enumerate().rev().max_by_key(|(_, comparison)| comparison.refinement);
        let (worst, comparison) = worst.expect("there is a variant");
        let is_undefined = promised.allowed.is_undefined || promised.allowed.has_flagged_race();
        Ok(Compilation { source: source.clone(), compiled, worst, comparison, is_undefined })
    }
}

impl Compilation {
    pub fn grade(&self) -> Grade {
        match self.comparison.refinement {
            _ if self.is_undefined => Grade::Undecided,
            Refinement::Refines => Grade::Pass,
            Refinement::Undecided(_) => Grade::Undecided,
            Refinement::Adds => Grade::Fail,
        }
    }

    pub fn variant(&self) -> &Variant {
        &self.compiled.variants[self.worst]
    }
}
