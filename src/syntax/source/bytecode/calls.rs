//! Calls, returns, exceptions and the initialisation of classes. Each call is written out where it stands.

use std::rc::Rc;

use indexmap::IndexMap;

use super::class::{CONSTRUCTOR, Member, Method, Name, OBJECT, simple_name};
use super::facts::Content;
use super::instruction::{Dispatch, Instruction};
use super::library::{ASSERTION_ERROR, CLASS};
use super::lowerer::{Flow, Lowerer, Stop};
use super::path::{Frame, Slot, ill_formed};
use super::synthetic::{self, INITIALISATION};
use super::value::{ObjectId, ObjectSet, Value};
use crate::program::Expr;

/// A thread can be in one method this many times at once.
const MAX_RECURSION: usize = 8;
const TOO_DEEP: &str = "limit reached: a method can be at most 8 calls deep in itself";

/// What a virtual call does for some of its receivers.
#[derive(PartialEq, Eq, Hash)]
enum Callee {
    Code(Member),
    /// A method of the library, for receivers of one class and one content.
    Intrinsic(Name, Content),
}

impl Lowerer<'_> {
    /// Leaves the path for the start of the method. A receiver is the first argument.
    pub fn call(&mut self, method: Rc<Method>, arguments: Vec<Value>) -> Flow {
        if method.code.is_empty() {
            return self
                .refuse(format!("`{}` has no code in Java, and is not supported", method.member.title()));
        }
        if self.path.frames.iter().filter(|frame| frame.method.member == method.member).count()
            == MAX_RECURSION
        {
            return self.give_up(TOO_DEEP);
        }
        let arguments: Vec<Value> =
            arguments.into_iter().map(|value| self.pinned(value)).collect::<Flow<_>>()?;
        let monitor = match (method.is_synchronized, method.is_static) {
            (false, _) => None,
            (true, true) => Some(self.constant(CLASS, Content::Class(method.member.class.clone()))),
            (true, false) => Some(arguments.first().ok_or_else(ill_formed)?.clone()),
        };
        let constructs =
            arguments.first().and_then(Value::only_object).filter(|_| *method.member.name == *CONSTRUCTOR);
        let loops = method.loops().into();
        self.path.frames.push(Frame {
            method,
            loops,
            at: 0,
            attempt: 0,
            height: 0,
            turns: Vec::new(),
            constructs,
        });
        let mut local = 0;
        for argument in arguments {
            let words = argument.words();
            self.path.set_local(local, argument);
            local += words;
        }
        if let Some(monitor) = monitor {
            self.monitor(&monitor, true, "")?;
            self.path.values.insert(Slot::Monitor(self.path.depth()), monitor);
        }
        self.go_to(0)
    }

    /// Does what the end of a method does, whether it returns or throws.
    fn leave_method(&mut self) -> Flow {
        let Frame { method, constructs, .. } = self.path.frame().clone();
        let writes_final = |instruction: &Instruction| matches!(instruction, Instruction::Put(field) if self.classes.field(field).is_some_and(|own| own.is_final));
        if let Some(object) = constructs.filter(|_| method.code.iter().any(writes_final)) {
            self.freeze(object, &method.member.class);
        }
        if let Some(monitor) = self.path.get(&Slot::Monitor(self.path.depth())) {
            self.monitor(&monitor, false, "")?;
        }
        self.path.pop_frame();
        Ok(())
    }

    pub fn give_back(&mut self, result: Option<Value>) -> Flow {
        let has_initialised = *self.path.frame().method.member.name == *INITIALISATION;
        self.leave_method()?;
        if self.path.frames.is_empty() {
            self.path.values.extend(result.map(|result| (Slot::RESULT, result)));
            return self.put_aside();
        }
        if has_initialised {
            self.path.frame_mut().attempt += 1;
            return self.put_aside();
        }
        result.into_iter().for_each(|result| self.path.push(result));
        self.go_on()
    }

    pub fn invoke(&mut self, dispatch: Dispatch, called: &Member) -> Flow {
        let resolved = self.classes.method(&called.class, called);
        if resolved.as_ref().is_some_and(|method| method.is_static != (dispatch == Dispatch::Static)) {
            return Err(ill_formed().into());
        }
        if let (Dispatch::Static, Some(method)) = (dispatch, &resolved) {
            self.initialise(&method.member.class)?;
        }
        let mut arguments =
            self.path.pop_many(called.parameters().len() + usize::from(dispatch != Dispatch::Static))?;
        if dispatch != Dispatch::Static {
            arguments[0] = self.non_null(arguments[0].clone())?;
        }
        if dispatch != Dispatch::Virtual {
            return match resolved {
                Some(method) => self.call(method, arguments),
                None => self.intrinsic(&called.class, called, arguments),
            };
        }
        let mut callees: IndexMap<Callee, (Option<Rc<Method>>, ObjectSet)> = IndexMap::new();
        for &receiver in &arguments[0].objects {
            let object = self.facts.object(receiver);
            let method = self.classes.overriding(&object.class, called, resolved.as_ref());
            let callee = match &method {
                Some(method) => Callee::Code(method.member.clone()),
                _ => Callee::Intrinsic(object.class.clone(), object.content().clone()),
            };
            callees.entry(callee).or_insert((method, ObjectSet::new())).1.insert(receiver);
        }
        for (callee, (method, receivers)) in callees {
            arguments[0] = self.unless_among(arguments[0].clone(), &receivers, |own, receiver| {
                let arguments = [&[receiver], &arguments[1..]].concat();
                match (callee, method) {
                    (Callee::Intrinsic(class, _), None) => {
                        own.intrinsic(&class, called, arguments).and_then(|()| own.go_on())
                    }
                    (_, method) => own.call(method.expect("only an intrinsic has no method"), arguments),
                }
            })?;
        }
        Err(Stop::Left)
    }

    /// Throws an exception of `java.lang`, as the JVM does by itself.
    pub fn throw_new(&mut self, class: &str) -> Flow {
        let exception = self.make_one(&format!("java/lang/{class}"), Content::None, &[])?;
        self.throw(exception)
    }

    pub fn throw(&mut self, mut exception: Value) -> Flow {
        while let Some(Frame { method, at, .. }) = self.path.frames.last().cloned() {
            for handler in method.handlers.iter().filter(|handler| handler.covers.contains(&at)) {
                let caught = self.instances(&exception, handler.class.as_deref().unwrap_or(OBJECT))?;
                exception = self.unless_among(exception, &caught, |own, caught| {
                    own.path.pop_many(own.path.frame().height)?;
                    own.path.push(caught);
                    own.go_to(handler.target)
                })?;
            }
            if *method.member.name == *INITIALISATION {
                self.path.initialised.remove(&method.member.class);
                self.facts.failing.insert(method.member.class.clone());
            }
            self.leave_method()?;
        }
        for object in exception.objects.clone() {
            exception = self.unless_among(exception, &[object].into(), |own, _| own.fail_by(object))?;
        }
        Err(Stop::Left)
    }

    /// Ends the thread with an exception that nothing has caught. To the models it is an assertion that fails.
    fn fail_by(&mut self, exception: ObjectId) -> Flow {
        let object = self.facts.object(exception).clone();
        let span = object.span().unwrap_or(self.origin);
        if self.thread.is_some() {
            if *object.class != *ASSERTION_ERROR {
                self.found.exceptions.entry(span).or_default().insert(simple_name(&object.class));
            }
            self.code.assertion(Expr::int(0), span)?;
            return self.put_aside();
        }
        if let Some(class) =
            self.choices.early.iter().find(|&class| self.facts.failing.contains(class)).cloned()
        {
            self.choices.early.remove(&class);
            self.choices.late.insert(class);
            return Err(Stop::Restart);
        }
        let message =
            format!("this throws `{}` while the test's state is being made", simple_name(&object.class));
        Err(crate::base::diagnostic::Diagnostic::at(span, message).into())
    }

    /// Gives the class and those that are initialised with it, as far as they are not so from the start.
    fn left_to_initialise(&self, name: &Name) -> Vec<Name> {
        let class = self
            .classes
            .get(name)
            .filter(|class| !class.is_library && !self.initial.initialised.contains(name));
        let Some(class) = class else { return Vec::new() };
        let earlier = self.classes.initialised_before(&class);
        earlier.iter().flat_map(|own| self.left_to_initialise(own)).chain([name.clone()]).collect()
    }

    /// Whether a use of the class here could start an initialiser.
    pub fn needs_initialising(&self, name: &Name) -> bool {
        let has_initialiser =
            |own: &Name| self.classes.get(own).is_some_and(|class| class.initialiser().is_some());
        !self.path.initialised.contains(name) && self.left_to_initialise(name).iter().any(has_initialiser)
    }

    /// Leaves the path for the initialisation of the class, if it needs one. The instruction then starts again.
    pub fn initialise(&mut self, name: &Name) -> Flow {
        let Some(class) = self.classes.get(name).filter(|_| self.needs_initialising(name)) else {
            return Ok(());
        };
        let is_silent = |own: &Name| {
            !self.choices.late.contains(own)
                && self.classes.get(own).is_some_and(|class| self.classes.has_silent_initialiser(&class))
        };
        if self.thread.is_some() && self.left_to_initialise(name).iter().all(is_silent) {
            self.choices.early.insert(name.clone());
            return Err(Stop::Restart);
        }
        self.path.initialised.insert(name.clone());
        let lock = self.constant(OBJECT, Content::Initialisation(name.clone()));
        let earlier = self.classes.initialised_before(&class);
        self.call(
            synthetic::initialisation(&class, &earlier, self.facts.failing.contains(name)).into(),
            vec![lock],
        )
    }
}
