//! How two models differ.

use std::io::{self, Write};

use itertools::Itertools;
use serde_json::{Value, json};
use thousands::Separable;

use super::Format;
use crate::base::words::{counted, listed, times};
use crate::inquiry::compare::{Compared, Searched, Sighting, Witness};
use crate::judge::Grade;
use crate::judge::difference::Difference;
use crate::report::format::json::{self, SCHEMA};
use crate::report::page::{BOLD, DIM, Medium, NOTABLE, PLAIN, Page};
use crate::report::phrase::explanation::{self, Explained};

pub fn write(out: &mut dyn Write, format: Format, compared: Compared) -> io::Result<()> {
    match format {
        Format::Text => write_text(&mut Page::new(out, Medium::terminal()), compared),
        Format::Json => json::line(out, &record(&compared)),
    }
}

fn noun(difference: &Difference) -> &'static str {
    match difference {
        Difference::State(_) => "state",
        Difference::Race => "race",
        Difference::Hang => "hang",
    }
}

fn write_text(page: &mut Page, mut compared: Compared) -> io::Result<()> {
    for witness in compared.only.iter_mut().flatten() {
        let [allows, forbids] = witness.answers.each_ref().map(|answer| answer.model);
        let (noun, accesses) = (noun(&witness.difference), counted(witness.accesses, "access"));
        page.say(
            BOLD,
            &format!("{} allows a {noun} that {} does not, in {accesses}:", allows.title, forbids.title),
        )?;
        page.gap()?;
        page.code(&witness.test.text)?;
        page.gap()?;
        for (model, explanation) in [allows, forbids].into_iter().zip(witness.explanations.drain(..)) {
            let (program, text) = (&witness.test.program, witness.test.text.as_str());
            explanation::write(
                page,
                &[Explained { program, text, model, subject: "that state", explanation }],
            )?;
        }
    }
    for sentence in what_was_searched(&compared) {
        page.say(DIM, &sentence)?;
    }
    page.gap()?;
    page.say(if compared.grade() == Grade::Undecided { NOTABLE } else { BOLD }, &conclusion(&compared))?;
    siding(&compared).iter().try_for_each(|sentence| page.say(PLAIN, sentence))
}

/// Says for each run of sizes how many additions all its programs were tried with.
fn extent(most_additions: &[Option<usize>]) -> String {
    let sizes = (1..)
        .zip(most_additions)
        .filter_map(|(size, additions)| Some((size, (*additions)?)))
        .chunk_by(|own| own.1);
    let groups = sizes.into_iter().map(|(additions, sizes)| {
        let with = if additions == 0 {
            "no addition".into()
        } else {
            format!("up to {}", counted(additions, "addition"))
        };
        format!("of {} accesses with {with}", sizes.map(|own: (usize, usize)| own.0).join(" or "))
    });
    listed(groups.collect_vec())
}

fn what_was_searched(compared: &Compared) -> Vec<String> {
    let searched @ Searched { additions, left_out, .. } = &compared.searched;
    let (groups, of_values) = (extent(&searched.listed), extent(&searched.listed_with_values));
    let sentences = [
        Some(format!(
            "The search took {:.0} s, and tried {} in {}, of up to 4 threads. Of those, {} were drawn at random, with up to {} and the seed {}.",
            searched.seconds,
            counted(searched.programs, "program"),
            compared.dialect.name,
            searched.random.separate_with_commas(),
            counted(searched.size, "access"),
            searched.seed
        )),
        (!groups.is_empty())
            .then(|| format!("It tried all the programs {groups}, in which each access lies on a cycle.")),
        (!of_values.is_empty()).then(|| {
            format!(
                "With only copies, and branches on zero and `else` round writes, it tried all {of_values}."
            )
        }),
        (!additions.is_empty()).then(|| format!("An addition is one of {}.", additions.join(", "))),
        additions.iter().any(|name| name == "w0").then(|| match searched.mixed_sizes {
            true => "Only the last of the random programs had mixed sizes.".into(),
            false => "No program had mixed sizes, which are tried only if nothing else differs.".into(),
        }),
        (!left_out.is_empty()).then(|| format!("Not both models have a meaning for {}.", listed(left_out))),
        (searched.inapplicable > 0).then(|| {
            format!("Not both have one for {} of the programs.", searched.inapplicable.separate_with_commas())
        }),
        searched
            .hangs_unknown
            .then(|| "A model cannot say whether a program ends, so hangs were not compared.".into()),
        (searched.undecided > 0)
            .then(|| format!("A model's search was cut on {}.", counted(searched.undecided, "program"))),
        searched.interrupted.then(|| "The search was interrupted.".into()),
        (searched.cut && !searched.interrupted)
            .then(|| "The time ran out before even the programs without additions were done.".into()),
    ];
    sentences.into_iter().flatten().collect()
}

fn conclusion(compared: &Compared) -> String {
    let [first, second] = compared.models.map(|model| &model.title);
    let within = |weak, strong| {
        format!("{weak} allows more than {strong}. Nothing was found that only {strong} allows.")
    };
    match &compared.only {
        [Some(_), Some(_)] => format!("{first} and {second} each allow something that the other does not."),
        [Some(_), None] => within(first, second),
        [None, Some(_)] => within(second, first),
        _ if compared.grade() == Grade::Undecided => {
            format!("Undecided: no difference between {first} and {second} was found, but a search was cut.")
        }
        _ => format!("No difference between {first} and {second} was found within what was searched."),
    }
}

/// Says what the runs of the witnesses have shown.
fn siding(compared: &Compared) -> Vec<String> {
    let sentence = |witness: &Witness| {
        let ([allows, forbids], name) =
            (witness.answers.each_ref().map(|answer| &answer.model.title), &witness.test.program.name);
        Some(match witness.run.as_ref()? {
            Err(cause) => format!("{name} was not run: {cause}."),
            Ok(Sighting { seen: 0, limit: Some(limit), .. }) => format!("{name} is untested here: {limit}."),
            Ok(Sighting { seen: 0, iterations, .. }) => format!(
                "On {name} this machine sides with {forbids} so far: the state was not seen in {}. That does not refute {allows}.",
                counted(*iterations, "iteration")
            ),
            Ok(Sighting { seen, .. }) => format!(
                "On {name} this machine sides with {allows}: the state was seen {}, which refutes {forbids}.",
                times(*seen)
            ),
        })
    };
    compared.only.iter().flatten().filter_map(sentence).collect()
}

fn witness_record(witness: &Witness) -> Value {
    let program = &witness.test.program;
    let mut record = json!({
        "test": witness.test.text,
        "kind": noun(&witness.difference),
        "keys": program.question.keys().iter().map(|key| &key.name).collect_vec(),
        "state": if let Difference::State(state) = &witness.difference { Some(program.named_state(state)) } else { None },
        "accesses": witness.accesses,
    });
    match &witness.run {
        None => {}
        Some(Err(cause)) => record["not_run"] = json!(cause),
        Some(Ok(Sighting { seen, iterations, limit })) => {
            let sides_with =
                (*seen > 0 || limit.is_none()).then(|| &witness.answers[usize::from(*seen == 0)].model.name);
            record["run"] = json!({"seen": seen, "iterations": iterations, "sides_with": sides_with});
        }
    }
    record
}

fn record(compared: &Compared) -> Value {
    json!({
        "schema": SCHEMA,
        "grade": compared.grade(),
        "models": compared.models.map(|model| &model.name),
        "dialect": compared.dialect.name,
        "only_first": compared.only[0].as_ref().map(witness_record),
        "only_second": compared.only[1].as_ref().map(witness_record),
        "searched": compared.searched,
    })
}
