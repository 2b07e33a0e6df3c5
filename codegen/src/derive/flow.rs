//! What a derivation reads of a system, in a graph that may be rewritten first.

use super::implicit::{Implicit, jet};
use crate::ir::{Expressions, Function, Graph, Op, Value, Variable, substitute};
use crate::model::System;

#[derive(Clone)]
pub struct Flow {
    pub(super) graph: Graph,
    /// `f`.
    pub(super) unforced: Vec<Value>,
    /// The columns of `G`.
    pub(super) input_fields: Vec<Vec<Value>>,
    /// By chain: the output alone, or every member if they were supplied.
    pub(super) members: Vec<Vec<Value>>,
    /// By chain.
    pub(super) eigenvalues: Vec<Value>,
    /// The last states may be functions of the system's own. These are the functions.
    pub(super) added_states: Vec<Value>,
    /// Equations whose unknowns `unforced` reads.
    pub(super) implicit: Option<Implicit>,
}

impl Flow {
    pub fn of(system: &System) -> Self {
        Self::in_the_graph_of(system).extracted()
    }

    /// With a quotient in place of the tangent of any angle whose sine or cosine is needed anyway.
    pub(super) fn without_tangents(&self) -> Self {
        let Expressions { graph: old, roots } = self.expressions();
        let has_wave = |angle: Value| {
            (0..old.len())
                .any(|node| matches!(old.op(node), Op::Call(Function::Sin | Function::Cos, [a, _]) if a == angle))
        };
        let (mut graph, mut images) = (Graph::new(old.field()), Vec::new());
        for node in 0..old.len() {
            images.push(match old.op(node) {
                Op::Call(Function::Tan, [angle, _]) if has_wave(angle) => {
                    let [sine, cosine] =
                        [Function::Sin, Function::Cos].map(|wave| graph.call(wave, angle.image(&images)));
                    graph.div(sine, cosine)
                }
                _ => graph.import(&old, node, &images),
            });
        }
        self.rewritten(Expressions { graph, roots: roots.iter().map(|root| root.image(&images)).collect() })
    }

    fn in_the_graph_of(system: &System) -> Self {
        Self {
            graph: system.graph.clone(),
            unforced: system.unforced.clone(),
            input_fields: system.input_fields.clone(),
            members: system.chains.iter().map(|chain| chain.members.clone()).collect(),
            eigenvalues: system.chains.iter().map(|chain| chain.eigenvalue.unwrap_or(Value::ZERO)).collect(),
            added_states: Vec::new(),
            implicit: None,
        }
    }

    /// With the file's largest `solve` left unsolved, if the equations read it.
    pub(super) fn implicit(system: &System) -> Option<Self> {
        let (solve, mut flow) = (system.solve.as_ref()?, Self::in_the_graph_of(system));
        let (graph, size) = (&mut flow.graph, solve.right.len());
        let unknowns: Vec<(Value, Value)> =
            (0..size).map(|at| (solve.solution[at], graph.variable(jet(size, 0, at)))).collect();
        let cut = graph.replace(&system.dynamics, &unknowns);
        let mut unforced = |values: &[Value]| {
            substitute(graph, values, &|variable| matches!(variable, Variable::Input(_)).then_some(Value::ZERO))
        };
        let (matrix, right) = (solve.matrix.iter().map(|row| unforced(row)).collect(), unforced(&solve.right));
        flow.unforced = unforced(&cut);
        flow.implicit = Some(Implicit { matrix, right, order: solve.order.clone() });
        (cut != system.dynamics).then(|| flow.extracted())
    }

    /// With no rate for the states that no output comes to read.
    pub(super) fn pruned(mut self) -> Self {
        let (mut needed, mut fresh) = (vec![false; self.unforced.len()], self.outputs());
        while !fresh.is_empty() {
            for variable in self.graph.variables(&std::mem::take(&mut fresh)) {
                if let Variable::State(state) = variable
                    && !std::mem::replace(&mut needed[state], true)
                {
                    fresh.push(self.unforced[state]);
                }
            }
        }
        self.unforced.iter_mut().zip(needed).filter(|(_, needed)| !needed).for_each(|(rate, _)| *rate = Value::ZERO);
        self.extracted()
    }

    /// What else a graph holds could stand in for a cheaper twin.
    fn extracted(self) -> Self {
        self.rewritten(self.expressions())
    }

    fn places(&mut self) -> impl Iterator<Item = &mut Value> {
        let implicit = self.implicit.iter_mut().flat_map(|one| one.matrix.iter_mut().chain([&mut one.right]));
        let lists = [&mut self.unforced, &mut self.eigenvalues, &mut self.added_states];
        implicit.chain(lists).chain(&mut self.input_fields).chain(&mut self.members).flatten()
    }

    pub fn expressions(&self) -> Expressions {
        self.graph.expressions(&self.clone().places().map(|value| *value).collect::<Vec<_>>())
    }

    /// The same flow, from an equal of its `expressions`.
    pub fn rewritten(&self, Expressions { graph, roots }: Expressions) -> Self {
        let mut flow = Self { graph, ..self.clone() };
        flow.places().zip(roots).for_each(|(place, root)| *place = root);
        flow
    }

    pub(super) fn outputs(&self) -> Vec<Value> {
        self.members.iter().map(|members| members[0]).collect()
    }
}
