//! What kept a run from showing as much as it could have.

use litmuslab_harness::Counts;
use litmuslab_harness::chance::FAIR_BURSTS;

use crate::reservation::Reservation;

pub const UNOPTIMISED: &str = "This build is not optimised, so it races less often and hides most reorderings. \
    Use `--release`, or set `opt-level = 3` under `[profile.test]`.";

pub const ERRATIC: &str = "One order of the closures gave different outcomes, so `serializable` may not know them all. \
    Grade closures that depend on chance with `forbid`.";

/// Gives the caveats that are known before the race.
pub fn of_place(threads: usize, reservation: &Reservation) -> Vec<String> {
    let mut caveats = Vec::new();
    let cpus = reservation.cpus();
    if cpus == 1 {
        caveats.push(
            "There is only one CPU, so this run could show little: no reordering, and a race only where the system \
             happened to switch threads."
                .into(),
        );
    } else if cpus < threads {
        caveats.push(format!(
            "The {threads} closures shared {cpus} CPUs, so an outcome that needs more at the same instant could not show."
        ));
    }
    if let Err(error) = &reservation.locks {
        caveats.push(format!(
            "No CPUs could be reserved in the temporary folder ({error}), so other tests may have used the same."
        ));
    }
    if env!("LITMUSLAB_STRESS_OPT_LEVEL") == "0" {
        caveats.push(UNOPTIMISED.into());
    }
    caveats
}

/// Gives the caveats of a race that has had all its time.
pub fn of_race(counts: &Counts) -> Vec<String> {
    let mut caveats = Vec::new();
    if !counts.pinned {
        caveats.push("The system did not pin the threads to their CPUs.".into());
    }
    let together = counts.bursts.saturating_sub(counts.bursts_apart);
    if together < FAIR_BURSTS {
        caveats.push(format!(
            "The threads started together only {together} times, so this run could show little. Give it more time, or a \
             quieter machine."
        ));
    }
    caveats
}
