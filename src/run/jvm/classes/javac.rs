//! A JVM that compiles sources and describes classes. `src/kernel/java/as_is/Build.java` is the other side.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use itertools::Itertools;

use super::{Class, Expect, OutcomeGrade};
use crate::base::file;
use crate::kernel::java::stand_ins;
use crate::run::jvm::process::{Answer, Process, word_of};
use crate::run::jvm::requests::paths;
use crate::run::jvm::{Jvm, JvmError};

/// javac may say nothing for this long.
const PATIENCE: Duration = Duration::from_secs(600);

/// These make javac start sooner, and leave no files.
const FLAGS: [&str; 5] = [
    "-XX:+IgnoreUnrecognizedVMOptions",
    "-XX:TieredStopAtLevel=1",
    "-XX:+UseSerialGC",
    "-XX:-UsePerfData",
    "-XX:+DisableAttachMechanism",
];

pub struct Javac {
    process: Process,
    /// The classes must run on this version of Java.
    release: u32,
    /// The letters of each result class that a source has named so far.
    pub results: BTreeSet<String>,
}

/// What one run of javac is given.
pub struct Task<'a> {
    pub files: &'a [PathBuf],
    pub source_path: &'a [PathBuf],
    pub class_path: &'a [PathBuf],
    /// The classes are written here, unless there is an error.
    pub folder: &'a Path,
}

/// A class by its binary name, or an error by its message.
pub struct Product {
    pub source: PathBuf,
    pub text: String,
}

/// What a class turns out to be.
pub enum Description {
    NoTest,
    Faulty(String),
    Test(Box<Class>),
}

impl Javac {
    pub fn start(jvm: &Jvm, jar: &Path) -> Result<Self, JvmError> {
        let mut command = Command::new(jvm.jdk.javac.with_file_name("java"));
        command.args(FLAGS).arg("-cp").arg(jar).arg("litmuslab.Build");
        Ok(Self {
            process: Process::spawn(command, &jvm.cpus())?,
            release: jvm.jdk.release,
            results: BTreeSet::new(),
        })
    }

    /// Gives the classes, or else the errors.
    pub fn compile(&mut self, task: &Task) -> Result<Result<Vec<Product>, Vec<Product>>, JvmError> {
        let lists = [task.class_path, task.source_path, task.files].map(paths).join(" ");
        let mut request =
            format!("compile {} {} {lists}", self.release, word_of(&task.folder.to_string_lossy()));
        let texts = loop {
            request = match self.process.ask(&request, PATIENCE)? {
                Answer::Texts(texts) => break texts,
                // javac gets each source from here, so that it may be saved in any way that a test may.
                Answer::Read(path) => match file::read(Path::new(&path)) {
                    Ok(text) => {
                        self.results.extend(stand_ins::results_named_in(text.as_bytes()));
                        format!("true {}", word_of(&text))
                    }
                    Err(cause) => format!("false {}", word_of(&cause.message)),
                },
                _ => return Err(JvmError::Garbled),
            };
        };
        let has_failed = texts.first().is_some_and(|kind| kind == "error");
        let products =
            texts.into_iter().tuples().map(|(_, source, text)| Product { source: source.into(), text });
        Ok(if has_failed { Err(products.collect()) } else { Ok(products.collect()) })
    }

    /// Reads a class's annotations, which runs none of its methods. The class that is given back has no hash yet.
    pub fn describe(&mut self, binary_name: &str, class_path: &[PathBuf]) -> Result<Description, JvmError> {
        let request = format!("describe {} {}", paths(class_path), word_of(binary_name));
        let Answer::Texts(texts) = self.process.ask(&request, Duration::ZERO)? else {
            return Err(JvmError::Garbled);
        };
        let ([name, description, result, stale, threads], rest) = match &texts[..] {
            [] => return Ok(Description::NoTest),
            [fault] => return Ok(Description::Faulty(fault.clone())),
            all => all.split_first_chunk().ok_or(JvmError::Garbled)?,
        };
        let (threads, grades) =
            threads.parse().ok().and_then(|count| rest.split_at_checked(count)).ok_or(JvmError::Garbled)?;
        let grade = |(id, expect, description): (&String, &String, &String)| OutcomeGrade {
            id: id.clone(),
            expect: match expect.as_str() {
                "ACCEPTABLE" => Expect::Acceptable,
                "ACCEPTABLE_INTERESTING" => Expect::Interesting,
                "FORBIDDEN" => Expect::Forbidden,
                _ => Expect::Ungraded,
            },
            description: description.clone(),
        };
        Ok(Description::Test(Box::new(Class {
            name: name.clone(),
            binary_name: binary_name.into(),
            class_path: class_path.into(),
            hash: String::new(),
            description: description.clone(),
            result: Some(result.clone()).filter(|result| !result.is_empty()),
            threads: threads.into(),
            grades: grades.iter().tuples().map(grade).collect(),
            stale: stale.parse().ok(),
        })))
    }
}
