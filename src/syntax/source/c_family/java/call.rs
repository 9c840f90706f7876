//! The expressions and statements that only Java has.

use super::declaration::{Sort, sort};
use crate::base::diagnostic::{Diagnostic, Result, Span};
use crate::program::{Op, Width};
use crate::syntax::anchors::Anchor;
use crate::syntax::source::access_modes::FENCES;
use crate::syntax::source::c_family::arithmetic::{combine, common_type, convert, truth};
use crate::syntax::source::c_family::expression::int;
use crate::syntax::source::c_family::tree::Node;
use crate::syntax::source::c_family::{CFamilyLowerer, Operand, unsupported};
use crate::syntax::source::jumps::Step;
use crate::syntax::source::locks::Lock;
use crate::syntax::source::lowering::{Lowering, wrong_count};
use crate::syntax::source::memory::Place;
use crate::syntax::source::types::{Ty, Typed};
use crate::syntax::tokens::Token;

/// The classes of the library that have static members that a test may use.
const LIBRARY: &[&str] = &["VarHandle", "Thread", "Math"];
const BOXES: &[(&str, Width)] =
    &[("Byte", Width::W8), ("Short", Width::W16), ("Integer", Width::W32), ("Long", Width::W64)];

/// Gives the name of a class without its package.
fn class_name(node: Node<'_>) -> &str {
    let is_qualified = node.kind() == "field_access" && node.first_token().text == "java";
    node.optional("field").filter(|_| is_qualified).unwrap_or(node).text()
}

fn is_standard_output(node: Node) -> bool {
    node.kind() == "field_access"
        && node.optional("object").is_some_and(|class| class_name(class) == "System")
        && node.optional("field").is_some_and(|field| field.text() == "out")
}

impl<'a> CFamilyLowerer<'a> {
    pub fn java_expression(&mut self, node: Node<'a>) -> Result<Operand> {
        match node.kind() {
            "this" => Ok(Operand::This),
            "field_access" => self.field_access(node),
            "method_invocation" => self.invocation(node),
            "cast_expression" => match sort(node.field("type")?)? {
                Sort::Primitive(ty) => {
                    let value = self.value(node.field("value")?)?;
                    Ok(Operand::Value(Typed::new(convert(value, ty)?, ty, node.span())))
                }
                _ => Err(node.field("type")?.error("a cast to an object is not supported")),
            },
            "object_creation_expression"
                if node.field("type")?.text() == "Object" && node.child_of_kind("class_body").is_none() =>
            {
                let name = format!("of object {} in P{}", node.span().start, self.code.thread);
                Ok(Operand::Monitor(Lock { name, is_reentrant: true, span: node.span() }))
            }
            "object_creation_expression" => Err(node
                .error(format!(
                    "objects, such as this `{}`, are not supported in a litmus test",
                    node.field("type")?.text()
                ))
                .help("a jcstress class can have them, if it imports jcstress's annotations")),
            _ => Err(unsupported(node)),
        }
    }

    pub fn java_statement(&mut self, node: Node<'a>) -> Result<()> {
        match node.kind() {
            "assert_statement" => {
                let condition = node.first()?;
                let holds = truth(self.value(condition)?)?;
                self.code.assertion(holds, node.span().to(condition.span()))
            }
            "synchronized_statement" => {
                let lock = self.monitor(node.first()?.first()?)?;
                self.synchronized(&lock, node.first_token().span, node.field("body")?)
            }
            "try_statement" => match node.children()[..] {
                [body, last] if last.kind() == "finally_clause" => self.try_finally(body, last),
                _ => Err(unsupported(node.child_of_kind("catch_clause").unwrap_or(node))),
            },
            _ => Err(unsupported(node)),
        }
    }

    fn try_finally(&mut self, body: Node<'a>, last: Node<'a>) -> Result<()> {
        let body = self.branch(body)?;
        let outer = (std::mem::take(&mut self.frame.breakables), self.frame.returning.take());
        let release = self.branch(last.first()?)?;
        (self.frame.breakables, self.frame.returning) = outer;
        self.code.block.push(Step::Guarded { body, release, span: last.first_token().span });
        Ok(())
    }

    fn field_access(&mut self, node: Node<'a>) -> Result<Operand> {
        let (owner, name) = (node.field("object")?, node.field("field")?.token());
        if let Some(&(_, width)) = BOXES.iter().find(|(known, _)| *known == class_name(owner))
            && let "MAX_VALUE" | "MIN_VALUE" = name.text
        {
            return Ok(Operand::Value(Typed::extreme(width.signed(), name.text == "MAX_VALUE", node.span())));
        }
        match self.owner(owner, name)? {
            Operand::This => match self.field(name)? {
                Some(Operand::Shared(place)) => Ok(Operand::Shared(Place { span: node.span(), ..place })),
                Some(other) => Ok(other),
                None => Err(name.error(format!("there is no field `{}`", name.text))),
            },
            Operand::Results => self.result_field(name),
            Operand::Shared(Place { length: Some(length), .. }) if name.text == "length" => {
                Ok(Operand::Value(int(length as i64, node.span())))
            }
            other => Err(name.error(format!("{} has no field `{}`", other.description(), name.text))),
        }
    }

    /// Lowers what stands before the dot of `member`. A longer name with a capital that nothing declares is a class.
    fn owner(&mut self, owner: Node<'a>, member: Token) -> Result<Operand> {
        let name = class_name(owner);
        let is_class = name.starts_with(char::is_uppercase)
            && name.contains(char::is_lowercase)
            && !name.contains(['.', '(', '[']);
        if is_class && self.aside(|reader| reader.lookup(Token { text: name, ..owner.token() }))?.1.is_none()
        {
            let message = format!("`{name}.{}` is not supported in a litmus test", member.text);
            return Err(Diagnostic::at(owner.span().to(member.span), message));
        }
        self.expression(owner)
    }

    fn invocation(&mut self, node: Node<'a>) -> Result<Operand> {
        let (name, span) = (node.field("name")?.token(), node.span());
        let arguments = node.field("arguments")?.children();
        let object = match node.optional("object") {
            Some(class) if LIBRARY.contains(&class_name(class)) => {
                return self.library_call(name, &arguments, span);
            }
            Some(stream) if is_standard_output(stream) && name.text == "println" => {
                return self.println(name, &arguments, span);
            }
            Some(owner) => self.owner(owner, name)?,
            None => Operand::This,
        };
        match (object, name.text, &arguments[..]) {
            (Operand::This, ..) => match self.function(name, arguments.len(), span) {
                Some(Ok(function)) => self.call_helper(&function, &arguments, span),
                Some(Err(error)) => self.library_call(name, &arguments, span).map_err(|_| error),
                None => self.library_call(name, &arguments, span),
            },
            (Operand::Lock(lock), "lock", []) => self.code.lock(&lock, span).map(|()| Operand::Nothing),
            (Operand::Lock(lock), "unlock", []) => self.code.unlock(&lock, span).map(|()| Operand::Nothing),
            (object @ (Operand::Handle(_) | Operand::Shared(_)), ..) => {
                self.access_method(object, name, &arguments, span)
            }
            (other, ..) => Err(name.error(format!(
                "the method `{}` is not supported on {}",
                name.text,
                other.description()
            ))),
        }
    }

    fn println(&mut self, name: Token, arguments: &[Node<'a>], span: Span) -> Result<Operand> {
        let &[argument] = arguments else { return Err(wrong_count(name, 1, arguments.len(), span)) };
        let value = self.value(argument)?;
        if value.ty == Ty::Bool || value.ty == Ty::Int(Width::W16.unsigned()) {
            return Err(argument.error("a test can print only numbers"));
        }
        self.code.print(value.expr, span).map(|()| Operand::Nothing)
    }

    fn library_call(&mut self, name: Token, arguments: &[Node<'a>], span: Span) -> Result<Operand> {
        let fence = FENCES.iter().find(|(known, _)| *known == name.text);
        match (name.text, arguments) {
            (_, []) if let Some(&(_, fence)) = fence => {
                self.code.emit(Op::Fence(fence), span);
                self.code.note(Anchor::Fence { call: span, java: Some((name.span, fence)) });
            }
            ("onSpinWait" | "yield", []) => self.code.block.push(Step::SpinHint),
            ("lock", &[monitor]) => {
                self.monitor(monitor).and_then(|lock| self.code.lock(&lock, name.span))?
            }
            ("unlock", &[monitor]) => {
                self.monitor(monitor).and_then(|lock| self.code.unlock(&lock, name.span))?
            }
            ("start", &[thread]) => self.start(thread, name.span)?,
            ("join", &[thread]) => {
                let number = self.thread_number(thread)?;
                self.code.join(number, [thread.span(), name.span])?;
            }
            ("min" | "max", &[left, right]) => return self.extreme(left, right, name.text == "max", span),
            ("lock" | "unlock" | "start" | "join", _) => {
                return Err(wrong_count(name, 1, arguments.len(), span));
            }
            _ => {
                let helpers = self.functions.iter().map(|function| function.name.text);
                let known = FENCES
                    .iter()
                    .map(|(known, _)| *known)
                    .chain(["lock", "unlock", "start", "join"])
                    .chain(helpers);
                let error = name.error(format!("unknown or unsupported function `{}`", name.text));
                return Err(error.suggest(name.text, known.filter(|known| *known != name.text)));
            }
        }
        Ok(Operand::Nothing)
    }

    fn extreme(&mut self, left: Node<'a>, right: Node<'a>, is_max: bool, span: Span) -> Result<Operand> {
        let mut left = self.value(left)?;
        self.code.pin(&mut left.expr, span)?;
        let mut right = self.value(right)?;
        self.code.pin(&mut right.expr, span)?;
        let takes_left = combine(left.clone(), if is_max { ">" } else { "<" }, right.clone())?;
        Ok(Operand::Value(Typed::new(
            takes_left.expr.select(left.expr, right.expr),
            common_type(left.ty, right.ty),
            span,
        )))
    }
}
