//! Repeats the pass over a test until its facts are complete, and puts the last one's results together.

use std::collections::BTreeMap;
use std::rc::Rc;

use itertools::Itertools;

use super::class::{Class, Field, Method, Name, class_of, simple_name};
use super::classes::Classes;
use super::facts::{Cell, Choices, Content, Facts};
use super::graph::{self, Node};
use super::layout::Layout;
use super::library::RESULTS;
use super::lowerer::{Flow, Lowerer, Stop};
use super::path::{Path, Slot};
use super::value::{ObjectId, Value, cell_type};
use super::{Findings, Lowered, Note, Printed, Request, synthetic};
use crate::base::diagnostic::{Diagnostic, Result, Span};
use crate::program::objects::{Object, ObjectCell, Objects};
use crate::program::{self, Language, Observed, Place, Thread};
use crate::syntax::declarations::Declarations;
use crate::syntax::source::builder::Builder;
use crate::syntax::source::interleaving::Script;
use crate::syntax::source::types::Ty;

const MAX_PASSES: usize = 256;
const MAX_CELLS: usize = 4096;

/// The register that says whether a thread has stored a reference to an object that it never made.
const UNMADE: &str = "unmade";

pub fn lower(request: &Request) -> Result<Lowered> {
    let read = |file: &super::ClassFile| {
        Class::read(&file.bytes, !file.is_helper)
            .map_err(|cause| Diagnostic::new(format!("javac's class cannot be read: {cause}")))
    };
    let classes = Classes::new(request.files.iter().map(read).try_collect()?);
    let lines = lines_of(request.text);
    let (mut facts, mut choices) = (Facts::new(), Choices::default());
    for _ in 0..MAX_PASSES {
        let mut lowerer = Lowerer {
            classes: &classes,
            lines: &lines,
            origin: request.span,
            choices: &mut choices,
            layout: Layout::of(&facts, &classes, &lines),
            facts: facts.clone(),
            code: Builder::new(Declarations::for_language(Some(Language::Java))),
            thread: None,
            path: Path::default(),
            initial: Path::default(),
            nodes: vec![Node::default()],
            waiting: BTreeMap::new(),
            heads: BTreeMap::new(),
            temporaries: Default::default(),
            locations: BTreeMap::new(),
            freezes: Default::default(),
            found: Findings::default(),
        };
        match lowerer.pass(request, &facts) {
            Ok(Some(lowered)) => return Ok(lowered),
            Ok(None) => facts = lowerer.facts,
            Err(Stop::Restart | Stop::Left) => facts = Facts::new(),
            Err(Stop::Refused(cause)) => return Err(cause),
        }
    }
    Err(Diagnostic::at(
        request.span,
        format!("this test's objects are still not all known after {MAX_PASSES} passes"),
    ))
}

/// Gives the place of each line, without its indentation.
fn lines_of(text: &str) -> Vec<Span> {
    let mut lines = Vec::new();
    let mut start = 0;
    for line in text.split_inclusive('\n') {
        let first = start + line.len() - line.trim_start_matches([' ', '\t']).len();
        lines.push(Span { start: first, end: first.max(start + line.trim_end().len()) });
        start += line.len();
    }
    lines
}

/// The objects that the actors are given, by their classes.
type Given = BTreeMap<Name, Value>;

impl Lowerer<'_> {
    /// Gives the lowered test, unless the pass has added to the `earlier` facts.
    fn pass(&mut self, request: &Request, earlier: &Facts) -> Flow<Option<Lowered>> {
        let methods: Vec<Rc<Method>> =
            request.threads.iter().map(|&(name, span)| self.actor(request, name, span)).try_collect()?;
        let given = self.make_state(&request.test, &methods)?;
        let result = given.iter().find(|(class, _)| class.starts_with(RESULTS));
        let fields = result.and_then(|(class, _)| self.classes.get(class)).map(|class| class.fields.clone());
        let owner = result.and_then(|(_, value)| value.only_object());
        let results = owner.into_iter().cartesian_product(fields.unwrap_or_default()).collect_vec();
        let mut registers = BTreeMap::new();
        let mut threads = Vec::new();
        for (number, method) in methods.into_iter().enumerate() {
            let waits = request.has_arbiter && number + 1 == request.threads.len();
            self.lower_thread(number, method, &given, waits.then_some(request.threads[number].1))?;
            threads.push(self.end_thread(&results, &mut registers)?);
        }
        // A result that is in no thread's register needs a cell, if only to stay zero.
        for (owner, field) in results.iter().filter(|(_, field)| !registers.contains_key(&field.member.name))
        {
            self.facts.cells.entry(Cell::field(*owner, &field.member)).or_default().is_shared = true;
        }
        if self.facts != *earlier {
            return Ok(None);
        }
        let results =
            results.iter().map(|(owner, field)| self.observe(*owner, field, &registers)).try_collect()?;
        let objects = self.objects(&given)?;
        for note in &mut self.found.notes {
            if let Note::Field { field, could_be_final, .. } = note {
                *could_be_final = !self.found.escaping.contains(&field.class)
                    && self.classes.field(field).is_some_and(|own| self.classes.could_be_final(&own));
            }
        }
        let declarations = std::mem::take(&mut self.code.declarations);
        let Findings { notes, must_be_zero, .. } = std::mem::take(&mut self.found);
        Ok(Some(Lowered { threads, declarations, objects, results, must_be_zero, notes }))
    }

    fn actor(&self, request: &Request, name: &str, span: Span) -> Result<Rc<Method>> {
        let class = self
            .classes
            .get(&request.test)
            .ok_or_else(|| Diagnostic::at(request.span, "javac has made no such class"))?;
        let line = self.lines.partition_point(|line| line.start <= span.start);
        // Of several methods with one name, it is the first whose code does not come before that place.
        let named = class
            .methods
            .iter()
            .filter(|method| *method.member.name == *name && method.lines.first() >= Some(&line));
        let first = named.min_by_key(|method| method.lines.first().copied());
        first.cloned().ok_or_else(|| Diagnostic::at(span, format!("`{name}` has no code")))
    }

    /// Makes the test's object and whatever its actors take.
    fn make_state(&mut self, test: &str, methods: &[Rc<Method>]) -> Flow<Given> {
        let mut given = Given::new();
        let parameters = methods.iter().flat_map(|method| method.member.parameters()).map(class_of);
        for class in [test].into_iter().chain(parameters).unique() {
            let is_result = class.starts_with(RESULTS) && self.classes.get(class).is_some();
            let object = if is_result && given.keys().all(|own| !own.starts_with(RESULTS)) {
                self.make(class, Content::None, &[])?
            } else if self.classes.is_own(class)
                && given.keys().filter(|own| !own.starts_with(RESULTS)).count() < 2
            {
                self.run_first(synthetic::maker(class))?;
                self.path.values.remove(&Slot::RESULT).expect("the method gives its object")
            } else {
                return self.refuse(format!(
                    "an actor's parameter of the type `{}` is not supported",
                    simple_name(class)
                ));
            };
            given.insert(class.into(), object);
        }
        self.run_first(synthetic::user_of(self.choices.early.iter().cloned()))?;
        self.initial = Path { node: 0, ..self.path.clone() };
        Ok(given)
    }

    fn run_first(&mut self, method: Method) -> Flow {
        if self.run(method.into(), Vec::new())? {
            Ok(())
        } else {
            self.refuse("the test's state cannot be made")
        }
    }

    /// An arbiter `waits` at this place for the threads before it.
    fn lower_thread(
        &mut self,
        number: usize,
        method: Rc<Method>,
        given: &Given,
        waits: Option<Span>,
    ) -> Flow {
        self.code.begin_thread(number, Script::default());
        (self.thread, self.path, self.nodes) = (Some(number), self.initial.clone(), vec![Node::default()]);
        self.heads.clear();
        self.temporaries.clear();
        self.found
            .known
            .extend(given.values().filter_map(Value::only_object).map(|object| (Some(number), object)));
        for (other, span) in (0..number).cartesian_product(waits) {
            self.code.join(other, [span; 2])?;
        }
        let receiver = (!method.is_static).then_some(&*method.member.class);
        let classes = receiver.into_iter().chain(method.member.parameters().into_iter().map(class_of));
        let arguments = classes.map(|class| given[class].clone()).collect();
        if !self.run(method.clone(), arguments)? {
            // A thread that never ends leaves its results as they were.
            self.nodes.push(Node::default());
            self.path = Path { node: self.nodes.len() - 1, ..self.initial.clone() };
        }
        Ok(())
    }

    /// Puts each result that only this thread uses into a register, and adds those to `registers`.
    fn end_thread(
        &mut self,
        results: &[(ObjectId, Field)],
        registers: &mut BTreeMap<Name, (Place, Value)>,
    ) -> Flow<Thread> {
        let thread = self.code.thread;
        for (owner, field) in results {
            let cell = Cell::field(*owner, &field.member);
            let facts = self.facts.cells.get(&cell).filter(|facts| !facts.is_shared && facts.is_written);
            if facts.is_some_and(|facts| facts.users.contains(&thread)) {
                let (value, span) = (self.private_value(&cell), self.origin);
                let register = self.code.named(
                    &format!("r.{}", field.member.name),
                    self.type_of_result(field)?,
                    span,
                )?;
                self.code.assign(register, value.expr.clone(), Span::default());
                registers.insert(field.member.name.clone(), (Place::Register { thread, register }, value));
            }
        }
        if let Some(unmade) = self.has_passed_unmade() {
            let register = self.code.named(UNMADE, Ty::Bool, self.origin)?;
            self.code.assign(register, unmade, Span::default());
            let (name, place) = (format!("{thread}:{UNMADE}"), Place::Register { thread, register });
            self.found.must_be_zero.push(Observed { name, place, shown_as: Ty::Bool.storage() });
        }
        self.flush();
        let mut nodes = std::mem::take(&mut self.nodes);
        graph::drop_dead_assignments(&mut nodes, &self.temporaries);
        self.code.block = graph::nest(nodes, &mut self.code)?;
        Ok(self.code.end_thread()?)
    }

    fn type_of_result(&self, field: &Field) -> Flow<Ty> {
        match cell_type(&field.member.descriptor) {
            Some(ty) if *field.member.descriptor != *"C" => Ok(ty),
            _ => self.refuse("a result with a `char`, a `float` or a `double` is not supported"),
        }
    }

    fn observe(
        &mut self,
        owner: ObjectId,
        field: &Field,
        registers: &BTreeMap<Name, (Place, Value)>,
    ) -> Flow<(Observed, Printed)> {
        let (ty, cell) = (self.type_of_result(field)?, Cell::field(owner, &field.member));
        let (place, objects) = match registers.get(&field.member.name) {
            Some((place, value)) => (*place, value.objects.clone()),
            None => {
                self.location_of(&cell.part)?;
                (Place::Cell { location: self.locations[&cell.part], index: 0 }, self.objects_in(&[cell]))
            }
        };
        let mut texts = Vec::new();
        for id in objects {
            let object = self.facts.object(id);
            let Some(text) = object.text().filter(|text| !text.contains(", ") && !text.contains('*')) else {
                let message = format!(
                    "`{}` can be this `{}`, whose text is not known",
                    field.member.name,
                    simple_name(&object.class)
                );
                let help = "a result can hold `null`, a class, and a constant string, number or `boolean` without `, ` or `*`";
                return Err(Diagnostic::at(object.span().unwrap_or(self.origin), message).help(help).into());
            };
            texts.push((text, self.layout.address_of(id).evaluate(&[])));
        }
        let printed = if field.member.descriptor.starts_with('L') {
            Printed::Object(texts)
        } else {
            Printed::Primitive(ty)
        };
        Ok((Observed { name: field.member.name.to_string(), place, shown_as: ty.storage() }, printed))
    }

    /// Describes the objects and their cells, and gives each location its first values.
    fn objects(&mut self, given: &Given) -> Flow<Objects> {
        let is_given = |id: ObjectId| given.values().any(|value| value.only_object() == Some(id));
        let has_finals = |class: &Name| {
            self.classes
                .get(class)
                .is_some_and(|own| own.fields.iter().any(|field| field.is_final && !field.is_static))
        };
        let mut objects = Objects {
            exceptions: self
                .found
                .exceptions
                .iter()
                .map(|(span, classes)| (*span, classes.iter().join("` or `")))
                .collect(),
            has_aliases: self.found.has_aliases && self.facts.has_freezes,
            has_unsafe_publication: self.found.escaping.iter().any(has_finals),
            has_lasting_effects: self
                .facts
                .cells
                .iter()
                .any(|(cell, facts)| facts.is_written && !self.is_made_afresh(cell)),
            ..Objects::default()
        };
        for &id in &self.layout.order {
            let object = self.facts.object(id);
            let name = self.layout.name_of(id);
            objects.all.push(Object {
                name,
                text: object.text(),
                maker: object.maker(),
                is_given: is_given(id),
            });
        }
        for (pool, &location) in &self.locations {
            let cells = self.layout.cells_in(pool);
            if cells.len() > MAX_CELLS {
                return self
                    .refuse(format!("the shared arrays of one type can have at most {MAX_CELLS} elements"));
            }
            let initial = cells.iter().map(|cell| self.value_on(&self.initial, cell).constant().unwrap_or(0));
            let initial = initial.map(program::Value::Int).collect();
            let declared = &mut self.code.declarations.locations[location.0];
            (declared.length, declared.initial) = ((cells.len() > 1).then_some(cells.len()), Some(initial));
            let describe = |cell: &Cell| ObjectCell {
                name: self.layout.name_of_cell(cell, is_given(cell.owner)),
                owner: self.layout.order.iter().position(|&id| id == cell.owner).unwrap_or(0),
            };
            objects.cells.insert(location, cells.iter().map(describe).collect());
        }
        Ok(objects)
    }

    /// Whether a JVM would have a new such cell for each execution, which it has not of what an initialiser makes.
    fn is_made_afresh(&self, cell: &Cell) -> bool {
        !cell.is_static() && !self.facts.object(cell.owner).is_made_by_initialiser()
    }
}
