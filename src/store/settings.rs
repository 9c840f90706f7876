//! How a test was run, and so how to run it again.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::base::provenance::command_line;
use crate::run::Budget;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub seed: u64,
    /// As `--cpus` takes them. A board may have had all of its own.
    pub cpus: Option<String>,
    /// The budget is either this or `seconds`.
    pub iterations: Option<u64>,
    pub seconds: Option<f64>,
    pub mapping: String,
    pub reference: String,
    /// All other options that bear on a result, as they would be typed.
    pub options: Vec<String>,
}

impl Settings {
    pub fn with_budget(self, budget: Budget) -> Self {
        match budget {
            Budget::Iterations(iterations) => Self { iterations: Some(iterations), ..self },
            Budget::Time(time) => Self { seconds: Some(time.as_secs_f64()), ..self },
        }
    }

    /// Whether a result of one can stand for a result of the other.
    pub fn asks_the_same(&self, other: &Self) -> bool {
        (self.iterations, self.time(), &self.mapping, &self.options)
            == (other.iterations, other.time(), &other.mapping, &other.options)
    }

    /// Adds the label and the runner to the name of a machine, so that their results stay apart from others.
    pub fn qualify(&self, mut machine: String) -> String {
        let value_of =
            |option: &str| self.options.windows(2).find(|pair| pair[0] == option).map(|pair| &pair[1]);
        if let Some(runner) = value_of("--runner") {
            machine += &format!(" through `{runner}`");
        }
        value_of("--label").map(|label| format!("{label}: {machine}")).unwrap_or(machine)
    }

    fn time(&self) -> Option<Duration> {
        Duration::try_from_secs_f64(self.seconds?).ok()
    }

    /// The command that runs that file again, and judges it under `reference`.
    pub fn rerun(&self, file: &str, reference: &str) -> String {
        command_line(
            [vec!["litmuslab".into(), "run".into()], self.arguments([file], Some(reference))].concat(),
        )
    }

    /// Gives the arguments with which `run` takes these tests again. A class that runs as it is has no reference.
    pub fn arguments<'t>(
        &self,
        tests: impl IntoIterator<Item = &'t str>,
        reference: Option<&str>,
    ) -> Vec<String> {
        let spelt = |test: &str| {
            if test.len() > 1 && test.starts_with('-') { format!("./{test}") } else { test.into() }
        };
        let valued = [
            ("--seed", Some(self.seed.to_string())),
            ("--cpus", self.cpus.clone()),
            ("-n", self.iterations.map(|iterations| iterations.to_string())),
            ("--time", self.time().map(|time| humantime::format_duration(time).to_string())),
            ("--mapping", reference.map(|_| self.mapping.clone())),
            ("--expect", reference.map(String::from)),
        ];
        let valued = valued.into_iter().filter_map(|(option, value)| Some([option.into(), value?])).flatten();
        let mut options = self.options.clone();
        // A label is refused without `--out`, and has no bearing on what runs.
        if let Some(at) = options.iter().position(|option| option == "--label") {
            options.drain(at..options.len().min(at + 2));
        }
        tests.into_iter().map(spelt).chain(valued).chain(options).collect()
    }
}
