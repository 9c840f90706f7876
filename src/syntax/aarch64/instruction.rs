//! Arithmetic, selections, branches and barriers, with their aliases.

use super::operand::{AArch64Parser, condition_named};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::program::architecture::aarch64::{
    Arithmetic, Guard, Instruction, Operand, Register, Selection, ZERO, fences,
};
use crate::program::{IntType, Width};
use crate::syntax::risc::Unlinked;
use crate::syntax::table;

/// Which register an alias leaves out, and takes to be zero.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Omitted {
    Nothing,
    Result,
    Left,
}

/// Each mnemonic, its operator, and whether it sets the flags.
const ARITHMETIC: &[(&str, Arithmetic, bool, Omitted)] = {
    use {Arithmetic::*, Omitted::*};
    &[
        ("add", Add, false, Nothing),
        ("adds", Add, true, Nothing),
        ("cmn", Add, true, Result),
        ("sub", Sub, false, Nothing),
        ("subs", Sub, true, Nothing),
        ("cmp", Sub, true, Result),
        ("neg", Sub, false, Left),
        ("and", And, false, Nothing),
        ("ands", And, true, Nothing),
        ("tst", And, true, Result),
        ("orr", Orr, false, Nothing),
        ("eor", Eor, false, Nothing),
        ("bic", Bic, false, Nothing),
        ("bics", Bic, true, Nothing),
        ("orn", Orn, false, Nothing),
        ("mvn", Orn, false, Left),
        ("eon", Eon, false, Nothing),
        ("negs", Sub, true, Left),
        ("mul", Mul, false, Nothing),
        ("sdiv", Sdiv, false, Nothing),
        ("udiv", Udiv, false, Nothing),
        ("smulh", Smulh, false, Nothing),
        ("umulh", Umulh, false, Nothing),
        ("lsl", Lsl, false, Nothing),
        ("lsr", Lsr, false, Nothing),
        ("asr", Asr, false, Nothing),
        ("ror", Ror, false, Nothing),
    ]
};

/// Each mnemonic, and how many registers it reads. Those that read fewer than two negate their condition.
const SELECTIONS: &[(&str, Selection, usize)] = &[
    ("csel", Selection::Sel, 2),
    ("csinc", Selection::Inc, 2),
    ("csinv", Selection::Inv, 2),
    ("csneg", Selection::Neg, 2),
    ("cinc", Selection::Inc, 1),
    ("cinv", Selection::Inv, 1),
    ("cneg", Selection::Neg, 1),
    ("cset", Selection::Inc, 0),
    ("csetm", Selection::Inv, 0),
];

const EXTENSIONS: &[(&str, Width, bool)] = &[
    ("sxtb", Width::W8, true),
    ("sxth", Width::W16, true),
    ("sxtw", Width::W32, true),
    ("uxtb", Width::W8, false),
    ("uxth", Width::W16, false),
];

/// The others that a slip may have been meant for.
const COMMON: &[&str] = &[
    "mov", "dmb", "dsb", "isb", "nop", "cbz", "cbnz", "tbz", "tbnz", "ldr", "ldar", "ldapr", "ldxr", "ldaxr",
    "str", "stlr", "stxr", "stlxr", "cas", "swp", "ldadd", "stadd",
];

impl<'a> AArch64Parser<'_, 'a> {
    pub fn instruction(&mut self) -> Result<Unlinked<'a, Instruction>> {
        let mnemonic = self.tokens.word("an instruction")?;
        let name = mnemonic.text.to_lowercase();
        if let Some(test) = self.branch_test(&name)? {
            return Ok((Instruction::Branch(test, 0), Some(table::label(self.tokens)?)));
        }
        let instruction = match self.access(&name)? {
            None => self.other(&name)?,
            found => found,
        };
        let known = ARITHMETIC
            .iter()
            .map(|row| row.0)
            .chain(SELECTIONS.iter().map(|row| row.0))
            .chain(COMMON.iter().copied());
        let unknown = || {
            mnemonic
                .error(format!("the instruction `{}` is not supported", mnemonic.text))
                .suggest(&name, known)
        };
        Ok((instruction.ok_or_else(unknown)?, None))
    }

    /// Reads a branch up to its label.
    fn branch_test(&mut self, name: &str) -> Result<Option<Guard>> {
        Ok(Some(match name {
            "b" if self.tokens.rest().starts_with('.') => {
                self.tokens.next()?;
                Guard::Flags(self.condition()?)
            }
            "b" => Guard::Always,
            "cbz" | "cbnz" | "tbz" | "tbnz" => {
                let register = self.register()?;
                self.tokens.expect(",")?;
                let bit = name.starts_with('t').then(|| self.bit(register.width)).transpose()?;
                bit.map(|_| self.tokens.expect(",")).transpose()?;
                Guard::Zero { register, bit, negated: name.contains('n') }
            }
            _ => return Ok(name.strip_prefix('b').and_then(condition_named).map(Guard::Flags)),
        }))
    }

    fn other(&mut self, name: &str) -> Result<Option<Instruction>> {
        if let Some(&(_, operator, sets_flags, omitted)) = ARITHMETIC.iter().find(|row| row.0 == name) {
            return self.arithmetic(operator, sets_flags, omitted).map(Some);
        }
        if let Some(&(_, selection, sources)) = SELECTIONS.iter().find(|row| row.0 == name) {
            return self.selection(selection, sources).map(Some);
        }
        if let Some(&(_, width, signed)) = EXTENSIONS.iter().find(|row| row.0 == name) {
            let to = match (width, signed) {
                (Width::W32, _) => self.register_of(Width::W64)?,
                (_, false) => self.register_of(Width::W32)?,
                _ => self.register()?,
            };
            return Ok(Some(Instruction::Extend {
                to,
                from: self.next_register(Width::W32)?,
                part: IntType { width, signed },
            }));
        }
        Ok(Some(match name {
            "mov" | "movz" => {
                let to = self.register()?;
                self.tokens.expect(",")?;
                Instruction::Move { to, from: self.unshifted(to.width)? }
            }
            "dmb" | "dsb" => {
                let option = self.tokens.next()?;
                let written = format!("{name} {}", option.text.to_ascii_lowercase());
                let known = fences::ALL.iter().find(|fence| fence.instruction() == Some(&written));
                Instruction::Barrier(
                    *known.ok_or_else(|| option.unexpected("an option such as `SY`, `ISH`, `LD` or `ST`"))?,
                )
            }
            "isb" => {
                _ = self.tokens.eat("SY")? || self.tokens.eat("sy")?;
                Instruction::Barrier(fences::ISB)
            }
            "madd" | "msub" | "mneg" | "smull" | "umull" | "smaddl" | "umaddl" | "smsubl" | "umsubl" => {
                self.product(name)?
            }
            "ccmp" | "ccmn" => {
                self.compare_if(if name == "ccmp" { Arithmetic::Sub } else { Arithmetic::Add })?
            }
            "adrp" | "adr" => {
                let to = self.register_of(Width::W64)?;
                self.tokens.expect(",")?;
                let symbol = self.symbols.symbol(self.tokens)?;
                let left = Register { id: self.symbols.high_part(&symbol), ..to };
                let right = Operand::Immediate(if name == "adr" { symbol.offset } else { 0 });
                Instruction::Arithmetic { operator: Arithmetic::Add, sets_flags: false, to, left, right }
            }
            "ret" => Instruction::Branch(Guard::Always, 0),
            "clrex" => Instruction::Clrex,
            "nop" => Instruction::Nop,
            "yield" => Instruction::Yield,
            _ => return self.bit_move(name),
        }))
    }

    /// A name that ends in `l` is that of a long product of two words.
    fn product(&mut self, name: &str) -> Result<Instruction> {
        let is_long = name.ends_with('l');
        let to = if is_long { self.register_of(Width::W64)? } else { self.register()? };
        let width = if is_long { Width::W32 } else { to.width };
        let factors = [self.next_register(width)?, self.next_register(width)?];
        let has_addend = name.contains("add") || name.contains("sub");
        let addend = if has_addend { self.next_register(to.width)? } else { Register { id: ZERO, ..to } };
        let subtracts = name.contains("sub") || name == "mneg";
        Ok(Instruction::MultiplyAdd { to, factors, addend, subtracts, is_unsigned: name.starts_with('u') })
    }

    fn compare_if(&mut self, operator: Arithmetic) -> Result<Instruction> {
        let left = self.register()?;
        self.tokens.expect(",")?;
        let right = match self.number_comes_next()? {
            true => Operand::Immediate(self.number((0, 31))?),
            false => Operand::plain(self.register_of(left.width)?),
        };
        self.tokens.expect(",")?;
        let flags = self.number((0, 15))? as u8;
        self.tokens.expect(",")?;
        Ok(Instruction::CompareIf { operator, left, right, flags, condition: self.condition()? })
    }

    fn unshifted(&mut self, width: Width) -> Result<Operand> {
        if self.number_comes_next()? {
            self.operand(width, false)
        } else {
            self.register_of(width).map(Operand::plain)
        }
    }

    fn arithmetic(
        &mut self,
        operator: Arithmetic,
        sets_flags: bool,
        omitted: Omitted,
    ) -> Result<Instruction> {
        let start = self.tokens.peek()?.span;
        let first = self.register()?;
        let width = first.width;
        let zero = Register { id: ZERO, ..first };
        let (to, left) = match omitted {
            Omitted::Nothing => (first, self.next_register(width)?),
            Omitted::Result => (zero, first),
            Omitted::Left => (first, zero),
        };
        self.tokens.expect(",")?;
        let right = match operator {
            Arithmetic::Lsl | Arithmetic::Lsr | Arithmetic::Asr | Arithmetic::Ror
                if self.number_comes_next()? =>
            {
                Operand::Immediate(self.bit(width)?.into())
            }
            Arithmetic::Add if let Some(low_part) = self.low_part(left.id)? => low_part,
            Arithmetic::Smulh | Arithmetic::Umulh if width == Width::W32 => {
                return Err(Diagnostic::at(start, "this instruction takes X registers"));
            }
            Arithmetic::Lsl | Arithmetic::Lsr | Arithmetic::Asr | Arithmetic::Ror => {
                Operand::plain(self.register_of(width)?)
            }
            Arithmetic::Mul | Arithmetic::Sdiv | Arithmetic::Udiv | Arithmetic::Smulh | Arithmetic::Umulh => {
                Operand::plain(self.register_of(width)?)
            }
            _ => self.operand(width, matches!(operator, Arithmetic::Add | Arithmetic::Sub))?,
        };
        let extends = matches!(right, Operand::Register(_, modifier, _) if modifier.extended().is_some());
        if extends && (left.id == ZERO || to.id == ZERO && !sets_flags) {
            return Err(Diagnostic::at(
                self.tokens.since(start),
                "beside an extended operand, `XZR` would be the stack pointer",
            ));
        }
        Ok(Instruction::Arithmetic { operator, sets_flags, to, left, right })
    }

    fn selection(&mut self, selection: Selection, sources: usize) -> Result<Instruction> {
        let to = self.register()?;
        let then = if sources > 0 { self.next_register(to.width)? } else { Register { id: ZERO, ..to } };
        let otherwise = if sources > 1 { self.next_register(to.width)? } else { then };
        self.tokens.expect(",")?;
        Ok(Instruction::Select {
            selection,
            to,
            then,
            otherwise,
            condition: self.condition()? ^ usize::from(sources < 2),
        })
    }
}
