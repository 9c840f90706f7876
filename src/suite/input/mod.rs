//! From the TESTs of a command line to texts.

pub mod builtin;
pub mod shard;

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::file::{self, Saved};
use crate::program::Architecture;
use crate::syntax::Parsed;
use crate::syntax::jcstress::{self, TestClass};

/// Far more than any campaign has. It stops lists that include each other many times over.
const MAX_TESTS: usize = 1_000_000;
const MAX_LIST_DEPTH: usize = 100;

/// A test that has not been read yet.
pub struct Input {
    /// The test's path as given, or a built-in's name.
    pub label: String,
    origin: Origin,
}

enum Origin {
    File(PathBuf),
    StandardInput,
    BuiltIn(&'static str),
    /// One of the jcstress tests in a Java file.
    Class(PathBuf, TestClass),
    /// The test could not even be found, and is reported in its turn.
    Unavailable(Diagnostic),
}

impl Input {
    fn built_in(test: builtin::BuiltIn) -> Self {
        Self { label: test.name.to_owned(), origin: Origin::BuiltIn(test.text) }
    }

    pub fn read(&self) -> Result<String> {
        match &self.origin {
            Origin::Class(_, class) => Ok(class.text()),
            _ => Ok(self.saved()?.text()),
        }
    }

    /// Whether it is a file of traces in Axe's format, and so no test.
    pub fn has_traces(&self) -> bool {
        matches!(&self.origin, Origin::File(path) if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("axe")))
    }

    /// Gives the text of such a file, which may be far larger than a test.
    pub fn read_traces(&self) -> Result<String> {
        if let Origin::File(path) = &self.origin { file::read_large(path) } else { self.read() }
    }

    /// Whether it is in a Java file or a jar, which a JVM could run without our parser.
    pub fn is_for_javac(&self) -> bool {
        let path = if let Origin::Class(path, _) = &self.origin { path } else { Path::new(&self.label) };
        path.is_file() && (is_java(path) || path.extension().is_some_and(|extension| extension == "jar"))
    }

    /// Gives the text, unless that could be read only once, as from a pipe.
    pub fn peek(&self) -> Option<String> {
        match &self.origin {
            Origin::StandardInput => None,
            Origin::File(path) if !path.is_file() => None,
            _ => self.read().ok(),
        }
    }

    /// Gives the parsed test, if it shares that work with the others in its file.
    pub fn parsed(&self) -> Option<Result<Parsed>> {
        if let Origin::Class(_, class) = &self.origin { Some(class.parsed()) } else { None }
    }

    /// Gives the test's text, and its whole file as that was saved. A jcstress class is only a part of its file.
    pub fn read_with_file(&self) -> Result<(String, Saved)> {
        let saved = self.saved()?;
        let text = if let Origin::Class(_, class) = &self.origin { class.text() } else { saved.text() };
        Ok((text, saved))
    }

    fn saved(&self) -> Result<Saved> {
        match &self.origin {
            _ if self.has_traces() => {
                Err(Diagnostic::new("this file has traces, and no test").help("`check` takes traces"))
            }
            Origin::File(path) | Origin::Class(path, _) => Saved::read(path),
            Origin::StandardInput => Saved::read_standard_input(),
            Origin::BuiltIn(text) => Ok(Saved::of_text((*text).to_owned())),
            Origin::Unavailable(cause) => Err(cause.clone()),
        }
    }

    fn at(path: &Path, origin: Origin) -> Self {
        Self { label: path.display().to_string(), origin }
    }

    fn unavailable(path: &Path, cause: Diagnostic) -> Self {
        Self::at(path, Origin::Unavailable(cause))
    }
}

/// The built-in tests that run when none is named.
pub fn classics(architecture: Architecture) -> Vec<Input> {
    let classics = builtin::all().into_iter().filter(|test| test.is_classic(architecture));
    classics.map(Input::built_in).collect()
}

/// Gives every built-in Java test, which is what a JVM runs when no test is named.
pub fn in_java() -> Vec<Input> {
    builtin::all().into_iter().filter(builtin::BuiltIn::is_java).map(Input::built_in).collect()
}

/// The tests that `arguments` stand for, in order.
pub fn expand(arguments: &[OsString]) -> Vec<Input> {
    let mut expansion = Expansion::default();
    for argument in arguments.iter().map(Path::new) {
        if argument == Path::new("-") {
            expansion.inputs.push(Input::at(argument, Origin::StandardInput));
        } else {
            let before = expansion.inputs.len();
            expansion.add(Path::new(""), argument);
            // Only the cause is reported, and not a million tests before it.
            if std::mem::take(&mut expansion.is_hopeless) {
                expansion.inputs.drain(before..expansion.inputs.len() - 1);
            }
        }
    }
    expansion.inputs
}

#[derive(Default)]
struct Expansion {
    inputs: Vec<Input>,
    /// The lists being read, outermost first.
    open_lists: Vec<PathBuf>,
    /// Set when the lists have passed a limit, after which they are read no further.
    is_hopeless: bool,
    /// The tests of each Java file that has had one of them named.
    classes: HashMap<PathBuf, Result<Vec<TestClass>>>,
}

impl Expansion {
    /// Adds what `name` stands for, relative to `folder`.
    fn add(&mut self, folder: &Path, name: &Path) {
        let path = folder.join(name);
        // As in herd7, a list's own name starts with `@`. Other tools put the `@` before any file's path.
        let marked_list = name.to_str().and_then(|name| name.strip_prefix('@')).map(|name| folder.join(name));
        if path.is_dir() {
            self.add_folder(&path);
        } else if !matches!(path.try_exists(), Ok(false)) {
            if is_list(&path) {
                self.add_list(&path);
            } else if is_java(&path) {
                self.add_java(&path);
            } else {
                self.inputs.push(Input::at(&path, Origin::File(path.clone())));
            }
        } else if let Some((file, class)) = path.to_str().and_then(|path| path.rsplit_once(':'))
            && is_java(Path::new(file))
        {
            let classes = self.classes.entry(file.into()).or_insert_with_key(|file| classes_of(file));
            let found = classes.as_ref().map_err(Clone::clone).and_then(|classes| find_class(classes, class));
            self.inputs.push(Input::at(
                &path,
                found.map_or_else(Origin::Unavailable, |class| Origin::Class(file.into(), class)),
            ));
        } else if let Some(list) = marked_list.filter(|list| list.is_file()) {
            self.add_list(&list);
        } else if let family @ [_, ..] = &builtin::family(&name.to_string_lossy())[..] {
            self.inputs.extend(family.iter().copied().map(Input::built_in));
        } else {
            self.inputs.push(match builtin::find(&name.to_string_lossy()) {
                Ok(test) => Input::at(name, Origin::BuiltIn(test.text)),
                Err(cause) => Input::unavailable(&path, cause),
            });
        }
    }

    fn add_java(&mut self, path: &Path) {
        match file::read(path).map(|text| jcstress::split(&text)) {
            Ok(Ok(classes)) => self
                .inputs
                .extend(classes.into_iter().map(|class| Input::at(path, Origin::Class(path.into(), class)))),
            // Reading it as one test gives the same error, with the text that it points into.
            Ok(Err(cause)) if cause.span.is_some() => {
                self.inputs.push(Input::at(path, Origin::File(path.into())))
            }
            Ok(Err(cause)) | Err(cause) => self.inputs.push(Input::unavailable(path, cause)),
        }
    }

    /// Java files count only where there is no litmus file, since `emit` may have written them from those.
    fn add_folder(&mut self, folder: &Path) {
        let before = self.inputs.len();
        let mut java = Vec::new();
        for entry in WalkDir::new(folder).follow_links(true).sort_by_file_name() {
            match entry {
                Ok(entry) if entry.file_type().is_file() && is_test(entry.path()) => {
                    self.inputs.push(Input::at(entry.path(), Origin::File(entry.path().to_owned())));
                }
                Ok(entry) if entry.file_type().is_file() && is_java(entry.path()) => {
                    java.push(entry.into_path())
                }
                Ok(_) => {}
                // A link back into the folder, or a dead link that is no test, hides nothing.
                Err(error) if error.loop_ancestor().is_some() => {}
                Err(error)
                    if error
                        .path()
                        .is_some_and(|path| !path.exists() && path.is_symlink() && !is_test(path)) => {}
                Err(error) => self.inputs.push(Input::unavailable(
                    error.path().unwrap_or(folder),
                    Diagnostic::new(error.to_string()),
                )),
            }
        }
        if self.inputs.len() == before {
            java.retain(|path| file::read(path).map_or(true, |text| jcstress::is_source_of_tests(&text)));
            for path in java {
                self.add_java(&path);
            }
        }
        if self.inputs.len() == before {
            let cause = Diagnostic::new("this folder has no .litmus files, and no jcstress tests");
            self.inputs.push(Input::unavailable(folder, cause));
        }
    }

    fn add_list(&mut self, list: &Path) {
        if let Err(cause) = self.try_add_list(list) {
            self.inputs.push(Input::unavailable(list, cause));
        }
    }

    /// A list has a TEST on each line, relative to the list's folder, and comment lines that start with `#` or `%`.
    fn try_add_list(&mut self, list: &Path) -> Result<()> {
        let identity = list.canonicalize().unwrap_or_else(|_| list.to_owned());
        if self.open_lists.contains(&identity) {
            return Err(Diagnostic::new("this list includes itself"));
        }
        if self.open_lists.len() == MAX_LIST_DEPTH {
            self.is_hopeless = true;
            return Err(Diagnostic::new(format!("the lists are nested more than {MAX_LIST_DEPTH} deep")));
        }
        let text = file::read(list)?;
        let names: Vec<&str> = text
            .lines()
            .map(str::trim)
            .filter(|line| !line.is_empty() && !line.starts_with(['#', '%']))
            .collect();
        if names.is_empty() {
            return Err(Diagnostic::new("this list names no tests"));
        }
        self.open_lists.push(identity);
        let mut names = names.into_iter();
        // Each line names at least one test, so a list that is too long need not be gone through.
        while !self.is_hopeless
            && self.inputs.len() + names.len() <= MAX_TESTS
            && let Some(name) = names.next()
        {
            self.add(list.parent().unwrap_or(Path::new("")), Path::new(name));
        }
        self.open_lists.pop();
        if !self.is_hopeless && self.inputs.len() + names.len() > MAX_TESTS {
            self.is_hopeless = true;
            return Err(Diagnostic::new(format!("the lists name more than {MAX_TESTS} tests")));
        }
        Ok(())
    }
}

/// Gives one test of a Java file by its whole name within its package, if the file can be parsed.
pub fn class_of(file: &str, name: &str) -> Option<Input> {
    let path = Path::new(file);
    let classes = if is_java(path) { classes_of(path).ok()? } else { Vec::new() };
    let class = classes.into_iter().find(|class| class.name == name)?;
    Some(Input::at(path, Origin::Class(path.into(), class)))
}

fn classes_of(file: &Path) -> Result<Vec<TestClass>> {
    let text = file::read(file)?;
    jcstress::split(&text)
        .map_err(|cause| Diagnostic::new(cause.one_line(&file.display().to_string(), &text)))
}

/// A class may be named with or without those around it.
fn find_class(classes: &[TestClass], name: &str) -> Result<TestClass> {
    let ending = format!(".{name}");
    let found =
        Vec::from_iter(classes.iter().filter(|class| class.name == name || class.name.ends_with(&ending)));
    if let [only] = found[..] {
        return Ok(only.clone());
    }
    let problem = if found.is_empty() { "no test" } else { "several tests" };
    let names = Vec::from_iter(classes.iter().map(|class| class.name.as_str()));
    let error = Diagnostic::new(format!("the file has {problem} called `{name}`"));
    Err(error.help(format!("its tests are {}", names.join(", "))))
}

fn is_java(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("java"))
}

pub fn is_list(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"@"))
}

pub fn is_test(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("litmus"))
}
