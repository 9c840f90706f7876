//! The classes of the JDK and of jcstress that a test may use: their parents, their fields, and those of their methods
//! that are ordinary code. `intrinsics.rs` and `handles.rs` have the other methods.

use std::rc::Rc;

use super::class::{CONSTRUCTOR, Class, Field, Member, Method, OBJECT, descriptor_of};
use super::instruction::Instruction::{self, *};
use super::instruction::{Comparison, Dispatch};
use super::synthetic;
use super::value::LONG;
use crate::syntax::source::types::INT;

pub const STRING: &str = "java/lang/String";
pub const CLASS: &str = "java/lang/Class";
pub const THROWABLE: &str = "java/lang/Throwable";
pub const ASSERTION_ERROR: &str = "java/lang/AssertionError";
pub const VAR_HANDLE: &str = "java/lang/invoke/VarHandle";
pub const LOOKUP: &str = "java/lang/invoke/MethodHandles$Lookup";
pub const PRINT_STREAM: &str = "java/io/PrintStream";
pub const THREAD_LOCAL: &str = "java/lang/ThreadLocal";
pub const REENTRANT_LOCK: &str = "java/util/concurrent/locks/ReentrantLock";
pub const ATOMIC: &str = "java/util/concurrent/atomic/Atomic";
pub const RESULTS: &str = "org/openjdk/jcstress/infra/results/";
pub const ANY: &str = "Ljava/lang/Object;";

/// The class that boxes a primitive type.
pub struct Wrapper {
    pub letter: &'static str,
    pub class: &'static str,
}

pub const BOXES: [Wrapper; 6] = [
    Wrapper { letter: "Z", class: "java/lang/Boolean" },
    Wrapper { letter: "B", class: "java/lang/Byte" },
    Wrapper { letter: "C", class: "java/lang/Character" },
    Wrapper { letter: "S", class: "java/lang/Short" },
    Wrapper { letter: "I", class: "java/lang/Integer" },
    Wrapper { letter: "J", class: "java/lang/Long" },
];

/// Each has a class of `java.lang`, and those that extend it there.
const FAMILIES: [(&str, &str); 9] = [
    ("Object", "Throwable String Class Number Boolean Character Enum Record ThreadLocal"),
    ("Number", "Byte Short Integer Long"),
    ("Throwable", "Exception Error"),
    ("Error", "AssertionError LinkageError"),
    ("LinkageError", "ExceptionInInitializerError NoClassDefFoundError NoSuchFieldError"),
    ("Exception", "RuntimeException InterruptedException"),
    (
        "RuntimeException",
        "ArithmeticException ArrayStoreException ClassCastException IllegalArgumentException IllegalStateException \
         IllegalMonitorStateException IndexOutOfBoundsException NegativeArraySizeException NullPointerException \
         UnsupportedOperationException",
    ),
    ("IndexOutOfBoundsException", "ArrayIndexOutOfBoundsException"),
    ("IllegalArgumentException", "NumberFormatException"),
];

/// Each has an interface, and the last parts of the names of what implements or extends it.
const INTERFACES: [(&str, &str); 7] = [
    (
        "java/io/Serializable",
        "Throwable String Class Number Boolean Character Enum ReentrantLock AtomicBoolean AtomicReference",
    ),
    ("java/lang/Comparable", "String Boolean Character Byte Short Integer Long Enum"),
    ("java/lang/CharSequence", "String"),
    ("java/lang/Cloneable", ""),
    ("java/util/concurrent/locks/Lock", "ReentrantLock"),
    ("java/util/function/Function", "UnaryOperator"),
    ("java/util/function/BiFunction", "BinaryOperator"),
];

impl Wrapper {
    pub fn boxing(&self) -> Member {
        Member::new(self.class, "valueOf", &format!("({})L{};", self.letter, self.class))
    }

    pub fn field(&self) -> Member {
        Member::new(self.class, "value", self.letter)
    }
}

pub fn box_of(class: &str) -> Option<&'static Wrapper> {
    BOXES.iter().find(|own| own.class == class)
}

/// Gives the descriptor of the variable that an atomic class, an atomic array or a field updater is for.
pub fn atomic_type(class: &str) -> Option<&'static str> {
    let kind = class.strip_prefix(ATOMIC)?;
    match kind.strip_suffix("Array").or(kind.strip_suffix("FieldUpdater")).unwrap_or(kind) {
        "Boolean" => Some("Z"),
        "Integer" => Some("I"),
        "Long" => Some("J"),
        "Reference" => Some(ANY),
        _ => None,
    }
}

/// Gives the class of this name, if a test may use it.
pub fn class(name: &str) -> Option<Class> {
    let last = name.rsplit('/').next().unwrap_or(name);
    let has = |list: &str| list.split_whitespace().any(|own| own == last);
    let interfaces =
        INTERFACES.iter().filter(|(_, members)| has(members)).map(|(interface, _)| (*interface).into());
    let mut class = Class {
        name: name.into(),
        parent: (name != OBJECT).then(|| OBJECT.into()),
        interfaces: interfaces.collect(),
        is_interface: INTERFACES.iter().any(|(interface, _)| *interface == name)
            || name.starts_with("java/util/function/"),
        is_library: true,
        ..Class::default()
    };
    let family = FAMILIES.iter().find(|(_, children)| has(children) && name == format!("java/lang/{last}"));
    if let Some((parent, _)) = family {
        class.parent = Some(format!("java/lang/{parent}").into());
    } else if let Some(letters) = name.strip_prefix(RESULTS).and_then(|own| own.strip_suffix("_Result")) {
        for (number, letter) in (1..).zip(letters.chars()) {
            let descriptor = if letter == 'L' { ANY.into() } else { letter.to_string() };
            class.add_field(&format!("r{number}"), &descriptor);
        }
    } else if let Some(descriptor) = atomic_type(name) {
        class.make_atomic(descriptor);
    } else if !class.is_interface
        && ![OBJECT, VAR_HANDLE, LOOKUP, PRINT_STREAM, REENTRANT_LOCK].contains(&name)
    {
        return None;
    }
    if let Some(wrapper) = box_of(name) {
        class.make_box(wrapper);
    }
    if name == "java/lang/Enum" {
        class.make_enum();
    }
    Some(class)
}

/// Gives the text that Java prints for a value of the primitive type with this descriptor.
pub fn text_of(number: i64, descriptor: &str) -> Option<String> {
    match descriptor {
        "Z" => Some((number != 0).to_string()),
        "C" => char::from_u32(number.try_into().ok()?).map(String::from),
        _ => Some(number.to_string()),
    }
}

impl Class {
    fn add_field(&mut self, name: &str, descriptor: &str) -> &mut Field {
        self.fields.push(Field { member: Member::new(&self.name, name, descriptor), ..Field::default() });
        self.fields.last_mut().expect("it was just added")
    }

    fn add_final_field(&mut self, name: &str, descriptor: &str) -> Member {
        let field = self.add_field(name, descriptor);
        field.is_final = true;
        field.member.clone()
    }

    /// The code leaves the method's result, if any, on the stack.
    fn add_method(&mut self, name: &str, descriptor: &str, mut code: Vec<Instruction>) {
        let member = Member::new(&self.name, name, descriptor);
        code.push(Return { has_value: member.result() != "V" });
        self.methods.push(Rc::<Method>::new(synthetic::method(member, false, code)));
    }

    fn make_atomic(&mut self, descriptor: &str) {
        if self.name.ends_with("Array") {
            let array = self.add_final_field("array", &format!("[{descriptor}"));
            let make = NewArray(array.descriptor.clone(), 1);
            self.add_method(CONSTRUCTOR, "(I)V", vec![Load(0), Load(1), make, Put(array.clone())]);
            self.add_method("length", "()I", vec![Load(0), Get(array), Length]);
        } else if !self.name.ends_with("FieldUpdater") {
            let field = self.add_field("value", descriptor);
            field.is_volatile = true;
            let value = field.member.clone();
            self.add_method(
                CONSTRUCTOR,
                &format!("({descriptor})V"),
                vec![Load(0), Load(1), Put(value.clone())],
            );
            if matches!(descriptor, "I" | "J") {
                self.parent = Some("java/lang/Number".into());
                self.add_conversions(&value);
            }
        }
    }

    fn add_conversions(&mut self, value: &Member) {
        self.add_method("intValue", "()I", vec![Load(0), Get(value.clone()), Convert(INT)]);
        self.add_method("longValue", "()J", vec![Load(0), Get(value.clone()), Convert(LONG)]);
    }

    fn make_box(&mut self, wrapper: &Wrapper) {
        let value = self.add_final_field("value", wrapper.letter);
        let primitive = super::class::simple_name(&format!("[{}", wrapper.letter)).replace("[]", "Value");
        self.add_method(&primitive, &format!("(){}", wrapper.letter), vec![Load(0), Get(value.clone())]);
        self.add_conversions(&value);
        let differs = If { comparison: Comparison::NotEqual, has_two_operands: true, target: 10 };
        let equals = vec![
            Load(1),
            InstanceOf(self.name.clone()),
            Instruction::if_zero(10),
            Load(0),
            Get(value.clone()),
            Load(1),
            Get(value),
            differs,
            Number(1, INT),
            Goto(11),
            Number(0, INT),
        ];
        self.add_method("equals", &format!("({ANY})Z"), equals);
    }

    fn make_enum(&mut self) {
        let string = descriptor_of(STRING);
        let (name, ordinal) = (self.add_final_field("name", &string), self.add_final_field("ordinal", "I"));
        let constructor = vec![Load(0), Load(1), Put(name.clone()), Load(0), Load(2), Put(ordinal.clone())];
        self.add_method(CONSTRUCTOR, &format!("({string}I)V"), constructor);
        self.add_method("ordinal", "()I", vec![Load(0), Get(ordinal)]);
        self.add_method("name", &format!("(){string}"), vec![Load(0), Get(name)]);
        let name = Member::new(&self.name, "name", &format!("(){string}"));
        self.add_method("toString", &format!("(){string}"), vec![Load(0), Invoke(Dispatch::Special, name)]);
    }
}
