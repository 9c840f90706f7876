//! The `explain` command.

use super::Stop;
use super::arguments::{self, Drawing};
use super::console::Console;
use super::models::Models;
use super::single::Single;
use crate::model::explanation::Explanation;
use crate::program::{NamedValue, Program, Quantifier, State};
use crate::report::caveats::no_linux_model;
use crate::report::explanation::{self, Explained};
use crate::report::svg;

pub fn explain(arguments: &arguments::Explain, console: &Console) -> Result<(), Stop> {
    let models = Models::new(&arguments.modelling)?;
    let test = Single::read(&arguments.test, "`explain` takes one test", console)?;
    let program = &test.program;
    let models = models.for_tests([&*test.file])?;

    let wanted = arguments.state.as_deref().map(|state| wanted_values(program, state)).transpose()?;
    let is_wanted = |state: &State| match &wanted {
        Some(wanted) => {
            let values = program.named_state(state);
            wanted.iter().all(|(key, value)| values[*key] == *value)
        }
        None => program.question.condition.is_target(state),
    };
    let subject = match (&wanted, program.question.condition.quantifier) {
        (Some(wanted), _) => wanted
            .iter()
            .map(|(key, value)| format!("{}={value}", program.question.keys()[*key].name))
            .collect::<Vec<_>>()
            .join(" "),
        (None, Quantifier::Forall) => {
            format!("any counterexample to {}", program.condition_text())
        }
        (None, _) => format!("the target of {}", program.condition_text()),
    };

    let mut panels = Vec::new();
    for model in models.list_for(&test.file, program).map_err(|error| test.refuse(error))? {
        match model.judge(program, models.mapping) {
            Ok(judge) => {
                let limits = models.limits_for(model, program);
                let mut explanations =
                    vec![judge.explain(&is_wanted, limits).map_err(|error| test.refuse(error))?];
                // A forbidden target must not read as an all-clear for a test that may never get there.
                if wanted.is_none() && program.may_wait() {
                    let termination = judge.allowed(limits).map_err(|error| test.refuse(error))?.termination;
                    if termination.may_hang() != Some(false) {
                        explanations.push(Explanation::Termination(termination));
                    }
                }
                for explanation in explanations {
                    panels.push(Explained {
                        program,
                        text: &test.text,
                        model,
                        subject: &subject,
                        explanation,
                    });
                }
            }
            Err(reason) if models.are_named => {
                console.warning(&format!("{} does not apply to {}: {reason}", model.title, program.name))
            }
            Err(_) => {}
        }
    }
    if program.is_linux() && !models.are_named && !panels.iter().any(|panel| panel.model.is_of_linux()) {
        console.note(&no_linux_model());
    }
    if panels.is_empty() {
        return Err(Stop::Usage("none of the models applies to the test".into()));
    }
    Ok(console.print(|out| match arguments.format {
        Drawing::Text => explanation::write(out, &panels),
        Drawing::Svg => svg::write(out, &panels),
    })?)
}

/// Gives the index of each key that `state` names, and the value that it asks for.
fn wanted_values(program: &Program, state: &str) -> Result<Vec<(usize, NamedValue)>, Stop> {
    let keys: Vec<&str> = program.question.keys().iter().map(|key| key.name.as_str()).collect();
    let tight = state.replace(r"/\", " ").split('=').map(str::trim).collect::<Vec<_>>().join("=");
    let mut wanted = Vec::new();
    for part in tight.split([' ', ',', ';']).filter(|part| !part.is_empty()) {
        let Some((name, value)) = part.split_once('=') else {
            return Err(Stop::Usage(format!("--state takes KEY=VALUE pairs, not `{part}`")));
        };
        let name = name.strip_prefix('[').and_then(|name| name.strip_suffix(']')).unwrap_or(name);
        let exact = keys.iter().position(|key| *key == name);
        let Some(key) = exact.or_else(|| keys.iter().position(|key| key.eq_ignore_ascii_case(name))) else {
            return Err(Stop::Usage(format!(
                "the test does not observe `{name}`; it observes {}",
                keys.join(", ")
            )));
        };
        let is_address =
            program.locations.iter().any(|location| value.split(['+', '-']).next() == Some(&location.name));
        let value = match value.parse::<i128>().ok().or_else(|| value.parse::<bool>().ok().map(i128::from)) {
            Some(number) => NamedValue::Number(number),
            None if is_address => NamedValue::Address(value.into()),
            None => return Err(Stop::Usage(format!("`{value}` is neither a decimal number nor a location"))),
        };
        wanted.push((key, value));
    }
    if wanted.is_empty() {
        return Err(Stop::Usage("--state names nothing".into()));
    }
    Ok(wanted)
}
