//! The `explain` command.

use std::ffi::OsString;

use clap::{Args, ValueEnum};

use super::Stop;
use super::console::Console;
use super::modelling::Modelling;
use super::single;
use crate::judge::{Member, NoAnswer, Purpose};
use crate::model::explanation::Explanation;
use crate::program::objects::REFERENCE;
use crate::program::{NamedValue, Program, Quantifier, State};
use crate::report::format::{dot, svg, tikz};
use crate::report::page::{DIM, Medium, Page};
use crate::report::phrase::caveats::no_linux_model;
use crate::report::phrase::explanation::{self, Explained};

#[derive(Args)]
#[command(mut_arg("models", |models| {
    models.help("Built-in models, or paths of .cat or .cfg files [default: the model of the test's own language or architecture]")
}))]
pub struct Arguments {
    /// A file, - for standard input, or a built-in's name
    #[arg(value_name = "TEST")]
    test: OsString,

    /// The state to explain, or a part of it: '0:rax=0 1:rax=1' [default: the test's target]
    #[arg(long)]
    state: Option<String>,

    #[command(flatten)]
    modelling: Modelling,

    /// Explain it under every built-in model that applies
    #[arg(long)]
    full: bool,

    /// What to write on standard output
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// Sentences, and a table of the events
    Text,
    /// An event graph
    Svg,
    /// The event graph, for Graphviz
    Dot,
    /// The event graph, for LaTeX with the package tikz
    Tikz,
}

pub fn explain(arguments: &Arguments, console: &Console) -> Result<(), Stop> {
    let inputs = [single::only_input(&arguments.test, "`explain` takes one test")?];
    let judge = arguments.modelling.load(None, &inputs)?;
    let test = single::load(&inputs[0], console)?;
    let program = &test.program;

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

    let panel = |purpose| judge.panel(&test, purpose).map_err(|error| test.reject(error));
    let mut all = panel(Purpose::Survey)?;
    all.retain(|member| judge.are_named() || member.applies_to(program));
    let chosen = if arguments.full { all.clone() } else { panel(Purpose::Explain)? };
    let mut panels = Vec::new();
    for member in &chosen {
        match explanations(member, program, &is_wanted, wanted.is_none()) {
            Ok(explanations) => {
                for explanation in explanations {
                    let model = member.model;
                    panels.push(Explained {
                        program,
                        text: &test.text,
                        model,
                        subject: &subject,
                        explanation,
                    });
                }
            }
            Err(NoAnswer::Inapplicable { title, reason }) => {
                console.warning(&format!("{title} does not apply to {}: {reason}", program.name));
            }
            Err(error) => return Err(test.reject(error).into()),
        }
    }
    if program.is_linux() && !judge.are_named() && !panels.iter().any(|panel| panel.model.is_of_linux()) {
        console.note(&no_linux_model());
    }
    if panels.is_empty() {
        return Err(Stop::Usage("none of the models applies to the test".into()));
    }
    Ok(console.print(|out| match arguments.format {
        Format::Text => {
            let page = &mut Page::new(out, Medium::terminal());
            explanation::write(page, &panels)?;
            if chosen.len() == all.len() {
                return Ok(());
            }
            page.say(
                DIM,
                &format!("Add --model NAME for another model, or --full for all {} that apply.", all.len()),
            )
        }
        Format::Svg => svg::write(out, &panels),
        Format::Tikz => tikz::write(out, &panels),
        Format::Dot => dot::write(out, &panels),
    })?)
}

fn explanations(
    member: &Member,
    program: &Program,
    is_wanted: &dyn Fn(&State) -> bool,
    is_of_target: bool,
) -> Result<Vec<Explanation>, NoAnswer> {
    let mut explanations = vec![member.explain(program, is_wanted)?];
    // A forbidden target must not read as an all-clear for a test that may never get there.
    if is_of_target && program.may_wait() {
        let termination = member.answer(program)?.allowed.termination.clone();
        if termination.may_hang() != Some(false) {
            explanations.push(Explanation::Termination(termination));
        }
    }
    Ok(explanations)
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
        let is_object = program.question.keys()[key].shown_as == REFERENCE
            && program.objects.find(|object| object.name == value).is_some();
        let is_address =
            program.locations.iter().any(|location| value.split(['+', '-']).next() == Some(&location.name));
        let value = match value.parse::<i128>().ok().or_else(|| value.parse::<bool>().ok().map(i128::from)) {
            _ if is_object => NamedValue::Address(value.into()),
            Some(number) => NamedValue::Number(number),
            None if is_address => NamedValue::Address(value.into()),
            None => {
                return Err(Stop::Usage(format!(
                    "`{value}` is neither a decimal number nor a location or an object"
                )));
            }
        };
        wanted.push((key, value));
    }
    if wanted.is_empty() {
        return Err(Stop::Usage("--state names nothing".into()));
    }
    Ok(wanted)
}
