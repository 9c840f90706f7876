//! The `PPC` dialect.

mod condition;

use super::risc::{self, Symbols, Syntax, Unlinked};
use super::symbols::Symbol;
use super::tokens::{Kind, Token, Tokens};
use super::{Dialect, RegisterView};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::program::architecture::power::{
    self, Address, COMPUTATIONS, Computation, Formula, Instruction, Operand, Operands, Rotation, fences,
};
use crate::program::{Code, Fence, IntType, Operator, RegisterId, Width};

pub(super) const DIALECT: Dialect = Dialect {
    name: "PPC",
    read_threads: |tokens, declarations| SYNTAX.read_threads(tokens, declarations),
    find_register: |thread, name| Some(RegisterView::whole(thread, (SYNTAX.register)(name)?.0)),
    may_observe_nothing: false,
    language: None,
};

const SYNTAX: Syntax<Instruction> = Syntax {
    register: |name| Some((risc::numbered(name, 'r', 32)?, Width::W64)),
    registers: 32,
    prefix: 'r',
    instruction: |tokens, symbols| PowerParser { tokens, symbols }.instruction(),
    branch_target: |instruction| {
        if let Instruction::Branch(_, target) | Instruction::CountDown(_, target) = instruction {
            Some(target)
        } else {
            None
        }
    },
    wide_registers: |instruction| match *instruction {
        Instruction::Load { to: register, cell: IntType { width: Width::W64, .. }, .. }
        | Instruction::Store { from: register, width: Width::W64, .. } => vec![register],
        _ => Vec::new(),
    },
    code: Code::Power,
};

const BARRIERS: [(&str, Fence); 5] = [
    ("sync", fences::SYNC),
    ("hwsync", fences::SYNC),
    ("lwsync", fences::LWSYNC),
    ("eieio", fences::EIEIO),
    ("isync", fences::ISYNC),
];

/// The stems of the mnemonics for each width: a load, a load that extends the sign, a store, and their exclusive forms.
const ACCESSES: [(Width, [&str; 5]); 4] = [
    (Width::W8, ["lbz", "", "stb", "lbarx", "stbcx"]),
    (Width::W16, ["lhz", "lha", "sth", "lharx", "sthcx"]),
    (Width::W32, ["lwz", "lwa", "stw", "lwarx", "stwcx"]),
    (Width::W64, ["ld", "", "std", "ldarx", "stdcx"]),
];

const COMPARISONS: [(&str, Width, bool); 4] = [
    ("cmpw", Width::W32, true),
    ("cmplw", Width::W32, false),
    ("cmpd", Width::W64, true),
    ("cmpld", Width::W64, false),
];

/// A mnemonic, what it stands for, how many numbers it takes, and the rotation and the mask that it makes of them.
type RotationForm = (&'static str, Rotation, usize, fn([u8; 3]) -> (u8, [u8; 2]));

const ROTATIONS: &[RotationForm] = &[
    ("rlwinm", Rotation::Rlwinm, 3, |[by, first, last]| (by, [first, last])),
    ("rotlwi", Rotation::Rlwinm, 1, |[by, ..]| (by, [0, 31])),
    ("clrlwi", Rotation::Rlwinm, 1, |[count, ..]| (0, [count, 31])),
    ("clrrwi", Rotation::Rlwinm, 1, |[count, ..]| (0, [0, 31 - count])),
    ("rldicl", Rotation::Rldicl, 2, |[by, first, _]| (by, [first, 63])),
    ("rotldi", Rotation::Rldicl, 1, |[by, ..]| (by, [0, 63])),
    ("clrldi", Rotation::Rldicl, 1, |[count, ..]| (0, [count, 63])),
    ("rldicr", Rotation::Rldicr, 2, |[by, last, _]| (by, [0, last])),
    ("clrrdi", Rotation::Rldicr, 1, |[count, ..]| (0, [0, 63 - count])),
    ("rldic", Rotation::Rldic, 2, |[by, first, _]| (by, [first, 63 - by])),
    ("rlwimi", Rotation::Rlwimi, 3, |[by, first, last]| (by, [first, last])),
    ("rldimi", Rotation::Rldimi, 2, |[by, first, _]| (by, [first, 63 - by])),
];

struct PowerParser<'r, 'a> {
    tokens: &'r mut Tokens<'a>,
    symbols: &'r mut Symbols,
}

impl<'a> PowerParser<'_, 'a> {
    fn instruction(&mut self) -> Result<Unlinked<'a, Instruction>> {
        let mnemonic = self.tokens.word("an instruction")?;
        let name = mnemonic.text.to_lowercase();
        let has_dot = self.tokens.rest().starts_with('.') && self.tokens.eat(".")?;
        if !has_dot && let Some(branch) = self.branch(&name)? {
            return Ok(branch);
        }
        let real = if name == "subc" { "subfc" } else { &name };
        let instruction = match COMPUTATIONS.iter().find(|computation| computation.name == real) {
            Some(computation) => Some(self.computation(computation, has_dot, mnemonic)?),
            None if let Some(row) = ROTATIONS.iter().find(|row| row.0 == name) => {
                Some(self.rotation(row, has_dot)?)
            }
            None => self.access(&name, has_dot)?,
        };
        let instruction = match instruction {
            None if !has_dot => self.other(&name)?,
            found => found,
        };
        instruction.map(|instruction| (instruction, None)).ok_or_else(|| unknown(mnemonic, has_dot))
    }

    fn rotation(
        &mut self,
        &(_, rotation, count, meaning): &RotationForm,
        records: bool,
    ) -> Result<Instruction> {
        let to = self.register_and_comma()?;
        let from = self.register()?;
        let last_bit = if rotation.is_of_a_word() { 31 } else { 63 };
        let mut numbers = [0; 3];
        for number in &mut numbers[..count] {
            self.tokens.expect(",")?;
            *number = risc::number_within(self.tokens, (0, last_bit))? as u8;
        }
        let (by, mask) = meaning(numbers);
        Ok(Instruction::Rotate { rotation, records, to, from, by, mask })
    }

    fn other(&mut self, name: &str) -> Result<Option<Instruction>> {
        if let Some(instruction) = self.of_condition_register(name)? {
            return Ok(Some(instruction));
        }
        let (stem, is_immediate) = name.strip_suffix('i').map_or((name, false), |stem| (stem, true));
        if let Some(&(_, width, signed)) = COMPARISONS.iter().find(|(known, ..)| *known == stem) {
            let field = self.condition_field(3)?;
            let as_type = IntType { width, signed };
            let left = self.register_and_comma()?;
            let right = if is_immediate {
                self.number(power::comparable(as_type))?
            } else {
                Operand::Register(self.register()?)
            };
            return Ok(Some(Instruction::Compare { field, as_type, left, right }));
        }
        let barrier =
            BARRIERS.iter().find(|(known, _)| *known == name).map(|&(_, fence)| Instruction::Barrier(fence));
        Ok(barrier.or((name == "nop").then_some(Instruction::Nop)))
    }

    fn computation(
        &mut self,
        computation: &'static Computation,
        records: bool,
        mnemonic: Token,
    ) -> Result<Instruction> {
        let may_record = matches!(computation.operands, Operands::Register | Operands::TwoRegisters)
            || matches!(computation.name, "addic" | "srawi" | "sradi" | "slwi" | "srwi" | "sldi" | "srdi");
        if if computation.name.starts_with("andi") { !records } else { records && !may_record } {
            return Err(unknown(mnemonic, records));
        }
        let to = self.register_and_comma()?;
        let zero = Operand::Immediate(0);
        let (left, right) = match computation.operands {
            Operands::Register => (Operand::Register(self.register()?), zero),
            Operands::TwoRegisters => {
                let [first, second] = [self.register_and_comma()?, self.register()?].map(Operand::Register);
                if mnemonic.text.eq_ignore_ascii_case("subc") { (second, first) } else { (first, second) }
            }
            Operands::Number(least, greatest) => (zero, self.number((least, greatest))?),
            Operands::RegisterAndNumber(least, greatest) => {
                // The additions are also how addresses are formed, so there `r0` means zero.
                let adds = matches!(
                    computation.formula,
                    Formula::Of(Operator::Add | Operator::Sub) | Formula::High(Operator::Add)
                );
                let left = if adds {
                    self.base()?.map_or(zero, Operand::Register)
                } else {
                    Operand::Register(self.register()?)
                };
                self.tokens.expect(",")?;
                match (computation.name, left) {
                    ("addis", _) if let Some(symbol) = self.symbol("ha")? => {
                        (Operand::Register(self.symbols.high_part(&symbol)), zero)
                    }
                    ("addi", Operand::Register(base)) if let Some(symbol) = self.symbol("l")? => {
                        (left, Operand::Immediate(self.symbols.low_part(Some(symbol), base)))
                    }
                    _ => (left, self.number((least, greatest))?),
                }
            }
        };
        Ok(Instruction::Compute { computation, records, to, left, right })
    }

    fn access(&mut self, name: &str, has_dot: bool) -> Result<Option<Instruction>> {
        let mut forms = ACCESSES.iter().flat_map(|(width, stems)| {
            stems.iter().enumerate().map(move |(form, stem)| (*width, form, *stem))
        });
        let is_named = |&(_, form, stem): &(Width, usize, &str)| {
            !stem.is_empty()
                && has_dot == (form == 4)
                && (name == stem || form < 3 && name.strip_suffix('x') == Some(stem))
        };
        let Some((width, form, _)) = forms.find(is_named) else { return Ok(None) };
        let register = self.register_and_comma()?;
        let address = if name.ends_with('x') {
            self.indexed()?
        } else {
            self.displaced(matches!(name, "ld" | "std" | "lwa"))?
        };
        Ok(Some(match form {
            2 | 4 => Instruction::Store { from: register, width, address, is_conditional: form == 4 },
            _ => Instruction::Load {
                to: register,
                cell: IntType { width, signed: form == 1 },
                address,
                reserves: form == 3,
            },
        }))
    }

    fn indexed(&mut self) -> Result<Address> {
        let base = self.base()?;
        self.tokens.expect(",")?;
        Ok(Address { base, offset: Operand::Register(self.register()?) })
    }

    /// `4(r2)`, or as herd7 also writes it, `4,r2`. Some instructions hold their offset in words.
    fn displaced(&mut self, is_in_words: bool) -> Result<Address> {
        let first = self.tokens.peek()?;
        let symbol = self.symbol("l")?;
        let offset = match &symbol {
            Some(symbol) => symbol.offset,
            None => risc::number_within(self.tokens, (-0x8000, 0x7fff))?,
        };
        if is_in_words && offset % 4 != 0 {
            return Err(first.error("this instruction's offset must be a multiple of 4"));
        }
        let is_bracketed = !self.tokens.eat(",")? && self.tokens.expect("(").map(|_| true)?;
        let base = self.base()?;
        is_bracketed.then(|| self.tokens.expect(")")).transpose()?;
        if symbol.is_some() {
            self.symbols.low_part(symbol, base.unwrap_or(0));
        }
        Ok(Address { base, offset: Operand::Immediate(offset) })
    }

    /// Reads `x@toc@ha` or `x@toc@l`, whichever `part` names, if a symbol comes next. gcc puts an offset before the `@`,
    /// and clang after the part.
    fn symbol(&mut self, part: &str) -> Result<Option<Symbol>> {
        if self.tokens.peek()?.kind != Kind::Word {
            return Ok(None);
        }
        let mut symbol = self.symbols.symbol(self.tokens)?;
        for word in ["@", "toc", "@", part] {
            self.tokens.expect(word)?;
        }
        if self.tokens.eat("+")? {
            symbol.offset += risc::number_within(self.tokens, (0, 0x3fff))?;
        }
        Ok(Some(symbol))
    }

    /// None for `0` or `r0`, which both mean zero here.
    fn base(&mut self) -> Result<Option<RegisterId>> {
        Ok(if self.tokens.eat("0")? {
            None
        } else {
            Some(self.register()?).filter(|&register| register != 0)
        })
    }

    fn number(&mut self, range: (i64, i64)) -> Result<Operand> {
        risc::number_within(self.tokens, range).map(Operand::Immediate)
    }

    /// Compilers write a register as its bare number.
    fn register(&mut self) -> Result<RegisterId> {
        if let Some(symbolic) = self.symbols.read(self.tokens)? {
            return Ok(symbolic);
        }
        let name = self.tokens.next()?;
        let register =
            risc::numbered(name.text, 'r', 32).or(risc::numbered(&format!("r{}", name.text), 'r', 32));
        register.ok_or_else(|| name.unexpected("a register from r0 to r31"))
    }

    fn register_and_comma(&mut self) -> Result<RegisterId> {
        let register = self.register()?;
        self.tokens.expect(",").map(|_| register)
    }
}

fn unknown(mnemonic: Token, has_dot: bool) -> Diagnostic {
    let accesses = ACCESSES.iter().flat_map(|(_, stems)| stems).copied();
    let known = COMPUTATIONS
        .iter()
        .map(|computation| computation.name)
        .chain(BARRIERS.map(|(name, _)| name))
        .chain(accesses);
    let error = mnemonic.error(format!(
        "the instruction `{}{}` is not supported",
        mnemonic.text,
        if has_dot { "." } else { "" }
    ));
    match mnemonic.text.to_lowercase().as_str() {
        name @ ("andi" | "stbcx" | "sthcx" | "stwcx" | "stdcx") => {
            error.help(format!("did you mean `{name}.`?"))
        }
        _ if has_dot => error,
        _ => error.suggest(mnemonic.text, known),
    }
}
