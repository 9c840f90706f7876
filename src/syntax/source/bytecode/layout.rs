//! The number and the name of each object, and the place of each shared cell in its location.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::class::{is_reference, simple_name};
use super::classes::Classes;
use super::facts::{Cell, Content, Facts, Identity, Object, Part};
use super::value::{NULL, ObjectId};
use crate::base::diagnostic::Span;
use crate::program::{Expr, Operator};

/// A name keeps only so many characters of a string.
const MAX_NAME: usize = 40;

#[derive(Default)]
pub struct Layout {
    /// The objects, in the order of their numbers.
    pub order: Vec<ObjectId>,
    numbers: BTreeMap<ObjectId, usize>,
    names: BTreeMap<ObjectId, String>,
    pools: BTreeMap<Part, Pool>,
}

/// A location has `stride` cells for each object with a number from `first` to `last`.
#[derive(Clone, Copy)]
struct Pool {
    first: usize,
    last: usize,
    stride: usize,
}

impl Layout {
    /// Objects of a class and its subclasses get neighbouring numbers, so that a field's location has few idle cells.
    pub fn of(facts: &Facts, classes: &Classes, lines: &[Span]) -> Self {
        let shared = facts.cells.iter().filter(|(_, own)| own.is_shared).map(|(cell, _)| cell).collect_vec();
        let rank = |&id: &ObjectId| {
            let class = &facts.object(id).class;
            let mut names = classes.lineage(class).iter().rev().map(|own| own.name.clone()).collect_vec();
            names.extend(
                class.strip_prefix('[').map(|own| if is_reference(own) { "[".into() } else { class.clone() }),
            );
            (id != NULL, !shared.iter().any(|cell| cell.owner == id), names)
        };
        let order = (0..facts.objects.len()).map(ObjectId).sorted_by_cached_key(rank).collect_vec();
        let mut layout = Self { numbers: order.iter().copied().zip(0..).collect(), order, ..Self::default() };
        let mut taken = BTreeSet::new();
        for (id, object) in (0..).map(ObjectId).zip(&facts.objects) {
            let stem = name_of(object, lines);
            let mut names = [stem.clone()].into_iter().chain((2..).map(|copy| format!("{stem}#{copy}")));
            layout.names.extend(names.find(|name| taken.insert(name.clone())).map(|name| (id, name)));
        }
        for cell in shared {
            let (number, stride) = (layout.numbers[&cell.owner], facts.object(cell.owner).length().max(1));
            let pool =
                layout.pools.entry(cell.part.pool()).or_insert(Pool { first: number, last: number, stride });
            *pool = Pool {
                first: pool.first.min(number),
                last: pool.last.max(number),
                stride: pool.stride.max(stride),
            };
        }
        layout
    }

    /// An object that is newer than the layout goes by its index, which no other has. Another pass will follow.
    pub fn address_of(&self, object: ObjectId) -> Expr {
        Expr::int(self.numbers.get(&object).copied().unwrap_or(object.0) as i64)
    }

    pub fn name_of(&self, object: ObjectId) -> String {
        self.names.get(&object).cloned().unwrap_or_else(|| format!("#{}", object.0))
    }

    /// Gives the index in its location of an object's field, or of an array's element.
    pub fn index_of(&self, pool: &Part, holder: Expr, element: Expr) -> Expr {
        let Some(pool) = self.pools.get(pool) else { return Expr::int(0) };
        let place = holder.with(Operator::Sub, Expr::int(pool.first as i64));
        if pool.stride == 1 && element == Expr::int(0) {
            return place;
        }
        place.with(Operator::Mul, Expr::int(pool.stride as i64)).with(Operator::Add, element)
    }

    /// Gives the cells of a location, in their order.
    pub fn cells_in(&self, part: &Part) -> Vec<Cell> {
        let Pool { first, last, stride } = self.pools[part];
        let cell = |(&owner, index)| match part {
            Part::Field(_) => Cell { owner, part: part.clone() },
            Part::Element(array, _) => Cell { owner, part: Part::Element(array.clone(), index) },
        };
        self.order[first..=last].iter().cartesian_product(0..stride).map(cell).collect()
    }

    /// The fields of the test's own state go by their bare names.
    pub fn name_of_cell(&self, cell: &Cell, is_of_state: bool) -> String {
        match &cell.part {
            Part::Field(field) if cell.is_static() => field.title(),
            Part::Field(field) if is_of_state => field.name.to_string(),
            Part::Field(field) => format!("{}.{}", self.name_of(cell.owner), field.name),
            Part::Element(_, index) => format!("{}[{index}]", self.name_of(cell.owner)),
        }
    }
}

/// Gives `Node@P0:12` for an object that a thread makes in line 12, and `Node@12` for one of the initial state.
fn name_of(object: &Object, lines: &[Span]) -> String {
    let class = simple_name(&object.class);
    let name = match (&object.identity, object.text()) {
        (Identity::Constant(Content::Class(own)), _) if *object.class == *super::library::CLASS => {
            format!("{}.class", simple_name(own))
        }
        (_, Some(text)) if !text.is_empty() => text.chars().take(MAX_NAME).collect(),
        (Identity::Constant(Content::Initialisation(own)), _) => format!("{}.init", simple_name(own)),
        (Identity::Made { thread, span, .. }, _) => {
            let maker = thread.map(|thread| format!("P{thread}:")).unwrap_or_default();
            format!("{class}@{maker}{}", lines.partition_point(|line| line.start <= span.start))
        }
        _ => class,
    };
    // A name stands in a state, where a space or a sign would part it from its value.
    name.replace(|letter: char| !letter.is_alphanumeric() && !"-_.@:[]$".contains(letter), "_")
}
