//! The machine that tests run on.

use std::ops::RangeInclusive;

use litmuslab_harness::topology::{Cpu, allowed_cpus};

pub struct Host {
    /// The processor's name, where the system tells it, or else the architecture's.
    pub processor: String,
    /// The CPUs to run on.
    pub cpus: Vec<Cpu>,
    /// How many of them can be kept busy at once, which a cgroup quota may make fewer.
    pub parallelism: usize,
}

impl Host {
    /// With the `chosen` CPUs, or else all that this process is allowed.
    pub fn new(chosen: Option<&[RangeInclusive<usize>]>) -> Result<Self, String> {
        let mut cpus = allowed_cpus();
        let mut parallelism = std::thread::available_parallelism().map_or(1, usize::from);
        if let Some(ranges) = chosen {
            if let Some(stray) =
                ranges.iter().cloned().flatten().find(|&id| cpus.iter().all(|cpu| cpu.id != id))
            {
                return Err(format!("this process may not use CPU {stray}; it may use {}", cpu_list(&cpus)));
            }
            cpus.retain(|cpu| ranges.iter().any(|range| range.contains(&cpu.id)));
            parallelism = cpus.len();
        }
        Ok(Self {
            processor: processor().unwrap_or_else(|| std::env::consts::ARCH.into()),
            cpus,
            parallelism,
        })
    }

    pub fn cpu_list(&self) -> String {
        cpu_list(&self.cpus)
    }
}

fn processor() -> Option<String> {
    let description = std::fs::read_to_string("/proc/cpuinfo").ok()?;
    let (_, name) = description.lines().find(|line| line.starts_with("model name"))?.split_once(':')?;
    Some(name.trim().to_owned())
}

/// As `--cpus` takes it: `0,2-5`.
fn cpu_list(cpus: &[Cpu]) -> String {
    let range = |run: &[Cpu]| match run {
        [first, .., last] => format!("{}-{}", first.id, last.id),
        _ => run[0].id.to_string(),
    };
    cpus.chunk_by(|a, b| a.id + 1 == b.id).map(range).collect::<Vec<_>>().join(",")
}
