//! 64-bit RISC-V, as the rest of the program sees it.

use super::fences::{FENCE_I, R_R, R_RW, R_W, RW_RW, RW_W, TSO, W_W};
use super::{fences, generated, menu};
use crate::program::Order::{AcqRel, Acquire, Consume, Plain, Relaxed, Release, SeqCst};
use crate::program::architecture::primitive::{Primitive, membarrier};
use crate::program::architecture::{
    Atomicity, Barriers, Cookbook, Dependencies, Description, MachineAccess, Operation, Rustc, Success,
};
use crate::program::linux::{Ordered, Port};
use crate::program::{Form, Order, Rmw, Width};

pub static DESCRIPTION: Description = Description {
    title: "RISC-V",
    triple: "riscv64gc-unknown-linux-gnu",
    emulator: "qemu-riscv64",
    model: "rvwmo",
    cat_names: &["RISCV"],
    fences: fences::ALL,
    access_sets: &[
        ("Acq", |access| access.order == Acquire),
        ("Rel", |access| access.order == Release),
        ("AcqRel", |access| access.order == AcqRel),
        // herd7 has this only for an AMO that it splits in two.
        ("Sc", |_| false),
        ("AMO", |access| access.is_read && access.is_write),
    ],
    ordering_label: |access| match access.order {
        Acquire => "aq",
        Release => "rl",
        AcqRel => "aq.rl",
        _ => "",
    },
    rmw_label: "amo",
    dependencies: Dependencies::PickingAsControl,
    atomicity: Atomicity {
        rmw_is_one_event: true,
        may_store_to_part_of_reservation: true,
        success_depends_on: Success::Store,
        ..Atomicity::USUAL
    },
    barriers: Barriers {
        full: RW_RW,
        light: Some(TSO),
        acquire: Some(R_RW),
        load_load: Some(R_R),
        store_store: Some(W_W),
        tso: Some(TSO),
    },
    linux: Port {
        full: RW_RW,
        read: Some(R_R),
        write: Some(W_W),
        load_acquire: Ordered(None, Order::Relaxed, Some(R_RW)),
        store_release: Ordered(Some(RW_W), Order::Relaxed, None),
        update_acquire: Ordered(None, Order::Relaxed, Some(R_RW)),
        update_release: Ordered(Some(RW_W), Order::Relaxed, None),
        update_full: Ordered(None, Order::Release, Some(RW_RW)),
        ..Port::INTERLEAVED
    },
    menu: menu::MENU,
    // The cookbook is older than RISC-V. Each barrier is the fence of that name, but StoreLoad must do for all.
    cookbook: Cookbook {
        load_store: Some(R_W),
        load_load: Some(R_R),
        fixed_load_load: Some(R_R),
        store_store: Some(W_W),
        store_load: Some(RW_RW),
        atomics_provide_barrier: false,
    },
    rustc: RUSTC,
    primitives: PRIMITIVES,
    membarrier: membarrier!(283),
    dialects: generated::DIALECTS,
};

/// Loads and stores are plain, with fences around them. An RMW is an annotated AMO, or else a loop of `lr` and `sc`.
const RUSTC: Rustc = Rustc {
    fence: |order| match order {
        Plain | Relaxed => None,
        Consume | Acquire => Some(R_RW),
        Release => Some(RW_W),
        AcqRel => Some(TSO),
        SeqCst => Some(RW_RW),
    },
    leading_fence: |order, operation| match operation {
        Operation::Load if order == SeqCst => Some(RW_RW),
        Operation::Store if order.releases() => Some(RW_W),
        _ => None,
    },
    trailing_fence: |order, operation| match operation {
        Operation::Load if order.acquires() => Some(R_RW),
        Operation::Store if order == SeqCst => Some(RW_RW),
        _ => None,
    },
    annotation,
    stores_by_exchange: |_| false,
    load_form: |_| Form::Usual,
    rmw_form: |_| Form::Usual,
    skips_idle_store: |_| false,
    // There is no AMO for a byte or a halfword, but a bitwise one on its word leaves the neighbours alone.
    uses_exclusives: |rmw, width| match rmw {
        None | Some(Rmw::Nand) => true,
        Some(Rmw::And | Rmw::Or | Rmw::Xor) => false,
        Some(_) => width < Width::W32,
    },
    fails_spuriously: false,
    compare_exchange_orders: |[success, failure]| [success.join(failure); 2],
    is_plumbing: |mnemonic, line| match mnemonic {
        "ret" | "nop" | "mv" | "li" | "addi" | "sext.w" | "auipc" => true,
        _ => line.contains("(sp)"),
    },
};

fn annotation(access: MachineAccess) -> Order {
    let order = access.order;
    match (access.form == Form::Exclusive, access.is_read, access.is_write) {
        (_, true, true) => Order::of(order.acquires(), order.releases()),
        (true, true, _) => Order::of(order.acquires(), order == SeqCst),
        (true, _, _) => Order::of(false, order.releases()),
        _ => Plain,
    }
}

const PRIMITIVES: &[Primitive] = &[
    Primitive::fence("fence-rw-rw", RW_RW),
    Primitive::fence("fence-tso", TSO),
    Primitive::fence("fence-r-rw", R_RW),
    Primitive::fence("fence-rw-w", RW_W),
    Primitive::fence("fence-r-r", R_R),
    Primitive::fence("fence-w-w", W_W),
    Primitive::fence("fence-i", FENCE_I),
];
