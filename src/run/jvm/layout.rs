//! Which lanes a test gets in a JVM, and which threads they run.

use litmuslab_harness::host::Host;
use litmuslab_harness::placement::{Placement, deals_for};
use litmuslab_harness::schedule::Schedule;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::classes::Class;
use crate::program::Program;
use crate::program::signal::Signal;
use crate::run::{Options, RunError, Subject, folding};

pub struct Layout {
    pub placement: Placement,
    /// Each lane may run on these CPUs.
    pub lanes: Vec<Vec<usize>>,
    pub schedules: Vec<Schedule>,
    /// Whether a lane may be in the way of another thread, and so should not spin.
    pub is_crowded: bool,
    /// Whether the test's own loops must give up the CPU too.
    pub yields: bool,
    /// Whether some thread is started or joined. It would inherit its lane's one CPU, so no lane is pinned then.
    pub has_children: bool,
}

impl Layout {
    /// Lays the threads out, and fails if the test can hang even under SC.
    pub fn of(subject: &Subject, host: &Host, options: Options) -> Result<Self, RunError> {
        let program = subject.program;
        let threads = program.threads.len();
        let (children, others): (Vec<usize>, Vec<usize>) =
            (0..threads).partition(|&thread| is_child(program, thread));
        let has_children = !children.is_empty();
        let lanes = host.lanes(threads);
        let folding = folding::folding(program, false, lanes, subject.limits, options.seed)?.ok();
        let mut team = deals_for(threads, host, options.budget).swap_remove(0).teams.swap_remove(0);
        let mut schedules = match folding.filter(|_| !has_children) {
            Some(folding) => folding.schedules(threads, lanes, options.seed),
            None => {
                // Each thread gets a lane of its own, and the system switches between those that share a CPU.
                team = team.into_iter().cycle().take(threads).collect();
                vec![(0..threads).map(|thread| vec![thread]).collect()]
            }
        };
        let yields = team.len() > lanes;
        let placement = Placement { threads, teams: vec![team] };
        let mut lanes: Vec<Vec<usize>> = placement.teams[0].iter().map(|cpu| vec![cpu.id]).collect();
        if has_children {
            // The first lane starts the threads that the test only joins.
            let mut schedule = vec![children];
            schedule[0].extend(others.first());
            schedule.extend(others.iter().skip(1).map(|&thread| vec![thread]));
            lanes = vec![placement.cpu_ids().swap_remove(0); schedule.len()];
            schedules = vec![schedule];
        }
        Ok(Self { placement, lanes, schedules, is_crowded: yields || has_children, yields, has_children })
    }

    /// A user's actor may block or take a reentrant lock, so each has a thread of its own even if CPUs are few.
    pub fn of_class(class: &Class, host: &Host, options: Options) -> Self {
        let threads = class.threads.len();
        let cpus = deals_for(threads, host, options.budget).swap_remove(0).teams.swap_remove(0);
        let placement =
            Placement { threads, teams: vec![cpus.iter().copied().cycle().take(threads).collect()] };
        let ids = placement.cpu_ids().swap_remove(0);
        let has_children = class.is_about_termination();
        let (lanes, schedule) = if has_children {
            (vec![ids], vec![(0..threads).collect()])
        } else {
            (ids.into_iter().map(|id| vec![id]).collect(), (0..threads).map(|thread| vec![thread]).collect())
        };
        let yields = cpus.len() < threads;
        Self {
            placement,
            lanes,
            schedules: vec![schedule],
            is_crowded: yields || has_children,
            yields,
            has_children,
        }
    }

    /// Gives the CPUs of each lane under a setting's seating. Lanes that share CPUs must change places, or two of them
    /// would never race.
    pub fn seats(&self, seating: u32) -> Vec<Vec<usize>> {
        let mut seats = self.lanes.clone();
        if self.yields && seating != 0 {
            seats.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seating.into()));
        }
        seats
    }
}

fn is_child(program: &Program, thread: usize) -> bool {
    let mut signals = program.locations.iter().filter_map(|location| Signal::named(&location.name));
    signals.any(|signal| signal == Signal::Start(thread) || signal == Signal::End(thread))
}
