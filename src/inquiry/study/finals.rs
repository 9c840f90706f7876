//! Whether the mappings keep the promise of a final field, with only a barrier at the end of the constructor.
//!
//! The programs are written as objects are [lowered](crate::program::objects), so that the study needs no JDK: a
//! reference is an index, and a field is an array.

use itertools::iproduct;

use super::{Claim, Standing, StudyError};
use crate::base::words::{counted, some_of};
use crate::judge::Test;
use crate::model::Model;
use crate::program::mapping::{MAPPINGS, Mapping};
use crate::program::{Architecture, Code, Fence, Op, Program, Statement};

/// Each has what a constructor writes, and how a reader gets from the object `o` to the value `v`.
const SHAPES: [(&str, &str, &str); 3] = [
    ("a final field", "f[1] = 1;", "v = f[o];"),
    ("an object behind a final field", "g[1] = 1; f[1] = 1;", "int p = f[o]; v = g[p];"),
    (
        "two objects behind a final field",
        "h[1] = 1; g[1] = 1; f[1] = 1;",
        "int p = f[o]; int q = g[p]; v = h[q];",
    ),
];

/// Gives the program, with a freeze where its text has a fence. Its target is that the reader sees a default value.
fn program(constructor: &str, reader: &str) -> Result<Program, StudyError> {
    let text = format!(
        "Java publication\n{{ int f[2]; int g[2]; int h[2]; int shared; }}\n\
         Thread0 {{ {constructor} fullFence(); shared = 1; }}\n\
         Thread1 {{ int v = 1; int o = shared; if (o != 0) {{ {reader} }} }}\nexists (1:v=0)"
    );
    let mut program =
        Test::parse("a generated test", text).map_err(|rejection| rejection.locate())?.program.clone();
    if let Code::Source(statements) = &mut program.threads[0].code {
        for statement in statements {
            if let Statement::Op(Op::Fence(fence), _) = statement {
                *fence = Fence::Freeze(0);
            }
        }
    }
    Ok(program)
}

/// `compile` gives the code of a program under a mapping.
pub fn claim(compile: impl Fn(&Program, &Mapping, Architecture) -> Program) -> Result<Claim, StudyError> {
    let (mut broken, mut undecided, mut pairs) = (Vec::new(), 0, 0);
    for (shape, constructor, reader) in SHAPES {
        let program = program(constructor, reader)?;
        for (mapping, architecture) in iproduct!(MAPPINGS, Architecture::ALL) {
            let hardware = super::judge(Mapping::DEFAULT).member(Model::of_hardware(architecture));
            let allowed =
                hardware.answer(&compile(&program, mapping, architecture)).ok().map(|answer| answer.allowed);
            pairs += 1;
            if allowed
                .iter()
                .flat_map(|own| &own.states)
                .any(|state| program.question.condition.is_target(state))
            {
                broken.push(format!("`{}` on {} with {shape}", mapping.name, architecture.title()));
            } else if allowed.is_none_or(|own| !own.is_complete()) {
                undecided += 1;
            }
        }
    }
    let evidence = match &broken[..] {
        [] if undecided > 0 => format!("{} of {pairs} were undecided", counted(undecided, "search")),
        [] => format!("in none of {} can a reader see a default value", counted(pairs, "compiled program")),
        _ => format!("a reader can see a default value under {}", some_of(broken.iter().map(String::as_str))),
    };
    let statement =
        "every mapping keeps the promise of a final field, by its barrier at the end of the constructor";
    let standing = Standing::of(!broken.is_empty(), undecided == 0);
    Ok(Claim::new(standing, statement, evidence)
        .with("programs", pairs)
        .with("counterexamples", broken.len()))
}
