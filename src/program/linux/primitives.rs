//! The primitives that can be run, by their names.

use crate::program::{Order, Rmw};

/// `SeqCst` stands for the kernel's "fully ordered".
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Primitive {
    Load(Order),
    Store(Order),
    Update { rmw: Rmw, is_complemented: bool, order: Order, gives: Gives },
    CompareExchange(Order),
    AddUnless,
    Barrier(Barrier),
    Lock,
    Unlock,
    TryLock,
    IsLocked,
    RcuLock,
    RcuUnlock,
    RcuSynchronize,
    SrcuLock,
    SrcuUnlock,
    SrcuSynchronize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Gives {
    Nothing,
    Old,
    New,
    IsZero,
    IsNegative,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Barrier {
    Compiler,
    Full,
    Read,
    Write,
    AroundAtomic,
    AfterSpinlock,
    AfterUnlockLock,
}

/// What an argument is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Passed {
    Place,
    Address,
    Value,
}

#[derive(Clone, Copy)]
pub struct Signature {
    pub primitive: Primitive,
    pub parameters: &'static [Passed],
}

const ORDERINGS: &[(&str, Order)] =
    &[("_relaxed", Order::Relaxed), ("_acquire", Order::Acquire), ("_release", Order::Release)];

impl Signature {
    pub fn of(name: &str) -> Option<Self> {
        use {Passed::*, Primitive::*};
        let barrier = |barrier| (Barrier(barrier), &[][..]);
        let (primitive, parameters): (Primitive, &[Passed]) = match name {
            "READ_ONCE" | "rcu_dereference" => (Load(Order::Relaxed), &[Place]),
            "atomic_read" => (Load(Order::Relaxed), &[Address]),
            "smp_load_acquire" | "atomic_read_acquire" => (Load(Order::Acquire), &[Address]),
            "WRITE_ONCE" => (Store(Order::Relaxed), &[Place, Value]),
            "atomic_set" => (Store(Order::Relaxed), &[Address, Value]),
            "rcu_assign_pointer" => (Store(Order::Release), &[Place, Value]),
            "smp_store_release" | "atomic_set_release" => (Store(Order::Release), &[Address, Value]),
            "smp_store_mb" => (Store(Order::SeqCst), &[Place, Value]),
            "atomic_add_unless" => (AddUnless, &[Address, Value, Value]),
            // Our `srcu_read_unlock` ends with a full barrier of its own, as the kernel's has one.
            "barrier" | "smp_mb__after_srcu_read_unlock" => barrier(self::Barrier::Compiler),
            "smp_mb" => barrier(self::Barrier::Full),
            "smp_rmb" => barrier(self::Barrier::Read),
            "smp_wmb" => barrier(self::Barrier::Write),
            "smp_mb__before_atomic" | "smp_mb__after_atomic" => barrier(self::Barrier::AroundAtomic),
            "smp_mb__after_spinlock" => barrier(self::Barrier::AfterSpinlock),
            "smp_mb__after_unlock_lock" => barrier(self::Barrier::AfterUnlockLock),
            "spin_lock" => (Lock, &[Address]),
            "spin_unlock" => (Unlock, &[Address]),
            "spin_trylock" => (TryLock, &[Address]),
            "spin_is_locked" => (IsLocked, &[Address]),
            "rcu_read_lock" => (RcuLock, &[]),
            "rcu_read_unlock" => (RcuUnlock, &[]),
            "synchronize_rcu" | "synchronize_rcu_expedited" => (RcuSynchronize, &[]),
            "srcu_read_lock" | "srcu_down_read" => (SrcuLock, &[Address]),
            "srcu_read_unlock" | "srcu_up_read" => (SrcuUnlock, &[Address, Value]),
            "synchronize_srcu" | "synchronize_srcu_expedited" => (SrcuSynchronize, &[Address]),
            _ => return Self::of_update(name),
        };
        Some(Self { primitive, parameters })
    }

    /// An update's name is made of its operation, what it gives back, and its ordering.
    fn of_update(name: &str) -> Option<Self> {
        use Passed::*;
        let suffixed =
            ORDERINGS.iter().find_map(|&(suffix, order)| Some((name.strip_suffix(suffix)?, order)));
        let (stem, order) = suffixed.unwrap_or((name, Order::SeqCst));
        let update =
            |rmw, is_complemented, order, gives| Primitive::Update { rmw, is_complemented, order, gives };
        match stem.strip_prefix("atomic_").unwrap_or(stem) {
            "xchg" => {
                let primitive = update(Rmw::Swap, false, order, Gives::Old);
                return Some(Self { primitive, parameters: &[Address, Value] });
            }
            "cmpxchg" => {
                return Some(Self {
                    primitive: Primitive::CompareExchange(order),
                    parameters: &[Address, Value, Value],
                });
            }
            _ => {}
        }
        let stem = stem.strip_prefix("atomic_")?;
        let (operation, gives, order) = match stem.split_once('_') {
            Some(("fetch", operation)) => (operation, Gives::Old, order),
            Some((operation, "return")) => (operation, Gives::New, order),
            Some((operation, "and_test")) if suffixed.is_none() => (operation, Gives::IsZero, order),
            Some(("add", "negative")) => ("add", Gives::IsNegative, order),
            None if suffixed.is_none() => (stem, Gives::Nothing, Order::Relaxed),
            _ => return None,
        };
        let rmw = match operation {
            "add" | "inc" => Rmw::Add,
            "sub" | "dec" => Rmw::Sub,
            _ if !matches!(gives, Gives::Old | Gives::Nothing) => return None,
            "and" | "andnot" => Rmw::And,
            "or" => Rmw::Or,
            "xor" => Rmw::Xor,
            _ => return None,
        };
        let parameters: &[Passed] =
            if matches!(operation, "inc" | "dec") { &[Address] } else { &[Value, Address] };
        Some(Self { primitive: update(rmw, operation == "andnot", order, gives), parameters })
    }
}

impl Primitive {
    pub fn gives_a_value(self) -> bool {
        use Primitive::*;
        match self {
            Update { gives, .. } => gives != Gives::Nothing,
            _ => matches!(self, Load(_) | CompareExchange(_) | AddUnless | TryLock | IsLocked | SrcuLock),
        }
    }
}
