//! Works out what the search must know of a finished circuit.

use super::circuit::{Bounds, Check, Choice, Circuit, Compiled, NodeId, Operation, Shape};
use super::compile::Compiler;
use super::vocabulary::{
    FREEZES, PRINTS, REAL_DEPENDENCIES, RELATIONS, SAME_ACCESS, SETS, SIGNALS, Vocabulary,
};

impl Compiler<'_> {
    pub fn finish(
        self,
        vocabulary: Vocabulary,
        reads_from: Bounds,
        final_writes: Bounds,
        values: NodeId,
        coherence: Option<NodeId>,
    ) -> Compiled {
        let Self { library, circuit, choices, picks, tagged, axioms, flags, .. } = self;
        let checked = axioms.iter().chain(flags.iter().map(|flag| &flag.check)).map(Check::hopeful_bound);
        let checked = checked.chain(picks.iter().flat_map(|pick| circuit.read_by(pick.options)));
        let roots: Vec<NodeId> = checked.chain(choices.iter().map(|(choice, _)| choice.domain)).collect();
        let is_used = circuit.needed_by(roots.iter().copied());
        let choices: Vec<Choice> = (choices.into_iter())
            .map(|(choice, upper)| {
                let is_opaque = choice.is_early || is_used[upper] || roots.contains(&choice.order);
                Choice {
                    relevant: if is_opaque { None } else { masks(&circuit, &choice, &is_used) },
                    ..choice
                }
            })
            .collect();

        let is_needed = circuit
            .needed_by(roots.into_iter().chain(coherence).chain(choices.iter().map(|choice| choice.order)));
        let depends_on = |input: usize| {
            let is_dependent = |&node: &NodeId| {
                circuit.nodes[node].inputs >> input & 1 == 1
                    && !matches!(circuit.operation(node), Operation::Input(..))
            };
            (0..is_needed.len()).filter(|&node| is_needed[node]).filter(is_dependent).collect()
        };
        let dependents = (0..circuit.input_count).map(depends_on).collect();
        let name_of = |node| match circuit.operation(node) {
            Operation::Base(Shape::Set, set) => SETS[set].name,
            Operation::Base(Shape::Relation, relation) => RELATIONS[relation].0,
            _ => "",
        };
        let needs = |name| (0..is_needed.len()).any(|node| is_needed[node] && name_of(node) == name);
        Compiled {
            knows_mixed_sizes: needs(SAME_ACCESS),
            knows_signals: needs(SIGNALS),
            knows_freezes: needs(FREEZES),
            knows_prints: needs(PRINTS),
            has_real_dependencies: needs(REAL_DEPENDENCIES),
            values: is_needed[values].then_some(values),
            files: if circuit.computations.is_empty() { Vec::new() } else { library.texts() },
            parameters: (0..circuit.systems.len()).map(|system| circuit.parameters(system)).collect(),
            picks,
            tagged,
            circuit,
            vocabulary,
            reads_from,
            final_writes,
            choices,
            axioms,
            flags,
            coherence,
            dependents,
            is_needed,
        }
    }
}

/// If the order is only ever intersected with what is settled before it, those other operands.
///
/// Then only the pairs within them need deciding: any acyclic set of pairs extends to a total order.
fn masks(circuit: &Circuit, choice: &Choice, is_used: &[bool]) -> Option<Vec<NodeId>> {
    // Inputs are numbered in the order of the model's text.
    let is_settled = |node: NodeId| circuit.nodes[node].inputs < circuit.nodes[choice.decided].inputs;
    let users = (0..is_used.len()).filter(|&node| is_used[node]).map(|node| circuit.operation(node));
    let mask = |user| match user {
        Operation::Intersection(a, b) => {
            Some(if a == choice.order { b } else { a }).filter(|&other| is_settled(other))
        }
        _ => None,
    };
    users.filter(|&user| circuit.operands(user).contains(&choice.order)).map(mask).collect()
}
