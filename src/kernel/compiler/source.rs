//! A test's threads as functions in C or Rust, printed from their parsed form.
//!
//! Nothing here keeps a compiler from anything: there is no barrier, and a value that the test does not observe is not used.
//! The variables are defined elsewhere, so nothing is known of their values. C needs no header, and so no cross library.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::{CompileError, Names};
use crate::program::{
    Access, Architecture, Change, Expr, Fence, IntType, Language, Op, Operator, Order, Place, Program, Rmw,
    Statement, Value,
};

/// Each architecture has here the conditions under which C and Rust are compiled for it.
const TARGETS: [(Architecture, &str, &str); 4] = [
    (Architecture::X86, "__x86_64__", "x86_64"),
    (Architecture::AArch64, "__aarch64__", "aarch64"),
    (Architecture::Power, "__powerpc64__", "powerpc64"),
    (Architecture::RiscV, "__riscv", "riscv64"),
];

/// Gives the symbol that the assembly has just if it is for this architecture.
pub fn mark_of(architecture: Architecture) -> String {
    format!("compiled_for_{architecture:?}")
}

/// Gives a whole file with these functions.
pub fn file(language: Language, functions: &str) -> String {
    let mark = |(architecture, c, rust): (Architecture, &str, &str)| match language {
        Language::Rust => format!(
            "#[cfg(all(target_arch = \"{rust}\", target_endian = \"little\", target_pointer_width = \"64\"))]\n\
             #[unsafe(no_mangle)] pub static {}: u8 = 1;\n",
            mark_of(architecture)
        ),
        _ => format!(
            "#if defined({c}) && defined(__LP64__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__\nchar {} = 1;\n#endif\n",
            mark_of(architecture)
        ),
    };
    let marks = TARGETS.map(mark).concat();
    match language {
        Language::Rust => format!(
            "#![no_std]\n#![crate_name = \"litmus\"]\n#![allow(warnings)]\nuse core::sync::atomic::{{*, Ordering::*}};\n\n{functions}\n{marks}"
        ),
        _ => format!(
            "#ifdef __cplusplus\nextern \"C\" {{\n#endif\n#pragma GCC visibility push(hidden)\n\n{functions}\n{marks}\
             #pragma GCC visibility pop\n#ifdef __cplusplus\n}}\n#endif\n"
        ),
    }
}

/// Gives the declarations of the test's variables, and a function for each thread.
pub fn functions(program: &Program, names: &Names) -> Result<String, CompileError> {
    if !matches!(program.language, Some(Language::C | Language::Rust)) {
        return Err(CompileError::Language);
    }
    if program.only_architecture().is_some() {
        return Err(CompileError::Unsupported("x86's intrinsics"));
    }
    if program.has_op(|op| op.access().is_some_and(|access| access.is_signal)) {
        return Err(CompileError::Unsupported("a mutex, which is the library's code"));
    }
    let printer = Printer { program, names, is_rust: program.language == Some(Language::Rust) };
    let mut text = String::new();
    for (location, name) in program.locations.iter().zip(&names.locations) {
        text += &printer.declaration(name, location.cell, location.initial.len(), location.is_volatile);
    }
    for (_, name, ty) in &names.results {
        text += &printer.declaration(name, *ty, 1, false);
    }
    for thread in 0..program.threads.len() {
        text += &printer.function(thread)?;
    }
    Ok(text)
}

struct Printer<'a> {
    program: &'a Program,
    names: &'a Names,
    is_rust: bool,
}

impl Printer<'_> {
    fn pick(&self, c: String, rust: String) -> String {
        if self.is_rust { rust } else { c }
    }

    fn ty(&self, ty: IntType) -> String {
        let sign = if ty.signed { "signed" } else { "unsigned" };
        self.pick(format!("{sign} {}", ty.width.pick(["char", "short", "int", "long"])), ty.to_string())
    }

    fn cast(&self, code: &str, ty: IntType) -> String {
        self.pick(format!("({}) {code}", self.ty(ty)), format!("{code} as {ty}"))
    }

    /// Converts to the type of every variable, which has 64 bits and a sign.
    fn widened(&self, code: &str) -> String {
        self.pick(format!("(long) {code}"), format!("({code} as i64)"))
    }

    fn declaration(&self, name: &str, ty: IntType, length: usize, is_volatile: bool) -> String {
        let (symbol, ty) = (self.names.symbol(name), self.ty(ty));
        self.pick(
            format!("extern {}{ty} {symbol}[{length}];\n", if is_volatile { "volatile " } else { "" }),
            format!("unsafe extern \"C\" {{ static mut {symbol}: [{ty}; {length}]; }}\n"),
        )
    }

    fn function(&self, number: usize) -> Result<String, CompileError> {
        let thread = &self.program.threads[number];
        let mut used = BTreeSet::new();
        for (op, _) in &thread.flow().ops {
            used.extend(op.outputs());
            op.inputs().for_each(|input| input.each_register(&mut |register| _ = used.insert(register)));
        }
        let mut ending = String::new();
        for (index, name, ty) in &self.names.results {
            if let Place::Register { thread, register } = self.program.question.observed[*index].place
                && thread == number
            {
                used.insert(register);
                ending += &format!(
                    "{}[0] = {};\n",
                    self.names.symbol(name),
                    self.cast(&format!("r{register}"), *ty)
                );
            }
        }
        let declare = |&register: &usize| {
            let value = self.expression(&Expr::Const(thread.registers[register].initial));
            self.pick(
                format!("long r{register} = {value};\n"),
                format!("let mut r{register}: i64 = {value};\n"),
            )
        };
        let body =
            indented(&(used.iter().map(declare).join("") + &self.block(thread.code.statements())? + &ending));
        let name = self.names.function(number);
        Ok(self.pick(
            format!("\nvoid {name}(void) {{\n{body}}}\n"),
            format!("\n#[unsafe(no_mangle)]\npub unsafe extern \"C\" fn {name}() {{\n{body}}}\n"),
        ))
    }

    fn block(&self, statements: &[Statement]) -> Result<String, CompileError> {
        let inner = |statements| self.block(statements).map(|text| indented(&text));
        let mut text = String::new();
        for statement in statements {
            text += &match statement {
                Statement::Op(op, _) => self.operation(op)? + "\n",
                Statement::If { condition, then, otherwise, .. } => {
                    let otherwise = if otherwise.is_empty() {
                        String::new()
                    } else {
                        format!(" else {{\n{}}}", inner(otherwise)?)
                    };
                    format!("if ({} != 0) {{\n{}}}{otherwise}\n", self.expression(condition), inner(then)?)
                }
                Statement::Loop(body, _) => {
                    format!("{} {{\n{}}}\n", if self.is_rust { "loop" } else { "for (;;)" }, inner(body)?)
                }
                Statement::Break(_) => "break;\n".into(),
                Statement::Continue(_) => "continue;\n".into(),
                Statement::SpinHint | Statement::OnlyInCheck(_) => String::new(),
                Statement::Native { .. } | Statement::Call(..) => return Err(CompileError::Language),
            };
        }
        Ok(text)
    }

    fn order(&self, order: Order) -> String {
        let rust = format!("{order:?}");
        self.pick(format!("__ATOMIC_{}", heck::AsShoutySnakeCase(&rust)), rust.clone())
    }

    /// Gives a pointer to the cell, as one of this type.
    fn pointer(&self, access: &Access, ty: IntType) -> String {
        let target = access.address.base_location().map(|location| &self.program.locations[location]);
        let volatile = if target.is_some_and(|location| location.is_volatile) { "volatile " } else { "" };
        match (&access.address, target) {
            (Expr::Const(Value::Address { location, offset }), Some(target)) if target.cell == ty => {
                let (symbol, index) =
                    (self.names.symbol(&self.names.locations[location.0]), offset / ty.width.bytes() as i64);
                self.pick(format!("&{symbol}[{index}]"), format!("&raw mut {symbol}[{index}]"))
            }
            (address, _) => {
                let address = self.expression(address);
                self.pick(
                    format!("({volatile}{} *) {address}", self.ty(ty)),
                    format!("({address} as *mut {ty})"),
                )
            }
        }
    }

    /// Gives the call of a builtin of C's, or of a method of Rust's, with these arguments after the cell.
    fn atomic(
        &self,
        [builtin, method]: [&str; 2],
        access: &Access,
        ty: IntType,
        arguments: &[String],
    ) -> String {
        let (pointer, arguments) = (self.pointer(access, ty), arguments.join(", "));
        let class = format!("Atomic{}", ty.to_string().to_uppercase());
        self.pick(
            format!("__atomic_{builtin}({pointer}, {arguments})"),
            format!("{class}::from_ptr({pointer}).{method}({arguments})"),
        )
    }

    fn operation(&self, op: &Op) -> Result<String, CompileError> {
        let operand = |expr: &Expr, ty| self.cast(&self.expression(expr), ty);
        Ok(match op {
            Op::Assign { register, value } => format!("r{register} = {};", self.expression(value)),
            Op::Load { register, access } => {
                let value = match access.order {
                    Order::Plain => format!("*{}", self.pointer(access, access.cell)),
                    order => self.atomic(["load_n", "load"], access, access.cell, &[self.order(order)]),
                };
                format!("r{register} = {};", self.widened(&value))
            }
            Op::Store { access, value } if access.order == Order::Plain => {
                format!("*{} = {};", self.pointer(access, access.cell), operand(value, access.cell))
            }
            Op::Store { access, value } => {
                self.atomic(
                    ["store_n", "store"],
                    access,
                    access.cell,
                    &[operand(value, access.cell), self.order(access.order)],
                ) + ";"
            }
            Op::Update { old, access, change: Change::Apply(rmw, value) } => {
                let (names, ty) = match *rmw {
                    Rmw::Swap => (["exchange_n", "swap"], access.cell),
                    Rmw::Add => (["fetch_add"; 2], access.cell),
                    Rmw::Sub => (["fetch_sub"; 2], access.cell),
                    Rmw::And => (["fetch_and"; 2], access.cell),
                    Rmw::Or => (["fetch_or"; 2], access.cell),
                    Rmw::Xor => (["fetch_xor"; 2], access.cell),
                    Rmw::Nand => (["fetch_nand"; 2], access.cell),
                    Rmw::MaxAs(ty) => (["fetch_max"; 2], ty),
                    Rmw::MinAs(ty) => (["fetch_min"; 2], ty),
                    Rmw::SubFrom => return Err(CompileError::Language),
                };
                let call = self.atomic(names, access, ty, &[operand(value, ty), self.order(access.order)]);
                format!("r{old} = {};", self.widened(&self.cast(&call, access.cell)))
            }
            Op::Update {
                old,
                access,
                change: Change::CompareExchange { expected, new, succeeded, weak, on_failure },
            } => {
                let (ty, orders) =
                    (access.cell, format!("{}, {}", self.order(access.order), self.order(*on_failure)));
                let (expected, new) = (operand(expected, ty), operand(new, ty));
                let names =
                    ["compare_exchange_n", if *weak { "compare_exchange_weak" } else { "compare_exchange" }];
                let in_c = self.atomic(
                    names,
                    access,
                    ty,
                    &["&found".into(), new.clone(), u8::from(*weak).to_string(), orders.clone()],
                );
                let in_rust = self.atomic(names, access, ty, &[expected.clone(), new, orders]);
                self.pick(
                    format!("{{ {} found = {expected}; r{succeeded} = {in_c}; r{old} = (long) found; }}", self.ty(ty)),
                    format!("(r{succeeded}, r{old}) = match {in_rust} {{ Ok(found) => (1, found as i64), Err(found) => (0, found as i64) }};"),
                )
            }
            Op::Fence(Fence::Thread(order)) => {
                format!(
                    "{}({});",
                    if self.is_rust { "fence" } else { "__atomic_thread_fence" },
                    self.order(*order)
                )
            }
            _ => return Err(CompileError::Unsupported("a call that can panic or abort")),
        })
    }

    /// Gives code of 64 bits with a sign, which can stand as an operand.
    fn expression(&self, expr: &Expr) -> String {
        match expr {
            Expr::Register(register) => format!("r{register}"),
            Expr::Const(Value::Int(i64::MIN)) => self.pick("(-__LONG_MAX__ - 1)".into(), "i64::MIN".into()),
            Expr::Const(Value::Int(number)) => self.pick(format!("{number}L"), format!("({number}i64)")),
            Expr::Const(Value::Undefined) => self.expression(&Expr::int(0)),
            Expr::Const(Value::Address { location, offset }) => {
                let symbol = self.names.symbol(&self.names.locations[location.0]);
                self.pick(
                    format!("((long) {symbol} + {offset})"),
                    format!("(&raw mut {symbol} as i64).wrapping_add({offset})"),
                )
            }
            Expr::Wrap(ty, inner) => self.widened(&self.cast(&self.expression(inner), *ty)),
            Expr::Select(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| self.expression(part));
                self.pick(
                    format!("({condition} ? {then} : {otherwise})"),
                    format!("(if {condition} != 0 {{ {then} }} else {{ {otherwise} }})"),
                )
            }
            Expr::Binary(operator, sides) => {
                self.binary(*operator, sides.each_ref().map(|side| self.expression(side)))
            }
        }
    }

    fn binary(&self, operator: Operator, [left, right]: [String; 2]) -> String {
        use Operator::*;
        let (sign, method, is_unsigned) = match operator {
            Add => ("+", "wrapping_add", true),
            Sub => ("-", "wrapping_sub", true),
            Mul => ("*", "wrapping_mul", true),
            Div | DivUnsigned => ("/", "checked_div", operator == DivUnsigned),
            Rem | RemUnsigned => ("%", "checked_rem", operator == RemUnsigned),
            ShiftLeft => ("<<", "", true),
            ShiftRight | ShiftRightUnsigned => (">>", "", operator == ShiftRightUnsigned),
            And => ("&", "", false),
            Or => ("|", "", false),
            Xor => ("^", "", false),
            Equal => ("==", "", false),
            Less | LessUnsigned => ("<", "", operator == LessUnsigned),
        };
        let right = if matches!(sign, "<<" | ">>") { format!("({right} & 63)") } else { right };
        let unsigned = |code: String| {
            format!("({})", self.cast(&code, IntType { signed: false, width: crate::program::Width::W64 }))
        };
        let [left, right] = [left, right].map(|code| if is_unsigned { unsigned(code) } else { code });
        self.widened(&match method {
            _ if !self.is_rust || method.is_empty() => format!("({left} {sign} {right})"),
            "checked_div" | "checked_rem" => format!("{left}.{method}({right}).unwrap_or(0)"),
            _ => format!("{left}.{method}({right})"),
        })
    }
}

fn indented(text: &str) -> String {
    text.lines().map(|line| format!("    {line}\n")).collect()
}
