//! Why a JVM could not be found, or could not run a test.

use std::io;
use std::path::PathBuf;
use std::process::ExitStatus;
use std::sync::Arc;

use crate::base::file::FileError;
use crate::kernel::ToolError;

const INSTALL: &str = "Install a JDK of version 17 or later, such as Debian's and Ubuntu's `openjdk-17-jdk-headless`, \
                       and name it with --java or JAVA_HOME if it is not on the path.";

#[derive(Clone, Debug, thiserror::Error)]
pub enum JvmError {
    #[error("there is no `java` on the path\n{INSTALL}")]
    NoJava,
    #[error("{setting} names {}, which is neither a `java` program nor a folder with `bin/java`\n{INSTALL}", path.display())]
    NotThere { setting: &'static str, path: PathBuf },
    #[error("{} has no `javac` beside it, and there is none in JAVA_HOME or on the path\n{INSTALL}", .0.display())]
    NoJavac(PathBuf),
    #[error("{} does not start: {cause}", java.display())]
    DoesNotStart { java: PathBuf, cause: ToolError },
    #[error("{} does not say that it is a JVM\n{INSTALL}", .0.display())]
    NoJvm(PathBuf),
    #[error("{} is of version {version}, which is too old\n{INSTALL}", java.display())]
    TooOld { java: PathBuf, version: String },
    #[error("cannot start a JVM: {0}")]
    NoProcess(Arc<io::Error>),
    #[error("the JVM ended unasked ({status}){output}")]
    Crashed { status: ExitStatus, output: String },
    #[error("the JVM threw {0}")]
    Threw(String),
    #[error("the JVM gave no answer for {0} s, and was stopped")]
    Stalled(u64),
    #[error("the JVM's answer could not be read")]
    Garbled,
    #[error("--jit asks for `{wanted}`, but this JVM offers only {offered}")]
    Lacks { wanted: &'static str, offered: String },
    #[error(
        "--jit has {given} parts, but the test has {threads} threads; give one part for each, or one for all"
    )]
    WrongParts { given: usize, threads: usize },
    #[error("the JVM would not compile thread {0} as --jit asks")]
    WillNotCompile(usize),
    #[error(transparent)]
    File(#[from] FileError),
    #[error("interrupted")]
    Interrupted,
}

impl From<io::Error> for JvmError {
    fn from(error: io::Error) -> Self {
        JvmError::NoProcess(Arc::new(error))
    }
}
