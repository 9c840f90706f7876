//! The `run` command.

use std::time::{Duration, Instant};

use litmuslab_harness::lever::LeverSet;

use super::batch::Runner;
use super::console::Console;
use super::journal::Journal;
use super::keeper::Keeper;
use super::pipeline::Pipeline;
use super::recorder::{Recorder, Shrinker};
use super::{Stop, arguments, classes, compile};
use crate::base::interrupt;
use crate::base::provenance::command_line;
use crate::base::words::counted;
use crate::judge::{Grade, Purpose};
use crate::model::Limits;
use crate::report::phrase::outline::Outline;
use crate::run::passes::Allowance;
use crate::run::{Budget, Options, Setup};
use crate::store::{Assignment, Context, Earlier};
use crate::suite::input::shard::{self, Shard};
use crate::suite::input::{self, Input};

/// Tests are read and built this many at a time, which bounds memory and the wait for the first result.
const BATCH: usize = 256;

/// Time can go from one test to another only within a batch, so batches are this large under `--total-time`.
const SHARING_BATCH: usize = 4096;

/// A longer time could overflow the clock, and is for ever anyway.
const LONGEST: Duration = Duration::from_secs(1 << 32);

pub fn run(arguments: &arguments::Run, console: &Console, grade: &mut Grade) -> Result<(), Stop> {
    if arguments.as_is {
        return classes::run(arguments, console, grade);
    }
    let start = Instant::now();
    let judging = &arguments.judging;
    let backend = arguments.machine.backend(&arguments.on, arguments.jit.as_ref(), console)?;
    let setup = backend.setup();
    let platform = setup.platform();
    let all = if judging.tests.is_empty() {
        platform.architecture().map_or_else(input::in_java, input::classics)
    } else {
        input::expand(&judging.tests)
    };
    let mut judge = judging.modelling.load_for_runs(arguments.expect.as_deref(), &all, platform)?;
    let compiler = compile::compilers(arguments.cc.as_slice())?.pop();
    if compiler.is_some() {
        judge.hold_to_source(platform).map_err(Stop::usage)?;
    }
    judge.allows_split_locks = arguments.split_locks;
    let purpose = Purpose::Run(platform);
    let mut context = Context::new(setup, judge.mapping, &judge.references(purpose)[0].name);
    let (options, mut earlier) = settle(arguments, setup, &mut context, console)?;

    let list = shard::name_of_list(all.iter().map(|input| input.label.as_str()));
    let shard = arguments.shard.unwrap_or(Shard::WHOLE);
    let inputs = share_of(shard, all, |input| &input.label, console);
    if !earlier.is_empty() {
        for text in inputs.iter().filter_map(Input::peek) {
            earlier.expect(&text);
        }
    }
    let assignment = Assignment { list, shard, site: context.site.clone(), tests: inputs.len(), began: None };
    let journal = match &arguments.out {
        Some(folder) => Journal::create(folder, assignment, context.clone(), arguments.resume)?,
        None => Journal::default(),
    };

    let shrinker = || -> Result<Shrinker, Stop> {
        let backend = arguments.machine.backend(&arguments.on, None, console)?;
        Ok(Shrinker { judge: &judge, backend, keeper: Keeper::new(arguments.out.as_deref()) })
    };
    let shrinker = arguments.shrink.then(shrinker).transpose()?;

    interrupt::catch();
    let machine = Some(format!("{} --seed {}", setup.description, options.seed));
    let outline = Outline { has_runs: true, machine, ..judging.outline(&judge, purpose, &inputs) };
    let pipeline = Pipeline::start(judging.format, &outline, console, grade)?;
    let mut runner = Runner {
        judge: &judge,
        recorder: Recorder::new(pipeline, journal, context.settings, shrinker),
        backend,
        options,
        wants_control: !arguments.no_control,
        compiler,
        done: 0,
        earlier,
    };
    let mut tests_left = inputs.len();
    let batch_size = match arguments.total_time {
        Some(_) => SHARING_BATCH,
        // A small test must have the CPUs to itself, so no other may be under way.
        None if arguments.shrink => 1,
        None => BATCH,
    };
    let ending = inputs.chunks(batch_size).try_for_each(|batch| {
        let allowance = arguments.total_time.map(|total| {
            let share = batch.len() as f64 / tests_left as f64;
            let time = total.saturating_sub(start.elapsed()).min(LONGEST).mul_f64(share);
            Allowance { deadline: Instant::now() + time, per_test: arguments.time }
        });
        tests_left -= batch.len();
        runner.run_batch(batch, allowance)
    });
    runner.recorder.finish(ending)
}

/// Completes the context's settings. It gives the options of each test's run, and what a resumed run has already.
pub fn settle(
    arguments: &arguments::Run,
    setup: &Setup,
    context: &mut Context,
    console: &Console,
) -> Result<(Options, Earlier), Stop> {
    let chosen = arguments.time.map(Budget::Time).or(arguments.iterations.map(Budget::Iterations));
    let budget = chosen.unwrap_or(setup.platform().usual_budget());
    context.settings.options = [other_options(arguments), setup.options.clone()].concat();
    arguments.label.mark(context);
    if chosen.is_some() || arguments.total_time.is_none() {
        context.settings = context.settings.clone().with_budget(budget);
    }
    let earlier = match arguments.out.as_deref().filter(|_| arguments.resume) {
        Some(folder) => {
            Earlier::read(folder, context, |warning| console.warning(&warning)).map_err(Stop::failed)?
        }
        None => Earlier::default(),
    };
    if earlier.unlike > 0 {
        console.warning(&format!(
            "the store has {} with other settings, which cannot stand in for this run's",
            counted(earlier.unlike, "result")
        ));
    }
    let seed = arguments.machine.seed.or(earlier.seed).unwrap_or_else(|| arguments.machine.seed());
    context.settings.seed = seed;
    let levers_off = arguments.no_lever.iter().copied().collect();
    Ok((Options { budget, until_covered: arguments.until_covered, seed, levers_off }, earlier))
}

pub fn share_of<T>(shard: Shard, all: Vec<T>, label: fn(&T) -> &str, console: &Console) -> Vec<T> {
    let own = shard.of(all, label);
    if own.is_empty() {
        console.warning(&format!("shard {shard} has no tests, as there are more shards than tests"));
    }
    own
}

/// Gives the options that bear on a result and have no field in [`crate::store::Settings`], where they differ from
/// their defaults.
fn other_options(arguments: &arguments::Run) -> Vec<String> {
    let models = &arguments.judging.modelling.models;
    let machine = &arguments.machine;
    let usual = Limits::default();
    let levers = arguments.no_lever.iter().copied().collect::<LeverSet>().names();
    let valued = [
        ("--unroll", (models.unroll != usual.unroll).then(|| models.unroll.to_string())),
        ("--model-time", (*models.model_time != usual.time).then(|| models.model_time.to_string())),
        ("--total-time", arguments.total_time.map(|time| humantime::format_duration(time).to_string())),
        ("--target", machine.target.as_ref().map(|target| target.name.clone())),
        ("--cc", arguments.cc.as_ref().map(|command| command_line(command.0.clone()))),
        ("--runner", machine.runner.as_ref().map(|runner| command_line(runner.0.clone()))),
    ];
    let valued = (valued.into_iter().filter_map(|(option, value)| Some((option, value?))))
        .chain(levers.map(|name| ("--no-lever", name.into())))
        .chain(models.variants.iter().map(|name| ("--variant", name.clone())))
        .chain(models.include.iter().map(|folder| ("-I", folder.display().to_string())));
    let flags = [
        ("--as-is", arguments.as_is),
        ("--until-covered", arguments.until_covered),
        ("--no-control", arguments.no_control),
        ("--split-locks", arguments.split_locks),
    ];
    let flags = flags.into_iter().filter(|&(_, is_given)| is_given).map(|(flag, _)| flag.into());
    flags.chain(valued.flat_map(|(option, value)| [option.into(), value])).collect()
}
