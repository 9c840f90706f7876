//! Making objects, telling them apart, and locking them.

use std::rc::Rc;

use itertools::Itertools;

use super::class::{Class, Member, Name, OBJECT, class_of, simple_name};
use super::facts::{Cell, Content, Identity, Object};
use super::library::{self, STRING};
use super::lowerer::{Flow, Lowerer, Stop};
use super::path::{Position, Slot, Stride, ill_formed};
use super::value::{NULL, ObjectId, ObjectSet, Value};
use crate::program::{Expr, Fence, Op, Operator, Order};
use crate::syntax::source::jumps::Step;
use crate::syntax::source::locks::Lock;
use crate::syntax::source::types::INT;

const MAX_OBJECTS: usize = 512;
const MAX_LENGTH: i64 = 1024;

impl Lowerer<'_> {
    fn reference_to(&mut self, class: &str, identity: Identity) -> Value {
        let object = ObjectId(self.facts.objects.insert_full(Object { class: class.into(), identity }).0);
        Value::reference(self.layout.address_of(object), ObjectSet::from([object]))
    }

    pub fn constant(&mut self, class: &str, content: Content) -> Value {
        self.reference_to(class, Identity::Constant(content))
    }

    /// Gives the object of this place, which stands for all that a loop makes here. Only its class and content can matter.
    pub fn make_one(&mut self, class: &str, content: Content, within: &[usize]) -> Flow<Value> {
        if self.facts.objects.len() > MAX_OBJECTS {
            return self.refuse(format!("a test can make at most {MAX_OBJECTS} objects"));
        }
        let mut at: Position = self.path.position();
        at.extend(within.iter().map(|&index| Stride::At(index, 0)));
        Ok(self.reference_to(class, Identity::Made { thread: self.thread, at, span: self.span(), content }))
    }

    /// Gives a new object. One instruction tells its several apart by `within`.
    pub fn make(&mut self, class: &str, content: Content, within: &[usize]) -> Flow<Value> {
        self.path.turns_mut().for_each(|turn| turn.has_made_object = true);
        let made = self.make_one(class, content, within)?;
        for &object in made.objects.iter().filter(|_| self.thread.is_some()) {
            self.path.values.insert(Slot::Made(object), Value::exact(Expr::int(1), INT));
        }
        Ok(made)
    }

    /// Notes that the thread stores this value in shared memory.
    pub fn note_passed(&mut self, value: &Value) -> Flow {
        for &object in value.objects.iter().filter(|_| value.constant().is_none()) {
            if self.facts.object(object).maker() == self.thread {
                let earlier = self.path.get(&Slot::Passed(object)).expect("it has a default").expr;
                let passed = self.pinned(Value::exact(
                    earlier.with(Operator::Or, self.is_among(value, &[object].into())),
                    INT,
                ))?;
                self.path.values.insert(Slot::Passed(object), passed);
            }
        }
        Ok(())
    }

    /// Gives 1 if the thread has stored a reference to an object of its own without ever making that.
    ///
    /// Objects have their numbers from the start, so a model could justify such a store by the execution in which the
    /// object is made. No JVM could do that, and the test's filter discards it.
    pub fn has_passed_unmade(&self) -> Option<Expr> {
        let unmade = |(slot, passed): (&Slot, &Value)| {
            let Slot::Passed(object) = slot else { return None };
            let made = self.path.get(&Slot::Made(*object)).filter(|made| made.constant() != Some(1))?;
            Some(passed.expr.clone().with(Operator::And, made.expr.is_zero()))
        };
        self.path.values.iter().filter_map(unmade).reduce(|one, other| one.with(Operator::Or, other))
    }

    pub fn new_object(&mut self, class: &Name) -> Flow<Value> {
        if self.classes.get(class).is_none() {
            return self.refuse(format!("the class `{}` is not supported", class.replace('/', ".")));
        }
        self.initialise(class)?;
        self.make(class, Content::None, &[])
    }

    pub fn new_array(&mut self, class: &str, lengths: &[Value], within: &[usize]) -> Flow<Value> {
        let lengths_known: Option<Vec<i64>> = lengths.iter().map(Value::constant).collect();
        let length = match lengths_known.as_deref() {
            Some(all) if all.iter().any(|&length| length < 0) => {
                return self.throw_new("NegativeArraySizeException").and(Err(Stop::Left));
            }
            Some([length @ ..=MAX_LENGTH, ..]) => *length as usize,
            Some(_) => return self.refuse(format!("an array can have at most {MAX_LENGTH} elements")),
            None => return self.refuse("the length of an array must not depend on what a thread reads"),
        };
        let inner_class = class.strip_prefix('[').ok_or_else(ill_formed)?;
        let array = self.make(class, Content::Length(length), within)?;
        for index in (0..length).filter(|_| lengths.len() > 1) {
            let inner = self.new_array(inner_class, &lengths[1..], &[within, &[index]].concat())?;
            let element = self.element(array.clone(), Value::exact(Expr::int(index as i64), INT))?;
            self.write(&element, inner, Order::Plain)?;
        }
        Ok(array)
    }

    /// Gives one of the objects of a reference that is not `null`.
    pub fn some_object(&self, value: &Value) -> Flow<&Object> {
        Ok(self.facts.object(*value.objects.first().ok_or_else(ill_formed)?))
    }

    pub fn length(&self, array: &Value) -> Value {
        let lengths = array.objects.iter().into_group_map_by(|&&object| self.facts.object(object).length());
        let mut length = None;
        for (own, objects) in lengths.into_iter().sorted() {
            let (is_it, own) =
                (self.is_among(array, &objects.into_iter().copied().collect()), Expr::int(own as i64));
            length = Some(length.map_or(own.clone(), |others| is_it.select(own, others)));
        }
        Value::exact(length.unwrap_or(Expr::int(0)), INT)
    }

    /// A lambda's object has what it captures in final fields, as a JVM's has.
    pub fn lambda(&mut self, class: &Rc<Class>) -> Flow<Value> {
        if class.fields.is_empty() {
            return Ok(self.constant(&class.name, Content::None));
        }
        let captured = self.path.pop_many(class.fields.len())?;
        self.make_with_finals(class, captured)
    }

    /// Gives a new object whose fields are all final, and have these values.
    pub fn make_with_finals(&mut self, class: &Class, values: Vec<Value>) -> Flow<Value> {
        let object = self.make(&class.name, Content::None, &[])?;
        for (field, value) in class.fields.iter().zip(values) {
            self.write(&Self::field_of(object.clone(), field), value, Order::Plain)?;
        }
        object.objects.iter().for_each(|&made| self.freeze(made, &class.name));
        Ok(object)
    }

    /// Gives the number of the freeze of the fields that the class declares in the object.
    pub fn freeze_number(&mut self, object: ObjectId, class: &Name) -> u16 {
        self.freezes.insert_full((object, class.clone())).0 as u16
    }

    /// A freeze is left out if no other thread uses any part of the object.
    pub fn freeze(&mut self, object: ObjectId, class: &Name) {
        let is_shared =
            |(cell, facts): (&Cell, &super::facts::CellFacts)| cell.owner == object && facts.is_shared;
        if self.thread.is_some() && self.facts.cells.iter().any(is_shared) {
            self.facts.has_freezes = true;
            let number = self.freeze_number(object, class);
            self.code.emit(Op::Fence(Fence::Freeze(number)), self.span());
        }
    }

    /// Gives a new string, whose characters are known if all its parts are constants.
    pub fn concatenate(&mut self, call: &Member, recipe: &str) -> Flow<Value> {
        let operands = self.path.pop_many(call.parameters().len())?;
        let mut parts = Vec::new();
        for (operand, descriptor) in operands.iter().zip(call.parameters()) {
            parts.push(self.text_of(operand, descriptor)?);
        }
        let parts: Option<Vec<String>> = parts.into_iter().collect();
        let text = parts.map(|parts| recipe.split('\u{1}').map(String::from).interleave(parts).join(""));
        self.make(STRING, text.map_or(Content::None, |text| Content::Text(text.into())), &[])
    }

    /// Gives the text of a value, if that is always the same. It refuses an object that may have its own `toString`.
    pub fn text_of(&self, value: &Value, descriptor: &str) -> Flow<Option<String>> {
        let to_string = Member::new(OBJECT, "toString", "()Ljava/lang/String;");
        for &object in value.objects.iter().filter(|&&object| object != NULL) {
            let method = self.classes.method(&self.facts.object(object).class, &to_string);
            if method.is_some_and(|own| self.classes.is_own(&own.member.class)) {
                return self.refuse("a string that is made by a class's own `toString` is not supported");
            }
        }
        Ok(match value.only_object() {
            Some(object) => self.facts.object(object).text(),
            None if value.is_reference() => None,
            None => value.constant().and_then(|number| library::text_of(number, descriptor)),
        })
    }

    /// Gives 1 if the value is one of these objects, and otherwise 0.
    pub fn is_among(&self, value: &Value, objects: &ObjectSet) -> Expr {
        if value.objects.is_subset(objects) && !value.objects.is_empty() {
            return Expr::int(1);
        }
        let is =
            |&object: &ObjectId| value.expr.clone().with(Operator::Equal, self.layout.address_of(object));
        let tests = value.objects.intersection(objects).map(is);
        tests.reduce(|one, other| one.with(Operator::Or, other)).unwrap_or(Expr::int(0))
    }

    /// Lowers `then` for when the value is one of these objects. Gives the value as it is known to be otherwise.
    pub fn unless_among(
        &mut self,
        value: Value,
        objects: &ObjectSet,
        then: impl FnOnce(&mut Self, Value) -> Flow,
    ) -> Flow<Value> {
        let (among, others) = (&value.objects & objects, &value.objects - objects);
        self.when(self.is_among(&value, objects), |own| {
            own.path.narrow(&value.expr, &among);
            then(own, Value::reference(value.expr.clone(), among))
        })?;
        self.path.narrow(&value.expr, &others);
        Ok(Value::reference(value.expr, others))
    }

    /// Throws if the reference is `null`. If it can be no object at all, no execution comes here.
    pub fn non_null(&mut self, value: Value) -> Flow<Value> {
        let value =
            self.unless_among(value, &[NULL].into(), |own, _| own.throw_new("NullPointerException"))?;
        if value.objects.is_empty() { Err(Stop::Left) } else { Ok(value) }
    }

    /// Refuses to compare two boxes if a JVM's cache of small numbers could decide whether they are the same.
    pub fn require_identity(&self, one: &ObjectSet, other: &ObjectSet) -> Flow {
        let [one, other] =
            [one, other].map(|set| set.iter().map(|&object| self.facts.object(object)).collect_vec());
        for (one, other) in one.into_iter().cartesian_product(other) {
            let is_open = [one, other].iter().any(|own| *own.content() == Content::None);
            if one.class == other.class && library::box_of(&one.class).is_some() && is_open {
                return self.refuse(format!(
                    "the identity of a boxed `{}` is not supported",
                    simple_name(&one.class)
                ));
            }
        }
        Ok(())
    }

    /// Takes or releases the object's monitor, or with a `suffix` another lock that the object has.
    pub fn monitor(&mut self, object: &Value, takes: bool, suffix: &str) -> Flow {
        self.require_identity(&object.objects, &object.objects)?;
        let span = self.span();
        let start = self.code.block.len();
        for (index, &own) in object.objects.iter().enumerate().filter(|_| self.thread.is_some()) {
            let otherwise = self.code.block.split_off(start);
            let lock =
                Lock { name: format!("{}{suffix}", self.layout.name_of(own)), is_reentrant: true, span };
            if takes {
                self.code.lock(&lock, span)?
            } else {
                self.code.unlock(&lock, span)?
            };
            if index > 0 {
                let (condition, then) =
                    (self.is_among(object, &[own].into()), self.code.block.split_off(start));
                self.code.block.push(Step::If { condition, then, otherwise, span });
            }
        }
        Ok(())
    }

    /// Refuses a store that might throw `ArrayStoreException`.
    pub fn require_fit(&self, array: &Value, value: &Value) -> Flow {
        for &own in &array.objects {
            let element = class_of(self.facts.object(own).class.strip_prefix('[').ok_or_else(ill_formed)?);
            if value.is_reference()
                && self.instances(value, element)?.len() < (&value.objects - &[NULL].into()).len()
            {
                return self.refuse("a store that may throw `ArrayStoreException` is not supported");
            }
        }
        Ok(())
    }
}
