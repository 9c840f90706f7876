//! The back end that runs Java tests on the user's JVM. docs/jvm.md has the method.
//!
//! A batch of tests shares one JVM, in which the harness does only what it is asked. Every choice is made here, and
//! every count is kept here, so that a JVM with a thread that never ends can be replaced.
//!
//! Each thread becomes a class for each of its shapes, with a loop over a burst. The harness is asked for one *play*
//! at a time, of under a millisecond, so the native search serves here too, over settings that also hold a
//! configuration.
//!
//! A fresh compilation is a hidden copy of a thread's class. Its first play is interpreted, which links its calls.
//! Then HotSpot's WhiteBox interface compiles it, with the stress flags set for that one compilation. Java cannot pin
//! a thread, so the lanes report their ids and are pinned from here.

mod actor;
pub mod classes;
mod configuration;
mod error;
mod jdk;
mod layout;
mod lens;
mod levers;
mod process;
mod requests;
mod stage;
mod tally;
mod timing;
mod trial;

pub use configuration::Configuration;
pub use error::JvmError;

use std::path::{Path, PathBuf};
use std::time::Duration;

use itertools::Itertools;
use litmuslab_harness::PATIENCE;
use litmuslab_harness::host::Host;

use super::local::warn_of_one_cpu;
use super::{
    Backend, Cpus, Identity, Options, Platform, RunError, Runs, Setup, Subject, Tier, Toolchain, Watch,
};
use crate::base::words::listed;
use crate::kernel::Builder;
use crate::kernel::java::{Classes, Javac};
use crate::program::Architecture;
use actor::Actor;
use jdk::Jdk;
use layout::Layout;
use process::Process;
use trial::Terms;

/// If the reference finds a hang, a thread has hung after this long without progress. Else it gets the native patience.
const EXPECTED_HANG: Duration = Duration::from_millis(1500);

pub struct Jvm {
    setup: Setup,
    host: Host,
    jdk: Jdk,
    builder: Builder<Javac>,
    /// The only configuration to use, if the user gave one.
    fixed: Option<Configuration>,
}

/// The user's options for a JVM.
pub struct Choice<'a> {
    pub java: Option<&'a Path>,
    pub arguments: Vec<String>,
    pub configuration: Option<Configuration>,
}

impl Choice<'_> {
    /// Gives them as they would be typed.
    fn words(&self) -> Vec<String> {
        let arguments = shlex::try_join(self.arguments.iter().map(String::as_str)).ok();
        let valued = [
            ("--on", Some("jvm".into())),
            ("--java", self.java.map(|path| path.display().to_string())),
            ("--jvm-args", arguments.filter(|arguments| !arguments.is_empty())),
            ("--jit", self.configuration.as_ref().map(ToString::to_string)),
        ];
        valued.into_iter().filter_map(|(option, value)| Some([option.into(), value?])).flatten().collect()
    }
}

/// Starts a JVM when one is needed, and keeps it for the next test.
struct Launcher<'a> {
    jvm: &'a Jvm,
    jars: Vec<PathBuf>,
    flags: &'static [&'static str],
    process: Option<Process>,
}

impl Launcher<'_> {
    fn process(&mut self) -> Result<&mut Process, JvmError> {
        let process = match self.process.take() {
            Some(process) => process,
            None => self.jvm.start(&self.jars, self.flags)?,
        };
        Ok(self.process.insert(process))
    }

    fn stop(&mut self) {
        self.process = None;
    }
}

impl Jvm {
    pub fn new(choice: Choice, cpus: Cpus, warn: impl Fn(String)) -> Result<Self, RunError> {
        RunError::unless_unix()?;
        let host = Host::new(cpus)?;
        let options = choice.words();
        choice.java.into_iter().for_each(classes::for_models::choose_java);
        let jdk = Jdk::find(choice.java, choice.arguments)?;
        let title = jdk.identity.title();
        let setup = Setup {
            architecture: Architecture::host().ok_or(RunError::UnknownHost)?,
            description: format!("{title} on {}, --cpus {}", host.machine.processor, host.cpu_list()),
            site: jdk.identity.site(&host.machine),
            toolchain: Toolchain::Jvm(title),
            cpus: Some(host.cpu_list()),
            options,
        };
        warn_of_one_cpu(&host, &warn);
        let builder = Builder::new(Javac::new(jdk.javac.clone()), warn)?;
        Ok(Self { setup, host, jdk, builder, fixed: choice.configuration })
    }

    fn start(&self, jars: &[PathBuf], flags: &[&str]) -> Result<Process, JvmError> {
        Process::start(&self.jdk, jars, flags, &self.cpus())
    }

    fn cpus(&self) -> Vec<usize> {
        self.host.cpus.iter().map(|cpu| cpu.id).collect()
    }

    /// Gives the test's layout, and the Java of the test and of its twin.
    fn write<'s>(
        &self,
        subject: &Subject<'s>,
        options: Options,
    ) -> Result<(Layout, Vec<Actor<'s>>), RunError> {
        Platform::Jvm.check(subject.program)?;
        let layout = Layout::of(subject, &self.host, options)?;
        let mut actors = Vec::new();
        for program in [subject.program].into_iter().chain(subject.twin) {
            let classes = Classes::of_test(program, layout.yields).map_err(RunError::Unsupported)?;
            actors.push(Actor::Test { program, classes });
        }
        Ok((layout, actors))
    }

    /// Finds what the JVM can be told, and makes sure that this is enough for the user's configuration.
    fn examine(&self, process: &mut Process) -> Result<Identity, JvmError> {
        let tiers = process.tiers()?;
        let stress_flags = if tiers.contains(&Tier::C2) { process.stress_flags()? } else { Vec::new() };
        let offered =
            tiers.iter().map(|tier| tier.name()).chain(stress_flags.iter().map(String::as_str)).collect_vec();
        for compilation in self.fixed.iter().flat_map(|fixed| &fixed.0) {
            let profiler = compilation.is_profiled.then_some(Tier::C1);
            let needed = [compilation.tier].into_iter().chain(profiler).map(Tier::name);
            let mut needed = needed.chain(compilation.stress_flags().map(|(_, flag)| flag));
            if let Some(wanted) = needed.find(|wanted| !offered.contains(wanted)) {
                return Err(JvmError::Lacks { wanted, offered: listed(offered) });
            }
        }
        Ok(Identity { tiers, stress_flags, ..self.jdk.identity.clone() })
    }

    fn fixed_for(&self, threads: usize) -> Result<Option<Configuration>, JvmError> {
        match self.fixed.as_ref().map(|fixed| &fixed.0[..]) {
            Some(&[for_all]) => Ok(Some(Configuration(vec![for_all; threads]))),
            Some(parts) if parts.len() != threads => {
                Err(JvmError::WrongParts { given: parts.len(), threads })
            }
            _ => Ok(self.fixed.clone()),
        }
    }
}

impl Backend for Jvm {
    fn setup(&self) -> &Setup {
        &self.setup
    }

    fn prepare<'a>(
        &'a mut self,
        subjects: &'a [Subject],
        options: Options,
        watch: &'a Watch,
    ) -> Result<Runs<'a>, RunError> {
        let jvm = &*self;
        let mut written = subjects.iter().map(|subject| jvm.write(subject, options)).collect_vec();
        let actors = written.iter().flatten().flat_map(|(_, actors)| actors);
        // One javac is faster than several, each of which would first have to warm up.
        let mut built = jvm.builder.build(&actors.filter_map(Actor::written).collect_vec(), 1).into_iter();
        let mut jars = Vec::new();
        for test in &mut written {
            let count = test.as_ref().map_or(0, |(_, actors)| actors.len());
            let (own, errors): (Vec<_>, Vec<_>) = built.by_ref().take(count).partition_result();
            jars.extend(own);
            if let Some(error) = errors.into_iter().next() {
                *test = Err(error.into());
            }
        }
        let mut launcher =
            Launcher { jvm, jars: jars.into_iter().unique().collect(), flags: &[], process: None };
        let identity =
            if launcher.jars.is_empty() { Identity::default() } else { jvm.examine(launcher.process()?)? };
        Ok(Box::new(subjects.iter().zip(written).enumerate().map(move |(index, (subject, written))| {
            let (layout, actors) = &written?;
            let fixed = jvm.fixed_for(subject.program.threads.len())?;
            let terms = Terms {
                actors,
                subject: Some(subject),
                patience: if subject.forecast.termination.hang().is_some() {
                    EXPECTED_HANG
                } else {
                    PATIENCE
                },
                machine: &jvm.host.machine,
                layout,
                jvm: &identity,
                fixed,
                options,
                progress: watch.progress,
                on_checkpoint: &|so_far, _| watch.checkpoint(index, so_far),
            };
            let (hardware, _, ending) = trial::run(&mut launcher, &terms);
            // After a failure nothing is known of the JVM's state.
            let result = ending.map(|()| hardware).inspect_err(|_| launcher.stop());
            watch.conclude(index, subject.forecast, result.map_err(RunError::from))
        })))
    }
}
