//! [`Program`] to native code, or to Java. Nothing here knows about models.
//!
//! Each thread becomes two functions of the harness's `ThreadBody` type: a whole one, and a sliced one that serves
//! every script. They are generated from the parsed form alone: no text of the test's file reaches the Rust source.
//!
//! Up to 256 tests make one `no_std` cdylib, which a child process loads into the harness. Each body is a loop over a
//! burst of executions:
//!
//! - An assembly thread is one `asm!` block with the test's own instructions. If it reads flags, they are cleared
//!   before the first. On x86, locations are reached through pointer registers, and `rbx` and `rbp` are renamed,
//!   since `asm!` cannot name them. Elsewhere the compiler picks every register.
//! - A source thread is `core::sync::atomic` calls with a compiler fence after each.

mod aarch64;
pub mod assembly;
mod atomics;
mod body;
mod build;
mod cache;
mod cargo;
#[cfg(feature = "cli")]
pub mod compiler;
mod error;
mod eviction;
#[cfg(feature = "cli")]
pub mod java;
mod listing;
mod power;
pub mod project;
mod risc;
mod riscv;
mod rustc;
pub mod timed;
mod tool;
mod x86;

pub use body::Body;
pub use build::Builder;
pub use cargo::{Cargo, Share};
pub use error::{BuildError, ToolError};
pub use rustc::Rustc;

use litmuslab_harness::{Cell, Initial, Shape, Slicing};

use crate::base::diagnostic::Result;
use crate::program::{Architecture, Code, LocationId, Place, Program, RegisterId, Value};
use body::{Execution, Form};

const LIBRARY_HEAD: &str = include_str!("library.rs.in");

/// What the bodies rely on.
const PRELUDE: &str = include_str!("prelude.rs.in");

/// A thread with more accesses than this is not sliced, since finding the place to go on from would take too long.
const MAX_SLICED_ACCESSES: usize = 256;

/// A test, ready to be built.
pub struct Kernel {
    /// The bodies, in the order that the harness takes them in: whole, then sliced, and then the same for a twin.
    pub bodies: Vec<Body>,
    pub shape: Shape,
    /// Each word of the harness's states has here its index among the program's observed values.
    pub columns: Vec<usize>,
}

impl Kernel {
    /// `twin` must be of the same test, weakened.
    pub fn add_twin(&mut self, mut twin: Kernel) {
        self.shape.fixed_spacing |= twin.shape.fixed_spacing;
        self.shape.is_movable &= twin.shape.is_movable;
        if self.shape.slicing.is_empty() || twin.shape.slicing.is_empty() {
            self.shape.slicing.clear();
            self.bodies.truncate(self.shape.outputs.len());
            twin.bodies.truncate(self.shape.outputs.len());
        }
        for (own, other) in self.shape.slicing.iter_mut().zip(&twin.shape.slicing) {
            own.context = own.context.max(other.context);
        }
        self.bodies.extend(twin.bodies);
    }

    /// Adds a sliced body for every thread, unless one of them has no room for that.
    fn add_slices(&mut self, program: &Program, architecture: Architecture) {
        let slice = |number| {
            let code = ThreadCode::of(program, number, architecture, Form::Sliced).ok();
            code.filter(|code| code.execution.accesses <= MAX_SLICED_ACCESSES)
        };
        let threads: Option<Vec<ThreadCode>> = (0..program.threads.len()).map(slice).collect();
        for ThreadCode { execution, registers, outputs } in threads.into_iter().flatten() {
            let (body, context) = body::sliced(&registers, &execution, &outputs);
            self.bodies.push(body);
            self.shape.slicing.push(Slicing { context, accesses: execution.accesses });
            self.shape.fixed_spacing |= execution.fixed_spacing;
        }
    }
}

/// All that goes into one body.
struct ThreadCode {
    execution: Execution,
    /// Each has its initial value.
    registers: Vec<(RegisterId, Value)>,
    outputs: Vec<RegisterId>,
}

impl ThreadCode {
    fn of(program: &Program, number: usize, architecture: Architecture, form: Form) -> Result<Self> {
        let thread = &program.threads[number];
        let mut execution = match &thread.code {
            Code::Source(statements) => atomics::execution(statements, architecture, form),
            Code::X86(instructions) => x86::execution(instructions, thread, form)?,
            Code::AArch64(instructions) => aarch64::ASSEMBLER.execution(instructions, thread, form)?,
            Code::Power(instructions) => power::ASSEMBLER.execution(instructions, thread, form)?,
            Code::RiscV(instructions) => riscv::ASSEMBLER.execution(instructions, thread, form)?,
            Code::Merged(..) => unreachable!("only models merge threads"),
        };
        let outputs: Vec<RegisterId> =
            program.question.registers_of(number).map(|(_, register)| register).collect();
        execution.registers.extend(&outputs);
        execution.uses_addresses |=
            outputs.iter().any(|&register| thread.registers[register].initial.is_address());
        let with_initial = |&register: &RegisterId| (register, thread.registers[register].initial);
        Ok(Self { registers: execution.registers.iter().map(with_initial).collect(), execution, outputs })
    }
}

/// `program` must be for `architecture`, or mapped to it.
pub fn generate(program: &Program, architecture: Architecture) -> Result<Kernel> {
    let mut shape = Shape { is_movable: true, may_wait: program.may_wait(), ..Shape::default() };
    let mut bodies = Vec::new();
    let mut columns = Vec::new();
    for number in 0..program.threads.len() {
        let ThreadCode { execution, registers, outputs } =
            ThreadCode::of(program, number, architecture, Form::Whole)?;
        shape.uses_addresses |= execution.uses_addresses;
        shape.features.extend(execution.features.iter().map(|&feature| feature.to_owned()));
        shape.fixed_spacing |= execution.fixed_spacing;
        shape.is_movable &= !execution.may_call;
        shape.outputs.push(outputs.len());
        columns.extend(program.question.registers_of(number).map(|(index, _)| index));
        bodies.push(body::whole("thread", "", &registers, &execution, &outputs));
    }

    let cell = |location: usize, index: usize| {
        let bytes = program.locations[location].cell.width.bytes();
        Cell { location, offset: index * bytes, bytes }
    };
    for (location, values) in program.locations.iter().map(|location| &location.initial).enumerate() {
        shape.uses_addresses |= values.iter().any(|value| value.is_address());
        shape
            .memory
            .extend(values.iter().enumerate().map(|(index, &value)| (cell(location, index), initial(value))));
    }
    for (column, observed) in program.question.observed.iter().enumerate() {
        if let Place::Cell { location, index } = observed.place {
            shape.observed.push(cell(location.0, index));
            columns.push(column);
        }
    }
    shape.starts_on_lines =
        program.locations.iter().any(|location| !location.parts.is_empty() && location.bytes() > 8);
    shape.features.extend(program.x86.relies_on_avx.then(|| "avx".into()));
    shape.narrows_addresses = shape.uses_addresses && program.may_narrow_an_address();
    let mut kernel = Kernel { bodies, shape, columns };
    if program.threads.len() > 1 {
        kernel.add_slices(program, architecture);
    }
    Ok(kernel)
}

fn initial(value: Value) -> Initial {
    match value {
        Value::Int(number) => Initial::Bits(number as u64),
        Value::Address { location: LocationId(location), offset } => {
            Initial::Address { location, offset: offset as usize }
        }
        Value::Undefined => unreachable!("no dialect has a way to write an undefined value"),
    }
}
