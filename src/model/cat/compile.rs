//! Runs a model's instructions, once, to build its circuit.

use std::rc::Rc;

use heck::ToSnakeCase;

use super::circuit::{Bounds, Check, Choice, Circuit, Compiled, Flag, NodeId, Operation, Requirement, Shape};
use super::expression::{Environment, PRIMITIVES, Value};
use super::library::{FileId, Library};
use super::syntax::{self, Expr, Instruction, Role};
use super::vocabulary::{REAL_DEPENDENCIES, RELATIONS, SAME_ACCESS, SETS, SIGNALS, Sizes, Vocabulary};
use crate::diagnostic::{Diagnostic, Span};

/// Of calls, includes and expressions together. With the next two, it stops a model that never ends.
const MAX_DEPTH: usize = 300;
const MAX_STEPS: usize = 200_000;

pub struct Error {
    pub file: FileId,
    pub diagnostic: Diagnostic,
    /// How many steps the compiler had taken.
    pub progress: usize,
    /// Whether `try` may recover from it.
    pub is_unbound_name: bool,
}

pub type Result<T> = std::result::Result<T, Error>;

pub struct Compiler<'l> {
    library: &'l mut Library,
    pub circuit: Circuit,
    /// The file that the code being compiled is from.
    pub file: FileId,
    included: Vec<FileId>,
    choices: Vec<(Choice, NodeId)>,
    axioms: Vec<Check>,
    flags: Vec<Flag>,
    depth: usize,
    steps: usize,
}

/// For tests of one size, whatever the model says about the parts of an access is compiled away.
pub fn compile(
    library: &mut Library,
    main: FileId,
    vocabulary: Vocabulary,
    sizes: Sizes,
) -> Result<Compiled> {
    let (circuit, included, choices, axioms, flags) = Default::default();
    let mut compiler =
        Compiler { library, circuit, file: main, included, choices, axioms, flags, depth: 0, steps: 0 };
    let mut environment = Environment::default();
    for (index, set) in SETS.iter().enumerate().filter(|(_, set)| set.vocabulary == vocabulary) {
        let node = compiler.circuit.add(Operation::Base(Shape::Set, index));
        compiler.bind(&mut environment, set.name, Value::Events(Bounds::exactly(node)));
    }
    for (name, _) in RELATIONS {
        let relation = match (*name, sizes) {
            (SAME_ACCESS, Sizes::One) => {
                Bounds::exactly(compiler.circuit.add(Operation::Empty(Shape::Relation)))
            }
            _ => compiler.base_relation(name),
        };
        compiler.bind(&mut environment, name, Value::Events(relation));
    }
    let [reads_from, final_writes] = [("rf", Shape::Relation), ("FW", Shape::Set)].map(|(name, shape)| {
        let bounds = Bounds { lower: compiler.circuit.input(shape), upper: compiler.circuit.input(shape) };
        compiler.bind(&mut environment, name, Value::Events(bounds));
        bounds
    });
    for &(name, primitive) in PRIMITIVES.iter() {
        compiler.bind(&mut environment, name, Value::Primitive(primitive));
    }

    let standard =
        compiler.library.open_included("stdlib.cat", None).expect("the standard library is built in");
    compiler.include(standard, &mut environment)?;
    compiler.include(main, &mut environment)?;
    let coherence = ["co", "mo"].iter().find_map(|name| match environment.get(name)? {
        Value::Events(bounds) if compiler.shape(*bounds) == Shape::Relation => Some(bounds.lower),
        _ => None,
    });
    Ok(compiler.finish(vocabulary, reads_from, final_writes, coherence))
}

impl Compiler<'_> {
    pub fn error(&self, span: Span, message: impl Into<String>) -> Error {
        self.raise(Diagnostic::at(span, message))
    }

    pub fn raise(&self, diagnostic: Diagnostic) -> Error {
        Error { file: self.file, diagnostic, progress: self.steps, is_unbound_name: false }
    }

    /// Compiles something from `file`, one level deeper.
    pub fn within<T>(
        &mut self,
        file: FileId,
        span: Span,
        compile: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.steps += 1;
        if self.depth == MAX_DEPTH || self.steps > MAX_STEPS {
            return Err(self.error(span, "the model is too large or too deeply nested to compile"));
        }
        let outer = std::mem::replace(&mut self.file, file);
        self.depth += 1;
        let result = compile(self);
        (self.file, self.depth) = (outer, self.depth - 1);
        result
    }

    pub fn bind(&mut self, environment: &mut Environment, name: &str, value: Value) {
        if let Value::Events(bounds) = value {
            self.circuit.names.entry(bounds.lower).or_insert_with(|| name.to_owned());
        }
        environment.push(name, value);
    }

    pub fn base_relation(&mut self, name: &str) -> Bounds {
        let index =
            RELATIONS.iter().position(|(known, _)| *known == name).expect("the vocabulary has this relation");
        Bounds::exactly(self.circuit.add(Operation::Base(Shape::Relation, index)))
    }

    /// As in herd7, a file is included only the first time that it is named.
    fn include(&mut self, file: FileId, environment: &mut Environment) -> Result<()> {
        if self.included.contains(&file) {
            return Ok(());
        }
        self.included.push(file);
        self.within(file, Span { start: 0, end: 0 }, |compiler| {
            let source = compiler.library.file(file);
            let error = source.error.clone();
            let instructions = Rc::clone(&source.model.instructions);
            error.map_or(Ok(()), |error| Err(compiler.raise(error)))?;
            compiler.instructions(&instructions, environment)
        })
    }

    fn instructions(&mut self, instructions: &[Instruction], environment: &mut Environment) -> Result<()> {
        instructions.iter().try_for_each(|instruction| match instruction {
            Instruction::Let(bindings) => self.bindings(bindings, environment),
            Instruction::Check(check) => self.check(check, environment),
            Instruction::With(name, orders) => self.choose(name, orders, environment),
            Instruction::Include(name, span) => {
                let opened = self.library.open_included(name, Some(self.file));
                self.include(
                    opened.map_err(|error| self.raise(Diagnostic { span: Some(*span), ..error }))?,
                    environment,
                )
            }
            Instruction::Procedure { name, parameter, body } => {
                let procedure = self.closure(parameter, Rc::clone(body), environment);
                self.bind(environment, name, Value::Procedure(procedure));
                Ok(())
            }
            Instruction::Call(procedure, argument) => {
                let Value::Procedure(callee) = self.value(procedure, environment)? else {
                    return Err(self.error(procedure.span, "this is not a procedure"));
                };
                let mut inner = self.enter(&callee, argument, environment)?;
                self.within(callee.file, procedure.span, |compiler| {
                    compiler.instructions(&callee.body, &mut inner)
                })
            }
        })
    }

    fn check(&mut self, written: &syntax::Check, environment: &Environment) -> Result<()> {
        let subject = match self.value(&written.subject, environment)? {
            Value::Events(bounds) if written.test == Requirement::Empty => bounds,
            other => self.events(other, Shape::Relation, written.subject.span)?,
        };
        let negated = written.negated != (written.role == Role::UndefinedUnless);
        let check = Check {
            test: written.test,
            negated,
            subject,
            name: written.name.clone(),
            text: written.text.clone(),
        };
        if written.role == Role::Axiom {
            self.axioms.push(check);
        } else {
            let is_undefined = written.role == Role::UndefinedUnless;
            let is_race = check.name.as_deref().map_or(is_undefined, speaks_of_a_race);
            self.flags.push(Flag { check, is_race, is_undefined });
        }
        Ok(())
    }

    fn choose(&mut self, name: &str, orders: &Expr, environment: &mut Environment) -> Result<()> {
        let Value::Orders { domain, required, by_location } = self.value(orders, environment)? else {
            return Err(self.error(
                orders.span,
                "`with` can choose only from `linearisations`, `generate_orders` or `generate_cos`",
            ));
        };
        let identity = self.base_relation("id").lower;
        let circuit = &mut self.circuit;
        let decided = circuit.input(Shape::Relation);
        // As in herd7, a chain through events outside the domain orders its two ends.
        let required = circuit.add(Operation::Closure(required.lower));
        let required = circuit.add(Operation::Intersection(required, domain.lower));
        let known = circuit.add(Operation::Union(decided, required));
        let order = circuit.add(Operation::Closure(known));
        let reversed = circuit.add(Operation::Inverse(order));
        let ruled_out = circuit.add(Operation::Union(reversed, identity));
        let upper = circuit.add(Operation::Difference(domain.upper, ruled_out));
        circuit.names.insert(decided, name.to_owned());

        let is_early = by_location && circuit.nodes[domain.lower].inputs == 0;
        self.choices.push((Choice { decided, order, domain: domain.lower, relevant: None, is_early }, upper));
        let text = format!("there is an order `{name}` that agrees with what it must include");
        self.axioms.push(Check {
            test: Requirement::Acyclic,
            negated: false,
            subject: Bounds::exactly(known),
            name: None,
            text,
        });
        self.bind(environment, name, Value::Events(Bounds { lower: order, upper }));
        self.check_size(order, orders.span)
    }

    fn finish(
        self,
        vocabulary: Vocabulary,
        reads_from: Bounds,
        final_writes: Bounds,
        coherence: Option<NodeId>,
    ) -> Compiled {
        let Self { circuit, choices, axioms, flags, .. } = self;
        let checked = axioms.iter().chain(flags.iter().map(|flag| &flag.check)).map(Check::hopeful_bound);
        let roots: Vec<NodeId> = checked.chain(choices.iter().map(|(choice, _)| choice.domain)).collect();
        let is_used = circuit.needed_by(roots.iter().copied());
        let choices: Vec<Choice> = (choices.into_iter())
            .map(|(choice, upper)| {
                let is_opaque = choice.is_early || is_used[upper] || roots.contains(&choice.order);
                Choice {
                    relevant: if is_opaque { None } else { masks(&circuit, &choice, &is_used) },
                    ..choice
                }
            })
            .collect();

        let is_needed = circuit
            .needed_by(roots.into_iter().chain(coherence).chain(choices.iter().map(|choice| choice.order)));
        let depends_on = |input: usize| {
            let is_dependent = |&node: &NodeId| {
                circuit.nodes[node].inputs >> input & 1 == 1
                    && !matches!(circuit.operation(node), Operation::Input(..))
            };
            (0..is_needed.len()).filter(|&node| is_needed[node]).filter(is_dependent).collect()
        };
        let dependents = (0..circuit.input_count).map(depends_on).collect();
        let name_of = |node| match circuit.operation(node) {
            Operation::Base(Shape::Set, set) => SETS[set].name,
            Operation::Base(Shape::Relation, relation) => RELATIONS[relation].0,
            _ => "",
        };
        let needs = |name| (0..is_needed.len()).any(|node| is_needed[node] && name_of(node) == name);
        Compiled {
            knows_mixed_sizes: needs(SAME_ACCESS),
            knows_signals: needs(SIGNALS),
            has_real_dependencies: needs(REAL_DEPENDENCIES),
            circuit,
            vocabulary,
            reads_from,
            final_writes,
            choices,
            axioms,
            flags,
            coherence,
            dependents,
        }
    }
}

/// Whether a whole word of a check's name is one for a data race, as in `data-race`, `dataRace` and `Dr`.
fn speaks_of_a_race(name: &str) -> bool {
    const WORDS: [&str; 6] = ["race", "races", "racy", "dr", "datarace", "dataraces"];
    name.to_snake_case().split(|c: char| !c.is_alphabetic()).any(|word| WORDS.contains(&word))
}

/// If the order is only ever intersected with what is settled before it, those other operands.
///
/// Then only the pairs within them need deciding: any acyclic set of pairs extends to a total order.
fn masks(circuit: &Circuit, choice: &Choice, is_used: &[bool]) -> Option<Vec<NodeId>> {
    // Inputs are numbered in the order of the model's text.
    let is_settled = |node: NodeId| circuit.nodes[node].inputs < circuit.nodes[choice.decided].inputs;
    let users = (0..is_used.len()).filter(|&node| is_used[node]).map(|node| circuit.operation(node));
    let mask = |user| match user {
        Operation::Intersection(a, b) => {
            Some(if a == choice.order { b } else { a }).filter(|&other| is_settled(other))
        }
        _ => None,
    };
    users.filter(|&user| circuit.operands(user).contains(&choice.order)).map(mask).collect()
}
