//! Runs the Java compiler. A library is a jar that holds a batch of tests and the harness.

use std::fs;
use std::io::{self, Cursor, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use include_dir::{Dir, include_dir};
use itertools::Itertools;
use walkdir::WalkDir;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::Classes;
use crate::base::file::FileError;
use crate::base::hash::digest;
use crate::kernel::BuildError;
use crate::kernel::build::Compiler;
use crate::kernel::cache::scratch_folder;
use crate::kernel::tool::output;

static HARNESS: Dir = include_dir!("$CARGO_MANIFEST_DIR/src/kernel/java/runtime");

/// Only a run of a user's own classes needs this part of the harness.
static AS_IS: Dir = include_dir!("$CARGO_MANIFEST_DIR/src/kernel/java/as_is");

/// The classes run on every JVM from 17 on. The flags after `-J` make javac itself start sooner, and speak English.
const FLAGS: &[&str] = &[
    "--release=17",
    "-proc:none",
    "-g:none",
    "-nowarn",
    "-J-XX:+IgnoreUnrecognizedVMOptions",
    "-J-XX:TieredStopAtLevel=1",
    "-J-XX:+UseSerialGC",
    "-J-Duser.language=en",
];

/// javac has these words for the limits of a class file.
const TOO_LARGE: [&str; 3] = ["code too large", "too many constants", "too many local variables"];

pub struct Javac {
    program: PathBuf,
    /// A hash of all but the tests that decides what javac builds.
    identity: String,
}

impl Javac {
    /// Asking javac for its version would take as long as a run, so its file stands for it.
    pub fn new(program: PathBuf) -> Self {
        let changed = program.metadata().and_then(|metadata| metadata.modified()).ok();
        let tool = format!("{} {changed:?} {}", program.display(), FLAGS.join(" "));
        let parts = [tool.as_bytes()]
            .into_iter()
            .chain(HARNESS.files().chain(AS_IS.files()).map(|file| file.contents()));
        Self { identity: digest(&parts.collect_vec()), program }
    }
}

impl Compiler for Javac {
    type Kernel = Classes;

    const NAME: &str = "javac";
    const EXTENSION: &str = "jar";
    const IS_MACHINE_CODE: bool = false;

    fn key(&self, classes: &Classes) -> String {
        digest(&[self.identity.as_bytes(), classes.name.as_bytes()])
    }

    fn compile(&self, tests: &[&Classes], scratch: &Path) -> Result<Vec<u8>, BuildError> {
        let unwritable = FileError::writing(scratch);
        let folder = scratch_folder(scratch).map_err(unwritable)?;
        let is_for_users_code = tests.iter().any(|test| test.is_for_users_code);
        let harness = HARNESS
            .files()
            .chain(AS_IS.files().filter(|_| is_for_users_code))
            .map(|file| (file.path().display().to_string(), file.contents()));
        let own = tests.iter().map(|test| (format!("{}.java", test.name), test.source.as_bytes()));
        let mut names = String::new();
        for (name, source) in harness.chain(own).unique_by(|(name, _)| name.clone()) {
            fs::write(folder.path().join(&name), source).map_err(unwritable)?;
            names += &format!("{name}\n");
        }
        fs::write(folder.path().join("sources"), names).map_err(unwritable)?;
        let mut command = Command::new(&self.program);
        command
            .args(FLAGS)
            .args(["-classpath", "classes", "-d", "classes", "@sources"])
            .current_dir(folder.path());
        output(&mut command).map_err(|error| {
            let is_too_large = TOO_LARGE.iter().any(|words| error.to_string().contains(words));
            if is_too_large { BuildError::TooLargeForJvm } else { BuildError::Javac(error) }
        })?;
        let classes = folder.path().join("classes");
        Ok(jar(&classes).map_err(FileError::reading(&classes))?)
    }
}

fn jar(folder: &Path) -> io::Result<Vec<u8>> {
    let mut jar = ZipWriter::new(Cursor::new(Vec::new()));
    for entry in WalkDir::new(folder).sort_by_file_name() {
        let entry = entry?;
        if entry.file_type().is_file() {
            let name = entry.path().strip_prefix(folder).expect("the walk stays in the folder");
            jar.start_file_from_path(
                name,
                SimpleFileOptions::default().compression_method(CompressionMethod::Stored),
            )?;
            jar.write_all(&fs::read(entry.path())?)?;
        }
    }
    Ok(jar.finish()?.into_inner())
}
