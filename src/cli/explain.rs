//! The `explain` command.

use annotate_snippets::Level;

use super::Stop;
use super::arguments::{self, Drawing};
use super::console::Console;
use super::models::Models;
use crate::diagnostic::Diagnostic;
use crate::program::{Program, Quantifier, State};
use crate::report::explanation::{self, Explained};
use crate::report::svg;
use crate::{input, syntax};

pub fn explain(arguments: &arguments::Explain, console: &Console) -> Result<(), Stop> {
    let models = Models::new(&arguments.modelling)?;
    let inputs = input::expand(std::slice::from_ref(&arguments.test));
    let [input] = &inputs[..] else {
        return Err(Stop::Usage(format!(
            "`explain` takes one test, and {} stands for {}",
            arguments.test.display(),
            inputs.len()
        )));
    };
    let text = input.read().map_err(|error| Stop::Rendered(error.render(Level::ERROR, &input.label, "")))?;
    let refuse = |error: Diagnostic| Stop::Rendered(error.render(Level::ERROR, &input.label, &text));
    let parsed = syntax::parse(&text).map_err(refuse)?;
    parsed
        .warnings
        .iter()
        .for_each(|warning| console.complain(&warning.render(Level::WARNING, &input.label, &text)));
    let program = &parsed.program;

    let wanted = arguments
        .state
        .as_deref()
        .map(|state| wanted_values(program, state))
        .transpose()
        .map_err(Stop::Usage)?;
    let is_wanted = |state: &State| match &wanted {
        Some(wanted) => wanted.iter().all(|(key, value)| {
            program.show_state(state).any(|(known, found)| known.name == *key && found == *value)
        }),
        None => program.question.condition.is_target(state),
    };
    let subject = match (&wanted, program.question.condition.quantifier) {
        (Some(wanted), _) => {
            wanted.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(" ")
        }
        (None, Quantifier::Forall) => {
            format!("any counterexample to {}", program.condition_text())
        }
        (None, _) => format!("the target of {}", program.condition_text()),
    };

    let mut panels = Vec::new();
    for &model in &models.list {
        match model.judge(program, models.mapping) {
            Ok(judge) => {
                let explanation = judge.explain(&is_wanted, models.limits).map_err(refuse)?;
                panels.push(Explained { program, model, subject: &subject, explanation });
            }
            Err(reason) if models.are_named => {
                console.warning(&format!("{} does not apply to {}: {reason}", model.title, program.name))
            }
            Err(_) => {}
        }
    }
    if panels.is_empty() {
        return Err(Stop::Usage("none of the models applies to the test".into()));
    }
    Ok(console.print(|out| match arguments.format {
        Drawing::Text => panels.iter().try_for_each(|panel| explanation::write(out, panel)),
        Drawing::Svg => svg::write(out, &panels),
    })?)
}

/// Each key that `state` names, and its value as reports print it.
fn wanted_values(program: &Program, state: &str) -> Result<Vec<(String, String)>, String> {
    let keys = program.question.keys();
    let tight = state.replace(r"/\", " ").split('=').map(str::trim).collect::<Vec<_>>().join("=");
    let wanted = tight.split([' ', ',', ';']).filter(|part| !part.is_empty()).map(|part| {
        let (name, value) =
            part.split_once('=').ok_or_else(|| format!("--state takes KEY=VALUE pairs, not `{part}`"))?;
        let name = name.strip_prefix('[').and_then(|name| name.strip_suffix(']')).unwrap_or(name);
        let key = keys
            .iter()
            .find(|key| key.name == name)
            .or_else(|| keys.iter().find(|key| key.name.eq_ignore_ascii_case(name)));
        let key = key.ok_or_else(|| {
            format!(
                "the test does not observe `{name}`; it observes {}",
                keys.iter().map(|key| key.name.as_str()).collect::<Vec<_>>().join(", ")
            )
        })?;
        let is_address =
            program.locations.iter().any(|location| value.split(['+', '-']).next() == Some(&location.name));
        let value = match value.parse::<i128>().ok().or_else(|| value.parse::<bool>().ok().map(i128::from)) {
            Some(number) => number.to_string(),
            None if is_address => value.to_owned(),
            None => return Err(format!("`{value}` is neither a decimal number nor a location")),
        };
        Ok((key.name.clone(), value))
    });
    Some(wanted.collect::<Result<Vec<_>, _>>()?)
        .filter(|wanted| !wanted.is_empty())
        .ok_or_else(|| "--state names nothing".into())
}
