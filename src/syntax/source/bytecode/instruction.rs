//! The JVM's instructions, with those that differ only in a type or an operand taken as one.

use std::rc::Rc;

use super::class::{Class, Member, Name};
use crate::program::{IntType, Operator};

#[derive(Clone)]
pub enum Instruction {
    Nothing,
    Number(i64, IntType),
    Null,
    Text(Name),
    ClassLiteral(Name),
    Load(usize),
    Store(usize),
    Increment(usize, i64),
    /// The counts here and in `Duplicate` are of the JVM's words, of which a `long` takes two.
    Pop(usize),
    Duplicate {
        words: usize,
        under: usize,
    },
    Swap,
    /// The result has the type of the left operand.
    Arithmetic(Operator),
    Negate,
    Convert(IntType),
    CompareLongs,
    /// Jumps if the comparison of two values holds, or that of one with zero or `null`.
    If {
        comparison: Comparison,
        has_two_operands: bool,
        target: usize,
    },
    Goto(usize),
    Switch {
        cases: Vec<(i64, usize)>,
        default: usize,
    },
    Return {
        has_value: bool,
    },
    Get(Member),
    Put(Member),
    Invoke(Dispatch, Member),
    /// Makes an object of this class, whose fields are what it captures.
    Lambda(Rc<Class>),
    /// Joins the operands of this method by the recipe, in which `\u{1}` stands for the next one.
    Concatenate(Member, Name),
    New(Name),
    /// Makes an array of this class, with lengths for this many dimensions.
    NewArray(Name, usize),
    Length,
    LoadElement,
    StoreElement,
    Throw,
    Cast(Name),
    InstanceOf(Name),
    Lock,
    Unlock,
    /// Initialises a class, as its first use would. Only code of our own has this.
    Initialise(Name),
    /// Something that is refused by this name, if a thread can reach it.
    Unsupported(&'static str),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    NotLess,
    Greater,
    NotGreater,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dispatch {
    Static,
    /// The method is that of the named class, as for a constructor or `super`.
    Special,
    /// The method is that of the receiver's class.
    Virtual,
}

impl Instruction {
    /// Gives the instructions that it can jump to.
    pub fn targets(&self) -> Vec<usize> {
        match self {
            Instruction::If { target, .. } | Instruction::Goto(target) => vec![*target],
            Instruction::Switch { cases, default } => {
                cases.iter().map(|case| case.1).chain([*default]).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Jumps if the operand is zero or `null`.
    pub fn if_zero(target: usize) -> Self {
        Instruction::If { comparison: Comparison::Equal, has_two_operands: false, target }
    }

    pub fn unless_zero(target: usize) -> Self {
        Instruction::If { comparison: Comparison::NotEqual, has_two_operands: false, target }
    }
}
