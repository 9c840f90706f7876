//! What is said of a class that was run as it is.

use itertools::Itertools;
use thousands::Separable;

use super::jvm;
use crate::base::provenance::command_line;
use crate::base::words::{counted, listed, some_of, times};
use crate::judge::Grade;
use crate::judge::class::{ClassResult, OutcomeRow};
use crate::report::page::{ALARM, Cell, DIM, GOOD, NOTABLE, PLAIN, Table};
use crate::run::jvm::classes::Expect;

/// A table for people has at most this many outcomes, and the acceptable ones are the first to be left out.
const MAX_ROWS: usize = 40;

/// Commands are given for at most this many outcomes.
const MAX_COMMANDS: usize = 4;

/// Makes the user's text fit for one line of a terminal, whose escapes it must not be able to send.
pub fn one_line(text: &str) -> String {
    text.chars()
        .map(|own| if own.is_control() { own.escape_default().to_string() } else { own.into() })
        .collect()
}

/// Does the same for each line of a stack or of an error.
pub fn lines(text: &str) -> String {
    text.lines().map(|line| one_line(&line.replace('\t', "    "))).join("\n")
}

fn outcomes<'r>(rows: impl IntoIterator<Item = &'r OutcomeRow>) -> String {
    let texts = rows.into_iter().map(|row| format!("[{}]", one_line(&row.outcome))).collect_vec();
    some_of(texts.iter().map(String::as_str))
}

pub fn interesting(result: &ClassResult) -> u64 {
    result.count_where(|row| row.expect == Expect::Interesting)
}

/// Gives the outcomes with their grades, their rulings and their origins.
pub fn table(result: &ClassResult) -> Table {
    let by_weight =
        result.outcomes.iter().sorted_by_key(|row| std::cmp::Reverse((row.count > 0, row.expect, row.count)));
    let listed_rows = by_weight.take(MAX_ROWS).map(|row| &row.outcome).collect_vec();
    let cells = |row: &OutcomeRow| {
        let style = match row.expect {
            _ if row.is_failure() => ALARM,
            _ if row.count == 0 => DIM,
            Expect::Interesting => NOTABLE,
            _ => PLAIN,
        };
        let count = if row.count == 0 { "not seen".into() } else { row.count.separate_with_commas() };
        let mut cells = vec![
            Cell::styled(style, one_line(&row.outcome)),
            count.into(),
            Cell::styled(style, row.expect.name()),
        ];
        let ruling = |name: &String| row.rulings.get(name).map_or("-", |ruling| ruling.name());
        cells.extend(result.models.iter().map(|model| ruling(&model.name).into()));
        let origin = row.origin.as_ref();
        cells.push(
            origin
                .map(|origin| origin.tiers.keys().map(|tier| tier.name()).join(", "))
                .unwrap_or_default()
                .into(),
        );
        cells.push(origin.map(|origin| one_line(&origin.configuration)).unwrap_or_default().into());
        cells
    };
    let titles = result.models.iter().map(|model| one_line(&model.title));
    let header = ["outcome", "count", "grade"].map(String::from).into_iter().chain(titles);
    let header = header.chain(jvm::HEADER[1..].iter().map(|&heading| heading.into()));
    let rows = result.outcomes.iter().filter(|row| listed_rows.contains(&&row.outcome)).map(cells);
    Table::new(header, rows).with_numbers([1])
}

/// Says what ran and for how long, and what the class says of the notable outcomes.
pub fn effort(result: &ClassResult) -> Vec<String> {
    if !result.has_run() {
        return Vec::new();
    }
    let mut sentences = Vec::new();
    if let Some(left_out) = result.outcomes.len().checked_sub(MAX_ROWS).filter(|&rows| rows > 0) {
        sentences.push(format!("The table leaves out {}, which the JSON has.", counted(left_out, "outcome")));
    }
    let notable = result.seen().filter(|row| row.expect != Expect::Acceptable && !row.description.is_empty());
    for row in notable.unique_by(|row| &row.description) {
        sentences.push(format!("Of {} the class says: {}", outcomes([row]), one_line(&row.description)));
    }
    sentences.push(format!(
        "{} took {:.2} s, with {} on {}.",
        counted(result.iterations(), "iteration"),
        result.seconds,
        listed(result.threads.iter().map(|thread| one_line(thread))),
        counted(result.cpus, "CPU")
    ));
    sentences.push(format!("{}.", jvm::effort_of(result.compilations, &result.tiers())));
    sentences
}

/// Gives each stack or error, after the sentence that introduces it.
pub fn evidence(result: &ClassResult) -> Vec<(String, String)> {
    let mut evidence = Vec::new();
    let patience = result.patience_seconds;
    if let Some(thrown) = &result.exception {
        evidence.push((
            format!("With --jit {}, it threw:", one_line(&thrown.configuration)),
            lines(&thrown.stack),
        ));
    }
    for row in result.seen() {
        let lead = match row.outcome.as_str() {
            "STALE" => format!("The actor had not ended {patience} s after its signal, and stood here:"),
            _ => format!("{} stands for:", outcomes([row])),
        };
        evidence.extend(row.stack.as_ref().map(|stack| (lead, lines(stack))));
    }
    if let Some(hang) = &result.hang {
        let lead = format!(
            "With --jit {}, no execution ended for {patience} s. Its threads stood here:",
            one_line(&hang.configuration)
        );
        evidence.push((lead, hang.stacks.iter().map(|stack| lines(stack)).join("\n\n")));
    }
    let lead = if result.has_run() { "The run ended early:" } else { "It cannot be run:" };
    evidence.extend(result.error.as_ref().map(|error| (lead.into(), lines(error))));
    evidence
}

/// Gives the verdict in a word or two, for a row of its own.
pub fn standing(result: &ClassResult) -> Cell {
    let worst = result.seen().map(|row| row.expect).max();
    match result.grade() {
        Grade::Fail if result.exception.is_some() => Cell::styled(ALARM, "THREW"),
        Grade::Fail if worst == Some(Expect::Forbidden) => Cell::styled(ALARM, "FORBIDDEN"),
        Grade::Fail => Cell::styled(ALARM, "UNGRADED"),
        Grade::Hung => Cell::styled(ALARM, "HUNG"),
        Grade::Error => Cell::styled(NOTABLE, "error"),
        Grade::Pass => Cell::styled(GOOD, "ok"),
        Grade::Qualified => Cell::styled(NOTABLE, "ok, beyond its model"),
        _ if result.interrupted => Cell::styled(NOTABLE, "interrupted"),
        _ if result.overflowed => Cell::styled(NOTABLE, "ok, stopped early"),
        _ if result.is_folded() => Cell::styled(NOTABLE, "ok, folded"),
        _ => Cell::styled(NOTABLE, "too short"),
    }
}

pub fn verdict(result: &ClassResult) -> String {
    let name = one_line(&result.test);
    let mut sentences = Vec::new();
    for (expect, fault) in
        [(Expect::Forbidden, "which it forbids"), (Expect::Ungraded, "for which it has no grade")]
    {
        let count = result.count_where(|row| row.expect == expect);
        if count > 0 {
            let seen = outcomes(result.seen().filter(|row| row.expect == expect));
            sentences.push(format!("{name} showed {seen}, {fault}, {}.", times(count)));
        }
    }
    if let Some(thrown) = &result.exception {
        sentences
            .push(format!("{name} threw {}.", one_line(thrown.stack.lines().next().unwrap_or_default())));
    }
    sentences.extend(result.hang.as_ref().map(|_| format!("{name} hung.")));
    let ending = if result.has_run() { "did not get to the end of its run" } else { "could not be run" };
    sentences.extend(result.error.as_ref().map(|_| format!("{name} {ending}.")));
    if sentences.is_empty() {
        sentences.push(match (result.iterations(), interesting(result)) {
            (0, _) => format!("No execution of {name} has ended."),
            (_, 0) => format!("{name} showed only outcomes that it accepts."),
            (_, count) => format!(
                "{name} showed only outcomes that it accepts, and an interesting one {}.",
                times(count)
            ),
        });
    }
    sentences.join(" ")
}

/// Says what the run could not have shown.
pub fn caveats(result: &ClassResult) -> Vec<String> {
    if !result.has_run() {
        return Vec::new();
    }
    let mut caveats = Vec::new();
    let against = result.against_the_reference();
    if !against.is_empty() {
        caveats.push(format!(
            "The class accepts {}, but {} forbids that",
            outcomes(against),
            one_line(&result.models[0].title)
        ));
    }
    if result.interrupted {
        caveats.push("The run was interrupted".into());
    }
    if result.overflowed {
        caveats.push("The run stopped early, because its outcomes were too many to count".into());
    }
    if result.is_folded() && result.cpus == 1 {
        caveats.push(
            "Untested: there was one CPU, so the actors overlapped only where the system switched threads"
                .into(),
        );
    } else if result.is_folded() {
        let (actors, cpus) = (result.threads.len(), result.cpus);
        caveats.push(format!("Untested: the {actors} actors took turns on {cpus} CPUs, so an outcome that needs more at once could not show"));
    }
    if result.is_too_short() && !result.grade().is_alarm() {
        caveats.push("Untested: the run was too short for a rare outcome to have had a fair chance".into());
    }
    if !result.pinned && !result.termination {
        caveats.push("The threads were not pinned".into());
    }
    caveats.extend(jvm::caveats_of(&result.jvm, &result.tiers(), &result.untested_tiers()));
    caveats.into_iter().map(|caveat| caveat + ".").collect()
}

/// Gives the commands that repeat the failures and the interesting outcomes, each after its purpose.
pub fn commands(result: &ClassResult) -> Vec<(String, String)> {
    let mut wanted =
        Vec::from_iter(result.exception.iter().map(|thrown| ("the exception".into(), &thrown.configuration)));
    wanted.extend(result.hang.iter().map(|hang| ("the hang".into(), &hang.configuration)));
    let notable = result.seen().filter(|row| row.expect != Expect::Acceptable);
    for row in notable.sorted_by_key(|row| std::cmp::Reverse(row.expect)) {
        wanted.extend(row.origin.iter().map(|origin| (outcomes([row]), &origin.configuration)));
    }
    let command = |(what, configuration): (String, &String)| {
        let mut words = [vec!["litmuslab".into(), "run".into()], result.arguments.clone()].concat();
        if !words.iter().any(|word| word == "--jit") {
            words.extend(["--jit".into(), configuration.clone()]);
        }
        (format!("To see {what} again"), one_line(&command_line(words)))
    };
    wanted.into_iter().take(MAX_COMMANDS).map(command).collect()
}

/// Gives the headings of the rows that [`overview_row`] makes.
pub const OVERVIEW: [&str; 5] = ["test", "iterations", "outcomes", "interesting", "result"];

/// The name goes without the `package` that all tests are in.
pub fn overview_row(result: &ClassResult, package: &str) -> Vec<Cell> {
    let has_interesting = result.outcomes.iter().any(|row| row.expect == Expect::Interesting);
    let figures = match (result.has_run(), interesting(result)) {
        (false, _) => Default::default(),
        (true, count) => [
            result.iterations().separate_with_commas(),
            result.seen().count().separate_with_commas(),
            match count {
                0 if has_interesting => "not seen".into(),
                0 => String::new(),
                _ => count.separate_with_commas(),
            },
        ],
    };
    let name = one_line(result.test.strip_prefix(package).unwrap_or(&result.test));
    [name].into_iter().chain(figures).map(Cell::from).chain([standing(result)]).collect()
}

/// Gives the start that all the classes' names have in common, up to a dot.
pub fn common_package<'n>(names: impl IntoIterator<Item = &'n str>) -> &'n str {
    let package = |name: &'n str| &name[..name.rfind('.').map_or(0, |dot| dot + 1)];
    let shared = |mut common: &'n str, name: &'n str| {
        while !name.starts_with(common) {
            common = package(&common[..common.len() - 1]);
        }
        common
    };
    names.into_iter().map(package).reduce(shared).unwrap_or_default()
}

/// Sums up several results.
pub fn totals(results: &[ClassResult]) -> Vec<String> {
    let count = |is_so: &dyn Fn(&ClassResult) -> bool| results.iter().filter(|result| is_so(result)).count();
    let ran = count(&|result| result.iterations() > 0);
    let failed = count(&|result| result.outcomes.iter().any(OutcomeRow::is_failure));
    let mut sentences = Vec::new();
    if failed == 0 && ran > 0 {
        sentences.push(format!("No forbidden outcome was seen in {} run as is.", counted(ran, "test")));
    }
    let others = [
        (failed, "A forbidden or ungraded outcome was seen in"),
        (count(&|result| result.exception.is_some()), "An exception was thrown in"),
        (count(&|result| result.hang.is_some()), "An execution hung in"),
        (count(&|result| result.error.is_some()), "An error stopped"),
        (count(&|result| interesting(result) > 0), "An interesting outcome was seen in"),
        (
            count(&|result| !result.against_the_reference().is_empty()),
            "The model forbids an accepted outcome that was seen in",
        ),
        (
            count(&|result| result.grade() == Grade::Undecided),
            "Too few CPUs or too short a run leave outcomes untested in",
        ),
        (
            count(&|result| result.iterations() > 0 && !result.untested_tiers().is_empty()),
            "Some compiler is untested in",
        ),
    ];
    let others = others.into_iter().filter(|&(tests, _)| tests > 0);
    sentences.extend(others.map(|(tests, lead)| format!("{lead} {}.", counted(tests, "test"))));
    sentences
}
