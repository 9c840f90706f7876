//! What kind of machine this is, for the record.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::process::Command;

use serde::{Deserialize, Serialize};

use crate::{arch, topology};

/// The name of each CPU's processor, where the system tells them one by one.
pub type Processors = BTreeMap<usize, String>;

/// Stored results hold this, so fields may only be added.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Machine {
    /// As Rust names it: `aarch64`.
    pub architecture: String,
    /// The name of the processor that ran, where the system tells it, or else the architecture's.
    pub processor: String,
    /// What tells processors of one name apart: `family 25, model 1`.
    pub model: Option<String>,
    /// The revision of the silicon.
    pub stepping: Option<String>,
    /// The revision of its microcode.
    pub microcode: Option<String>,
    /// Its name, if one is known to be there.
    pub hypervisor: Option<String>,
    /// The operating system and its release.
    pub kernel: String,
    /// Of the whole machine, as are `cores` and `cpus`. Zero if unknown.
    pub sockets: usize,
    /// Physical ones.
    pub cores: usize,
    /// Logical ones.
    pub cpus: usize,
    /// Whether the program ran in a user-level emulator, so that the memory order is another processor's.
    pub emulated: bool,
}

impl Machine {
    /// Gives the one that this program runs on, and the names of its CPUs.
    pub(crate) fn this() -> (Self, Processors) {
        let read = |path: &str| fs::read_to_string(path).unwrap_or_default();
        let architecture = std::env::consts::ARCH;
        let cpus = topology::online_cpus();
        let cpuinfo = read("/proc/cpuinfo");
        let described = Self::of_cpuinfo(&cpuinfo, &apple_chip().unwrap_or(architecture.into()));
        let announced = Some(read("/sys/hypervisor/type").trim().to_owned()).filter(|name| !name.is_empty());
        let machine = Self {
            architecture: architecture.into(),
            hypervisor: arch::hypervisor().or(announced).or(described.hypervisor),
            kernel: format!("{} {}", std::env::consts::OS, read("/proc/sys/kernel/osrelease")).trim().into(),
            sockets: cpus.iter().map(|cpu| cpu.package).collect::<BTreeSet<_>>().len(),
            cores: cpus.iter().map(|cpu| (cpu.package, cpu.core)).collect::<BTreeSet<_>>().len(),
            cpus: cpus.len(),
            emulated: is_emulated(),
            ..described
        };
        (machine, processors(&cpuinfo, &topology::listed_in("/sys/devices/cpu_atom/cpus")))
    }

    /// Big and little cores have different names, so that their results are never added up.
    pub(crate) fn named_after(self, cpus: impl IntoIterator<Item = usize>, processors: &Processors) -> Self {
        let names: BTreeSet<&str> =
            cpus.into_iter().filter_map(|cpu| processors.get(&cpu)).map(String::as_str).collect();
        if names.is_empty() { self } else { Self { processor: Vec::from_iter(names).join(" + "), ..self } }
    }

    /// What a copy of Linux's `/proc/cpuinfo` tells, on any architecture.
    pub fn of_cpuinfo(text: &str, unnamed: &str) -> Self {
        let field = |wanted: &str| {
            let mut fields = text.lines().filter_map(|line| line.split_once(':'));
            fields.find(|(name, _)| name.trim() == wanted).map(|(_, value)| value.trim())
        };
        let of_arm =
            field("CPU implementer").zip(field("CPU part")).map(|(maker, part)| format!("{maker} {part}"));
        let is_virtual =
            field("flags").is_some_and(|flags| flags.split(' ').any(|flag| flag == "hypervisor"));
        Self {
            processor: of_arm
                .unwrap_or(field("cpu").or(field("model name")).or(field("uarch")).unwrap_or(unnamed).into()),
            model: field("cpu family")
                .zip(field("model"))
                .map(|(family, model)| format!("family {family}, model {model}")),
            stepping: field("stepping")
                .or(field("CPU revision"))
                .or(field("revision"))
                .or(field("mimpid"))
                .map(String::from),
            microcode: field("microcode").map(String::from),
            hypervisor: is_virtual.then(|| "unknown".into()),
            ..Self::default()
        }
    }

    /// Machines of one kind have the same: `AMD EPYC (family 25, model 1, virtual)`.
    pub fn kind(&self) -> String {
        let traits = [
            self.model.clone(),
            (self.sockets > 1).then(|| format!("{} sockets", self.sockets)),
            self.hypervisor.as_ref().map(|_| "virtual".into()),
            self.emulated.then(|| format!("emulating {}", self.architecture)),
        ];
        match traits.into_iter().flatten().collect::<Vec<_>>().join(", ") {
            none if none.is_empty() => self.processor.clone(),
            traits => format!("{} ({traits})", self.processor),
        }
    }
}

/// Intel gives its `efficient` cores the same name as the others, so theirs is extended.
fn processors(cpuinfo: &str, efficient: &[usize]) -> Processors {
    let mut processors = Processors::new();
    for paragraph in cpuinfo.split("\n\n") {
        let heading = paragraph.trim_start().lines().next().and_then(|line| line.split_once(':'));
        let number = heading.filter(|(name, _)| name.trim() == "processor").map(|(_, value)| value.trim());
        let name = Machine::of_cpuinfo(paragraph, "").processor;
        if let Some(cpu) = number.and_then(|number| number.parse().ok()).filter(|_| !name.is_empty()) {
            processors.insert(cpu, if efficient.contains(&cpu) { format!("{name} E-core") } else { name });
        }
    }
    processors
}

/// macOS has no `/proc/cpuinfo`, and all of its chips would go by the architecture's name.
fn apple_chip() -> Option<String> {
    if !cfg!(target_vendor = "apple") {
        return None;
    }
    let output = Command::new("/usr/sbin/sysctl").args(["-n", "machdep.cpu.brand_string"]).output().ok()?;
    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned()).filter(|name| !name.is_empty())
}

/// qemu shows the program as the process's executable, but itself as the thread's.
fn is_emulated() -> bool {
    let [process, thread] = ["/proc/self/exe", "/proc/thread-self/exe"].map(|link| fs::read_link(link).ok());
    process.zip(thread).is_some_and(|(process, thread)| process != thread)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name(cpuinfo: &str, efficient: &[usize], cpus: &[usize]) -> String {
        let machine = Machine::of_cpuinfo(cpuinfo, "unnamed");
        machine.named_after(cpus.iter().copied(), &processors(cpuinfo, efficient)).kind()
    }

    #[test]
    fn a_machine_is_named_after_the_cores_that_ran() {
        let core = |cpu, part| format!("processor\t: {cpu}\nCPU implementer\t: 0x41\nCPU part\t: {part}\n\n");
        let arm = [core(0, "0xd05"), core(1, "0xd05"), core(2, "0xd0b")].concat();
        assert_eq!(name(&arm, &[], &[0, 1]), "0x41 0xd05");
        assert_eq!(name(&arm, &[], &[2]), "0x41 0xd0b");
        assert_eq!(name(&arm, &[], &[2, 0]), "0x41 0xd05 + 0x41 0xd0b");

        let intel = "processor : 0\nmodel name : Core i7\n\nprocessor : 1\nmodel name : Core i7\n";
        assert_eq!([name(intel, &[1], &[0]), name(intel, &[1], &[1])], ["Core i7", "Core i7 E-core"]);
        assert_eq!(name("", &[], &[0]), "unnamed");
    }
}
