//! The `Java` dialect: fields, VarHandles, the atomic classes, fences and locks.

mod access;
mod call;
mod declaration;
mod threading;

use indexmap::IndexMap;

use super::function::Returns;
use super::tree::{Node, Tree};
use super::{CFamilyLowerer, Operand, Variety, jcstress};
use crate::base::diagnostic::{Diagnostic, Result, Span};
use crate::program::{Expr, Language, LocationId, Order, Thread, Width};
use crate::syntax::anchors::{Anchor, Role};
use crate::syntax::declarations::{Declarations, Type};
use crate::syntax::initial;
use crate::syntax::source::items::{self, Shared};
use crate::syntax::source::lowering::Lowering;
use crate::syntax::source::memory::{Kind, Place};
use crate::syntax::source::names::Names;
use crate::syntax::source::types::{INT, Ty};
use crate::syntax::tokens::{Token, Tokens};
pub(super) use declaration::has_modifier;
pub(super) use threading::connect;

#[derive(Clone)]
pub enum Handle {
    Field(Place),
    /// The handle takes an array and an index.
    Elements,
    /// An `AtomicIntegerFieldUpdater` or the like, which has the methods of the atomic classes.
    Updater(Place),
}

impl Handle {
    pub fn target(&self) -> Option<Place> {
        match self {
            Handle::Field(place) | Handle::Updater(place) => Some(place.clone()),
            Handle::Elements => None,
        }
    }
}

/// What only a Java test has.
#[derive(Default)]
pub struct Class<'a> {
    /// The classes of the file. Their static members are found under these names.
    pub names: Vec<&'a str>,
    /// Each array whose reference is volatile has here a location that stands for that reference.
    references: IndexMap<&'a str, Place>,
    /// The declaration of each plain field starts at this offset, and has the field's name at this place.
    plain_fields: IndexMap<LocationId, (usize, Span)>,
    /// The class whose monitor the test takes.
    locked_class: Option<&'a str>,
    pub results: jcstress::Results,
    pub sites_of_actors: usize,
}

pub fn read(tokens: &mut Tokens, declarations: &mut Declarations) -> Result<Vec<Thread>> {
    let text = tokens.text();
    let mut items = items::read(tokens, Language::Java)?;
    let names = Names::of(&items, Language::Java);
    let mut trees = Vec::new();
    let mut entries = IndexMap::new();
    for item in &mut items.shared {
        match item {
            Shared::Entry(entry) => {
                let (start, known) = (entry.peek()?.span.start, declarations.locations.len());
                let is_register = initial::thread_prefix(&mut { *entry })?.is_some();
                initial::entry(entry, declarations)?;
                if let Some((name, field)) = declarations
                    .locations
                    .get_index(known)
                    .filter(|(_, own)| own.length.is_none() && !is_register)
                {
                    let name = Span { end: field.span.start + name.len(), ..field.span };
                    entries.insert(LocationId(known), (start, name));
                }
            }
            Shared::Code(code) => {
                // Outside a class, the grammar has no static block.
                if (code.text(0), code.text(1)) == ("static", "{") {
                    code.tokens.remove(0);
                }
                trees.push(Tree::parse(text, code, Variety::Java, &names)?);
            }
            Shared::Macro(..) => unreachable!("only C has `#define`"),
        }
    }
    check_entries(declarations)?;
    let mut bodies = Vec::new();
    for thread in items.threads {
        bodies.push(Tree::parse(text, &thread.into_body()?, Variety::Java, &names)?);
    }

    let mut reader = CFamilyLowerer::new(Variety::Java, text, std::mem::take(declarations));
    reader.java.plain_fields = entries;
    let members: Vec<Node> = trees.iter().flat_map(Tree::items).collect();
    reader.members(&members)?;
    for operand in reader.globals.values() {
        if let Operand::Refused(error) = operand {
            return Err(error.clone());
        }
    }
    let mut threads = Vec::new();
    for (number, body) in bodies.iter().flat_map(Tree::items).enumerate() {
        threads.push(reader.thread(number, |reader| {
            reader.begin_thread()?;
            reader.function_body(Returns::Nothing, body, |reader| reader.statement(body)).map(drop)
        })?);
    }
    *declarations = reader.code.declarations;
    connect(&mut threads, declarations)?;
    declarations.settle_output(&mut threads)?;
    Ok(threads)
}

/// Gives the entries of the initial state their Java meaning.
fn check_entries(declarations: &mut Declarations) -> Result<()> {
    for (name, location) in &mut declarations.locations {
        if location.is_pointer() {
            return Err(Diagnostic::at(location.span, "pointers are not supported in the Java dialect")
                .help("use an index into an array"));
        }
        if let (Some(volatile), Some(_)) = (location.volatile, location.length) {
            let message = format!(
                "the elements of `{name}` are read as volatile, although in Java only the reference would be"
            );
            let help = "leave it out, or use `getVolatile` and `setVolatile`";
            declarations.warnings.push(Diagnostic::at(volatile, message).help(help));
        }
        if *location.declared.get_or_insert(Type::Int(INT)) == Type::Int(Width::W8.unsigned()) {
            return Err(Diagnostic::at(
                location.span,
                "a Java field is a `boolean`, `byte`, `short`, `int` or `long`",
            ));
        }
    }
    Ok(())
}

impl<'a> CFamilyLowerer<'a> {
    /// Gives the field of that name, if there is one.
    pub(super) fn field(&mut self, name: Token) -> Result<Option<Operand>> {
        if let Some(reference) = self.java.references.get(name.text).cloned() {
            self.code.load(&reference, Order::SeqCst, name.span)?;
        }
        if let Some(field) = self.globals.get(name.text) {
            return Ok(Some(field.clone()));
        }
        let entry = self.code.declarations.locations.get_index_of(name.text);
        let entry = entry.map(|index| Operand::Shared(self.entry(LocationId(index), name.span)));
        Ok(entry.or(self.java.names.contains(&name.text).then_some(Operand::This)))
    }

    /// Notes an access that would be volatile if its field were.
    pub(super) fn note_plain_access(&mut self, place: &Place, role: Role) {
        let field = place.address.base_location().and_then(|id| self.java.plain_fields.get(&id));
        if let Some(&(declaration, name)) = field.filter(|_| place.kind == Kind::Plain) {
            self.code.note(Anchor::PlainField { declaration, name, role, could_be_final: false });
        }
    }

    fn entry(&self, id: LocationId, span: Span) -> Place {
        let entry = &self.code.declarations.locations[id.0];
        let kind = match (entry.atomic, entry.volatile) {
            (Some(_), _) => Kind::Atomic,
            (_, Some(_)) => Kind::Volatile,
            _ => Kind::Plain,
        };
        Place::at(id, Ty::declared(entry.declared), kind, entry.length, span)
    }

    /// Gives the VarHandle that an entry such as `0:X=x` declares.
    pub(super) fn handle_of(&self, address: &Expr, span: Span) -> Result<Operand> {
        let id = address.base_location().ok_or_else(|| Diagnostic::at(span, "expected a field"))?;
        Ok(Operand::Handle(Handle::Field(self.entry(id, span))))
    }
}
