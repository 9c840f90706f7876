//! The compiled threads as the text of a litmus test, with the source's initial state and its condition.

use indexmap::IndexSet;
use itertools::Itertools;

use super::listing::{Listing, replace_words};
use super::outlined::Outlined;
use super::thread::{self, STACK_SIZE};
use super::{CompileError, Names, targets};
use crate::program::{Condition, IntType, Observed, Place, Program, Quantifier, stack};

/// A compiled test, for the parser.
#[derive(PartialEq)]
pub struct CompiledText {
    pub text: String,
    /// The lines of each thread, as they stand in the text.
    pub instructions: Vec<Vec<String>>,
}

fn declaration(ty: IntType, name: &str, values: &[String]) -> String {
    let ty = format!("{}int{}_t", if ty.signed { "" } else { "u" }, ty.width.bits());
    match values {
        [only] => format!("{ty} {name}={only};"),
        _ => format!("{ty} {name}[{}]={{{}}};", values.len(), values.join(",")),
    }
}

pub fn text(
    source: &Program,
    names: &Names,
    listing: &Listing,
    outlined: Outlined,
    command: &str,
) -> Result<CompiledText, CompileError> {
    if listing.has_intel_syntax() {
        return Err(CompileError::Unreadable {
            line: ".intel_syntax".into(),
            cause: "leave out `-masm=intel`",
        });
    }
    // Under its new names, the source prints its own values and its condition.
    let mut program = source.clone();
    for (location, name) in program.locations.iter_mut().zip(&names.locations) {
        location.name.clone_from(name);
    }
    let mut initial = Vec::new();
    for location in &program.locations {
        let values = location.initial.iter().map(|&value| program.show(value, location.cell)).collect_vec();
        initial.push(declaration(location.cell, &location.name, &values));
    }
    initial.extend(names.results.iter().map(|(_, name, ty)| declaration(*ty, name, &["0".into()])));

    let own = |word: &str| {
        word.strip_prefix(&names.prefix).filter(|name| names.all().any(|own| own == *name)).map(String::from)
    };
    let mut constants = IndexSet::new();
    let mut columns = Vec::new();
    for number in 0..program.threads.len() {
        let column = thread::column(listing, &names.function(number), outlined)?;
        if let Some(register) = column.stack {
            let stack = stack::name_for(number);
            initial.push(format!("uint64_t {stack}[{}]; {number}:{register}={stack};", STACK_SIZE / 8));
        }
        let mut rename = |word: &str| {
            let is_constant = !word.starts_with(char::is_numeric) && listing.constant(word).is_some();
            own(word).or_else(|| {
                is_constant.then(|| format!("constant{}", constants.insert_full(word.to_owned()).0))
            })
        };
        let lines = column.lines.iter().map(|line| replace_words(line, &mut rename));
        columns.push([format!("P{number}")].into_iter().chain(lines).collect_vec());
    }
    for (index, (width, values)) in constants.iter().filter_map(|label| listing.constant(label)).enumerate() {
        let values = values.into_iter().map(|value| replace_words(value, own)).collect_vec();
        initial.push(declaration(width.signed(), &format!("constant{index}"), &values));
    }
    let title = source.name.replace(|letter: char| !letter.is_ascii_graphic() || "{\"".contains(letter), "_");
    let description = command.replace(|letter: char| letter.is_control() || letter == '"', "'");
    let (dialect, initial) = (targets::dialect(listing.architecture), initial.join("\n"));
    let text = format!(
        "{dialect} {title}\n\"Compiled by {description}\"\n{{\n{initial}\n}}\n{}{}",
        table(&columns),
        question(&program, names)
    );
    let instructions = columns.into_iter().map(|column| column[1..].to_vec()).collect();
    Ok(CompiledText { text, instructions })
}

fn table(columns: &[Vec<String>]) -> String {
    let row = |index: usize| {
        let cell = |column: &Vec<String>| {
            let width = column.iter().map(String::len).max().unwrap_or(0);
            format!("{:width$}", column.get(index).map_or("", String::as_str))
        };
        format!(" {} ;\n", columns.iter().map(cell).join(" | "))
    };
    (0..columns.iter().map(Vec::len).max().unwrap_or(0)).map(row).collect()
}

fn question(program: &Program, names: &Names) -> String {
    let question = &program.question;
    let name = |observed: &Observed| match observed.place {
        Place::Cell { location, index } if program.locations[location].initial.len() > 1 => {
            format!("{}[{index}]", names.locations[location.0])
        }
        Place::Cell { location, .. } => names.locations[location.0].clone(),
        Place::Register { .. } => {
            let result = names.results.iter().find(|(index, ..)| question.observed[*index] == *observed);
            result.expect("each observed register has a location").1.clone()
        }
    };
    let as_condition =
        |proposition| Condition { quantifier: Quantifier::Exists, proposition }.show(program, &name);
    let filter =
        question.filter.clone().map(|filter| as_condition(filter).replacen("exists", "filter", 1) + "\n");
    let keys = question.keys().iter().map(name).join("; ");
    format!("locations [{keys}]\n{}{}\n", filter.unwrap_or_default(), question.condition.show(program, &name))
}
