//! The methods of VarHandles, of the atomic classes and of field updaters.

use super::Handle;
use crate::base::diagnostic::{Diagnostic, Result, Span};
use crate::program::{Expr, Order, Rmw};
use crate::syntax::anchors::Anchor;
use crate::syntax::source::access_modes::{AccessMethod, Method, all_methods};
use crate::syntax::source::c_family::arithmetic::convert;
use crate::syntax::source::c_family::expression::int;
use crate::syntax::source::c_family::function::Returns;
use crate::syntax::source::c_family::tree::Node;
use crate::syntax::source::c_family::{CFamilyLowerer, Operand};
use crate::syntax::source::jumps::{Jump, Step};
use crate::syntax::source::lowering::{Lowering, wrong_count};
use crate::syntax::source::memory::{Kind, Place};
use crate::syntax::source::types::Typed;
use crate::syntax::tokens::Token;

impl<'a> CFamilyLowerer<'a> {
    /// A VarHandle's methods also work directly on a field or an element.
    pub(super) fn access_method(
        &mut self,
        object: Operand,
        name: Token,
        mut nodes: &[Node<'a>],
        span: Span,
    ) -> Result<Operand> {
        let is_atomic = matches!(
            &object,
            Operand::Shared(Place { kind: Kind::Atomic, .. }) | Operand::Handle(Handle::Updater(_))
        );
        let Some(AccessMethod { method, order, role, mut kin }) = AccessMethod::find(name.text, is_atomic)
        else {
            let error = name.error(format!("unknown or unsupported method `{}`", name.text));
            return Err(
                error.suggest(name.text, all_methods(is_atomic).iter().map(|(known, ..)| known.as_str()))
            );
        };
        // A field updater has only the oldest of the methods.
        kin.retain(|_| !matches!(object, Operand::Handle(Handle::Updater(_))));
        self.code.note(Anchor::Method { at: name.span, role, order, kin });
        let given = nodes.len();
        let lambda = if let Method::Apply { .. } = method { nodes.split_off_last().copied() } else { None };
        let mut operands = vec![object];
        self.arguments(&mut operands, self.here(), nodes, |_| false)?;
        let (place, rest) = self.variable_meant(&operands, span)?;
        let wanted =
            nodes.len() - rest.len() + method.values() + usize::from(matches!(method, Method::Apply { .. }));
        if given != wanted {
            return Err(wrong_count(name, wanted, given, span));
        }
        let mut values = Vec::new();
        for (operand, node) in rest.iter().zip(&nodes[nodes.len() - rest.len()..]) {
            let value = self.load(operand.clone(), node.span())?;
            values.push(Typed::new(convert(value, place.ty)?, place.ty, node.span()));
        }
        let pick = |[before, after]: [Typed; 2], gives_new| if gives_new { after } else { before };
        Ok(Operand::Value(match (method, lambda) {
            (Method::Get, _) => self.code.load(&place, order, span)?,
            (Method::Set, _) => {
                self.code.store(&place, values.remove(0).expr, order, span);
                return Ok(Operand::Nothing);
            }
            (Method::Update(rmw), _) => self.code.update(&place, rmw, values.remove(0).expr, order, span)?,
            (Method::Add { constant, gives_new }, _) => {
                let operand = constant.map_or_else(|| values.remove(0), |number| int(number, span));
                pick(self.update(&place, (Rmw::Add, "+"), operand, order, span)?, gives_new)
            }
            (Method::Apply { gives_new, .. }, Some(lambda)) => {
                pick(self.update_loop(place, values, lambda, span)?, gives_new)
            }
            _ => {
                let on_failure = if order == Order::Release { Order::Plain } else { order };
                let values = [values[0].expr.clone(), values[1].expr.clone()];
                let weak = method == Method::CompareAndSet { weak: true };
                pick(
                    self.code.compare_exchange(&place, values, [order, on_failure], weak, span)?,
                    method != Method::CompareAndExchange,
                )
            }
        }))
    }

    /// Gives the cell that an object and the first arguments of its method mean, and the other arguments.
    fn variable_meant<'o>(&mut self, operands: &'o [Operand], span: Span) -> Result<(Place, &'o [Operand])> {
        use Operand::{Shared, This, Value};
        let element = |array: &Place, index: &Typed| array.clone().element(index.expr.clone(), span);
        let is_cell = |place: &Place| place.length.is_none();
        Ok(match operands {
            [Operand::Handle(_), Shared(array), Value(index), rest @ ..]
                if !is_cell(array) && array.kind != Kind::Atomic =>
            {
                (element(array, index), rest)
            }
            [Shared(array), Value(index), rest @ ..] if !is_cell(array) && array.kind == Kind::Atomic => {
                (element(array, index), rest)
            }
            [
                Shared(place) | Operand::Handle(Handle::Field(place) | Handle::Updater(place)),
                This,
                rest @ ..,
            ]
            | [Shared(place) | Operand::Handle(Handle::Field(place)), rest @ ..]
                if is_cell(place) =>
            {
                (place.clone(), rest)
            }
            [Operand::Handle(Handle::Updater(_)), ..] => {
                return Err(Diagnostic::at(span, "an updater takes `this` first"));
            }
            _ => return Err(Diagnostic::at(span, "this is an array, and needs an index")),
        })
    }

    /// As the library has it: a volatile read and a compare-and-set, until that succeeds.
    fn update_loop(
        &mut self,
        mut place: Place,
        mut values: Vec<Typed>,
        lambda: Node<'a>,
        span: Span,
    ) -> Result<[Typed; 2]> {
        for part in values.iter_mut().map(|value| &mut value.expr).chain([&mut place.address]) {
            self.code.pin(part, span)?;
        }
        let label = self.code.label();
        let (body, results) = self.aside(|reader| {
            let before = reader.code.load(&place, Order::SeqCst, span)?;
            values.insert(0, before.clone());
            let after = reader.apply_lambda(lambda, values, &place)?;
            let exchange = [before.expr.clone(), after.expr.clone()];
            let [_, succeeded] =
                reader.code.compare_exchange(&place, exchange, [Order::SeqCst; 2], false, span)?;
            reader.code.only_if(succeeded.expr, vec![Step::Jump(Jump::Leave(label), span)], span);
            Ok([before, after])
        })?;
        self.code.block.push(Step::Loop { label, body, span });
        Ok(results)
    }

    fn apply_lambda(&mut self, lambda: Node<'a>, values: Vec<Typed>, place: &Place) -> Result<Typed> {
        if lambda.kind() != "lambda_expression" {
            return Err(lambda.error("expected a lambda, such as `v -> v + 1`"));
        }
        let (list, body) = (lambda.field("parameters")?, lambda.field("body")?);
        let names = if list.kind() == "identifier" { vec![list] } else { list.children() };
        if names.len() != values.len() {
            return Err(list.error(format!(
                "this lambda takes {}",
                crate::base::words::counted(values.len(), "parameter")
            )));
        }
        self.inlined(|reader| {
            for (name, value) in names.into_iter().zip(values) {
                reader.declare(
                    name.optional("name").unwrap_or(name).token(),
                    place.ty,
                    Some(value),
                    list.span(),
                )?;
            }
            let result = match body.kind() {
                "block" => {
                    reader.function_body(Returns::Value(place.ty), body, |reader| reader.statement(body))?
                }
                _ => reader.expression(body)?,
            };
            let mut new: Expr = convert(reader.load(result, body.span())?, place.ty)?;
            reader.code.pin(&mut new, body.span())?;
            Ok(Typed::new(new, place.ty, body.span()))
        })
    }
}
