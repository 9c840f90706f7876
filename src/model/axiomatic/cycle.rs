//! Shows how an execution breaks an axiom, as edges of the relations that a reader knows by name.

use std::collections::VecDeque;

use crate::model::cat::bits::Bits;
use crate::model::cat::circuit::{Check, NodeId, Operation, Requirement, Shape};
use crate::model::cat::evaluate::Evaluator;
use crate::model::explanation::{Breach, Edge};

pub fn breach(axiom: &Check, evaluator: &mut Evaluator) -> Breach {
    let node = axiom.subject.lower;
    let circuit = &evaluator.model.circuit;
    let subject = evaluator.value(axiom.hopeful_bound()).clone();
    let mut events = 0..subject.rows();
    let mut tracer = Tracer { evaluator, edges: Vec::new(), named: Vec::new() };
    match axiom.test {
        // What is missing has no edges to show.
        _ if axiom.negated || circuit.nodes[node].shape == Shape::Set => {}
        Requirement::Acyclic => {
            let cycle = events.filter_map(|event| shortest_path(&subject, event, event)).min_by_key(Vec::len);
            for pair in cycle.unwrap_or_default().windows(2) {
                tracer.unfold(node, pair[0], pair[1]);
            }
        }
        Requirement::Irreflexive => {
            if let Some(event) = events.find(|&event| subject.has(event, event)) {
                tracer.unfold(node, event, event);
            }
        }
        Requirement::Empty => {
            let sides = if let Operation::Intersection(a, b) = circuit.operation(node) {
                vec![a, b]
            } else {
                vec![node]
            };
            for (from, to) in subject.pairs().take(1) {
                for &side in sides.iter() {
                    tracer.trace(side, from, to);
                }
            }
        }
    }
    let edges = std::mem::take(&mut tracer.edges);
    let named = std::mem::take(&mut tracer.named);
    let expand = |(node, edge): (NodeId, Edge)| {
        tracer.unfold(node, edge.from, edge.to);
        let parts: Vec<Edge> = tracer.edges.drain(..).filter(|part| part.from != part.to).collect();
        (parts.len() > 1).then_some((edge, parts))
    };
    Breach {
        name: axiom.name.clone(),
        text: axiom.text.clone(),
        edges,
        details: named.into_iter().filter_map(expand).collect(),
    }
}

/// The events along a shortest path of at least one edge, both ends included.
fn shortest_path(relation: &Bits, from: usize, to: usize) -> Option<Vec<usize>> {
    let mut previous = vec![None; relation.rows()];
    let mut waiting = VecDeque::from([from]);
    while previous[to].is_none() {
        let event = waiting.pop_front()?;
        for next in relation.columns(event) {
            if previous[next].is_none() {
                previous[next] = Some(event);
                waiting.push_back(next);
            }
        }
    }
    let mut path = vec![to, previous[to]?];
    while path[path.len() - 1] != from {
        path.push(previous[path[path.len() - 1]]?);
    }
    path.reverse();
    Some(path)
}

struct Tracer<'e, 'm> {
    evaluator: &'e mut Evaluator<'m>,
    edges: Vec<Edge>,
    /// The edges that stand for a definition, each with its node.
    named: Vec<(NodeId, Edge)>,
}

impl Tracer<'_, '_> {
    /// Adds the edges that put the pair in `node`: one, if the node has a name and is no mere combination.
    fn trace(&mut self, node: NodeId, from: usize, to: usize) {
        let model = self.evaluator.model;
        let is_chosen = model.choices.iter().any(|choice| choice.order == node);
        let is_combination = match model.circuit.operation(node) {
            Operation::Union(..) | Operation::Closure(_) => !is_chosen,
            Operation::Identity(_) | Operation::Inverse(_) => true,
            _ => false,
        };
        match model.circuit.names.get(&node) {
            Some(name) if name == "id" => {}
            Some(name) if !is_combination => {
                self.edges.push(Edge::new(from, to, name));
                self.named.extend((!is_chosen).then(|| (node, Edge::new(from, to, name))));
            }
            _ => self.unfold(node, from, to),
        }
    }

    /// As [`Self::trace`], but always in terms of the node's operands if it has any.
    fn unfold(&mut self, node: NodeId, from: usize, to: usize) {
        let circuit = &self.evaluator.model.circuit;
        match circuit.operation(node) {
            Operation::Union(a, b) => {
                let side = if self.evaluator.value(a).has(from, to) { a } else { b };
                self.trace(side, from, to);
            }
            Operation::Intersection(a, b) => self.trace(
                if matches!(circuit.operation(a), Operation::Product(..)) { b } else { a },
                from,
                to,
            ),
            Operation::Difference(a, _) => self.trace(a, from, to),
            Operation::Sequence(a, b) => {
                let middles: Vec<usize> = self.evaluator.value(a).columns(from).collect();
                for middle in
                    middles.into_iter().find(|&middle| self.evaluator.value(b).has(middle, to)).into_iter()
                {
                    self.trace(a, from, middle);
                    self.trace(b, middle, to);
                }
            }
            Operation::Closure(a) => {
                let path = shortest_path(self.evaluator.value(a), from, to).unwrap_or_default();
                for pair in path.windows(2) {
                    self.trace(a, pair[0], pair[1]);
                }
            }
            Operation::Inverse(a) => {
                let start = self.edges.len();
                self.trace(a, to, from);
                self.edges[start..].reverse();
                for edge in &mut self.edges[start..] {
                    *edge = Edge::new(edge.to, edge.from, &format!("{}^-1", edge.relation));
                }
            }
            Operation::Fixpoint(system, index) => self.unfold(circuit.systems[system][index].body, from, to),
            Operation::Identity(_) | Operation::Empty(_) | Operation::Domain(_) | Operation::Tagged(_) => {}
            Operation::Base(..)
            | Operation::Input(..)
            | Operation::Product(..)
            | Operation::Computed { .. }
            | Operation::DifferentValues { .. } => {
                self.edges.push(Edge::new(from, to, circuit.names.get(&node).map_or("*", String::as_str)));
            }
        }
    }
}
