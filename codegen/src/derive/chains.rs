//! One way of deriving the chains, and the quantities reduced from them.

use super::series::{Equation, Scaling, Series};
use super::turning::Variation;
use crate::ir::{Differentiator, Expressions, Graph, Rational, Value, Variable, gradient};
use crate::model::{Restriction, System};

/// Repeated differentiation can grow exponentially; it is abandoned at this size.
const MAX_DIRECT_NODES: usize = 100_000;

/// How `L_f^k h` is found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expansion {
    Series(Scaling),
    /// Differentiates each member to get the next.
    Direct,
}

/// How `∇Υ · G` is found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    /// One sweep per input.
    Forward,
    /// One sweep per chain.
    Reverse,
    /// By series of the [`Variation`].
    Turning,
}

enum Gains {
    Forward(Vec<Differentiator>),
    Reverse,
    Turning {
        /// By chain, tangent and term.
        outputs: Vec<Vec<Vec<Value>>>,
        /// By input, tangent and term.
        tangents: Vec<Vec<Vec<Value>>>,
    },
}

pub struct Chains<'m> {
    model: &'m System,
    lengths: &'m [usize],
    graph: Graph,
    scaling: Scaling,
    /// By chain and term. A derived chain has one more than its length.
    terms: Vec<Vec<Value>>,
    gains: Gains,
}

impl<'m> Chains<'m> {
    /// `None` where this way does not apply to the model.
    pub fn derive(model: &'m System, lengths: &'m [usize], expansion: Expansion, mode: Mode) -> Option<Self> {
        let (graph, gains) = (model.graph.clone(), Gains::Reverse);
        let mut chains = Self { model, lengths, graph, scaling: Scaling::Derivative, terms: Vec::new(), gains };
        if mode == Mode::Forward {
            chains.gains =
                Gains::Forward(model.input_fields.iter().map(|field| Differentiator::along(field)).collect());
        }
        match (expansion, mode) {
            (Expansion::Direct, Mode::Turning) => return None,
            (Expansion::Direct, _) => chains.differentiate()?,
            _ if model.has_supplied_chains() => return None,
            (Expansion::Series(scaling), _) => chains.expand(scaling, mode == Mode::Turning)?,
        }
        Some(chains)
    }

    fn differentiate(&mut self) -> Option<()> {
        let mut along_flow = Differentiator::along(&self.model.unforced);
        for (chain, &length) in self.model.chains.iter().zip(self.lengths) {
            let mut members = chain.members[..length.min(chain.members.len())].to_vec();
            while chain.eigenvalue.is_none() && members.len() <= length {
                let next = along_flow.apply(&mut self.graph, &members[members.len() - 1..]);
                members.extend(next);
                if self.graph.len() > MAX_DIRECT_NODES {
                    return None;
                }
            }
            self.terms.push(members);
        }
        Some(())
    }

    fn expand(&mut self, scaling: Scaling, turning: bool) -> Option<()> {
        let (model, graph) = (self.model, &mut self.graph);
        let outputs = model.outputs();
        let mut roots = outputs.clone();
        let mut system = Equation::of_field(graph, &model.unforced);
        let variation = if turning { Some(Variation::find(graph, &model.unforced, &outputs)?) } else { None };
        let mut tangents = Vec::new();
        if let Some(Variation { rates, outputs }) = &variation {
            roots.extend(outputs.iter().flatten());
            for (input, field) in model.input_fields.iter().enumerate() {
                let slots = (0..rates.len()).map(|tangent| Variable::Slot(input * rates.len() + tangent));
                let values: Vec<Value> = slots.clone().map(|slot| graph.variable(slot)).collect();
                for (tangent, variable) in slots.enumerate() {
                    let initial = field.get(tangent).copied().unwrap_or(Value::ZERO);
                    system.push(Equation { variable, initial, rate: graph.dot(&rates[tangent], &values) });
                }
                tangents.push(values);
            }
        }

        let count = self.lengths.iter().max()? + 1;
        let series = Series::expand(graph, scaling, &system, &roots, count);
        let terms_of = |values: &Vec<Value>| -> Vec<Vec<Value>> {
            values.iter().map(|&value| (0..count).map(|k| series.term(value, k)).collect()).collect()
        };
        (self.scaling, self.terms) = (scaling, terms_of(&outputs));
        if let Some(Variation { outputs, .. }) = variation {
            self.gains = Gains::Turning {
                outputs: outputs.iter().map(terms_of).collect(),
                tangents: tangents.iter().map(terms_of).collect(),
            };
        }
        Some(())
    }

    fn weights(&mut self, chain: usize, restriction: Option<&Restriction>) -> Vec<Value> {
        let weight = |member| {
            let variable = Variable::Weight(chain, member);
            restriction
                .and_then(|restriction| restriction.value_of(variable))
                .unwrap_or_else(|| self.graph.variable(variable))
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

    /// The gradient of that sum, times `G`.
    fn gain(&mut self, chain: usize, weights: &[Value]) -> Vec<Value> {
        let sum = self.combine(chain, weights);
        let weights = self.on_terms(weights);
        let graph = &mut self.graph;
        match &mut self.gains {
            Gains::Forward(inputs) => inputs.iter_mut().flat_map(|input| input.apply(graph, &[sum])).collect(),
            Gains::Reverse => {
                let states: Vec<Variable> = (0..self.model.states.len()).map(Variable::State).collect();
                let slopes = gradient(graph, sum, &states);
                self.model.input_fields.iter().map(|field| graph.dot(&slopes, field)).collect()
            }
            Gains::Turning { outputs, tangents } => {
                // Σ_k w_k (c·t)_k = Σ_l t_l (Σ_k w_k c_{k-l}), and the inner sums serve every input.
                let mut shared = Vec::new();
                for coefficient in &outputs[chain] {
                    for l in 0..coefficient.len() {
                        let multiplier = |k| Rational::from_integer(self.scaling.multiplier(k, l).into());
                        let tail: Vec<Value> =
                            (l..weights.len()).map(|k| graph.scale(multiplier(k), weights[k])).collect();
                        shared.push(graph.dot(&tail, coefficient));
                    }
                }
                tangents.iter().map(|tangent| graph.dot(&shared, &tangent.concat())).collect()
            }
        }
    }

    /// `βᵀ A x`, with `A` the chain's Jordan block.
    fn drift(&mut self, chain: usize, weights: &[Value]) -> Value {
        let eigenvalue = self.model.chains[chain].eigenvalue.unwrap_or(Value::ZERO);
        let previous = std::iter::once(&Value::ZERO).chain(weights);
        let shifted: Vec<Value> = weights
            .iter()
            .zip(previous)
            .map(|(&own, &previous)| self.graph.dot(&[eigenvalue, Value::ONE], &[own, previous]))
            .collect();
        self.combine(chain, &shifted)
    }

    /// Inputs and slots can linger in a value that does not depend on them, so they are set to zero.
    fn finish(&self, roots: &[Value], restriction: Option<&Restriction>) -> Expressions {
        self.graph.extract(roots, &|variable| match variable {
            Variable::Input(_) | Variable::Slot(_) => self.graph.as_constant(Value::ZERO),
            _ => self.graph.as_constant(restriction?.value_of(variable)?),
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
        let eigenvalue = self.model.chains[chain].eigenvalue.unwrap_or(Value::ZERO);
        let rates = Differentiator::along(&self.model.unforced).apply(&mut self.graph, &members);
        let residual = |k: usize| {
            let next = members.get(k + 1).copied().unwrap_or(Value::ZERO);
            self.graph.dot(&[Value::ONE, -eigenvalue, -Value::ONE], &[rates[k], members[k], next])
        };
        (0..members.len()).map(residual).collect()
    }
}
