//! How a source-level test becomes the program that runs, which is also what a hardware model judges.
//!
//! The orderings that remain in a mapped program mean what rustc emits for them. Assembly tests map to themselves.

use super::{Change, Code, Fence, Op, Order, Program, Statement};

pub struct Mapping {
    pub name: &'static str,
    pub summary: &'static str,
    /// Replaces one operation. The flag says whether a volatile load, a lock or a wait may come after it.
    rewrite: fn(Op, bool) -> Vec<Op>,
}

/// The first is the default.
pub const MAPPINGS: &[Mapping] = &[
    Mapping {
        name: "rust",
        summary: "Each access and fence runs as the std atomic of the same ordering, compiled by rustc",
        rewrite: rust,
    },
    Mapping {
        name: "cookbook",
        summary: "The JSR-133 cookbook: on x86, mfence after a volatile store that a volatile load may follow",
        rewrite: cookbook,
    },
    Mapping {
        name: "bmm",
        summary: "mfence before and after every synchronisation action, as BMM_o's empty-buffer rule needs",
        rewrite: bmm,
    },
];

const MFENCE: Op = Op::Fence(Fence::Mfence);

/// Locks, `start` and `join` need only release and acquire.
fn rust(mut op: Op, _: bool) -> Vec<Op> {
    let order = if matches!(op, Op::Store { .. }) { Order::Release } else { Order::Acquire };
    op.access_mut().into_iter().filter(|access| access.is_signal).for_each(|access| access.order = order);
    vec![op]
}

/// Of the four barriers that the cookbook's first table requires, its second makes all but StoreLoad no-ops on
/// x86. StoreLoad goes between a volatile store or monitor exit and a volatile load or monitor enter.
fn cookbook(op: Op, volatile_load_follows: bool) -> Vec<Op> {
    let needs_store_load = volatile_load_follows && matches!(op, Op::Store { .. }) && is_volatile(&op);
    bare(op).into_iter().chain(needs_store_load.then_some(MFENCE)).collect()
}

fn bmm(op: Op, _: bool) -> Vec<Op> {
    let fence = (is_volatile(&op) || matches!(op, Op::Update { .. })).then_some(MFENCE);
    fence.clone().into_iter().chain(bare(op)).chain(fence).collect()
}

fn is_volatile(op: &Op) -> bool {
    op.access().is_some_and(|access| access.order == Order::SeqCst)
}

/// The x86 instruction alone: a `mov`, a locked update, an `mfence`, or nothing for a lesser fence.
fn bare(mut op: Op) -> Option<Op> {
    op.access_mut().into_iter().for_each(|access| access.order = Order::Relaxed);
    match &mut op {
        Op::Fence(fence) => return fence.is_full().then_some(MFENCE),
        Op::Update { change: Change::CompareExchange { on_failure, .. }, .. } => *on_failure = Order::Relaxed,
        _ => {}
    }
    Some(op)
}

impl Mapping {
    pub fn apply(&self, program: &Program) -> Program {
        let mut mapped = program.clone();
        for thread in &mut mapped.threads {
            if let Code::Source(statements) = &mut thread.code {
                self.rewrite_block(statements, false);
            }
        }
        mapped
    }

    /// `follows` says whether a volatile load may come after the block.
    fn rewrite_block(&self, statements: &mut Vec<Statement>, mut follows: bool) {
        for mut statement in std::mem::take(statements).into_iter().rev() {
            let loads = has_volatile_load(&statement);
            match &mut statement {
                Statement::If { then, otherwise, .. } => {
                    [then, otherwise].into_iter().for_each(|side| self.rewrite_block(side, follows))
                }
                Statement::Loop(body, _) => self.rewrite_block(body, follows || loads),
                _ => {}
            }
            match statement {
                Statement::Op(op, span) => statements
                    .extend((self.rewrite)(op, follows).into_iter().rev().map(|op| Statement::Op(op, span))),
                _ => statements.push(statement),
            }
            follows |= loads;
        }
        statements.reverse();
    }
}

fn has_volatile_load(statement: &Statement) -> bool {
    match statement {
        Statement::Op(op, _) => is_volatile(op) && !matches!(op, Op::Store { .. }),
        Statement::If { then, otherwise, .. } => then.iter().chain(otherwise).any(has_volatile_load),
        Statement::Loop(body, _) => body.iter().any(has_volatile_load),
        _ => false,
    }
}
