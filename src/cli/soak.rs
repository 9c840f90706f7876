//! The `soak` command.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use clap::{Args, ValueEnum};
use litmuslab_harness::MAX_THREADS;
use litmuslab_harness::checkpoint::Checkpoints;
use litmuslab_harness::lever::{Lever, LeverSet};
use litmuslab_harness::soak::MAX_SIZE;

use super::console::Console;
use super::keeper::Keeper;
use super::machine::{Label, Machine};
use super::{Stop, models, values};
use crate::base::interrupt;
use crate::inquiry::soak::{Fault, Listener, Request, Soak, Soaked, With};
use crate::judge::violation::Violation;
use crate::judge::{Grade, Judge, Strictness};
use crate::model::{Limits, Model};
use crate::program::Architecture;
use crate::program::mapping::Mapping;
use crate::report::command::soak::{self, Format};
use crate::report::phrase::soak as phrase;
use crate::run::Budget;
use crate::store::{Context, Earlier, Entry, SoakRecord, Writer};
use crate::suite::input::shard::Shard;

const FAULTS: [(&str, Fault); 3] =
    [("fence", Fault::Fence), ("lock", Fault::Lock), ("movnti", Fault::Movnti)];

#[derive(Args)]
#[command(mut_arg("seed", |seed| seed.help("The seed of the programs and of their stress [default: random]")))]
pub struct Arguments {
    /// How long to go on: 90s, 8h
    #[arg(long, value_name = "DURATION", default_value = "60s", value_parser = values::duration)]
    time: Duration,

    /// The reference: sc, x86-tso, bmm-o, x86, armv8 or rvwmo [default: the hardware's model; with --with, x86]
    #[arg(long, value_name = "MODEL")]
    expect: Option<String>,

    /// The threads of each program [default: one for each CPU, from 2 to 4]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(2..=MAX_THREADS as u64))]
    threads: Option<usize>,

    /// The accesses of each thread [default: from 32 to 4,096]
    #[arg(long, alias = "size", value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=MAX_SIZE as u64))]
    length: Option<usize>,

    /// Mix in these accesses of x86
    #[arg(long, value_name = "A,B", value_enum, value_delimiter = ',')]
    with: Vec<Unusual>,

    /// Plant a rare fault in the code that runs, to see that the soak catches it
    #[arg(long, value_name = "KIND", value_parser = PossibleValuesParser::new(FAULTS.map(|(name, _)| name)).map(fault))]
    fault: Option<Fault>,

    /// Go on after a violation, and count those of each shape
    #[arg(long)]
    keep_going: bool,

    /// Stress without these, as for `run`: bursts, clog, ownership, layout, delays, search, switches, placement
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = values::lever)]
    no_lever: Vec<Lever>,

    /// Store the result in this folder for `report`, with the files of each violation
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    #[command(flatten)]
    label: Label,

    /// Count what that folder has of this soak towards its time
    #[arg(long, requires = "out")]
    resume: bool,

    /// Be the I-th of N soaks that have one seed and different programs, with I from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,

    /// What to write on standard output
    #[arg(long, value_enum, default_value = "text")]
    format: Format,

    /// Exit with 3 if anything was undecided, untested or unfinished
    #[arg(long)]
    pub strict: bool,

    #[command(flatten)]
    machine: Machine,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Unusual {
    /// Loads and stores of 16 to 64 bytes
    Vector,
    /// `rep movs` and `rep stos`
    String,
    /// Non-temporal stores, and `sfence`
    Movnti,
    /// Misaligned loads, stores and locked instructions
    Misaligned,
}

fn fault(name: String) -> Fault {
    FAULTS.into_iter().find(|&(own, _)| own == name).expect("clap takes only these names").1
}

impl Arguments {
    fn with(&self) -> With {
        let [vector, string, movnti, misaligned] =
            [Unusual::Vector, Unusual::String, Unusual::Movnti, Unusual::Misaligned]
                .map(|own| self.with.contains(&own));
        With { vector, string, movnti, misaligned }
    }

    /// Gives the options that bear on a result and have no field in [`crate::store::Settings`].
    fn other_options(&self) -> Vec<String> {
        let fault = FAULTS.into_iter().find(|&(_, own)| Some(own) == self.fault);
        let unusual = self.with().names().join(",");
        let valued = [
            ("--with", Some(unusual).filter(|names| !names.is_empty())),
            ("--threads", self.threads.map(|threads| threads.to_string())),
            // Stores have this spelling, and a soak resumes only under equal options.
            ("--size", self.length.map(|length| length.to_string())),
            ("--fault", fault.map(|(name, _)| name.into())),
        ];
        let levers = LeverSet::from_iter(self.no_lever.iter().copied())
            .names()
            .map(|name| ("--no-lever", Some(name.into())));
        let valued =
            valued.into_iter().chain(levers).filter_map(|(option, value)| Some([option.into(), value?]));
        valued.flatten().chain(self.keep_going.then(|| "--keep-going".into())).collect()
    }
}

pub fn soak(arguments: &Arguments, console: &Console, grade: &mut Grade) -> Result<(), Stop> {
    let mut backend = arguments.machine.native(console)?;
    let architecture = backend.setup().architecture;
    let mut judge =
        Judge::new(Mapping::DEFAULT, Limits { is_cancelled: interrupt::is_requested, ..Limits::default() });
    judge.expected = arguments.expect.as_deref().map(|name| models::find(name, &[], &[])).transpose()?;
    if arguments.with().is_any() && architecture == Architecture::X86 {
        judge.expected.get_or_insert(Model::for_all_of_x86());
    }
    let (reference, _) = judge.reference_of_soak(architecture).map_err(Stop::usage)?;
    let mut context = Context::new(backend.setup(), judge.mapping, &reference.model.name);
    context.settings.options = arguments.other_options();
    arguments.label.mark(&mut context);
    context.settings.seed = arguments.machine.seed();
    context.settings = context.settings.with_budget(Budget::Time(arguments.time));
    let record = SoakRecord::new(&context, arguments.shard.unwrap_or(Shard::WHOLE));

    let mut records = match arguments.out.as_deref().filter(|_| arguments.resume) {
        Some(folder) => {
            Earlier::read(folder, &context, |warning| console.warning(&warning)).map_err(Stop::failed)?.soaks
        }
        None => Vec::new(),
    };
    records.retain(|earlier| earlier.is_same_soak(&record));
    let spent = Duration::try_from_secs_f64(records.iter().map(|earlier| earlier.soak.seconds).sum())
        .unwrap_or_default();
    let has_stopped =
        !arguments.keep_going && records.iter().any(|earlier| !earlier.soak.violations.is_empty());
    let request = Request {
        time: arguments.time.saturating_sub(spent),
        // Neither another shard nor a resumed soak is to repeat the programs.
        seed: context
            .settings
            .seed
            .wrapping_add((record.shard.number - 1 + record.shard.count * records.len()) as u64),
        threads: arguments.threads,
        size: arguments.length,
        with: arguments.with(),
        fault: arguments.fault,
        keeps_going: arguments.keep_going,
        levers_off: arguments.no_lever.iter().copied().collect(),
    };
    let soak = Soak::new(&judge, architecture, request).map_err(Stop::usage)?;
    let writer =
        arguments.out.as_deref().map(|folder| Writer::create(folder, record.assignment(), arguments.resume));
    let mut scribe = Scribe {
        console,
        time: request.time,
        keeper: Keeper::new(arguments.out.as_deref()),
        writer: writer.transpose()?,
        record,
        checkpoints: Checkpoints::default(),
        has_news: false,
        failure: None,
    };
    if records.is_empty() || !has_stopped && !request.time.is_zero() {
        interrupt::catch();
        console.start_progress(1);
        console.activity("starting".into());
        let soaked = soak.run(&mut *backend, &mut scribe);
        console.end_progress();
        let soaked = soaked.map_err(Stop::failed_or_interrupted)?;
        scribe.record.finished = !soaked.interrupted && soaked.failure.is_none();
        scribe.record.soak = soaked;
    } else {
        console.note("the soak came from the store");
        // The last of them may have been killed just before it would have said so itself.
        scribe.record = SoakRecord { finished: true, ..records.pop().expect("there are records") };
    }
    let relied_on: Vec<String> =
        records.iter().filter(|earlier| earlier.finished).map(|earlier| earlier.id.clone()).collect();
    records.push(scribe.record.clone());
    // The result is printed even if storing it fails.
    let stored = scribe.finish(relied_on);
    for soaked in SoakRecord::sums(records) {
        grade.include(soaked.grade());
        console.print(|out| {
            soak::write(out, arguments.format, &soaked, Strictness::of_flag(arguments.strict))
        })?;
    }
    stored.and_then(|()| Stop::if_interrupted())
}

/// Shows and stores what a soak finds as it goes.
struct Scribe<'a> {
    console: &'a Console,
    time: Duration,
    keeper: Keeper,
    writer: Option<Writer>,
    record: SoakRecord,
    checkpoints: Checkpoints,
    /// Whether a violation has come that is not stored yet.
    has_news: bool,
    /// The first file that could not be written. The soak goes on, since its output still has the small tests.
    failure: Option<Stop>,
}

impl Listener for Scribe<'_> {
    fn sighting(&mut self, violation: &mut Violation, execution: &str, so_far: &Soaked) {
        let (program, title) = (violation.program.unwrap_or_default(), so_far.title());
        let (prefix, cause) =
            if so_far.fault.is_some() { ("planted-", ", by a planted fault") } else { ("", "") };
        let execution = format!(
            "# Program {program} of a soak with seed {}, against {title}{cause}\n{execution}",
            so_far.seed
        );
        let stem = format!("{prefix}{}", violation.name);
        if let Err(failure) = self.keeper.keep(violation, &stem, Some(&execution)) {
            self.failure.get_or_insert(failure);
        }
        self.console.warning(&format!("program {program} has broken {title}{cause}: {}", violation.name));
        self.has_news = true;
    }

    fn progress(&mut self, so_far: &Soaked) {
        let elapsed = Duration::try_from_secs_f64(so_far.seconds).unwrap_or_default();
        self.console.progress(elapsed.div_duration_f64(self.time));
        self.console.activity(phrase::progress(so_far));
        let is_due = self.checkpoints.is_due(elapsed, false);
        if is_due && !self.console.has_bar() {
            self.console.note(&format!("after {}: {}", phrase::duration(so_far), phrase::progress(so_far)));
        }
        if std::mem::take(&mut self.has_news) || is_due {
            self.record.soak = so_far.clone();
            // If this fails, so does storing the result.
            _ = self.store();
        }
    }
}

impl Scribe<'_> {
    fn store(&mut self) -> Result<(), Stop> {
        let Some(writer) = &mut self.writer else { return Ok(()) };
        writer.append(&Entry::Soak(self.record.clone().into()), true).map_err(Stop::failed)
    }

    /// Stores the result, and closes the store if the soak is finished.
    fn finish(mut self, earlier: Vec<String>) -> Result<(), Stop> {
        self.store()?;
        if let Some(mut writer) = self.writer.filter(|_| self.record.finished) {
            writer.rely_on(earlier.into_iter().chain([self.record.id]));
            writer.finish().map_err(Stop::failed)?;
        }
        self.failure.map_or(Ok(()), Err)
    }
}
