//! How a source-level test becomes the program that runs, which is also what a hardware model judges.
//!
//! The orderings that remain in a mapped program mean [what rustc emits](rustc) for them. Assembly tests map to
//! themselves, and the Linux kernel's tests to what the kernel uses.

mod cookbook;
mod recipe;
pub mod rustc;

use super::linux::expand_calls;
use super::statement::rewrite;
use super::{Architecture, Code, Fence, Form, Op, Order, OtherOrders, Program, Statement};
use crate::base::diagnostic::Span;
use cookbook::{Edition, Placement};

pub struct Mapping {
    pub name: &'static str,
    pub summary: &'static str,
    scheme: Scheme,
}

enum Scheme {
    Std,
    Cookbook(Edition, Placement),
    Recipe(&'static recipe::Recipe),
}

const RUST: Mapping = Mapping {
    name: "rust",
    summary: "Each access and fence runs as the std atomic of the same ordering, compiled by rustc",
    scheme: Scheme::Std,
};

/// New mappings go last, since their order is that of the reports' rows.
pub const MAPPINGS: &[Mapping] = &[
    RUST,
    Mapping {
        name: "cookbook",
        summary: "The JSR-133 cookbook: the barriers that its first table requires, as its second implements them",
        scheme: Scheme::Cookbook(Edition::Original, Placement::Least),
    },
    Mapping {
        name: "bmm",
        summary: "A full fence before and after every synchronisation action, as BMM_o's empty-buffer rule needs",
        scheme: Scheme::Recipe(&recipe::BMM),
    },
    Mapping {
        name: "cookbook-fixed",
        summary: "The cookbook with sync for LoadLoad on Power, which repairs volatile IRIW",
        scheme: Scheme::Cookbook(Edition::Fixed, Placement::Least),
    },
    Mapping {
        name: "leading-sync",
        summary: "The C11 scheme for Power with a full fence before each seq_cst access",
        scheme: Scheme::Recipe(&recipe::LEADING_SYNC),
    },
    Mapping {
        name: "trailing-sync",
        summary: "The C11 scheme for Power with a full fence after each seq_cst access",
        scheme: Scheme::Recipe(&recipe::TRAILING_SYNC),
    },
    Mapping {
        name: "cookbook-recipe",
        summary: "The cookbook's own recipe: every barrier that a volatile access could need, such as StoreLoad after each store",
        scheme: Scheme::Cookbook(Edition::Original, Placement::Always),
    },
    Mapping {
        name: "cookbook-recipe-fixed",
        summary: "That recipe with sync for LoadLoad on Power, which keeps volatile programs sequentially consistent",
        scheme: Scheme::Cookbook(Edition::Fixed, Placement::Always),
    },
];

impl Mapping {
    /// The mapping that applies unless another is named.
    pub const DEFAULT: &'static Self = &RUST;

    pub fn is_default(&self) -> bool {
        matches!(self.scheme, Scheme::Std)
    }

    pub fn find(name: &str) -> Option<&'static Self> {
        MAPPINGS.iter().find(|mapping| mapping.name == name)
    }

    /// # Panics
    /// If there is none of that name.
    pub fn named(name: &str) -> &'static Self {
        Self::find(name).expect("the name is that of a mapping")
    }

    pub fn apply(&self, program: &Program, architecture: Architecture) -> Program {
        let mut mapped = program.clone();
        for thread in &mut mapped.threads {
            // Compiling settles the order of evaluation.
            thread.other_orders = OtherOrders::default();
            if let Code::Source(statements) = &mut thread.code {
                expand_calls(statements, &mut |call, span| {
                    call.statements(&architecture.description().linux, span)
                });
                rewrite(statements, &mut |op, span| vec![Statement::Op(as_a_jvm_compiles(op), span)]);
                if program.is_linux() { Self::DEFAULT } else { self }.apply_to(statements, architecture);
            }
        }
        mapped
    }

    /// Maps one thread.
    pub fn apply_to(&self, statements: &mut Vec<Statement>, architecture: Architecture) {
        match self.scheme {
            Scheme::Std => rewrite(statements, &mut |op, span| match op {
                Op::Fence(lesser @ (Fence::LoadLoad | Fence::StoreStore)) => {
                    recipe::lesser_fence(lesser, span, architecture)
                }
                _ => vec![Statement::Op(std_atomic(op, architecture), span)],
            }),
            Scheme::Cookbook(edition, placement) => {
                cookbook::apply(statements, edition, placement, architecture)
            }
            Scheme::Recipe(recipe) => {
                rewrite(statements, &mut |op, span| recipe.apply(op, span, architecture))
            }
        }
    }
}

/// A freeze is a StoreStore barrier, as the cookbook says. A print is volatile, as in the papers on BMM and RMO.
fn as_a_jvm_compiles(mut op: Op) -> Op {
    if let Op::Fence(Fence::Freeze(_)) = op {
        return Op::Fence(Fence::StoreStore);
    }
    let is_update = matches!(op, Op::Update { .. });
    for access in
        op.access_mut().into_iter().filter(|own| matches!(own.form, Form::Field(_) | Form::External))
    {
        if access.form == Form::External && is_update {
            access.order = Order::SeqCst;
        }
        access.form = Form::Usual;
    }
    op
}

/// Locks, `start` and `join` need only release and acquire.
fn std_atomic(mut op: Op, architecture: Architecture) -> Op {
    if let Op::Update { access, .. } = &mut op {
        access.form = (architecture.description().rustc.rmw_form)(access.order);
    }
    let order = if matches!(op, Op::Store { .. }) { Order::Release } else { Order::Acquire };
    for access in op.access_mut().into_iter().filter(|access| access.is_signal) {
        access.order = order;
    }
    op
}

/// The access alone, with no ordering of its own.
fn bare(mut op: Op, span: Span) -> Statement {
    op.relax();
    Statement::Op(op, span)
}
