//! A class as the lowering needs it, and the reading of its class file.

use std::rc::Rc;

use cafebabe::attributes::{AttributeData, CodeData};
use cafebabe::{ClassAccessFlags, ClassFile, FieldAccessFlags, MethodAccessFlags, MethodInfo};

use super::instruction::Instruction;
use super::opcodes::Decoder;

/// The name of a member, a descriptor, or a class in the JVM's spelling: `java/lang/Object`, `[I`.
pub type Name = Rc<str>;

pub const OBJECT: &str = "java/lang/Object";
pub const CONSTRUCTOR: &str = "<init>";
pub const INITIALISER: &str = "<clinit>";

#[derive(Default)]
pub struct Class {
    pub name: Name,
    pub parent: Option<Name>,
    pub interfaces: Vec<Name>,
    pub is_interface: bool,
    pub fields: Vec<Field>,
    pub methods: Vec<Rc<Method>>,
    /// Whether it is our description of a class of the JDK or of jcstress, which has only some of its members.
    pub is_library: bool,
}

/// Names a field or a method.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Member {
    pub class: Name,
    pub name: Name,
    pub descriptor: Name,
}

#[derive(Clone, Default)]
pub struct Field {
    pub member: Member,
    pub is_static: bool,
    pub is_final: bool,
    pub is_volatile: bool,
}

#[derive(Default)]
pub struct Method {
    pub member: Member,
    pub is_static: bool,
    pub is_private: bool,
    pub is_synchronized: bool,
    /// An abstract or a native method has no code. Jumps name their targets by their indices here.
    pub code: Vec<Instruction>,
    pub handlers: Vec<Handler>,
    /// Each instruction has its line here, if the method is in the test's own file.
    pub lines: Vec<usize>,
}

pub struct Handler {
    pub covers: std::ops::Range<usize>,
    pub target: usize,
    /// The class that it catches. A `finally` has none.
    pub class: Option<Name>,
}

impl Member {
    pub fn new(class: &str, name: &str, descriptor: &str) -> Self {
        Self { class: class.into(), name: name.into(), descriptor: descriptor.into() }
    }

    /// Gives the descriptors of a method's parameters.
    pub fn parameters(&self) -> Vec<&str> {
        let mut rest = self.descriptor.split(['(', ')']).nth(1).unwrap_or_default();
        let mut parameters = Vec::new();
        while let Some(start) = rest.find(|letter| letter != '[') {
            let end = if rest[start..].starts_with('L') { rest.find(';').unwrap_or(start) } else { start };
            let Some((first, others)) = rest.split_at_checked(end + 1) else { break };
            parameters.push(first);
            rest = others;
        }
        parameters
    }

    /// Gives the descriptor of what a method returns, or of what a field holds.
    pub fn result(&self) -> &str {
        self.descriptor.rsplit(')').next().unwrap_or_default()
    }

    /// `Holder.get`.
    pub fn title(&self) -> String {
        match &*self.name {
            CONSTRUCTOR => format!("new {}", simple_name(&self.class)),
            name => format!("{}.{name}", simple_name(&self.class)),
        }
    }
}

pub fn is_reference(descriptor: &str) -> bool {
    descriptor.starts_with(['L', '['])
}

/// Gives the class that a descriptor of a reference names.
pub fn class_of(descriptor: &str) -> &str {
    descriptor.strip_prefix('L').and_then(|rest| rest.strip_suffix(';')).unwrap_or(descriptor)
}

pub fn descriptor_of(class: &str) -> String {
    if class.starts_with('[') { class.into() } else { format!("L{class};") }
}

/// Gives a class's name as the source has it: `Holder`, `int[]`. One without a name keeps that of the class around it.
pub fn simple_name(class: &str) -> String {
    const PRIMITIVES: [(&str, &str); 6] =
        [("Z", "boolean"), ("B", "byte"), ("C", "char"), ("S", "short"), ("I", "int"), ("J", "long")];
    if let Some(element) = class.strip_prefix('[') {
        let primitive = PRIMITIVES.iter().find(|(letter, _)| *letter == element);
        return primitive.map_or_else(|| simple_name(class_of(element)), |(_, name)| (*name).into()) + "[]";
    }
    let own = class.rsplit('/').next().unwrap_or(class);
    let inner =
        own.rsplit('$').next().unwrap_or(own).trim_start_matches(|letter: char| letter.is_ascii_digit());
    if inner.is_empty() { own.into() } else { inner.into() }
}

impl Class {
    /// Reads a class file. Only a class of the test's own file keeps its lines.
    pub fn read(bytes: &[u8], keeps_lines: bool) -> Result<Self, String> {
        let file = cafebabe::parse_class(bytes).map_err(|error| error.to_string())?;
        let name: Name = (*file.this_class).into();
        let mut fields = Vec::new();
        for field in &file.fields {
            fields.push(Field {
                member: Member::new(&name, &field.name, &field.descriptor.to_string()),
                is_static: field.access_flags.contains(FieldAccessFlags::STATIC),
                is_final: field.access_flags.contains(FieldAccessFlags::FINAL),
                is_volatile: field.access_flags.contains(FieldAccessFlags::VOLATILE),
            });
        }
        Ok(Self {
            parent: file.super_class.as_deref().map(Name::from),
            interfaces: file.interfaces.iter().map(|interface| Name::from(&**interface)).collect(),
            is_interface: file.access_flags.contains(ClassAccessFlags::INTERFACE),
            fields,
            methods: file
                .methods
                .iter()
                .map(|method| read_method(&file, method, keeps_lines).into())
                .collect(),
            is_library: false,
            name,
        })
    }

    pub fn method(&self, name: &str, descriptor: &str) -> Option<&Rc<Method>> {
        self.methods
            .iter()
            .find(|method| *method.member.name == *name && *method.member.descriptor == *descriptor)
    }

    pub fn initialiser(&self) -> Option<&Rc<Method>> {
        self.method(INITIALISER, "()V")
    }
}

fn read_method<'a>(file: &ClassFile<'a>, info: &MethodInfo<'a>, keeps_lines: bool) -> Method {
    let mut method = Method {
        member: Member::new(&file.this_class, &info.name, &info.descriptor.to_string()),
        is_static: info.access_flags.contains(MethodAccessFlags::STATIC),
        is_private: info.access_flags.contains(MethodAccessFlags::PRIVATE),
        is_synchronized: info.access_flags.contains(MethodAccessFlags::SYNCHRONIZED),
        ..Method::default()
    };
    for attribute in &info.attributes {
        let AttributeData::Code(code @ CodeData { bytecode: Some(bytecode), .. }) = &attribute.data else {
            continue;
        };
        let decoder = Decoder { file, opcodes: &bytecode.opcodes };
        method.code =
            bytecode.opcodes.iter().map(|(offset, opcode)| decoder.decode(opcode, *offset)).collect();
        for entry in &code.exception_table {
            method.handlers.push(Handler {
                covers: decoder.index_at(entry.start_pc.into())..decoder.index_at(entry.end_pc.into()),
                target: decoder.index_at(entry.handler_pc.into()),
                class: entry.catch_type.as_deref().map(Name::from),
            });
        }
        if keeps_lines {
            method.lines = bytecode.opcodes.iter().map(|(offset, _)| line_at(code, *offset)).collect();
        }
    }
    method
}

fn line_at(code: &CodeData, offset: usize) -> usize {
    let entries = code.attributes.iter().flat_map(|attribute| match &attribute.data {
        AttributeData::LineNumberTable(entries) => &entries[..],
        _ => &[],
    });
    let last =
        entries.filter(|entry| usize::from(entry.start_pc) <= offset).max_by_key(|entry| entry.start_pc);
    last.map_or(0, |entry| entry.line_number.into())
}

impl Method {
    pub fn only_returns_this(&self) -> bool {
        !self.is_static && matches!(self.code[..], [Instruction::Load(0), Instruction::Return { .. }])
    }

    /// Gives the first and the last instruction of each loop, with outer loops first.
    pub fn loops(&self) -> Vec<(usize, usize)> {
        let mut loops = std::collections::BTreeMap::new();
        for (at, instruction) in self.code.iter().enumerate() {
            for head in instruction.targets().into_iter().filter(|&target| target <= at) {
                loops.insert(head, at);
            }
        }
        // A loop that starts within another lies wholly within it.
        let mut nested: Vec<(usize, usize)> = Vec::new();
        for (head, mut last) in loops.into_iter().rev() {
            for &(inner_head, inner_last) in nested.iter().rev() {
                if inner_head <= last {
                    last = last.max(inner_last);
                }
            }
            nested.push((head, last));
        }
        nested.reverse();
        nested
    }
}
