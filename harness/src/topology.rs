//! The CPUs that this process may use, and how they share cores, caches and sockets.

use std::fs;
use std::ops::RangeInclusive;

#[cfg(feature = "kernels")]
use serde::{Deserialize, Serialize};

/// No processor has more levels and kinds of cache than this.
const MAX_CACHES: usize = 6;

const ONLINE: &str = "/sys/devices/system/cpu/online";

/// A logical CPU and its place in the machine. Stored results hold this, so fields may only be added.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "kernels", derive(Serialize, Deserialize))]
pub struct Cpu {
    /// The operating system's number for it.
    pub id: usize,
    /// Its socket.
    pub package: usize,
    /// Its physical core within the socket, which SMT siblings share.
    pub core: usize,
    /// Its group of cores within the socket, which share their nearest common cache.
    #[cfg_attr(feature = "kernels", serde(default))]
    pub cluster: usize,
}

impl Cpu {
    /// Whether the two are hardware threads of one core.
    pub fn shares_core_with(&self, other: &Cpu) -> bool {
        (self.package, self.core) == (other.package, other.core)
    }
}

/// How the CPUs of one instance lie in the machine. A store takes another path between them in each case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "kernels", derive(Serialize, Deserialize))]
#[cfg_attr(feature = "kernels", serde(rename_all = "kebab-case"))]
pub enum Spread {
    /// There is only one.
    OneCpu,
    /// Some are hardware threads of one core.
    Siblings,
    /// They are separate cores of one cluster.
    #[default]
    Cluster,
    /// They are in several clusters of one socket.
    Clusters,
    /// They are in several sockets.
    Sockets,
}

impl Spread {
    /// Gives that of these CPUs.
    pub fn of(team: &[Cpu]) -> Self {
        let any_pair = |is_so: fn(&Cpu, &Cpu) -> bool| {
            team.iter().any(|one| team.iter().any(|other| one.id != other.id && is_so(one, other)))
        };
        if any_pair(Cpu::shares_core_with) {
            Spread::Siblings
        } else if any_pair(|one, other| one.package != other.package) {
            Spread::Sockets
        } else if any_pair(|one, other| one.cluster != other.cluster) {
            Spread::Clusters
        } else if any_pair(|_, _| true) {
            Spread::Cluster
        } else {
            Spread::OneCpu
        }
    }
}

/// The CPUs in this process's affinity mask. Where the system hides its topology, each counts as a core.
pub fn allowed_cpus() -> Vec<Cpu> {
    let ids: Vec<usize> = match core_affinity::get_core_ids() {
        Some(cores) if !cores.is_empty() => cores.iter().map(|core| core.id).collect(),
        _ => (0..std::thread::available_parallelism().map_or(1, usize::from)).collect(),
    };
    ids.into_iter().map(in_sysfs).collect()
}

/// Gives the CPU if a thread can be pinned to it. That may work outside the inherited mask, where `isolcpus` puts the
/// quiet ones.
pub(crate) fn pinnable(id: usize) -> Option<Cpu> {
    let is_online = listed_in(ONLINE).contains(&id);
    (is_online && parallelism_on(&[id]).is_some()).then(|| in_sysfs(id))
}

/// Says how many of these CPUs the cgroup's quota lets a process keep busy, unless it cannot be moved onto them.
#[cfg(target_os = "linux")]
pub(crate) fn parallelism_on(ids: &[usize]) -> Option<usize> {
    let word = libc::c_ulong::BITS as usize;
    let mut mask: Vec<libc::c_ulong> = vec![0; ids.iter().max()? / word + 1];
    for id in ids {
        mask[id / word] |= 1 << (id % word);
    }
    // A thread of its own leaves the caller where it is.
    let probe = move || {
        // SAFETY: the call only reads the mask, whose size it is given.
        let status = unsafe { libc::sched_setaffinity(0, size_of_val(&mask[..]), mask.as_ptr().cast()) };
        (status == 0).then(|| std::thread::available_parallelism().map_or(1, usize::from))
    };
    std::thread::Builder::new().spawn(probe).ok()?.join().ok()?
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn parallelism_on(_: &[usize]) -> Option<usize> {
    None
}

/// All of the machine's, if the system tells.
pub(crate) fn online_cpus() -> Vec<Cpu> {
    listed_in(ONLINE).into_iter().map(in_sysfs).collect()
}

/// Gives the CPUs that a file lists, or none if there is no such file.
pub(crate) fn listed_in(path: &str) -> Vec<usize> {
    listed(fs::read_to_string(path).ok())
}

fn listed(text: Option<String>) -> Vec<usize> {
    ranges_in(&text.unwrap_or_default()).unwrap_or_default().into_iter().flatten().collect()
}

fn in_sysfs(id: usize) -> Cpu {
    describe(id, |file| fs::read_to_string(format!("/sys/devices/system/cpu/cpu{id}/{file}")).ok())
}

/// `read` gives a file of the CPU's folder in Linux's sysfs. A core and a cluster go by their first CPU.
fn describe(id: usize, read: impl Fn(&str) -> Option<String>) -> Cpu {
    // `core_id` would not do, since it repeats across the clusters of an ARM processor.
    let siblings = listed(read("topology/core_cpus_list").or_else(|| read("topology/thread_siblings_list")));
    let caches = (0..MAX_CACHES).map_while(|index| read(&format!("cache/index{index}/shared_cpu_list")));
    let groups = caches.chain(read("topology/cluster_cpus_list")).map(|text| listed(Some(text)));
    let cluster = groups.filter(|group| group.len() > siblings.len().max(1)).min_by_key(Vec::len);
    Cpu {
        id,
        package: read("topology/physical_package_id").and_then(|text| text.trim().parse().ok()).unwrap_or(0),
        core: siblings.first().copied().unwrap_or(id),
        cluster: cluster.map_or(0, |cpus| cpus[0]),
    }
}

/// Whether the calling thread is now pinned to that CPU. macOS takes the request as a hint at most.
pub fn pin(id: usize) -> bool {
    core_affinity::set_for_current(core_affinity::CoreId { id }) && !cfg!(target_vendor = "apple")
}

/// Reads a list such as `0,2-5`.
pub(crate) fn ranges_in(text: &str) -> Option<Vec<RangeInclusive<usize>>> {
    let range = |part: &str| {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        Some(first.trim().parse().ok()?..=last.trim().parse().ok()?).filter(|range| !range.is_empty())
    };
    text.split(',').map(range).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn described(id: usize, files: &[(&str, &str)]) -> Cpu {
        describe(id, |name| files.iter().find(|file| file.0 == name).map(|file| format!("{}\n", file.1)))
    }

    #[test]
    fn cores_of_two_arm_clusters_are_no_siblings_though_their_ids_repeat() {
        let cpu = |id: usize, cluster| {
            let own = id.to_string();
            let files = [
                ("topology/core_id", "0"),
                ("topology/core_cpus_list", &own),
                ("topology/cluster_cpus_list", cluster),
            ];
            described(id, &files)
        };
        assert_eq!(Spread::of(&[cpu(0, "0-3"), cpu(4, "4-7")]), Spread::Clusters);
        assert_eq!(Spread::of(&[cpu(5, "4-7"), cpu(4, "4-7")]), Spread::Cluster);
    }

    #[test]
    fn a_cluster_is_the_nearest_cache_beyond_the_core() {
        let files = [
            ("topology/physical_package_id", "1"),
            ("topology/thread_siblings_list", "9,73"),
            ("topology/cluster_cpus_list", "9,73"),
            ("cache/index0/shared_cpu_list", "9,73"),
            ("cache/index1/shared_cpu_list", "8-11,72-75"),
            ("cache/index2/shared_cpu_list", "0-31,64-95"),
        ];
        assert_eq!(described(73, &files), Cpu { id: 73, package: 1, core: 9, cluster: 8 });
        assert_eq!(described(3, &[]), Cpu { id: 3, package: 0, core: 3, cluster: 0 });
    }
}
