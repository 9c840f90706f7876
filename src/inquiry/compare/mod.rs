//! How two models differ: the smallest test that can be found in each direction.

mod search;
mod witness;

pub use witness::{Sighting, Witness};

use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;

use crate::judge::verdict::Answer;
use crate::judge::{Grade, Member, NoAnswer, Test};
use crate::model::Model;
use crate::program::{Architecture, Language};
use crate::suite::generate::dialect::{DIALECTS, Dialect};
use crate::suite::generate::space::{Draft, Kind};

pub struct Scope<'a> {
    /// The most accesses in a program.
    pub size: usize,
    pub time: Duration,
    pub seed: u64,
    /// Is told what share of the time is spent, and on what.
    pub progress: &'a dyn Fn(f64, String),
}

pub struct Compared {
    pub models: [&'static Model; 2],
    pub dialect: &'static Dialect,
    /// What only the first allows, and what only the second does.
    pub only: [Option<Witness>; 2],
    pub searched: Searched,
}

#[derive(Default, serde::Serialize)]
pub struct Searched {
    pub size: usize,
    pub seed: u64,
    pub seconds: f64,
    /// The names of the additions that both models have a meaning for, and of the others.
    pub additions: Vec<String>,
    pub left_out: Vec<String>,
    /// Each number of accesses from 1 has the most additions with which all its programs were tried.
    pub listed: Vec<Option<usize>>,
    /// The same for the programs whose only additions are to writes: branches on zero, `else` and copies.
    pub listed_with_values: Vec<Option<usize>>,
    /// Whether the last of the random programs could have accesses of mixed sizes.
    pub mixed_sizes: bool,
    pub programs: u64,
    /// This many of the programs were drawn at random.
    pub random: u64,
    /// A model's search was cut on this many.
    pub undecided: u64,
    /// A model had no meaning for this many, though it had one for each of their additions.
    pub inapplicable: u64,
    /// Whether some program waits, and a model could not say whether it ends.
    pub hangs_unknown: bool,
    /// Whether the search ended before it had tried every program without additions.
    pub cut: bool,
    pub interrupted: bool,
}

impl Compared {
    pub fn grade(&self) -> Grade {
        if self.only.iter().any(Option::is_some) {
            Grade::Fail
        } else if self.searched.cut || self.searched.undecided > 0 || self.searched.interrupted {
            Grade::Undecided
        } else {
            Grade::Pass
        }
    }
}

fn parse(draft: &Draft) -> Arc<Test> {
    let text = draft.test("t", "").text();
    Test::parse("a generated test", text.clone())
        .unwrap_or_else(|rejection| panic!("{}, in\n{text}", rejection.locate()))
}

fn answers(members: &[Member; 2], test: &Test) -> Result<[Answer; 2], NoAnswer> {
    Ok([members[0].answer(&test.program)?, members[1].answer(&test.program)?])
}

/// Fails with the reason if a model has no meaning for the dialect.
pub fn admit(members: &[Member; 2], dialect: &'static Dialect) -> Result<(), NoAnswer> {
    let test = parse(&Draft::sample(dialect));
    members.iter().try_for_each(|member| member.admit(&test.program))
}

/// Gives the dialect that the models are meant for, or else any that both judge.
pub fn dialect_for(members: &[Member; 2]) -> Result<&'static Dialect, NoAnswer> {
    let languages = members.iter().filter_map(|member| member.model.language());
    let of_source =
        languages.map(|language| Dialect::named(if language == Language::Java { "Java" } else { "C" }));
    let of_hardware = members.iter().filter_map(|member| member.model.architecture()).map(Dialect::of);
    let wanted = of_source
        .chain(of_hardware)
        .chain([Dialect::named("C"), Dialect::of(Architecture::X86)])
        .collect_vec();
    let found = wanted.iter().chain(DIALECTS.iter()).find(|dialect| admit(members, dialect).is_ok());
    found.copied().map_or_else(|| admit(members, wanted[0]).map(|()| wanted[0]), Ok)
}

pub fn compare(members: [Member; 2], dialect: &'static Dialect, scope: &Scope) -> Compared {
    let is_known = |kind: &Kind| {
        let test = parse(&kind.sample(dialect));
        members.iter().all(|member| member.applies_to(&test.program))
    };
    let (kinds, unknown): (Vec<Kind>, Vec<Kind>) = Kind::all_of(dialect).into_iter().partition(is_known);
    let additions = kinds.iter().map(Kind::name).unique().collect_vec();
    let left_out = unknown.iter().map(Kind::name).unique().filter(|name| !additions.contains(name)).collect();
    let (smallest, searched) = search::search(members, dialect, &kinds, scope);
    let searched = Searched { additions, left_out, ..searched };
    let only =
        [0, 1].map(|side| Witness::of(smallest[side].as_ref()?, [members[side], members[1 - side]], side));
    Compared { models: members.map(|member| member.model), dialect, only, searched }
}
