//! 64-bit Power, as the rest of the program sees it.

use super::fences::{EIEIO, ISYNC, LWSYNC, SYNC};
use super::{fences, generated, menu};
use crate::program::architecture::primitive::{Primitive, membarrier};
use crate::program::architecture::{
    Atomicity, Barriers, Cookbook, Dependencies, Description, Operation, Rustc, Success,
};
use crate::program::linux::{Ordered, Port};
use crate::program::{Fence, Form, Order, Rmw};

pub static DESCRIPTION: Description = Description {
    title: "Power",
    triple: "powerpc64le-unknown-linux-gnu",
    emulator: "qemu-ppc64le",
    model: "power",
    cat_names: &["PPC"],
    fences: fences::ALL,
    access_sets: &[],
    ordering_label: |_| "",
    rmw_label: "atomic",
    dependencies: Dependencies::PickingAsControl,
    atomicity: Atomicity { success_depends_on: Success::Operands, ..Atomicity::USUAL },
    barriers: Barriers {
        full: SYNC,
        light: Some(LWSYNC),
        acquire: Some(ISYNC),
        load_load: Some(LWSYNC),
        store_store: Some(EIEIO),
        tso: Some(SYNC),
    },
    linux: Port {
        full: SYNC,
        read: Some(LWSYNC),
        write: Some(LWSYNC),
        load_acquire: Ordered(None, Order::Relaxed, Some(LWSYNC)),
        store_release: Ordered(Some(LWSYNC), Order::Relaxed, None),
        update_acquire: Ordered(None, Order::Relaxed, Some(LWSYNC)),
        update_release: Ordered(Some(LWSYNC), Order::Relaxed, None),
        update_full: Ordered(Some(SYNC), Order::Relaxed, Some(SYNC)),
        ..Port::INTERLEAVED
    },
    menu: menu::MENU,
    cookbook: Cookbook {
        load_store: Some(LWSYNC),
        load_load: Some(LWSYNC),
        fixed_load_load: Some(SYNC),
        store_store: Some(LWSYNC),
        store_load: Some(SYNC),
        atomics_provide_barrier: false,
    },
    rustc: RUSTC,
    primitives: PRIMITIVES,
    membarrier: membarrier!(365),
    dialects: generated::DIALECTS,
};

/// Accesses are plain, and an RMW is `lwarx` and `stwcx.`. Fences around them give the ordering.
///
/// A compare-exchange has its leading fence between the load and the store, and none if it fails.
const RUSTC: Rustc = Rustc {
    fence: |order| Some(fence(order)),
    leading_fence: |order, operation| {
        (order == Order::SeqCst || operation != Operation::Load && order.releases()).then(|| fence(order))
    },
    trailing_fence: |order, operation| match operation {
        Operation::Load if order.acquires() => Some(ISYNC),
        Operation::Rmw if order.acquires() => Some(LWSYNC),
        _ => None,
    },
    annotation: |access| access.order,
    stores_by_exchange: |_| false,
    load_form: |_| Form::Usual,
    rmw_form: |_| Form::Usual,
    skips_idle_store: |rmw| matches!(rmw, Rmw::MaxAs(_) | Rmw::MinAs(_)),
    uses_exclusives: |_, _| true,
    fails_spuriously: true,
    compare_exchange_orders: |orders| orders,
    is_plumbing: |mnemonic, line| match mnemonic {
        "blr" | "mflr" | "mtlr" | "std" | "stdu" | "ld" | "nop" => true,
        "li" | "mr" | "addi" | "addis" | "clrldi" if !line.contains('(') => true,
        _ => line.contains("TOC"),
    },
};

const PRIMITIVES: &[Primitive] = &[
    Primitive::fence("sync", SYNC),
    Primitive::fence("lwsync", LWSYNC),
    Primitive::fence("isync", ISYNC),
    Primitive::fence("eieio", EIEIO),
];

fn fence(order: Order) -> Fence {
    if order == Order::SeqCst { SYNC } else { LWSYNC }
}
