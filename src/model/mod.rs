//! [`Program`] to allowed set. Nothing here knows about kernels or hardware.

mod axiomatic;
mod bounds;
pub mod cat;
mod counted;
mod engines;
mod event;
pub mod explanation;
mod folding;
mod guess;
mod happens_before;
mod incremental;
mod limits;
mod linux;
mod liveness;
mod memory;
mod ohmm;
mod operational;
#[cfg(test)]
mod properties;
mod prospect;
mod query;
mod race;
mod reordering;
mod scope;
mod search;
mod single;
mod stretch;
mod table;
mod termination;
mod terms;
#[cfg(test)]
mod tests;
mod threads;

pub use axiomatic::may_leave_reserved_location;
pub use folding::{Foldings, Move, Reach, Stretch, Witness};
pub use limits::{Cut, Limits, PROGRESS};
pub use linux::{Contradiction, WHERE_LINUX_MODEL_IS};
pub use operational::hang::Interleavings;
pub use query::{Query, find_interleaved_race};
pub use race::Race;
pub use scope::Inapplicable;
pub use single::Seen;
#[cfg(any(test, feature = "cli"))]
pub use single::{Origin, effect};
pub use table::MODELS;
pub use termination::{Hang, Termination};

use std::collections::BTreeSet;

use crate::program::architecture::x86::Extent;
use crate::program::mapping::Mapping;
use crate::program::{Architecture, Language, Op, Order, Program, State};
use cat::circuit::Flag;
use cat::{Cat, Compiled, Vocabulary};
use engines::{Axiomatic, Shortcut};
use linux::Macros;
use operational::explore::Build;
use query::{Method, Refutation, Waiting};
use scope::Scope;
use search::Search;

pub struct Model {
    /// The command line and the JSON call it this.
    pub name: String,
    /// Prose calls it this, as its paper does.
    pub title: String,
    pub summary: &'static str,
    definition: Definition,
    /// Whether plain accesses are as weak as the JLS says: a `long` may tear, and a loop may never see a new value.
    has_java_plain_mode: bool,
    /// Whether a SeqCst load waits for the thread's earlier stores, which most mappings do not make it do.
    pub drains_before_sc_loads: bool,
    /// Whether it has a meaning for the Linux kernel's primitives without being that kernel's model or a machine's.
    takes_linux_primitives: bool,
}

enum Definition {
    /// `equivalent` is a cat file that allows the same states. It serves only to explain those that are forbidden.
    Machine {
        build: Build,
        scope: Scope,
        equivalent: &'static str,
    },
    /// The name of a built-in file, and what can take over from its search.
    Cat(&'static str, Shortcut),
    UsersCat(Box<Cat>),
    /// A search of its own, in which reads are given values before these are justified.
    Guessing {
        search: Search,
        scope: Scope,
        refutation: Refutation,
        waiting: Waiting,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Allowed {
    pub states: BTreeSet<State>,
    /// The limit that cut the search short, if one did, so that the model may allow more.
    pub cut: Option<Cut>,
    /// Whether values can come out of thin air. Then `states` has those that come from the test's constants.
    pub thin_air: bool,
    /// Whether some execution has a data race. It is absent if the model does not look, or was cut short.
    pub racy: Option<bool>,
    /// One such race, if the model names its two accesses.
    pub race: Option<Race>,
    /// The names of the `flag` and `undefined_unless` checks that some execution raised.
    pub flags: BTreeSet<String>,
    /// Whether one of those is an `undefined_unless`, so that the model leaves the test without a meaning.
    pub is_undefined: bool,
    pub termination: Termination,
    /// Whether the search that gave this answer takes no account of dependencies, so that a branch more changes nothing.
    pub ignores_dependencies: bool,
}

impl Allowed {
    pub fn is_complete(&self) -> bool {
        self.cut.is_none()
    }

    /// Whether nothing is left open, neither of the states nor of a hang.
    pub fn is_settled(&self) -> bool {
        self.is_complete() && self.termination.cut().is_none()
    }

    /// Whether both are settled, and have the same states and hangs.
    fn answers_as(&self, other: &Allowed) -> bool {
        let [own_waits, other_waits] =
            [self, other].map(|set| set.termination.hang().map(|hang| &hang.waits));
        self.is_settled() && other.is_settled() && self.states == other.states && own_waits == other_waits
    }

    /// Whether a check of the model's own finds a data race. The Java papers' models see no fault in one.
    pub fn has_flagged_race(&self) -> bool {
        self.racy == Some(true) && !self.flags.is_empty()
    }

    /// Records that some execution passes the flag's check.
    fn raise(&mut self, flag: &Flag) {
        self.flags.insert(flag.check.name.as_ref().unwrap_or(&flag.check.text).clone());
        self.is_undefined |= flag.is_undefined;
        if flag.is_race {
            self.racy = Some(true);
        }
    }

    /// Records that some executions were left out, which leaves open all that was not found.
    fn note_cut(&mut self, cut: Cut) {
        self.cut = self.cut.max(Some(cut));
        self.racy = self.racy.filter(|&racy| racy);
        self.termination.note_cut(Some(cut));
    }

    /// Renames each cut that an interrupt has caused.
    fn blame_interrupt(&mut self, limits: Limits) {
        let hang_cut = match &mut self.termination {
            Termination::Undecided(cut) => Some(cut),
            Termination::Hangs(hang) => hang.cut.as_mut(),
            Termination::Ends | Termination::Unmodelled => None,
        };
        for cut in self.cut.iter_mut().chain(hang_cut) {
            *cut = cut.blaming_interrupt(limits);
        }
    }

    /// Adds what the model allows for another reading of the same test.
    fn absorb(&mut self, other: Allowed) {
        self.states.extend(other.states);
        self.cut = self.cut.max(other.cut);
        self.thin_air |= other.thin_air;
        self.racy = match (self.racy, other.racy) {
            (Some(true), _) | (_, Some(true)) => Some(true),
            (own, other) => own.and(other),
        };
        self.race = self.race.take().or(other.race);
        self.flags.extend(other.flags);
        self.is_undefined |= other.is_undefined;
        self.ignores_dependencies &= other.ignores_dependencies;
        self.termination.absorb(other.termination);
    }
}

impl Model {
    /// A user's model, which goes by the path that they gave.
    pub fn from_cat(path: String, cat: Cat) -> Self {
        Self {
            name: path.clone(),
            title: path,
            summary: "",
            definition: Definition::UsersCat(Box::new(cat)),
            has_java_plain_mode: false,
            drains_before_sc_loads: false,
            takes_linux_primitives: false,
        }
    }

    /// Gives this model with another built-in file for its definition. No command lists the result.
    ///
    /// It lacks Java's plain mode, under which a model's flags are dropped.
    pub fn defined_by(&self, file: &'static str) -> Self {
        let definition = Definition::Cat(file, Shortcut::None);
        Self { name: file.into(), title: file.into(), definition, has_java_plain_mode: false, ..*self }
    }

    /// # Panics
    /// If no built-in model has that name.
    pub fn built_in(name: &str) -> &'static Self {
        MODELS.iter().find(|model| model.name == name).expect("the name is that of a built-in model")
    }

    /// The one that such a machine should obey.
    pub fn of_hardware(architecture: Architecture) -> &'static Self {
        Self::built_in(architecture.model())
    }

    /// Gives the model that knows x86's non-temporal and string instructions.
    pub fn for_all_of_x86() -> &'static Self {
        Self::built_in("x86")
    }

    /// Gives the model that such a machine should obey on this test.
    pub fn of_run(program: &Program, architecture: Architecture) -> &'static Self {
        if program.x86.extent == Extent::Extended && architecture == Architecture::X86 {
            return Self::for_all_of_x86();
        }
        Self::of_hardware(architecture)
    }

    /// Gives the model that says what the test may do: its language's, or its architecture's.
    pub fn of_test(program: &Program) -> &'static Self {
        match program.architecture() {
            _ if program.x86.extent != Extent::Ordinary => Self::for_all_of_x86(),
            Some(architecture) => Self::of_hardware(architecture),
            None if program.language == Some(Language::Java) => Self::of_java(program),
            None => Self::built_in("cpp20"),
        }
    }

    /// Whether it allows load buffering unless each write really depends on the read before it.
    pub fn has_real_dependencies(&self) -> bool {
        let Definition::Cat(file, _) = self.definition else { return false };
        Cat::built_in(file).compiled(Vocabulary::Source).is_ok_and(|model| model.has_real_dependencies)
    }

    /// Gives the model that a JVM should obey on this test: the JMM where it has a meaning, and else Java9.
    pub fn of_java(program: &Program) -> &'static Self {
        // The JMM would read an opaque access as a plain one, and so ask too little.
        let has_opaque = program.has_op(|op| op.order() == Some(Order::Relaxed) && !op.is_external());
        let [classic, modern] = Self::for_java();
        if scope::classic_java(program).is_ok() && !has_opaque { classic } else { modern }
    }

    /// Gives the models that [`Self::of_java`] chooses from.
    pub fn for_java() -> [&'static Self; 2] {
        ["jmm", "java9"].map(Self::built_in)
    }

    /// Whether its search grows so fast that nobody should wait for it unasked.
    pub fn is_costly(&self) -> bool {
        matches!(self.definition, Definition::Guessing { .. })
    }

    /// The architecture whose machine code it judges, if it is a model of hardware.
    pub fn architecture(&self) -> Option<Architecture> {
        match &self.definition {
            Definition::Cat(file, _) => Cat::built_in(file).architecture(),
            Definition::UsersCat(cat) => cat.architecture(),
            Definition::Machine { .. } | Definition::Guessing { .. } => None,
        }
    }

    /// Gives the language that it was made for, if it is known to be one.
    pub fn language(&self) -> Option<Language> {
        match self.definition {
            Definition::Guessing { .. } => Some(Language::Java),
            _ if self.has_java_plain_mode => Some(Language::Java),
            Definition::Cat("rc11.cat" | "cpp20.cat", _) => Some(Language::C),
            _ => None,
        }
    }

    /// Whether it judges machine code. `x86` is left out, since under a mapping it only repeats `x86-tso`.
    pub fn shows_mappings(&self) -> bool {
        self.architecture().is_some() && self.name != Self::for_all_of_x86().name
    }

    pub fn has_variant(&self, name: &str) -> bool {
        matches!(&self.definition, Definition::UsersCat(cat) if cat.tested_variants.contains(&name.to_lowercase()))
    }

    /// Whether it judges the Linux kernel's tests as they are written, by macros of its own.
    pub fn is_of_linux(&self) -> bool {
        matches!(&self.definition, Definition::UsersCat(cat) if cat.compiled(Vocabulary::Linux).is_ok())
    }

    /// Gives the kernel's model as it judges `program`, if this is that model and the test is for it.
    fn for_linux(&self, program: &Program) -> Result<Option<(&Macros, &Compiled)>, Inapplicable> {
        if let Definition::UsersCat(cat) = &self.definition
            && let (Some(macros), Ok(compiled)) = (&cat.macros, cat.compiled(Vocabulary::Linux))
        {
            // A C test with only plain accesses is a kernel test too.
            let is_marked =
                |op: &Op| op.order().map_or(matches!(op, Op::Fence(_)), |order| order != Order::Plain);
            let is_plain = || program.language == Some(Language::C) && !program.has_op(is_marked);
            if program.is_linux() || cat.compiled(Vocabulary::Source).is_err() && is_plain() {
                macros.expand(program).map_err(Inapplicable::Macros)?;
                return Ok(Some((macros, compiled)));
            }
            cat.compiled(Vocabulary::of(program))
                .map_err(|_| Inapplicable::OtherSubject(Vocabulary::Linux.subject()))?;
        }
        if program.is_linux() && self.architecture().is_none() && !self.takes_linux_primitives {
            return Err(Inapplicable::LinuxPrimitives);
        }
        program
            .unknown_primitive()
            .map_or(Ok(None), |(name, _)| Err(Inapplicable::UnknownPrimitive(name.into())))
    }

    /// Prepares to ask about `program`, or says why the model does not apply to it.
    pub fn query<'a>(
        &'a self,
        program: &'a Program,
        mapping: &'a Mapping,
    ) -> Result<Query<'a>, Inapplicable> {
        let query = |method| Query { model: self, program, mapping, method };
        if let Some((macros, model)) = self.for_linux(program)? {
            return Ok(query(Method::Linux { macros, model }));
        }
        let is_for_x86 = self.architecture() == Some(Architecture::X86)
            || matches!(self.definition, Definition::Machine { .. });
        if program.is_source() && program.only_architecture().is_some() && !is_for_x86 {
            return Err(Inapplicable::Feature("x86's intrinsics"));
        }
        let is_mixed = program.has_mixed_sizes();
        let cat = match self.definition {
            Definition::Machine { build, scope, equivalent } => {
                scope(program)?;
                if !program.has_exclusives() && !is_mixed {
                    return Ok(query(Method::Machine { build, equivalent }));
                }
                // A machine's states do not say who has written since an exclusive load, and it moves whole cells.
                Cat::built_in(equivalent)
            }
            Definition::Guessing { .. } if is_mixed => return Err(Inapplicable::MixedSizes),
            Definition::Guessing { search, scope, refutation, waiting } => {
                return scope(program).map(|()| query(Method::Guessing { search, refutation, waiting }));
            }
            Definition::Cat(file, _) => Cat::built_in(file),
            Definition::UsersCat(ref cat) => cat,
        };
        let hardware = cat.architecture().filter(|_| program.is_source());
        let vocabulary = hardware.map_or(Vocabulary::of(program), Vocabulary::Machine);
        if let (Some(model), Some(test)) = (cat.architecture(), program.architecture())
            && model != test
        {
            return Err(Inapplicable::OtherArchitecture { model, test });
        }
        let compiled = if is_mixed { cat.for_mixed_sizes(vocabulary)? } else { cat.compiled(vocabulary)? };
        if vocabulary == Vocabulary::Source
            && !compiled.knows_signals
            && program.has_op(|op| op.access().is_some_and(|access| access.is_signal))
        {
            return Err(Inapplicable::Feature("locks, `start` or `join`"));
        }
        if vocabulary == Vocabulary::Source && !matches!(self.definition, Definition::Machine { .. }) {
            scope::java_features(program, compiled.knows_freezes, compiled.knows_prints)?;
        }
        let shortcut = match self.definition {
            // No shortcut knows the rule for final fields, or a print's order.
            _ if program.has_freezes() || program.prints() => Shortcut::None,
            // The bounds hold for what rustc emits, and merged threads may have had any mapping.
            Definition::Cat(_, Shortcut::Bounds)
                if hardware.is_none()
                    || !mapping.is_default()
                    || program.is_linux()
                    || program.is_merged() =>
            {
                Shortcut::None
            }
            // The explorer knows only what TSO has.
            Definition::Cat("x86.cat", _) if program.has_non_temporal_access() => Shortcut::None,
            Definition::Cat(_, shortcut) if !is_mixed => shortcut,
            _ => Shortcut::None,
        };
        Ok(query(Method::Axioms(Axiomatic { model: compiled, shortcut })))
    }
}
