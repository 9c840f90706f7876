//! Compiles the user's sources so that a file with an error costs only itself, and the files that need it.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::javac::{Javac, Product, Task};
use crate::base::file::{self, FileError};
use crate::kernel::java::stand_ins::{self, StandIn};
use crate::run::RunError;
use crate::run::jvm::JvmError;
use crate::syntax::jcstress::package_of;

/// An error has at most this many of javac's complaints.
const MAX_COMPLAINTS: usize = 5;

/// Files that were compiled together. Two units may each have a class of one name.
pub struct Unit {
    /// The unit's own classes come first, and then those of earlier units.
    pub folders: Vec<PathBuf>,
    pub classes: Vec<Product>,
}

pub struct Compiler<'a> {
    pub javac: &'a mut Javac,
    scratch: &'a Path,
    libraries: &'a [PathBuf],
    /// The letters of the result classes that have stand-ins.
    supplied: BTreeSet<String>,
    pub units: Vec<Unit>,
    /// Each file that does not compile has its errors here.
    pub failures: Vec<(PathBuf, String)>,
}

impl<'a> Compiler<'a> {
    pub fn new(javac: &'a mut Javac, scratch: &'a Path, libraries: &'a [PathBuf]) -> Self {
        Self { javac, scratch, libraries, supplied: BTreeSet::new(), units: Vec::new(), failures: Vec::new() }
    }

    /// Gives the class path of classes in these folders. The stand-ins come last, so a real jcstress wins.
    pub fn class_path(&self, folders: &[PathBuf]) -> Vec<PathBuf> {
        [folders, self.libraries, &[self.scratch.join("stand-ins")]].concat()
    }

    /// Compiles as many files together as will, since that is fastest, and then each of the others by itself.
    pub fn compile_all(&mut self, files: Vec<PathBuf>) -> Result<(), RunError> {
        let mut roots = Vec::new();
        for path in &files {
            let text = file::read(path).unwrap_or_default();
            self.javac.results.extend(stand_ins::results_named_in(text.as_bytes()));
            roots.push(root_of(path, &text));
        }
        self.supply_stand_ins()?;
        let all = files.into_iter().zip(roots).collect_vec();
        let source_path = all.iter().map(|(_, root)| root.clone()).unique().collect_vec();
        let (mut groups, mut suspects) = (vec![all], Vec::new());
        while let Some(group) = groups.pop() {
            let files = group.iter().map(|(path, _)| path.clone()).collect_vec();
            let Some(errors) = self.compile(&files, &source_path)? else { continue };
            let (faulty, others): (Vec<_>, Vec<_>) =
                group.into_iter().partition(|(path, _)| errors.iter().any(|error| error.source == *path));
            if faulty.is_empty() && others.len() > 1 {
                // The errors are in a helper, and only halving can tell who needs it.
                groups.extend(others.chunks(others.len().div_ceil(2)).map(<[_]>::to_vec));
            } else if faulty.is_empty() {
                suspects.extend(others);
            } else {
                suspects.extend(faulty);
                groups.push(others);
            }
        }
        for (path, root) in suspects {
            // Its own helpers must come before others of the same names.
            let source_path = [&[root], &source_path[..]].concat();
            if let Some(errors) = self.compile(std::slice::from_ref(&path), &source_path)? {
                let complaints = errors.iter().take(MAX_COMPLAINTS).map(|error| &error.text).join("\n");
                self.failures.push((path, format!("javac cannot compile it:\n{complaints}")));
            }
        }
        Ok(())
    }

    /// Adds a unit, or gives the errors.
    pub fn compile(
        &mut self,
        files: &[PathBuf],
        source_path: &[PathBuf],
    ) -> Result<Option<Vec<Product>>, RunError> {
        if files.is_empty() {
            return Ok(None);
        }
        let earlier = self.units.iter().map(|unit| unit.folders[0].clone()).collect_vec();
        let folder = self.scratch.join(format!("unit-{}", self.units.len()));
        fs::create_dir_all(&folder).map_err(FileError::writing(&folder)).map_err(JvmError::from)?;
        let task = Task { files, source_path, class_path: &self.class_path(&earlier), folder: &folder };
        let mut result = self.javac.compile(&task)?;
        // A helper that javac has found by itself may name a further result class.
        while result.is_err() && self.supply_stand_ins()? {
            result = self.javac.compile(&task)?;
        }
        match result {
            Ok(classes) => self.units.push(Unit { folders: [vec![folder], earlier].concat(), classes }),
            Err(errors) => return Ok(Some(errors)),
        }
        Ok(None)
    }

    /// Compiles the stand-ins that are missing, and says whether there were any.
    pub fn supply_stand_ins(&mut self) -> Result<bool, JvmError> {
        let mut missing: Vec<StandIn> =
            if self.supplied.is_empty() { stand_ins::common() } else { Vec::new() };
        // A file may import all results and use none, and javac knows no package without a class.
        self.javac.results.insert("I".into());
        missing
            .extend(self.javac.results.difference(&self.supplied).map(|letters| stand_ins::result(letters)));
        self.supplied.clone_from(&self.javac.results);
        if missing.is_empty() {
            return Ok(false);
        }
        let mut files = Vec::new();
        for (name, source) in missing {
            let path = self.scratch.join(format!("{name}.java"));
            fs::write(&path, source).map_err(FileError::writing(&path))?;
            files.push(path);
        }
        let folder = [self.scratch.join("stand-ins")];
        fs::create_dir_all(&folder[0]).map_err(FileError::writing(&folder[0]))?;
        match self.javac.compile(&Task {
            files: &files,
            source_path: &[],
            class_path: &folder,
            folder: &folder[0],
        })? {
            Ok(_) => Ok(true),
            Err(errors) => Err(JvmError::Threw(errors[0].text.clone())),
        }
    }
}

/// Gives the folder under which a file's helpers lie by their packages. That is its own, unless it lies so itself.
pub fn root_of(path: &Path, text: &str) -> PathBuf {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let package: PathBuf = package_of(text).into_iter().collect();
    let depth = package.components().count();
    if folder.ends_with(&package) {
        let root = folder.ancestors().nth(depth).filter(|root| !root.as_os_str().is_empty());
        return root.unwrap_or(Path::new(".")).into();
    }
    match folder.canonicalize() {
        Ok(real) if real.ends_with(&package) => real.ancestors().nth(depth).unwrap_or(folder).into(),
        _ => folder.into(),
    }
}
