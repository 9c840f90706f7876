//! The machine that tests run on.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::deal::pools;
use crate::machine::{Machine, Processors};
use crate::topology::{Cpu, allowed_cpus, parallelism_on, pinnable, ranges_in};

/// The processor, and the CPUs that a run may use.
#[derive(Clone, Serialize, Deserialize)]
pub struct Host {
    /// What it is.
    pub machine: Machine,
    /// The CPUs to run on.
    pub cpus: Vec<Cpu>,
    /// How many of them can be kept busy at once, which a cgroup quota may make fewer.
    pub parallelism: usize,
    /// Each CPU has its processor's name here, since a machine may have several kinds.
    #[serde(default)]
    processors: Processors,
}

impl Host {
    /// Takes the `chosen` CPUs in their order, or else all that this process is allowed.
    /// An emulator gets only one unasked.
    pub fn new(chosen: Option<&[RangeInclusive<usize>]>) -> Result<Self, CpuError> {
        let allowed = allowed_cpus();
        let (machine, processors) = Machine::this();
        let cpus = match chosen {
            Some(ranges) => choose(ranges, &allowed)?,
            // Threads that overlap would show the host's reorderings, some of which the architecture forbids.
            None if machine.emulated => allowed[..1].to_vec(),
            None => allowed,
        };
        let ids = Vec::from_iter(cpus.iter().map(|cpu| cpu.id));
        let quota =
            parallelism_on(&ids).or(std::thread::available_parallelism().ok().map(usize::from)).unwrap_or(1);
        Ok(Self { machine, cpus: Vec::new(), parallelism: 0, processors }.part(cpus, quota))
    }

    /// Gives the same machine with only these CPUs, of which at most `quota` are to be busy.
    fn part(&self, cpus: Vec<Cpu>, quota: usize) -> Self {
        let machine = self.machine_of(cpus.iter().map(|cpu| cpu.id));
        Self { machine, parallelism: quota.min(cpus.len()), cpus, processors: self.processors.clone() }
    }

    /// Splits it into at most `most` parts, on which tests of up to so many threads can run side by side.
    pub fn split(&self, threads: usize, most: usize) -> Vec<Self> {
        let lanes = self.lanes(threads);
        let pools = pools(&self.cpus, lanes, most.min(self.parallelism / lanes));
        let quota = self.parallelism / pools.len();
        pools.into_iter().map(|cpus| self.part(cpus, quota)).collect()
    }

    /// Gives the machine under the name of these CPUs' processors.
    pub fn machine_of(&self, cpus: impl IntoIterator<Item = usize>) -> Machine {
        self.machine.clone().named_after(cpus, &self.processors)
    }

    /// How many of a test's threads can run at once.
    pub fn lanes(&self, threads: usize) -> usize {
        threads.min(self.cpus.len())
    }

    /// As `--cpus` takes it.
    pub fn cpu_list(&self) -> String {
        cpu_list(&self.cpus)
    }
}

/// Why a choice of CPUs cannot be followed.
#[derive(Clone, Debug, thiserror::Error)]
pub enum CpuError {
    /// The text is no list of CPUs.
    #[error("expected CPU numbers and ranges, such as 0,2-5")]
    NoList,
    /// The system keeps this process off one of them.
    #[error("this process may not use CPU {cpu}; it was started on {allowed}")]
    Forbidden {
        /// The first such CPU.
        cpu: usize,
        /// The list of those in its affinity mask.
        allowed: String,
    },
}

/// Reads a choice of CPUs, such as `0,2-5`.
pub fn cpu_ranges(text: &str) -> Result<Vec<RangeInclusive<usize>>, CpuError> {
    ranges_in(text).ok_or(CpuError::NoList)
}

/// Gives each chosen CPU once.
fn choose(ranges: &[RangeInclusive<usize>], allowed: &[Cpu]) -> Result<Vec<Cpu>, CpuError> {
    let mut cpus = Vec::new();
    for id in ranges.iter().cloned().flatten() {
        let Some(cpu) = allowed.iter().copied().find(|cpu| cpu.id == id).or_else(|| pinnable(id)) else {
            return Err(CpuError::Forbidden { cpu: id, allowed: cpu_list(allowed) });
        };
        if !cpus.contains(&cpu) {
            cpus.push(cpu);
        }
    }
    Ok(cpus)
}

/// As `--cpus` takes it: `0,2-5`.
fn cpu_list(cpus: &[Cpu]) -> String {
    let range = |run: &[Cpu]| match run {
        [first, .., last] => format!("{}-{}", first.id, last.id),
        _ => run[0].id.to_string(),
    };
    cpus.chunk_by(|a, b| a.id + 1 == b.id).map(range).collect::<Vec<_>>().join(",")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cpus(count: usize) -> Vec<Cpu> {
        (0..count).map(|id| Cpu { id, package: 0, core: id, cluster: 0 }).collect()
    }

    #[test]
    fn a_choice_keeps_its_order() {
        assert_eq!(cpu_list(&choose(&[5..=6, 1..=1, 0..=2], &cpus(8)).unwrap()), "5-6,1,0,2");
    }

    #[test]
    fn the_parts_together_keep_to_the_quota() {
        let host = Host {
            machine: Machine::default(),
            cpus: cpus(64),
            parallelism: 7,
            processors: Processors::new(),
        };
        let busy = |threads| host.split(threads, 100).iter().map(|part| part.parallelism).collect::<Vec<_>>();
        assert_eq!(busy(2), [2, 2, 2]);
        assert_eq!(busy(4), [7]);
        assert_eq!(busy(8), [7]);
    }
}
