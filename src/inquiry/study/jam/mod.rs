//! Figures 14 and 16 of Bender and Palsberg (OOPSLA 2019), which set JAM against ARMv8, RC11 and x86, recomputed.
//! That paper's theorems are then tried on generated programs.

mod c11;
mod machines;
mod row;
mod theorems;

use std::time::{Duration, Instant};

use itertools::Itertools;
use rayon::prelude::*;
use serde_json::json;

use super::case::Case;
use super::{Cell, Claim, Example, Scope, Standing, Study, StudyError, Table, refutation};
use crate::base::words::{counted, figure, listed};
use crate::inquiry::chart::{Bar, Chart, Mark, Panel};
use crate::judge::verdict::Observation;
use crate::model::Model;
use crate::program::Program;
use crate::program::mapping::Mapping;
use row::{Published, Row};

const PROGRAMS: usize = 400;

/// A part of a figure.
struct Suite {
    title: &'static str,
    dialect: &'static str,
    /// The paper sets JAM against this model.
    peer: &'static str,
    rows: &'static [Row],
}

#[rustfmt::skip]
const SUITES: [Suite; 5] = [
    Suite { title: "Figure 14", dialect: "AArch64", peer: "armv8", rows: machines::ARM },
    Suite { title: "Figure 16, after Vafeiadis et al.", dialect: "Java", peer: "rc11", rows: c11::VAFEIADIS },
    Suite { title: "Figure 16, after Wickerson and Batty", dialect: "Java", peer: "rc11", rows: c11::WICKERSON },
    Suite { title: "Figure 16, after Lahav et al.", dialect: "Java", peer: "rc11", rows: c11::LAHAV },
    Suite { title: "Figure 16, on x86", dialect: "X86_64", peer: "x86-tso", rows: machines::X86 },
];

/// The indices of a row's verdicts.
const PEER: usize = 0;
const JAM: usize = 1;
const JAM21: usize = 2;

/// A row, with what the models say of our test for it.
struct Recomputed {
    suite: &'static Suite,
    row: &'static Row,
    text: String,
    /// The observations of the peer, JAM and JAM21.
    found: [Observation; 3],
    /// What tells the program from others, whatever its name.
    fingerprint: String,
    /// The three searches took this long together.
    time: Duration,
}

/// How one of our verdicts stands to the paper's.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Match {
    Same,
    Different,
    /// Our verdict differs from the figure, and agrees with the text that discusses the figure.
    AsInText,
    /// The paper has no verdict, and we have one.
    New,
    Undecided,
}

pub fn study(scope: &Scope) -> Result<Study, StudyError> {
    let jam = scope.reference.unwrap_or(Model::built_in("jam19"));
    let rows = SUITES.iter().flat_map(|suite| suite.rows.iter().map(move |row| (suite, row))).collect_vec();
    let all: Vec<Recomputed> =
        rows.into_par_iter().map(|(suite, row)| recompute(suite, row, jam)).collect::<Result<_, _>>()?;
    let timed_out = all.iter().filter(|own| own.row.published[JAM] == Published::TimedOut).collect_vec();
    let programs = scope.programs.unwrap_or(PROGRAMS);
    let tallies = theorems::check(theorems::Models::with(jam), programs, scope.seed, scope.progress)?;
    let mut claims = vec![
        agreement(
            &all,
            PEER,
            "ARMv8, RC11 and x86-TSO give the verdicts that the paper reports for them".into(),
        ),
        agreement(
            &all,
            JAM,
            format!(
                "{} gives the verdicts that the paper reports for JAM, in its figures or else in its text",
                jam.title
            ),
        ),
        expectation(&timed_out),
    ];
    let proved = tallies.iter().map(theorems::Tally::claim).collect_vec();
    let holding = proved.iter().filter(|claim| claim.standing == Standing::Holds).count();
    claims.extend(proved);
    let conclusion = refutation(&claims).unwrap_or_else(|| {
        format!(
            "For JAM, {}. For the other models, {}. Of the tests that timed out in the paper, {}. Generated programs confirm {holding} of its {} theorems.",
            claims[1].evidence, claims[0].evidence, claims[2].evidence, tallies.len()
        )
    });
    let programs = all.iter().map(|own| &own.fingerprint).unique().count();
    let differing = all.iter().filter(|own| {
        [PEER, JAM].iter().any(|&side| matches!(own.compare(side), Match::Different | Match::AsInText))
    });
    Ok(Study {
        name: "jam".into(),
        question: format!("Does {} give the verdicts of figures 14 and 16 of the JAM paper, and do its theorems hold?", jam.title),
        conclusion,
        claims,
        tables: SUITES.iter().map(|suite| table(suite, &all, jam)).chain([timed_out_table(&timed_out, jam), repaired_table(&all, jam), theorems::table(&tallies)]).collect(),
        examples: differing.map(|own| Example { title: format!("Our test for {}, on which the verdicts differ", own.row.name), text: own.text.clone() }).chain(tallies.iter().filter_map(theorems::Tally::example)).collect(),
        limits: vec![
            "The paper gives most tests only by name. Ours follow the cycle that the name spells, or the shape that the test has in public suites. They are not the authors' files, and `totalco` is a reconstruction".into(),
            format!("Some rows share a test, so the {} are {}. `cppmem_sc_atomics` asks for a value that no thread writes, so any model reproduces it", counted(all.len(), "row"), counted(programs, "distinct program")),
            "The C11 tests are written in Java's access modes, by the paper's own correspondence".into(),
            "A verdict says whether the test's condition holds never, sometimes or always. Equal verdicts need not mean equal sets of states".into(),
            "A theorem without a counterexample is not proved: the programs are small. Theorems 2 to 4 speak of JAM19's own relations, and so are checked for JAM19 whatever --expect says".into(),
        ],
        seed: scope.seed,
        chart: chart(&all),
        ..Study::default()
    })
}

fn recompute(
    suite: &'static Suite,
    row: &'static Row,
    jam: &'static Model,
) -> Result<Recomputed, StudyError> {
    let models = [Model::built_in(suite.peer), jam, Model::built_in("jam21")];
    let start = Instant::now();
    let case = Case::new(row.text(suite.dialect)?, Mapping::DEFAULT, &models)?;
    let proposition = &case.program().question.condition.proposition;
    let found = models.map(|model| {
        case.answer(model).map_or(Observation::Undecided, |answer| answer.observation(proposition))
    });
    let fingerprint = Program { name: String::new(), ..case.program().clone() }.fingerprint();
    Ok(Recomputed { suite, row, found, fingerprint, time: start.elapsed(), text: case.text().into() })
}

impl Recomputed {
    fn compare(&self, side: usize) -> Match {
        match self.row.published[side].observation() {
            _ if self.found[side] == Observation::Undecided => Match::Undecided,
            None => Match::New,
            Some(published) if published == self.found[side] => Match::Same,
            Some(_) if self.row.published[side] == Published::NeverButAllowedInText => Match::AsInText,
            Some(_) => Match::Different,
        }
    }
}

fn agreement(all: &[Recomputed], side: usize, claim: String) -> Claim {
    let published = all.iter().filter(|own| own.row.published[side] != Published::TimedOut).collect_vec();
    let names = |wanted: Match| {
        published.iter().filter(|own| own.compare(side) == wanted).map(|own| own.row.name).collect_vec()
    };
    let [same, different, as_in_text, undecided] =
        [Match::Same, Match::Different, Match::AsInText, Match::Undecided].map(names);
    let mut evidence =
        format!("{} of the {} are reproduced", same.len(), counted(published.len(), "published verdict"));
    if !different.is_empty() {
        evidence += &format!(", and ours differ on {}", listed(&different));
    }
    if !undecided.is_empty() {
        evidence += &format!(", with {} undecided", undecided.len());
    }
    if !as_in_text.is_empty() {
        let names = listed(&as_in_text);
        evidence += &format!(
            ". We allow {names}, which the figure forbids but the paper's own text in section 5.1 allows"
        );
    }
    Claim::new(Standing::of(!different.is_empty(), undecided.is_empty()), claim, evidence)
        .with("published", published.len())
        .with("reproduced", same.len())
        .with("different", different.len())
        .with("as_in_text", as_in_text.len())
        .with("undecided", undecided.len())
}

/// For each test that timed out, the paper's text expects JAM to say what the other model says.
fn expectation(timed_out: &[&Recomputed]) -> Claim {
    let is_expected = |own: &&Recomputed| own.row.published[PEER].observation() == Some(own.found[JAM]);
    let is_decided = |own: &&Recomputed| own.compare(JAM) == Match::New;
    Claim::new(
        Standing::of(
            timed_out.iter().any(|own| is_decided(own) && !is_expected(own)),
            timed_out.iter().all(is_decided),
        ),
        "the tests that timed out in the paper come out as its authors expected",
        listed(timed_out.iter().map(|own| format!("{} gives `{}`", own.row.name, own.found[JAM].name()))),
    )
    .with("tests", timed_out.len())
}

fn table(suite: &Suite, all: &[Recomputed], jam: &Model) -> Table {
    let row = |own: &Recomputed| {
        let ours = |side: usize| match own.compare(side) {
            Match::Different | Match::AsInText => own.found[side].name().to_uppercase(),
            _ => own.found[side].name().into(),
        };
        let [peer, jam] = own.row.published.map(Published::name);
        vec![own.row.name.into(), peer.into(), ours(PEER).into(), jam.into(), ours(JAM).into()]
    };
    let peer = &Model::built_in(suite.peer).title;
    let header = [
        "test",
        &format!("{peer}, paper"),
        &format!("{peer}, here"),
        "JAM, paper",
        &format!("{}, here", jam.title),
    ];
    Table::new(suite.title, &header, all.iter().filter(|own| own.suite.title == suite.title).map(row))
}

fn timed_out_table(timed_out: &[&Recomputed], jam: &Model) -> Table {
    let row = |own: &&Recomputed| {
        let milliseconds = own.time.as_secs_f64() * 1e3;
        vec![
            own.row.name.into(),
            own.row.published[PEER].name().into(),
            own.found[JAM].name().into(),
            Cell::new(figure(milliseconds), json!(milliseconds)),
        ]
    };
    Table::new(
        "The tests that timed out in the paper after five minutes",
        &["test", "expected", &jam.title, "ms for all three models"],
        timed_out.iter().map(row),
    )
}

fn repaired_table(all: &[Recomputed], jam: &Model) -> Table {
    let row = |own: &Recomputed| {
        [own.row.name, own.found[JAM].name(), own.found[JAM21].name()].map(Cell::from).into()
    };
    let differing = all.iter().filter(|own| own.found[JAM] != own.found[JAM21]);
    Table::new(
        "The tests on which JAM21 gives another verdict",
        &["test", &jam.title, "JAM21"],
        differing.map(row),
    )
}

fn chart(all: &[Recomputed]) -> Chart {
    let kinds = [
        ("the same", Match::Same, Mark::Dark),
        ("different", Match::Different, Mark::Hatched),
        ("as in the text", Match::AsInText, Mark::Light),
        ("timed out there", Match::New, Mark::Light),
        ("undecided here", Match::Undecided, Mark::Hollow),
    ];
    let panel = |(side, title): (usize, &str)| {
        let count = |wanted: Match| all.iter().filter(|own| own.compare(side) == wanted).count() as u64;
        let bars = kinds.map(|(label, wanted, mark)| Bar::of_count(label, count(wanted), mark)).into();
        Panel { title: title.into(), bars, if_empty: "No test was judged." }
    };
    Chart {
        title: "Our verdicts beside those of figures 14 and 16".into(),
        axis: "tests",
        legend: vec![
            (Mark::Dark, "The published verdict is reproduced."),
            (Mark::Hatched, "Our verdict is another."),
            (Mark::Light, "The figure has no verdict, or one that the paper's text contradicts."),
            (Mark::Hollow, "Our search was incomplete, or the model does not apply."),
        ],
        panels: [(JAM, "JAM"), (PEER, "ARMv8, RC11 and x86-TSO")].map(panel).into(),
        sweep: None,
    }
}
