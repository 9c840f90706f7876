//! Why a model may have no meaning for a test, and what each of the Java papers' models has one for.

use crate::program::{Architecture, Fence, Flow, Op, Order, Program};

/// Why a model does not apply to a test.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Inapplicable {
    #[error("it has no meaning for {0}")]
    Feature(&'static str),
    #[error("it has no meaning for {} instructions", .0.title())]
    Instructions(Architecture),
    #[error("it has no meaning for mixed-size accesses")]
    MixedSizes,
    #[error("it has no meaning for the Linux kernel's primitives")]
    LinuxPrimitives,
    #[error("only the macros of the kernel's model could define `{0}`")]
    UnknownPrimitive(String),
    #[error("{0}")]
    Macros(String),
    #[error("a variable is either volatile or not, and {0} may be accessed in both ways")]
    MixedVolatile(String),
    #[error("its language has no {0}")]
    Language(&'static str),
    #[error("it is a model of {0}")]
    OtherSubject(String),
    #[error("it is a model of {} machine code; this test's is `{}`", .model.title(), .test.model())]
    OtherArchitecture { model: Architecture, test: Architecture },
    #[error("it does not compile for {subject}: {cause}")]
    DoesNotCompile { subject: String, cause: String },
}

pub type Scope = fn(&Program) -> Result<(), Inapplicable>;

pub fn everything(_: &Program) -> Result<(), Inapplicable> {
    Ok(())
}

/// The paper takes a final field for an ordinary one, and forbids `this` to escape from its constructor.
pub fn bmm(program: &Program) -> Result<(), Inapplicable> {
    if program.objects.has_unsafe_publication {
        return Err(Inapplicable::Feature("an object with final fields that escapes from its constructor"));
    }
    machine_code(program)
}

/// Of the machines, only x86 is read in the Java papers' terms.
fn machine_code(program: &Program) -> Result<(), Inapplicable> {
    match program.architecture() {
        None | Some(Architecture::X86) => Ok(()),
        Some(other) => Err(Inapplicable::Instructions(other)),
    }
}

/// Says that a model does not apply to a test with final fields or prints, unless it has a rule for them.
pub fn java_features(program: &Program, knows_freezes: bool, knows_prints: bool) -> Result<(), Inapplicable> {
    if !knows_freezes && program.has_freezes() {
        Err(Inapplicable::Feature("final fields"))
    } else if !knows_prints && program.prints() {
        Err(Inapplicable::Feature("printed output"))
    } else {
        Ok(())
    }
}

/// Normal accesses and synchronisation actions, and nothing between the two.
pub fn rmo(program: &Program) -> Result<(), Inapplicable> {
    machine_code(program)?;
    java_features(program, false, true)?;
    lacks(program, |op| match op {
        Op::Fence(fence) if !fence.is_full() => Some("fences short of a full one"),
        _ => one_way_order(op),
    })
}

/// Plain, final and volatile variables, locks, `start`, `join` and prints.
pub fn classic_java(program: &Program) -> Result<(), Inapplicable> {
    machine_code(program)?;
    lacks(program, |op| match op {
        Op::Fence(Fence::Freeze(_)) => None,
        _ if op.is_external() => None,
        Op::Fence(_) => Some("fences"),
        Op::Update { .. } => Some("atomic updates"),
        _ => one_way_order(op),
    })?;
    let flows: Vec<Flow> = program.threads.iter().map(|thread| thread.flow()).collect();
    let accesses = || flows.iter().flat_map(|flow| &flow.ops).filter_map(|(op, _)| op.access());
    for volatile in accesses().filter(|access| access.order == Order::SeqCst && !access.is_signal) {
        let mut plain = accesses().filter(|access| access.order != Order::SeqCst);
        if plain.any(|plain| plain.may_alias(volatile)) {
            let name = volatile
                .address
                .base_location()
                .map_or("a variable".into(), |location| format!("`{}`", program.locations[location].name));
            return Err(Inapplicable::MixedVolatile(name));
        }
    }
    Ok(())
}

fn lacks(program: &Program, feature: impl Fn(&Op) -> Option<&'static str>) -> Result<(), Inapplicable> {
    let found =
        program.threads.iter().find_map(|thread| thread.flow().ops.iter().find_map(|(op, _)| feature(op)));
    found.map_or(Ok(()), |feature| Err(Inapplicable::Feature(feature)))
}

fn one_way_order(op: &Op) -> Option<&'static str> {
    let is_one_way = |order: Order| order != Order::SeqCst && (order.acquires() || order.releases());
    let orders = [op.access().map(|access| access.order), op.order()];
    orders.into_iter().flatten().any(is_one_way).then_some("acquire or release accesses")
}
