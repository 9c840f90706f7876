//! Theorems 5.2, 5.3 and 7.1 of the BMM paper, and theorem 1 of its extension to RMO, as relations between allowed sets.

use itertools::Itertools;
use rayon::prelude::*;

use crate::base::interrupt;
use crate::inquiry::chart::{Bar, Chart, Mark, Panel};
use crate::inquiry::study::case::Case;
use crate::inquiry::study::theorem::{self, Finding, Score};
use crate::inquiry::study::{Claim, Example, StudyError, Table};
use crate::judge::refinement::{Pair, Refinement};
use crate::model::Model;
use crate::program::mapping::Mapping;
use crate::suite::generate::classic::{self, CAREFUL, PRINTING, RACY};
use crate::suite::generate::dialect::Dialect;
use crate::suite::generate::{self, critical};

/// How many programs are judged between two looks at the interrupt.
const STEP: usize = 64;

/// The critical cycles of plain accesses have up to this many edges.
const CYCLES: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Relation {
    Equals,
    LiesWithin,
    /// The sets are equal for every program without a data race.
    EqualsIfRaceFree,
}

/// A theorem, and how it has fared.
pub struct Tally {
    relation: Relation,
    left: &'static Model,
    right: &'static Model,
    /// A program tells little unless these two models differ on it.
    contrast: [&'static Model; 2],
    score: Score,
    /// The name of the shortest counterexample.
    shortest: Option<String>,
}

/// What the programs of a check observe.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Behaviour {
    FinalStates,
    /// The sequences of external actions and nothing else, as the papers have it.
    Traces,
}

/// `machine` stands in BMM_o's place.
pub fn check(
    machine: &'static Model,
    behaviour: Behaviour,
    random: usize,
    seed: u64,
    progress: impl Fn(f64),
) -> Result<Vec<Tally>, StudyError> {
    let models = ["sc", "bmm", "jmm", "jmm-alt", "hmm", "rmo-op", "rmo-ro"].map(Model::built_in);
    let [sc, bmm, jmm, jmm_alt, hmm, rmo_op, rmo_ro] = models;
    let mut tallies = vec![
        Tally::new(bmm, Relation::Equals, machine, [sc, bmm]),
        Tally::new(bmm, Relation::LiesWithin, jmm, [sc, bmm]),
        Tally::new(bmm, Relation::LiesWithin, jmm_alt, [sc, bmm]),
        Tally::new(bmm, Relation::EqualsIfRaceFree, sc, [sc, hmm]),
        Tally::new(rmo_op, Relation::Equals, rmo_ro, [bmm, rmo_op]),
    ];
    let models = [machine].into_iter().chain(models).collect_vec();
    let programs = match behaviour {
        Behaviour::FinalStates => programs(random, seed)?,
        Behaviour::Traces => printing_programs(random, seed),
    };
    for tally in tallies.iter_mut().filter(|_| behaviour == Behaviour::Traces) {
        tally.score.statement += " in what is printed";
    }
    for (number, step) in programs.chunks(STEP).enumerate() {
        if interrupt::is_requested() {
            break;
        }
        progress((number * STEP) as f64 / programs.len() as f64);
        let case_of = |text: &String| Case::new(text.clone(), Mapping::DEFAULT, &models);
        for case in step.par_iter().map(case_of).collect::<Result<Vec<_>, _>>()? {
            for tally in &mut tallies {
                tally.add(&case);
            }
        }
    }
    Ok(tallies)
}

/// The cycles are sure to have weak outcomes. Half of the random programs are drawn so that many have no race.
fn programs(random: usize, seed: u64) -> Result<Vec<String>, StudyError> {
    let palette = Dialect::named("Java").palette(&["po"], &["na"])?;
    let cycles = (4..=CYCLES).flat_map(|edges| critical::cycles(&palette, edges, 4));
    let cycles: Vec<_> = cycles.map(|cycle| cycle.test()).try_collect()?;
    let mut programs = generate::distinct(cycles).iter().map(|test| test.text()).collect_vec();
    for number in 0..random as u64 {
        let seed = seed.wrapping_mul(1_000_000).wrapping_add(number);
        let (statements, most) = if number % 2 == 0 { (RACY, 3) } else { (CAREFUL, 2) };
        programs.push(classic::program(seed, statements, 2..=3, most));
    }
    Ok(programs)
}

/// The fixed programs are store buffering, load buffering, and a value out of thin air.
fn printing_programs(random: usize, seed: u64) -> Vec<String> {
    let fixed = [
        ["x = 1; System.out.println(y);", "y = 1; System.out.println(x);"],
        ["int a = x; y = 1; System.out.println(a);", "int a = y; x = 1; System.out.println(a);"],
        ["if (x == 7) { y = 7; System.out.println(7); }", "if (y == 7) x = 7;"],
    ];
    let fixed = fixed.map(|[first, second]| {
        format!("Java fixed\n{{ x; y; }}\nThread0 {{ {first} }}\nThread1 {{ {second} }}\n")
    });
    let drawn = (0..).map(|number| {
        classic::program(seed.wrapping_mul(1_000_000).wrapping_add(number), PRINTING, 2..=2, 2)
    });
    // Without its last line, a test observes only what it prints.
    let drawn = drawn
        .filter(|text| text.contains("println"))
        .filter_map(|text| Some(text.split_once("locations")?.0.to_owned()));
    fixed.into_iter().chain(drawn.take(random)).collect()
}

impl Tally {
    fn new(
        left: &'static Model,
        relation: Relation,
        right: &'static Model,
        contrast: [&'static Model; 2],
    ) -> Self {
        let statement = match relation {
            Relation::Equals => format!("{} equals {}", left.title, right.title),
            Relation::LiesWithin => format!("{} lies within {}", left.title, right.title),
            Relation::EqualsIfRaceFree => format!("{} keeps race-free programs {}", left.title, right.title),
        };
        Self { relation, left, right, contrast, score: Score::of(statement), shortest: None }
    }

    fn add(&mut self, case: &Case) {
        if self.score.add(self.examine(case)) {
            self.shortest = Some(case.name().into());
        }
    }

    fn examine(&self, case: &Case) -> Finding {
        let (Some(left), Some(right)) = (case.answer(self.left), case.answer(self.right)) else {
            return Finding::Silent;
        };
        if self.relation == Relation::EqualsIfRaceFree && left.allowed.racy != Some(false) {
            return if left.allowed.racy.is_none() { Finding::Undecided } else { Finding::Silent };
        }
        let pair = Pair::new([case.program(), case.program()]);
        let mut refinement = pair.compare_states([right, left]).refinement;
        if self.relation != Relation::LiesWithin {
            refinement = refinement.max(pair.compare_states([left, right]).refinement);
        }
        let [stronger, weaker] = self.contrast;
        match refinement {
            Refinement::Adds => Finding::Refutes(case.text().into()),
            Refinement::Undecided(_) => Finding::Undecided,
            Refinement::Refines => {
                Finding::Confirms { is_telling: !case.allowed(stronger).eq(case.allowed(weaker)) }
            }
        }
    }

    pub fn claim(&self) -> Claim {
        let [stronger, weaker] = self.contrast.map(|model| &model.title);
        let ending = match &self.shortest {
            Some(name) => format!(", such as {name}"),
            None => self.score.undecided_clause(),
        };
        self.score.claim(self.score.summary(&format!("tell {weaker} from {stronger}")) + &ending)
    }

    pub fn example(&self) -> Option<Example> {
        self.score.example()
    }
}

pub fn table(tallies: &[Tally]) -> Table {
    let title = "The programs that each theorem was tried on. A telling one has a weak state that could have broken it";
    theorem::table(title, tallies.iter().map(|tally| &tally.score))
}

pub fn chart(tallies: &[Tally]) -> Chart {
    let panel = |tally: &Tally| {
        let bars = [
            ("confirming", tally.score.confirming, Mark::Light),
            ("telling", tally.score.telling, Mark::Dark),
            ("undecided", tally.score.undecided, Mark::Hollow),
            ("refuting", tally.score.counterexamples, Mark::Hatched),
        ];
        let bars = bars.map(|(label, count, mark)| Bar::of_count(label, count as u64, mark)).into();
        Panel { title: tally.score.statement.clone(), bars, if_empty: "No program was judged." }
    };
    Chart {
        title: "The theorems on generated programs".into(),
        axis: "programs",
        legend: vec![
            (Mark::Light, "The theorem holds on these."),
            (Mark::Dark, "Of those, these have a weak state that could have broken it."),
            (Mark::Hollow, "A search was incomplete."),
            (Mark::Hatched, "These are counterexamples."),
        ],
        panels: tallies.iter().map(panel).collect(),
        sweep: None,
    }
}
