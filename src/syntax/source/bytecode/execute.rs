//! What each instruction does.

use super::class::{Name, simple_name};
use super::facts::Content;
use super::instruction::{Comparison, Instruction};
use super::library::{CLASS, STRING};
use super::lowerer::{Flow, Lowerer};
use super::value::{LONG, NULL, ObjectSet, Value};
use crate::program::{Expr, Operator, Order};
use crate::syntax::source::types::INT;

impl Lowerer<'_> {
    /// Lowers one instruction. If that leaves the path, the instruction has seen to where it goes on.
    pub fn execute(&mut self, instruction: &Instruction) -> Flow {
        let result = match instruction {
            Instruction::Number(number, ty) => Value::number(Expr::int(*number), *ty),
            Instruction::Null => Value::null(),
            Instruction::Text(text) => self.constant(STRING, Content::Text(text.clone())),
            Instruction::ClassLiteral(class) => self.constant(CLASS, Content::Class(class.clone())),
            Instruction::Load(local) => self.path.local(*local)?,
            Instruction::Arithmetic(operator) => self.arithmetic(*operator)?,
            Instruction::Negate => {
                let value = self.path.pop()?;
                Value::number(Expr::int(0).with(Operator::Sub, value.expr), value.ty)
            }
            Instruction::Convert(ty) => Value::number(self.path.pop()?.expr, *ty),
            Instruction::CompareLongs => {
                let [left, right] = self.pop_pair()?.map(|value| value.expr);
                let is_greater = right.clone().with(Operator::Less, left.clone());
                Value::exact(is_greater.with(Operator::Sub, left.with(Operator::Less, right)), INT)
            }
            Instruction::Get(field) => self.get_field(field)?,
            Instruction::Lambda(class) => self.lambda(class)?,
            Instruction::Concatenate(call, recipe) => self.concatenate(call, recipe)?,
            Instruction::New(class) => self.new_object(class)?,
            Instruction::NewArray(class, dimensions) => {
                let lengths = self.path.pop_many(*dimensions)?;
                self.new_array(class, &lengths, &[])?
            }
            Instruction::Length => {
                let array = self.pop_non_null()?;
                self.length(&array)
            }
            Instruction::LoadElement => {
                let [array, index] = self.pop_pair()?;
                let element = self.element(array, index)?;
                self.read(&element, Order::Plain)?
            }
            Instruction::InstanceOf(class) => {
                let value = self.path.pop()?;
                let instances = self.instances(&value, class)?;
                Value::exact(self.is_among(&value, &instances), INT)
            }
            Instruction::Cast(class) => {
                let value = self.path.pop()?;
                self.cast(value, class)?
            }
            _ => return self.execute_without_result(instruction),
        };
        self.path.push(result);
        Ok(())
    }

    fn execute_without_result(&mut self, instruction: &Instruction) -> Flow {
        match instruction {
            Instruction::Store(local) => {
                let value = self.path.pop()?;
                let value = self.pinned(value)?;
                self.path.set_local(*local, value);
            }
            Instruction::Increment(local, step) => {
                let sum =
                    Value::number(self.path.local(*local)?.expr.with(Operator::Add, Expr::int(*step)), INT);
                let sum = self.pinned(sum)?;
                self.path.set_local(*local, sum);
            }
            Instruction::Pop(words) => _ = self.path.pop_words(*words)?,
            Instruction::Duplicate { words, under } => {
                let top = self.path.pop_words(*words)?;
                let top: Vec<Value> = top.into_iter().map(|value| self.pinned(value)).collect::<Flow<_>>()?;
                let below = self.path.pop_words(*under)?;
                [top.clone(), below, top].concat().into_iter().for_each(|value| self.path.push(value));
            }
            Instruction::Swap => self.pop_pair()?.into_iter().rev().for_each(|value| self.path.push(value)),
            Instruction::If { comparison, has_two_operands, target } => {
                self.branch(*comparison, *has_two_operands, *target)?
            }
            Instruction::Goto(target) => self.go_to(*target)?,
            Instruction::Switch { cases, default } => {
                let value = self.path.pop()?;
                let value = self.pinned(value)?.expr;
                for &(number, target) in cases.iter().filter(|(_, target)| target != default) {
                    self.when(value.clone().with(Operator::Equal, Expr::int(number)), |own| {
                        own.go_to(target)
                    })?;
                }
                self.go_to(*default)?;
            }
            Instruction::Return { has_value } => {
                let result = if *has_value { Some(self.path.pop()?) } else { None };
                self.give_back(result)?;
            }
            Instruction::Put(field) => self.put_field(field)?,
            Instruction::Invoke(dispatch, method) => self.invoke(*dispatch, method)?,
            Instruction::StoreElement => {
                let value = self.path.pop()?;
                let [array, index] = self.pop_pair()?;
                let element = self.element(array, index)?;
                self.write(&element, value, Order::Plain)?;
            }
            Instruction::Throw => {
                let exception = self.pop_non_null()?;
                self.throw(exception)?;
            }
            Instruction::Lock | Instruction::Unlock => {
                let object = self.pop_non_null()?;
                self.monitor(&object, matches!(instruction, Instruction::Lock), "")?;
            }
            Instruction::Initialise(class) => self.initialise(class)?,
            Instruction::Unsupported(subject) => self.refuse(format!("{subject} not supported"))?,
            _ => {}
        }
        Ok(())
    }

    /// Takes two operands, which may then be used more than once.
    fn pop_pair(&mut self) -> Flow<[Value; 2]> {
        let (right, left) = (self.path.pop()?, self.path.pop()?);
        Ok([self.pinned(left)?, self.pinned(right)?])
    }

    fn pop_non_null(&mut self) -> Flow<Value> {
        let value = self.path.pop()?;
        self.non_null(value)
    }

    fn arithmetic(&mut self, operator: Operator) -> Flow<Value> {
        let [left, right] = self.pop_pair()?;
        let ty = left.ty;
        let (mut left, mut right) = (left.expr, right.expr);
        match operator {
            Operator::Div | Operator::Rem => {
                self.when(right.is_zero(), |own| own.throw_new("ArithmeticException"))?
            }
            Operator::ShiftLeft | Operator::ShiftRight | Operator::ShiftRightUnsigned if ty != LONG => {
                right = right.with(Operator::And, Expr::int(31));
                if operator == Operator::ShiftRightUnsigned {
                    left = left.wrapped(INT.width.unsigned());
                }
            }
            _ => {}
        }
        Ok(Value::number(left.with(operator, right), ty))
    }

    fn branch(&mut self, comparison: Comparison, has_two_operands: bool, target: usize) -> Flow {
        let last = self.path.pop()?;
        if last.is_reference() && !has_two_operands {
            return self.branch_on_null(&last, comparison == Comparison::Equal, target);
        }
        let zero = Value::exact(Expr::int(0), INT);
        let (left, right) = if has_two_operands { (self.path.pop()?, last) } else { (last, zero) };
        self.require_identity(&left.objects, &right.objects)?;
        let (left, right) = (left.expr, right.expr);
        let holds = match comparison {
            Comparison::Equal => left.with(Operator::Equal, right),
            Comparison::NotEqual => left.with(Operator::Equal, right).is_zero(),
            Comparison::Less => left.with(Operator::Less, right),
            Comparison::NotLess => left.with(Operator::Less, right).is_zero(),
            Comparison::Greater => right.with(Operator::Less, left),
            Comparison::NotGreater => right.with(Operator::Less, left).is_zero(),
        };
        self.when(holds, |own| own.go_to(target))
    }

    /// A reference that has so far been only `null` is still tested, since under HMM a value can come out of thin air.
    fn branch_on_null(&mut self, value: &Value, jumps_if_null: bool, target: usize) -> Flow {
        let null = ObjectSet::from([NULL]);
        let others = &value.objects - &null;
        let is_null = if value.objects.contains(&NULL) { value.expr.is_zero() } else { Expr::int(0) };
        let (jumps, taken, rest) =
            if jumps_if_null { (is_null, null, others) } else { (is_null.is_zero(), others, null) };
        self.when(jumps, |own| {
            own.path.narrow(&value.expr, &taken);
            own.go_to(target)
        })?;
        self.path.narrow(&value.expr, &rest);
        Ok(())
    }

    /// Gives those of the value's objects that are instances of the class.
    pub fn instances(&self, value: &Value, class: &str) -> Flow<ObjectSet> {
        let mut instances = ObjectSet::new();
        for &object in value.objects.iter().filter(|&&object| object != NULL) {
            let own = &self.facts.object(object).class;
            match self.classes.is_instance(own, class) {
                Some(true) => _ = instances.insert(object),
                Some(false) => {}
                None => {
                    let (own, class) = (simple_name(own), simple_name(class));
                    return self.refuse(format!(
                        "whether a `{own}` is a `{class}` depends on classes that are not supported"
                    ));
                }
            }
        }
        Ok(instances)
    }

    pub fn cast(&mut self, value: Value, class: &Name) -> Flow<Value> {
        let mut fitting = self.instances(&value, class)?;
        fitting.insert(NULL);
        let others = &value.objects - &fitting;
        self.unless_among(value, &others, |own, _| own.throw_new("ClassCastException"))
    }
}
