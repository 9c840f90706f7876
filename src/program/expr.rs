//! Pure expressions over a thread's registers.

use super::{IntType, LocationId, RegisterId, Value, Width};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Const(Value),
    Register(RegisterId),
    Binary(Operator, Box<[Expr; 2]>),
    Wrap(IntType, Box<Expr>),
    /// The second if the first is not zero, else the third.
    Select(Box<[Expr; 3]>),
}

/// Operators on 64 bits. Arithmetic wraps, shift counts are taken modulo 64, and comparisons give 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    DivUnsigned,
    Rem,
    RemUnsigned,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightUnsigned,
    Equal,
    Less,
    LessUnsigned,
}

/// No location lies in the first page, so an address differs from every number in it.
const NULL_PAGE: i64 = 4096;

impl Operator {
    pub fn apply(self, left: Value, right: Value) -> Value {
        use {Operator::*, Value::*};
        match (self, left, right) {
            (_, Int(left), Int(right)) => self.on_numbers(left, right).map_or(Undefined, Int),
            (Add, Address { location, offset }, Int(step))
            | (Add, Int(step), Address { location, offset }) => {
                Address { location, offset: offset.wrapping_add(step) }
            }
            (Sub, Address { .. }, Int(step)) => Add.apply(left, Int(step.wrapping_neg())),
            (Sub | Equal, Address { location: a, offset: i }, Address { location: b, offset: j })
                if a == b =>
            {
                self.apply(Int(i), Int(j))
            }
            // With an offset, one of them might run over into the other's location.
            (Equal, Address { offset: 0, .. }, Address { offset: 0, .. }) => false.into(),
            (Equal, Address { .. }, Int(number)) | (Equal, Int(number), Address { .. })
                if number < NULL_PAGE =>
            {
                false.into()
            }
            (And | Or, Address { .. }, _) if left == right => left,
            (Or | Xor, Address { .. }, Int(0)) => left,
            (Or | Xor, Int(0), Address { .. }) => right,
            (Xor, Address { .. }, _) if left == right => Value::ZERO,
            _ => Undefined,
        }
    }

    fn on_numbers(self, left: i64, right: i64) -> Option<i64> {
        let unsigned_left = left as u64;
        let unsigned_right = right as u64;
        Some(match self {
            Self::Add => left.wrapping_add(right),
            Self::Sub => left.wrapping_sub(right),
            Self::Mul => left.wrapping_mul(right),
            Self::Div => (right != 0).then(|| left.wrapping_div(right))?,
            Self::DivUnsigned => unsigned_left.checked_div(unsigned_right)? as i64,
            Self::Rem => (right != 0).then(|| left.wrapping_rem(right))?,
            Self::RemUnsigned => unsigned_left.checked_rem(unsigned_right)? as i64,
            Self::And => left & right,
            Self::Or => left | right,
            Self::Xor => left ^ right,
            Self::ShiftLeft => left.wrapping_shl(right as u32),
            Self::ShiftRight => left.wrapping_shr(right as u32),
            Self::ShiftRightUnsigned => unsigned_left.wrapping_shr(right as u32) as i64,
            Self::Equal => (left == right).into(),
            Self::Less => (left < right).into(),
            Self::LessUnsigned => (unsigned_left < unsigned_right).into(),
        })
    }
}

impl Expr {
    pub fn int(number: i64) -> Expr {
        Expr::Const(Value::Int(number))
    }

    pub fn with(self, operator: Operator, right: Expr) -> Expr {
        Expr::Binary(operator, Box::new([self, right]))
    }

    pub fn is_zero(&self) -> Expr {
        self.clone().with(Operator::Equal, Expr::int(0))
    }

    pub fn wrapped(self, to: IntType) -> Expr {
        match self {
            Expr::Const(value) => Expr::Const(to.wrap(value)),
            _ if to.width == Width::W64 => self,
            _ => Expr::Wrap(to, Box::new(self)),
        }
    }

    pub fn select(self, then: Expr, otherwise: Expr) -> Expr {
        Expr::Select(Box::new([self, then, otherwise]))
    }

    pub fn evaluate(&self, registers: &[Value]) -> Value {
        match self {
            Expr::Const(value) => *value,
            Expr::Register(register) => registers[*register],
            Expr::Binary(operator, sides) => {
                operator.apply(sides[0].evaluate(registers), sides[1].evaluate(registers))
            }
            Expr::Wrap(to, inner) => to.wrap(inner.evaluate(registers)),
            Expr::Select(parts) => match parts[0].evaluate(registers) {
                Value::Undefined => Value::Undefined,
                Value::ZERO => parts[2].evaluate(registers),
                _ => parts[1].evaluate(registers),
            },
        }
    }

    /// Calls `visit` with every constant and register in the expression.
    fn each_leaf(&self, visit: &mut impl FnMut(&Expr)) {
        match self {
            Expr::Const(_) | Expr::Register(_) => visit(self),
            Expr::Binary(_, sides) => {
                for side in sides.iter() {
                    side.each_leaf(visit);
                }
            }
            Expr::Wrap(_, inner) => inner.each_leaf(visit),
            Expr::Select(parts) => {
                for part in parts.iter() {
                    part.each_leaf(visit);
                }
            }
        }
    }

    /// Calls `visit` with every register that the expression reads.
    pub fn each_register(&self, visit: &mut impl FnMut(RegisterId)) {
        self.each_leaf(&mut |leaf| {
            if let Expr::Register(register) = leaf {
                visit(*register);
            }
        });
    }

    pub fn each_constant(&self, visit: &mut impl FnMut(Value)) {
        self.each_leaf(&mut |leaf| {
            if let Expr::Const(value) = leaf {
                visit(*value);
            }
        });
    }

    /// Calls `visit` with every register that can change its value, which leaves out that of `r - r` and `r ^ r`.
    pub fn each_true_dependency(&self, visit: &mut impl FnMut(RegisterId)) {
        let parts: &[Expr] = match self {
            Expr::Register(register) => return visit(*register),
            Expr::Const(_) => &[],
            Expr::Binary(Operator::Sub | Operator::Xor, sides) if sides[0] == sides[1] => &[],
            Expr::Binary(_, sides) => &sides[..],
            Expr::Wrap(_, inner) => std::slice::from_ref(inner),
            Expr::Select(parts) => &parts[..],
        };
        for part in parts {
            part.each_true_dependency(visit);
        }
    }

    /// Whether it reads a register for which `is_wanted` holds.
    pub fn uses(&self, is_wanted: impl Fn(RegisterId) -> bool) -> bool {
        let mut found = false;
        self.each_register(&mut |register| found |= is_wanted(register));
        found
    }

    /// The location that this address lies in, if that does not depend on a pointer.
    pub fn base_location(&self) -> Option<LocationId> {
        match self {
            Expr::Const(Value::Address { location, .. }) => Some(*location),
            Expr::Binary(_, sides) => sides[0].base_location(),
            _ => None,
        }
    }

    pub fn mentions_address(&self) -> bool {
        let mut found = false;
        self.each_constant(&mut |value| found |= value.is_address());
        found
    }

    /// With each register replaced by what `replacement` gives for it.
    pub fn substituted(&self, replacement: &impl Fn(RegisterId) -> Expr) -> Expr {
        match self {
            Expr::Const(_) => self.clone(),
            Expr::Register(register) => replacement(*register),
            Expr::Binary(operator, sides) => {
                sides[0].substituted(replacement).with(*operator, sides[1].substituted(replacement))
            }
            Expr::Wrap(to, inner) => inner.substituted(replacement).wrapped(*to),
            Expr::Select(parts) => {
                Expr::Select(Box::new(parts.each_ref().map(|part| part.substituted(replacement))))
            }
        }
    }
}
