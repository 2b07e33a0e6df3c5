//! A model in the form `x' = f(x) + G(x) u`, with integrators on its inputs where it needs them.

use std::ops::Deref;

use super::Model;
use crate::ir::{Differentiator, Graph, Value, Variable, substitute};

/// It reads as a [`Model`] whose states end with the integrators, and whose inputs are those that remain.
#[derive(Clone, Debug)]
pub struct System {
    pub model: Model,
    /// `f`.
    pub unforced: Vec<Value>,
    /// The columns of `G`, one per input.
    pub input_fields: Vec<Vec<Value>>,
    /// The file's own inputs, in terms of these states and inputs.
    pub file_inputs: Vec<Value>,
    pub file_input_names: Vec<String>,
    /// For each integrator, the input whose place its rate took.
    pub integrators: Vec<usize>,
    /// What was added and why, a sentence each.
    pub notes: Vec<String>,
}

impl Deref for System {
    type Target = Model;

    fn deref(&self) -> &Model {
        &self.model
    }
}

impl System {
    /// Gives an integrator to as few inputs as it can, among those in which the model is not affine.
    pub fn affine(model: &Model) -> Self {
        let mut model = model.clone();
        let (file_inputs, file_input_names, notes) = match model.spare.clone() {
            Some(spare) => (spare.values, spare.names, vec![spare.note]),
            None => (model.graph.variables_of(Variable::Input, model.inputs.len()), model.inputs.clone(), Vec::new()),
        };
        let (unforced, input_fields, integrators) = Default::default();
        let mut system = Self { model, unforced, input_fields, file_inputs, file_input_names, integrators, notes };
        while let Some(input) = system.least_affine_input() {
            let name = system.inputs[input].clone();
            system.integrate(input, &[]);
            let rate = &system.inputs[input];
            let note = format!(
                "The equations are not affine in `{name}`, so it got an integrator: it is a state, and `{rate}` the input."
            );
            system.notes.push(note);
        }
        system.split();
        system
    }

    /// The first of the states that integrate an input.
    pub fn first_integrator(&self) -> usize {
        self.states.len() - self.integrators.len()
    }

    /// Makes a state of `u[input] + Σ share · u[other]`, whose rate takes that input's place.
    pub fn integrate(&mut self, input: usize, shares: &[(usize, Value)]) {
        let model = &mut self.model;
        let graph = &mut model.graph;
        let (state, rate) =
            (graph.variable(Variable::State(model.states.len())), graph.variable(Variable::Input(input)));
        let (others, shares): (Vec<Value>, Vec<Value>) =
            shares.iter().map(|&(other, share)| (graph.variable(Variable::Input(other)), share)).unzip();
        let rest = graph.dot(&others, &shares);
        let (combination, old_input) = (graph.add(rate, rest), graph.sub(state, rest));
        let at_operating_point = |variable| match variable {
            Variable::State(index) => model.operating_point.get(index).copied(),
            Variable::Input(index) => Some(model.operating_inputs[index]),
            _ => None,
        };
        let start = substitute(graph, &[combination], &at_operating_point)[0];

        let guards = model.guards.iter_mut().map(|guard| &mut guard.value);
        let mut places: Vec<&mut Value> =
            model.dynamics.iter_mut().chain(&mut self.file_inputs).chain(guards).collect();
        let before: Vec<Value> = places.iter().map(|place| **place).collect();
        let after = substitute(graph, &before, &|variable| (variable == Variable::Input(input)).then_some(old_input));
        places.iter_mut().zip(after).for_each(|(place, value)| **place = value);

        let is_file_input = shares.is_empty() && self.file_input_names.contains(&model.inputs[input]);
        let limits = model.goals.as_ref().filter(|_| is_file_input).map(|goals| goals.limits[input]);
        model.ranges.iter_mut().for_each(|ranges| ranges.push(limits));
        let name = if shares.is_empty() { model.inputs[input].clone() } else { unused_name(model, input, "mix") };
        model.inputs[input] = name.clone();
        model.states.push(name);
        model.inputs[input] = unused_name(model, input, "rate");
        model.dynamics.push(rate);
        model.operating_point.push(start);
        model.operating_inputs[input] = Value::ZERO;
        model.omitted_inputs.retain(|&omitted| omitted != input);
        self.integrators.push(input);
        self.split();
    }

    fn split(&mut self) {
        let model = &mut self.model;
        self.unforced = at_zero(&mut model.graph, &model.dynamics, None);
        let field = |input| slopes(&mut model.graph, &model.dynamics, input, None);
        self.input_fields = (0..model.inputs.len()).map(field).collect();
    }

    /// One that enters nonlinearly by itself, or else the one that multiplies the most others.
    fn least_affine_input(&mut self) -> Option<usize> {
        let Model { graph, dynamics, guards, inputs, .. } = &mut self.model;
        // An input under a division or root would be undefined at u = 0, even where it cancels.
        let guarded: Vec<Value> = guards.iter().map(|guard| guard.value).collect();
        let guarded: Vec<Value> = {
            let mut is_used = vec![false; graph.len()];
            graph.reachable(dynamics).into_iter().for_each(|node| is_used[node] = true);
            guarded.into_iter().filter(|value| is_used[value.node()]).collect()
        };
        let mut partners = Vec::new();
        for input in 0..inputs.len() {
            let (base, gains) = (at_zero(graph, dynamics, Some(input)), slopes(graph, dynamics, input, Some(input)));
            let variable = graph.variable(Variable::Input(input));
            let line: Vec<Value> =
                base.iter().zip(&gains).map(|(&a, &b)| graph.dot(&[a, b], &[Value::ONE, variable])).collect();
            let unguarded = at_zero(graph, &guarded, Some(input));
            if !agree(graph, &line, dynamics) || !agree(graph, &unguarded, &guarded) {
                return Some(input);
            }
            let mut changes_gains = |&other: &usize| {
                let without = at_zero(graph, &gains, Some(other));
                !agree(graph, &without, &gains)
            };
            partners.push((0..inputs.len()).filter(&mut changes_gains).count());
        }
        (0..partners.len()).filter(|&input| partners[input] > 0).max_by_key(|&input| partners[input])
    }
}

fn agree(graph: &Graph, left: &[Value], right: &[Value]) -> bool {
    left.iter().zip(right).all(|(&a, &b)| graph.fingerprint(a) == graph.fingerprint(b))
}

/// With one input at zero, or all of them.
fn at_zero(graph: &mut Graph, values: &[Value], input: Option<usize>) -> Vec<Value> {
    let is_zeroed = |variable| matches!(variable, Variable::Input(index) if input.is_none_or(|input| input == index));
    substitute(graph, values, &|variable| is_zeroed(variable).then_some(Value::ZERO))
}

fn slopes(graph: &mut Graph, values: &[Value], input: usize, zeroed: Option<usize>) -> Vec<Value> {
    let slopes = Differentiator::by(Variable::Input(input)).apply(graph, values);
    at_zero(graph, &slopes, zeroed)
}

fn unused_name(model: &mut Model, input: usize, suffix: &str) -> String {
    let taken: Vec<String> = [&model.states[..], &model.inputs, &model.parameters].concat();
    let free = |stem: &str, taken: &[String]| {
        let mut name = format!("{}_{suffix}", stem.replace('[', "_").replace(']', ""));
        while taken.contains(&name) {
            name.push('_');
        }
        name
    };
    let name = free(&model.inputs[input], &taken);
    let taken: Vec<String> = taken.iter().map(|name| model.axis_name(name)).collect();
    let by_axis = free(&model.axis_name(&model.inputs[input]), &taken);
    model.axis_names.insert(name.clone(), by_axis);
    name
}
