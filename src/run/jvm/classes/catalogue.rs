//! From the TESTs of a command line to compiled classes. A TEST that yields none is an error, never an empty success.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use litmuslab_harness::MAX_THREADS;
use tempfile::TempDir;
use walkdir::WalkDir;

use super::Class;
use super::class_path::{Compiled, Libraries};
use super::compiling::Compiler;
use super::javac::{Description, Javac, Product};
use crate::base::file::{self, FileError};
use crate::base::hash::digest;
use crate::base::words::some_of;
use crate::run::RunError;
use crate::run::jvm::{Jvm, JvmError};

/// A test, or what stands in the place of some that cannot be run.
pub struct Found {
    /// The class's name, or else the file or the TEST that is at fault.
    pub name: String,
    /// The source, the jar or the folder of classes.
    pub file: String,
    pub class: Result<Class, String>,
    /// A command must have these of the TESTs to find the class again.
    pub needs: Vec<String>,
}

/// What the TESTs ask for.
#[derive(Default)]
pub struct Wish {
    /// The TESTs that are files or folders, without any class's name.
    paths: Vec<PathBuf>,
    sources: Vec<PathBuf>,
    compiled: Vec<PathBuf>,
    /// All tests of these files are wanted, unless there are `names` without a file.
    whole: HashSet<PathBuf>,
    /// Each names a class or a package, perhaps within one file.
    names: Vec<(Option<PathBuf>, String)>,
    faults: Vec<Found>,
}

pub struct Catalogue {
    pub tests: Vec<Found>,
    /// A file without tests that does not compile has its errors here.
    pub warnings: Vec<String>,
    /// The classes last as long as this does.
    _scratch: TempDir,
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

impl Found {
    fn fault(file: &Path, cause: impl Into<String>) -> Self {
        let file = file.display().to_string();
        Self { name: file.clone(), file, class: Err(cause.into()), needs: Vec::new() }
    }

    /// Whether `name` is its own, with or without what is around it, or is that of a class or a package around it.
    fn goes_by(&self, name: &str) -> bool {
        format!(".{}.", self.name).contains(&format!(".{}.", name.replace('$', ".")))
    }
}

impl Wish {
    pub fn of(arguments: &[OsString]) -> Self {
        let mut wish = Self::default();
        for argument in arguments {
            let (path, text) = (Path::new(argument), argument.to_string_lossy());
            if path.exists() {
                let files = wish.add(path);
                wish.whole.extend(files);
            } else if let Some((file, name)) =
                text.rsplit_once(':').filter(|(file, _)| Path::new(file).is_file())
            {
                wish.add(Path::new(file));
                wish.names.push((Some(file.into()), name.into()));
            } else if text.contains(['/', ':']) || has_extension(path, "java") || has_extension(path, "jar") {
                wish.faults.push(Found::fault(path, "there is no such file or folder"));
            } else {
                wish.names.push((None, text.into_owned()));
            }
        }
        let identity = |path: &PathBuf| path.canonicalize().unwrap_or(path.clone());
        wish.sources = wish.sources.into_iter().unique_by(identity).collect();
        wish.paths = wish.paths.into_iter().unique().collect();
        wish
    }

    /// Gives the sources that the path stands for, or the path itself if it has compiled classes.
    fn add(&mut self, path: &Path) -> Vec<PathBuf> {
        self.paths.push(path.into());
        let mut files = Vec::new();
        for entry in WalkDir::new(path).follow_links(true).sort_by_file_name() {
            match entry {
                Ok(entry) if !entry.file_type().is_dir() => files.push(entry.into_path()),
                // A link back into the folder, or a dead link that is no source, hides nothing.
                Err(error)
                    if error.loop_ancestor().is_none()
                        && error.path().is_none_or(|own| own.exists() || has_extension(own, "java")) =>
                {
                    self.faults.push(Found::fault(error.path().unwrap_or(path), error.to_string()));
                }
                _ => {}
            }
        }
        let has_classes = has_extension(path, "jar")
            || path.is_dir() && files.iter().any(|own| has_extension(own, "class"));
        files.retain(|own| has_extension(own, "java") && !own.ends_with("module-info.java"));
        if files.is_empty() && has_classes {
            self.compiled.push(path.into());
            return vec![path.into()];
        }
        if files.is_empty() {
            self.faults.push(Found::fault(
                path,
                "--as-is takes .java files, jars, and folders of sources or of classes",
            ));
        }
        self.sources.extend(files.clone());
        files
    }

    /// Gives the TESTs that have any of these sources, and those that have compiled classes.
    fn paths_with(&self, sources: &[&Path]) -> Vec<String> {
        let is_needed = |path: &&PathBuf| {
            self.compiled.contains(path) || sources.iter().any(|source| source.starts_with(path))
        };
        self.paths.iter().filter(is_needed).map(|path| path.display().to_string()).collect()
    }

    /// Whether the tests on the class path are wanted too. They are not if it only serves the files that were given.
    fn takes_from_class_path(&self) -> bool {
        self.paths.is_empty() && self.faults.is_empty() || self.names.iter().any(|(file, _)| file.is_none())
    }

    /// Keeps what was asked for, and adds a fault for each TEST that has yielded nothing.
    fn choose(self, found: Vec<Found>) -> Vec<Found> {
        let has_names = self.names.iter().any(|(file, _)| file.is_none());
        let is_in_whole = |test: &Found| self.paths.is_empty() || self.whole.contains(Path::new(&test.file));
        let mut is_chosen = found.iter().map(|test| !has_names && is_in_whole(test)).collect_vec();
        let mut faults = Vec::new();
        for (file, name) in &self.names {
            let within = |test: &Found| file.as_ref().is_none_or(|file| Path::new(&test.file) == file);
            let mut matching =
                found.iter().positions(|test| within(test) && test.name == *name).collect_vec();
            if matching.is_empty() {
                matching.extend(
                    found
                        .iter()
                        .positions(|test| within(test) && test.name != test.file && test.goes_by(name)),
                );
            }
            // It may be in a file that does not compile.
            if matching.is_empty() {
                matching.extend(found.iter().positions(|test| within(test) && test.name == test.file));
            }
            if matching.is_empty() {
                let known = some_of(found.iter().filter(|test| within(test)).map(|test| test.name.as_str()));
                let others =
                    if known.is_empty() { String::new() } else { format!("; the tests are {known}") };
                faults.push(Found::fault(
                    Path::new(name),
                    format!("no file, test or package has this name{others}"),
                ));
            }
            matching.into_iter().for_each(|index| is_chosen[index] = true);
        }
        let mut tests = found
            .into_iter()
            .zip(is_chosen)
            .filter_map(|(test, is_chosen)| is_chosen.then_some(test))
            .collect_vec();
        tests.extend(self.faults.into_iter().chain(faults));
        // A path without tests may have the helpers of another.
        if tests.is_empty() {
            let place = self.paths.first().map_or(Path::new("--class-path"), PathBuf::as_path);
            tests.push(Found::fault(place, "it has no class with `@JCStressTest`"));
        }
        tests
    }
}

impl Catalogue {
    /// Compiles the sources, and finds the tests among them and on the class path.
    pub fn of(jvm: &Jvm, mut wish: Wish, class_path: &[PathBuf]) -> Result<Self, RunError> {
        let scratch = tempfile::Builder::new().prefix("litmuslab-").tempdir();
        let scratch = scratch.map_err(FileError::writing(&std::env::temp_dir())).map_err(JvmError::from)?;
        let mut libraries = Libraries::default();
        for entry in &wish.compiled {
            if let Err(error) = libraries.add(entry) {
                wish.faults.push(Found::fault(entry, error.to_string()));
            }
        }
        for entry in class_path.iter().filter(|entry| !wish.compiled.contains(entry)) {
            libraries.add(entry).map_err(JvmError::from)?;
        }
        let mut javac = Javac::start(jvm, &jvm.jar_for_classes()?)?;
        javac.results.clone_from(&libraries.results);
        let mut compiler = Compiler::new(&mut javac, scratch.path(), &libraries.entries);
        compiler.compile_all(wish.sources.clone())?;

        let mut found = Vec::new();
        let units = std::mem::take(&mut compiler.units);
        let source_of: HashMap<&str, &Path> = units
            .iter()
            .flat_map(|unit| &unit.classes)
            .map(|class| (class.text.as_str(), class.source.as_path()))
            .collect();
        for unit in &units {
            let compiled = Compiled::read(&unit.folders).map_err(JvmError::from)?;
            let is_test =
                |class: &&Product| compiled.may_be_test(&class.text) && wish.sources.contains(&class.source);
            for class in unit.classes.iter().filter(is_test) {
                // A change to code that the class cannot reach leaves its stored results standing.
                let reached = compiled.reached_from(&class.text);
                let hash = digest(&[libraries.hash.as_bytes(), compiled.hash_of(&reached).as_bytes()]);
                let files =
                    reached.iter().filter_map(|name| source_of.get(name).copied()).chain([&*class.source]);
                let needs = wish.paths_with(&files.collect_vec());
                let test = describe(&mut compiler, &unit.folders, &class.source, &class.text, hash)?;
                found.extend(test.map(|test| Found { needs, ..test }));
            }
        }
        let mut warnings = Vec::new();
        for (path, errors) in std::mem::take(&mut compiler.failures) {
            if file::read(&path).is_ok_and(|text| !text.contains("JCStressTest")) {
                warnings.push(format!("{}: {errors}", path.display()));
            } else {
                found.push(Found::fault(&path, errors));
            }
        }
        let of_sources: HashSet<String> = found.iter().map(|test| test.name.clone()).collect();
        for (entry, name) in libraries.tests.iter().unique_by(|(_, name)| name) {
            if wish.takes_from_class_path() || wish.compiled.contains(entry) {
                let test = describe(&mut compiler, &[], entry, name, libraries.hash.clone())?;
                let test = test.map(|test| Found { needs: wish.paths_with(&[]), ..test });
                found.extend(test.filter(|test| !of_sources.contains(&test.name)));
            }
        }
        // A test that another file names is compiled again with that file.
        found.sort_by(|one, other| (&one.file, &one.name).cmp(&(&other.file, &other.name)));
        found.dedup_by(|one, other| (&one.file, &one.name) == (&other.file, &other.name));
        Ok(Self { tests: wish.choose(found), warnings, _scratch: scratch })
    }
}

fn describe(
    compiler: &mut Compiler,
    folders: &[PathBuf],
    file: &Path,
    binary_name: &str,
    hash: String,
) -> Result<Option<Found>, JvmError> {
    let class_path = compiler.class_path(folders);
    let (name, class) = match compiler.javac.describe(binary_name, &class_path)? {
        Description::NoTest => return Ok(None),
        Description::Faulty(cause) => (binary_name.replace('$', "."), Err(cause)),
        Description::Test(class) if class.threads.len() > MAX_THREADS => {
            (class.name, Err(format!("it has more than {MAX_THREADS} actors")))
        }
        Description::Test(class) => (class.name.clone(), Ok(Class { hash, ..*class })),
    };
    Ok(Some(Found { name, file: file.display().to_string(), class, needs: Vec::new() }))
}
