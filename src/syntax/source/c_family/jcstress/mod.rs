//! Tests that were written for jcstress: each `@JCStressTest` class of a Java file is one.
//!
//! Its actors are the threads, its arbiter runs after them, and the fields of its result are the keys. A test with
//! objects is beyond this parser, and `compiled.rs` takes its threads from what javac makes of it.

mod classes;
mod compiled;
mod grades;
mod outcomes;
mod results;

use super::function::Returns;
use super::java::{connect, has_modifier};
use super::tree::Node;
use super::{CFamilyLowerer, Operand, Variety};
use crate::base::diagnostic::Result;
use crate::program::{Language, Program, Proposition, Term, Thread, Value};
use crate::syntax::anchors::Anchors;
use crate::syntax::declarations::Declarations;
use crate::syntax::source::JAVA;
pub use crate::syntax::source::bytecode::ClassFile;
use crate::syntax::source::bytecode::{Lowered, Printed};
use crate::syntax::source::lowering::Lowering;
use crate::syntax::{Parsed, check_length, table};
use classes::{Class, File, annotations};
pub use classes::{TestClass, is_source_of_tests, package_of, split};
pub use compiled::{file_name_of, read_compiled};
pub(super) use results::Results;

/// Reads a file that has one test. [`split`] makes those of a file that has several.
pub fn read(text: &str) -> Result<Parsed> {
    let tree = classes::parse(text)?;
    let file = File::of(&tree)?;
    read_class(text, &file, file.only_test()?)
}

fn read_class<'a>(text: &'a str, file: &File<'a>, test: &Class<'a>) -> Result<Parsed> {
    let (actors, arbiter) = actors_of(test)?;
    let plan = Plan { text, file, test, state: file.state_of(test)?, actors, arbiter };

    // Whether a field of the result can be a register shows only once every thread has been read.
    let mut results = Results::of(plan.actors.iter().chain(&arbiter))?;
    let (mut reader, mut threads) = plan.lower(results.clone())?;
    if results.share_those_of_several_threads(&reader.java.results) {
        (reader, threads) = plan.lower(results)?;
    }
    let last = plan.actors.len();
    // Every actor has ended before the arbiter starts, so nothing in it needs ordering.
    let mut of_actors = std::mem::take(&mut reader.code.declarations.anchors);
    of_actors.source.truncate(reader.java.sites_of_actors);
    if arbiter.is_some() && reader.java.results.take_final_values(&threads[last], last) {
        threads.pop();
    } else if arbiter.is_some() {
        // This arbiter does more than report final values, so it is a thread that waits for the others.
        threads[last] = reader.thread(last, |reader| plan.actor(reader, last, true))?;
    }
    let observed = reader.observed_results(&threads, test.name.span)?;
    let results =
        observed.into_iter().zip(reader.java.results.types().into_iter().map(Printed::Primitive)).collect();
    let declarations = std::mem::take(&mut reader.code.declarations);
    assemble(file, test, Lowered { threads, declarations, results, ..Lowered::default() }, of_actors)
}

/// Gives the methods that are a test's actors, and its arbiter.
fn actors_of<'a>(test: &Class<'a>) -> Result<(Vec<Node<'a>>, Option<Node<'a>>)> {
    let methods = test.members().into_iter().filter(|member| member.kind() == "method_declaration");
    let with = |role| methods.clone().filter(move |&method| !annotations(method, role).is_empty());
    let actors: Vec<Node> = with("Actor").chain(with("Signal")).collect();
    match with("Arbiter").collect::<Vec<_>>()[..] {
        _ if actors.is_empty() => Err(test.name.error(format!("`{}` has no `@Actor`", test.name.text))),
        [] => Ok((actors, None)),
        [only] => Ok((actors, Some(only))),
        [_, second, ..] => Err(second.field("name")?.error("a test can have only one `@Arbiter`")),
    }
}

/// Makes a program of the threads, whichever way they were lowered, and of the test's grades.
fn assemble<'a>(file: &File<'a>, test: &Class<'a>, lowered: Lowered, anchors: Anchors) -> Result<Parsed> {
    let Lowered { mut threads, mut declarations, objects, results, must_be_zero, .. } = lowered;
    let (mut observed, fields): (Vec<_>, Vec<_>) = results.into_iter().unzip();
    connect(&mut threads, &declarations)?;
    declarations.settle_output(&mut threads)?;
    observed.extend(declarations.observed_output());
    check_length(&threads)?;
    let mut warnings = std::mem::take(&mut declarations.warnings);
    let mut question =
        outcomes::question(grades::ids(file, test)?, test, observed, &threads, &fields, &mut warnings)?;
    let filtered = question.key_count..question.key_count + must_be_zero.len();
    let are_zero =
        Proposition::All(filtered.map(|index| Proposition::Equal(index, Term::Value(Value::ZERO))).collect());
    question.filter = (!must_be_zero.is_empty()).then_some(are_zero);
    question.observed.extend(must_be_zero);
    let program = Program {
        claim: None,
        x86: declarations.x86,
        objects,
        name: file.full_name(test),
        dialect: JAVA.name,
        language: JAVA.language,
        description: grades::description(file, test)?,
        threads,
        question,
        locations: declarations.into_locations()?,
    };
    Ok(Parsed { program, warnings, anchors })
}

/// The parts of one test.
struct Plan<'f, 'a> {
    text: &'a str,
    file: &'f File<'a>,
    test: &'f Class<'a>,
    /// The class that has the fields. It is mostly the test's own.
    state: &'f Class<'a>,
    actors: Vec<Node<'a>>,
    arbiter: Option<Node<'a>>,
}

impl<'a> Plan<'_, 'a> {
    fn lower(&self, results: Results) -> Result<(CFamilyLowerer<'a>, Vec<Thread>)> {
        let mut reader =
            CFamilyLowerer::new(Variety::Java, self.text, Declarations::for_language(Some(Language::Java)));
        reader.java.results = results;
        let (names, members) = self.members()?;
        reader.java.names = names;
        reader.members(&members)?;
        let mut threads = Vec::new();
        for (number, method) in self.actors.iter().chain(&self.arbiter).enumerate() {
            table::check_thread_count(number, method.field("name")?.token())?;
            threads.push(reader.thread(number, |reader| self.actor(reader, number, false))?);
            if number < self.actors.len() {
                reader.java.sites_of_actors = reader.code.declarations.anchors.source.len();
            }
        }
        Ok((reader, threads))
    }

    /// Gives the classes whose members the test sees, and those members. Of enclosing classes it sees the static ones.
    fn members(&self) -> Result<(Vec<&'a str>, Vec<Node<'a>>)> {
        let mut own = vec![self.state];
        own.extend((self.state.name.span != self.test.name.span).then_some(self.test));
        let mut members: Vec<Node> = Vec::new();
        for class in &own {
            if let Some(parent) = class.node.optional("superclass") {
                return Err(parent.error("a class that extends another is not supported"));
            }
            members.extend(class.members());
        }
        if let Some(block) = members.iter().find(|member| member.kind() == "block") {
            return Err(block
                .first_token()
                .error("an initialiser block is not supported")
                .help("give each field its value where it is declared"));
        }
        let mut names: Vec<&str> = own.iter().map(|class| class.name.text).collect();
        for outer in self.file.enclosing(self.test) {
            let taken: Vec<&str> =
                members.iter().flat_map(|&member| classes::declared_names(member)).collect();
            let is_visible = |member: &Node| {
                matches!(member.kind(), "field_declaration" | "method_declaration")
                    && has_modifier(*member, "static")
                    && classes::declared_names(*member).iter().all(|name| !taken.contains(name))
            };
            members.splice(0..0, outer.members().into_iter().filter(is_visible));
            names.push(outer.name.text);
        }
        Ok((names, members))
    }

    /// Lowers the actor with that number. The arbiter comes after the last.
    fn actor(&self, reader: &mut CFamilyLowerer<'a>, number: usize, joins_others: bool) -> Result<()> {
        let node =
            self.actors.get(number).copied().or(self.arbiter).expect("there is a thread for each of them");
        let name = node.field("name")?.token();
        reader.begin_thread()?;
        for other in (0..number).filter(|_| joins_others) {
            reader.code.join(other, [name.span; 2])?;
        }
        for parameter in node.field("parameters")?.children() {
            let ty = parameter.field("type")?;
            let operand = match ty.text() {
                text if text.ends_with("_Result") => Operand::Results,
                text if text.rsplit('.').next() == Some(self.state.name.text) => Operand::This,
                other => {
                    return Err(
                        ty.error(format!("an actor's parameter of the type `{other}` is not supported"))
                    );
                }
            };
            reader.given.insert(parameter.field("name")?.text().to_owned(), operand);
        }
        let body = node.field("body")?;
        reader.function_body(Returns::Nothing, body, |reader| reader.method_body(node, body)).map(drop)
    }
}
