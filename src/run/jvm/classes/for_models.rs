//! Compiles a test with objects, so that the models can judge its classes. None of its code runs.
//!
//! One javac serves the whole command, since `advise` compiles many edits of a test and a warm javac is many times faster.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{LazyLock, OnceLock};
use std::thread;

use itertools::Itertools;

use super::compiling::{Compiler, root_of};
use super::javac::Javac;
use crate::base::file::{self, FileError};
use crate::kernel::java::stand_ins;
use crate::run::RunError;
use crate::run::jvm::{Choice, Jvm, JvmError};
use crate::syntax::jcstress::ClassFile;

/// The `java` that the user has chosen, if any.
static CHOSEN: OnceLock<PathBuf> = OnceLock::new();

/// A source that a test needs, by its path below the root of the packages.
pub type Helper = (String, String);

/// What javac is to compile.
pub struct Source {
    pub file_name: String,
    pub text: String,
    pub helpers: Helpers,
}

pub enum Helpers {
    /// They are sought beside this file, by their packages.
    Beside(PathBuf),
    Given(Vec<Helper>),
}

pub struct Compiled {
    pub classes: Vec<ClassFile>,
    pub helpers: Vec<Helper>,
}

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("a test with objects needs a JDK, and {0}")]
    NoJavac(#[from] RunError),
    /// javac's first complaint, with its line if that is one of the test's own file.
    #[error("{message}")]
    Rejected { line: Option<usize>, message: String },
}

type Order = (Source, Sender<Result<Compiled, Failure>>);

/// Has later tests compiled by the JDK of this `java`.
pub fn choose_java(java: &Path) {
    _ = CHOSEN.set(java.into());
}

pub fn compile(source: Source) -> Result<Compiled, Failure> {
    // On Linux a JVM is killed when the thread that started it ends, so it has a thread that never does.
    static ORDERS: LazyLock<Sender<Order>> = LazyLock::new(|| {
        let (orders, received) = mpsc::channel();
        thread::spawn(move || serve(&received));
        orders
    });
    let (reply, answer) = mpsc::channel();
    let answer = ORDERS.send((source, reply)).ok().and_then(|()| answer.recv().ok());
    answer.unwrap_or(Err(RunError::from(JvmError::Garbled).into()))
}

fn serve(orders: &Receiver<Order>) {
    let start = || -> Result<Javac, RunError> {
        let choice =
            Choice { java: CHOSEN.get().map(PathBuf::as_path), arguments: Vec::new(), configuration: None };
        let jvm = Jvm::new(choice, None, |_| ())?;
        Ok(Javac::start(&jvm, &jvm.jar_for_classes()?)?)
    };
    let mut javac = start();
    for (source, reply) in orders {
        _ = reply.send(
            javac
                .as_mut()
                .map_err(|error| error.clone().into())
                .and_then(|javac| compile_with(javac, source)),
        );
    }
}

fn write(path: &Path, text: &str) -> Result<(), RunError> {
    let written = fs::create_dir_all(path.parent().unwrap_or(path)).and_then(|()| fs::write(path, text));
    Ok(written.map_err(FileError::writing(path)).map_err(JvmError::from)?)
}

fn compile_with(javac: &mut Javac, source: Source) -> Result<Compiled, Failure> {
    let of_files = |error| RunError::from(JvmError::from(error));
    let scratch = tempfile::Builder::new().prefix("litmuslab-").tempdir();
    let scratch = scratch.map_err(FileError::writing(&std::env::temp_dir())).map_err(of_files)?;
    let test = scratch.path().join("test").join(&source.file_name);
    write(&test, &source.text)?;
    let root = match source.helpers {
        Helpers::Beside(path) => root_of(&path, &source.text),
        Helpers::Given(helpers) => {
            let root = scratch.path().join("helpers");
            // A store may come from anywhere, so no path in it may lead out of the folder.
            let is_inside =
                |path: &str| path.split('/').all(|part| !part.is_empty() && !part.starts_with('.'));
            for (path, text) in
                helpers.iter().filter(|(path, _)| is_inside(path) && !path.contains(['\\', ':']))
            {
                write(&root.join(path), text)?;
            }
            root
        }
    };
    javac.results = stand_ins::results_named_in(source.text.as_bytes());
    let mut compiler = Compiler::new(javac, scratch.path(), &[]);
    compiler.supply_stand_ins().map_err(RunError::from)?;
    if let Some(errors) = compiler.compile(std::slice::from_ref(&test), std::slice::from_ref(&root))? {
        let place = errors[0]
            .text
            .strip_prefix(&format!("{}:", test.display()))
            .and_then(|rest| rest.split_once(": "));
        let line = place.and_then(|(line, _)| line.parse().ok());
        let message = place.map_or(&*errors[0].text, |(_, message)| message).split_whitespace().join(" ");
        return Err(Failure::Rejected { line, message });
    }
    let unit = &compiler.units[0];
    let mut compiled = Compiled { classes: Vec::new(), helpers: Vec::new() };
    for class in &unit.classes {
        let path = unit.folders[0].join(format!("{}.class", class.text.replace('.', "/")));
        let bytes = fs::read(&path).map_err(FileError::reading(&path)).map_err(of_files)?;
        compiled.classes.push(ClassFile { bytes, is_helper: class.source != test });
    }
    for path in unit.classes.iter().map(|class| &class.source).filter(|path| **path != test).sorted().dedup()
    {
        let below =
            path.strip_prefix(&root).unwrap_or(path).iter().map(|part| part.to_string_lossy()).join("/");
        compiled.helpers.push((below, file::read(path).unwrap_or_default()));
    }
    Ok(compiled)
}
