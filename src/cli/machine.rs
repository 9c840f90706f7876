//! From the options that choose a machine to a back end.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::Stop;
use super::console::Console;
use super::values::{self, CpuList, Words};
use crate::kernel::project::Triple;
use crate::run::board::Board;
use crate::run::jvm::{Choice, Configuration, Jvm};
use crate::run::{Child, Cpus, Native, Timing};
use crate::store::Context;

#[derive(Args)]
pub struct Machine {
    /// The CPUs to use: 0,2-5 [default: all that this process may use]
    #[arg(long, value_name = "LIST", value_parser = values::cpu_list)]
    pub cpus: Option<CpuList>,

    /// The seed of the stress schedule [default: random]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,

    /// Build the tests for this Rust target: aarch64-unknown-linux-gnu [default: this machine]
    #[arg(long, value_name = "TRIPLE", value_parser = Triple::new)]
    pub target: Option<Triple>,

    /// What runs a program for that target. It gets the program's path and arguments: qemu-aarch64
    #[arg(long, value_name = "COMMAND", requires = "target", value_parser = values::command)]
    pub runner: Option<Words>,
}

#[derive(Args)]
pub struct On {
    /// What runs the tests
    #[arg(long = "on", value_name = "WHAT", value_enum, default_value = "native")]
    pub runtime: Runtime,

    #[command(flatten)]
    pub java: Java,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Runtime {
    /// Machine code in which the compiler may reorder nothing, so that the processor alone is tested
    Native,
    /// Your JVM, so that its compilers are tested too
    Jvm,
}

#[derive(Args)]
pub struct Java {
    /// The `java` program, or a JDK's folder [default: that of JAVA_HOME, or the one on the path]
    #[arg(long = "java", value_name = "PATH")]
    pub path: Option<PathBuf>,

    /// More options for the JVM: '-XX:-EliminateLocks -Xmx1g'. May be repeated
    #[arg(long, value_name = "OPTIONS", allow_hyphen_values = true, value_parser = values::jvm_options)]
    pub jvm_args: Vec<Words>,
}

impl Java {
    fn arguments(&self) -> Vec<String> {
        self.jvm_args.iter().flat_map(|words| words.0.clone()).collect()
    }

    /// Names the first of its options that was given.
    fn given(&self) -> Option<&'static str> {
        self.path.as_ref().map(|_| "--java").or(self.jvm_args.first().map(|_| "--jvm-args"))
    }
}

impl Machine {
    /// `jit` fixes how a JVM compiles the threads.
    pub fn backend(
        &self,
        on: &On,
        jit: Option<&Configuration>,
        console: &Console,
    ) -> Result<Box<dyn Timing>, Stop> {
        match (on.runtime, on.java.given().or(jit.map(|_| "--jit"))) {
            (Runtime::Jvm, _) => Ok(Box::new(self.jvm(&on.java, jit, console)?)),
            (Runtime::Native, None) => Ok(self.native(console)?),
            (Runtime::Native, Some(option)) => {
                Err(Stop::Usage(format!("{option} goes only with `--on jvm`")))
            }
        }
    }

    pub fn jvm(&self, java: &Java, jit: Option<&Configuration>, console: &Console) -> Result<Jvm, Stop> {
        if self.target.is_some() {
            return Err(Stop::Usage("a JVM runs only on this machine, so --target cannot go with it".into()));
        }
        let choice =
            Choice { java: java.path.as_deref(), arguments: java.arguments(), configuration: jit.cloned() };
        Jvm::new(choice, self.cpu_ranges(), |warning| console.warning(&warning)).map_err(Stop::failed)
    }

    fn cpu_ranges(&self) -> Cpus<'_> {
        self.cpus.as_ref().map(|list| &list.0[..])
    }

    pub fn native(&self, console: &Console) -> Result<Box<dyn Native>, Stop> {
        let cpus = self.cpu_ranges();
        let warn = |warning: String| console.warning(&warning);
        let words = self.runner.as_ref().map_or(Vec::new(), |runner| runner.0.clone());
        Ok(match &self.target {
            None => Box::new(Child::new(cpus, warn).map_err(Stop::failed)?),
            Some(target) => Box::new(Board::new(target, words, cpus, warn).map_err(Stop::failed)?),
        })
    }

    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or_else(crate::run::fresh_seed)
    }
}

#[derive(Args)]
pub struct Label {
    /// Keep these results apart from others under this name, such as that of one chip in a fleet
    #[arg(long, value_name = "NAME", requires = "out", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    label: Option<String>,
}

impl Label {
    /// Adds the label to the site and to the options, from which a report takes it.
    pub fn mark(&self, context: &mut Context) {
        if let Some(label) = &self.label {
            context.site = format!("{label}: {}", context.site);
            context.settings.options.extend(["--label".into(), label.clone()]);
        }
    }
}
