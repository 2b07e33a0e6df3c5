//! The flow's linearisation, in coordinates that suit vectors which turn together.
//!
//! Vectors with `s' = s × ω + …` for one `ω` also vary together: a change of `ω`
//! turns them all by one small angle `θ`, with `θ' = δω + θ × ω`. Writing
//! `δs = s × θ + η` is exact for any model. Where the structure holds, `η` stays
//! zero for torques, and one series for `θ` replaces one for each vector.

use crate::ir::{Differentiator, Graph, Tier, Value, Variable, gradient};

const ORDERINGS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

/// `t' = rates · t` and `δh = outputs · t`, where `t` is `η` for each state, then `θ`.
pub struct Variation {
    pub rates: Vec<Vec<Value>>,
    pub outputs: Vec<Vec<Value>>,
}

impl Variation {
    /// `None` if no three states turn as a vector.
    pub fn find(graph: &mut Graph, field: &[Value], outputs: &[Value]) -> Option<Self> {
        let count = field.len();
        let states: Vec<Variable> = (0..count).map(Variable::State).collect();
        let jacobian: Vec<Vec<Value>> = field.iter().map(|&rate| gradient(graph, rate, &states)).collect();
        let (omega, vectors) = turning_vectors(graph, &jacobian)?;

        let slots: Vec<Variable> = (0..count + 3).map(Variable::Slot).collect();
        let tangents: Vec<Value> = slots.iter().map(|&slot| graph.variable(slot)).collect();
        let theta = [0, 1, 2].map(|axis| tangents[count + axis]);
        let mut turned = vec![Value::ZERO; count];
        for vector in vectors {
            let components = vector.map(|state| graph.variable(states[state]));
            vector.into_iter().zip(graph.cross(components, theta)).for_each(|(state, part)| turned[state] = part);
        }
        let delta: Vec<Value> = turned.iter().zip(&tangents).map(|(&turned, &eta)| graph.add(turned, eta)).collect();
        let mut vary = Differentiator::along(&delta);

        let delta_omega = vary.apply(graph, &omega);
        let carried = graph.cross(theta, omega);
        let theta_rates = [0, 1, 2].map(|axis| graph.add(delta_omega[axis], carried[axis]));
        let flow =
            states.iter().copied().zip(field.iter().copied()).chain(slots[count..].iter().copied().zip(theta_rates));
        let turned_rates = Differentiator::new(flow).apply(graph, &turned);
        let mut rates = vary.apply(graph, field);
        rates.iter_mut().zip(turned_rates).for_each(|(rate, turned)| *rate = graph.sub(*rate, turned));
        rates.extend(theta_rates);

        let outputs = vary.apply(graph, outputs);
        let mut coefficients = |rows: Vec<Value>| rows.into_iter().map(|row| gradient(graph, row, &slots)).collect();
        Some(Self { rates: coefficients(rates), outputs: coefficients(outputs) })
    }
}

/// The `ω` that turns the most vectors, and their states. A turning vector shows
/// in the Jacobian as a skew block that is not constant.
fn turning_vectors(graph: &Graph, jacobian: &[Vec<Value>]) -> Option<([Value; 3], Vec<[usize; 3]>)> {
    let skew = |a: usize, b: usize| jacobian[a][b] == -jacobian[b][a] && graph.tier(jacobian[a][b]) == Tier::Live;
    let omega_of = |[x, y, z]: [usize; 3]| [jacobian[y][z], jacobian[z][x], jacobian[x][y]];
    let mut groups: Vec<([Value; 3], Vec<[usize; 3]>)> = Vec::new();
    let mut taken = vec![false; jacobian.len()];
    for z in 0..jacobian.len() {
        for (x, y) in (0..z).flat_map(|y| (0..y).map(move |x| (x, y))) {
            let triple = [x, y, z];
            if triple.iter().any(|&state| taken[state]) || !(skew(x, y) && skew(y, z) && skew(z, x)) {
                continue;
            }
            triple.iter().for_each(|&state| taken[state] = true);
            let orderings = ORDERINGS.map(|ordering| ordering.map(|axis| triple[axis]));
            let matching = |omega: [Value; 3]| orderings.into_iter().find(|&vector| omega_of(vector) == omega);
            match groups.iter_mut().find_map(|(omega, vectors)| Some((matching(*omega)?, vectors))) {
                Some((vector, vectors)) => vectors.push(vector),
                None => groups.push((omega_of(triple), vec![triple])),
            }
        }
    }
    groups.into_iter().max_by_key(|(_, vectors)| vectors.len())
}
