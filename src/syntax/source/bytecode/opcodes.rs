//! From the opcodes of a class file to [`Instruction`]s.

use cafebabe::ClassFile;
use cafebabe::attributes::AttributeData;
use cafebabe::bytecode::{Opcode, PrimitiveArrayType};
use cafebabe::constant_pool::{
    BootstrapArgument, InvokeDynamic, LiteralConstant, Loadable, MemberRef, ObjectArrayType, ReferenceKind,
};

use super::class::{Member, Name, descriptor_of};
use super::instruction::{Comparison, Dispatch, Instruction};
use super::synthetic;
use super::value::LONG;
use crate::program::{Operator, Width};
use crate::syntax::source::types::INT;

const FLOATS: &str = "`float` and `double` are";

pub struct Decoder<'f, 'a> {
    pub file: &'f ClassFile<'a>,
    /// Each opcode of the method comes with its offset.
    pub opcodes: &'f [(usize, Opcode<'a>)],
}

impl Decoder<'_, '_> {
    pub fn index_at(&self, offset: usize) -> usize {
        self.opcodes.partition_point(|(own, _)| *own < offset)
    }

    #[rustfmt::skip]
    pub fn decode(&self, opcode: &Opcode, offset: usize) -> Instruction {
        use {Comparison::*, Instruction as I, Opcode::*};
        let to = |jump: &i32| self.index_at(offset.saturating_add_signed(*jump as isize));
        let with_zero = |comparison, jump| I::If { comparison, has_two_operands: false, target: to(jump) };
        let of_two = |comparison, jump| I::If { comparison, has_two_operands: true, target: to(jump) };
        match opcode {
            Nop => I::Nothing,
            AconstNull => I::Null,
            IconstM1 => I::Number(-1, INT),
            Iconst0 => I::Number(0, INT),
            Iconst1 => I::Number(1, INT),
            Iconst2 => I::Number(2, INT),
            Iconst3 => I::Number(3, INT),
            Iconst4 => I::Number(4, INT),
            Iconst5 => I::Number(5, INT),
            Lconst0 => I::Number(0, LONG),
            Lconst1 => I::Number(1, LONG),
            Bipush(number) => I::Number((*number).into(), INT),
            Sipush(number) => I::Number((*number).into(), INT),
            Ldc(loadable) | LdcW(loadable) | Ldc2W(loadable) => constant(loadable),
            Aload(local) | Iload(local) | Lload(local) => I::Load((*local).into()),
            Astore(local) | Istore(local) | Lstore(local) => I::Store((*local).into()),
            Iinc(local, step) => I::Increment((*local).into(), (*step).into()),
            Pop => I::Pop(1),
            Pop2 => I::Pop(2),
            Dup => I::Duplicate { words: 1, under: 0 },
            DupX1 => I::Duplicate { words: 1, under: 1 },
            DupX2 => I::Duplicate { words: 1, under: 2 },
            Dup2 => I::Duplicate { words: 2, under: 0 },
            Dup2X1 => I::Duplicate { words: 2, under: 1 },
            Dup2X2 => I::Duplicate { words: 2, under: 2 },
            Swap => I::Swap,
            Iadd | Ladd => I::Arithmetic(Operator::Add),
            Isub | Lsub => I::Arithmetic(Operator::Sub),
            Imul | Lmul => I::Arithmetic(Operator::Mul),
            Idiv | Ldiv => I::Arithmetic(Operator::Div),
            Irem | Lrem => I::Arithmetic(Operator::Rem),
            Iand | Land => I::Arithmetic(Operator::And),
            Ior | Lor => I::Arithmetic(Operator::Or),
            Ixor | Lxor => I::Arithmetic(Operator::Xor),
            Ishl | Lshl => I::Arithmetic(Operator::ShiftLeft),
            Ishr | Lshr => I::Arithmetic(Operator::ShiftRight),
            Iushr | Lushr => I::Arithmetic(Operator::ShiftRightUnsigned),
            Ineg | Lneg => I::Negate,
            I2b => I::Convert(Width::W8.signed()),
            I2c => I::Convert(Width::W16.unsigned()),
            I2s => I::Convert(Width::W16.signed()),
            L2i => I::Convert(INT),
            I2l => I::Convert(LONG),
            Lcmp => I::CompareLongs,
            Ifeq(jump) | Ifnull(jump) => with_zero(Equal, jump),
            Ifne(jump) | Ifnonnull(jump) => with_zero(NotEqual, jump),
            Iflt(jump) => with_zero(Less, jump),
            Ifge(jump) => with_zero(NotLess, jump),
            Ifgt(jump) => with_zero(Greater, jump),
            Ifle(jump) => with_zero(NotGreater, jump),
            IfIcmpeq(jump) | IfAcmpeq(jump) => of_two(Equal, jump),
            IfIcmpne(jump) | IfAcmpne(jump) => of_two(NotEqual, jump),
            IfIcmplt(jump) => of_two(Less, jump),
            IfIcmpge(jump) => of_two(NotLess, jump),
            IfIcmpgt(jump) => of_two(Greater, jump),
            IfIcmple(jump) => of_two(NotGreater, jump),
            Goto(jump) => I::Goto(to(jump)),
            Lookupswitch(table) => I::Switch {
                cases: table.match_offsets.iter().map(|(number, jump)| ((*number).into(), to(jump))).collect(),
                default: to(&table.default),
            },
            Tableswitch(table) => I::Switch {
                cases: (table.low.into()..).zip(table.jumps.iter().map(to)).collect(),
                default: to(&table.default),
            },
            Return => I::Return { has_value: false },
            Areturn | Ireturn | Lreturn => I::Return { has_value: true },
            Getfield(field) | Getstatic(field) => I::Get(member(field)),
            Putfield(field) | Putstatic(field) => I::Put(member(field)),
            Invokestatic(method) => I::Invoke(Dispatch::Static, member(method)),
            Invokespecial(method) => I::Invoke(Dispatch::Special, member(method)),
            Invokevirtual(method) | Invokeinterface(method, _) => I::Invoke(Dispatch::Virtual, member(method)),
            Invokedynamic(site) => self.dynamic(site),
            New(class) => I::New((**class).into()),
            Newarray(element) => primitive_array(element),
            Anewarray(element) => I::NewArray(format!("[{}", descriptor_of(&class_name(element))).into(), 1),
            Multianewarray(array, dimensions) => I::NewArray(class_name(array), (*dimensions).into()),
            Arraylength => I::Length,
            Aaload | Baload | Caload | Saload | Iaload | Laload => I::LoadElement,
            Aastore | Bastore | Castore | Sastore | Iastore | Lastore => I::StoreElement,
            Athrow => I::Throw,
            Checkcast(class) => I::Cast(class_name(class)),
            Instanceof(class) => I::InstanceOf(class_name(class)),
            Monitorenter => I::Lock,
            Monitorexit => I::Unlock,
            Jsr(_) | Ret(_) | Breakpoint | Impdep1 | Impdep2 => I::Unsupported("this instruction is"),
            // All that is left works on those two types.
            _ => I::Unsupported(FLOATS),
        }
    }

    /// Of the bootstrap methods, those for lambdas and for joining strings have a meaning here.
    fn dynamic(&self, site: &InvokeDynamic) -> Instruction {
        let bootstrap = self.file.attributes.iter().find_map(|attribute| match &attribute.data {
            AttributeData::BootstrapMethods(entries) => entries.get(usize::from(site.attr_index)),
            _ => None,
        });
        let call = Member::new("", &site.name_and_type.name, &site.name_and_type.descriptor);
        match bootstrap.map(|entry| (&*entry.method.member_ref.name, &entry.arguments[..])) {
            Some((
                "metafactory",
                [
                    BootstrapArgument::MethodType(erased),
                    BootstrapArgument::MethodHandle(body),
                    BootstrapArgument::MethodType(exact),
                ],
            )) => {
                let dispatch = match body.kind {
                    ReferenceKind::InvokeStatic => Dispatch::Static,
                    ReferenceKind::InvokeSpecial | ReferenceKind::NewInvokeSpecial => Dispatch::Special,
                    _ => Dispatch::Virtual,
                };
                let class = format!("{}$Lambda/{}$lambda", &*self.file.this_class, site.attr_index);
                // Two sites may share a bootstrap method, and capture other types or implement other interfaces.
                let class = format!("{}/{class}", call.descriptor);
                let [erased, exact] =
                    [erased, exact].map(|descriptor| Member::new(&class, &call.name, descriptor));
                let body = Member::new(&body.class_name, &body.member_ref.name, &body.member_ref.descriptor);
                Instruction::Lambda(synthetic::lambda(&call, erased, &exact, dispatch, body).into())
            }
            Some((
                "makeConcatWithConstants",
                [BootstrapArgument::LiteralConstant(LiteralConstant::String(recipe))],
            )) => Instruction::Concatenate(call, (**recipe).into()),
            _ => Instruction::Unsupported("a `switch` on patterns, a record's own method or the like is"),
        }
    }
}

fn member(named: &MemberRef) -> Member {
    Member::new(&named.class_name, &named.name_and_type.name, &named.name_and_type.descriptor)
}

fn class_name(class: &ObjectArrayType) -> Name {
    match class {
        ObjectArrayType::ArrayType(descriptor) => descriptor.to_string().into(),
        ObjectArrayType::BinaryName(name) => (**name).into(),
    }
}

fn constant(loadable: &Loadable) -> Instruction {
    match loadable {
        Loadable::LiteralConstant(LiteralConstant::Integer(number)) => {
            Instruction::Number((*number).into(), INT)
        }
        Loadable::LiteralConstant(LiteralConstant::Long(number)) => Instruction::Number(*number, LONG),
        Loadable::LiteralConstant(LiteralConstant::String(text)) => Instruction::Text((**text).into()),
        Loadable::LiteralConstant(LiteralConstant::Float(_) | LiteralConstant::Double(_)) => {
            Instruction::Unsupported(FLOATS)
        }
        Loadable::ClassInfo(class) => Instruction::ClassLiteral((**class).into()),
        _ => Instruction::Unsupported("this constant is"),
    }
}

fn primitive_array(element: &PrimitiveArrayType) -> Instruction {
    let class = match element {
        PrimitiveArrayType::Boolean => "[Z",
        PrimitiveArrayType::Byte => "[B",
        PrimitiveArrayType::Char => "[C",
        PrimitiveArrayType::Short => "[S",
        PrimitiveArrayType::Int => "[I",
        PrimitiveArrayType::Long => "[J",
        PrimitiveArrayType::Float | PrimitiveArrayType::Double => return Instruction::Unsupported(FLOATS),
    };
    Instruction::NewArray(class.into(), 1)
}
