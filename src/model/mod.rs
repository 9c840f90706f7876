//! [`Program`] to allowed set. Nothing here knows about kernels or hardware.

mod axiomatic;
pub mod cat;
pub mod explanation;
mod limits;
mod liveness;
mod memory;
mod operational;
#[cfg(test)]
mod properties;

pub use limits::{Cut, Limits};
pub use operational::termination;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::LazyLock;

use crate::diagnostic::Result;
use crate::program::mapping::Mapping;
use crate::program::{Program, State};
use cat::{Cat, Compiled, Vocabulary};
use explanation::Explanation;
use operational::explore::{self, Build};

pub struct Model {
    /// On the command line and in JSON.
    pub name: String,
    /// In prose, as its paper writes it.
    pub title: String,
    pub summary: &'static str,
    definition: Definition,
}

enum Definition {
    /// `twin` is a cat file that allows the same states. It serves only to explain those that are forbidden.
    Machine {
        build: Build,
        twin: &'static str,
    },
    Cat(Box<Cat>),
}

pub static MODELS: LazyLock<Vec<Model>> = LazyLock::new(|| {
    let model = |name: &str, title: &str, definition, summary| Model {
        name: name.into(),
        title: title.into(),
        summary,
        definition,
    };
    let machine = |build, twin| Definition::Machine { build, twin };
    let cat = |file| Definition::Cat(Box::new(Cat::built_in(file)));
    vec![
        model(
            "sc",
            "SC",
            machine(operational::sc::BUILD, "sc.cat"),
            "Sequential consistency: every execution is an interleaving of the threads",
        ),
        model(
            "bmm-o",
            "BMM_o",
            machine(operational::bmm_o::BUILD, "bmm-o.cat"),
            "The Buffered Memory Model as a machine, with a store buffer for each thread",
        ),
        model(
            "x86-tso",
            "x86-TSO",
            cat("x86-tso.cat"),
            "Total store order, the model of x86 hardware. It judges source tests through the mapping",
        ),
        model(
            "rc11",
            "RC11",
            cat("rc11.cat"),
            "The repaired C11 model, for source tests. It reports data races",
        ),
        model(
            "jam19",
            "JAM19",
            cat("jam19.cat"),
            "Java's access modes, as Bender and Palsberg formalised them in 2019",
        ),
        model(
            "jam21",
            "JAM21",
            cat("jam21.cat"),
            "Java's access modes, repaired so that all-volatile programs are sequentially consistent",
        ),
    ]
});

/// The model that this machine's hardware should obey.
pub fn host_reference() -> Option<&'static Model> {
    MODELS.iter().find(|model| cfg!(target_arch = "x86_64") && model.name == "x86-tso")
}

#[derive(Clone, Debug, Default)]
pub struct Allowed {
    pub states: BTreeSet<State>,
    /// Set if the search was cut short, so that the model may allow more.
    pub cut: Option<Cut>,
    /// Whether some execution has a data race, for a model that looks for them.
    pub racy: Option<bool>,
    /// The names of the `flag` and `undefined_unless` checks that some execution raised.
    pub flags: BTreeSet<String>,
}

impl Allowed {
    pub fn is_complete(&self) -> bool {
        self.cut.is_none()
    }
}

/// A model, and a program that it has a meaning for.
pub struct Judge<'a> {
    program: Cow<'a, Program>,
    method: Method<'a>,
}

enum Method<'a> {
    Machine { build: Build, twin: &'static str },
    Axioms(&'a Compiled),
}

impl Model {
    /// A user's model, which goes by the path that they gave.
    pub fn from_cat(path: String, cat: Cat) -> Self {
        Self { name: path.clone(), title: path, summary: "", definition: Definition::Cat(Box::new(cat)) }
    }

    /// Prepares to judge `program`, or says why the model does not apply to it.
    pub fn judge<'a>(
        &'a self,
        program: &'a Program,
        mapping: &Mapping,
    ) -> std::result::Result<Judge<'a>, String> {
        let cat = match self.definition {
            Definition::Machine { build, twin } => {
                return Ok(Judge {
                    program: Cow::Borrowed(program),
                    method: Method::Machine { build, twin },
                });
            }
            Definition::Cat(ref cat) => cat,
        };
        let vocabulary = if cat.is_for_hardware() { Vocabulary::X86 } else { Vocabulary::of(program) };
        let compiled = cat.compiled(vocabulary)?;
        if vocabulary == Vocabulary::Source
            && program.has_op(|op| op.access().is_some_and(|access| access.is_signal))
        {
            return Err("it has no meaning for locks, `start` or `join`".into());
        }
        let program =
            if cat.is_for_hardware() { Cow::Owned(mapping.apply(program)) } else { Cow::Borrowed(program) };
        Ok(Judge { program, method: Method::Axioms(compiled) })
    }
}

impl Judge<'_> {
    /// Fails if some execution does what no model gives a meaning to, such as a stray access.
    pub fn allowed(&self, limits: Limits) -> Result<Allowed> {
        match self.method {
            Method::Machine { build, .. } => explore::allowed(&self.program, limits, build),
            Method::Axioms(model) => axiomatic::allowed(&self.program, model, limits),
        }
    }

    /// Why some state for which `is_wanted` holds is allowed, or why none is.
    pub fn explain(&self, is_wanted: &dyn Fn(&State) -> bool, limits: Limits) -> Result<Explanation> {
        let (build, twin) = match self.method {
            Method::Axioms(model) => return axiomatic::explain(&self.program, model, is_wanted, limits),
            Method::Machine { build, twin } => (build, Cat::built_in(twin)),
        };
        if let Some(explanation) = operational::witness::find(&self.program, build, is_wanted, limits)? {
            return Ok(explanation);
        }
        let twin =
            twin.compiled(Vocabulary::of(&self.program)).expect("a twin applies wherever its machine does");
        axiomatic::refute(&self.program, twin, is_wanted, limits)
    }
}
