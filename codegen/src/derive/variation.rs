//! The flow's linearisation, `t' = A(x) t`, in coordinates that make `A` sparse.
//!
//! What one `ω` turns also varies together: a change of `ω` turns it all by one small angle `θ`,
//! with `θ' = δω + θ × ω`. In a free rigid body the change of momentum, `μ = J δω − Jω × θ`, only turns.
//! Each state keeps a coordinate `η` for whatever those miss, so all this is exact for any model.
//! Where the structure holds, `η` stays zero and costs nothing.

use super::Flow;
use super::series::Equation;
use super::spin::Spin;
use crate::ir::{Differentiator, Graph, Value, Variable};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coordinates {
    States,
    Turning,
    Momentum,
}

pub struct Variation {
    /// Each coordinate starts at a slot of its own, or at zero if no input moves it.
    pub equations: Vec<Equation>,
    /// By chain: `δh = outputs · t`.
    pub outputs: Vec<Vec<Value>>,
    /// Those slots.
    pub seeds: Vec<Variable>,
    /// By input: its field, as a value for each seed.
    pub fields: Vec<Vec<Value>>,
}

impl Variation {
    /// `None` if the flow lacks what these coordinates need.
    pub fn of(flow: &mut Flow, coordinates: Coordinates, spin: Option<&Spin>) -> Option<Self> {
        let (outputs, count) = (flow.outputs(), flow.unforced.len());
        let Flow { graph, unforced: field, input_fields, .. } = flow;
        let slots: Vec<Variable> = (0..count + 6).map(Variable::Slot).collect();
        let tangents: Vec<Value> = slots.iter().map(|&slot| graph.variable(slot)).collect();
        let [turn, momentum] = [0, 3].map(|start| [0, 1, 2].map(|axis| tangents[count + start + axis]));
        let mut fields: Vec<Vec<Value>> =
            input_fields.iter().map(|one| [&one[..], &[Value::ZERO; 6]].concat()).collect();

        let (mut shared, mut own_rates) = (vec![Value::ZERO; count], [Value::ZERO; 6]);
        if coordinates != Coordinates::States {
            let spin = spin?;
            let inertia =
                if coordinates == Coordinates::Momentum { spin.inertia(graph, field)? } else { [Value::ONE; 3] };
            // Holding Jθ, and not θ, spares a factor in each of its terms.
            let theta = [0, 1, 2].map(|axis| graph.div(turn[axis], inertia[axis]));
            for (state, shared) in shared.iter_mut().enumerate() {
                *shared = graph.dot(&theta, &spin.generators.each_ref().map(|generator| generator[state]));
            }
            if coordinates == Coordinates::Momentum {
                let own = [0, 1, 2].map(|axis| graph.mul(inertia[axis], spin.omega[axis]));
                let carried = graph.cross(own, theta);
                for (axis, state) in spin.states(graph)?.into_iter().enumerate() {
                    let change = graph.add(momentum[axis], carried[axis]);
                    shared[state] = graph.div(change, inertia[axis]);
                    for field in &mut fields {
                        field[count + 3 + axis] =
                            graph.mul(inertia[axis], std::mem::replace(&mut field[state], Value::ZERO));
                    }
                }
                own_rates[3..].copy_from_slice(&graph.cross(momentum, spin.omega));
            }
            let delta_omega = Differentiator::along(&sums(graph, &shared, &tangents)).apply(graph, &spin.omega);
            let carried = graph.cross(theta, spin.omega);
            for (axis, rate) in sums(graph, &delta_omega, &carried).into_iter().enumerate() {
                own_rates[axis] = graph.mul(inertia[axis], rate);
            }
        }

        let mut vary = Differentiator::along(&sums(graph, &shared, &tangents));
        let states = (0..).map(Variable::State).zip(field.iter().copied());
        let explained =
            Differentiator::new(states.chain(slots[count..].iter().copied().zip(own_rates))).apply(graph, &shared);
        let unexplained: Vec<Value> = explained.into_iter().map(|rate| -rate).collect();
        let varied = vary.apply(graph, field);
        let rows = [sums(graph, &varied, &unexplained), own_rates.to_vec(), vary.apply(graph, &outputs)].concat();

        let mut column = |&slot: &Variable| Differentiator::by(slot).apply(graph, &rows);
        let columns: Vec<Vec<Value>> = slots.iter().map(&mut column).collect();
        let mut matrix: Vec<Vec<Value>> =
            (0..rows.len()).map(|row| columns.iter().map(|column| column[row]).collect()).collect();
        let moved: Vec<usize> = (0..slots.len()).filter(|&at| fields.iter().any(|one| !one[at].is_zero())).collect();
        let seed = |at: usize| Variable::Slot(slots.len() + at);
        let equation = |at: usize| Equation {
            variable: slots[at],
            initial: if moved.contains(&at) { graph.variable(seed(at)) } else { Value::ZERO },
            rate: graph.dot(&matrix[at], &tangents),
        };
        Some(Self {
            equations: (0..slots.len()).map(equation).collect(),
            outputs: matrix.split_off(slots.len()),
            seeds: moved.iter().map(|&at| seed(at)).collect(),
            fields: fields.iter().map(|field| moved.iter().map(|&at| field[at]).collect()).collect(),
        })
    }
}

fn sums(graph: &mut Graph, left: &[Value], right: &[Value]) -> Vec<Value> {
    left.iter().zip(right).map(|(&a, &b)| graph.add(a, b)).collect()
}
