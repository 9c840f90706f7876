//! A thread as a graph of steps, and its translation to nested blocks and loops.
//!
//! The method is Ramsey's, from "Beyond Relooper" (ICFP 2022). A node with one way in stands where it is jumped to. Any
//! other follows a block round its immediate dominator, and so does a node that leaves a loop.

use std::collections::{BTreeMap, BTreeSet};

use crate::base::diagnostic::{Result, Span};
use crate::program::{Expr, Op, RegisterId};
use crate::syntax::source::builder::Builder;
use crate::syntax::source::jumps::{Jump, Label, Step};

/// A node's index. Every edge but those that close loops goes to a greater one.
pub type NodeId = usize;

#[derive(Default)]
pub struct Node {
    pub steps: Vec<Step>,
    pub exit: Exit,
    /// The place of the exit.
    pub span: Span,
}

#[derive(Default)]
pub enum Exit {
    #[default]
    End,
    Goto(NodeId),
    /// Goes to the first node if the condition is not zero, and else to the second.
    If(Expr, [NodeId; 2]),
}

impl Exit {
    fn targets(&self) -> &[NodeId] {
        match self {
            Exit::End => &[],
            Exit::Goto(target) => std::slice::from_ref(target),
            Exit::If(_, targets) => targets,
        }
    }
}

/// Drops each assignment to one of the `temporaries` that nothing uses.
pub fn drop_dead_assignments(nodes: &mut [Node], temporaries: &BTreeSet<RegisterId>) {
    let mut inputs: BTreeMap<RegisterId, Vec<RegisterId>> = BTreeMap::new();
    let mut waiting = Vec::new();
    for node in nodes.iter() {
        for step in &node.steps {
            match step {
                Step::Op(Op::Assign { register, value }, _) if temporaries.contains(register) => {
                    value.each_register(&mut |input| inputs.entry(*register).or_default().push(input));
                }
                _ => each_input(step, &mut |input| waiting.push(input)),
            }
        }
        if let Exit::If(condition, _) = &node.exit {
            condition.each_register(&mut |input| waiting.push(input));
        }
    }
    let mut used = BTreeSet::new();
    while let Some(live) = waiting.pop() {
        used.insert(live);
        waiting.extend(inputs.remove(&live).unwrap_or_default());
    }
    for node in nodes {
        node.steps.retain(|step| match step {
            Step::Op(Op::Assign { register, .. }, _) => {
                !temporaries.contains(register) || used.contains(register)
            }
            _ => true,
        });
    }
}

fn each_input(step: &Step, visit: &mut impl FnMut(RegisterId)) {
    match step {
        Step::Op(op, _) => op.inputs().for_each(|input| input.each_register(visit)),
        Step::If { condition, then, otherwise, .. } => {
            condition.each_register(visit);
            then.iter().chain(otherwise).for_each(|step| each_input(step, visit));
        }
        _ => {}
    }
}

/// Gives the steps of the graph that starts at the first node.
pub fn nest(nodes: Vec<Node>, code: &mut Builder) -> Result<Vec<Step>> {
    let mut nester = Nester {
        followers: vec![Vec::new(); nodes.len()],
        exits: vec![Vec::new(); nodes.len()],
        loops: BTreeMap::new(),
        jumps: BTreeMap::new(),
        repeats: BTreeMap::new(),
        end: code.label(),
        nodes,
        code,
    };
    nester.place_nodes();
    let body = nester.tree(0)?;
    Ok(vec![Step::Block { label: nester.end, body, span: Span::default() }])
}

struct Nester<'c> {
    nodes: Vec<Node>,
    code: &'c mut Builder,
    /// Each node has here the nodes that follow its own code, in their order.
    followers: Vec<Vec<NodeId>>,
    /// The head of a loop has here the nodes that follow the loop.
    exits: Vec<Vec<NodeId>>,
    /// The head of each loop has here the nodes in it.
    loops: BTreeMap<NodeId, BTreeSet<NodeId>>,
    /// Leaving the block or the loop with this label leads to the node.
    jumps: BTreeMap<NodeId, Label>,
    /// The label of the loop with this head.
    repeats: BTreeMap<NodeId, Label>,
    end: Label,
}

impl Nester<'_> {
    fn place_nodes(&mut self) {
        let mut sources = vec![Vec::new(); self.nodes.len()];
        for (id, node) in self.nodes.iter().enumerate() {
            for &target in node.exit.targets() {
                sources[target].push(id);
            }
        }
        for (head, own) in sources.iter().enumerate() {
            let mut waiting: Vec<NodeId> = own.iter().copied().filter(|&source| source >= head).collect();
            while let Some(node) = waiting.pop() {
                if self.loops.entry(head).or_insert(BTreeSet::from([head])).insert(node) {
                    waiting.extend(&sources[node]);
                }
            }
        }
        let mut dominators = vec![0; self.nodes.len()];
        for id in 1..self.nodes.len() {
            let earlier: Vec<NodeId> = sources[id].iter().copied().filter(|&source| source < id).collect();
            let common = earlier.iter().copied().reduce(|mut one, mut other| {
                while one != other {
                    (one, other) = (one.min(other), dominators[one.max(other)]);
                }
                one
            });
            // Only the end of a thread that never ends is not reached.
            let Some(dominator) = common else { continue };
            dominators[id] = dominator;
            let left = self.loops.iter().find(|(_, body)| body.contains(&dominator) && !body.contains(&id));
            match left {
                Some((&head, _)) => self.exits[head].push(id),
                None if earlier.len() > 1 => self.followers[dominator].push(id),
                None => {}
            }
        }
    }

    /// Gives the steps of a node and of all that it dominates.
    fn tree(&mut self, id: NodeId) -> Result<Vec<Step>> {
        let span = self.nodes[id].span;
        self.code.enter(span)?;
        let steps = if let Some(body) = self.loops.get(&id) {
            let span = self.nodes[*body.last().expect("a loop has its head")].span;
            let exits = std::mem::take(&mut self.exits[id]);
            let (first, others) = exits.split_at(exits.len().min(1));
            self.with_followers(others, |nester| {
                let label = nester.code.label();
                nester.repeats.insert(id, label);
                nester.jumps.extend(first.iter().map(|&exit| (exit, label)));
                let mut steps = vec![Step::Loop { label, body: nester.own_steps(id)?, span }];
                for &exit in first {
                    steps.extend(nester.tree(exit)?);
                }
                Ok(steps)
            })
        } else {
            self.own_steps(id)
        };
        self.code.leave();
        steps
    }

    fn own_steps(&mut self, id: NodeId) -> Result<Vec<Step>> {
        let Node { mut steps, exit, span } = std::mem::take(&mut self.nodes[id]);
        let followers = std::mem::take(&mut self.followers[id]);
        steps.extend(self.with_followers(&followers, |nester| match exit {
            Exit::End => Ok(vec![Step::Jump(Jump::Leave(nester.end), span)]),
            Exit::Goto(target) => nester.edge(id, target, span),
            Exit::If(condition, [then, otherwise]) => {
                let (then, otherwise) = (nester.edge(id, then, span)?, nester.edge(id, otherwise, span)?);
                Ok(vec![Step::If { condition, then, otherwise, span }])
            }
        })?);
        Ok(steps)
    }

    /// Gives what `inner` gives in a block for each follower, and the follower's own steps after its block.
    fn with_followers(
        &mut self,
        followers: &[NodeId],
        inner: impl FnOnce(&mut Self) -> Result<Vec<Step>>,
    ) -> Result<Vec<Step>> {
        for &follower in followers.iter().rev() {
            self.jumps.insert(follower, self.code.label());
        }
        let mut steps = inner(self)?;
        for &follower in followers {
            steps = vec![Step::Block { label: self.jumps[&follower], body: steps, span: Span::default() }];
            steps.extend(self.tree(follower)?);
        }
        Ok(steps)
    }

    fn edge(&mut self, from: NodeId, to: NodeId, span: Span) -> Result<Vec<Step>> {
        if to <= from {
            return Ok(vec![Step::Jump(Jump::Repeat(self.repeats[&to]), span)]);
        }
        match self.jumps.get(&to) {
            Some(&label) => Ok(vec![Step::Jump(Jump::Leave(label), span)]),
            None => self.tree(to),
        }
    }
}
