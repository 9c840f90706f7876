//! What `refines` found, as text or JSON.

use std::io::{self, Write};

use indexmap::IndexMap;
use serde_json::{Value, json};

use crate::base::words::{counted, listed};
use crate::judge::Test;
use crate::judge::gap::Gap;
use crate::judge::refinement::{Comparison, Pair, Refined, Refinement, SharedState};
use crate::model::Termination;
use crate::model::explanation::Explanation;
use crate::program::State;
use crate::program::mapping::Mapping;
use crate::report::format::json::{self, SCHEMA};
use crate::report::page::{BOLD, Medium, PLAIN, Page, Table};
use crate::report::phrase::caveats::{cause_of_gap, no_linux_model};
use crate::report::phrase::explanation::{self, Explained};
use crate::report::phrase::histogram::MAX_ROWS;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Text,
    /// One object
    Json,
}

/// What a comparison says: its result, its additions in words, and its added states. Models that agree share it.
type Saying = (Refinement, String, Vec<SharedState>);

pub struct Report<'a> {
    /// The original and the transformed test.
    pub tests: [&'a Test; 2],
    pub mapping: &'a Mapping,
    pub refined: Refined,
}

impl<'a> Report<'a> {
    fn pair(&self) -> Pair<'a> {
        Pair::new(self.tests.map(|test| &test.program))
    }

    fn files(&self) -> [&'a str; 2] {
        self.tests.map(|test| test.file.as_str())
    }

    /// Names the model of a comparison, or the two models if each test had its own.
    fn title(&self, Comparison { model, original_model, .. }: &Comparison) -> String {
        let is_mixed = self.tests[0].program.is_source() != self.tests[1].program.is_source();
        if model.name != original_model.name {
            format!(
                "their own models ({} for the original, {} for the other)",
                original_model.title, model.title
            )
        } else if is_mixed && model.architecture().is_some() {
            format!("{} (with the source compiled by the mapping `{}`)", model.title, self.mapping.name)
        } else {
            model.title.clone()
        }
    }
}

pub fn write(out: &mut dyn Write, format: Format, report: Report) -> io::Result<()> {
    match format {
        Format::Text => write_text(&mut Page::new(out, Medium::terminal()), report),
        Format::Json => json::line(out, &record(&report)),
    }
}

fn write_text(page: &mut Page, report: Report) -> io::Result<()> {
    let (pair, files, text) = (report.pair(), report.files(), report.tests[1].text.as_str());
    let titles: Vec<String> =
        report.refined.comparisons.iter().map(|comparison| report.title(comparison)).collect();
    let Refined { comparisons, inapplicable } = report.refined;
    let lacks_linux_model = pair.programs.iter().any(|program| program.is_linux())
        && !comparisons
            .iter()
            .any(|comparison| comparison.model.is_of_linux() || comparison.original_model.is_of_linux());
    let names = pair.programs.map(|program| program.name.as_str());
    let [original, transformed] = if names[0] == names[1] { files } else { names };
    let ignored = listed(pair.ignored_keys());
    let ignored = if ignored.is_empty() { ignored } else { format!(" Only one of them observes {ignored}.") };
    page.say(PLAIN, &format!("The tests are compared on {}.{ignored}", listed(&pair.keys)))?;
    page.gap()?;

    let unmodelled = comparisons.iter().filter(|comparison| {
        comparison.ignores_hangs && comparison.refinement != Refinement::Undecided(Gap::Hangs)
    });
    let unmodelled = listed(unmodelled.map(|comparison| &comparison.model.title));

    let mut alike: IndexMap<Saying, Vec<(String, Comparison)>> = IndexMap::new();
    for (title, comparison) in titles.into_iter().zip(comparisons) {
        let added = comparison.added.iter().map(|state| pair.shared(pair.programs[1], state)).collect();
        alike
            .entry((comparison.refinement, additions(&comparison), added))
            .or_default()
            .push((title, comparison));
    }
    for ((refinement, additions, added), group) in alike {
        let models = listed(group.iter().map(|(title, _)| title));
        let sentence = match refinement {
            Refinement::Refines => {
                format!("{transformed} refines {original} under {models}: it adds no state.")
            }
            Refinement::Adds => {
                format!("{transformed} does NOT refine {original} under {models}: it adds {additions}.")
            }
            Refinement::Undecided(gap) if additions.is_empty() => {
                format!("Undecided under {models}: no added state was found, but {}.", cause_of_gap(gap))
            }
            Refinement::Undecided(gap) => format!(
                "Undecided under {models}: {transformed} may add {additions}, but for {original} {}.",
                cause_of_gap(gap)
            ),
        };
        page.say(BOLD, &sentence)?;
        page.gap()?;
        if !added.is_empty() {
            let left_out = added.len().saturating_sub(MAX_ROWS);
            let table = Table::new(pair.keys.iter().copied(), added.into_iter().take(MAX_ROWS));
            page.table(&table.with_numbers(0..pair.keys.len()).with_keys(0))?;
            if left_out > 0 {
                page.say(
                    PLAIN,
                    &format!("There is no room for {left_out} more. `--format json` has them all."),
                )?;
            }
            page.gap()?;
        }
        if let Some((_, Comparison { model, witness, added_hang, .. })) = group.into_iter().next() {
            let hang = added_hang.map(|hang| Explanation::Termination(Termination::Hangs(hang)));
            for explanation in witness.into_iter().chain(hang) {
                explanation::write(
                    page,
                    &[Explained {
                        program: pair.programs[1],
                        text,
                        model,
                        subject: "the first of them",
                        explanation,
                    }],
                )?;
            }
        }
    }
    if !unmodelled.is_empty() {
        let cause = Gap::Hangs;
        page.say(
            PLAIN,
            &format!("Whether {transformed} adds a hang is not known under {unmodelled}, as {cause}."),
        )?;
    }
    if lacks_linux_model {
        page.say(PLAIN, &format!("{}.", no_linux_model()))?;
    }
    for (model, reason) in inapplicable {
        page.say(PLAIN, &format!("{} does not apply: {reason}.", model.title))?;
    }
    Ok(())
}

/// "2 states and a data race".
pub(super) fn additions(comparison: &Comparison) -> String {
    let states = (!comparison.added.is_empty()).then(|| counted(comparison.added.len(), "state"));
    let fault = match &comparison.added_flags[..] {
        [] => None,
        _ if comparison.adds_race => Some("a data race".into()),
        flags => Some(format!("undefined behaviour ({})", flags.join(", "))),
    };
    listed([states, fault, comparison.added_hang.as_ref().map(|_| "a hang".into())].into_iter().flatten())
}

pub(super) fn witness_record(witness: &Explanation) -> Option<Value> {
    let Explanation::Allowed { execution, steps, .. } = witness else { return None };
    let events = execution.events.iter().map(|event| json!({"thread": event.thread, "label": event.label}));
    let edges = execution
        .edges
        .iter()
        .map(|edge| json!({"from": edge.from, "to": edge.to, "relation": edge.relation}));
    Some(json!({"steps": steps, "events": events.collect::<Vec<_>>(), "edges": edges.collect::<Vec<_>>()}))
}

fn record(report: &Report) -> Value {
    let (pair, files, text) = (report.pair(), report.files(), report.tests[1].text.as_str());
    let Refined { comparisons, inapplicable } = &report.refined;
    let transformed = pair.programs[1];
    let shared = |state: &State| -> Vec<Value> {
        let cells = transformed.named_state(state);
        let place = |name: &&str| transformed.question.keys().iter().position(|key| key.name == *name);
        pair.keys.iter().filter_map(place).map(|index| json!(cells[index])).collect()
    };
    let answers = comparisons.iter().map(|comparison| {
        let Comparison { model, original_model, refinement, added, witness, thin_air, .. } = comparison;
        let mut answer = json!({"verdict": refinement.name(), "added": added.iter().map(shared).collect::<Vec<_>>(), "thin_air": thin_air});
        if original_model.name != model.name {
            answer["original_model"] = json!(original_model.name);
        }
        if let Refinement::Undecided(gap) = refinement {
            answer["cut"] = json!(gap.name());
        }
        if comparison.ignores_hangs {
            answer["hangs_unknown"] = json!(true);
        }
        answer["adds_race"] = json!(comparison.adds_race);
        answer["added_flags"] = json!(comparison.added_flags);
        answer["added_hangs"] = json!(json::waits(comparison.added_hang.iter().flat_map(|hang| &hang.waits), text));
        if let Some(witness) = witness.as_ref().and_then(witness_record) {
            answer["witness"] = witness;
        }
        (model.name.clone(), answer)
    });
    let refusals = inapplicable
        .iter()
        .map(|(model, reason)| (model.name.clone(), json!({"not_applicable": reason.to_string()})));
    let models: serde_json::Map<String, Value> = answers.chain(refusals).collect();
    json!({
        "schema": SCHEMA,
        "grade": report.refined.grade(),
        "files": files,
        "tests": pair.programs.map(|program| &program.name),
        "keys": pair.keys,
        "ignored_keys": pair.ignored_keys(),
        "models": models,
    })
}
