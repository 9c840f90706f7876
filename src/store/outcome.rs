//! What a run saw, with keys and addresses by name, so that it does not depend on how a release numbers them.

use std::collections::BTreeSet;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Misfit;
use crate::judge::findings::Run;
use crate::judge::twin::Control;
use crate::program::{NamedValue, Observed, Program, State, Value};
use crate::run::{Hang, Hardware, Identity, JvmRecord, Machine, Origin, Placement, Seat, StoreBypass};

#[derive(Default, Serialize, Deserialize)]
pub struct StoredRun {
    pub keys: Vec<String>,
    pub histogram: Vec<Bar>,
    /// The sum of its counts.
    pub iterations: u64,
    pub filtered: u64,
    pub bursts: u64,
    pub bursts_apart: u64,
    pub seconds: f64,
    pub placement: Option<Placement>,
    pub pinned: bool,
    pub seed: u64,
    pub overflowed: bool,
    pub interrupted: bool,
    /// If the run hung, the threads that were under way.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub stuck: BTreeSet<usize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub needs_cpus: Vec<Need>,
    pub control: Option<Control>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub speculative_store_bypass: Option<StoreBypass>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub jvm: Option<OnJvm>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub compiler: Option<String>,
}

/// What a run on a JVM has beside the origins of its states.
#[derive(Serialize, Deserialize)]
pub struct OnJvm {
    #[serde(flatten)]
    identity: Identity,
    compilations: u64,
    hangs: Vec<Hang>,
}

#[derive(Serialize, Deserialize)]
pub struct Bar {
    /// Text may also be a hexadecimal number from a log.
    pub state: Vec<NamedValue>,
    pub count: u64,
    pub finds: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub placements: Option<Vec<Seat>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub origin: Option<Origin>,
}

/// An allowed state that a run had too few CPUs for. The JSON has it in this form too.
#[derive(Serialize, Deserialize)]
pub struct Need {
    pub state: Vec<NamedValue>,
    /// The least number of CPUs that can show the state.
    pub cpus: usize,
}

impl Need {
    pub fn all_of(hardware: &Hardware, program: &Program) -> Vec<Self> {
        hardware
            .out_of_reach()
            .map(|(state, cpus)| Need { state: program.named_state(state), cpus })
            .collect()
    }
}

impl Bar {
    pub fn total(bars: &[Bar]) -> u64 {
        bars.iter().fold(0, |sum, bar| sum.saturating_add(bar.count))
    }
}

impl StoredRun {
    pub fn of(program: &Program, Run { hardware, control, .. }: &Run) -> Self {
        let bar = |(state, &count): (&State, &u64)| Bar {
            state: program.named_state(state),
            count,
            finds: hardware.finds.get(state).copied(),
            placements: hardware.seats.get(state).cloned(),
            origin: hardware.jvm.as_ref().and_then(|jvm| jvm.origins.get(state)).cloned(),
        };
        let on_jvm = |jvm: &JvmRecord| OnJvm {
            identity: jvm.identity.clone(),
            compilations: jvm.compilations,
            hangs: jvm.hangs.clone(),
        };
        Self {
            keys: program.question.keys().iter().map(|key| key.name.clone()).collect(),
            histogram: hardware.histogram.iter().map(bar).collect(),
            iterations: hardware.iterations(),
            filtered: hardware.filtered,
            bursts: hardware.bursts,
            bursts_apart: hardware.bursts_apart,
            seconds: hardware.elapsed.as_secs_f64(),
            placement: hardware.placement.clone(),
            pinned: !hardware.unpinned,
            seed: hardware.seed,
            overflowed: hardware.overflowed,
            interrupted: hardware.interrupted,
            stuck: hardware.stuck.clone(),
            needs_cpus: Need::all_of(hardware, program),
            control: control.clone(),
            failure: hardware.failure.clone(),
            speculative_store_bypass: hardware.store_bypass,
            jvm: hardware.jvm.as_ref().map(on_jvm),
            compiler: hardware.compiler.clone(),
        }
    }

    /// Puts it in the terms of `program`, or says why it cannot be a result of that program.
    pub fn resolve(&self, program: &Program, machine: Machine) -> Result<Hardware, Misfit> {
        let column = |key: &Observed| {
            let exact = self.keys.iter().position(|name| *name == key.name);
            let is_register = |name: &String| name.contains(':') && name.eq_ignore_ascii_case(&key.name);
            exact
                .or_else(|| self.keys.iter().position(is_register))
                .ok_or_else(|| Misfit::MissingKey(key.name.clone()))
        };
        let keys = program.question.keys();
        if self.placement.as_ref().is_some_and(|placement| placement.teams.first().is_none_or(Vec::is_empty))
        {
            return Err(Misfit::NoCpu);
        }
        if Bar::total(&self.histogram) != self.iterations || self.iterations == u64::MAX {
            return Err(Misfit::WrongSum);
        }
        if self.stuck.iter().any(|&thread| thread >= program.threads.len()) {
            return Err(Misfit::UnknownThread);
        }
        let mut hardware = Hardware {
            machine,
            filtered: self.filtered,
            bursts: self.bursts,
            bursts_apart: self.bursts_apart,
            elapsed: Duration::try_from_secs_f64(self.seconds).unwrap_or_default(),
            placement: self.placement.clone(),
            unpinned: !self.pinned,
            seed: self.seed,
            overflowed: self.overflowed,
            interrupted: self.interrupted,
            failure: self.failure.clone(),
            store_bypass: self.speculative_store_bypass,
            stuck: self.stuck.clone(),
            compiler: self.compiler.clone(),
            jvm: self.jvm.as_ref().map(|jvm| JvmRecord {
                identity: jvm.identity.clone(),
                compilations: jvm.compilations,
                hangs: jvm.hangs.clone(),
                ..JvmRecord::default()
            }),
            ..Hardware::default()
        };
        let state_of = |cells: &[NamedValue]| -> Result<State, Misfit> {
            let value = |key: &Observed| -> Result<Value, Misfit> {
                let cell = cells.get(column(key)?).ok_or(Misfit::ShortState)?;
                let value = match cell {
                    NamedValue::Number(number) => key.shown_as.value_of(*number),
                    NamedValue::Address(text) => program.value_of(text, key.shown_as),
                };
                value.ok_or_else(|| Misfit::WrongValue { key: key.name.clone(), value: cell.to_string() })
            };
            keys.iter().map(value).collect()
        };
        for need in &self.needs_cpus {
            hardware.needs.insert(state_of(&need.state)?, need.cpus);
        }
        for bar in self.histogram.iter().filter(|bar| bar.count > 0) {
            let state = state_of(&bar.state)?;
            hardware.seats.extend(bar.placements.clone().map(|seats| (state.clone(), seats)));
            hardware.finds.extend(bar.finds.map(|finds| (state.clone(), finds)));
            if let Some((jvm, origin)) = hardware.jvm.as_mut().zip(bar.origin.clone()) {
                jvm.origins.insert(state.clone(), origin);
            }
            *hardware.histogram.entry(state).or_default() += bar.count;
        }
        Ok(hardware)
    }
}
