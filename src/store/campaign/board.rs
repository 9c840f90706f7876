//! A line of a stand-alone program's output, as a result like any other.

use itertools::Itertools;
use litmuslab_harness::board::{FORMAT, Identity, Record};
use litmuslab_harness::job;
use litmuslab_harness::reading::Reading;

use super::error::ResultError;
use super::merge::{Origin, Sighting};
use crate::base::provenance::command_line;
use crate::kernel::project::PACKAGE;
use crate::program::{Architecture, NamedValue};
use crate::store::{Bar, LineError, Need, StoredRun};

pub const MARK: &str = "litmuslab_board";

/// Says how many tests the program had still to run, if its output ends too soon.
pub fn tests_left(output: &str) -> Option<usize> {
    let last = output.lines().rev().find_map(|line| serde_json::from_str::<Record>(line).ok())?;
    Some(last.tests_left).filter(|&tests| tests > 0)
}

pub fn sighting(line: &str) -> Result<Sighting, ResultError> {
    let record: Record = serde_json::from_str(line).map_err(LineError::Damaged)?;
    let Record { litmuslab_board: version, identity, machine, outcome, error, .. } = record;
    if version != FORMAT {
        return Err(LineError::NewerFormat(version.into()).into());
    }
    let outcome = outcome.ok_or_else(|| ResultError::NotRun {
        file: identity.file.clone(),
        cause: error.unwrap_or_default(),
    })?;
    let architecture =
        Architecture::named_by_rust(&machine.architecture).ok_or(ResultError::UnknownArchitecture)?;
    let cpus = outcome.placement.cpu_ids().into_iter().flatten().sorted().dedup().join(",");
    let outcome = named(outcome, &identity)?;
    let seed = outcome.seed.to_string();
    let iterations = outcome.iterations.to_string();
    let command = [
        &format!("./{PACKAGE}"),
        "--seed",
        &seed,
        "--cpus",
        &cpus,
        "--iterations",
        &iterations,
        &identity.test,
    ];
    Ok(Sighting {
        origin: Origin::Board { rerun: command_line(command.map(String::from)) },
        reference: identity.reference.or(Some(architecture.model().into())),
        file: identity.file,
        text: identity.text,
        mapping: identity.mapping,
        machine,
        outcome,
    })
}

fn named(outcome: job::Outcome, identity: &Identity) -> Result<StoredRun, ResultError> {
    let cell = |reading: &Reading| match *reading {
        Reading::Number(number) => Some(NamedValue::Number(number.into())),
        Reading::Address { location, offset } => {
            Some(NamedValue::Address(format!("{}{offset:+}", identity.locations.get(location)?)))
        }
    };
    let bar = |(index, (state, count)): (usize, &(Vec<Reading>, u64))| {
        Some(Bar {
            origin: None,
            placements: outcome.seats.get(index).cloned(),
            state: state.iter().map(cell).collect::<Option<_>>()?,
            count: *count,
            finds: outcome.finds.get(index).copied(),
        })
    };
    let histogram: Option<Vec<Bar>> = outcome.histogram.iter().enumerate().map(bar).collect();
    let histogram = histogram.ok_or(ResultError::UnknownLocation)?;
    let need = |(state, cpus): &(Vec<Reading>, usize)| {
        Some(Need { state: state.iter().map(cell).collect::<Option<_>>()?, cpus: *cpus })
    };
    Ok(StoredRun {
        needs_cpus: outcome
            .needs
            .iter()
            .map(need)
            .collect::<Option<_>>()
            .ok_or(ResultError::UnknownLocation)?,
        jvm: None,
        compiler: None,
        keys: identity.keys.clone(),
        iterations: Bar::total(&histogram),
        histogram,
        filtered: outcome.filtered,
        bursts: outcome.bursts,
        bursts_apart: outcome.bursts_apart,
        seconds: outcome.seconds,
        placement: Some(outcome.placement),
        pinned: outcome.pinned,
        seed: outcome.seed,
        overflowed: outcome.overflowed,
        interrupted: outcome.interrupted,
        stuck: outcome.stuck,
        control: None,
        failure: None,
        speculative_store_bypass: outcome.store_bypass,
    })
}
