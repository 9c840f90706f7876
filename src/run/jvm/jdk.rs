//! Finds the user's JDK, and asks it what it is.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;

use super::JvmError;
use crate::kernel::ToolError;
use crate::run::Identity;

const OLDEST: u32 = 17;

/// Every JVM takes options from these variables, so they are a part of its identity.
const OPTION_VARIABLES: [&str; 3] = ["JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS"];

pub struct Jdk {
    pub java: PathBuf,
    /// The compiler, which is another JDK's if `java` is only a runtime.
    pub javac: PathBuf,
    /// The version of Java that `java` runs.
    pub release: u32,
    /// The user's own arguments.
    pub arguments: Vec<String>,
    /// The identity has neither tiers nor flags yet, which only a running harness can find.
    pub identity: Identity,
}

impl Jdk {
    /// Takes the `chosen` one, or else that of `JAVA_HOME`, or else the one on the path.
    pub fn find(chosen: Option<&Path>, arguments: Vec<String>) -> Result<Self, JvmError> {
        let home = env::var_os("JAVA_HOME").filter(|home| !home.is_empty()).map(PathBuf::from);
        let java = match (chosen, &home) {
            (Some(path), _) => java_at(path, "--java")?,
            (None, Some(home)) => java_at(home, "JAVA_HOME")?,
            (None, None) => which::which("java").map_err(|_| JvmError::NoJava)?,
        };
        let (identity, release) = identify(&java, &arguments)?;
        let beside = java.canonicalize().ok().map(|real| real.with_file_name("javac"));
        let mut javacs = [beside, home.map(|home| home.join("bin/javac")), which::which("javac").ok()]
            .into_iter()
            .flatten();
        let javac = javacs.find(|javac| javac.is_file()).ok_or_else(|| JvmError::NoJavac(java.clone()))?;
        // The cache is keyed by this path, which must not lead to another compiler tomorrow.
        let is_still_javac = |real: &PathBuf| real.file_name() == javac.file_name();
        let javac = javac
            .canonicalize()
            .ok()
            .filter(is_still_javac)
            .map_or_else(|| std::path::absolute(&javac), Ok)?;
        Ok(Self { java, javac, release, arguments, identity })
    }
}

fn java_at(path: &Path, setting: &'static str) -> Result<PathBuf, JvmError> {
    let java = if path.is_dir() { path.join("bin/java") } else { path.to_owned() };
    if java.is_file() {
        return Ok(std::path::absolute(java)?);
    }
    which::which(path).map_err(|_| JvmError::NotThere { setting, path: path.to_owned() })
}

/// Starting it with the user's arguments also shows whether it takes them.
fn identify(java: &Path, arguments: &[String]) -> Result<(Identity, u32), JvmError> {
    let does_not_start = |cause| JvmError::DoesNotStart { java: java.to_owned(), cause };
    let mut command = Command::new(java);
    command.args(super::process::FLAGS).args(arguments).args(["-XshowSettings:properties", "-version"]);
    let output = command.stdin(Stdio::null()).output();
    let output = output.map_err(|error| does_not_start(ToolError::CannotStart(Arc::new(error))))?;
    let text = String::from_utf8_lossy(&[output.stderr, output.stdout].concat()).into_owned();
    if !output.status.success() {
        let complaint = text.trim().lines().take(6).collect::<Vec<_>>().join("\n");
        let complaint = if complaint.is_empty() { output.status.to_string() } else { complaint };
        return Err(does_not_start(ToolError::Complained(complaint)));
    }
    let property = |name: &str| {
        let value = text.lines().find_map(|line| line.trim().strip_prefix(name)?.strip_prefix(" = "));
        value.map(String::from).ok_or_else(|| JvmError::NoJvm(java.to_owned()))
    };
    let version = property("java.runtime.version")?;
    let release = property("java.specification.version")?.parse().unwrap_or(0);
    if release < OLDEST {
        return Err(JvmError::TooOld { java: java.to_owned(), version });
    }
    let inherited =
        OPTION_VARIABLES.iter().filter_map(|name| env::var(name).ok()).collect::<Vec<_>>().join(" ");
    let identity = Identity {
        name: property("java.vm.name")?,
        version,
        vendor: property("java.vm.vendor")?,
        arguments: inherited.split_whitespace().map(String::from).chain(arguments.iter().cloned()).collect(),
        ..Identity::default()
    };
    Ok((identity, release))
}
