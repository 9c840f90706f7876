//! Looks through compiled classes: for tests, for the results that they need, and for what each test can reach.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use aho_corasick::AhoCorasick;
use walkdir::WalkDir;
use zip::ZipArchive;

use crate::base::file::{self, FileError};
use crate::base::hash::digest;
use crate::kernel::java::stand_ins;

/// Every test's class file has this. So have a few others, which reflection tells apart.
const MARK: &str = "Lorg/openjdk/jcstress/annotations/JCStressTest;";

/// No class that a JVM can load is larger.
const MAX_CLASS_BYTES: u64 = 1 << 28;

/// What is known of the classes that the user has compiled.
#[derive(Default)]
pub struct Libraries {
    pub entries: Vec<PathBuf>,
    /// The binary name of each class that may be a test, after the entry that has it.
    pub tests: Vec<(PathBuf, String)>,
    /// The letters of the result classes that they name.
    pub results: BTreeSet<String>,
    pub hash: String,
}

impl Libraries {
    /// Adds a jar, or a folder of classes.
    pub fn add(&mut self, entry: &Path) -> Result<(), FileError> {
        let mut hash = self.hash.clone();
        each_class(entry, |name, bytes| {
            hash = digest(&[hash.as_bytes(), name.as_bytes(), &bytes]);
            self.results.extend(stand_ins::results_named_in(&bytes));
            if may_be_test(&bytes) {
                self.tests.push((entry.into(), name));
            }
        })?;
        self.hash = hash;
        self.entries.push(entry.into());
        Ok(())
    }
}

/// The classes that javac has made of the user's sources.
#[derive(Default)]
pub struct Compiled {
    /// Each is under its binary name.
    classes: BTreeMap<String, Vec<u8>>,
    /// Each class has here those whose names it has, be that in its code or in a string.
    mentions: BTreeMap<String, BTreeSet<String>>,
}

impl Compiled {
    /// Reads the folders of a class path, in which the first class of a name counts.
    pub fn read(folders: &[PathBuf]) -> Result<Self, FileError> {
        let mut classes = BTreeMap::new();
        for folder in folders {
            each_class(folder, |name, bytes| _ = classes.entry(name).or_insert(bytes))?;
        }
        let names = Vec::from_iter(classes.keys());
        let spellings = names.iter().flat_map(|&name| [name.clone(), name.replace('.', "/")]);
        let finder = AhoCorasick::new(spellings).expect("the names of classes are far below its limits");
        let mut mentions = BTreeMap::new();
        for (name, bytes) in &classes {
            let found = finder
                .find_overlapping_iter(bytes)
                .map(|found| names[found.pattern().as_usize() / 2].clone());
            mentions.insert(name.clone(), found.collect());
        }
        Ok(Self { classes, mentions })
    }

    pub fn may_be_test(&self, name: &str) -> bool {
        self.classes.get(name).is_some_and(|bytes| may_be_test(bytes))
    }

    /// Gives the class and all that it can reach.
    pub fn reached_from<'a>(&'a self, name: &'a str) -> BTreeSet<&'a str> {
        let mut reached = BTreeSet::from([name]);
        let mut waiting = vec![name];
        while let Some(class) = waiting.pop() {
            let mentioned = self.mentions.get(class).into_iter().flatten().map(String::as_str);
            waiting.extend(mentioned.filter(|other| reached.insert(other)));
        }
        reached
    }

    pub fn hash_of(&self, reached: &BTreeSet<&str>) -> String {
        digest(&Vec::from_iter(
            reached.iter().filter_map(|class| self.classes.get(*class)).map(Vec::as_slice),
        ))
    }
}

fn may_be_test(bytes: &[u8]) -> bool {
    memchr::memmem::find(bytes, MARK.as_bytes()).is_some()
}

/// Gives `visit` the binary name and the bytes of each class in a jar or a folder.
fn each_class(entry: &Path, mut visit: impl FnMut(String, Vec<u8>)) -> Result<(), FileError> {
    let mut read = |path: &str, source: &mut dyn Read| -> io::Result<()> {
        if let Some(name) = path.strip_suffix(".class") {
            let mut bytes = Vec::new();
            source.take(MAX_CLASS_BYTES).read_to_end(&mut bytes)?;
            visit(name.replace(['/', '\\'], "."), bytes);
        }
        Ok(())
    };
    let mut read_all = || -> io::Result<()> {
        if !entry.is_dir() {
            let mut jar = ZipArchive::new(io::BufReader::new(file::open(entry)?))?;
            for index in 0..jar.len() {
                let mut member = jar.by_index(index)?;
                let path = member.enclosed_name().unwrap_or_default();
                // The classes there are variants for later versions of Java.
                if !path.starts_with("META-INF") {
                    read(&path.to_string_lossy(), &mut member)?;
                }
            }
            return Ok(());
        }
        for found in WalkDir::new(entry).sort_by_file_name() {
            let path = found?.into_path();
            if path.extension().is_some_and(|extension| extension == "class") {
                let within = path.strip_prefix(entry).expect("the walk stays in the folder");
                read(&within.to_string_lossy(), &mut file::open(&path)?)?;
            }
        }
        Ok(())
    };
    read_all().map_err(FileError::reading(entry))
}
