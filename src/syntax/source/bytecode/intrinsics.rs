//! The methods of the library that are no ordinary code, but for the access modes.

use super::Callee;
use super::class::{CONSTRUCTOR, Field, Member, OBJECT, simple_name};
use super::facts::{Content, Identity};
use super::library::{
    self, ANY, CLASS, PRINT_STREAM, REENTRANT_LOCK, RESULTS, STRING, THREAD_LOCAL, THROWABLE, VAR_HANDLE,
};
use super::lowerer::{Flow, Lowerer};
use super::path::ill_formed;
use super::value::{ObjectSet, Value};
use crate::program::{Expr, Op, Operator, Order};
use crate::syntax::source::access_modes::FENCES;
use crate::syntax::source::jumps::Step;
use crate::syntax::source::types::INT;

/// A JVM has one box for each of these numbers.
const CACHED: std::ops::RangeInclusive<i64> = -128..=127;

fn truth(holds: Expr) -> Option<Value> {
    Some(Value::exact(holds, INT))
}

impl Lowerer<'_> {
    /// Lowers a call of the library. `class` is the receiver's, or the one that is named if the call is not virtual.
    pub fn intrinsic(&mut self, class: &str, called: &Member, arguments: Vec<Value>) -> Flow {
        let arguments: Vec<Value> =
            arguments.into_iter().map(|value| self.pinned(value)).collect::<Flow<_>>()?;
        let lineage = self.classes.lineage(class);
        let base = lineage.iter().find(|own| own.is_library).map_or(class, |own| &own.name);
        if self.access_mode(base, called, &arguments)? {
            return Ok(());
        }
        let span = self.span();
        let fence = FENCES.iter().find(|(name, _)| **name == *called.name && base == VAR_HANDLE);
        let is_throwable = lineage.iter().any(|own| *own.name == *THROWABLE);
        // `Objects.equals` and `Arrays.equals` have the name of `Object`'s method, and records and results override it.
        let compares_identity =
            called.parameters() == [ANY] && base != "java/lang/Record" && !base.starts_with(RESULTS);
        let result = match (base, &*called.name, &arguments[..]) {
            // An exception's message and cause are not kept, so no method gives them.
            (_, CONSTRUCTOR, [exception, given @ ..]) if is_throwable => {
                self.refuse_overrides(exception, &["fillInStackTrace", "initCause"])?;
                if let [described] = given {
                    self.refuse_overrides(described, &["toString", "getMessage", "getLocalizedMessage"])?;
                }
                None
            }
            (_, CONSTRUCTOR, [_]) if !lineage.is_empty() => None,
            (_, "getClass", [object]) if called.parameters().is_empty() => Some(self.class_of(object)?),
            (STRING, "equals" | "length", [string, ..]) => self.string_method(string, arguments.get(1))?,
            (_, "equals", [one, other]) if compares_identity => {
                truth(one.expr.clone().with(Operator::Equal, other.expr.clone()))
            }
            (OBJECT, "clone", [array]) if class.starts_with('[') => Some(self.copy_of(class, array)?),
            (STRING, "valueOf", [value]) if called.parameters() == [ANY] => Some(self.string_of(value)?),
            (CLASS, "desiredAssertionStatus", _) => truth(Expr::int(1)),
            ("java/util/Objects", "requireNonNull", [value]) => Some(self.non_null(value.clone())?),
            ("java/lang/Math", "min" | "max", [left, right]) => {
                let (one, other) = (left.expr.clone(), right.expr.clone());
                let (if_less, otherwise) =
                    if *called.name == *"min" { (&one, &other) } else { (&other, &one) };
                let chosen = one
                    .clone()
                    .with(Operator::Less, other.clone())
                    .select(if_less.clone(), otherwise.clone());
                Some(Value::exact(chosen, left.ty))
            }
            (_, "valueOf", [value])
                if let Some(wrapper) = library::box_of(base).filter(|own| own.boxing() == *called) =>
            {
                Some(self.boxed(wrapper, value.clone())?)
            }
            (THREAD_LOCAL, "get" | "set" | "remove", [local, value @ ..]) if class == THREAD_LOCAL => {
                self.thread_local(local, &called.name, value.first())?
            }
            (REENTRANT_LOCK, "lock" | "unlock", [lock]) => {
                self.monitor(lock, *called.name == *"lock", ".lock")?;
                None
            }
            (PRINT_STREAM, "println", [_, value]) if matches!(&*called.descriptor, "(I)V" | "(J)V") => {
                if self.thread.is_none() {
                    return self.refuse("a print while the test's state is being made is not supported");
                }
                self.code.print(value.expr.clone(), span)?;
                None
            }
            (PRINT_STREAM, "println", _) => return self.refuse("a test can print only numbers"),
            ("java/lang/Thread", "onSpinWait" | "yield", []) => {
                self.code.block.push(Step::SpinHint);
                None
            }
            (_, _, []) if let Some(&(_, fence)) = fence => {
                self.code.emit(Op::Fence(fence), span);
                self.note_call(called, Callee::Fence(fence));
                None
            }
            _ => return self.refuse(format!("`{}` is not supported", called.title())),
        };
        result.into_iter().for_each(|value| self.path.push(value));
        Ok(())
    }

    /// Refuses an object whose class has its own code for one of these methods, which the library would call.
    fn refuse_overrides(&self, value: &Value, names: &[&str]) -> Flow {
        let classes = value.objects.iter().flat_map(|&id| self.classes.lineage(&self.facts.object(id).class));
        for class in classes.filter(|class| !class.is_library) {
            let mut overrides = class.methods.iter().filter(|method| names.contains(&&*method.member.name));
            // An exception often returns itself to save its stack trace. It is new, so its lock orders nothing.
            if let Some(method) = overrides.find(|method| !method.only_returns_this()) {
                let title = method.member.title();
                return self.refuse(format!("a call of `{title}` by the library is not supported"));
            }
        }
        Ok(())
    }

    /// The receivers of one call of the library are all of one class.
    fn class_of(&mut self, object: &Value) -> Flow<Value> {
        Ok(self.constant(CLASS, Content::Class(self.some_object(object)?.class.clone())))
    }

    /// Gives the length of the string, or whether it equals the `other` object.
    fn string_method(&mut self, string: &Value, other: Option<&Value>) -> Flow<Option<Value>> {
        let strings = string.objects.iter().chain(other.iter().flat_map(|other| &other.objects));
        let mut texts = Vec::new();
        for &id in strings.filter(|&&id| *self.facts.object(id).class == *STRING) {
            let Content::Text(text) = self.facts.object(id).content() else {
                return self.refuse(
                    "the characters of a string that depends on what a thread reads are not supported",
                );
            };
            texts.push((id, text));
        }
        let own = texts.first().ok_or_else(ill_formed)?.1;
        let equal: ObjectSet = texts.iter().filter(|(_, text)| *text == own).map(|(id, _)| *id).collect();
        Ok(truth(
            other.map_or(Expr::int(own.encode_utf16().count() as i64), |other| self.is_among(other, &equal)),
        ))
    }

    fn string_of(&mut self, value: &Value) -> Flow<Value> {
        if value.objects.iter().all(|&id| *self.facts.object(id).class == *STRING) {
            return Ok(value.clone());
        }
        let text = self.text_of(value, ANY)?;
        self.make(STRING, text.map_or(Content::None, |text| Content::Text(text.into())), &[])
    }

    fn copy_of(&mut self, class: &str, array: &Value) -> Flow<Value> {
        let length = self.length(array);
        let copy = self.new_array(class, std::slice::from_ref(&length), &[])?;
        for index in (0..length.constant().unwrap_or(0)).map(|index| Value::exact(Expr::int(index), INT)) {
            let (from, to) =
                (self.element(array.clone(), index.clone())?, self.element(copy.clone(), index)?);
            let value = self.read(&from, Order::Plain)?;
            self.write(&to, value, Order::Plain)?;
        }
        Ok(copy)
    }

    fn boxed(&mut self, wrapper: &library::Wrapper, value: Value) -> Flow<Value> {
        match value.constant() {
            Some(number) if CACHED.contains(&number) => {
                Ok(self.constant(wrapper.class, Content::Number(number)))
            }
            Some(number) => self.make(wrapper.class, Content::Number(number), &[]),
            None if wrapper.letter == "Z" => {
                let [no, yes] = [0, 1].map(|number| self.constant(wrapper.class, Content::Number(number)));
                self.pinned(Value::reference(
                    value.expr.select(yes.expr, no.expr),
                    &yes.objects | &no.objects,
                ))
            }
            None => {
                let class = self.classes.get(wrapper.class).expect("the library has each box");
                self.make_with_finals(&class, vec![value])
            }
        }
    }

    /// Each thread's value is a field of its own.
    fn thread_local(&mut self, local: &Value, method: &str, value: Option<&Value>) -> Flow<Option<Value>> {
        let name = self.thread.map_or("value".into(), |thread| format!("value_of_P{thread}"));
        let field = Field { member: Member::new(THREAD_LOCAL, &name, ANY), ..Field::default() };
        let variable = Self::field_of(local.clone(), &field);
        if method == "get" {
            return self.read(&variable, Order::Plain).map(Some);
        }
        self.write(&variable, value.cloned().unwrap_or_else(Value::null), Order::Plain).map(|()| None)
    }

    /// Gives what a constant argument of a lookup stands for.
    pub fn content_of(&self, value: &Value) -> Flow<Content> {
        match value.only_object().map(|object| self.facts.object(object)) {
            Some(object) if matches!(object.identity, Identity::Constant(_)) => Ok(object.content().clone()),
            _ => self.refuse(format!("a `{}` can be made only from constants", simple_name(VAR_HANDLE))),
        }
    }
}
