//! Registers, numbers, shifts and conditions.

use super::SYNTAX;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::program::architecture::aarch64::{CONDITIONS, Condition, Modifier, Operand, Register, ZERO};
use crate::program::{RegisterId, Width};
use crate::syntax::risc::{self, Symbols};
use crate::syntax::tokens::{Kind, Tokens};

const MODIFIERS: [(&str, Modifier); 9] = [
    ("lsl", Modifier::Lsl),
    ("lsr", Modifier::Lsr),
    ("asr", Modifier::Asr),
    ("sxtw", Modifier::Sxtw),
    ("uxtw", Modifier::Uxtw),
    ("sxth", Modifier::Sxth),
    ("uxth", Modifier::Uxth),
    ("sxtb", Modifier::Sxtb),
    ("uxtb", Modifier::Uxtb),
];

pub struct AArch64Parser<'r, 'a> {
    pub tokens: &'r mut Tokens<'a>,
    pub symbols: &'r mut Symbols,
}

impl AArch64Parser<'_, '_> {
    pub fn register(&mut self) -> Result<Register> {
        if let Some(id) = self.symbols.read(self.tokens)? {
            return Ok(Register { id, width: Width::W64 });
        }
        let name = self.tokens.next()?;
        let (id, width) = match name.text.to_lowercase().as_str() {
            "xzr" => (ZERO, Width::W64),
            "wzr" => (ZERO, Width::W32),
            "sp" | "wsp" => return Err(name.error("the stack pointer is not the test's to use")),
            _ => (SYNTAX.register)(name.text)
                .ok_or_else(|| name.unexpected("a register from W0 to W30 or X0 to X30"))?,
        };
        Ok(Register { id, width })
    }

    pub fn register_of(&mut self, width: Width) -> Result<Register> {
        let first = self.tokens.peek()?;
        let register = self.register()?;
        let wanted = if width == Width::W64 { "an X register" } else { "a W register" };
        if register.width == width { Ok(register) } else { Err(first.unexpected(wanted)) }
    }

    /// A comma, and then a register of this width.
    pub fn next_register(&mut self, width: Width) -> Result<Register> {
        self.tokens.expect(",")?;
        self.register_of(width)
    }

    pub fn number_comes_next(&self) -> Result<bool> {
        let next = self.tokens.peek()?;
        Ok(next.kind == Kind::Number || matches!(next.text, "#" | "-"))
    }

    /// With or without its `#`.
    pub fn number(&mut self, range: (i64, i64)) -> Result<i64> {
        self.tokens.eat("#")?;
        risc::number_within(self.tokens, range)
    }

    /// Reads `:lo12:x`, which is added to `base`, if that comes next.
    pub fn low_part(&mut self, base: RegisterId) -> Result<Option<Operand>> {
        let mut ahead = *self.tokens;
        ahead.eat("#")?;
        if !ahead.eat(":")? {
            return Ok(None);
        }
        *self.tokens = ahead;
        let name = self.tokens.next()?;
        if !name.text.eq_ignore_ascii_case("lo12") {
            return Err(name.unexpected("`lo12`"));
        }
        self.tokens.expect(":")?;
        let symbol = self.symbols.symbol(self.tokens)?;
        Ok(Some(Operand::Immediate(self.symbols.low_part(Some(symbol), base))))
    }

    /// The last operand of an instruction of this width: a number or a register, perhaps shifted or extended.
    pub fn operand(&mut self, width: Width, may_extend: bool) -> Result<Operand> {
        let first = self.tokens.peek()?;
        if self.number_comes_next()? {
            let range =
                if width == Width::W64 { (i64::MIN, i64::MAX) } else { (i32::MIN.into(), u32::MAX.into()) };
            let number = self.number(range)?;
            return match self.modifier(width)? {
                (Modifier::Lsl, bits) => Ok(Operand::Immediate(number << bits)),
                _ => Err(Diagnostic::at(
                    self.tokens.since(first.span),
                    "a number can only be shifted by `LSL`",
                )),
            };
        }
        let register = self.register()?;
        let (modifier, bits) = self.modifier(width)?;
        let fits = match modifier.extended() {
            Some(_) => may_extend && register.width == Width::W32 && bits <= 4,
            None => register.width == width,
        };
        let error = || {
            Diagnostic::at(
                self.tokens.since(first.span),
                format!("this is no {}-bit operand for this instruction", width.bits()),
            )
        };
        fits.then_some(Operand::Register(register, modifier, bits)).ok_or_else(error)
    }

    fn modifier(&mut self, width: Width) -> Result<(Modifier, u8)> {
        if !self.tokens.eat(",")? {
            return Ok((Modifier::Lsl, 0));
        }
        let name = self.tokens.next()?;
        let known = MODIFIERS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.text));
        let &(_, modifier) =
            known.ok_or_else(|| name.unexpected("`LSL`, `LSR`, `ASR`, or an extension such as `SXTW`"))?;
        let has_amount = self.number_comes_next()? || modifier.extended().is_none();
        Ok((modifier, if has_amount { self.bit(width)? } else { 0 }))
    }

    /// The number of one of a register's bits.
    pub fn bit(&mut self, width: Width) -> Result<u8> {
        Ok(self.number((0, i64::from(width.bits()) - 1))? as u8)
    }

    pub fn condition(&mut self) -> Result<Condition> {
        let name = self.tokens.next()?;
        condition_named(name.text).ok_or_else(|| name.unexpected("a condition such as `EQ` or `LT`"))
    }
}

pub fn condition_named(name: &str) -> Option<Condition> {
    let name = name.to_lowercase().replace("hs", "cs").replace("lo", "cc");
    CONDITIONS.iter().position(|known| *known == name)
}
