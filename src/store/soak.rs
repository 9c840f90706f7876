//! A soak in a store.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::{Assignment, Context, Settings};
use crate::base::hash::sha256;
use crate::inquiry::soak::Soaked;
use crate::suite::input::shard::Shard;

/// The list of a soak's assignment starts so. That of a run is a bare hash.
const LIST: &str = "soak-";

/// All that a soak has done so far. A later line with the same id replaces it.
#[derive(Clone, Serialize, Deserialize)]
pub struct SoakRecord {
    pub id: String,
    /// When it began, to the nanosecond.
    pub time: String,
    pub site: String,
    pub litmuslab: String,
    pub settings: Settings,
    pub shard: Shard,
    /// Whether it has had its time, or has stopped at a violation.
    pub finished: bool,
    pub soak: Soaked,
}

impl SoakRecord {
    /// Gives the record of a soak that has done nothing yet.
    pub fn new(context: &Context, shard: Shard) -> Self {
        Self {
            id: uuid::Uuid::new_v4().simple().to_string(),
            time: humantime::format_rfc3339_nanos(SystemTime::now()).to_string(),
            site: context.site.clone(),
            litmuslab: env!("CARGO_PKG_VERSION").into(),
            settings: context.settings.clone(),
            shard,
            finished: false,
            soak: Soaked::default(),
        }
    }

    /// All shards of a soak have one list, as those of a run do.
    pub fn assignment(&self) -> Assignment {
        let list = format!(
            "{LIST}{}",
            sha256(format!("{} {}", self.settings.reference, self.settings.options.join(" ")))
        );
        Assignment { list, shard: self.shard, site: self.site.clone(), tests: 1, began: None }
    }

    /// Whether one can go on with the other. Their times and seeds may differ.
    pub fn is_same_soak(&self, other: &Self) -> bool {
        (self.assignment().list, self.shard, &self.site)
            == (other.assignment().list, other.shard, &other.site)
    }

    /// Adds up those that are alike. A failure or an interrupt is put right if the same soak later got to its end.
    pub fn sums(mut records: Vec<Self>) -> Vec<Soaked> {
        records.sort_by(|first, second| first.time.cmp(&second.time));
        let mut sums: Vec<Soaked> = Vec::new();
        for (index, record) in records.iter().enumerate() {
            let mut soaked = Soaked {
                interrupted: !record.finished && record.soak.failure.is_none(),
                machine: record.settings.qualify(record.soak.seating.machine.kind()),
                ..record.soak.clone()
            };
            if records[index + 1..].iter().any(|later| later.finished && later.is_same_soak(record)) {
                (soaked.failure, soaked.interrupted) = (None, false);
            }
            match sums.iter_mut().find(|sum| sum.is_like(&soaked)) {
                Some(sum) => sum.add(soaked),
                None => sums.push(soaked),
            }
        }
        sums
    }
}

pub(super) fn is_list_of_soak(list: &str) -> bool {
    list.starts_with(LIST)
}
