//! A compiled model: a graph of operations on sets and relations, and checks on some of its nodes.
//!
//! The search builds an execution bit by bit, so each expression becomes two nodes: its [`Bounds`], between
//! which its value lies in every way of completing the execution. They meet once all is decided. An axiom
//! that fails on a bound fails in every completion, which makes pruning sound for any model.

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::defer::Computation;

pub type NodeId = usize;

/// A node that is set from outside the graph: by the search, or by the iteration of a `let rec`.
pub type Input = usize;

pub const MAX_INPUTS: usize = u128::BITS as usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Set,
    Relation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Empty(Shape),
    /// An index into the vocabulary's table of that shape.
    Base(Shape, usize),
    Input(Shape, Input),
    Union(NodeId, NodeId),
    Intersection(NodeId, NodeId),
    Difference(NodeId, NodeId),
    Sequence(NodeId, NodeId),
    Product(NodeId, NodeId),
    Inverse(NodeId),
    Closure(NodeId),
    Identity(NodeId),
    Domain(NodeId),
    /// One of the least solutions of a system of equations: its index, and the equation's.
    Fixpoint(usize, usize),
    /// A bound of the computation with this index.
    Computed {
        shape: Shape,
        index: usize,
        is_upper: bool,
    },
    /// The events that have the tag with this index.
    Tagged(usize),
    /// A bound of the pairs of events with different values. The input changes whenever a value does.
    DifferentValues {
        input: NodeId,
        is_upper: bool,
    },
}

#[derive(Clone, Copy)]
pub struct Node {
    pub shape: Shape,
    /// A bit for each input that it depends on.
    pub inputs: u128,
    pub depth: usize,
}

/// `variable = body`, where the variable is an input.
#[derive(Clone, Copy)]
pub struct Equation {
    pub variable: NodeId,
    pub body: NodeId,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Bounds {
    pub lower: NodeId,
    pub upper: NodeId,
}

#[derive(Default)]
pub struct Circuit {
    pub nodes: indexmap::IndexMap<Operation, Node, FxBuildHasher>,
    pub systems: Vec<Vec<Equation>>,
    pub computations: Vec<Computation>,
    pub input_count: usize,
    /// The first name that each node was given.
    pub names: FxHashMap<NodeId, String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Requirement {
    Acyclic,
    Irreflexive,
    Empty,
}

pub struct Check {
    pub test: Requirement,
    pub negated: bool,
    pub subject: Bounds,
    pub name: Option<String>,
    pub text: String,
}

/// A check that rules nothing out, and is reported if some execution passes it.
pub struct Flag {
    pub check: Check,
    pub is_race: bool,
    /// Whether it comes from an `undefined_unless`.
    pub is_undefined: bool,
}

/// A `with`: a strict order that is total on `domain`, and that the search decides pair by pair.
pub struct Choice {
    /// The input that holds the pairs decided so far.
    pub decided: NodeId,
    /// What those pairs and the required ones imply.
    pub order: NodeId,
    pub domain: NodeId,
    /// Masks that cover all the pairs which any check can depend on; none if it can depend on every pair.
    pub relevant: Option<Vec<NodeId>>,
    /// Whether it is decided before reads-from, as coherence is best.
    pub is_early: bool,
}

/// A `with` over any other set, of which the search picks one member after the other.
pub struct Pick {
    /// The input that changes whenever the pick does.
    pub input: NodeId,
    /// The index of the computation that gives the set.
    pub options: usize,
}

/// How far a circuit had got.
pub struct Mark([usize; 4]);

pub struct Compiled {
    pub circuit: Circuit,
    pub vocabulary: super::Vocabulary,
    pub reads_from: Bounds,
    pub final_writes: Bounds,
    pub choices: Vec<Choice>,
    pub picks: Vec<Pick>,
    /// The input for the events' values, if some check depends on those.
    pub values: Option<NodeId>,
    /// Each tag has the set of its events here.
    pub tagged: Vec<(String, Bounds)>,
    /// The name and the text of each file, if there are computations, whose errors show only later.
    pub files: Vec<(String, String)>,
    pub axioms: Vec<Check>,
    pub flags: Vec<Flag>,
    /// What the model calls `co` or `mo`.
    pub coherence: Option<NodeId>,
    /// Whether some check depends on the set of signals, so that the model gives them a meaning.
    pub knows_signals: bool,
    /// Whether it has a rule for Java's final fields.
    pub knows_freezes: bool,
    /// Whether it has a rule for what Java prints.
    pub knows_prints: bool,
    /// Whether some check depends on which events are parts of one access.
    pub knows_mixed_sizes: bool,
    /// Whether some check depends on `sdep`, which is costly to work out.
    pub has_real_dependencies: bool,
    /// For each input, the nodes that depend on it and that some check needs.
    pub dependents: Vec<Vec<NodeId>>,
    /// Whether some check needs each node.
    pub is_needed: Vec<bool>,
    /// Each system of equations has its [parameters](Circuit::parameters) here.
    pub parameters: Vec<Option<Vec<NodeId>>>,
}

impl Bounds {
    pub fn exactly(node: NodeId) -> Self {
        Self { lower: node, upper: node }
    }
}

impl Circuit {
    pub fn operation(&self, node: NodeId) -> Operation {
        self.nodes.keys()[node]
    }

    pub fn operands(&self, operation: Operation) -> Vec<NodeId> {
        use Operation::*;
        match operation {
            Empty(_) | Base(..) | Input(..) | Tagged(_) => Vec::new(),
            DifferentValues { input, .. } => vec![input],
            Computed { index, .. } => self.read_by(index).collect(),
            Union(a, b) | Intersection(a, b) | Difference(a, b) | Sequence(a, b) | Product(a, b) => {
                vec![a, b]
            }
            Inverse(a) | Closure(a) | Identity(a) | Domain(a) => vec![a],
            Fixpoint(system, _) => self.systems[system].iter().map(|equation| equation.body).collect(),
        }
    }

    /// Gives the nodes that the computation with this index may read.
    pub fn read_by(&self, index: usize) -> impl Iterator<Item = NodeId> {
        self.computations[index].operands.iter().flat_map(|bounds| [bounds.lower, bounds.upper])
    }

    pub fn mark(&self) -> Mark {
        Mark([self.nodes.len(), self.systems.len(), self.computations.len(), self.input_count])
    }

    /// Takes back all that was added since the mark.
    pub fn rewind(&mut self, Mark([nodes, systems, computations, inputs]): Mark) {
        self.nodes.truncate(nodes);
        self.names.retain(|&node, _| node < nodes);
        self.systems.truncate(systems);
        self.computations.truncate(computations);
        self.input_count = inputs;
    }

    pub fn input(&mut self, shape: Shape) -> NodeId {
        self.input_count += 1;
        self.add(Operation::Input(shape, (self.input_count - 1).min(MAX_INPUTS - 1)))
    }

    /// The node for `operation`, which is shared with any equal one.
    pub fn add(&mut self, operation: Operation) -> NodeId {
        use Operation::*;
        let is_empty = |node| matches!(self.operation(node), Empty(_));
        match operation {
            Union(a, b) | Difference(a, b) if is_empty(b) => return a,
            Union(a, b) if is_empty(a) => return b,
            Intersection(a, b) | Sequence(a, b) if is_empty(b) => return if is_empty(a) { a } else { b },
            Intersection(a, _) | Sequence(a, _) | Difference(a, _) | Inverse(a) | Closure(a)
                if is_empty(a) =>
            {
                return a;
            }
            Domain(a) if is_empty(a) => return self.add(Empty(Shape::Set)),
            Closure(a) if matches!(self.operation(a), Closure(_)) => return a,
            _ => {}
        }
        let operands: Vec<Node> =
            self.operands(operation).iter().map(|&operand| self.nodes[operand]).collect();
        let mut inputs = operands.iter().fold(0, |inputs, operand| inputs | operand.inputs);
        let shape = match operation {
            Empty(shape) | Base(shape, _) | Computed { shape, .. } => shape,
            Input(shape, input) => {
                inputs = 1 << input;
                shape
            }
            Union(..) | Intersection(..) | Difference(..) => operands[0].shape,
            Domain(_) | Tagged(_) => Shape::Set,
            Fixpoint(system, equation) => {
                for equation in self.systems[system].iter() {
                    inputs &= !self.nodes[equation.variable].inputs;
                }
                operands[equation].shape
            }
            _ => Shape::Relation,
        };
        let depth = operands.iter().map(|operand| operand.depth + 1).max().unwrap_or(0);
        self.nodes.insert_full(operation, Node { shape, inputs, depth }).0
    }

    /// An operation whose result grows with its operand.
    pub fn unary(&mut self, operation: fn(NodeId) -> Operation, a: Bounds) -> Bounds {
        Bounds { lower: self.add(operation(a.lower)), upper: self.add(operation(a.upper)) }
    }

    /// An operation whose result grows with both operands.
    pub fn binary(&mut self, operation: fn(NodeId, NodeId) -> Operation, a: Bounds, b: Bounds) -> Bounds {
        Bounds { lower: self.add(operation(a.lower, b.lower)), upper: self.add(operation(a.upper, b.upper)) }
    }

    pub fn difference(&mut self, a: Bounds, b: Bounds) -> Bounds {
        self.binary(Operation::Difference, a, Bounds { lower: b.upper, upper: b.lower })
    }

    /// Gives the nodes that alone decide a system's solution for one set of events: those that its equations read, and
    /// that depend on some input but on none of its variables.
    ///
    /// There is no such list if working those out early could fail, or if another system lies within this one.
    pub fn parameters(&self, system: usize) -> Option<Vec<NodeId>> {
        if !self.computations.is_empty() {
            return None;
        }
        let equations = &self.systems[system];
        let variables = equations.iter().fold(0, |all, equation| all | self.nodes[equation.variable].inputs);
        let mut parameters = Vec::new();
        let mut is_visited = vec![false; self.nodes.len()];
        let mut waiting = Vec::from_iter(equations.iter().map(|equation| equation.body));
        while let Some(node) = waiting.pop() {
            let inputs = self.nodes[node].inputs;
            match self.operation(node) {
                _ if std::mem::replace(&mut is_visited[node], true) || inputs == 0 => {}
                _ if inputs & variables == 0 => parameters.push(node),
                Operation::Fixpoint(..) => return None,
                operation => waiting.extend(self.operands(operation)),
            }
        }
        Some(parameters)
    }

    /// Whether each node is among `roots` or needed by one of them.
    pub fn needed_by(&self, roots: impl IntoIterator<Item = NodeId>) -> Vec<bool> {
        let mut is_needed = vec![false; self.nodes.len()];
        let mut waiting = Vec::from_iter(roots);
        while let Some(node) = waiting.pop() {
            if !std::mem::replace(&mut is_needed[node], true) {
                waiting.extend(self.operands(self.operation(node)));
            }
        }
        is_needed
    }
}

impl Check {
    /// The bound on which the check is likeliest to pass, so that failing there settles it.
    pub fn hopeful_bound(&self) -> NodeId {
        if self.negated { self.subject.upper } else { self.subject.lower }
    }
}
