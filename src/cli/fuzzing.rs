//! What the fuzzers in `fuzz/` and the property tests call. Each must return, whatever the bytes.

use std::time::Duration;

use annotate_snippets::Level;
use litmuslab_trace::axe;

use crate::base::diagnostic;
use crate::judge::Judge;
use crate::kernel::compiler::{Listing, Names};
use crate::model::cat::Cat;
use crate::model::{Limits, MODELS, Model};
use crate::program::mapping::Mapping;
use crate::program::{Architecture, Program};
use crate::store::campaign::{Campaign, Gathered, Merged};
use crate::suite::input;
use crate::syntax::jcstress::ClassFile;
use crate::{kernel, syntax};

/// Reads a test, generates its kernel, and lets every model start on it.
pub fn litmus(bytes: &[u8]) {
    let Ok(text) = crate::base::file::decode(bytes) else { return };
    let judged = syntax::parse(&text).and_then(|syntax::Parsed { program, .. }| {
        kernel_of(&program)?;
        MODELS.iter().try_for_each(|model| ask(model, &program))
    });
    if let Err(error) = judged {
        assert!(error.span.is_none_or(|span| text.get(span.start..span.end).is_some()));
        assert!(error.render(Level::ERROR, "f", &text).contains("error"));
    }
}

/// Only reads a test and generates its kernel, which gets through many more inputs.
pub fn syntax(bytes: &[u8]) {
    let Ok(text) = crate::base::file::decode(bytes) else { return };
    let classes =
        if syntax::jcstress::is_source_of_tests(&text) { syntax::jcstress::split(&text).ok() } else { None };
    for text in classes.map_or(vec![text], |classes| classes.iter().map(|class| class.text()).collect()) {
        generate_kernel(syntax::parse(&text), &text);
    }
}

fn generate_kernel(parsed: diagnostic::Result<syntax::Parsed>, text: &str) {
    let generated = parsed.and_then(|parsed| kernel_of(&parsed.program));
    if let Err(error) = generated {
        assert!(
            error.render(Level::ERROR, "f", text).contains("error") && !error.one_line("f", text).is_empty()
        );
    }
}

/// Lowers classes. The bytes are a jcstress test and then its class files, each of which starts with their magic number.
pub fn bytecode(bytes: &[u8]) {
    let starts = Vec::from_iter(memchr::memmem::find_iter(bytes, b"\xCA\xFE\xBA\xBE").chain([bytes.len()]));
    let Ok(text) = str::from_utf8(&bytes[..starts[0]]) else { return };
    let class = |span: &[usize]| ClassFile { bytes: bytes[span[0]..span[1]].to_vec(), is_helper: false };
    let parsed = syntax::jcstress::read_compiled(text, &Vec::from_iter(starts.windows(2).map(class)));
    generate_kernel(parsed, text);
}

/// Reads a compiler's output. The bytes are a test in C or Rust, a zero byte, and the assembly of that test.
pub fn assembly(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let Some((source, assembly)) = text.split_once('\0') else { return };
    let (Ok(parsed), Some(listing)) = (syntax::parse(source), Listing::read(assembly)) else { return };
    if !parsed.program.is_source() {
        return;
    }
    let names = Names::of(&parsed.program, None);
    for (_, compiled) in listing.tests_of(&parsed.program, &names, "cc").unwrap_or_default() {
        _ = syntax::parse_numbered(&compiled.text, names.all());
    }
}

/// Reads traces in Axe's format, and checks each under every model that has a checker.
pub fn trace(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let mut judge = Judge::new(Mapping::DEFAULT, limits());
    for model in MODELS.iter() {
        judge.named = vec![model];
        for (_, rules) in judge.panel_for_traces().unwrap_or_default() {
            for trace in axe::read(&text).flat_map(|entry| entry.trace) {
                judge.check_trace(&trace, rules);
            }
        }
    }
}

/// Compiles a model, and asks it about a test.
pub fn cat(bytes: &[u8]) {
    match Cat::load(file_with(bytes).path(), &[], &[]) {
        Err(error) => {
            assert!(error.diagnostic.render(Level::ERROR, &error.file, &error.text).contains("error"))
        }
        Ok(cat) => {
            let test = syntax::parse(input::builtin::find("C.MP+rel+acq").expect("it is built in").text);
            _ = ask(&Model::from_cat(String::new(), cat), &test.expect("it is valid").program);
        }
    }
}

/// Reads a litmus7 log, a store, or any other file that `report` takes, and judges it.
pub fn log(bytes: &[u8]) {
    let file = file_with(bytes);
    let gathered = Gathered::from(&[file.path().into()], &[]);
    let model_named = |name: &str| MODELS.iter().find(|model| model.name == name).unwrap_or(&MODELS[0]);
    let names = gathered.tests.iter().flat_map(Merged::references);
    let references = names.map(|name| (name.to_owned(), model_named(name))).collect();
    Campaign::new(gathered, &Judge::new(Mapping::DEFAULT, limits()), &references, false).grade();
}

fn kernel_of(program: &Program) -> diagnostic::Result<kernel::Kernel> {
    program.refuse_unknown_primitive()?;
    let architecture = program.architecture().unwrap_or(Architecture::Power);
    kernel::generate(&Mapping::DEFAULT.apply(program, architecture), architecture)
}

fn limits() -> Limits {
    Limits { unroll: 3, time: Duration::from_millis(20), ..Limits::default() }
}

fn ask(model: &Model, program: &Program) -> diagnostic::Result<()> {
    model.query(program, Mapping::DEFAULT).map_or(Ok(()), |query| query.allowed(limits()).map(drop))
}

fn file_with(bytes: &[u8]) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().expect("there is a temporary folder");
    std::fs::write(&file, bytes).expect("it has room");
    file
}
