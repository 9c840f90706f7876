//! Loads, stores and atomics, and their addresses.

use super::operand::AArch64Parser;
use crate::base::diagnostic::{Diagnostic, Result, Span};
use crate::program::architecture::aarch64::{
    Address, Atomic, Instruction, Modifier, Operand, Ordering, Register, WriteBack, ZERO,
};
use crate::program::{IntType, RegisterId, Width};

#[derive(Clone, Copy)]
enum Family {
    Load {
        ordering: Ordering,
        is_exclusive: bool,
        signed: bool,
    },
    Store {
        ordering: Ordering,
        is_exclusive: bool,
    },
    /// Without a result it is the `ST` alias.
    Atomic {
        atomic: Atomic,
        acquire: bool,
        release: bool,
        has_result: bool,
    },
}

const ATOMICS: [(&str, Atomic); 8] = [
    ("add", Atomic::Add),
    ("clr", Atomic::Clr),
    ("eor", Atomic::Eor),
    ("set", Atomic::Set),
    ("smax", Atomic::Smax),
    ("smin", Atomic::Smin),
    ("umax", Atomic::Umax),
    ("umin", Atomic::Umin),
];

/// What a mnemonic is without the letter for its size.
fn family(stem: &str) -> Option<Family> {
    let load = |ordering, is_exclusive| Family::Load { ordering, is_exclusive, signed: stem.ends_with("rs") };
    let store = |ordering, is_exclusive| Family::Store { ordering, is_exclusive };
    Some(match stem {
        "ldr" | "ldur" | "ldrs" | "ldurs" => load(Ordering::Plain, false),
        "ldar" => load(Ordering::Ordered, false),
        "ldapr" | "ldapur" | "ldapurs" => load(Ordering::ProcessorConsistent, false),
        "ldxr" => load(Ordering::Plain, true),
        "ldaxr" => load(Ordering::Ordered, true),
        "str" | "stur" => store(Ordering::Plain, false),
        "stlr" | "stlur" => store(Ordering::Ordered, false),
        "stxr" => store(Ordering::Plain, true),
        "stlxr" => store(Ordering::Ordered, true),
        _ => {
            let (stem, release) = stem.strip_suffix('l').map_or((stem, false), |stem| (stem, true));
            let (stem, acquire) = stem.strip_suffix('a').map_or((stem, false), |stem| (stem, true));
            let operation =
                |name: &str| ATOMICS.iter().find(|(known, _)| *known == name).map(|(_, atomic)| *atomic);
            let (atomic, has_result) = match stem.split_at_checked(2)? {
                ("ca", "s") => (Atomic::Cas, true),
                ("sw", "p") => (Atomic::Swp, true),
                ("ld", name) => (operation(name)?, true),
                ("st", name) if !acquire => (operation(name)?, false),
                _ => return None,
            };
            Family::Atomic { atomic, acquire, release, has_result }
        }
    })
}

impl AArch64Parser<'_, '_> {
    /// None if `name` is no access.
    pub fn access(&mut self, name: &str) -> Result<Option<Instruction>> {
        let sized = |(letter, width)| Some((family(name.strip_suffix(letter)?)?, Some(width)));
        let found = match name {
            "ldrs" | "ldurs" | "ldapurs" => None,
            "ldrsw" | "ldursw" | "ldapursw" => sized(('w', Width::W32)),
            _ => family(name)
                .map(|family| (family, None))
                .or_else(|| [('b', Width::W8), ('h', Width::W16)].into_iter().find_map(sized)),
        };
        let Some((family, size)) = found else { return self.pair(name) };
        let start = self.tokens.peek()?.span;
        let is_unscaled = name.contains("pur") || name.contains("lur");
        let instruction = match family {
            Family::Load { ordering, is_exclusive, signed } => {
                let to = match size {
                    Some(Width::W32) => self.register_of(Width::W64)?,
                    _ => self.data(size.filter(|_| !signed))?,
                };
                let cell = IntType { width: size.unwrap_or(to.width), signed };
                let address =
                    self.address(cell.width, ordering == Ordering::Plain && !is_exclusive, is_unscaled)?;
                Instruction::Load { to, cell, address, ordering, is_exclusive }
            }
            Family::Store { ordering, is_exclusive } => {
                let status = is_exclusive.then(|| self.register_of(Width::W32)).transpose()?;
                status.map(|_| self.tokens.expect(",")).transpose()?;
                let from = self.data(size)?;
                let width = size.unwrap_or(from.width);
                let address =
                    self.address(width, ordering == Ordering::Plain && !is_exclusive, is_unscaled)?;
                Instruction::Store { from, width, address, ordering, status }
            }
            Family::Atomic { atomic, acquire, release, has_result } => {
                let source = self.data(size)?;
                let target = if has_result {
                    self.next_register(source.width)?
                } else {
                    Register { id: ZERO, ..source }
                };
                let width = size.unwrap_or(source.width);
                Instruction::Atomic {
                    atomic,
                    acquire,
                    release,
                    width,
                    source,
                    target,
                    base: self.address(width, false, false)?.base,
                }
            }
        };
        if is_unpredictable(&instruction) {
            return Err(unpredictable(self.tokens.since(start)));
        }
        Ok(Some(instruction))
    }

    /// Bytes and halfwords go in `W` registers.
    fn data(&mut self, size: Option<Width>) -> Result<Register> {
        if size.is_some() { self.register_of(Width::W32) } else { self.register() }
    }

    /// Reads from the comma before the bracket, and also gives the address's place in the text.
    pub fn any_address(&mut self) -> Result<(Address, Span)> {
        self.tokens.expect(",")?;
        let open = self.tokens.expect("[")?;
        let base = self.base()?;
        let has_offset = self.tokens.eat(",")?;
        let offset = || self.low_part(base)?.map_or_else(|| self.operand(Width::W64, true), Ok);
        let inside = has_offset.then(offset).transpose()?;
        self.tokens.expect("]")?;
        let (offset, write_back) = match inside {
            None if self.tokens.eat(",")? => (self.operand(Width::W64, false)?, Some(WriteBack::After)),
            None => (Operand::Immediate(0), None),
            Some(offset) => (offset, self.tokens.eat("!")?.then_some(WriteBack::Before)),
        };
        Ok((Address { base, offset, write_back }, self.tokens.since(open.span)))
    }

    /// Only plain loads and stores have every kind of offset. An unscaled ordered one has a small number.
    fn address(&mut self, width: Width, may_offset: bool, is_unscaled: bool) -> Result<Address> {
        let (address @ Address { offset, write_back, .. }, span) = self.any_address()?;
        let bytes = width.bytes() as i64;
        let is_encodable = match offset {
            Operand::Immediate(0) if write_back.is_none() => true,
            Operand::Immediate(-256..256) if is_unscaled => write_back.is_none(),
            _ if !may_offset => false,
            Operand::Immediate(-256..256) => true,
            _ if write_back.is_some() => false,
            Operand::Immediate(number) => number % bytes == 0 && (0..4096).contains(&(number / bytes)),
            Operand::Register(_, modifier, bits) => {
                matches!(modifier, Modifier::Lsl | Modifier::Sxtw | Modifier::Uxtw)
                    && (bits == 0 || bits == width as u8)
            }
        };
        if is_encodable { Ok(address) } else { Err(no_such_address(span)) }
    }

    fn base(&mut self) -> Result<RegisterId> {
        let first = self.tokens.peek()?;
        let base = self.register_of(Width::W64)?;
        if base.id == ZERO { Err(first.unexpected("a register that holds an address")) } else { Ok(base.id) }
    }
}

pub fn no_such_address(span: Span) -> Diagnostic {
    Diagnostic::at(span, "this instruction has no such form of address")
}

pub fn unpredictable(span: Span) -> Diagnostic {
    Diagnostic::at(span, "the architecture leaves this unpredictable, as it uses one register in two ways")
}

fn is_unpredictable(instruction: &Instruction) -> bool {
    match *instruction {
        Instruction::Store { from, address, status: Some(status), .. } => {
            [from.id, address.base].contains(&status.id)
        }
        Instruction::Load { to: data, address, .. } | Instruction::Store { from: data, address, .. } => {
            address.write_back.is_some() && data.id == address.base
        }
        _ => false,
    }
}
