//! Finds an angular velocity in a flow, and the states that it turns.

use super::series::{Equation, Scaling, Series};
use crate::ir::{Differentiator, Graph, Op, Rational, Tier, Value, Variable, substitute};

const ORDERINGS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
/// An attitude's kinematics take fewer operations than this, which keeps the search for them quick.
const MAX_KINEMATIC_COST: usize = 60;
/// More prepared denominators than this are not searched for the moments of inertia.
const MAX_DENOMINATORS: usize = 24;
/// Of states, that are tried as an angular velocity.
const MAX_TRIPLES: usize = 200;

pub struct Spin {
    pub omega: [Value; 3],
    /// By axis: how each state moves in a small turn about it.
    pub generators: [Vec<Value>; 3],
    /// The states that turn as vectors, with `s' = s × ω + …`.
    vectors: Vec<[usize; 3]>,
}

impl Spin {
    /// The one that turns the most states, if any does.
    pub fn find(graph: &mut Graph, field: &[Value]) -> Option<Self> {
        let is_small = |&rate: &Value| graph.cost(&[rate]) <= MAX_KINEMATIC_COST;
        let small: Vec<Value> = field.iter().map(|rate| if is_small(rate) { *rate } else { Value::ZERO }).collect();
        let mut column = |state| Differentiator::by(Variable::State(state)).apply(graph, &small);
        let columns: Vec<Vec<Value>> = (0..field.len()).map(&mut column).collect();
        match (of_attitude(graph, &columns), of_vectors(graph, &columns)) {
            (Some(attitude), Some(vectors)) if attitude.omega == vectors.omega => {
                Some(Self { vectors: vectors.vectors, ..attitude })
            }
            (attitude, vectors) => vectors.into_iter().chain(attitude).max_by_key(Self::turned_states),
        }
    }

    fn turned_states(&self) -> usize {
        (0..self.generators[0].len()).filter(|&at| self.generators.iter().any(|one| !one[at].is_zero())).count()
    }

    /// The states that `ω` consists of, if it is nothing more.
    pub fn states(&self, graph: &Graph) -> Option<[usize; 3]> {
        let state = |value: Value| match graph.op(value.node()) {
            Op::Variable(Variable::State(state)) if !value.is_negated() => Some(state),
            _ => None,
        };
        Some([state(self.omega[0])?, state(self.omega[1])?, state(self.omega[2])?])
    }

    /// Principal moments `J` with `J ω' = J ω × ω`, from among the values that the flow divides by.
    pub fn inertia(&self, graph: &mut Graph, field: &[Value]) -> Option<[Value; 3]> {
        let rates = self.states(graph)?.map(|state| field[state]);
        let mut denominators = Vec::new();
        for value in graph.reachable(&rates).into_iter().map(Value::of_node) {
            match graph.op(value.node()) {
                Op::Reciprocal(denominator) if graph.tier(value) != Tier::Live => denominators.push(denominator),
                Op::Constant(_) if !value.is_zero() => denominators.push(graph.reciprocal(value)),
                _ => {}
            }
        }
        denominators.truncate(MAX_DENOMINATORS);
        let (numbers, of) = (graph.field(), |value: Value| graph.fingerprint(value));
        let holds = |moments: &[Value; 3]| {
            [(0, 1, 2), (1, 2, 0), (2, 0, 1)].into_iter().all(|(i, j, k)| {
                let (gap, both) =
                    (numbers.sum(of(moments[j]), of(-moments[k])), [self.omega[j], self.omega[k]].map(of));
                numbers.product(of(moments[i]), of(rates[i])) == numbers.product(gap, numbers.product(both[0], both[1]))
            })
        };
        let all = || denominators.iter().copied();
        all().flat_map(|x| all().flat_map(move |y| all().map(move |z| [x, y, z]))).find(holds)
    }

    /// Writes the vectors' series as one series of the rotation, applied to their motion with `ω` at zero.
    ///
    /// Nothing is returned: a later expansion finds these terms by fingerprint, where they are right.
    /// The last term is left out, as it would be the only use of the rotation's last.
    pub fn offer_rotation(&self, graph: &mut Graph, field: &[Value], scaling: Scaling, count: usize) -> Option<()> {
        let omega = self.states(graph)?;
        let is_omega = |variable| omega.iter().any(|&state| variable == Variable::State(state));
        let still = substitute(graph, field, &|variable| is_omega(variable).then_some(Value::ZERO));
        let still = Equation::of_field(graph, &still);
        let unturned = Series::expand(graph, scaling, &still, &[], count);

        let is_own = |equation: &Equation| is_omega(equation.variable);
        let mut system: Vec<Equation> = Equation::of_field(graph, field).into_iter().filter(is_own).collect();
        let axes = [0, 1, 2].map(|column| [0, 1, 2].map(|row| Variable::Slot(3 * column + row)));
        for (column, slots) in axes.into_iter().enumerate() {
            let axis = slots.map(|slot| graph.variable(slot));
            for (row, rate) in graph.cross(axis, self.omega).into_iter().enumerate() {
                let initial = if row == column { Value::ONE } else { Value::ZERO };
                system.push(Equation { variable: slots[row], initial, rate });
            }
        }
        let rotation = Series::expand(graph, scaling, &system, &[], count);
        for k in 3..count.saturating_sub(1) {
            for (vector, row) in self.vectors.iter().flat_map(|vector| (0..3).map(move |row| (vector, row))) {
                let mut terms = Vec::new();
                for j in 0..=k {
                    let turn = axes.map(|slots| rotation.term(graph.variable(slots[row]), k - j));
                    let motion = vector.map(|state| unturned.term(graph.variable(Variable::State(state)), j));
                    let term = graph.dot(&turn, &motion);
                    terms.push(graph.scale(Rational::from_integer(scaling.multiplier(k, j).into()), term));
                }
                graph.sum(terms);
            }
        }
        Some(())
    }
}

/// A turning vector shows in the Jacobian as a skew block that is not constant.
fn of_vectors(graph: &mut Graph, columns: &[Vec<Value>]) -> Option<Spin> {
    let skew = |a: usize, b: usize| columns[a][b] == -columns[b][a] && graph.tier(columns[a][b]) == Tier::Live;
    let omega_of = |[x, y, z]: [usize; 3]| [columns[z][y], columns[x][z], columns[y][x]];
    let mut groups: Vec<([Value; 3], Vec<[usize; 3]>)> = Vec::new();
    let mut taken = vec![false; columns.len()];
    for triple in triples(columns.len()) {
        let [x, y, z] = triple;
        if triple.iter().any(|&state| taken[state]) || !(skew(x, y) && skew(y, z) && skew(z, x)) {
            continue;
        }
        triple.iter().for_each(|&state| taken[state] = true);
        let orderings = ORDERINGS.map(|ordering| ordering.map(|axis| triple[axis]));
        let matching = |omega: [Value; 3]| orderings.into_iter().find(|&vector| omega_of(vector) == omega);
        match groups.iter_mut().find_map(|(omega, vectors)| Some((matching(*omega)?, vectors))) {
            Some((vector, vectors)) => vectors.push(vector),
            None => {
                let plain = orderings.into_iter().find(|&vector| !omega_of(vector)[0].is_negated()).unwrap_or(triple);
                groups.push((omega_of(plain), vec![plain]));
            }
        }
    }
    let (omega, vectors) = groups.into_iter().max_by_key(|(_, vectors)| vectors.len())?;
    let mut generators = [(); 3].map(|()| vec![Value::ZERO; columns.len()]);
    for (vector, axis) in vectors.iter().flat_map(|vector| (0..3).map(move |axis| (vector, axis))) {
        let [next, last] = [vector[(axis + 1) % 3], vector[(axis + 2) % 3]];
        generators[axis][next] = graph.variable(Variable::State(last));
        generators[axis][last] = -graph.variable(Variable::State(next));
    }
    Some(Spin { omega, generators, vectors })
}

/// In any attitude, be it a quaternion or three angles, small turns about two axes differ by one about the third.
fn of_attitude(graph: &mut Graph, columns: &[Vec<Value>]) -> Option<Spin> {
    let turns = |&state: &usize| columns[state].iter().any(|&entry| !entry.is_zero());
    let candidates: Vec<usize> = (0..columns.len()).filter(turns).collect();
    let meets = |axes: &[usize; 3]| {
        let is_shared =
            |row: usize| axes.iter().filter(|&&axis| graph.tier(columns[axis][row]) == Tier::Live).count() > 1;
        (0..columns.len()).filter(|row| !axes.contains(row) && is_shared(*row)).count() > 2
    };
    let likely: Vec<[usize; 3]> =
        triples(candidates.len()).map(|at| at.map(|at| candidates[at])).filter(meets).collect();
    let mut found = Vec::new();
    for axes in likely.into_iter().take(MAX_TRIPLES).flat_map(|[x, y, z]| [[x, y, z], [y, x, z]]) {
        let mut generators = axes.map(|axis| columns[axis].clone());
        generators.iter_mut().for_each(|generator| axes.iter().for_each(|&own| generator[own] = Value::ZERO));
        let mut along = generators.each_ref().map(|generator| Differentiator::along(generator));
        let mut holds = vec![true; columns.len()];
        for (i, j, k) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
            let (there, back) = (along[i].apply(graph, &generators[j]), along[j].apply(graph, &generators[i]));
            (0..holds.len()).for_each(|row| holds[row] &= graph.sub(there[row], back[row]) == generators[k][row]);
        }
        for generator in &mut generators {
            generator.iter_mut().zip(&holds).filter(|(_, holds)| !**holds).for_each(|(entry, _)| *entry = Value::ZERO);
        }
        let omega = axes.map(|axis| graph.variable(Variable::State(axis)));
        found.push(Spin { omega, generators, vectors: Vec::new() });
    }
    found.into_iter().filter(|spin| spin.turned_states() > 2).max_by_key(Spin::turned_states)
}

fn triples(count: usize) -> impl Iterator<Item = [usize; 3]> {
    (0..count).flat_map(|z| (0..z).flat_map(move |y| (0..y).map(move |x| [x, y, z])))
}
