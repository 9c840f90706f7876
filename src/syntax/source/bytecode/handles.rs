//! VarHandles, the atomic classes and the field updaters: how they are made, and their access modes.

use super::class::{Member, class_of, descriptor_of, is_reference};
use super::facts::Content;
use super::fields::{Home, Variable};
use super::library::{self, ANY, LOOKUP, VAR_HANDLE};
use super::lowerer::{Flow, Lowerer};
use super::path::ill_formed;
use super::value::{LONG, Value, cell_type};
use super::{Callee, Note, synthetic};
use crate::program::{self, Expr, Operator, Order, Rmw};
use crate::syntax::source::access_modes::{AccessMethod, Method};
use crate::syntax::source::types::INT;

const HANDLES: &str = "java/lang/invoke/MethodHandles";

impl Lowerer<'_> {
    /// Lowers the call if it makes a handle or accesses a variable in some mode, and says whether it does.
    pub fn access_mode(&mut self, class: &str, called: &Member, arguments: &[Value]) -> Flow<bool> {
        if let Some(made) = self.make_handle(class, &called.name, arguments)? {
            self.path.push(made);
            return Ok(true);
        }
        let is_atomic = library::atomic_type(class).is_some();
        let found = AccessMethod::find(&called.name, is_atomic).filter(|_| is_atomic || class == VAR_HANDLE);
        let Some(AccessMethod { method, order, role, mut kin }) = found else { return Ok(false) };
        if let Method::Apply { extra, gives_new } = method {
            let method = synthetic::update_loop(called, extra, gives_new).ok_or_else(ill_formed)?;
            self.call(method.into(), arguments.to_vec())?;
        }
        // A field updater has only the oldest of the methods.
        kin.retain(|_| !class.ends_with("FieldUpdater"));
        self.note_call(called, Callee::Access { role, order, kin });
        let (variable, operands) = self.variable_meant(class, arguments)?;
        let descriptor = variable.pool.descriptor().to_owned();
        let is_fitting = |value: &Value| {
            value.is_reference() == is_reference(&descriptor) && (value.ty != LONG || descriptor == "J")
        };
        if operands.len() != method.values() || !operands.iter().all(is_fitting) {
            return self.refuse(format!(
                "the arguments of `{}` must have exactly the types of its variable",
                called.name
            ));
        }
        let result = self.access(&variable, method, order, operands)?;
        match (result, called.result()) {
            (None, _) | (_, "V") => {}
            (Some(value), wanted) if value.is_reference() && is_reference(wanted) => {
                let value = self.cast(value, &class_of(wanted).into())?;
                self.path.push(value);
            }
            (Some(value), "J") if !value.is_reference() => self.path.push(Value::exact(value.expr, LONG)),
            (Some(value), wanted)
                if !value.is_reference()
                    && value.ty != LONG
                    && (wanted == "I" || wanted == "Z" || wanted == descriptor) =>
            {
                self.path.push(value)
            }
            _ => {
                return self.refuse(format!(
                    "the result of `{}` must be cast to the type of its variable",
                    called.name
                ));
            }
        }
        Ok(true)
    }

    fn make_handle(&mut self, class: &str, name: &str, arguments: &[Value]) -> Flow<Option<Value>> {
        let (made, owner, field, ty) = match (class, name, arguments) {
            (HANDLES, "lookup" | "privateLookupIn", _) | (LOOKUP, "in", _) => {
                return Ok(Some(self.constant(LOOKUP, Content::None)));
            }
            (HANDLES, "arrayElementVarHandle", [array]) => {
                return Ok(Some(self.constant(VAR_HANDLE, self.content_of(array)?)));
            }
            (LOOKUP, "findVarHandle" | "findStaticVarHandle", [_, owner, field, ty]) => {
                (VAR_HANDLE, owner, field, Some(ty))
            }
            (_, "newUpdater", [owner, field]) if library::atomic_type(class).is_some() => {
                (class, owner, field, None)
            }
            (_, "newUpdater", [owner, ty, field]) if library::atomic_type(class).is_some() => {
                (class, owner, field, Some(ty))
            }
            _ => return Ok(None),
        };
        let descriptor = match ty.map(|ty| self.content_of(ty)).transpose()? {
            Some(Content::Class(class)) => descriptor_of(&class),
            Some(Content::Primitive(letter)) => letter.into(),
            _ => library::atomic_type(class).unwrap_or(ANY).into(),
        };
        let (Content::Class(owner), Content::Text(field)) =
            (self.content_of(owner)?, self.content_of(field)?)
        else {
            return self.refuse("a handle needs a class and the name of a field");
        };
        let named = Member::new(&owner, &field, &descriptor);
        let found = self.classes.field(&named).filter(|own| {
            own.member.descriptor == named.descriptor && own.is_static == (name == "findStaticVarHandle")
        });
        match found {
            Some(own) if own.is_final => {
                self.refuse(format!("a handle of the final field `{}` is not supported", named.title()))
            }
            Some(own) if own.is_static && self.needs_initialising(&own.member.class) => self.refuse(format!(
                "a handle of `{}` is not supported before its class is initialised",
                named.title()
            )),
            Some(own) => Ok(Some(self.constant(made, Content::Field(own.member)))),
            None => self.refuse(format!("there is no field `{}` of this kind and type", named.title())),
        }
    }

    /// Gives the variable that the receiver and the first arguments mean, and the other arguments.
    fn variable_meant<'v>(&mut self, class: &str, arguments: &'v [Value]) -> Flow<(Variable, &'v [Value])> {
        let (receiver, rest) = arguments.split_first().ok_or_else(ill_formed)?;
        let content = self.some_object(receiver)?.content().clone();
        let own_field = self.classes.get(class).and_then(|own| own.fields.first().cloned());
        let field = if let Content::Field(named) = &content { self.classes.field(named) } else { None };
        Ok(match (content, field, own_field, rest) {
            (_, Some(field), _, _) if field.is_static => (Self::field_of(Value::null(), &field), rest),
            (_, Some(field), _, [holder, rest @ ..]) if holder.is_reference() => {
                let holder = self.cast(holder.clone(), &field.member.class)?;
                (Self::field_of(self.non_null(holder)?, &field), rest)
            }
            (Content::Class(class), _, _, [array, index, rest @ ..])
                if array.is_reference() && index.ty == INT =>
            {
                let array = self.cast(array.clone(), &class)?;
                (self.element(array, index.clone())?, rest)
            }
            (_, _, Some(array), [index, rest @ ..]) if array.is_final => {
                let array = self.read(&Self::field_of(receiver.clone(), &array), Order::Plain)?;
                (self.element(array, index.clone())?, rest)
            }
            (_, _, Some(value), _) => (Self::field_of(receiver.clone(), &value), rest),
            _ => return self.refuse("the first arguments of this call do not say which variable is meant"),
        })
    }

    fn access(
        &mut self,
        variable: &Variable,
        method: Method,
        order: Order,
        operands: &[Value],
    ) -> Flow<Option<Value>> {
        let ty = cell_type(variable.pool.descriptor()).map_or(INT, |ty| ty.storage());
        Ok(Some(match method {
            Method::Get => self.read(variable, order)?,
            Method::Set => return self.write(variable, operands[0].clone(), order).map(|()| None),
            Method::Update(rmw) if rmw != Rmw::Swap && operands[0].is_reference() => {
                return self.refuse("a reference has no arithmetic");
            }
            Method::Update(rmw) => self.update(variable, rmw, &operands[0], order)?,
            Method::Add { constant, gives_new } => {
                let step = constant
                    .map_or_else(|| operands[0].clone(), |number| Value::exact(Expr::int(number), ty));
                let old = self.update(variable, Rmw::Add, &step, order)?;
                if gives_new { Value::number(old.expr.with(Operator::Add, step.expr), ty) } else { old }
            }
            _ => {
                let [old, succeeded] = self.compare_exchange(variable, operands, order, method)?;
                if method == Method::CompareAndExchange { old } else { succeeded }
            }
        }))
    }

    /// Gives the value that was there before.
    fn update(&mut self, variable: &Variable, rmw: Rmw, operand: &Value, order: Order) -> Flow<Value> {
        let Home::Shared(place, cells) = self.home(variable, true, true)? else {
            // Only the making of the initial state comes here, and it has only constants.
            let old = self.read(variable, order)?;
            let [before, given] =
                [&old, operand].map(|value| program::Value::Int(value.constant().unwrap_or(0)));
            let expr = Expr::Const(rmw.apply(before, given, old.ty));
            self.write(variable, Value { expr, ty: old.ty, objects: operand.objects.clone() }, order)?;
            return Ok(old);
        };
        self.note_stored(variable, operand, &cells)?;
        let old = self.code.update(&place, rmw, operand.expr.clone(), order, self.span())?;
        self.mark_access(variable, true);
        Ok(self.value_read(old.expr, &place, &cells))
    }

    /// Gives the value that was read, and whether it succeeded.
    fn compare_exchange(
        &mut self,
        variable: &Variable,
        operands: &[Value],
        order: Order,
        method: Method,
    ) -> Flow<[Value; 2]> {
        let (expected, new) = (&operands[0], &operands[1]);
        let Home::Shared(place, cells) = self.home(variable, true, true)? else {
            let old = self.read(variable, order)?;
            let succeeds = old.expr == expected.expr;
            if succeeds {
                self.write(variable, new.clone(), order)?;
            }
            return Ok([old, Value::exact(Expr::int(succeeds.into()), INT)]);
        };
        self.note_stored(variable, new, &cells)?;
        self.require_identity(&expected.objects, &self.objects_in(&cells))?;
        let on_failure = if order == Order::Release { Order::Plain } else { order };
        let (values, weak) =
            ([expected.expr.clone(), new.expr.clone()], method == Method::CompareAndSet { weak: true });
        let [old, succeeded] =
            self.code.compare_exchange(&place, values, [order, on_failure], weak, self.span())?;
        self.mark_access(variable, true);
        Ok([self.value_read(old.expr, &place, &cells), Value::exact(succeeded.expr, INT)])
    }

    /// Notes a call that `advise` could change, if it stands in the test's own file.
    pub fn note_call(&mut self, called: &Member, callee: Callee) {
        if self.thread.is_some() && !self.path.frame().method.lines.is_empty() {
            self.found.notes.push(Note::Call { line: self.span(), name: called.name.to_string(), callee });
        }
    }
}
