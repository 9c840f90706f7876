//! Why a back end could not be set up, or could not run a test.

use std::io;
use std::sync::Arc;

use litmuslab_harness::failure::Failure;
use litmuslab_harness::host::CpuError;

use super::Foreign;
use crate::base::diagnostic::Diagnostic;
use crate::kernel::BuildError;
use crate::program::Architecture;

#[derive(Clone, Debug, thiserror::Error)]
pub enum RunError {
    #[error("there are no kernels for {}; choose a --target", std::env::consts::ARCH)]
    UnknownHost,
    #[error(
        "running tests needs Unix, such as WSL. `allowed`, `explain`, `refines`, `gen`, `emit` and `report` work here"
    )]
    NoUnix,
    #[error(
        "this litmuslab is linked statically, and so cannot load kernels\n\
         Build it with RUSTFLAGS=-Ctarget-feature=-crt-static, or run the tests with `--target {}-unknown-linux-musl`.",
        std::env::consts::ARCH
    )]
    Static,
    #[error("this machine cannot run {} programs; say how with --runner", .0.title())]
    NoRunner(Architecture),
    #[error(transparent)]
    Cpus(#[from] CpuError),
    #[error(transparent)]
    Build(#[from] BuildError),
    #[error(transparent)]
    Foreign(#[from] Foreign),
    #[cfg(feature = "cli")]
    #[error(transparent)]
    Jvm(#[from] super::jvm::JvmError),
    /// The test needs more than a kernel or the CPUs can give.
    #[error("{}", .0.message)]
    Unsupported(Diagnostic),
    /// The test was refused, because it may never end.
    #[error("{}", .0.message)]
    MayHang(Diagnostic),
    /// The test was refused, because it would have run in the caller's process.
    #[error("the model cannot rule out a crash; run it with the command")]
    MayCrash,
    #[error(transparent)]
    Failed(#[from] Failure),
    #[error("cannot start `{0}`: {1}")]
    RunnerMissing(String, Arc<io::Error>),
    #[error("the runner ended with no result for this test ({0})")]
    RunnerEnded(String),
    #[error("the soak's process ended before its time ({0})")]
    SoakEnded(String),
    #[error("the machine has said nothing for {} s", .0.as_secs())]
    Silent(std::time::Duration),
    #[error("the runner gave a result that is not this test's")]
    WrongResult,
    #[error("interrupted")]
    Interrupted,
    /// The program on a board reported this.
    #[error("{0}")]
    OnBoard(String),
}

impl RunError {
    /// Fails on a system where no back end works.
    pub fn unless_unix() -> Result<(), Self> {
        if cfg!(unix) { Ok(()) } else { Err(RunError::NoUnix) }
    }
}

impl From<RunError> for Diagnostic {
    fn from(error: RunError) -> Self {
        match error {
            RunError::Unsupported(diagnostic) | RunError::MayHang(diagnostic) => diagnostic,
            other => Diagnostic::new(other.to_string()),
        }
    }
}
