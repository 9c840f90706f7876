//! Fields and elements: where each lives, and its reads and writes.
//!
//! A cell that only one thread uses is kept like a local variable, and one that no thread writes is a constant. Only the
//! others are shared memory, so the models see no access that could not matter.

use super::Note;
use super::class::{Field, Member, is_reference};
use super::facts::{Cell, Content, Identity, Part};
use super::library::{self, ANY};
use super::lowerer::{Flow, Lowerer};
use super::path::{Slot, ill_formed};
use super::value::{ObjectSet, Value, cell_type};
use crate::program::objects::FieldAccess;
use crate::program::{Expr, Form, Operator, Order};
use crate::syntax::anchors::Role;
use crate::syntax::source::jumps::Step;
use crate::syntax::source::memory::{Kind, Place};
use crate::syntax::tokens::{self, Token};

/// A field or an element of whichever object a reference is.
pub struct Variable {
    /// It is `null` for a static field, and for no other.
    pub holder: Value,
    pub pool: Part,
    /// The index of an element, which is within its array. A field has zero.
    pub index: Expr,
    pub field: Option<Field>,
}

pub enum Home {
    Private(Cell),
    /// The place is one of these cells.
    Shared(Place, Vec<Cell>),
}

impl Lowerer<'_> {
    pub fn field_of(holder: Value, field: &Field) -> Variable {
        Variable {
            holder,
            pool: Part::Field(field.member.clone()),
            index: Expr::int(0),
            field: Some(field.clone()),
        }
    }

    /// Throws unless the array has this element.
    pub fn element(&mut self, array: Value, index: Value) -> Flow<Variable> {
        let holder = self.non_null(array)?;
        let is_inside = index.expr.clone().with(Operator::LessUnsigned, self.length(&holder).expr);
        self.when(is_inside.is_zero(), |own| own.throw_new("ArrayIndexOutOfBoundsException"))?;
        let class = &self.some_object(&holder)?.class;
        let element = class.strip_prefix('[').ok_or_else(ill_formed)?;
        // Any array of references may stand for another, so all of them are in one location.
        let class = if is_reference(element) { format!("[{ANY}").into() } else { class.clone() };
        Ok(Variable { holder, pool: Part::Element(class, 0), index: index.expr, field: None })
    }

    fn resolve(&mut self, named: &Member) -> Flow<Field> {
        let Some(field) = self.classes.field(named) else {
            return self.refuse(format!("the field `{}` is not supported", named.title()));
        };
        if field.is_static {
            self.initialise(&field.member.class)?;
        }
        Ok(field)
    }

    fn pop_variable(&mut self, field: &Field) -> Flow<(Variable, Order)> {
        let mut holder = Value::null();
        if !field.is_static {
            holder = self.path.pop()?;
            holder = self.non_null(holder)?;
        }
        Ok((Self::field_of(holder, field), if field.is_volatile { Order::SeqCst } else { Order::Plain }))
    }

    pub fn get_field(&mut self, named: &Member) -> Flow<Value> {
        if let Some(constant) = self.library_constant(named) {
            return Ok(constant);
        }
        let field = self.resolve(named)?;
        let (variable, order) = self.pop_variable(&field)?;
        self.note_use(&variable, Role::Load);
        self.read(&variable, order)
    }

    pub fn put_field(&mut self, named: &Member) -> Flow {
        let field = self.resolve(named)?;
        let value = self.path.pop()?;
        let (variable, order) = self.pop_variable(&field)?;
        self.note_use(&variable, Role::Store);
        self.write(&variable, value, order)
    }

    /// Notes an access that `volatile` or `final` would change.
    fn note_use(&mut self, variable: &Variable, role: Role) {
        let is_shared = |cell: &Cell| self.facts.cells.get(cell).is_some_and(|facts| facts.is_shared);
        if let Some(field) = variable.field.as_ref().filter(|field| !field.is_final && !field.is_volatile)
            && self.thread.is_some()
            && self.cells_of(variable).iter().any(is_shared)
        {
            self.found.notes.push(Note::Field { field: field.member.clone(), role, could_be_final: false });
        }
    }

    pub fn read(&mut self, variable: &Variable, order: Order) -> Flow<Value> {
        match self.home(variable, order != Order::Plain, false)? {
            Home::Private(cell) => Ok(self.private_value(&cell)),
            Home::Shared(place, cells) => {
                let loaded = self.code.load(&place, order, self.span())?;
                self.mark_access(variable, false);
                Ok(self.value_read(loaded.expr, &place, &cells))
            }
        }
    }

    pub fn write(&mut self, variable: &Variable, value: Value, order: Order) -> Flow {
        match self.home(variable, order != Order::Plain, true)? {
            Home::Private(cell) => {
                self.note_stored(variable, &value, &[])?;
                let ty = cell_type(cell.part.descriptor()).expect("a cell with a home has a type").storage();
                let value = if value.is_reference() { value } else { Value::number(value.expr, ty) };
                let value = self.pinned(value)?;
                self.path.values.insert(Slot::Cell(cell), value);
            }
            Home::Shared(place, cells) => {
                self.note_stored(variable, &value, &cells)?;
                self.code.store(&place, value.expr, order, self.span());
                self.mark_access(variable, true);
            }
        }
        Ok(())
    }

    /// Notes that these shared cells can hold the value.
    pub fn note_stored(&mut self, variable: &Variable, value: &Value, cells: &[Cell]) -> Flow {
        if variable.field.is_none() {
            self.require_fit(&variable.holder, value)?;
        }
        for cell in cells {
            self.facts.cells.entry(cell.clone()).or_default().stored.extend(&value.objects);
        }
        if cells.is_empty() {
            return Ok(());
        }
        self.note_passed(value)?;
        for frame in &self.path.frames {
            if frame.constructs.is_some_and(|object| value.objects.contains(&object)) {
                self.found.escaping.insert(frame.method.member.class.clone());
            }
        }
        Ok(())
    }

    pub fn private_value(&self, cell: &Cell) -> Value {
        self.value_on(&self.path, cell)
    }

    /// Gives what the cell holds on a path, or at first if it is shared. A boxed constant has its number from the start.
    pub fn value_on(&self, path: &super::path::Path, cell: &Cell) -> Value {
        let default = Value::default_of(cell.part.descriptor());
        match self.facts.object(cell.owner).content() {
            Content::Number(number) => Value { expr: Expr::int(*number), ..default },
            _ => path.values.get(&Slot::Cell(cell.clone())).cloned().unwrap_or(default),
        }
    }

    /// Gives the references that the cells can hold.
    pub fn objects_in(&self, cells: &[Cell]) -> ObjectSet {
        let mut objects = ObjectSet::new();
        for cell in cells {
            objects.extend(self.value_on(&self.initial, cell).objects);
            objects.extend(self.facts.cells.get(cell).into_iter().flat_map(|facts| &facts.stored));
        }
        objects
    }

    pub fn value_read(&mut self, expr: Expr, place: &Place, cells: &[Cell]) -> Value {
        if !cells.first().is_some_and(|cell| is_reference(cell.part.descriptor())) {
            return Value::exact(expr, place.ty.storage());
        }
        let objects = self.objects_in(cells);
        for &object in objects
            .iter()
            .filter(|&&object| matches!(self.facts.objects[object.0].identity, Identity::Made { .. }))
        {
            self.facts.loaded.insert(object);
            let is_in_loop = self.path.turns_mut().any(|turn| turn.repeats);
            self.found.has_aliases |= !self.found.known.insert((self.thread, object)) || is_in_loop;
        }
        Value::reference(expr, objects)
    }

    /// Tells the models what kind of variable the access that was just emitted is of.
    pub fn mark_access(&mut self, variable: &Variable, writes: bool) {
        let final_field = variable.field.as_ref().filter(|field| field.is_final && !field.is_static);
        let frozen = final_field.filter(|_| writes).zip(variable.holder.only_object());
        let form = Form::Field(FieldAccess {
            is_reference: is_reference(variable.pool.descriptor()),
            is_final: final_field.is_some(),
            freeze: frozen.map(|(field, object)| self.freeze_number(object, &field.member.class)),
        });
        if let Some(Step::Op(op, _)) = self.code.block.last_mut() {
            op.access_mut().into_iter().for_each(|access| access.form = form);
        }
    }

    fn cells_of(&self, variable: &Variable) -> Vec<Cell> {
        let mut cells = Vec::new();
        for &owner in &variable.holder.objects {
            let Part::Element(array, _) = &variable.pool else {
                cells.push(Cell { owner, part: variable.pool.clone() });
                continue;
            };
            let may_be_it = |&index: &usize| {
                !matches!(variable.index, Expr::Const(_)) || variable.index == Expr::int(index as i64)
            };
            let indices = (0..self.facts.object(owner).length()).filter(may_be_it);
            cells.extend(indices.map(|index| Cell { owner, part: Part::Element(array.clone(), index) }));
        }
        cells
    }

    /// Finds where the variable lives, and notes this use of it. An access that `orders` others is always a real one.
    pub fn home(&mut self, variable: &Variable, orders: bool, writes: bool) -> Flow<Home> {
        let mut cells = self.cells_of(variable);
        if cell_type(variable.pool.descriptor()).is_none() {
            return self.refuse("`float` and `double` are not supported");
        }
        if cells.is_empty() {
            return Err(super::lowerer::Stop::Left);
        }
        let Some(thread) = self.thread else { return Ok(Home::Private(cells.remove(0))) };
        let mut is_shared = orders || cells.len() > 1;
        for cell in &cells {
            is_shared = is_shared || self.must_be_read(cell, variable.field.as_ref());
            let facts = self.facts.cells.entry(cell.clone()).or_default();
            facts.users.insert(thread);
            facts.is_written |= writes;
            facts.is_shared |= is_shared || facts.is_written && facts.users.len() > 1;
            is_shared = facts.is_shared;
        }
        if !is_shared {
            return Ok(Home::Private(cells.remove(0)));
        }
        let index =
            self.layout.index_of(&variable.pool, variable.holder.expr.clone(), variable.index.clone());
        Ok(Home::Shared(self.location_of(&variable.pool)?.element(index, self.span()), cells))
    }

    /// Whether a cell of the initial state must be shared, although no thread has so far been seen to write it.
    fn must_be_read(&self, cell: &Cell, field: Option<&Field>) -> bool {
        if self.facts.object(cell.owner).maker().is_some() {
            return false;
        }
        // Under HMM, a write can be reached only because of itself.
        let may_change = field
            .is_none_or(|own| self.classes.is_own(&own.member.class) && self.classes.is_assigned_later(own));
        // Whether a final field's promise holds can depend on each way in which a thread gets a reference.
        let is_other_way = self.facts.has_freezes
            && !self.value_on(&self.initial, cell).objects.is_disjoint(&self.facts.loaded);
        may_change || is_other_way
    }

    /// Gives the first cell of the location that holds this field, or the elements of these arrays.
    pub fn location_of(&mut self, pool: &Part) -> Flow<Place> {
        let (span, ty) = (self.span(), cell_type(pool.descriptor()).expect("a cell with a home has a type"));
        if let Some(&location) = self.locations.get(pool) {
            return Ok(Place::at(location, ty, Kind::Plain, None, span));
        }
        let mut name = match pool {
            Part::Field(field) => field.title(),
            Part::Element(array, _) => super::class::simple_name(array),
        };
        while self.code.declarations.locations.contains_key(&name) {
            name.push('\'');
        }
        let place =
            self.code.define(Token { kind: tokens::Kind::Word, text: &name, span }, ty, Kind::Plain, None)?;
        self.locations.extend(place.address.base_location().map(|location| (pool.clone(), location)));
        Ok(place)
    }

    /// Gives the value of a static field of the library.
    fn library_constant(&mut self, named: &Member) -> Option<Value> {
        Some(match (&*named.name, library::box_of(&named.class)) {
            ("out", _) if *named.class == *"java/lang/System" => {
                self.constant(library::PRINT_STREAM, Content::None)
            }
            ("TYPE", Some(wrapper)) => self.constant(library::CLASS, Content::Primitive(wrapper.letter)),
            ("TRUE" | "FALSE", Some(wrapper)) => {
                self.constant(wrapper.class, Content::Number((*named.name == *"TRUE").into()))
            }
            _ => return None,
        })
    }
}
