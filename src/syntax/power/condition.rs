//! Branches, and the other instructions that use the condition register.

use super::PowerParser;
use crate::base::diagnostic::Result;
use crate::program::architecture::power::{BIT_OPERATIONS, BRANCHES, Bit, Instruction};
use crate::syntax::risc::{self, Unlinked};
use crate::syntax::table;
use crate::syntax::tokens::{Kind, Token};

/// Each is the operation beside it, with this many operands given and the last of those repeated.
const SHORT_OPERATIONS: [(&str, &str, usize); 4] =
    [("crmove", "cror", 2), ("crnot", "crnor", 2), ("crclr", "crxor", 1), ("crset", "creqv", 1)];

impl<'a> PowerParser<'_, 'a> {
    /// Gives nothing if `name` is no branch. One whose name ends in `lr` returns, and so ends the thread.
    pub(super) fn branch(&mut self, name: &str) -> Result<Option<Unlinked<'a, Instruction>>> {
        let (stem, returns) = name.strip_suffix("lr").map_or((name, false), |stem| (stem, true));
        let test = BRANCHES.iter().find(|(known, ..)| *known == stem);
        if test.is_none() && !matches!(stem, "b" | "bc" | "bdz" | "bdnz") {
            return Ok(None);
        }
        // A hint for the branch predictor.
        _ = self.tokens.eat("+")? || self.tokens.eat("-")?;
        let instruction = match (stem, test) {
            (_, Some(&(_, bit, is_set))) => Instruction::Branch(
                Some((4 * self.condition_field(if returns { 1 } else { 2 })? + bit, is_set)),
                0,
            ),
            ("b", _) => Instruction::Branch(None, 0),
            ("bc", _) => {
                let first = self.tokens.peek()?;
                let is_set = match self.tokens.integer()? {
                    4 | 6 | 7 => false,
                    12 | 14 | 15 => true,
                    _ => return Err(first.unexpected("4 or 12, for a bit that is clear or set")),
                };
                let bit = self.tokens.expect(",").and_then(|_| self.bit())?;
                (!returns).then(|| self.tokens.expect(",")).transpose()?;
                Instruction::Branch(Some((bit, is_set)), 0)
            }
            _ => Instruction::CountDown(stem == "bdz", 0),
        };
        Ok(Some((instruction, (!returns).then(|| self.label()).transpose()?)))
    }

    /// Compilers branch to `.+4` or `$+4` only to make a dependency.
    fn label(&mut self) -> Result<Token<'a>> {
        let mut ahead = *self.tokens;
        let dot = ahead.next()?;
        if [table::NEXT, "$"].contains(&dot.text) && ahead.eat("+")? && ahead.eat("4")? {
            *self.tokens = ahead;
            return Ok(Token { text: table::NEXT, ..dot });
        }
        table::label(self.tokens)
    }

    /// Reads the field that comes first if the instruction has all its `operands`, and else gives `cr0`.
    pub(super) fn condition_field(&mut self, operands: usize) -> Result<u8> {
        let mut ahead = *self.tokens;
        let rest = std::iter::from_fn(|| ahead.next().ok()).take_while(|&token| !table::ends_cell(token));
        let given: Vec<Token> = rest.collect();
        if given.is_empty() || given.iter().filter(|token| token.text == ",").count() + 1 < operands {
            return Ok(0);
        }
        let name = self.tokens.next()?;
        let digits = if name.kind == Kind::Word {
            name.text.to_lowercase().replacen("cr", "", 1)
        } else {
            name.text.into()
        };
        let field = digits
            .parse()
            .ok()
            .filter(|&field| field < 8)
            .ok_or_else(|| name.unexpected("a field from cr0 to cr7"))?;
        (operands > 1).then(|| self.tokens.expect(",")).transpose()?;
        Ok(field)
    }

    fn bit(&mut self) -> Result<Bit> {
        Ok(risc::number_within(self.tokens, (0, 31))? as Bit)
    }

    fn fields(&mut self) -> Result<u8> {
        Ok(risc::number_within(self.tokens, (1, 255))? as u8)
    }

    pub(super) fn of_condition_register(&mut self, name: &str) -> Result<Option<Instruction>> {
        let short = SHORT_OPERATIONS.iter().find(|(known, ..)| *known == name);
        let (real, given) = short.map_or((name, 3), |&(_, real, given)| (real, given));
        if let Some(operation) = BIT_OPERATIONS.iter().find(|(known, _)| *known == real) {
            let mut bits = [self.bit()?; 3];
            for index in 1..given {
                bits[index..].fill(self.tokens.expect(",").and_then(|_| self.bit())?);
            }
            return Ok(Some(Instruction::Combine(operation, bits)));
        }
        Ok(Some(match name {
            "isel" | "isellt" | "iselgt" | "iseleq" => {
                let (to, then) = (self.register_and_comma()?, self.base()?);
                let otherwise = self.tokens.expect(",").and_then(|_| self.register())?;
                let bit = match ["isellt", "iselgt", "iseleq"].iter().position(|known| *known == name) {
                    Some(bit) => bit as Bit,
                    None => self.tokens.expect(",").and_then(|_| self.bit())?,
                };
                Instruction::Select { to, then, otherwise, bit }
            }
            "mfcr" | "mfocrf" => {
                let to = self.register()?;
                Instruction::ReadFields {
                    to,
                    fields: if self.tokens.eat(",")? { self.fields()? } else { u8::MAX },
                }
            }
            "mtcrf" | "mtocrf" => {
                let fields = self.fields()?;
                Instruction::WriteFields {
                    fields,
                    from: self.tokens.expect(",").and_then(|_| self.register())?,
                }
            }
            "mtctr" => Instruction::SetCounter(self.register()?),
            _ => return Ok(None),
        }))
    }
}
