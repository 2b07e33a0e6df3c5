//! One way of deriving the chains, and the quantities reduced from them.

use super::Flow;
use super::implicit::{Implicit, Jets};
use super::series::{Equation, Scaling, Series};
use super::spin::Spin;
use super::variation::{Coordinates, Variation};
use crate::ir::{Differentiator, Expressions, Graph, Rational, Value, Variable, gradient, substitute};
use crate::model::{Restriction, System};

/// Repeated differentiation can grow exponentially; it is abandoned at this size.
const MAX_DIRECT_NODES: usize = 100_000;

/// How `L_f^k h` is found, and what is differentiated for `∇Υ`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expansion {
    /// Differentiates each member to get the next.
    Direct,
    Series(Scaling),
    /// With the series of a [`Variation`] too, whose matrix serves every input.
    Linearised(Scaling, Coordinates),
}

/// How `∇Υ · G` is found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sweep {
    /// One pass for each input.
    Forward,
    /// One for each state that an input moves, which keeps zeros for longer.
    ByState,
    /// One for each chain.
    Reverse,
}

#[derive(Clone)]
struct Linearisation {
    /// By chain, coordinate and term.
    outputs: Vec<Vec<Vec<Value>>>,
    /// By coordinate and term.
    tangents: Vec<Vec<Value>>,
}

#[derive(Clone)]
pub struct Chains<'m> {
    model: &'m System,
    lengths: &'m [usize],
    graph: Graph,
    unforced: Vec<Value>,
    eigenvalues: Vec<Value>,
    scaling: Scaling,
    /// By chain and term. A derived chain has one more than its length.
    terms: Vec<Vec<Value>>,
    linearisation: Option<Linearisation>,
    jets: Option<Jets>,
    /// The variables that are not the system's own, in terms of those that are.
    definitions: Vec<(Variable, Value)>,
    /// What the inputs move, and by input how fast.
    moved: Vec<Variable>,
    fields: Vec<Vec<Value>>,
    sweep: Sweep,
    passes: Vec<Differentiator>,
}

impl<'m> Chains<'m> {
    /// `None` where this way does not apply to the model.
    pub(super) fn derive(
        model: &'m System,
        mut flow: Flow,
        lengths: &'m [usize],
        expansion: Expansion,
        spin: Option<&Spin>,
    ) -> Option<Self> {
        let longest = *lengths.iter().max()?;
        let variation = match expansion {
            Expansion::Series(_) | Expansion::Linearised(..) if model.has_supplied_chains() => return None,
            Expansion::Linearised(scaling, coordinates) => {
                if coordinates == Coordinates::Momentum {
                    spin?.offer_rotation(&mut flow.graph, &flow.unforced, scaling, longest)?;
                }
                Some(Variation::of(&mut flow, coordinates, spin)?)
            }
            _ => None,
        };
        let Flow { graph, unforced, input_fields, members, eigenvalues, added_states, implicit } = flow;
        let moved: Vec<usize> =
            (0..unforced.len()).filter(|&state| input_fields.iter().any(|field| !field[state].is_zero())).collect();
        let mut chains = Self {
            model,
            lengths,
            graph,
            unforced,
            eigenvalues,
            scaling: Scaling::Derivative,
            terms: members,
            linearisation: None,
            jets: None,
            definitions: (model.states.len()..).map(Variable::State).zip(added_states).collect(),
            fields: input_fields.iter().map(|field| moved.iter().map(|&state| field[state]).collect()).collect(),
            moved: moved.into_iter().map(Variable::State).collect(),
            sweep: Sweep::Reverse,
            passes: Vec::new(),
        };
        match expansion {
            Expansion::Direct => chains.differentiate()?,
            Expansion::Series(scaling) | Expansion::Linearised(scaling, _) => {
                chains.expand(scaling, implicit, variation, longest + 1);
            }
        }
        Some(chains)
    }

    pub fn swept(mut self, sweep: Sweep) -> Self {
        let along = |field: &Vec<Value>| Differentiator::new(self.moved.iter().copied().zip(field.iter().copied()));
        self.passes = match sweep {
            Sweep::Forward => self.fields.iter().map(along).collect(),
            Sweep::ByState => self.moved.iter().copied().map(Differentiator::by).collect(),
            Sweep::Reverse => Vec::new(),
        };
        Self { sweep, ..self }
    }

    fn differentiate(&mut self) -> Option<()> {
        let mut along_flow = Differentiator::along(&self.unforced);
        for ((chain, members), &length) in self.model.chains.iter().zip(&mut self.terms).zip(self.lengths) {
            members.truncate(length);
            while chain.eigenvalue.is_none() && members.len() <= length {
                let next = along_flow.apply(&mut self.graph, &members[members.len() - 1..]);
                members.extend(next);
                if self.graph.len() > MAX_DIRECT_NODES {
                    return None;
                }
            }
        }
        Some(())
    }

    fn expand(&mut self, scaling: Scaling, implicit: Option<Implicit>, variation: Option<Variation>, count: usize) {
        let (graph, outputs) = (&mut self.graph, self.terms.concat());
        let mut system = Equation::of_field(graph, &self.unforced);
        system.extend(implicit.iter().flat_map(|implicit| implicit.equations(graph, scaling, count)));
        let terms_of = |series: &Series, values: &[Value]| -> Vec<Vec<Value>> {
            values.iter().map(|&value| series.terms(value)).collect()
        };
        (self.scaling, self.terms) =
            (scaling, terms_of(&Series::expand(graph, scaling, &system, &outputs, count), &outputs));
        self.jets = implicit.map(|implicit| implicit.jets(graph, scaling, &system, &self.terms.concat()));
        self.definitions.extend(self.jets.iter().flat_map(|jets| jets.solved(graph)));
        if let Some(Variation { equations, outputs, seeds, fields }) = variation {
            let tangents: Vec<Value> = equations.iter().map(|equation| graph.variable(equation.variable)).collect();
            system.extend(equations);
            let series = Series::expand(graph, scaling, &system, &outputs.concat(), count - 1);
            let outputs = outputs.iter().map(|row| terms_of(&series, row)).collect();
            self.linearisation = Some(Linearisation { outputs, tangents: terms_of(&series, &tangents) });
            (self.moved, self.fields) = (seeds, fields);
        }
    }

    fn weights(&mut self, chain: usize, restriction: Option<&Restriction>) -> Vec<Value> {
        let weight = |member| {
            let variable = Variable::Weight(chain, member);
            match fixed(self.model, restriction, variable) {
                Some(value) => self.graph.constant(value),
                None => self.graph.variable(variable),
            }
        };
        (0..self.lengths[chain]).map(weight).collect()
    }

    /// Weights on members, as weights on series terms: factorials fold into prepared work.
    fn on_terms(&mut self, weights: &[Value]) -> Vec<Value> {
        let factor = |k| Rational::from_integer(self.scaling.factor(k).into());
        weights.iter().enumerate().map(|(k, &weight)| self.graph.scale(factor(k), weight)).collect()
    }

    /// `Σ weights[k] · member k`.
    fn combine(&mut self, chain: usize, weights: &[Value]) -> Value {
        let weights = self.on_terms(weights);
        self.graph.dot(&weights, &self.terms[chain])
    }

    /// That sum's change, to first order in what the inputs move.
    fn change(&mut self, chain: usize, weights: &[Value]) -> Value {
        if self.linearisation.is_none() {
            return self.combine(chain, weights);
        }
        let (weights, mut shared, mut tangents) = (self.on_terms(weights), Vec::new(), Vec::new());
        // Σ_k w_k (c·t)_k = Σ_l t_l (Σ_k w_k c_{k-l}), and the inner sums serve every input.
        for l in 0..weights.len() {
            let multiplier = |k| Rational::from_integer(self.scaling.multiplier(k, l).into());
            let tail: Vec<Value> = (l..weights.len()).map(|k| self.graph.scale(multiplier(k), weights[k])).collect();
            for (coefficient, tangent) in
                self.linearisation.iter().flat_map(|one| one.outputs[chain].iter().zip(&one.tangents))
            {
                shared.push(self.graph.dot(&tail, coefficient));
                tangents.push(tangent[l]);
            }
        }
        self.graph.dot(&shared, &tangents)
    }

    /// The gradient of that sum, times `G`.
    fn gain(&mut self, chain: usize, weights: &[Value]) -> Vec<Value> {
        let change = self.change(chain, weights);
        let graph = &mut self.graph;
        self.jets.iter().for_each(|jets| self.passes.iter_mut().for_each(|pass| jets.follow(graph, pass, change)));
        let slopes = match self.sweep {
            Sweep::Reverse => gradient(graph, change, &self.moved),
            _ => self.passes.iter_mut().flat_map(|pass| pass.apply(graph, &[change])).collect(),
        };
        match self.sweep {
            Sweep::Forward => slopes,
            _ => self.fields.iter().map(|field| graph.dot(&slopes, field)).collect(),
        }
    }

    /// `βᵀ A x`, with `A` the chain's Jordan block.
    fn drift(&mut self, chain: usize, weights: &[Value]) -> Value {
        let eigenvalue = self.eigenvalues[chain];
        let previous = std::iter::once(&Value::ZERO).chain(weights);
        let shifted: Vec<Value> = weights
            .iter()
            .zip(previous)
            .map(|(&own, &previous)| self.graph.dot(&[eigenvalue, Value::ONE], &[own, previous]))
            .collect();
        self.combine(chain, &shifted)
    }

    /// Inputs and slots can linger in a value that does not depend on them, so they are set to zero.
    fn finish(&mut self, roots: &[Value], restriction: Option<&Restriction>) -> Expressions {
        let defined = |variable| self.definitions.iter().find(|(other, _)| *other == variable).map(|&(_, value)| value);
        let roots = if self.definitions.is_empty() { roots } else { &substitute(&mut self.graph, roots, &defined) };
        self.graph.extract(roots, &|variable| match variable {
            Variable::Input(_) | Variable::Slot(_) | Variable::Port(_) => self.graph.as_constant(Value::ZERO),
            _ => fixed(self.model, restriction, variable),
        })
    }

    /// Every `upsilon`, then every `drift`, then `b_low` by rows.
    pub fn kernel(&mut self, restriction: Option<&Restriction>) -> Expressions {
        let (mut upsilon, mut drift, mut b_low) = (Vec::new(), Vec::new(), Vec::new());
        for chain in 0..self.lengths.len() {
            let weights = self.weights(chain, restriction);
            upsilon.push(self.combine(chain, &weights));
            drift.push(self.drift(chain, &weights));
            b_low.extend(self.gain(chain, &weights));
        }
        self.finish(&[upsilon, drift, b_low].concat(), restriction)
    }

    /// Per chain, `L_f Υ − drift`.
    pub fn remainder(&mut self) -> Expressions {
        let mut roots = Vec::new();
        for chain in 0..self.lengths.len() {
            let weights = self.weights(chain, None);
            roots.push(if self.model.has_supplied_chains() {
                let residuals = self.residuals_of(chain);
                self.graph.dot(&weights, &residuals)
            } else {
                let mut last = vec![Value::ZERO; weights.len()];
                last.extend(weights.last());
                self.combine(chain, &last)
            });
        }
        self.finish(&roots, None)
    }

    /// Every member, then `B(x)` by rows.
    pub fn lift(&mut self) -> Expressions {
        let (mut members, mut gains) = (Vec::new(), Vec::new());
        for chain in 0..self.lengths.len() {
            let mut unit = vec![Value::ONE];
            for _ in 0..self.lengths[chain] {
                members.push(self.combine(chain, &unit));
                gains.extend(self.gain(chain, &unit));
                unit.insert(0, Value::ZERO);
            }
        }
        self.finish(&[members, gains].concat(), None)
    }

    /// Per member of every supplied chain, `L_f φ_k − λ φ_k − φ_{k+1}`.
    pub fn residuals(&mut self) -> Expressions {
        let roots: Vec<Value> = (0..self.lengths.len()).flat_map(|chain| self.residuals_of(chain)).collect();
        self.finish(&roots, None)
    }

    fn residuals_of(&mut self, chain: usize) -> Vec<Value> {
        let members = self.terms[chain].clone();
        let eigenvalue = self.eigenvalues[chain];
        let rates = Differentiator::along(&self.unforced).apply(&mut self.graph, &members);
        let residual = |k: usize| {
            let next = members.get(k + 1).copied().unwrap_or(Value::ZERO);
            self.graph.dot(&[Value::ONE, -eigenvalue, -Value::ONE], &[rates[k], members[k], next])
        };
        (0..members.len()).map(residual).collect()
    }
}

fn fixed(model: &System, restriction: Option<&Restriction>, variable: Variable) -> Option<Rational> {
    model.graph.as_constant(restriction?.value_of(variable)?)
}
