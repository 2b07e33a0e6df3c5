//! The equations that a reference obeys: the model's own, with the outputs on their targets.
//!
//! ```text
//! f(x, u, t) + disturbance = x'        h(x, t) = target
//! ```
//!
//! They are solved for `x` and `u`. The rate `x'` comes from the same equations, differentiated once; its own rate from
//! the next level of differentiation; and so on. Each level has the same Jacobian, and so the same blocks.

use super::blocks::blocks;
use super::jumps::{REFERENCE_BAND, softened_signs};
use super::quantity::{Quantity, usual};
use super::zero_dynamics::SlowModes;
use crate::analyse::Equilibrium;
use crate::design::local::Schedule;
use crate::design::problem::Problem;
use crate::design::solve::Solver;
use crate::ir::{Differentiator, Doubles, Graph, Value, Variable, gradient, substitute};
use crate::linear::{Matrix, Subspace};

/// A larger block keeps the Jacobian that it has at the operating point, since factoring it would cost more than the
/// rest of the step. An arm has this many joints at most.
const MAX_BLOCK: usize = 12;

/// Equations that must be solved together.
pub struct Block {
    pub equations: Vec<usize>,
    pub unknowns: Vec<Quantity>,
    /// By rows.
    pub jacobian: Vec<Value>,
    pub solver: Solver,
    /// Whether one step of Newton's method solves it.
    pub is_linear: bool,
}

pub struct Equations {
    /// Each is zero at a solution.
    pub residuals: Vec<Value>,
    /// The rates of the states that move, as the residuals take them.
    pub rates: Vec<Value>,
    /// Each comes after those whose unknowns it reads at its own level.
    pub blocks: Vec<Block>,
    pub modes: SlowModes,
    /// Each `sign`, and what takes its place once the residuals have been differentiated.
    pub softened: Vec<(Value, Value)>,
}

/// The equations as they are put together.
struct Draft<'a> {
    graph: &'a mut Graph,
    problem: &'a Problem<'a>,
    /// Those of the states that move come first. Their rates are not yet taken from them.
    residuals: Vec<Value>,
    unknowns: Vec<Quantity>,
}

impl Equations {
    /// A zero that is faster than `limit` is left to the series. `None` if they cannot be made regular.
    pub fn new(
        graph: &mut Graph,
        problem: &Problem<'_>,
        rest: &Equilibrium,
        schedule: &Schedule,
        limit: f64,
    ) -> Option<Self> {
        let mut draft = Draft::new(graph, problem);
        draft.keep_conserved(rest)?;
        draft.make_regular()?;
        let modes = SlowModes::new(&draft.lag()?, limit);
        let rates = draft.follow_modes(&modes, schedule);
        let Draft { graph, residuals, .. } = &mut draft;
        residuals.iter_mut().zip(&rates).for_each(|(residual, &rate)| *residual = graph.sub(*residual, rate));
        let meaning = |variable| match Quantity::of(variable) {
            Some((Quantity::State(state) | Quantity::Signal(state), _)) => Variable::State(state),
            Some((Quantity::Input(free), _)) => Variable::Input(problem.free_inputs()[free]),
            _ => variable,
        };
        let softened = softened_signs(graph, problem, residuals, REFERENCE_BAND, &meaning);
        Some(Self { softened, blocks: draft.blocks()?, residuals: draft.residuals, rates, modes })
    }
}

impl<'a> Draft<'a> {
    fn new(graph: &'a mut Graph, problem: &'a Problem<'a>) -> Self {
        let (moving, square) = (problem.moving(), problem.square);
        let unknowns =
            moving.iter().map(|&state| Quantity::State(state)).chain((0..problem.outputs()).map(Quantity::Input));
        let mut draft = Self { graph, problem, residuals: Vec::new(), unknowns: unknowns.collect() };
        let rates: Vec<Value> = moving.iter().map(|&state| square.dynamics[state]).collect();
        let (rates, outputs) = (draft.restated(&rates), draft.restated(&square.outputs()));
        let disturbances = draft.values(moving.iter().map(|&state| Quantity::Disturbance(state)), 0);
        let targets = draft.values((0..problem.outputs()).map(Quantity::Target), 0);
        draft.residuals = [draft.graph.plus(&rates, &disturbances), draft.graph.minus(&outputs, &targets)].concat();
        draft
    }

    fn values(&mut self, quantities: impl Iterator<Item = Quantity>, level: usize) -> Vec<Value> {
        quantities.map(|quantity| self.graph.variable(quantity.variable(level))).collect()
    }

    fn states(&mut self) -> Vec<Value> {
        let model = self.problem.model;
        let quantity = |state| if model.is_signal(state) { Quantity::Signal(state) } else { Quantity::State(state) };
        self.values((0..self.problem.states()).map(quantity), 0)
    }

    /// `values` of the square model, in terms of the quantities and the time.
    fn restated(&mut self, values: &[Value]) -> Vec<Value> {
        let (states, inputs) = (self.states(), self.values((0..self.problem.outputs()).map(Quantity::Input), 0));
        let values = self.problem.at_defaults(self.graph, values);
        substitute(self.graph, &values, &|variable| match variable {
            Variable::State(state) => states.get(state).copied(),
            Variable::Input(input) => inputs.get(input).copied(),
            _ => None,
        })
    }

    /// At the operating point's equilibrium.
    fn numbers(&self, values: &[Value]) -> Option<Vec<f64>> {
        let load = |variable| match Quantity::of(variable) {
            Some((quantity, 0)) => usual(self.problem, quantity)[0],
            Some(_) => 0.0,
            None if variable == self.problem.time() => self.problem.start_time,
            None => self.problem.arbitrary(variable),
        };
        self.graph.evaluate(values, &mut Doubles, &load).filter(|all| all.iter().all(|one| one.is_finite()))
    }

    fn units(&self, unknowns: &[Quantity]) -> Vec<f64> {
        unknowns.iter().map(|&unknown| usual(self.problem, unknown)[1]).collect()
    }

    /// By rows.
    fn slopes(&mut self, residuals: &[Value], unknowns: &[Quantity]) -> Vec<Value> {
        let by_unknown = |unknown: &Quantity| Differentiator::by(unknown.variable(0)).apply(self.graph, residuals);
        let columns: Vec<Vec<Value>> = unknowns.iter().map(by_unknown).collect();
        (0..residuals.len()).flat_map(|row| columns.iter().map(move |column| column[row])).collect()
    }

    /// The Jacobian with the unknowns in their units and rows of size 1, and the size that each row had.
    fn usual_jacobian(&mut self) -> Option<(Matrix, Vec<f64>)> {
        let (size, slopes) = (self.unknowns.len(), self.slopes(&self.residuals.clone(), &self.unknowns.clone()));
        let jacobian = Matrix::from_rows(size, size, &self.numbers(&slopes)?)
            .in_units(&vec![1.0; size], &self.units(&self.unknowns));
        let sizes = jacobian.row_sizes();
        Some((jacobian.in_units(&sizes, &vec![1.0; size]).tidy(), sizes))
    }

    /// Asks `kept` to stay as it is at the equilibrium, and gives the residuals a slack along `direction` in return.
    fn add_constraint(&mut self, kept: Value, direction: &[Value]) -> Option<()> {
        let slack = Quantity::Slack(self.unknowns.len());
        let (value, usual) = (self.graph.variable(slack.variable(0)), self.numbers(&[kept])?[0]);
        let slackened = self.graph.advanced(&self.residuals, value, direction);
        self.residuals[..slackened.len()].copy_from_slice(&slackened);
        let usual = self.graph.float(usual);
        self.residuals.push(self.graph.sub(kept, usual));
        self.unknowns.push(slack);
        Some(())
    }

    /// Such as a quaternion's length.
    fn keep_conserved(&mut self, rest: &Equilibrium) -> Option<()> {
        let moving = self.problem.moving();
        let variables: Vec<Variable> = moving.iter().map(|&state| Quantity::State(state).variable(0)).collect();
        let squares: Vec<f64> = moving.iter().map(|&state| self.problem.widths[state].powi(2)).collect();
        for conserved in rest.conserved.iter().filter(|one| moving.iter().any(|&state| one.reads(state))) {
            let value = conserved.value(self.graph);
            let value = self.restated(&[value])[0];
            let slopes = gradient(self.graph, value, &variables);
            let direction = self.graph.out_of_units(&slopes, &squares);
            self.add_constraint(value, &direction)?;
        }
        Some(())
    }

    /// What the equations still leave free, such as the place of a cart whose speed is the output, stays where it is.
    fn make_regular(&mut self) -> Option<()> {
        let (jacobian, sizes) = self.usual_jacobian()?;
        let (free, redundant) = (Subspace::null_space(&jacobian), Subspace::null_space(&jacobian.transpose()));
        let (units, values) = (self.units(&self.unknowns), self.values(self.unknowns.clone().into_iter(), 0));
        let values = self.graph.in_units(&values, &units);
        for at in 0..free.dimension().min(redundant.dimension()) {
            let kept = free.basis().column(at).transpose().apply(self.graph, &values)[0];
            let direction = self.graph.floats(redundant.basis().column(at).out_of_units(&sizes, &[1.0]).as_slice());
            self.add_constraint(kept, &direction)?;
        }
        Some(())
    }

    /// How the states that move, in half-widths, change with their own rates.
    fn lag(&mut self) -> Option<Matrix> {
        let (count, (jacobian, sizes)) = (self.problem.moving().len(), self.usual_jacobian()?);
        let rates = Matrix::identity(sizes.len()).in_units(&sizes, &self.units(&self.unknowns));
        Some(jacobian.solve(&rates)?.block((0, 0), (count, count)))
    }

    /// Integrates the slow modes by the midpoint rule, and returns the states' rates.
    ///
    /// A mode is counted from the equilibrium of the target's value. So a step in the target moves the reference straight
    /// to its new equilibrium, and only the target's own motion stirs the zero dynamics.
    fn follow_modes(&mut self, modes: &SlowModes, schedule: &Schedule) -> Vec<Value> {
        let (problem, moving) = (self.problem, self.problem.moving());
        let widths: Vec<f64> = moving.iter().map(|&state| problem.widths[state]).collect();
        let ones = vec![1.0; modes.count()];
        let targets = self.values((0..problem.outputs()).map(Quantity::Target), 0);
        let target_rates = self.values((0..problem.outputs()).map(Quantity::Target), 1);
        let state_rates = self.values(moving.iter().map(|&state| Quantity::State(state)), 1);
        let own_rates = self.values((0..modes.count()).map(Quantity::ModeRate), 0);
        let remembered = self.values((0..modes.count()).map(Quantity::Mode), 0);
        let states = self.states();

        let graph = &mut *self.graph;
        let equilibrium = schedule.equilibrium(graph, &targets, &states);
        let [states, equilibrium] =
            [states, equilibrium].map(|all| moving.iter().map(|&state| all[state]).collect::<Vec<_>>());
        let coordinates = modes.coordinates.out_of_units(&ones, &widths);
        let [now, at_rest] = [states, equilibrium].map(|values| coordinates.apply(graph, &values));
        let half_period = graph.float(problem.period / 2.0);
        let (offsets, midway) = (graph.minus(&now, &at_rest), graph.advanced(&remembered, half_period, &own_rates));
        self.residuals.extend(graph.minus(&offsets, &midway));
        self.unknowns.extend((0..modes.count()).map(Quantity::ModeRate));

        let along_targets = (0..).map(|output| Quantity::Target(output).variable(0)).zip(target_rates);
        let carried = Differentiator::new(along_targets).apply(graph, &at_rest);
        let mode_rates = graph.plus(&own_rates, &carried);
        let slow = modes.directions.out_of_units(&widths, &ones).apply(graph, &mode_rates);
        let others = modes.without.out_of_units(&widths, &widths).apply(graph, &state_rates);
        graph.plus(&others, &slow)
    }

    fn blocks(&mut self) -> Option<Vec<Block>> {
        let read = |&residual: &Value| {
            let variables = self.graph.variables(&[residual]);
            (0..self.unknowns.len()).filter(|&at| variables.contains(&self.unknowns[at].variable(0))).collect()
        };
        let reads: Vec<Vec<usize>> = self.residuals.iter().map(read).collect();
        let mut sorted = Vec::new();
        for [equations, places] in blocks(&reads)? {
            let unknowns: Vec<Quantity> = places.iter().map(|&at| self.unknowns[at]).collect();
            let residuals: Vec<Value> = equations.iter().map(|&at| self.residuals[at]).collect();
            let jacobian = self.slopes(&residuals, &unknowns);
            let usual = Matrix::from_rows(places.len(), places.len(), &self.numbers(&jacobian)?);
            let read = self.graph.variables(&jacobian);
            let is_too_large = unknowns.len() > MAX_BLOCK && !read.is_empty();
            let is_linear = !is_too_large && !unknowns.iter().any(|unknown| read.contains(&unknown.variable(0)));
            let jacobian = if is_too_large { self.graph.floats(usual.transpose().as_slice()) } else { jacobian };
            sorted.push(Block {
                solver: Solver::new(&usual, &self.units(&unknowns))?,
                equations,
                unknowns,
                jacobian,
                is_linear,
            });
        }
        Some(sorted)
    }
}
