//! Loads, stores, reservations, AMOs and fences.

use super::{IMMEDIATES, RiscVParser};
use crate::base::diagnostic::Result;
use crate::program::architecture::riscv::fences::Sets;
use crate::program::architecture::riscv::{AMOS, Instruction, Memory};
use crate::program::{IntType, Order, Width};
use crate::syntax::risc;

/// Each has the letter for its width, and is a load if it starts with an `l`.
pub const PLAIN: [&str; 11] = ["lb", "lbu", "lh", "lhu", "lw", "lwu", "ld", "sb", "sh", "sw", "sd"];

const ANNOTATIONS: [(&str, Order); 4] =
    [(".aq.rl", Order::AcqRel), (".aqrl", Order::AcqRel), (".aq", Order::Acquire), (".rl", Order::Release)];

impl RiscVParser<'_, '_> {
    /// Gives nothing if `name` is no access.
    pub(super) fn access(&mut self, name: &str) -> Result<Option<Instruction>> {
        let annotated =
            ANNOTATIONS.iter().find_map(|&(ending, order)| Some((name.strip_suffix(ending)?, order)));
        let (name, order) = annotated.unwrap_or((name, Order::Plain));
        if PLAIN.contains(&name) {
            let width = match &name[1..2] {
                "b" => Width::W8,
                "h" => Width::W16,
                "w" => Width::W32,
                _ => Width::W64,
            };
            let data = self.register_and_comma()?;
            let memory = self.memory(IntType { width, signed: !name.ends_with('u') }, order, IMMEDIATES)?;
            return Ok(Some(match name.starts_with('l') {
                true => Instruction::Load { to: data, memory, by_fences: false },
                false => Instruction::Store { from: data, memory, by_fences: false },
            }));
        }
        let (stem, cell) = match name.split_once('.') {
            Some((stem, "w")) => (stem, Width::W32.signed()),
            Some((stem, "d")) => (stem, Width::W64.signed()),
            _ => return Ok(None),
        };
        let amo = AMOS.iter().find(|(known, _)| *known == stem);
        if amo.is_none() && !matches!(stem, "lr" | "sc") {
            return Ok(None);
        }
        let to = self.register_and_comma()?;
        if stem == "lr" {
            return Ok(Some(Instruction::LoadReserved { to, memory: self.memory(cell, order, (0, 0))? }));
        }
        let from = self.register_and_comma()?;
        let memory = self.memory(cell, order, (0, 0))?;
        Ok(Some(match amo {
            Some(&(_, amo)) => Instruction::Amo { amo, to, from, memory },
            None => Instruction::StoreConditional { status: to, from, memory },
        }))
    }

    /// Reads `4(x6)`, or `(x6)`.
    fn memory(&mut self, cell: IntType, order: Order, offsets: (i64, i64)) -> Result<Memory> {
        let low_part = if offsets == IMMEDIATES { self.low_part()? } else { None };
        let mut offset =
            if self.tokens.peek()?.text == "(" { 0 } else { risc::number_within(self.tokens, offsets)? };
        self.tokens.expect("(")?;
        let base = self.register()?;
        self.tokens.expect(")")?;
        offset += low_part.map_or(0, |symbol| self.symbols.low_part(symbol, base));
        Ok(Memory { base, offset, cell, order })
    }

    /// With no operands, it orders everything.
    pub(super) fn fence(&mut self) -> Result<Instruction> {
        if self.tokens.peek()?.text.starts_with(['|', ';']) {
            return Ok(Instruction::Fence([Sets::all(); 2]));
        }
        let before = self.sets()?;
        self.tokens.expect(",")?;
        Ok(Instruction::Fence([before, self.sets()?]))
    }

    fn sets(&mut self) -> Result<Sets> {
        let word = self.tokens.next()?;
        let mut all = (1..=Sets::all().bits()).map(Sets::from_bits_truncate);
        all.find(|sets| sets.letters().eq_ignore_ascii_case(word.text))
            .ok_or_else(|| word.unexpected("some of the letters `iorw`, in that order"))
    }
}
