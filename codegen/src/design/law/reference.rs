//! The reference and its feed-forward: the states and inputs with which the model would keep to the target.
//!
//! The equations are solved afresh at each step, block by block, by a fixed number of Newton's steps from the scheduled
//! equilibrium. So the reference is a continuous function of the target, and a bad sample leaves nothing behind in it.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::blocks::groups;
use super::equations::{Block, Equations};
use super::quantity::{Quantity, usual};
use super::shaping::{Target, advanced};
use super::step::Step;
use crate::design::local::Schedule;
use crate::ir::{Differentiator, Function, Graph, Value, Variable};

/// Newton's steps on a block that is not linear, where no other level needs it back.
const ITERATIONS: usize = 5;
/// A step moves an input by at most this many half-spans, and a state by at most the next many half-widths, times the
/// root of the residual. That leaves a good step alone, and stops a wild one where a slope vanishes.
const INPUT_RADIUS: f64 = 1.5;
const STATE_RADIUS: f64 = 4.0;
/// Added to that residual, so that the limit is not met at a solution.
const SOLVED: f64 = 1e-6;
/// A slow mode is kept within this many half-widths of its equilibrium.
const MAX_MODE: f64 = 20.0;

/// How much work goes into levels that need each other, as they do where the outputs have zeros.
/// Levels that do not are always solved in full.
#[derive(Clone, Copy, PartialEq)]
pub struct Effort {
    /// Past this many levels, the derivatives are taken as zero.
    pub levels: usize,
    /// Past this level, the products of derivatives are left out.
    pub exact_levels: usize,
    /// Passes over the levels, from the highest down.
    pub sweeps: usize,
    /// Newton's steps in each.
    pub iterations: usize,
}

pub struct Reference {
    /// At the sample. A signal is its own reference.
    pub states: Vec<Value>,
    /// For the step that follows, spare ones included.
    pub inputs: Vec<Value>,
}

/// One block at one level.
type Task = (usize, usize);

struct Solution<'s, 'a> {
    step: &'s mut Step<'a>,
    equations: &'s Equations,
    /// The residuals, by level.
    levels: Vec<Vec<Value>>,
    /// The best that is known of each quantity's derivatives, at the middle of the step. The others are zero.
    known: FxHashMap<(Quantity, usize), Value>,
}

impl Reference {
    pub fn new(
        step: &mut Step<'_>,
        (equations, schedule, effort): (&Equations, &Schedule, Effort),
        target: &Target,
        disturbance: &[Value],
    ) -> Self {
        let (problem, half_step, count) = (step.problem, step.half_step(), effort.levels);
        let mut known = givens(step, schedule, target, disturbance);
        let modes = step.circuit.cells(&vec![0.0; equations.modes.count()]);
        known.extend(modes.iter().enumerate().map(|(mode, &cell)| ((Quantity::Mode(mode), 0), cell)));

        let is_coupled = equations.plan(step.graph(), count, count).iter().any(|group| group.len() > 1);
        let exact_levels = if is_coupled { effort.exact_levels } else { count };
        let plan = equations.plan(step.graph(), count, exact_levels);
        let mut solution = Solution { step, equations, levels: vec![equations.residuals.clone()], known };
        for group in &plan {
            let (sweeps, iterations) =
                if group.len() > 1 { (effort.sweeps, effort.iterations) } else { (1, ITERATIONS) };
            for &(block, level) in group.iter().cycle().take(sweeps * group.len()) {
                solution.differentiate_to(level, exact_levels);
                solution.solve(&equations.blocks[block], level, iterations);
            }
        }
        solution.advance_modes(&modes);

        let (mut states, rates) = (solution.step.states.clone(), solution.evaluate(&equations.rates));
        for (state, rate) in problem.moving().into_iter().zip(rates) {
            let [midway, _, bend] = [0, 1, 2].map(|level| solution.value(Quantity::State(state), level));
            states[state] = advanced(solution.step.graph(), &[midway, rate, bend], -half_step)[0];
        }
        let free: Vec<Value> = (0..problem.outputs()).map(|input| solution.value(Quantity::Input(input), 0)).collect();
        let inputs =
            problem.square.spare.as_ref().map_or(free.clone(), |spare| step.at(&spare.values, &[], &free, half_step));
        Self { states, inputs }
    }
}

/// The target at the middle of the step, the signals and the disturbance, and the equilibrium as a first guess.
fn givens(
    step: &mut Step<'_>,
    schedule: &Schedule,
    target: &Target,
    disturbance: &[Value],
) -> FxHashMap<(Quantity, usize), Value> {
    let (problem, half_step, states) = (step.problem, step.half_step(), step.states.clone());
    let midway: Target = target.iter().map(|row| advanced(step.graph(), row, half_step)).collect();
    let guess = schedule.equilibrium(step.graph(), &midway.iter().map(|row| row[0]).collect::<Vec<_>>(), &states);
    let mut known = FxHashMap::default();
    for (output, row) in midway.iter().enumerate() {
        known.extend(row.iter().enumerate().map(|(level, &value)| ((Quantity::Target(output), level), value)));
        known.insert((Quantity::Input(output), 0), guess[problem.states() + output]);
    }
    for state in 0..problem.states() {
        let quantities = [Quantity::State(state), Quantity::Signal(state), Quantity::Disturbance(state)];
        known.extend(quantities.map(|quantity| (quantity, 0)).into_iter().zip([
            guess[state],
            states[state],
            disturbance[state],
        ]));
    }
    known
}

impl Equations {
    /// The tasks that level 0 needs, among `count` levels, in the order of their solution. Those in a group need each other.
    fn plan(&self, graph: &mut Graph, count: usize, exact_levels: usize) -> Vec<Vec<Task>> {
        let size = self.blocks.len();
        let mut needs = vec![Vec::new(); count * size];
        for (at, block) in self.blocks.iter().enumerate() {
            for (quantity, own, is_plain) in self.reads(graph, block) {
                for level in 0..count {
                    // Differentiating a product brings in its factors' lower derivatives too.
                    let is_read = |&k: &usize| k == level || (!is_plain && (k == 0 || level <= exact_levels));
                    let derivative =
                        |k: usize| (0..k).try_fold((quantity, own), |(quantity, level), _| quantity.rate(level));
                    for (quantity, k) in (0..=level).filter(is_read).filter_map(derivative).filter(|&(_, k)| k < count)
                    {
                        let owner = self.blocks.iter().position(|block| block.unknowns.contains(&quantity));
                        needs[level * size + at].extend(owner.map(|owner| k * size + owner));
                    }
                }
            }
        }
        let tasks = |mut group: Vec<usize>| {
            group.sort_by_key(|&task| Reverse(task / size));
            group.into_iter().map(|task| (task % size, task / size)).collect()
        };
        groups(&needs, &Vec::from_iter(0..size)).into_iter().map(tasks).collect()
    }

    /// Each quantity that a block reads, its level, and whether it is only multiplied by what is constant in time.
    fn reads(&self, graph: &mut Graph, block: &Block) -> Vec<(Quantity, usize, bool)> {
        let residuals: Vec<Value> = block.equations.iter().map(|&at| self.residuals[at]).collect();
        let is_constant =
            |variable| Quantity::of(variable).is_some_and(|(quantity, level)| quantity.rate(level).is_none());
        let variables = graph.variables(&residuals);
        let mut read = |variable: Variable| {
            let (quantity, level) = Quantity::of(variable)?;
            let slopes = Differentiator::by(variable).apply(graph, &residuals);
            Some((quantity, level, graph.variables(&slopes).into_iter().all(is_constant)))
        };
        variables.into_iter().filter_map(&mut read).collect()
    }
}

impl Solution<'_, '_> {
    fn value(&self, quantity: Quantity, level: usize) -> Value {
        self.known.get(&(quantity, level)).copied().unwrap_or(Value::ZERO)
    }

    /// With what is known now.
    fn evaluate(&mut self, values: &[Value]) -> Vec<Value> {
        let values = self.step.graph().replace(values, &self.equations.softened);
        let (half_step, known) = (self.step.half_step(), &self.known);
        let given = |variable| Quantity::of(variable).map(|key| known.get(&key).copied().unwrap_or(Value::ZERO));
        self.step.evaluate(&values, half_step, &given)
    }

    fn differentiate_to(&mut self, level: usize, exact_levels: usize) {
        let (clock, graph) = (self.step.problem.model.clock, self.step.graph());
        for next in self.levels.len()..=level {
            // Past the exact levels, the Jacobian is applied to each quantity's derivative of that level, and that is all.
            let (residuals, steps) =
                if next <= exact_levels { (&self.levels[next - 1], 1) } else { (&self.levels[0], next) };
            let mut direction: Vec<(Variable, Value)> = Vec::new();
            for variable in graph.variables(residuals) {
                let rate = Quantity::of(variable)
                    .and_then(|own| (0..steps).try_fold(own, |(quantity, level), _| quantity.rate(level)));
                direction.extend(rate.map(|(quantity, level)| (variable, graph.variable(quantity.variable(level)))));
            }
            let mut derivatives = Differentiator::new(direction).apply(graph, residuals);
            if let Some(clock) = clock {
                let mut by_time = Differentiator::by(Variable::State(clock));
                let forcing = (0..steps).fold(residuals.clone(), |values, _| by_time.apply(graph, &values));
                derivatives = graph.plus(&derivatives, &forcing);
            }
            self.levels.push(derivatives);
        }
    }

    fn residuals(&mut self, block: &Block, level: usize) -> Vec<Value> {
        self.evaluate(&block.equations.iter().map(|&at| self.levels[level][at]).collect::<Vec<_>>())
    }

    fn set(&mut self, block: &Block, level: usize, values: &[Value]) {
        self.known.extend(block.unknowns.iter().map(|&unknown| (unknown, level)).zip(values.iter().copied()));
    }

    /// How far Newton's method moves a block's unknowns back.
    fn newton_step(&mut self, block: &Block, level: usize) -> Vec<Value> {
        let (jacobian, residuals) = (self.evaluate(&block.jacobian), self.residuals(block, level));
        block.solver.solve(self.step.graph(), &jacobian, &residuals)
    }

    fn solve(&mut self, block: &Block, level: usize, iterations: usize) {
        let problem = self.step.problem;
        if level > 0 || block.is_linear {
            // One step is exact from anywhere, so it starts from constants, which cost nothing.
            let start = |&unknown: &Quantity| if level == 0 { usual(problem, unknown)[0] } else { 0.0 };
            let start = self.step.graph().floats(&block.unknowns.iter().map(start).collect::<Vec<_>>());
            self.set(block, level, &start);
            let back = self.newton_step(block, level);
            let solved = self.step.graph().minus(&start, &back);
            return self.set(block, level, &solved);
        }
        let guess: Vec<Value> = block.unknowns.iter().map(|&unknown| self.value(unknown, 0)).collect();
        let mut values = guess.clone();
        for _ in 0..iterations {
            let (back, residuals) = (self.newton_step(block, 0), self.residuals(block, 0));
            let graph = self.step.graph();
            let (size, solved) = (block.solver.size(graph, &residuals), graph.float(SOLVED));
            let size = graph.add(size, solved);
            let root = graph.call(Function::Sqrt, size);
            for ((value, &unknown), back) in values.iter_mut().zip(&block.unknowns).zip(back) {
                let radius = if matches!(unknown, Quantity::Input(_)) { INPUT_RADIUS } else { STATE_RADIUS };
                let most = graph.times(radius * usual(problem, unknown)[1], root);
                let back = graph.clamp(back, -most, most);
                *value = graph.sub(*value, back);
            }
            self.set(block, 0, &values);
        }
        // A target that no state can give may lead out of the model's domain. The guess is then the best there is.
        let residuals = self.residuals(block, 0);
        let graph = self.step.graph();
        let is_defined = graph.are_finite(&residuals);
        let kept: Vec<Value> =
            guess.iter().zip(values).map(|(&guess, value)| graph.towards(guess, is_defined, value)).collect();
        self.set(block, 0, &kept);
    }

    fn advance_modes(&mut self, cells: &[Value]) {
        for (mode, &cell) in cells.iter().enumerate() {
            let (rate, dt) = (self.value(Quantity::ModeRate(mode), 0), self.step.dt);
            let graph = self.step.graph();
            // A longer step would overshoot.
            let longest = graph.float(1.0 / self.equations.modes.fastest);
            let dt = graph.lesser(dt, longest);
            let next = graph.dot(&[cell, rate], &[Value::ONE, dt]);
            let next = graph.between(next, -MAX_MODE, MAX_MODE);
            self.step.circuit.set(&[cell], &[next]);
        }
    }
}
