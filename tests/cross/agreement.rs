//! On seeded random threads, qemu and the models must agree on every register.
//!
//! Kernels come from the parsed instructions and models from their meaning, so a slip in either shows here.

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use crate::common::dice::Dice;
use crate::common::{Lab, allowed, seen, states, with_idle_thread};
use crate::{ARM, Machine, POWER, RISCV};

const LENGTH: usize = 12;

/// Registers 1 to 4 hold the addresses of cells of 8, 16, 32 and 64 bits, 5 to 8 hold data, and 9 is zero.
fn program(
    dialect: &str,
    prefix: char,
    dice: &mut Dice,
    instruction: fn(&mut Dice, usize) -> String,
) -> String {
    let cell = |(index, bits)| {
        format!("int{bits}_t m{bits}={}; 0:{prefix}{}=m{bits}; ", dice.number(bits), index + 1)
    };
    let cells: String = [8, 16, 32, 64].into_iter().enumerate().map(cell).collect();
    let registers: String = (5..=8).map(|n| format!("int64_t 0:{prefix}{n}={}; ", dice.number(64))).collect();
    let code: String =
        (0..LENGTH).map(|line| format!("L{line}: {};\n", instruction(dice, LENGTH.min(line + 2)))).collect();
    let keys: String = (5..=8).map(|n| format!("0:{prefix}{n}; ")).collect();
    format!(
        "{dialect} t {{ {cells}{registers}}}\nP0;\n{code}L{LENGTH}: ;\nlocations [{keys}m8; m16; m32; m64]"
    )
}

fn aarch64(dice: &mut Dice, label: usize) -> String {
    let (view, bits) = if dice.0.random() { ('X', 64) } else { ('W', 32) };
    let [a, b, c] = [(); 3].map(|()| format!("{view}{}", dice.word("5 6 7 8 5 6 7 8 ZR")));
    let (bit, condition) =
        (dice.0.random_range(0..bits), dice.word("EQ NE CS HS CC LO MI PL VS VC HI LS GE LT GT LE"));
    let (number, shift) = (dice.number(bits), dice.word("LSL LSR ASR"));
    let operand = [
        format!("#{number}"),
        format!("#{}", dice.word("3 5 255 4095 4096")),
        c.clone(),
        format!("{c},{shift} #{bit}"),
    ];
    let operand = &operand[dice.0.random_range(0..4)];
    let (size, base, data) =
        [("B", 1, 'W'), ("H", 2, 'W'), ("", 3, 'W'), ("", 4, 'X')][dice.0.random_range(0..4)];
    let [d, e] = [(); 2].map(|()| format!("{data}{}", dice.word("5 6 7 ZR")));
    let offset = dice.word(" ,#0 ,X9 ,W9,SXTW ,W9,UXTW");
    match dice.0.random_range(0..28) {
        23 => format!("{} {a},{b},{c}", dice.word("SDIV UDIV EON")),
        24 => dice.word("SMULH~X5,X6,X7 UMULH~X6,X7,X8 SMULL~X5,W6,W7 UMULL~X7,W8,W5 ADD~W5,W6,W7,UXTB SUBS~X6,X7,W8,SXTH").replace('~', " "),
        25 => format!("{} {a},{},#{},{condition}", dice.word("CCMP CCMN"), [b, format!("#{}", bit % 32)][bit as usize % 2], bit % 16),
        26 => dice.word(&format!("CINV~{a},{b},{condition} CNEG~{a},{b},{condition} NEGS~{a},{b}")).replace('~', " "),
        27 => format!("{}{size} {d},[X{base}]", dice.word("LDAPUR STLUR LDUR STUR")),
        21 => format!("{} W{},W{},[X4]", dice.word("LDP STP LDXP LDAXP"), dice.word("5 6"), dice.word("7 8")),
        22 => dice
            .word(&format!("LDPSW~X5,X7,[X4] CASP{}~W6,W7,W8,W9,[X4] LDRH~W5,[X4,#3] STRB~W6,[X3,#2]", ["", "AL"][bit as usize % 2]))
            .replace('~', " "),
        17 => format!("{} {a},{b},#{bit},#{}", dice.word("UBFM SBFM BFM"), dice.0.random_range(0..bits)),
        18 => format!("{} {a},{b},#{bit},#{}", dice.word("UBFX SBFX BFXIL UBFIZ SBFIZ BFI"), dice.0.random_range(1..=bits - bit)),
        19 => format!("{} {a},#{},LSL #{}", dice.word("MOVK MOVN"), number as u16, bit / 16 * 16),
        20 => dice.word(&format!("MADD~{a},{b},{c},{a} MSUB~{a},{b},{b},{c} REV~{a},{b} REV16~{a},{b} REV32~X5,X6 ROR~{a},{b},{c} ROR~{a},{b},#{bit}")).replace('~', " "),
        0 | 1 => {
            format!("{} {a},{b},{operand}", dice.word("ADD ADDS SUB SUBS AND ANDS ORR EOR BIC BICS ORN"))
        }
        2 | 3 => format!("{} {a},{operand}", dice.word("CMP CMN TST NEG MVN")),
        4 => format!("MOV {a},{}", if dice.0.random() { format!("#{number}") } else { b }),
        5 => format!("{shift} {a},{b},{}", if dice.0.random() { format!("#{bit}") } else { c }),
        6 => format!("{} X5,X6,W7,{} #{}", dice.word("ADD SUBS"), dice.word("SXTW UXTW"), bit % 5),
        7 => format!("{} {a},{b},{c},{condition}", dice.word("CSEL CSINC CSINV CSNEG")),
        8 => format!(
            "{},{condition}",
            [format!("CSET {a}"), format!("CSETM {a}"), format!("CINC {a},{b}")][bit as usize % 3]
        ),
        9 => dice
            .word(&format!("SXTW~X5,W6 SXTB~{a},W6 SXTH~{a},W7 UXTB~W5,W7 UXTH~W6,W8 MUL~{a},{b},{c}"))
            .replace('~', " "),
        10 => {
            dice.word(&format!(
                "B.{condition}~ B.{condition}~ CBZ~{a}, CBNZ~{a}, TBZ~{a},#{bit}, TBNZ~{a},#{bit}, B~"
            ))
            .replace('~', " ")
                + &format!("L{label}")
        }
        11 => format!("{}{size} {d},[X{base}{offset}]", dice.word("LDR STR")),
        12 => format!("{}{size} {d},[X{base}]", dice.word("LDAR LDAPR LDXR LDAXR STLR")),
        13 => dice
            .word(&format!(
                "LDRSB~{a},[X1] LDRSH~{a},[X2] LDRSW~X5,[X3] LDR~W5,[X3],#0 STR~X6,[X4,#0]! CLREX NOP YIELD"
            ))
            .replace('~', " "),
        14 => format!("ST{}{}{size} {d},[X{base}]", dice.word("ADD CLR EOR SET"), dice.word(" L")),
        _ => {
            let atomic = dice.word("CAS SWP LDADD LDCLR LDEOR LDSET LDUMAX LDUMIN LDSMAX LDSMIN");
            format!("{atomic}{}{size} {d},{e},[X{base}]", dice.word(" A L AL"))
        }
    }
}

fn power(dice: &mut Dice, label: usize) -> String {
    let [a, b, c] = [(); 3].map(|()| format!("r{}", dice.word("5 6 7 8 0")));
    let (signed, dot) = (dice.number(16), dice.word(" ."));
    let (unsigned, bit) = (signed as u16, dice.0.random_range(0..32));
    let (base, loads, store) =
        [(1, "lbz", "stb"), (2, "lhz lha", "sth"), (3, "lwz lwa", "stw"), (4, "ld", "std")]
            [dice.0.random_range(0..4)];
    let access = dice.word(&format!("{loads} {store}"));
    match dice.0.random_range(0..18) {
        16 => format!("{}{dot} {a},{b},{c}", dice.word("nand nor eqv andc orc slw srw sld srd")),
        17 => format!("isel {a},{b},{c},{}", bit % 3),
        13 => format!("rlwinm{dot} {a},{b},{bit},{},{}", unsigned % 32, dice.0.random_range(0..32)),
        14 => {
            format!("{}{dot} {a},{b},{},{}", dice.word("rldicl rldicr"), 2 * bit, dice.0.random_range(0..64))
        }
        15 => format!("{}{dot} {a},{b},{bit}", dice.word("rotlwi clrlwi clrrwi rotldi clrldi clrrdi")),
        0 | 1 => format!("{}{dot} {a},{b},{c}", dice.word("add sub subf and or xor mulld mullw")),
        2 => format!("{}{dot} {a},{b}", dice.word("mr neg extsb extsh extsw")),
        3 => format!("{} {a},{signed}", dice.word("li lis cmpwi cmpdi")),
        4 => format!("{} {a},{b},{}", dice.word("addi addis subi mulli"), signed.max(-0x7fff)),
        5 => format!("{} {a},{b},{unsigned}", dice.word("andi. ori oris xori")),
        6 => format!("{} {a},{b},{bit}", dice.word("slwi srwi sldi srdi")),
        7 => format!("{} {a},{b}", dice.word("cmpw cmplw cmpd cmpld")),
        8 => format!("{} cr0,{a},{unsigned}", dice.word("cmplwi cmpldi")),
        9 | 10 => format!("{} L{label}", dice.word("b beq bne blt ble bgt bge")),
        11 => format!("{access} {a},0(r{base})"),
        _ => format!("{access}x {a},{},r{base}", dice.word("0 r0 r9")),
    }
}

fn riscv(dice: &mut Dice, label: usize) -> String {
    let [a, b, c] = [(); 3].map(|()| format!("x{}", dice.word("5 6 7 8 5 6 7 8 0")));
    let (number, bit) = (dice.number(12), dice.0.random_range(0..64));
    let (size, base) = [('b', 1), ('h', 2), ('w', 3), ('d', 4)][dice.0.random_range(0..4)];
    let (atomic, order) = (dice.word("w,(x3) d,(x4) w,(x4)"), dice.word(" .aq .rl .aq.rl"));
    let (atomic_size, atomic_address) = atomic.split_once(',').unwrap();
    match dice.0.random_range(0..15) {
        14 => format!(
            "{} {a},{b},{c}",
            dice.word("div divu rem remu divw divuw remw remuw mulh mulhu mulhsu sgt sgtu")
        ),
        0 | 1 => format!(
            "{} {a},{b},{c}",
            dice.word("add sub and or xor sll srl sra slt sltu mul addw subw sllw srlw sraw mulw")
        ),
        2 => format!("{} {a},{b},{number}", dice.word("addi andi ori xori slti sltiu addiw")),
        3 => format!("{} {a},{b},{bit}", dice.word("slli srli srai")),
        4 => format!("{} {a},{b},{}", dice.word("slliw srliw sraiw"), bit / 2),
        5 => format!("{} {a},{b}", dice.word("mv not neg negw sext.w zext.b seqz snez sltz sgtz")),
        6 => [format!("li {a},{}", dice.number(64)), format!("lui {a},{}", dice.number(20) & 0xfffff)]
            [bit % 2]
            .clone(),
        7 => format!("{} {a},{b},L{label}", dice.word("beq bne blt bge bltu bgeu bgt ble bgtu bleu")),
        8 => format!("{} {a},L{label}", dice.word("beqz bnez bltz bgez bgtz blez")),
        9 => format!("{}{size}{order} {a},0(x{base})", dice.word("l s")),
        10 => format!("{} {a},{}(x4)", dice.word("lb lbu lh lhu lw lwu sb sh sw"), bit % 5),
        11 => format!("lr.{atomic_size}{order} {a},{atomic_address}"),
        _ => format!(
            "amo{}.{atomic_size}{order} {a},{b},{atomic_address}",
            dice.word("swap add and or xor max min maxu minu")
        ),
    }
}

fn assert_agreement(
    machine: Machine,
    dialect: &str,
    prefix: char,
    instruction: fn(&mut Dice, usize) -> String,
) {
    let lab = Lab::new();
    let texts: Vec<String> = (0..256)
        .map(|seed| program(dialect, prefix, &mut Dice(SmallRng::seed_from_u64(seed)), instruction))
        .collect();
    texts.iter().enumerate().for_each(|(seed, text)| _ = lab.file(&format!("d/{seed:03}.litmus"), text));
    let output = machine.run(&lab, machine.qemu, "d -n 20 --model sc --format json");
    assert_eq!(output.records().len(), texts.len(), "{}", output.stderr);
    for (record, text) in output.records().iter().zip(&texts) {
        assert_eq!(record["status"], "ok", "{text}\n{record}");
        assert_eq!(
            [allowed(record, machine.model), allowed(record, "sc")],
            [seen(record), seen(record)],
            "{text}"
        );
    }

    // A thread ends in the same state, wherever it is stopped on the way.
    for (seed, text) in texts.iter().enumerate().take(80) {
        lab.file(&format!("sliced/{seed:03}.litmus"), with_idle_thread(text));
    }
    let sliced = machine.run(&lab, machine.qemu, "sliced -n 30k --model sc --format json").exits(0);
    for (sliced, whole) in sliced.records().iter().zip(output.records()) {
        assert_eq!(seen(sliced), seen(&whole), "{sliced}");
    }
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn aarch64_instructions_mean_what_they_do() {
    assert_agreement(ARM, "AArch64", 'X', aarch64);
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn power_instructions_mean_what_they_do() {
    assert_agreement(POWER, "PPC", 'r', power);
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn risc_v_instructions_mean_what_they_do() {
    assert_agreement(RISCV, "RISCV", 'x', riscv);
}

#[test]
#[ignore = "needs scripts/cross-toolchain"]
fn pairs_of_doublewords_mean_what_they_do() {
    let code = "LDP X2,X3,[X1,#8]; STP X3,X2,[X1],#16; MOV X4,#3; MOV X5,#4; CASPAL X4,X5,X2,X3,[X1]; \
                CASP X6,X7,X2,X3,[X0]; L: LDAXP X8,X9,[X0]; STLXP W10,X9,X4,[X0]; CBNZ W10,L;";
    let text = format!(
        "AArch64 t {{ int64_t a[5]={{1,2,3,4,5}}; 0:X0=a; 0:X1=a; }} P0; {code} locations [a; 0:X6; 0:X7]"
    );
    let record =
        ARM.run(Lab::new().file("t", text), ARM.qemu, "t -n 2000 --model sc --format json").exits(0).record();
    assert_eq!([seen(&record), allowed(&record, "armv8")], [(); 2].map(|()| states(&["[3,2,2,3,2,3,5]"])));
}
