//! `synchronized`, `start` and `join`, as signals on locations of their own.

use super::has_modifier;
use crate::base::diagnostic::{Diagnostic, Result, Span};
use crate::program::signal::{START, Signal};
use crate::program::{Code, Expr, LocationId, Op, Operator, Register, Statement, Thread, Value};
use crate::syntax::declarations::{Declarations, no_such_thread};
use crate::syntax::source::c_family::tree::Node;
use crate::syntax::source::c_family::{CFamilyLowerer, Operand};
use crate::syntax::source::jumps::Step;
use crate::syntax::source::locks::{Lock, send, signal};
use crate::syntax::source::lowering::Lowering;
use crate::syntax::source::types::{INT, Ty};

/// The values that a thread waits for before it begins.
const STARTED: i64 = 1;
const NEVER_STARTED: i64 = 2;

/// The names of the locks of the object that has the fields, and of its class.
const OWN_LOCK: &str = "this";
const CLASS_LOCK: &str = "class";

fn monitor_named(name: &str, span: Span) -> Lock {
    Lock { name: name.to_owned(), is_reentrant: true, span }
}

impl<'a> CFamilyLowerer<'a> {
    /// Any name is a lock, even if nothing declares it.
    pub(super) fn monitor(&mut self, node: Node<'a>) -> Result<Lock> {
        let span = node.span();
        let operand = match node.kind() {
            "class_literal" => return self.class_monitor(node.first()?.text().rsplit('.').next(), span),
            "identifier" => self.lookup(node.token())?.unwrap_or(Operand::Nothing),
            _ => self.expression(node)?,
        };
        let location =
            if let Operand::Shared(place) = &operand { place.address.base_location() } else { None };
        match (operand, location) {
            (Operand::Monitor(lock), _) => Ok(lock),
            (Operand::This, _) => Ok(monitor_named(OWN_LOCK, span)),
            (Operand::Refused(error), _) => Err(error),
            (Operand::Lock(_), _) => Err(node.error("this lock is taken with `lock()` and `unlock()`")),
            (_, Some(id)) => Ok(monitor_named(&self.code.declarations.locations.keys()[id.0], span)),
            (Operand::Nothing | Operand::Variable(..), _) if node.kind() == "identifier" => {
                Ok(monitor_named(node.text(), span))
            }
            (other, _) => Err(node.error(format!("expected a lock's name, found {}", other.description()))),
        }
    }

    pub(super) fn synchronized(&mut self, lock: &Lock, span: Span, body: Node<'a>) -> Result<()> {
        self.code.lock(lock, span)?;
        let body = self.branch(body)?;
        let (release, ()) = self.aside(|reader| reader.code.unlock(lock, span))?;
        self.code.block.push(Step::Guarded { body, release, span });
        Ok(())
    }

    /// Lowers the body of a function, under its lock if it is a synchronized method.
    pub fn method_body(&mut self, method: Node<'a>, body: Node<'a>) -> Result<()> {
        if !has_modifier(method, "synchronized") {
            return self.statement(body);
        }
        let span = method.field("name")?.span();
        let mut lock = monitor_named(OWN_LOCK, span);
        if has_modifier(method, "static") {
            let class = method.parent().and_then(Node::parent).and_then(|class| class.optional("name"));
            lock = self.class_monitor(class.map(Node::text), span)?;
        }
        self.synchronized(&lock, span, body)
    }

    /// The class of a litmus file has no name, so it goes by whichever the test gives it.
    fn class_monitor(&mut self, class: Option<&'a str>, span: Span) -> Result<Lock> {
        if class.is_some_and(|class| *self.java.locked_class.get_or_insert(class) != class) {
            return Err(Diagnostic::at(span, "locks of two different classes are not supported")
                .help("lock a field that is a `new Object()`"));
        }
        Ok(monitor_named(CLASS_LOCK, span))
    }

    pub(super) fn thread_number(&mut self, node: Node<'a>) -> Result<usize> {
        let number =
            self.constant_of(node, Ty::Int(INT))?.constant().and_then(|number| number.try_into().ok());
        number.ok_or_else(|| node.token().unexpected("a thread's number"))
    }

    pub(super) fn start(&mut self, thread: Node<'a>, span: Span) -> Result<()> {
        let name = format!("{START}{}", self.thread_number(thread)?);
        let (location, has_started) = self.code.hidden(&name, thread.span())?;
        let misuse = Step::Op(Op::Fail("this can start a thread that was started already"), span);
        self.code.only_if(Expr::Register(has_started), vec![misuse], span);
        self.code.assign(has_started, Expr::int(1), span);
        self.code.emit(send(location, STARTED), span);
        Ok(())
    }
}

/// Makes started threads wait for their start, and joined threads announce their end.
pub fn connect(threads: &mut [Thread], declarations: &Declarations) -> Result<()> {
    let mut endings: Vec<Vec<Statement>> = vec![Vec::new(); threads.len()];
    for (location, (name, declared)) in (0..).map(LocationId).zip(&declarations.locations) {
        let Some(signal @ (Signal::Start(number) | Signal::End(number))) = Signal::named(name) else {
            continue;
        };
        let span = declared.span;
        if number >= threads.len() {
            return Err(no_such_thread(number, threads.len(), span));
        }
        if signal == Signal::End(number) {
            endings[number].push(Statement::Op(send(location, 1), span));
            continue;
        }
        let starts = |(starter, thread): (usize, &Thread)| {
            Some((starter, thread.registers.iter().position(|register| register.name == *name)?))
        };
        let [(starter, has_started)] = threads.iter().enumerate().filter_map(starts).collect::<Vec<_>>()[..]
        else {
            return Err(Diagnostic::at(span, format!("thread {number} is started by more than one thread")));
        };
        // If the starter takes a path without the `start`, the thread must not wait for ever.
        let then = vec![Statement::Op(send(location, NEVER_STARTED), span)];
        endings[starter].insert(
            0,
            Statement::If {
                condition: Expr::Register(has_started).is_zero(),
                then,
                otherwise: Vec::new(),
                span,
            },
        );
        await_start(&mut threads[number], location, span);
    }
    for (thread, ending) in threads.iter_mut().zip(endings) {
        statements(thread).extend(ending);
    }
    Ok(())
}

fn await_start(thread: &mut Thread, location: LocationId, span: Span) {
    let register = thread.registers.len();
    thread.registers.push(Register { name: String::new(), initial: Value::ZERO, shown_as: INT });
    let condition = Expr::Register(register).with(Operator::Equal, Expr::int(STARTED));
    let then = std::mem::take(statements(thread));
    *statements(thread) = vec![
        Statement::Op(Op::Wait { register, access: signal(location) }, span),
        Statement::If { condition, then, otherwise: Vec::new(), span },
    ];
}

fn statements(thread: &mut Thread) -> &mut Vec<Statement> {
    let Code::Source(statements) = &mut thread.code else { unreachable!("Java threads are source code") };
    statements
}
