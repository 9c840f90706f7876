//! Code that a JVM or its library would supply, written in the same instructions as the user's.

use super::class::{
    CONSTRUCTOR, Class, Field, Handler, Member, Method, Name, OBJECT, class_of, is_reference,
};
use super::instruction::Instruction::{self, *};
use super::instruction::{Comparison, Dispatch};
use super::library::{self, BOXES};
use super::value::LONG;
use crate::syntax::source::types::INT;

/// The method that initialises a class has this name, and so has the static field that says how far that has come.
pub const INITIALISATION: &str = "<initialisation>";

const INITIALISED: i64 = 1;
const ERRONEOUS: i64 = 2;

pub fn method(member: Member, is_static: bool, code: Vec<Instruction>) -> Method {
    Method { member, is_static, code, ..Method::default() }
}

/// Gives the loads of a method's parameters, the first of which is the local variable `first`.
fn loads_of_parameters(member: &Member, first: usize) -> Vec<Instruction> {
    let mut local = first;
    let mut loads = Vec::new();
    for parameter in member.parameters() {
        loads.push(Load(local));
        local += if parameter == "J" { 2 } else { 1 };
    }
    loads
}

fn construction(class: &str) -> Vec<Instruction> {
    let constructor = Member::new(class, CONSTRUCTOR, "()V");
    vec![New(class.into()), Duplicate { words: 1, under: 0 }, Invoke(Dispatch::Special, constructor)]
}

/// Gives a method that makes an object, as jcstress makes a test's state.
pub fn maker(class: &str) -> Method {
    let code = [construction(class), vec![Return { has_value: true }]].concat();
    method(Member::new(class, "<make>", "()Ljava/lang/Object;"), true, code)
}

/// Gives a method that only has these classes initialised.
pub fn user_of(classes: impl Iterator<Item = Name>) -> Method {
    let code = classes.map(Initialise).chain([Return { has_value: false }]).collect();
    method(Member::new(OBJECT, "<use>", "()V"), true, code)
}

/// Gives the class of a lambda or a method reference.
///
/// `call` captures its parameters. The interface's method is `erased`, and has the types of `exact` at this place.
pub fn lambda(call: &Member, erased: Member, exact: &Member, dispatch: Dispatch, body: Member) -> Class {
    let captured = |(index, descriptor): (usize, &str)| Field {
        member: Member::new(&erased.class, &format!("captured{index}"), descriptor),
        is_final: true,
        ..Field::default()
    };
    let fields: Vec<Field> = call.parameters().into_iter().enumerate().map(captured).collect();
    let is_constructor = *body.name == *CONSTRUCTOR;
    let owner = super::class::descriptor_of(&body.class);
    let mut code = Vec::new();
    let mut wanted = body.parameters();
    if is_constructor {
        code.extend([New(body.class.clone()), Duplicate { words: 1, under: 0 }]);
    } else if dispatch != Dispatch::Static {
        wanted.insert(0, &owner);
    }
    for field in &fields {
        code.extend([Load(0), Get(field.member.clone())]);
    }
    let given = loads_of_parameters(&erased, 1).into_iter().zip(exact.parameters());
    for ((load, own), wanted) in given.zip(wanted.into_iter().skip(fields.len())) {
        code.push(load);
        code.extend(is_reference(own).then(|| Cast(class_of(own).into())));
        code.extend(conversion(own, wanted));
    }
    code.push(Invoke(dispatch, body.clone()));
    let made = if is_constructor { &owner } else { body.result() };
    match (made, exact.result()) {
        ("V", _) => {}
        ("J", "V") => code.push(Pop(2)),
        (_, "V") => code.push(Pop(1)),
        (made, wanted) => code.extend(conversion(made, wanted)),
    }
    code.push(Return { has_value: erased.result() != "V" });
    Class {
        name: erased.class.clone(),
        parent: Some(OBJECT.into()),
        interfaces: vec![class_of(call.result()).into()],
        fields,
        methods: vec![method(erased, false, code).into()],
        ..Class::default()
    }
}

/// Gives the instructions that box, unbox or widen a value.
fn conversion(from: &str, to: &str) -> Vec<Instruction> {
    let mut code = Vec::new();
    let of_letter = |letter: &str| BOXES.iter().find(|own| own.letter == letter);
    if is_reference(to) {
        code.extend(of_letter(from).map(|own| Invoke(Dispatch::Static, own.boxing())));
        return code;
    }
    if is_reference(from) {
        let own = library::box_of(class_of(from)).or(of_letter(to));
        code.extend(own.into_iter().flat_map(|own| [Cast(own.class.into()), Get(own.field())]));
    }
    code.extend((to == "J").then_some(Convert(LONG)));
    code.extend(matches!(to, "F" | "D").then_some(Unsupported("`float` and `double` are")));
    code
}

/// Gives the field that is zero until a class's initialisation has ended.
pub fn status_of(class: &str) -> Member {
    Member::new(class, INITIALISATION, "I")
}

/// Gives the procedure of JLS 12.4.2 for a class that the thread is not initialising already.
///
/// Its one parameter is the class's lock. Holding that throughout makes other threads wait, as the procedure does. A thread
/// that finds the class initialised takes no lock, as in a JVM, and its volatile read orders it after the initialiser.
pub fn initialisation(class: &Class, earlier: &[Name], can_fail: bool) -> Method {
    let status = status_of(&class.name);
    let mut work: Vec<Instruction> = earlier.iter().cloned().map(Initialise).collect();
    let own = work.len();
    work.extend(class.initialiser().map(|own| Invoke(Dispatch::Static, own.member.clone())));
    let start = 10;
    let end = start + work.len();
    let (unlock, done, finish, failed, wrapping) = (end + 4, end + 6, end + 13, end + 14, end + 19);
    let is_initialised = If { comparison: Comparison::Equal, has_two_operands: true, target: finish };
    let throw_new = |class| [construction(class), vec![Throw]].concat();
    let give_up = [Number(ERRONEOUS, INT), Put(status.clone()), Load(0), Unlock];
    let code = [
        &[Get(status.clone()), Store(1), Load(1), Instruction::unless_zero(done), Load(0), Lock][..],
        &[Get(status.clone()), Store(1), Load(1), Instruction::unless_zero(unlock)],
        &work,
        &[Number(INITIALISED, INT), Store(1), Load(1), Put(status.clone())],
        &[Load(0), Unlock],
        &[if can_fail { Load(1) } else { Goto(finish) }, Number(INITIALISED, INT), is_initialised],
        &throw_new("java/lang/NoClassDefFoundError"),
        &[Return { has_value: false }],
        // An error, or whatever a superclass's initialisation throws, goes on as it is.
        &give_up,
        &[Throw],
        &give_up,
        &[Pop(1)],
        &throw_new("java/lang/ExceptionInInitializerError"),
    ]
    .concat();
    let handlers = vec![
        Handler { covers: start + own..end, target: wrapping, class: Some("java/lang/Exception".into()) },
        Handler { covers: start..end, target: failed, class: None },
    ];
    let member = Member::new(&class.name, INITIALISATION, "(Ljava/lang/Object;)V");
    Method { handlers, ..method(member, true, code) }
}

/// Gives `updateAndGet` or one of its kin, as the library has it: a read and a compare-and-set, until that succeeds.
///
/// The last parameters are `extra` operands and the function. Any before those say which variable is meant.
pub fn update_loop(called: &Member, extra: usize, gives_new: bool) -> Option<Method> {
    let (value, parameters) = (called.result(), called.parameters());
    let coordinates = parameters.len().checked_sub(1 + extra)?;
    let loads = loads_of_parameters(called, 1);
    let variable = [&[Load(0)], &loads[..coordinates]].concat();
    let prefix = parameters[..coordinates].concat();
    let on_variable =
        |name, descriptor: String| Invoke(Dispatch::Virtual, Member::new(&called.class, name, &descriptor));
    let apply = match value {
        "I" => "applyAsInt",
        "J" => "applyAsLong",
        _ => "apply",
    };
    let function = class_of(parameters[parameters.len() - 1]);
    let apply = Member::new(function, apply, &format!("({}){value}", value.repeat(1 + extra)));
    // These local variables lie beyond any parameter.
    let (old, new) = (8, 10);
    let code = [
        &variable[..],
        &[
            on_variable("get", format!("({prefix}){value}")),
            Store(old),
            loads[loads.len() - 1].clone(),
            Load(old),
        ],
        &loads[coordinates..coordinates + extra],
        &[Invoke(Dispatch::Virtual, apply), Store(new)],
        &variable,
        &[Load(old), Load(new), on_variable("compareAndSet", format!("({prefix}{value}{value})Z"))],
        &[Instruction::if_zero(0), Load(if gives_new { new } else { old }), Return { has_value: true }],
    ];
    Some(method(called.clone(), false, code.concat()))
}
