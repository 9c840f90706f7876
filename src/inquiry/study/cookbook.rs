//! Java promises that a program whose variables are all volatile is sequentially consistent. Which mappings keep that?

use std::time::Instant;

use itertools::{Itertools, iproduct};
use rayon::prelude::*;
use serde_json::json;

use super::case::Case;
use super::{Cell, Claim, Example, Scope, Standing, Study, StudyError, Table, refutation};
use crate::base::interrupt;
use crate::base::words::{counted, listed, some_of};
use crate::inquiry::chart::{Bar, Chart, Mark, Panel};
use crate::judge::verdict::Ruling;
use crate::model::Model;
use crate::program::Architecture::{self, Power};
use crate::program::architecture::Description;
use crate::program::mapping::{MAPPINGS, Mapping};
use crate::program::{self, Code, Fence, Op, Statement};
use crate::suite::generate::critical;
use crate::suite::generate::cycle::Cycle;
use crate::suite::generate::dialect::Dialect;

const SIZE: usize = 10;

/// Where a search that is given time alone ends at the latest.
const LARGEST: usize = 16;

/// The least placement and the recipe, each with `lwsync` and with `sync` for LoadLoad.
const COOKBOOKS: [&str; 4] = ["cookbook", "cookbook-fixed", "cookbook-recipe", "cookbook-recipe-fixed"];

/// The search of one mapping on one architecture.
struct Pairing {
    mapping: &'static Mapping,
    architecture: Architecture,
    /// Indices of programs, and so smallest first.
    counterexamples: Vec<usize>,
    undecided: usize,
}

/// A cycle's family, and its test.
type Program = (String, Case);

pub fn study(scope: &Scope, without: Option<&str>) -> Result<Study, StudyError> {
    let reference = scope.reference.unwrap_or(Model::built_in("sc"));
    let dropped = without.map(fence).transpose()?;
    let start = Instant::now();
    let palette = Dialect::named("Java").palette(&["po"], &["Sc"])?;
    let pairing = |(mapping, architecture)| Pairing {
        mapping,
        architecture,
        counterexamples: Vec::new(),
        undecided: 0,
    };
    let mut pairings = iproduct!(MAPPINGS, Architecture::ALL).map(pairing).collect_vec();
    let (mut programs, mut searched): (Vec<Program>, _) = (Vec::new(), 0);
    let largest = scope.size.unwrap_or(if scope.time.is_some() { LARGEST } else { SIZE });
    for size in (4..=largest)
        .take_while(|&size| size <= SIZE || scope.time.is_none_or(|time| start.elapsed() < time / 2))
    {
        let case_of = |cycle: Cycle| {
            Ok((cycle.family(), Case::new(cycle.test()?.text(), Mapping::DEFAULT, &[reference])?))
        };
        let first = programs.len();
        programs.extend(
            critical::cycles(&palette, size, 8).map(case_of).collect::<Result<Vec<_>, StudyError>>()?,
        );
        pairings.par_iter_mut().try_for_each(|pairing| pairing.search(&programs, first, dropped))?;
        (scope.progress)(2f64.powi(size as i32 - largest as i32));
        searched = size;
        if interrupt::is_requested() {
            break;
        }
    }

    let of = |name: &str| {
        pairings.iter().find(|pairing| pairing.is(name)).expect("every mapping is searched on Power")
    };
    let [usual, fixed, recipe, fixed_recipe] = COOKBOOKS.map(of);
    let has_iriw = |pairing: &Pairing| pairing.families(&programs).contains(&"IRIW");
    let others =
        pairings.iter().filter(|pairing| !COOKBOOKS.iter().any(|name| pairing.is(name))).collect_vec();
    let broken = others.iter().filter(|pairing| !pairing.counterexamples.is_empty()).collect_vec();
    let reaches_iriw = programs.iter().any(|(family, _)| family == "IRIW");
    let tests = counted(programs.len(), "program");
    let claims = vec![
        Claim::new(
            Standing::of(reaches_iriw && !has_iriw(usual) && usual.undecided == 0, has_iriw(usual)),
            "`cookbook` on Power lets volatile IRIW through",
            format!("the search found {}", usual.summary(&programs)),
        )
        .with("counterexamples", usual.counterexamples.len()),
        Claim::new(
            Standing::of(has_iriw(fixed), reaches_iriw && fixed.undecided == 0),
            "`cookbook-fixed` repairs IRIW",
            format!("it is {}among its counterexamples", if has_iriw(fixed) { "" } else { "not " }),
        ),
        Claim::new(
            Standing::of(
                fixed.counterexamples.is_empty() && fixed.undecided == 0,
                !fixed.counterexamples.is_empty(),
            ),
            "`cookbook-fixed` is still unsound on Power",
            format!("the search found {}", fixed.summary(&programs)),
        )
        .with("counterexamples", fixed.counterexamples.len()),
        Claim::new(
            Standing::of(!broken.is_empty(), others.iter().all(|pairing| pairing.undecided == 0)),
            format!("every other mapping and architecture keeps these programs within {}", reference.title),
            match &broken[..] {
                [] => format!(
                    "none of the {} has a counterexample among {tests}{}",
                    counted(others.len(), "pair"),
                    if others.iter().any(|pairing| pairing.undecided > 0) {
                        ", but some searches were undecided"
                    } else {
                        ""
                    }
                ),
                _ => listed(broken.iter().map(|pairing| {
                    format!("{} has {}", pairing.title(), programs[pairing.counterexamples[0]].0)
                })),
            },
        )
        .with("pairs", others.len())
        .with("programs", programs.len())
        .with("broken_pairs", broken.len()),
        Claim::new(
            Standing::of(reaches_iriw && !has_iriw(recipe) && recipe.undecided == 0, has_iriw(recipe)),
            "`cookbook-recipe` on Power lets volatile IRIW through too",
            format!("the search found {}", recipe.summary(&programs)),
        )
        .with("counterexamples", recipe.counterexamples.len()),
        Claim::new(
            Standing::of(!fixed_recipe.counterexamples.is_empty(), fixed_recipe.undecided == 0),
            format!("`cookbook-recipe-fixed` on Power keeps these programs within {}", reference.title),
            format!("the search found {}", fixed_recipe.summary(&programs)),
        )
        .with("counterexamples", fixed_recipe.counterexamples.len()),
        super::finals::claim(|program, mapping, architecture| {
            compile(program, mapping, architecture, dropped)
        })?,
    ];
    let conclusion = refutation(&claims).unwrap_or_else(|| {
        format!(
            "The search covered {tests} of up to {searched} volatile accesses. On Power, the least barriers that the JSR-133 \
             cookbook's first table requires let through what {} forbids in {}{}. With `sync` for LoadLoad they still do in {}. \
             The cookbook's own recipe puts StoreLoad after every volatile store. It fails in {} with `lwsync` for LoadLoad, \
             and in {} with `sync`. As for the other mappings and architectures, {}.",
            reference.title,
            usual.summary(&programs),
            if has_iriw(usual) { ", IRIW among them" } else { "" },
            fixed.summary(&programs),
            recipe.summary(&programs),
            fixed_recipe.summary(&programs),
            claims[3].evidence,
        )
    });
    let row = |pairing: &Pairing| {
        let undecided = (pairing.undecided > 0).then(|| format!(" ({} undecided)", pairing.undecided));
        let found = match pairing.families(&programs).join(", ") {
            none if none.is_empty() => format!("none among {tests}"),
            families => families,
        };
        vec![
            pairing.mapping.name.into(),
            pairing.architecture.title().into(),
            Cell::count(pairing.counterexamples.len()),
            Cell::new(
                found + &undecided.unwrap_or_default(),
                json!({"programs": programs.len(), "undecided": pairing.undecided}),
            ),
        ]
    };
    let example = |(pairing, index): (&Pairing, usize)| {
        let (family, case) = &programs[index];
        let compiled = pairing.compile(case, dropped).threads.into_iter().enumerate();
        let compiled = compiled
            .map(|(number, thread)| format!("// Thread{number} becomes {}\n", outline(&thread.code)))
            .join("");
        Example {
            title: format!("{family}, against {}", pairing.title()),
            text: case.text().to_owned() + &compiled,
        }
    };
    let iriw =
        usual.counterexamples.iter().find(|&&index| programs[index].0 == "IRIW").map(|&index| (usual, index));
    let smallest = pairings.iter().filter_map(|pairing| Some((pairing, *pairing.counterexamples.first()?)));
    let examples = iriw.into_iter().chain(smallest).map(example).unique_by(|example| example.title.clone());
    let panel = |architecture: Architecture| {
        let own = pairings.iter().filter(|pairing| pairing.architecture == architecture);
        let bars = own.map(|pairing| {
            Bar::of_count(pairing.mapping.name, pairing.counterexamples.len() as u64, Mark::Hatched)
        });
        Panel {
            title: architecture.title().into(),
            bars: bars.collect(),
            if_empty: "No counterexample was found for any mapping.",
        }
    };
    let mut limits = vec![
        "`cookbook` and `cookbook-recipe` follow the edition whose table has `lwsync` for LoadLoad on Power. A later edition has `hwsync`, as the `-fixed` pair does".into(),
        "This is what each architecture's model allows. Nothing was run, and a real machine may do less".into(),
        "The programs are the critical cycles of loads and stores. A mapping without a counterexample is not proved correct".into(),
        "Where two writes race, the target names the final value, which takes a join or a further reader to observe".into(),
    ];
    limits.extend(without.map(|fence| {
        format!("`{fence}` was left out wherever a mapping adds it; `rust` is as rustc compiles it")
    }));
    Ok(Study {
        name: "cookbook".into(),
        question: "Which mappings keep all-volatile programs sequentially consistent?".into(),
        conclusion,
        claims,
        tables: vec![Table::new(
            "Counterexamples, smallest first",
            &["mapping", "architecture", "found", "programs"],
            pairings.iter().map(row),
        )],
        examples: examples.collect(),
        limits,
        seed: scope.seed,
        chart: Chart {
            title: format!("Counterexamples among {tests}"),
            axis: "programs",
            legend: vec![(
                Mark::Hatched,
                "Compiled by this mapping, these programs can do what the reference forbids.",
            )],
            panels: Architecture::ALL.map(panel).into(),
            sweep: None,
        },
        ..Study::default()
    })
}

fn fence(typed: &str) -> Result<Fence, StudyError> {
    let mut used = Vec::new();
    for architecture in Architecture::ALL {
        let Description { barriers, cookbook, .. } = architecture.description();
        used.extend([Some(barriers.full), barriers.light, barriers.acquire]);
        used.extend([cookbook.load_store, cookbook.load_load, cookbook.store_store, cookbook.store_load]);
    }
    let used = used.into_iter().flatten().unique().collect_vec();
    let typed = typed.to_lowercase().replace(['.', '-', '_'], " ");
    let found = used.iter().copied().find(|fence| fence.instruction() == Some(&typed));
    found.ok_or_else(|| StudyError::UnknownFence {
        typed,
        known: used.iter().filter_map(|fence| fence.instruction()).collect(),
    })
}

/// Maps the program, but leaves out the fence that is `dropped`.
fn compile(
    program: &program::Program,
    mapping: &Mapping,
    architecture: Architecture,
    dropped: Option<Fence>,
) -> program::Program {
    let mut compiled = mapping.apply(program, architecture);
    for thread in &mut compiled.threads {
        if let Code::Source(statements) = &mut thread.code {
            statements.retain(|statement| !matches!(statement, Statement::Op(Op::Fence(fence), _) if Some(*fence) == dropped));
        }
    }
    compiled
}

/// `store; lwsync; store`.
fn outline(code: &Code) -> String {
    let Code::Source(statements) = code else { return String::new() };
    let word = |statement: &Statement| match statement {
        Statement::Op(Op::Fence(fence), _) => fence.instruction(),
        Statement::Op(Op::Load { .. }, _) => Some("load"),
        Statement::Op(Op::Store { .. }, _) => Some("store"),
        Statement::If { .. } => Some("branch"),
        _ => None,
    };
    statements.iter().filter_map(word).join("; ")
}

impl Pairing {
    /// Whether it is that mapping on Power.
    fn is(&self, mapping: &str) -> bool {
        self.mapping.name == mapping && self.architecture == Power
    }

    fn title(&self) -> String {
        format!("`{}` on {}", self.mapping.name, self.architecture.title())
    }

    fn compile(&self, case: &Case, dropped: Option<Fence>) -> program::Program {
        compile(case.program(), self.mapping, self.architecture, dropped)
    }

    /// Looks at the programs from `first` on.
    fn search(
        &mut self,
        programs: &[Program],
        first: usize,
        dropped: Option<Fence>,
    ) -> Result<(), StudyError> {
        let hardware = super::judge(Mapping::DEFAULT).member(Model::of_hardware(self.architecture));
        for (index, (_, case)) in programs.iter().enumerate().skip(first) {
            // The default mapping leaves compiled code as it is.
            let program = self.compile(case, dropped);
            let compiled =
                hardware.answer(&program).map_err(|error| case.plan.test().reject(error).locate())?;
            let rulings =
                compiled.allowed.states.iter().map(|state| case.reference().ruling(state)).collect_vec();
            if rulings.contains(&Ruling::Forbidden) {
                self.counterexamples.push(index);
            } else if rulings.contains(&Ruling::Undecided) || !compiled.allowed.is_complete() {
                self.undecided += 1;
            }
        }
        Ok(())
    }

    fn families<'p>(&self, programs: &'p [Program]) -> Vec<&'p str> {
        self.counterexamples.iter().map(|&index| programs[index].0.as_str()).collect()
    }

    fn summary(&self, programs: &[Program]) -> String {
        match self.counterexamples.len() {
            0 if self.undecided > 0 => format!("none so far, with {} undecided", self.undecided),
            0 => "none".into(),
            count => format!("{} ({})", counted(count, "program"), some_of(self.families(programs))),
        }
    }
}
