//! The BMM paper (Demange et al., POPL 2013): its theorems on generated programs, and its biased lock.

mod biased;
mod theorems;

use std::time::Duration;

use super::{Claim, Scope, Standing, Study, StudyError, refutation};
use crate::model::Model;
use crate::run::Timing;
use theorems::Behaviour;

const TIME: Duration = Duration::from_secs(10);
const PROGRAMS: usize = 1000;

/// The theorems get this share of the progress bar.
const THEOREMS: f64 = 0.5;

pub fn study(scope: &Scope, backend: &mut dyn Timing) -> Result<Study, StudyError> {
    let machine = scope.reference.unwrap_or(Model::built_in("bmm-o"));
    let programs = scope.programs.unwrap_or(PROGRAMS);
    let check = |behaviour, programs, start: f64, length: f64| {
        theorems::check(machine, behaviour, programs, scope.seed, |share| {
            (scope.progress)(start + share * length)
        })
    };
    let mut theorems = check(Behaviour::FinalStates, programs, 0.0, THEOREMS * 0.75)?;
    let of_states = theorems.len();
    theorems.extend(check(Behaviour::Traces, programs.div_ceil(4), THEOREMS * 0.75, THEOREMS * 0.25)?);
    let lock = biased::check(machine, backend, scope.time.unwrap_or(TIME), scope.seed, |share| {
        (scope.progress)(THEOREMS + share * (1.0 - THEOREMS))
    })?;

    let mut of_theorems: Vec<Claim> = theorems.iter().map(theorems::Tally::claim).collect();
    let opening = if of_theorems.iter().all(|claim| claim.standing == Standing::Holds) {
        "The theorems hold on the generated programs."
    } else {
        "No program contradicts a theorem, but some theorem is untested."
    };
    let of_traces = of_theorems.split_off(of_states);
    let claims: Vec<Claim> = of_theorems.into_iter().chain(lock.claims()).chain(of_traces).collect();
    let mut limits = vec![
        "A theorem that holds on small programs is not proved. The comparison is of final states or of printed traces, not of executions".into(),
        "The paper gives the biased lock as a transformation of traces. The protocol here is our implementation of that".into(),
        "A run can show that a broken lock fails, but never that a right one cannot".into(),
        "The timed lock has the same two fences as the checked one, but only similar accesses. Revocation is not timed".into(),
    ];
    limits.extend(lock.limits());
    Ok(Study {
        name: "bmm".into(),
        question: "Do the BMM paper's theorems hold, and is its biased lock right?".into(),
        conclusion: refutation(&claims).unwrap_or_else(|| format!("{opening} {}", lock.conclusion())),
        claims,
        tables: [theorems::table(&theorems)].into_iter().chain(lock.tables()).collect(),
        examples: theorems.iter().filter_map(theorems::Tally::example).chain([lock.example()]).collect(),
        limits,
        failures: lock.failures(),
        machine: Some(backend.setup().description.clone()),
        executions: lock.executions(),
        seed: scope.seed,
        chart: theorems::chart(&theorems),
        runs: lock.into_runs(),
        ..Study::default()
    })
}
