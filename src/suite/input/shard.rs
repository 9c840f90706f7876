//! One machine's share of a list of tests.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::base::hash::sha256;

const MAX_SHARDS: usize = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Shard {
    /// From 1.
    pub number: usize,
    pub count: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { number: 1, count: 1 };

    /// Tests are dealt in order of path, since shells on different machines order their arguments differently.
    /// Neighbours tend to cost alike, so dealing also balances the work.
    pub fn of<T>(self, inputs: Vec<T>, label: fn(&T) -> &str) -> Vec<T> {
        let by_path = inputs.into_iter().enumerate().sorted_by(|(_, a), (_, b)| label(a).cmp(label(b)));
        let own = by_path.skip(self.number - 1).step_by(self.count);
        own.sorted_by_key(|&(place, _)| place).map(|(_, input)| input).collect()
    }
}

/// The same for all shards of one list, wherever each machine keeps its copy.
pub fn name_of_list<'l>(labels: impl Iterator<Item = &'l str>) -> String {
    let names = labels.map(|label| Path::new(label).file_name().unwrap_or_default());
    sha256(names.sorted().map(|name| name.display()).join("\n"))
}

#[derive(Debug, thiserror::Error)]
#[error("expected I/N with I from 1 to N, and N at most a million, such as 2/8")]
pub struct NoShard;

impl FromStr for Shard {
    type Err = NoShard;

    fn from_str(text: &str) -> Result<Self, NoShard> {
        let shard = |(number, count): (&str, &str)| {
            Some(Self { number: number.parse().ok()?, count: count.parse().ok()? })
        };
        (text.split_once('/').and_then(shard))
            .filter(|shard| (1..=shard.count).contains(&shard.number) && shard.count <= MAX_SHARDS)
            .ok_or(NoShard)
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}/{}", self.number, self.count)
    }
}

impl TryFrom<String> for Shard {
    type Error = NoShard;

    fn try_from(text: String) -> Result<Self, NoShard> {
        text.parse()
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}
