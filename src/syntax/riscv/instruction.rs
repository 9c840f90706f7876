//! Mnemonics, arithmetic and branches, with their pseudo-instructions.

use super::access::PLAIN;
use super::{IMMEDIATES, RiscVParser};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::program::architecture::riscv::{AMOS, COMPUTATIONS, Instruction, Operand, TESTS, ZERO, fences};
use crate::program::{RegisterId, Width};
use crate::syntax::risc::{self, Unlinked};
use crate::syntax::table;
use crate::syntax::tokens::Token;

/// The operands of a pseudo-instruction's real one, made from its single source.
type Sources = fn(RegisterId) -> (RegisterId, Operand);

/// Each has the computation that it stands for.
const PSEUDO_COMPUTATIONS: &[(&str, &str, Sources)] = &[
    ("mv", "addi", |from| (from, Operand::Immediate(0))),
    ("not", "xori", |from| (from, Operand::Immediate(-1))),
    ("neg", "sub", |from| (ZERO, Operand::Register(from))),
    ("negw", "subw", |from| (ZERO, Operand::Register(from))),
    ("sext.w", "addiw", |from| (from, Operand::Immediate(0))),
    ("zext.b", "andi", |from| (from, Operand::Immediate(0xff))),
    ("seqz", "sltiu", |from| (from, Operand::Immediate(1))),
    ("snez", "sltu", |from| (ZERO, Operand::Register(from))),
    ("sltz", "slt", |from| (from, Operand::Register(ZERO))),
    ("sgtz", "slt", |from| (ZERO, Operand::Register(from))),
];

/// Each of these is the computation beside it with its operands swapped.
const SWAPPED_COMPUTATIONS: [(&str, &str); 2] = [("sgt", "slt"), ("sgtu", "sltu")];

/// Each of these is the branch beside it with its operands swapped.
const SWAPPED_BRANCHES: [(&str, &str); 4] =
    [("bgt", "blt"), ("ble", "bge"), ("bgtu", "bltu"), ("bleu", "bgeu")];

impl<'a> RiscVParser<'_, 'a> {
    pub(super) fn instruction(&mut self) -> Result<Unlinked<'a, Instruction>> {
        let first = self.tokens.word("an instruction")?;
        self.tokens.take_while(|c| c == '.' || c.is_ascii_alphanumeric());
        let span = self.tokens.since(first.span);
        let mnemonic = Token { text: &self.tokens.text()[span.start..span.end], span, ..first };
        let name = mnemonic.text.to_lowercase();
        let instruction = match name.as_str() {
            "j" => return Ok((Instruction::Branch(None, 0), Some(table::label(self.tokens)?))),
            "ret" => Instruction::Branch(None, 0),
            "nop" => Instruction::Nop,
            "fence" => self.fence()?,
            "fence.tso" => Instruction::SpecialFence(fences::TSO),
            "fence.i" => Instruction::SpecialFence(fences::FENCE_I),
            "li" => {
                Instruction::LoadImmediate { to: self.register_and_comma()?, value: self.tokens.integer()? }
            }
            "lui" | "auipc" | "lla" | "la" => self.upper_part(&name)?,
            "jr" if self.tokens.eat("ra")? => Instruction::Branch(None, 0),
            _ if let Some(access) = self.access(&name)? => access,
            _ if let Some(computation) = self.computation(&name)? => computation,
            _ if let Some(branch) = self.branch(&name)? => {
                return Ok((branch, Some(table::label(self.tokens)?)));
            }
            _ => return Err(unknown(mnemonic)),
        };
        Ok((instruction, None))
    }

    /// Reads an instruction that gives the high part of a number or an address, or all of an address.
    fn upper_part(&mut self, name: &str) -> Result<Instruction> {
        let to = self.register_and_comma()?;
        let is_relocated = self.eat_relocation(if name == "lui" { "hi" } else { "pcrel_hi" })?;
        match (name, is_relocated) {
            ("lui", false) => {
                let upper = risc::number_within(self.tokens, (0, 0xf_ffff))?;
                return Ok(Instruction::LoadImmediate { to, value: ((upper << 12) as i32).into() });
            }
            ("auipc", false) => return Err(self.tokens.peek()?.unexpected("`%pcrel_hi(...)`")),
            _ => {}
        }
        let symbol = self.symbols.symbol(self.tokens)?;
        is_relocated.then(|| self.tokens.expect(")")).transpose()?;
        let right = Operand::Immediate(if name == "lui" { 0 } else { symbol.offset });
        let add = COMPUTATIONS.iter().find(|known| known.name == "add").expect("there is an addition");
        Ok(Instruction::Compute {
            computation: add,
            width: Width::W64,
            to,
            left: self.symbols.high_part(&symbol),
            right,
        })
    }

    fn computation(&mut self, name: &str) -> Result<Option<Instruction>> {
        let swapped = SWAPPED_COMPUTATIONS.iter().find(|(known, _)| *known == name);
        let name = swapped.map_or(name, |(_, real)| real);
        let pseudo = PSEUDO_COMPUTATIONS.iter().find(|(known, ..)| *known == name);
        let name = pseudo.map_or(name, |(_, real, _)| real);
        let (stem, width) = name.strip_suffix('w').map_or((name, Width::W64), |stem| (stem, Width::W32));
        let found = COMPUTATIONS
            .iter()
            .find(|known| !stem.is_empty() && [known.name, known.immediate_name].contains(&stem));
        let Some(computation) = found.filter(|known| width == Width::W64 || known.has_word_form) else {
            return Ok(None);
        };
        let to = self.register_and_comma()?;
        let (left, right) = match pseudo {
            Some((.., sources)) => sources(self.register()?),
            None if stem == computation.name => {
                let (first, second) = (self.register_and_comma()?, self.register()?);
                if swapped.is_some() {
                    (second, Operand::Register(first))
                } else {
                    (first, Operand::Register(second))
                }
            }
            None => {
                let range =
                    if computation.is_shift() { (0, i64::from(width.bits()) - 1) } else { IMMEDIATES };
                let left = self.register_and_comma()?;
                let number = match name == "addi" {
                    true if let Some(symbol) = self.low_part()? => self.symbols.low_part(symbol, left),
                    _ => risc::number_within(self.tokens, range)?,
                };
                (left, Operand::Immediate(number))
            }
        };
        Ok(Some(Instruction::Compute { computation, width, to, left, right }))
    }

    /// Reads up to the label.
    fn branch(&mut self, name: &str) -> Result<Option<Instruction>> {
        let against_zero = name.strip_suffix('z').filter(|stem| !stem.ends_with('u'));
        let name = against_zero.unwrap_or(name);
        let swapped = SWAPPED_BRANCHES.iter().find(|(known, _)| *known == name);
        let name = swapped.map_or(name, |(_, real)| real);
        let Some(test) = TESTS.iter().find(|test| test.name == name) else { return Ok(None) };
        let left = self.register_and_comma()?;
        let right = if against_zero.is_some() { ZERO } else { self.register_and_comma()? };
        let operands = if swapped.is_some() { [right, left] } else { [left, right] };
        Ok(Some(Instruction::Branch(Some((test, operands)), 0)))
    }
}

fn unknown(mnemonic: Token) -> Diagnostic {
    let error = mnemonic.error(format!("the instruction `{}` is not supported", mnemonic.text));
    let stem = mnemonic.text.split('.').next().unwrap_or_default().to_lowercase();
    if matches!(stem.as_str(), "lr" | "sc") || AMOS.iter().any(|(known, _)| *known == stem) {
        return error
            .help(format!("write `{stem}.w` or `{stem}.d`, and then `.aq`, `.rl` or both if you want them"));
    }
    let computations = COMPUTATIONS.iter().flat_map(|known| [known.name, known.immediate_name]);
    let known =
        computations.chain(PLAIN).chain(TESTS.iter().map(|test| test.name)).chain(["fence", "fence.tso"]);
    error.suggest(mnemonic.text, known.filter(|name| !name.is_empty()))
}
